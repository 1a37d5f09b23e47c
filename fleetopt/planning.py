"""From a problem to a result: the checked plan, its shortfalls' causes, and advice on the grid."""

from dataclasses import replace

import numpy as np

from fleetopt.advice.causes import Blame, explain
from fleetopt.advice.connection import (
    covering_next_trips,
    least_shortfall_kwh,
    smallest_grid,
    worth_per_kw,
)
from fleetopt.common import first_start
from fleetopt.common.notices import Notice, caution
from fleetopt.common.progress import Progress, quietly
from fleetopt.common.wording import count, kwh_text
from fleetopt.methods.draft import Draft
from fleetopt.methods.flow.solver import bottlenecks
from fleetopt.methods.running import BASELINES, checked, warm_up
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.shortfall import avoidable_kwh
from fleetopt.settings.settings import Settings

# The share of the progress at which the plan is made, and the advice begins.
_PLANNED = 0.9
# Two solves of one shortfall may differ by this much, since it is a sum over many stops.
_SAME_SHORTFALL_KWH = 10 * ENERGY_TOLERANCE_KWH


def solve(
    problem: Problem, settings: Settings, progress: Progress = quietly, *, advise: bool = True
) -> Result:
    """Plan with `settings.method`.

    Args:
        progress: Called with what is going on and the share of the work that is done.
        advise: Also work out what a larger grid connection would do, where the present one is in
            the way. That takes further solves, which are not part of `solve_seconds`.
    """
    first_start.expect(len(problem.fleet) * problem.period.days, len(problem.stops))
    # All baselines use the same kernels.
    method = "uncontrolled" if settings.method in BASELINES else settings.method
    warm_up(method, flow=settings.solver in ("auto", "flow"))
    result, draft = checked(problem, settings, progress)

    # An exact plan falls short only where the grid forces it to. Any other may be at fault itself.
    is_exact = settings.method == "lp" and not problem.fleet.min_charger_kw.any()
    blame = Blame(
        grid_share=1.0 if is_exact else 0.0,
        grid_cure="Raise `grid_kw`.",
        method_cure=_method_cure(settings),
    )
    if advise and np.isfinite(problem.site.grid_kw) and settings.method not in BASELINES:
        short_kwh = float(avoidable_kwh(result.problem, result.replay.shortfall_kwh).sum())
        if short_kwh or result.missing_margin_kwh:
            finding = _as_last_step(progress, "Finding the grid connection that would be enough")
            if short_kwh and not is_exact:
                forced_kwh = least_shortfall_kwh(problem, finding)
                blame = replace(blame, grid_share=_share(forced_kwh, short_kwh))
            result, blame = _with_needed_grid(result, draft, blame, finding)
        elif result.proven_optimal:
            pricing = _as_last_step(progress, "Pricing one more kW of grid connection")
            worth = worth_per_kw(result, settings, pricing) if draft.cap_binds else 0.0
            result = replace(result, grid_worth_per_kw=worth)

    shortfalls = explain(result.problem, result.replay.shortfall_kwh, blame)
    return replace(
        result, shortfalls=shortfalls, notices=result.notices + _margin_notice(result, advise)
    )


def _as_last_step(progress: Progress, activity: str) -> Progress:
    return lambda _, share: progress(activity, _PLANNED + share * (1 - _PLANNED))


def _share(part_kwh: float, whole_kwh: float) -> float:
    """The part's share of the whole, which is all or none where they differ by rounding alone."""
    if part_kwh <= ENERGY_TOLERANCE_KWH:
        return 0.0
    if np.isclose(part_kwh, whole_kwh, atol=_SAME_SHORTFALL_KWH):
        return 1.0
    return min(part_kwh / whole_kwh, 1.0)


def _with_needed_grid(
    result: Result, draft: Draft, blame: Blame, progress: Progress
) -> tuple[Result, Blame]:
    """The result with the connection that would be enough, and the cures that name it."""
    problem = result.problem
    is_lp = result.method == "lp"
    # The LP has just fallen short at the present size, so the search starts above it.
    above_kw = problem.site.grid_kw if is_lp else -np.inf
    smallest = smallest_grid(problem, result.settings, progress, above_kw)
    if is_lp:
        # The LP is blamed, and this cure shown, only where a minimum power kept it from a proof.
        cure = (
            "With `min_charger_kw`, this depot was too large for an exact plan, or time ran out. A "
            f"plan was found at a `grid_kw` of {smallest.grid_kw:.1f} kW, though less may do."
        )
        blame = replace(blame, method_cure=cure)
    if smallest.bound_kw <= problem.site.grid_kw:
        # Nothing proves that the connection is too small.
        return result, blame

    cure = f"Raise `grid_kw` to {smallest.grid_kw:.1f} kW"
    cure += ", which allows for `min_charger_kw`." if problem.fleet.min_charger_kw.any() else "."
    if smallest.bound_kw < smallest.grid_kw:
        cure += f" Less may be enough, but not less than {smallest.bound_kw:.1f} kW."
    if problem.has_margins:
        cure += " That size keeps the margins too."
    _, notices = covering_next_trips(problem, result.settings, progress, smallest.grid_kw)
    result = replace(
        result,
        needed_grid_kw=smallest.grid_kw,
        bottlenecks=bottlenecks(draft.slots) if draft.slots else (),
        notices=result.notices + notices,
    )
    return result, replace(blame, grid_cure=cure)


def _method_cure(settings: Settings) -> str:
    if settings.method == "uncontrolled":
        return "Raise `uncontrolled_kw`."
    if settings.method == "lp":
        return "Raise `grid_kw`, or lower `min_charger_kw`."
    if settings.peak_levels:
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
        text += f" The connection could keep the margins. {_method_cure(result.settings)}"
    return (caution("margin_missing", text),)
