"""Energy that a plan lacks, and how much of it no plan could have."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.problem import Problem

# Two solves of one shortfall may differ by this much, since it is a sum over many stops.
SAME_SHORTFALL_KWH = 10 * ENERGY_TOLERANCE_KWH

Cause = Literal[
    "battery", "charger", "taper", "preconditioning", "cabinet", "chargers", "grid_cap",
    "grid_limit", "end_target", "method",
]  # fmt: skip
CAUSES: dict[Cause, str] = {
    "battery": "The trip is longer than the battery allows",
    "charger": "There is too little charging between the trips",
    "taper": "The charger slows down too much near full",
    "preconditioning": "Preconditioning takes too much of the charger's power",
    "cabinet": "The cabinet cannot serve all its vehicles",
    "chargers": "There are too few chargers",
    "grid_cap": "The grid connection is too small",
    "grid_limit": "The lower cap at certain hours leaves too little",
    "end_target": "The end target cannot be reached in time",
    "method": "This method found no way, though there may be one",
}


@dataclass(frozen=True)
class Shortfall:
    """Energy that would have to come from elsewhere.

    Attributes:
        trip_start, trip_end: The trip after which it is missing; None for the end target. In a log
            of charging records, the record.
        cure: The change that removes it.
    """

    vehicle: str
    trip_start: datetime | None
    trip_end: datetime | None
    shortfall_kwh: float
    cause: Cause
    cure: str


def unavoidable_kwh(problem: Problem) -> Floats:
    """Per stop, the shortfall that the batteries and chargers cause alone."""
    return problem.stops.charge_on_arrival(problem.stops.charger_kw).shortfall_kwh


def avoidable_kwh(problem: Problem, shortfall_kwh: Floats, *, rounded: bool = True) -> Floats:
    """Per stop, the shortfall beyond what the batteries and chargers cause alone.

    Args:
        rounded: Whether what is within the checker's tolerance counts as none.
    """
    extra_kwh = shortfall_kwh - unavoidable_kwh(problem)
    return np.where(extra_kwh > rounded * ENERGY_TOLERANCE_KWH, extra_kwh, 0)
