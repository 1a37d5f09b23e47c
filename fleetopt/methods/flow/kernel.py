"""The cheapest flow in a network where only the sources have a price.

Take a set of nodes, open its cheapest sources until they give just what it demands, and route as
much of that as the arcs allow. If all of it arrives, the flow is optimal there, and the dearest
open source prices every node. If not, a minimum cut parts the nodes that have too much, whose price
can only be lower, from those that have too little, whose price can only be higher. The arcs across
the cut are settled for good, and each side is solved in the same way.

Where many sources have the dearest open price, as under a day and a night rate, no guess of their
shares is made. They are all opened, which cuts off the dearer nodes, and then all closed, which
cuts off the cheaper ones. If neither cuts, each gives what its own node then lacks.

Nothing is ever reset. The flow that a larger set left behind is where its parts start, and the
optimum for one peak is where the next peak starts, so that only the difference has to be routed.

All amounts are in kWh. `graph` explains the bit sets and the casts to unsigned. Hot loops filter
without a branch, which the processor would often guess wrong: they write each item to the end of a
list, and `count += condition` keeps it only if the condition holds.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from fleetopt.common.arrays import Bools, Floats, Indices, Ints
from fleetopt.common.compiled import inlined, inner_loop, kernel, stands_in_for
from fleetopt.methods.flow.graph import Graph

# An amount this small is rounding.
_NOTHING_KWH = 1e-10
# The table of levels starts with this many rows, and grows when a search goes deeper.
_FIRST_LEVELS = 32
# From so many sources of one price on, they are settled together. That is quicker, but draws less
# evenly, which leaves less room to put the next vehicle to leave first.
_MANY_TIES = 1_000
# Once that has been done, the smaller sets do the same from so many on.
_FEW_TIES = 8


class Flow(NamedTuple):
    """The state that carries over from one solve to the next.

    Attributes:
        sent, capacity: Per arc.
        can_send, can_take: Per entry, the neighbours that more can be sent to, and taken from.
        excess: Per node, what comes in less what goes out and what it demands. A node with
            a negative excess has a deficit.
        given: Per source, what it puts in.
    """

    sent: Floats
    capacity: Floats
    can_send: Ints
    can_take: Ints
    excess: Floats
    given: Floats


class _Scratch(NamedTuple):
    """Working space for `_route`.

    Attributes:
        unseen: The bit set of the nodes that the search has yet to reach. Empty between routings.
        queue: The nodes that it has reached, in order.
        level: Per node, the number of arcs to the nearest deficit; -1 if it was not reached.
        current: Per node, the first entry that may still lead a level down.
        path, path_arc: The nodes of the path that is being followed, and the links between them.
        roots, goals: The nodes with an excess, and those with a deficit.
    """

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
    """The place of the lowest bit that is set."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(types.boolean, False))

    return types.int64(types.int64), generate


@_instruction
def _count_bits(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.int64), generate


@stands_in_for(_count_bits)
def _plain_count_bits(bits: int) -> int:
    return (int(bits) % (1 << 64)).bit_count()


@stands_in_for(_lowest_bit)
def _plain_lowest_bit(bits: int) -> np.int64:
    return np.int64((int(bits) & -int(bits)).bit_length() - 1)


def no_flow(graph: Graph, capacity: Floats, demand: Floats, sources: int) -> Flow:
    """The state to start from, with a `capacity` per arc and a `demand` per node."""
    return Flow(
        sent=np.zeros(len(capacity)),
        capacity=capacity,
        can_send=graph.heads.copy(),
        can_take=graph.neighbours & ~graph.heads,
        excess=-demand,
        given=np.zeros(sources),
    )


@kernel
def set_capacities(graph: Graph, flow: Flow, arcs: Ints, tails: Ints, capacities: Floats) -> None:
    """Change some arcs. What no longer fits stays behind at the tail."""
    for index in range(len(arcs)):
        arc = arcs[index]
        tail = tails[index]
        head = graph.head[arc]
        flow.capacity[arc] = capacities[index]
        cut = max(flow.sent[arc] - capacities[index], 0.0)
        flow.excess[tail] += cut
        flow.excess[head] -= cut
        flow.sent[arc] -= cut
        _mark(
            graph.tail_entry[arc], graph.head_entry[arc], tail, head,
            flow.sent[arc], capacities[index], flow.can_send, flow.can_take,
        )  # fmt: skip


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
    """Bring the bits at both ends of an arc up to date: clear each, and put in its new value."""
    has_room = np.int64(capacity - sent > _NOTHING_KWH)
    has_flow = np.int64(sent > _NOTHING_KWH)
    head_bit = np.int64(head & 63)
    tail_bit = np.int64(tail & 63)
    can_send[tail_entry] = (can_send[tail_entry] & ~(1 << head_bit)) | (has_room << head_bit)
    can_take[tail_entry] = (can_take[tail_entry] & ~(1 << head_bit)) | (has_flow << head_bit)
    can_take[head_entry] = (can_take[head_entry] & ~(1 << tail_bit)) | (has_room << tail_bit)
    can_send[head_entry] = (can_send[head_entry] & ~(1 << tail_bit)) | (has_flow << tail_bit)


