"""The time intervals of a price or power table, through clock changes, end stamps and wrong ends."""

from dataclasses import dataclass, replace

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Floats, Ints, run_starts
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.inputs.series.lengths import implied_lengths, stated_lengths
from fleetopt.inputs.tables.columns import Reading
from fleetopt.inputs.tables.stamps import Stamps
from fleetopt.inputs.tables.table import Table
from fleetopt.inputs.tables.timing import Timing, settle_order
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.inputs.tables.zones import instants
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import DateOrder

# Headers whose publishers stamp the end of each interval: AEMO's, and Austrian meter portals'.
_END_STAMPED = ("settlementdate", "messzeitpunkt")


@dataclass(frozen=True, eq=False)
class Intervals:
    """A table's rows in order of time. `index` is each one's place in the table."""

    table: Table
    index: Ints
    start_s: Ints
    end_s: Ints
    offset_s: Floats


def series_orders(timing: Timing, kind: str, settings: Settings) -> list[DateOrder]:
    """The date orders that fit. A series is regular, so an order that gives it holes or repeats is ruled out."""
    orders = timing.orders()
    if len(orders) == 1:
        return orders

    def irregularity(order: DateOrder) -> int:
        start, end = timing.read(order)
        stamps = start or end
        assert stamps is not None
        time_s = _chronological(stamps, _zone(timing, kind, settings), timing.table.name)[0][
            stamps.usable
        ]
        gaps_s = np.diff(np.sort(time_s))
        return int(((gaps_s == 0) | (gaps_s > DAY_S + HOUR_S)).sum())

    scores = {order: irregularity(order) for order in orders}
    daily = not any(stamps and (stamps.wall_s % DAY_S).any() for stamps in timing.read(orders[0]))
    return orders if daily else [order for order in orders if scores[order] == min(scores.values())]


def read_intervals(
    timing: Timing,
    has_value: Bools,
    kind: str,
    settings: Settings,
    siblings: set[DateOrder],
    reading: Reading,
) -> Intervals:
    table = timing.table
    order_setting = "price_date_order" if kind == "price" else "date_order"
    given = getattr(settings, order_setting) or settings.date_order
    orders = (
        timing.orders(settings.price_date_order)
        if kind == "price" and settings.price_date_order
        else None
    )
    orders = orders or series_orders(timing, kind, settings)
    order = settle_order(timing, orders, siblings, given, order_setting, reading)
    start, end = timing.read(order)
    stamps = start or end
    assert stamps is not None
    zone = _zone(timing, kind, settings)
    if np.isnan(stamps.offset_s[stamps.usable]).any() and zone:
        reading.facts["price_timezone" if kind == "price" else "timezone"] = zone

    usable = stamps.usable
    if usable.sum() <= (has_value & ~usable).sum():
        raise InputError(
            f"{table.cell(timing.header, int(usable.argmin()))} is not a date and time such as 2024-06-30 14:00."
        )
    reading.note(table, has_value & ~usable, "set aside {} with no usable time")
    at_end = not (start and end) and _marks_end(timing, stamps, kind, settings, reading)
    if start and end and getattr(settings, f"{kind}_stamps"):
        reading.notices.append(
            f"{table.name} gives each start and end, so `{kind}_stamps` does not apply to it."
        )
    if timing.counts_hours:
        stamps, at_end = _numbered_hours(stamps, timing.days(order), at_end, zone), False
    time_s, exists = _chronological(stamps, zone, table.name)
    if (mended_s := _without_stray_offsets(stamps, time_s)) is not None:
        reading.note(
            table, mended_s != time_s, "gave {} with a stray UTC offset that of the rows around it"
        )
        time_s = mended_s
    if at_end:
        time_s, exists = _as_ends(stamps, time_s, exists, zone, table.name)
    reading.note(
        table, has_value & usable & ~exists, "set aside {} in the hour that the clock skips"
    )

    reading.note(table, ~has_value & usable & exists, "left out {} with no value")
    if abs(np.sign(np.diff(time_s[usable])).sum()) < usable.sum() / 2:
        doubled = np.not_equal(*instants(stamps, zone, table.name)[:2]) & has_value
        reading.note(
            table,
            doubled,
            "the file is not in order of time, so {} in the doubled hour may be swapped",
        )

    index = np.flatnonzero(usable & exists)
    index = index[np.argsort(time_s[index], kind="stable")]
    edges_s, edge = np.unique(time_s[index], return_inverse=True)
    if start and end:
        length_s = stated_lengths(start, end, time_s, zone, timing, index, has_value, reading)
    elif len(edges_s) < 2:
        raise InputError(
            f"{table.name} has one time only and no end, so it covers no period. Add an end column."
        )
    else:
        length_s = (implied_lengths(-edges_s[::-1])[::-1] if at_end else implied_lengths(edges_s))[
            edge
        ]
    start_s = time_s[index] - length_s * at_end
    keep = has_value[index]
    return Intervals(
        table, index[keep], start_s[keep], (start_s + length_s)[keep], stamps.offset_s[index][keep]
    )


def _zone(timing: Timing, kind: str, settings: Settings) -> str | None:
    given = settings.price_timezone if kind == "price" else None
    return given or timing.zone or settings.timezone


