"""The loops that move a schedule's energy: to be ready sooner, and to let who is charging go on.

`bring_early` does the first and `calm_draws` the second. Both sweep through the slots in order.
In calming, a vehicle that is charging brings forward energy that it would have drawn later, and
one that would have started puts as much off to that later slot. Such a trade leaves the site's
energy in both slots as it was, and so the bill. Between slots of one price, energy can also move
with no trade, as far as the peaks allow, and that is the only move of `bring_early`. Every step
keeps the plan feasible, so a sweep can never get stuck.

An arc is a pair of a stop and a slot. Throughout, energy moves to the arc `here`, of `stop` and
`slot`, from the arc `there`, of the same vehicle's stop `source` and the slot `later`.

The loops share one file, with all their constants, because numba notices changes only there.
"""

from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.compiled import inlined, inner_loop, kernel

_HOUR_S = 3600
# Less than this is left by floating-point rounding alone.
NOTHING_KWH = 1e-9
# How far a vehicle looks for energy to bring forward, and how many others it asks to trade.
_STOPS_AHEAD = 4
_PARTNERS = 12
# Less than this is not worth a start of its own, just to be ready sooner.
_CRUMB_KWH = 1e-3


class SlotRoom(NamedTuple):
    """Per slot. The arrays from `spare_kw` on change as energy moves.

    Attributes:
        price_class: Equal where a little more or less energy costs the same. That holds for a rise
            of `rise_kwh` and a fall of `fall_kwh`.
        price_until: The slot after the last one that has this price.
        opens_price: Whether the price changes as the slot begins.
        opens_group: Whether the price changes, or a meter interval begins.
        spare_kw: By how much the powers of the slot's draws may rise together.
        budget_of: Per meter and slot, the index of the meter interval in `budget_kwh`. Meter 0 has
            no limit, so that there is always one.
        budget_kwh: What may be added in each meter interval without raising a peak.
        cabinet_kw: Per cabinet and slot, as `spare_kw` is for the site.
    """

    edges_s: Ints
    price_class: Ints
    price_until: Ints
    opens_price: Bools
    opens_group: Bools
    budget_of: Ints
    spare_kw: Floats
    rise_kwh: Floats
    fall_kwh: Floats
    budget_kwh: Floats
    cabinet_kw: Floats


class StopDraws(NamedTuple):
    """Per stop, but for `drawn_kwh`, which is per arc.

    Attributes:
        first_slot, end_slot: The stop lasts from the first up to, but not into, the second.
        origin: The stop's arc in one of those slots is `origin + slot`.
        more_kwh, less_kwh: How much more and less the vehicle could leave with. They change as
            energy moves, as `drawn_kwh` does.
    """

    vehicle: Ints
    cabinet: Ints
    is_last: Bools
    start_s: Ints
    end_s: Ints
    first_slot: Ints
    end_slot: Ints
    origin: Ints
    charger_kw: Floats
    min_kw: Floats
    more_kwh: Floats
    less_kwh: Floats
    drawn_kwh: Floats


class _Pool(NamedTuple):
    """The stops that may give up energy in the present slot.

    Attributes:
        size: One number: how many of `stops` are in the pool.
        until: One number: the first slot to which none of them can put anything off.
        keep_kwh: Per stop, what it does not give up.
    """

    stops: Ints
    size: Ints
    until: Ints
    keep_kwh: Floats


@kernel
def bring_early(room: SlotRoom, stops: StopDraws, first_present: Ints, present: Ints) -> bool:
    """Fill each slot from the vehicles' later draws of the same price, the next to leave first.

    Slot `j` has the stops `present[first_present[j]:first_present[j + 1]]`, by departure. Returns
    whether any energy moved.
    """
    arc_stop, next_alike = _chain_equal_prices(room, stops)
    # Per arc, the first later one of its price that may still have energy. Each search hands on
    # where it ended, so that the arcs it has emptied are not visited again.
    first_source = next_alike.copy()
    return _fill_slots(room, stops, first_present, present, arc_stop, next_alike, first_source)


