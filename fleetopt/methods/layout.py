"""Lay each slot's energy out in time, so that a limit on power holds at every instant.

A vehicle gets constant power for as long as it is present in the slot. Where that passes the limit, the slot
is cut into pieces at its arrivals and departures, and energy moves from overfull pieces to others along
augmenting paths: a small maximum flow. If some overfull pieces are left with no way out, no layout exists,
and their edges are where the solver's slots have to be cut.
"""

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints, merged, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.common.compiled import kernel
from fleetopt.methods.allocation import Allocation
from fleetopt.methods.slots import Slots
from fleetopt.model.schedule import Schedule

# An excess this small is a solver's rounding. It is shaved off rather than moved.
_NOISE_KWH = 2e-7
_NOTHING_KWH = 1e-12


def lay_out(slots: Slots, allocation: Allocation, limit_kw: Floats) -> tuple[Schedule, Ints]:
    """A schedule that draws each arc's energy, and the times at which slots must be cut for it to exist.

    Where there are such times, the schedule still keeps the limit, by leaving some energy out.
    """
    stops = slots.problem.stops
    slot, stop = (
        slots.arcs.slot_of(allocation.arc),
        slots.arcs.stop[allocation.arc].astype(np.int64),
    )
    start_s = np.maximum(stops.start_s[stop], slots.edges_s[slot])
    end_s = np.minimum(stops.end_s[stop], slots.edges_s[slot + 1])
    power_kw = np.minimum(
        allocation.energy_kwh * HOUR_S / (end_s - start_s), stops.charger_kw[stop]
    )
    crowded = (np.bincount(slot, power_kw, len(slots)) > limit_kw + 1e-9)[slot]
    if not crowded.any():
        return Schedule.from_pieces(stops, stop, start_s, end_s, power_kw), slot[:0]

    edges_s = merged(start_s[crowded], end_s[crowded])
    first, end = (
        np.searchsorted(edges_s, start_s[crowded]),
        np.searchsorted(edges_s, end_s[crowded]),
    )
    first_job = np.append(np.flatnonzero(run_starts(slot[crowded])), len(first))
    piece_limit_kw = limit_kw[np.searchsorted(slots.edges_s, edges_s[:-1], side="right") - 1]
    job, from_edge, to_edge, shared_kw, is_cut = _share_out(
        first_job,
        first,
        end,
        power_kw[crowded],
        stops.charger_kw[stop[crowded]],
        np.diff(edges_s) / HOUR_S,
        piece_limit_kw,
    )
    reshaped = stop[crowded][job], edges_s[from_edge], edges_s[to_edge], shared_kw
    pieces = (
        np.append(old[~crowded], new)
        for old, new in zip((stop, start_s, end_s, power_kw), reshaped, strict=True)
    )
    return Schedule.from_pieces(stops, *pieces), edges_s[is_cut]


@kernel
def _share_out(
    first_job: Ints,
    first: Ints,
    end: Ints,
    power_kw: Floats,
    most_kw: Floats,
    hours: Floats,
    limit_kw: Floats,
) -> tuple[Ints, Ints, Ints, Floats, Bools]:
    """Reshape the crowded slots. A job is a vehicle's energy in one, over the pieces from `first` to `end`."""
    rows, room = 0, 0
    for job in range(len(first)):
        room += end[job] - first[job]
    row_job, row_from, row_to = (
        np.empty(room, np.int64),
        np.empty(room, np.int64),
        np.empty(room, np.int64),
    )
    row_kw, is_cut = np.empty(room), np.zeros(len(hours) + 1, np.bool_)
    for slot in range(len(first_job) - 1):
        low, high, jobs = len(hours), 0, first_job[slot + 1] - first_job[slot]
        for job in range(first_job[slot], first_job[slot + 1]):
            low, high = min(low, first[job]), max(high, end[job])
        own_first, own_end = np.empty(jobs, np.int64), np.empty(jobs, np.int64)
        energy_kwh, excess_kwh = np.zeros((jobs, high - low)), np.empty(high - low)
        for piece in range(low, high):
            excess_kwh[piece - low] = -limit_kw[piece] * hours[piece]
        for index, job in enumerate(range(first_job[slot], first_job[slot + 1])):
            own_first[index], own_end[index] = first[job] - low, end[job] - low
            for piece in range(first[job], end[job]):
                energy_kwh[index, piece - low] = power_kw[job] * hours[piece]
                excess_kwh[piece - low] += power_kw[job] * hours[piece]

        _move_directly(
            energy_kwh, excess_kwh, hours[low:high], own_first, own_end, most_kw[first_job[slot] :]
        )
        trapped = _move_along_paths(
            energy_kwh, excess_kwh, hours[low:high], own_first, own_end, most_kw[first_job[slot] :]
        )
        left_kwh = 0.0
        for piece in range(high - low):
            left_kwh += max(excess_kwh[piece], 0.0)
        for edge in range(high - low + 1 if left_kwh > _NOISE_KWH else 0):
            is_cut[low + edge] |= (edge > 0 and trapped[edge - 1]) != (
                edge < high - low and trapped[edge]
            )

        for index, job in enumerate(range(first_job[slot], first_job[slot + 1])):
            for piece in range(first[job], end[job]):
                drawn_kw = energy_kwh[index, piece - low] / hours[piece]
                if excess_kwh[piece - low] > 0:
                    drawn_kw *= limit_kw[piece] / (
                        limit_kw[piece] + excess_kwh[piece - low] / hours[piece]
                    )
                if piece == first[job] or abs(drawn_kw - row_kw[rows - 1]) > 1e-11:
                    row_job[rows], row_from[rows], row_kw[rows] = job, piece, drawn_kw
                    rows += 1
                row_to[rows - 1] = piece + 1
    return row_job[:rows], row_from[:rows], row_to[:rows], row_kw[:rows], is_cut


