"""The unit and the currency of a price column. A factor of 100 or 1,000 is never guessed."""

import re

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.errors import InputError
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
    r"(spot|day ?ahead) ?price ?(eur|dkk)": "per MWh",  # Energinet
    r"entry ?per ?area .*|delivery ?start( .*)?": "per MWh",  # Nord Pool
}


UNIT_CHOICES = (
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


def unit_of(
    picker: Picker, header: str, numbers: Numbers, settings: Settings, reading: Reading
) -> PriceUnit:
    table = picker.table
    said = PriceUnit.in_text(numbers.unit) | PriceUnit.in_text(header)
    for other in picker.free:
        if means(other, "unit") and (
            texts := pc.unique(table.columns[other].filter(~np.isnan(numbers.values))).to_pylist()
        ):
            if len({PriceUnit.in_text(text) for text in texts if text}) > 1:
                raise InputError(
                    f"{table.name}, column {quoted(other)}: the rows have different units. Keep one."
                )
            said |= PriceUnit.in_text(max(texts))
    said |= PriceUnit.in_text(
        " ".join(re.findall(r"\S+ ?(?:/|per |pro ) ?[kKmM][wW][hH]|\b[A-Z]{3}\b", table.title))
    )
    for pattern, text in _DOCUMENTED_UNITS.items():
        if any(re.fullmatch(pattern, words(name)) for name in picker.taken.values()):
            said |= PriceUnit.in_text(text)

    unit = said
    if settings.price_unit:
        given = PriceUnit.in_text(settings.price_unit)
        if not given.per or not (
            given.worth
            or re.fullmatch(r"(?i)(per|/|[a-z]{3} ?/)? ?[km]wh", settings.price_unit.strip())
        ):
            raise InputError(
                f"`price_unit`: {quoted(settings.price_unit)} is not a unit such as EUR/MWh or öre/kWh.",
                setting="price_unit",
                choices=UNIT_CHOICES,
            )
        unit = given | PriceUnit(said.currencies, 1.0)
        if said.per and unit.factor != said.factor:
            reading.notices.append(
                f"{table.name} says {said}, but was read as {unit}, as `price_unit` asks."
            )
    elif not said.per or _could_be_cents(header, said, numbers):
        raise InputError(
            f"{table.name} does not say what unit {quoted(header)} is in (a typical value is "
            f"{_typical(numbers):g}). Set `price_unit`, such as EUR/MWh or öre/kWh.",
            setting="price_unit",
            choices=UNIT_CHOICES,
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


def currency_of(table: Table, unit: PriceUnit, settings: Settings) -> str | None:
    if settings.currency and unit.currencies and settings.currency not in unit.currencies:
        raise InputError(
            f"{table.name} is in {unit.currencies[0]}, but `currency` is {settings.currency}. Prices are not "
            "converted: use one currency for all of them.",
            setting="currency",
            choices=[code for code in unit.currencies if code.isupper()],
        )
    return settings.currency or next(iter(unit.currencies), None)
