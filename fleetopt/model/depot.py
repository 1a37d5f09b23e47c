"""A depot's data, and how settings turn it into a problem."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from fleetopt.model import clock, limits, stops
from fleetopt.model.calendar import Calendar, applies, changes_s
from fleetopt.model.errors import InputError
from fleetopt.model.fleet import VehicleTable, build_fleet
from fleetopt.model.log import Log
from fleetopt.model.margins import with_margins
from fleetopt.model.period import Period, closing_midnight_s, with_tail
from fleetopt.model.period_edges import Originals
from fleetopt.model.pricing import price_factor, tariff_in_force
from fleetopt.model.problem import Problem
from fleetopt.model.series import Series
from fleetopt.model.setting_types import month_days
from fleetopt.model.settings import Settings
from fleetopt.model.steps import Steps
from fleetopt.model.tariff import Tariff
from fleetopt.model.variation import resized, with_consumption
from fleetopt.model.wording import count, duration, listed, quoted

# A log that starts or ends with a long weekend still covers those days.
_IDLE = timedelta(days=4)


@dataclass(frozen=True, eq=False)
class Depot:
    """What the files say, for all the time that they cover.

    Attributes:
        currency: Of the prices, where their file or the settings name one.
        notices: What was assumed or repaired while reading.
        sources: The names of the files.
    """

    log: Log
    timezone: str
    vehicles: VehicleTable = field(default_factory=dict)
    prices: Series | None = None
    currency: str | None = None
    tariff: Tariff | None = None
    base_load: Series | None = None
    solar: Series | None = None
    battery_estimates_kwh: dict[str, float] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()

    @property
    def log_days(self) -> tuple[date, date]:
        """The days of the first and the last departure."""
        first_s, last_s = self.log.start_s.min(), self.log.start_s.max()
        return clock.local(first_s, self.timezone).date(), clock.local(last_s, self.timezone).date()

    @property
    def common_days(self) -> tuple[date, date] | None:
        """The first and the last whole day that the log and every series cover, if there is one."""
        return self.covered_days(*self.log_days)

    def without_own(self, *columns: str) -> "Depot":
        """The depot with these columns of the vehicles table emptied, so that the settings hold for every vehicle."""
        kept = {name: {c: value for c, value in row.items() if c not in columns} for name, row in self.vehicles.items()}
        return replace(self, vehicles=kept)

    def trips_per_month(self, first: date | None = None, last: date | None = None) -> dict[str, int]:
        """The months that all files have something of, between these days if given, each with its number of trips."""
        common = self.common_days or self.log_days
        first, last = max(common[0], first or common[0]), min(common[1], last or common[1])
        days = (clock.to_wall(self.log.start_s, self.timezone) // clock.DAY_S).astype("datetime64[D]")
        covered = days[(days >= np.datetime64(first)) & (days <= np.datetime64(last))]
        months, trips = np.unique(covered.astype("datetime64[M]"), return_counts=True)
        return dict(zip(map(str, months), trips.tolist(), strict=True))

    def days_of(self, month: str) -> tuple[date, date]:
        """A month's days, less those that a series lacks, and those before or after the log."""
        (first, last), (log_first, log_last) = month_days(month), self.log_days
        first, last = (
            (first if first >= log_first - _IDLE else log_first),
            (last if last <= log_last + _IDLE else log_last),
        )
        return self.covered_days(first, last) or (first, last)

    def covered_days(self, first: date, last: date) -> tuple[date, date] | None:
        """These days, less those at either end that some series does not cover."""
        for series in filter(None, (self.prices, self.base_load, self.solar)):
            first = max(first, clock.local(series.start_s[0] - 1, self.timezone).date() + timedelta(days=1))
            last = min(last, clock.local(series.end_s[-1], self.timezone).date() - timedelta(days=1))
        return (first, last) if first <= last else None


