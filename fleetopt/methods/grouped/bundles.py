"""Groups of stops, with the arcs between a source and a group, or two groups, in bundles."""

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Floats, Indices, Ints, run_starts
from fleetopt.common.compiled import inlined, kernel
from fleetopt.methods.grouped.fleet import FleetNetwork

_NO_GROUP = -1
_NONE = -1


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
        self.tail = np.zeros(0, dtype=np.int64)
        self.head = np.zeros(0, dtype=np.int64)
        self.capacity_kwh: Floats = np.zeros(0)

    def split(self, label: Ints) -> int:
        """Part the stops of each group by their labels, given per node, and count the new ones."""
        network = self._network
        first_stop = network.sources
        old = self.node[first_stop:]
        key = old * (label.max() + 1) + label[first_stop:]
        part, keys = pd.factorize(key, sort=True)
        node = keys // (label.max() + 1)
        by_size = np.lexsort((-np.bincount(part), node))
        is_new = node == _NO_GROUP
        is_new[by_size[~run_starts(node[by_size])]] = True
        if not is_new.any():
            return 0
        self.parent = np.append(self.parent, node[is_new])
        node[is_new] = len(self.demand_kwh) + np.arange(is_new.sum())
        self.node[first_stop:] = node[part]
        self.demand_kwh = np.bincount(self.node, network.demand_kwh).astype(float)
        self.tail, self.head, self.capacity_kwh = _bundled(
            network.first_arc, network.head, network.capacity_kwh, self.node, self.tail, self.head
        )
        return int(is_new.sum())


@kernel
def _bundled(
    first_arc: Ints, arc_head: Indices, arc_kwh: Floats, node: Ints, old_tail: Ints, old_head: Ints
) -> tuple[Ints, Ints, Floats]:
    """Each bundle's tail, head and capacity. The old ones keep their numbers, even if empty."""
    nodes = node.max() + 1
    first_member, next_member = _lists(node, nodes)
    first_old, next_old = _lists(old_tail, nodes)
    # Only the pages that are written to take up memory, so these can be as long as the worst case.
    most = len(old_tail) + len(arc_head)
    tail = np.empty(most, np.int64)
    head = np.empty(most, np.int64)
    capacity_kwh = np.empty(most)
    bundles = len(old_tail)
    for bundle in range(bundles):
        tail[bundle] = old_tail[bundle]
        head[bundle] = old_head[bundle]
        capacity_kwh[bundle] = 0.0

    # Per node, the bundle to it from the last one that had any.
    bundle_to = np.zeros(nodes, np.int64)
    last_from = np.full(nodes, _NONE)
    for start in range(nodes):
        bundle = first_old[start]
        while bundle != _NONE:
            bundle_to[head[bundle]] = bundle
            last_from[head[bundle]] = start
            bundle = next_old[bundle]
        member = first_member[start]
        while member != _NONE:
            for arc in range(np.uint64(first_arc[member]), np.uint64(first_arc[member + 1])):
                end = np.uint64(node[np.uint32(arc_head[arc])])
                if end == start:
                    continue
                if last_from[end] != start:
                    last_from[end] = start
                    bundle_to[end] = bundles
                    tail[bundles] = start
                    head[bundles] = end
                    capacity_kwh[bundles] = 0.0
                    bundles += 1
                capacity_kwh[np.uint64(bundle_to[end])] += arc_kwh[arc]
            member = next_member[member]
    return tail[:bundles].copy(), head[:bundles].copy(), capacity_kwh[:bundles].copy()


@inlined
def _lists(owner: Ints, owners: int) -> tuple[Ints, Ints]:
    """Linked lists of items, in order: each owner's first, and each item's next."""
    first = np.full(owners, _NONE)
    following = np.empty(len(owner), np.int64)
    for item in range(len(owner) - 1, -1, -1):
        following[item] = first[owner[item]]
        first[owner[item]] = item
    return first, following
