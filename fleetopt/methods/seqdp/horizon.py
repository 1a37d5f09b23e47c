"""One month as SeqDP sees it: with a look into the next, and with the earlier ones settled."""

from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.common.compiled import kernel
from fleetopt.methods.seqdp.kernel import (
    BEST_EFFORT,
    END_S,
    POWER_KW,
    START_S,
    VISIT,
    Retries,
    Visits,
    run_level,
    with_scratch,
)
from fleetopt.methods.seqdp.ledger import Ledger
from fleetopt.methods.seqdp.threads import in_parallel
from fleetopt.model.steps import Steps

# Long enough for a battery that lasts some days, so that none has to be full at the month's end.
LOOK_AHEAD_S = 7 * DAY_S
# A rough plan has a SoC grid whose cells are so many times as large.
_ROUGH_CELLS = 4
_WORTH_TWO_THREADS = 10
# An attempt keeps its schedule if that can have no more rows than this.
_MOST_KEPT_ROWS = 1_000_000
# Vehicles are sorted by their need times this. They are in the order of their names to begin with.
_ORDER_SIGN = {"most-first": -1, "least-first": 1, "by-name": 0}


@dataclass(frozen=True, eq=False)
class Attempt:
    """The outcome of one level.

    Attributes:
        score: What levels are compared by: the cost, plus that of the energy in the days ahead.
        cost: The month's energy for the fleet and what its peak adds to the bill.
        order: The order of vehicles that was used last.
        rows: Room enough for the rows of its schedule.
        tolls_per_kwh: Per slot, what the vehicles saw on top of the price. The cost has none of it.
        kept: Its load and its rows, unless the fleet is so large that those are better made anew.
    """

    level_kw: float
    shortfall_kwh: float
    score: float
    cost: float
    order: Ints
    rows: int = 0
    tolls_per_kwh: Floats | float = 0.0
    kept: tuple[Floats, Floats] | None = None

    @classmethod
    def failed(cls, level_kw: float, order: Ints) -> "Attempt":
        """A level at which some vehicle cannot make its trips."""
        return cls(level_kw, shortfall_kwh=np.inf, score=np.inf, cost=np.inf, order=order)


class Horizon:
    """The month from `start_s` to `close_s`, and the days after it.

    Those days are held to `next_level_kw`, or to the month's own level if that is higher.

    Attributes:
        end_s: The end of those days.
        need_kwh: Per vehicle, in all of that time.
        order: The order of vehicles that the settings ask for.
    """

    def __init__(self, ledger: Ledger, start_s: int, close_s: int, next_level_kw: float) -> None:
        self._ledger = ledger
        self.start_s = start_s
        self.close_s = close_s
        self._next_level_kw = next_level_kw
        edges_s = ledger.slots.edges_s
        self.end_s = int(edges_s[np.searchsorted(edges_s[:-1], close_s + LOOK_AHEAD_S)])
        self._stop, visits = _visits(ledger, start_s, self.end_s)
        self._visits = with_scratch(visits)
        self._rough_visits = with_scratch(visits._replace(cell_kwh=_ROUGH_CELLS * visits.cell_kwh))
        first_piece = ledger.timeline.first_piece
        pieces = first_piece[self._visits.end_slot] - first_piece[self._visits.first_slot]
        self._room = int(pieces.sum()) if pieces.sum() <= _MOST_KEPT_ROWS else 0
        self._before_close = ledger.pieces.start_s < close_s
        settled_kw = np.where(ledger.pieces.start_s < start_s, ledger.load_kw, 0.0)
        self._settled_peak_cost = ledger.peak_cost(settled_kw)
        vehicle = ledger.problem.stops.vehicle[self._stop]
        self.need_kwh = np.bincount(vehicle, self._visits.demand_kwh, len(ledger.problem.fleet))
        sign = _ORDER_SIGN[ledger.settings.vehicle_order]
        self.order = np.argsort(sign * self.need_kwh, kind="stable")

    def price_per_kw(self, load_kw: float) -> float:
        """What a kW more all month adds to the peak charges, taken widely around this load."""
        ledger = self._ledger
        in_month = self._before_close & (ledger.pieces.start_s >= self.start_s)
        low = ledger.peak_charges(ledger.load_kw + in_month * load_kw / 2)
        high = ledger.peak_charges(ledger.load_kw + in_month * load_kw * 3 / 2)
        return (high - low) / load_kw if load_kw else 0.0

    def load_like(self, vehicles: Ints, level_kw: float, tolls_per_kwh: Floats) -> Floats:
        """The fleet's kW per piece, if all planned about as these do in their share of a level."""
        ledger = self._ledger
        budget_kwh, spare_kw = ledger.allowance(
            Steps(ledger.slots.edges_s[[0, -1]], np.array([level_kw]))
        )
        timeline = ledger.timeline._replace(price=ledger.timeline.price + tolls_per_kwh)
        visits = self._rough_visits

        def load_kw(some: Ints) -> Floats:
            share = self.need_kwh[some].sum() / self.need_kwh.sum() or 1
            _, own_kw, _, _ = run_level(
                timeline, visits, some, share * budget_kwh, share * spare_kw, BEST_EFFORT, 0
            )
            return np.asarray(own_kw / share)

        if len(vehicles) < _WORTH_TWO_THREADS:
            return load_kw(vehicles)
        first_kw, second_kw = in_parallel(load_kw, np.array_split(vehicles, 2))
        return (first_kw + second_kw) / 2

    def attempt(
        self, level_kw: float, retries: Retries, order: Ints, tolls_per_kwh: Floats | float = 0.0
    ) -> Attempt:
        """Plan at one level, and settle nothing."""
        order = order.copy()
        shortfall_kwh, load_kw, rows, count = self._run(
            level_kw, order, retries, tolls_per_kwh, self._room
        )
        if np.isinf(shortfall_kwh):
            return Attempt.failed(level_kw, order)
        ledger = self._ledger
        energy_costs = load_kw * ledger.pieces.hours * ledger.pieces.import_per_kwh
        month_kw = np.where(self._before_close, load_kw, 0.0)
        peak_cost = ledger.peak_cost(ledger.load_kw + month_kw) - self._settled_peak_cost
        score = float(energy_costs.sum()) + peak_cost
        cost = float(energy_costs[self._before_close].sum()) + peak_cost
        kept = (load_kw, rows.copy()) if self._room else None
        return Attempt(level_kw, shortfall_kwh, score, cost, order, count, tolls_per_kwh, kept)

    def settle(self, attempt: Attempt) -> None:
        """Enter the month's part of an attempt in the ledger."""
        if attempt.kept:
            load_kw, rows = attempt.kept
        else:
            _, load_kw, rows, _ = self._run(
                attempt.level_kw, attempt.order, BEST_EFFORT, attempt.tolls_per_kwh, attempt.rows
            )
        rows = rows[rows[:, START_S] < self.close_s]
        self._ledger.enter(
            stop=self._stop[rows[:, VISIT].astype(np.int64)],
            start_s=rows[:, START_S].astype(np.int64),
            end_s=np.minimum(rows[:, END_S].astype(np.int64), self.close_s),
            power_kw=rows[:, POWER_KW],
            load_kw=np.where(self._before_close, load_kw, 0.0),
        )

    def _run(
        self,
        level_kw: float,
        order: Ints,
        retries: Retries,
        tolls_per_kwh: Floats | float,
        room: int,
    ) -> tuple[float, Floats, Floats, int]:
        ledger = self._ledger
        edges_s = np.array([ledger.slots.edges_s[0], self.close_s, ledger.slots.edges_s[-1] + 1])
        levels_kw = Steps(edges_s, np.array([level_kw, max(level_kw, self._next_level_kw)]))
        budget_kwh, spare_kw = ledger.allowance(levels_kw)
        timeline = ledger.timeline._replace(price=ledger.timeline.price + tolls_per_kwh)
        return run_level(timeline, self._visits, order, budget_kwh, spare_kw, retries, room)


