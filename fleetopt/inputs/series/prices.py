"""Electricity prices: which area, which column, in which unit and currency."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.inputs.series.areas import area_question, headers_of_area, one_area
from fleetopt.inputs.series.intervals import read_intervals, require_time_column, settled_orders
from fleetopt.inputs.series.joining import joined
from fleetopt.inputs.series.price_units import currency_of, unit_of
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import is_numeric, read_numbers
from fleetopt.inputs.tables.table import Table, tables
from fleetopt.inputs.tables.timing import Timing
from fleetopt.inputs.tables.units import PriceUnit
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.inputs.tables.zones import zone_from_offsets
from fleetopt.model.series import Series
from fleetopt.settings.settings import Settings

# A header such as "Hour 1", "HE01" or "00:00 - 01:00", as `words` spells it.
_HOUR_HEADER = r"(hour|h|he)? ?\d\d?( \d\d){0,3}"
# More such headers than this are the hours of a day, and not areas with numbers for names.
_MOST_HOUR_HEADERS = 20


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
    for file in files:
        for table in tables(file, settings):
            reading.notices += table.notices
            pickers.append(Picker(one_area(table, settings, reading), settings, reading))
    timings = []
    for picker in pickers:
        timing = Timing(picker, "price_")
        require_time_column(picker, timing, "price")
        timings.append(timing)
    settled = settled_orders(timings, "price", settings)

    parts = []
    file_in_currency = {}
    for picker, timing in zip(pickers, timings, strict=True):
        header = _price_column(picker, settings, reading)
        numbers = read_numbers(picker.table, header, settings)
        unit = unit_of(picker, header, numbers, settings, reading)
        if currency := currency_of(picker.table, unit, settings):
            file_in_currency[currency] = picker.table.name
        has_value = ~np.isnan(numbers.values)
        intervals = read_intervals(timing, has_value, "price", settings, settled, reading)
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
    return Prices(joined(parts, "price", timezone, reading), currency, timezone, reading)


def _price_column(picker: Picker, settings: Settings, reading: Reading) -> str:
    """The user's choice; else the one column of prices that is left by area and currency."""
    table = picker.table
    if chosen := picker.pick("price", []):
        return chosen
    headers = _could_be_prices(picker, settings)
    if not headers:
        for header in picker.free:
            if means(header, "price") and not len(table.sample(header)):
                raise InputError(
                    f"{table.name} has no prices in {quoted(header)}. "
                    "Export a period that has them."
                )
        raise picker.question("price")
    headers = headers_of_area(table, headers, settings, reading)
    headers = _in_one_currency(table, headers, settings)
    if len(headers) == 1:
        return picker.take("price", headers[0])

    hours = [header for header in headers if re.fullmatch(_HOUR_HEADER, words(header))]
    if len(hours) > _MOST_HOUR_HEADERS:
        raise InputError(
            f"{table.name} has a column for each hour. Export it with a row for each hour instead."
        )
    if any(means(header, "tax") for header in headers):
        raise picker.question("price", "several columns could hold", headers)
    raise area_question(table, headers, settings)


def _could_be_prices(picker: Picker, settings: Settings) -> list[str]:
    """The columns of numbers that say that they are prices; else those that may be."""
    table = picker.table
    numeric = [h for h in picker.free if is_numeric(table, h) and words(h) != "sequence"]
    numeric = [h for h in numeric if not means(h, "not_price")] or numeric
    headers = [h for h in numeric if means(h, "price") or PriceUnit.in_text(h).worth]
    if not headers:
        if PriceUnit.in_text(table.title).worth or (len(numeric) == 1 and settings.price_unit):
            headers = numeric
        else:
            headers = [h for h in numeric if means(h, "", "energy power distance soc")]
    # A cost is an amount of money, unless it says that it is per kWh or MWh.
    return [h for h in headers if PriceUnit.in_text(h).per or not means(h, "cost")] or headers


def _in_one_currency(table: Table, headers: list[str], settings: Settings) -> list[str]:
    """The price columns in the currency that the settings name. Asks if several are left."""
    currency_in = {header: _currency_in(header) for header in headers}
    if wanted := settings.currency or _currency_in(settings.price_unit or ""):
        headers = [header for header in headers if currency_in[header] == wanted] or headers
    offered = sorted({currency for header in headers if (currency := currency_in[header])})
    if len(offered) > 1:
        raise InputError(
            f"{table.name} gives its prices in {' and '.join(offered)}. "
            "Set `currency` to the one to use.",
            setting="currency",
            choices=offered,
        )
    return headers


def _currency_in(text: str) -> str | None:
    return next(iter(PriceUnit.in_text(text).currencies), None)
