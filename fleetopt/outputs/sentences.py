"""Results in words, the same on the command line, in the app and in the report."""

import calendar
import math
from collections.abc import Mapping

from fleetopt.common.wording import HALF_CENT, count
from fleetopt.model.billing.calendar import Calendar
from fleetopt.model.billing.tariff import EnergyFee, PeakCharge
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.shortfall import CAUSES, Shortfall
from fleetopt.settings.catalogue import ABOUT, label, reworded

METHOD_NAMES = {
    "uncontrolled": "Uncontrolled",
    "logged": "As logged",
    "seqdp": "SeqDP",
    "lp": "Optimal (LP)",
}
_PLANS = {"logged": "Charging as logged", "seqdp": "SeqDP's plan", "lp": "The LP's plan"}
SOLVER_NAMES = {"flow": "the flow solver", "highs": "HiGHS", "gurobi": "Gurobi"}


def with_flags(text: str) -> str:
    """A message with its settings called by their command-line flags."""
    return reworded(text, lambda name: ABOUT[name].flag)


def with_labels(text: str) -> str:
    """A message with its settings called what their controls are called."""
    return reworded(text, lambda name: f"“{label(name).split(' (')[0]}”")


def scope(problem: Problem) -> str:
    fleet = (
        f"{count(len(problem.fleet), 'vehicle')} and {count(len(problem.log), problem.log.noun)}"
    )
    return f"{fleet}, {problem.period.first_day} to {problem.period.last_day}"


def is_comparable(result: Result, baseline: Result) -> bool:
    """Whether a method does the job that uncontrolled charging does, so that the difference is a saving."""
    if result.method == "uncontrolled" or abs(result.shortfall_kwh - baseline.shortfall_kwh) > 0.01:
        return False
    return result.method != "logged" or math.isclose(
        result.energy_kwh, baseline.energy_kwh, rel_tol=0.02
    )


def saving(result: Result, baseline: Result) -> str:
    """What a plan saves against uncontrolled charging. Nothing is said where the two cannot be compared."""
    if not is_comparable(result, baseline):
        return ""
    amount, currency = baseline.total_cost - result.total_cost, result.currency
    which = "The optimal plan" if result.proven_optimal else _PLANS[result.method]
    if amount <= -HALF_CENT:
        why = " It keeps to the grid connection, which that does not." * bool(
            baseline.replay.over_cap_s
        )
        return f"{which} costs {-amount:,.2f} {currency} more than uncontrolled charging.{why}"
    share = (
        f" ({100 * abs(amount) / baseline.fleet_cost:.0f} %)"
        if baseline.fleet_cost > HALF_CENT
        else ""
    )
    less_kwh = baseline.energy_kwh - result.energy_kwh
    emptier = f" That includes buying {less_kwh:,.1f} kWh less, which leaves the batteries emptier at the end."
    why = emptier * (less_kwh >= 0.05 and result.method != "logged")
    return f"{which} saves {abs(amount):,.2f} {currency}{share} against uncontrolled charging.{why}"


def findings(result: Result) -> list[str]:
    """What the site pays by itself, what is proven, what more grid would be worth, and how calm the plan is."""
    currency, found = result.currency, []
    if result.cost_without_fleet:
        found.append(
            f"Without the fleet the site pays {result.cost_without_fleet:,.2f} {currency}. The fleet adds "
            f"{result.fleet_cost:,.2f}, and savings are shares of what it adds."
        )
    among = "with the least shortfall " if result.shortfalls else ""
    if result.proven_optimal:
        solver = SOLVER_NAMES[result.solver]
        found.append(
            f"Proven optimal by {solver} in {result.solve_seconds:.2f} s: no plan {among}costs less."
        )
    elif result.method == "lp" and result.problem.left_out:
        parts = "; ".join(result.problem.left_out)
        found.append(
            f"Not proven optimal, because the bill leaves out what a plan could change: {parts}."
        )
    elif result.gap is not None:
        gap = f"up to {result.gap:,.2f}" if result.gap >= HALF_CENT else "at most 0.01"
        found.append(f"Not proven optimal: a plan {among}could cost {gap} {currency} less.")
    elif result.method == "lp":
        found.append("Not proven optimal.")
    if (
        result.method == "lp"
        and not result.proven_optimal
        and result.problem.energy_tiers.differ_by_time
    ):
        found.append(
            "The energy tiers change the price by different amounts at different times of use. "
            "They are billed exactly, but planned for an estimate of each month's energy."
        )
    if result.grid_worth_per_kw is not None:
        worth = (
            f"{result.grid_worth_per_kw:,.2f} {currency}"
            if result.grid_worth_per_kw >= HALF_CENT
            else "nothing"
        )
        found.append(f"One more kW of grid connection would save {worth}.")
    if result.starts and result.raw_starts is not None:
        raw = f", down from {result.raw_starts:,} in the solver's own answer" * (
            result.raw_starts > result.starts
        )
        found.append(
            f"Chargers start {result.starts_per_stop:.2f} times per stop with charging: {result.starts:,} in all{raw}."
        )
    if result.min_charger_cost is not None and result.min_charger_cost < HALF_CENT:
        found.append("Keeping to `min_charger_kw` costs nothing extra.")
    return found


