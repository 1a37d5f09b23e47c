"""Which column holds the price: by the user's word, by its cells, and last by its header."""

import re

from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import remark
from fleetopt.common.wording import quoted
from fleetopt.inputs.series.area_names import matching, numbered_zone_in, zone_in
from fleetopt.inputs.series.areas import area_question
from fleetopt.inputs.tables.columns import SEVERAL, Picker, Reading
from fleetopt.inputs.tables.evidence import is_constant, is_numbering
from fleetopt.inputs.tables.table import Table
from fleetopt.inputs.tables.units import PriceUnit
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.settings.settings import Settings

_SECOND_AUCTION = r"\bsequence [2-9]\b"
_PER_ENERGY = r"(?i)/ ?[km]wh"


def price_column(picker: Picker, has_area: bool, settings: Settings, reading: Reading) -> str:
    """The user's choice; else the one column of prices that is left by area, currency and unit.

    Args:
        has_area: Whether the rows are of one area, which they name.
    """
    table = picker.table
    wanted = None if has_area else settings.price_area
    if chosen := picker.pick("price", []):
        if wanted:
            _of_area(picker, [chosen], wanted, settings, reading)
        return chosen

    headers = _could_be_prices(picker, settings)
    is_named = False
    if wanted:
        of_area = matching(wanted, picker.numeric)
        is_named = bool(of_area)
        of_area = [header for header in of_area if header in headers] or of_area
        headers = of_area or _of_area(picker, headers, wanted, settings, reading)
    if not headers:
        raise _no_prices(picker)
    if _is_intraday(table, headers) and not means(wanted or "", "intraday"):
        raise Question(
            f"{table.name} holds no day-ahead price, but only {quoted(headers[0])}.",
            "Give the day-ahead prices. If this is what you pay, name it in `columns`, as "
            "price=HEADER.",
            setting="columns.price",
            choices=headers,
            excerpt=table.excerpt,
        )
    headers = _whole_price(table, _in_one_unit(table, headers, settings))
    if len(headers) == 1:
        return picker.take("price", headers[0])
    if has_area or is_named or any(means(header, "tax") for header in headers):
        raise picker.question("price", headers, SEVERAL)
    raise area_question(table, headers, settings)


def _could_be_prices(picker: Picker, settings: Settings) -> list[str]:
    """The columns of numbers that are called prices or areas; else those that may be prices."""
    table = picker.table
    numeric = [header for header in picker.numeric if words(header) != "sequence"]
    numeric = [header for header in numeric if not means(header, "not_price")] or numeric
    numeric = [each for each in numeric if not re.search(_SECOND_AUCTION, words(each))] or numeric
    zones = [each for each in numeric if zone_in(each) and not is_numbering(table, each)]
    headers = [header for header in numeric if _is_called_price(header) or header in zones]
    measured = _varying(table, numeric)
    if len(zones) > 1:
        # Beside several areas, a name that is not known is likely one more.
        headers = [
            each for each in numeric if each in headers or (each in measured and _bare(each))
        ]
    elif headers:
        headers = [header for header in headers if not is_numbering(table, header)] or headers
    elif PriceUnit.in_text(table.title).worth or (len(measured) == 1 and settings.price_unit):
        headers = measured
    else:
        headers = [header for header in measured if _bare(header)]
    # A cost is an amount of money, unless it says that it is per kWh or MWh.
    per_energy = [
        each for each in headers if PriceUnit.in_text(each).per or not means(each, "cost")
    ]
    return per_energy or headers


def _is_called_price(header: str) -> bool:
    has_money = PriceUnit.in_text(header).worth
    if means(header, "price") or re.search(_PER_ENERGY, header):
        return True
    return bool(has_money) and means(header, "", "not_load")


def _varying(table: Table, headers: list[str]) -> list[str]:
    """The columns whose numbers look like prices: they do not count, and they change if any do."""
    not_counting = [header for header in headers if not is_numbering(table, header)]
    return [header for header in not_counting if not is_constant(table, header)] or not_counting


def _bare(header: str) -> bool:
    """Whether a header does not say that its numbers are something else than prices."""
    return means(header, "", "energy energy_unit power distance soc not_load")


