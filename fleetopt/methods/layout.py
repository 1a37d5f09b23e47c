"""Lay each slot's energy out in time, so that a limit on power holds at every instant.

A vehicle gets constant power for as long as it is present in the slot. Where that passes the limit, the slot
is cut into pieces at its arrivals and departures, and energy moves from overfull pieces to others along
augmenting paths: a small maximum flow. If some overfull pieces are left with no way out, no layout exists,
and their edges are where the solver's slots have to be cut.
"""

import numpy as np

from fleetopt.methods.slots import Slots
from fleetopt.model.arrays import Bools, Floats, Indices, Ints
from fleetopt.model.compiled import kernel
from fleetopt.model.schedule import Schedule

# An excess this small is a solver's rounding. It is shaved off rather than moved.
_NOISE_KWH = 2e-7
_NOTHING_KWH = 1e-12


def lay_out(slots: Slots, energy_kwh: Floats, limit_kw: Floats) -> tuple[Schedule, Ints]:
    """A schedule that draws each arc's energy, and the times at which slots must be cut for it to exist.

    Where there are such times, the schedule still keeps the limit, by leaving some energy out.
    """
    stops, arcs = slots.problem.stops, slots.arcs
    stop, start_s, end_s, power_kw, cuts_s = _lay_out(
        slots.edges_s,
        limit_kw,
        arcs.first,
        arcs.stop,
        energy_kwh,
        stops.start_s,
        stops.end_s,
        stops.charger_kw,
    )
    return Schedule.from_pieces(stops, stop, start_s, end_s, power_kw), cuts_s


@kernel
def _lay_out(
    edges_s: Ints,
    limit_kw: Floats,
    first_arc: Ints,
    arc_stop: Indices,
    energy_kwh: Floats,
    start_s: Ints,
    end_s: Ints,
    charger_kw: Floats,
) -> tuple[Ints, Ints, Ints, Floats, Ints]:
    rows = [(0, 0, 0, 0.0) for _ in range(0)]
    cuts_s = [0 for _ in range(0)]
    for slot in range(len(limit_kw)):
        first_row = len(rows)
        total_kw = 0.0
        for arc in range(first_arc[slot], first_arc[slot + 1]):
            if energy_kwh[arc] > _NOTHING_KWH:
                stop = int(arc_stop[arc]) + 0
                from_s, to_s = max(start_s[stop], edges_s[slot]), min(end_s[stop], edges_s[slot + 1])
                power_kw = min(energy_kwh[arc] * 3600 / (to_s - from_s), charger_kw[stop])
                rows.append((stop, from_s, to_s, power_kw))
                total_kw += power_kw
        if total_kw > limit_kw[slot] + 1e-9:
            crowded = rows[first_row:]
            del rows[first_row:]
            _share_out(crowded, charger_kw, limit_kw[slot], rows, cuts_s)
    return (
        np.array([row[0] for row in rows], dtype=np.int64),
        np.array([row[1] for row in rows], dtype=np.int64),
        np.array([row[2] for row in rows], dtype=np.int64),
        np.array([row[3] for row in rows], dtype=np.float64),
        np.array(cuts_s, dtype=np.int64),
    )


Row = tuple[int, int, int, float]


@kernel
def _share_out(
    crowded: list[Row], charger_kw: Floats, limit_kw: float, rows: list[Row], cuts_s: list[int]
) -> None:
    """Append the rows of one slot, reshaped to keep the limit."""
    from_s, to_s = np.array([row[1] for row in crowded]), np.array([row[2] for row in crowded])
    edges_s = np.unique(np.concatenate((from_s, to_s)))
    hours = np.diff(edges_s) / 3600
    first, end = np.searchsorted(edges_s, from_s), np.searchsorted(edges_s, to_s)
    most_kw = np.array([charger_kw[row[0]] for row in crowded])
    energy_kwh = np.zeros((len(crowded), len(hours)))
    excess_kwh = -limit_kw * hours
    for job, row in enumerate(crowded):
        for piece in range(first[job], end[job]):
            energy_kwh[job, piece] = row[3] * hours[piece]
            excess_kwh[piece] += row[3] * hours[piece]

    _move_directly(energy_kwh, excess_kwh, hours, first, end, most_kw)
    trapped = _move_along_paths(energy_kwh, excess_kwh, hours, first, end, most_kw)
    if np.maximum(excess_kwh, 0).sum() > _NOISE_KWH:
        inside = np.concatenate((np.zeros(1), trapped.astype(np.float64), np.zeros(1)))
        for edge in np.flatnonzero(np.diff(inside)):
            cuts_s.append(edges_s[edge])

    for job, row in enumerate(crowded):
        for piece in range(first[job], end[job]):
            power_kw = energy_kwh[job, piece] / hours[piece]
            if excess_kwh[piece] > 0:
                power_kw *= limit_kw / (limit_kw + excess_kwh[piece] / hours[piece])
            if piece > first[job] and abs(power_kw - rows[-1][3]) < 1e-11:
                rows[-1] = (row[0], rows[-1][1], edges_s[piece + 1], rows[-1][3])
            else:
                rows.append((row[0], edges_s[piece], edges_s[piece + 1], power_kw))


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
    came_from, came_by = np.empty(len(hours), dtype=np.int64), np.empty(len(hours), dtype=np.int64)
    while True:
        reached, tried = excess_kwh > _NOTHING_KWH, np.zeros(len(first), dtype=np.bool_)
        came_from[:] = -1
        queue = list(np.flatnonzero(reached))
        goal = -1
        while queue and goal < 0:
            piece = queue.pop(0)
            for job in range(len(first)):
                if goal >= 0 or tried[job] or energy_kwh[job, piece] <= _NOTHING_KWH:
                    continue
                tried[job] = True
                for to in range(first[job], end[job]):
                    if not reached[to] and most_kw[job] * hours[to] - energy_kwh[job, to] > _NOTHING_KWH:
                        reached[to], came_from[to], came_by[to] = True, piece, job
                        queue.append(to)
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
