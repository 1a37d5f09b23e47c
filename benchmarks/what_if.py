"""Many plans of the fifty-shuttle example, against the time of one."""

import time
from collections.abc import Callable
from functools import partial

import fleetopt
from benchmarks.measuring import header, row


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
    }
    fleetopt.stress(**depot, runs=1)  # Loads the kernels, so that no task is timed with that.
    header("Fifty shuttles, with reading", "Seconds", "Times one plan")
    seconds: list[float] = []
    for name, task in tasks.items():
        started = time.perf_counter()
        task()
        seconds.append(time.perf_counter() - started)
        row([name, f"{seconds[-1]:.2f}", f"{seconds[-1] / seconds[0]:.0f}"])
