"""Live through a period: plan each day on the prices that are out, and follow that until the next.

Every plan looks to the end of the period. A shorter view would weigh a whole month's peak charge
against a few days' savings, and run the batteries down at its end.
"""

from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import pairwise

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Floats, merged, run_starts
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution
from fleetopt.common.progress import Progress, quietly
from fleetopt.common.wording import count
from fleetopt.methods.draft import TIME_IS_UP, Draft
from fleetopt.methods.running import checked
from fleetopt.model.check import replay
from fleetopt.model.depot import Depot
from fleetopt.model.period import closing_midnight_s
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.schedule import Schedule
from fleetopt.model.steps import Steps
from fleetopt.model.stops import Stops
from fleetopt.planning import solve
from fleetopt.posing.forecast import with_forecast
from fleetopt.posing.guess import with_trips_guessed
from fleetopt.posing.now import require_whole_days
from fleetopt.posing.pricing import electricity_price
from fleetopt.posing.problem import build_problem
from fleetopt.posing.site import with_feed_in
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import minute_of_day


def backtest(depot: Depot, settings: Settings, progress: Progress) -> Result:
    """What was really charged, as a checked plan with the cost that hindsight would have had."""
    require_whole_days(settings, "A backtest")
    problem = build_problem(depot, settings)
    if error := refusal(problem, settings):
        raise error
    hindsight = solve(problem, settings, advise=False)
    planner = partial(_day_by_day, depot)
    cure = ""
    if settings.trips_known_days is not None:
        cure = "The trips may have been guessed wrong. Raise `trips_known_days` or `margin_kwh`."
    lived = solve(problem, settings, progress, advise=False, planner=planner, planners_cure=cure)
    return replace(lived, hindsight_cost=hindsight.total_cost)


def refusal(problem: Problem, settings: Settings) -> InputError | None:
    """Why this cannot be backtested, if it cannot."""
    refused = {
        "method": settings.method != "lp" and "it follows the optimal plan",
        "storage_kwh": problem.storage and "it cannot carry a site battery from day to day",
        "chargers": problem.pool and "it cannot carry a plug plan from day to day",
        "trips_known_days": settings.trips_known_days is not None
        and problem.log.plugged_in
        and "charging records have no trips to guess",
    }
    for name, reason in refused.items():
        if reason:
            return InputError(f"Leave `{name}` out of a backtest: {reason}.", setting=name)
    return None


def _day_by_day(depot: Depot, problem: Problem, settings: Settings, progress: Progress) -> Draft:
    period = problem.period
    stops = problem.stops
    minutes = [minute_of_day(settings.prices_known_at)]
    if settings.trips_known_days == 0:
        minutes.append(0)  # Each day's trips become known as it begins.
    times_s = merged(period.daily_s(minutes), np.array([period.start_s, period.end_s])).tolist()
    # Turning solar power down follows the prices, so that is posed anew for each plan.
    unpriced = replace(problem, feed_in_per_kwh=None, site=replace(problem.site, feed_in_kw=None))
    none = np.zeros(0, dtype=np.int64)
    done = Schedule(none, none, none, np.zeros(0))
    away_kwh = np.zeros(len(stops))
    notices = {_still_known(settings): None}
    solver = ""
    for index, (now_s, next_s) in enumerate(pairwise(times_s)):
        progress(
            f"Planning day by day: {clock.shown(now_s, period.timezone)}", index / len(times_s)
        )
        seen = _with_trips_known_at(now_s, next_s, unpriced, settings)
        drawn_kwh = away_kwh[stops.at(seen.stops.vehicle, seen.stops.start_s)]
        left = _what_is_left(seen, done, drawn_kwh * (seen.stops.start_s < now_s), now_s)
        plan, _ = checked(_as_priced_at(now_s, depot, left, settings), settings, quietly)
        done = _followed(stops, done, plan.schedule, next_s)
        is_begun = left.stops.start_s < next_s
        stop = stops.at(left.stops.vehicle, left.stops.start_s)
        away_kwh += np.bincount(stop, plan.replay.away_kwh * is_begun, len(away_kwh))
        away_kwh = np.minimum(away_kwh, stops.most_away_kwh)
        solver = solver or plan.solver
        if TIME_IS_UP in plan.notices:
            notices[TIME_IS_UP] = None
    return Draft(done, solver, tuple(notices), away_kwh=away_kwh)


