"""Small helpers for messages and notices."""

import math
from collections.abc import Sequence

# An amount under this shows as nothing.
HALF_CENT = 0.005
# A cell can hold a whole document, which would drown the message that quotes it.
_LONGEST_QUOTE = 60
# Less than this is a solver's rounding.
_LEAST_AMOUNT = 1e-7


def count(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun: "1 trip", "3,001 trips"."""
    if number != 1:
        noun = plural or f"{noun}s"
    return f"{number:,} {noun}"


def listed(items: Sequence[object], most: int = 8, total: int | None = None) -> str:
    """The first `most` items, and how many more there are: of `total`, if not all are given."""
    shown = ", ".join(str(item) for item in items[:most])
    more = (len(items) if total is None else total) - most
    return f"{shown} and {more:,} more" if more > 0 else shown


def quoted(text: object) -> str:
    """A user's text in quotes, on one line and of bounded length."""
    line = "".join(char if char.isprintable() else " " for char in str(text))
    if len(line) > _LONGEST_QUOTE:
        line = line[: _LONGEST_QUOTE - len("...")] + "..."
    return f'"{line}"'


def amount(value: float, decimals: int = 1) -> str:
    """A number, with more decimals if it would else pass for nothing."""
    if _LEAST_AMOUNT <= value < 10**-decimals:
        decimals = -math.floor(math.log10(value) + _LEAST_AMOUNT)
    return f"{value:,.{decimals}f}"


def kwh_text(energy_kwh: float, decimals: int = 1) -> str:
    return f"{amount(energy_kwh, decimals)} kWh"


def rounded_up(value: float) -> float:
    """A size rounded up to 0.1, though not for the sake of a solver's last digits. NaN stays."""
    return value if math.isnan(value) else math.ceil(round(value * 10, 5)) / 10


def duration(seconds: float) -> str:
    """A length of time in the unit that reads best."""
    if seconds < 60:
        return f"{seconds:.0f} s"
    if seconds < 3600:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:,.1f} h"
