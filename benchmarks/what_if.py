"""Many plans of the fifty-shuttle example, against the time of one."""

import statistics
import time
import timeit
from collections.abc import Callable
from functools import partial

import fleetopt
from benchmarks.measuring import header, row
from fleetopt.analysis.backtest import backtest
from fleetopt.api import load, plan_loaded
from fleetopt.common.progress import quietly

_REPEATS = 5


def run() -> None:
    depot = fleetopt.example("fifty")
    grid = {
        "grid_kw": range(15, 115, 10),
        "consumption_factor": [0.6 + step / 10 for step in range(10)],
    }
    tasks: dict[str, Callable[[], object]] = {
        "One plan": partial(fleetopt.plan, **depot),
        "Sizing": partial(fleetopt.size, **depot),
        "A sweep of 10 connections by 10 consumptions": partial(fleetopt.sweep, **depot, vary=grid),
        "A stress test of 4 plans, 100 runs each": partial(fleetopt.stress, **depot),
        "A backtest": partial(fleetopt.backtest, **depot),
    }
    fleetopt.stress(**depot, runs=1)  # Loads the kernels, so that no task is timed with that.
    header("Fifty shuttles, with reading", "Seconds", "Times one plan")
    seconds: list[float] = []
    for name, task in tasks.items():
        started = time.perf_counter()
        task()
        seconds.append(time.perf_counter() - started)
        row([name, f"{seconds[-1]:.2f}", f"{seconds[-1] / seconds[0]:.0f}"])
    print()
    _backtest_without_reading()


def _backtest_without_reading() -> None:
    arguments = fleetopt.example("fifty")
    depot, settings = load(arguments.pop("trips"), quietly, arguments)
    header("Fifty shuttles, once read", "Median s", "Times one plan")
    medians_s: list[float] = []
    for name, task in {"One plan": plan_loaded, "A backtest": backtest}.items():
        seconds = timeit.repeat(partial(task, depot, settings, quietly), number=1, repeat=_REPEATS)
        medians_s.append(statistics.median(seconds))
        row([name, f"{medians_s[-1]:.2f}", f"{medians_s[-1] / medians_s[0]:.0f}"])
