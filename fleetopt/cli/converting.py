"""What `fleetopt convert` prints: files as one clean table."""

from enum import StrEnum
from typing import Any, Literal, NamedTuple

import pandas as pd

from fleetopt import api
from fleetopt.common.errors import Question
from fleetopt.common.notices import Notice
from fleetopt.inputs.reader import Files, Reader
from fleetopt.inputs.steps import reading_steps
from fleetopt.inputs.tables.columns import Reading
from fleetopt.inputs.tables.upload import Upload, uploads
from fleetopt.model.series import filled_notice
from fleetopt.outputs.clean import log_table, series_table
from fleetopt.posing.weather import has_weather
from fleetopt.posing.work import service_trips, work_in_period
from fleetopt.settings.catalogue import READ_WITH, in_group
from fleetopt.settings.declaration import Group
from fleetopt.settings.questions import all_at_once
from fleetopt.settings.settings import Settings

# Beside those for reading, the settings that lay trips over days and give them to vehicles.
_LAYING = (
    "from_day", "to_day", "month", "depot", "away_chargers", "away_price", "charger_kw",
    "efficiency_pct", "soc_min_pct", "soc_max_pct", "soc_start_pct", "min_stop_minutes",
)  # fmt: skip
SETTINGS = tuple(dict.fromkeys([*READ_WITH, *_LAYING, *in_group(Group.TIMETABLE)]))


class FileKind(StrEnum):
    trips = "trips"
    timetable = "timetable"
    prices = "prices"
    load = "load"
    solar = "solar"


class Clean(NamedTuple):
    """A clean table, with how it was read and the batteries that a log suggests."""

    table: pd.DataFrame
    reading: Reading
    notices: list[Notice]
    estimates_kwh: dict[str, float]


def converted(kind: FileKind, given: tuple[Upload, ...], arguments: dict[str, Any]) -> Clean:
    values = dict(arguments)
    beside = {name: uploads(values.pop(name, None)) for name in ("vehicles", "temperature")}
    settings = Settings.of(values)
    reader = Reader()
    field = {FileKind.load: "base_load", FileKind.timetable: "trips"}.get(kind, kind.value)
    files = Files(**beside, **{field: given})
    try:
        if files.trips:
            return _clean_trips(reader, kind, files, settings)
        reader.require_settings_used(files, settings)
        return _clean_series(reader, kind, given, settings)
    except Question as question:
        raise all_at_once(question, reading_steps(reader, files), settings) from None


def _clean_trips(reader: Reader, kind: FileKind, files: Files, settings: Settings) -> Clean:
    """A log as it is, unless the settings lay it over days or weather, as a timetable always is."""
    depot = api.read_depot(reader, files, settings)
    notices = list(depot.notices)
    has_days = settings.repeat or any(settings.days)
    if kind == FileKind.timetable:
        table = service_trips(depot, settings, notices)
    elif depot.timetable or has_days or has_weather(depot, settings):
        table = log_table(work_in_period(depot, settings, notices).log, depot.timezone)
    else:
        table = log_table(depot.log, depot.timezone)
    reading = reader.work(files.trips, settings).reading
    return Clean(table, reading, notices, depot.battery_estimates_kwh)


def _clean_series(
    reader: Reader, kind: FileKind, files: tuple[Upload, ...], settings: Settings
) -> Clean:
    """Prices or power as a clean table, with how they were read and what was repaired."""
    is_prices = kind == FileKind.prices
    power_kind: Literal["solar", "load"] = "solar" if kind == FileKind.solar else "load"
    found = (
        reader.prices(files, settings) if is_prices else reader.power(files, power_kind, settings)
    )
    series, filled_s = found.series.filled()
    table = series_table(series, "price_per_kwh" if is_prices else "power_kw", found.timezone)
    notices = list(found.reading.notices)
    if len(filled_s):
        notices.append(filled_notice(kind.removesuffix("s"), filled_s, found.timezone))
    return Clean(table, found.reading, notices, {})
