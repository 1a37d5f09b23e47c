"""From a problem to a result: the checked plan, its shortfalls' causes, and advice on the grid."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fleetopt.advice.blame import blame
from fleetopt.advice.causes import explain
from fleetopt.advice.connection import (
    Smallest,
    covering_next_trips,
    is_searched,
    smallest_grid,
    worth_per_kw,
)
from fleetopt.advice.site_battery import is_inexact, smallest_battery
from fleetopt.common import first_start
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.progress import Progress, quietly
from fleetopt.common.wording import count, kwh_text, rounded_up
from fleetopt.methods.draft import Draft, Planner
from fleetopt.methods.flow.solver import bottlenecks
from fleetopt.methods.plugs.planning import on_trips
from fleetopt.methods.running import BASELINES, checked, warm_up
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.shortfall import SAME_SHORTFALL_KWH, avoidable_kwh
from fleetopt.settings.settings import Settings

# The share of the progress at which the plan is made, and the advice begins.
_PLANNED = 0.9


def solve(
    problem: Problem,
    settings: Settings,
    progress: Progress = quietly,
    *,
    advise: bool = True,
    planner: Planner | None = None,
    planners_cure: str = "",
    preview: Callable[[Result], None] | None = None,
) -> Result:
    """Plan with `settings.method`.

    Args:
        progress: Called with what is going on and the share of the work that is done.
        advise: Also work out what a larger grid connection would do, where the present one is in
            the way. That takes further solves, which are not part of `solve_seconds`.
        planner: Plans in place of the method.
        planners_cure: For a shortfall that the planner adds to the optimal plan's.
        preview: Is given the result early, if it lacks only the worth of one more kW.
    """
    first_start.expect(len(problem.fleet) * problem.period.days, len(problem.stops))
    # All baselines use the same kernels.
    method = "uncontrolled" if settings.method in BASELINES else settings.method
    warm_up(method, flow=settings.solver in ("auto", "flow"))
    result, draft = checked(problem, settings, progress, planner)

    problem = result.problem
    finding = _as_last_step(progress, "Finding what would be enough")
    grid_cure = "Raise `grid_kw`."
    method_cure = planners_cure or _method_cure(problem, settings)
    lacks_worth = False
    if advise and np.isfinite(problem.site.grid_kw) and settings.method not in BASELINES:
        if _may_lack_grid(result, finding):
            smallest = _needed_grid(result, finding)
            if settings.method == "lp":
                method_cure = _inexact_cure(problem, smallest)
            if smallest.bound_kw > problem.site.grid_kw:
                grid_cure = _grid_cure(problem, smallest)
                result = _with_needed_grid(result, draft, smallest, finding)
                result, grid_cure = _with_needed_battery(result, grid_cure, finding)
            elif is_searched(problem):
                result = replace(result, needed_grid_kw=smallest.grid_kw)
        elif result.proven_optimal and draft.cap_binds:
            lacks_worth = True
        elif result.proven_optimal:
            result = replace(result, grid_worth_per_kw=0.0)

    if advise and problem.storage:
        result = _with_storage_saving(
            result, _as_last_step(progress, "Planning without the battery")
        )
    avoidable = blame(result, finding if advise else None, grid_cure, method_cure)
    shortfalls = explain(problem, result.replay.shortfall_kwh, avoidable)
    result = replace(
        result, shortfalls=shortfalls, notices=result.notices + _margin_notice(result, advise)
    )
    if not lacks_worth:
        return result
    if preview:
        preview(result)
    pricing = _as_last_step(progress, "Pricing one more kW of grid connection")
    return replace(result, grid_worth_per_kw=worth_per_kw(result, settings, pricing))


def _as_last_step(progress: Progress, activity: str) -> Progress:
    return lambda _, share: progress(activity, _PLANNED + share * (1 - _PLANNED))


def _may_lack_grid(result: Result, progress: Progress) -> bool:
    """Whether the plan lacks energy or margin that a larger connection might give it."""
    problem = result.problem
    missing_kwh = avoidable_kwh(problem, result.replay.shortfall_kwh)
    if problem.pool and not result.missing_margin_kwh:
        # Batteries that are not full at the end are mostly so for want of a plug.
        return bool(on_trips(problem, missing_kwh).any() and _gains_without_cap(result, progress))
    if not (missing_kwh.any() or result.missing_margin_kwh):
        return False
    has_other_limits = problem.pool or problem.cabinets or problem.site.lower_cap_kw
    return not has_other_limits or _gains_without_cap(result, progress)


def _gains_without_cap(result: Result, progress: Progress) -> bool:
    uncapped, _ = checked(result.problem.with_grid(np.inf), result.settings, progress)
    gain_kwh = result.shortfall_kwh - uncapped.shortfall_kwh
    margin_kwh = result.missing_margin_kwh - uncapped.missing_margin_kwh
    return max(gain_kwh, margin_kwh) > SAME_SHORTFALL_KWH


def _needed_grid(result: Result, progress: Progress) -> Smallest:
    # The LP has just fallen short at the present size, so the search starts above it.
    above_kw = result.problem.site.grid_kw if result.method == "lp" else -np.inf
    return smallest_grid(result.problem, result.settings, progress, above_kw)


def _with_needed_grid(
    result: Result, draft: Draft, smallest: Smallest, progress: Progress
) -> Result:
    """The result with the connection that would be enough, and when the present one is full."""
    _, notices = covering_next_trips(result.problem, result.settings, progress, smallest.grid_kw)
    return replace(
        result,
        needed_grid_kw=smallest.grid_kw,
        bottlenecks=bottlenecks(draft.slots) if draft.slots else (),
        notices=result.notices + notices,
    )


def _with_needed_battery(result: Result, cure: str, progress: Progress) -> tuple[Result, str]:
    """The result with the site battery that would be enough, and the cure that names it too."""
    is_for_tonight = result.problem.site.now_s is not None
    if result.method != "lp" or not result.shortfall_kwh or is_for_tonight:
        return result, cure
    sizes = smallest_battery(result.problem, result.settings, progress)
    if sizes is None and is_inexact(result.problem):
        return result, f"{cure} With these chargers, no site battery was found that would do."
    if sizes is None:
        return result, f"{cure} No site battery would make up for it."
    energy_kwh = rounded_up(sizes.storage_kwh)
    power_kw = rounded_up(sizes.storage_kw)
    cure += (
        f" Or keep the connection, with a site battery: `storage_kwh` {energy_kwh:.1f} and "
        f"`storage_kw` {power_kw:.1f}."
    )
    return replace(result, needed_storage_kwh=energy_kwh, needed_storage_kw=power_kw), cure


def _with_storage_saving(result: Result, progress: Progress) -> Result:
    """The result with the site battery's own part, so that it is not put down to the charging."""
    problem = replace(result.problem, storage=None)
    alone, _ = checked(problem, result.settings.changed(calm=False, ready_early=False), progress)
    if (more_kwh := alone.shortfall_kwh - result.shortfall_kwh) > SAME_SHORTFALL_KWH:
        text = f"Without the site battery, {kwh_text(more_kwh)} more would be missing."
        return replace(result, notices=(*result.notices, remark("battery_cures_shortfall", text)))
    return replace(result, storage_saving=alone.total_cost - result.total_cost)


