"""The bill: what a given fleet power costs the site, item by item and month by month."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.model.billing.energy_tiers import tier_scales
from fleetopt.model.billing.meter import READING_DECIMALS, STEP_DECIMALS, Meter, days_in, in_tiers
from fleetopt.model.billing.tariff import EnergyFee, PeakCharge
from fleetopt.model.problem import Problem
from fleetopt.model.steps import Steps

# The one item that has a line even in a month with no energy.
_ELECTRICITY = "Electricity"
_ON_THE_ROUTE = "Charging on the route"
# An amount up to this is rounding, and is not worth a line or a remark.
_NEGLIGIBLE = 1e-6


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
        energy_kwh: What the fleet draws at the depot.
        site_energy_kwh: What the site takes from the grid, less what it feeds in.
        peak_kw: The peak as the tariff measures it; the highest, under several peak charges.
        billed_peak_kw: That peak, or what a floor or a ratchet raises it to.
        max_power_kw: The site's highest power at any instant.
        away_kwh, away_cost: Of charging on the route, which the site's meter does not see.
    """

    month: str
    energy_kwh: float
    site_energy_kwh: float
    energy_cost: float
    peak_kw: float
    billed_peak_kw: float
    max_power_kw: float
    peak_cost: float
    away_kwh: float = 0.0
    away_cost: float = 0.0

    @property
    def total_cost(self) -> float:
        return self.energy_cost + self.peak_cost + self.away_cost


@dataclass(frozen=True)
class Bill:
    """The months of a period. Costs and energies are their sums, and powers their highest.

    Attributes:
        wear_cost: Of the site battery. It is in no line, and not in the total.
    """

    months: tuple[MonthBill, ...]
    lines: tuple[Line, ...]
    wear_cost: float = 0.0

    @property
    def cost_with_wear(self) -> float:
        """What a plan makes least."""
        return self.total_cost + self.wear_cost

    @property
    def energy_cost(self) -> float:
        return sum(month.energy_cost for month in self.months)

    @property
    def peak_cost(self) -> float:
        return sum(month.peak_cost for month in self.months)

    @property
    def away_cost(self) -> float:
        return sum(month.away_cost for month in self.months)

    @property
    def total_cost(self) -> float:
        return self.energy_cost + self.peak_cost + self.away_cost

    @property
    def away_kwh(self) -> float:
        return sum(month.away_kwh for month in self.months)

    @property
    def energy_kwh(self) -> float:
        return sum(month.energy_kwh for month in self.months)

    @property
    def peak_kw(self) -> float:
        return max(month.peak_kw for month in self.months)

    @property
    def max_power_kw(self) -> float:
        return max(month.max_power_kw for month in self.months)


def bill(
    problem: Problem,
    fleet_kw: Steps,
    away_kwh: Floats | None = None,
    storage_kw: Steps | None = None,
) -> Bill:
    """Bill the fleet's power with the base load's and the battery's, and the energy on the route.

    Args:
        away_kwh: Per stop.
    """
    period = problem.period
    site_kw = problem.site.power_kw(fleet_kw + storage_kw if storage_kw else fleet_kw)
    wear_cost = problem.storage.wear_cost(storage_kw) if problem.storage and storage_kw else 0.0
    lines = _less(_energy_lines(problem, site_kw), _energy_so_far(problem))
    peak_kw = np.zeros(len(period.months))
    for meter in problem.meters:
        measured_kw, charged = _peak_lines(problem, meter, site_kw)
        peak_kw = np.maximum(peak_kw, measured_kw)
        lines += charged

    months = []
    fleet_kwh = fleet_kw.totals(period.month_edges_s).tolist()
    site_kwh = site_kw.totals(period.month_edges_s)
    if problem.site.now_s is not None:
        site_kwh = site_kwh - _past_kw(problem).totals(period.month_edges_s)
    highs_kw = site_kw.highs(period.month_edges_s)
    month_away_kwh = _by_month(problem, away_kwh)
    for index, month in list(enumerate(period.months))[_months_ended(problem) :]:
        energy = [line for line in lines if line.month == month and line.unit == "kWh"]
        peaks = [line for line in lines if line.month == month and line.unit == "kW"]
        away_cost = month_away_kwh[index] * problem.away_price_per_kwh
        if month_away_kwh[index]:
            lines.append(Line(month, _ON_THE_ROUTE, month_away_kwh[index], "kWh", away_cost))
        months.append(
            MonthBill(
                month=month,
                energy_kwh=fleet_kwh[index],
                site_energy_kwh=float(site_kwh[index]),
                energy_cost=sum((line.cost for line in energy), 0.0),
                peak_kw=float(peak_kw[index]),
                billed_peak_kw=max((line.quantity for line in peaks), default=0.0),
                max_power_kw=float(highs_kw[index]),
                peak_cost=sum((line.cost for line in peaks), 0.0),
                away_kwh=month_away_kwh[index],
                away_cost=away_cost,
            )
        )
    return Bill(tuple(months), tuple(sorted(lines, key=lambda line: line.month)), wear_cost)


