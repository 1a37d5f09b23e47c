"""SeqDP at one peak level: one vehicle after another, each inside what the others left.

A vehicle's state is its reserve (see `needs`), on an evenly spaced SoC grid that is fitted to each
stop's limits. A stage is a price interval of a stop, an hour at most. The backward pass fills in
the cost-to-go, and the forward pass follows it from the true state. An energy whose name has no
unit is counted in cells of the grid.

Interpolating against infinite costs would eat the feasible region by one cell per stage. Instead
the exact lowest feasible state is tracked, and the grid point just under it holds the value that
makes interpolation come out right. For the same reason the evenly spaced powers are joined by the
most that is left to the vehicle, and by the powers that land exactly on a bound.

The hot loops cast their indices to unsigned. That spares numba its test for a negative index,
which would count from the end. The loops over the grid have stand-ins that work on whole arrays,
for the plans that are made before the kernel has been compiled.
"""

from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.compiled import inlined, inner_loop, kernel, stands_in_for

# The columns of the schedule's rows. Each row is a stretch of charging at one power.
VISIT, START_S, END_S, POWER_KW = range(4)

# An offer, a shortfall, a part of a cell and a difference in cost this small are rounding.
_NOTHING_KWH = 1e-9
_SHORT_KWH = 1e-6
_NOTHING_CELLS = 1e-6
_TIE_COST = 1e-12
_LARGEST = 2**63 - 1
_ALL_BUT_THE_SIGN = _LARGEST
_ANY_NUMBER_MAY_FAIL = _LARGEST
# Not imported, since numba would not notice a change in another file.
_HOUR_S = 3600
_HOURS_PER_S = 1 / _HOUR_S


class Retries(NamedTuple):
    """How often a level starts over, and for how many vehicles that have failed it waits."""

    times: int
    at_once: int = 1


# No level fails, and each vehicle does what it can.
BEST_EFFORT = Retries(0, at_once=_ANY_NUMBER_MAY_FAIL)


class Timeline(NamedTuple):
    """Slots, cut into pieces at arrivals and departures where a limit must hold at every instant.

    Attributes:
        price: Per slot, that of a kWh.
        budget: Per slot, the meter interval whose energy it shares.
        opens_stage: Per slot, whether a new price or a new hour begins with it.
        first_piece: Slot `j` has the pieces from `first_piece[j]` up to `first_piece[j + 1]`.
        cabinet_shares: Per cabinet and piece, the share that charging may take.
    """

    price: Floats
    budget: Ints
    opens_stage: Bools
    first_piece: Ints
    piece_edges_s: Ints
    cabinet_shares: Floats


class Visits(NamedTuple):
    """The stops that are planned, cut to the horizon.

    Attributes:
        first: Vehicle `k` has the visits from `first[k]` up to `first[k + 1]`.
        cabinet, filled_by_kw: Its cabinet, and the power at which it takes the whole of that.
        top_kwh: The highest state in the stop.
        initial_kwh, cell_kwh: Per vehicle, its state at the start and the spacing of its grid.
        power_steps: Into how many even steps a charger's power is divided.
        scratch: The rows and the grid points that are enough for any vehicle's cost-to-go.
    """

    first: Ints
    start_s: Ints
    end_s: Ints
    first_slot: Ints
    end_slot: Ints
    charger_kw: Floats
    cabinet: Ints
    filled_by_kw: Floats
    demand_kwh: Floats
    top_kwh: Floats
    initial_kwh: Floats
    cell_kwh: Floats
    power_steps: int
    scratch: tuple[int, int] = (0, 0)


class _Stages(NamedTuple):
    """Scratch space for one vehicle. An offer is the most energy that is left to it in a slot.

    Attributes:
        first: Its visit `i` has the stages from `first[i]` up to `first[i + 1]`.
        first_slot, first_offer: Per stage, where its slots and their offers begin.
        row: Per stage, the row of `cost_to_go` that holds the costs after it.
        demand_kwh: Per visit, as much of its demand as can be met.
        price, most_kwh, step_kwh: Per stage, its price, and the energy on offer and per step.
        lowest_kwh, target_kwh: Per stage, the lowest feasible state after it, and the best one.
        offers_kwh: Per slot of each visit.
        cost_to_go: Per row and grid point.
    """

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
    offers_kwh: Floats
    cost_to_go: Floats


