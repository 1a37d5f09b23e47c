"""A depot's data, as its files give it."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from fleetopt.common import clock
from fleetopt.common.errors import InputError
from fleetopt.common.wording import listed, quoted
from fleetopt.model.billing.tariff import Tariff
from fleetopt.model.fleet import VehicleTable
from fleetopt.model.log import Log
from fleetopt.model.series import Series
from fleetopt.settings.types import month_days

# A log that starts or ends with a long weekend still covers those days.
IDLE_DAYS = timedelta(days=4)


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
        kept = {
            name: {c: value for c, value in row.items() if c not in columns}
            for name, row in self.vehicles.items()
        }
        return replace(self, vehicles=kept)

    def trips_per_month(
        self, first: date | None = None, last: date | None = None
    ) -> dict[str, int]:
        """The months that all files have something of, between these days if given, each with its number of trips."""
        common = self.common_days or self.log_days
        first, last = max(common[0], first or common[0]), min(common[1], last or common[1])
        days = (clock.to_wall(self.log.start_s, self.timezone) // clock.DAY_S).astype(
            "datetime64[D]"
        )
        covered = days[(days >= np.datetime64(first)) & (days <= np.datetime64(last))]
        months, trips = np.unique(covered.astype("datetime64[M]"), return_counts=True)
        return dict(zip(map(str, months), trips.tolist(), strict=True))

    def days_of(self, month: str) -> tuple[date, date]:
        """A month's days, less those that a series lacks, and those before or after the log."""
        (first, last), (log_first, log_last) = month_days(month), self.log_days
        first, last = (
            (first if first >= log_first - IDLE_DAYS else log_first),
            (last if last <= log_last + IDLE_DAYS else log_last),
        )
        return self.covered_days(first, last) or (first, last)

    def covered_days(self, first: date, last: date) -> tuple[date, date] | None:
        """These days, less those at either end that some series does not cover."""
        for series in filter(None, (self.prices, self.base_load, self.solar)):
            first = max(
                first, clock.local(series.start_s[0] - 1, self.timezone).date() + timedelta(days=1)
            )
            last = min(
                last, clock.local(series.end_s[-1], self.timezone).date() - timedelta(days=1)
            )
        return (first, last) if first <= last else None


def described(batteries_kwh: dict[str, float]) -> str:
    if len(batteries_kwh) > 1 and len(sizes_kwh := set(batteries_kwh.values())) == 1:
        return f"{sizes_kwh.pop():g} kWh for each of {len(batteries_kwh):,} vehicles"
    return listed(
        [f"{quoted(name)} {size_kwh:g} kWh" for name, size_kwh in batteries_kwh.items()], 15
    )


def with_offer(error: InputError, estimates_kwh: dict[str, float]) -> InputError:
    """An error about a missing battery size, with the sizes that the log suggests."""
    if error.setting != "battery_kwh" or not estimates_kwh:
        return error
    offer = f"The log's kWh and SoC suggest {described(estimates_kwh)}; `estimate_batteries` takes those."
    return InputError(f"{error} {offer}", setting="estimate_batteries")