def pose(depot: Depot, settings: Settings) -> Problem:
    """The problem that these settings make of a depot's data."""
    notices = list(depot.notices)
    log, first, last = _in_period(depot, settings, notices)
    if settings.consumption_factor != 1:
        log = with_consumption(log, settings.consumption_factor)
        notices.append(f"Every {log.noun}'s energy is multiplied by {settings.consumption_factor:g}.")
    try:
        fleet = build_fleet(log, depot.vehicles, settings, notices)
    except InputError as error:
        raise with_offer(error, {} if settings.estimate_batteries else depot.battery_estimates_kwh) from None
    logged = log
    if settings.fleet_size and settings.fleet_size != len(fleet):
        log, fleet = resized(log, fleet, settings.fleet_size, closing_midnight_s(last, depot.timezone), settings.seed)
        notices.append(_resized_notice(logged, log))
    period = _period(log, first, last, depot.timezone, settings)
    margin_stops = None
    next_trips = None
    if log.plugged_in:
        real_stops = stops.while_plugged_in(log, fleet)
        if settings.margin_kwh or settings.margin_minutes:
            notices.append("The planning margins do not apply to charging records.")
    else:
        originals = Originals.of(depot.log, logged, log)
        present_from_s = originals.present_from_s(period, notices)
        real_stops = stops.between_trips(log, fleet, present_from_s, period.end_s, settings.min_stop_minutes)
        margin_stops = with_margins(real_stops, settings, notices)
        next_trips = originals.next_trips(period, log.names, settings.consumption_factor)

    tariff = tariff_in_force(depot.tariff, period, settings, notices)
    if tariff.includes_energy:
        price_per_kwh, currency = Steps.constant(0, period), tariff.currency or settings.currency or "EUR"
        if depot.prices or settings.flat_price:
            notices.append("The tariff's own prices include the electricity, so no other price is added to them.")
    else:
        # A price that is typed in is in the tariff's currency, unless it says otherwise.
        own = depot.currency or settings.currency or (depot.prices is None and tariff.currency) or "EUR"
        factor, currency = price_factor(own, tariff, settings, notices), tariff.currency or own
        prices = _prices(depot, period, settings, notices)
        price_per_kwh = Steps(prices.edges_s, prices.values * factor)
    base_kw = _base_load(depot, period, settings, notices)
    return Problem(
        period=period,
        fleet=fleet,
        log=log,
        stops=real_stops,
        margin_stops=margin_stops,
        next_trips=next_trips,
        price_per_kwh=price_per_kwh,
        base_kw=base_kw,
        grid_kw=np.inf if settings.grid_kw is None else settings.grid_kw,
        tariff=tariff,
        currency=currency,
        notices=tuple(notices),
        sources=depot.sources,
    )


def described(batteries_kwh: dict[str, float]) -> str:
    if len(batteries_kwh) > 1 and len(sizes_kwh := set(batteries_kwh.values())) == 1:
        return f"{sizes_kwh.pop():g} kWh for each of {len(batteries_kwh):,} vehicles"
    return listed([f"{quoted(name)} {size_kwh:g} kWh" for name, size_kwh in batteries_kwh.items()], 15)


def with_offer(error: InputError, estimates_kwh: dict[str, float]) -> InputError:
    """An error about a missing battery size, with the sizes that the log suggests."""
    if error.setting != "battery_kwh" or not estimates_kwh:
        return error
    offer = f"The log's kWh and SoC suggest {described(estimates_kwh)}; `estimate_batteries` takes those."
    return InputError(f"{error} {offer}", setting="estimate_batteries")


def _in_period(depot: Depot, settings: Settings, notices: list[str]) -> tuple[Log, date, date]:
    log, (log_first, log_last) = depot.log, depot.log_days
    first, last = settings.days[0] or log_first, settings.days[1] or log_last
    start_s, close_s = clock.midnights(first, 1, depot.timezone)[0], closing_midnight_s(last, depot.timezone)
    inside = (log.start_s >= start_s) & (log.start_s < close_s)
    if not inside.any():
        cure = f"The log runs from {log_first} to {log_last}: choose `from_day` and `to_day` within that."
        if log_first < first and last < log_last:
            before, after = (
                clock.local(time_s, depot.timezone).date()
                for time_s in (log.start_s[log.start_s < start_s].max(), log.start_s[log.start_s >= close_s].min())
            )
            cure = f"The nearest are on {before} and {after}: choose `from_day` and `to_day` to take in some."
        raise InputError(f"No {log.noun} starts between {first} and {last}. {cure}", setting="from_day")
    if last > log_last + _IDLE:
        notices.append(
            f"The log ends on {log_last}. The plan can spread its last charging over the empty days until {last}, "
            "which makes the peak and the cost too low. Set `to_day` to the log's end."
        )
    if not inside.all():
        log = log.select(inside)
        idle = len(depot.log.names) - len(log.names)
        notices.append(
            f"The period holds {len(log):,} of the log's {count(len(depot.log), log.noun)}."
            + (f" Left out, with no {log.noun} in it: {count(idle, 'vehicle')}." if idle else "")
        )
    return log, first, last


