"""What every solver of the LP returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.methods.slots import Slots


class StalledError(Exception):
    """Rounding keeps the flow solver from a proof, so the whole LP has to be solved instead."""


@dataclass(frozen=True, eq=False)
class Allocation:
    """The energy that each stop draws in each slot, with the least shortfall that the slots allow.

    Attributes:
        arc, energy_kwh: The arcs that are drawn on, in order, and what each draws from the grid.
        lower_bound: On the site's total cost, from the duals.
        peaks_kw: The flow solver's best peaks, which are its first guess on finer slots.
        groups: Per stop, its group in the small LP, which finer slots start from too.
        battery_kwh: Per slot, what the site battery draws, and what it gives.
        size_planes: What the small LP has learnt of a battery's sizes, which holds on finer slots.
        branches: The open branches of its search over whole numbers, where they hold there too.
        cap_binds: False if the duals prove that a larger grid connection would change nothing.
        finished: False if the time limit cut the search for the cheapest plan short.
    """

    arc: Ints
    energy_kwh: Floats
    lower_bound: float
    cap_binds: bool
    finished: bool = True
    peaks_kw: Floats | None = None
    groups: Ints | None = None
    battery_kwh: tuple[Floats, Floats] | None = None
    size_planes: Any = None
    branches: tuple[Any, ...] = ()

    def slot_kwh(self, slots: Slots) -> Floats:
        """Per slot, the fleet's energy."""
        return np.bincount(slots.arcs.slot_of(self.arc), self.energy_kwh, len(slots)).astype(float)
