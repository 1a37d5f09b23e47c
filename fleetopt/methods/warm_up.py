"""The problem that a method is run on once per process, to load its compiled kernels."""

from datetime import date

import numpy as np

from fleetopt.model.depot import Depot
from fleetopt.model.log import Log
from fleetopt.model.problem import Problem
from fleetopt.posing.problem import build_problem
from fleetopt.settings.settings import Settings

_DAY_S = (date(2025, 1, 1) - date(1970, 1, 1)).days * 86_400


def tiny_problem() -> Problem:
    """One vehicle with one trip, under a cap that binds: enough to enter every kernel that a method has."""
    unknown = np.full(1, np.nan)
    start_s = np.array([_DAY_S + 30_000])
    log = Log(
        ("warm-up",),
        np.zeros(1, dtype=np.int64),
        start_s,
        start_s + 3_000,
        np.ones(1),
        unknown,
        unknown,
        unknown,
    )
    return build_problem(
        Depot(log, "UTC"), Settings(battery_kwh=10, flat_price=0.1, peak_price=1, grid_kw=0.03)
    )
