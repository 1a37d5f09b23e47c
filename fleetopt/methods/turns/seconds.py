"""The LP's turns laid out in time.

Where the slot's energy can be had in whole seconds, it is. Otherwise the turns follow each other
exactly, and a second in which they change gets their mean power, which may be under the minimum.
"""

from itertools import pairwise

import numpy as np

from fleetopt.common.arrays import Bools, Floats, merged
from fleetopt.common.clock import HOUR_S
from fleetopt.methods.shaping.bursts import Job, pack
from fleetopt.methods.slots import Slots
from fleetopt.methods.turns.sets import Turns
from fleetopt.model.schedule import Schedule

# Stop, start, end and power. The times count from the slot's start.
_Row = tuple[int, int, int, float]
# Less than these is a solver's rounding.
_NOISE_KWH = 1e-7
_SECOND_DECIMALS = 6


def lay_out(
    turns: Turns, drawn_kwh: Floats, turn_hours: dict[int, Floats], limits_kw: Floats
) -> Schedule:
    """A schedule that keeps every charger's minimum.

    Args:
        drawn_kwh: Per arc.
        turn_hours: Per slot with turns, the time on each.
        limits_kw: Two rows with a value per slot: the fleet power that raises no peak, and the
            limit that the turns were made for.
    """
    slots = turns.slots
    rows: list[_Row] = []
    charging: set[int] = set()
    for slot in range(len(slots)):
        jobs = _jobs(slots, slot, drawn_kwh, charging)
        drawing = [job for job in jobs if job.energy_kwh > _NOISE_KWH]
        own_rows: list[_Row] | None = None
        if not drawing:
            own_rows = []
        elif not slots.is_sunny[slot]:
            own_rows = _in_whole_seconds(drawing, limits_kw[:, slot])
        if own_rows is None:
            all_at_once_kw = np.array([[job.max_kw for job in jobs]])
            hours = turn_hours.get(slot, slots.hours[slot : slot + 1])
            own_rows = _turn_by_turn(jobs, turns.power_kw.get(slot, all_at_once_kw), hours)
        opens_s = int(slots.edges_s[slot])
        rows += [
            (stop, opens_s + start_s, opens_s + end_s, kw) for stop, start_s, end_s, kw in own_rows
        ]
        charging = {
            stop for stop, _, end_s, _ in own_rows if opens_s + end_s == slots.edges_s[slot + 1]
        }
    stop, start_s, end_s = np.array([row[:3] for row in rows], dtype=np.int64).reshape(-1, 3).T
    return Schedule.from_pieces(
        slots.problem.stops, stop, start_s, end_s, np.array([row[3] for row in rows])
    )


def _jobs(slots: Slots, slot: int, drawn_kwh: Floats, charging: set[int]) -> list[Job]:
    """One for each arc of the slot. `charging` has the stops that drew right up to its start."""
    stops = slots.problem.stops
    seconds = int(slots.edges_s[slot + 1] - slots.edges_s[slot])
    jobs = []
    for arc in range(slots.arcs.first[slot], slots.arcs.first[slot + 1]):
        stop = int(slots.arcs.stop[arc])
        min_kw = float(slots.problem.fleet.min_charger_kw[stops.vehicle[stop]])
        max_kw = float(stops.charger_kw[stop])
        side = -1 if stop in charging else 1
        jobs.append(
            Job(stop, 0, seconds, float(drawn_kwh[arc]), min_kw, max_kw, on_or_off=False, side=side)
        )
    return jobs


def _in_whole_seconds(jobs: list[Job], limits_kw: Floats) -> list[_Row] | None:
    most_kw = sum(job.max_kw for job in jobs)
    packing = pack(jobs, np.unique(np.minimum(limits_kw, most_kw)).tolist())
    return None if packing.missing_kwh else packing.rows


def _turn_by_turn(jobs: list[Job], power_kw: Floats, hours: Floats) -> list[_Row]:
    """Each vehicle takes part in its turns until it has its energy."""
    order = _order(power_kw > 0, hours, np.array([job.side < 0 for job in jobs]))
    edges_s = np.minimum(np.append(0, np.cumsum(hours[order]) * HOUR_S), jobs[0].end_s).round(
        _SECOND_DECIMALS
    )
    rows = []
    for job, own_kw in zip(jobs, power_kw[order].T, strict=True):
        if job.energy_kwh <= _NOISE_KWH:
            continue
        offered_kws = np.append(0, np.cumsum(own_kw * np.diff(edges_s)))
        needed_kws = min(job.energy_kwh * HOUR_S, offered_kws[-1])
        last = max(int(np.searchsorted(offered_kws, needed_kws)), 1)
        done_s = np.interp(
            needed_kws, offered_kws[last - 1 : last + 1], edges_s[last - 1 : last + 1]
        )
        changes_s = np.append(edges_s[:last], round(done_s, _SECOND_DECIMALS))
        whole_s = merged(np.floor(changes_s).astype(np.int64), np.ceil(changes_s).astype(np.int64))
        for start_s, end_s in pairwise(whole_s.tolist()):
            overlap_s = np.diff(np.clip(changes_s, start_s, end_s))
            mean_kw = float(overlap_s @ own_kw[:last]) / (end_s - start_s)
            if mean_kw * (end_s - start_s) / HOUR_S > _NOISE_KWH:
                rows.append((job.stop, start_s, end_s, mean_kw))
    return rows


def _order(is_on: Bools, hours: Floats, was_on: Bools) -> list[int]:
    """The turns that get any time, each followed by the one that changes the fewest chargers."""
    left = np.flatnonzero(hours > 0).tolist()
    order = []
    while left:
        changes = (is_on[left] != was_on).sum(axis=1)
        order.append(left.pop(int(changes.argmin())))
        was_on = is_on[order[-1]]
    return order
