"""The stretches of all the data that a connection has to be large enough for."""

from dataclasses import replace
from datetime import date

from fleetopt.advice.connection import flattest_kw
from fleetopt.analysis.workers import Failure, Workers
from fleetopt.common.notices import Notice, caution
from fleetopt.common.progress import quietly
from fleetopt.model.depot import Depot
from fleetopt.model.period import Period
from fleetopt.model.problem import Problem
from fleetopt.model.timetable import DAY, WEEK, Days
from fleetopt.posing.problem import build_problem
from fleetopt.settings.settings import Settings


def hardest_first(
    depot: Depot, settings: Settings, problem: Problem, workers: Workers, notices: list[Notice]
) -> list[Problem]:
    """The problem, and one for each other stretch, by the connection that they need at least."""
    period = problem.period
    first, last = (None if depot.repeats else depot.own_days) or (date.min, date.max)
    others = [
        _over(days, depot, settings, problem)
        for days in _stretches(replace(depot, prices=None) if depot.own_days else depot, period)
        if max(days[0], first) < period.first_day or min(days[1], last) > period.last_day
    ]
    needs = [(flattest_kw(problem, quietly), problem)]
    outcomes = workers.map("Looking for the hardest month", _need, others)
    for (_, own), outcome in zip(others, outcomes, strict=True):
        if isinstance(outcome, Failure):
            text = f"The size does not cover {own.from_day} to {own.to_day}: {outcome.message}"
            notices.append(caution("stretch_left_out", text))
        else:
            needs.append(outcome)
    return [each for _, each in sorted(needs, key=lambda need: -need[0])]


def _stretches(depot: Depot, period: Period) -> list[Days]:
    """Each month, unless the same work recurs in all of them under the same conditions."""
    is_recurring = depot.timetable or depot.repeats
    if not is_recurring or depot.temperatures or depot.base_load or depot.solar:
        return [depot.days_of(month) for month in depot.trips_per_month()]
    if depot.timetable and depot.timetable.dates:
        return [depot.timetable.busiest_week(*depot.timetable.dates)]
    # Such work has every weekday, and the period may lack the hardest.
    return [(period.first_day, period.first_day + WEEK - DAY)]


def _over(days: Days, depot: Depot, settings: Settings, problem: Problem) -> tuple[Depot, Settings]:
    """The depot and its settings for other days. Prices do not size it, so any will do there."""
    settings = settings.changed(month=None, from_day=days[0], to_day=days[1])
    priced = depot.priced_days
    if depot.prices is None or (priced and priced[0] <= days[0] and days[1] < priced[1]):
        return depot, settings
    flat = settings.changed(flat_price=float(problem.price_per_kwh.values.mean()))
    return replace(depot, prices=None), flat


def _need(depot: Depot, settings: Settings) -> tuple[float, Problem]:
    problem = build_problem(depot, settings)
    return flattest_kw(problem, quietly), problem
