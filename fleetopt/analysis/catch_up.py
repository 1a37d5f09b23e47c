"""The loop that lets vehicles make up for a late arrival or a thirsty trip.

It passes through time piece by piece. The vehicles that are behind their plan wait in the order of
their departure, and each in turn takes what its charger and the site have to spare.
"""

from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.compiled import inlined, kernel

_HOUR_S = 3_600
_NOTHING_KWH = 1e-7


class ActualStops(NamedTuple):
    """The stops as they turn out. Energies are on the battery's side.

    Attributes:
        aim_kwh: What the plan has the vehicle leave with.
        planned_gain_kwh: What the plan's own charging still gives it.
        most_away_kwh: What a charger on the route can give it.
        taper_kw, taper_kw_per_kwh, precondition_from_s, precondition_kw: As in `Stops`.
        cabinet, filled_by_kw: As `Problem.stop_cabinets` gives them.
        first_row: Stop `i` has the `PlannedRows` from `first_row[i]` up to `first_row[i + 1]`.
        by_arrival: The stops in the order in which they begin.
    """

    is_first: Bools
    start_s: Ints
    end_s: Ints
    charger_kw: Floats
    efficiency: Floats
    initial_kwh: Floats
    aim_kwh: Floats
    planned_gain_kwh: Floats
    most_away_kwh: Floats
    use_kwh: Floats
    floor_kwh: Floats
    taper_kw: Floats
    taper_kw_per_kwh: Floats
    precondition_from_s: Ints
    precondition_kw: Floats
    cabinet: Ints
    filled_by_kw: Floats
    first_row: Ints
    by_arrival: Ints


class PlannedRows(NamedTuple):
    """The plan's charging, less what falls before a late arrival."""

    start_s: Ints
    end_s: Ints
    power_kw: Floats


@kernel
def catch_up(
    stops: ActualStops,
    rows: PlannedRows,
    edges_s: Ints,
    spare_kw: Floats,
    budget_of: Ints,
    budget_kwh: Floats,
    spare_shares: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Charge what is missing as soon as there is room for it.

    Args:
        edges_s: Of pieces of time in which no stop and no planned row begins or ends.
        spare_kw: Per piece, what the fleet may draw beyond its plan.
        budget_of, budget_kwh: As in a `SparePower`. The budgets are used up.
        spare_shares: Per cabinet and piece, the share that the plan leaves. They are used up too.

    Returns:
        The added power in each piece, and per stop what is left after the next trip and what is
        drawn on the route.
    """
    count = len(stops.by_arrival)
    extra_kw = np.zeros(len(spare_kw))
    left_kwh = np.empty(count)
    away_kwh = np.zeros(count)
    behind_kwh = np.zeros(count)
    held_kwh = np.zeros(count)
    next_row = stops.first_row.copy()
    queue = np.empty(count, np.int64)
    waiting = 0
    arrived = 0
    for piece in range(len(edges_s)):
        now_s = edges_s[piece]
        while arrived < count and stops.start_s[stops.by_arrival[arrived]] <= now_s:
            stop = stops.by_arrival[arrived]
            level_kwh = stops.initial_kwh[stop]
            if not stops.is_first[stop]:
                level_kwh = max(left_kwh[stop - 1], stops.floor_kwh[stop - 1])
            away_gain_kwh = min(max(stops.aim_kwh[stop] - level_kwh, 0), stops.most_away_kwh[stop])
            away_kwh[stop] = away_gain_kwh / stops.efficiency[stop]
            level_kwh += away_gain_kwh
            held_kwh[stop] = level_kwh
            left_kwh[stop] = level_kwh + stops.planned_gain_kwh[stop] - stops.use_kwh[stop]
            behind_kwh[stop] = stops.aim_kwh[stop] - level_kwh - stops.planned_gain_kwh[stop]
            _join(queue, waiting, stop, stops.end_s)
            waiting += 1
            arrived += 1
        if piece == len(spare_kw):
            break

        hours = (edges_s[piece + 1] - now_s) / _HOUR_S
        still_waiting = 0
        for place in range(waiting):
            stop = queue[place]
            if behind_kwh[stop] < _NOTHING_KWH or stops.end_s[stop] <= now_s:
                continue
            queue[still_waiting] = stop
            still_waiting += 1
            planned_kw = _planned_kw(stops, rows, next_row, stop, now_s)
            charger_kw = _charger_kw(stops, stop, now_s, held_kwh[stop], hours)
            most_kw = min(charger_kw - planned_kw, spare_kw[piece] - extra_kw[piece])
            cabinet = stops.cabinet[stop]
            most_kw = min(most_kw, spare_shares[cabinet, piece] * stops.filled_by_kw[stop])
            held_kwh[stop] += planned_kw * hours * stops.efficiency[stop]
            energy_kwh = min(most_kw * hours, behind_kwh[stop] / stops.efficiency[stop])
            for meter in range(len(budget_of)):
                energy_kwh = min(energy_kwh, budget_kwh[budget_of[meter, piece]])
            if energy_kwh > 0:
                for meter in range(len(budget_of)):
                    budget_kwh[budget_of[meter, piece]] -= energy_kwh
                extra_kw[piece] += energy_kwh / hours
                spare_shares[cabinet, piece] -= energy_kwh / hours / stops.filled_by_kw[stop]
                held_kwh[stop] += energy_kwh * stops.efficiency[stop]
                behind_kwh[stop] -= energy_kwh * stops.efficiency[stop]
                left_kwh[stop] += energy_kwh * stops.efficiency[stop]
        waiting = still_waiting
    return extra_kw, left_kwh, away_kwh


@inlined
def _charger_kw(stops: ActualStops, stop: int, now_s: int, held_kwh: float, hours: float) -> float:
    """The most that a stop can draw for so long from now, beside preconditioning and the taper."""
    slope = stops.taper_kw_per_kwh[stop]
    allowed_kw = (stops.taper_kw[stop] - slope * held_kwh) / (
        1 + slope * stops.efficiency[stop] * hours
    )
    is_late = now_s >= stops.precondition_from_s[stop]
    return float(min(stops.charger_kw[stop] - is_late * stops.precondition_kw[stop], allowed_kw))


@inlined
def _join(queue: Ints, waiting: int, stop: int, end_s: Ints) -> None:
    """Put a stop into the queue, behind all that leave no later."""
    place = waiting
    while place > 0 and end_s[queue[place - 1]] > end_s[stop]:
        queue[place] = queue[place - 1]
        place -= 1
    queue[place] = stop


@inlined
def _planned_kw(
    stops: ActualStops, rows: PlannedRows, next_row: Ints, stop: int, now_s: int
) -> float:
    """The plan's power for a stop now. `next_row` moves on past the rows that have ended."""
    end_row = stops.first_row[stop + 1]
    while next_row[stop] < end_row and rows.end_s[next_row[stop]] <= now_s:
        next_row[stop] += 1
    row = next_row[stop]
    if row < end_row and rows.start_s[row] <= now_s:
        return float(rows.power_kw[row])
    return 0.0
