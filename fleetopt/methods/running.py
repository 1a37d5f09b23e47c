"""Run a method, then check its plan and bill it. Every plan passes through here."""

import time
from functools import cache, partial

import numpy as np

from fleetopt.common.errors import SolverError
from fleetopt.common.notices import Notice, caution
from fleetopt.common.progress import Progress, quietly
from fleetopt.common.wording import duration
from fleetopt.methods import baselines
from fleetopt.methods.draft import Draft, Planner
from fleetopt.methods.margins import with_margins
from fleetopt.methods.optimum import optimum
from fleetopt.methods.seqdp.away import seqdp_with_away_charging
from fleetopt.methods.shaping.runnable import runnable
from fleetopt.methods.warm_up import tiny_problem
from fleetopt.model.billing.bill import bill
from fleetopt.model.check import ENERGY_TOLERANCE_KWH, Replay, replay
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import Method

# SeqDP and the LP plan for ideal chargers and no margins. The two wrappers see to the rest.
_METHODS: dict[Method, Planner] = {
    "uncontrolled": baselines.uncontrolled,
    "logged": baselines.logged,
    "seqdp": partial(with_margins, partial(runnable, seqdp_with_away_charging)),
    "lp": partial(with_margins, partial(runnable, optimum)),
}
BASELINES = ("uncontrolled", "logged")


def methods_for(problem: Problem) -> list[Method]:
    """The methods that can run on a problem, baselines first."""
    return [method for method in _METHODS if method != "logged" or baselines.is_logged(problem)]


@cache
def warm_up(method: Method, flow: bool) -> None:
    """Load or compile a method's kernels, so that no plan's time includes it."""
    checked(tiny_problem(), Settings(method=method, solver="flow" if flow else "highs"), quietly)


def checked(problem: Problem, settings: Settings, progress: Progress) -> tuple[Result, Draft]:
    """Plan with `settings.method`, replay the plan against every limit, and bill it.

    Returns:
        The result, whose shortfalls are still to be explained, and the draft that it came from.

    Raises:
        SolverError: The plan breaks a limit, and is withheld.
    """
    started = time.perf_counter()
    problem = problem.without_margins() if settings.method in BASELINES else problem
    if settings.method == "logged":
        problem = baselines.as_it_happened(problem, settings)
    draft = _METHODS[settings.method](problem, settings, progress)
    replayed = replay(problem, draft.schedule, draft.away_kwh)
    over_cap = _over_cap(replayed)
    faults = replayed.faults + (() if settings.method in BASELINES else over_cap)
    if faults:
        raise SolverError(
            f"The {settings.method} plan failed its check and is withheld: {'; '.join(faults)}. "
            "This is a fault in fleetopt, not in your files."
        )
    result = Result(
        problem=problem,
        settings=settings,
        solver=draft.solver,
        schedule=draft.schedule,
        replay=replayed,
        bill=bill(problem, replayed.fleet_kw, replayed.away_kwh),
        shortfalls=(),
        notices=problem.notices + draft.notices + over_cap + _lost_solar(problem, replayed),
        lower_bound=draft.lower_bound,
        levels=draft.levels,
        raw_starts=draft.raw_starts,
        min_charger_cost=draft.min_charger_cost,
        solve_seconds=time.perf_counter() - started,
    )
    return result, draft


def _over_cap(replayed: Replay) -> tuple[Notice, ...]:
    if not replayed.over_cap_s:
        return ()
    most_kw = replayed.over_cap_kw.values.max()
    text = (
        f"This charging passes the grid connection by up to {most_kw:,.1f} kW, for "
        f"{duration(replayed.over_cap_s)} in all."
    )
    return (caution("over_grid_cap", text),)


def _lost_solar(problem: Problem, replayed: Replay) -> tuple[Notice, ...]:
    site = problem.site
    if not site.limits_feed_in:
        return ()
    net_kw = replayed.fleet_kw + site.base_kw
    lost_kwh = float(np.maximum(-net_kw.values - site.grid_kw, 0) @ net_kw.hours)
    if lost_kwh <= ENERGY_TOLERANCE_KWH:
        return ()
    text = (
        f"The grid connection can feed in no more than {site.grid_kw:g} kW, so {lost_kwh:,.1f} "
        "kWh of solar power are lost and earn nothing."
    )
    return (caution("solar_lost", text),)
