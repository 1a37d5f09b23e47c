"""Outdoor temperatures over time, by the hour or as daily means."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.clock import DAY_S
from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.inputs.series.layouts import series_tables
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import read_numbers
from fleetopt.inputs.tables.table import Table
from fleetopt.inputs.tables.timing import Timing, settle_order, time_question
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.inputs.tables.zones import instants
from fleetopt.model.series import Temperatures
from fleetopt.settings.settings import Settings

_RULES = [("temperature rate", "min max not_air"), ("temperature", "min max not_air")]
_FAHRENHEIT = re.compile(r"\b(f|degf|fahrenheit)\b")
_ZERO_C_IN_K = 273.15
# Air is never outside these, so a value that is stands for a missing one, such as -999.
_POSSIBLE_C = (-70, 60)
_MOST_IMPOSSIBLE = 0.1


class TemperatureReading(NamedTuple):
    temperatures: Temperatures
    reading: Reading


def read_temperatures(
    files: Sequence[Upload], settings: Settings, timezone: str
) -> TemperatureReading:
    """Read the files as one series. `timezone` is for times whose file states none."""
    reading = Reading()
    found = [table for file in files for table in series_tables(file, settings)]
    times_s, values = zip(
        *(_read(table, settings, timezone, reading) for table in found), strict=True
    )
    means_c = pd.Series(np.concatenate(values)).groupby(np.concatenate(times_s)).mean()
    temperatures = Temperatures(means_c.index.to_numpy(np.int64), means_c.to_numpy())
    return TemperatureReading(temperatures, reading)


def _read(table: Table, settings: Settings, timezone: str, reading: Reading) -> tuple[Ints, Floats]:
    table.require_year()
    reading.notices += table.notices
    picker = Picker(table, settings, reading)
    header = picker.pick("temperature", _RULES, picker.numeric.__contains__)
    timing = Timing(picker, "temperature_")
    if not timing.header:
        raise time_question(picker, "temperature_start")
    if not header and len(picker.numeric) == 1 and not means(picker.numeric[0], "price|power"):
        header = picker.take("temperature", picker.numeric[0])
    if not header:
        raise picker.question("temperature", picker.numeric)

    orders = timing.orders(settings.date_order)
    start, end = timing.read(
        settle_order(timing, orders, set(), settings.date_order, "date_order", reading)
    )
    stamps = start or end
    assert stamps is not None
    zone = timing.zone or timezone
    time_s = instants(stamps, zone, table)[0]
    if start and end:
        time_s = np.where(end.usable, (time_s + instants(end, zone, table)[0]) // 2, time_s)
    elif not (stamps.wall_s % DAY_S).any():
        time_s = time_s + DAY_S // 2
    if not stamps.usable.any():
        raise InputError(
            f"{table.cell(timing.header, 0)} is not a date or a time such as 2024-06-30 14:00."
        )
    celsius = _celsius(table.select(stamps.usable), header, settings, reading)
    is_known = ~np.isnan(celsius)
    return time_s[stamps.usable][is_known], celsius[is_known]


def _celsius(table: Table, header: str, settings: Settings, reading: Reading) -> Floats:
    """NaN where a value is missing."""
    numbers = read_numbers(table, header, settings)
    values = numbers.values
    if _FAHRENHEIT.search(words(f"{header} {numbers.unit}")):
        values = (values - 32) / 1.8
    elif (values > _ZERO_C_IN_K + _POSSIBLE_C[0]).mean() > 1 - _MOST_IMPOSSIBLE:
        values = values - _ZERO_C_IN_K
    is_impossible = (values < _POSSIBLE_C[0]) | (values > _POSSIBLE_C[1])
    if is_impossible.mean() > _MOST_IMPOSSIBLE or np.isnan(values).all():
        raise InputError(
            f"{table.name}: {quoted(header)} holds no air temperatures in °C. If they are in "
            "Fahrenheit, put °F in the header."
        )
    reading.note(
        table, is_impossible, "impossible_temperature", "left out {} with no air's temperature"
    )
    return np.where(is_impossible, np.nan, values)
