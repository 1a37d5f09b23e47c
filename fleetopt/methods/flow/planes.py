"""The lowest point of the planes found so far: a tiny LP over the peaks."""

import highspy
import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.errors import SolverError
from fleetopt.methods.flow.gates import Gates
from fleetopt.methods.flow.months import Months, Plane

# Tighter than HiGHS's default, which is no finer than the gap that the search has to close.
_TOLERANCE = 1e-9
# Late in a search the planes are nearly parallel, which can stall the simplex method on its old
# basis. It then starts afresh, and the interior point method is the last resort.
_ALGORITHMS = ("simplex", "simplex", "ipm")


class Planes:
    """Minimise price x peaks + energy cost, with each month's energy cost above all its planes.

    The shortfalls of the months lie above their planes too, and add up to no more than the least.
    The columns are the peaks, the links, the months' energy costs, and their shortfalls.
    """

    def __init__(self, gates: Gates, months: Months, least_shortfall_kwh: float) -> None:
        self._months = months
        self._peaks = len(gates.price_per_kw)
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
        self._highs.setOptionValue("dual_feasibility_tolerance", _TOLERANCE)
        endless = np.full(months.count, np.inf)
        self._add_columns(gates.lowest_kw, gates.highest_kw, gates.price_per_kw)
        self._link = self._add_columns(0 * months.link_kwh, months.link_kwh, 0)
        self._cost = self._add_columns(-endless, endless, 1)
        self._shortfall = self._add_columns(np.zeros(months.count), endless, 0)
        most_kwh = least_shortfall_kwh + _TOLERANCE
        self._highs.addRow(-np.inf, most_kwh, months.count, self._shortfall, np.ones(months.count))

    def _add_columns(self, lower: Floats, upper: Floats, cost: Floats | float) -> Ints:
        columns = self._highs.getNumCol() + np.arange(len(lower))
        self._highs.addVars(len(columns), lower, upper)
        self._highs.changeColsCost(len(columns), columns, cost + np.zeros(len(columns)))
        return columns

    def bound_cost(self, plane: Plane) -> None:
        self._bound(self._cost, plane)

    def bound_shortfall(self, plane: Plane) -> None:
        self._bound(self._shortfall, plane)

    def _bound(self, amount: Ints, plane: Plane) -> None:
        """amount >= the plane, for each month."""
        months = self._months
        rows = np.zeros((months.count, self._highs.getNumCol()))
        rows[:, : self._peaks] = -plane.slopes
        rows[months.link_month, self._link] = -plane.link_price
        rows[months.of_node[months.link_node], self._link] = plane.link_price
        rows[np.arange(months.count), amount] = 1
        row, column = np.nonzero(rows)
        first = np.searchsorted(row, np.arange(months.count))
        endless = np.full(months.count, np.inf)
        self._highs.addRows(
            months.count, plane.at_zero, endless, len(row), first, column, rows[row, column]
        )

    def lowest(self) -> tuple[Floats, float]:
        """The peaks and the bill at the lowest point, with the least shortfall at its penalty."""
        for algorithm in _ALGORITHMS:
            self._highs.setOptionValue("solver", algorithm)
            self._highs.run()
            if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                peaks_kw = np.array(self._highs.getSolution().col_value[: self._peaks])
                return peaks_kw, self._highs.getObjectiveValue()
            self._highs.clearSolver()
        raise SolverError("The flow solver lost track of the best peak. Set `solver` to highs.")
