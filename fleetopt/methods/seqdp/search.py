"""SeqDP's outer loops: month by month, and in each the search for the best peak level."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from fleetopt.common import limits
from fleetopt.common.arrays import Floats
from fleetopt.common.notices import Notice, caution
from fleetopt.common.progress import Progress
from fleetopt.common.wording import listed
from fleetopt.methods import abilities
from fleetopt.methods.draft import Draft
from fleetopt.methods.seqdp.bound import lowest_levels_kw
from fleetopt.methods.seqdp.horizon import Attempt, Horizon
from fleetopt.methods.seqdp.kernel import BEST_EFFORT, Retries
from fleetopt.methods.seqdp.ledger import Ledger
from fleetopt.methods.seqdp.threads import in_parallel
from fleetopt.methods.seqdp.tolls import learnt_tolls
from fleetopt.model.billing.tariff import STEP_MARGIN_KW
from fleetopt.model.features import Billing, features
from fleetopt.model.problem import Problem
from fleetopt.model.result import LevelTried
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import peak_levels_kw

# The first levels are a ladder, with each rung this many times the one below.
_LADDER_RATIO = 1.25
# They start well above the lower bound, since a level that fails uses up all its retries.
_FIRST_RUNGS = np.arange(2, 6)
_FURTHER_RUNGS = np.arange(1, 3)
# A ladder cannot rise from zero, so its foot is at least the highest level divided by this.
_LADDER_SPAN = 500
_REFINEMENTS = 5
# Nothing is worth finding between the best level and a neighbour within this share of its cost.
_CLOSE_ENOUGH = 0.001
# Tolls point nearly to the best level, and the cost is flatter around it.
_REFINEMENTS_WITH_TOLLS = 3
_CLOSE_ENOUGH_WITH_TOLLS = 0.01
# Each retry plans the fleet anew, so a large fleet gets fewer.
_RETRIED_VEHICLES = 2_000
_FEWEST_RETRIES = 8
_SHARE_MOVED_AT_ONCE = 0.1
# Whole tolls leave a vehicle no preference among the hours, so the levels are tried with less.
_TOLL_SHARE = 0.8
_AROUND_THE_TOLLS_LEVEL = np.array([1.0, 1.1])
# Scores that agree to this many decimals are a tie, which the lower level wins.
_SCORE_DIGITS = 9
_LEVELS_PER_REPORT = 16
# How many levels a month takes is not known ahead. After this many, it is shown as half done.
_HALFWAY_LEVELS = 12
# The rules of the bill that one level per month, and one price per stage, cannot follow.
_APPROXIMATED = {
    Billing.HIGHEST_DAYS: "a mean of the highest days",
    Billing.SEVERAL_CHARGES: "several peak charges",
    Billing.RATCHET: "a ratchet",
    Billing.PEAK_OVER_MONTHS: "a peak that spans months",
    Billing.FALLING_PEAK_TIERS: "falling tiers of a peak charge",
    Billing.ENERGY_TIERS: "tiered energy prices",
    Billing.SOLAR_SURPLUS: "the worth of using solar power",
    Billing.FEED_IN_LIMIT: "the solar power that the connection cannot feed in",
    Billing.DEAR_FEED_IN: "a feed-in price above the grid's",
}


def seqdp(problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """The paper's Algorithm 1. Unless it is given its levels or told not to reorder, with tolls."""
    abilities.SEQDP.require(problem)
    ledger = Ledger(problem, settings)
    ledger.slots.require_at_most(limits.CHARGING_CHOICES, "any method")
    months = problem.period.months
    edges_s = problem.period.month_edges_s.tolist()
    retries = _retries(len(problem.fleet), settings)
    highest_kw = _highest_level_kw(ledger)
    given_kw = peak_levels_kw(settings.peak_levels) if settings.peak_levels else None
    lowest_kw = lowest_levels_kw(ledger, highest_kw)

    levels: list[LevelTried] = []
    failed_months = []
    for index, month in enumerate(months):
        if given_kw is None:
            next_kw = _LADDER_RATIO * lowest_kw[min(index + 1, len(months) - 1)]
        else:
            next_kw = given_kw[-1]
        horizon = Horizon(ledger, edges_s[index], edges_s[index + 1], next_kw)
        tried = _Levels(horizon, retries, partial(_report, progress, month, index, len(months)))
        if given_kw is not None:
            tried.run(given_kw, hopeless_below_kw=lowest_kw[index])
        elif ledger.meters:
            tolls = learnt_tolls(horizon, ledger, tried.report) if settings.reorder else None
            foot_kw = max(lowest_kw[index], highest_kw / _LADDER_SPAN)
            first_kw = foot_kw * _LADDER_RATIO**_FIRST_RUNGS
            if tolls:
                tried.tolls_per_kwh = _TOLL_SHARE * tolls.per_kwh
                first_kw = max(tolls.level_kw, foot_kw) * _AROUND_THE_TOLLS_LEVEL
            _climb(tried, first_kw, foot_kw, highest_kw)
            if tolls:
                _refine(tried, _REFINEMENTS_WITH_TOLLS, _CLOSE_ENOUGH_WITH_TOLLS)
                tried.vary_the_best()
            else:
                _refine(tried, _REFINEMENTS, _CLOSE_ENOUGH)
            corners_kw = _corners_kw(ledger, highest_kw)
            tried.run(kw for kw in corners_kw if lowest_kw[index] < kw <= highest_kw)
        else:
            tried.run([highest_kw])

        best = tried.best
        if np.isinf(best.shortfall_kwh):
            failed_months.append(month)
            best = tried.best_effort()
        horizon.settle(best)
        for level_kw, attempt in sorted(tried.attempts.items()):
            cost = None if np.isinf(attempt.cost) else attempt.cost
            levels.append(LevelTried(month, level_kw, cost, level_kw == best.level_kw))

    notices = _notices(problem, failed_months)
    return Draft(ledger.schedule(), "seqdp", notices, levels=tuple(levels))


