"""A plan as it would go if vehicles came back late and had used more.

Each stop keeps to the plan's power from the moment the vehicle is really there, and aims for the SoC that was
planned for its departure. What is missing for that is caught up as soon as the charger, the grid cap and the
billed peaks allow, with the earliest departure first. A depot pays a higher peak rather than strand a vehicle, so
each month's peaks rise by the least amount that lets the trips do as well as under any peak.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints, merged
from fleetopt.common.compiled import kernel
from fleetopt.methods.spare import peak_levels, spare_power
from fleetopt.model.check import ENERGY_TOLERANCE_KWH, replay
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.steps import Steps
from fleetopt.settings.settings import Settings

# A month's rise in the peak is found by halving its range, on a scale of ratios, this often.
_HALVINGS = 10
_SMALLEST_RISE_KW = 0.01


@dataclass(frozen=True, eq=False)
class Outcome:
    """`shortfall_kwh` is per stop, as in a replay."""

    fleet_kw: Steps
    shortfall_kwh: Floats


class _Visits(NamedTuple):
    """The stops as they turn out. Stop `i` has the plan's rows from `first_row[i]` on."""

    is_first: Bools
    start_s: Ints
    end_s: Ints
    charger_kw: Floats
    efficiency: Floats
    initial_kwh: Floats
    aim_kwh: Floats
    planned_gain_kwh: Floats
    use_kwh: Floats
    floor_kwh: Floats
    first_row: Ints


class Simulation:
    """A plan, ready to be played through many times. The problem has no margins."""

    def __init__(self, problem: Problem, schedule: Schedule, min_stop_minutes: float) -> None:
        self.problem, self._schedule, self._min_stop_s = problem, schedule, 60 * min_stop_minutes
        self._planned = replay(problem, schedule)
        self._levels = peak_levels(problem, self._planned.fleet_kw, problem.priced_meters)

    def draw(self, settings: Settings, run: int) -> tuple[Ints, Floats]:
        """Per stop, how late it begins and the factor on the next trip. Half the extra use is the whole day's."""
        stops, period = self.problem.stops, self.problem.period
        rng = np.random.default_rng([settings.seed, run])
        late_s = 60 * np.round(settings.late_minutes * rng.exponential(size=len(stops))).astype(
            np.int64
        )
        weather = rng.exponential(size=len(period.day_edges_s))[period.day_at(stops.end_s)]
        extra = (weather + rng.exponential(size=len(stops))) / 2
        return late_s * (stops.start_s > period.start_s), 1 + settings.extra_use_pct / 100 * extra

    def play(self, late_s: Ints, factor: Floats) -> Outcome:
        problem, stops, plan, stop = (
            self.problem,
            self.problem.stops,
            self._schedule,
            self._planned.row_stop,
        )
        start_s = np.minimum(stops.start_s + late_s, stops.end_s)
        charger_kw = stops.charger_kw * (
            stops.is_first | stops.is_last | (stops.end_s - start_s >= self._min_stop_s)
        )
        kept = Schedule(
            plan.vehicle,
            np.clip(start_s[stop], plan.start_s, plan.end_s),
            plan.end_s,
            plan.power_kw * (charger_kw[stop] > 0),
        )
        kept_kw = kept.fleet_kw(problem.period)
        edges_s = merged(
            kept_kw.edges_s,
            start_s,
            stops.end_s,
            problem.site.base_kw.edges_s,
            *(m.edges_s for m in problem.meters),
            problem.period.month_edges_s,
        )
        kept_kw = kept_kw.cut(edges_s)
        free = spare_power(problem, kept_kw, self._levels, edges_s)
        visits = _Visits(
            stops.is_first, start_s, stops.end_s, charger_kw, stops.efficiency, stops.initial_kwh,
            self._planned.departure_kwh, np.bincount(stop, kept.energy_kwh, len(stops)) * stops.efficiency,
            stops.use_kwh * factor, stops.floor_kwh, np.searchsorted(stop, np.arange(len(stops) + 1)),
        )  # fmt: skip
        by_arrival = np.argsort(start_s, kind="stable")
        piece_month = np.searchsorted(problem.period.month_edges_s, edges_s[:-1], side="right") - 1
        headroom_kw = problem.site.headroom_kw.at(edges_s[:-1])

        def outcome(month_rise_kw: Floats) -> Outcome:
            rise_kw = month_rise_kw[piece_month]
            spare_kw = np.minimum(free.limit_kw + rise_kw, headroom_kw) - kept_kw.values
            rise_kwh = np.tile(rise_kw * kept_kw.hours, len(free.budget_of))
            budget_kwh = free.budget_kwh + np.bincount(
                free.budget_of.ravel(), rise_kwh, len(free.budget_kwh)
            )
            extra_kw, left_kwh = _catch_up(
                visits, by_arrival, kept.start_s, kept.end_s, kept.power_kw,
                edges_s, spare_kw, free.budget_of, budget_kwh,
            )  # fmt: skip
            shortfall_kwh = stops.floor_kwh - left_kwh
            shortfall_kwh[shortfall_kwh <= ENERGY_TOLERANCE_KWH] = 0
            return Outcome(Steps(edges_s, kept_kw.values + extra_kw), shortfall_kwh)

        return self._with_least_rise(outcome)

    def _with_least_rise(self, outcome: Callable[[Floats], Outcome]) -> Outcome:
        """The outcome under the least rise in each month's peaks that helps the trips as much as any."""
        problem = self.problem
        stops = problem.stops
        months = len(problem.period.months)
        trip = np.flatnonzero(~stops.is_last)
        trip_month = (
            np.searchsorted(problem.period.month_edges_s, stops.end_s[trip], side="right") - 1
        )

        def short_kwh(found: Outcome) -> Floats:
            """Per month, what its trips lack and what those of the next do, which it can leave behind."""
            own_kwh = np.bincount(trip_month, found.shortfall_kwh[trip], months + 1)
            return np.asarray(own_kwh[:-1] + own_kwh[1:])

        held = outcome(np.zeros(months))
        if not (problem.priced_meters and short_kwh(held).any()):
            return held
        rise_kw = np.full(months, problem.fleet.charger_kw.sum() + _SMALLEST_RISE_KW)
        least_kwh = short_kwh(outcome(rise_kw)) + ENERGY_TOLERANCE_KWH
        if (short_kwh(held) <= least_kwh).all():
            return held

        # Every other month is searched at once, so that none depends on a neighbour that changes too.
        for parity in range(min(months, 2)):
            is_searched = np.arange(months) % 2 == parity
            needs_none = is_searched & (short_kwh(outcome(rise_kw * ~is_searched)) <= least_kwh)
            rise_kw[needs_none] = 0
            low_kw = np.where(is_searched & ~needs_none, _SMALLEST_RISE_KW, rise_kw)
            for _ in range(_HALVINGS):
                middle_kw = np.sqrt(low_kw * rise_kw)
                is_enough = short_kwh(outcome(middle_kw)) <= least_kwh
                low_kw = np.where(is_enough, low_kw, middle_kw)
                rise_kw = np.where(is_enough, middle_kw, rise_kw)
        return outcome(rise_kw)


