"""How much energy a site can take from the grid in each month, known before any plan is made."""

from dataclasses import dataclass, replace

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.methods.envelope import fleet_envelope_kwh
from fleetopt.methods.flow.solver import least_shortfall_kwh
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots
from fleetopt.model.billing.energy_tiers import Threshold


@dataclass(frozen=True, eq=False)
class MonthEnergy:
    """Per month, the range of the site's grid energy over the plans with the least shortfall.

    The range is one figure for a single month with no shortfall and no solar surplus that ends
    with full batteries.
    """

    least_kwh: Floats
    expected_kwh: Floats
    most_kwh: Floats

    @classmethod
    def of(cls, slots: Slots) -> "MonthEnergy":
        problem = slots.problem
        needs = Needs.of(problem)
        edge = np.searchsorted(slots.edges_s, problem.period.month_edges_s)
        earliest_kwh, latest_kwh = fleet_envelope_kwh(slots, needs)
        # That is no less without a site battery.
        alone = Slots(replace(problem, storage=None), slots.edges_s) if problem.storage else slots
        missing_kwh = least_shortfall_kwh(alone, needs) / problem.stops.efficiency.min()
        # By each month's edge, the fleet has drawn at most the one and at least the other.
        early_kwh = earliest_kwh[edge]
        surely_kwh = np.maximum(latest_kwh[edge] - missing_kwh, 0)
        base_kwh = np.add.reduceat(np.maximum(slots.base_kw, 0) * slots.hours, edge[:-1])
        usable_solar_kwh = np.minimum(slots.surplus_kw * slots.hours, slots.arcs.slot_most_kwh)
        solar_kwh = np.add.reduceat(usable_solar_kwh, edge[:-1])
        months = cls(
            least_kwh=base_kwh + np.maximum(surely_kwh[1:] - early_kwh[:-1] - solar_kwh, 0),
            expected_kwh=base_kwh + np.maximum(np.diff(surely_kwh) - solar_kwh, 0),
            most_kwh=base_kwh + early_kwh[1:] - surely_kwh[:-1],
        )
        if storage := problem.storage:
            # It can carry its energy across a month's edge, keep any solar power, and lose some.
            spare_kwh = np.add.reduceat(np.maximum(-slots.base_kw, 0) * slots.hours, edge[:-1])
            carried_kwh = storage.energy_kwh / storage.efficiency
            lost_kwh = storage.power_kw * np.add.reduceat(slots.hours, edge[:-1])
            return cls(
                least_kwh=np.maximum(months.least_kwh - carried_kwh - spare_kwh, 0),
                expected_kwh=months.expected_kwh,
                most_kwh=months.most_kwh + carried_kwh + lost_kwh * (1 - storage.efficiency**2),
            )
        return months

    def share_beyond(self, threshold: Threshold, furthest_kwh: float) -> tuple[float, float]:
        """The expected share of the energy beyond a threshold, and the most kWh it is off by.

        `furthest_kwh` is where the threshold lies at the highest peak.
        """
        month = threshold.month
        expected_kwh = self.expected_kwh[month]
        share = 1 - furthest_kwh / expected_kwh if expected_kwh > furthest_kwh else 0.0
        # The error is piecewise linear, so it is largest at an end of the range or at a threshold.
        starts_kwh = np.array([threshold.from_kwh, furthest_kwh])
        totals_kwh = np.clip([0, *starts_kwh, np.inf], self.least_kwh[month], self.most_kwh[month])
        beyond_kwh = np.maximum(totals_kwh - starts_kwh[:, None], 0)
        return float(share), float(np.abs(beyond_kwh - share * totals_kwh).max())
