"""With a single peak the planes are lines, whose lowest point takes no solver to find."""

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.methods.flow.gates import Gates
from fleetopt.methods.flow.months import Plane

# The shortfall may be this far above the least.
_ROUNDING_KWH = 1e-9


class Lines:
    """As `Planes`. Each line is the whole bill, with the peak's own price."""

    def __init__(self, gates: Gates, least_shortfall_kwh: float) -> None:
        self._price_per_kw = float(gates.price_per_kw[0])
        self._lowest_kw = float(gates.lowest_kw[0])
        self._highest_kw = float(gates.highest_kw[0])
        self._most_kwh = least_shortfall_kwh + _ROUNDING_KWH
        self._lines: list[tuple[float, float]] = []
        # The lowest point of the lines, if the peak had no limits, and the bill there.
        self._corner_kw = np.nan
        self._corner_cost = -np.inf

    def bound_cost(self, plane: Plane) -> None:
        at_zero = plane.at_zero.item()
        slope = plane.slopes.item() + self._price_per_kw
        for other_at_zero, other_slope in self._lines:
            if (slope < 0) != (other_slope < 0):
                crossing_kw = (other_at_zero - at_zero) / (slope - other_slope)
                # Of all crossings of a falling and a rising line, the highest is under no line.
                if (cost := at_zero + slope * crossing_kw) > self._corner_cost:
                    self._corner_kw = crossing_kw
                    self._corner_cost = cost
        self._lines.append((at_zero, slope))

    def bound_shortfall(self, plane: Plane) -> None:
        if (slope := plane.slopes.item()) < 0:
            enough_kw = (self._most_kwh - plane.at_zero.item()) / slope
            self._lowest_kw = max(self._lowest_kw, enough_kw)

    def lowest(self) -> tuple[Floats, float]:
        """The peak and the bill at the lowest point, with the least shortfall at its penalty."""
        peak_kw = self._corner_kw
        if np.isnan(peak_kw):
            _, slope = self._lines[0]
            peak_kw = np.inf if slope < 0 else -np.inf
        peak_kw = min(max(peak_kw, self._lowest_kw), self._highest_kw)
        return np.array([peak_kw]), max(at_zero + slope * peak_kw for at_zero, slope in self._lines)
