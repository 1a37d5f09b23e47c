"""The problem that a method is run on once per process, to load its compiled kernels."""

from datetime import date

import numpy as np

from fleetopt.common.clock import DAY_S, EPOCH
from fleetopt.model.depot import Depot
from fleetopt.model.log import Log
from fleetopt.model.problem import Problem
from fleetopt.posing.problem import build_problem
from fleetopt.settings.settings import Settings

# Any morning and any short trip would do.
_DEPARTURE_S = (date(2025, 1, 1) - EPOCH).days * DAY_S + 30_000
_TRIP_S = 3_000


def tiny_problem() -> Problem:
    """One vehicle with one trip, under a cap that binds: enough to enter a method's kernels."""
    unknown = np.full(1, np.nan)
    log = Log(
        names=("warm-up",),
        vehicle=np.zeros(1, dtype=np.int64),
        start_s=np.array([_DEPARTURE_S]),
        end_s=np.array([_DEPARTURE_S + _TRIP_S]),
        energy_kwh=np.ones(1),
        soc_start_pct=unknown,
        soc_end_pct=unknown,
        distance_km=unknown,
    )
    settings = Settings(battery_kwh=10, flat_price=0.1, peak_price=1, grid_kw=0.03)
    return build_problem(Depot(log, "UTC"), settings)
