"""The moments at which a vehicle may be plugged in or out, and the chargers that go with a choice.

Without staff those are its arrival and its departure. With staff, there are also moments in their
hours that all vehicles share. A vehicle that is moved off at one leaves a move's time before it, so
whoever comes next can plug in at that moment, or at most a move's time after it.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Bools, Ints, index_and_time, index_then_time, merged, ranges
from fleetopt.common.clock import HOUR_S
from fleetopt.model.chargers import Plugs, Pool
from fleetopt.model.stops import Stops


@dataclass(frozen=True, eq=False)
class Windows:
    """Per stop, from when until when it holds a charger. The two are equal if it has none."""

    start_s: Ints
    end_s: Ints

    @property
    def are_plugged(self) -> Bools:
        return self.end_s > self.start_s

    @classmethod
    def whole(cls, stops: Stops, chosen: Bools) -> "Windows":
        return cls(stops.start_s, np.where(chosen, stops.end_s, stops.start_s))

    def most_at_once(self) -> int:
        start_s = np.sort(self.start_s[self.are_plugged])
        ended = np.searchsorted(np.sort(self.end_s[self.are_plugged]), start_s, side="right")
        return int((np.arange(1, len(start_s) + 1) - ended).max(initial=0))


@dataclass(frozen=True, eq=False)
class Moments:
    """Each stop's moments in order, from its arrival to its departure. None if it cannot charge.

    Attributes:
        first: Stop `i` has the moments from `first[i]` up to `first[i + 1]`.
        crowd: Per moment, how many crowds lie before it. A crowd is a time at which a vehicle has
            come since the last one left, and so the only kind at which chargers can run out.
    """

    first: Ints
    time_s: Ints
    crowd: Ints

    @classmethod
    def of(cls, stops: Stops, pool: Pool, apart_s: int) -> "Moments":
        """`apart_s` is about how far apart the moments in the staff's hours are."""
        stop = np.flatnonzero(can_charge(stops))
        shared_s = _shared_s(pool, apart_s)
        # A move that would leave no time at the charger, or none away from it, is of no use.
        which, shared = ranges(
            np.searchsorted(shared_s, stops.start_s[stop] + 2 * pool.move_s, side="right"),
            np.searchsorted(shared_s, stops.end_s[stop] - 2 * pool.move_s),
        )
        own_stop, time_s = index_and_time(
            merged(
                index_then_time(stop, stops.start_s[stop]),
                index_then_time(stop[which], shared_s[shared]),
                index_then_time(stop, stops.end_s[stop]),
            )
        )
        opening_s = merged(stops.start_s[stop], shared_s)
        closing_s = merged(stops.end_s[stop], shared_s)
        last_before = np.searchsorted(opening_s, closing_s) - 1
        crowds_s = opening_s[np.unique(last_before[last_before >= 0])]
        first = np.searchsorted(own_stop, np.arange(len(stops) + 1))
        return cls(first, time_s, np.searchsorted(crowds_s, time_s))

    @property
    def crowds(self) -> int:
        return int(self.crowd.max(initial=0))


def can_charge(stops: Stops) -> Bools:
    return (stops.charger_kw > 0) & (stops.end_s > stops.start_s)


def _shared_s(pool: Pool, apart_s: int) -> Ints:
    first_s = pool.opens_s + pool.move_s
    last_s = pool.closes_s - pool.move_s
    gaps = np.ceil((last_s - first_s) / max(apart_s, 4 * pool.move_s, HOUR_S / 4)).astype(np.int64)
    shift, gap = ranges(0 * gaps, np.where(last_s >= first_s, gaps + 1, 0))
    # Staff keep to whole minutes, but for the two ends of their hours.
    later_s = (last_s - first_s)[shift] * gap // np.maximum(gaps[shift], 1)
    return np.asarray(first_s[shift] + np.where(gap == gaps[shift], later_s, later_s // 60 * 60))


def with_chargers(stops: Stops, pool: Pool, windows: Windows) -> Plugs:
    """Give each window a charger, and leave time for the moves. No more may overlap than it has."""
    stop = np.flatnonzero(windows.are_plugged)
    in_s = windows.start_s[stop].copy()
    is_moved_in = in_s > stops.start_s[stop]
    is_moved_out = windows.end_s[stop] < stops.end_s[stop]
    out_s = windows.end_s[stop] - is_moved_out * pool.move_s
    charger = np.zeros(len(stop), dtype=np.int64)
    # Each charger with when its window ends, and when its vehicle is really gone.
    free = [(0, 0, number) for number in range(min(pool.chargers, len(stop)))]
    for row in np.lexsort((is_moved_in, in_s)).tolist():
        _, gone_s, charger[row] = heapq.heappop(free)
        if is_moved_in[row]:
            in_s[row] = max(in_s[row], gone_s + pool.move_s)
        heapq.heappush(free, (int(windows.end_s[stop[row]]), int(out_s[row]), int(charger[row])))
    return Plugs(stop, charger, in_s, out_s)


def with_fewer_moves(stops: Stops, pool: Pool, plugs: Plugs) -> Plugs:
    """The plug plan without the moves that free a charger for nobody."""
    in_s = plugs.plug_in_s.copy()
    out_s = plugs.plug_out_s.copy()
    arrives_s = stops.start_s[plugs.stop]
    leaves_s = stops.end_s[plugs.stop]
    order = np.lexsort((in_s, plugs.charger)).tolist()
    for before, row, after in zip([None, *order], order, [*order[1:], None], strict=False):
        free_from_s = 0
        if before is not None and plugs.charger[before] == plugs.charger[row]:
            free_from_s = out_s[before] + pool.move_s * (out_s[before] < leaves_s[before])
        if arrives_s[row] >= free_from_s:
            in_s[row] = arrives_s[row]
        free_until_s = leaves_s[row]
        if after is not None and plugs.charger[after] == plugs.charger[row]:
            free_until_s = in_s[after] - pool.move_s * (in_s[after] > arrives_s[after])
        if leaves_s[row] <= free_until_s:
            out_s[row] = leaves_s[row]
    return Plugs(plugs.stop, plugs.charger, in_s, out_s)


def windows_of(stops: Stops, plugs: Plugs) -> Windows:
    start_s = stops.start_s.copy()
    end_s = stops.start_s.copy()
    start_s[plugs.stop] = plugs.plug_in_s
    end_s[plugs.stop] = plugs.plug_out_s
    return Windows(start_s, end_s)
