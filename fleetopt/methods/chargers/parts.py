"""Plan for real chargers with methods that know only stops, each with one power and one ceiling.

Stops are cut into parts with no trip between them, so that any plan for the parts keeps the rule.
For preconditioning that loses nothing. For the taper and for turns at a cabinet, the parts are
chosen around a plan that ignores the rule, whose cost is then the lower bound.
"""

from dataclasses import replace

import numpy as np

from fleetopt.common.progress import Deadline, Progress
from fleetopt.methods.chargers.one_at_a_time import in_turns
from fleetopt.methods.chargers.refit import refitted
from fleetopt.methods.chargers.taper import under_taper, without_taper
from fleetopt.methods.draft import Draft, Planner
from fleetopt.methods.priced import Priced
from fleetopt.methods.shaping.runnable import runnable
from fleetopt.model.check import replay
from fleetopt.model.problem import Problem
from fleetopt.settings.settings import Settings


def in_parts(method: Planner, problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """The method's plan, fit to run on the problem's chargers. A pool is settled beforehand."""
    takes_turns = bool(problem.cabinets and problem.cabinets.one_at_a_time)
    if not (problem.stops.have_taper or takes_turns):
        parts = around_preconditioning(problem)
        return _rejoined(runnable(method, parts, settings, progress), parts, problem)

    deadline = Deadline(settings.time_limit_s, progress)

    def plan(tried: Problem) -> Draft:
        return method(tried.without_minimum_power(), settings.within(deadline), progress)

    def exactly(steps: Problem) -> Draft:
        general = settings.changed(solver="gurobi" if settings.solver == "gurobi" else "highs")
        return method(steps.without_minimum_power(), general.within(deadline), progress)

    parts = around_preconditioning(problem)
    ideal = without_taper(parts)
    first = plan(ideal)
    draft = first
    if parts.stops.have_taper:
        parts, draft = under_taper(plan, exactly if settings.method == "lp" else None, parts, first)
    if takes_turns:
        shared = parts
        parts = in_turns(shared, draft.schedule)
        if (schedule := refitted(shared, draft, parts)) is not None:
            draft = replace(draft, schedule=schedule)
        else:
            draft = plan(draft.guiding(parts))
    draft = runnable(method, parts, settings.within(deadline), progress, draft)

    # The bound is for plans that deliver as much as the first.
    is_bounded = not Priced.of(ideal, draft.schedule.in_stops(ideal.stops)).delivers_less_than(
        Priced.of(ideal, first.schedule)
    )
    draft = replace(
        draft,
        solver=first.solver,
        lower_bound=first.lower_bound if is_bounded else None,
        cap_binds=first.cap_binds,
        slots=first.slots,
        notices=tuple(dict.fromkeys(first.notices + draft.notices)),
    )
    return _rejoined(draft, parts, problem)


def around_preconditioning(problem: Problem) -> Problem:
    """The problem with each preconditioning as a part of its stop, on a weaker charger."""
    stops = problem.stops
    stop = np.flatnonzero(stops.precondition_kw)
    if not len(stop):
        return problem
    problem, _ = problem.cut(stop, stops.precondition_from_s[stop])
    parts = problem.stops
    is_late = parts.start_s >= parts.precondition_from_s
    left_kw = np.maximum(parts.charger_kw - is_late * parts.precondition_kw, 0)
    can_run = left_kw >= problem.fleet.min_charger_kw[parts.vehicle]
    return replace(
        problem,
        stops=replace(parts.without_preconditioning(), charger_kw=np.where(can_run, left_kw, 0)),
    )


def _rejoined(draft: Draft, parts: Problem, whole: Problem) -> Draft:
    if parts is whole:
        return draft
    if parts.stops.has_away_chargers:
        # The parts' ceilings decide how early a vehicle may fill up on the route.
        draft = replace(draft, away_kwh=replay(parts, draft.schedule).away_kwh)
    return draft.in_stops(parts.stops, whole.stops)
