"""The bill: what a given fleet power costs the site, item by item and month by month."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.model.billing.energy_tiers import tier_scales
from fleetopt.model.billing.meter import Meter, days_in, in_tiers
from fleetopt.model.billing.tariff import EnergyFee, PeakCharge
from fleetopt.model.problem import Problem
from fleetopt.model.steps import Steps


@dataclass(frozen=True)
class Line:
    """One item of one month.

    Attributes:
        set_by: For a peak, the meter intervals that make it up: start, end and the site's power.
        remark: Why a peak is billed as it is, where that is not the measured one, or which
            tier the item is.
    """

    month: str
    item: str
    quantity: float
    unit: Literal["kWh", "kW"]
    cost: float
    set_by: tuple[tuple[int, int, float], ...] = ()
    remark: str = ""


@dataclass(frozen=True)
class MonthBill:
    """One month of the whole site's bill. The last month includes the tail.

    Attributes:
        energy_kwh: What the fleet draws.
        site_energy_kwh: What the site takes from the grid, less what it feeds in.
        peak_kw: The peak as the tariff measures it; the highest, under several peak charges.
        billed_peak_kw: That peak, or what a floor or a ratchet raises it to.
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
    lines: tuple[Line, ...]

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
    period = problem.period
    site_kw = problem.site.power_kw(fleet_kw)
    lines = _energy_lines(problem, site_kw)
    peak_kw = np.zeros(len(period.months))
    for meter in problem.meters:
        measured_kw, charged = _peak_lines(problem, meter, site_kw)
        peak_kw, lines = np.maximum(peak_kw, measured_kw), lines + charged

    months = []
    totals = [steps.totals(period.month_edges_s).tolist() for steps in (fleet_kw, site_kw)]
    highs_kw = site_kw.highs(period.month_edges_s)
    for index, month in enumerate(period.months):
        energy, peaks = (
            [line for line in lines if (line.month, line.unit) == (month, unit)]
            for unit in ("kWh", "kW")
        )
        months.append(
            MonthBill(
                month=month,
                energy_kwh=totals[0][index],
                site_energy_kwh=totals[1][index],
                energy_cost=sum((line.cost for line in energy), 0.0),
                peak_kw=float(peak_kw[index]),
                billed_peak_kw=max((line.quantity for line in peaks), default=0.0),
                max_power_kw=float(highs_kw[index]),
                peak_cost=sum((line.cost for line in peaks), 0.0),
            )
        )
    return Bill(tuple(months), tuple(sorted(lines, key=lambda line: line.month)))


def _energy_lines(problem: Problem, site_kw: Steps) -> list[Line]:
    period = problem.period
    power = site_kw.cut(np.append(problem.import_per_kwh.edges_s, period.month_edges_s))
    start_s = power.edges_s[:-1]
    month = np.searchsorted(period.month_edges_s, start_s, side="right") - 1
    drawn_kwh = np.maximum(power.values, 0) * power.hours

    def monthly(item: str, energy_kwh: Floats, price_per_kwh: Floats | float) -> list[Line]:
        totals_kwh = np.bincount(month, energy_kwh).tolist()
        costs = np.bincount(month, energy_kwh * price_per_kwh).tolist()
        rows = zip(period.months, totals_kwh, costs, strict=True)
        return [
            Line(name, item, kwh, "kWh", cost)
            for name, kwh, cost in rows
            if kwh or item == "Electricity"
        ]

    lines = []
    if not problem.tariff.includes_energy:
        lines += monthly("Electricity", drawn_kwh, problem.price_per_kwh.at(start_s))
    for fee, applying in zip(problem.tariff.energy_fees, problem.fees_apply, strict=True):
        own_kwh = drawn_kwh * applying.at(start_s)
        if fee.tiers:
            counted_kwh = drawn_kwh if fee.tiers_count == "all" else own_kwh
            own_totals_kwh = np.bincount(month, own_kwh).astype(float)
            counted_totals_kwh = np.bincount(month, counted_kwh).astype(float)
            lines += _tier_lines(problem, site_kw, fee, own_totals_kwh, counted_totals_kwh)
        else:
            lines += monthly(fee.name, own_kwh, fee.price_per_kwh)
    if problem.site.has_base_load:
        fed_kwh = np.minimum(power.values, 0) * power.hours
        lines += monthly("Fed into the grid", fed_kwh, problem.export_per_kwh.at(start_s))
    return lines


