"""SeqDP's outer loops: month by month, and in each month the search for the best peak level."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from fleetopt.common import limits
from fleetopt.common.progress import Progress
from fleetopt.common.wording import listed
from fleetopt.methods import abilities
from fleetopt.methods.draft import Draft
from fleetopt.methods.seqdp.bound import lowest_levels_kw
from fleetopt.methods.seqdp.horizon import Attempt, Horizon, Shared
from fleetopt.methods.seqdp.threads import in_parallel
from fleetopt.model.billing.tariff import STEP_MARGIN_KW
from fleetopt.model.features import Billing, features
from fleetopt.model.problem import Problem
from fleetopt.model.result import LevelTried
from fleetopt.model.schedule import Schedule
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import peak_levels_kw

_LADDER_RATIO = 1.25
_REFINEMENTS = 5
# A neighbouring level within this share of the best cost leaves nothing worth finding between them.
_CLOSE_ENOUGH = 0.001
# Each retry plans the fleet anew, so a large fleet gets fewer.
_RETRIED_VEHICLES = 2_000
_FEWEST_RETRIES = 8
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
}


def seqdp(problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """The paper's Algorithm 1, with reordering on failure unless the settings turn it off."""
    abilities.SEQDP.require(problem)
    site = Shared(problem, settings)
    site.slots.require_at_most(limits.CHARGING_CHOICES, "any method")
    months, edges_s = problem.period.months, problem.period.month_edges_s.tolist()
    fleet = len(problem.fleet)
    retries = (
        min(fleet, max(_FEWEST_RETRIES, _RETRIED_VEHICLES // fleet)) if settings.reorder else 0
    )
    highest_kw = max(
        min(problem.site.grid_kw, problem.fleet.charger_kw.sum() + site.slots.base_kw.max()),
        site.slots.base_kw.max(),
        0,
    )
    highest_kw *= max((meter.weight.max(initial=1) for meter in site.meters), default=1)
    given_kw = peak_levels_kw(settings.peak_levels) if settings.peak_levels else None
    lowest_kw = lowest_levels_kw(site, highest_kw)

    levels: list[LevelTried] = []
    failed_months = []
    for index, month in enumerate(months):
        next_kw = _LADDER_RATIO * lowest_kw[min(index + 1, len(months) - 1)]
        horizon = Horizon(
            site, edges_s[index], edges_s[index + 1], next_kw if given_kw is None else given_kw[-1]
        )
        tried = _Levels(horizon, retries, partial(_report, progress, month, index, len(months)))
        if given_kw is not None:
            tried.run(given_kw, hopeless_below_kw=lowest_kw[index])
        elif site.meters:
            _coarse_to_fine(tried, lowest_kw[index], highest_kw)
            corners_kw = _corners_kw(site, highest_kw)
            tried.run(
                level_kw for level_kw in corners_kw if lowest_kw[index] < level_kw <= highest_kw
            )
        else:
            tried.run([highest_kw])

        best = tried.best
        if np.isinf(best.shortfall_kwh):
            failed_months.append(month)
            top = tried.attempts[max(tried.attempts)]
            efforts = in_parallel(
                partial(horizon.attempt, top.level_kw, -1), [horizon.order, top.order]
            )
            best = min(efforts, key=lambda attempt: (attempt.shortfall_kwh, attempt.score))
        horizon.settle(best)
        levels += [
            LevelTried(
                month,
                level_kw,
                None if np.isinf(attempt.cost) else attempt.cost,
                level_kw == best.level_kw,
            )
            for level_kw, attempt in sorted(tried.attempts.items())
        ]

    notices = []
    if failed_months:
        notices.append(
            f"SeqDP found no peak level at which every vehicle gets what it needs in {listed(failed_months)}. "
            "This is its best effort at the highest level."
        )
    used = features(problem)
    if rules := [rule for feature, rule in _APPROXIMATED.items() if feature in used]:
        notices.append(
            f"SeqDP plans with one peak level per month, which only approximates {' and '.join(rules)}."
        )
    stop, start_s, end_s, power_kw = (
        np.concatenate(column) for column in zip(*site.rows, strict=True)
    )
    schedule = Schedule.from_pieces(problem.stops, stop, start_s, end_s, power_kw)
    return Draft(schedule, "seqdp", tuple(notices), levels=tuple(levels))


def _corners_kw(site: Shared, highest_kw: float) -> list[float]:
    """The levels at which a peak's price changes, and past a falling tier the highest one."""
    corners_kw = []
    for meter in site.meters:
        corners_kw += [step.from_kw - STEP_MARGIN_KW for step in meter.charge.steps[1:]]
        corners_kw += [tier.from_kw for tier in meter.charge.tiers]
        if meter.tiers_fall:
            corners_kw.append(highest_kw)
    return corners_kw


def _report(progress: Progress, month: str, index: int, months: int, levels: int) -> None:
    progress(f"SeqDP is trying peak levels for {month}", (index + levels / (levels + 12)) / months)


class _Levels:
    """The levels tried in one month."""

    def __init__(self, horizon: Horizon, retries: int, report: "partial[None]") -> None:
        self._horizon, self._retries, self._report = horizon, retries, report
        self.attempts: dict[float, Attempt] = {}

    @property
    def best(self) -> Attempt:
        return min(
            self.attempts.values(), key=lambda attempt: (round(attempt.score, 9), attempt.level_kw)
        )

    def run(self, levels_kw: Iterable[float], hopeless_below_kw: float = 0) -> None:
        new_kw = sorted({float(level_kw) for level_kw in levels_kw} - self.attempts.keys())
        for level_kw in new_kw:
            self.attempts[level_kw] = Attempt(level_kw, np.inf, np.inf, np.inf, self._horizon.order)
        new_kw = [level_kw for level_kw in new_kw if level_kw >= hopeless_below_kw]
        for first in range(0, len(new_kw), 16):
            self._report(len(self.attempts) - len(new_kw) + first)
            for attempt in in_parallel(
                partial(self._horizon.attempt, retries=self._retries), new_kw[first : first + 16]
            ):
                self.attempts[attempt.level_kw] = attempt


def _coarse_to_fine(tried: _Levels, lowest_kw: float, highest_kw: float) -> None:
    """Extend a ladder of levels until the best has a worse one on both sides, then halve the steps around it.

    The ladder starts well above the lower bound, since a level that fails uses up all its retries.
    """
    lowest_kw = max(lowest_kw, highest_kw / 500)
    tried.run(np.minimum(lowest_kw * _LADDER_RATIO ** np.arange(2, 6), highest_kw))
    while True:
        best, bottom_kw, top_kw = tried.best, min(tried.attempts), max(tried.attempts)
        if top_kw < highest_kw and (best.level_kw == top_kw or np.isinf(best.score)):
            tried.run(np.minimum(top_kw * _LADDER_RATIO ** np.arange(1, 3), highest_kw))
        elif bottom_kw > lowest_kw and best.level_kw == bottom_kw and np.isfinite(best.score):
            tried.run([max(bottom_kw / _LADDER_RATIO, lowest_kw)])
        else:
            break
    if best.level_kw == lowest_kw:
        tried.run([0])
    for _ in range(_REFINEMENTS if np.isfinite(best.score) else 0):
        best, known_kw = tried.best, sorted(tried.attempts)
        place = known_kw.index(best.level_kw)
        near = [tried.attempts[level_kw] for level_kw in known_kw[max(place - 1, 0) : place + 2]]
        tried.run(
            (best.level_kw + a.level_kw) / 2
            for a in near
            if a.score - best.score > _CLOSE_ENOUGH * abs(best.cost)
        )