class _Usage(NamedTuple):
    """What the vehicles so far have left and drawn.

    Attributes:
        left_kwh: Per budget.
        left_kw, load_kw: Per piece.
        left_shares: Per cabinet and piece.
        rows: Those of the schedule. If this table has no room, they are only counted.
        filled: Holds the number of rows.
    """

    left_kwh: Floats
    left_kw: Floats
    load_kw: Floats
    left_shares: Floats
    rows: Floats
    filled: Ints


def run_level(
    timeline: Timeline,
    visits: Visits,
    order: Ints,
    budget_kwh: Floats,
    spare_kw: Floats,
    retries: Retries,
    room: int,
) -> tuple[float, Floats, Floats, int]:
    """Plan the vehicles in `order` within a budget per meter interval and a power limit per piece.

    Vehicles that cannot make their trips move to the front of `order`, and the level starts over.
    When the retries are used up, the level fails. With `BEST_EFFORT` it never does.

    Returns:
        The shortfall in kWh (infinite for a failed level), the fleet's mean kW in each piece, the
        rows of the schedule if there is `room` for any, and the room that they need.
    """
    stages = _empty_stages(visits)
    for retry in range(retries.times + 1):
        usage = _Usage(
            left_kwh=budget_kwh.copy(),
            left_kw=spare_kw.copy(),
            load_kw=np.zeros(len(spare_kw)),
            left_shares=timeline.cabinet_shares.copy(),
            rows=np.empty((room, POWER_KW + 1)),
            filled=np.zeros(1, np.int64),
        )
        missing_kwh = np.zeros(len(order))
        is_last_try = retry == retries.times and retries != BEST_EFFORT
        most_failures = 1 if is_last_try else retries.at_once
        _plan_in_order(timeline, visits, order, most_failures, stages, usage, missing_kwh)
        failed = missing_kwh > _SHORT_KWH
        if retries == BEST_EFFORT or not failed.any():
            rows = int(usage.filled[0])
            return float(missing_kwh.sum()), usage.load_kw, usage.rows[:rows], rows
        # A vehicle that fails in first place cannot be helped by another order.
        if failed[0] or is_last_try:
            break
        order[:] = np.append(order[failed], order[~failed])
    return np.inf, usage.load_kw, usage.rows[:0], 0


def with_scratch(visits: Visits) -> Visits:
    vehicle = np.repeat(np.arange(len(visits.first) - 1), np.diff(visits.first))
    # A row for each slot, and spare ones for each visit's trip and for the two ends.
    size = int(np.bincount(vehicle, visits.end_slot - visits.first_slot + 2, 1).max()) + 2
    # Points beyond the whole cells: for the part of a cell, for zero, and one above the top.
    points = int((visits.top_kwh / visits.cell_kwh[vehicle]).max(initial=0)) + 3
    return visits._replace(scratch=(size, points))


def _empty_stages(visits: Visits) -> _Stages:
    size, points = visits.scratch
    return _Stages(
        first=np.empty(size, np.int64),
        first_slot=np.empty(size, np.int64),
        first_offer=np.empty(size, np.int64),
        row=np.empty(size, np.int64),
        demand_kwh=np.empty(size),
        price=np.empty(size),
        most_kwh=np.empty(size),
        step_kwh=np.empty(size),
        lowest_kwh=np.empty(size),
        target_kwh=np.empty(size),
        offers_kwh=np.empty(size),
        cost_to_go=np.empty((size, points)),
    )