def _resized_notice(logged: Log, planned: Log) -> str:
    had, has = len(logged.names), len(planned.names)
    if has < had:
        return f"The period has {count(had, 'vehicle')}. The plan is for their first {has:,}."
    copy_kwh, logged_kwh = planned.energy_kwh[planned.vehicle >= had].sum() / (has - had), logged.energy_kwh.sum() / had
    return (
        f"The period has {count(had, 'vehicle')}. The plan is for them and synthetic copies, in all {has:,}. On "
        f"average a copy uses {copy_kwh:,.1f} kWh, and a logged vehicle {logged_kwh:,.1f}."
    )


def _period(log: Log, first: date, last: date, timezone: str, settings: Settings) -> Period:
    period = with_tail(timezone, first, last, int(log.end_s.max()), settings.tail_hours)
    if (period.end_s - period.start_s) / clock.DAY_S > limits.PERIOD_DAYS:
        raise InputError(
            f"The plan would run from {first} to {clock.shown(period.end_s, timezone)}; the limit is "
            f"{limits.PERIOD_DAYS:,} days. Look for a stray date in the log, or set `from_day` and `to_day`.",
            setting="from_day",
        )
    return period


def _prices(depot: Depot, period: Period, settings: Settings, notices: list[str]) -> Steps:
    if depot.prices is not None:
        if settings.flat_price is not None:
            raise InputError("Give either a price file or `flat_price`, not both.", setting="flat_price")
        return _cover(depot, depot.prices, "price", period, notices)
    if settings.flat_price is None:
        raise InputError("There are no prices. Give a price file, or set `flat_price`.", setting="flat_price")
    if settings.night_price is None:
        return Steps.constant(settings.flat_price, period)
    night = [Calendar(hours=(settings.night_window,))]
    edges_s = changes_s(night, period)
    return Steps(edges_s, np.where(applies(night, edges_s[:-1], period), settings.night_price, settings.flat_price))


def _base_load(depot: Depot, period: Period, settings: Settings, notices: list[str]) -> Steps:
    base_kw = Steps.constant(0, period)
    if depot.base_load is not None:
        base_kw += _cover(depot, depot.base_load, "base load", period, notices)
    if depot.solar is not None:
        base_kw += -_cover(depot, depot.solar, "solar", period, notices)
    if settings.grid_kw is not None and (over := base_kw.values > settings.grid_kw).any():
        notices.append(
            f"The base load alone passes the grid connection for {duration(np.diff(base_kw.edges_s)[over].sum())}, "
            f"reaching {base_kw.values.max():,.1f} kW. The fleet draws nothing then."
        )
    return base_kw


def _cover(depot: Depot, series: Series, what: str, period: Period, notices: list[str]) -> Steps:
    try:
        steps, repairs = series.over(period, what)
    except InputError as error:
        common = depot.common_days
        if series.lies_outside(depot.log.start_s.min(), depot.log.end_s.max()):
            runs = " to ".join(
                clock.shown(time_s, depot.timezone)[:10] for time_s in (series.start_s[0], series.end_s[-1] - 1)
            )
            raise InputError(
                f"The {what} file runs from {runs}, and shares no day with the log, which runs from "
                f"{depot.log_days[0]} to {depot.log_days[1]}. Give one for the log's days, or leave it out."
            ) from None
        if common is None or common[0] <= period.first_day <= period.last_day <= common[1]:
            raise
        offer = f"All files cover the days from {common[0]} to {common[1]}."
        raise InputError(f"{error} {offer}", setting=error.setting) from None
    notices += repairs
    return steps
