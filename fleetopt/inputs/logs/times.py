"""When each row of an operation log starts and ends."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common import limits
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.clock import DAY_S
from fleetopt.common.errors import InputError
from fleetopt.common.wording import count, quoted
from fleetopt.inputs.logs.columns import LogKind
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.numbers import read_numbers
from fleetopt.inputs.tables.stamps import Cells, Stamps
from fleetopt.inputs.tables.table import matches
from fleetopt.inputs.tables.timing import Timing
from fleetopt.inputs.tables.units import SECONDS_PER, unit_in
from fleetopt.inputs.tables.zones import instants, stated_zone
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import DateOrder


@dataclass(frozen=True, eq=False)
class LogTimes:
    """Per row. `kind` is the log's, which the times can correct. `complaint` is about the first unusable row."""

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
    table = picker.table
    start, end = timing.read(order)
    assert start is not None
    zone = settings.log_timezone or timing.zone or settings.timezone
    if zone and np.isnan(start.offset_s[start.usable]).any():
        reading.facts["log_timezone"] = zone
    start_header, end_header = timing.header, timing.end or timing.header
    if end and kind != "samples" and _are_stays(start, end, kind, settings, table.name, reading):
        kind, start, end, start_header, end_header = (
            "charging",
            end,
            start,
            end_header,
            start_header,
        )

    start_s, later_start_s, real = instants(start, zone, table.name)
    readable, changing = start.usable, (start_s != later_start_s) | ~real
    if kind == "samples":
        # Samples run in order, so in the doubled hour a step back in time is the clock being set back.
        seen_s = np.maximum.accumulate(np.where(changing, start_s, 0))
        start_s = end_s = np.where(changing & (start_s < seen_s), later_start_s, start_s)
    elif end:
        end_s, later_end_s, real = instants(
            end, settings.log_timezone or stated_zone(end_header) or zone, table.name
        )
        changing |= (end_s != later_end_s) | ~real
        end_s, readable = np.where(end_s < start_s, later_end_s, end_s), readable & end.usable
    else:
        seconds = _durations_s(picker, settings)
        end_s, readable = (
            start_s + np.nan_to_num(seconds).astype(np.int64),
            readable & ~np.isnan(seconds),
        )
    usable = readable & (end_s >= start_s)
    if kind == "charging":
        usable &= end_s > start_s
    if (changing := changing & usable).any():
        reading.notices.append(
            f"{table.name}: {count(int(changing.sum()), 'row')} at a clock change ({table.which(changing)}) "
            "may be an hour off. The clock was taken to be not yet changed."
        )

    first = int(usable.argmin())
    fault = "is not after the start"
    if not readable[first]:
        fault = f"is not a date and time between {limits.FIRST_YEAR} and {limits.LAST_YEAR}, such as 2024-06-30 14:00"
    header = end_header if start.usable[first] else start_header
    complaint = (
        f"{table.cell(header, first)} {fault}. Most rows have no usable time: check `columns`."
    )
    return LogTimes(kind, start_s, end_s, start.offset_s, usable, complaint)


def _are_stays(
    start: Stamps, end: Stamps, kind: LogKind, settings: Settings, file: str, reading: Reading
) -> bool:
    """Whether the vehicles arrive before they depart, so that the rows are stays at the depot and not trips."""
    backwards = (end.wall_s < start.wall_s)[start.usable & end.usable]
    if not len(backwards) or backwards.mean() < 0.9 or settings.log_kind == "trips":
        return False
    if kind == "trips" and not any(
        word in reading.columns.get("end", "").lower() for word in ("arriv", "ankomst", "ankunft")
    ):
        return False
    reading.notices.append(
        f"{file}: each arrival comes before its departure, so the rows were read as charging records."
    )
    return True


def _spelled_s(column: Text) -> Floats:
    """The seconds in cells such as "1h 30min" or "PT1H30M"; NaN for any other."""
    units = {"days": "d", "hours": "(?:h|t|u|std)", "minutes": "m", "seconds": "s"}
    parts = (rf"(?:(?P<{name}>\d{{1,4}}) ?{unit}[a-z]*,? ?)?" for name, unit in units.items())
    pattern = f"(?i)^(?:pt?)?{''.join(parts)}$"
    fields = pc.extract_regex(column, pattern).flatten()
    numbers = [
        pc.cast(pc.utf8_lpad(field, 1, "0"), pa.float64()).to_numpy(zero_copy_only=False)
        for field in fields
    ]
    return np.where(matches(column, r"\d"), np.dot([DAY_S, 3600, 60, 1], numbers), np.nan)


def _durations_s(picker: Picker, settings: Settings) -> Floats:
    table, header = picker.table, picker.taken["duration"]
    column = table.columns[header]
    if matches(table.sample(header), r"(?i)\d ?[a-z]+ ?\d").any():
        return _spelled_s(column)
    if matches(table.sample(header), ":").any():
        if re.search(r"(?<![h:])\bm+(in)?:s", header.lower()):
            return _spelled_s(pc.replace_substring_regex(column, r"^(\d+):(\d\d)$", r"\1m\2s"))
        clock_times = Cells(column).read("day-first")
        return np.where(clock_times.has_time & ~clock_times.has_date, clock_times.wall_s, np.nan)
    numbers = read_numbers(table, header, settings)
    unit = unit_in(f"{numbers.unit} {header}", SECONDS_PER)
    if unit is None:
        raise InputError(
            f"{table.name} does not say what unit {quoted(header)} is in. Add (h), (min) or (s) to that header."
        )
    seconds = np.round(numbers.values * SECONDS_PER[unit])
    return np.where(np.abs(seconds) <= limits.PERIOD_DAYS * DAY_S, seconds, np.nan)
