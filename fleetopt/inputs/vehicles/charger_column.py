"""The column of a vehicles table that names the chargers: which it is, and what it holds."""

from collections.abc import Sequence

from fleetopt.common.notices import caution
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.columns import Reading
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.table import Table, blank, matches
from fleetopt.inputs.tables.vocabulary import means, words

_CHARGER = "charge_point|charger_name"
_SOMETHING_ELSE = "connector power energy_unit kind efficiency amperes min max place price"
# A bare number, or one with a unit such as kW or kVA.
_LIKE_A_POWER = r"(?i)^[-+]?[\d\s.,']+$|\d\s*[km]?(w|va)\b"
_ZERO_PADDED = r"^0\d+$"
_ENDS_IN_POINT_ZERO = r"^\d+\.0$"
_COUNTING_NUMBER_OR_EMPTY = r"^([1-9]\d{0,8}(\.0+)?)?$"


def charger_header(table: Table, headers: Sequence[str], reading: Reading) -> str | None:
    """The header of the column that holds `charger_id`, if the table has one.

    Args:
        table: The vehicles table.
        headers: Those of its headers that are free.
        reading: Gets a notice where the header alone does not settle what the column holds.
    """
    if "charger_id" in headers:
        return "charger_id"
    about_chargers = [header for header in headers if _is_about_chargers(table, header)]
    # An id is what a back end knows a charger by, so it goes before a name or a number.
    about_chargers.sort(key=lambda header: not means(header, "identity"))
    # An EVSE's id for roaming is seldom the charger's own, so it is the last resort.
    evse_ids = [header for header in about_chargers if means(header, "evse")]
    about_chargers = [header for header in about_chargers if header not in evse_ids]
    for header in about_chargers:
        if means(header, "id|identity") or "#" in header:
            return header
    has_power = any(means(header, "power", "min energy_unit") for header in headers)
    for header in filter(_says_only_charger, about_chargers):
        opening = f"{table.name}: took {quoted(header)} for"
        if means(header, "charger") and not has_power and _holds_powers(table.columns[header]):
            text = f"{opening} the power in kW. If it names the chargers, call it charger_id."
            reading.notices.append(caution("charger_column_read_as_power", text))
        else:
            text = f"{opening} the chargers' ids. If it holds their power, call it charger_kw."
            reading.notices.append(caution("charger_column_read_as_ids", text))
            return header
    for header in evse_ids:
        if means(header, "id") or _says_only_charger(header):
            return header
    return None


def charger_ids(table: Table, header: str, names: Text, reading: Reading) -> list[str | None]:
    """Per row, the charger's id as typed, or None for an empty cell.

    Args:
        table: The vehicles table.
        header: That of the chargers' column.
        names: That column's cells, read as names.
        reading: Gets a notice if the ids are changed.
    """
    is_empty = blank(names)
    ids = names.to_pylist()
    # A data frame turns a column of whole numbers with a gap in it into decimals.
    all_decimals = (is_empty | matches(names, _ENDS_IN_POINT_ZERO)).all()
    if all_decimals and is_empty.any() and not is_empty.all():
        ids = [text.removesuffix(".0") for text in ids]
        notice = f'{table.name}: took the ".0" off the ids in {quoted(header)}.'
        reading.notices.append(caution("charger_ids_trimmed", notice))
    return [None if empty else text for text, empty in zip(ids, is_empty, strict=True)]


def is_numbering(column: Text) -> bool:
    """Whether every filled cell is a plain number from 1 up, as those of connectors are."""
    return bool(matches(column, _COUNTING_NUMBER_OR_EMPTY).all())


def _is_about_chargers(table: Table, header: str) -> bool:
    if means(header, "evse") and is_numbering(table.columns[header]):
        return False
    return means(header, _CHARGER, _SOMETHING_ELSE) and not blank(table.columns[header]).all()


def _says_only_charger(header: str) -> bool:
    return all(means(word, f"{_CHARGER}|assigned") for word in words(header).split())


def _holds_powers(column: Text) -> bool:
    """One power is enough, so that a slip among powers is refused and not read as an id."""
    return bool(matches(column, _LIKE_A_POWER).any() and not matches(column, _ZERO_PADDED).any())
