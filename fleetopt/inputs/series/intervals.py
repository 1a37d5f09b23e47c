"""The time intervals of a price or power table.

The date order is settled first, and whether a lone time starts or ends its interval. Then `times`
turns the stamps into instants, and `lengths` says how long each interval lasts. `kind` is "price",
"load" or "solar" throughout, as in the names of the settings and of the columns' roles.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import caution, remark
from fleetopt.inputs.series import times
from fleetopt.inputs.series.clock_changes import checked_zone, standard_time
from fleetopt.inputs.series.lengths import implied_lengths, stated_lengths, totals_among
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.stamps import Stamps, split_range
from fleetopt.inputs.tables.table import Table
from fleetopt.inputs.tables.time_columns import Looks
from fleetopt.inputs.tables.timing import Timing, settle_order, time_question
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.inputs.tables.zones import instants, require_zone_used
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import DateOrder, IntervalEnd

# Headers whose publishers stamp the end of each interval: AEMO's, and Austrian meter portals'.
_END_STAMPED = ("settlementdate", "messzeitpunkt")
# With fewer distinct times than this share of the rows, more repeat than a clock change explains.
_LEAST_DISTINCT_TIMES = 0.9


@dataclass(frozen=True, eq=False)
class Intervals:
    """A table's rows in order of time. `index` is each one's place in the table."""

    table: Table
    index: Ints
    start_s: Ints
    end_s: Ints
    offset_s: Floats


def series_timing(picker: Picker, kind: str) -> Timing:
    """Take a table's columns of times, or ask for them."""
    timing = Timing(picker, f"{kind}_")
    lacks_dates = (
        timing.header and not timing.date and Looks(picker.table).is_clock_time(timing.header)
    )
    if not timing.header or lacks_dates:
        raise time_question(picker, f"{kind}_start")
    return timing


def times_repeat(timing: Timing, labels: Sequence[str] = ()) -> bool:
    """Whether many rows have the same start, and the same cells under the headers in `labels`."""
    table = timing.table
    columns = [table.columns[header] for header in (timing.header, timing.date) if header]
    starts = [(split_range(column) or [column])[0] for column in columns]
    cells = [table.columns[header] for header in labels]
    distinct = pc.unique(pc.binary_join_element_wise(*starts, *cells, " "))
    return len(distinct) < _LEAST_DISTINCT_TIMES * len(table)


def settled_orders(timings: Sequence[Timing], kind: str, settings: Settings) -> set[DateOrder]:
    """The date orders of those tables whose own dates leave no doubt."""
    fitting = [_fitting_orders(timing, kind, settings) for timing in timings if timing.shows_order]
    return {orders[0] for orders in fitting if len(orders) == 1}


def rows_in_order(
    timing: Timing, order: DateOrder, kind: str, settings: Settings
) -> tuple[Ints, Ints]:
    """The rows that have a usable time, in order of time, and roughly their instants."""
    start, end = timing.read(order)
    stamps = start or end
    assert stamps is not None
    if timing.counts_hours:
        stamps = times.numbered_hours(stamps, timing.days(order), _says_end(timing), None)
    time_s, _ = times.chronological(stamps, _zone(timing, kind, settings) or "UTC", timing.table)
    rows = np.flatnonzero(stamps.usable)
    rows = rows[np.argsort(time_s[rows], kind="stable")]
    return rows, time_s[rows]