@kernel
def _plan_in_order(
    timeline: Timeline,
    visits: Visits,
    order: Ints,
    most_failures: int,
    stages: _Stages,
    usage: _Usage,
    missing_kwh: Floats,
) -> None:
    """Fill in what each vehicle lacks, by its place in the order, until so many have failed."""
    failures = 0
    for place in range(len(order)):
        vehicle = order[place]
        _offer(timeline, visits, vehicle, usage, stages.offers_kwh)
        _cut_into_stages(timeline, visits, vehicle, stages)
        missing_kwh[place] = _lower_demands(visits, vehicle, stages)
        failures += missing_kwh[place] > _SHORT_KWH
        # Once the level has failed, a vehicle is planned only to see who else fails after it.
        has_failed = failures > 0 and most_failures != _ANY_NUMBER_MAY_FAIL
        is_in_vain = has_failed and place == len(order) - 1
        if failures >= most_failures or is_in_vain:
            return
        _backward(visits, vehicle, stages)
        _forward(timeline, visits, vehicle, stages, usage)


@inner_loop
def _grid(visits: Visits, vehicle: int, visit: int) -> tuple[int, float]:
    """The number of cells that fit a visit's limits exactly, and their size in kWh."""
    top_kwh = visits.top_kwh[visit]
    cells = max(1, int(np.ceil(top_kwh / visits.cell_kwh[vehicle] - _NOTHING_CELLS)))
    return cells, max(top_kwh, _NOTHING_KWH) / cells


@inner_loop
def _overlap_s(start_s: int, end_s: int, from_s: int, to_s: int) -> int:
    return max(0, min(end_s, to_s) - max(start_s, from_s))


@inner_loop
def _offer(
    timeline: Timeline,
    visits: Visits,
    vehicle: int,
    usage: _Usage,
    offers_kwh: Floats,
) -> None:
    """Fill in the most energy that is left to a vehicle in each slot of its visits."""
    edges_s = timeline.piece_edges_s
    budget = timeline.budget
    left_kwh = usage.left_kwh
    left_kw = usage.left_kw
    offer = 0
    # Two visits in one meter interval share its budget; the earlier one gets the first offer.
    last_budget = -1
    promised_kwh = 0.0
    for visit in range(visits.first[vehicle], visits.first[vehicle + 1]):
        charger_kw = visits.charger_kw[visit]
        left_shares = usage.left_shares[visits.cabinet[visit]]
        filled_by_kw = visits.filled_by_kw[visit]
        start_s = visits.start_s[visit]
        end_s = visits.end_s[visit]
        end_slot = visits.end_slot[visit]
        opening_slot = visits.first_slot[visit]
        opening_offer = offer
        asked_kwh = 0.0
        for slot in range(visits.first_slot[visit], end_slot):
            most_kws = 0.0
            if left_kwh[budget[slot]] > _NOTHING_KWH:
                for piece in range(timeline.first_piece[slot], timeline.first_piece[slot + 1]):
                    present_s = _overlap_s(start_s, end_s, edges_s[piece], edges_s[piece + 1])
                    room_kw = min(left_kw[piece], left_shares[piece] * filled_by_kw)
                    most_kws += min(charger_kw, room_kw) * present_s
            offers_kwh[offer] = most_kws * _HOURS_PER_S
            asked_kwh += most_kws * _HOURS_PER_S
            offer += 1
            if slot + 1 < end_slot and budget[slot + 1] == budget[slot]:
                continue

            # The visit's part of a meter interval ends here, and has to fit into the budget.
            if budget[slot] != last_budget:
                promised_kwh = 0.0
            allowed_kwh = max(left_kwh[budget[slot]] - promised_kwh, 0.0)
            if asked_kwh > allowed_kwh:
                price = timeline.price[opening_slot : slot + 1]
                _trim(offers_kwh[opening_offer:], price, allowed_kwh)
            last_budget = budget[slot]
            promised_kwh += min(asked_kwh, allowed_kwh)
            opening_slot = slot + 1
            opening_offer = offer
            asked_kwh = 0.0


@inner_loop
def _trim(offers_kwh: Floats, price: Floats, allowed_kwh: float) -> None:
    """Cut one meter interval's offers down to its budget: the dearest first, equal prices alike."""
    served_price = -np.inf
    while True:
        cheapest = np.inf
        asked_kwh = 0.0
        for slot in range(len(price)):
            if served_price < price[slot] <= cheapest:
                asked_kwh = offers_kwh[slot] + (asked_kwh if price[slot] == cheapest else 0.0)
                cheapest = price[slot]
        if cheapest == np.inf:
            return
        for slot in range(len(price)):
            if price[slot] == cheapest and asked_kwh > allowed_kwh:
                offers_kwh[slot] *= allowed_kwh / asked_kwh
        served_price = cheapest
        allowed_kwh = max(allowed_kwh - asked_kwh, 0.0)


