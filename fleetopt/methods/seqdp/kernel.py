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

from fleetopt.model.arrays import Bools, Floats, Ints
from fleetopt.model.compiled import kernel, step

_NOTHING_KWH = 1e-9
_SHORT_KWH = 1e-6


class Timeline(NamedTuple):
    """Slots, each cut into pieces at arrivals and departures where a limit must hold at every instant."""

    price: Floats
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
    price: Floats
    most_kwh: Floats
    step_kwh: Floats
    lowest_kwh: Floats
    target_kwh: Floats
    cost_to_go: Floats
    row: Ints
    slot_most_kwh: Floats
    first_offer: Ints


Row = tuple[int, int, int, float]


@kernel
def run_level(
    timeline: Timeline,
    visits: Visits,
    order: Ints,
    budget_kwh: Floats,
    spare_kw: Floats,
    retries: int,
    record: bool,
) -> tuple[float, Floats, list[Row]]:
    """Plan all vehicles within an energy budget per slot and a power limit per piece.

    A vehicle that cannot make its trips moves to the front of `order`, and the level starts over. When the
    retries are used up, the level fails; or, if `retries` is negative, each vehicle does what it can.

    Returns:
        The shortfall (infinite for a failed level), the fleet's mean power in each piece, and the rows of
        the schedule if they are to be recorded.
    """
    stages = _scratch(visits)
    while True:
        left_kwh, left_kw, load_kw = budget_kwh.copy(), spare_kw.copy(), np.zeros(len(spare_kw))
        rows = [(0, 0, 0, 0.0) for _ in range(0)]
        shortfall_kwh, failed = 0.0, -1
        for place, vehicle in enumerate(order):
            _offer(timeline, visits, vehicle, left_kwh, left_kw, stages)
            demand_kwh, missing_kwh = _reachable(visits, vehicle, stages)
            if missing_kwh > _SHORT_KWH and retries >= 0:
                failed = place
                break
            shortfall_kwh += missing_kwh
            _backward(visits, vehicle, demand_kwh, stages)
            _forward(timeline, visits, vehicle, demand_kwh, stages, left_kwh, left_kw, load_kw, rows, record)
        if failed < 0:
            return shortfall_kwh, load_kw, rows
        if failed == 0 or retries == 0:
            return np.inf, load_kw, rows
        retries -= 1
        order[: failed + 1] = np.roll(order[: failed + 1], 1)


@kernel
def _scratch(visits: Visits) -> _Stages:
    size, cells = 1, 1
    for vehicle in range(len(visits.first) - 1):
        own = slice(visits.first[vehicle], visits.first[vehicle + 1])
        size = max(size, (visits.end_slot[own] - visits.first_slot[own] + 2).sum() + 1)
        for visit in range(own.start, own.stop):
            cells = max(cells, _cells(visits, vehicle, visit))
    whole, real = np.empty((4, size), dtype=np.int64), np.empty((6, size))
    cost_to_go = np.empty((size, cells + 2))
    return _Stages(
        whole[0],
        whole[1],
        real[0],
        real[1],
        real[2],
        real[3],
        real[4],
        cost_to_go,
        whole[2],
        real[5],
        whole[3],
    )


@step
def _cells(visits: Visits, vehicle: int, visit: int) -> int:
    return max(1, int(np.ceil(visits.top_kwh[visit] / visits.cell_kwh[vehicle] - 1e-6)))


