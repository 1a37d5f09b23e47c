"""How long each interval of a series lasts: as its end says, or as the rows around it imply."""

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Floats, Ints, run_starts
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.columns import Reading
from fleetopt.inputs.tables.stamps import Stamps
from fleetopt.inputs.tables.timing import Timing
from fleetopt.inputs.tables.zones import instants

# Days and months differ in length. From about a day up, a gap is regular while it is less than so
# many times the one before.
_ABOUT_A_DAY_S = 0.9 * DAY_S
_CALENDAR_STRETCH = 1.15
# A clock change can confuse the times this far from it.
_CLOCK_CHANGE_REACH_S = 2 * HOUR_S
# Up to this length, what a row lasts on the clock is usually right, even around a clock change.
_SHORT_ROW_S = 2 * HOUR_S
_MINUTE_S = 60
_FEW_SLIPS = 3
_LEAST_SHARE_OF_STEPS = 0.1


def implied_lengths(edges_s: Ints, energies: Floats | None = None) -> Ints:
    """The seconds that intervals last, from two or more distinct starts in order.

    Each lasts until the next. But a gap that is like neither of its neighbours holds a hole, as do
    a few long gaps among short ones. The interval is then no longer than the last regular one.

    Args:
        energies: Those of the intervals, if the values are energies. They tell of the lengths.
    """
    gap_s = np.diff(edges_s)
    # The first and the last gap have one neighbour, which stands for both.
    padded_s = np.pad(gap_s, 1, mode="reflect")
    before_s = padded_s[:-2]
    after_s = padded_s[2:]
    by_calendar = (before_s > _ABOUT_A_DAY_S) & (gap_s < _CALENDAR_STRETCH * before_s)
    regular = (gap_s == before_s) | (gap_s == after_s) | by_calendar
    regular &= ~_rows_are_missing(gap_s, regular, energies)
    last_regular = np.maximum.accumulate(np.where(regular, np.arange(len(gap_s)), -1))
    first_regular_s = gap_s[regular.argmax()] if regular.any() else gap_s.min()
    usual_s = np.where(last_regular >= 0, gap_s[last_regular], first_regular_s)
    length_s = np.minimum(gap_s, usual_s)
    return np.append(length_s, length_s[-1])


def _rows_are_missing(gap_s: Ints, regular: Bools, energies: Floats | None) -> Bools:
    """Which gaps are several of the series' shortest step because rows are missing.

    A series does change its step, but then for whole days, or for all that it has before or after.
    An energy then grows with its interval.
    """
    missing = np.zeros(len(gap_s), dtype=np.bool_)
    shortest_s = gap_s[regular].min() if regular.any() else 0
    is_shortest = gap_s == shortest_s
    # A few extra rows between the usual ones do not make a step of their own.
    if is_shortest.mean() < _LEAST_SHARE_OF_STEPS:
        return missing
    run = np.cumsum(run_starts(gap_s)) - 1
    run_s = np.bincount(run, weights=gap_s)[run]
    at_an_end = (run == 0) | (run == run[-1])
    for step_s in np.unique(gap_s[regular & ~is_shortest & (gap_s % shortest_s == 0)]):
        rows = gap_s == step_s
        for_days = (run_s[rows] >= _ABOUT_A_DAY_S).any()
        is_a_step = for_days or (at_an_end & (run_s > gap_s[is_shortest].sum()))[rows].any()
        if energies is not None and (for_days or at_an_end[rows].any()):
            usual = np.abs(np.nan_to_num(energies[:-1]))
            if usual[is_shortest].any():
                growth = usual[rows].mean() / usual[is_shortest].mean()
                # Seasons differ too, so it takes more to overrule a step that lasts for days.
                is_a_step = growth > (step_s / shortest_s) ** (0.25 if for_days else 0.5)
        missing |= rows & (not is_a_step)
    return missing


