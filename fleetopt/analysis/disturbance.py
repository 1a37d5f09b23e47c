"""A plan as it would go if vehicles came back late and had used more.

Each stop keeps to the plan's power from the moment the vehicle is really there, and aims for the
SoC that was planned for its departure. What is missing for that is caught up as soon as the
charger, the cabinet, the grid cap and the billed peaks allow. A depot pays a higher peak rather
than strand a vehicle, so each month's peaks rise by the least amount that lets the trips do as well
as any would.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fleetopt.analysis.catch_up import ActualStops, PlannedRows, catch_up
from fleetopt.common.arrays import Floats, Ints, merged
from fleetopt.methods.plugs.planning import plugged
from fleetopt.methods.slots import Slots
from fleetopt.methods.spare import peak_levels, spare_power
from fleetopt.model.chargers import Plugs
from fleetopt.model.check import ENERGY_TOLERANCE_KWH, replay
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.steps import Steps
from fleetopt.settings.settings import Settings

# A month's rise in the peak is found by halving its range, on a scale of ratios, this often.
_HALVINGS = 10
_SMALLEST_RISE_KW = 0.01
# Catching up follows the taper in steps no longer than this.
_TAPER_MINUTES = 5


@dataclass(frozen=True, eq=False)
class Outcome:
    """`shortfall_kwh` and `away_kwh` are per stop, as in a replay."""

    fleet_kw: Steps
    shortfall_kwh: Floats
    away_kwh: Floats
    storage_kw: Steps | None = None


class Simulation:
    """A plan, ready to be played through many times. The problem has no margins."""

    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        min_stop_minutes: float,
        plugs: Plugs | None = None,
    ) -> None:
        self._storage = problem.storage
        self._storage_kw = schedule.storage_kw
        self._base_kw = problem.site.base_kw
        # The site battery keeps to its plan, as far as the site takes what it gives.
        if schedule.storage_kw:
            problem = problem.with_storage_fixed(schedule.storage_kw)
            schedule = replace(schedule, storage_kw=None)
        self.problem = problem
        self._plugged = problem.stops if plugs is None else plugged(problem, plugs).stops
        self._schedule = schedule
        self._min_stop_s = 60 * min_stop_minutes
        self._planned = replay(problem, schedule)
        self._levels = peak_levels(problem, self._planned.fleet_kw, problem.priced_meters)

    def draw(self, settings: Settings, run: int) -> tuple[Ints, Floats]:
        """One run's disturbances: per stop, the seconds it is late, and a factor on the next trip.

        Half of the extra use is the whole day's, like weather, and half is the trip's own.
        """
        stops = self.problem.stops
        period = self.problem.period
        rng = np.random.default_rng([settings.seed, run])
        late_minutes = np.round(settings.late_minutes * rng.exponential(size=len(stops)))
        late_s = np.where(
            stops.start_s > self.problem.from_s, 60 * late_minutes.astype(np.int64), 0
        )
        weather = rng.exponential(size=len(period.day_edges_s))[period.day_at(stops.end_s)]
        extra = (weather + rng.exponential(size=len(stops))) / 2
        return late_s, 1 + settings.extra_use_pct / 100 * extra

    def play(self, late_s: Ints, factor: Floats) -> Outcome:
        """What happens under the disturbances that `draw` gives."""
        problem = self.problem
        actual, kept = self._disturbed(late_s, factor)
        rows, kept_kw, spare_shares = self._in_pieces(actual, kept)
        edges_s = kept_kw.edges_s
        spare = spare_power(problem, kept_kw, self._levels, edges_s)
        piece_month = self._month_at(edges_s[:-1])
        headroom_kw = problem.site.headroom_kw.at(edges_s[:-1])

        def outcome(month_rise_kw: Floats) -> Outcome:
            rise_kw = month_rise_kw[piece_month]
            spare_kw = np.minimum(spare.limit_kw + rise_kw, headroom_kw) - kept_kw.values
            rise_kwh = np.tile(rise_kw * kept_kw.hours, len(spare.budget_of))
            added_kwh = np.bincount(spare.budget_of.ravel(), rise_kwh, len(spare.budget_kwh))
            budget_kwh = spare.budget_kwh + added_kwh
            extra_kw, left_kwh, away_kwh = catch_up(
                actual, rows, edges_s, spare_kw, spare.budget_of, budget_kwh, spare_shares.copy()
            )
            shortfall_kwh = actual.floor_kwh - left_kwh
            shortfall_kwh[shortfall_kwh <= ENERGY_TOLERANCE_KWH] = 0
            return Outcome(Steps(edges_s, kept_kw.values + extra_kw), shortfall_kwh, away_kwh)

        found = self._with_least_rise(outcome)
        if not (self._storage and self._storage_kw):
            return found
        storage_kw = self._storage.settled(self._storage_kw, found.fleet_kw + self._base_kw)
        return replace(found, storage_kw=storage_kw)

    def failed_trips(self, late_s: Ints, factor: Floats) -> frozenset[int]:
        """The stops whose trips fail in `play`. It is much quicker, since it bills no peak."""
        problem = self.problem
        actual, kept = self._disturbed(late_s, factor)
        rows, kept_kw, spare_shares = self._in_pieces(actual, kept)
        edges_s = kept_kw.edges_s
        spare_kw = problem.site.headroom_kw.at(edges_s[:-1]) - kept_kw.values
        unmetered = np.zeros((1, len(spare_kw)), dtype=np.int64)
        _, left_kwh, _ = catch_up(
            actual, rows, edges_s, spare_kw, unmetered, np.full(1, np.inf), spare_shares
        )
        has_failed = actual.floor_kwh - left_kwh > ENERGY_TOLERANCE_KWH
        return frozenset(np.flatnonzero(has_failed & ~problem.stops.is_last).tolist())

    def _in_pieces(self, actual: ActualStops, kept: Schedule) -> tuple[PlannedRows, Steps, Floats]:
        """The charging that is left, its power piece by piece, and the cabinets' spare shares."""
        problem = self.problem
        kept_kw = kept.fleet_kw(problem.period)
        edges_s = merged(
            kept_kw.edges_s,
            actual.start_s,
            actual.end_s,
            problem.site.base_kw.edges_s,
            problem.period.month_edges_s,
            *(meter.edges_s for meter in problem.meters),
            problem.period.ticks_s(_TAPER_MINUTES) if problem.stops.have_taper else kept.end_s,
        )
        spare_shares = _spare_shares(Slots(problem, edges_s), kept, self._planned.row_stop)
        rows = PlannedRows(kept.start_s, kept.end_s, kept.power_kw)
        return rows, kept_kw.cut(edges_s), spare_shares

    def _disturbed(self, late_s: Ints, factor: Floats) -> tuple[ActualStops, Schedule]:
        """The stops as they turn out, and what is left of the plan's charging."""
        stops = self.problem.stops
        plan = self._schedule
        stop = self._planned.row_stop
        start_s = np.minimum(stops.start_s + late_s, stops.end_s)
        is_long_enough = (
            stops.is_first | stops.is_last | (stops.end_s - start_s >= self._min_stop_s)
        )
        # A short stop has a charger only if the log shows charging in it, and then it keeps it.
        is_long_enough |= stops.end_s - stops.start_s < self._min_stop_s
        charger_kw = np.where(is_long_enough, self._plugged.charger_kw, 0)
        kept = Schedule(
            vehicle=plan.vehicle,
            start_s=np.clip(start_s[stop], plan.start_s, plan.end_s),
            end_s=plan.end_s,
            power_kw=np.where(charger_kw[stop] > 0, plan.power_kw, 0),
        )
        share_there = (stops.end_s - start_s) / np.maximum(stops.end_s - stops.start_s, 1)
        # A shared charger is the vehicle's only for as long as the plug plan says.
        start_s = np.clip(start_s, self._plugged.start_s, self._plugged.end_s)
        cabinet, filled_by_kw = self.problem.stop_cabinets
        actual = ActualStops(
            is_first=stops.is_first,
            start_s=start_s,
            end_s=self._plugged.end_s,
            charger_kw=charger_kw,
            efficiency=stops.efficiency,
            initial_kwh=stops.initial_kwh,
            aim_kwh=self._planned.departure_kwh,
            planned_gain_kwh=np.bincount(stop, kept.energy_kwh, len(stops)) * stops.efficiency,
            most_away_kwh=stops.most_away_kwh * share_there * stops.efficiency,
            use_kwh=stops.use_kwh * factor,
            floor_kwh=stops.floor_kwh,
            taper_kw=stops.taper_kw,
            taper_kw_per_kwh=stops.taper_kw_per_kwh,
            precondition_from_s=stops.precondition_from_s,
            precondition_kw=stops.precondition_kw,
            cabinet=cabinet,
            filled_by_kw=filled_by_kw,
            first_row=np.searchsorted(stop, np.arange(len(stops) + 1)),
            by_arrival=np.argsort(start_s, kind="stable"),
        )
        return actual, kept

    def _month_at(self, time_s: Ints) -> Ints:
        return np.searchsorted(self.problem.period.month_edges_s, time_s, side="right") - 1

    def _with_least_rise(self, outcome: Callable[[Floats], Outcome]) -> Outcome:
        """The outcome under the least rise in each month's peaks that helps as much as any."""
        problem = self.problem
        stops = problem.stops
        months = len(problem.period.months)
        trip = np.flatnonzero(~stops.is_last)
        trip_month = self._month_at(stops.end_s[trip])

        def short_kwh(found: Outcome) -> Floats:
            """Per month, what its trips lack and the next month's, which it can leave behind."""
            own_kwh = np.bincount(trip_month, found.shortfall_kwh[trip], months + 1)
            return np.asarray(own_kwh[:-1] + own_kwh[1:])

        held = outcome(np.zeros(months))
        if not (problem.priced_meters and short_kwh(held).any()):
            return held
        rise_kw = np.full(months, problem.fleet.charger_kw.sum() + _SMALLEST_RISE_KW)
        least_kwh = short_kwh(outcome(rise_kw)) + ENERGY_TOLERANCE_KWH
        if (short_kwh(held) <= least_kwh).all():
            return held

        # Every other month is searched at once, so that no month's neighbour changes with it.
        for parity in range(min(months, 2)):
            is_searched = np.arange(months) % 2 == parity
            without_kw = np.where(is_searched, 0, rise_kw)
            needs_none = is_searched & (short_kwh(outcome(without_kw)) <= least_kwh)
            rise_kw[needs_none] = 0
            low_kw = np.where(is_searched & ~needs_none, _SMALLEST_RISE_KW, rise_kw)
            for _ in range(_HALVINGS):
                middle_kw = np.sqrt(low_kw * rise_kw)
                is_enough = short_kwh(outcome(middle_kw)) <= least_kwh
                low_kw = np.where(is_enough, low_kw, middle_kw)
                rise_kw = np.where(is_enough, middle_kw, rise_kw)
        return outcome(rise_kw)


def _spare_shares(pieces: Slots, rows: Schedule, row_stop: Ints) -> Floats:
    """Per cabinet and piece, the share that these rows leave."""
    shares = pieces.cabinet_shares
    if not pieces.problem.cabinets:
        return shares
    cabinet, filled_by_kw = pieces.problem.stop_cabinets
    row, piece, energy_kwh = rows.split(pieces.edges_s)
    stop = row_stop[row]
    taken = energy_kwh / pieces.hours[piece] / filled_by_kw[stop]
    return shares - np.bincount(cabinet[stop] * len(pieces) + piece, taken, shares.size).reshape(
        shares.shape
    )
