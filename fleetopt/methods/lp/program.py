"""A sparse linear program, perhaps with some whole-number unknowns, that any solver can take."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.progress import Deadline

# Rows (counted within their family), columns and coefficients of some nonzeros.
Entries = tuple[Ints, Ints, NDArray[Any] | float]


@dataclass(eq=False)
class Program:
    """Minimise `cost @ x + constant` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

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
        """Add one unknown per upper bound, and return their indices. Bounds are finite, for `bound`."""
        columns = len(self.cost) + np.arange(len(upper))
        self.cost = np.append(self.cost, np.broadcast_to(cost, len(upper)))
        self.lower = np.append(self.lower, np.broadcast_to(lower, len(upper)))
        self.upper = np.append(self.upper, upper)
        self.whole = np.append(self.whole, np.full(len(upper), whole))
        return columns

    def add_rows(self, upper: Floats, *entries: Entries, equal: bool = False) -> Ints:
        """Add a family of constraints, each at most or equal to its bound, and return their indices."""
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
        return sparse.csc_array(
            (values, (rows, columns)), shape=(len(self.row_upper), len(self.cost))
        )

    def bound(self, duals: Floats) -> tuple[float, Floats]:
        """The lower bound that any row prices prove (the Lagrangian), and the reduced costs."""
        duals = np.where(np.isinf(self.row_lower), np.minimum(duals, 0), duals)
        reduced = self.cost - self.matrix().T @ duals
        at_bounds = np.minimum(reduced * self.lower, reduced * self.upper).sum()
        return float(self.constant + duals @ self.row_upper + at_bounds), reduced


@dataclass(frozen=True, eq=False)
class Goal:
    """A weighted sum of some unknowns, which is made least before the cost is."""

    columns: Ints
    weights: Floats

    def of(self, solution: "Solution") -> float:
        return max(float(solution.values[self.columns] @ self.weights), 0.0)


@dataclass(frozen=True, eq=False)
class Solution:
    """A program with whole numbers has no duals. It has the bound of its search instead, which may be cut short."""

    values: Floats
    duals: Floats | None
    bound: float = -np.inf
    finished: bool = True


# Returns None if the program is infeasible, and raises TimeoutError.
Backend = Callable[[Program, Deadline], Solution | None]
