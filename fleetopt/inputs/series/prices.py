"""Electricity prices: which area, which column, in which unit and currency."""

from collections.abc import Sequence
from dataclasses import dataclass

from fleetopt.common.errors import InputError
from fleetopt.inputs.series.areas import one_area, tables_of_area
from fleetopt.inputs.series.intervals import (
    date_order,
    read_intervals,
    series_timing,
    settled_orders,
)
from fleetopt.inputs.series.joining import joined
from fleetopt.inputs.series.layouts import series_tables
from fleetopt.inputs.series.price_columns import price_column
from fleetopt.inputs.series.price_units import currency_of, unit_of
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import read_numbers
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tables.zones import zone_from_offsets
from fleetopt.model.series import Series
from fleetopt.settings.settings import Settings


@dataclass(frozen=True, eq=False)
class Prices:
    """In whole currency units per kWh. `timezone` is the depot's, or one that fits the file."""

    series: Series
    currency: str | None
    timezone: str
    reading: Reading


def read_prices(files: Sequence[Upload], settings: Settings) -> Prices:
    """Join the prices of one area, from files in one currency."""
    reading = Reading()
    pickers = []
    have_areas = []
    found = [table for file in files for table in series_tables(file, settings)]
    for table in tables_of_area(found, settings, reading):
        reading.notices += table.notices
        rows, has_area = one_area(table, settings, reading)
        pickers.append(Picker(rows, settings, reading))
        have_areas.append(has_area)
    timings = [series_timing(picker, "price") for picker in pickers]
    settled = settled_orders(timings, "price", settings)

    parts = []
    file_in_currency = {}
    for picker, timing, has_area in zip(pickers, timings, have_areas, strict=True):
        header = price_column(picker, has_area, settings, reading)
        picker.require_choices_used("price")
        numbers = read_numbers(picker.table, header, settings)
        unit = unit_of(picker, header, numbers, settings, reading)
        if currency := currency_of(picker.table, unit, settings):
            file_in_currency[currency] = picker.table.name
        order = date_order(timing, "price", settings, settled, reading)
        intervals = read_intervals(timing, order, numbers.values, "price", settings, reading)
        parts.append((intervals, numbers.values[intervals.index] * unit.factor))
    if len(file_in_currency) > 1:
        mixed = " and ".join(f"{name} is in {code}" for code, name in file_in_currency.items())
        raise InputError(f"{mixed}. Use price files in one currency.")

    first, _ = parts[0]
    timezone = (
        settings.timezone
        or zone_from_offsets(first.start_s, first.offset_s)
        or reading.facts.get("price_timezone", "UTC")
    )
    currency = next(iter(file_in_currency), None)
    if currency:
        reading.facts["currency"] = currency
    return Prices(joined(parts, "price", timezone, settings, reading), currency, timezone, reading)
