"""Run a method, then check its plan, bill it and explain its shortfall. Every plan passes through here."""

import math
import time
from dataclasses import replace
from functools import cache, partial

import numpy as np

from fleetopt.methods import baselines
from fleetopt.methods.draft import Draft, Planner, Progress, quietly
from fleetopt.methods.flow.solver import bottlenecks
from fleetopt.methods.optimum import optimum
from fleetopt.methods.seqdp.search import seqdp
from fleetopt.methods.shaping.runnable import runnable
from fleetopt.methods.warm_up import tiny_problem
from fleetopt.model.bill import bill
from fleetopt.model.check import ENERGY_TOLERANCE_KWH, Replay, replay
from fleetopt.model.errors import SolverError
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.settings import Method, Settings
from fleetopt.model.shortfall import Cause, explain, unavoidable_kwh
from fleetopt.model.steps import Steps
from fleetopt.model.tariff import PeakCharge, Tariff
from fleetopt.model.wording import duration, rounded_up

_METHODS: dict[Method, Planner] = {
    "uncontrolled": baselines.uncontrolled,
    "logged": baselines.logged,
    "seqdp": partial(runnable, seqdp),
    "lp": partial(runnable, optimum),
}
BASELINES = ("uncontrolled", "logged")


def methods_for(problem: Problem) -> list[Method]:
    """The methods that can run on a problem, baselines first."""
    return [method for method in _METHODS if method != "logged" or baselines.is_logged(problem)]


def solve(problem: Problem, settings: Settings, progress: Progress = quietly, *, advise: bool = True) -> Result:
    """Plan with `settings.method`.

    With `advise`, also work out what a larger grid connection would do where the present one is in the way.
    That takes further solves, which are not part of `solve_seconds`.
    """
    _warm_up(
        "uncontrolled" if settings.method in BASELINES else settings.method,
        settings.solver in ("auto", "flow"),
    )
    result, draft = _checked(problem, settings, progress)
    if advise and np.isfinite(problem.grid_kw) and settings.method not in BASELINES:
        result = _with_grid_advice(result, draft, settings, progress)
    return replace(result, shortfalls=explain(result.problem, result.replay.shortfall_kwh, *_blame(result, settings)))


def _with_grid_advice(result: Result, draft: Draft, settings: Settings, progress: Progress) -> Result:
    problem = result.problem
    if _avoidable(result):
        finding = _as_step(progress, "Finding the grid connection that would be enough")
        needed_kw = smallest_grid_kw(problem, settings, finding, problem.grid_kw if draft.slots else -np.inf)
        if draft.slots:
            return replace(result, needed_grid_kw=needed_kw, bottlenecks=bottlenecks(draft.slots))
        return replace(result, needed_grid_kw=needed_kw if needed_kw > problem.grid_kw else None)
    if not result.proven_optimal:
        return result
    if not draft.cap_binds:
        return replace(result, grid_worth_per_kw=0.0)
    # The duals give the worth of the first watt, which can be far from that of the whole kW.
    pricing = _as_step(progress, "Pricing one more kW of grid connection")
    larger, _ = _checked(replace(problem, grid_kw=problem.grid_kw + 1), settings, pricing)
    worth = max(0.0, result.total_cost - larger.total_cost) if larger.proven_optimal else None
    return replace(result, grid_worth_per_kw=worth)


def _as_step(progress: Progress, activity: str) -> Progress:
    """Report a further solve as the last step of the first."""
    return lambda _, share: progress(activity, 0.9 + share / 10)


def _blame(result: Result, settings: Settings) -> tuple[Cause, str]:
    """The cause and the cure of any shortfall beyond what the batteries and chargers cause alone."""
    if result.needed_grid_kw is not None:
        return "grid_cap", f"Raise `grid_kw` to {result.needed_grid_kw:.1f} kW."
    if settings.method == "lp":
        return "grid_cap", "Raise `grid_kw`."
    if settings.method == "uncontrolled":
        return "method", "Raise `uncontrolled_kw`."
    return (
        "method",
        "Raise `peak_levels`, or use the optimal plan." if settings.peak_levels else "Use the optimal plan.",
    )


def smallest_grid_kw(problem: Problem, settings: Settings, progress: Progress, too_small_kw: float = -np.inf) -> float:
    """The smallest connection, rounded up to 0.1 kW, that carries the site and adds nothing to the shortfall.

    With a minimum charger power it is searched for from there, by planning, and is one that was seen to work.
    """
    charge = PeakCharge(price_per_kw=1, term="plan", meter_minutes=0)
    only_the_peak = replace(
        problem,
        fleet=replace(problem.fleet, min_charger_kw=np.zeros(len(problem.fleet))),
        grid_kw=np.inf,
        price_per_kwh=Steps.constant(0, problem.period),
        tariff=Tariff(peak_charges=(charge,)),
    )
    least_kw = rounded_up(_checked(only_the_peak, Settings(calm=False), progress)[0].peak_kw)
    if not problem.fleet.min_charger_kw.any():
        return least_kw

    def works(tenths: int) -> bool:
        result, _ = _checked(replace(problem, grid_kw=tenths / 10), settings.changed(method="lp"), progress)
        return not _avoidable(result)

    low = max(round(least_kw * 10) - 1, math.floor(round(max(too_small_kw, -1) * 10, 6)))
    high, never_full = low + 1, 10 * (problem.base_kw.values.max() + problem.fleet.charger_kw.sum())
    while high < never_full and not works(high):
        low, high = high, high + 3 * (high - low)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if works(middle) else (middle, high)
    return high / 10


@cache
def _warm_up(method: Method, flow: bool) -> None:
    """Load or compile a method's kernels, so that no plan's time includes it."""
    _checked(tiny_problem(), Settings(method=method, solver="flow" if flow else "highs"), quietly)


def _checked(problem: Problem, settings: Settings, progress: Progress) -> tuple[Result, Draft]:
    """A result whose shortfalls are still to be explained."""
    started = time.perf_counter()
    if settings.method in BASELINES:
        problem = replace(problem, stops=problem.bare_stops)
    if settings.method == "logged":
        problem = baselines.as_it_happened(problem, settings)
    draft = _METHODS[settings.method](problem, settings, progress)
    replayed = replay(problem, draft.schedule)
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
        bill=bill(problem, replayed.fleet_kw),
        shortfalls=(),
        notices=problem.notices + draft.notices + over_cap,
        lower_bound=draft.lower_bound,
        levels=draft.levels,
        raw_starts=draft.raw_starts,
        min_power_cost=draft.min_power_cost,
        solve_seconds=time.perf_counter() - started,
    )
    return result, draft


def _over_cap(replayed: Replay) -> tuple[str, ...]:
    if not replayed.over_cap_s:
        return ()
    most_kw = replayed.over_cap_kw.values.max()
    return (
        f"This charging passes the grid connection by up to {most_kw:,.1f} kW, for {duration(replayed.over_cap_s)} "
        "in all.",
    )


def _avoidable(result: Result) -> bool:
    """Whether there is more shortfall than the batteries and chargers cause alone."""
    return bool((result.replay.shortfall_kwh > unavoidable_kwh(result.problem) + ENERGY_TOLERANCE_KWH).any())