@inner_loop
def _fill_slots(
    room: SlotRoom, stops: StopDraws, first_present: Ints, present: Ints, arc_stop: Ints,
    next_alike: Ints, first_source: Ints,
) -> bool:  # fmt: skip
    has_moved = False
    for slot in range(len(room.price_class)):
        for place in range(first_present[slot], first_present[slot + 1]):
            stop = present[place]
            here = stops.origin[stop] + slot
            there = first_source[here]
            while there >= 0:
                source = arc_stop[there]
                later = there - stops.origin[source]
                movable_kwh = min(stops.drawn_kwh[there], room.fall_kwh[later])
                if movable_kwh > NOTHING_KWH:
                    charger_kwh = stops.charger_kw[stop] * _hours(room, stops, stop, slot)
                    most_kwh = charger_kwh - stops.drawn_kwh[here]
                    for between in range(stop, source):
                        most_kwh = min(most_kwh, stops.more_kwh[between])
                    most_kwh = min(most_kwh, _free_kwh(room, stops, stop, slot, later))
                    if most_kwh < _CRUMB_KWH:
                        break
                    moved_kwh = min(most_kwh, movable_kwh)
                    _shift(room, stops, stop, slot, source, later, moved_kwh)
                    movable_kwh -= moved_kwh
                    has_moved = True
                if movable_kwh <= NOTHING_KWH:
                    there = next_alike[there]
            following = next_alike[here]
            if following >= 0 and there != following:
                first_source[following] = there
    return has_moved


@kernel
def _chain_equal_prices(room: SlotRoom, stops: StopDraws) -> tuple[Ints, Ints]:
    """Per arc, its stop, and the vehicle's next arc of the same price: -1 if there is none."""
    arc_stop = np.empty(len(stops.drawn_kwh), np.int64)
    next_alike = np.empty(len(stops.drawn_kwh), np.int64)
    latest = np.full(room.price_class.max() + 1, -1, np.int64)
    for stop in range(len(stops.vehicle) - 1, -1, -1):
        if stops.is_last[stop]:
            latest[:] = -1
        for slot in range(stops.end_slot[stop] - 1, stops.first_slot[stop] - 1, -1):
            arc = stops.origin[stop] + slot
            arc_stop[arc] = stop
            next_alike[arc] = latest[room.price_class[slot]]
            # An arc whose slot must keep its energy is skipped, unless it is empty and so harmless.
            if room.fall_kwh[slot] > NOTHING_KWH or stops.drawn_kwh[arc] <= NOTHING_KWH:
                latest[room.price_class[slot]] = arc
    return arc_stop, next_alike


@kernel
def calm_draws(room: SlotRoom, stops: StopDraws, by_arrival: Ints) -> None:
    """Rearrange `stops.drawn_kwh` for fewer starts and steadier powers, at the same bill.

    `by_arrival` has the stops that can charge, in the order of their first slot.
    """
    present = np.empty(len(by_arrival), np.int64)
    drawing = np.empty(len(by_arrival), np.int64)
    pool = _Pool(
        stops=np.empty(len(by_arrival), np.int64),
        size=np.zeros(1, np.int64),
        until=np.zeros(1, np.int64),
        keep_kwh=np.zeros(len(stops.vehicle)),
    )
    # Within one price and meter interval, timing changes no bill, so pauses are levelled out too.
    _level(room, stops, room.opens_group, -np.inf)
    _sweep(room, stops, by_arrival, present, drawing, pool)
    # Last, give each unbroken run at one price a single power, where the peaks allow it.
    _level(room, stops, room.opens_price, NOTHING_KWH)


@inner_loop
def _sweep(
    room: SlotRoom, stops: StopDraws, by_arrival: Ints, present: Ints, drawing: Ints, pool: _Pool
) -> None:
    """Share out each slot in turn. `present` and `drawing` are room for lists of stops."""
    arrived = 0
    present_count = 0
    for slot in range(len(room.price_class)):
        while arrived < len(by_arrival) and stops.first_slot[by_arrival[arrived]] <= slot:
            present[present_count] = by_arrival[arrived]
            present_count += 1
            arrived += 1

        # Those who have left drop out. `drawing` gets those who were charging in the slot before.
        staying = 0
        going_on = 0
        for index in range(present_count):
            stop = present[index]
            if stops.end_slot[stop] > slot:
                present[staying] = stop
                staying += 1
                if _was_charging(stops, stop, slot):
                    drawing[going_on] = stop
                    going_on += 1
        present_count = staying

        # After them come those who would start in this slot.
        drawing_count = going_on
        for index in range(present_count):
            stop = present[index]
            here = stops.origin[stop] + slot
            if stops.drawn_kwh[here] > NOTHING_KWH and not _was_charging(stops, stop, slot):
                drawing[drawing_count] = stop
                drawing_count += 1
        _share_slot(room, stops, slot, drawing[:drawing_count], going_on, pool)


