"""The unit and the currency of a price column. A factor of 100 or 1,000 is never guessed."""

import re

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import caution
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import Numbers
from fleetopt.inputs.tables.table import Table
from fleetopt.inputs.tables.units import PriceUnit
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.settings.settings import Settings

# Headers whose publishers document a unit that the file leaves out.
_DOCUMENTED_UNITS = {
    r"rrp": "AUD/MWh",  # AEMO
    r"intervalstarttime gmt": "USD/MWh",  # CAISO
    r"settlement point price|total lmp (da|rt)": "USD/MWh",  # ERCOT and PJM
    r"(spot|day ?ahead) ?price ?(eur|dkk)": "per MWh",  # Energinet
    r"entry ?per ?area .*|delivery ?start( .*)?": "per MWh",  # Nord Pool
}
# The parts of a title that can be a unit, such as "öre/kWh", or a currency's code.
_UNIT_IN_TITLE = r"\S+ ?(?:/|per |pro ) ?[kKmM][wW][hH]|\b[A-Z]{3}\b"
# A setting such as "per MWh", which names no money or one that is not known.
_PER_ENERGY_ONLY = r"(?i)(per|/|[a-z]{3} ?/)? ?[km]wh"
# A kWh seldom costs more than this many euros, dollars or crowns.
_DEAREST_PER_KWH = 3

UNIT_CHOICES = (
    "EUR/MWh",
    "öre/kWh",
    "EUR/kWh",
    "cent/kWh",
    "SEK/kWh",
    "SEK/MWh",
    "øre/kWh",
    "p/kWh",
    "USD/MWh",
)


def unit_of(
    picker: Picker, header: str, numbers: Numbers, settings: Settings, reading: Reading
) -> PriceUnit:
    """The unit of the price column: `settings.price_unit`, or else what the file says."""
    table = picker.table
    stated = _stated_unit(picker, header, numbers)
    if settings.price_unit:
        unit = _given_unit(settings.price_unit) | PriceUnit(stated.currencies, 1.0)
        other_money = stated.currencies and not set(stated.currencies) & set(unit.currencies)
        if (stated.per and unit.factor != stated.factor) or other_money:
            text = f"{table.name} says {stated}, but was read as {unit}, as `price_unit` asks."
            reading.notices.append(caution("price_unit_overruled", text))
    elif stated.per and not _could_be_cents(header, stated, numbers):
        unit = stated
    else:
        choices = _possible_units(stated, settings)
        raise Question(
            f"{table.name} does not say what unit {quoted(header)} is in (a typical value is "
            f"{_typical(numbers):g}).",
            f"Set `price_unit`, such as {' or '.join(choices[:2])}.",
            setting="price_unit",
            choices=choices,
            likeliest=_likeliest_unit(choices, stated, numbers),
            excerpt=table.excerpt,
        )
    reading.facts["price_unit"] = str(unit)
    return unit


def _possible_units(stated: PriceUnit, settings: Settings) -> list[str]:
    """The usual units that go with as much as the file and the settings say."""
    currencies = (settings.currency,) if settings.currency else stated.currencies
    whole = [f"{code}/{per}" for code in currencies for per in ("MWh", "kWh")]
    possible = []
    for text in dict.fromkeys([*whole, *UNIT_CHOICES]):
        unit = PriceUnit.in_text(text)
        fits_money = not currencies or not unit.currencies or set(unit.currencies) & set(currencies)
        if fits_money and (unit.worth or text in whole) and stated.per in (None, unit.per):
            possible.append(text)
    return possible


def _likeliest_unit(choices: list[str], stated: PriceUnit, numbers: Numbers) -> str | None:
    """The stated money per kWh or per MWh, by the prices' size. None if no money is stated."""
    if not stated.worth:
        return None
    per = "kWh" if _typical(numbers) * stated.worth <= _DEAREST_PER_KWH else "MWh"
    factor = PriceUnit(worth=stated.worth, per=per).factor
    return next((text for text in choices if PriceUnit.in_text(text).factor == factor), None)


def _stated_unit(picker: Picker, header: str, numbers: Numbers) -> PriceUnit:
    """Pieced together from the cells, the header, a column of units, the title, the publisher."""
    table = picker.table
    stated = PriceUnit.in_text(numbers.unit) | PriceUnit.in_text(header)
    for other in picker.free:
        if not means(other, "unit"):
            continue
        texts = pc.unique(table.columns[other].filter(~np.isnan(numbers.values))).to_pylist()
        if len({PriceUnit.in_text(text) for text in texts if text}) > 1:
            raise InputError(
                f"{table.name}, column {quoted(other)}: the rows have different units. Keep one."
            )
        if texts:
            stated |= PriceUnit.in_text(max(texts))
    stated |= PriceUnit.in_text(" ".join(re.findall(_UNIT_IN_TITLE, table.title)))
    for pattern, text in _DOCUMENTED_UNITS.items():
        if any(re.fullmatch(pattern, words(name)) for name in picker.taken.values()):
            stated |= PriceUnit.in_text(text)
    return stated


def _given_unit(text: str) -> PriceUnit:
    unit = PriceUnit.in_text(text)
    if unit.per and (unit.worth or re.fullmatch(_PER_ENERGY_ONLY, text.strip())):
        return unit
    raise InputError(
        f"`price_unit`: {quoted(text)} is not a unit such as EUR/MWh or öre/kWh.",
        setting="price_unit",
        choices=UNIT_CHOICES,
    )


def _could_be_cents(header: str, unit: PriceUnit, numbers: Numbers) -> bool:
    """Whether a price per kWh names no money and is high enough to be in hundredths."""
    is_our_own_header = words(header).replace(" ", "") == "priceperkwh"
    if unit.per != "kWh" or unit.worth or is_our_own_header:
        return False
    return _typical(numbers) > _DEAREST_PER_KWH


def _typical(numbers: Numbers) -> float:
    known = numbers.values[~np.isnan(numbers.values)]
    return float(np.median(known)) if len(known) else 0.0


def currency_of(table: Table, unit: PriceUnit, settings: Settings) -> str | None:
    """`settings.currency`, which the unit must not contradict, or else the unit's likeliest."""
    if settings.currency and unit.currencies and settings.currency not in unit.currencies:
        raise InputError(
            f"{table.name} is in {unit.currencies[0]}, but `currency` is {settings.currency}. "
            "Prices are not converted: use one currency for all of them.",
            setting="currency",
            choices=[code for code in unit.currencies if code.isupper()],
        )
    return settings.currency or next(iter(unit.currencies), None)