def _months_ended(problem: Problem) -> int:
    """How many of the period's months are over as the plan begins."""
    return int(np.searchsorted(problem.period.month_edges_s[1:-1], problem.from_s, side="right"))


def _past_kw(problem: Problem) -> Steps:
    site = replace(problem.site, base_kw=problem.site.past_kw)
    return site.power_kw(Steps.constant(0, problem.period))


def _energy_so_far(problem: Problem) -> list[Line]:
    """The energy that a plan from now leaves out of its bill."""
    return [] if problem.site.now_s is None else _energy_lines(problem, _past_kw(problem))


def _already_billed(problem: Problem) -> float:
    """What that energy has cost, with the peak charges of the terms that are over."""
    cost = sum((line.cost for line in _energy_so_far(problem)), 0.0)
    if months_ended := _months_ended(problem):
        past_kw = _past_kw(problem)
        for meter in problem.meters:
            running_term = _month_terms(problem, meter)[months_ended]
            cost += meter.costs(meter.peaks_kw(meter.readings_kw(past_kw)))[:running_term].sum()
    return cost


def _month_terms(problem: Problem, meter: Meter) -> Ints:
    """Per month, the term of a peak charge that it lies in."""
    period = problem.period
    return meter.day_term[period.day_at(period.month_edges_s[:-1])]


def _less(lines: list[Line], billed: list[Line]) -> list[Line]:
    """The lines, less what others of the same month and item have billed."""
    left = list(lines)
    for paid in billed:
        same = (
            n for n, line in enumerate(left) if (line.month, line.item) == (paid.month, paid.item)
        )
        place = next(same, len(left))
        own = left[place] if place < len(left) else replace(paid, quantity=0, cost=0)
        rest = replace(own, quantity=own.quantity - paid.quantity, cost=own.cost - paid.cost)
        is_settled = max(abs(rest.quantity), abs(rest.cost)) < _NEGLIGIBLE
        left[place : place + 1] = [] if is_settled else [rest]
    return left


def _by_month(problem: Problem, stop_kwh: Floats | None) -> list[float]:
    """Each stop's energy, summed by the month in which the stop begins."""
    period = problem.period
    if stop_kwh is None:
        return [0.0] * len(period.months)
    month = np.searchsorted(period.month_edges_s[1:-1], problem.stops.start_s, side="right")
    return list(map(float, np.bincount(month, stop_kwh, len(period.months))))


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
            if kwh or item == _ELECTRICITY
        ]

    lines = []
    if not problem.tariff.includes_energy:
        lines += monthly(_ELECTRICITY, drawn_kwh, problem.price_per_kwh.at(start_s))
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
        month_name = problem.period.months[month]
        starts_kwh = scales[month] * np.array([tier.from_kwh for tier in fee.tiers])
        share = own_kwh[month] / counted_kwh[month]
        parts_kwh = share * in_tiers(counted_kwh[[month]], starts_kwh)[:, 0]
        for tier in np.flatnonzero(parts_kwh).tolist():
            item = f"{fee.name}, tier {tier + 1}"
            part_kwh = float(parts_kwh[tier])
            cost = part_kwh * fee.prices_per_kwh[tier]
            remark = _energy_tier_remark(starts_kwh, tier, share)
            lines.append(Line(month_name, item, part_kwh, "kWh", cost, remark=remark))
    return lines


def _energy_tier_remark(starts_kwh: Floats, tier: int, share: float) -> str:
    if tier == 0:
        remark = f"The first {starts_kwh[0]:,.1f} kWh."
    else:
        remark = f"Beyond {starts_kwh[tier - 1]:,.1f} kWh."
    if share < 1:
        remark += f" These times have {share:.1%} of the month's energy, and so of each tier."
    return remark


