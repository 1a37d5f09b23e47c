"""Plan with fewer chargers than vehicles.

Who is plugged in when only shortens stops or takes their chargers away. So windows come from a
search, any method plans each choice, and the best is kept. A trip comes before a battery that is to
be full at the end, since only so many vehicles can be plugged in for the last night.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.common.progress import Deadline, Progress
from fleetopt.methods.chargers.taper import without_taper
from fleetopt.methods.draft import TIME_IS_UP, Draft, Planner
from fleetopt.methods.plugs.moments import (
    Windows,
    can_charge,
    windows_of,
    with_chargers,
    with_fewer_moves,
)
from fleetopt.methods.plugs.search import Search
from fleetopt.methods.priced import Priced
from fleetopt.model.chargers import Plugs, Pool
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.problem import Problem
from fleetopt.model.shortfall import avoidable_kwh, unavoidable_kwh
from fleetopt.model.stops import Stops
from fleetopt.settings.settings import Settings

SEARCHING = "Searching for who is plugged in when"
# The search's effort, in the units of `Search.work_a_round`. It is no time, so that it repeats.
_WORK = 28_000_000
_ROUNDS = 40
_FEWEST_ROUNDS = 15
_MOST_OUTCOMES = 5
_OUTCOMES_FOR_THE_TRIPS = 3
# A plan within this share of the lower bound ends the search.
_CLOSE_ENOUGH = 0.001
_SEARCH_SHARE = 0.85
# Where a full battery is wanted at the end, chargers are counted for this share of its range.
_END_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class _Tried:
    """A choice of windows, and its plan before calming."""

    plugs: Plugs
    priced: Priced
    on_trips_kwh: float

    def beats(self, other: "_Tried") -> bool:
        if abs(self.on_trips_kwh - other.on_trips_kwh) > ENERGY_TOLERANCE_KWH:
            return self.on_trips_kwh < other.on_trips_kwh
        return not other.priced.is_as_good_as(self.priced)


def with_plugs(planner: Planner, problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """The planner's draft for the best windows that were found, with its plug plan."""
    pool = problem.pool
    if pool is None:
        return planner(problem, settings, progress)
    stops = problem.stops
    everyone = Windows.whole(stops, can_charge(stops))
    if everyone.most_at_once() <= pool.chargers:
        draft = planner(replace(problem, pool=None), settings, progress)
        return replace(draft, plugs=with_chargers(stops, pool, everyone))

    deadline = Deadline(settings.time_limit_s, lambda _, share: progress(SEARCHING, share))
    choice = _Choice(planner, problem, pool, settings, deadline)
    choice.search()
    draft = planner(
        plugged(problem, choice.best.plugs),
        settings.within(deadline),
        lambda activity, share: progress(activity, _SEARCH_SHARE + share * (1 - _SEARCH_SHARE)),
    )
    is_bounded = not Priced.of(problem, draft.schedule).delivers_less_than(choice.ideal)
    notices = (*draft.notices, TIME_IS_UP) if choice.ran_out_of_time else draft.notices
    return replace(
        draft,
        plugs=_in_use(stops, pool, choice.best.plugs, draft),
        lower_bound=choice.lower_bound if is_bounded else None,
        notices=tuple(dict.fromkeys(notices)),
        cap_binds=True,
    )


class _Choice:
    """The best windows so far.

    Attributes:
        ideal: The plan with a charger for each vehicle.
        lower_bound: On the cost of a plan that delivers as much as that one.
    """

    def __init__(
        self, planner: Planner, problem: Problem, pool: Pool, settings: Settings, deadline: Deadline
    ) -> None:
        self._planner = planner
        self._problem = problem
        self._pool = pool
        self._settings = settings.changed(calm=False, ready_early=False, calm_cost_pct=0)
        self._deadline = deadline
        self._best: _Tried | None = None
        self.ran_out_of_time = False
        draft = self._plan(replace(problem, pool=None))
        self.ideal = Priced.of(problem, draft.schedule)
        self.lower_bound = draft.lower_bound

    @property
    def best(self) -> _Tried:
        assert self._best
        return self._best

    def search(self) -> None:
        problem = self._problem
        if self._settings.method == "lp" and not (self._pool.has_staff or problem.has_margins):
            self._try_the_exact()
        if self._is_good_enough():
            return
        for windows in self._searched(problem.with_margins_as_rules()):
            self._try(windows)
            if self._is_good_enough() or self.ran_out_of_time:
                return
        if self.best.on_trips_kwh > self.ideal.shortfall_kwh + ENERGY_TOLERANCE_KWH:
            self._try(windows_for_the_trips(problem, self._pool, self._deadline)[0])

    def _searched(self, wished: Problem) -> Iterator[Windows]:
        search = Search(wished, self._problem.stops, self._pool)
        rounds, outcomes = _effort(search)
        done = 0

        def report() -> bool:
            nonlocal done
            done += 1
            self._deadline.share = _SEARCH_SHARE * done / (rounds * outcomes)
            self.ran_out_of_time |= self._deadline.left_s() < 0
            return not self.ran_out_of_time

        return islice(search.outcomes(rounds, report), outcomes)

    def _try_the_exact(self) -> None:
        from fleetopt.methods.plugs.exact import best_windows  # Slow to load, like the general LP.

        ideal = relaxed(self._problem).without_minimum_power()
        with suppress(TimeoutError):
            if found := best_windows(ideal, self._pool, self._deadline):
                windows, bound = found
                self._try(windows)
                # With a shortfall, the model's order of trips and end target is not the LP's.
                is_short = avoidable_kwh(self._problem, self.best.priced.replay.shortfall_kwh).any()
                if self.lower_bound is not None and not is_short:
                    self.lower_bound = max(self.lower_bound, bound)

    def _is_good_enough(self) -> bool:
        if not self._best or self.best.priced.delivers_less_than(self.ideal):
            return False
        least_cost = (
            self.ideal.bill.cost_with_wear if self.lower_bound is None else self.lower_bound
        )
        return self.best.priced.bill.cost_with_wear <= least_cost + _CLOSE_ENOUGH * abs(least_cost)

    def _try(self, windows: Windows) -> None:
        problem = self._problem
        stops = problem.stops
        plugs = with_fewer_moves(stops, self._pool, with_chargers(stops, self._pool, windows))
        priced = Priced.of(problem, self._plan(plugged(problem, plugs)).schedule)
        tried = _Tried(plugs, priced, float(on_trips(problem, priced.replay.shortfall_kwh).sum()))
        if not self._best or tried.beats(self.best):
            self._best = tried

    def _plan(self, problem: Problem) -> Draft:
        def report(_: str, __: float) -> None:
            self._deadline.left_s()

        settings = self._settings.within(self._deadline)
        return self._planner(problem.without_minimum_power(), settings, report)


