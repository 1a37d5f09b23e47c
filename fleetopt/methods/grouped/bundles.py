"""Groups of stops, with the arcs between a source and a group, or two groups, in bundles."""

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Floats, Ints, run_starts
from fleetopt.methods.grouped.fleet import FleetNetwork

# The bundle of the arcs within a group, which is always empty.
_INSIDE = 0
_NO_GROUP = -1


class Bundles:
    """The network, merged. Its nodes are the sources and then the groups.

    When a group is split, its largest part keeps its number and its bundles. The others get new
    ones, so that little changes for an LP that is kept from round to round.

    Attributes:
        node: Per node of the network, its node here.
        demand_kwh: Per node here.
        parent: Per node here, the one that it was split from.
        tail, head, capacity_kwh: Per bundle.
    """

    def __init__(self, network: FleetNetwork) -> None:
        self._network = network
        self.node = np.arange(len(network.demand_kwh))
        self.node[network.sources :] = _NO_GROUP
        self.demand_kwh: Floats = np.zeros(network.sources)
        self.parent = np.arange(network.sources)
        self.tail = np.zeros(1, dtype=np.int64)
        self.head = np.zeros(1, dtype=np.int64)
        self.capacity_kwh: Floats = np.zeros(1)
        self._of_arc = np.full(len(network.head), _INSIDE, dtype=np.int32)
        self._arc_count = np.zeros(1, dtype=np.int64)

    def split(self, label: Ints) -> bool:
        """Part the stops of each group by their labels, given per node. False if none differ."""
        first_stop = self._network.sources
        old = self.node[first_stop:]
        key = old * (label.max() + 1) + label[first_stop:]
        _, first, part, size = np.unique(
            key, return_index=True, return_inverse=True, return_counts=True
        )
        node = old[first]
        by_size = np.lexsort((-size, node))
        is_new = node == _NO_GROUP
        is_new[by_size[~run_starts(node[by_size])]] = True
        if not is_new.any():
            return False
        self.parent = np.append(self.parent, node[is_new])
        node[is_new] = len(self.demand_kwh) + np.arange(is_new.sum())
        self.node[first_stop:] = node[part]
        self.demand_kwh = np.bincount(self.node, self._network.demand_kwh).astype(float)
        self._bundle_anew(self._network.arcs_at(first_stop + np.flatnonzero(is_new[part])))
        return True

    def _bundle_anew(self, arc: Ints) -> None:
        """Take some arcs out of their bundles, and put them in new ones."""
        self._take_out(arc)
        network = self._network
        node = self.node.astype(np.int32)
        arc = arc[node[network.tail[arc]] != node[network.head[arc]]]
        nodes = len(self.demand_kwh)
        pair = self.node[network.head[arc]] * nodes + node[network.tail[arc]]
        # Without a hint, the hash table is made large enough for every arc.
        bundle, pairs = pd.factorize(pair, size_hint=nodes)
        self._of_arc[arc] = len(self.capacity_kwh) + bundle
        self._arc_count = np.append(self._arc_count, np.bincount(bundle))
        bundle_kwh = np.bincount(bundle, network.capacity_kwh[arc])
        self.capacity_kwh = np.append(self.capacity_kwh, bundle_kwh)
        self.tail = np.append(self.tail, pairs % nodes)
        self.head = np.append(self.head, pairs // nodes)

    def _take_out(self, arc: Ints) -> None:
        bundles = len(self.capacity_kwh)
        old = self._of_arc[arc]
        self._arc_count -= np.bincount(old, minlength=bundles)
        left_kwh = self.capacity_kwh - np.bincount(old, self._network.capacity_kwh[arc], bundles)
        self.capacity_kwh = np.where(self._arc_count > 0, np.maximum(left_kwh, 0), 0)
        self._of_arc[arc] = _INSIDE