@inner_loop
def _cut_into_stages(timeline: Timeline, visits: Visits, vehicle: int, stages: _Stages) -> None:
    """Gather the slots of a vehicle's visits, and their offers, into stages."""
    edges_s = timeline.piece_edges_s
    stage = 0
    offer = 0
    for index, visit in enumerate(range(visits.first[vehicle], visits.first[vehicle + 1])):
        stages.first[index] = stage
        start_s = visits.start_s[visit]
        end_s = visits.end_s[visit]
        first_slot = visits.first_slot[visit]
        step_kwh_per_s = visits.charger_kw[visit] / visits.power_steps / _HOUR_S
        for slot in range(first_slot, visits.end_slot[visit]):
            if timeline.opens_stage[slot] or slot == first_slot:
                stages.first_slot[stage] = slot
                stages.first_offer[stage] = offer
                stages.price[stage] = timeline.price[slot]
                stages.most_kwh[stage] = 0
                stages.step_kwh[stage] = 0
                stage += 1
            from_s = max(start_s, edges_s[timeline.first_piece[slot]])
            to_s = min(end_s, edges_s[timeline.first_piece[slot + 1]])
            stages.most_kwh[stage - 1] += stages.offers_kwh[offer]
            stages.step_kwh[stage - 1] += (to_s - from_s) * step_kwh_per_s
            offer += 1
    stages.first[visits.first[vehicle + 1] - visits.first[vehicle]] = stage
    stages.first_offer[stage] = offer


@inner_loop
def _lower_demands(visits: Visits, vehicle: int, stages: _Stages) -> float:
    """Lower the demands to what filling up at once achieves. Returns by how many kWh in all."""
    state_kwh = visits.initial_kwh[vehicle]
    missing_kwh = 0.0
    for index, visit in enumerate(range(visits.first[vehicle], visits.first[vehicle + 1])):
        for stage in range(stages.first[index], stages.first[index + 1]):
            state_kwh = min(state_kwh + stages.most_kwh[stage], visits.top_kwh[visit])
        stages.demand_kwh[index] = min(visits.demand_kwh[visit], state_kwh)
        missing_kwh += visits.demand_kwh[visit] - stages.demand_kwh[index]
        state_kwh -= stages.demand_kwh[index]
    return missing_kwh


@inner_loop
def _value(cost_to_go: Floats, row: int, state: float) -> float:
    """The cost-to-go at a state, interpolated between the grid points on either side."""
    below = int(state)
    costs = cost_to_go[np.uint64(row)]
    at_below = costs[np.uint64(below)]
    at_above = costs[np.uint64(below + 1)]
    return float(at_below + (state - below) * (at_above - at_below))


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
    """The best gain from a state in one stage, and its cost-to-go.

    Price x gain + cost-to-go is least at the target and, but for the grid's ripples, convex. So of
    all the powers, only the two that end up nearest the target are priced.
    """
    least = max(lowest - state, 0.0)
    most = min(most, top - state)
    under = np.floor((target - state) * (1 / step)) * step
    less = max(min(under, most), least)
    more = max(min(under + step, most), least)
    cost_less = price * less + _value(cost_to_go, row, state + less)
    cost_more = price * more + _value(cost_to_go, row, state + more)
    if cost_more <= cost_less + _TIE_COST:
        return more, cost_more
    return less, cost_less


@inner_loop
def _close_off(cost_to_go: Floats, row: int, lowest: float, at_lowest: float, cells: int) -> None:
    """Fill the points just outside the feasible states, so that interpolation holds to the ends."""
    below = min(int(lowest), cells)
    cost_to_go[row, cells + 1] = cost_to_go[row, cells] if below < cells else at_lowest
    above = cost_to_go[row, below + 1]
    cost_to_go[row, below] = above + (at_lowest - above) / max(below + 1 - lowest, _NOTHING_CELLS)
    if below > 0:
        cost_to_go[row, below - 1] = cost_to_go[row, below]