def totals_among(start_s: Ints, end_s: Ints) -> Bools:
    """Which rows sum up others: they last for hours longer than a row that they begin with."""
    length_s = end_s - start_s
    has_length = length_s > 0
    if not has_length.any():
        return has_length
    starts_s, which = np.unique(start_s, return_inverse=True)
    shortest_s = np.full(len(starts_s), np.iinfo(np.int64).max)
    np.minimum.at(shortest_s, which[has_length], length_s[has_length])
    # A month's total may begin before the first of its parts.
    is_usual = has_length & (length_s <= np.median(length_s[has_length]))
    first = start_s[is_usual].argmin()
    holds_first = (start_s <= start_s[is_usual][first]) & (end_s >= end_s[is_usual][first])
    part_s = np.where(holds_first, length_s[is_usual][first], shortest_s[which])
    return np.asarray(length_s - _SHORT_ROW_S > part_s)


def stated_lengths(
    start: Stamps,
    end: Stamps,
    time_s: Ints,
    zone: str | None,
    timing: Timing,
    index: Ints,
    has_value: Bools,
    reading: Reading,
) -> Ints:
    """The seconds that the end column gives, mended where they contradict the next row's start.

    Args:
        time_s: Per row of the table, the instant of its start.
        index: The rows to give lengths for, in order of time.
        has_value: Per row of the table. Faults in the rows without one are not told.
    """
    table = timing.table
    end_header = timing.end or timing.header
    end_s, _, _ = instants(end, zone, table)
    on_clock_s = end.wall_s - start.wall_s
    lacks_offset = np.isnan(end.offset_s) | np.isnan(start.offset_s)
    stated_s = np.where(lacks_offset & (on_clock_s <= _SHORT_ROW_S), on_clock_s, end_s - time_s)
    length_s = _with_last_moment(np.where(end.usable, stated_s, 0)[index])

    edges_s, edge = np.unique(time_s[index], return_inverse=True)
    to_next_s = np.append(np.diff(edges_s), np.iinfo(np.int64).max)[edge]
    to_tell = ~_near_clock_change(time_s[index], zone) & has_value[index]
    far_too_long = (length_s - HOUR_S > to_next_s) & to_tell
    if far_too_long.any():
        cell = table.cell(end_header, index[far_too_long.argmax()])
        raise InputError(f"{cell} ends after the next row starts. Correct the times.")

    wrong = (length_s <= 0) | (length_s > to_next_s)
    if not wrong.any():
        return length_s
    if len(edges_s) < 2:
        raise InputError(f"{table.cell(end_header, index[0])} is not after its start. Correct it.")
    if (wrong & to_tell).sum() > max(len(index) / 2, _FEW_SLIPS):
        cell = table.cell(end_header, index[(wrong & to_tell).argmax()])
        raise InputError(
            f"{cell} does not fit its start in {quoted(timing.header)}, and nor do most ends. "
            "Name the columns that belong together in `columns`."
        )
    mended = np.isin(np.arange(len(table)), index[wrong & to_tell])
    what = "the end of {} did not fit, and was taken from the rows around it"
    reading.note(table, mended, "interval_ends_mended", what)
    return np.where(wrong, implied_lengths(edges_s)[edge], length_s)


def _with_last_moment(length_s: Ints) -> Ints:
    """An end such as 00:59:59 or 00:14 names the interval's last second or minute."""
    a_second_short = (length_s + 1) % _MINUTE_S == 0
    a_minute_short = (length_s + _MINUTE_S) % (5 * _MINUTE_S) == 0
    inclusive = (length_s > 0) & (a_second_short | a_minute_short)
    return np.where(inclusive, (length_s // _MINUTE_S + 1) * _MINUTE_S, length_s)


def _near_clock_change(time_s: Ints, zone: str | None) -> Bools:
    if not zone:
        return np.zeros(len(time_s), dtype=np.bool_)
    before_s = time_s - _CLOCK_CHANGE_REACH_S
    after_s = time_s + _CLOCK_CHANGE_REACH_S
    on_clock_s = clock.to_wall(after_s, zone) - clock.to_wall(before_s, zone)
    return np.asarray(on_clock_s != after_s - before_s)
