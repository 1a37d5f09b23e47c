"""SeqDP at one peak level: one vehicle after another, each inside what the others left.

A vehicle's state is its reserve (see `needs`), on an evenly spaced SoC grid that is fitted to each stop's
limits. A stage is a price interval of a stop, an hour at most. The backward pass fills in the cost-to-go,
and the forward pass follows it from the true state.

Interpolating against infinite costs would eat the feasible region by one cell per stage. Instead the exact
lowest feasible state is tracked, and the grid point just under it holds the value that makes interpolation
come out right. For the same reason the evenly spaced powers are joined by the most that is left to the
vehicle, and by the powers that land exactly on a bound.
"""

from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.compiled import inner_loop, kernel

_NOTHING_KWH = 1e-9
_SHORT_KWH = 1e-6


class Timeline(NamedTuple):
    """Slots, each cut into pieces at arrivals and departures where a limit must hold at every instant.

    Attributes:
        budget: Per slot, the meter interval whose energy it shares.
    """

    price: Floats
    budget: Ints
    opens_stage: Bools
    first_piece: Ints
    piece_edges_s: Ints


class Visits(NamedTuple):
    """The stops that are planned, cut to the horizon. Vehicle `k` has those from `first[k]` to `first[k + 1]`.

    Attributes:
        top_kwh: The highest state in the stop.
        initial_kwh, cell_kwh: Per vehicle, its state at the start and the spacing of its grid.
    """

    first: Ints
    start_s: Ints
    end_s: Ints
    first_slot: Ints
    end_slot: Ints
    charger_kw: Floats
    demand_kwh: Floats
    top_kwh: Floats
    initial_kwh: Floats
    cell_kwh: Floats
    power_steps: int


class _Stages(NamedTuple):
    """Scratch space for one vehicle. Its visit `i` has the stages from `first[i]` to `first[i + 1]`."""

    first: Ints
    first_slot: Ints
    first_offer: Ints
    row: Ints
    demand_kwh: Floats
    price: Floats
    most_kwh: Floats
    step_kwh: Floats
    lowest_kwh: Floats
    target_kwh: Floats
    slot_most_kwh: Floats
    cost_to_go: Floats


class _Site(NamedTuple):
    """What the vehicles so far have left and drawn.

    Attributes:
        left_kwh: Per budget.
        left_kw, load_kw: Per piece.
        rows: Visit, start, end and power of each stretch of charging, unless the table has no room.
        filled: Holds the number of rows.
    """

    left_kwh: Floats
    left_kw: Floats
    load_kw: Floats
    rows: Floats
    filled: Ints


def run_level(
    timeline: Timeline,
    visits: Visits,
    order: Ints,
    budget_kwh: Floats,
    spare_kw: Floats,
    retries: int,
    room: int,
) -> tuple[float, Floats, Floats, int]:
    """Plan all vehicles within an energy budget per meter interval and a power limit per piece.

    A vehicle that cannot make its trips moves to the front of `order`, and the level starts over. When the
    retries are used up, the level fails; or, if `retries` is negative, each vehicle does what it can.

    Returns:
        The shortfall (infinite for a failed level), the fleet's mean power in each piece, the rows of the
        schedule if there is `room` for any, and the room that they need.
    """
    vehicle = np.repeat(np.arange(len(order)), np.diff(visits.first))
    size = int(np.bincount(vehicle, visits.end_slot - visits.first_slot + 2, 1).max()) + 2
    cells = int((visits.top_kwh / visits.cell_kwh[vehicle]).max(initial=0)) + 3
    whole, real = np.empty((4, size), dtype=np.int64), np.empty((7, size))
    stages = _Stages(*whole, *real, np.empty((size, cells)))  # type: ignore[call-arg]
    while True:
        site = _Site(
            budget_kwh.copy(),
            spare_kw.copy(),
            np.zeros(len(spare_kw)),
            np.empty((room, 4)),
            np.zeros(1, np.int64),
        )
        shortfall_kwh, failed = _plan_in_order(timeline, visits, order, retries < 0, stages, site)
        if failed <= 0 or retries == 0:
            return shortfall_kwh, site.load_kw, site.rows[: site.filled[0]], int(site.filled[0])
        retries -= 1
        order[: failed + 1] = np.roll(order[: failed + 1], 1)


