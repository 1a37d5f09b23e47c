"""A sparse linear program, perhaps with some whole-number unknowns, that any solver can take."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fleetopt.common.arrays import Bools, Floats, Ints, dot
from fleetopt.common.progress import Deadline

# What every solver is asked for. Its own defaults are too loose for a plan that is then checked.
# A bound, a constraint or a whole number may be missed by the tolerance, and a search over whole
# numbers ends when it is within the gap of its bound.
TOLERANCE = 1e-9
SEARCH_GAP = 1e-8
# A goal that has been met may be missed by this much in the next solve, or else rounding could
# make that one infeasible.
ROUNDING_KWH = 1e-7
_ROUNDING_SHARE = 1e-10
# A dual or a reduced cost under this is no price.
NO_PRICE = 1e-9
# A solver gets this much time even when none is left, since it takes no negative limit.
LEAST_TIME_S = 1e-3

# Rows (counted within their family), columns and coefficients of some nonzeros.
Entries = tuple[Ints, Ints, NDArray[Any] | float]


@dataclass(eq=False)
class Program:
    """Minimise `cost @ x + constant` over the unknowns x, which are also called columns.

    The constraints are `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`, and that
    the unknowns marked in `whole` are whole numbers.
    """

    constant: float = 0.0
    cost: Floats = field(default_factory=lambda: np.zeros(0))
    lower: Floats = field(default_factory=lambda: np.zeros(0))
    upper: Floats = field(default_factory=lambda: np.zeros(0))
    whole: Bools = field(default_factory=lambda: np.zeros(0, dtype=np.bool_))
    row_lower: Floats = field(default_factory=lambda: np.zeros(0))
    row_upper: Floats = field(default_factory=lambda: np.zeros(0))
    _entries: list[tuple[Ints, Ints, Floats]] = field(default_factory=list)

    def add_columns(
        self,
        upper: Floats,
        cost: Floats | float = 0.0,
        lower: Floats | float = 0.0,
        whole: bool = False,
    ) -> Ints:
        """Add one unknown per upper bound, and return their indices.

        The bounds must be finite, or `bound` could prove nothing.
        """
        columns = len(self.cost) + np.arange(len(upper))
        self.cost = np.append(self.cost, np.broadcast_to(cost, len(upper)))
        self.lower = np.append(self.lower, np.broadcast_to(lower, len(upper)))
        self.upper = np.append(self.upper, upper)
        self.whole = np.append(self.whole, np.full(len(upper), whole))
        return columns

    def add_rows(self, upper: Floats, *entries: Entries, equal: bool = False) -> Ints:
        """Add constraints, each at most its bound or else `equal` to it. Returns their indices.

        Each of `entries` is a triple: rows, counted from the first new one, the columns that appear
        in them, and the coefficients.
        """
        first = len(self.row_upper)
        self._entries += [
            (first + row, column, np.broadcast_to(value, len(row)))
            for row, column, value in entries
        ]
        self.row_lower = np.append(self.row_lower, upper if equal else np.full(len(upper), -np.inf))
        self.row_upper = np.append(self.row_upper, upper)
        return first + np.arange(len(upper))

    def matrix(self) -> sparse.csc_array:
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        shape = (len(self.row_upper), len(self.cost))
        return sparse.csc_array((values, (rows, columns)), shape=shape)

    def bound(self, duals: Floats) -> tuple[float, Floats]:
        """The lower bound that any row prices prove (the Lagrangian), and the reduced costs."""
        duals = np.where(np.isinf(self.row_lower), np.minimum(duals, 0), duals)
        reduced = self.cost - self.matrix().T @ duals
        at_bounds = np.minimum(reduced * self.lower, reduced * self.upper).sum()
        return float(self.constant + dot(duals, self.row_upper) + at_bounds), reduced


@dataclass(frozen=True, eq=False)
class Goal:
    """A weighted sum of some unknowns, which is made least before the cost is."""

    columns: Ints
    weights: Floats

    def of(self, solution: "Solution") -> float:
        return max(float(solution.values[self.columns] @ self.weights), 0.0)

    def hold(self, program: Program, most_kwh: float) -> None:
        """Keep the goal at what it has reached."""
        bound_kwh = most_kwh * (1 + _ROUNDING_SHARE) + ROUNDING_KWH
        entries = (np.zeros_like(self.columns), self.columns, self.weights)
        program.add_rows(np.array([bound_kwh]), entries)


@dataclass(frozen=True, eq=False)
class Solution:
    """What a solver found.

    Attributes:
        values: Per unknown.
        duals: Per constraint, its price. A program with whole numbers has none.
        bound: For such a program, the cost that its search proved no solution to be under.
        finished: False if that search was cut short.
    """

    values: Floats
    duals: Floats | None
    bound: float = -np.inf
    finished: bool = True


# Returns None if the program is infeasible, and raises TimeoutError.
Backend = Callable[[Program, Deadline], Solution | None]
