"""The stress test: how often a plan fails when the future is not as logged, and what margins buy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetopt.analysis.disturbance import Simulation
from fleetopt.analysis.workers import Failure, Workers
from fleetopt.common import clock
from fleetopt.common.arrays import Floats
from fleetopt.common.errors import InputError, SolverError
from fleetopt.methods import abilities
from fleetopt.model.billing.bill import bill
from fleetopt.model.depot import Depot
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.planning import solve
from fleetopt.posing.problem import build_problem
from fleetopt.settings.settings import Settings

_RUNS_PER_JOB = 10
# The margins that are tried where the settings have none: a share of the median battery, and minutes.
_TRIED_SHARE, _TRIED_MINUTES = 0.1, 30.0


@dataclass(frozen=True, eq=False)
class Stress:
    """The first row of `margins` is the plan as set, which `costs` and `fragile` are about.

    Attributes:
        margins: Per pair of margins, the planned cost, how often trips fail, and the spread of the bill.
        costs: The bill of each run.
        fragile: The trips that ended under the minimum in any run, the most fragile first.
    """

    margins: pd.DataFrame
    costs: Floats
    fragile: pd.DataFrame
    currency: str
    notices: tuple[str, ...]


def stress(depot: Depot, settings: Settings, runs: Workers) -> Stress:
    if depot.log.plugged_in or settings.method == "logged":
        raise InputError(
            "The stress test needs a plan for a log of trips: it cannot replay charging records."
        )
    tried_kwh = settings.margin_kwh or round(
        _TRIED_SHARE * float(np.median(build_problem(depot, settings).fleet.battery_kwh)), 1
    )
    others = [
        (kwh, minutes)
        for minutes in (0.0, settings.margin_minutes or _TRIED_MINUTES)
        for kwh in (0.0, tried_kwh)
    ]
    pairs = list(dict.fromkeys([(settings.margin_kwh, settings.margin_minutes), *others]))

    plans = []
    for margin_kwh, margin_minutes in pairs:
        chosen = settings.changed(margin_kwh=margin_kwh, margin_minutes=margin_minutes)
        plans.append(solve(build_problem(depot, chosen), chosen, runs.progress, advise=False))
    problem = plans[0].problem.without_margins()
    abilities.STRESS_TEST.require(problem)
    batches = [
        range(first, min(first + _RUNS_PER_JOB, settings.runs))
        for first in range(0, settings.runs, _RUNS_PER_JOB)
    ]
    jobs = [(problem, plan.schedule, settings, batch) for plan in plans for batch in batches]
    outcomes = runs.map("Replaying batches of runs", _play, jobs)

    notices, rows, played = list(plans[0].notices), [], []
    for index, ((margin_kwh, margin_minutes), plan) in enumerate(zip(pairs, plans, strict=True)):
        own = outcomes[index * len(batches) : (index + 1) * len(batches)]
        notices += [
            f"A batch of runs is left out: {o.message}" for o in own if isinstance(o, Failure)
        ]
        if not (worked := [outcome for outcome in own if not isinstance(outcome, Failure)]):
            raise SolverError(notices[-1])
        costs, failed_trips, missing_kwh, failures, worst_kwh = zip(*worked, strict=True)
        played.append((np.concatenate(costs), np.sum(failures, axis=0), np.max(worst_kwh, axis=0)))
        planned = {"margin_kwh": margin_kwh, "margin_minutes": margin_minutes}
        planned |= {"planned_cost": plan.total_cost, "planned_shortfall_kwh": plan.shortfall_kwh}
        spread = _spread(
            np.concatenate(costs),
            np.concatenate(failed_trips),
            np.concatenate(missing_kwh),
            problem,
        )
        rows.append(planned | spread | {"missing_margin_kwh": plan.missing_margin_kwh})
    return Stress(
        pd.DataFrame(rows),
        played[0][0],
        _fragile(problem, *played[0]),
        problem.currency,
        tuple(notices),
    )


def _play(
    problem: Problem, schedule: Schedule, settings: Settings, batch: range
) -> tuple[Floats, ...]:
    """Per run, its cost, failed trips and missing kWh. Per trip, how often it failed and by how much at worst."""
    simulation = Simulation(problem, schedule, settings.min_stop_minutes)
    outcomes = [simulation.play(*simulation.draw(settings, run)) for run in batch]
    missing_kwh = np.array([outcome.shortfall_kwh for outcome in outcomes])
    on_trips_kwh = missing_kwh[:, ~problem.stops.is_last]
    costs = np.array([bill(problem, outcome.fleet_kw).total_cost for outcome in outcomes])
    failed = (on_trips_kwh > 0).astype(float)
    return (
        costs,
        failed.sum(axis=1),
        missing_kwh.sum(axis=1),
        failed.sum(axis=0),
        on_trips_kwh.max(axis=0),
    )


def _spread(
    costs: Floats, failed_trips: Floats, missing_kwh: Floats, problem: Problem
) -> dict[str, Any]:
    return {
        "runs": len(costs),
        "failed_runs_pct": 100 * np.mean(failed_trips > 0),
        "failed_trips_pct": 100 * failed_trips.mean() / len(problem.log),
        "mean_shortfall_kwh": missing_kwh.mean(),
        **{f"cost_p{percent}": np.percentile(costs, percent) for percent in (5, 50, 95)},
    }


def _fragile(problem: Problem, costs: Floats, failures: Floats, worst_kwh: Floats) -> pd.DataFrame:
    log, trip = problem.log, np.lexsort((-worst_kwh, -failures))[: np.count_nonzero(failures)]
    return pd.DataFrame(
        {
            "vehicle": np.array(log.names, dtype=object)[log.vehicle[trip]],
            "start": clock.iso(log.start_s[trip], problem.period.timezone),
            "energy_kwh": log.energy_kwh[trip],
            "failed_runs_pct": 100 * failures[trip] / len(costs),
            "worst_shortfall_kwh": worst_kwh[trip],
        }
    )