@inner_loop
def _backward(visits: Visits, vehicle: int, stages: _Stages) -> None:
    """Fill in each stage's cost-to-go, its lowest feasible state, and the state to charge to."""
    cost_to_go = stages.cost_to_go
    # After the last trip nothing costs anything: the grid there is one endless cell.
    cost_to_go[0, 0] = 0
    cost_to_go[0, 1] = 0
    row = 0
    lowest_kwh = 0.0
    later_cell_kwh = np.inf
    later_cells = 0
    for index in range(visits.first[vehicle + 1] - visits.first[vehicle] - 1, -1, -1):
        cells, cell_kwh = _grid(visits, vehicle, visits.first[vehicle] + index)

        # The trip after the visit shifts the state by its demand.
        demand_kwh = stages.demand_kwh[index]
        at_lowest = _value(cost_to_go, row, min(lowest_kwh / later_cell_kwh, later_cells))
        lowest = min((lowest_kwh + demand_kwh) / cell_kwh, cells)
        scale = cell_kwh / later_cell_kwh
        shift = demand_kwh / later_cell_kwh
        _shift(cost_to_go, row, int(lowest) + 1, cells, scale, shift, later_cells)
        row += 1
        _close_off(cost_to_go, row, lowest, at_lowest, cells)

        # At this price or more, charging is known to pay from no state in this row.
        too_dear = np.inf
        for stage in range(stages.first[index + 1] - 1, stages.first[index] - 1, -1):
            stages.row[stage] = row
            stages.lowest_kwh[stage] = lowest * cell_kwh
            if stages.most_kwh[stage] <= _NOTHING_KWH:
                continue
            price = stages.price[stage] * cell_kwh
            target = 0 if price >= too_dear else _target(cost_to_go, row, price, int(lowest), cells)
            stages.target_kwh[stage] = target * cell_kwh
            if lowest == 0 and target == 0:
                too_dear = min(too_dear, price)
                continue  # The cost-to-go stays as it is.
            too_dear = np.inf
            most = stages.most_kwh[stage] / cell_kwh
            step = stages.step_kwh[stage] / cell_kwh
            lowest = _step_back(cost_to_go, row, lowest, target, cells, price, most, step)
            row += 1
        lowest_kwh = lowest * cell_kwh
        later_cell_kwh = cell_kwh
        later_cells = cells


@inner_loop
def _shift(
    cost_to_go: Floats, row: int, first: int, last: int, scale: float, shift: float, top: int
) -> None:
    """From the costs after a trip, in `row`, fill in those before it, in the next row."""
    for cell in range(first, last + 1):
        cost_to_go[row + 1, cell] = _value(cost_to_go, row, min(cell * scale - shift, top))


@stands_in_for(_shift)
def _shift_at_once(
    cost_to_go: Floats, row: int, first: int, last: int, scale: float, shift: float, top: int
) -> None:
    states = np.minimum(np.arange(first, last + 1) * scale - shift, top)
    cost_to_go[row + 1, first : last + 1] = _values(cost_to_go[row], states)


def _values(costs: Floats, states: Floats) -> Floats:
    """`_value` for many states."""
    below = states.astype(np.int64)
    at_below = costs[below]
    return np.asarray(at_below + (states - below) * (costs[below + 1] - at_below))


@inlined
def _step_back(
    cost_to_go: Floats,
    row: int,
    lowest: float,
    target: int,
    cells: int,
    price: float,
    most: float,
    step: float,
) -> float:
    """From the costs after a stage, in `row`, fill in those before it, in the next row.

    Returns the lowest feasible state before the stage.
    """
    lowest_before = max(lowest - most, 0.0)
    first = int(lowest_before) + 1
    first_idle = min(max(target, int(lowest)) + 1, cells + 1)
    first_near = max(first, min(int(max(target, lowest) - most), first_idle))
    firsts = (first, first_near, first_idle)
    _fill_in(cost_to_go, row, firsts, lowest, target, cells, price, most, step)
    _, at_lowest = _decide(cost_to_go, row, lowest_before, lowest, target, cells, price, most, step)
    _close_off(cost_to_go, row + 1, lowest_before, at_lowest, cells)
    return lowest_before


