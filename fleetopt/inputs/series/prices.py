"""Electricity prices: which area, which column, in which unit and currency."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.errors import InputError
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.series.intervals import read_intervals, series_orders
from fleetopt.inputs.series.joining import joined
from fleetopt.inputs.series.price_units import currency_of, unit_of
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import is_numeric, read_numbers
from fleetopt.inputs.tables.stamps import split_range
from fleetopt.inputs.tables.table import Table, blank, tables
from fleetopt.inputs.tables.timing import Timing
from fleetopt.inputs.tables.units import PriceUnit
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.inputs.tables.zones import zone_from_offsets
from fleetopt.model.series import Series
from fleetopt.settings.settings import Settings

_BIDDING_ZONE = r"\b((se|no|dk)\d|bzn)\b"


@dataclass(frozen=True, eq=False)
class Prices:
    """In whole currency units per kWh. `timezone` is the depot's, or else one that fits the file."""

    series: Series
    currency: str | None
    timezone: str
    reading: Reading


def read_prices(files: Sequence[Upload], settings: Settings) -> Prices:
    reading = Reading()
    pickers = []
    for table in (table for file in files for table in tables(file, settings)):
        reading.notices += table.notices
        pickers.append(
            Picker(
                _one_area(Picker(table, settings, Reading()), settings, reading), settings, reading
            )
        )
    timings = [_timing(picker) for picker in pickers]
    settled = {
        orders[0]
        for t in timings
        if t.shows_order and len(orders := series_orders(t, "price", settings)) == 1
    }

    parts, currencies = [], {}
    for picker, timing in zip(pickers, timings, strict=True):
        header = _price_column(picker, settings, reading)
        numbers = read_numbers(picker.table, header, settings)
        unit = unit_of(picker, header, numbers, settings, reading)
        currencies[currency_of(picker.table, unit, settings)] = picker.table.name
        intervals = read_intervals(
            timing, ~np.isnan(numbers.values), "price", settings, settled, reading
        )
        parts.append((intervals, numbers.values[intervals.index] * unit.factor))
    currencies.pop(None, None)
    if len(currencies) > 1:
        files_in = " and ".join(f"{name} is in {currency}" for currency, name in currencies.items())
        raise InputError(f"{files_in}. Use price files in one currency.")

    first = parts[0][0]
    timezone = (
        settings.timezone
        or zone_from_offsets(first.start_s, first.offset_s)
        or reading.facts.get("price_timezone", "UTC")
    )
    currency = next(iter(currencies), None)
    if currency:
        reading.facts["currency"] = currency
    return Prices(joined(parts, "price", timezone, reading), currency, timezone, reading)


def _timing(picker: Picker) -> Timing:
    timing = Timing(picker, "price_")
    if not timing.header:
        raise picker.question("price_start")
    return timing


def _matching(area: str, names: Sequence[str]) -> list[str]:
    """The names that are this area, or else that contain it: "SE3" finds "BZN|SE3" and "SE3 Price (EUR)"."""
    wanted = words(area)
    bare = [words(re.sub(r"[\[(][^\])]*(Wh|€|EUR).*", "", name)) for name in names]
    return (
        [name for name in names if name == area]
        or [
            name
            for name, plain in zip(names, bare, strict=True)
            if wanted and plain.replace(" ", "") == wanted.replace(" ", "")
        ]
        or [name for name in names if wanted and f" {wanted} " in f" {words(name)} "]
    )


def _area_question(table: Table, names: Sequence[str], settings: Settings) -> InputError:
    unknown = (
        f" No single one of them is {quoted(settings.price_area)}." if settings.price_area else ""
    )
    return InputError(
        f"{table.name} holds prices for {listed([quoted(name) for name in names], 20)}.{unknown} "
        "Set `price_area` to the one to use.",
        setting="price_area",
        choices=names,
    )