def _still_known(settings: Settings) -> Notice:
    trips = "every trip"
    if (days := settings.trips_known_days) is not None:
        trips = f"the trips of today and the next {count(days, 'day')}" if days else "today's trips"
    text = (
        f"The backtest does not know the prices ahead, but it knows {trips}, and any base load and "
        "solar power. Late arrivals and a higher consumption are for the stress test."
    )
    return caution("backtest_knows_trips", text)


def _with_trips_known_at(now_s: int, next_s: int, problem: Problem, settings: Settings) -> Problem:
    """The problem as it looks to a plan that is followed from one instant to another."""
    if settings.trips_known_days is None:
        return problem
    timezone = problem.period.timezone
    last_known = clock.local(now_s, timezone).date() + timedelta(days=settings.trips_known_days)
    known_s = closing_midnight_s(last_known, timezone)
    if settings.precondition_kw:
        # A departure is known by the time that the vehicle begins to heat for it.
        known_s = max(known_s, next_s + round(60 * settings.precondition_minutes))
    return with_trips_guessed(problem, known_s, settings)


def _as_priced_at(now_s: int, depot: Depot, problem: Problem, settings: Settings) -> Problem:
    """The problem with the prices that are out at that time, and a forecast for the rest."""
    period = problem.period
    if depot.prices is not None:
        now = clock.local(now_s, period.timezone)
        knows_tomorrow = 60 * now.hour + now.minute >= minute_of_day(settings.prices_known_at)
        known_s = closing_midnight_s(now.date() + timedelta(days=knows_tomorrow), period.timezone)
        seen = with_forecast(depot.prices, known_s, period.end_s, period.timezone)
        seeing = replace(depot, prices=seen)
        price, _ = electricity_price(seeing, problem.tariff, period, settings, [])
        problem = replace(problem, price_per_kwh=price)
    return with_feed_in(problem, settings)


def _what_is_left(problem: Problem, done: Schedule, away_kwh: Floats, now_s: int) -> Problem:
    """The stops from now on. What has been charged becomes base load, so its peak is paid for.

    A stop on the route is settled as a whole by the plan under which it begins.
    """
    at_depot = np.flatnonzero(problem.stops.most_away_kwh == 0)
    parted, whole = problem.cut(at_depot, np.full(len(at_depot), now_s))
    parts = parted.stops
    held_kwh = replay(parted, done, away_kwh[whole]).arrival_kwh
    is_past = parts.start_s < now_s
    kept = np.flatnonzero(~is_past | parts.is_last)
    is_first = run_starts(parts.vehicle[kept])
    initial_kwh = held_kwh[kept][is_first][np.cumsum(is_first) - 1]

    def from_now(stops: Stops) -> Stops:
        """A vehicle whose last charging record has ended keeps that stop, with nothing to do."""
        left = stops.take(kept)
        return replace(
            left,
            initial_kwh=initial_kwh,
            charger_kw=np.where(is_past[kept], 0, left.charger_kw),
            floor_kwh=np.where(is_past[kept], 0, left.floor_kwh),
        )

    base_kw = problem.site.base_kw + _as_metered(problem, done)
    return replace(
        parted,
        stops=from_now(parts),
        margin_stops=None if parted.margin_stops is None else from_now(parted.margin_stops),
        site=replace(problem.site, base_kw=base_kw),
    )


def _as_metered(problem: Problem, done: Schedule) -> Steps:
    """The fleet's power so far, in no more steps than the bill can tell apart."""
    power_kw = done.fleet_kw(problem.period)
    meters = problem.priced_meters
    if len(done) and not any(meter.instantaneous for meter in meters):
        edges_s = merged(
            problem.import_per_kwh.edges_s,
            problem.site.base_kw.edges_s,
            problem.period.month_edges_s,
            done.end_s.max(keepdims=True),
            *(meter.edges_s for meter in meters),
        )
        power_kw = Steps(edges_s, power_kw.means(edges_s))
    return Steps(power_kw.edges_s, np.maximum(power_kw.values, 0)).compact()


def _followed(stops: Stops, done: Schedule, plan: Schedule, until_s: int) -> Schedule:
    """What has been charged, once the plan has been followed up to an instant.

    A stop that was guessed to be longer may turn out too short to charge in.
    """
    vehicle = np.append(done.vehicle, plan.vehicle)
    start_s = np.append(done.start_s, plan.start_s)
    end_s = np.append(done.end_s, np.minimum(plan.end_s, until_s))
    power_kw = np.append(done.power_kw, plan.power_kw)
    stop = stops.at(vehicle, start_s)
    power_kw = np.where(stops.charger_kw[stop] > 0, power_kw, 0)
    return Schedule.from_pieces(stops, stop, start_s, end_s, power_kw)
