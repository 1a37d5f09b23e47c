"""Base load and solar power: kW, or kWh per interval."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.common.clock import HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.notices import caution
from fleetopt.common.wording import quoted
from fleetopt.inputs.series import checks
from fleetopt.inputs.series.intervals import (
    Intervals,
    read_intervals,
    require_time_column,
    settled_orders,
)
from fleetopt.inputs.series.joining import joined
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import Numbers, is_numeric, read_numbers
from fleetopt.inputs.tables.parts import note_other_parts
from fleetopt.inputs.tables.table import tables
from fleetopt.inputs.tables.timing import Timing
from fleetopt.inputs.tables.units import KW_PER, KWH_PER, unit_in
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.inputs.tables.zones import zone_from_offsets
from fleetopt.model.series import Series
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import DateOrder

PowerKind = Literal["load", "solar"]
_UNITS = {unit: KWH_PER[unit] for unit in ("kWh", "Wh", "MWh")} | KW_PER
_NEVER = "not_load price"
_RATHER_NOT = f"{_NEVER} max min meter aside"
_LAST_RESORTS = [("power|energy|energy_unit", _NEVER), ("", f"{_NEVER} id"), ("", _NEVER)]
_RULES = {
    "load": [
        ("power", f"solar export {_RATHER_NOT}"),
        ("energy|energy_unit", f"solar export {_RATHER_NOT}"),
        *_LAST_RESORTS,
    ],
    "solar": [
        ("solar", _RATHER_NOT),
        ("export", _RATHER_NOT),
        ("power", _RATHER_NOT),
        ("energy|energy_unit", _RATHER_NOT),
        *_LAST_RESORTS,
    ],
}
# A title's "30 kW" is the size of the plant or the connection, and not the unit of the values.
_SIZE_IN_TITLE = r"(?i)\b\d{1,3}([.,]\d+)? ?[km]?wh?\b"
# No depot draws this much, so a power without a unit that is higher may be in watts.
_HIGHEST_PLAUSIBLE_KW = 2_000


@dataclass(frozen=True, eq=False)
class PowerSeries:
    """In kW. `timezone` is the depot's, or else one that fits the file."""

    series: Series
    timezone: str
    reading: Reading


def read_power(files: Sequence[Upload], kind: PowerKind, settings: Settings) -> PowerSeries:
    """Join the base load, or the solar power, from some files. Solar production is positive."""
    reading = Reading()
    pickers = [
        Picker(table, settings, reading) for file in files for table in tables(file, settings)
    ]
    timings = [Timing(picker, f"{kind}_") for picker in pickers]
    for picker, timing in zip(pickers, timings, strict=True):
        require_time_column(picker, timing, kind)
    settled = settled_orders(timings, kind, settings)
    parts = [
        _read_table(picker, timing, kind, settings, settled, reading)
        for picker, timing in zip(pickers, timings, strict=True)
    ]
    first, _ = parts[0]
    timezone = settings.timezone or zone_from_offsets(first.start_s, first.offset_s) or "UTC"
    what = "base load" if kind == "load" else "solar"
    return PowerSeries(joined(parts, what, timezone, reading), timezone, reading)


def _read_table(
    picker: Picker,
    timing: Timing,
    kind: PowerKind,
    settings: Settings,
    siblings: set[DateOrder],
    reading: Reading,
) -> tuple[Intervals, Floats]:
    """A table's intervals, and the mean kW in each."""
    table = picker.table
    reading.notices += table.notices
    header = picker.pick(kind, _RULES[kind], partial(is_numeric, table), ask_on_tie=True)
    if header is None:
        raise picker.question(kind)
    numbers = read_numbers(table, header, settings)
    intervals = read_intervals(timing, ~np.isnan(numbers.values), kind, settings, siblings, reading)
    checks.require_one_meter(picker, intervals)
    if kind == "solar" and means(header, "export"):
        note_other_parts(picker, kind, "power|energy_unit", reading)
    checks.note_scale(picker, header, reading)

    unit = _unit(picker, header, numbers, kind, settings, reading)
    reading.facts[f"{kind}_unit"] = unit
    values = numbers.values[intervals.index]
    if unit in KWH_PER:
        energy_kwh = values * KWH_PER[unit]
        checks.require_no_counter(picker, header, energy_kwh, intervals, reading)
        power_kw = energy_kwh * HOUR_S / (intervals.end_s - intervals.start_s)
    else:
        power_kw = values * KW_PER[unit]

    if kind == "solar" and power_kw.sum() < 0:
        power_kw = -power_kw
        text = f"{table.name}: the values are mostly negative, and were read as production."
        reading.notices.append(caution("solar_sign_turned", text))
    elif (power_kw < 0).any() and not (power_kw > 0).any():
        text = f"{table.name}: all of {quoted(header)} is negative, and counts as fed to the grid."
        reading.notices.append(caution("load_all_negative", text))
    return intervals, power_kw


def _unit(
    picker: Picker,
    header: str,
    numbers: Numbers,
    kind: PowerKind,
    settings: Settings,
    reading: Reading,
) -> str:
    """By the setting, the cells, the header, a column of units or the title, in that order."""
    table = picker.table
    setting = f"{kind}_unit"
    unit_cells = [str(table.columns[other][0]) for other in picker.free if means(other, "unit")]
    title = re.sub(_SIZE_IN_TITLE, "", table.title)
    for text in (getattr(settings, setting) or "", numbers.unit, header, *unit_cells, title):
        if unit := unit_in(text, _UNITS):
            return unit
    if means(header, "power") and not (np.abs(numbers.values) > _HIGHEST_PLAUSIBLE_KW).any():
        text = (
            f"{table.name}: {quoted(header)} has no unit and was read as kW. "
            f"`{setting}` changes that."
        )
        reading.notices.append(caution("power_unit_guessed", text))
        return "kW"
    raise InputError(
        f"{table.name} does not say what unit {quoted(header)} is in. "
        f"Set `{setting}`: kW, or kWh per interval.",
        setting=setting,
        choices=_UNITS,
    )
