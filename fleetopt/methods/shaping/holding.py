"""The problem in which a schedule is rearranged, so that it loses nothing that it has."""

from dataclasses import replace

import numpy as np

from fleetopt.model.check import Replay, replay
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.stops import Stops


def holding(problem: Problem, schedule: Schedule) -> Problem:
    """The problem whose rules are a schedule's margins and its charging on the route."""
    if not problem.has_margins and not problem.stops.has_away_chargers:
        return problem
    replayed = replay(problem, schedule, minimum=False)
    if problem.margin_stops is not None:
        problem = problem.held_to(_with_kept_margins(problem.stops, problem.margin_stops, replayed))
    return problem.with_away_settled(replayed.away_kwh)


def _with_kept_margins(stops: Stops, wished: Stops, replayed: Replay) -> Stops:
    left_kwh = np.maximum(replayed.departure_kwh - stops.use_kwh, stops.floor_kwh)
    is_late = wished.end_s < stops.end_s
    charges_late = is_late & (np.bincount(replayed.row_stop, minlength=len(stops)) > 0)
    # A late part can take no more if it begins no emptier and ends no fuller.
    floor_kwh = np.where(
        np.roll(charges_late, -1), left_kwh, np.minimum(wished.floor_kwh, left_kwh)
    )
    ceiling_kwh = np.where(charges_late, replayed.departure_kwh, stops.ceiling_kwh)
    charger_kw = np.where(is_late & ~charges_late, 0, stops.charger_kw)
    return replace(stops, floor_kwh=floor_kwh, ceiling_kwh=ceiling_kwh, charger_kw=charger_kw)