@kernel
def _offer(
    timeline: Timeline, visits: Visits, vehicle: int, left_kwh: Floats, left_kw: Floats, stages: _Stages
) -> None:
    """Cut a vehicle's visits into stages, each with the most energy that is left to it there."""
    edges_s, first_piece = timeline.piece_edges_s, timeline.first_piece
    stage = offer = 0
    shared_slot, shared_kwh = -1, 0.0
    for index, visit in enumerate(range(visits.first[vehicle], visits.first[vehicle + 1])):
        stages.first[index] = stage
        charger_kw, start_s, end_s = visits.charger_kw[visit], visits.start_s[visit], visits.end_s[visit]
        for slot in range(visits.first_slot[visit], visits.end_slot[visit]):
            if timeline.opens_stage[slot] or slot == visits.first_slot[visit]:
                stages.first_slot[stage], stages.first_offer[stage] = slot, offer
                stages.price[stage], stages.most_kwh[stage], stages.step_kwh[stage] = (
                    timeline.price[slot],
                    0,
                    0,
                )
                stage += 1
            # Two visits in one slot share its budget; the earlier one gets the first offer.
            shared_kwh = shared_kwh if slot == shared_slot else 0.0
            most_kws = 0.0
            if left_kwh[slot] - shared_kwh > _NOTHING_KWH:
                for piece in range(first_piece[slot], first_piece[slot + 1]):
                    present_s = max(0, min(end_s, edges_s[piece + 1]) - max(start_s, edges_s[piece]))
                    most_kws += min(charger_kw, left_kw[piece]) * present_s
            most_kwh = max(0.0, min(most_kws * (1 / 3600), left_kwh[slot] - shared_kwh))
            shared_slot, shared_kwh = slot, shared_kwh + most_kwh
            present_s = min(end_s, edges_s[first_piece[slot + 1]]) - max(start_s, edges_s[first_piece[slot]])
            stages.slot_most_kwh[offer] = most_kwh
            stages.most_kwh[stage - 1] += most_kwh
            stages.step_kwh[stage - 1] += present_s * (charger_kw / visits.power_steps / 3600)
            offer += 1
    stages.first[visits.first[vehicle + 1] - visits.first[vehicle]] = stage
    stages.first_offer[stage] = offer


@kernel
def _reachable(visits: Visits, vehicle: int, stages: _Stages) -> tuple[Floats, float]:
    """The demands, lowered to what filling up at once achieves, and by how much in all."""
    first = visits.first[vehicle]
    demand_kwh = visits.demand_kwh[first : visits.first[vehicle + 1]].copy()
    state, missing_kwh = visits.initial_kwh[vehicle], 0.0
    for index in range(len(demand_kwh)):
        state = min(
            state + stages.most_kwh[stages.first[index] : stages.first[index + 1]].sum(),
            visits.top_kwh[first + index],
        )
        missing_kwh += max(0.0, demand_kwh[index] - state)
        demand_kwh[index] = min(demand_kwh[index], state)
        state -= demand_kwh[index]
    return demand_kwh, missing_kwh


@step
def _value(cost_to_go: Floats, row: int, cells: float) -> float:
    """The cost-to-go at a state, counted in cells."""
    below = int(cells)
    return cost_to_go[row, below] + (cells - below) * (cost_to_go[row, below + 1] - cost_to_go[row, below])


