"""A method's plan made fit for real chargers: ready early, calm, and kept to the minimum power.

A method plans for chargers that give any power from zero up. With a minimum power, three ways are
tried, the quickest first, until a plan meets the lower bound: a repair that raises no peak, the
exact LP in `turns` if the depot is small, and slower repairs. That LP is also what makes the use of
lost solar power exact at a negative price.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fleetopt.common import limits
from fleetopt.common.progress import Deadline, Progress
from fleetopt.methods import abilities
from fleetopt.methods.draft import TIME_IS_UP, Draft, Planner
from fleetopt.methods.priced import Priced
from fleetopt.methods.shaping import minimum_notices
from fleetopt.methods.shaping.at_a_cost import with_fewer_starts
from fleetopt.methods.shaping.calm import shaped
from fleetopt.methods.shaping.holding import holding
from fleetopt.methods.shaping.minimum import is_nearly_free, repairs
from fleetopt.methods.slots import Slots
from fleetopt.model.check import replay
from fleetopt.model.problem import Problem
from fleetopt.model.result import OPTIMALITY_TOLERANCE
from fleetopt.model.schedule import Schedule
from fleetopt.settings.settings import Settings


def runnable(
    method: Planner,
    problem: Problem,
    settings: Settings,
    progress: Progress,
    raw: Draft | None = None,
    is_fixed: bool = False,
) -> Draft:
    """The method's draft, shaped as the settings ask and kept to the minimum power.

    Args:
        raw: That draft, if it is made already.
        is_fixed: Whether the site's base load has a battery's power in it.
    """
    if problem.storage:
        raw = raw or method(problem.without_minimum_power(), settings, progress)
        return _beside_the_battery(method, problem, settings, progress, raw)
    deadline = Deadline(settings.time_limit_s, progress)
    has_minimum = problem.fleet.min_charger_kw.any()
    if settings.ready_early or settings.calm or has_minimum:
        abilities.SHAPING.require(problem.without_margins())
    raw = raw or method(problem.without_minimum_power(), settings, progress)
    schedule, notices = shaped(holding(problem, raw.schedule), raw.schedule, settings)
    draft = replace(
        raw,
        schedule=schedule,
        notices=raw.notices + notices,
        raw_starts=int(raw.schedule.starts.sum()),
    )
    if has_minimum or (problem.site.limits_feed_in and not is_fixed):
        draft = _instant_by_instant(method, problem, draft, settings, deadline, progress)
    if settings.calm and settings.calm_cost_pct:
        draft = with_fewer_starts(problem, draft, settings, progress)
    return draft


def _beside_the_battery(
    method: Planner, problem: Problem, settings: Settings, progress: Progress, raw: Draft
) -> Draft:
    """Shape the fleet's charging with the site battery's power held as it is."""
    power_kw = raw.schedule.storage_kw
    assert problem.storage
    assert power_kw
    fleets_own = replace(raw, schedule=replace(raw.schedule, storage_kw=None), lower_bound=None)
    fixed = problem.with_storage_fixed(power_kw)
    draft = runnable(method, fixed, settings, progress, fleets_own, is_fixed=True)
    drawn_kw = draft.schedule.fleet_kw(problem.period) + problem.site.base_kw
    schedule = replace(draft.schedule, storage_kw=problem.storage.settled(power_kw, drawn_kw))
    lower_bound = raw.lower_bound
    if problem.fleet.min_charger_kw.any():
        is_short = Priced.of(problem, schedule).delivers_less_than(Priced.of(problem, raw.schedule))
        lower_bound = None if is_short else lower_bound
    return replace(draft, schedule=schedule, lower_bound=lower_bound)


def _instant_by_instant(
    method: Planner,
    problem: Problem,
    draft: Draft,
    settings: Settings,
    deadline: Deadline,
    progress: Progress,
) -> Draft:
    """The draft made right where the power at each instant matters, and not only its mean."""
    free = Priced.of(problem, draft.schedule)
    repaired = _repaired(method, problem, free, settings, progress)
    best = next(repaired)
    # The bound is for plans that deliver as much as the one without a minimum.
    lower_bound = None if best.delivers_less_than(free) else draft.lower_bound
    exact = None
    arc_count = Slots.of(problem, problem.priced_meters).arc_count
    is_large = arc_count > limits.CHARGING_CHOICES_ALWAYS_EXACT
    is_good_enough = _meets(best, lower_bound) or (is_large and is_nearly_free(best, free))
    if settings.method == "lp" and not is_good_enough and not problem.cabinets:
        from fleetopt.methods.turns.search import (
            best_in_turns,  # Slow to load, like the general LP.
        )

        try:
            exact = best_in_turns(problem, best, deadline)
        except TimeoutError:
            draft = replace(draft, notices=tuple(dict.fromkeys([*draft.notices, TIME_IS_UP])))
    if exact:
        best = _calmest(problem, exact.plan, best, settings, progress)
        lower_bound = exact.lower_bound
        draft = replace(draft, solver="highs", cap_binds=True)
    if not _meets(best, lower_bound):
        for other in repaired:
            if not best.is_as_good_as(other):
                best = other
        if not exact and not best.delivers_less_than(free):
            lower_bound = draft.lower_bound

    draft = replace(draft, schedule=best.schedule, lower_bound=lower_bound)
    if not problem.fleet.min_charger_kw.any():
        return draft
    return _with_account(draft, problem, free, best, is_exact=exact is not None)


def _with_account(
    draft: Draft, problem: Problem, free: Priced, kept: Priced, is_exact: bool
) -> Draft:
    """The draft with what the minimum power costs it, in money or in energy."""
    if kept.falls_short_of(free):
        return replace(
            draft, notices=draft.notices + minimum_notices.shortfall(problem, free, kept, is_exact)
        )
    if kept.delivers_less_than(free):
        return draft
    extra_cost = max(0.0, kept.bill.total_cost - free.bill.total_cost)
    notices = draft.notices + minimum_notices.cost(problem, free, kept)
    return replace(draft, notices=notices, min_charger_cost=extra_cost)


def _meets(plan: Priced, lower_bound: float | None) -> bool:
    if lower_bound is None:
        return False
    cost = plan.bill.total_cost
    return cost <= lower_bound + OPTIMALITY_TOLERANCE * max(1.0, abs(cost))


def _calmest(
    problem: Problem, exact: Priced, repaired: Priced, settings: Settings, progress: Progress
) -> Priced:
    """The exact plan, or one as good that starts chargers less often."""
    if repaired.is_as_good_as(exact):
        return repaired
    calm = next(_shaped_repairs(problem, exact.schedule, settings, progress))
    is_calmer = calm.schedule.starts.sum() <= exact.schedule.starts.sum()
    return calm if is_calmer and calm.is_as_good_as(exact) else exact


def _shaped_repairs(
    problem: Problem, raw: Schedule, settings: Settings, progress: Progress
) -> Iterator[Priced]:
    held = holding(problem, raw)
    for schedule in repairs(held, shaped(held, raw, settings)[0], progress):
        yield Priced.of(problem, schedule)


def _repaired(
    method: Planner, problem: Problem, free: Priced, settings: Settings, progress: Progress
) -> Iterator[Priced]:
    """Ever better repairs: of the plan without a minimum, then of plans for tighter problems."""
    best = free
    for schedule in repairs(holding(problem, free.schedule), free.schedule, progress):
        best = Priced.of(problem, schedule)
        yield best
    if is_nearly_free(best, free):
        return
    for tighter, is_last_resort in _tighter_problems(problem, free):
        if is_last_resort and not best.delivers_less_than(free):
            return
        for other in _shaped_repairs(
            problem,
            method(tighter.without_minimum_power(), settings, progress).schedule,
            settings,
            progress,
        ):
            if not best.is_as_good_as(other):
                best = other
                yield best


def _tighter_problems(problem: Problem, free: Priced) -> Iterator[tuple[Problem, bool]]:
    """Problems whose plans are easier to repair, and whether each is only a last resort."""
    fleet = problem.fleet
    headroom_kw = problem.site.headroom_kw.values
    min_kw = float(fleet.min_charger_kw.max())
    max_kw = float(fleet.charger_kw.max())
    # An instantaneous peak is at least one charger's minimum, so the plan may as well use that.
    least_kw = min_kw + max(float(problem.site.base_kw.values.min()), 0)
    charges = tuple(
        charge
        if charge.meter_minutes
        else charge.model_copy(update={"floor_kw": max(charge.floor_kw, least_kw)})
        for charge in problem.tariff.peak_charges
    )
    too_low = any(meter.instantaneous for meter in problem.priced_meters) and any(
        month.max_power_kw < least_kw for month in free.bill.months
    )
    floored = replace(problem, tariff=problem.tariff.model_copy(update={"peak_charges": charges}))
    usable_kw = fleet.usable_kw(headroom_kw)
    usable = floored.with_fleet_limit(usable_kw)
    if too_low or replay(usable, free.schedule).over_cap_s:
        yield usable, False
    # What whole chargers at full power leave of the cap may be too little for one more. So leave
    # that unused, or else leave room for one burst.
    whole_kw = np.where(headroom_kw < max_kw, usable_kw, np.floor(headroom_kw / max_kw) * max_kw)
    less_a_burst_kw = np.where(
        headroom_kw < 2 * min_kw, usable_kw, fleet.usable_kw(headroom_kw - min_kw)
    )
    for held_kw in (whole_kw, less_a_burst_kw):
        if (held_kw != usable_kw).any():
            yield floored.with_fleet_limit(held_kw), True
