"""The instants that a series' time stamps stand for, through clock changes and wrong offsets."""

from dataclasses import replace

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Ints, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.inputs.tables.stamps import Stamps
from fleetopt.inputs.tables.table import Table
from fleetopt.inputs.tables.zones import instants

# The hours in the days on which the clock changes.
SHORTEST_DAY_H = 23
_LONGEST_DAY_H = 25
# A run of one offset that holds less than this share of the rows is too short to be a season.
_STRAY_SHARE = 0.01


def chronological(stamps: Stamps, zone: str | None, table: Table) -> tuple[Ints, Bools]:
    """Each row's instant, and whether the clock ever showed its time.

    The rows of the doubled hour are told apart by the order in which the file runs.
    """
    first_s, last_s, exists = instants(stamps, zone, table)
    doubled = np.flatnonzero(first_s != last_s)
    runs_backwards = np.sign(np.diff(first_s[stamps.usable])).sum() < 0
    if runs_backwards:
        doubled = doubled[::-1]
    time_s = first_s.copy()
    for wall_s in np.unique(stamps.wall_s[doubled]):
        rows = doubled[stamps.wall_s[doubled] == wall_s]
        later_half = rows[(len(rows) + 1) // 2 :]
        time_s[later_half] = last_s[later_half]
    return time_s, exists


def numbered_hours(stamps: Stamps, days: Stamps, from_one: bool, zone: str | None) -> Stamps:
    """The starts of hours, half hours, quarters or five minutes that are given by number.

    A day that is numbered through a clock change, such as to 23 or 25, ignores the clock.

    Args:
        stamps: Each row's day, with its number read as the hour.
        days: Each row's day alone.
        from_one: Whether a day's first number is 1, and not 0.
    """
    number = (stamps.wall_s - days.wall_s) // HOUR_S
    if from_one:
        number -= 1
    highest = number[stamps.usable].max()
    per_hour = next((parts for parts in (1, 2, 4) if highest <= _LONGEST_DAY_H * parts), 12)
    step_s = HOUR_S // per_hour
    wall_s = days.wall_s + number * step_s
    if not zone:
        return replace(stamps, wall_s=wall_s)

    offset_s = stamps.offset_s.copy()
    midnights_s, counts = np.unique(days.wall_s[stamps.usable], return_counts=True)
    clock_changes = (counts == SHORTEST_DAY_H * per_hour) | (counts == _LONGEST_DAY_H * per_hour)
    for midnight_s in midnights_s[clock_changes]:
        rows = stamps.usable & (days.wall_s == midnight_s)
        if (np.sort(wall_s[rows]) == midnight_s + step_s * np.arange(rows.sum())).all():
            instant_s, _, _ = clock.from_wall(np.array([midnight_s]), zone)
            offset_s[rows] = midnight_s - instant_s[0]
    return replace(stamps, wall_s=wall_s, offset_s=offset_s)


def without_stray_offsets(stamps: Stamps, time_s: Ints) -> Ints:
    """Mend short runs of an offset that differs from both sides, if fewer rows then repeat."""
    rows = np.flatnonzero(stamps.usable & ~np.isnan(stamps.offset_s))
    opens = run_starts(stamps.offset_s[rows])
    run = np.cumsum(opens) - 1
    run_offset_s = stamps.offset_s[rows][opens]
    is_short = np.bincount(run) < _STRAY_SHARE * len(rows)
    is_stray = np.zeros(len(run_offset_s), dtype=np.bool_)
    is_stray[1:-1] = (run_offset_s[:-2] == run_offset_s[2:]) & is_short[1:-1]
    if not is_stray.any():
        return time_s
    shift_s = np.where(is_stray, run_offset_s - np.roll(run_offset_s, 1), 0)
    mended_s = time_s.copy()
    mended_s[rows] += shift_s[run].astype(np.int64)
    return mended_s if len(np.unique(mended_s)) > len(np.unique(time_s)) else time_s


def as_ends(
    stamps: Stamps, time_s: Ints, exists: Bools, zone: str | None, table: Table
) -> tuple[Ints, Bools]:
    """`time_s` and `exists` from `chronological`, corrected for stamps that end their intervals.

    Some meters stamp the last interval before a clock change by the old clock, which is the one
    that held a second earlier. The reading that gives more distinct times is taken.
    """
    a_second_earlier = replace(stamps, wall_s=stamps.wall_s - 1)
    earlier_s, earlier_exists = chronological(a_second_earlier, zone, table)
    by_old_clock = np.unique(earlier_s[earlier_exists & stamps.usable])
    by_new_clock = np.unique(time_s[exists & stamps.usable])
    if len(by_old_clock) > len(by_new_clock):
        return earlier_s + 1, earlier_exists
    return time_s, exists
