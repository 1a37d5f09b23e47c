"""The lowest point of the planes found so far: a tiny LP over the peaks."""

import highspy
import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.common.errors import SolverError
from fleetopt.methods.flow.network import Plane


class Planes:
    """Minimise price x peaks + energy cost, with the energy cost above every plane."""

    def __init__(self, price_per_kw: Floats, lowest_kw: Floats, highest_kw: Floats) -> None:
        self._lowest_kw, self._highest_kw = lowest_kw, highest_kw
        self._columns = np.arange(len(price_per_kw) + 1, dtype=np.int32)
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        self._highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        self._highs.addVars(
            len(self._columns), np.append(lowest_kw, -np.inf), np.append(highest_kw, np.inf)
        )
        self._highs.changeColsCost(len(self._columns), self._columns, np.append(price_per_kw, 1.0))

    def bound_cost(self, plane: Plane, less: float) -> None:
        self._highs.addRow(
            plane.at_zero - less,
            np.inf,
            len(self._columns),
            self._columns,
            np.append(-plane.slope, 1),
        )

    def bound_shortfall(self, plane: Plane, least_kwh: float) -> None:
        self._highs.addRow(
            -np.inf, least_kwh - plane.at_zero + 1e-9, len(plane.slope), self._columns, plane.slope
        )

    def lowest(
        self, from_kw: Floats | float = -np.inf, to_kw: Floats | float = np.inf
    ) -> tuple[Floats, float]:
        """The peaks and the bill at the lowest point, within a box if one is given."""
        box_kw = np.maximum(from_kw, self._lowest_kw), np.minimum(to_kw, self._highest_kw)
        self._highs.changeColsBounds(len(self._lowest_kw), self._columns, *box_kw)
        # Late in a search the planes are nearly parallel, which can stall the simplex method on its old basis.
        for algorithm in ("simplex", "simplex", "ipm"):
            self._highs.setOptionValue("solver", algorithm)
            self._highs.run()
            if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
            self._highs.clearSolver()
        else:
            raise SolverError("The flow solver lost track of the best peak. Set `solver` to highs.")
        return np.array(self._highs.getSolution().col_value[:-1]), self._highs.getObjectiveValue()
