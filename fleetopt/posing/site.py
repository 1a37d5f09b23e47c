"""The site's prices and other load, stretched over the period."""

import numpy as np

from fleetopt.common import clock
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import Notice, caution
from fleetopt.common.wording import duration
from fleetopt.model.billing.calendar import Calendar, applies, changes_s
from fleetopt.model.depot import Depot
from fleetopt.model.period import Period, closing_midnight_s
from fleetopt.model.series import Series
from fleetopt.model.site import Site
from fleetopt.model.steps import Steps
from fleetopt.settings.settings import Settings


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


def build_site(depot: Depot, period: Period, settings: Settings, notices: list[Notice]) -> Site:
    """The site with its grid connection, and its base load less its solar power."""
    base_kw = Steps.constant(0, period)
    if depot.base_load is not None:
        base_kw += _cover(depot, depot.base_load, "base load", period, notices)
    if depot.solar is not None:
        base_kw += -_cover(depot, depot.solar, "solar", period, notices)
    grid_kw = np.inf if settings.grid_kw is None else settings.grid_kw
    over_s = np.diff(base_kw.edges_s)[base_kw.values > grid_kw]
    if len(over_s):
        notices.append(
            caution(
                "base_load_over_grid",
                f"The base load alone passes the grid connection for {duration(over_s.sum())}, "
                f"reaching {base_kw.values.max():,.1f} kW. The fleet draws nothing then.",
            )
        )
    return Site(base_kw, grid_kw)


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
