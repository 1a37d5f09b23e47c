"""From a problem to a result: the checked plan, advice on the grid connection, and the causes of any shortfall."""

from dataclasses import replace

import numpy as np

from fleetopt.methods.connection import with_grid_advice
from fleetopt.methods.draft import Progress, quietly
from fleetopt.methods.running import BASELINES, checked, warm_up
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.settings import Settings
from fleetopt.model.shortfall import Cause, explain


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
    return replace(result, shortfalls=explain(result.problem, result.replay.shortfall_kwh, *_blame(result, settings)))


def _blame(result: Result, settings: Settings) -> tuple[Cause, str]:
    """The cause and the cure of any shortfall beyond what the batteries and chargers cause alone."""
    if result.needed_grid_kw is not None:
        minimum = ", which allows for `min_charger_kw`" * bool(result.problem.fleet.min_charger_kw.any())
        return "grid_cap", f"Raise `grid_kw` to {result.needed_grid_kw:.1f} kW{minimum}."
    if settings.method == "lp":
        return "grid_cap", "Raise `grid_kw`."
    if settings.method == "uncontrolled":
        return "method", "Raise `uncontrolled_kw`."
    return (
        "method",
        "Raise `peak_levels`, or use the optimal plan." if settings.peak_levels else "Use the optimal plan.",
    )
