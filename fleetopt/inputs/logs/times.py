"""When each row of an operation log starts and ends."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common import limits
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.common.errors import Question
from fleetopt.common.notices import caution
from fleetopt.common.wording import count, quoted
from fleetopt.inputs.logs.columns import LogKind
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.numbers import read_numbers
from fleetopt.inputs.tables.stamps import Cells, Stamps
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.timing import Timing
from fleetopt.inputs.tables.units import SECONDS_PER, note_other_unit, unit_in
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.inputs.tables.zones import (
    ask_if_offset_is_a_label,
    instants,
    require_zone_used,
    stated_zone,
)
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import DateOrder

# If this share of the rows end before they start, it is the layout and not a few slips.
_NEARLY_ALL = 0.9

# A duration such as "1h 30min" or "PT1H30M", with a group for each unit, known by its start.
_UNIT_STARTS = {"days": "d", "hours": "(?:h|t|u|std)", "minutes": "m", "seconds": "s"}
_SPELLED_PARTS = "".join(
    rf"(?:(?P<{name}>\d{{1,4}}) ?{start}[a-z]*,? ?)?" for name, start in _UNIT_STARTS.items()
)
_SPELLED_DURATION = f"(?i)^(?:pt?)?{_SPELLED_PARTS}$"
_UNIT_BETWEEN_NUMBERS = r"(?i)\d ?[a-z]+ ?\d"
# A header that says "mm:ss" or "min:s", but not "hh:mm:ss"; and a cell under it.
_MINUTES_SECONDS_HEADER = r"(?<![h:])\bm+(in)?:s"
_MINUTES_SECONDS_CELL = r"^(\d+):(\d\d)$"


@dataclass(frozen=True, eq=False)
class LogTimes:
    """The times of each row of a table.

    Attributes:
        kind: The log's, which the times can correct.
        offset_s: The start's offset from UTC, where the cell gives it; else NaN.
        is_instant: Charging records that end when they start. They are not usable.
        complaint: What is wrong with the first unusable row.
    """

    kind: LogKind
    start_s: Ints
    end_s: Ints
    offset_s: Floats
    usable: Bools
    is_instant: Bools
    complaint: str


def read_times(
    picker: Picker,
    timing: Timing,
    kind: LogKind,
    order: DateOrder,
    settings: Settings,
    reading: Reading,
) -> LogTimes:
    """Each row's start, and its end from a time or a duration. A sample ends when it starts."""
    table = picker.table
    start, end = timing.read(order)
    assert start is not None
    zone = settings.log_timezone or timing.zone or settings.timezone
    if zone and np.isnan(start.offset_s[start.usable]).any():
        reading.facts["log_timezone"] = zone
    require_zone_used(start, settings.log_timezone, "log_timezone", table, reading)
    if not settings.log_timezone:
        local_s = start.wall_s[start.usable & np.isnan(start.offset_s)]
        ask_if_offset_is_a_label(table, timing.header, local_s, settings.timezone, "log_timezone")
    start_header = timing.header
    end_header = timing.end or timing.header
    if end and kind != "samples" and _are_stays(picker, start, end, kind, settings):
        text = (
            f"{table.name}: each arrival comes before its departure, so the rows were read as "
            "charging records."
        )
        reading.notices.append(caution("rows_read_as_charging", text))
        kind = "charging"
        start, end = end, start
        start_header, end_header = end_header, start_header
        picker.swap("start", "end")

    start_s, later_start_s, exists = instants(start, zone, table)
    at_clock_change = (start_s != later_start_s) | ~exists
    if kind == "samples":
        # Samples run in order, so in the doubled hour a step back is the clock being set back.
        seen_s = np.maximum.accumulate(np.where(at_clock_change, start_s, 0))
        start_s = np.where(at_clock_change & (start_s < seen_s), later_start_s, start_s)
        end_s = start_s
        readable = start.usable
    elif end:
        end_zone = settings.log_timezone or stated_zone(end_header) or zone
        end_s, later_end_s, exists = instants(end, end_zone, table)
        at_clock_change |= (end_s != later_end_s) | ~exists
        end_s = np.where(end_s < start_s, later_end_s, end_s)
        readable = start.usable & end.usable
    else:
        duration_s = _durations_s(picker, settings, reading)
        end_s = start_s + np.nan_to_num(duration_s).astype(np.int64)
        readable = start.usable & ~np.isnan(duration_s)
    is_instant = readable & (end_s == start_s) & (kind == "charging")
    usable = readable & (end_s >= start_s) & ~is_instant
    _note_clock_changes(table, at_clock_change & usable, reading)

    first_unusable = int(usable.argmin())
    header = end_header if start.usable[first_unusable] else start_header
    complaint = _complaint(table.cell(header, first_unusable), readable[first_unusable])
    return LogTimes(kind, start_s, end_s, start.offset_s, usable, is_instant, complaint)