@inlined
def _fill_in(
    cost_to_go: Floats, row: int, firsts: tuple[int, int, int], lowest: float, target: int,
    cells: int, price: float, most: float, step: float,
) -> None:  # fmt: skip
    """`firsts` are the first grid points far below the target, near it, and above it."""
    first, first_near, first_idle = firsts
    after = cost_to_go[row]
    before = cost_to_go[row + 1]
    # Far below the target, the vehicle takes all that is on offer.
    whole = int(most)
    part = most - whole
    reached = after[min(whole, cells) :]
    above = after[min(whole, cells) + 1 :]
    for at in range(np.uint64(first), np.uint64(first_near)):
        before[at] = price * most + reached[at] + part * (above[at] - reached[at])
    # Near the target, it has a power to choose.
    for cell in range(first_near, first_idle):
        _, cost = _decide(cost_to_go, row, cell, lowest, target, cells, price, most, step)
        before[cell] = cost
    # Above the target, it takes nothing.
    for at in range(np.uint64(first_idle), np.uint64(cells + 1)):
        before[at] = after[at]


@stands_in_for(_fill_in)
def _fill_in_at_once(
    cost_to_go: Floats, row: int, firsts: tuple[int, int, int], lowest: float, target: int,
    cells: int, price: float, most: float, step: float,
) -> None:  # fmt: skip
    """The same sums, with `_decide` written out, on whole arrays."""
    first, first_near, first_idle = firsts
    after = cost_to_go[row]
    before = cost_to_go[row + 1]
    if first < first_near:
        reached = after[first + int(most) : first_near + int(most) + 1]
        part = most - int(most)
        before[first:first_near] = price * most + reached[:-1] + part * (reached[1:] - reached[:-1])
    if first_near < first_idle:
        state = np.arange(first_near, first_idle, dtype=float)
        under = np.floor((target - state) * (1 / step)) * step
        gain = np.minimum([under, under + step], np.minimum(most, cells - state))
        gain = np.maximum(gain, np.maximum(lowest - state, 0.0))
        less, more = price * gain + _values(after, state + gain)
        before[first_near:first_idle] = np.where(more <= less + _TIE_COST, more, less)
    before[first_idle : cells + 1] = after[first_idle : cells + 1]


@inner_loop
def _target(cost_to_go: Floats, row: int, price: float, first: int, last: int) -> int:
    """The grid point where price x state + cost-to-go is least; the highest of them in a tie.

    Bisection would be quicker, but gets caught in the ripples that the power steps leave in the
    cost-to-go.
    """
    costs = cost_to_go[np.uint64(row)]
    price -= _TIE_COST
    # Two plain passes, each of which the processor makes over several points at a time.
    least = _LARGEST
    for cell in range(np.uint64(first), np.uint64(last + 1)):
        least = min(least, _rank(costs, price, cell))
    best = first
    for cell in range(np.uint64(first), np.uint64(last + 1)):
        best = max(best, int(np.int64(cell)) if _rank(costs, price, cell) == least else first)
    return best


@inlined
def _rank(costs: Floats, price: float, cell: int) -> int:
    """A whole number that sorts as the point's total does. Numba compares floats one by one."""
    bits = np.float64(price * np.int32(cell) + costs[cell]).view(np.int64)
    return int(bits if bits >= 0 else -(bits & _ALL_BUT_THE_SIGN))


@stands_in_for(_target)
def _target_at_once(cost_to_go: Floats, row: int, price: float, first: int, last: int) -> int:
    costs = (price - _TIE_COST) * np.arange(first, last + 1) + cost_to_go[row, first : last + 1]
    return last - int(costs[::-1].argmin())


