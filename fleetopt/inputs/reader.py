"""Read all of a depot's files, and read one again only when it or a setting for it changes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from datetime import timedelta
from functools import partial
from typing import Any, TypeVar

from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import Notice, caution
from fleetopt.inputs.logs.batteries import Estimates, estimate_batteries
from fleetopt.inputs.logs.repairs import repair_log
from fleetopt.inputs.logs.rows import LogRows
from fleetopt.inputs.series.joining import METERED_LOAD
from fleetopt.inputs.series.power import PowerSeries, read_power
from fleetopt.inputs.series.power_columns import PowerKind
from fleetopt.inputs.series.prices import Prices, read_prices
from fleetopt.inputs.series.solar_models import laid_over
from fleetopt.inputs.series.temperatures import TemperatureReading, read_temperatures
from fleetopt.inputs.tables.columns import Reading
from fleetopt.inputs.tables.table import require_named_parts
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tariffs.files import read_tariff
from fleetopt.inputs.vehicles.state import read_state
from fleetopt.inputs.vehicles.table import VehicleRows, read_vehicles, unknown_vehicle_notices
from fleetopt.inputs.work import TimetableRows, read_work
from fleetopt.model.billing.tariff import Tariff
from fleetopt.model.depot import Depot, battery_sizes_text, with_battery_estimates
from fleetopt.model.fleet import VehicleTable
from fleetopt.model.log import Log
from fleetopt.model.series import Series
from fleetopt.model.timetable import Days
from fleetopt.settings.catalogue import steering
from fleetopt.settings.declaration import Reads
from fleetopt.settings.settings import Settings

_T = TypeVar("_T")
# The settings that bear on how any table is read, and on the prices and the log in particular.
_READING = steering()
_PRICES = steering(Reads.PRICES)
_LOG = steering(Reads.LOG)
_DAYS = ("from_day", "to_day", "month", "repeat")
# A typical year of solar power reaches this far beyond the log, for its first and last month.
_BEYOND_THE_LOG = timedelta(days=62)


@dataclass(frozen=True)
class Files:
    """A depot's files, by what they hold."""

    trips: tuple[Upload, ...] = ()
    vehicles: tuple[Upload, ...] = ()
    prices: tuple[Upload, ...] = ()
    base_load: tuple[Upload, ...] = ()
    solar: tuple[Upload, ...] = ()
    tariff: tuple[Upload, ...] = ()
    temperature: tuple[Upload, ...] = ()
    state: tuple[Upload, ...] = ()
    metered: tuple[Upload, ...] = ()

    @property
    def of_the_fleet(self) -> "Files":
        """Those that say what is driven, without those of the site and the bill."""
        return Files(self.trips, self.vehicles, temperature=self.temperature)


