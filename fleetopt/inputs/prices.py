"""Electricity prices: which area, which column, in which unit and currency."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from fleetopt.inputs.columns import Picker, Reading
from fleetopt.inputs.intervals import joined, read_intervals, series_orders
from fleetopt.inputs.numbers import Numbers, is_numeric, read_numbers
from fleetopt.inputs.stamps import split_range
from fleetopt.inputs.table import Table, blank, tables
from fleetopt.inputs.timing import Timing
from fleetopt.inputs.units import PriceUnit
from fleetopt.inputs.upload import Upload
from fleetopt.inputs.vocabulary import means, words
from fleetopt.inputs.zones import zone_from_offsets
from fleetopt.model.errors import InputError
from fleetopt.model.series import Series
from fleetopt.model.settings import Settings
from fleetopt.model.wording import listed, quoted

# Headers whose publishers document a unit that the file leaves out.
_DOCUMENTED_UNITS = {
    r"rrp": "AUD/MWh",  # AEMO
    r"(spot|day ?ahead) ?price ?(eur|dkk)": "per MWh",  # Energinet
    r"entry ?per ?area .*|delivery ?start( .*)?": "per MWh",  # Nord Pool
}
_BIDDING_ZONE = r"\b((se|no|dk)\d|bzn)\b"
_UNIT_CHOICES = (
    "EUR/MWh",
    "EUR/kWh",
    "cent/kWh",
    "öre/kWh",
    "SEK/kWh",
    "SEK/MWh",
    "øre/kWh",
    "p/kWh",
    "USD/MWh",
)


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
        pickers.append(Picker(_one_area(Picker(table, settings, Reading()), settings, reading), settings, reading))
    timings = [_timing(picker) for picker in pickers]
    settled = {orders[0] for t in timings if t.shows_order and len(orders := series_orders(t, "price", settings)) == 1}

    parts, currencies = [], {}
    for picker, timing in zip(pickers, timings, strict=True):
        header = _price_column(picker, settings, reading)
        numbers = read_numbers(picker.table, header, settings)
        unit = _unit(picker, header, numbers, settings, reading)
        currencies[_currency(picker.table, unit, settings)] = picker.table.name
        intervals = read_intervals(timing, ~np.isnan(numbers.values), "price", settings, settled, reading)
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
    unknown = f" No single one of them is {quoted(settings.price_area)}." if settings.price_area else ""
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
    times = pc.binary_join_element_wise(*((split_range(column) or [column])[0] for column in starts), " ")
    repeats = len(pc.unique(times)) < 0.9 * len(table)
    labels = [
        header
        for header in picker.free
        if len(table.sample(header))
        and (words(header) == "sequence" or not is_numeric(table, header))
        and (means(header, "area") or (repeats and words(header) in ("market", "sequence", "resolution")))
    ]
    if repeats and not labels:
        labels = [h for h in picker.free if not is_numeric(table, h) and 1 < len(pc.unique(table.sample(h))) <= 60][:1]
    labels = [h for h in labels if len(pc.unique(table.sample(h))) > 1] or labels[:1]
    if not labels:
        return table
    names = pc.utf8_trim_whitespace(pc.binary_join_element_wise(*(table.columns[header] for header in labels), " "))
    areas = sorted(pc.unique(names.filter(~blank(table.columns[timing.header]) & ~blank(names))).to_pylist())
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
    return table if len(areas) == 1 else table.select(pc.equal(names, chosen[0]).to_numpy(zero_copy_only=False))


def _price_column(picker: Picker, settings: Settings, reading: Reading) -> str:
    table = picker.table
    if header := picker.pick("price", []):
        return header
    numeric = [header for header in picker.free if is_numeric(table, header) and words(header) != "sequence"]
    numeric = [header for header in numeric if not means(header, "not_price")] or numeric
    found = [h for h in numeric if means(h, "price") or PriceUnit.in_text(h).worth] or [
        h
        for h in numeric
        if means(h, "", "energy power distance soc")
        or PriceUnit.in_text(table.title).worth
        or (len(numeric) == 1 and settings.price_unit)
    ]
    found = [header for header in found if PriceUnit.in_text(header).per or not means(header, "cost")] or found
    if not found:
        if empty := [h for h in picker.free if means(h, "price") and not len(table.sample(h))]:
            raise InputError(f"{table.name} has no prices in {quoted(empty[0])}. Export a period that has them.")
        raise picker.question("price")
    if settings.price_area and "price_area" not in reading.facts:
        stated = [h for h in table.columns if re.search(_BIDDING_ZONE, words(h))]
        if (len(found) > 1 or stated) and not _matching(settings.price_area, [*found, *stated]):
            raise _area_question(table, found if len(found) > 1 else stated, settings)
    if settings.price_area:
        found = _matching(settings.price_area, found) or found

    currencies = {header: PriceUnit.in_text(header).currencies[:1] for header in found}
    wanted = settings.currency or next(iter(PriceUnit.in_text(settings.price_unit or "").currencies), None)
    found = [header for header in found if currencies[header] == (wanted,)] or found
    offered = sorted({currency for header in found for currency in currencies[header]})
    if len(offered) > 1:
        raise InputError(
            f"{table.name} gives its prices in {' and '.join(offered)}. Set `currency` to the one to use.",
            setting="currency",
            choices=offered,
        )
    if sum(bool(re.fullmatch(r"(hour|h|he)? ?\d\d?( \d\d){0,3}", words(header))) for header in found) > 20:
        raise InputError(f"{table.name} has a column for each hour. Export it with a row for each hour instead.")
    if len(found) > 1 and any(means(header, "tax") for header in found):
        raise picker.question("price", "several columns could hold", found)
    if len(found) > 1:
        raise _area_question(table, found, settings)
    return picker.take("price", found[0])


def _unit(picker: Picker, header: str, numbers: Numbers, settings: Settings, reading: Reading) -> PriceUnit:
    table = picker.table
    said = PriceUnit.in_text(numbers.unit) | PriceUnit.in_text(header)
    for other in picker.free:
        if means(other, "unit") and (
            texts := pc.unique(table.columns[other].filter(~np.isnan(numbers.values))).to_pylist()
        ):
            if len({PriceUnit.in_text(text) for text in texts if text}) > 1:
                raise InputError(f"{table.name}, column {quoted(other)}: the rows have different units. Keep one.")
            said |= PriceUnit.in_text(max(texts))
    said |= PriceUnit.in_text(" ".join(re.findall(r"\S+ ?(?:/|per |pro ) ?[kKmM][wW][hH]|\b[A-Z]{3}\b", table.title)))
    for pattern, text in _DOCUMENTED_UNITS.items():
        if any(re.fullmatch(pattern, words(name)) for name in picker.taken.values()):
            said |= PriceUnit.in_text(text)

    unit = said
    if settings.price_unit:
        given = PriceUnit.in_text(settings.price_unit)
        if not given.per or not (
            given.worth or re.fullmatch(r"(?i)(per|/|[a-z]{3} ?/)? ?[km]wh", settings.price_unit.strip())
        ):
            raise InputError(
                f"`price_unit`: {quoted(settings.price_unit)} is not a unit such as EUR/MWh or öre/kWh.",
                setting="price_unit",
                choices=_UNIT_CHOICES,
            )
        unit = given | PriceUnit(said.currencies, 1.0)
        if said.per and unit.factor != said.factor:
            reading.notices.append(f"{table.name} says {said}, but was read as {unit}, as `price_unit` asks.")
    elif not said.per or _could_be_cents(header, said, numbers):
        raise InputError(
            f"{table.name} does not say what unit {quoted(header)} is in (a typical value is "
            f"{_typical(numbers):g}). Set `price_unit`, such as EUR/MWh or öre/kWh.",
            setting="price_unit",
            choices=_UNIT_CHOICES,
        )
    reading.facts["price_unit"] = str(unit)
    return unit


def _could_be_cents(header: str, unit: PriceUnit, numbers: Numbers) -> bool:
    """Whether a price per kWh names no money and is high enough to be in hundredths. Our own header never is."""
    is_ours = words(header).replace(" ", "") == "priceperkwh"
    return unit.per == "kWh" and not unit.worth and not is_ours and _typical(numbers) > 3


def _typical(numbers: Numbers) -> float:
    known = numbers.values[~np.isnan(numbers.values)]
    return float(np.median(known)) if len(known) else 0.0


def _currency(table: Table, unit: PriceUnit, settings: Settings) -> str | None:
    if settings.currency and unit.currencies and settings.currency not in unit.currencies:
        raise InputError(
            f"{table.name} is in {unit.currencies[0]}, but `currency` is {settings.currency}. Prices are not "
            "converted: use one currency for all of them.",
            setting="currency",
            choices=[code for code in unit.currencies if code.isupper()],
        )
    return settings.currency or next(iter(unit.currencies), None)
