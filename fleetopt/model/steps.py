"""A quantity that is constant between edges in time: a price, or a power."""

from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Floats, Ints, merged, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.model.period import Period


@dataclass(frozen=True, eq=False)
class Steps:
    """`values[i]` holds from `edges_s[i]` up to, but not including, `edges_s[i + 1]`."""

    edges_s: Ints
    values: Floats

    def __post_init__(self) -> None:
        if len(self.edges_s) != len(self.values) + 1:
            raise ValueError("There must be one more edge than there are values.")

    @classmethod
    def constant(cls, value: float, period: Period) -> "Steps":
        return cls(np.array([period.start_s, period.end_s]), np.array([float(value)]))

    @property
    def hours(self) -> Floats:
        return (self.edges_s[1:] - self.edges_s[:-1]) / HOUR_S

    def at(self, time_s: Ints) -> Floats:
        """The value at each instant."""
        if len(self.values) == 1:
            return np.full(np.shape(time_s), self.values[0])
        return self.values[self.edges_s[1:-1].searchsorted(time_s, side="right")]

    def cut(self, edges_s: Ints) -> "Steps":
        """The same function with these edges added."""
        if self._has_edges(edges_s):
            return self
        edges_s = merged(self.edges_s, edges_s)
        return Steps(edges_s, self.at(edges_s[:-1]))

    def _has_edges(self, edges_s: Ints) -> bool:
        """Whether these are its own edges, or its two ends."""
        own_s = self.edges_s
        if len(edges_s) == 2:
            return bool(edges_s[0] == own_s[0] and edges_s[1] == own_s[-1])
        return len(edges_s) == len(own_s) and bool((edges_s == own_s).all())

    def compact(self) -> "Steps":
        """The same function without the edges at which nothing changes."""
        changes = run_starts(self.values)
        if changes.all():
            return self
        return Steps(np.append(self.edges_s[:-1][changes], self.edges_s[-1]), self.values[changes])

    def totals(self, edges_s: Ints) -> Floats:
        """The integral over each interval, in value times hours: kWh for a power.

        Here and in `means` and `highs`, `edges_s` must reach the function's end.
        """
        if len(edges_s) == len(self.edges_s) and self._has_edges(edges_s):
            return self.values * self.hours
        fine = self.cut(edges_s)
        first = np.searchsorted(fine.edges_s, edges_s[:-1])
        return np.add.reduceat(fine.values * fine.hours, first)

    def means(self, edges_s: Ints) -> Floats:
        """The mean over time in each interval."""
        return self.totals(edges_s) * HOUR_S / (edges_s[1:] - edges_s[:-1])

    def highs(self, edges_s: Ints) -> Floats:
        """The highest value in each interval."""
        fine = self.cut(edges_s)
        return np.maximum.reduceat(fine.values, np.searchsorted(fine.edges_s, edges_s[:-1]))

    def __add__(self, other: "Steps") -> "Steps":
        fine = self.cut(other.edges_s)
        return Steps(fine.edges_s, fine.values + other.at(fine.edges_s[:-1]))

    def __neg__(self) -> "Steps":
        return Steps(self.edges_s, -self.values)
