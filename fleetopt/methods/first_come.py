"""Charging on arrival at real chargers: first come, first served.

A vehicle takes what its cabinet has left beside those that came before it, or waits for its turn.
Where chargers are shared, it takes a free one. Staff, while they are there, move a full vehicle off
its charger and bring the one that has waited longest.
"""

import heapq
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.common.clock import HOUR_S
from fleetopt.methods.draft import Draft
from fleetopt.methods.plugs.moments import with_fewer_moves
from fleetopt.model.chargers import NO_CABINET, Plugs, Pool
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.stops import FINEST_STEP_S, NEVER_S

# The power follows the taper in the first of these steps that fills the battery, or else the last.
_STEPS_S = (300, FINEST_STEP_S)
# Less than these is left by floating-point rounding alone.
_ROUNDING_KWH = 1e-9
_ROUNDING_KW = 1e-7
_ROUNDING_S = 1e-7


class _Row(NamedTuple):
    start_s: int
    end_s: int
    power_kw: float


def first_come(problem: Problem, power_kw: Floats, name: str) -> Draft:
    """Every vehicle fills up as soon as it can, at no more than each stop's `power_kw`."""
    depot = _Depot(problem, power_kw)
    stops = problem.stops
    # Each stop that waits, by when it next tries for a charger and then by its arrival.
    waiting = [(start_s, start_s, stop) for stop, start_s in enumerate(stops.start_s.tolist())]
    heapq.heapify(waiting)
    while waiting:
        now_s, arrival_s, stop = heapq.heappop(waiting)
        later_s = depot.serve(stop, now_s)
        if later_s is not None:
            heapq.heappush(waiting, (later_s, arrival_s, stop))
    return depot.draft(name)