@inner_loop
def _share_slot(
    room: SlotRoom, stops: StopDraws, slot: int, drawing: Ints, going_on: int, pool: _Pool
) -> None:
    """Share out one slot among the stops `drawing`, of which the first `going_on` were charging."""
    # First keep each power as it was, or lower them all alike if the slot has less energy.
    keep_kwh = pool.keep_kwh
    before_kwh = 0.0
    now_kwh = 0.0
    for place, stop in enumerate(drawing):
        here = stops.origin[stop] + slot
        keep_kwh[stop] = 0.0
        if place < going_on:
            before_kw = stops.drawn_kwh[here - 1] / _hours(room, stops, stop, slot - 1)
            keep_kwh[stop] = before_kw * _hours(room, stops, stop, slot)
        before_kwh += keep_kwh[stop]
        now_kwh += stops.drawn_kwh[here]
    _fill_pool(stops, pool, drawing)
    for stop in drawing[:going_on]:
        keep_kwh[stop] *= min(1.0, now_kwh / before_kwh)
    for stop in drawing[:going_on]:
        _bring_forward(room, stops, stop, slot, keep_kwh[stop], False, pool)

    # Then spare starts: each in turn takes all that it can from those who would start after it.
    _fill_pool(stops, pool, drawing[going_on:])
    for place, stop in enumerate(drawing):
        if place < going_on or stops.drawn_kwh[stops.origin[stop] + slot] > NOTHING_KWH:
            keep_kwh[stop] = np.inf
            _bring_forward(room, stops, stop, slot, np.inf, True, pool)

    # Last, lift the weak draws to the charger's minimum.
    _fill_pool(stops, pool, drawing)
    for stop in drawing:
        keep_kwh[stop] = stops.min_kw[stop] * _hours(room, stops, stop, slot)
    for stop in drawing:
        if NOTHING_KWH < stops.drawn_kwh[stops.origin[stop] + slot] < keep_kwh[stop]:
            _bring_forward(room, stops, stop, slot, keep_kwh[stop], True, pool)


@inner_loop
def _fill_pool(stops: StopDraws, pool: _Pool, members: Ints) -> None:
    pool.size[0] = len(members)
    pool.until[0] = 0
    for place in range(len(members)):
        pool.stops[place] = members[place]
        # A vehicle that could leave with less can put energy off to its next stop.
        last = members[place]
        while (
            stops.less_kwh[last] > NOTHING_KWH
            and not stops.is_last[last]
            and last < members[place] + _STOPS_AHEAD
        ):
            last += 1
        pool.until[0] = max(pool.until[0], stops.end_slot[last])