def _retries(vehicles: int, settings: Settings) -> Retries:
    if not settings.reorder:
        return Retries(0)
    times = min(vehicles, max(_FEWEST_RETRIES, _RETRIED_VEHICLES // vehicles))
    if settings.peak_levels:
        return Retries(times)
    # The vehicles that need a certain hour grow with the fleet, and so cannot move one at a time.
    return Retries(min(times, _FEWEST_RETRIES), math.ceil(vehicles * _SHARE_MOVED_AT_ONCE))


def _highest_level_kw(ledger: Ledger) -> float:
    """A level that holds nothing back: the most that the site can draw, as its meters weigh it."""
    problem = ledger.problem
    base_kw = ledger.slots.base_kw.max()
    all_charging_kw = min(problem.site.grid_kw, problem.fleet.charger_kw.sum() + base_kw)
    weight = max((meter.weight.max(initial=1) for meter in ledger.meters), default=1)
    highest_kw: float = max(all_charging_kw, base_kw, 0) * weight
    return highest_kw


def _notices(problem: Problem, failed_months: list[str]) -> tuple[Notice, ...]:
    notices = []
    if failed_months:
        text = (
            "SeqDP found no peak level at which every vehicle gets what it needs in "
            f"{listed(failed_months)}. This is its best effort at the highest level."
        )
        notices.append(caution("seqdp_found_no_level", text))
    used = features(problem)
    if rules := [rule for feature, rule in _APPROXIMATED.items() if feature in used]:
        text = (
            "SeqDP plans with one peak level per month, which only approximates "
            f"{' and '.join(rules)}."
        )
        notices.append(caution("seqdp_approximates_tariff", text))
    return tuple(notices)


def _corners_kw(ledger: Ledger, highest_kw: float) -> list[float]:
    """The levels at which a peak's price changes, and past a falling tier the highest one."""
    corners_kw = []
    for meter in ledger.meters:
        corners_kw += [step.from_kw - STEP_MARGIN_KW for step in meter.charge.steps[1:]]
        corners_kw += [tier.from_kw for tier in meter.charge.tiers]
        if meter.tiers_fall:
            corners_kw.append(highest_kw)
    return corners_kw


def _report(progress: Progress, month: str, index: int, months: int, levels: int) -> None:
    month_share = levels / (levels + _HALFWAY_LEVELS)
    progress(f"SeqDP is trying peak levels for {month}", (index + month_share) / months)


class _Levels:
    """The levels tried in one month. `report` is told how many there have been."""

    def __init__(self, horizon: Horizon, retries: Retries, report: Callable[[int], None]) -> None:
        self._horizon = horizon
        self._retries = retries
        self._report = report
        self.attempts: dict[float, Attempt] = {}
        self.tolls_per_kwh: Floats | float = 0.0

    def report(self) -> None:
        self._report(len(self.attempts))

    @property
    def best(self) -> Attempt:
        return min(
            self.attempts.values(),
            key=lambda attempt: (round(attempt.score, _SCORE_DIGITS), attempt.level_kw),
        )

    def run(self, levels_kw: Iterable[float], hopeless_below_kw: float = 0) -> None:
        """Try the levels that are new. The hopeless ones count as failed, without a try."""
        new_kw = sorted({float(level_kw) for level_kw in levels_kw} - self.attempts.keys())
        for level_kw in new_kw:
            self.attempts[level_kw] = Attempt.failed(level_kw, self._horizon.order)
        new_kw = [level_kw for level_kw in new_kw if level_kw >= hopeless_below_kw]
        try_level = partial(
            self._horizon.attempt,
            retries=self._retries,
            order=self._horizon.order,
            tolls_per_kwh=self.tolls_per_kwh,
        )
        for first in range(0, len(new_kw), _LEVELS_PER_REPORT):
            self._report(len(self.attempts) - len(new_kw) + first)
            for attempt in in_parallel(try_level, new_kw[first : first + _LEVELS_PER_REPORT]):
                self.attempts[attempt.level_kw] = attempt

    def vary_the_best(self) -> None:
        """Try the best level with no tolls, and in the opposite order. Keep what does best."""
        best = self.best
        if np.isfinite(best.score):
            try_level = partial(self._horizon.attempt, best.level_kw, self._retries)
            ways = [(best.order, 0.0), (best.order[::-1], self.tolls_per_kwh)]
            others = in_parallel(lambda way: try_level(*way), ways)
            self.attempts[best.level_kw] = min([best, *others], key=lambda each: each.score)

    def best_effort(self) -> Attempt:
        """The highest level, in its first or its last order of vehicles: whichever lacks less."""
        top = self.attempts[max(self.attempts)]
        try_order = partial(self._horizon.attempt, top.level_kw, BEST_EFFORT)
        efforts = in_parallel(try_order, [self._horizon.order, top.order])
        return min(efforts, key=lambda attempt: (attempt.shortfall_kwh, attempt.score))


def _climb(tried: _Levels, first_kw: Floats, lowest_kw: float, highest_kw: float) -> None:
    """Extend the ladder until the best level lies between worse ones."""
    tried.run(np.minimum(first_kw, highest_kw))
    while True:
        best = tried.best
        bottom_kw = min(tried.attempts)
        top_kw = max(tried.attempts)
        if top_kw < highest_kw and (best.level_kw == top_kw or np.isinf(best.score)):
            tried.run(np.minimum(top_kw * _LADDER_RATIO**_FURTHER_RUNGS, highest_kw))
        elif bottom_kw > lowest_kw and best.level_kw == bottom_kw and np.isfinite(best.score):
            tried.run([max(bottom_kw / _LADDER_RATIO, lowest_kw)])
        else:
            break
    if best.level_kw == lowest_kw:
        tried.run([0])


def _refine(tried: _Levels, times: int, close_share: float) -> None:
    """Try halfway from the best level to each neighbour that is clearly worse, so many times."""
    if np.isinf(tried.best.score):
        return
    for _ in range(times):
        best = tried.best
        known_kw = sorted(tried.attempts)
        place = known_kw.index(best.level_kw)
        near_kw = known_kw[max(place - 1, 0) : place + 2]
        tried.run(
            (best.level_kw + level_kw) / 2
            for level_kw in near_kw
            if tried.attempts[level_kw].score - best.score > close_share * abs(best.cost)
        )