def _tier_lines(
    problem: Problem, site_kw: Steps, fee: EnergyFee, own_kwh: Floats, counted_kwh: Floats
) -> list[Line]:
    """A line per month and tier, from each month's kWh of the fee and kWh that fill its tiers."""
    scales = tier_scales(fee, problem.period, problem.tariff.prorate)
    if fee.tiers_follow_peak:
        scales = scales * problem.tier_peaks_kw(site_kw)
    lines = []
    for month in np.flatnonzero(own_kwh):
        starts_kwh = scales[month] * np.array([tier.from_kwh for tier in fee.tiers])
        share = own_kwh[month] / counted_kwh[month]
        parts_kwh = share * in_tiers(counted_kwh[[month]], starts_kwh)[:, 0]
        for tier in np.flatnonzero(parts_kwh):
            remark = (
                f"Beyond {starts_kwh[tier - 1]:,.1f} kWh."
                if tier
                else f"The first {starts_kwh[0]:,.1f} kWh."
            )
            if share < 1:
                remark += (
                    f" These times have {share:.1%} of the month's energy, and so of each tier."
                )
            part_kwh = float(parts_kwh[tier])
            cost = part_kwh * fee.prices_per_kwh[tier]
            item = f"{fee.name}, tier {tier + 1}"
            lines.append(
                Line(problem.period.months[month], item, part_kwh, "kWh", cost, remark=remark)
            )
    return lines


def _peak_lines(problem: Problem, meter: Meter, site_kw: Steps) -> tuple[Floats, list[Line]]:
    """Per month, the measured peak and the charge. A longer term's is spread evenly over its months in the plan."""
    readings_kw, charge = meter.readings_kw(site_kw), meter.charge
    peaks_kw, daily_kw = meter.peaks_kw(readings_kw), meter.daily_peaks_kw(readings_kw)
    billed_kw, costs = meter.billed_kw(peaks_kw), meter.costs(peaks_kw)
    terms = meter.day_term[problem.period.day_at(problem.period.month_edges_s[:-1])]
    lines = []
    for month, term in zip(problem.period.months, terms.tolist(), strict=True):
        raised, months = billed_kw[term] > peaks_kw[term] + 1e-6, int((terms == term).sum())
        reason = "floor" if billed_kw[term] == charge.floor_kw else "ratchet"
        remarks = []
        if raised:
            remarks.append(f"Measured {peaks_kw[term]:,.2f} kW, raised by the {reason}.")
        if charge.tiers:
            remarks.append(_tier_remark(meter, term, billed_kw[term]))
        if charge.per_day:
            remarks.append(f"Priced per day, for the month's {days_in(meter.month)[term]} days.")
        if charge.steps:
            remarks.append(_step_remark(charge, billed_kw[term]))
        if meter.share[term] < 1:
            remarks.append(f"Prorated to {meter.share[term]:.1%}.")
        if months > 1:
            remarks.append(f"One of {months} equal parts of the {charge.term}'s charge.")
        days = (
            []
            if raised
            else [day for day in sorted(meter.highest_days(daily_kw, term)) if daily_kw[day] > 1e-6]
        )
        set_by = tuple(_highest_interval(meter, readings_kw, site_kw, day) for day in days)
        if costs[term] or meter.counted[meter.term == term].any():
            cost = float(costs[term]) / months
            lines.append(
                Line(
                    month,
                    charge.name,
                    float(billed_kw[term]),
                    "kW",
                    cost,
                    set_by,
                    " ".join(remarks),
                )
            )
    return peaks_kw[terms], lines


def _tier_remark(meter: Meter, term: int, billed_kw: float) -> str:
    parts_kw = in_tiers(np.array([billed_kw]), [tier.from_kw for tier in meter.charge.tiers])[:, 0]
    prices = meter.tier_prices_per_kw[:, term] / meter.share[term]
    reached = max(int(np.count_nonzero(parts_kw.round(2))), 1)
    parts = [f"{parts_kw[tier]:,.2f} kW at {prices[tier]:g}" for tier in range(reached)]
    return f"In tiers: {', '.join(parts)}."


def _step_remark(charge: PeakCharge, billed_kw: float) -> str:
    above = [step.from_kw for step in charge.steps if step.from_kw > round(billed_kw, 8)]
    start = f"The step from {charge.steps[-len(above) - 1].from_kw:g} kW"
    return f"{start} to just under {above[0]:g} kW." if above else f"{start}."


def _highest_interval(
    meter: Meter, readings_kw: Floats, site_kw: Steps, day: int
) -> tuple[int, int, float]:
    first, end = np.searchsorted(meter.day, [day, day + 1])
    interval = first + readings_kw[first:end].round(7).argmax()
    start_s, end_s = meter.edges_s[interval : interval + 2]
    if meter.instantaneous:
        inside_s = np.unique(np.clip(site_kw.edges_s, start_s, end_s))
        start_s, end_s = inside_s[site_kw.at(inside_s[:-1]).round(7).argmax() :][:2]
    return int(start_s), int(end_s), float(readings_kw[interval] / meter.weight[interval])


def base_energy_cost(problem: Problem) -> float:
    """What the site's energy would cost if no vehicle charged, all at the first tier's price."""
    site_kw = problem.site.power_kw(Steps.constant(0, problem.period))
    return sum((line.cost for line in _energy_lines(problem, site_kw)), 0.0) - problem.tier_cost(
        site_kw
    )


def bill_without_fleet(problem: Problem) -> Bill:
    """What the site would pay if no vehicle charged."""
    return bill(problem, Steps.constant(0, problem.period))
