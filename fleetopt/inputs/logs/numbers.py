"""A log's energies, SoCs and distances, with the unit that each is in."""

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.arrays import Floats
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import caution
from fleetopt.common.wording import quoted
from fleetopt.inputs.logs.columns import DISTANCE_COUNTER, counter_headers
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import Numbers, read_numbers
from fleetopt.inputs.tables.table import Table
from fleetopt.inputs.tables.units import KM_PER, KWH_PER, note_other_unit, unit_in
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.settings.settings import Settings

# The largest vehicles have batteries of about 1,000 kWh, and average well under 500 kW.
_LARGEST_KWH = 1_500
_STRONGEST_KW = 500
_IMPOSSIBLE_KWH = 20_000
# A log's large energies are judged at this quantile, so that a few slips do not set the unit.
_LARGE_QUANTILE = 0.9
# The units to try, with the least that the large energies must then come to. It is higher for the
# small units, so that kWh which are only a little too large do not pass for Wh.
_LEAST_KWH_IN = {"kWh": 0.1, "Wh": 2, "J": 2}

_SOC_ROLES = ("soc_start", "soc_end", "soc_used", "soc")
# A gauge can read a little over full.
_FULLEST_PCT = 105
# Up to this share of the rows may be over that in a column of fractions.
_MOST_STRAY_SOCS = 0.02
# Rounding to this many decimals takes away the float error of turning fractions into percent.
_SOC_DIGITS = 9
_MOST_IMPOSSIBLE_SOCS = 0.5


def energies_kwh(picker: Picker, hours: Floats, settings: Settings, reading: Reading) -> Floats:
    """Each row's energy, or NaN. `hours` is how long each lasts, which helps to tell the unit."""
    table = picker.table
    header, numbers = _column_or_difference(picker, "energy", "meter", settings)
    if np.isnan(numbers.values).all():
        return numbers.values
    stated = _stated_energy_unit(picker, header, numbers)
    given = settings.energy_unit
    note_other_unit(table.name, header, stated, given, "energy_unit", reading.notices)
    unit = given or stated
    if unit is None:
        unit = _unit_by_size(np.abs(numbers.values), hours)
        if unit is None:
            matter = f"{table.name} does not say what unit {quoted(header)} is in."
            raise _unit_question(table, matter, "Set `energy_unit`.", numbers)
        text = (
            f"{quoted(header)} has no unit and was read as {unit}, going by its size. "
            "`energy_unit` changes that."
        )
        reading.note_once(caution("energy_unit_guessed", text))
    reading.facts["energy_unit"] = unit

    energy_kwh = numbers.values * KWH_PER[unit]
    if (energy_kwh < 0).sum() > 1 and not (energy_kwh > 0).any():
        text = f"{table.name}: all of {quoted(header)} is negative, and was read as energy used."
        reading.notices.append(caution("energy_sign_turned", text))
        energy_kwh = -energy_kwh
    impossible = energy_kwh > _IMPOSSIBLE_KWH
    if impossible.any():
        matter = (
            f"{table.cell(header, int(impossible.argmax()))} is more than {_IMPOSSIBLE_KWH:,} kWh, "
            f"read as {unit}."
        )
        raise _unit_question(table, matter, "Correct it, or set `energy_unit`.", numbers)
    return energy_kwh


def _unit_question(table: Table, matter: str, how: str, numbers: Numbers) -> InputError:
    """Ask for the energies' unit, among those in which none of them is impossible."""
    largest = np.nanmax(np.abs(numbers.values))
    choices = [unit for unit, kwh in KWH_PER.items() if largest * kwh <= _IMPOSSIBLE_KWH]
    if not choices:
        return InputError(f"{matter} Correct it.")
    return Question(matter, how, setting="energy_unit", choices=choices, excerpt=table.excerpt)


def _stated_energy_unit(picker: Picker, header: str, numbers: Numbers) -> str | None:
    """The unit in the cells or the header, or else in a column that holds one unit throughout."""
    if unit := unit_in(f"{numbers.unit} {header}", KWH_PER):
        return unit
    for other in picker.free:
        if means(other, "unit"):
            cells = pc.unique(picker.table.sample(other)).to_pylist()
            if len(cells) == 1 and (unit := unit_in(cells[0], KWH_PER)):
                return unit
    return None


