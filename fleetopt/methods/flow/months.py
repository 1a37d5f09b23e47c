"""The network cut into months, so that each trial says something of every month by itself.

Months touch only where a stop gets energy from an earlier month than that of its departure. Each
such pair of a stop and a month is a link. With the links' energies as further unknowns, the cost is
a sum over months, and planes from different trials can be combined month by month. The trials that
a proof takes then hardly grow with the number of months.
"""

from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Floats, Indices, Ints


@dataclass(frozen=True, eq=False)
class Plane:
    """Per month, a linear function that is nowhere above the convex function that it touches.

    Attributes:
        at_zero: Per month.
        slopes: Per month and peak.
        link_price: Per link, what a kWh adds to the month that gives it, and saves the other.
    """

    at_zero: Floats
    slopes: Floats
    link_price: Floats

    @property
    def slope(self) -> Floats:
        """Per peak, over all months."""
        return np.asarray(self.slopes.sum(axis=0))


@dataclass(frozen=True, eq=False)
class Months:
    """An arc belongs to the month of its tail.

    Attributes:
        of_node: Per node, its month.
        link_node, link_month, link_kwh: Per link, its stop, the month that gives, and the most.
    """

    count: int
    of_node: Ints
    link_node: Ints
    link_month: Ints
    link_kwh: Floats

    @classmethod
    def of(cls, of_node: Ints, first_arc: Ints, head: Indices, capacity_kwh: Floats) -> "Months":
        count = int(of_node.max()) + 1
        if count == 1:
            return cls(count, of_node, of_node[:0], of_node[:0], np.zeros(0))
        arc_month = np.repeat(of_node, np.diff(first_arc))
        crosses = np.flatnonzero(arc_month != of_node[head])
        pair = head[crosses].astype(np.int64) * count + arc_month[crosses]
        pairs, link = np.unique(pair, return_inverse=True)
        link_kwh = np.bincount(link, capacity_kwh[crosses]).astype(float)
        return cls(count, of_node, pairs // count, pairs % count, link_kwh)

    def sums(self, per_node: Floats) -> Floats:
        return np.bincount(self.of_node, per_node, self.count).astype(float)