def _grid_cure(problem: Problem, smallest: Smallest) -> str:
    cure = f"Raise `grid_kw` to {smallest.grid_kw:.1f} kW"
    cure += ", which allows for `min_charger_kw`." if problem.fleet.min_charger_kw.any() else "."
    if smallest.bound_kw < smallest.grid_kw:
        cure += f" Less may be enough, but not less than {smallest.bound_kw:.1f} kW."
    if problem.has_margins:
        cure += " That size keeps the margins too."
    return cure


def _inexact_cure(problem: Problem, smallest: Smallest) -> str:
    """For what the LP is blamed for, which is only where it could not prove its plan."""
    why = "With `min_charger_kw`, this depot was too large for an exact plan, or time ran out."
    if is_searched(problem):
        why = "With these chargers, the plan comes from a search."
    return (
        f"{why} A plan was found at a `grid_kw` of {smallest.grid_kw:.1f} kW, though less may do."
    )


def _method_cure(problem: Problem, settings: Settings) -> str:
    if settings.method == "uncontrolled" and not (problem.cabinets or problem.pool):
        return "Raise `uncontrolled_kw`."
    if settings.method == "lp" and is_searched(problem):
        return "With these chargers, the plan comes from a search. Give it a little more power."
    if settings.method == "lp":
        return "Raise `grid_kw`, or lower `min_charger_kw`."
    if settings.method == "seqdp" and settings.peak_levels:
        return "Raise `peak_levels`, or use the optimal plan."
    return "Use the optimal plan."


def _margin_notice(result: Result, is_advised: bool) -> tuple[Notice, ...]:
    missing_kwh = result.missing_margin_kwh
    if not missing_kwh:
        return ()
    trips = count(int(np.count_nonzero(result.replay.missing_margin_kwh)), "trip")
    text = f"Trips come first, so this plan lacks {kwh_text(missing_kwh, 2)} of margin, on {trips}."
    if result.needed_grid_kw is not None:
        text += f" A `grid_kw` of {result.needed_grid_kw:.1f} kW keeps the margins."
    elif result.method == "seqdp" and is_advised:
        cure = _method_cure(result.problem, result.settings)
        text += f" The connection could keep the margins. {cure}"
    return (caution("margin_missing", text),)