def _are_stays(
    picker: Picker, start: Stamps, end: Stamps, kind: LogKind, settings: Settings
) -> bool:
    """Whether the vehicles arrive before they depart, so that the rows are stays at the depot."""
    backwards = (end.wall_s < start.wall_s)[start.usable & end.usable]
    if not len(backwards) or backwards.mean() < _NEARLY_ALL or settings.log_kind == "trips":
        return False
    if picker.chosen("start") or picker.chosen("end"):
        return False
    return kind != "trips" or means(picker.taken.get("end", ""), "arrival")


def _note_clock_changes(table: Table, rows: Bools, reading: Reading) -> None:
    if rows.any():
        text = (
            f"{table.name}: {count(int(rows.sum()), 'row')} at a clock change "
            f"({table.which(rows)}) may be an hour off. The clock was taken to be not yet changed."
        )
        reading.notices.append(caution("log_rows_at_clock_change", text))


def _complaint(cell: str, is_readable: bool) -> str:
    if is_readable:
        fault = "is not after the start"
    else:
        fault = (
            f"is not a date and time between {limits.FIRST_YEAR} and {limits.LAST_YEAR}, "
            "such as 2024-06-30 14:00"
        )
    return f"{cell} {fault}. Most rows have no usable time: check `columns`."


def _durations_s(picker: Picker, settings: Settings, reading: Reading) -> Floats:
    """From cells such as "1h 30min", "1:30" or "90". NaN where a cell is no duration."""
    table = picker.table
    header = picker.taken["duration"]
    column = table.columns[header]
    sample = table.sample(header)
    if matches(sample, _UNIT_BETWEEN_NUMBERS).any():
        return _spelled_s(column)
    if matches(sample, ":").any():
        if re.search(_MINUTES_SECONDS_HEADER, header.lower()):
            return _spelled_s(pc.replace_substring_regex(column, _MINUTES_SECONDS_CELL, r"\1m\2s"))
        clock_times = Cells(column).read("day-first")
        return np.where(clock_times.has_time & ~clock_times.has_date, clock_times.wall_s, np.nan)
    numbers = read_numbers(table, header, settings)
    stated = unit_in(f"{numbers.unit} {header}", SECONDS_PER)
    given = settings.duration_unit
    note_other_unit(table.name, header, stated, given, "duration_unit", reading.notices)
    unit = given or stated
    if unit is None:
        raise Question(
            f"{table.name} does not say what unit {quoted(header)} is in.",
            "Set `duration_unit` to h, min or s.",
            setting="duration_unit",
            choices=SECONDS_PER,
            trial="s",
            excerpt=table.excerpt,
        )
    reading.facts["duration_unit"] = unit
    seconds = np.round(numbers.values * SECONDS_PER[unit])
    return np.where(np.abs(seconds) <= limits.PERIOD_DAYS * DAY_S, seconds, np.nan)


def _spelled_s(column: Text) -> Floats:
    """The seconds in cells such as "1h 30min" or "PT1H30M"; NaN for any other."""
    amounts = [
        pc.cast(pc.utf8_lpad(digits, 1, "0"), pa.float64()).to_numpy(zero_copy_only=False)
        for digits in pc.extract_regex(column, _SPELLED_DURATION).flatten()
    ]
    return np.where(matches(column, r"\d"), np.dot([DAY_S, HOUR_S, 60, 1], amounts), np.nan)
