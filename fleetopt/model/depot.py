"""A depot's data, as its files give it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from fleetopt.common import clock
from fleetopt.common.errors import Question
from fleetopt.common.notices import Notice
from fleetopt.common.wording import listed, quoted
from fleetopt.model.billing.tariff import Tariff
from fleetopt.model.fleet import VehicleTable
from fleetopt.model.log import Log
from fleetopt.model.series import Series, Temperatures
from fleetopt.model.timetable import DAY, Days, Timetable, day_numbers
from fleetopt.settings.types import month_days

# A log that starts or ends with a long weekend still covers those days.
IDLE_DAYS = timedelta(days=4)
_BATTERIES_LISTED = 15


@dataclass(frozen=True, eq=False)
class Depot:
    """What the files say, for all the time that they cover.

    Attributes:
        log: Empty where there is a timetable, which gets its vehicles when a period is planned.
        repeats: The log is to be laid over other days than its own.
        currency: Of the prices, where their file or the settings name one.
        battery_estimates_kwh: By vehicle name, the size that the log's kWh and SoC suggest.
        doubted_batteries: The vehicles whose trips give very different sizes.
        notices: What was assumed or repaired while reading.
        sources: The names of the files.
        state, metered: For a plan from now, each vehicle's SoC in percent and the site's load.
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
    notices: tuple[Notice, ...] = ()
    sources: tuple[str, ...] = ()
    doubted_batteries: tuple[str, ...] = ()
    timetable: Timetable | None = None
    temperatures: Temperatures | None = None
    repeats: bool = False
    state: dict[str, float] | None = None
    metered: Series | None = None

    @property
    def vehicle_names(self) -> tuple[str, ...]:
        """What the vehicles table can speak of: the log's vehicles, or the timetable's fleets."""
        return self.timetable.fleets if self.timetable else self.log.names

    @property
    def own_days(self) -> Days | None:
        """The days of the first and the last departure. None for a timetable of day types."""
        if self.timetable:
            return self.timetable.dates
        return self._day_of(self.log.start_s.min()), self._day_of(self.log.start_s.max())

    @property
    def priced_days(self) -> Days | None:
        """The whole days that the prices and the other series cover, if there are prices."""
        return self.covered_days(date.min, date.max) if self.prices else None

    @property
    def log_days(self) -> Days:
        """The days on offer: the log's own or, if it fits any, the prices' or the year ahead."""
        if not self.repeats and (own := self.own_days):
            return own
        next_month = month_days(f"{date.today():%Y-%m}")[1] + DAY
        return self.priced_days or (next_month, next_month.replace(year=next_month.year + 1) - DAY)

    @property
    def common_days(self) -> tuple[date, date] | None:
        """The first and the last whole day that the log and every series cover, if there is one."""
        return self.covered_days(*self.log_days)

    def without_own(self, *columns: str) -> "Depot":
        """The depot without these columns of the vehicles table, so that the settings hold."""
        kept = {
            name: {column: value for column, value in row.items() if column not in columns}
            for name, row in self.vehicles.items()
        }
        return replace(self, vehicles=kept)

    def trips_per_month(
        self, first: date | None = None, last: date | None = None
    ) -> dict[str, int]:
        """The number of trips in each month that all files have something of.

        Only the days from `first` to `last` count, where those are given. In a log that is
        repeated, each day counts as one.
        """
        common_first, common_last = self.common_days or self.log_days
        first = max(common_first, first or common_first)
        last = min(common_last, last or common_last)
        days = day_numbers(first, last)
        if self.repeats:
            trips = np.ones(len(days), dtype=np.int64)
        elif self.timetable:
            trips = self.timetable.trips_per_day(first, last)
        else:
            logged = np.sort(clock.to_wall(self.log.start_s, self.timezone) // clock.DAY_S)
            trips = np.searchsorted(logged, days, side="right") - np.searchsorted(logged, days)
        month_of_day = days.astype("datetime64[D]").astype("datetime64[M]")
        months, month = np.unique(month_of_day, return_inverse=True)
        totals = np.bincount(month, trips).astype(int).tolist()
        return {str(name): total for name, total in zip(months, totals, strict=True) if total}

    def days_of(self, month: str) -> tuple[date, date]:
        """A month's days, less those that a series lacks, and those before or after the log."""
        first, last = month_days(month)
        log_first, log_last = self.log_days
        if first < log_first - IDLE_DAYS:
            first = log_first
        if last > log_last + IDLE_DAYS:
            last = log_last
        return self.covered_days(first, last) or (first, last)

    def covered_days(self, first: date, last: date) -> tuple[date, date] | None:
        """These days, less those at either end that some series does not cover."""
        for series in filter(None, (self.prices, self.base_load, self.solar)):
            first_whole_day = self._day_of(series.start_s[0] - 1) + timedelta(days=1)
            last_whole_day = self._day_of(series.end_s[-1]) - timedelta(days=1)
            first = max(first, first_whole_day)
            last = min(last, last_whole_day)
        return (first, last) if first <= last else None

    def _day_of(self, time_s: int) -> date:
        return clock.local(time_s, self.timezone).date()


def battery_sizes_text(batteries_kwh: dict[str, float]) -> str:
    """Battery sizes by vehicle name, as they are written in a message."""
    sizes_kwh = set(batteries_kwh.values())
    if len(batteries_kwh) > 1 and len(sizes_kwh) == 1:
        return f"{sizes_kwh.pop():g} kWh for each of {len(batteries_kwh):,} vehicles"
    each = [f"{quoted(name)} {size_kwh:g} kWh" for name, size_kwh in batteries_kwh.items()]
    return listed(each, _BATTERIES_LISTED)


def with_battery_estimates(
    question: Question, estimates_kwh: dict[str, float], doubted: Collection[str]
) -> Question:
    """A question for a missing battery size, with the sizes that the log suggests.

    Args:
        doubted: The vehicles whose trips disagree about it.
    """
    if question.setting != "battery_kwh" or not estimates_kwh:
        return question
    matter = f"{question.matter} The log's kWh and SoC suggest {battery_sizes_text(estimates_kwh)}."
    if doubted:
        matter += f" The trips of {listed([quoted(name) for name in doubted])} disagree widely."
    return Question(
        matter,
        "`estimate_batteries` takes those. Or set `battery_kwh`, or give a vehicles table.",
        setting="estimate_batteries",
        likeliest=None if doubted else True,
        trial={"battery_kwh": question.trial},
        excerpt=question.excerpt,
    )
