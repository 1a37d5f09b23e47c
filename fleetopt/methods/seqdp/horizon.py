"""One month as SeqDP sees it: with a look into the next, and with the months before it already planned."""

from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints, run_starts
from fleetopt.common.clock import DAY_S
from fleetopt.common.compiled import kernel
from fleetopt.methods.needs import Needs
from fleetopt.methods.seqdp.kernel import Timeline, Visits, run_level
from fleetopt.methods.slots import Slots
from fleetopt.model.problem import Problem
from fleetopt.model.steps import Steps
from fleetopt.settings.settings import Settings

# Long enough for a battery that lasts some days, so that none has to be full at the month's end.
LOOK_AHEAD_S = 7 * DAY_S


@dataclass(frozen=True, eq=False)
class Attempt:
    """The outcome of one level.

    Attributes:
        score: What levels are compared by: the cost, and the energy cost of the days looked ahead to.
        cost: The month's energy for the fleet and what its peak adds to the bill.
        order: The order of vehicles that was used last.
        rows: Room enough for the rows of its schedule.
    """

    level_kw: float
    shortfall_kwh: float
    score: float
    cost: float
    order: Ints
    rows: int = 0


class Shared:
    """What all months share, and the charging that is settled so far."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings, self.needs = problem, settings, Needs.of(problem)
        self.meters = problem.meters if settings.peak_levels else problem.priced_meters
        self.slots = slots = Slots.of(problem, self.meters)
        cap_can_bind = slots.headroom_kw.min() < problem.fleet.charger_kw.sum()
        by_the_instant = cap_can_bind or any(meter.instantaneous for meter in self.meters)
        self.pieces = slots.cut(slots.events_s) if by_the_instant else slots
        # Solar power left over is priced as the grid's: the DP takes one price per stage.
        hour = np.searchsorted(problem.period.ticks_s(60), slots.start_s, side="right")
        intervals = [
            meter.interval_at(slots.start_s) for meter in self.meters if not meter.instantaneous
        ]
        opens_budget = np.logical_or.reduce(
            [run_starts(interval) for interval in intervals or [slots.start_s]]
        )
        self.timeline = Timeline(
            slots.import_per_kwh,
            np.cumsum(opens_budget) - 1,
            run_starts(slots.import_per_kwh) | run_starts(hour),
            np.searchsorted(self.pieces.edges_s, slots.edges_s),
            self.pieces.edges_s,
        )
        self.charged_kwh = np.zeros(len(problem.stops))
        self.load_kw = np.zeros(len(self.pieces))
        self.rows: list[tuple[Ints, Ints, Ints, Floats]] = []
        self._metered = []
        for meter in self.meters:
            cut = self.pieces if meter.instantaneous else slots
            interval = meter.interval_at(cut.start_s)
            base_kw = (
                cut.base_kw
                if meter.instantaneous
                else problem.site.base_kw.means(meter.edges_s)[interval]
            )
            self._metered.append((meter.instantaneous, meter.weight[interval], base_kw))

    def allowance(self, level_kw: Steps) -> tuple[Floats, Floats]:
        """What a level leaves the fleet: energy per meter interval, and power per piece."""
        mean_kw, spare_kw = np.full(len(self.slots), np.inf), self.pieces.headroom_kw.copy()
        for instantaneous, weight, base_kw in self._metered:
            cut, limit_kw = (self.pieces, spare_kw) if instantaneous else (self.slots, mean_kw)
            site_kw = np.divide(
                level_kw.at(cut.start_s), weight, out=np.full(len(cut), np.inf), where=weight > 0
            )
            np.minimum(limit_kw, np.maximum(site_kw - base_kw, 0), out=limit_kw)
        return np.bincount(self.timeline.budget, mean_kw * self.slots.hours).astype(float), spare_kw

    def peak_cost(self, load_kw: Floats) -> float:
        """What no price per stage shows: the peak charges, and what the energy tiers add."""
        site_kw = Steps(self.pieces.edges_s, load_kw + self.pieces.base_kw)
        peaks = sum(
            float(meter.costs(meter.peaks_kw(meter.readings_kw(site_kw))).sum())
            for meter in self.meters
        )
        return peaks + self.problem.tier_cost(site_kw)


class Horizon:
    """A month and the days after it, which are held to `next_level_kw` or the month's own level if higher."""

    def __init__(self, site: Shared, start_s: int, close_s: int, next_level_kw: float) -> None:
        self.site, self.close_s, self.next_level_kw = site, close_s, next_level_kw
        edges_s = site.slots.edges_s
        end_s = edges_s[np.searchsorted(edges_s[:-1], close_s + LOOK_AHEAD_S)]
        self.stop, self.visits = _visits(site, start_s, int(end_s))
        self._own = site.pieces.start_s < close_s
        self._settled_peak_cost = site.peak_cost(site.load_kw * (site.pieces.start_s < start_s))
        vehicle = site.problem.stops.vehicle[self.stop]
        need_kwh = np.bincount(vehicle, self.visits.demand_kwh, len(site.problem.fleet))
        sign = {"most-first": -1, "least-first": 1, "by-name": 0}[site.settings.vehicle_order]
        self.order = np.argsort(sign * need_kwh, kind="stable")

    def attempt(self, level_kw: float, retries: int, order: Ints | None = None) -> Attempt:
        order = (self.order if order is None else order).copy()
        shortfall_kwh, load_kw, _, rows = self._run(level_kw, order, retries, 0)
        if np.isinf(shortfall_kwh):
            return Attempt(level_kw, np.inf, np.inf, np.inf, order)
        site = self.site
        energy_costs = load_kw * site.pieces.hours * site.pieces.import_per_kwh
        peak_cost = site.peak_cost(site.load_kw + load_kw * self._own) - self._settled_peak_cost
        cost = float(energy_costs[self._own].sum()) + peak_cost
        return Attempt(
            level_kw, shortfall_kwh, float(energy_costs.sum()) + peak_cost, cost, order, rows
        )

    def settle(self, attempt: Attempt) -> None:
        """Run an attempt once more, and keep the month's part of it."""
        _, load_kw, table, _ = self._run(attempt.level_kw, attempt.order, -1, attempt.rows)
        table = table[table[:, 1] < self.close_s]
        visit, start_s, end_s = table[:, :3].astype(np.int64).T
        end_s = np.minimum(end_s, self.close_s)
        self.site.rows.append((self.stop[visit], start_s, end_s, table[:, 3]))
        np.add.at(self.site.charged_kwh, self.stop[visit], table[:, 3] * (end_s - start_s) / 3600)
        self.site.load_kw += load_kw * self._own

    def _run(
        self, level_kw: float, order: Ints, retries: int, room: int
    ) -> tuple[float, Floats, Floats, int]:
        edges_s = np.array(
            [self.site.slots.edges_s[0], self.close_s, self.site.slots.edges_s[-1] + 1]
        )
        levels_kw = Steps(edges_s, np.array([level_kw, max(level_kw, self.next_level_kw)]))
        return run_level(
            self.site.timeline, self.visits, order, *self.site.allowance(levels_kw), retries, room
        )


