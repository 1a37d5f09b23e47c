"""How long each interval of a series lasts: as its end says, or as the rows around it imply."""

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Ints
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.columns import Reading
from fleetopt.inputs.tables.stamps import Stamps
from fleetopt.inputs.tables.timing import Timing
from fleetopt.inputs.tables.zones import instants


def implied_lengths(edges_s: Ints) -> Ints:
    """Each interval lasts until the next, unless that gap is longer than those on both sides: then it is a hole."""
    gap_s = np.diff(edges_s)
    before_s, after_s = np.append(gap_s[:1], gap_s[:-1]), np.append(gap_s[1:], gap_s[-1:])
    if len(gap_s) > 1:
        before_s[0], after_s[-1] = gap_s[1], gap_s[-2]
    regular = (
        (gap_s == before_s)
        | (gap_s == after_s)
        | ((before_s > 0.9 * DAY_S) & (gap_s < 1.15 * before_s))
    )
    last_regular = np.maximum.accumulate(np.where(regular, np.arange(len(gap_s)), -1))
    usual_s = np.where(
        last_regular >= 0,
        gap_s[last_regular],
        gap_s[regular.argmax()] if regular.any() else gap_s.min(),
    )
    length_s = np.minimum(gap_s, usual_s)
    return np.append(length_s, length_s[-1])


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
    """The lengths that the end column gives, mended where they contradict the next row's start."""
    table = timing.table
    end_s = instants(end, zone, table.name)[0]
    # Wall-clock ends mislead around a clock change, but a short row's length on the clock is usually right.
    on_clock_s = end.wall_s - start.wall_s
    by_clock = (np.isnan(end.offset_s) | np.isnan(start.offset_s)) & (on_clock_s <= 2 * HOUR_S)
    length_s = np.where(end.usable, np.where(by_clock, on_clock_s, end_s - time_s), 0)[index]
    edges_s, edge = np.unique(time_s[index], return_inverse=True)
    gap_s = np.append(np.diff(edges_s), np.iinfo(np.int64).max)[edge]

    inclusive = (length_s > 0) & ((length_s % 60 == 59) | (length_s % 300 == 240))
    length_s = np.where(inclusive, (length_s // 60 + 1) * 60, length_s)
    near_change = np.zeros(len(index), dtype=np.bool_)
    if zone:
        offsets_s = [
            clock.to_wall(time_s[index] + step_s, zone) - step_s
            for step_s in (-2 * HOUR_S, 2 * HOUR_S)
        ]
        near_change = offsets_s[0] != offsets_s[1]
    wrong = (length_s <= 0) | (length_s > gap_s)
    if (far := length_s - HOUR_S > gap_s).any() and (far & ~near_change & has_value[index]).any():
        row = index[(far & ~near_change & has_value[index]).argmax()]
        raise InputError(
            f"{table.cell(timing.end or timing.header, row)} ends after the next row starts. Correct the times."
        )
    if wrong.any():
        if len(edges_s) < 2:
            raise InputError(
                f"{table.cell(timing.end or timing.header, index[0])} is not after its start. Correct it."
            )
        length_s = np.where(wrong, implied_lengths(edges_s)[edge], length_s)
        mended = np.isin(np.arange(len(table)), index[wrong & ~near_change]) & has_value
        reading.note(
            table, mended, "the end of {} did not fit, and was taken from the rows around it"
        )
    return length_s
