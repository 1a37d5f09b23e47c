"""Times that a table spreads over several columns or writes as plain digits, made into usual ones.

The parts are replaced by a column of dates such as 2024-06-30, or of times such as 14:00.
"""

import re
from collections import defaultdict
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.arrays import Ints
from fleetopt.inputs.tables.evidence import whole_numbers
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.time_columns import Looks
from fleetopt.inputs.tables.vocabulary import means, words

# The words for each part of a date and a time, as `words` spells them.
_PARTS = {
    "year": "year|yr|yyyy|ar|jahr|jaar|annee|an|vuosi|ano|anno|rok",
    "month": "month|mon|mo|mm|manad|maned|monat|maand|mois|kuukausi|mes|mese|miesiac",
    "day": "day|dy|dd|dag|tag|jour|paiva|dia|giorno|dzien",
    "hour": "hour|hr|hh|timme|stunde|uur|heure|tunti|hora|ora|godzina",
    "minute": "minute?|min|mi|minuut|minutt|minuutti|minuto|minuta",
}
# Beside a word for the start or the end, only these leave a part what it is. "Model year" is none.
_FILLER = "delivery|trading|opr|of|the|de|du|utc|local|number|no|nr"
_QUARTER = r"\b(interval\w*|period\w*|quarter|kvart\w*|viertelstunde|kwartier|[cq]uarto?)\b"
_QUARTER_CELL = r"(?i)^q?\d\d?$"
_PARTS_OF_AN_HOUR = (2, 4, 6, 12)
# The year of dates that have none. The second is for those that have a 29 February.
COMMON_YEAR = 2025
_LEAP_YEAR = 2024
# Such as "Time (HHMMSS)".
_DIGITS_IN_HEADER = re.compile(r"(?i)hh ?mm(?P<seconds> ?ss)?")
# So many numbers do not all pass for times by chance, since no minute is 60 or more.
_FEWEST_TELLING_TIMES = 12
_NO_CLOCK = "duration energy energy_unit soc distance odometer meter price power speed id percent"
_COUNTS_FROM_MIDNIGHT = r"\b(s|sec\w*|sek\w*|min|minut\w*)\b"
_DAY_MINUTES = 24 * 60
# A day's service may run into the next morning.
_LATEST_HHMM = 2959


def with_usual_times(table: Table, chosen: set[str]) -> Table:
    """The table with its dates and times in usual forms.

    Args:
        chosen: The headers that the user has named, which must stay.
    """
    for parts in _parts_by_side(table).values():
        if {"month", "day"} <= parts.keys():
            table = _with_date(table, parts, chosen)
        if {"hour", "minute"} <= parts.keys():
            table = _with_clock(table, parts, chosen)
        elif "hour" in parts:
            table = _with_quarters(table, parts["hour"])
    return _with_clock_digits(table)


def _parts_by_side(table: Table) -> dict[str, dict[str, str]]:
    """The headers of the parts, for the start, the end, and a time that is called neither."""
    sides: dict[str, dict[str, str]] = defaultdict(dict)
    has_maximum = any(means(header, "max") for header in table.columns)
    for header in table.columns:
        part = _part_named(header)
        if not part or (words(header) == "min" and has_maximum):
            continue
        if part == "month" or whole_numbers(table, header) is not None:
            side = next((side for side in ("start", "end") if means(header, side)), "")
            sides[side].setdefault(part, header)
    return sides


@lru_cache(maxsize=4096)
def _part_named(header: str) -> str | None:
    said = words(header).replace("day of month", "day").split()
    rest = [word for word in said if not re.fullmatch(_FILLER, word)]
    name = " ".join(word for word in rest if not means(word, "start|end"))
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, name)), None)


def _with_date(table: Table, parts: dict[str, str], chosen: set[str]) -> Table:
    """Join a year, a month and a day, unless another column has the whole date."""
    looks = Looks(table)
    if any(looks.is_written_date(header) for header in table.columns):
        return table
    month = table.columns[parts["month"]]
    day = table.columns[parts["day"]]
    if "year" in parts:
        year = table.columns[parts["year"]]
        year = pc.replace_substring_regex(year, r"^(\d\d)$", r"20\1")
    else:
        has_leap_day = (matches(month, "(?i)^(0?2|fe.*)$") & matches(day, "^29$")).any()
        year = pa.repeat(str(_LEAP_YEAR if has_leap_day else COMMON_YEAR), len(table))
        table = replace(table, lacks_year=True)
    dates = pc.binary_join_element_wise(year, month, day, "-")
    used = [parts[part] for part in ("year", "month", "day") if part in parts]
    return _merged(table, used, pc.if_else(table.filled(parts["day"]), dates, ""), chosen)


def _with_clock(table: Table, parts: dict[str, str], chosen: set[str]) -> Table:
    minute = pc.utf8_lpad(table.columns[parts["minute"]], 2, "0")
    clock = pc.binary_join_element_wise(table.columns[parts["hour"]], minute, ":")
    filled = table.filled(parts["hour"])
    return _merged(table, [parts["hour"], parts["minute"]], pc.if_else(filled, clock, ""), chosen)