def _of_area(
    picker: Picker, headers: list[str], wanted: str, settings: Settings, reading: Reading
) -> list[str]:
    """These price columns, if nothing in the file says that they are for another area."""
    table = picker.table
    if matching(wanted, headers):
        return headers
    of_other_areas = [header for header in headers if zone_in(header) or _is_kin(header, wanted)]
    if of_other_areas or len(headers) > 1:
        if empty := [each for each in matching(wanted, picker.free) if table.is_sparse(each)]:
            if not of_other_areas:
                return headers
            raise _empty_column(table, empty[0])
        if picker.is_chosen("price"):
            raise InputError(
                f"{table.name}: `columns` names {quoted(headers[0])} for the price, but "
                f"`price_area` is {quoted(wanted)}. Leave one of them out.",
                setting="price_area",
            )
        if of_other_areas or len(_in_one_unit(table, headers, settings)) > 1:
            raise area_question(table, headers, settings)
    # An empty column's header, or the title, may say which area the whole file is for.
    named = [header for header in picker.free if _names_area(table, header)]
    texts = [*(cell for row in table.above for cell in row), table.stem]
    named = named or [zone for text in texts if (zone := numbered_zone_in(text))]
    if named and not matching(wanted, named):
        raise area_question(table, list(dict.fromkeys(named)), settings)
    if not named:
        text = f"{table.name} names no area, and was taken to be for {quoted(wanted)}."
        reading.notices.append(remark("price_area_not_stated", text))
    return headers


def _is_kin(header: str, area: str) -> bool:
    """Whether a header is named as the area is, as HB_NORTH is like HB_HOUSTON."""
    name = words(area).split()
    return len(name) > 1 and bool(set(name) & set(words(header).split()))


def _is_intraday(table: Table, headers: list[str]) -> bool:
    if all(means(header, "intraday") for header in headers):
        return True
    says_day_ahead = any(means(header, "day_ahead") for header in headers)
    return means(table.title, "intraday", "day_ahead") and not says_day_ahead


def _names_area(table: Table, header: str) -> bool:
    is_zone = zone_in(header) or "bzn" in words(header).split()
    return bool(is_zone) and not (table.filled(header).any() and is_numbering(table, header))


def _no_prices(picker: Picker) -> InputError:
    table = picker.table
    for header in picker.free:
        if means(header, "price") and not table.filled(header).any():
            return _empty_column(table, header)
    return picker.question("price", _varying(table, picker.numeric))


def _empty_column(table: Table, header: str) -> InputError:
    return InputError(
        f"{table.name} has no prices in {quoted(header)}. Export a period that has them."
    )


def _in_one_unit(table: Table, headers: list[str], settings: Settings) -> list[str]:
    """The price columns in the currency and the unit that the settings name.

    Asks if several currencies are left.
    """
    given = PriceUnit.in_text(settings.price_unit or "")
    currency_in = {header: _currency(PriceUnit.in_text(header)) for header in headers}
    if wanted := settings.currency or _currency(given):
        headers = [header for header in headers if currency_in[header] in (wanted, None)] or headers
    offered = sorted({currency for header in headers if (currency := currency_in[header])})
    if len(offered) > 1 and all(currency_in[header] for header in headers):
        raise Question(
            f"{table.name} gives its prices in {' and '.join(offered)}.",
            "Set `currency` to the one to use.",
            setting="currency",
            choices=offered,
            excerpt=table.excerpt,
        )
    units = {header: PriceUnit.in_text(header) for header in headers}
    if given.per and all(unit.per for unit in units.values()):
        return [header for header in headers if units[header].factor == given.factor] or headers
    return headers


def _currency(unit: PriceUnit) -> str | None:
    return next(iter(unit.currencies), None)


def _whole_price(table: Table, headers: list[str]) -> list[str]:
    """The total, where a nodal price is given beside its parts for energy, congestion and loss."""
    totals = [header for header in headers if means(header, "total")]
    has_parts = any(means(header, "grid_cost") for header in table.columns)
    return totals if totals and has_parts else headers
