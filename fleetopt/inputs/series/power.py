"""Base load and solar power: kW, or kWh per interval."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from fleetopt.common.clock import HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.inputs.series import checks
from fleetopt.inputs.series.intervals import read_intervals, series_orders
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

PowerKind = Literal["load", "solar"]
_UNITS = {unit: KWH_PER[unit] for unit in ("kWh", "Wh", "MWh")} | KW_PER
_NEVER = "not_load price"
_RATHER_NOT = f"{_NEVER} max min meter aside"
_ANY = [("power|energy|energy_unit", _NEVER), ("", f"{_NEVER} id"), ("", _NEVER)]
_RULES = {
    "load": [
        *((what, f"solar export {_RATHER_NOT}") for what in ("power", "energy|energy_unit")),
        *_ANY,
    ],
    "solar": [
        *((what, _RATHER_NOT) for what in ("solar", "export", "power", "energy|energy_unit")),
        *_ANY,
    ],
}
# No depot draws this much, so a power without a unit that is higher may be in watts.
_HIGHEST_PLAUSIBLE_KW = 2_000


@dataclass(frozen=True, eq=False)
class PowerSeries:
    """In kW. `timezone` is the depot's, or else one that fits the file."""

    series: Series
    timezone: str
    reading: Reading


def read_power(files: Sequence[Upload], kind: PowerKind, settings: Settings) -> PowerSeries:
    reading = Reading()
    pickers = [
        Picker(table, settings, reading) for file in files for table in tables(file, settings)
    ]
    timings = [Timing(picker, f"{kind}_") for picker in pickers]
    for picker, timing in zip(pickers, timings, strict=True):
        if not timing.header:
            raise picker.question(f"{kind}_start")
    settled = {
        orders[0]
        for t in timings
        if t.shows_order and len(orders := series_orders(t, kind, settings)) == 1
    }

    parts = []
    for picker, timing in zip(pickers, timings, strict=True):
        table = picker.table
        reading.notices += table.notices
        header = picker.pick(kind, _RULES[kind], partial(is_numeric, table), ask_on_tie=True)
        if header is None:
            raise picker.question(kind)
        numbers = read_numbers(table, header, settings)
        intervals = read_intervals(
            timing, ~np.isnan(numbers.values), kind, settings, settled, reading
        )
        checks.require_one_meter(picker, intervals)
        if kind == "solar" and means(header, "export"):
            note_other_parts(picker, kind, "power|energy_unit", reading)
        checks.note_scale(picker, header, reading)
        unit = reading.facts[f"{kind}_unit"] = _unit(
            picker, header, numbers, kind, settings, reading
        )
        values = numbers.values[intervals.index] * _UNITS[unit]
        if unit in KWH_PER:
            checks.require_no_counter(picker, header, values, intervals, reading)
            values = values * HOUR_S / (intervals.end_s - intervals.start_s)
        if kind == "solar" and values.sum() < 0:
            values = -values
            reading.notices.append(
                f"{table.name}: the values are mostly negative, and were read as production."
            )
        elif (values < 0).any() and not (values > 0).any():
            reading.notices.append(
                f"{table.name}: all of {quoted(header)} is negative, and counts as fed to the grid."
            )
        parts.append((intervals, values))
    timezone = (
        settings.timezone or zone_from_offsets(parts[0][0].start_s, parts[0][0].offset_s) or "UTC"
    )
    return PowerSeries(
        joined(parts, "base load" if kind == "load" else "solar", timezone, reading),
        timezone,
        reading,
    )


def _unit(
    picker: Picker,
    header: str,
    numbers: Numbers,
    kind: PowerKind,
    settings: Settings,
    reading: Reading,
) -> str:
    table, setting = picker.table, f"{kind}_unit"
    unit_cells = [str(table.columns[other][0]) for other in picker.free if means(other, "unit")]
    # A title's "30 kW" is the size of the plant or the connection.
    title = re.sub(r"(?i)\b\d{1,3}([.,]\d+)? ?[km]?wh?\b", "", table.title)
    for text in (getattr(settings, setting) or "", numbers.unit, header, *unit_cells, title):
        if unit := unit_in(text, _UNITS):
            return unit
    if means(header, "power") and not (np.abs(numbers.values) > _HIGHEST_PLAUSIBLE_KW).any():
        reading.notices.append(
            f"{table.name}: {quoted(header)} has no unit and was read as kW. `{setting}` changes that."
        )
        return "kW"
    raise InputError(
        f"{table.name} does not say what unit {quoted(header)} is in. Set `{setting}`: kW, or kWh per interval.",
        setting=setting,
        choices=_UNITS,
    )
