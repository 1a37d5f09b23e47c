"""The stress test: how often a plan fails when things go wrong, and what margins buy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetopt.analysis.disturbance import Simulation
from fleetopt.analysis.workers import Failure, Workers
from fleetopt.common import clock
from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.errors import InputError, SolverError
from fleetopt.common.notices import Notice, caution
from fleetopt.methods import abilities
from fleetopt.model.billing.bill import bill
from fleetopt.model.chargers import Plugs
from fleetopt.model.depot import Depot
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.schedule import Schedule
from fleetopt.planning import solve
from fleetopt.posing.problem import build_problem
from fleetopt.settings.settings import Settings

_RUNS_PER_JOB = 10
# The margins that are tried where the settings have none.
_TRIED_SHARE_OF_BATTERY = 0.1
TRIED_MINUTES = 30.0
_PERCENTILES = (5, 50, 95)


@dataclass(frozen=True, eq=False)
class Stress:
    """The first row of `margins` is the plan as set, which `costs` and `fragile` are about.

    Attributes:
        margins: Per pair of margins, the planned cost, how often trips fail, and the bill's spread.
        costs: The bill of each run.
        fragile: The trips that ended under the minimum in any run, the most fragile first.
    """

    margins: pd.DataFrame
    costs: Floats
    fragile: pd.DataFrame
    currency: str
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class _Runs:
    """What some runs of one plan came to.

    Attributes:
        costs, missing_kwh: Per run, its bill, and what it lacks after trips and at the end.
        failures, worst_kwh: Per trip, in how many runs it failed, and by how much at worst.
        failed_trips: Per run, how many trips failed.
    """

    costs: Floats
    missing_kwh: Floats
    failed_trips: Ints
    failures: Ints
    worst_kwh: Floats

    @classmethod
    def joined(cls, batches: list["_Runs"]) -> "_Runs":
        return cls(
            costs=np.concatenate([batch.costs for batch in batches]),
            missing_kwh=np.concatenate([batch.missing_kwh for batch in batches]),
            failed_trips=np.concatenate([batch.failed_trips for batch in batches]),
            failures=np.sum([batch.failures for batch in batches], axis=0),
            worst_kwh=np.max([batch.worst_kwh for batch in batches], axis=0),
        )


def stress(depot: Depot, settings: Settings, workers: Workers) -> Stress:
    """Play the plan as set, and those with other margins, through the same disturbances."""
    if depot.log.plugged_in or settings.method == "logged":
        raise InputError(
            "The stress test needs a plan for a log of trips: it cannot replay charging records."
        )
    plans = [
        solve(build_problem(depot, chosen), chosen, workers.progress, advise=False)
        for chosen in _with_margins_to_try(depot, settings)
    ]
    problem = plans[0].problem.without_margins()
    abilities.STRESS_TEST.require(problem)
    runs = range(settings.runs)
    batches = [runs[first : first + _RUNS_PER_JOB] for first in runs[::_RUNS_PER_JOB]]
    jobs = [
        (problem, plan.schedule, plan.plugs, settings, batch) for plan in plans for batch in batches
    ]
    outcomes = workers.map("Replaying batches of runs", _play, jobs)

    notices = list(plans[0].notices)
    played = []
    for first in range(0, len(outcomes), len(batches)):
        own = outcomes[first : first + len(batches)]
        worked = [outcome for outcome in own if not isinstance(outcome, Failure)]
        left_out = [
            caution("runs_left_out", f"A batch of runs is left out: {outcome.message}")
            for outcome in own
            if isinstance(outcome, Failure)
        ]
        if not worked:
            raise SolverError(left_out[0])
        notices += left_out
        played.append(_Runs.joined(worked))
    return Stress(
        margins=pd.DataFrame([_row(plan, own) for plan, own in zip(plans, played, strict=True)]),
        costs=played[0].costs,
        fragile=_fragile(problem, played[0]),
        currency=problem.currency,
        notices=tuple(notices),
    )


def _with_margins_to_try(depot: Depot, settings: Settings) -> list[Settings]:
    """The settings as they are, and then with no margin, each one alone, and both."""
    tried_kwh = settings.margin_kwh
    if not tried_kwh:
        battery_kwh = float(np.median(build_problem(depot, settings).fleet.battery_kwh))
        tried_kwh = round(_TRIED_SHARE_OF_BATTERY * battery_kwh, 1)
    tried_minutes = settings.margin_minutes or TRIED_MINUTES
    pairs = [(settings.margin_kwh, settings.margin_minutes)]
    pairs += [(kwh, minutes) for minutes in (0.0, tried_minutes) for kwh in (0.0, tried_kwh)]
    return [
        settings.changed(margin_kwh=kwh, margin_minutes=minutes)
        for kwh, minutes in dict.fromkeys(pairs)
    ]


def _play(
    problem: Problem, schedule: Schedule, plugs: Plugs | None, settings: Settings, batch: range
) -> _Runs:
    simulation = Simulation(problem, schedule, settings.min_stop_minutes, plugs)
    outcomes = [simulation.play(*simulation.draw(settings, run)) for run in batch]
    shortfall_kwh = np.array([outcome.shortfall_kwh for outcome in outcomes])
    on_trips_kwh = shortfall_kwh[:, ~problem.stops.is_last]
    bills = [
        bill(problem, outcome.fleet_kw, outcome.away_kwh, outcome.storage_kw)
        for outcome in outcomes
    ]
    return _Runs(
        costs=np.array([each.total_cost for each in bills]),
        missing_kwh=shortfall_kwh.sum(axis=1),
        failed_trips=np.count_nonzero(on_trips_kwh, axis=1),
        failures=np.count_nonzero(on_trips_kwh, axis=0),
        worst_kwh=on_trips_kwh.max(axis=0),
    )


def _row(plan: Result, runs: _Runs) -> dict[str, Any]:
    return {
        "margin_kwh": plan.settings.margin_kwh,
        "margin_minutes": plan.settings.margin_minutes,
        "planned_cost": plan.total_cost,
        "planned_shortfall_kwh": plan.shortfall_kwh,
        "runs": len(runs.costs),
        "failed_runs_pct": 100 * np.mean(runs.failed_trips > 0),
        "failed_trips_pct": 100 * runs.failed_trips.mean() / len(plan.problem.log),
        "mean_shortfall_kwh": runs.missing_kwh.mean(),
        **{f"cost_p{percent}": np.percentile(runs.costs, percent) for percent in _PERCENTILES},
        "missing_margin_kwh": plan.missing_margin_kwh,
    }


def _fragile(problem: Problem, runs: _Runs) -> pd.DataFrame:
    log = problem.log
    most_fragile_first = np.lexsort((-runs.worst_kwh, -runs.failures))
    trip = most_fragile_first[: np.count_nonzero(runs.failures)]
    return pd.DataFrame(
        {
            "vehicle": np.array(log.names, dtype=object)[log.vehicle[trip]],
            "start": clock.iso(log.start_s[trip], problem.period.timezone),
            "energy_kwh": log.energy_kwh[trip],
            "failed_runs_pct": 100 * runs.failures[trip] / len(runs.costs),
            "worst_shortfall_kwh": runs.worst_kwh[trip],
        }
    )