def _effort(search: Search) -> tuple[int, int]:
    """The rounds for an outcome, and the number of outcomes."""
    rounds = _WORK // search.work_a_round
    outcomes = int(np.clip(rounds // _ROUNDS, 1, _MOST_OUTCOMES))
    return int(np.clip(rounds, _FEWEST_ROUNDS, _ROUNDS)), outcomes


def relaxed(problem: Problem) -> Problem:
    """The problem with no taper and a charger for each vehicle, whose optimum bounds any plan."""
    return without_taper(replace(problem, pool=None))


def on_trips(problem: Problem, shortfall_kwh: Floats) -> Floats:
    """Per stop, the shortfall unless it is the end target's."""
    return np.where(problem.has_end_target, 0, shortfall_kwh)


def windows_for_the_trips(problem: Problem, pool: Pool, deadline: Deadline) -> tuple[Windows, bool]:
    """Windows that are chosen with no thought for the bill or the cap, and whether they are enough.

    They are if no trip lacks more than it must, and no battery ends less than half usable unless
    its target is lower. So neither a full battery at the end counts, nor one that is run down.
    """
    stops = problem.stops
    fleet = problem.fleet
    half_pct = fleet.soc_min_pct + _END_SHARE * (fleet.soc_max_pct - fleet.soc_min_pct)
    half_kwh = (half_pct * fleet.battery_kwh / 100)[stops.vehicle]
    floor_kwh = np.minimum(stops.floor_kwh, np.where(problem.has_end_target, half_kwh, np.inf))
    eased = problem.held_to(replace(stops, floor_kwh=floor_kwh)).unpriced().without_caps()
    search = Search(eased, stops, pool)
    rounds, outcomes = _effort(search)
    found = []
    for windows in islice(
        search.outcomes(rounds, lambda: deadline.left_s() > 0),
        min(outcomes, _OUTCOMES_FOR_THE_TRIPS),
    ):
        plugs = with_fewer_moves(stops, pool, with_chargers(stops, pool, windows))
        missing_kwh = avoidable_kwh(eased, unavoidable_kwh(plugged(eased, plugs)))
        if not missing_kwh.any():
            return windows, True
        found.append((on_trips(problem, missing_kwh).sum(), missing_kwh.sum(), windows))
    return min(found, key=lambda each: each[:2])[2], False


def plugged(problem: Problem, plugs: Plugs) -> Problem:
    """The problem without a pool in which a stop lasts for as long as it is plugged in."""
    windows = windows_of(problem.stops, plugs)
    is_plugged = windows.are_plugged
    stops = replace(
        problem.stops,
        start_s=windows.start_s,
        end_s=np.where(is_plugged, windows.end_s, problem.stops.end_s),
        charger_kw=np.where(is_plugged, problem.stops.charger_kw, 0),
    )
    wished = _margins_within(stops, problem.margin_stops) if problem.margin_stops else None
    return replace(problem, stops=stops, margin_stops=wished, pool=None)


def _margins_within(stops: Stops, wished: Stops) -> Stops:
    """As much of the margins as these stops can keep. A time margin goes for a whole vehicle."""
    early = replace(stops, end_s=np.clip(wished.end_s, stops.start_s, stops.end_s))
    more_kwh = early.charge_on_arrival(stops.charger_kw).shortfall_kwh
    more_kwh -= stops.charge_on_arrival(stops.charger_kw).shortfall_kwh
    needs_the_time = np.isin(stops.vehicle, stops.vehicle[more_kwh > 0])
    kept = replace(stops, end_s=np.where(needs_the_time, stops.end_s, early.end_s))
    most_left_kwh = kept.charge_on_arrival(stops.charger_kw).left_kwh
    return replace(kept, floor_kwh=np.minimum(wished.floor_kwh, most_left_kwh))


def _in_use(stops: Stops, pool: Pool, plugs: Plugs, draft: Draft) -> Plugs:
    """The plug plan without the moves that bring a vehicle to a charger for nothing."""
    charges = np.isin(plugs.stop, stops.at(draft.schedule.vehicle, draft.schedule.start_s))
    kept = charges | ~np.logical_or(*plugs.are_moved(stops))
    fewer = Plugs(
        plugs.stop[kept], plugs.charger[kept], plugs.plug_in_s[kept], plugs.plug_out_s[kept]
    )
    return with_fewer_moves(stops, pool, fewer)