@kernel
def _plan_in_order(
    timeline: Timeline, visits: Visits, order: Ints, best_effort: bool, stages: _Stages, site: _Site
) -> tuple[float, int]:
    """The shortfall, and the place in the order of the vehicle that failed; -1 if none did."""
    shortfall_kwh = 0.0
    for place in range(len(order)):
        _offer(timeline, visits, order[place], site.left_kwh, site.left_kw, stages)
        missing_kwh = _lower_demands(visits, order[place], stages)
        if missing_kwh > _SHORT_KWH and not best_effort:
            return np.inf, place
        shortfall_kwh += missing_kwh
        _backward(visits, order[place], stages)
        _forward(timeline, visits, order[place], stages, site)
    return shortfall_kwh, -1


@inner_loop
def _cells(visits: Visits, vehicle: int, visit: int) -> int:
    return max(1, int(np.ceil(visits.top_kwh[visit] / visits.cell_kwh[vehicle] - 1e-6)))


@inner_loop
def _offer(
    timeline: Timeline,
    visits: Visits,
    vehicle: int,
    left_kwh: Floats,
    left_kw: Floats,
    stages: _Stages,
) -> None:
    """Cut a vehicle's visits into stages, each with the most energy that is left to it there."""
    edges_s, first_piece, budget, offers_kwh = (
        timeline.piece_edges_s,
        timeline.first_piece,
        timeline.budget,
        stages.slot_most_kwh,
    )
    stage = offer = 0
    shared, shared_kwh = -1, 0.0
    for index, visit in enumerate(range(visits.first[vehicle], visits.first[vehicle + 1])):
        stages.first[index] = stage
        charger_kw, start_s, end_s = (
            visits.charger_kw[visit],
            visits.start_s[visit],
            visits.end_s[visit],
        )
        first, end = visits.first_slot[visit], visits.end_slot[visit]
        opened, asked_kwh = first, 0.0
        for slot in range(first, end):
            most_kws = 0.0
            for piece in range(
                first_piece[slot],
                first_piece[slot + 1] if left_kwh[budget[slot]] > _NOTHING_KWH else 0,
            ):
                present_s = max(0, min(end_s, edges_s[piece + 1]) - max(start_s, edges_s[piece]))
                most_kws += min(charger_kw, left_kw[piece]) * present_s
            offers_kwh[offer + slot - first] = most_kws * (1 / 3600)
            asked_kwh += most_kws * (1 / 3600)
            if slot + 1 == end or budget[slot + 1] != budget[slot]:
                # Two visits in one meter interval share its budget; the earlier one gets the first offer.
                shared_kwh = shared_kwh if budget[slot] == shared else 0.0
                allowed_kwh = max(left_kwh[budget[slot]] - shared_kwh, 0.0)
                if asked_kwh > allowed_kwh:
                    _trim(
                        offers_kwh[offer + opened - first :],
                        timeline.price[opened : slot + 1],
                        allowed_kwh,
                    )
                shared, shared_kwh = budget[slot], shared_kwh + min(asked_kwh, allowed_kwh)
                opened, asked_kwh = slot + 1, 0.0

        for slot in range(first, end):
            if timeline.opens_stage[slot] or slot == first:
                stages.first_slot[stage], stages.first_offer[stage] = slot, offer
                stages.price[stage], stages.most_kwh[stage], stages.step_kwh[stage] = (
                    timeline.price[slot],
                    0,
                    0,
                )
                stage += 1
            present_s = min(end_s, edges_s[first_piece[slot + 1]]) - max(
                start_s, edges_s[first_piece[slot]]
            )
            stages.most_kwh[stage - 1] += offers_kwh[offer]
            stages.step_kwh[stage - 1] += present_s * (charger_kw / visits.power_steps / 3600)
            offer += 1
    stages.first[visits.first[vehicle + 1] - visits.first[vehicle]] = stage
    stages.first_offer[stage] = offer


