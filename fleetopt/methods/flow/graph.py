"""A graph whose neighbour lists are bit sets, so that a search takes 64 nodes at a step.

A slot reaches nearly every vehicle at the depot, but few of those arcs ever carry flow. When nodes are
numbered in order of time, a node's neighbours fall into a few 64-bit words. Each such word is an entry.
"""

from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Floats, Indices, Ints
from fleetopt.common.compiled import kernel


class Graph(NamedTuple):
    """Attributes are per node, per arc or per entry. Arcs are sorted by tail.

    Attributes:
        first_arc, first_entry: Node `v` has those from `[v]` up to `[v + 1]`.
        word: Which 64 nodes the entry is about.
        neighbours, heads: The bits of all its neighbours among them, and of those that its arcs point to.
        first_link: Where the entry's neighbours start in `link`, in the order of their bits.
        link: The arc to each neighbour, or the complement of the arc from it.
        tail_entry, head_entry: The entry that holds the arc at each of its ends.
    """

    first_arc: Ints
    head: Indices
    first_entry: Ints
    word: Indices
    neighbours: Ints
    heads: Ints
    first_link: Indices
    link: Indices
    tail_entry: Indices
    head_entry: Indices


@kernel
def build(first_arc: Ints, head: Indices) -> Graph:
    nodes, arcs = len(first_arc) - 1, len(head)
    incoming = np.zeros(nodes, np.int64)
    for arc in range(arcs):
        incoming[head[arc]] += 1
    free = np.empty(nodes, np.int64)
    links = 0
    for node in range(nodes):
        free[node] = links
        links += incoming[node] + first_arc[node + 1] - first_arc[node]

    link, other = np.empty(links, np.int32), np.empty(links, np.int32)
    for node in range(nodes):
        for arc in range(first_arc[node], first_arc[node + 1]):
            place = free[head[arc]]
            link[place], other[place] = ~arc, node
            free[head[arc]] = place + 1

    # Only the pages that are written to take up memory, so these can be as long as the worst case.
    word, first_link = np.empty(links, np.int32), np.empty(links, np.int32)
    neighbours, heads = np.empty(links, np.int64), np.empty(links, np.int64)
    tail_entry, head_entry = np.empty(arcs, np.int32), np.empty(arcs, np.int32)
    first_entry = np.zeros(nodes + 1, np.int64)
    entry = -1
    for node in range(nodes):
        last = np.int64(1 << 40)
        for place in range(
            free[node] - incoming[node], free[node] + first_arc[node + 1] - first_arc[node]
        ):
            arc = first_arc[node] + place - free[node]
            to = np.int64(head[arc] if place >= free[node] else other[place])
            if to <= last or to >> 6 != last >> 6:
                entry += 1
                word[entry], first_link[entry], neighbours[entry], heads[entry] = (
                    to >> 6,
                    place,
                    0,
                    0,
                )
            neighbours[entry] |= 1 << (to & 63)
            if place >= free[node]:
                heads[entry] |= 1 << (to & 63)
                link[place], tail_entry[arc] = arc, entry
            else:
                head_entry[~link[place]] = entry
            last = to
        first_entry[node + 1] = entry + 1
    used = entry + 1
    return Graph(
        first_arc, head, first_entry, word[:used], neighbours[:used], heads[:used], first_link[:used], link,
        tail_entry, head_entry,
    )  # fmt: skip


@kernel
def rents(first_arc: Ints, head: Indices, capacity: Floats, potential: Floats) -> float:
    """What all arcs earn at these node prices: capacity times the rise in price along them."""
    total = 0.0
    for node in range(len(potential)):
        own = potential[node]
        for arc in range(np.uint64(first_arc[node]), np.uint64(first_arc[node + 1])):
            rise = potential[np.uint32(head[arc])] - own
            if rise > 0:
                total += capacity[arc] * rise
    return total