def read_intervals(
    timing: Timing,
    order: DateOrder,
    values: Floats,
    kind: str,
    settings: Settings,
    reading: Reading,
    shown_marks: IntervalEnd | None = None,
    are_energies: bool = False,
) -> Intervals:
    """The intervals of the rows that have both a usable time and a value.

    Args:
        values: Per row of the table. A row that has NaN still ends the interval before it.
        shown_marks: What a lone time marks, if a meter's readings show it.
        are_energies: Whether each value is its interval's energy.
    """
    table = timing.table
    has_value = ~np.isnan(values)
    start, end = timing.read(order)
    stamps = start or end
    assert stamps is not None
    usable = stamps.usable
    timeless = has_value & ~usable
    if usable.sum() <= timeless.sum():
        cell = table.cell(timing.header, int(usable.argmin()))
        raise InputError(f"{cell} is not a date and time such as 2024-06-30 14:00.")
    what = "set aside {} with no usable time"
    reading.note(table, timeless, "series_rows_without_time", what)

    at_end = not (start and end) and _marks_end(
        timing, stamps, shown_marks, kind, settings, reading
    )
    if start and end and getattr(settings, f"{kind}_stamps"):
        text = f"{table.name} gives each start and end, so `{kind}_stamps` does not apply to it."
        reading.notices.append(remark("stamps_setting_unused", text))
    if timing.counts_hours:
        numbered = partial(times.numbered_hours, stamps, timing.days(order), at_end)
        stamps = numbered(_zone(timing, kind, settings))
        zone = _checked_zone(timing, stamps, values, kind, settings, reading)
        stamps = numbered(zone)
        at_end = False
    else:
        zone = _checked_zone(timing, stamps, values, kind, settings, reading)
    is_total = _totals(stamps, end if start else None) & usable
    reading.note(table, is_total, "period_totals_left_out", "left out {} summing up others")
    usable = usable & ~is_total
    stamps = replace(stamps, has_date=stamps.has_date & ~is_total)
    time_s, exists = _instants(table, stamps, at_end, zone, reading)

    what = "set aside {} in the hour that the clock skips"
    reading.note(table, has_value & usable & ~exists, "rows_in_skipped_hour", what)
    what = "left out {} with no value"
    reading.note(table, ~has_value & usable & exists, "rows_without_value", what)
    # In a file that is in order, forwards or backwards, nearly all steps go the same way.
    if abs(np.sign(np.diff(time_s[usable])).sum()) < usable.sum() / 2:
        first_s, last_s, _ = instants(stamps, zone, table)
        what = "the file is not in order of time, so {} in the doubled hour may be swapped"
        reading.note(table, (first_s != last_s) & has_value, "doubled_hour_unordered", what)

    index = np.flatnonzero(usable & exists)
    index = index[np.argsort(time_s[index], kind="stable")]
    if start and end:
        length_s = stated_lengths(start, end, time_s, zone, timing, index, has_value, reading)
    else:
        energies = values[index] if are_energies else None
        length_s = _lengths_between(table, time_s[index], energies, at_end)
        if are_energies and len(np.unique(length_s[length_s < DAY_S / 2])) > 1:
            text = (
                f"{table.name}: the rows are not evenly apart, and each energy was spread over "
                "its own step. If rows are missing instead, add them or give the ends."
            )
            reading.notices.append(caution("energy_steps_differ", text))
    start_s = time_s[index] - length_s if at_end else time_s[index]
    end_s = start_s + length_s
    keep = has_value[index]
    return Intervals(table, index[keep], start_s[keep], end_s[keep], stamps.offset_s[index[keep]])


def _zone(timing: Timing, kind: str, settings: Settings) -> str | None:
    given: str | None = getattr(settings, f"{kind}_timezone")
    return given or timing.zone or settings.timezone


def _checked_zone(
    timing: Timing, stamps: Stamps, values: Floats, kind: str, settings: Settings, reading: Reading
) -> str | None:
    """The user's zone for this kind of series, or else the one that its rows bear out."""
    table = timing.table
    setting = f"{kind}_timezone"
    zone = _zone(timing, kind, settings)
    if not np.isnan(stamps.offset_s[stamps.usable]).any():
        if not timing.counts_hours:
            require_zone_used(stamps, getattr(settings, setting), setting, table, reading)
        return zone
    if zone and not getattr(settings, setting):
        if table.lacks_year:
            # A typical year knows no day on which the clock changes.
            zone = standard_time(zone, stamps.wall_s[stamps.usable])
        else:
            zone = checked_zone(timing, stamps, values, zone, settings.timezone, setting, reading)
    if zone:
        reading.facts[setting] = zone
    return zone


def _totals(start: Stamps, end: Stamps | None) -> Bools:
    """The rows for a whole day or period that stand among those for its parts."""
    if end:
        return totals_among(start.wall_s, np.where(end.usable, end.wall_s, start.wall_s))
    return ~start.has_time & np.isin(start.wall_s, start.wall_s[start.has_time])


def date_order(
    timing: Timing, kind: str, settings: Settings, siblings: set[DateOrder], reading: Reading
) -> DateOrder:
    """Whether a table's dates put the day or the month first.

    Args:
        siblings: The `settled_orders` of all the tables that were given with this one.
    """
    if kind == "price" and settings.price_date_order:
        given: DateOrder | None = settings.price_date_order
        orders = timing.orders(given)
    else:
        given = settings.date_order
        orders = _fitting_orders(timing, kind, settings)
    setting = "price_date_order" if kind == "price" else "date_order"
    return settle_order(timing, orders, siblings, given, setting, reading)


def _fitting_orders(timing: Timing, kind: str, settings: Settings) -> list[DateOrder]:
    """A series is regular, so a date order that gives it more holes or repeats is ruled out."""
    orders = timing.orders()
    if len(orders) == 1:
        return orders
    zone = _zone(timing, kind, settings)
    faults = {order: _holes_and_repeats(timing, order, zone) for order in orders}
    # Without times of day, the first of each month would pass for the first days of January.
    sides = timing.read(orders[0])
    if not any(stamps and (stamps.wall_s % DAY_S).any() for stamps in sides):
        return orders
    return [order for order in orders if faults[order] == min(faults.values())]


