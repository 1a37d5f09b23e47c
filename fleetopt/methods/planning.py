"""From a problem to a result: the checked plan, advice on the grid connection, and the causes of any shortfall."""

from dataclasses import replace

import numpy as np

from fleetopt.methods.connection import is_avoidable, with_grid_advice
from fleetopt.methods.draft import Progress, quietly
from fleetopt.methods.running import BASELINES, checked, warm_up
from fleetopt.model.check import replay
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.settings import Settings
from fleetopt.model.shortfall import Cause, explain
from fleetopt.model.wording import count


def solve(problem: Problem, settings: Settings, progress: Progress = quietly, *, advise: bool = True) -> Result:
    """Plan with `settings.method`.

    With `advise`, also work out what a larger grid connection would do where the present one is in the way.
    That takes further solves, which are not part of `solve_seconds`.
    """
    warm_up(
        "uncontrolled" if settings.method in BASELINES else settings.method,
        settings.solver in ("auto", "flow"),
    )
    result, draft = checked(problem, settings, progress)
    if advise and np.isfinite(problem.grid_kw) and settings.method not in BASELINES:
        result = with_grid_advice(result, draft, settings, progress)
    shortfalls = explain(result.problem, result.replay.shortfall_kwh, *_blame(result, settings))
    return replace(result, shortfalls=shortfalls, notices=result.notices + _margin_notice(result))


def _margin_notice(result: Result) -> tuple[str, ...]:
    """A missing margin counts as energy from elsewhere, so it is never bought, and the real SoC sinks by as much."""
    problem = result.problem
    if not (problem.has_margins and is_avoidable(result)):
        return ()
    real = replay(problem.without_margins(), result.schedule)
    failing = count(int(np.count_nonzero(real.shortfall_kwh[~problem.stops.is_last])), "trip")
    return (
        f"The shortfall counts the margins that are missing. If no energy comes from elsewhere, this schedule ends "
        f"{failing} under the minimum SoC itself. A plan with no margins may do better.",
    )


def _blame(result: Result, settings: Settings) -> tuple[Cause, str]:
    """The cause and the cure of any shortfall beyond what the batteries and chargers cause alone."""
    if result.needed_grid_kw is not None:
        minimum = ", which allows for `min_charger_kw`" * bool(result.problem.fleet.min_charger_kw.any())
        margins = " That size keeps the margins too." * result.problem.has_margins
        return "grid_cap", f"Raise `grid_kw` to {result.needed_grid_kw:.1f} kW{minimum}.{margins}"
    if settings.method == "lp":
        return "grid_cap", "Raise `grid_kw`."
    if settings.method == "uncontrolled":
        return "method", "Raise `uncontrolled_kw`."
    return (
        "method",
        "Raise `peak_levels`, or use the optimal plan." if settings.peak_levels else "Use the optimal plan.",
    )
