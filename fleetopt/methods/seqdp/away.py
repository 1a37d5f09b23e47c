"""SeqDP beside chargers on the route, which the paper's method does not know."""

from dataclasses import replace

from fleetopt.common.notices import caution
from fleetopt.common.progress import Progress
from fleetopt.methods.draft import Draft
from fleetopt.methods.priced import Priced
from fleetopt.methods.seqdp.search import seqdp
from fleetopt.model.away import least_and_most_away_kwh
from fleetopt.model.problem import Problem
from fleetopt.settings.settings import Settings

# How far each try lies on the way from the least charging on the route to the most.
_SHARES = (0.0, 0.5, 1.0)
_APPROXIMATED = caution(
    "seqdp_approximates_away_charging",
    "SeqDP plans the depot for the least, the most and a middling use of the chargers on the "
    "route, and keeps the best of the three.",
)


def seqdp_with_away_charging(problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """SeqDP's plan. The charging on the route, if there is any, is settled before each try."""
    if not problem.stops.has_away_chargers:
        return seqdp(problem, settings, progress)
    least_kwh, most_kwh = least_and_most_away_kwh(problem.stops)
    best = None
    for share in _SHARES:
        settled = problem.with_away_settled(least_kwh + share * (most_kwh - least_kwh))
        draft = seqdp(settled, settings, progress)
        plan = Priced.of(problem, draft.schedule)
        if best is None or not best.is_as_good_as(plan):
            best = plan
            best_draft = draft
    return replace(best_draft, notices=(*best_draft.notices, _APPROXIMATED))
