"""Base load and solar power: kW, kWh per interval, or a meter's running total."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.common.clock import HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.notices import caution
from fleetopt.common.wording import quoted
from fleetopt.inputs.series import checks, meter_readings, solar_models
from fleetopt.inputs.series.intervals import (
    Intervals,
    date_order,
    read_intervals,
    rows_in_order,
    series_timing,
    settled_orders,
)
from fleetopt.inputs.series.joining import joined
from fleetopt.inputs.series.layouts import series_tables
from fleetopt.inputs.series.power_columns import (
    PowerKind,
    one_direction,
    power_column,
    power_unit,
    with_registers_added,
)
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import read_numbers
from fleetopt.inputs.tables.parts import note_other_parts
from fleetopt.inputs.tables.timing import Timing
from fleetopt.inputs.tables.units import KW_PER, KWH_PER
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.inputs.tables.zones import zone_from_offsets
from fleetopt.model.series import Series
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import DateOrder


@dataclass(frozen=True, eq=False)
class PowerSeries:
    """In kW.

    Attributes:
        timezone: The depot's, or else one that fits the file.
        is_typical: The power is a solar model's, which stands for any year.
    """

    series: Series
    timezone: str
    reading: Reading
    is_typical: bool = False


def read_power(
    files: Sequence[Upload], kind: PowerKind, settings: Settings, what: str | None = None
) -> PowerSeries:
    """Join the base load, or the solar power, from some files. Solar production is positive.

    Args:
        what: What messages call a load that is not the base load.
    """
    reading = Reading()
    pickers = []
    is_typical = False
    for file in files:
        for table in series_tables(file, settings):
            reading.notices += table.notices
            if kind == "solar":
                table, is_model = solar_models.as_model(table)
                is_typical |= is_model
            else:
                table.require_year()
                table = with_registers_added(table, settings, reading)
            pickers.append(Picker(one_direction(table, kind, settings, reading), settings, reading))
    timings = [series_timing(picker, kind) for picker in pickers]
    settled = settled_orders(timings, kind, settings)
    parts = [
        _read_table(picker, timing, kind, settings, settled, reading)
        for picker, timing in zip(pickers, timings, strict=True)
    ]
    first, _ = parts[0]
    timezone = settings.timezone or zone_from_offsets(first.start_s, first.offset_s) or "UTC"
    what = what or ("base load" if kind == "load" else "solar")
    series = joined(parts, what, timezone, settings, reading)
    if is_typical:
        text = (
            "The solar power is a model's. Where it lacks the days of a plan, those of its typical "
            "year stand in, so the real days will be sunnier or duller."
        )
        reading.notices.append(caution("solar_from_typical_year", text))
    return PowerSeries(series, timezone, reading, is_typical)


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
    header = power_column(picker, kind, settings)
    picker.require_choices_used(kind)
    numbers = read_numbers(table, header, settings)
    order = date_order(timing, kind, settings, siblings, reading)
    unit = power_unit(picker, header, numbers, kind, settings, reading)
    reading.facts[f"{kind}_unit"] = unit

    intervals, values = _values_by_interval(
        picker, timing, order, numbers.values, unit, kind, settings, reading
    )
    if unit in KWH_PER:
        power_kw = values * KWH_PER[unit] * HOUR_S / (intervals.end_s - intervals.start_s)
    else:
        power_kw = values * KW_PER[unit]
    if kind == "solar":
        if means(header, "export"):
            note_other_parts(picker, kind, "power|energy_unit", reading)
        power_kw *= solar_models.scale(table, header, settings, reading)
    checks.note_multiplier(picker, reading)

    if kind == "solar" and power_kw.sum() < 0:
        power_kw = -power_kw
        text = f"{table.name}: the values are mostly negative, and were read as production."
        reading.notices.append(caution("solar_sign_turned", text))
    elif (power_kw < 0).any() and not (power_kw > 0).any():
        text = f"{table.name}: all of {quoted(header)} is negative, and counts as fed to the grid."
        reading.notices.append(caution("load_all_negative", text))
    return intervals, power_kw


def _values_by_interval(
    picker: Picker,
    timing: Timing,
    order: DateOrder,
    values: Floats,
    unit: str,
    kind: PowerKind,
    settings: Settings,
    reading: Reading,
) -> tuple[Intervals, Floats]:
    """The intervals with their own values, from those of the rows, which may be a running total."""
    table = picker.table
    header = picker.taken[kind]
    setting = f"{kind}_values"
    rows, time_s = rows_in_order(timing, order, kind, settings)
    total = None
    if unit in KWH_PER:
        known = ~np.isnan(values[rows])
        total = meter_readings.running_total(
            table, header, values[rows][known], time_s[known], setting, settings, reading
        )
    elif getattr(settings, setting) == "running-total":
        raise InputError(
            f"{table.name}: {quoted(header)} is a power in {unit}, and so no running total. "
            f"Unset `{setting}`, or set `{kind}_unit`.",
            setting=setting,
        )
    if total:
        reading.facts[setting] = "running-total"
        intervals = read_intervals(timing, order, values, kind, settings, reading, "end")
        checks.require_one_meter(picker, intervals)
        readings = values[intervals.index]
        return meter_readings.differenced(intervals, readings, total, header, reading)
    values, marks = meter_readings.by_meter_beside(picker, values, rows, time_s, settings, reading)
    intervals = read_intervals(
        timing, order, values, kind, settings, reading, marks, unit in KWH_PER
    )
    checks.require_one_meter(picker, intervals)
    return intervals, values[intervals.index]