@inner_loop
def _bring_forward(
    room: SlotRoom, stops: StopDraws, stop: int, slot: int, aim_kwh: float, far: bool, pool: _Pool
) -> None:
    """Raise a draw towards the aim, from the stop's later draws and, if `far`, the next stops'."""
    drawn_kwh = stops.drawn_kwh
    here = stops.origin[stop] + slot
    aim_kwh = min(aim_kwh, stops.charger_kw[stop] * _hours(room, stops, stop, slot))
    for source in range(stop, stop + (_STOPS_AHEAD if far else 1)):
        if source > stop:
            aim_kwh = min(aim_kwh, drawn_kwh[here] + stops.more_kwh[source - 1])
        trades_until = pool.until[0] if pool.size[0] else 0
        out_of_reach = stops.first_slot[source] >= max(room.price_until[slot], trades_until)
        if out_of_reach or aim_kwh - drawn_kwh[here] <= NOTHING_KWH:
            return
        is_tail = True
        for later in range(stops.end_slot[source] - 1, max(stops.first_slot[source] - 1, slot), -1):
            there = stops.origin[source] + later
            if drawn_kwh[there] <= NOTHING_KWH:
                continue
            # To hurry through the middle of a run would open a gap in it.
            if room.price_class[later] == room.price_class[slot] and (is_tail or not far):
                free_kwh = min(_free_kwh(room, stops, stop, slot, later), room.fall_kwh[later])
                moved_kwh = min(aim_kwh - drawn_kwh[here], drawn_kwh[there], free_kwh)
                if moved_kwh > NOTHING_KWH:
                    _shift(room, stops, stop, slot, source, later, moved_kwh)

            # For the rest, ask the pool from its end. Who has nothing left to offer leaves it.
            place = pool.size[0] if later < pool.until[0] else 0
            asked = 0
            while (
                place
                and asked < _PARTNERS
                and min(aim_kwh - drawn_kwh[here], drawn_kwh[there]) > NOTHING_KWH
            ):
                place -= 1
                partner = pool.stops[place]
                offered_kwh = drawn_kwh[stops.origin[partner] + slot] - pool.keep_kwh[partner]
                if offered_kwh <= NOTHING_KWH:
                    pool.size[0] -= 1
                    pool.stops[place] = pool.stops[pool.size[0]]
                elif stops.vehicle[partner] != stops.vehicle[stop]:
                    most_kwh = min(aim_kwh - drawn_kwh[here], drawn_kwh[there], offered_kwh)
                    _trade(room, stops, stop, slot, source, later, partner, most_kwh)
                    asked += 1
            if aim_kwh - drawn_kwh[here] <= NOTHING_KWH:
                return
            is_tail &= drawn_kwh[there] <= NOTHING_KWH
        if stops.is_last[source]:
            return


@inner_loop
def _free_kwh(room: SlotRoom, stops: StopDraws, stop: int, slot: int, later: int) -> float:
    """What the site lets a stop draw in `slot` rather than in a later one of the same price."""
    spare_kw = min(room.spare_kw[slot], room.cabinet_kw[stops.cabinet[stop], slot])
    spare_kwh = spare_kw * _hours(room, stops, stop, slot)
    most_kwh = min(spare_kwh, room.rise_kwh[slot])
    for meter in range(len(room.budget_of)):
        if room.budget_of[meter, slot] != room.budget_of[meter, later]:
            most_kwh = min(most_kwh, room.budget_kwh[room.budget_of[meter, slot]])
    return float(most_kwh)


@inlined
def _trade(
    room: SlotRoom,
    stops: StopDraws,
    stop: int,
    slot: int,
    source: int,
    later: int,
    partner: int,
    most_kwh: float,
) -> None:
    """The stop's vehicle draws in `slot` rather than `later`, and the partner's the reverse."""
    # The target is the stop at which the partner's vehicle stands in the later slot, if any.
    target = partner
    while stops.end_slot[target] <= later or stops.end_slot[target] == stops.first_slot[target]:
        most_kwh = min(most_kwh, stops.less_kwh[target])
        if stops.is_last[target] or most_kwh <= NOTHING_KWH:
            return
        target += 1
    if stops.first_slot[target] > later:
        return
    hours = _hours(room, stops, target, later)
    target_kwh = stops.drawn_kwh[stops.origin[target] + later]
    most_kwh = min(most_kwh, stops.charger_kw[target] * hours - target_kwh)
    if most_kwh <= NOTHING_KWH:
        return
    # A vehicle that is there for less of the slot needs more power for the same energy.
    own_rise = 1 / _hours(room, stops, stop, slot)
    rise_now = own_rise - 1 / _hours(room, stops, partner, slot)
    rise_later = 1 / hours - 1 / _hours(room, stops, source, later)
    own_cabinet_kw = room.cabinet_kw[stops.cabinet[stop], slot]
    other_cabinet_kw = room.cabinet_kw[stops.cabinet[partner], later]
    if stops.cabinet[stop] != stops.cabinet[partner]:
        most_kwh = min(most_kwh, own_cabinet_kw / own_rise, other_cabinet_kw * hours)
    if rise_now > 0:
        most_kwh = min(most_kwh, min(room.spare_kw[slot], own_cabinet_kw) / rise_now)
    if rise_later > 0:
        most_kwh = min(most_kwh, min(room.spare_kw[later], other_cabinet_kw) / rise_later)
    if most_kwh > NOTHING_KWH:
        _shift(room, stops, stop, slot, source, later, most_kwh)
        _shift(room, stops, partner, slot, target, later, -most_kwh)


