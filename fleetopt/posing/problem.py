"""The problem that settings make of a depot's data.

The steps are: find the period's trips, build the fleet and perhaps resize it, find the
stops and their margins, then price the energy and describe the site. Each step adds to one list of
notices, so their order is the order in which a reader sees them.
"""

from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from fleetopt.common import clock, limits
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import count, quoted
from fleetopt.model.depot import Depot, with_battery_estimates
from fleetopt.model.log import Log
from fleetopt.model.period import Period, closing_midnight_s, with_tail
from fleetopt.model.problem import Problem
from fleetopt.model.start import Start
from fleetopt.posing import now
from fleetopt.posing.chargers import build_cabinets, build_pool, on_cabinets, with_preconditioning
from fleetopt.posing.fleet import build_fleet
from fleetopt.posing.growth import resized, with_consumption
from fleetopt.posing.margins import with_margins
from fleetopt.posing.period_edges import Originals
from fleetopt.posing.pricing import electricity_price, tariff_in_force
from fleetopt.posing.site import build_site, site_battery, with_feed_in
from fleetopt.posing.stops import between_trips, while_plugged_in
from fleetopt.posing.work import work_in_period
from fleetopt.settings.questions import all_at_once
from fleetopt.settings.settings import Settings

# A row that lasts this long, or lies this far from the next, likely has a wrong date.
_STRAY_DAYS = 100


def build_problem(depot: Depot, settings: Settings) -> Problem:
    """The problem that these settings make of a depot's data.

    Raises:
        InputError: A setting cannot be used. If several are missing, it names them all.
    """
    try:
        return _problem(depot, settings)
    except Question as question:
        raise all_at_once(question, [partial(_problem, depot)], settings) from None


def _problem(depot: Depot, settings: Settings) -> Problem:
    notices = list(depot.notices)
    now_s = now.now_of(depot, settings)
    if now_s is not None:
        settings = now.with_days_around(depot, settings, now_s)
        work = now.work_around(depot, settings, notices)
    else:
        work = work_in_period(depot, settings, notices)
    log = work.log
    first, last = work.days
    if settings.consumption_factor != 1:
        log = with_consumption(log, settings.consumption_factor)
        notices.append(
            remark(
                "consumption_scaled",
                f"Every {log.noun}'s energy is multiplied by {settings.consumption_factor:g}.",
            )
        )
    try:
        fleet = build_fleet(log, work.vehicles, settings, notices)
    except Question as question:
        estimates_kwh = {} if settings.estimate_batteries else depot.battery_estimates_kwh
        raise with_battery_estimates(question, estimates_kwh, depot.doubted_batteries) from None
    logged = log
    if settings.fleet_size and settings.fleet_size != len(fleet):
        close_s = max(closing_midnight_s(last, depot.timezone), int(log.start_s.max()) + 1)
        log, fleet = resized(log, fleet, settings.fleet_size, close_s, settings.seed)
        notices.append(_resized_notice(logged, log))
    fleet = on_cabinets(fleet, settings)
    period = _period(log, first, last, depot.timezone, settings)
    start = None
    originals = Originals.of(work.whole, logged, log)
    if log.plugged_in:
        real_stops = while_plugged_in(log, fleet)
        if settings.margin_kwh or settings.margin_minutes:
            notices.append(
                caution(
                    "margins_not_used", "The planning margins do not apply to charging records."
                )
            )
    else:
        if now_s is None:
            start_kwh = fleet.soc_start_pct * (fleet.battery_kwh / 100)
            start = Start(originals.present_from_s(period, notices), start_kwh)
        else:
            back_s = originals.present_from_s(period, [])
            log, start = now.start_at(now_s, log, fleet, depot, settings, notices)
            start = replace(start, present_from_s=np.maximum(start.present_from_s, back_s))
        real_stops = between_trips(log, fleet, start, period.end_s, settings.min_stop_minutes)
    real_stops, preconditioning = with_preconditioning(real_stops, fleet, start, settings)
    margin_stops = None if log.plugged_in else with_margins(real_stops, settings, notices)
    cabinets = build_cabinets(fleet, preconditioning, period, settings, notices)

    tariff = tariff_in_force(depot.tariff, period, settings, notices)
    seen = depot if now_s is None else now.with_forecasts(depot, period, now_s, notices)
    price_per_kwh, currency = electricity_price(seen, tariff, period, settings, notices)
    site = build_site(seen, period, preconditioning, settings, notices)
    problem = Problem(
        period=period,
        fleet=fleet,
        log=log,
        stops=real_stops,
        start=start,
        margin_stops=margin_stops,
        next_trips=originals.next_trips(period, log.names, settings.consumption_factor),
        price_per_kwh=price_per_kwh,
        site=site,
        tariff=tariff,
        currency=currency,
        notices=tuple(notices),
        sources=depot.sources,
        away_price_per_kwh=settings.away_price or 0.0,
        roster=work.roster,
        cabinets=cabinets,
        pool=build_pool(period, settings),
        storage=site_battery(settings),
    )
    problem = with_feed_in(problem, settings)
    return problem if now_s is None else now.with_the_past(problem, depot, settings, now_s)


def _resized_notice(logged: Log, planned: Log) -> Notice:
    had = len(logged.names)
    has = len(planned.names)
    opening = f"The period has {count(had, 'vehicle')}."
    if has < had:
        return remark("fleet_reduced", f"{opening} The plan is for their first {has:,}.")
    copy_kwh = planned.energy_kwh[planned.vehicle >= had].sum() / (has - had)
    logged_kwh = logged.energy_kwh.sum() / had
    return caution(
        "fleet_grown",
        f"{opening} The plan is for them and synthetic copies, in all {has:,}. On average a copy "
        f"uses {copy_kwh:,.1f} kWh, and a logged vehicle {logged_kwh:,.1f}.",
    )


def _period(log: Log, first: date, last: date, timezone: str, settings: Settings) -> Period:
    period = with_tail(timezone, first, last, int(log.end_s.max()), settings.tail_hours)
    if (period.end_s - period.start_s) / clock.DAY_S > limits.PERIOD_DAYS:
        raise InputError(
            f"The plan would run from {first} to {clock.shown(period.end_s, timezone)}; the limit "
            f"is {limits.PERIOD_DAYS:,} days. {_stray_row(log, timezone)}Set `from_day` and "
            "`to_day` to plan a part.",
            setting="from_day",
        )
    return period


def _stray_row(log: Log, timezone: str) -> str:
    """A sentence on the row that makes a log so long, if there is one, with a space after it."""
    order = np.argsort(log.start_s)
    pause_s = np.diff(log.start_s[order], append=log.start_s.max())
    length_s = log.end_s - log.start_s
    if max(pause_s.max(), length_s.max()) < _STRAY_DAYS * clock.DAY_S:
        return ""
    if length_s.max() > pause_s.max():
        row = length_s.argmax()
        fault = f"lasts {length_s.max() // clock.DAY_S:,} days"
    else:
        before = int(pause_s.argmax())
        row = order[before if before < len(log) / 2 else before + 1]
        fault = f"lies {pause_s.max() // clock.DAY_S:,} days from most others"
    vehicle = quoted(log.names[log.vehicle[row]])
    start = clock.shown(log.start_s[row], timezone)
    return f"The {log.noun} of {vehicle} at {start} {fault}: check its dates. "
