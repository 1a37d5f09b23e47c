"""Trips with clock times and the days on which they run, before any vehicle is given them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from fleetopt.common import clock, limits
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.errors import InputError
from fleetopt.common.values import Value
from fleetopt.model.places import Places

Days = tuple[date, date]
WEEK = timedelta(days=7)
DAY = timedelta(days=1)
# The columns of `Timetable.trips`, with their types.
TRIP_COLUMNS = {
    "service": "int64",
    "block": "str",
    "route": "str",
    "fleet": "str",
    "start_s": "int64",
    "end_s": "int64",
    "from_place": "int64",
    "to_place": "int64",
    "distance_km": "float64",
    "energy_kwh": "float64",
    "kwh_per_km": "float64",
    "charges_after": "bool",
}


class Service(Value):
    """The days on which some trips run.

    Attributes:
        weekdays: Monday is 0. They hold from `first` to `last`, or always if those are None.
        added, removed: The exceptions.
    """

    weekdays: tuple[int, ...] = ()
    first: date | None = None
    last: date | None = None
    added: tuple[date, ...] = ()
    removed: tuple[date, ...] = ()

    def runs_on(self, days: Ints) -> Bools:
        """Per day, counted from 1970."""
        runs = np.isin((days + clock.EPOCH.weekday()) % 7, self.weekdays)
        if self.first and self.last:
            runs &= (days >= day_number(self.first)) & (days <= day_number(self.last))
        runs |= np.isin(days, [day_number(day) for day in self.added])
        return runs & ~np.isin(days, [day_number(day) for day in self.removed])


def day_number(day: date) -> int:
    return (day - clock.EPOCH).days


def day_numbers(first: date, last: date) -> Ints:
    return np.arange(day_number(first), day_number(last) + 1)


def service_day_starts_s(days: Ints, timezone: str) -> Ints:
    """What each day's clock times count from: twelve hours before noon, as in GTFS.

    That is midnight, but on a day when the clock changes. No trip then changes its length.
    """
    half_day_s = clock.DAY_S // 2
    return clock.from_wall(days * clock.DAY_S + half_day_s, timezone)[0] - half_day_s


@dataclass(frozen=True, eq=False)
class Timetable:
    """A GTFS feed, a list of blocks or a table of duties.

    Attributes:
        trips: Has `TRIP_COLUMNS`. The times count from the start of the service's day, and may
            pass 24 hours. Services and places are indices. A trip whose block is empty is still to
            be chained. Trips of different fleets never share a vehicle. The energy is NaN where it
            comes from the distance, and the consumption is NaN where the settings give it.
        places: Their names. An empty one stands for a place that is not given.
        timezone: Of the clock times.
        degrees: Per place, its latitude and longitude. Only a feed has them, and only then are
            dead runs added.
        names_vehicles: Each fleet is one vehicle that the file names.
    """

    trips: pd.DataFrame
    services: tuple[Service, ...]
    places: tuple[str, ...]
    timezone: str
    degrees: Floats | None = None
    names_vehicles: bool = False

    def __post_init__(self) -> None:
        require_few_trips(len(self.trips))

    @property
    def fleets(self) -> tuple[str, ...]:
        return tuple(self.trips["fleet"].unique())

    def known_names(self, listed: Iterable[str]) -> list[str]:
        """The fleets, and those of the listed names that a vehicle of one may come to have."""
        fleets = self.fleets
        return [*fleets, *(name for name in listed if name.rpartition(" ")[0] in fleets)]

    def as_places(self) -> Places:
        """The places alone, to look names and coordinates up in."""
        no_rows = np.zeros(0, dtype=np.int64)
        return Places(self.places, no_rows, no_rows > 0, located=self.degrees)

    @cached_property
    def dates(self) -> Days | None:
        """The first and the last day with a trip. None if there are only day types."""
        used = [self.services[index] for index in self.trips["service"].unique()]
        days = [day for each in used for day in (each.first, each.last, *each.added) if day]
        if not days:
            return None
        first = max(min(days), date(limits.FIRST_YEAR, 1, 1))
        last = min(max(days), date(limits.LAST_YEAR, 12, 31))
        busy = np.flatnonzero(self.trips_per_day(first, last)).tolist()
        if not busy:
            raise InputError("The timetable's calendars have no day on which any trip runs.")
        return first + busy[0] * DAY, first + busy[-1] * DAY

    def running(self, days: Ints) -> Bools:
        """Per day and service, whether it runs."""
        return np.stack([service.runs_on(days) for service in self.services], axis=1)

    def trips_per_day(self, first: date, last: date) -> Ints:
        days = day_numbers(first, last)
        trips = np.zeros(len(days), dtype=np.int64)
        for service, count in enumerate(np.bincount(self.trips["service"])):
            if count:
                trips += count * self.services[service].runs_on(days)
        return trips

    def busiest_week(self, first: date, last: date) -> Days:
        """The first seven of these days with the most trips, from a Monday if that is as busy."""
        if last - first < WEEK:
            return first, last
        weekly = np.convolve(self.trips_per_day(first, last), np.ones(WEEK.days), "valid")
        busiest = np.flatnonzero(weekly == weekly.max())
        from_monday = (busiest + first.weekday()) % WEEK.days == 0
        opens = first + int(busiest[from_monday.argmax()]) * DAY
        return opens, opens + WEEK - DAY


def rows_by_block(trips: pd.DataFrame, *more_columns: str) -> list[Ints]:
    """The positions of each block's trips, in order of time. Those with no block are left out."""
    in_order = np.argsort(trips["start_s"].to_numpy(), kind="stable")
    in_order = in_order[(trips["block"] != "").to_numpy()[in_order]]
    blocks = trips.iloc[in_order].groupby(["fleet", "block", *more_columns], sort=False)
    return [in_order[rows] for rows in blocks.indices.values()]


def require_few_trips(trips: float) -> None:
    if trips > limits.TIMETABLE_TRIPS:
        raise InputError(
            f"The timetable has {trips:,.0f} trips; the limit is {limits.TIMETABLE_TRIPS:,}. "
            "Take one depot's part of it with `routes`.",
            setting="routes",
        )


@dataclass(frozen=True)
class LongBlock:
    """A block that no vehicle can drive, on its hardest day, with the battery that it takes."""

    block: str
    day: date
    battery_kwh: float


@dataclass(frozen=True)
class Roster:
    """What it takes to drive a timetable over a period.

    Attributes:
        most_at_once: The most trips that run at one time. No fleet can be smaller.
        diesel_vehicles: As many as the blocks take with no limit on their range.
        electric_vehicles: As many as they take when they are cut, with time to recharge.
        blocks_cut: How many were cut for the battery's range, over all days.
        too_long: The hardest first.
    """

    service_trips: int
    most_at_once: int
    diesel_vehicles: int
    electric_vehicles: int
    blocks_cut: int
    dead_run_km: float
    too_long: tuple[LongBlock, ...]
