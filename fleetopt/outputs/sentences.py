"""Results in words, the same on the command line, in the app and in the report."""

import calendar
from collections.abc import Mapping

import numpy as np

from fleetopt.common import clock
from fleetopt.common.notices import Notice, remark
from fleetopt.common.wording import HALF_CENT, count, kwh_text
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

# Two methods do the same job if their shortfalls are this close.
_SAME_SHORTFALL_KWH = 0.01
# Past this share, the energy that charging as logged leaves unbought would have changed its peak.
_MOST_UNBOUGHT_SHARE = 0.25
# Less would be shown as 0.0 kWh.
_LEAST_TOLD_KWH = 0.05
# These causes hold back the fleet as a whole, so it would mislead to name one vehicle.
_FLEET_WIDE_CAUSES = ("chargers", "grid_cap", "grid_limit", "method")
_HOLIDAY_WORDS = {"any": [], "exclude": ["not on holidays"], "only": ["on holidays"]}


def with_flags(text: str) -> str:
    """A message with its settings called by their command-line flags."""
    return reworded(text, lambda name: ABOUT[name].flag)


def with_labels(text: str) -> str:
    """A message with its settings called what their controls are called, less the unit."""
    return reworded(text, lambda name: f"“{label(name).split(' (')[0]}”")


def scope(problem: Problem) -> str:
    """What is planned, such as "3 vehicles and 90 trips, 2025-06-01 to 2025-06-30"."""
    vehicles = count(len(problem.fleet), "vehicle")
    trips = count(len(problem.log), problem.log.noun)
    return f"{vehicles} and {trips}, {days(problem)}"


def days(problem: Problem) -> str:
    """From when to when it is planned."""
    period = problem.period
    now_s = problem.site.now_s
    first = period.first_day if now_s is None else clock.shown(now_s, period.timezone)
    return f"{first} to {period.last_day}"


def is_comparable(result: Result, baseline: Result) -> bool:
    """Whether a method does the job of uncontrolled charging, so that it can be said to save."""
    if result.method == "uncontrolled":
        return False
    if result.method == "logged":
        return abs(_unbought_kwh(result, baseline)) <= _MOST_UNBOUGHT_SHARE * _bought_kwh(baseline)
    return abs(result.shortfall_kwh - baseline.shortfall_kwh) <= _SAME_SHORTFALL_KWH


def _bought_kwh(result: Result) -> float:
    return result.energy_kwh + result.away_kwh


def _unbought_kwh(result: Result, baseline: Result) -> float:
    return _bought_kwh(baseline) - _bought_kwh(result)


def unbought_cost(result: Result, baseline: Result) -> float:
    """For charging as logged, what the energy that it buys less would cost at the mean price."""
    if result.method != "logged":
        return 0.0
    return _unbought_kwh(result, baseline) * result.problem.mean_price_per_kwh


def unbought(result: Result, baseline: Result) -> str:
    """How charging as logged is made comparable. Empty if it buys the same energy."""
    less_kwh = _unbought_kwh(result, baseline)
    if result.method != "logged" or abs(less_kwh) < _LEAST_TOLD_KWH:
        return ""
    cost = f"{result.total_cost + unbought_cost(result, baseline):,.2f} {result.currency}"
    if less_kwh > 0:
        return f"It counts as {cost}, with the {less_kwh:,.0f} kWh left unbought."
    return f"It counts as {cost}, without the {-less_kwh:,.0f} kWh more bought."


def saving(result: Result, baseline: Result) -> str:
    """What a plan saves against uncontrolled charging. Empty where the two cannot be compared."""
    if not is_comparable(result, baseline):
        return ""
    saved = baseline.total_cost - result.total_cost - unbought_cost(result, baseline)
    amount = f"{abs(saved):,.2f} {result.currency}"
    plan = "The optimal plan" if result.proven_optimal else _PLANS[result.method]
    if result.hindsight_cost is not None:
        plan = "Planning day by day"
    if saved <= -HALF_CENT:
        text = f"{plan} costs {amount} more than uncontrolled charging."
        if baseline.replay.over_cap_s:
            text += " It keeps to the grid connection, which that does not."
        return text
    if baseline.fleet_cost > HALF_CENT:
        amount += f" ({100 * abs(saved) / baseline.fleet_cost:.0f} %)"
    text = f"{plan} saves {amount} against uncontrolled charging."
    if result.storage_saving is not None:
        text += f" Of that, {result.storage_saving:z,.2f} is due to the site battery."
    elif result.schedule.storage_kw:
        text += " That is with the site battery, which uncontrolled charging is without."
    less_kwh = _unbought_kwh(result, baseline)
    if result.method == "logged":
        text = f"{text} {unbought(result, baseline)}".strip()
    elif less_kwh >= _LEAST_TOLD_KWH:
        text += (
            f" That includes buying {less_kwh:,.1f} kWh less, "
            "which leaves the batteries emptier at the end."
        )
    return text


def until_the_next_plan(result: Result) -> str:
    """For a plan from now, what is charged while it is followed."""
    problem = result.problem
    schedule = result.schedule
    vehicles = len(set(schedule.vehicle[schedule.start_s < result.until_s]))
    followed_s = np.maximum(np.minimum(schedule.end_s, result.until_s) - schedule.start_s, 0)
    energy_kwh = schedule.power_kw @ followed_s / clock.HOUR_S
    until = clock.shown(result.until_s, problem.period.timezone)
    return f"Until {until}, charge {count(vehicles, 'vehicle')} with {energy_kwh:,.0f} kWh in all."


