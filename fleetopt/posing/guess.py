"""Trips as they look at some time: those that are known, and then a guess from them."""

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Ints, index_then_time, ranges
from fleetopt.model.log import Log
from fleetopt.model.period import Period
from fleetopt.model.problem import Problem
from fleetopt.posing.forecast import is_weekend
from fleetopt.posing.period_edges import with_trips
from fleetopt.settings.settings import Settings

_WEEK_DAYS = 7


def with_trips_guessed(problem: Problem, known_until_s: int, settings: Settings) -> Problem:
    """The problem with the trips that depart before an instant, and the last week's again after."""
    if known_until_s >= problem.period.close_s:
        return problem
    known = problem.log.take(problem.log.start_s < known_until_s)
    return with_trips(problem, _continued(known, known_until_s, problem.period), settings)


def _continued(known: Log, from_s: int, period: Period) -> Log:
    """These trips, and on each later day those of the known day that is most like it."""
    edges_s = period.day_edges_s
    known_days = int(np.searchsorted(edges_s, from_s, side="right")) - 1
    day = np.arange(known_days, period.days)
    like_day = np.array([_most_like(each, known_days, period) for each in day.tolist()])

    by_time = np.argsort(known.start_s, kind="stable")
    first_row = np.searchsorted(known.start_s[by_time], edges_s)
    which, place = ranges(first_row[like_day], first_row[like_day + 1])
    later_s = (edges_s[day] - edges_s[like_day])[which]
    row = np.append(np.arange(len(known)), by_time[place])
    later_s = np.append(np.zeros(len(known), dtype=np.int64), later_s)
    start_s = known.start_s[row] + later_s
    end_s = known.end_s[row] + later_s

    is_possible = (later_s == 0) | ((start_s >= from_s) & (end_s <= period.close_s))
    order = np.lexsort((start_s, known.vehicle[row]))
    order = order[is_possible[order]]
    order = order[~_overlaps(known.vehicle[row[order]], start_s[order], end_s[order])]
    return known.take(row[order], start_s=start_s[order], end_s=end_s[order])


def _most_like(day: int, known_days: int, period: Period) -> int:
    """The latest known day of the same weekday, or else of the same kind, or else of all."""
    known = np.arange(known_days)
    first_wall_s = (period.first_day - clock.EPOCH).days * clock.DAY_S
    weekend = is_weekend(first_wall_s + clock.DAY_S * np.append(known, day))
    same_weekday = (day - known) % _WEEK_DAYS == 0
    return int(np.lexsort((known, weekend[:-1] == weekend[-1], same_weekday))[-1])


def _overlaps(vehicle: Ints, start_s: Ints, end_s: Ints) -> Bools:
    """Which trips, in order, begin before an earlier one of the same vehicle has ended."""
    busy_until = np.maximum.accumulate(index_then_time(vehicle, end_s))
    return np.append(False, index_then_time(vehicle, start_s)[1:] < busy_until[:-1])[: len(vehicle)]
