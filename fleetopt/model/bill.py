"""The bill: what a given fleet power costs the site, month by month."""

from dataclasses import dataclass

import numpy as np

from fleetopt.model.arrays import Floats, merged
from fleetopt.model.problem import Problem
from fleetopt.model.steps import Steps


@dataclass(frozen=True)
class MonthBill:
    """One month of the whole site's bill. The last month includes the tail.

    Attributes:
        energy_kwh: What the fleet draws.
        site_energy_kwh: What the site takes from the grid, less what it feeds in.
        peak_kw: The peak as the tariff measures it.
        billed_peak_kw: That peak, or the floor if it is higher.
        max_power_kw: The site's highest power at any instant.
    """

    month: str
    energy_kwh: float
    site_energy_kwh: float
    energy_cost: float
    peak_kw: float
    billed_peak_kw: float
    max_power_kw: float
    peak_cost: float

    @property
    def total_cost(self) -> float:
        return self.energy_cost + self.peak_cost


@dataclass(frozen=True)
class Bill:
    """The months of a period. Costs and energies are their sums, and powers their highest."""

    months: tuple[MonthBill, ...]

    @property
    def energy_cost(self) -> float:
        return sum(month.energy_cost for month in self.months)

    @property
    def peak_cost(self) -> float:
        return sum(month.peak_cost for month in self.months)

    @property
    def total_cost(self) -> float:
        return self.energy_cost + self.peak_cost

    @property
    def energy_kwh(self) -> float:
        return sum(month.energy_kwh for month in self.months)

    @property
    def peak_kw(self) -> float:
        return max(month.peak_kw for month in self.months)

    @property
    def max_power_kw(self) -> float:
        return max(month.max_power_kw for month in self.months)


def bill(problem: Problem, fleet_kw: Steps) -> Bill:
    """Bill the fleet's power together with the base load."""
    month_edges_s = problem.period.month_edges_s
    site_kw = fleet_kw + problem.base_kw
    peak_kw, billed_kw, peak_cost = np.zeros((3, len(month_edges_s) - 1))
    for meter in problem.meters:
        peaks_kw = meter.peaks_kw(meter.readings_kw(site_kw))
        term = meter.day_term[problem.period.day_at(month_edges_s[:-1])]
        peak_kw = np.maximum(peak_kw, peaks_kw[term])
        billed_kw = np.maximum(billed_kw, meter.billed_kw(peaks_kw)[term])
        peak_cost += meter.costs(peaks_kw)[term] / np.bincount(term)[term]
    columns = np.column_stack(
        [
            fleet_kw.totals(month_edges_s),
            site_kw.totals(month_edges_s),
            energy_costs(problem, site_kw),
            peak_kw,
            billed_kw,
            site_kw.highs(month_edges_s),
            peak_cost,
        ]
    )
    return Bill(
        tuple(MonthBill(month, *row) for month, row in zip(problem.period.months, columns.tolist(), strict=True))
    )


def energy_costs(problem: Problem, site_kw: Steps) -> Floats:
    """Per month, what the energy drawn costs, less what the energy fed in earns."""
    power = site_kw.cut(merged(problem.import_per_kwh.edges_s, problem.price_per_kwh.edges_s))
    start_s = power.edges_s[:-1]
    price = np.where(power.values > 0, problem.import_per_kwh.at(start_s), problem.price_per_kwh.at(start_s))
    return Steps(power.edges_s, power.values * price).totals(problem.period.month_edges_s)


def bill_without_fleet(problem: Problem) -> Bill:
    """What the site would pay if no vehicle charged."""
    return bill(problem, Steps.constant(0, problem.period))