def findings(result: Result, brief: bool = False) -> list[str]:
    """What the site pays alone, what is proven, what more grid is worth, how calm the plan is.

    Args:
        brief: Leave out how the solver got there.
    """
    currency = result.currency
    found = []
    if result.problem.site.now_s is not None:
        found.append("Energy is billed from now on, and the peak for the whole month.")
        if result.cost_without_fleet:
            found.append(
                f"With no more charging, that comes to {result.cost_without_fleet:,.2f} "
                f"{currency}. This plan adds {result.fleet_cost:,.2f}."
            )
    elif result.cost_without_fleet:
        found.append(
            f"Without the fleet the site pays {result.cost_without_fleet:,.2f} {currency}. "
            f"The fleet adds {result.fleet_cost:,.2f}, and savings are shares of what it adds."
        )
    if result.away_kwh:
        found.append(
            f"The total includes {result.away_cost:,.2f} {currency} for "
            f"{kwh_text(result.away_kwh)} that are charged on the route."
        )
    if result.precondition_kwh:
        found.append(f"The total includes {kwh_text(result.precondition_kwh)} for preconditioning.")
    if result.schedule.storage_kw:
        found.append(_on_the_battery(result))
    if (pool := result.problem.pool) and pool.has_staff:
        found.append(f"Staff move a vehicle {count(result.moves, 'time')}.")
    found += _optimality(result, brief)
    if (worth := result.grid_worth_per_kw) is not None:
        amount = f"{worth:,.2f} {currency}" if worth >= HALF_CENT else "nothing"
        found.append(f"One more kW of grid connection would save {amount}.")
    if result.starts and result.raw_starts is not None and not brief:
        in_all = f"{result.starts:,} in all"
        if result.raw_starts > result.starts:
            in_all += f", down from {result.raw_starts:,} in the solver's own answer"
        found.append(
            f"Chargers start {result.starts_per_stop:.2f} times per stop with charging: {in_all}."
        )
    if result.min_charger_cost is not None and result.min_charger_cost < HALF_CENT:
        found.append("Keeping to `min_charger_kw` costs nothing extra.")
    return found


def _on_the_battery(result: Result) -> str:
    text = f"The site battery gives out {result.storage_given_kwh:,.0f} kWh"
    if result.storage_saving is not None:
        text += f", and takes {result.storage_saving:z,.2f} {result.currency} off the bill"
    if result.wear_cost:
        text += f". Its wear of {result.wear_cost:,.2f} {result.currency} is not in the total"
    return f"{text}."


def _optimality(result: Result, brief: bool) -> list[str]:
    """Whether the plan is proven optimal, and what is known of why not."""
    if result.hindsight_cost is not None:
        return [
            "This is what planning day by day would have charged. With all prices known in "
            f"advance, the optimal plan costs {result.hindsight_cost:,.2f} {result.currency}."
        ]
    among = "with the least shortfall " if result.shortfalls else ""
    if result.proven_optimal:
        how = "" if brief else f" by {SOLVER_NAMES[result.solver]} in {result.solve_seconds:.2f} s"
        return [f"Proven optimal{how}: no plan {among}costs less."]
    found = []
    is_lp = result.method == "lp"
    if is_lp and result.problem.left_out:
        parts = "; ".join(result.problem.left_out)
        found.append(
            f"Not proven optimal, because the bill leaves out what a plan could change: {parts}."
        )
    elif result.gap is not None:
        gap = f"up to {result.gap:,.2f}" if result.gap >= HALF_CENT else "at most 0.01"
        found.append(f"Not proven optimal: a plan {among}could cost {gap} {result.currency} less.")
    elif is_lp:
        found.append("Not proven optimal.")
    if is_lp and result.problem.energy_tiers.differ_by_time:
        found.append(
            "The energy tiers change the price by different amounts at different times of use. "
            "They are billed exactly, but planned for an estimate of each month's energy."
        )
    return found


def causes(result: Result) -> list[str]:
    """A sentence for each cause of shortfall, with the cure for its worst case."""
    found = []
    for cause, meaning in CAUSES.items():
        own = [shortfall for shortfall in result.shortfalls if shortfall.cause == cause]
        if not own:
            continue
        worst = max(own, key=lambda shortfall: shortfall.shortfall_kwh)
        total_kwh = sum(shortfall.shortfall_kwh for shortfall in own)
        text = f"{meaning}: {kwh_text(total_kwh, 2)} missing."
        if cause not in _FLEET_WIDE_CAUSES:
            text += f" The worst is {worst.vehicle}, {when(worst)}."
        found.append(f"{text} {worst.cure}")
    return found


def when(shortfall: Shortfall) -> str:
    """The departure of the trip that falls short, in depot time."""
    if not shortfall.trip_start:
        return "at the end of the plan"
    return f"{shortfall.trip_start:%Y-%m-%d %H:%M}"


def notices(results: Mapping[str, Result]) -> list[Notice]:
    """The notices of several methods on one problem: the shared ones once, then each one's own."""
    shared = next(iter(results.values())).problem.notices
    found = list(shared)
    for method, result in results.items():
        # The last method's plan is the answer, which the others' notices do not change.
        is_answer = method == list(results)[-1]
        for notice in result.notices:
            if notice not in shared:
                text = f"{METHOD_NAMES[method]}: {notice}"
                found.append(notice.reworded(text) if is_answer else remark(notice.kind, text))
    return found


def peak_rule(charge: PeakCharge, currency: str) -> str:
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
    """When a charge applies. Empty if it always does."""
    texts = []
    for own in calendars:
        months = [calendar.month_abbr[month] for month in own.months]
        weekdays = [weekday.title() for weekday in own.weekdays]
        texts.append(", ".join([*months, *weekdays, *own.hours, *_HOLIDAY_WORDS[own.holidays]]))
    return f"during {' or '.join(texts)}" if all(texts) else ""
