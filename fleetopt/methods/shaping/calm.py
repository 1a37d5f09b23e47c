"""Of the plans that cost the same, one that is ready sooner and starts chargers less often."""

import numpy as np

from fleetopt.common.notices import Notice, remark
from fleetopt.methods.arcs import whole_arcs
from fleetopt.methods.shaping.kernel import SlotRoom, bring_early, calm_draws
from fleetopt.methods.shaping.room import Rearrangement, TooLargeError
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.settings.settings import Settings

# Powers this close differ by rounding alone.
_SAME_KW = 1e-7


def shaped(
    problem: Problem, schedule: Schedule, settings: Settings
) -> tuple[Schedule, tuple[Notice, ...]]:
    """The schedule rearranged as the settings ask, with notices. No shortfall changes."""
    try:
        if settings.ready_early:
            schedule = _sooner(problem, schedule, settings)
        elif settings.calm:
            schedule = calmer(problem, schedule, settings)
    except TooLargeError:
        text = (
            "The plan is too large to calm, so chargers start later and more often than they need "
            "to. Plan fewer days."
        )
        return schedule, (remark("too_large_to_calm", text),)
    return schedule, ()


def _sooner(problem: Problem, schedule: Schedule, settings: Settings) -> Schedule:
    """Each draw moved to the earliest time of the same price that raises no billed peak.

    The result is calmed too, if the settings ask for that.
    """
    meters = problem.priced_meters
    plan = Rearrangement.of(problem, schedule, meters)
    if plan is None:
        return schedule
    highest_kw = np.maximum(plan.highest_mean_kw, plan.paid_for_kw) if meters else np.inf
    room = plan.room(highest_kw)
    slots = plan.draws.slots
    arcs = whole_arcs(slots.edges_s, problem.stops, *slots.spans)
    if bring_early(room, plan.stop_draws, arcs.first, arcs.stop.astype(np.int64)):
        schedule = plan.schedule()
    if not settings.calm:
        return schedule
    # Mostly calming has the same limits, and can go on in the room that is left.
    if meters == problem.meters and np.max(highest_kw) <= plan.highest_mean_kw + _SAME_KW:
        return _calmed(plan, room, schedule)
    return calmer(problem, schedule, settings)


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
    return _calmed(plan, room, schedule)


def _calmed(plan: Rearrangement, room: SlotRoom, before: Schedule) -> Schedule:
    calm_draws(room, plan.stop_draws, plan.by_arrival)
    return min(before, plan.schedule(), key=lambda found: (found.starts.sum(), len(found)))
