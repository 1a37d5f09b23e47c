"""The lowest point of the planes found so far: a tiny LP over the peaks."""

import highspy
import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.common.errors import SolverError
from fleetopt.methods.flow.network import Plane

# Tighter than HiGHS's default, which is no finer than the gap that the search has to close.
_TOLERANCE = 1e-9
# Late in a search the planes are nearly parallel, which can stall the simplex method on its old
# basis. It then starts afresh, and the interior point method is the last resort.
_ALGORITHMS = ("simplex", "simplex", "ipm")


class Planes:
    """Minimise price x peaks + energy cost, with the energy cost above every plane.

    The columns are the peaks, then the energy cost.
    """

    def __init__(self, price_per_kw: Floats, lowest_kw: Floats, highest_kw: Floats) -> None:
        self._lowest_kw = lowest_kw
        self._highest_kw = highest_kw
        self._peaks = len(price_per_kw)
        self._columns = np.arange(self._peaks + 1, dtype=np.int32)
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
        self._highs.setOptionValue("dual_feasibility_tolerance", _TOLERANCE)
        lower = np.append(lowest_kw, -np.inf)
        upper = np.append(highest_kw, np.inf)
        self._highs.addVars(len(self._columns), lower, upper)
        self._highs.changeColsCost(len(self._columns), self._columns, np.append(price_per_kw, 1.0))

    def bound_cost(self, plane: Plane, penalty: float) -> None:
        """energy cost >= the plane - `penalty`, its charge for the least shortfall."""
        row = np.append(-plane.slope, 1)
        self._highs.addRow(plane.at_zero - penalty, np.inf, len(row), self._columns, row)

    def bound_shortfall(self, plane: Plane, least_kwh: float) -> None:
        """The plane <= the least shortfall."""
        upper_kwh = least_kwh - plane.at_zero + _TOLERANCE
        self._highs.addRow(-np.inf, upper_kwh, self._peaks, self._columns, plane.slope)

    def lowest(
        self, from_kw: Floats | float = -np.inf, to_kw: Floats | float = np.inf
    ) -> tuple[Floats, float]:
        """The peaks and the bill at the lowest point, within a box if one is given."""
        lower_kw = np.maximum(from_kw, self._lowest_kw)
        upper_kw = np.minimum(to_kw, self._highest_kw)
        self._highs.changeColsBounds(self._peaks, self._columns, lower_kw, upper_kw)
        for algorithm in _ALGORITHMS:
            self._highs.setOptionValue("solver", algorithm)
            self._highs.run()
            if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                peaks_kw = np.array(self._highs.getSolution().col_value[:-1])
                return peaks_kw, self._highs.getObjectiveValue()
            self._highs.clearSolver()
        raise SolverError("The flow solver lost track of the best peak. Set `solver` to highs.")
