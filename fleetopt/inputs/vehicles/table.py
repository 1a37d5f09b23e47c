"""The vehicles table, and vehicle names wherever they stand."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.arrays import Floats
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution
from fleetopt.common.spreadsheet_text import FORMULA, WRAPPED
from fleetopt.common.wording import count, listed, quoted
from fleetopt.inputs.tables.columns import Reading, Rule
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.numbers import read_numbers
from fleetopt.inputs.tables.table import Table, tables
from fleetopt.inputs.tables.units import KW_PER, KWH_PER, unit_in
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.inputs.vehicles.charger_column import charger_header, charger_ids, is_numbering
from fleetopt.model.fleet import TABLE_COLUMNS, TEXT_COLUMNS
from fleetopt.settings.settings import Settings

_NOT_A_NAME = (
    "kind speed distance odometer energy energy_unit soc battery power start end time date price "
    "charge_point"
)
VEHICLE_RULES: list[Rule] = [("vehicle id", _NOT_A_NAME), ("vehicle", _NOT_A_NAME)]
_NAME_RULES = [*VEHICLE_RULES, ("id", f"{_NOT_A_NAME} charger_name")]
# Each header goes to the first of these that it fits.
_RULES: dict[str, Rule] = {
    "taper_from_pct": ("taper start", ""),
    "taper_to_pct": ("taper end", ""),
    "soc_min_pct": ("min soc|percent", ""),
    "soc_max_pct": ("max soc|percent", ""),
    "soc_start_pct": ("start soc|percent", ""),
    "soc_end_pct": ("end|target soc|percent", ""),
    "efficiency_pct": ("efficiency", "distance energy_unit"),
    "battery_kwh": ("battery|energy_unit", "soc percent power rate kind energy"),
    "connector_id": ("connector|evse", "kind power energy_unit"),
    "min_charger_kw": ("min charger|power", "energy_unit id kind efficiency soc amperes"),
    "charger_kw": ("charger|power", "energy_unit id kind efficiency soc min amperes"),
}
# Tabs, line breaks and no-break spaces.
_ODD_SPACES = r"[\t\r\n\x{a0}\x{202f}]+"
# Rounding to this many decimals takes away the float error of turning fractions into percent.
_PCT_DIGITS = 9
# Vehicle name -> column -> value, without the empty cells.
VehicleRows = dict[str, dict[str, float | str]]


def names_in(column: Text) -> Text:
    """Names as typed, with plain spaces, and without what keeps them text in a spreadsheet."""
    spaced = pc.replace_substring_regex(column, _ODD_SPACES, " ")
    unwrapped = pc.replace_substring_regex(spaced, f"^{WRAPPED}", r"\1")
    return pc.utf8_normalize(pc.replace_substring_regex(unwrapped, f"^'({FORMULA})", r"\1"), "NFC")


def read_vehicles(files: Sequence[Upload], settings: Settings) -> tuple[VehicleRows, Reading]:
    """Read vehicles tables into a row per vehicle, in the units that `TABLE_COLUMNS` name.

    Args:
        files: The tables. A vehicle may stand in several, if they agree.
        settings: How to read the files, such as their decimal mark.
    """
    vehicles: VehicleRows = {}
    reading = Reading()
    for file in files:
        for table in tables(file, settings):
            _add_rows(vehicles, table, settings, reading)
    vehicles.pop("", None)
    return vehicles, reading


def unknown_vehicle_notices(in_table: Iterable[str], in_log: Iterable[str]) -> list[Notice]:
    """One notice if the vehicles table has names that the log lacks, or else none."""
    strangers = [quoted(name) for name in sorted(set(in_table) - set(in_log))]
    if not strangers:
        return []
    text = (
        f"The vehicles table lists {count(len(strangers), 'vehicle')} that the log lacks: "
        f"{listed(strangers)}. Names must match letter for letter."
    )
    return [caution("vehicles_not_in_log", text)]


def _add_rows(vehicles: VehicleRows, table: Table, settings: Settings, reading: Reading) -> None:
    reading.notices += table.notices
    name_header, headers = _headers(table, reading)
    cells_in = {
        column: _cells(table, column, header, settings, reading)
        for column, header in headers.items()
    }
    for index, name in enumerate(names_in(table.columns[name_header]).to_pylist()):
        row = {
            column: cell for column, cells in cells_in.items() if (cell := cells[index]) is not None
        }
        if not name and row:
            raise InputError(f"{table.cell(name_header, index)} names no vehicle. Fill it in.")
        if vehicles.setdefault(name, row) != row:
            raise InputError(
                f"{table.cell(name_header, index)} is listed twice, with different values. "
                "Keep one row."
            )


def name_header_of(table: Table) -> str | None:
    return next((h for rule in _NAME_RULES for h in table.columns if means(h, *rule)), None)


def _headers(table: Table, reading: Reading) -> tuple[str, dict[str, str]]:
    """The header of the vehicles' names, and that of each of `TABLE_COLUMNS` that the table has."""
    name_header = name_header_of(table)
    free = [header for header in table.columns if header != name_header]
    headers = {}
    if header := _cabinet_header(free):
        headers["cabinet"] = header
        free.remove(header)
    if header := charger_header(table, free, reading):
        headers["charger_id"] = header
        free.remove(header)
    for column in _RULES:
        if header := _header_of(column, table, free):
            headers[column] = header
            free.remove(header)
    if name_header is None or not headers:
        raise InputError(
            f"{table.name} needs a column vehicle and at least one of {', '.join(TABLE_COLUMNS)}. "
            f"It has {listed([quoted(header) for header in table.columns])}."
        )
    reading.columns = {"vehicle": name_header} | headers
    if free:
        text = f"{table.name}: did not use {listed([quoted(header) for header in free])}."
        reading.notices.append(caution("vehicle_columns_unused", text))
    return name_header, headers


