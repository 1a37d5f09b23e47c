"""A connection to order: the smallest found that passes the stress test, with its margins.

A run fails if a trip ends under the minimum SoC that would not have with no cap and with batteries
that are filled at every stop. Margins are tried from small to large, each with the smallest
connection that keeps it and passes, until a margin is too large for the best size so far, or for
most trips. One that is no better than the last is no reason to stop: with too small a margin, it
is luck whether a size passes. If it is the margins that set the best size, smaller ones are tried
at which the plan keeps as much of them as it can.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial

import numpy as np

from fleetopt.advice.connection import TENTHS, covering_next_trips, first_kw, flattest_kw
from fleetopt.analysis.balance import sustaining_kw
from fleetopt.analysis.disturbance import Simulation
from fleetopt.analysis.stress import TRIED_MINUTES
from fleetopt.analysis.stretches import hardest_first
from fleetopt.analysis.variation import Source, variation
from fleetopt.analysis.workers import Failure, Workers
from fleetopt.common.arrays import Floats
from fleetopt.common.errors import SolverError
from fleetopt.common.notices import Notice
from fleetopt.common.progress import quietly
from fleetopt.common.wording import rounded_up
from fleetopt.methods import abilities
from fleetopt.methods.running import checked
from fleetopt.model.depot import Depot
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.posing.margins import trips_since_charging, with_margins
from fleetopt.settings.settings import Settings

MOST_FAILED_SHARE = 0.05
# A size that passes with more failed runs than this share may have been lucky. It then has to pass
# so many times the runs.
_CLEAR_SHARE = 0.01
_CONFIRMING = 3
# The first margin covers the extra use in this share of runs. Each next is so many times the last.
_COVERED_SHARE = 0.97
_MARGIN_GROWTH = 1.3
_LEAST_MARGIN_KWH = 1
# The sizes that are tried lie this share apart, and further where margins give way, which is slow.
_SIZE_SHARE = 0.02
_COARSE_SHARE = 0.1
_RUNS_PER_JOB = 5
_JOBS_AT_ONCE = 4


@dataclass(frozen=True)
class Recommended:
    """A connection, the margins to plan with, and the stress test that they pass.

    Attributes:
        failed_runs_pct: The runs in which a trip fails that a larger connection could save.
        unsaveable_runs_pct: The runs in which a trip fails with any connection.
        late_from, extra_use_from: Whether that figure is from the "log", "set" or "assumed".
        from_day, to_day: The stretch of the data that needs this size.
        total_cost, missing_margin_kwh: Of the plan for those days, at this size and margins.
    """

    grid_kw: float
    margin_kwh: float
    margin_minutes: float
    failed_runs_pct: float
    unsaveable_runs_pct: float
    late_minutes: float
    late_from: Source
    extra_use_pct: float
    extra_use_from: Source
    from_day: date
    to_day: date
    total_cost: float
    missing_margin_kwh: float


@dataclass(frozen=True)
class _Choice:
    grid_kw: float
    margin_kwh: float
    margin_minutes: float


def recommend(
    depot: Depot,
    settings: Settings,
    problem: Problem,
    min_kw: float,
    workers: Workers,
    notices: list[Notice],
) -> Recommended | None:
    """The size for every stretch of the data. None for charging records.

    Args:
        min_kw: What the problem's own period needs if nothing goes wrong.
    """
    if problem.log.plugged_in or abilities.STRESS_TEST.lacks(problem.without_margins()):
        return None
    varying = variation(depot, settings)
    settings = settings.changed(
        late_minutes=varying.late_minutes, extra_use_pct=varying.extra_use_pct
    )
    stretches = hardest_first(depot, settings, problem, workers, notices)
    min_kw = max(min_kw, sustaining_kw(stretches, settings))
    others = [_StressTest(stretch, settings, workers) for stretch in stretches]
    # The search is on the hardest stretch, and on each other one that has failed its result.
    tests = [others.pop(0)]
    best = _smallest_passing(tests, settings, min_kw)
    while failed := next((test for test in others if not test.passes(best)), None):
        others.remove(failed)
        tests.insert(0, failed)
        best = _smallest_passing(tests, settings, min_kw)
    failed_pct, unsaveable_pct = tests[0].failed_pct(best)
    plan = tests[0].plan(best)
    period = plan.problem.period
    return Recommended(
        **vars(best),
        failed_runs_pct=failed_pct,
        unsaveable_runs_pct=unsaveable_pct,
        **vars(varying),
        from_day=period.first_day,
        to_day=period.last_day,
        total_cost=plan.total_cost,
        missing_margin_kwh=plan.missing_margin_kwh,
    )


def _smallest_passing(tests: list["_StressTest"], settings: Settings, min_kw: float) -> _Choice:
    def passes(margins: _Choice, grid_kw: float) -> bool:
        return all(test.passes(replace(margins, grid_kw=grid_kw)) for test in tests)

    def least_kw(margins: _Choice) -> float:
        return max(min_kw, *(test.least_kw(margins) for test in tests))

    never_full_kw = max(min_kw, *(test.never_full_kw for test in tests))
    best = None
    for margin_kwh in _margins_kwh(tests, settings):
        if best and tests[0].is_mostly_cut_down(margin_kwh):
            break
        can_be_kept = False
        for minutes in dict.fromkeys((settings.margin_minutes, _more_minutes(settings))):
            margins = _Choice(math.inf, margin_kwh, minutes)
            high_kw = _next_smaller_kw(best.grid_kw) if best else never_full_kw
            low_kw = least_kw(margins)
            if low_kw > high_kw:
                break
            can_be_kept = True
            if passes(margins, high_kw):
                grid_kw = first_kw(partial(passes, margins), low_kw, high_kw, _SIZE_SHARE)
                best = replace(margins, grid_kw=min(grid_kw, high_kw))
        if best and not can_be_kept:
            break
    if best is None:
        return replace(tests[0].safest, grid_kw=never_full_kw)
    if best.grid_kw > least_kw(best):
        return best
    low_kw = least_kw(_Choice(math.inf, settings.margin_kwh, settings.margin_minutes))
    grid_kw = first_kw(partial(passes, best), low_kw, best.grid_kw, _COARSE_SHARE)
    return replace(best, grid_kw=min(grid_kw, best.grid_kw))


def _next_smaller_kw(grid_kw: float) -> float:
    return round(min(grid_kw * (1 - _SIZE_SHARE), grid_kw - 1 / TENTHS), 1)


def _more_minutes(settings: Settings) -> float:
    return max(settings.margin_minutes, TRIED_MINUTES)


def _margins_kwh(tests: list["_StressTest"], settings: Settings) -> Iterator[float]:
    """Ever larger energy margins, up to one that keeps every battery as full as it can be."""
    whole_kwh = max(test.safest.margin_kwh for test in tests)
    margin_kwh = max(settings.margin_kwh, *(test.covering_kwh() for test in tests))
    while margin_kwh < whole_kwh:
        yield margin_kwh
        margin_kwh = rounded_up(max(margin_kwh * _MARGIN_GROWTH, _LEAST_MARGIN_KWH))
    yield max(whole_kwh, settings.margin_kwh)


class _StressTest:
    """One period, played through the same runs with any connection and margins."""

    def __init__(self, problem: Problem, settings: Settings, workers: Workers) -> None:
        self.problem = problem.without_margins()
        self._settings = settings
        self._workers = workers
        self._unsaveable: dict[int, frozenset[int]] = {}
        whole_kwh = float(problem.fleet.battery_kwh.max())
        self.safest = _Choice(math.inf, whole_kwh, settings.margin_minutes)
        most_kw = max(problem.site.base_kw.values.max(), 0) + problem.fleet.charger_kw.sum()
        self.never_full_kw = rounded_up(float(most_kw))

    def _posed(self, choice: _Choice) -> tuple[Problem, Settings]:
        settings = self._settings.changed(
            margin_kwh=choice.margin_kwh, margin_minutes=choice.margin_minutes
        )
        margin_stops = with_margins(self.problem.stops, settings, [])
        return replace(self.problem, margin_stops=margin_stops).with_grid(choice.grid_kw), settings

    def plan(self, choice: _Choice) -> Result:
        def progress(_: str, share: float) -> None:
            self._workers.progress(_activity(choice), share)

        return checked(*self._posed(choice), progress)[0]

    def least_kw(self, margins: _Choice) -> float:
        """No smaller connection keeps these margins, and covers the trips in the tail."""
        problem, settings = self._posed(replace(margins, grid_kw=math.inf))
        least_kw = flattest_kw(problem, quietly)
        return covering_next_trips(problem, settings, quietly, least_kw)[0]

    @cached_property
    def _spare_kwh(self) -> Floats:
        """Per stop, the most that can be left over the minimum after the next trip."""
        stops = self.problem.stops
        return stops.charge_on_arrival(stops.charger_kw).left_kwh - stops.floor_kwh

    def is_mostly_cut_down(self, margin_kwh: float) -> bool:
        """Whether the batteries and chargers could keep it for fewer than half of the trips."""
        stops = self.problem.stops
        is_cut = margin_kwh * trips_since_charging(stops) > self._spare_kwh
        return bool(2 * is_cut[~stops.is_last].sum() > (~stops.is_last).sum())

    def covering_kwh(self) -> float:
        """The margin that is enough for the extra use of every trip, in nearly all runs."""
        stops = self.problem.stops
        trips = trips_since_charging(stops)
        needs_kwh = []
        for run in range(self._settings.runs):
            factor = self._reference.draw(self._settings, run)[1]
            so_far_kwh = np.append(0, np.cumsum(stops.use_kwh * (factor - 1)))
            extra_kwh = so_far_kwh[1:] - so_far_kwh[np.arange(len(stops)) + 1 - trips]
            can_be_covered = extra_kwh <= self._spare_kwh
            needs_kwh.append(np.max(extra_kwh / trips, where=can_be_covered, initial=0))
        return rounded_up(float(np.quantile(needs_kwh, _COVERED_SHARE)))

    def passes(self, choice: _Choice) -> bool:
        simulation = self._simulation(self.plan(choice))
        runs = self._settings.runs
        failed = 0
        for first, end in ((0, runs), (runs, _CONFIRMING * runs)):
            for wave in _chunks(range(first, end), _RUNS_PER_JOB * _JOBS_AT_ONCE):
                failed += self._failed_runs(simulation, wave, _activity(choice))
                if failed > MOST_FAILED_SHARE * end:
                    return False
            if failed <= _CLEAR_SHARE * end:
                break
        return True

    def failed_pct(self, choice: _Choice) -> tuple[float, float]:
        """The runs that fail, and those that would with any connection."""
        runs = range(self._settings.runs)
        failed = self._failed_runs(self._simulation(self.plan(choice)), runs, _activity(choice))
        unsaveable = sum(bool(self._unsaveable.get(run)) for run in runs)
        return 100 * failed / len(runs), 100 * unsaveable / len(runs)

    def _failed_runs(self, simulation: Simulation, runs: range, activity: str) -> int:
        failed = self._failed_trips(simulation, list(runs), activity)
        new = [run for run, trips in failed.items() if trips and run not in self._unsaveable]
        self._unsaveable |= self._failed_trips(self._reference, new, activity)
        return sum(bool(trips and trips - self._unsaveable[run]) for run, trips in failed.items())

    def _failed_trips(
        self, simulation: Simulation, runs: list[int], activity: str
    ) -> dict[int, frozenset[int]]:
        jobs = [
            (simulation, self._settings, runs[batch.start : batch.stop])
            for batch in _chunks(range(len(runs)), _RUNS_PER_JOB)
        ]
        found: dict[int, frozenset[int]] = {}
        for outcome in self._workers.map(activity, _play, jobs):
            if isinstance(outcome, Failure):
                raise SolverError(outcome.message)
            found |= outcome
        return found

    @cached_property
    def _reference(self) -> Simulation:
        return self._simulation(self.plan(self.safest))

    def _simulation(self, plan: Result) -> Simulation:
        problem = plan.problem.without_margins()
        return Simulation(problem, plan.schedule, self._settings.min_stop_minutes, plan.plugs)


def _play(simulation: Simulation, settings: Settings, runs: list[int]) -> dict[int, frozenset[int]]:
    return {run: simulation.failed_trips(*simulation.draw(settings, run)) for run in runs}


def _chunks(runs: range, size: int) -> list[range]:
    return [runs[first : first + size] for first in range(0, len(runs), size)]


def _activity(choice: _Choice) -> str:
    size = f"{choice.grid_kw:,.1f} kW" if math.isfinite(choice.grid_kw) else "no cap"
    return f"Stress testing: {size} and a margin of {choice.margin_kwh:g} kWh"