@step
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

    Price x gain + cost-to-go is least at the target, and rises to either side of it. So of all the powers,
    only the two that end up nearest the target need to be priced.
    """
    least, most = max(lowest - state, 0.0), min(most, top - state)
    under = np.floor((target - state) / step) * step
    less, more = max(min(under, most), least), max(min(under + step, most), least)
    cost_less = price * less + _value(cost_to_go, row, state + less)
    cost_more = price * more + _value(cost_to_go, row, state + more)
    return (more, cost_more) if cost_more <= cost_less + 1e-12 else (less, cost_less)


@step
def _close_off(cost_to_go: Floats, row: int, lowest: float, at_lowest: float, cells: int) -> None:
    """Fill the points just outside the feasible states, so that interpolation is right up to both ends."""
    below = min(int(lowest), cells)
    cost_to_go[row, cells + 1] = cost_to_go[row, cells] if below < cells else at_lowest
    above = cost_to_go[row, below + 1]
    cost_to_go[row, below] = above + (at_lowest - above) / max(below + 1 - lowest, 1e-6)
    if below > 0:
        cost_to_go[row, below - 1] = cost_to_go[row, below]


@kernel
def _backward(visits: Visits, vehicle: int, demand_kwh: Floats, stages: _Stages) -> None:
    """For each stage, the cost-to-go after it, its lowest feasible state, and the state worth charging to."""
    cost_to_go = stages.cost_to_go
    cost_to_go[0] = 0
    row, lowest_kwh, later_cell_kwh, later_cells = 0, 0.0, np.inf, 0
    for index in range(len(demand_kwh) - 1, -1, -1):
        visit = visits.first[vehicle] + index
        cells = _cells(visits, vehicle, visit)
        cell_kwh = max(visits.top_kwh[visit], _NOTHING_KWH) / cells

        # The trip after the visit shifts the state by its demand.
        at_lowest = _value(cost_to_go, row, min(lowest_kwh / later_cell_kwh, later_cells))
        lowest = min((lowest_kwh + demand_kwh[index]) / cell_kwh, cells)
        scale, shift = cell_kwh / later_cell_kwh, demand_kwh[index] / later_cell_kwh
        for cell in range(int(lowest) + 1, cells + 1):
            cost_to_go[row + 1, cell] = _value(cost_to_go, row, min(cell * scale - shift, later_cells))
        row += 1
        _close_off(cost_to_go, row, lowest, at_lowest, cells)

        target = cells
        for stage in range(stages.first[index + 1] - 1, stages.first[index] - 1, -1):
            stages.row[stage], stages.lowest_kwh[stage] = row, lowest * cell_kwh
            if stages.most_kwh[stage] <= _NOTHING_KWH:
                continue
            price = stages.price[stage] * cell_kwh
            most, power_step = stages.most_kwh[stage] / cell_kwh, stages.step_kwh[stage] / cell_kwh
            target = _target(cost_to_go, row, price, int(lowest), cells, target)
            stages.target_kwh[stage] = target * cell_kwh
            if lowest == 0 and target == 0:
                continue  # Charging pays from no state, so the cost-to-go stays as it is.

            earlier = max(lowest - most, 0.0)
            first, idle = int(earlier) + 1, min(max(target, int(lowest)) + 1, cells + 1)
            flat_out = max(first, min(int(max(target, lowest) - most), idle))
            whole, part = int(most), most - int(most)
            for cell in range(first, flat_out):
                here, above = cost_to_go[row, cell + whole], cost_to_go[row, cell + whole + 1]
                cost_to_go[row + 1, cell] = price * most + here + part * (above - here)
            for cell in range(flat_out, idle):
                cost_to_go[row + 1, cell] = _decide(
                    cost_to_go, row, cell, lowest, target, cells, price, most, power_step
                )[1]
            for cell in range(idle, cells + 1):
                cost_to_go[row + 1, cell] = cost_to_go[row, cell]
            at_lowest = _decide(cost_to_go, row, earlier, lowest, target, cells, price, most, power_step)[1]
            row, lowest = row + 1, earlier
            _close_off(cost_to_go, row, lowest, at_lowest, cells)
        lowest_kwh, later_cell_kwh, later_cells = lowest * cell_kwh, cell_kwh, cells


@step
def _target(cost_to_go: Floats, row: int, price: float, first: int, last: int, near: int) -> int:
    """The grid point where price x state + cost-to-go is least; the highest of them in a tie."""
    best, least = first, np.inf
    for cell in range(first, last + 1):
        cost = price * cell + cost_to_go[row, cell]
        if cost <= least + 1e-12:
            best, least = cell, cost
    return best


@kernel
def _forward(
    timeline: Timeline, visits: Visits, vehicle: int, demand_kwh: Floats, stages: _Stages,
    left_kwh: Floats, left_kw: Floats, load_kw: Floats, rows: list[Row], record: bool,
) -> None:  # fmt: skip
    """Follow the cost-to-go from the true state, and take the energy out of what is left."""
    state_kwh = visits.initial_kwh[vehicle]
    for index in range(len(demand_kwh)):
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
            for offset, offer in enumerate(range(stages.first_offer[stage], stages.first_offer[stage + 1])):
                slot, energy_kwh = stages.first_slot[stage] + offset, share * stages.slot_most_kwh[offer]
                if energy_kwh > 0:
                    left_kwh[slot] -= energy_kwh
                    _draw(timeline, visits, visit, slot, energy_kwh, left_kw, load_kw, rows, record)
        state_kwh = max(state_kwh - demand_kwh[index], 0.0)


@step
def _draw(
    timeline: Timeline, visits: Visits, visit: int, slot: int, energy_kwh: float,
    left_kw: Floats, load_kw: Floats, rows: list[Row], record: bool,
) -> None:  # fmt: skip
    """Spread energy over a slot at the steadiest power that its pieces have room for."""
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
            if record and rows and rows[-1][0] == visit and rows[-1][2] == from_s and rows[-1][3] == drawn_kw:
                rows[-1] = (visit, rows[-1][1], to_s, drawn_kw)
            elif record:
                rows.append((visit, from_s, to_s, drawn_kw))