@kernel
def _catch_up(
    visits: _Visits, by_arrival: Ints, row_start_s: Ints, row_end_s: Ints, row_kw: Floats,
    edges_s: Ints, spare_kw: Floats, budget_of: Ints, budget_kwh: Floats,
) -> tuple[Floats, Floats]:  # fmt: skip
    """The added power in each piece of time, and per stop what is left after the next trip."""
    extra_kw, left_kwh = np.zeros(len(spare_kw)), np.empty(len(by_arrival))
    behind_kwh, row = np.zeros(len(by_arrival)), visits.first_row.copy()
    behind, waiting, arrived = np.empty(len(by_arrival), np.int64), 0, 0
    for piece in range(len(edges_s)):
        while arrived < len(by_arrival) and visits.start_s[by_arrival[arrived]] <= edges_s[piece]:
            stop = by_arrival[arrived]
            arrived += 1
            level_kwh = (
                visits.initial_kwh[stop]
                if visits.is_first[stop]
                else max(left_kwh[stop - 1], visits.floor_kwh[stop - 1])
            )
            left_kwh[stop] = level_kwh + visits.planned_gain_kwh[stop] - visits.use_kwh[stop]
            behind_kwh[stop] = visits.aim_kwh[stop] - level_kwh - visits.planned_gain_kwh[stop]
            place = waiting
            while place > 0 and visits.end_s[behind[place - 1]] > visits.end_s[stop]:
                behind[place] = behind[place - 1]
                place -= 1
            behind[place], waiting = stop, waiting + 1

        still = 0
        for index in range(waiting if piece < len(spare_kw) else 0):
            stop, hours = behind[index], (edges_s[piece + 1] - edges_s[piece]) / 3600
            if behind_kwh[stop] < 1e-7 or visits.end_s[stop] <= edges_s[piece]:
                continue
            behind[still], still = stop, still + 1
            while row[stop] < visits.first_row[stop + 1] and row_end_s[row[stop]] <= edges_s[piece]:
                row[stop] += 1
            is_charging = (
                row[stop] < visits.first_row[stop + 1] and row_start_s[row[stop]] <= edges_s[piece]
            )
            most_kw = min(
                visits.charger_kw[stop] - (row_kw[row[stop]] if is_charging else 0.0),
                spare_kw[piece] - extra_kw[piece],
            )
            energy_kwh = min(most_kw * hours, behind_kwh[stop] / visits.efficiency[stop])
            for meter in range(len(budget_of)):
                energy_kwh = min(energy_kwh, budget_kwh[budget_of[meter, piece]])
            if energy_kwh > 0:
                for meter in range(len(budget_of)):
                    budget_kwh[budget_of[meter, piece]] -= energy_kwh
                extra_kw[piece] += energy_kwh / hours
                behind_kwh[stop] -= energy_kwh * visits.efficiency[stop]
                left_kwh[stop] += energy_kwh * visits.efficiency[stop]
        waiting = still
    return extra_kw, left_kwh