class _Depot:
    """The charging so far."""

    def __init__(self, problem: Problem, power_kw: Floats) -> None:
        self._problem = problem
        self._stops = problem.stops
        self._power_kw = power_kw
        self._level_kwh = problem.stops.initial_kwh[problem.stops.is_first].tolist()
        self._away_kwh = np.zeros(len(problem.stops))
        self._rows: list[tuple[int, int, int, float]] = []
        self._plugs: list[tuple[int, int, int, int]] = []
        # Each charger, by when the next vehicle can arrive at it, and when one can be brought.
        chargers = min(problem.pool.chargers, len(problem.fleet)) if problem.pool else 0
        self._chargers = [(0, 0, number) for number in range(chargers)]
        self._at_cabinets: dict[int, list[_Row]] = {}
        cabinets = problem.cabinets
        if cabinets and (rows := cabinets.preconditioning):
            own = cabinets.of_vehicle[rows.vehicle]
            for cabinet, *row in zip(own, rows.start_s, rows.end_s, rows.power_kw, strict=True):
                self._at_cabinets.setdefault(int(cabinet), []).append(_Row(*row))

    def serve(self, stop: int, now_s: int) -> int | None:
        """Charge in a stop and make its trip, or else return when it should try again."""
        stops = self._stops
        vehicle = stops.vehicle[stop]
        level_kwh = self._level_kwh[vehicle]
        room_kwh = max(stops.ceiling_kwh[stop] - level_kwh, 0) / stops.efficiency[stop]
        rows: list[_Row] = []
        pool = self._problem.pool
        wants = room_kwh > _ROUNDING_KWH and self._power_kw[stop] > 0 and stops.end_s[stop] > now_s
        if wants and pool is None:
            rows = self._charge(stop, now_s, level_kwh)
        elif wants and pool:
            arrive_from_s, bring_from_s, _ = self._chargers[0]
            if now_s >= (arrive_from_s if now_s == stops.start_s[stop] else bring_from_s):
                rows = self._charge(stop, now_s, level_kwh)
                self._plug(stop, pool, now_s, rows[-1].end_s if rows else now_s + 1)
            else:
                later_s = _staffed_from_s(pool, bring_from_s - pool.move_s) + pool.move_s
                if later_s < stops.end_s[stop]:
                    return later_s
        self._rows += [(stop, *row) for row in rows]
        self._away_kwh[stop] = min(stops.most_away_kwh[stop], room_kwh)
        drawn_kwh = sum(row.power_kw * (row.end_s - row.start_s) for row in rows) / HOUR_S
        level_kwh += (drawn_kwh + self._away_kwh[stop]) * stops.efficiency[stop]
        self._level_kwh[vehicle] = max(level_kwh - stops.use_kwh[stop], stops.floor_kwh[stop])
        return None

    def _plug(self, stop: int, pool: Pool, in_s: int, full_s: int) -> None:
        leaves_s = int(self._stops.end_s[stop])
        out_s = _staffed_from_s(pool, full_s)
        free_s = out_s + pool.move_s
        if free_s >= leaves_s:
            out_s = leaves_s
            free_s = leaves_s
        charger = self._chargers[0][2]
        heapq.heapreplace(self._chargers, (free_s, out_s + pool.move_s, charger))
        self._plugs.append((stop, charger, in_s, out_s))

    def _charge(self, stop: int, from_s: int, level_kwh: float) -> list[_Row]:
        cabinets = self._problem.cabinets
        cabinet = int(cabinets.of_vehicle[self._stops.vehicle[stop]]) if cabinets else NO_CABINET
        others: list[_Row] = []
        if cabinet != NO_CABINET:
            others = [row for row in self._at_cabinets.get(cabinet, ()) if row.end_s > from_s]
        offers = self._offers(stop, from_s, others, cabinet != NO_CABINET)
        for step_s in _STEPS_S if self._stops.taper_kw_per_kwh[stop] else (NEVER_S,):
            rows, is_full = self._filling(stop, offers, level_kwh, step_s)
            if is_full:
                break
        if cabinet != NO_CABINET:
            self._at_cabinets[cabinet] = others + rows
        return rows

    def _offers(self, stop: int, from_s: int, others: list[_Row], has_cabinet: bool) -> list[_Row]:
        """The most that the stop can draw at each time, but for the taper."""
        stops = self._stops
        cabinets = self._problem.cabinets
        end_s = int(stops.end_s[stop])
        late_s = int(stops.precondition_from_s[stop])
        changes_kw = dict.fromkeys([from_s, min(max(late_s, from_s), end_s), end_s], 0.0)
        for row in others:
            if row.start_s < end_s:
                for at_s, sign in ((max(row.start_s, from_s), 1), (min(row.end_s, end_s), -1)):
                    changes_kw[at_s] = changes_kw.get(at_s, 0) + sign * row.power_kw
        least_kw = max(self._problem.fleet.min_charger_kw[stops.vehicle[stop]], _ROUNDING_KW)
        offers = []
        taken_kw = 0.0
        for start_s, until_s in pairwise(sorted(changes_kw)):
            taken_kw += changes_kw[start_s]
            left_kw = stops.charger_kw[stop] - (start_s >= late_s) * stops.precondition_kw[stop]
            if cabinets and has_cabinet:
                is_busy = cabinets.one_at_a_time and taken_kw > _ROUNDING_KW / 100
                left_kw = 0 if is_busy else min(left_kw, cabinets.power_kw - taken_kw)
            if (most_kw := min(self._power_kw[stop], left_kw)) >= least_kw:
                offers.append(_Row(start_s, until_s, float(most_kw)))
        return offers

    def _filling(
        self, stop: int, offers: list[_Row], level_kwh: float, step_s: int
    ) -> tuple[list[_Row], bool]:
        """The rows that take all that is offered, and whether they fill the battery."""
        stops = self._stops
        ceiling_kwh = float(stops.ceiling_kwh[stop])
        taper_kw = float(stops.taper_kw[stop])
        kw_per_kwh = float(stops.taper_kw_per_kwh[stop])
        kwh_per_kws = float(stops.efficiency[stop]) / HOUR_S
        rows = []
        for now_s, end_s, most_kw in offers:
            while now_s < end_s:
                until_s = min((now_s // step_s + 1) * step_s, end_s)
                kwh_per_kw = kwh_per_kws * (until_s - now_s)
                allowed_kw = (taper_kw - kw_per_kwh * level_kwh) / (1 + kw_per_kwh * kwh_per_kw)
                power_kw = min(most_kw, max(allowed_kw, taper_kw - kw_per_kwh * ceiling_kwh))
                seconds = (ceiling_kwh - level_kwh) / (power_kw * kwh_per_kws)
                if seconds <= until_s - now_s:
                    # Whole seconds at this power, and one more for the rest.
                    whole_s = int(seconds + _ROUNDING_S)
                    rows.append(_Row(now_s, now_s + whole_s, power_kw))
                    if seconds - whole_s > _ROUNDING_S:
                        rest_kw = power_kw * (seconds - whole_s)
                        rows.append(_Row(now_s + whole_s, now_s + whole_s + 1, rest_kw))
                    return rows, True
                rows.append(_Row(now_s, until_s, power_kw))
                level_kwh += power_kw * kwh_per_kw
                now_s = until_s
        return rows, False

    def draft(self, name: str) -> Draft:
        stops = self._stops
        rows = np.array(self._rows).reshape(-1, 4)
        stop, start_s, end_s = rows[:, :3].astype(np.int64).T
        schedule = Schedule.from_pieces(stops, stop, start_s, end_s, rows[:, 3])
        plugs = None
        if pool := self._problem.pool:
            columns = np.array(sorted(self._plugs), dtype=np.int64).reshape(-1, 4).T
            plugs = with_fewer_moves(stops, pool, Plugs(*columns))
        return Draft(schedule, name, away_kwh=self._away_kwh, plugs=plugs)


def _staffed_from_s(pool: Pool, from_s: int) -> int:
    """The first time from then on at which staff can begin a move. `NEVER_S` if there is none."""
    for shift in range(int(np.searchsorted(pool.closes_s, from_s)), len(pool.opens_s)):
        start_s = max(from_s, int(pool.opens_s[shift]))
        if start_s + pool.move_s <= pool.closes_s[shift]:
            return start_s
    return NEVER_S
