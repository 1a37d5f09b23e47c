"""A schedule with fewer starts and steadier power, and with no higher bill, peak, instant or shortfall."""

import numpy as np

from fleetopt.methods.leeway import Leeway, leeway, peak_levels
from fleetopt.methods.shaping.draws import NOISE_KWH, Draws, battery_slack_kwh
from fleetopt.methods.shaping.kernel import SlotRoom, StopDraws, sweep
from fleetopt.methods.slots import Slots
from fleetopt.model import limits
from fleetopt.model.arrays import run_starts
from fleetopt.model.check import Replay, replay
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule


def calmed(problem: Problem, schedule: Schedule) -> Schedule | None:
    """The calmer of the schedule and its rearrangement. None if it is too large to rearrange."""
    replayed = replay(problem, schedule, minimum=False)
    if replayed.faults or not len(schedule):
        return schedule
    levels = peak_levels(problem, replayed.fleet_kw, problem.meters)
    slots = Slots.of(problem, problem.meters)
    highest_kw = (replayed.fleet_kw + problem.base_kw).values.max()
    limit_kw = leeway(problem, replayed.fleet_kw, levels, slots.edges_s).limit_kw
    draws = Draws.of(schedule, replayed.row_stop, slots, np.minimum(limit_kw, highest_kw - slots.base_kw))
    slots = draws.slots
    if slots.arc_count > limits.CHARGING_CHOICES_CALMED:
        return None

    room = _slot_room(draws, leeway(problem, replayed.fleet_kw, levels, slots.edges_s))
    per_stop = _stop_draws(draws, replayed)
    can_charge = np.flatnonzero(per_stop.end_slot > per_stop.first_slot)
    sweep(room, per_stop, can_charge[np.argsort(per_stop.first_slot[can_charge], kind="stable")])
    arc = np.flatnonzero(per_stop.drawn_kwh > NOISE_KWH)
    stop = np.searchsorted(per_stop.origin + per_stop.first_slot, arc, side="right") - 1
    calm = Draws(slots, stop, arc - per_stop.origin[stop], per_stop.drawn_kwh[arc]).schedule()
    return min(schedule, calm, key=lambda found: (found.starts.sum(), len(found)))


def _slot_room(draws: Draws, free: Leeway) -> SlotRoom:
    slots = draws.slots
    slot_kwh, solar_kwh = draws.slot_kwh, slots.surplus_kw * slots.hours
    on_solar = slot_kwh < solar_kwh
    price = np.where(on_solar, slots.export_per_kwh, slots.import_per_kwh)
    _, last, same = np.unique(price[::-1], return_index=True, return_inverse=True)
    # Powers may rise only to the highest mean over a slot, so that a short burst can shrink but never grow.
    highest_kw = (slot_kwh / slots.hours + slots.base_kw).max()
    return SlotRoom(
        edges_s=slots.edges_s,
        price=price,
        price_until=len(price) - last[same[::-1]],
        opens_price=run_starts(price),
        opens_group=np.logical_or.reduce([run_starts(values) for values in (price, *free.budget_of)]),
        budget_of=free.budget_of,
        spare_kw=np.minimum(free.limit_kw, highest_kw - slots.base_kw) - draws.summed_kw,
        rise_kwh=np.where(on_solar, solar_kwh - slot_kwh, np.inf),
        fall_kwh=np.where(on_solar, slot_kwh, slot_kwh - solar_kwh),
        budget_kwh=np.maximum(free.budget_kwh, 0),
    )


def _stop_draws(draws: Draws, replayed: Replay) -> StopDraws:
    problem, (first_slot, end_slot) = draws.slots.problem, draws.slots.spans
    stops, origin = problem.stops, np.cumsum(end_slot - first_slot) - end_slot
    drawn_kwh = np.zeros(draws.slots.arc_count)
    drawn_kwh[origin[draws.stop] + draws.slot] = draws.energy_kwh
    return StopDraws(
        stops.vehicle, stops.is_last, stops.start_s, stops.end_s, first_slot, end_slot, origin, stops.charger_kw,
        problem.fleet.min_charger_kw[stops.vehicle], *battery_slack_kwh(stops, replayed), drawn_kwh,
    )  # fmt: skip
