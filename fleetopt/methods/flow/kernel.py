"""The cheapest flow in a network where only the sources have a price.

There, opening the sources cheapest first and pushing a maximum flow from each, never taking any back, is
optimal. Three things make that fast:

- Every node keeps a label, a lower bound on its distance to an open demand. Labels carry over from source
  to source, so a path is found by walking downhill.
- Few arcs carry flow, so each node lists the incoming arcs that do. Only those can be walked backwards.
- A node that can reach no open demand never will again, and is retired. The price of the source that is
  open at that moment is the node's dual price.
"""

from typing import NamedTuple

import numpy as np

from fleetopt.model.arrays import Floats, Indices, Ints
from fleetopt.model.compiled import kernel, step

NOTHING_KWH = 1e-11
# Labels. A node is closed until a source feeds it: no path can pass through it before that.
_RETIRED = 1 << 30
_CLOSED = _RETIRED + 1
_UNSEEN = _RETIRED - 1
_UNLISTED, _END = -2, -1


class Graph(NamedTuple):
    """Arcs sorted by tail, with an index by head. Nodes from `first_stop` on are stops, and are never closed."""

    first_out: Ints
    tail: Indices
    head: Indices
    first_in: Ints
    in_arc: Indices
    first_stop: int


@kernel
def index_arcs(first_out: Ints, head: Indices) -> tuple[Indices, Ints, Indices]:
    """The `tail`, `first_in` and `in_arc` of a graph."""
    tail, in_arc = np.empty_like(head), np.empty_like(head)
    first_in = np.zeros(len(first_out), dtype=np.int64)
    for arc in range(len(head)):
        first_in[head[arc] + 1] += 1
    first_in = np.cumsum(first_in)
    free = first_in.copy()
    for node in range(len(first_out) - 1):
        for arc in range(first_out[node], first_out[node + 1]):
            tail[arc] = node
            in_arc[free[head[arc]]] = arc
            free[head[arc]] += 1
    return tail, first_in, in_arc


@kernel
def cheapest_flow(
    graph: Graph, capacity: Floats, demand: Floats, source_node: Ints, supply: Floats, real_sources: int
) -> tuple[Floats, Floats, Ints]:
    """Meet the demands from the sources, in their order. Those after the real ones stand for shortfall.

    Returns:
        Per arc, its flow. Per source, what it gave. Per node, the source that sets its dual price.
    """
    first_out, tail, head, first_in, in_arc, first_stop = graph
    nodes = len(demand)
    flow = np.zeros(len(head))
    open_kwh = demand.copy()
    given = np.zeros(len(supply))
    priced_by = np.full(nodes, len(supply) - 1)
    label = np.zeros(nodes, dtype=np.int32)
    label[:first_stop] = _CLOSED
    current = first_out[:-1].copy()
    first_used = np.full(nodes, _END, dtype=np.int32)
    next_used = np.full(len(head), _UNLISTED, dtype=np.int32)
    path = np.empty(nodes + 1, dtype=np.int64)
    queue = np.empty(nodes, dtype=np.int32)
    depth = np.full(nodes, -1, dtype=np.int32)
    work = 0
    patience = PATIENCE
    period = len(head) * PERIOD + nodes

    for source in range(len(supply)):
        root = source_node[source]
        if source == real_sources or work > period:
            _relabel_all(graph, capacity, flow, open_kwh, label, current, queue, priced_by, source - 1)
            work = 0
        if label[root] == _CLOSED:
            _open(graph, root, label)
        left = supply[source]
        node, length, climbs = root, 0, 0
        while left > NOTHING_KWH and label[root] != _RETIRED:
            if open_kwh[node] > NOTHING_KWH:
                sent = _augment(
                    path, length, min(left, open_kwh[node]), head, capacity, flow, first_used, next_used
                )
                open_kwh[node] -= sent
                left -= sent
                given[source] += sent
                node, length, climbs = root, 0, 0
                continue

            # Walk downhill: forwards along an arc with room, or backwards along one with flow.
            wanted = label[node] - 1
            arc, end = current[node], first_out[node + 1]
            while arc < end and (label[head[arc]] != wanted or capacity[arc] - flow[arc] <= NOTHING_KWH):
                arc += 1
            current[node] = arc
            if arc < end:
                path[length], node = arc, head[arc]
                length += 1
                continue
            lowest, before, arc = _RETIRED, _END, first_used[node]
            while arc != _END:
                following = next_used[arc]
                if flow[arc] <= NOTHING_KWH:
                    next_used[arc] = _UNLISTED
                    if before == _END:
                        first_used[node] = following
                    else:
                        next_used[before] = following
                elif label[tail[arc]] == wanted:
                    break
                else:
                    lowest, before = min(lowest, label[tail[arc]]), arc
                arc = following
            if arc != _END:
                path[length], node = ~arc, tail[arc]
                length += 1
                continue

            # A dead end: raise the label, and step back.
            best = end
            for arc in range(first_out[node], end):
                if label[head[arc]] < lowest and capacity[arc] - flow[arc] > NOTHING_KWH:
                    lowest, best = label[head[arc]], arc
                    if lowest <= wanted + 1:
                        break
            current[node] = best
            label[node] = min(lowest + 1, _RETIRED)
            if label[node] == _RETIRED:
                priced_by[node] = source
            work += end - first_out[node] + 8
            climbs += 1
            if climbs > patience:
                work += _explore(
                    graph,
                    root,
                    capacity,
                    flow,
                    open_kwh,
                    label,
                    current,
                    first_used,
                    next_used,
                    queue,
                    depth,
                    priced_by,
                    source,
                )
                if work > period:
                    _relabel_all(graph, capacity, flow, open_kwh, label, current, queue, priced_by, source)
                    work = 0
                node, length, climbs = root, 0, 0
            elif length:
                length -= 1
                node = tail[path[length]] if path[length] >= 0 else head[~path[length]]
    return flow, given, priced_by


