"""Small helpers for messages and notices."""

import math
from collections.abc import Sequence

# An amount under this shows as nothing.
HALF_CENT = 0.005


def count(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun: "1 trip", "3,001 trips"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Sequence[object], most: int = 8, total: int | None = None) -> str:
    """The first few items, and how many more there are."""
    more = (len(items) if total is None else total) - most
    return ", ".join(str(item) for item in items[:most]) + (
        f" and {more:,} more" if more > 0 else ""
    )


def quoted(text: object) -> str:
    """A user's text in quotes, on one line and of bounded length."""
    line = "".join(char if char.isprintable() else " " for char in str(text))
    return f'"{line if len(line) <= 60 else line[:57] + "..."}"'


def rounded_up(value: float) -> float:
    """A size rounded up to 0.1, though not for the sake of a solver's last digits. NaN stays."""
    return value if math.isnan(value) else math.ceil(round(value * 10, 5)) / 10


def duration(seconds: float) -> str:
    """A length of time in the unit that reads best."""
    if seconds < 60:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 3600 else f"{seconds / 3600:,.1f} h"
