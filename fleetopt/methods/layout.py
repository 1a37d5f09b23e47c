"""Lay each slot's energy out in time, so that a limit on power holds at every instant.

A vehicle gets constant power for as long as it is present in the slot. Where that passes the limit,
the slot is cut into pieces at its arrivals and departures, and energy moves from overfull pieces to
others along augmenting paths: a small maximum flow. If some overfull pieces are left with no way
out, no layout exists, and their edges are where the solver's slots have to be cut.

A job is one vehicle's energy in one such crowded slot. It may use the pieces from its `first` up to
its `end`, at no more than its `most_kw`.
"""

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints, merged, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.common.compiled import inner_loop, kernel
from fleetopt.methods.allocation import Allocation
from fleetopt.methods.arcs import NO_PIECE, Arcs, Pieces
from fleetopt.methods.slots import Slots
from fleetopt.model.schedule import Schedule

# An excess this small is a solver's rounding. It is shaved off rather than moved.
_NOISE_KWH = 2e-7
_NOISE_KW = 1e-9
# Less than this is not worth a move, which makes sure that the moves come to an end.
_NOTHING_KWH = 1e-12
# Neighbouring pieces whose powers are this close make one row of the schedule.
_SAME_KW = 1e-11


def lay_out(slots: Slots, allocation: Allocation, limit_kw: Floats) -> tuple[Schedule, Ints]:
    """A schedule that draws each arc's energy within `limit_kw`, the fleet's most power per slot.

    Returns:
        The schedule, and the times at which slots must be cut for it to exist. Where there are such
        times, the schedule still keeps the limit, by leaving some energy out.
    """
    stops = slots.problem.stops
    slot = slots.arcs.slot_of(allocation.arc)
    stop = slots.arcs.stop[allocation.arc].astype(np.int64)
    start_s, end_s = slots.times_s(allocation.arc)
    most_kw = stops.charger_kw[stop]
    if (pieces := slots.arcs.pieces) is not None:
        most_kw = _most_kwh_at_cabinets(slots.arcs, pieces, allocation) * HOUR_S / (end_s - start_s)
    power_kw = np.minimum(allocation.energy_kwh * HOUR_S / (end_s - start_s), most_kw)
    crowded = (np.bincount(slot, power_kw, len(slots)) > limit_kw + _NOISE_KW)[slot]
    if not crowded.any():
        return Schedule.from_pieces(stops, stop, start_s, end_s, power_kw), slot[:0]

    edges_s = merged(start_s[crowded], end_s[crowded])
    piece_slot = np.searchsorted(slots.edges_s, edges_s[:-1], side="right") - 1
    job_stop = stop[crowded]
    job, from_edge, to_edge, shared_kw, is_cut = _share_out(
        first_job=np.append(np.flatnonzero(run_starts(slot[crowded])), len(job_stop)),
        first=np.searchsorted(edges_s, start_s[crowded]),
        end=np.searchsorted(edges_s, end_s[crowded]),
        power_kw=power_kw[crowded],
        most_kw=most_kw[crowded],
        hours=np.diff(edges_s) / HOUR_S,
        limit_kw=limit_kw[piece_slot],
    )
    schedule = Schedule.from_pieces(
        stops,
        np.append(stop[~crowded], job_stop[job]),
        np.append(start_s[~crowded], edges_s[from_edge]),
        np.append(end_s[~crowded], edges_s[to_edge]),
        np.append(power_kw[~crowded], shared_kw),
    )
    return schedule, edges_s[is_cut]


