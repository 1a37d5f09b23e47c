"""Run a method, then check its plan and bill it. Every plan passes through here."""

import time
from dataclasses import replace
from functools import cache, partial

from fleetopt.common.errors import SolverError
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.progress import Progress, quietly
from fleetopt.common.wording import duration
from fleetopt.methods import baselines
from fleetopt.methods.chargers.parts import in_parts
from fleetopt.methods.draft import Draft, Planner
from fleetopt.methods.margins import with_margins
from fleetopt.methods.optimum import optimum
from fleetopt.methods.plugs.planning import with_plugs
from fleetopt.methods.seqdp.away import seqdp_with_away_charging
from fleetopt.methods.warm_up import tiny_problem
from fleetopt.model.billing.bill import bill
from fleetopt.model.check import ENERGY_TOLERANCE_KWH, Replay, plug_faults, replay
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import Method


def _in_a_real_depot(method: Planner) -> Planner:
    """SeqDP and the LP plan for plain stops and no margins. These wrappers see to the rest."""
    return partial(with_plugs, partial(with_margins, partial(in_parts, method)))


_METHODS: dict[Method, Planner] = {
    "uncontrolled": baselines.uncontrolled,
    "logged": baselines.logged,
    "seqdp": _in_a_real_depot(seqdp_with_away_charging),
    "lp": _in_a_real_depot(optimum),
}
_IDLE_BATTERY = caution("without_site_battery", "This is planned without the site battery.")
BASELINES = ("uncontrolled", "logged")


def methods_for(problem: Problem) -> list[Method]:
    """The methods that can run on a problem, baselines first."""
    has_happened = baselines.is_logged(problem) and problem.site.now_s is None
    return [method for method in _METHODS if method != "logged" or has_happened]


@cache
def warm_up(method: Method, flow: bool) -> None:
    """Load or compile a method's kernels, so that no plan's time includes it."""
    checked(tiny_problem(), Settings(method=method, solver="flow" if flow else "highs"), quietly)


def checked(
    problem: Problem, settings: Settings, progress: Progress, planner: Planner | None = None
) -> tuple[Result, Draft]:
    """Plan with `settings.method`, replay the plan against every limit, and bill it.

    Args:
        planner: Plans in place of the method.

    Returns:
        The result, whose shortfalls are still to be explained, and the draft that it came from.

    Raises:
        SolverError: The plan breaks a limit, and is withheld.
    """
    started = time.perf_counter()
    problem = problem.without_margins() if settings.method in BASELINES else problem
    idle: tuple[Notice, ...] = ()
    if problem.storage and settings.method != "lp":
        idle = (_IDLE_BATTERY,)
        problem = replace(problem, storage=None)
    if settings.method == "logged":
        problem = baselines.as_it_happened(problem, settings)
    draft = (planner or _METHODS[settings.method])(problem, settings, progress)
    replayed = replay(problem, draft.schedule, draft.away_kwh)
    over_cap = _over_cap(problem, replayed)
    faults = replayed.faults + plug_faults(problem, draft.schedule, draft.plugs)
    faults += () if settings.method in BASELINES else over_cap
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
        bill=bill(problem, replayed.fleet_kw, replayed.away_kwh, draft.schedule.storage_kw),
        shortfalls=(),
        notices=problem.notices + idle + draft.notices + over_cap + _lost_solar(problem, replayed),
        lower_bound=draft.lower_bound,
        levels=draft.levels,
        raw_starts=draft.raw_starts,
        min_charger_cost=draft.min_charger_cost,
        plugs=draft.plugs,
        solve_seconds=time.perf_counter() - started,
    )
    return result, draft


def _over_cap(problem: Problem, replayed: Replay) -> tuple[Notice, ...]:
    if not replayed.over_cap_s:
        return ()
    most_kw = replayed.over_cap_kw.values.max()
    cap = "grid connection or `grid_limits`" if problem.site.lower_cap_kw else "grid connection"
    text = (
        f"This charging passes the {cap} by up to {most_kw:,.1f} kW, for "
        f"{duration(replayed.over_cap_s)} in all."
    )
    return (caution("over_grid_cap", text),)


def _lost_solar(problem: Problem, replayed: Replay) -> tuple[Notice, ...]:
    site = problem.site
    if not site.limits_feed_in:
        return ()
    net_kw = replayed.load_kw + site.base_kw
    lost_kwh = float((site.power_kw(replayed.load_kw).values - net_kw.values) @ net_kw.hours)
    if lost_kwh <= ENERGY_TOLERANCE_KWH:
        return ()
    if site.feed_in_kw:
        text = f"{lost_kwh:,.1f} kWh of solar power are not fed in, and earn nothing."
        return (remark("solar_lost", text),)
    text = (
        f"The grid connection can feed in no more than {site.grid_kw:g} kW, so {lost_kwh:,.1f} "
        "kWh of solar power are lost and earn nothing."
    )
    return (caution("solar_lost", text),)
