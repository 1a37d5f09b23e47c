"""When each row of an operation log starts and ends."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common import limits
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.notices import caution
from fleetopt.common.wording import count, quoted
from fleetopt.inputs.logs.columns import LogKind
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.numbers import read_numbers
from fleetopt.inputs.tables.stamps import Cells, Stamps
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.timing import Timing
from fleetopt.inputs.tables.units import SECONDS_PER, unit_in
from fleetopt.inputs.tables.zones import instants, stated_zone
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import DateOrder

# If this share of the rows end before they start, it is the layout and not a few slips.
_NEARLY_ALL = 0.9
_ARRIVAL_WORDS = ("arriv", "ankomst", "ankunft")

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
        complaint: What is wrong with the first unusable row.
    """

    kind: LogKind
    start_s: Ints
    end_s: Ints
    offset_s: Floats
    usable: Bools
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
    start_header = timing.header
    end_header = timing.end or timing.header
    if end and kind != "samples" and _are_stays(start, end, kind, settings, reading):
        text = (
            f"{table.name}: each arrival comes before its departure, so the rows were read as "
            "charging records."
        )
        reading.notices.append(caution("rows_read_as_charging", text))
        kind = "charging"
        start, end = end, start
        start_header, end_header = end_header, start_header

    start_s, later_start_s, exists = instants(start, zone, table.name)
    at_clock_change = (start_s != later_start_s) | ~exists
    if kind == "samples":
        # Samples run in order, so in the doubled hour a step back is the clock being set back.
        seen_s = np.maximum.accumulate(np.where(at_clock_change, start_s, 0))
        start_s = np.where(at_clock_change & (start_s < seen_s), later_start_s, start_s)
        end_s = start_s
        readable = start.usable
    elif end:
        end_zone = settings.log_timezone or stated_zone(end_header) or zone
        end_s, later_end_s, exists = instants(end, end_zone, table.name)
        at_clock_change |= (end_s != later_end_s) | ~exists
        end_s = np.where(end_s < start_s, later_end_s, end_s)
        readable = start.usable & end.usable
    else:
        duration_s = _durations_s(picker, settings)
        end_s = start_s + np.nan_to_num(duration_s).astype(np.int64)
        readable = start.usable & ~np.isnan(duration_s)
    usable = readable & (end_s >= start_s)
    if kind == "charging":
        usable &= end_s > start_s
    _note_clock_changes(table, at_clock_change & usable, reading)

    first_unusable = int(usable.argmin())
    header = end_header if start.usable[first_unusable] else start_header
    complaint = _complaint(table.cell(header, first_unusable), readable[first_unusable])
    return LogTimes(kind, start_s, end_s, start.offset_s, usable, complaint)


def _are_stays(
    start: Stamps, end: Stamps, kind: LogKind, settings: Settings, reading: Reading
) -> bool:
    """Whether the vehicles arrive before they depart, so that the rows are stays at the depot."""
    backwards = (end.wall_s < start.wall_s)[start.usable & end.usable]
    if not len(backwards) or backwards.mean() < _NEARLY_ALL or settings.log_kind == "trips":
        return False
    end_header = reading.columns.get("end", "").lower()
    return kind != "trips" or any(word in end_header for word in _ARRIVAL_WORDS)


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


def _durations_s(picker: Picker, settings: Settings) -> Floats:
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
    unit = unit_in(f"{numbers.unit} {header}", SECONDS_PER)
    if unit is None:
        raise InputError(
            f"{table.name} does not say what unit {quoted(header)} is in. "
            "Add (h), (min) or (s) to that header."
        )
    seconds = np.round(numbers.values * SECONDS_PER[unit])
    return np.where(np.abs(seconds) <= limits.PERIOD_DAYS * DAY_S, seconds, np.nan)


def _spelled_s(column: Text) -> Floats:
    """The seconds in cells such as "1h 30min" or "PT1H30M"; NaN for any other."""
    amounts = [
        pc.cast(pc.utf8_lpad(digits, 1, "0"), pa.float64()).to_numpy(zero_copy_only=False)
        for digits in pc.extract_regex(column, _SPELLED_DURATION).flatten()
    ]
    return np.where(matches(column, r"\d"), np.dot([DAY_S, HOUR_S, 60, 1], amounts), np.nan)