def _unit_by_size(energies: Floats, hours: Floats) -> str | None:
    """The one unit, a thousand times from the next, in which these could be a vehicle's."""
    known = (energies > 0) & (hours > 0)
    if not known.any():
        return "kWh"
    large = np.quantile(energies[known], _LARGE_QUANTILE)
    usual_per_hour = np.median(energies[known] / hours[known])
    for unit, least_kwh in _LEAST_KWH_IN.items():
        large_kwh = large * KWH_PER[unit]
        if large_kwh <= _LARGEST_KWH and usual_per_hour * KWH_PER[unit] <= _STRONGEST_KW:
            return unit if large_kwh >= least_kwh else None
    return None


def socs_pct(picker: Picker, settings: Settings, reading: Reading) -> dict[str, Floats]:
    """Each SoC role's values; NaN where the log has none, or an impossible one."""
    table = picker.table
    socs = {role: np.full(len(table), np.nan) for role in _SOC_ROLES}
    found = {
        role: read_numbers(table, picker.taken[role], settings)
        for role in _SOC_ROLES
        if role in picker.taken
    }
    if not found:
        return socs
    unit = settings.soc_unit or _soc_unit_by_size(found)
    reading.facts["soc_unit"] = unit
    if unit == "fraction" and not settings.soc_unit:
        text = (
            f"{table.name}: the SoC was read as a fraction, with 1 for full. "
            "`soc_unit` changes that."
        )
        reading.notices.append(caution("soc_read_as_fraction", text))

    pct_per_unit = 100 if unit == "fraction" else 1
    impossible = np.zeros(len(table), dtype=np.bool_)
    for role, numbers in found.items():
        soc_pct = np.round(numbers.values * pct_per_unit, _SOC_DIGITS)
        if role != "soc_used":
            out_of_range = (soc_pct < 0) | (soc_pct > _FULLEST_PCT)
            soc_pct[out_of_range] = np.nan
            impossible |= out_of_range
        socs[role] = soc_pct
    if "soc" in found and impossible.mean() > _MOST_IMPOSSIBLE_SOCS and "end" not in picker.taken:
        cell = table.cell(picker.taken["soc"], int(impossible.argmax()))
        raise InputError(f"{cell} is no SoC from 0 to 100 %, and nor are most. Give it in percent.")
    what = "ignored a SoC outside 0 to 100 % in {}"
    reading.note(table, impossible, "impossible_soc_ignored", what)
    return socs


def _soc_unit_by_size(by_role: dict[str, Numbers]) -> str:
    """Levels tell best, as the SoC that a trip uses can be small in percent too."""
    levels = [numbers for role, numbers in by_role.items() if role != "soc_used"]
    for numbers in levels or by_role.values():
        over_full = numbers.values > _FULLEST_PCT / 100
        if numbers.unit or over_full.sum() > _MOST_STRAY_SOCS * len(over_full):
            return "percent"
    return "fraction"


def distances(picker: Picker, settings: Settings, reading: Reading) -> tuple[Floats, float]:
    """The distances as the file gives them, and the km in its unit: NaN if it does not say."""
    header, numbers = _column_or_difference(picker, "distance", DISTANCE_COUNTER, settings)
    stated = unit_in(f"{numbers.unit} {header}", KM_PER)
    given = settings.distance_unit
    note_other_unit(picker.table.name, header, stated, given, "distance_unit", reading.notices)
    unit = given or stated
    if unit and header:
        reading.facts["distance_unit"] = unit
    return np.where(numbers.values < 0, np.nan, numbers.values), KM_PER.get(unit or "", np.nan)


def _column_or_difference(
    picker: Picker, role: str, counter: str, settings: Settings
) -> tuple[str, Numbers]:
    """A role's header and numbers; else how far a counter rose in each row; else "" and NaN."""
    table = picker.table
    if header := picker.taken.get(role):
        return header, read_numbers(table, header, settings)
    headers = None if picker.is_chosen(role) else counter_headers(picker, counter)
    # An odometer is a meter too, but not of energy.
    if not headers or (counter == "meter" and means(headers[0], DISTANCE_COUNTER)):
        return "", Numbers(np.full(len(table), np.nan), "")
    start_header, end_header = headers
    before = read_numbers(table, start_header, settings)
    after = read_numbers(table, end_header, settings)
    return end_header, Numbers(after.values - before.values, after.unit)