@inner_loop
def _forward(
    timeline: Timeline, visits: Visits, vehicle: int, stages: _Stages, usage: _Usage
) -> None:
    """Follow the cost-to-go from the true state, and take the energy out of what is left."""
    state_kwh = visits.initial_kwh[vehicle]
    for index, visit in enumerate(range(visits.first[vehicle], visits.first[vehicle + 1])):
        cells, cell_kwh = _grid(visits, vehicle, visit)
        for stage in range(stages.first[index], stages.first[index + 1]):
            most_kwh = stages.most_kwh[stage]
            if most_kwh <= _NOTHING_KWH:
                continue
            if state_kwh >= max(stages.target_kwh[stage], stages.lowest_kwh[stage]):
                continue
            gain, _ = _decide(
                stages.cost_to_go,
                stages.row[stage],
                state=state_kwh / cell_kwh,
                lowest=stages.lowest_kwh[stage] / cell_kwh,
                target=stages.target_kwh[stage] / cell_kwh,
                top=cells,
                price=stages.price[stage] * cell_kwh,
                most=most_kwh / cell_kwh,
                step=stages.step_kwh[stage] / cell_kwh,
            )
            share = min(gain * cell_kwh / most_kwh, 1.0)
            state_kwh += share * most_kwh
            first_offer = stages.first_offer[stage]
            for offer in range(first_offer, stages.first_offer[stage + 1]):
                slot = stages.first_slot[stage] + offer - first_offer
                energy_kwh = share * stages.offers_kwh[offer]
                if energy_kwh > 0:
                    _draw(timeline, visits, visit, slot, energy_kwh, usage)
        state_kwh = max(state_kwh - stages.demand_kwh[index], 0.0)


@inner_loop
def _draw(
    timeline: Timeline, visits: Visits, visit: int, slot: int, energy_kwh: float, usage: _Usage
) -> None:
    """Spread energy over a slot at the steadiest power that its pieces have room for."""
    left_kwh, left_kw, load_kw, _, rows, filled = usage
    left_shares = usage.left_shares[visits.cabinet[visit]]
    filled_by_kw = visits.filled_by_kw[visit]
    left_kwh[timeline.budget[slot]] -= energy_kwh
    edges_s = timeline.piece_edges_s
    start_s = visits.start_s[visit]
    end_s = visits.end_s[visit]
    first = timeline.first_piece[slot]
    end = timeline.first_piece[slot + 1]

    # Raise the power until the pieces with room make up for those that it fills.
    power_kw = 0.0
    for _round in range(end - first):
        wanted_kws = energy_kwh * _HOUR_S
        open_s = 0
        for piece in range(first, end):
            present_s = _overlap_s(start_s, end_s, edges_s[piece], edges_s[piece + 1])
            room_kw = min(left_kw[piece], left_shares[piece] * filled_by_kw)
            if room_kw <= power_kw:
                wanted_kws -= room_kw * present_s
            else:
                open_s += present_s
        if open_s == 0 or wanted_kws / open_s <= power_kw:
            break
        power_kw = wanted_kws / open_s

    for piece in range(first, end):
        from_s = max(start_s, edges_s[piece])
        to_s = min(end_s, edges_s[piece + 1])
        room_kw = min(left_kw[piece], left_shares[piece] * filled_by_kw)
        drawn_kw = min(power_kw, room_kw, visits.charger_kw[visit])
        if to_s > from_s and drawn_kw > 0:
            left_kw[piece] -= drawn_kw
            left_shares[piece] = max(left_shares[piece] - drawn_kw / filled_by_kw, 0.0)
            load_kw[piece] += drawn_kw * (to_s - from_s) / (edges_s[piece + 1] - edges_s[piece])
            _record(rows, filled, visit, from_s, to_s, drawn_kw)


@inlined
def _record(
    rows: Floats, filled: Ints, visit: int, from_s: int, to_s: int, power_kw: float
) -> None:
    """Add a stretch of charging to the schedule, or lengthen the last one if it just goes on."""
    new = filled[0]
    if len(rows) == 0:
        filled[0] += 1
        return
    if new > 0:
        last = rows[new - 1]
        if last[VISIT] == visit and last[END_S] == from_s and last[POWER_KW] == power_kw:
            last[END_S] = to_s
            return
    rows[new, VISIT] = visit
    rows[new, START_S] = from_s
    rows[new, END_S] = to_s
    rows[new, POWER_KW] = power_kw
    filled[0] += 1