PATIENCE = 200
PERIOD = 2


@step
def _open(graph: Graph, root: int, label: Indices) -> None:
    """Let paths pass through a source's node, and through the slots that it feeds if it is a meter interval."""
    label[root] = 1
    for arc in range(graph.first_out[root], graph.first_out[root + 1]):
        if graph.head[arc] >= graph.first_stop:
            break
        label[graph.head[arc]] = 1


@step
def _augment(
    path: Ints,
    length: int,
    most: float,
    head: Indices,
    capacity: Floats,
    flow: Floats,
    first_used: Indices,
    next_used: Indices,
) -> float:
    """Send as much as the path can take. An arc that is walked backwards stands in the path as its complement."""
    for index in range(length):
        arc = path[index]
        most = min(most, capacity[arc] - flow[arc] if arc >= 0 else flow[~arc])
    for index in range(length):
        arc = path[index]
        if arc < 0:
            flow[~arc] -= most
            continue
        flow[arc] += most
        if next_used[arc] == _UNLISTED:
            next_used[arc], first_used[head[arc]] = first_used[head[arc]], arc
    return most


@kernel
def _explore(
    graph: Graph, root: int, capacity: Floats, flow: Floats, open_kwh: Floats, label: Indices, current: Ints,
    first_used: Indices, next_used: Indices, queue: Indices, depth: Indices, priced_by: Ints, source: int,
) -> int:  # fmt: skip
    """Search outwards from the root. Raise the labels by what that shows, or retire all that it reached."""
    first_out, tail, head, _, _, _ = graph
    queue[0], depth[root] = root, 0
    done, reached, work, distance = 0, 1, 0, -1
    while done < reached:
        node = queue[done]
        done += 1
        if open_kwh[node] > NOTHING_KWH:
            distance = depth[node]
            break
        work += first_out[node + 1] - first_out[node] + 8
        for arc in range(first_out[node], first_out[node + 1]):
            to = head[arc]
            if depth[to] < 0 and label[to] < _RETIRED and capacity[arc] - flow[arc] > NOTHING_KWH:
                queue[reached], depth[to] = to, depth[node] + 1
                reached += 1
        arc = first_used[node]
        while arc != _END:
            to = tail[arc]
            if depth[to] < 0 and label[to] < _RETIRED and flow[arc] > NOTHING_KWH:
                queue[reached], depth[to] = to, depth[node] + 1
                reached += 1
            arc = next_used[arc]
    for node in queue[:reached]:
        if distance < 0:
            label[node], priced_by[node] = _RETIRED, source
        else:
            label[node], current[node] = max(label[node], distance - depth[node]), first_out[node]
        depth[node] = -1
    return 0 if distance < 0 else work


@kernel
def _relabel_all(
    graph: Graph, capacity: Floats, flow: Floats, open_kwh: Floats, label: Indices, current: Ints,
    queue: Indices, priced_by: Ints, source: int,
) -> None:  # fmt: skip
    """Set every label to the true distance, searching back from the open demands. Retire what is not reached."""
    first_out, tail, head, first_in, in_arc, _ = graph
    done = reached = 0
    for node in range(len(label)):
        if label[node] < _RETIRED:
            label[node], current[node] = _UNSEEN, first_out[node]
            if open_kwh[node] > NOTHING_KWH:
                label[node], queue[reached] = 0, node
                reached += 1
    while done < reached:
        node = queue[done]
        done += 1
        for index in range(first_in[node], first_in[node + 1]):
            arc = in_arc[index]
            if label[tail[arc]] == _UNSEEN and capacity[arc] - flow[arc] > NOTHING_KWH:
                label[tail[arc]], queue[reached] = label[node] + 1, tail[arc]
                reached += 1
        for arc in range(first_out[node], first_out[node + 1]):
            if flow[arc] > NOTHING_KWH and label[head[arc]] == _UNSEEN:
                label[head[arc]], queue[reached] = label[node] + 1, head[arc]
                reached += 1
    for node in range(len(label)):
        if label[node] == _UNSEEN:
            label[node], priced_by[node] = _RETIRED, source


@kernel
def rents(graph: Graph, capacity: Floats, potential: Floats) -> float:
    """What all arcs earn at these node prices: capacity times the rise in price along them."""
    total = 0.0
    for node in range(len(potential)):
        for arc in range(graph.first_out[node], graph.first_out[node + 1]):
            total += capacity[arc] * max(potential[graph.head[arc]] - potential[node], 0.0)
    return total
