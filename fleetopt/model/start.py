"""The state of the vehicles when a plan begins."""

from dataclasses import dataclass

from fleetopt.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Start:
    """One value per vehicle.

    Attributes:
        present_from_s: When its first stop begins: the start of the period, or its return if it is
            on the road then.
        energy_kwh: What its battery holds at that time.
    """

    present_from_s: Ints
    energy_kwh: Floats