def _cabinet_header(headers: list[str]) -> str | None:
    """The header of the cabinets' names, and not that of their power or kind."""
    fits = (header for header in headers if means(header, "cabinet", "power kind amperes"))
    return "cabinet" if "cabinet" in headers else next(fits, None)


def _header_of(column: str, table: Table, free: list[str]) -> str | None:
    """The free header that is this column's own name, or else the only one that fits its rule."""
    found = [header for header in free if means(header, *_RULES[column])]
    if column.endswith("charger_kw"):
        found = [header for header in found if not means(header, "cabinet")]
    if column in found:
        return column
    if column == "connector_id":
        # Other such columns hold a plug's type, or a serial number.
        found = [header for header in found if is_numbering(table.columns[header])]
    if len(found) > 1:
        raise InputError(
            f"{table.name}: {listed([quoted(header) for header in found])} could all be {column}. "
            "Rename one to that."
        )
    return found[0] if found else None


def _cells(
    table: Table, column: str, header: str, settings: Settings, reading: Reading
) -> Sequence[float | str | None]:
    """A column's values, with None for an empty cell."""
    if column in TEXT_COLUMNS:
        return charger_ids(table, header, names_in(table.columns[header]), reading)
    numbers = checked_values(table, column, header, settings, reading)
    return [None if np.isnan(number) else number for number in numbers.tolist()]


def checked_values(
    table: Table, column: str, header: str, settings: Settings, reading: Reading
) -> Floats:
    """The numbers under a header, as values of the setting that `column` names."""
    numbers = _values(table, column, header, settings, reading)
    _require_allowed(table, column, header, numbers)
    return numbers


def _values(table: Table, column: str, header: str, settings: Settings, reading: Reading) -> Floats:
    """A column's numbers, in the unit that its name ends in."""
    numbers = read_numbers(table, header, settings)
    values = numbers.values
    if column.endswith(("_kw", "_kwh")):
        factors = KWH_PER if column.endswith("_kwh") else KW_PER
        unit = unit_in(f"{numbers.unit} {header}", factors)
        return values * factors[unit] if unit else values
    like_fractions = not numbers.unit and (values > 0).any() and not (values > 1).any()
    if column.endswith("_pct") and like_fractions:
        text = (
            f"{table.name}: no value in {quoted(header)} is above 1, so they were read as "
            "fractions."
        )
        reading.notices.append(caution("percent_read_as_fraction", text))
        return np.round(values * 100, _PCT_DIGITS)
    return values


def _require_allowed(table: Table, column: str, header: str, values: Floats) -> None:
    """Hold each value to the limits of the setting that has the column's name."""
    for value in np.unique(values[~np.isnan(values)]):
        try:
            # With no least SoC, a low value is not refused for lying under the default one.
            Settings.of({"soc_min_pct": 0, column: float(value)})
        except InputError as error:
            # The error opens with the setting and its value in quotes. The cell takes their place.
            reason = str(error).split('" ', 1)[-1]
            cell = table.cell(header, int((values == value).argmax()))
            raise InputError(f"{cell} {reason}") from None