def _empty_scratch(size: int) -> tuple[_Scratch, Ints]:
    """Working space for so many nodes, with an empty table of levels."""
    scratch = _Scratch(
        unseen=np.zeros(size // 64 + 1, np.int64),
        queue=np.empty(size, np.int32),
        level=np.empty(size, np.int32),
        current=np.empty(size, np.int64),
        path=np.empty(size + 1, np.int32),
        path_arc=np.empty(size, np.int32),
        roots=np.empty(size, np.int32),
        goals=np.empty(size, np.int32),
    )
    return scratch, np.zeros((_FIRST_LEVELS, len(scratch.unseen)), np.int64)


def maximum_flow(graph: Graph, flow: Flow, nodes: Ints) -> Bools:
    """Send all excess that can be sent among some nodes.

    Returns which of them can still reach a deficit.
    """
    scratch, levels = _empty_scratch(len(flow.excess))
    _route(graph, flow, nodes, scratch, levels)
    return scratch.level[nodes] >= 0


def cheapest_flow(
    graph: Graph, flow: Flow, nodes: Ints, source_node: Ints, price: Floats, supply: Floats
) -> Ints:
    """Make the flow optimal among some nodes, whose order it changes.

    `source_node`, `price` and `supply` are per source, cheapest first. Returns, per node, the
    source that sets its price; the first for a node that is left out.
    """
    scratch, levels = _empty_scratch(len(flow.excess))
    return _divide(graph, flow, nodes, source_node, price, supply, scratch, levels)


@kernel
def _divide(
    graph: Graph, flow: Flow, all_nodes: Ints, source_node: Ints, price: Floats, supply: Floats,
    scratch: _Scratch, levels: Ints,
) -> Ints:  # fmt: skip
    size = len(all_nodes)
    all_sources = np.arange(len(price))
    spare = np.empty(max(size, len(price)), np.int64)
    priced_by = np.zeros(len(flow.excess), np.int64)
    # Each set is a stretch of the nodes and one of the sources, with the source that priced the
    # set that it came from.
    sets = [(0, size, 0, len(price), 0)]
    least_ties = _MANY_TIES
    while len(sets):
        first, end, first_source, end_source, marginal = sets.pop()
        nodes = all_nodes[first:end]
        sources = all_sources[first_source:end_source]
        if len(sources):
            marginal = _open_cheapest(flow, nodes, sources, source_node, price, supply)
        ties = _ties(sources, price, marginal, least_ties)
        least_ties = _FEW_TIES if len(ties) else least_ties
        _give(flow, ties, source_node, supply, 1.0)
        levels, is_cut = _route(graph, flow, nodes, scratch, levels)
        if len(ties) and not is_cut:
            _give(flow, ties, source_node, supply, 0.0)
            levels, is_cut = _route(graph, flow, nodes, scratch, levels)
            _give_what_lacks(flow, ties, source_node, supply)
        if not is_cut:
            for node in nodes:
                priced_by[node] = marginal
            continue

        cheap, dear = _split_sources(sources, source_node, price, marginal, scratch.level, spare)
        middle = first + _split_nodes(nodes, scratch.level, spare)
        first_dear = first_source + cheap
        sets.append((first, middle, first_source, first_dear, marginal))
        sets.append((middle, end, first_dear, first_dear + dear, marginal))
    return priced_by


@inner_loop
def _split_nodes(nodes: Ints, level: Indices, spare: Ints) -> int:
    """Put the nodes that cannot reach a deficit before the others. Returns how many they are."""
    cut_off = 0
    others = 0
    for node in nodes:
        if level[node] < 0:
            nodes[cut_off] = node
            cut_off += 1
        else:
            spare[others] = node
            others += 1
    for index in range(others):
        nodes[cut_off + index] = spare[index]
    return cut_off


@inner_loop
def _split_sources(
    sources: Ints, source_node: Ints, price: Floats, marginal: int, level: Indices, spare: Ints
) -> tuple[int, int]:
    """Order the sources as `_split_nodes` does their nodes. Returns how many each side keeps.

    The nodes that cannot reach a deficit keep the cheaper sources, and the others the dearer ones.
    """
    cheap = 0
    dear = 0
    for source in sources:
        if level[source_node[source]] < 0:
            sources[cheap] = source
            cheap += price[source] <= price[marginal]
        elif price[source] >= price[marginal]:
            spare[dear] = source
            dear += 1
    for index in range(dear):
        sources[cheap + index] = spare[index]
    return cheap, dear


@inner_loop
def _open_cheapest(
    flow: Flow, nodes: Ints, sources: Ints, source_node: Ints, price: Floats, supply: Floats
) -> int:
    """Let the cheapest sources give what the nodes need in all.

    Those of one price change what they gave before as little as they can, and all alike.

    Returns the dearest source that is open.
    """
    excess = flow.excess
    given = flow.given
    wanted = 0.0
    for node in nodes:
        wanted -= excess[node]
    for source in sources:
        wanted += given[source]
    marginal = sources[0]
    first = 0
    while first < len(sources):
        end = first
        offered = 0.0
        before = 0.0
        while end < len(sources) and price[sources[end]] == price[sources[first]]:
            offered += supply[sources[end]]
            before += min(given[sources[end]], supply[sources[end]])
            end += 1
        # Each gives a share of what it gave before, and a share of its whole supply.
        of_before = 0.0
        of_supply = 0.0
        if wanted > _NOTHING_KWH:
            marginal = sources[first]
            if offered <= wanted:
                of_supply = 1.0
            elif before >= wanted:
                of_before = wanted / before
            else:
                of_supply = (wanted - before) / (offered - before)
                of_before = 1 - of_supply
            wanted -= offered
        for index in range(first, end):
            source = sources[index]
            amount = of_before * min(given[source], supply[source]) + of_supply * supply[source]
            excess[source_node[source]] += amount - given[source]
            given[source] = amount
        first = end
    return int(marginal)


@inlined
def _ties(sources: Ints, price: Floats, marginal: int, least: int) -> Ints:
    """The sources that have the marginal one's price, or none if they are fewer than `least`."""
    first = 0
    end = 0
    for source in sources:
        first += price[source] < price[marginal]
        end += price[source] <= price[marginal]
    return sources[first : end if end - first >= least else first]


@inner_loop
def _give(flow: Flow, sources: Ints, source_node: Ints, supply: Floats, share: float) -> None:
    for source in sources:
        flow.excess[source_node[source]] += share * supply[source] - flow.given[source]
        flow.given[source] = share * supply[source]


@inner_loop
def _give_what_lacks(flow: Flow, closed: Ints, source_node: Ints, supply: Floats) -> None:
    for source in closed:
        node = source_node[source]
        flow.given[source] = min(max(-flow.excess[node], 0.0), supply[source])
        flow.excess[node] += flow.given[source]


@kernel
def _route(
    graph: Graph, flow: Flow, nodes: Ints, scratch: _Scratch, levels: Ints
) -> tuple[Ints, bool]:
    """Send a maximum flow from excess to deficit within some nodes, by Dinic's method.

    `levels` has a row for the bit set of each level's nodes. It is empty between searches.

    Returns:
        That table, which may have grown, and whether both excess and deficit are left. If so, the
        nodes with a negative `scratch.level` are those that cannot reach a deficit.
    """
    excess = flow.excess
    level = scratch.level
    queue = scratch.queue
    unseen = scratch.unseen
    roots = 0
    goals = 0
    for node in nodes:
        level[node] = -1
        unseen[node >> 6] |= 1 << (node & 63)
        scratch.roots[roots] = node
        scratch.goals[goals] = node
        roots += excess[node] > _NOTHING_KWH
        goals += excess[node] < -_NOTHING_KWH

    is_cut = False
    while roots and goals:
        reached, found = _label(graph, flow, scratch, roots, goals)
        if found == 0:
            is_cut = True
            break
        deepest = level[queue[reached - 1]]
        if deepest >= len(levels):
            levels = np.zeros((2 * deepest, len(unseen)), np.int64)
        for index in range(reached):
            node = np.int64(queue[index])
            levels[level[node], node >> 6] |= 1 << (node & 63)
            scratch.current[node] = graph.first_entry[node]
        _drain(graph, flow, scratch, roots, levels)
        for index in range(reached):
            node = np.int64(queue[index])
            levels[level[node], node >> 6] = 0
            level[node] = -1
            unseen[node >> 6] |= 1 << (node & 63)
        roots = _drop_balanced(scratch.roots, roots, excess, 1.0)
        goals = _drop_balanced(scratch.goals, goals, excess, -1.0)
    for node in nodes:
        unseen[node >> 6] = 0
    return levels, is_cut


@inner_loop
def _drop_balanced(nodes: Indices, count: int, excess: Floats, sign: float) -> int:
    """Of the first `count` nodes, keep those whose excess still has this sign. Returns how many."""
    kept = 0
    for index in range(count):
        nodes[kept] = nodes[index]
        kept += sign * excess[nodes[index]] > _NOTHING_KWH
    return kept


@inner_loop
def _label(graph: Graph, flow: Flow, scratch: _Scratch, roots: int, goals: int) -> tuple[int, int]:
    """Give nodes their levels, breadth first from the deficits, until all excess is found.

    Returns how many nodes were reached, and how many of them are roots.
    """
    level = scratch.level
    queue = scratch.queue
    unseen = scratch.unseen
    first_entry = graph.first_entry
    for index in range(goals):
        node = np.int64(scratch.goals[index])
        queue[index] = node
        level[node] = 0
        unseen[node >> 6] &= ~(1 << (node & 63))
    done = 0
    reached = goals
    found = 0
    while done < reached and found < roots:
        at = np.uint32(queue[done])
        done += 1
        for entry in range(np.uint64(first_entry[at]), np.uint64(first_entry[at + 1])):
            word = np.uint32(graph.word[entry])
            new = flow.can_take[entry] & unseen[word]
            unseen[word] ^= new
            while new:
                node = np.int64(word) * 64 + _lowest_bit(new)
                new &= new - 1  # Clears the lowest bit.
                queue[np.uint64(reached)] = node
                level[np.uint64(node)] = level[at] + 1
                reached += 1
                found += flow.excess[np.uint64(node)] > _NOTHING_KWH
    return reached, found


@inner_loop
def _drain(graph: Graph, flow: Flow, scratch: _Scratch, roots: int, levels: Ints) -> None:
    """Send each root's excess down the levels, depth first, until no such path is left."""
    excess = flow.excess
    level = scratch.level
    path = scratch.path
    for index in range(roots):
        root = scratch.roots[index]
        path[0] = root
        length = 0
        while length >= 0 and level[root] > 0 and excess[root] > _NOTHING_KWH:
            node = np.int64(path[length])
            if level[node] > 0:
                entry = np.uint64(scratch.current[node])
                end = np.uint64(graph.first_entry[node + 1])
                below = np.uint32(level[node] - 1)
                onward = 0
                while entry < end:
                    onward = flow.can_send[entry] & levels[below, np.uint32(graph.word[entry])]
                    if onward:
                        break
                    entry += np.uint64(1)
                scratch.current[node] = entry
                if onward:
                    bit = _lowest_bit(onward)
                    rank = _count_bits(graph.neighbours[entry] & ((1 << bit) - 1))
                    scratch.path_arc[length] = graph.link[graph.first_link[entry] + rank]
                    length += 1
                    path[length] = graph.word[entry] * 64 + bit
                    continue
            if level[node] > 0 or excess[node] >= -_NOTHING_KWH:
                # A dead end drops out of its level.
                levels[level[node], node >> 6] &= ~(1 << (node & 63))
                length -= 1
            else:
                length = _augment(graph, flow, path, scratch.path_arc, length)


@inlined
def _augment(graph: Graph, flow: Flow, path: Indices, path_arc: Indices, length: int) -> int:
    """Send all that a path can take. Returns its length up to the first arc that is now full."""
    sent, capacity, can_send, can_take, excess, _ = flow
    root = path[0]
    goal = path[length]
    most = min(excess[root], -excess[goal])
    for hop in range(length):
        arc = path_arc[hop]
        room = capacity[arc] - sent[arc] if arc >= 0 else sent[~arc]
        most = min(most, room)
    excess[root] -= most
    excess[goal] += most

    open_length = length
    for hop in range(length - 1, -1, -1):
        arc = np.int64(path_arc[hop])
        tail = path[hop]
        head = path[hop + 1]
        change = most
        if arc < 0:  # The path goes against the arc, and takes flow back.
            arc = ~arc
            tail, head = head, tail
            change = -most
        sent[arc] += change
        _mark(
            graph.tail_entry[arc], graph.head_entry[arc], tail, head,
            sent[arc], capacity[arc], can_send, can_take,
        )  # fmt: skip
        room = capacity[arc] - sent[arc] if change > 0 else sent[arc]
        if room <= _NOTHING_KWH:
            open_length = hop
    return open_length


@kernel
def carrying(graph: Graph, flow: Flow, nodes: int) -> Ints:
    """The arcs that carry flow out of the nodes numbered below `nodes`."""
    arcs = [np.int64(0) for _ in range(0)]  # An empty list whose type numba can tell.
    for entry in range(graph.first_entry[nodes]):
        used = flow.can_take[entry] & graph.heads[entry]
        while used:
            rank = _count_bits(graph.neighbours[entry] & ((1 << _lowest_bit(used)) - 1))
            arcs.append(np.int64(graph.link[graph.first_link[entry] + rank]))
            used &= used - 1
    return np.array(arcs)