@inner_loop
def _shift(
    room: SlotRoom,
    stops: StopDraws,
    stop: int,
    slot: int,
    source: int,
    later: int,
    energy_kwh: float,
) -> None:
    """Move one vehicle's energy from the later arc to the earlier one, or back if negative."""
    _add(room, stops, stop, slot, energy_kwh)
    _add(room, stops, source, later, -energy_kwh)
    for between in range(stop, source):
        stops.more_kwh[between] -= energy_kwh
        stops.less_kwh[between] += energy_kwh


@inlined
def _add(room: SlotRoom, stops: StopDraws, stop: int, slot: int, energy_kwh: float) -> None:
    stops.drawn_kwh[stops.origin[stop] + slot] += energy_kwh
    power_kw = energy_kwh / _hours(room, stops, stop, slot)
    room.spare_kw[slot] -= power_kw
    room.cabinet_kw[stops.cabinet[stop], slot] -= power_kw
    room.rise_kwh[slot] -= energy_kwh
    room.fall_kwh[slot] += energy_kwh
    for meter in range(len(room.budget_of)):
        room.budget_kwh[room.budget_of[meter, slot]] -= energy_kwh


@inner_loop
def _level(room: SlotRoom, stops: StopDraws, opens: Bools, least_kwh: float) -> None:
    """Give one power to each stretch of draws above `least_kwh` that no `opens` cuts."""
    for stop in range(len(stops.vehicle)):
        first = stops.first_slot[stop]
        energy_kwh = 0.0
        for end in range(first + 1, stops.end_slot[stop] + 1):
            here = stops.origin[stop] + end
            energy_kwh += stops.drawn_kwh[here - 1]
            goes_on = end < stops.end_slot[stop] and not opens[end]
            if goes_on and min(stops.drawn_kwh[here - 1], stops.drawn_kwh[here]) > least_kwh:
                continue
            if end - first > 1 and energy_kwh > NOTHING_KWH:
                _level_stretch(room, stops, stop, first, end, energy_kwh)
            first = end
            energy_kwh = 0.0


@inner_loop
def _level_stretch(
    room: SlotRoom, stops: StopDraws, stop: int, first: int, end: int, energy_kwh: float
) -> None:
    """Draw the energy at one power from slot `first` up to `end`, if all of them have room."""
    start_s = max(stops.start_s[stop], room.edges_s[first])
    end_s = min(stops.end_s[stop], room.edges_s[end])
    power_kw = energy_kwh * _HOUR_S / (end_s - start_s)
    fits = power_kw >= stops.min_kw[stop]
    spent_kwh = 0.0
    for meter in range(len(room.budget_of)):
        for slot in range(first, end):
            hours = _hours(room, stops, stop, slot)
            added_kwh = power_kw * hours - stops.drawn_kwh[stops.origin[stop] + slot]
            spare_kw = min(room.spare_kw[slot], room.cabinet_kw[stops.cabinet[stop], slot])
            most_kwh = min(max(spare_kw, 0.0) * hours, room.rise_kwh[slot])
            fits &= added_kwh >= -room.fall_kwh[slot] - NOTHING_KWH
            fits &= added_kwh <= most_kwh + NOTHING_KWH * hours
            spent_kwh += added_kwh
            interval = room.budget_of[meter, slot]
            if slot + 1 == end or room.budget_of[meter, slot + 1] != interval:
                fits &= spent_kwh <= room.budget_kwh[interval] + NOTHING_KWH
                spent_kwh = 0.0
    if not fits:
        return
    for slot in range(first, end):
        drawn_kwh = stops.drawn_kwh[stops.origin[stop] + slot]
        _add(room, stops, stop, slot, power_kw * _hours(room, stops, stop, slot) - drawn_kwh)


@inlined
def _was_charging(stops: StopDraws, stop: int, slot: int) -> bool:
    """Whether the stop draws in the slot before this one."""
    before = stops.origin[stop] + slot - 1
    return bool(slot > stops.first_slot[stop] and stops.drawn_kwh[before] > NOTHING_KWH)


@inlined
def _hours(room: SlotRoom, stops: StopDraws, stop: int, slot: int) -> float:
    """For how long the stop lasts in the slot."""
    start_s = max(stops.start_s[stop], room.edges_s[slot])
    end_s = min(stops.end_s[stop], room.edges_s[slot + 1])
    return float((end_s - start_s) / _HOUR_S)
