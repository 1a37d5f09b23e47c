"""What SeqDP carries from month to month: how time is cut up, and the charging settled so far."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Floats, Ints, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.methods.needs import Needs
from fleetopt.methods.seqdp.kernel import Timeline
from fleetopt.methods.slots import Slots
from fleetopt.model.billing.meter import Meter
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.steps import Steps
from fleetopt.settings.settings import Settings


class _Metered(NamedTuple):
    """A meter as the pieces see it.

    Attributes:
        weight, base_kw: Per piece if it is instantaneous, and else per slot. Where nothing is
            counted, the weight is 1 and the base load minus infinity, so that no level binds.
        first_piece: Per meter interval. Only one that counts begins and ends with a piece.
    """

    instantaneous: bool
    weight: Floats
    base_kw: Floats
    first_piece: Ints


class Ledger:
    """The whole period, into which each month's charging is entered once it is settled.

    Attributes:
        meters: Those that a peak level holds down.
        pieces: The slots, cut at arrivals and departures if a limit must hold at every instant.
        charged_kwh: Per stop, the energy that is settled.
        load_kw: Per piece, the fleet's mean power that is settled.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem = problem
        self.settings = settings
        self.needs = Needs.of(problem)
        self.meters = problem.meters if settings.peak_levels else problem.priced_meters
        self.slots = Slots.of(problem, self.meters)
        cap_can_bind = self.slots.headroom_kw.min() < problem.fleet.charger_kw.sum()
        by_the_instant = cap_can_bind or any(meter.instantaneous for meter in self.meters)
        by_the_instant |= problem.cabinets is not None
        self.pieces = self.slots.cut(self.slots.events_s) if by_the_instant else self.slots
        self.timeline = self._timeline()
        self.charged_kwh = np.zeros(len(problem.stops))
        self.load_kw = np.zeros(len(self.pieces))
        self._entries: list[tuple[Ints, Ints, Ints, Floats]] = []
        self._metered = [self._as_read_by(meter) for meter in self.meters]

    def _timeline(self) -> Timeline:
        slots = self.slots
        hour = np.searchsorted(self.problem.period.ticks_s(minutes=60), slots.start_s, side="right")
        averaging = [meter for meter in self.meters if not meter.instantaneous]
        # With no meter that averages, each slot has a budget of its own.
        intervals = [meter.interval_at(slots.start_s) for meter in averaging] or [slots.start_s]
        opens_budget = np.logical_or.reduce([run_starts(interval) for interval in intervals])
        return Timeline(
            # Solar power left over is priced as the grid's: the DP takes one price per stage.
            price=slots.import_per_kwh,
            budget=np.cumsum(opens_budget) - 1,
            opens_stage=run_starts(slots.import_per_kwh) | run_starts(hour),
            first_piece=np.searchsorted(self.pieces.edges_s, slots.edges_s),
            piece_edges_s=self.pieces.edges_s,
            cabinet_shares=self.pieces.cabinet_shares,
        )

    def _as_read_by(self, meter: Meter) -> _Metered:
        if meter.instantaneous:
            interval = meter.interval_at(self.pieces.start_s)
            base_kw = self.pieces.base_kw
        else:
            interval = meter.interval_at(self.slots.start_s)
            base_kw = self.problem.site.base_kw.means(meter.edges_s)[interval]
        first_piece = np.searchsorted(self.pieces.edges_s, meter.edges_s[:-1], side="right") - 1
        is_counted = meter.counted[interval]
        weight = np.where(is_counted, meter.weight[interval], 1)
        base_kw = np.where(is_counted, base_kw, -np.inf)
        return _Metered(meter.instantaneous, weight, base_kw, first_piece)

    def allowance(self, level_kw: Steps) -> tuple[Floats, Floats]:
        """What a level leaves the fleet: kWh per meter interval, and kW per piece."""
        mean_kw = np.full(len(self.slots), np.inf)
        spare_kw = self.pieces.headroom_kw.copy()
        for instantaneous, weight, base_kw, _ in self._metered:
            start_s = self.pieces.start_s if instantaneous else self.slots.start_s
            limit_kw = spare_kw if instantaneous else mean_kw
            first = start_s.searchsorted(level_kw.edges_s)
            site_kw = level_kw.values.repeat(first[1:] - first[:-1]) / weight
            np.minimum(limit_kw, np.maximum(site_kw - base_kw, 0), out=limit_kw)
        budget_kwh = np.bincount(self.timeline.budget, mean_kw * self.slots.hours)
        return np.asarray(budget_kwh, dtype=float), spare_kw

    @cached_property
    def peak_weight(self) -> Floats:
        """Per slot, the most that any meter makes of a kW then."""
        weights = [meter.weight[meter.interval_at(self.slots.start_s)] for meter in self.meters]
        return np.asarray(np.max(weights, axis=0))

    def peak_charges(self, load_kw: Floats) -> float:
        """`load_kw` is the fleet's power per piece, here and below."""
        site_kw = load_kw + self.pieces.base_kw
        cost = 0.0
        for meter, metered in zip(self.meters, self._metered, strict=True):
            if meter.instantaneous:
                read_kw = np.maximum.reduceat(site_kw, metered.first_piece)
            else:
                read_kwh = np.add.reduceat(site_kw * self.pieces.hours, metered.first_piece)
                read_kw = read_kwh * HOUR_S / meter.length_s
            cost += meter.costs(meter.peaks_kw(meter.weight * np.maximum(read_kw, 0))).sum()
        return float(cost)

    def peak_cost(self, load_kw: Floats) -> float:
        """What no price per stage shows: the peak charges, and what the energy tiers add."""
        site_kw = Steps(self.pieces.edges_s, load_kw + self.pieces.base_kw)
        return self.peak_charges(load_kw) + self.problem.tier_cost(site_kw)

    def enter(
        self, stop: Ints, start_s: Ints, end_s: Ints, power_kw: Floats, load_kw: Floats
    ) -> None:
        """Settle some stretches of charging. `load_kw` is what they come to in each piece."""
        self._entries.append((stop, start_s, end_s, power_kw))
        np.add.at(self.charged_kwh, stop, power_kw * (end_s - start_s) / HOUR_S)
        self.load_kw += load_kw

    def schedule(self) -> Schedule:
        """All the charging that is settled."""
        stop, start_s, end_s, power_kw = map(np.concatenate, zip(*self._entries, strict=True))
        return Schedule.from_pieces(self.problem.stops, stop, start_s, end_s, power_kw)
