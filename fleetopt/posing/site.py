"""The site's prices and other load, stretched over the period."""

import math
from dataclasses import replace

import numpy as np

from fleetopt.common import clock
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import duration
from fleetopt.model.billing.calendar import Calendar, applies, changes_s
from fleetopt.model.check import POWER_TOLERANCE_KW
from fleetopt.model.depot import Depot
from fleetopt.model.period import Period, closing_midnight_s
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.series import Series
from fleetopt.model.site import Site
from fleetopt.model.steps import Steps
from fleetopt.model.storage import Storage
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import window_and_kw

OVER_THE_CAP = "base_load_over_grid"


def prices_over(depot: Depot, period: Period, settings: Settings, notices: list[Notice]) -> Steps:
    """The electricity price per kWh, from the file or the settings, in its own currency."""
    if depot.prices is not None:
        if settings.flat_price is not None:
            raise InputError(
                "Give either a price file or `flat_price`, not both.", setting="flat_price"
            )
        return _cover(depot, depot.prices, "price", period, notices)
    if settings.flat_price is None:
        how = "Give a price file, or set `flat_price`."
        raise Question("There are no prices.", how, setting="flat_price", trial=1)
    if settings.night_price is None:
        return Steps.constant(settings.flat_price, period)
    night = [Calendar(hours=(settings.night_window,))]
    edges_s = changes_s(night, period)
    is_night = applies(night, edges_s[:-1], period)
    return Steps(edges_s, np.where(is_night, settings.night_price, settings.flat_price))


def build_site(
    depot: Depot,
    period: Period,
    preconditioning: Schedule | None,
    settings: Settings,
    notices: list[Notice],
) -> Site:
    """The site with its grid connection, and its base load less its solar power."""
    base_kw = Steps.constant(0, period)
    if depot.base_load is not None:
        base_kw += _cover(depot, depot.base_load, "base load", period, notices)
    if depot.solar is not None:
        base_kw += -_cover(depot, depot.solar, "solar", period, notices)
    grid_kw = np.inf if settings.grid_kw is None else settings.grid_kw
    lower_cap_kw = _lower_cap_kw(period, settings)
    if lower_cap_kw:
        base_kw = base_kw.cut(lower_cap_kw.edges_s)
    site = Site(base_kw, grid_kw, lower_cap_kw=lower_cap_kw)
    if preconditioning:
        site = site.with_preconditioning(preconditioning.fleet_kw(period))
    storage = site_battery(settings)
    if not storage and (settings.storage_kwh or settings.storage_kw):
        text = "There is no site battery, since it takes both `storage_kwh` and `storage_kw`."
        notices.append(remark("no_site_battery", text))
    notices += over_the_cap(site, storage)
    return site


def site_battery(settings: Settings) -> Storage | None:
    """None where it has no energy or no power."""
    if not (settings.storage_kwh and settings.storage_kw):
        return None
    efficiency = math.sqrt(settings.storage_efficiency_pct / 100)
    storage = Storage(settings.storage_kwh, settings.storage_kw, efficiency, settings.storage_wear)
    if settings.storage_soc_pct is None:
        return storage
    return replace(storage, start_share=settings.storage_soc_pct / 100)


def with_feed_in(problem: Problem, settings: Settings) -> Problem:
    """The problem with the settings' limit on solar power, its price, and turning it down."""
    period = problem.period
    is_set = settings.feed_in_kw is not None or settings.feed_in_price is not None
    if not (is_set or settings.curtail):
        return problem
    if not (problem.site.base_kw.values < 0).any():
        text = "The site never has solar power to spare, so the settings for feeding in do nothing."
        return replace(problem, notices=(*problem.notices, remark("nothing_to_feed_in", text)))
    if settings.feed_in_price is not None:
        problem = replace(problem, feed_in_per_kwh=Steps.constant(settings.feed_in_price, period))
    price = problem.export_per_kwh
    most_kw = np.full(
        len(price.values), np.inf if settings.feed_in_kw is None else settings.feed_in_kw
    )
    if settings.curtail:
        most_kw[price.values < 0] = 0
        # Nothing is fed in at those times, and the solvers see that solar power is then free.
        problem = replace(
            problem, feed_in_per_kwh=Steps(price.edges_s, np.maximum(price.values, 0))
        )
    feed_in_kw = Steps(price.edges_s, most_kw).compact()
    base_kw = problem.site.base_kw.cut(feed_in_kw.edges_s)
    return replace(problem, site=replace(problem.site, base_kw=base_kw, feed_in_kw=feed_in_kw))


def _lower_cap_kw(period: Period, settings: Settings) -> Steps | None:
    """The lowest of the limits that apply at each time. None where there are none."""
    if not settings.grid_limits:
        return None
    limits = [window_and_kw(text) for text in settings.grid_limits]
    calendars = [Calendar(hours=(window,)) for window, _ in limits]
    edges_s = changes_s(calendars, period)
    caps_kw = [
        np.where(applies([calendar], edges_s[:-1], period), limit_kw, np.inf)
        for calendar, (_, limit_kw) in zip(calendars, limits, strict=True)
    ]
    return Steps(edges_s, np.min(caps_kw, axis=0)).compact()


def over_the_cap(site: Site, storage: Storage | None) -> list[Notice]:
    """A notice if the site passes its cap though no vehicle charges."""
    load_kw = site.base_kw.values
    if storage:
        load_kw = load_kw + np.minimum(storage.for_the_base_load(site).values, 0)
    is_over = load_kw > site.cap_kw.values + POWER_TOLERANCE_KW
    if not is_over.any():
        return []
    load = "The base load"
    if site.precondition_kw:
        load = "The base load with preconditioning" if site.has_base_load else "Preconditioning"
    cap = "the grid connection or `grid_limits`" if site.lower_cap_kw else "the grid connection"
    if storage:
        cap += ", even with the site battery,"
    over_s = np.diff(site.base_kw.edges_s)[is_over].sum()
    text = (
        f"{load} alone passes {cap} for {duration(over_s)}, reaching "
        f"{load_kw[is_over].max():,.1f} kW. The fleet "
        f"{'charges' if site.precondition_kw else 'draws'} nothing then."
    )
    return [caution(OVER_THE_CAP, text)]


def _cover(depot: Depot, series: Series, what: str, period: Period, notices: list[Notice]) -> Steps:
    """A series over the period. Where it has a hole, the error says which days would do."""
    try:
        steps, repairs = series.over(period, what)
    except InputError as error:
        log_first, log_last = depot.log_days
        log_start_s = int(clock.midnights(log_first, 1, depot.timezone)[0])
        if series.lies_outside(log_start_s, closing_midnight_s(log_last, depot.timezone)):
            first = clock.local(series.start_s[0], depot.timezone).date()
            last = clock.local(series.end_s[-1] - 1, depot.timezone).date()
            raise InputError(
                f"The {what} file runs from {first} to {last}, and shares no day with the log, "
                f"which runs from {log_first} to {log_last}. Give one for the log's days, leave "
                "it out, or set `repeat` to lay the log over the file's days."
            ) from None
        common = depot.common_days
        if common is None or common[0] <= period.first_day <= period.last_day <= common[1]:
            raise
        offer = f"All files cover the days from {common[0]} to {common[1]}."
        raise InputError(f"{error} {offer}", setting=error.setting) from None
    notices += repairs
    return steps