def _holes_and_repeats(timing: Timing, order: DateOrder, zone: str | None) -> int:
    start, end = timing.read(order)
    stamps = start or end
    assert stamps is not None
    if timing.counts_hours:
        stamps = times.numbered_hours(stamps, timing.days(order), _says_end(timing), zone)
    elif not start:
        stamps = replace(stamps, wall_s=stamps.wall_s - 1)
    time_s, _ = times.chronological(stamps, zone, timing.table)
    gaps_s = np.diff(np.sort(time_s[stamps.usable]))
    return int(((gaps_s == 0) | (gaps_s > DAY_S + HOUR_S)).sum())


def _marks_end(
    timing: Timing,
    stamps: Stamps,
    shown: IntervalEnd | None,
    kind: str,
    settings: Settings,
    reading: Reading,
) -> bool:
    """Whether a lone time is its interval's end: by the setting, the header, a meter, the times."""
    setting = f"{kind}_stamps"
    marks: str | None = getattr(settings, setting)
    if marks is None and _says_end(timing):
        marks = "end"
    if marks is None and shown and not means(timing.header, "start"):
        marks = shown
        text = f"{timing.table.name}: by the meter's readings, each time is its interval's {marks}."
        reading.notices.append(remark("interval_stamps_by_meter", text))
    if marks is None:
        wall_s = np.unique(stamps.wall_s[stamps.usable])
        is_documented = words(timing.header).replace(" ", "") in _END_STAMPED
        marks = "end" if is_documented or _ends_whole_days(timing, wall_s) else "start"
        if marks == "start" and kind != "price" and _may_be_ends(timing, wall_s):
            raise Question(
                f"{timing.table.name} opens one step after midnight, so each time may be the end "
                "of its interval.",
                f"Set `{setting}` to end or start.",
                setting=setting,
                choices=("end", "start"),
                likeliest="end",
                excerpt=timing.table.excerpt,
            )
        hours_could_end = timing.counts_hours and wall_s.min() % DAY_S == HOUR_S
        if marks == "end" or hours_could_end:
            text = (
                f"{timing.table.name}: each time was read as the {marks} of its interval. "
                f"`{setting}` changes that."
            )
            reading.notices.append(caution("interval_stamps_guessed", text))
    reading.facts[setting] = marks
    return marks == "end"


def _says_end(timing: Timing) -> bool:
    """Whether the only column of times is called the end, or counts the hours from 1."""
    if not timing.start and timing.has_end:
        return True
    if not timing.counts_hours:
        return False
    numbers = set(timing.table.columns[timing.header].to_pylist())
    fills_a_day = "24" in numbers or len(numbers) >= times.SHORTEST_DAY_H
    return means(timing.header, "end") or (fills_a_day and not numbers & {"0", "00"})


def _ends_whole_days(timing: Timing, wall_s: Ints) -> bool:
    """Whether sorted times run from one step past midnight, such as 00:15, to a midnight."""
    # Whole days of UTC look like that by the local clock.
    time_columns = sum(means(header, "time") for header in timing.table.columns)
    if len(wall_s) <= 2 or (means(timing.header, "local") and time_columns > 1):
        return False
    return _opens_a_step_late(wall_s) and bool(wall_s[-1] % DAY_S == 0)


def _may_be_ends(timing: Timing, wall_s: Ints) -> bool:
    """Whether times open at such as 00:15, and nothing else in them says that they are starts."""
    if not _opens_a_step_late(wall_s) or timing.counts_hours or means(timing.header, "start"):
        return False
    step_s = wall_s[1] - wall_s[0]
    # A day of UTC opens at 01:00 in much of Europe, and a day's last start is such as 23:45.
    return bool(step_s < HOUR_S and (wall_s[-1] + step_s) % DAY_S)


def _opens_a_step_late(wall_s: Ints) -> bool:
    return len(wall_s) > 2 and bool(wall_s[0] % DAY_S == wall_s[1] - wall_s[0])


def _instants(
    table: Table, stamps: Stamps, at_end: bool, zone: str | None, reading: Reading
) -> tuple[Ints, Bools]:
    """Each row's instant, and whether the clock ever showed its time."""
    stated_s, exists = times.chronological(stamps, zone, table)
    time_s = times.without_stray_offsets(stamps, stated_s)
    what = "gave {} with a stray UTC offset that of the rows around it"
    reading.note(table, time_s != stated_s, "stray_offsets_mended", what)
    if at_end:
        return times.as_ends(stamps, time_s, exists, zone, table)
    return time_s, exists


def _lengths_between(table: Table, time_s: Ints, energies: Floats | None, at_end: bool) -> Ints:
    """The lengths of intervals that have only a start, or only an end."""
    edges_s, first, edge = np.unique(time_s, return_index=True, return_inverse=True)
    if len(edges_s) < 2:
        raise InputError(
            f"{table.name} has one time only and no end, so it covers no period. Add an end column."
        )
    # With time running backwards, the ends are starts.
    way = -1 if at_end else 1
    by_edge = None if energies is None else energies[first][::way]
    return implied_lengths(way * edges_s[::way], by_edge)[::way][edge]