def _one_area(picker: Picker, settings: Settings, reading: Reading) -> Table:
    """The rows of one area, where a file lists several under each other."""
    table, timing = picker.table, _timing(picker)
    # By their starts alone, as the same hours may be listed once more in quarters.
    starts = [table.columns[header] for header in (timing.header, timing.date) if header]
    times = pc.binary_join_element_wise(
        *((split_range(column) or [column])[0] for column in starts), " "
    )
    repeats = len(pc.unique(times)) < 0.9 * len(table)
    labels = [
        header
        for header in picker.free
        if len(table.sample(header))
        and (words(header) == "sequence" or not is_numeric(table, header))
        and (
            means(header, "area")
            or (repeats and words(header) in ("market", "sequence", "resolution"))
        )
    ]
    if repeats and not labels:
        labels = [
            h
            for h in picker.free
            if not is_numeric(table, h) and 1 < len(pc.unique(table.sample(h))) <= 60
        ][:1]
    labels = [h for h in labels if len(pc.unique(table.sample(h))) > 1] or labels[:1]
    if not labels:
        return table
    names = pc.utf8_trim_whitespace(
        pc.binary_join_element_wise(*(table.columns[header] for header in labels), " ")
    )
    areas = sorted(
        pc.unique(names.filter(~blank(table.columns[timing.header]) & ~blank(names))).to_pylist()
    )
    chosen = _matching(settings.price_area, areas) if settings.price_area else areas
    if len(areas) <= 1 and (not chosen or not areas):
        # One area under another name, such as its EIC code, or an area that names a column instead.
        if areas and not _matching(str(settings.price_area), picker.free):
            if re.search(r"\b([a-z]{2}\d|bzn)\b", words(areas[0])):
                raise _area_question(table, areas, settings)
            reading.notices.append(
                f"{table.name} holds only {quoted(areas[0])}, which was taken to be {quoted(str(settings.price_area))}."
            )
        return table
    if len(chosen) != 1:
        raise _area_question(table, areas, settings)
    reading.facts["price_area"] = chosen[0]
    return (
        table
        if len(areas) == 1
        else table.select(pc.equal(names, chosen[0]).to_numpy(zero_copy_only=False))
    )


def _price_column(picker: Picker, settings: Settings, reading: Reading) -> str:
    table = picker.table
    if header := picker.pick("price", []):
        return header
    numeric = [
        header
        for header in picker.free
        if is_numeric(table, header) and words(header) != "sequence"
    ]
    numeric = [header for header in numeric if not means(header, "not_price")] or numeric
    found = [h for h in numeric if means(h, "price") or PriceUnit.in_text(h).worth] or [
        h
        for h in numeric
        if means(h, "", "energy power distance soc")
        or PriceUnit.in_text(table.title).worth
        or (len(numeric) == 1 and settings.price_unit)
    ]
    found = [
        header for header in found if PriceUnit.in_text(header).per or not means(header, "cost")
    ] or found
    if not found:
        if empty := [h for h in picker.free if means(h, "price") and not len(table.sample(h))]:
            raise InputError(
                f"{table.name} has no prices in {quoted(empty[0])}. Export a period that has them."
            )
        raise picker.question("price")
    if settings.price_area and "price_area" not in reading.facts:
        stated = [h for h in table.columns if re.search(_BIDDING_ZONE, words(h))]
        if (len(found) > 1 or stated) and not _matching(settings.price_area, [*found, *stated]):
            raise _area_question(table, found if len(found) > 1 else stated, settings)
    if settings.price_area:
        found = _matching(settings.price_area, found) or found

    currencies = {header: PriceUnit.in_text(header).currencies[:1] for header in found}
    wanted = settings.currency or next(
        iter(PriceUnit.in_text(settings.price_unit or "").currencies), None
    )
    found = [header for header in found if currencies[header] == (wanted,)] or found
    offered = sorted({currency for header in found for currency in currencies[header]})
    if len(offered) > 1:
        raise InputError(
            f"{table.name} gives its prices in {' and '.join(offered)}. Set `currency` to the one to use.",
            setting="currency",
            choices=offered,
        )
    if (
        sum(
            bool(re.fullmatch(r"(hour|h|he)? ?\d\d?( \d\d){0,3}", words(header)))
            for header in found
        )
        > 20
    ):
        raise InputError(
            f"{table.name} has a column for each hour. Export it with a row for each hour instead."
        )
    if len(found) > 1 and any(means(header, "tax") for header in found):
        raise picker.question("price", "several columns could hold", found)
    if len(found) > 1:
        raise _area_question(table, found, settings)
    return picker.take("price", found[0])