def _most_kwh_at_cabinets(arcs: Arcs, pieces: Pieces, allocation: Allocation) -> Floats:
    """Per arc that is drawn on, its energy with an even part of what its cabinet has to spare."""
    most_kwh = arcs.most_kwh[allocation.arc]
    shared = np.flatnonzero(pieces.of_arc[allocation.arc] != NO_PIECE)
    piece = pieces.of_arc[allocation.arc[shared]]
    filled_by_kw = pieces.filled_by_kw[allocation.arc[shared]]
    hours = allocation.energy_kwh[shared] / filled_by_kw
    spare_hours = pieces.hours[piece] - np.bincount(piece, hours)[piece]
    hours += spare_hours / np.bincount(piece)[piece]
    most_kwh[shared] = np.clip(hours * filled_by_kw, 0, most_kwh[shared])
    return most_kwh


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
    """Reshape the crowded slots.

    `first_job` is per crowded slot, `hours` and `limit_kw` are per piece, and the rest is per job.

    Returns:
        The job, the two edges and the power of each stretch of charging; and per edge, whether its
        slot must be cut there.
    """
    most_rows = 0
    for job in range(len(first)):
        most_rows += end[job] - first[job]
    row_job = np.empty(most_rows, np.int64)
    row_from = np.empty(most_rows, np.int64)
    row_to = np.empty(most_rows, np.int64)
    row_kw = np.empty(most_rows)
    rows = 0
    is_cut = np.zeros(len(hours) + 1, np.bool_)
    for slot in range(len(first_job) - 1):
        # The slot has the pieces from `low` up to `high`. Its own arrays count them from `low`.
        low = len(hours)
        high = 0
        for job in range(first_job[slot], first_job[slot + 1]):
            low = min(low, first[job])
            high = max(high, end[job])
        jobs = first_job[slot + 1] - first_job[slot]
        own_hours = hours[low:high]
        own_most_kw = most_kw[first_job[slot] :]
        own_first = np.empty(jobs, np.int64)
        own_end = np.empty(jobs, np.int64)
        energy_kwh = np.zeros((jobs, high - low))
        excess_kwh = np.empty(high - low)
        for piece in range(low, high):
            excess_kwh[piece - low] = -limit_kw[piece] * hours[piece]
        for index, job in enumerate(range(first_job[slot], first_job[slot + 1])):
            own_first[index] = first[job] - low
            own_end[index] = end[job] - low
            for piece in range(first[job], end[job]):
                energy_kwh[index, piece - low] = power_kw[job] * hours[piece]
                excess_kwh[piece - low] += power_kw[job] * hours[piece]

        _move_directly(energy_kwh, excess_kwh, own_hours, own_first, own_end, own_most_kw)
        trapped = _move_along_paths(
            energy_kwh, excess_kwh, own_hours, own_first, own_end, own_most_kw
        )
        _mark_cuts(is_cut[low:], excess_kwh, trapped)

        for index, job in enumerate(range(first_job[slot], first_job[slot + 1])):
            for piece in range(first[job], end[job]):
                drawn_kw = energy_kwh[index, piece - low] / hours[piece]
                if excess_kwh[piece - low] > 0:
                    excess_kw = excess_kwh[piece - low] / hours[piece]
                    drawn_kw *= limit_kw[piece] / (limit_kw[piece] + excess_kw)
                if piece == first[job] or abs(drawn_kw - row_kw[rows - 1]) > _SAME_KW:
                    row_job[rows] = job
                    row_from[rows] = piece
                    row_kw[rows] = drawn_kw
                    rows += 1
                row_to[rows - 1] = piece + 1
    return row_job[:rows], row_from[:rows], row_to[:rows], row_kw[:rows], is_cut


@inner_loop
def _mark_cuts(is_cut: Bools, excess_kwh: Floats, trapped: Bools) -> None:
    """If a slot still has an excess, mark the edges at which its trapped pieces begin and end."""
    pieces = len(excess_kwh)
    left_kwh = 0.0
    for piece in range(pieces):
        left_kwh += max(excess_kwh[piece], 0.0)
    if left_kwh > _NOISE_KWH:
        for edge in range(pieces + 1):
            trapped_before = edge > 0 and trapped[edge - 1]
            trapped_after = edge < pieces and trapped[edge]
            is_cut[edge] |= trapped_before != trapped_after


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
    """Shift the rest through chains of vehicles.

    Returns, per piece, whether it is trapped: an excess can get to it, but from there to no room.
    """
    came_from = np.empty(len(hours), np.int64)
    came_by = np.empty(len(hours), np.int64)
    queue = np.empty(len(hours), np.int64)
    while True:
        # Search breadth first from the overfull pieces for one with room.
        reached = np.zeros(len(hours), np.bool_)
        tried = np.zeros(len(first), np.bool_)
        done = 0
        queued = 0
        goal = -1
        for piece in range(len(hours)):
            if excess_kwh[piece] > _NOTHING_KWH:
                reached[piece] = True
                came_from[piece] = -1
                queue[queued] = piece
                queued += 1
        while done < queued and goal < 0:
            piece = queue[done]
            done += 1
            for job in range(len(first)):
                if goal >= 0 or tried[job] or energy_kwh[job, piece] <= _NOTHING_KWH:
                    continue
                tried[job] = True
                for to in range(first[job], end[job]):
                    if reached[to]:
                        continue
                    if most_kw[job] * hours[to] - energy_kwh[job, to] > _NOTHING_KWH:
                        reached[to] = True
                        came_from[to] = piece
                        came_by[to] = job
                        queue[queued] = to
                        queued += 1
                        if excess_kwh[to] < -_NOTHING_KWH:
                            goal = to
        if goal < 0:
            return reached

        # Walk the chain back twice: to find what it can take, and to move that.
        moved_kwh = -excess_kwh[goal]
        piece = goal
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
