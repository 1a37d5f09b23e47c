"""What every solver of the LP returns."""

from dataclasses import dataclass

from fleetopt.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Allocation:
    """Energy per arc, with the least shortfall that the slots allow.

    Attributes:
        lower_bound: On the site's total cost, from the duals.
        cap_binds: False if the duals prove that a larger grid connection would change nothing.
        finished: False if the time limit cut the search for the cheapest plan short.
    """

    energy_kwh: Floats
    lower_bound: float
    cap_binds: bool
    finished: bool = True
