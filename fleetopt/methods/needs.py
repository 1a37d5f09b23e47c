"""The battery rules, reduced to two numbers per stop.

Let a vehicle's reserve be what it holds after a trip beyond the least that it can hold then. Each
stop is

    reserve before + energy drawn = demand + reserve after,    0 <= reserve after <= room

in grid-side kWh, with no reserve before the first stop. Starts outside the limits, the end target
and the shortfall that no plan can avoid are all folded into demand and room, so no solver has to
know of them.
"""

from dataclasses import dataclass, replace

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.model.problem import Problem
from fleetopt.model.shortfall import unavoidable_kwh


@dataclass(frozen=True, eq=False)
class Needs:
    """Per stop, in grid-side kWh. With an unlimited grid, every demand can be met.

    Attributes:
        margin_kwh: The reserve that the energy margin wishes after the trip.
        least_kwh: What the battery leaves with if it has no reserve, on the battery's side.
    """

    demand_kwh: Floats
    room_kwh: Floats
    margin_kwh: Floats
    least_kwh: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Needs":
        stops = replace(problem.stops, use_kwh=problem.stops.use_kwh - unavoidable_kwh(problem))
        least = stops.never_charged()
        # A battery above its ceiling has had no chance to charge yet, so it holds just the least.
        most_left_kwh = np.maximum(stops.ceiling_kwh, least.arrival_kwh) - stops.use_kwh
        wished_kwh = (problem.margin_stops or stops).floor_kwh
        return cls(
            demand_kwh=least.shortfall_kwh / stops.efficiency,
            room_kwh=np.maximum(most_left_kwh - least.left_kwh, 0) / stops.efficiency,
            margin_kwh=np.maximum(wished_kwh - least.left_kwh, 0) / stops.efficiency,
            least_kwh=least.left_kwh + stops.use_kwh,
        )