def _visits(site: Shared, start_s: int, end_s: int) -> tuple[Ints, Visits]:
    """The stops between two slot edges, with each vehicle's state at the first."""
    problem, needs, stops, fleet = site.problem, site.needs, site.problem.stops, site.problem.fleet
    top_kwh = needs.demand_kwh + needs.room_kwh
    stop = np.flatnonzero((stops.end_s > start_s) | (start_s == problem.period.start_s))
    stop = stop[stops.start_s[stop] < end_s + (end_s == problem.period.end_s)]
    first = np.searchsorted(stops.vehicle[stop], np.arange(len(fleet) + 1))
    present = np.flatnonzero(np.diff(first))
    first_stop, last_stop = stop[first[present]], stop[first[present + 1] - 1]

    # What is left of a stop after the horizon, and the stops after that, are taken to have the whole charger.
    later_kwh = (
        stops.charger_kw * np.maximum(stops.end_s - np.maximum(stops.start_s, end_s), 0) / 3600
    )
    arrival_kwh, kept_kwh = _carry(stops.is_first, needs.demand_kwh, site.charged_kwh, later_kwh)
    initial_kwh = np.zeros(len(fleet))
    initial_kwh[present] = np.minimum(arrival_kwh + site.charged_kwh, top_kwh)[first_stop]
    demand_kwh = needs.demand_kwh.copy()
    demand_kwh[last_stop] = np.maximum(demand_kwh + kept_kwh - later_kwh, 0)[last_stop]

    first_slot, end_slot = (
        np.clip(span[stop], *np.searchsorted(site.slots.edges_s, [start_s, end_s]))
        for span in site.slots.spans
    )
    return stop, Visits(
        first=first,
        start_s=stops.start_s[stop],
        end_s=stops.end_s[stop],
        first_slot=first_slot,
        end_slot=end_slot,
        charger_kw=stops.charger_kw[stop],
        demand_kwh=demand_kwh[stop],
        top_kwh=top_kwh[stop],
        initial_kwh=initial_kwh,
        cell_kwh=fleet.battery_kwh * site.settings.soc_step_pct / fleet.efficiency_pct,
        power_steps=site.settings.power_steps,
    )


@kernel
def _carry(
    is_first: Bools, demand_kwh: Floats, charged_kwh: Floats, later_kwh: Floats
) -> tuple[Floats, Floats]:
    """Per stop, the reserve on arrival given what was charged, and the reserve that the stops after it need."""
    arrival_kwh, kept_kwh = np.zeros(len(is_first)), np.zeros(len(is_first))
    for stop in range(1, len(is_first)):
        if not is_first[stop]:
            arrival_kwh[stop] = max(
                arrival_kwh[stop - 1] + charged_kwh[stop - 1] - demand_kwh[stop - 1], 0.0
            )
    for stop in range(len(is_first) - 1, 0, -1):
        if not is_first[stop]:
            kept_kwh[stop - 1] = max(kept_kwh[stop] + demand_kwh[stop] - later_kwh[stop], 0.0)
    return arrival_kwh, kept_kwh
