"""A log's energies, SoCs and distances, in kWh, percent and km."""

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.arrays import Floats
from fleetopt.common.errors import InputError
from fleetopt.common.wording import count, quoted
from fleetopt.inputs.logs.columns import pair
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import Numbers, read_numbers
from fleetopt.inputs.tables.units import KM_PER, KWH_PER, unit_in
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.settings.settings import Settings

# The largest vehicles have batteries of about 1,000 kWh, and average well under 500 kW.
_LARGEST_KWH, _STRONGEST_KW = 1_500, 500
_IMPOSSIBLE_KWH = 20_000


def energies_kwh(picker: Picker, hours: Floats, settings: Settings, reading: Reading) -> Floats:
    """NaN where a row gives none."""
    table = picker.table
    header, numbers = _column_or_difference(picker, "energy", "meter", settings)
    values = numbers.values
    if np.isnan(values).all():
        return values
    beside = (
        pc.unique(table.sample(other)).to_pylist() for other in picker.free if means(other, "unit")
    )
    texts = [f"{numbers.unit} {header}", *(cells[0] for cells in beside if len(cells) == 1)]
    stated = [unit for text in texts if (unit := unit_in(text, KWH_PER))]
    unit = settings.energy_unit or (stated[0] if stated else None)
    if unit is None:
        unit = _unit_by_size(
            np.abs(values), hours, f"{table.name} does not say what unit {quoted(header)} is in"
        )
        notice = f"{quoted(header)} has no unit and was read as {unit}, going by its size. `energy_unit` changes that."
        reading.note_once(notice)
    reading.facts["energy_unit"] = unit
    values = values * KWH_PER[unit]
    if (values < 0).sum() > 1 and not (values > 0).any():
        reading.notices.append(
            f"{table.name}: all of {quoted(header)} is negative, and was read as energy used."
        )
        values = -values
    if (absurd := values > _IMPOSSIBLE_KWH).any():
        raise InputError(
            f"{table.cell(header, int(absurd.argmax()))} is more than {_IMPOSSIBLE_KWH:,} kWh, read as {unit}. "
            "Correct it, or set `energy_unit`.",
            setting="energy_unit",
            choices=KWH_PER,
        )
    return values


def _unit_by_size(values: Floats, hours: Floats, problem: str) -> str:
    """The one unit, a thousand times from the next, in which these could be a vehicle's energies."""
    known = (values > 0) & (hours > 0)
    if not known.any():
        return "kWh"
    high, usual_power = np.quantile(values[known], 0.9), np.median(values[known] / hours[known])
    for unit in ("kWh", "Wh", "J"):
        if high * KWH_PER[unit] <= _LARGEST_KWH and usual_power * KWH_PER[unit] <= _STRONGEST_KW:
            if high * KWH_PER[unit] >= (0.1 if unit == "kWh" else 2):
                return unit
            break
    raise InputError(f"{problem}. Set `energy_unit`.", setting="energy_unit", choices=KWH_PER)


def socs_pct(picker: Picker, settings: Settings, reading: Reading) -> dict[str, Floats]:
    """Each SoC role's values; NaN where the log has none, or an impossible one."""
    table = picker.table
    roles = ("soc_start", "soc_end", "soc_used", "soc")
    found = {
        role: read_numbers(table, picker.taken[role], settings)
        for role in roles
        if role in picker.taken
    }
    socs = {role: np.full(len(table), np.nan) for role in roles}
    if not found:
        return socs
    levels = [numbers for role, numbers in found.items() if role != "soc_used"] or list(
        found.values()
    )
    fraction = not any(
        numbers.unit or (numbers.values > 1.05).sum() > 0.02 * len(table) for numbers in levels
    )
    unit = reading.facts["soc_unit"] = settings.soc_unit or ("fraction" if fraction else "percent")
    if unit == "fraction" and not settings.soc_unit:
        reading.notices.append(
            f"{table.name}: the SoC was read as a fraction, with 1 for full. `soc_unit` changes that."
        )
    impossible = np.zeros(len(table), dtype=np.bool_)
    for role, numbers in found.items():
        values = np.round(numbers.values * (100 if unit == "fraction" else 1), 9)
        wrong = ((values < 0) | (values > 105)) & (role != "soc_used")
        socs[role], impossible = np.where(wrong, np.nan, values), impossible | wrong
    if impossible.any():
        rows = count(int(impossible.sum()), "row")
        reading.notices.append(
            f"{table.name}: ignored a SoC outside 0 to 100 % in {rows} ({table.which(impossible)})."
        )
    return socs


def distances(picker: Picker, settings: Settings, reading: Reading) -> tuple[Floats, float]:
    """The distances as the file gives them, and the km in one of its units: NaN if it does not say."""
    header, numbers = _column_or_difference(picker, "distance", "odometer|distance", settings)
    unit = settings.distance_unit or unit_in(f"{numbers.unit} {header}", KM_PER)
    if unit and header:
        reading.facts["distance_unit"] = unit
    return np.where(numbers.values < 0, np.nan, numbers.values), KM_PER.get(unit or "", np.nan)


def _column_or_difference(
    picker: Picker, role: str, counter: str, settings: Settings
) -> tuple[str, Numbers]:
    table = picker.table
    if header := picker.taken.get(role):
        return header, read_numbers(table, header, settings)
    headers = None if picker.is_chosen(role) else pair(picker, counter)
    if headers and not (counter == "meter" and means(headers[0], "odometer|distance")):
        before, after = (read_numbers(table, header, settings) for header in headers)
        return headers[1], Numbers(after.values - before.values, after.unit)
    return "", Numbers(np.full(len(table), np.nan), "")
