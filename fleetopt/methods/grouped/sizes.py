"""The search for a site battery's sizes, and perhaps the connection's, by planes under the cost.

As unknowns, they would stand in rows of every slot, which makes each step of the LP slow. So the LP
is solved for one set of sizes after another, and their reduced costs give a plane each time. A
plane from coarser groups or slots stays true on finer ones.
"""

import numpy as np
from scipy.optimize import linprog

from fleetopt.common.arrays import Floats
from fleetopt.methods.allocation import StalledError

# The next sizes are sought so near the best so far, as shares of those or of the first guess.
_REACH = np.array([0.7, 0.7, 0.07])
_LEAST_REACH = 0.5
# A battery with energy and no power, or the reverse, is slow to solve for and says little. So many
# of the first trials keep clear of one.
_WARY_TRIALS = 12


class SizePlanes:
    """The planes so far. Sizes are the battery's kWh and kW, and then any connection's kW.

    Attributes:
        centre: The sizes around which the next are sought.
    """

    def __init__(self, first: Floats, most: Floats) -> None:
        self._scale = first
        self._most = most / first
        self._slopes: list[Floats] = []
        self._at_zero: list[float] = []
        self.centre = first

    def add(self, sizes: Floats, cost: float, slope: Floats) -> None:
        self._slopes.append(slope * self._scale)
        self._at_zero.append(cost - float(slope @ sizes))

    def lower_bound(self) -> float:
        return self._lowest(0 * self._most, self._most)[1]

    def next_sizes(self) -> Floats:
        centre = self.centre / self._scale
        reach = _REACH[: len(centre)] * np.maximum(centre, _LEAST_REACH)
        low = np.maximum(centre - reach, 0)
        high = np.minimum(centre + reach, self._most)
        sizes, _ = self._lowest(low, high)
        is_nothing = sizes[:2] == 0
        if is_nothing.sum() == 1 and len(self._slopes) < _WARY_TRIALS:
            low[:2] = np.where(is_nothing, (centre * (1 - _REACH[: len(centre)]))[:2], low[:2])
            sizes, _ = self._lowest(low, high)
        return sizes

    def _lowest(self, low: Floats, high: Floats) -> tuple[Floats, float]:
        """The sizes at the planes' lowest point within these bounds, and the cost there."""
        found = linprog(
            np.append(0 * low, 1),
            np.c_[self._slopes, -np.ones(len(self._slopes))],
            -np.array(self._at_zero),
            bounds=[*zip(low, high, strict=True), (None, None)],
        )
        if not found.success:
            raise StalledError
        return np.maximum(found.x[:-1], 0) * self._scale, float(found.fun)