class Reader:
    """Remembers the latest reading of each kind of file. It belongs to one user."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[object, Any]] = {}

    def copy(self) -> "Reader":
        """A reader that starts with what this one remembers, and goes on by itself."""
        other = Reader()
        other._latest = dict(self._latest)
        return other

    def depot(self, files: Files, settings: Settings) -> Depot:
        """All that the files say, with the notices from reading them."""
        self.require_settings_used(files, settings)
        rows = self.work(files.trips, settings)
        timetable = rows.timetable if isinstance(rows, TimetableRows) else None
        estimates = self.estimates(files, settings)
        vehicles, vehicle_notices = self.vehicles(files, settings)
        log, repairs = self.log(files, settings)
        prices = self.prices(files.prices, settings) if files.prices else None
        base_load = self.power(files.base_load, "load", settings) if files.base_load else None
        solar = self.power(files.solar, "solar", settings) if files.solar else None
        weather = self.temperatures(files, settings) if files.temperature else None
        metered = self.metered(files, settings) if files.metered else None
        state, state_reading = self.state(files, settings)
        notices = [*rows.reading.notices, *repairs, *estimates.notices, *vehicle_notices]
        for series in (prices, base_load, solar, weather, metered):
            if series:
                notices += series.reading.notices
        notices += state_reading.notices
        names = timetable.known_names(vehicles) if timetable else list(log.names)
        notices += unknown_vehicle_notices(vehicles, names)
        sources = [file.name for kind in fields(files) for file in getattr(files, kind.name)]
        depot = Depot(
            log=log,
            timezone=rows.timezone,
            vehicles=vehicles,
            prices=prices.series if prices else None,
            currency=prices.currency if prices else None,
            tariff=self.tariff(files, settings),
            base_load=base_load.series if base_load else None,
            solar=solar.series if solar else None,
            battery_estimates_kwh=estimates.sizes_kwh,
            doubted_batteries=tuple(estimates.doubts),
            notices=tuple(notices),
            sources=tuple(sources),
            timetable=timetable,
            temperatures=weather.temperatures if weather else None,
            repeats=settings.repeat,
            state=state if files.state else None,
            metered=metered.series if metered else None,
        )
        if solar and solar.is_typical:
            days = replace(depot, solar=None).log_days
            return replace(depot, solar=self._on_days(solar.series, days, files, settings))
        return depot

    def _on_days(self, solar: Series, days: Days, files: Files, settings: Settings) -> Series:
        """A typical year, laid over the days on offer and those that the settings ask for."""
        first = min(days[0], settings.days[0] or days[0])
        last = max(days[1], settings.days[1] or days[1])
        return self._recall(
            "typical year",
            files.trips + files.solar + files.prices,
            settings,
            (*_READING, *_DAYS),
            lambda: laid_over(solar, first - _BEYOND_THE_LOG, last + _BEYOND_THE_LOG),
        )

    def require_settings_used(self, files: Files, settings: Settings) -> None:
        """Refuse a sheet or a delimiter that the user named, and that none of the files has."""
        given = files.trips + files.vehicles + files.prices + files.base_load + files.solar
        given += files.temperature + files.state + files.metered
        self._recall(
            "named", given, settings, _READING, lambda: require_named_parts(given, settings)
        )

    def work(self, files: tuple[Upload, ...], settings: Settings) -> LogRows | TimetableRows:
        """The timetable, or else the log as it was written, before any repair."""
        return self._recall("rows", files, settings, _READING, lambda: read_work(files, settings))

    def estimates(self, files: Files, settings: Settings) -> Estimates:
        """The batteries' sizes, as the log suggests them."""
        rows = self.work(files.trips, settings)
        if isinstance(rows, TimetableRows):
            return Estimates({}, {})
        return self._recall(
            "estimates", files.trips, settings, _READING, lambda: estimate_batteries(rows)
        )

    def log(self, files: Files, settings: Settings) -> tuple[Log, list[Notice]]:
        """The repaired log, and the notices of its repairs. It is empty for a timetable."""

        def read() -> tuple[Log, list[Notice]]:
            rows = self.work(files.trips, settings)
            if isinstance(rows, TimetableRows):
                return Log.empty(), []
            vehicles, _ = self.vehicles(files, settings)
            try:
                return repair_log(rows, vehicles, settings)
            except Question as question:
                question.excerpt = rows.excerpt
                if settings.estimate_batteries:
                    raise
                raise with_battery_estimates(question, *self.estimates(files, settings)) from None

        return self._recall("log", files.trips + files.vehicles, settings, _LOG, read)

    def vehicle_table(
        self, files: tuple[Upload, ...], settings: Settings
    ) -> tuple[VehicleRows, Reading]:
        """The vehicles table as it was written."""
        return self._recall(
            "vehicles", files, settings, _READING, lambda: read_vehicles(files, settings)
        )

    def vehicles(self, files: Files, settings: Settings) -> tuple[VehicleTable, list[Notice]]:
        """The vehicles table, with estimated batteries in its gaps if the settings ask for them."""
        table, reading = self.vehicle_table(files.vehicles, settings)
        estimates = self.estimates(files, settings).sizes_kwh if settings.estimate_batteries else {}
        used_kwh = {
            name: kwh for name, kwh in estimates.items() if "battery_kwh" not in table.get(name, {})
        }
        notices = list(reading.notices)
        if used_kwh:
            text = f"Battery sizes were estimated from the log: {battery_sizes_text(used_kwh)}."
            notices.append(caution("batteries_estimated", text))
        filled = {
            name: table.get(name, {}) | {"battery_kwh": kwh} for name, kwh in used_kwh.items()
        }
        return table | filled, notices

    def prices(self, files: tuple[Upload, ...], settings: Settings) -> Prices:
        return self._recall(
            "prices", files, settings, _PRICES, lambda: read_prices(files, settings)
        )

    def power(self, files: tuple[Upload, ...], kind: PowerKind, settings: Settings) -> PowerSeries:
        return self._recall(
            kind, files, settings, _READING, lambda: read_power(files, kind, settings)
        )

    def metered(self, files: Files, settings: Settings) -> PowerSeries:
        read = partial(read_power, files.metered, "load", settings, METERED_LOAD)
        return self._recall("metered", files.metered, settings, _READING, read)

    def state(self, files: Files, settings: Settings) -> tuple[dict[str, float], Reading]:
        read = partial(read_state, files.state, settings)
        return self._recall("state", files.state, settings, _READING, read)

    def temperatures(self, files: Files, settings: Settings) -> TemperatureReading:
        timezone = self.work(files.trips, settings).timezone
        return self._recall(
            "temperature",
            files.trips + files.temperature,
            settings,
            _READING,
            lambda: read_temperatures(files.temperature, settings, timezone),
        )

    def tariff(self, files: Files, settings: Settings) -> Tariff | None:
        """The tariff in the first of the tariff files, if there is one."""
        if not files.tariff:
            return None
        return self._recall(
            "tariff", files.tariff, settings, (), lambda: read_tariff(files.tariff[0])
        )

    def _recall(
        self,
        what: str,
        files: Iterable[Upload],
        settings: Settings,
        setting_names: Iterable[str],
        read: Callable[[], _T],
    ) -> _T:
        """What `read` gives or raises. It is called only if the files or these settings changed."""
        digests = [file.digest for file in files]
        values = [getattr(settings, name) for name in setting_names]
        key = (digests, values)
        if what not in self._latest or self._latest[what][0] != key:
            try:
                self._latest[what] = (key, read())
            except InputError as error:
                # Without its traceback, it does not keep the tables in memory.
                self._latest[what] = (key, error.with_traceback(None))
        found: _T | InputError = self._latest[what][1]
        if isinstance(found, InputError):
            raise found.with_traceback(None)
        return found
