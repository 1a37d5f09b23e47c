"""The cheapest flow in a network where only the sources have a price.

Take a set of nodes, open its cheapest sources until they give just what it demands, and route as much of that
as the arcs allow. If all of it arrives, the flow is optimal there, and the dearest open source prices every
node. If not, a minimum cut parts the nodes that have too much, whose price can only be lower, from those that
have too little, whose price can only be higher. The arcs across the cut are settled for good, and each side
is solved in the same way.

Nothing is ever reset. The flow that a larger set left behind is where its parts start, and the optimum for one
peak is where the next peak starts, so that only the difference has to be routed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from fleetopt.common.arrays import Floats, Indices, Ints
from fleetopt.common.compiled import inlined, inner_loop, kernel
from fleetopt.methods.flow.graph import Graph

NOTHING_KWH = 1e-10


class Flow(NamedTuple):
    """The state that carries over from one solve to the next.

    Attributes:
        sent, capacity: Per arc.
        can_send, can_take: Per entry, the neighbours that more can be sent to, and taken from.
        excess: Per node, what comes in less what goes out and what it demands.
        given: Per source.
    """

    sent: Floats
    capacity: Floats
    can_send: Ints
    can_take: Ints
    excess: Floats
    given: Floats


class _Scratch(NamedTuple):
    """`unseen` and each row of the level table are bit sets of nodes, and are empty between searches."""

    unseen: Ints
    queue: Indices
    level: Indices
    current: Ints
    path: Indices
    path_arc: Indices
    roots: Indices
    goals: Indices


# A function that compiles to one machine instruction, and is called without its first argument.
_instruction: Callable[[Any], Callable[[Any], int]] = intrinsic


@_instruction
def _lowest_bit(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, args: builder.cttz(
        args[0], context.get_constant(types.boolean, False)
    )


@_instruction
def _count_bits(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, args: builder.ctpop(args[0])


def no_flow(graph: Graph, capacity: Floats, demand: Floats, sources: int) -> Flow:
    return Flow(
        np.zeros(len(capacity)),
        capacity,
        graph.heads.copy(),
        graph.neighbours & ~graph.heads,
        -demand,
        np.zeros(sources),
    )


@kernel
def set_capacities(graph: Graph, flow: Flow, arcs: Ints, tails: Ints, capacities: Floats) -> None:
    """Change some arcs. What no longer fits stays behind at the tail."""
    for index in range(len(arcs)):
        arc, tail = arcs[index], tails[index]
        flow.capacity[arc] = capacities[index]
        cut = max(flow.sent[arc] - capacities[index], 0.0)
        flow.excess[tail] += cut
        flow.excess[graph.head[arc]] -= cut
        flow.sent[arc] -= cut
        _mark(
            graph.tail_entry[arc],
            graph.head_entry[arc],
            tail,
            graph.head[arc],
            flow.sent[arc],
            capacities[index],
            flow.can_send,
            flow.can_take,
        )


@inlined
def _mark(
    tail_entry: int,
    head_entry: int,
    tail: int,
    head: int,
    sent: float,
    capacity: float,
    can_send: Ints,
    can_take: Ints,
) -> None:
    """Bring the bits at both ends of an arc up to date."""
    forward, backward = np.int64(capacity - sent > NOTHING_KWH), np.int64(sent > NOTHING_KWH)
    to, fro = np.int64(head & 63), np.int64(tail & 63)
    can_send[tail_entry] = can_send[tail_entry] & ~(1 << to) | forward << to
    can_take[tail_entry] = can_take[tail_entry] & ~(1 << to) | backward << to
    can_take[head_entry] = can_take[head_entry] & ~(1 << fro) | forward << fro
    can_send[head_entry] = can_send[head_entry] & ~(1 << fro) | backward << fro


@kernel
def cheapest_flow(
    graph: Graph, flow: Flow, source_node: Ints, price: Floats, supply: Floats
) -> Ints:
    """Make the flow optimal for sources sorted by price. Returns, per node, the source that sets its price."""
    size = len(flow.excess)
    scratch = _Scratch(
        np.zeros(size // 64 + 1, np.int64),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.int64),
        np.empty(size + 1, np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
    )
    levels = np.zeros((32, len(scratch.unseen)), np.int64)
    nodes, sources, spare = (
        np.arange(size),
        np.arange(len(price)),
        np.empty(max(size, len(price)), np.int64),
    )
    priced_by = np.empty(size, np.int64)
    # Each set is a stretch of `nodes` and one of `sources`, with the source that priced the set it came from.
    sets = [(0, size, 0, len(price), 0)]
    while len(sets):
        first, end, first_source, end_source, marginal = sets.pop()
        own, own_sources = nodes[first:end], sources[first_source:end_source]
        if len(own_sources):
            marginal = _open_cheapest(flow, own, own_sources, source_node, price, supply)
        levels, is_cut = _route(graph, flow, own, scratch, levels)
        if not is_cut:
            for node in own:
                priced_by[node] = marginal
            continue

        # The nodes that cannot reach a want keep the cheaper sources, and the others the dearer ones.
        cheap = dear = 0
        for source in own_sources:
            if scratch.level[source_node[source]] < 0:
                own_sources[cheap] = source
                cheap += price[source] <= price[marginal]
            elif price[source] >= price[marginal]:
                spare[dear] = source
                dear += 1
        for index in range(dear):
            own_sources[cheap + index] = spare[index]
        rich = poor = 0
        for node in own:
            if scratch.level[node] < 0:
                own[rich] = node
                rich += 1
            else:
                spare[poor] = node
                poor += 1
        for index in range(poor):
            own[rich + index] = spare[index]
        sets.append((first, first + rich, first_source, first_source + cheap, marginal))
        sets.append(
            (first + rich, end, first_source + cheap, first_source + cheap + dear, marginal)
        )
    return priced_by


@inner_loop
def _open_cheapest(
    flow: Flow, nodes: Ints, sources: Ints, source_node: Ints, price: Floats, supply: Floats
) -> int:
    """Let the cheapest sources give what the nodes need in all, those of one price alike. Returns the dearest."""
    excess, given = flow.excess, flow.given
    wanted = 0.0
    for node in nodes:
        wanted -= excess[node]
    for source in sources:
        wanted += given[source]
    first, marginal = 0, sources[0]
    while first < len(sources):
        end, offered = first, 0.0
        while end < len(sources) and price[sources[end]] == price[sources[first]]:
            offered += supply[sources[end]]
            end += 1
        share = 0.0
        if wanted > NOTHING_KWH:
            marginal, share = sources[first], 1.0 if offered <= wanted else wanted / offered
            wanted -= offered
        for index in range(first, end):
            source = sources[index]
            excess[source_node[source]] += share * supply[source] - given[source]
            given[source] = share * supply[source]
        first = end
    return int(marginal)


@kernel
def _route(
    graph: Graph, flow: Flow, nodes: Ints, scratch: _Scratch, levels: Ints
) -> tuple[Ints, bool]:
    """Send a maximum flow from excess to want within some nodes, by Dinic's method.

    Returns:
        The level table, which may have grown, and whether both excess and want are left. If so, the nodes
        with a negative `scratch.level` are those that cannot reach a want.
    """
    excess, level, queue, unseen = flow.excess, scratch.level, scratch.queue, scratch.unseen
    roots = goals = 0
    for node in nodes:
        level[node] = -1
        unseen[node >> 6] |= 1 << (node & 63)
        scratch.roots[roots], scratch.goals[goals] = node, node
        roots += excess[node] > NOTHING_KWH
        goals += excess[node] < -NOTHING_KWH

    is_cut = False
    while roots and goals and not is_cut:
        reached, found = _label(graph, flow, scratch, roots, goals)
        is_cut = found == 0
        if is_cut:
            break
        if level[queue[reached - 1]] >= len(levels):
            levels = np.zeros((2 * level[queue[reached - 1]], len(unseen)), np.int64)
        for index in range(reached):
            node = queue[index]
            levels[level[node], node >> 6] |= 1 << (node & 63)
            scratch.current[node] = graph.first_entry[node]
        _drain(graph, flow, scratch, roots, levels)
        for index in range(reached):
            node = queue[index]
            levels[level[node], node >> 6] = 0
            level[node] = -1
            unseen[node >> 6] |= 1 << (node & 63)
        roots, goals = (
            _still(scratch.roots, roots, excess, 1.0),
            _still(scratch.goals, goals, excess, -1.0),
        )
    for node in nodes:
        unseen[node >> 6] = 0
    return levels, is_cut


@inner_loop
def _still(nodes: Indices, count: int, excess: Floats, sign: float) -> int:
    kept = 0
    for index in range(count):
        nodes[kept] = nodes[index]
        kept += sign * excess[nodes[index]] > NOTHING_KWH
    return kept


@inner_loop
def _label(graph: Graph, flow: Flow, scratch: _Scratch, roots: int, goals: int) -> tuple[int, int]:
    """Search back from the wants until all excess is found. Returns how many nodes, and roots, were reached."""
    first_entry, word, can_take, excess = graph.first_entry, graph.word, flow.can_take, flow.excess
    level, queue, unseen = scratch.level, scratch.queue, scratch.unseen
    for index in range(goals):
        node = np.int64(scratch.goals[index])
        queue[index], level[node] = node, 0
        unseen[node >> 6] &= ~(1 << (node & 63))
    done, reached, found = 0, goals, 0
    while done < reached and found < roots:
        at = np.uint32(queue[done])
        done += 1
        for entry in range(np.uint64(first_entry[at]), np.uint64(first_entry[at + 1])):
            which = np.uint32(word[entry])
            new = can_take[entry] & unseen[which]
            unseen[which] ^= new
            while new:
                node = np.int64(which) * 64 + _lowest_bit(new)
                new &= new - 1
                queue[np.uint64(reached)], level[np.uint64(node)] = node, level[at] + 1
                reached += 1
                found += excess[np.uint64(node)] > NOTHING_KWH
    return reached, found


@inner_loop
def _drain(graph: Graph, flow: Flow, scratch: _Scratch, roots: int, levels: Ints) -> None:
    """Send each root's excess down the levels until no such path is left. A dead end drops out of its level."""
    first_entry, word, tail_entry, head_entry = (
        graph.first_entry,
        graph.word,
        graph.tail_entry,
        graph.head_entry,
    )
    sent, capacity, can_send, can_take, excess, _ = flow
    level, current, path, path_arc = scratch.level, scratch.current, scratch.path, scratch.path_arc
    for index in range(roots):
        root = scratch.roots[index]
        path[0], length = root, 0
        while length >= 0 and level[root] > 0 and excess[root] > NOTHING_KWH:
            node = np.int64(path[length])
            if level[node] > 0:
                entry, end, below, onward = (
                    np.uint64(current[node]),
                    np.uint64(first_entry[node + 1]),
                    np.uint32(level[node] - 1),
                    0,
                )
                while entry < end:
                    onward = can_send[entry] & levels[below, np.uint32(word[entry])]
                    if onward:
                        break
                    entry += np.uint64(1)
                current[node] = entry
                if onward:
                    bit = _lowest_bit(onward)
                    path_arc[length] = graph.link[
                        graph.first_link[entry]
                        + _count_bits(graph.neighbours[entry] & ((1 << bit) - 1))
                    ]
                    length += 1
                    path[length] = word[entry] * 64 + bit
                    continue
            if level[node] > 0 or excess[node] >= -NOTHING_KWH:
                levels[level[node], node >> 6] &= ~(1 << (node & 63))
                length -= 1
                continue

            most = min(excess[root], -excess[node])
            for hop in range(length):
                arc = path_arc[hop]
                most = min(most, capacity[arc] - sent[arc] if arc >= 0 else sent[~arc])
            excess[root] -= most
            excess[node] += most
            # Go on from before the first arc that is now full.
            for hop in range(length - 1, -1, -1):
                arc, tail, head, change = np.int64(path_arc[hop]), path[hop], path[hop + 1], most
                if arc < 0:
                    arc, tail, head, change = ~arc, head, tail, -most
                sent[arc] += change
                _mark(
                    tail_entry[arc],
                    head_entry[arc],
                    tail,
                    head,
                    sent[arc],
                    capacity[arc],
                    can_send,
                    can_take,
                )
                if (capacity[arc] - sent[arc] if change > 0 else sent[arc]) <= NOTHING_KWH:
                    length = hop


@kernel
def carrying(graph: Graph, flow: Flow, nodes: int) -> Ints:
    """The arcs out of the first nodes that carry flow."""
    arcs = [np.int64(0) for _ in range(0)]
    for entry in range(graph.first_entry[nodes]):
        used = flow.can_take[entry] & graph.heads[entry]
        while used:
            before = (1 << _lowest_bit(used)) - 1
            arcs.append(
                np.int64(
                    graph.link[
                        graph.first_link[entry] + _count_bits(graph.neighbours[entry] & before)
                    ]
                )
            )
            used &= used - 1
    return np.array(arcs)