def _merged(table: Table, used: list[str], joined: Text, chosen: set[str]) -> Table:
    """The table with one column in place of several. It is named after all of them.

    If the user has named one of them, it takes that name.
    """
    name = next((header for header in used if header in chosen), ", ".join(used))
    columns = {}
    for header, column in table.columns.items():
        if header == used[0]:
            columns[name] = joined
        elif header not in used:
            columns[header] = column
    return replace(table, columns=columns)


def _with_quarters(table: Table, hour_header: str) -> Table:
    """Turn an hour and the number of a quarter in it into the range of that quarter."""
    hour = whole_numbers(table, hour_header)
    for header in table.columns:
        if hour is None or header == hour_header or not re.search(_QUARTER, words(header)):
            continue
        column = table.columns[header]
        if not matches(table.sample(header), _QUARTER_CELL).all():
            continue
        digits = pc.if_else(matches(column, _QUARTER_CELL), pc.utf8_ltrim(column, "Qq"), "-1")
        quarter = pc.cast(digits, pa.int64()).to_numpy()
        if quarter.max() not in _PARTS_OF_AN_HOUR or (quarter == 0).any():
            continue
        # A quarter of the year would not change from row to row within a day.
        if np.count_nonzero(np.diff(quarter)) < np.count_nonzero(np.diff(hour)):
            continue
        # As the quarters count from 1, so do the hours, unless one of them is 0.
        first_hour = 0 if (hour == 0).any() else 1
        step_minutes = 60 // int(quarter.max())
        start_minutes = (hour - first_hour) * 60 + (quarter - 1) * step_minutes
        ranges = _clock_ranges(start_minutes, step_minutes)
        known = (hour >= 0) & (quarter > 0)
        return _merged(table, [hour_header, header], pc.if_else(known, ranges, ""), {hour_header})
    return table


def clock_text(minutes: int) -> str:
    """The minutes since midnight as a time of day, up to 24:00."""
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _clock_ranges(start_minutes: Ints, length_minutes: int) -> Text:
    """Cells such as "23:30 - 24:00"."""
    distinct, which = np.unique(start_minutes, return_inverse=True)
    texts = [f"{clock_text(start)} - {clock_text(start + length_minutes)}" for start in distinct]
    return pa.array(texts, pa.string()).take(which)


def _with_clock_digits(table: Table) -> Table:
    """Write columns such as 063000 or 630 as times of day, if they are surely that."""
    found = {header: numbers for header in table.columns if (numbers := _digits(table, header))}
    is_sure = any(numbers.is_sure for numbers in found.values())
    said = [header for header in found if _DIGITS_IN_HEADER.search(header)]
    # A start and its end are written alike, so one that is sure vouches for the other.
    looks = Looks(table)
    has_dates = is_sure and any(looks.is_day(each) for each in table.columns if each not in found)
    columns = dict(table.columns)
    for header in found if has_dates else said:
        column = table.columns[header]
        padded = pc.utf8_lpad(column, found[header].width, "0")
        clock = pc.replace_substring_regex(padded, r"^(\d\d)(\d\d)(\d\d)?$", r"\1:\2:\3")
        columns[header] = pc.if_else(matches(column, r"^\d+$"), pc.utf8_rtrim(clock, ":"), column)
    return replace(table, columns=columns) if found else table


class _Digits(NamedTuple):
    """How many digits a time has, and whether they cannot be a count of days or seconds."""

    width: int
    is_sure: bool


def _digits(table: Table, header: str) -> _Digits | None:
    """None unless a column is called a time, and all its numbers could be HHMM or HHMMSS."""
    said = _DIGITS_IN_HEADER.search(header)
    is_called_time = means(header, "time|start|end", _NO_CLOCK)
    if not said and (not is_called_time or re.search(_COUNTS_FROM_MIDNIGHT, words(header))):
        return None
    numbers = whole_numbers(table, header)
    if numbers is None or not 100 <= numbers.max() < 10**6:
        return None
    column = table.columns[header]
    numbers = numbers[numbers >= 0]
    has_seconds = bool((said and said["seconds"]) or matches(column, r"^\d{5,6}$").any())
    hours_minutes = numbers // 100 if has_seconds else numbers
    is_time = (hours_minutes % 100 < 60) & (hours_minutes <= _LATEST_HHMM) & (numbers % 100 < 60)
    if not said and not is_time.all():
        return None
    is_padded = matches(column, r"^0\d{3}").any()
    passes_a_day = numbers.max() > _DAY_MINUTES * (60 if has_seconds else 1)
    is_sure = said or is_padded or passes_a_day or len(np.unique(numbers)) >= _FEWEST_TELLING_TIMES
    return _Digits(6 if has_seconds else 4, bool(is_sure))