def _marks_end(
    timing: Timing, stamps: Stamps, kind: str, settings: Settings, reading: Reading
) -> bool:
    """Whether a lone time is its interval's end: by the setting, the header, or a run from 00:15 to midnight."""
    setting = f"{kind}_stamps"
    marks = getattr(settings, setting)
    if marks is None:
        wall_s = np.unique(stamps.wall_s[stamps.usable])
        whole_days = (
            len(wall_s) > 2
            and wall_s[0] % DAY_S == wall_s[1] - wall_s[0]
            and wall_s[-1] % DAY_S == 0
        )
        # Whole days of UTC look like that by the local clock.
        whole_days &= not (
            means(timing.header, "local")
            and sum(means(h, "time") for h in timing.table.columns) > 1
        )
        named = (not timing.start and timing.has_end) or (
            timing.counts_hours and _ends_hours(timing)
        )
        marks = (
            "end"
            if named or whole_days or words(timing.header).replace(" ", "") in _END_STAMPED
            else "start"
        )
        hours_could_end = timing.counts_hours and wall_s.min() % DAY_S == HOUR_S
        if not named and (marks == "end" or hours_could_end):
            reading.notices.append(
                f"{timing.table.name}: each time was read as the {marks} of its interval. `{setting}` changes that."
            )
    reading.facts[setting] = marks
    return bool(marks == "end")


def _ends_hours(timing: Timing) -> bool:
    """Whether a column of hours counts from 1, so that each number is the end of its hour."""
    numbers = set(timing.table.columns[timing.header].to_pylist())
    return means(timing.header, "end") or (
        ("24" in numbers or len(numbers) >= 23) and not numbers & {"0", "00"}
    )


def _numbered_hours(stamps: Stamps, days: Stamps, from_one: bool, zone: str | None) -> Stamps:
    """The starts of hours, half hours or quarters that are given by number.

    A day that is numbered through a clock change, such as to 23 or 25, ignores the clock.
    """
    number = (stamps.wall_s - days.wall_s) // HOUR_S - from_one
    highest = number[stamps.usable].max()
    per_hour = next((parts for parts in (1, 2, 4) if highest <= 25 * parts), 12)
    step_s = HOUR_S // per_hour
    wall_s, offset_s = days.wall_s + number * step_s, stamps.offset_s.copy()
    midnights_s, counts = np.unique(days.wall_s[stamps.usable], return_counts=True)
    for midnight_s in (
        midnights_s[(counts == 23 * per_hour) | (counts == 25 * per_hour)] if zone else ()
    ):
        rows = stamps.usable & (days.wall_s == midnight_s)
        if (np.sort(wall_s[rows]) == midnight_s + step_s * np.arange(rows.sum())).all():
            offset_s[rows] = midnight_s - clock.from_wall(np.array([midnight_s]), str(zone))[0][0]
    return replace(stamps, wall_s=wall_s, offset_s=offset_s)


def _chronological(stamps: Stamps, zone: str | None, file: str) -> tuple[Ints, Bools]:
    """Instants, with the rows of the doubled hour told apart by the order in which the file runs."""
    first_s, last_s, exists = instants(stamps, zone, file)
    doubled = np.flatnonzero(first_s != last_s)
    if np.sign(np.diff(first_s[stamps.usable])).sum() < 0:
        doubled = doubled[::-1]
    time_s = first_s.copy()
    for wall_s in np.unique(stamps.wall_s[doubled]):
        rows = doubled[stamps.wall_s[doubled] == wall_s]
        later = rows[(len(rows) + 1) // 2 :]
        time_s[later] = last_s[later]
    return time_s, exists


def _without_stray_offsets(stamps: Stamps, time_s: Ints) -> Ints | None:
    """Mend a short run of rows whose offset differs from both sides, if that stops them repeating other rows."""
    rows = np.flatnonzero(stamps.usable & ~np.isnan(stamps.offset_s))
    opens = run_starts(stamps.offset_s[rows])
    run, offsets_s = np.cumsum(opens) - 1, stamps.offset_s[rows][opens]
    stray = np.zeros(len(offsets_s), dtype=np.bool_)
    stray[1:-1] = (offsets_s[:-2] == offsets_s[2:]) & (np.bincount(run)[1:-1] < 0.01 * len(rows))
    mended_s = time_s.copy()
    mended_s[rows] += np.where(stray, offsets_s - np.roll(offsets_s, 1), 0)[run].astype(np.int64)
    return mended_s if stray.any() and len(np.unique(mended_s)) > len(np.unique(time_s)) else None


def _as_ends(
    stamps: Stamps, time_s: Ints, exists: Bools, zone: str | None, file: str
) -> tuple[Ints, Bools]:
    """Some meters stamp the last interval before a clock change by the old clock. Take what is more regular."""
    by_old_clock_s, by_old_clock = _chronological(
        replace(stamps, wall_s=stamps.wall_s - 1), zone, file
    )

    def distinct(times_s: Ints, real: Bools) -> int:
        return len(np.unique(times_s[real & stamps.usable]))

    if distinct(by_old_clock_s, by_old_clock) > distinct(time_s, exists):
        return by_old_clock_s + 1, by_old_clock
    return time_s, exists
