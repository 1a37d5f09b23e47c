"""Of the plans that cost the same, one that is ready sooner and starts chargers less often."""

import numpy as np

from fleetopt.common.notices import Notice, remark
from fleetopt.methods.arcs import whole_arcs
from fleetopt.methods.shaping.kernel import bring_early, calm_draws
from fleetopt.methods.shaping.room import Rearrangement, TooLargeError
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.settings.settings import Settings


def shaped(
    problem: Problem, schedule: Schedule, settings: Settings
) -> tuple[Schedule, tuple[Notice, ...]]:
    """The schedule rearranged as the settings ask, with notices. No shortfall changes."""
    try:
        if settings.ready_early:
            schedule = _sooner(problem, schedule)
        if settings.calm:
            schedule = calmer(problem, schedule, settings)
    except TooLargeError:
        text = (
            "The plan is too large to calm, so chargers start later and more often than they need "
            "to. Plan fewer days."
        )
        return schedule, (remark("too_large_to_calm", text),)
    return schedule, ()


def _sooner(problem: Problem, schedule: Schedule) -> Schedule:
    """Each draw moved to the earliest time of the same price that raises no billed peak."""
    plan = Rearrangement.of(problem, schedule, problem.priced_meters)
    if plan is None:
        return schedule
    highest_kw = (
        np.maximum(plan.highest_mean_kw, plan.paid_for_kw) if problem.priced_meters else np.inf
    )
    slots = plan.draws.slots
    arcs = whole_arcs(slots.edges_s, problem.stops, *slots.spans)
    has_moved = bring_early(
        plan.room(highest_kw), plan.stop_draws, arcs.first, arcs.stop.astype(np.int64)
    )
    return plan.schedule() if has_moved else schedule


def calmer(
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
    calm_draws(room, plan.stop_draws, plan.by_arrival)
    return min(schedule, plan.schedule(), key=lambda found: (found.starts.sum(), len(found)))
