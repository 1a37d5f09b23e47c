"""This code against the first release, which is taken from git, on the same clean files."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks import solvers, tariffs
from benchmarks.measuring import header, row
from fleetopt.model.problem import Problem
from fleetopt.model.series import Series
from fleetopt.outputs.clean import log_table, series_table
from fleetopt.outputs.delimited import to_csv
from fleetopt.settings.settings import Settings
from tests.support import ROOT

_FIRST_RELEASE = "f452dea"
_METHODS = ("lp", "seqdp")
# The two take turns, so that a busy moment on the machine does not fall on one of them alone.
_LEAST_TURNS = 7
_ENOUGH_S = 2
# A plan that takes so long is timed only once.
_SLOW_S = 20
_KEPT_SETTINGS = {
    "from_day", "to_day", "month", "grid_kw", "peak_price", "meter_minutes", "peak_count",
    "peak_levels",
}  # fmt: skip
_VEHICLE_COLUMNS = ("battery_kwh", "charger_kw", "efficiency_pct")
# Plans for each line of arguments that it is sent, and answers with the seconds and the cost.
_PLANNER = """
import json, sys, fleetopt
for line in sys.stdin:
    result = fleetopt.plan(**json.loads(line))
    print(json.dumps([result.solve_seconds, result.total_cost]), flush=True)
"""


class _Planner:
    """A process that plans with the package in one folder."""

    def __init__(self, folder: Path) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _PLANNER],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(folder)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def plan(self, arguments: dict[str, Any]) -> tuple[float, float]:
        """The seconds from the problem to the checked plan, and its cost."""
        assert self.process.stdin
        assert self.process.stdout
        print(json.dumps(arguments), file=self.process.stdin, flush=True)
        seconds, cost = json.loads(self.process.stdout.readline())
        return seconds, cost


def _saved(problem: Problem, settings: Settings, folder: Path) -> dict[str, Any]:
    """The arguments that give the problem, with its files written to the folder."""
    timezone = problem.period.timezone
    trips = log_table(problem.log, timezone)[["vehicle", "start", "end", "energy_kwh"]]
    price = problem.price_per_kwh
    prices = Series(price.edges_s[:-1], price.edges_s[1:], price.values)
    vehicles = trips[["vehicle"]].drop_duplicates()
    vehicles = vehicles.assign(**{name: getattr(problem.fleet, name) for name in _VEHICLE_COLUMNS})
    tables = {
        "trips": trips,
        "prices": series_table(prices, "price_per_kwh", timezone),
        "vehicles": vehicles,
    }
    arguments = settings.model_dump(mode="json", include=_KEPT_SETTINGS) | {"timezone": timezone}
    for kind, table in tables.items():
        (folder / f"{kind}.csv").write_text(to_csv(table))
        arguments[kind] = str(folder / f"{kind}.csv")
    return arguments


def _cells(first: _Planner, now: _Planner, arguments: dict[str, Any]) -> list[str]:
    """Both median times, their ratio, and the change in cost."""
    first_runs: list[tuple[float, float]] = []
    runs: list[tuple[float, float]] = []
    while len(runs) < _LEAST_TURNS or sum(seconds for seconds, _ in runs) < _ENOUGH_S:
        first_runs.append(first.plan(arguments))
        runs.append(now.plan(arguments))
        if first_runs[-1][0] > _SLOW_S:
            break
    first_s = statistics.median(seconds for seconds, _ in first_runs)
    now_s = statistics.median(seconds for seconds, _ in runs)
    change = runs[0][1] / first_runs[0][1] - 1
    return [f"{first_s:.3f} to {now_s:.3f}", f"{first_s / now_s:.1f}", f"{change:z.1%}"]


def run(only: str) -> None:
    """Print the table for the problems whose name contains `only`."""
    problems: dict[str, Callable[[], solvers.Posed]] = solvers.PROBLEMS | tariffs.LONG_LOGS
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", _FIRST_RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", name], input=archive, check=True)
        first = _Planner(folder)
        now = _Planner(ROOT)
        with first.process, now.process:
            header(
                "Vehicles and slots", "Optimum s", "Times as fast", "Cost",
                "SeqDP s", "Times as fast", "Cost",
            )  # fmt: skip
            warm_up = _saved(*solvers.made_up(2, 60, grid_kw=3), folder)
            for method in _METHODS:
                _cells(first, now, warm_up | {"method": method})
            for title, pose in problems.items():
                if only in title:
                    arguments = _saved(*pose(), folder)
                    both = (_cells(first, now, arguments | {"method": each}) for each in _METHODS)
                    row([title, *(cell for cells in both for cell in cells)])
