"""A graph whose neighbour lists are bit sets, so that a search takes 64 nodes at a step.

Node `v` is bit `v & 63` of word `v >> 6`. A slot reaches nearly every vehicle at the depot, but few
of those arcs ever carry flow. When nodes are numbered in order of time, a node's neighbours fall
into a few words. Each such word is an entry.

The hot loops, here and in `kernel`, cast their indices to unsigned. That spares numba its test for
a negative index, which would count from the end.
"""

from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Floats, Indices, Ints
from fleetopt.common.compiled import kernel

_BEYOND_ALL_NODES = 1 << 40


class Graph(NamedTuple):
    """Attributes are per node, per arc or per entry. Arcs are sorted by tail.

    Attributes:
        first_arc, first_entry: Node `v` has those from `[v]` up to `[v + 1]`.
        head: Per arc, the node that it points to.
        word: Which 64 nodes the entry is about.
        neighbours: The bits of all its node's neighbours among them.
        heads: The bits of those that its node's arcs point to.
        first_link: Where the entry's neighbours start in `link`, in the order of their bits.
        link: The arc to each neighbour, or the complement (`~arc`) of the arc from it.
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
    """The graph of some arcs, which are given as in `Graph`."""
    nodes = len(first_arc) - 1
    arcs = len(head)

    # A node's links are its incoming arcs, then its outgoing ones.
    incoming = np.zeros(nodes, np.int64)
    for arc in range(arcs):
        incoming[head[arc]] += 1
    next_link = np.empty(nodes, np.int64)
    links = 0
    for node in range(nodes):
        next_link[node] = links
        links += incoming[node] + first_arc[node + 1] - first_arc[node]

    link = np.empty(links, np.int32)
    link_tail = np.empty(links, np.int32)
    for node in range(nodes):
        for arc in range(first_arc[node], first_arc[node + 1]):
            place = next_link[head[arc]]
            link[place] = ~arc
            link_tail[place] = node
            next_link[head[arc]] = place + 1

    # Only the pages that are written to take up memory, so these can be as long as the worst case.
    word = np.empty(links, np.int32)
    first_link = np.empty(links, np.int32)
    neighbours = np.empty(links, np.int64)
    heads = np.empty(links, np.int64)
    tail_entry = np.empty(arcs, np.int32)
    head_entry = np.empty(arcs, np.int32)
    first_entry = np.zeros(nodes + 1, np.int64)
    entry = -1
    for node in range(nodes):
        first_outgoing = next_link[node]
        outgoing = first_arc[node + 1] - first_arc[node]
        previous = np.int64(_BEYOND_ALL_NODES)
        for place in range(first_outgoing - incoming[node], first_outgoing + outgoing):
            is_outgoing = place >= first_outgoing
            arc = first_arc[node] + place - first_outgoing
            neighbour = np.int64(head[arc] if is_outgoing else link_tail[place])
            # An entry holds neighbours of one word, in rising order.
            if neighbour <= previous or neighbour >> 6 != previous >> 6:
                entry += 1
                word[entry] = neighbour >> 6
                first_link[entry] = place
                neighbours[entry] = 0
                heads[entry] = 0
            neighbours[entry] |= 1 << (neighbour & 63)
            if is_outgoing:
                heads[entry] |= 1 << (neighbour & 63)
                link[place] = arc
                tail_entry[arc] = entry
            else:
                head_entry[~link[place]] = entry
            previous = neighbour
        first_entry[node + 1] = entry + 1
    used = entry + 1
    return Graph(
        first_arc, head, first_entry, word[:used], neighbours[:used], heads[:used],
        first_link[:used], link, tail_entry, head_entry,
    )  # fmt: skip


@kernel
def rents(first_arc: Ints, head: Indices, capacity: Floats, potential: Floats) -> Floats:
    """Per node, what its arcs earn at these prices: capacity times the rise in price along them."""
    totals = np.empty(len(potential))
    for node in range(len(potential)):
        total = 0.0
        at_tail = potential[node]
        for arc in range(np.uint64(first_arc[node]), np.uint64(first_arc[node + 1])):
            rise = potential[np.uint32(head[arc])] - at_tail
            if rise > 0:
                total += capacity[arc] * rise
        totals[node] = total
    return totals
