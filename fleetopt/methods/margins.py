"""Plan with margins. Trips come first, then the margins, then the cost.

Mostly all margins can be kept, and they are simply planned as rules. Where the grid connection is
too small for that, the general LP finds the least missing margin. SeqDP, and a depot that is too
large for that LP, give up margins step by step around the days that fall short.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fleetopt.common import limits
from fleetopt.common.arrays import Floats
from fleetopt.common.notices import Notice
from fleetopt.common.progress import Progress
from fleetopt.methods.draft import TIME_IS_UP, Draft, Planner
from fleetopt.methods.priced import Priced
from fleetopt.methods.slots import Slots
from fleetopt.model.check import replay
from fleetopt.model.problem import Problem
from fleetopt.model.shortfall import avoidable_kwh
from fleetopt.model.stops import Stops
from fleetopt.settings.settings import Settings

# Each step gives up this share of the margins, on a day that falls short and so many days before.
_STEP_SHARE = 0.25
_DAYS_BEFORE = (0, 1, 2, 4, 8, 16, 32)


def with_margins(
    planner: Planner, problem: Problem, settings: Settings, progress: Progress
) -> Draft:
    """The planner's draft, with no more shortfall than it has without margins."""
    if problem.margin_stops is None:
        return planner(problem, settings, progress)
    strict = problem.with_margins_as_rules()
    draft = planner(strict, settings, progress)
    lacking_kwh = avoidable_kwh(strict, replay(strict, draft.schedule).shortfall_kwh)
    if not lacking_kwh.any():
        return draft

    bare = planner(problem.without_margins(), settings, progress)
    bare_plan = Priced.of(problem, bare.schedule)
    for candidate in _compromises(planner, problem, settings, progress, lacking_kwh):
        if Priced.of(problem, candidate.schedule).is_as_good_as(bare_plan):
            # Only the plan without margins shows where the connection is too small for the trips.
            return replace(candidate, slots=bare.slots)
    return replace(bare, lower_bound=None)


def _compromises(
    planner: Planner,
    problem: Problem,
    settings: Settings,
    progress: Progress,
    lacking_kwh: Floats,
) -> Iterator[Draft]:
    """Plans that keep less and less of the margins."""
    stops = problem.stops
    wished = problem.with_margins_as_rules().stops
    notices: tuple[Notice, ...] = ()
    arc_count = Slots.of(problem, problem.priced_meters).arc_count
    if settings.method == "lp" and arc_count <= limits.CHARGING_CHOICES_MARGINS:
        draft = _weighed(planner, problem, settings, progress, np.zeros(len(stops)))
        shortfall_kwh = replay(problem, draft.schedule).shortfall_kwh
        if (
            avoidable_kwh(problem, shortfall_kwh).any()
            and (wished.floor_kwh > stops.floor_kwh).any()
        ):
            # The LP can pass energy from elsewhere off as margin, by adding it early. So each
            # shortfall is fixed on the trip that really has it, which may not be the best choice.
            draft = _weighed(planner, problem, settings, progress, shortfall_kwh)
            draft = replace(draft, lower_bound=None)
        # A plan that the time limit cut short may have ignored the margins.
        if TIME_IS_UP in draft.notices:
            notices = (TIME_IS_UP,)
        else:
            yield draft

    day = problem.period.day_at(stops.end_s - 1)
    share = np.ones(len(stops))
    for days_before in _DAYS_BEFORE:
        short_days = np.unique(day[lacking_kwh > 0])
        gives_way = np.isin(day, short_days[:, None] - np.arange(days_before + 1))
        share = np.maximum(share - _STEP_SHARE * gives_way, 0)
        eased = problem.held_to(_between(stops, wished, share))
        draft = planner(eased, settings, progress)
        yield replace(
            draft, lower_bound=None, notices=tuple(dict.fromkeys(draft.notices + notices))
        )
        lacking_kwh = avoidable_kwh(eased, replay(eased, draft.schedule).shortfall_kwh)


def _weighed(
    planner: Planner,
    problem: Problem,
    settings: Settings,
    progress: Progress,
    shortfall_kwh: Floats,
) -> Draft:
    """The general LP's plan with the least missing margin, with this shortfall fixed."""
    wishes = _as_wishes(problem, shortfall_kwh)
    return planner(wishes, settings, progress).in_stops(wishes.stops, problem.stops)


def _between(stops: Stops, wished: Stops, share: Floats) -> Stops:
    """The stops with a share of their margins."""
    early_s = np.round(share * (stops.end_s - wished.end_s)).astype(np.int64)
    floor_kwh = stops.floor_kwh + share * (wished.floor_kwh - stops.floor_kwh)
    return replace(stops, end_s=stops.end_s - early_s, floor_kwh=floor_kwh)


def _as_wishes(problem: Problem, shortfall_kwh: Floats) -> Problem:
    """The problem for the LP that weighs margins.

    Each time margin becomes a stop of its own, after the rest of its stop and with no trip between.
    A trip with a shortfall is made that much shorter, and ends on its floor.
    """
    stops = problem.stops
    wished = problem.with_margins_as_rules().stops
    use_kwh = stops.use_kwh - shortfall_kwh
    ceiling_kwh = np.where(shortfall_kwh > 0, stops.floor_kwh + use_kwh, stops.ceiling_kwh)
    stops = replace(stops, use_kwh=use_kwh, ceiling_kwh=ceiling_kwh)

    has_late_part = (wished.end_s < stops.end_s) & (stops.charger_kw > 0)
    whole = np.repeat(np.arange(len(stops)), 1 + has_late_part)
    is_late = np.diff(whole, prepend=-1) == 0
    is_early = np.roll(is_late, -1)
    parts = stops.take(whole)
    parts = replace(
        parts,
        start_s=np.where(is_late, wished.end_s[whole], parts.start_s),
        end_s=np.where(is_early, wished.end_s[whole], parts.end_s),
        use_kwh=np.where(is_early, 0, parts.use_kwh),
        floor_kwh=np.where(is_early, 0, parts.floor_kwh),
    )
    wished_parts = replace(
        parts,
        end_s=np.where(is_late, parts.start_s, parts.end_s),
        floor_kwh=np.where(is_early, 0, wished.floor_kwh[whole]),
    )
    return replace(problem, stops=parts, margin_stops=wished_parts)
