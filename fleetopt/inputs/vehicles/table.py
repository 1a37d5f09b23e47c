"""The vehicles table, and vehicle names wherever they stand."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.arrays import Floats
from fleetopt.common.errors import InputError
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
from fleetopt.model.fleet import TABLE_COLUMNS
from fleetopt.settings.settings import Settings

_NOT_A_NAME = "kind speed distance odometer energy energy_unit soc battery power start end time date price charge_point"
VEHICLE_RULES: list[Rule] = [("vehicle id", _NOT_A_NAME), ("vehicle", _NOT_A_NAME)]
_RULES: dict[str, Rule] = {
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
# Vehicle name -> column -> value, without the empty cells.
VehicleRows = dict[str, dict[str, float | str]]


def names_in(column: Text) -> Text:
    """Names as typed, with plain spaces, less what was put around them to keep them text in a spreadsheet."""
    spaced = pc.replace_substring_regex(column, r"[\t\r\n\x{a0}\x{202f}]+", " ")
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
    for table in (table for file in files for table in tables(file, settings)):
        reading.notices += table.notices
        name_header, headers = _headers(table, reading)
        values = {
            column: _cells(table, column, header, settings, reading)
            for column, header in headers.items()
        }
        for index, name in enumerate(names_in(table.columns[name_header]).to_pylist()):
            row = {
                column: cell
                for column, cells in values.items()
                if (cell := cells[index]) is not None
            }
            if not name and row:
                raise InputError(f"{table.cell(name_header, index)} names no vehicle. Fill it in.")
            if vehicles.setdefault(name, row) != row:
                raise InputError(
                    f"{table.cell(name_header, index)} is listed twice, with different values. Keep one row."
                )
    vehicles.pop("", None)
    return vehicles, reading


def strangers_notice(in_table: Iterable[str], in_log: Iterable[str]) -> list[str]:
    strangers = [quoted(name) for name in sorted(set(in_table) - set(in_log))]
    notice = f"The vehicles table lists {count(len(strangers), 'vehicle')} that the log lacks: {listed(strangers)}."
    return [f"{notice} Names must match letter for letter."] if strangers else []


def _headers(table: Table, reading: Reading) -> tuple[str, dict[str, str]]:
    free = list(table.columns)
    name_rules = [*VEHICLE_RULES, ("id", f"{_NOT_A_NAME} charger_name")]
    name = next((h for rule in name_rules for h in free if means(h, *rule)), None)
    headers = {}
    if charger := charger_header(table, [header for header in free if header != name], reading):
        headers["charger_id"] = charger
        free.remove(charger)
    for column, rule in _RULES.items():
        found = [header for header in free if header != name and means(header, *rule)]
        if (
            column == "connector_id" and column not in found
        ):  # Other such columns hold a plug's type, or a serial.
            found = [header for header in found if is_numbering(table.columns[header])]
        if len(found) > 1 and column not in found:
            raise InputError(
                f"{table.name}: {listed([quoted(h) for h in found])} could all be {column}. Rename one to that."
            )
        if found:
            headers[column] = column if column in found else found[0]
            free.remove(headers[column])
    if name is None or not headers:
        raise InputError(
            f"{table.name} needs a column vehicle and at least one of {', '.join(TABLE_COLUMNS)}. "
            f"It has {listed([quoted(header) for header in table.columns])}."
        )
    reading.columns = {"vehicle": name} | headers
    if unused := [quoted(header) for header in free if header != name]:
        reading.notices.append(f"{table.name}: did not use {listed(unused)}.")
    return name, headers


def _cells(
    table: Table, column: str, header: str, settings: Settings, reading: Reading
) -> Sequence[float | str | None]:
    """A column's values, with None for an empty cell."""
    if column == "charger_id":
        return charger_ids(table, header, names_in(table.columns[header]), reading)
    numbers = _values(table, column, header, settings, reading)
    return [None if np.isnan(number) else number for number in numbers.tolist()]


def _values(table: Table, column: str, header: str, settings: Settings, reading: Reading) -> Floats:
    numbers = read_numbers(table, header, settings)
    values, units = numbers.values, KWH_PER if column == "battery_kwh" else KW_PER
    if column.endswith(("_kw", "_kwh")):
        values = values * units.get(unit_in(f"{numbers.unit} {header}", units) or "", 1)
    elif (
        column.endswith("_pct")
        and not numbers.unit
        and (values > 0).any()
        and not (values > 1).any()
    ):
        values = np.round(values * 100, 9)
        reading.notices.append(
            f"{table.name}: no value in {quoted(header)} is above 1, so they were read as fractions."
        )
    for value in np.unique(values[~np.isnan(values)]):
        try:
            Settings.of({"soc_min_pct": 0, column: float(value)})
        except InputError as error:
            reason = str(error).split('" ', 1)[-1]
            raise InputError(
                f"{table.cell(header, int((values == value).argmax()))} {reason}"
            ) from None
    return values