@inner_loop
def _trim(offers_kwh: Floats, price: Floats, allowed_kwh: float) -> None:
    """Cut the offers in one meter interval down to its budget, the dearest first and equal prices alike."""
    done = -np.inf
    while True:
        cheapest, asked_kwh = np.inf, 0.0
        for slot in range(len(price)):
            if done < price[slot] <= cheapest:
                asked_kwh = offers_kwh[slot] + (asked_kwh if price[slot] == cheapest else 0.0)
                cheapest = price[slot]
        if cheapest == np.inf:
            return
        for slot in range(len(price)):
            if price[slot] == cheapest and asked_kwh > allowed_kwh:
                offers_kwh[slot] *= allowed_kwh / asked_kwh
        done, allowed_kwh = cheapest, max(allowed_kwh - asked_kwh, 0.0)


@inner_loop
def _lower_demands(visits: Visits, vehicle: int, stages: _Stages) -> float:
    """Set the demands to no more than filling up at once achieves. Returns by how much that lowers them."""
    state_kwh, missing_kwh = visits.initial_kwh[vehicle], 0.0
    for index, visit in enumerate(range(visits.first[vehicle], visits.first[vehicle + 1])):
        for stage in range(stages.first[index], stages.first[index + 1]):
            state_kwh = min(state_kwh + stages.most_kwh[stage], visits.top_kwh[visit])
        stages.demand_kwh[index] = min(visits.demand_kwh[visit], state_kwh)
        missing_kwh += visits.demand_kwh[visit] - stages.demand_kwh[index]
        state_kwh -= stages.demand_kwh[index]
    return missing_kwh


@inner_loop
def _value(cost_to_go: Floats, row: int, cells: float) -> float:
    """The cost-to-go at a state, counted in cells."""
    below, costs = int(cells), cost_to_go[np.uint64(row)]
    here, above = costs[np.uint64(below)], costs[np.uint64(below + 1)]
    return float(here + (cells - below) * (above - here))


@inner_loop
def _decide(
    cost_to_go: Floats,
    row: int,
    state: float,
    lowest: float,
    target: float,
    top: float,
    price: float,
    most: float,
    step: float,
) -> tuple[float, float]:
    """The best gain from a state and its cost-to-go, with every energy counted in cells.

    Price x gain + cost-to-go is least at the target and, but for the grid's ripples, convex. So of all the
    powers, only the two that end up nearest the target are priced.
    """
    least, most = max(lowest - state, 0.0), min(most, top - state)
    under = np.floor((target - state) * (1 / step)) * step
    less, more = max(min(under, most), least), max(min(under + step, most), least)
    cost_less = price * less + _value(cost_to_go, row, state + less)
    cost_more = price * more + _value(cost_to_go, row, state + more)
    return (more, cost_more) if cost_more <= cost_less + 1e-12 else (less, cost_less)


@inner_loop
def _close_off(cost_to_go: Floats, row: int, lowest: float, at_lowest: float, cells: int) -> None:
    """Fill the points just outside the feasible states, so that interpolation is right up to both ends."""
    below = min(int(lowest), cells)
    cost_to_go[row, cells + 1] = cost_to_go[row, cells] if below < cells else at_lowest
    above = cost_to_go[row, below + 1]
    cost_to_go[row, below] = above + (at_lowest - above) / max(below + 1 - lowest, 1e-6)
    if below > 0:
        cost_to_go[row, below - 1] = cost_to_go[row, below]


