"""The state of the vehicles when a plan begins."""

from dataclasses import dataclass

from fleetopt.common.arrays import Floats, Ints
from fleetopt.model.log import Log


@dataclass(frozen=True, eq=False)
class Start:
    """Each array has one value per vehicle.

    Attributes:
        present_from_s: When its first stop begins: the start of the period, or its return if it is
            on the road then.
        energy_kwh: What its battery holds at that time.
        last_trips: In a plan from now, the trip that leads to its first stop, if it has made one.
    """

    present_from_s: Ints
    energy_kwh: Floats
    last_trips: Log | None = None
