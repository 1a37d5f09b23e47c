"""The battery rules, reduced to two numbers per stop.

Let a vehicle's reserve be what it holds after a trip beyond the least that it can hold then. Each stop is

    reserve before + energy drawn = demand + reserve after,    0 <= reserve after <= room

in grid-side kWh, with no reserve before the first stop. Starts outside the limits, the end target and the
shortfall that no plan can avoid are all folded into demand and room, so no solver has to know of them.
"""

from dataclasses import dataclass

import numpy as np

from fleetopt.model.arrays import Bools, Floats
from fleetopt.model.compiled import kernel
from fleetopt.model.problem import Problem
from fleetopt.model.shortfall import unavoidable_kwh


@dataclass(frozen=True, eq=False)
class Needs:
    """Per stop. With an unlimited grid, every demand can be met."""

    demand_kwh: Floats
    room_kwh: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Needs":
        stops = problem.stops
        use_kwh = stops.use_kwh - unavoidable_kwh(problem)
        demand, room = _fold(stops.is_first, stops.initial_kwh, stops.ceiling_kwh, use_kwh, stops.floor_kwh)
        return cls(demand / stops.efficiency, room / stops.efficiency)


@kernel
def _fold(is_first: Bools, initial: Floats, ceiling: Floats, use: Floats, floor: Floats) -> tuple[Floats, Floats]:
    demand, room = np.empty(len(use)), np.empty(len(use))
    least = 0.0
    for stop in range(len(use)):
        if is_first[stop]:
            least = initial[stop]
        # A battery above its ceiling has had no chance to charge yet, so it holds exactly `least`.
        most = max(ceiling[stop], least)
        demand[stop] = max(0.0, floor[stop] + use[stop] - least)
        least += demand[stop] - use[stop]
        room[stop] = max(0.0, most - use[stop] - least)
    return demand, room