def _peak_lines(problem: Problem, meter: Meter, site_kw: Steps) -> tuple[Floats, list[Line]]:
    """Per month, the measured peak and the charge.

    A longer term's charge is spread evenly over its months in the plan.
    """
    period = problem.period
    readings_kw = meter.readings_kw(site_kw)
    daily_kw = meter.daily_peaks_kw(readings_kw)
    peaks_kw = meter.peaks_kw(readings_kw)
    billed_kw = meter.billed_kw(peaks_kw)
    costs = meter.costs(peaks_kw)
    month_term = _month_terms(problem, meter)
    ended = _months_ended(problem)
    lines = []
    for month, term in zip(period.months[ended:], month_term[ended:].tolist(), strict=True):
        if not (costs[term] or meter.counted[meter.term == term].any()):
            continue
        remarks = []
        set_by = []
        if billed_kw[term] > peaks_kw[term] + _NEGLIGIBLE:
            reason = "floor" if billed_kw[term] == meter.charge.floor_kw else "ratchet"
            remarks.append(f"Measured {peaks_kw[term]:,.2f} kW, raised by the {reason}.")
        else:
            for day in sorted(meter.highest_days(daily_kw, term)):
                if daily_kw[day] > _NEGLIGIBLE:
                    set_by.append(_highest_interval(meter, readings_kw, site_kw, day))
        months = int((month_term[ended:] == term).sum())
        remarks += _price_remarks(meter, term, billed_kw[term], months)
        lines.append(
            Line(
                month=month,
                item=meter.charge.name,
                quantity=float(billed_kw[term]),
                unit="kW",
                cost=float(costs[term]) / months,
                set_by=tuple(set_by),
                remark=" ".join(remarks),
            )
        )
    return peaks_kw[month_term], lines


def _price_remarks(meter: Meter, term: int, billed_kw: float, months: int) -> list[str]:
    """How a billed peak is priced, in a term that has so many months in the plan."""
    charge = meter.charge
    remarks = []
    if charge.tiers:
        remarks.append(_peak_tier_remark(meter, term, billed_kw))
    if charge.per_day:
        remarks.append(f"Priced per day, for the month's {days_in(meter.month)[term]} days.")
    if charge.steps:
        remarks.append(_step_remark(charge, billed_kw))
    if meter.share[term] < 1:
        remarks.append(f"Prorated to {meter.share[term]:.1%}.")
    if months > 1:
        remarks.append(f"One of {months} equal parts of the {charge.term}'s charge.")
    return remarks


def _peak_tier_remark(meter: Meter, term: int, billed_kw: float) -> str:
    parts_kw = in_tiers(np.array([billed_kw]), [tier.from_kw for tier in meter.charge.tiers])[:, 0]
    prices = meter.tier_prices_per_kw[:, term] / meter.share[term]
    # A tier that would show as 0.00 kW is left out, unless it is the first.
    reached = max(int(np.count_nonzero(parts_kw.round(2))), 1)
    parts = [f"{parts_kw[tier]:,.2f} kW at {prices[tier]:g}" for tier in range(reached)]
    return f"In tiers: {', '.join(parts)}."


def _step_remark(charge: PeakCharge, billed_kw: float) -> str:
    rounded_kw = round(billed_kw, STEP_DECIMALS)
    reached_kw = [step.from_kw for step in charge.steps if step.from_kw <= rounded_kw]
    above_kw = [step.from_kw for step in charge.steps if step.from_kw > rounded_kw]
    start = f"The step from {reached_kw[-1]:g} kW"
    return f"{start} to just under {above_kw[0]:g} kW." if above_kw else f"{start}."


def _highest_interval(
    meter: Meter, readings_kw: Floats, site_kw: Steps, day: int
) -> tuple[int, int, float]:
    """The start, end and site power of what sets a day's peak."""
    first, end = np.searchsorted(meter.day, [day, day + 1])
    interval = first + readings_kw[first:end].round(READING_DECIMALS).argmax()
    start_s, end_s = meter.edges_s[interval : interval + 2]
    if meter.instantaneous:
        # Narrow it down to the stretch of constant power that is the highest.
        inside_s = np.unique(np.clip(site_kw.edges_s, start_s, end_s))
        highest = site_kw.at(inside_s[:-1]).round(READING_DECIMALS).argmax()
        start_s, end_s = inside_s[highest : highest + 2]
    return int(start_s), int(end_s), float(readings_kw[interval] / meter.weight[interval])


def base_energy_cost(problem: Problem) -> float:
    """What the site's energy would cost if no vehicle charged, all at the first tier's price.

    What is already billed is taken off, as it is in `bill`.
    """
    site_kw = problem.site.power_kw(Steps.constant(0, problem.period))
    energy_cost = sum((line.cost for line in _energy_lines(problem, site_kw)), 0.0)
    return energy_cost - problem.tier_cost(site_kw) - _already_billed(problem)


def bill_without_charging(problem: Problem) -> Bill:
    """What the site would pay if no vehicle charged."""
    return bill(problem, Steps.constant(0, problem.period))


def bill_without_fleet(problem: Problem) -> Bill:
    """What the site would pay if no vehicle charged, and none was preconditioned."""
    if problem.site.precondition_kw:
        problem = replace(problem, site=problem.site.with_preconditioning(None))
    return bill_without_charging(problem)
