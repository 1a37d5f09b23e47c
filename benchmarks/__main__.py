"""`python -m benchmarks [SUITE...]`: prints Markdown tables."""

import argparse
import os
import platform
from collections.abc import Callable
from functools import partial

from benchmarks import (
    chargers,
    first_start,
    formulation,
    reading,
    redraw,
    release,
    shaping,
    solvers,
    storage,
    tariffs,
    timetables,
    users,
    what_if,
)

SUITES = (
    "solvers",
    "tariffs",
    "release",
    "first-start",
    "chargers",
    "storage",
    "shaping",
    "formulation",
    "reading",
    "timetables",
    "what-if",
    "redraw",
    "users",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}; all by default")
    parser.add_argument(
        "--limit", type=float, default=120, help="seconds after which a slow solver is stopped"
    )
    parser.add_argument(
        "--only", default="", help="run only the solver cases whose name contains this"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite {unknown.pop()}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    suites: dict[str, Callable[[], None]] = {
        "solvers": partial(solvers.run, arguments.limit, arguments.only),
        "tariffs": partial(tariffs.run, arguments.limit, arguments.only),
        "release": partial(release.run, arguments.only),
        "first-start": first_start.run,
        "chargers": chargers.run,
        "storage": partial(storage.run, arguments.limit, arguments.only),
        "shaping": shaping.run,
        "formulation": partial(formulation.run, arguments.limit),
        "reading": reading.run,
        "timetables": timetables.run,
        "what-if": what_if.run,
        "redraw": redraw.run,
        "users": users.run,
    }
    for suite in arguments.suites or SUITES:
        suites[suite]()
        print()


if __name__ == "__main__":
    main()