@inner_loop
def _backward(visits: Visits, vehicle: int, stages: _Stages) -> None:
    """For each stage, the cost-to-go after it, its lowest feasible state, and the state worth charging to."""
    cost_to_go, demand_kwh = stages.cost_to_go, stages.demand_kwh
    cost_to_go[0, 0] = cost_to_go[0, 1] = 0
    row, lowest_kwh, later_cell_kwh, later_cells = 0, 0.0, np.inf, 0
    for index in range(visits.first[vehicle + 1] - visits.first[vehicle] - 1, -1, -1):
        visit = visits.first[vehicle] + index
        cells = _cells(visits, vehicle, visit)
        cell_kwh = max(visits.top_kwh[visit], _NOTHING_KWH) / cells

        # The trip after the visit shifts the state by its demand.
        at_lowest = _value(cost_to_go, row, min(lowest_kwh / later_cell_kwh, later_cells))
        lowest = min((lowest_kwh + demand_kwh[index]) / cell_kwh, cells)
        scale, shift = cell_kwh / later_cell_kwh, demand_kwh[index] / later_cell_kwh
        for cell in range(int(lowest) + 1, cells + 1):
            cost_to_go[row + 1, cell] = _value(
                cost_to_go, row, min(cell * scale - shift, later_cells)
            )
        row += 1
        _close_off(cost_to_go, row, lowest, at_lowest, cells)

        for stage in range(stages.first[index + 1] - 1, stages.first[index] - 1, -1):
            stages.row[stage], stages.lowest_kwh[stage] = row, lowest * cell_kwh
            if stages.most_kwh[stage] <= _NOTHING_KWH:
                continue
            price = stages.price[stage] * cell_kwh
            most, power_step = stages.most_kwh[stage] / cell_kwh, stages.step_kwh[stage] / cell_kwh
            target = _target(cost_to_go, row, price, int(lowest), cells)
            stages.target_kwh[stage] = target * cell_kwh
            if lowest == 0 and target == 0:
                continue  # Charging pays from no state, so the cost-to-go stays as it is.

            earlier = max(lowest - most, 0.0)
            first, idle = int(earlier) + 1, min(max(target, int(lowest)) + 1, cells + 1)
            flat_out = max(first, min(int(max(target, lowest) - most), idle))
            whole, part = int(most), most - int(most)
            after, before = cost_to_go[row], cost_to_go[row + 1]
            reached, above = after[min(whole, cells) :], after[min(whole, cells) + 1 :]
            for at in range(np.uint64(first), np.uint64(flat_out)):
                before[at] = price * most + reached[at] + part * (above[at] - reached[at])
            for cell in range(flat_out, idle):
                cost_to_go[row + 1, cell] = _decide(
                    cost_to_go, row, cell, lowest, target, cells, price, most, power_step
                )[1]
            for at in range(np.uint64(idle), np.uint64(cells + 1)):
                before[at] = after[at]
            at_lowest = _decide(
                cost_to_go, row, earlier, lowest, target, cells, price, most, power_step
            )[1]
            row, lowest = row + 1, earlier
            _close_off(cost_to_go, row, lowest, at_lowest, cells)
        lowest_kwh, later_cell_kwh, later_cells = lowest * cell_kwh, cell_kwh, cells


@inner_loop
def _target(cost_to_go: Floats, row: int, price: float, first: int, last: int) -> int:
    """The grid point where price x state + cost-to-go is least; the highest of them in a tie.

    Bisection would be quicker, but gets caught in the ripples that the power steps leave in the cost-to-go.
    """
    costs = cost_to_go[np.uint64(row)]
    best, least = np.uint64(first), np.inf
    for cell in range(np.uint64(first), np.uint64(last + 1)):
        cost = (price - 1e-12) * np.int64(cell) + costs[cell]
        best = np.uint64(cell) if cost <= least else best
        least = cost if cost < least else least
    return int(np.int64(best))