@kernel
def _move_directly(
    energy_kwh: Floats, excess_kwh: Floats, hours: Floats, first: Ints, end: Ints, most_kw: Floats
) -> None:
    """Let each vehicle shift what it can from overfull pieces to pieces with room."""
    for job in range(len(first)):
        to = first[job]
        for piece in range(first[job], end[job]):
            while to < end[job] and min(excess_kwh[piece], energy_kwh[job, piece]) > _NOTHING_KWH:
                room_kwh = min(-excess_kwh[to], most_kw[job] * hours[to] - energy_kwh[job, to])
                if room_kwh <= _NOTHING_KWH:
                    to += 1
                    continue
                moved_kwh = min(room_kwh, excess_kwh[piece], energy_kwh[job, piece])
                energy_kwh[job, piece] -= moved_kwh
                energy_kwh[job, to] += moved_kwh
                excess_kwh[piece] -= moved_kwh
                excess_kwh[to] += moved_kwh


@kernel
def _move_along_paths(
    energy_kwh: Floats, excess_kwh: Floats, hours: Floats, first: Ints, end: Ints, most_kw: Floats
) -> Bools:
    """Shift the rest through chains of vehicles. Returns the pieces that the excess cannot get out of."""
    came_from, came_by, queue = (
        np.empty(len(hours), np.int64),
        np.empty(len(hours), np.int64),
        np.empty(len(hours), np.int64),
    )
    while True:
        reached, tried = np.zeros(len(hours), np.bool_), np.zeros(len(first), np.bool_)
        done, queued, goal = 0, 0, -1
        for piece in range(len(hours)):
            if excess_kwh[piece] > _NOTHING_KWH:
                reached[piece], came_from[piece], queue[queued] = True, -1, piece
                queued += 1
        while done < queued and goal < 0:
            piece = queue[done]
            done += 1
            for job in range(len(first)):
                if goal >= 0 or tried[job] or energy_kwh[job, piece] <= _NOTHING_KWH:
                    continue
                tried[job] = True
                for to in range(first[job], end[job]):
                    if (
                        not reached[to]
                        and most_kw[job] * hours[to] - energy_kwh[job, to] > _NOTHING_KWH
                    ):
                        reached[to], came_from[to], came_by[to] = True, piece, job
                        queue[queued] = to
                        queued += 1
                        if excess_kwh[to] < -_NOTHING_KWH:
                            goal = to
        if goal < 0:
            return reached

        moved_kwh, piece = -excess_kwh[goal], goal
        while came_from[piece] >= 0:
            job = came_by[piece]
            room_kwh = most_kw[job] * hours[piece] - energy_kwh[job, piece]
            piece = came_from[piece]
            moved_kwh = min(moved_kwh, room_kwh, energy_kwh[job, piece])
        moved_kwh = min(moved_kwh, excess_kwh[piece])
        excess_kwh[piece] -= moved_kwh
        excess_kwh[goal] += moved_kwh
        while came_from[goal] >= 0:
            energy_kwh[came_by[goal], goal] += moved_kwh
            energy_kwh[came_by[goal], came_from[goal]] -= moved_kwh
            goal = came_from[goal]
