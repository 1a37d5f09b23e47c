"""Recognise the headers of a table that has a column for each hour or half-hour of the day."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

_DAY_MINUTES = 24 * 60
_STEPS_MINUTES = (60, 30, 15, 10, 5)
# Such as "HH07", "Hour 3A", "1 pm", "kWh 00:30" and "00:00 - 00:30 (kWh)".
_LABEL = re.compile(
    r"(?P<before>\D*?)(?:\d{4}-\d\d-\d\dT)?"
    r"(?:(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?::\d\d)?|(?P<number>\d{1,4}))"
    r"(?: ?(?P<half>[ap])m\b|(?P<twin>[ab])\b)?"
    r"(?:\s*(?:-|–|to)\s*\d[\d:.]*(?: ?[ap]m)?)?(?P<after>\D*)",
    re.IGNORECASE,
)
_LONGEST_LABEL = 60


class DayColumns(NamedTuple):
    """A run of columns that hold one quantity through a day, from midnight.

    Attributes:
        name: What their headers say beside the time, such as "kWh".
        places: Their indices, in order of time.
        clock_minutes: The time of day in each header. None if they are numbered through the day,
            and then there may be an hour's worth more for the day on which the clock is set back.
    """

    name: str
    places: list[int]
    step_minutes: int
    clock_minutes: list[int] | None


def day_columns(headers: Sequence[str]) -> list[DayColumns]:
    """The runs of columns that go through a whole day in even steps."""
    if len(headers) < _DAY_MINUTES // max(_STEPS_MINUTES):
        return []
    labels: dict[str, dict[int, re.Match[str]]] = defaultdict(dict)
    for place, header in enumerate(headers):
        if len(header) <= _LONGEST_LABEL and (label := _LABEL.fullmatch(header)):
            name = f"{label['before']} {label['after']}".strip(" _-")
            labels[name][place] = label
    return [run for name, found in labels.items() if (run := _whole_day(name, found))]


def _whole_day(name: str, labels: dict[int, re.Match[str]]) -> DayColumns | None:
    # A column such as "3B" is for the second of the doubled hours.
    is_second = [(label["twin"] or "").lower() == "b" for label in labels.values()]
    usual = [label for label, second in zip(labels.values(), is_second, strict=True) if not second]
    numbers = [-1 if label["half"] else int(label["number"] or -1) for label in usual]
    minutes = [_minutes(label) for label in usual]
    for step in _STEPS_MINUTES:
        in_a_day = _DAY_MINUTES // step
        if len(usual) not in (in_a_day, in_a_day + 60 // step):
            continue
        # The first label is either the start of the day's first interval, or its end.
        for first in (0, 1):
            counted = list(range(first, first + len(usual)))
            if numbers == counted and any(is_second):
                starts = [(int(label["number"]) - first) * step for label in labels.values()]
                return DayColumns(name, list(labels), step, starts)
            if numbers == counted:
                return DayColumns(name, list(labels), step, None)
            on_clock = [number * step for number in counted[:in_a_day]]
            if minutes == [each % _DAY_MINUTES for each in on_clock] and not any(is_second):
                return DayColumns(name, list(labels), step, on_clock)
    return None


def _minutes(label: re.Match[str]) -> int:
    """The time of day, which a number such as 0130 is too. 00:29 and 23:59 name a last minute."""
    if not label["number"]:
        hour = int(label["hour"])
        minute = int(label["minute"])
    elif label["half"]:
        hour = int(label["number"])
        minute = 0
    else:
        hour, minute = divmod(int(label["number"]), 100)
    if label["half"]:
        hour = hour % 12 + (12 if label["half"].lower() == "p" else 0)
    if (minute + 1) % min(_STEPS_MINUTES) == 0:
        minute += 1
    return (hour * 60 + minute) % _DAY_MINUTES