def causes(result: Result) -> list[str]:
    """A sentence for each cause of shortfall, with the cure for its worst case."""
    found = []
    for cause, meaning in CAUSES.items():
        if own := [shortfall for shortfall in result.shortfalls if shortfall.cause == cause]:
            worst = max(own, key=lambda shortfall: shortfall.shortfall_kwh)
            where = (
                ""
                if cause in ("grid_cap", "method")
                else f" The worst is {worst.vehicle}, {when(worst)}."
            )
            total_kwh = sum(shortfall.shortfall_kwh for shortfall in own)
            found.append(f"{meaning}: {total_kwh:,.2f} kWh missing.{where} {worst.cure}")
    return found


def when(shortfall: Shortfall) -> str:
    return (
        f"{shortfall.trip_start:%Y-%m-%d %H:%M}"
        if shortfall.trip_start
        else "at the end of the plan"
    )


def notices(results: Mapping[str, Result]) -> list[str]:
    """The notices of several methods on one problem: the shared ones once, and then each method's own."""
    shared = next(iter(results.values())).problem.notices
    own = [
        f"{METHOD_NAMES[m]}: {n}"
        for m, result in results.items()
        for n in result.notices
        if n not in shared
    ]
    return [*shared, *own]


def rule(charge: PeakCharge, currency: str) -> str:
    """How a peak charge is measured and priced."""
    power = f"{charge.meter_minutes}-minute mean" if charge.meter_minutes else "instant"
    parts = [f"{_peak_price(charge, currency)}, on the highest {power}"]
    if charge.highest_days > 1:
        parts.append(f"averaged over the {charge.highest_days} highest days")
    parts.append(_times(charge.when))
    parts += [f"counted times {weight.factor:g} {_times(weight.when)}" for weight in charge.weights]
    if charge.floor_kw:
        parts.append(f"at least {charge.floor_kw:g} kW")
    if charge.ratchet:
        parts.append(f"at least {_span(charge.ratchet.share, 100)} % of earlier peaks")
    return "; ".join(filter(None, parts))


def fee_rule(fee: EnergyFee, currency: str) -> str:
    """What an energy fee costs, in which tiers and when."""
    prices = [f"{fee.price_per_kwh:g} {currency} per kWh"]
    unit = fee.tier_unit.replace("/kW", " per kW of billed peak")
    unit = unit.replace("daily", "a day") if "daily" in unit else f"{unit} a month"
    prices += [f"{tier.price_per_kwh:g} beyond {tier.from_kwh:,.10g} {unit}" for tier in fee.tiers]
    parts = [", ".join(prices), _times(fee.when)]
    if fee.tiers and fee.tiers_count == "all":
        parts.append("the energy at all times fills the tiers")
    return "; ".join(filter(None, parts))


def _peak_price(charge: PeakCharge, currency: str) -> str:
    in_steps = f"in steps for each {charge.term}"
    if charge.steps and not any(charge.prices_per_kw):
        return f"Priced {in_steps}"
    per = "day" if charge.per_day else charge.term
    prices = [f"{_span(charge.price_per_kw)} {currency} per kW and {per}"]
    prices += [f"{_span(tier.price_per_kw)} beyond {tier.from_kw:g} kW" for tier in charge.tiers]
    if charge.steps:
        prices.append(f"and a price {in_steps}")
    return ", ".join(prices)


def _span(monthly: float | tuple[float, ...], factor: float = 1) -> str:
    """One figure, or the range of twelve."""
    values = monthly if isinstance(monthly, tuple) else (monthly,)
    return " to ".join(f"{factor * value:g}" for value in sorted({min(values), max(values)}))


def _times(calendars: tuple[Calendar, ...]) -> str:
    holidays = {"any": [], "exclude": ["not on holidays"], "only": ["on holidays"]}
    texts = [
        ", ".join(
            [
                *(calendar.month_abbr[m] for m in own.months),
                *map(str.title, own.weekdays),
                *own.hours,
            ]
            + holidays[own.holidays]
        )
        for own in calendars
    ]
    return f"during {' or '.join(texts)}" if all(texts) else ""