def _visits(ledger: Ledger, start_s: int, end_s: int) -> tuple[Ints, Visits]:
    """The stops between two slot edges, with each vehicle's state at the first."""
    problem = ledger.problem
    needs = ledger.needs
    stops = problem.stops
    fleet = problem.fleet
    # A stop of no length at either end of the period counts as inside it.
    ends_later = (stops.end_s > start_s) | (start_s == problem.period.start_s)
    before_s = end_s + 1 if end_s == problem.period.end_s else end_s
    stop = np.flatnonzero(ends_later & (stops.start_s < before_s))
    first = np.searchsorted(stops.vehicle[stop], np.arange(len(fleet) + 1))
    present = np.flatnonzero(np.diff(first))
    first_stop = stop[first[present]]
    last_stop = stop[first[present + 1] - 1]

    # After the horizon, each vehicle is taken to have its whole charger.
    later_s = np.maximum(stops.end_s - np.maximum(stops.start_s, end_s), 0)
    later_kwh = stops.charger_kw * later_s / HOUR_S
    arrival_kwh, kept_kwh = _carry(stops.is_first, needs.demand_kwh, ledger.charged_kwh, later_kwh)
    top_kwh = needs.demand_kwh + needs.room_kwh
    initial_kwh = np.zeros(len(fleet))
    initial_kwh[present] = np.minimum(arrival_kwh + ledger.charged_kwh, top_kwh)[first_stop]
    demand_kwh = needs.demand_kwh.copy()
    demand_kwh[last_stop] = np.maximum(demand_kwh + kept_kwh - later_kwh, 0)[last_stop]

    cabinet, filled_by_kw = problem.stop_cabinets
    first_slot, end_slot = ledger.slots.spans
    start_edge, end_edge = np.searchsorted(ledger.slots.edges_s, [start_s, end_s])
    return stop, Visits(
        first=first,
        start_s=stops.start_s[stop],
        end_s=stops.end_s[stop],
        first_slot=np.clip(first_slot[stop], start_edge, end_edge),
        end_slot=np.clip(end_slot[stop], start_edge, end_edge),
        charger_kw=stops.charger_kw[stop],
        cabinet=cabinet[stop],
        filled_by_kw=filled_by_kw[stop],
        demand_kwh=demand_kwh[stop],
        top_kwh=top_kwh[stop],
        initial_kwh=initial_kwh,
        cell_kwh=fleet.battery_kwh * ledger.settings.soc_step_pct / fleet.efficiency_pct,
        power_steps=ledger.settings.power_steps,
    )


@kernel
def _carry(
    is_first: Bools, demand_kwh: Floats, charged_kwh: Floats, later_kwh: Floats
) -> tuple[Floats, Floats]:
    """Per stop, the reserve on arrival given what was charged, and the one that later stops need.

    `later_kwh` is what each stop can still draw after the horizon.
    """
    arrival_kwh = np.zeros(len(is_first))
    for stop in range(1, len(is_first)):
        if not is_first[stop]:
            left_kwh = arrival_kwh[stop - 1] + charged_kwh[stop - 1] - demand_kwh[stop - 1]
            arrival_kwh[stop] = max(left_kwh, 0.0)
    kept_kwh = np.zeros(len(is_first))
    for stop in range(len(is_first) - 1, 0, -1):
        if not is_first[stop]:
            kept_kwh[stop - 1] = max(kept_kwh[stop] + demand_kwh[stop] - later_kwh[stop], 0.0)
    return arrival_kwh, kept_kwh
