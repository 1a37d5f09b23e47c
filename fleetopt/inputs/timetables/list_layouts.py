"""A list of blocks as planning tools and spreadsheets lay it out, turned into one plain layout."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.arrays import Floats
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.notices import remark
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.tables.formats.sheet import Text, as_text
from fleetopt.inputs.tables.numbers import is_numeric, read_numbers
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.time_columns import Looks
from fleetopt.inputs.tables.units import KM_PER, SECONDS_PER, unit_in
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.inputs.timetables.day_types import day_type
from fleetopt.settings.settings import Settings

_TICKED = r"(?i)^(1|x|y|yes|true|j|ja|oui|✓)$"
_WEEKDAY_COLUMN = "days of the week"
# Planning tools' names for the scheduled times of departure and of arrival.
_SCHEDULED = {"std": "start", "sta": "end"}
# What a depot calls the times at which a vehicle leaves it and is back, in a whole header.
_SIDES = {
    "start": re.compile(r"(time )?(out|ut|ud|aus|uit)( time)?|sign on|ausruck\w*|uitruk\w*"),
    "end": re.compile(r"(time )?(in|inn|ind|ein)( time)?|sign off|einruck\w*|inruk\w*"),
}
_AT_THE_DEPOT = re.compile(r"(?i)pull.?in|einfahrt|einr(ü|ue?)ck|inruk")
# A number from midnight that comes to more than this is something else, such as Unix time.
_LATEST_S = 2 * DAY_S
# American run cuts write 512A and 5:12p, and 1215X for a quarter past the next midnight.
_LETTERED = r"(?i)^(?P<hour>\d\d?):?(?P<minute>[0-5]\d) ?(?P<half>[apx])$"
_HOURS_BEFORE = {"a": 0, "p": 12, "x": 24}
_NO_COLON = r"^(?P<hour>[0-2]?\d)(?P<minute>[0-5]\d)$"
# Minutes from midnight would hardly pass for so many different times such as 1330.
_LEAST_TIMES_WITHOUT_COLON = 12
_DEAD = re.compile(r"\b(dead|leer|tom|empty|le(eg|ge)|non ?rev|materi|haut le pied|hlp)")


def in_plain_layout(table: Table, settings: Settings) -> Table:
    table = _with_named_sides(with_clock_times(table, settings), settings)
    _require_one_piece(table, settings)
    return _with_dead_runs_added(_with_weekday_column(table), settings)


def with_clock_times(table: Table, settings: Settings) -> Table:
    """The table with starts and ends such as 18000 seconds, 512A or 1330 as clock times."""
    chosen = [settings.columns.get("start"), settings.columns.get("end")]
    sides = {}
    for header in table.columns:
        side = _SCHEDULED.get(words(header).partition(" ")[0]) if header not in chosen else None
        is_a_side = side or header in chosen or means(header, "start|end", "duration soc distance")
        if is_a_side and (seconds := _seconds(table, header, settings)) is not None:
            sides[header] = (f"{side} ({header})" if side else header, _clock_texts(seconds))
    if len(sides) != 2:
        return table
    renamed = dict(sides.get(header, (header, column)) for header, column in table.columns.items())
    return replace(table, columns=renamed)


def _seconds(table: Table, header: str, settings: Settings) -> Floats | None:
    """From midnight, if a column has one of those forms."""
    column = table.columns[header]
    sample = table.sample(header)
    if not len(sample):
        return None
    if matches(sample, _LETTERED).all():
        parts = pd.Series(column, dtype="str").str.lower().str.extract(_LETTERED)
        hours = parts["hour"].astype(float) % 12 + parts["half"].map(_HOURS_BEFORE)
        return np.asarray(hours * HOUR_S + parts["minute"].astype(float) * 60)
    if not is_numeric(table, header) or matches(sample, ":").any():
        return None
    unit = unit_in(words(header).partition(" ")[2], SECONDS_PER) or settings.duration_unit
    if unit and "hh" not in header.lower():
        seconds = read_numbers(table, header, settings).values * SECONDS_PER[unit]
        return seconds if np.nanmax(seconds) <= _LATEST_S and np.nanmin(seconds) >= 0 else None
    has_zero_first = any(matches(table.sample(each), r"^0\d{3}$").any() for each in table.columns)
    is_likely = has_zero_first or len(pc.unique(sample)) >= _LEAST_TIMES_WITHOUT_COLON
    # Beside real times, such numbers are those of stops.
    has_times = any(matches(table.sample(each), r"\d:\d\d").any() for each in table.columns)
    if is_likely and not has_times and matches(sample, _NO_COLON).all():
        parts = pd.Series(column, dtype="str").str.extract(_NO_COLON).astype(float)
        return np.asarray(parts["hour"] * HOUR_S + parts["minute"] * 60)
    return None


def _clock_texts(seconds: Floats) -> Text:
    whole = np.round(np.nan_to_num(seconds)).astype(np.int64).tolist()
    texts = [f"{each // 3600:02d}:{each // 60 % 60:02d}:{each % 60:02d}" for each in whole]
    return pc.if_else(np.isnan(seconds), "", pa.array(texts, pa.string()))


def _with_named_sides(table: Table, settings: Settings) -> Table:
    """The table with clock times called "out" and "in" named as the start and the end."""
    renamed = {
        header: f"{side} ({header})"
        for header in table.columns.keys() - settings.columns.values()
        for side, called in _SIDES.items()
        if called.fullmatch(words(header)) and Looks(table).is_clock_time(header)
    }
    columns = {renamed.get(header, header): column for header, column in table.columns.items()}
    return replace(table, columns=columns)


def ends_at_the_depot(end_header: str) -> bool:
    """Whether the header of the end times says that each row brings its vehicle in."""
    return bool(_AT_THE_DEPOT.search(end_header))


def _require_one_piece(table: Table, settings: Settings) -> None:
    """Refuse split duties on one row, since nothing says how far each piece goes."""
    numbered = [
        header
        for header in table.columns
        if means(header, "start")
        and re.search(r"\d", header)
        and Looks(table).is_clock_time(header)
    ]
    starts = [header for header in table.columns if means(header, "start", "spot")]
    pieces = [header for header in starts if Looks(table).is_clock_time(header)]
    if numbered and len(pieces) > 1 and not settings.columns.get("start"):
        raise InputError(
            f"{table.name} has several pieces of work on a row, which start at "
            f"{listed(list(map(quoted, pieces)))}. Give each piece a row, with its own distance."
        )


def _with_weekday_column(table: Table) -> Table:
    """The table with seven columns of ticks, one for each weekday, made into one of day types."""
    days = {header: day_type(header, by_number=False) for header in table.columns}
    by_day = {
        min(found.weekdays): header
        for header, found in days.items()
        if found and found.is_plain and len(found.weekdays) == 1
    }
    if not by_day.keys() >= set(range(5)):
        return table
    ticks = [
        pc.if_else(matches(table.columns[by_day[day]], _TICKED), "1", "0") if day in by_day else "0"
        for day in range(7)
    ]
    masks = {_WEEKDAY_COLUMN: pc.binary_join_element_wise(*ticks, "")}
    return replace(table, columns=masks | without(table, list(by_day.values())).columns)


def _with_dead_runs_added(table: Table, settings: Settings) -> Table:
    """The table with one distance, where it has one in service and one empty but not their sum."""
    headers = [
        header
        for header in table.columns
        if means(header, "distance", "rate speed odometer energy_unit")
        and is_numeric(table, header)
    ]
    dead = [header for header in headers if _DEAD.search(words(header))]
    has_total = any(means(header, "total") for header in headers if header not in dead)
    units = {unit_in(header, KM_PER) for header in headers}
    if not dead or len(headers) != len(dead) + 1 or has_total or "distance" in settings.columns:
        return table
    if len(units) > 1:
        return table
    parts = pd.DataFrame({each: read_numbers(table, each, settings).values for each in headers})
    sums = parts.sum(axis=1, min_count=1).round(6)
    texts = ["" if np.isnan(each) else as_text(each) for each in sums.tolist()]
    mark = "," if settings.decimal == "comma" else "."
    whole = {f"total distance {units.pop() or ''}".strip(): pc.replace_substring(texts, ".", mark)}
    text = f"{table.name}: the distance is the sum of {listed(list(map(quoted, headers)))}."
    table = replace(table, columns=without(table, headers).columns | whole)
    return table.noted(remark("distances_added", text))


def filled_down(table: Table, block_header: str, headers: list[str]) -> Table:
    """The table with these columns filled in, where each block is named on its first row alone."""
    is_first = table.filled(block_header)
    names = table.columns[block_header].filter(is_first).to_pylist()
    is_repeated = any(name == before for name, before in zip(names[1:], names, strict=False))
    if is_first.all() or not is_first[0] or is_repeated:
        return table
    columns = dict(table.columns)
    for header in headers:
        above = np.maximum.accumulate(np.where(table.filled(header), np.arange(len(table)), 0))
        columns[header] = columns[header].take(above)
    text = f"{table.name}: a row with no {quoted(block_header)} belongs to the block above it."
    return replace(table, columns=columns).noted(remark("blocks_filled_down", text))


def without(table: Table, headers: list[str]) -> Table:
    if not headers:
        return table
    kept = {header: column for header, column in table.columns.items() if header not in headers}
    return replace(table, columns=kept)