@inner_loop
def _forward(
    timeline: Timeline, visits: Visits, vehicle: int, stages: _Stages, site: _Site
) -> None:
    """Follow the cost-to-go from the true state, and take the energy out of what is left."""
    state_kwh, demand_kwh = visits.initial_kwh[vehicle], stages.demand_kwh
    for index in range(visits.first[vehicle + 1] - visits.first[vehicle]):
        visit = visits.first[vehicle] + index
        cells = _cells(visits, vehicle, visit)
        cell_kwh = max(visits.top_kwh[visit], _NOTHING_KWH) / cells
        for stage in range(stages.first[index], stages.first[index + 1]):
            most_kwh = stages.most_kwh[stage]
            if most_kwh <= _NOTHING_KWH or state_kwh >= max(
                stages.target_kwh[stage], stages.lowest_kwh[stage]
            ):
                continue
            gain, _ = _decide(
                stages.cost_to_go, stages.row[stage], state_kwh / cell_kwh, stages.lowest_kwh[stage] / cell_kwh,
                stages.target_kwh[stage] / cell_kwh, cells, stages.price[stage] * cell_kwh,
                most_kwh / cell_kwh, stages.step_kwh[stage] / cell_kwh,
            )  # fmt: skip
            share = min(gain * cell_kwh / most_kwh, 1.0)
            state_kwh += share * most_kwh
            for offset, offer in enumerate(
                range(stages.first_offer[stage], stages.first_offer[stage + 1])
            ):
                slot, energy_kwh = (
                    stages.first_slot[stage] + offset,
                    share * stages.slot_most_kwh[offer],
                )
                if energy_kwh > 0:
                    _draw(timeline, visits, visit, slot, energy_kwh, site)
        state_kwh = max(state_kwh - demand_kwh[index], 0.0)


@inner_loop
def _draw(
    timeline: Timeline, visits: Visits, visit: int, slot: int, energy_kwh: float, site: _Site
) -> None:
    """Spread energy over a slot at the steadiest power that its pieces have room for."""
    left_kwh, left_kw, load_kw, rows, filled = site
    left_kwh[timeline.budget[slot]] -= energy_kwh
    edges_s, start_s, end_s = timeline.piece_edges_s, visits.start_s[visit], visits.end_s[visit]
    first, end = timeline.first_piece[slot], timeline.first_piece[slot + 1]
    power_kw = 0.0
    for _ in range(end - first):
        wanted_kws, open_s = energy_kwh * 3600, 0
        for piece in range(first, end):
            present_s = max(0, min(end_s, edges_s[piece + 1]) - max(start_s, edges_s[piece]))
            if left_kw[piece] <= power_kw:
                wanted_kws -= left_kw[piece] * present_s
            else:
                open_s += present_s
        if open_s == 0 or wanted_kws / open_s <= power_kw:
            break
        power_kw = wanted_kws / open_s
    for piece in range(first, end):
        from_s, to_s = max(start_s, edges_s[piece]), min(end_s, edges_s[piece + 1])
        drawn_kw = min(power_kw, left_kw[piece], visits.charger_kw[visit])
        if to_s > from_s and drawn_kw > 0:
            left_kw[piece] -= drawn_kw
            load_kw[piece] += drawn_kw * (to_s - from_s) / (edges_s[piece + 1] - edges_s[piece])
            last = filled[0] - 1
            if (
                len(rows)
                and last >= 0
                and (rows[last, 0], rows[last, 2], rows[last, 3]) == (visit, from_s, drawn_kw)
            ):
                rows[last, 2] = to_s
                continue
            if len(rows):
                rows[last + 1, 0], rows[last + 1, 1], rows[last + 1, 2], rows[last + 1, 3] = (
                    visit,
                    from_s,
                    to_s,
                    drawn_kw,
                )
            filled[0] += 1
