"""Of the plans that cost the same, one that is ready sooner and starts chargers less often."""

import numpy as np

from fleetopt.common.notices import Notice, remark
from fleetopt.common.wording import HALF_CENT
from fleetopt.methods.priced import Priced
from fleetopt.methods.shaping.kernel import bring_early, sweep
from fleetopt.methods.shaping.room import Rearrangement, TooLargeError
from fleetopt.model.billing.bill import Bill, bill_without_fleet
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.settings.settings import Settings

# The smallest change in the price that is passed over, as a share of the prices' whole range, and
# how often the way from there to the whole range is halved.
_FINEST_RIPPLE = 1e-5
_HALVINGS = 7


def shaped(
    problem: Problem, schedule: Schedule, settings: Settings
) -> tuple[Schedule, tuple[Notice, ...]]:
    """The schedule rearranged as the settings ask, with notices. No shortfall changes."""
    try:
        if settings.ready_early:
            schedule = _sooner(problem, schedule)
        if not settings.calm:
            return schedule, ()
        schedule = _calmer(problem, schedule, settings)
        if settings.calm_cost_pct:
            return _calmer_at_a_cost(problem, schedule, settings)
    except TooLargeError:
        text = (
            "The plan is too large to calm, so chargers start later and more often than they need "
            "to. Plan fewer days."
        )
        return schedule, (remark("too_large_to_calm", text),)
    return schedule, ()


def calm_budget(problem: Problem, bill: Bill, settings: Settings) -> float:
    """What calming may add to a bill."""
    if not (settings.calm and settings.calm_cost_pct):
        return 0.0
    fleet_cost = bill.total_cost - bill_without_fleet(problem).total_cost
    return abs(fleet_cost) * settings.calm_cost_pct / 100


def _sooner(problem: Problem, schedule: Schedule) -> Schedule:
    """Each draw moved to the earliest time of the same price that raises no billed peak."""
    plan = Rearrangement.of(problem, schedule, problem.priced_meters)
    if plan is None:
        return schedule
    highest_kw = (
        np.maximum(plan.highest_mean_kw, plan.paid_for_kw) if problem.priced_meters else np.inf
    )
    arcs = plan.draws.slots.arcs
    has_moved = bring_early(
        plan.room(highest_kw), plan.stop_draws, arcs.first, arcs.stop.astype(np.int64)
    )
    return plan.schedule() if has_moved else schedule


def _calmer(
    problem: Problem, schedule: Schedule, settings: Settings, ripple_per_kwh: float = 0.0
) -> Schedule:
    """The schedule with fewer starts and steadier power, and with no higher peak or instant.

    Prices that follow each other and differ by no more than the ripple count as one.
    """
    plan = Rearrangement.of(problem, schedule, problem.meters)
    if plan is None:
        return schedule
    # Powers may rise only to the highest mean over a slot, so a short burst can never grow.
    room = plan.room(
        plan.highest_mean_kw, ripple_per_kwh, spread_over_hours=not settings.ready_early
    )
    sweep(room, plan.stop_draws, plan.by_arrival)
    return min(schedule, plan.schedule(), key=lambda found: (found.starts.sum(), len(found)))


def _calmer_at_a_cost(
    problem: Problem, schedule: Schedule, settings: Settings
) -> tuple[Schedule, tuple[Notice, ...]]:
    """The fewest starts found within the cost to give up, by bisecting the ripple to pass over."""
    cheapest = Priced.of(problem, schedule)
    most_cost = cheapest.bill.total_cost + calm_budget(problem, cheapest.bill, settings)
    prices = np.append(problem.import_per_kwh.values, problem.export_per_kwh.values)
    high = float(np.ptp(prices))
    low = _FINEST_RIPPLE * high
    ripple = high
    affordable = [cheapest]
    for _ in range(_HALVINGS + 1):
        plan = Priced.of(problem, _calmer(problem, schedule, settings, ripple))
        if plan.bill.total_cost <= most_cost:
            affordable.append(plan)
            low = ripple
        else:
            high = ripple
        if low == high:
            break
        ripple = float(np.sqrt(low * high))

    best = min(affordable, key=lambda found: (found.schedule.starts.sum(), found.bill.total_cost))
    spared = schedule.starts.sum() - best.schedule.starts.sum()
    if not spared:
        return schedule, ()
    extra = best.bill.total_cost - cheapest.bill.total_cost
    amount = f"{extra:,.2f}" if extra >= HALF_CENT else "less than 0.01"
    text = (
        f"`calm_cost_pct` spares {spared:,} of {schedule.starts.sum():,} starts, for {amount} "
        f"{problem.currency}."
    )
    return best.schedule, (remark("starts_spared", text),)
