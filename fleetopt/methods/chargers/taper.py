"""The taper as parts of stops, each with a ceiling and the power that the taper allows there.

Any plan for such parts keeps the taper. They are chosen to hold a path of each battery that keeps
it too, makes every trip, and otherwise follows an earlier plan as closely as it can. That is
first the plan without taper. If the result is too dear and the depot is small, it is the general
LP's, with the taper as constraints on short steps.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fleetopt.common import limits
from fleetopt.common.arrays import Bools, Floats, Ints, ranges, run_starts
from fleetopt.common.compiled import kernel
from fleetopt.methods.draft import TIME_IS_UP, Draft
from fleetopt.methods.priced import Priced
from fleetopt.model.away import leaving_room_kwh
from fleetopt.model.check import replay
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.shortfall import unavoidable_kwh
from fleetopt.model.stops import FINEST_STEP_S, Stops

Plan = Callable[[Problem], Draft]
# A path's power changes this often, and more often where a trip needs that. Each divides the last.
_STEPS_S = (900, 300, FINEST_STEP_S)
# A plan that is within this share of the cost without taper is not worth the general LP.
_CLOSE_ENOUGH = 0.003
# Further rounds hardly lower the cost, so they are made only for a plan that falls short.
_MOST_ROUNDS = 8
_ROUNDS_IN_VAIN = 2
_NOTHING_KWH = 1e-9


def without_taper(problem: Problem) -> Problem:
    """The relaxed problem, whose trips take no more than the taper lets any plan give them."""
    stops = problem.stops
    if not stops.have_taper:
        return problem
    use_kwh = stops.use_kwh - unavoidable_kwh(problem)
    return replace(problem, stops=replace(stops.without_taper(), use_kwh=use_kwh))


@dataclass(frozen=True, eq=False)
class _Found:
    """Parts, their plan, and that plan as the relaxed problem sees it."""

    parts: Problem
    draft: Draft
    priced: Priced


def under_taper(
    plan: Plan, exactly: Plan | None, problem: Problem, first: Draft
) -> tuple[Problem, Draft]:
    """The best parts that were found, and their plan.

    Args:
        exactly: Plans with the taper as constraints of the general LP, if that may be used.
        first: A plan `without_taper`.
    """
    relaxed = without_taper(problem)
    ideal = Priced.of(relaxed, first.schedule)
    steps, whole = _in_steps(problem)

    def around(
        earlier: Problem, draft: Draft, is_early: bool = True, is_optimal: bool = False
    ) -> _Found:
        path_steps = steps.stops
        if is_optimal:
            path_steps = _less_the_shortfall(path_steps, earlier, draft.schedule)
        away_kwh = np.zeros(len(problem.stops))
        if problem.stops.has_away_chargers:
            stop = problem.stops.at(earlier.stops.vehicle, earlier.stops.start_s)
            np.add.at(away_kwh, stop, replay(earlier, draft.schedule).away_kwh)
        parts = _around(problem, path_steps, whole, draft.schedule, away_kwh, is_early)
        draft = plan(replace(parts, likely_peaks_kw=draft.peaks_kw))
        return _Found(parts, draft, Priced.of(relaxed, draft.schedule.in_stops(relaxed.stops)))

    best = around(relaxed, first, is_optimal=ideal.shortfall_kwh > 0)
    if best.priced.is_as_good_as(ideal, _CLOSE_ENOUGH * abs(ideal.bill.total_cost)):
        return best.parts, best.draft
    is_short = best.priced.delivers_less_than(ideal)
    most_steps = limits.TAPER_STEPS_WHILE_SHORT if is_short else limits.TAPER_STEPS
    if exactly and len(steps.stops) <= most_steps:
        other = around(steps, exactly(steps), is_optimal=True)
        best = best if best.priced.is_as_good_as(other.priced) else other

    in_vain = 0
    for done in range(_MOST_ROUNDS):
        can_gain = best.priced.delivers_less_than(ideal) and in_vain < _ROUNDS_IN_VAIN
        if not can_gain or TIME_IS_UP in best.draft.notices:
            break
        other = around(best.parts, best.draft, is_early=done % 2 == 1)
        in_vain = 0 if best.priced.delivers_less_than(other.priced) else in_vain + 1
        best = other if other.priced.is_as_good_as(best.priced) else best
    return best.parts, best.draft


def _in_steps(problem: Problem) -> tuple[Problem, Ints]:
    """The problem with a part for each step of a path, and the stop that each is a part of."""
    stops = problem.stops
    tapers = np.flatnonzero((stops.taper_kw_per_kwh > 0) & (stops.charger_kw > 0))
    step_s = _steps_s(stops)[tapers]
    which, tick = ranges(stops.start_s[tapers] // step_s + 1, stops.end_s[tapers] // step_s + 1)
    return problem.cut(tapers[which], tick * step_s[which])


def _less_the_shortfall(steps: Stops, earlier: Problem, optimal: Schedule) -> Stops:
    """The steps with trips that take no more than an optimal plan could give them.

    A path that made up the rest would pass the caps, and hold parts to the slow end of the taper.
    """
    stops = earlier.stops
    shortfall_kwh = replay(earlier, optimal).shortfall_kwh
    short = np.flatnonzero(shortfall_kwh)
    closing = steps.at(stops.vehicle[short], np.maximum(stops.end_s - 1, stops.start_s)[short])
    missing_kwh = np.bincount(closing, shortfall_kwh[short], len(steps))
    return replace(steps, use_kwh=steps.use_kwh - missing_kwh)


def _around(
    problem: Problem, steps: Stops, whole: Ints, earlier: Schedule, away_kwh: Floats, is_early: bool
) -> Problem:
    """The parts around an earlier plan, with room to charge earlier than it does, or later."""
    earlier_kwh = earlier.drawn_kwh(steps.vehicle, steps.start_s, steps.end_s) + away_kwh[whole]
    is_tapered = (steps.taper_kw_per_kwh > 0) & (steps.charger_kw > 0)
    taper_kw = np.where(is_tapered, steps.taper_kw, np.inf)
    kwh_per_kw = steps.hours * steps.efficiency
    most_kwh = steps.charger_kw * kwh_per_kw + steps.most_away_kwh * steps.efficiency
    level_kwh, gain_kwh = _path(
        steps.is_first, steps.initial_kwh, earlier_kwh * steps.efficiency, most_kwh, kwh_per_kw,
        taper_kw, steps.taper_kw_per_kwh, steps.ceiling_kwh, steps.use_kwh, steps.floor_kwh,
    )  # fmt: skip

    # A step's ceiling may be anything from its level up to where the taper meets its power.
    with np.errstate(divide="ignore", invalid="ignore"):
        knee_kwh = (taper_kw - steps.charger_kw) / steps.taper_kw_per_kwh
        meets_kwh = (taper_kw - gain_kwh / kwh_per_kw) / steps.taper_kw_per_kwh
    lowest_kwh = np.fmin(np.maximum(level_kwh, knee_kwh), steps.ceiling_kwh)
    highest_kwh = np.maximum(np.fmin(meets_kwh, steps.ceiling_kwh), lowest_kwh)
    opens, ceiling_kwh = _joined(run_starts(whole), lowest_kwh, highest_kwh, is_early)

    narrowed, _ = problem.cut(whole[opens], steps.start_s[opens])
    parts = narrowed.stops
    ceiling_kwh = ceiling_kwh[opens]
    allowed_kw = parts.taper_kw - parts.taper_kw_per_kwh * ceiling_kwh
    parts = replace(
        parts.without_taper(),
        charger_kw=np.minimum(parts.charger_kw, allowed_kw),
        ceiling_kwh=leaving_room_kwh(parts.is_last, 0 * ceiling_kwh, ceiling_kwh, parts.use_kwh),
    )
    return replace(narrowed, stops=parts)


def _steps_s(stops: Stops) -> Ints:
    """Per stop, the longest steps with which no trip has more shortfall than it must."""
    least_kwh = stops.charge_on_arrival(stops.charger_kw).shortfall_kwh
    step_s = np.full(len(stops), _STEPS_S[0])
    for finer_s in _STEPS_S[1:]:
        levels = stops.charge_on_arrival(stops.charger_kw, step_s)
        missed = np.flatnonzero(levels.shortfall_kwh > least_kwh + _NOTHING_KWH)
        # What a long step loses tells only until the battery is full again.
        fills = levels.arrival_kwh + levels.gain_kwh >= stops.ceiling_kwh - _NOTHING_KWH
        stretch = np.cumsum(stops.is_first | fills)
        last_missed = np.full(stretch[-1] + 1, -1)
        last_missed[stretch[missed]] = missed
        step_s[~fills & (np.arange(len(stops)) <= last_missed[stretch])] = finer_s
    return step_s


@kernel
def _path(
    is_first: Bools, initial_kwh: Floats, earlier_kwh: Floats, most_kwh: Floats,
    kwh_per_kw: Floats, taper_kw: Floats, kw_per_kwh: Floats, ceiling_kwh: Floats,
    use_kwh: Floats, floor_kwh: Floats,
) -> tuple[Floats, Floats]:  # fmt: skip
    """Per step, the content at its end and its gain. `earlier_kwh` are the earlier plan's gains."""
    steps = len(use_kwh)
    aim_kwh = np.empty(steps)
    level_kwh = 0.0
    for step in range(steps):
        level_kwh = initial_kwh[step] if is_first[step] else level_kwh
        aim_kwh[step] = level_kwh + earlier_kwh[step]
        level_kwh = max(aim_kwh[step] - use_kwh[step], floor_kwh[step])

    # Backwards: the least from which the later trips can be made.
    needed_kwh = 0.0
    for step in range(steps - 1, -1, -1):
        needed_kwh = min(max(needed_kwh, floor_kwh[step]) + use_kwh[step], ceiling_kwh[step])
        aim_kwh[step] = min(max(aim_kwh[step], needed_kwh), ceiling_kwh[step])
        allowed_kw = taper_kw[step] - kw_per_kwh[step] * needed_kwh
        if kwh_per_kw[step] > 0:
            needed_kwh -= min(most_kwh[step], allowed_kw * kwh_per_kw[step])
        needed_kwh = 0.0 if is_first[step] else needed_kwh

    end_kwh = np.empty(steps)
    gain_kwh = np.zeros(steps)
    for step in range(steps):
        level_kwh = initial_kwh[step] if is_first[step] else level_kwh
        if kwh_per_kw[step] > 0:
            allowed_kw = taper_kw[step] - kw_per_kwh[step] * level_kwh
            allowed_kwh = allowed_kw * kwh_per_kw[step] / (1 + kw_per_kwh[step] * kwh_per_kw[step])
            gain_kwh[step] = max(min(aim_kwh[step] - level_kwh, most_kwh[step], allowed_kwh), 0.0)
        end_kwh[step] = level_kwh + gain_kwh[step]
        level_kwh = max(end_kwh[step] - use_kwh[step], floor_kwh[step])
    return end_kwh, gain_kwh


@kernel
def _joined(
    opens_stop: Bools, lowest_kwh: Floats, highest_kwh: Floats, is_early: bool
) -> tuple[Bools, Floats]:
    """Join steps that can have one ceiling, each with the later ones or else with the earlier.

    Returns which steps open a part, and the ceiling of each that does.
    """
    steps = len(opens_stop)
    opens = opens_stop.copy()
    ceiling_kwh = np.empty(steps)
    low_kwh = 0.0
    high_kwh = 0.0
    first = 0
    for count in range(steps):
        step = steps - 1 - count if is_early else count
        # The step before which there would be a cut.
        edge = step + 1 if is_early else step
        low_kwh = max(low_kwh, lowest_kwh[step])
        high_kwh = min(high_kwh, highest_kwh[step])
        if count == 0 or opens_stop[edge] or low_kwh > high_kwh:
            low_kwh = lowest_kwh[step]
            high_kwh = highest_kwh[step]
            first = step
            if count:
                opens[edge] = True
        ceiling_kwh[step if is_early else first] = (low_kwh + high_kwh) / 2
    return opens, ceiling_kwh
