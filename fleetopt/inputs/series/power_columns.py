"""Which rows and which column hold the base load or the solar power, and in what unit."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.errors import Question
from fleetopt.common.notices import caution, remark
from fleetopt.common.wording import count, listed, quoted
from fleetopt.inputs.series.intervals import series_timing, times_repeat
from fleetopt.inputs.tables.columns import SEVERAL, Picker, Reading
from fleetopt.inputs.tables.evidence import is_constant, is_numbering
from fleetopt.inputs.tables.formats.sheet import as_text
from fleetopt.inputs.tables.numbers import Numbers, is_numeric, read_numbers
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.units import KW_PER, KWH_PER, note_other_unit, unit_in
from fleetopt.inputs.tables.vocabulary import concepts, means
from fleetopt.settings.settings import Settings

PowerKind = Literal["load", "solar"]
_UNITS = {unit: KWH_PER[unit] for unit in ("kWh", "Wh", "MWh")} | KW_PER
_CALLED_POWER = "power|energy|energy_unit|solar|export|meter"
_NEVER = "not_load price"
_RATHER_NOT = f"{_NEVER} max min meter aside direct_current battery"
# What is the other kind's column is taken only where there is no other.
_OTHER_KIND = {"load": "solar export", "solar": "drawn"}
_LAST_RESORTS = [("power|energy|energy_unit", _NEVER), ("", f"{_NEVER} id"), ("", _NEVER)]
_RULES = {
    "load": [("power", _RATHER_NOT), ("energy|energy_unit", _RATHER_NOT)],
    "solar": [
        ("solar", f"export {_RATHER_NOT}"),
        # Beside what was fed in, a mere "Energy" may be what was made or what was drawn.
        ("export|power|energy|energy_unit", _RATHER_NOT),
    ],
}
# The British codes for active export and reactive energy, and the OBIS codes such as 1-0:2.8.0.
_EXPORT_CODE = r"^(AE|A-|-A)$|(^|:)2\.(8|29)\.\d"
_REACTIVE_CODE = r"^R[IE]$|(^|:)[3-8]\.(8|29)\.\d"
# A title's "30 kW" is the size of the plant or the connection, and not the unit of the values.
_SIZE_IN_TITLE = r"(?i)\b\d{1,3}([.,]\d+)? ?[km]?wh?\b"
# A status of W is no unit, so a cell must set its unit in brackets, unless its column is of units.
_IN_BRACKETS = r"[\[(]([^\])]*)[\])]"
# No depot draws this much, so a power without a unit that is higher may be in watts.
_HIGHEST_PLAUSIBLE_KW = 2_000
# Two registers both count in the interval in which the meter switches between them.
_MOST_SHARED_INTERVALS = 0.2


def one_direction(table: Table, kind: PowerKind, settings: Settings, reading: Reading) -> Table:
    """The rows of what was drawn, or for solar of what was made, where each time has both."""
    # The columns get their roles for good only once the rows are chosen.
    picker = Picker(table, settings, Reading())
    if not times_repeat(series_timing(picker, kind)):
        return table
    keep = np.ones(len(table), dtype=np.bool_)
    for header in picker.free:
        if is_numeric(table, header):
            continue
        column = table.columns[header]
        is_made = table.labelled(header, "solar|export") | matches(column, _EXPORT_CODE)
        is_reactive = table.labelled(header, "not_load") | matches(column, _REACTIVE_CODE)
        for is_other in (is_reactive, is_made ^ (kind == "solar")):
            if not is_other.all():
                keep &= ~is_other
    if keep.all() or not keep.any():
        return table
    text = (
        f"{table.name}: left out {count(int((~keep).sum()), 'row')} of reactive energy, or of "
        f"energy that flows the other way ({table.which(~keep)})."
    )
    reading.notices.append(remark("other_flows_left_out", text))
    return table.select(keep)


def with_registers_added(table: Table, settings: Settings, reading: Reading) -> Table:
    """One column for a meter's registers, such as day and night, which never count at once."""
    headers = [
        header
        for header in table.columns
        if means(header, "register", "export solar not_load cost") and is_numeric(table, header)
    ]
    headers = [header for header in headers if unit_in(header, _UNITS)] or headers
    if len(headers) < 2 or settings.columns.get("load") in table.columns:
        return table
    units = {unit_in(header, _UNITS) for header in headers}
    values = np.array([read_numbers(table, header, settings).values for header in headers])
    are_totals = (np.diff(values) >= 0).all() or (np.diff(values) <= 0).all()
    counting = np.diff(values) != 0 if are_totals else np.nan_to_num(values) != 0
    if len(units) > 1 or (counting.sum(axis=0) > 1).mean() > _MOST_SHARED_INTERVALS:
        return table
    columns = {header: cells for header, cells in table.columns.items() if header not in headers}
    if any(means(header, "total", "export solar not_load price") for header in columns):
        return replace(table, columns=columns)
    total = np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))
    columns[f"total energy {units.pop() or ''}".strip()] = pa.array(map(as_text, total.tolist()))
    text = f"{table.name}: added up the registers {listed([quoted(each) for each in headers])}."
    reading.notices.append(caution("registers_added", text))
    return replace(table, columns=columns)


def power_column(picker: Picker, kind: PowerKind, settings: Settings) -> str:
    """The user's choice; else the column that suits the kind, and the user's unit if it can."""
    table = picker.table
    given_unit = getattr(settings, f"{kind}_unit")

    called_so = [header for header in picker.free if means(header, _CALLED_POWER, "id")]
    measured = [
        each for each in picker.numeric if each in called_so or not is_numbering(table, each)
    ]
    own_kind = [header for header in measured if means(header, "", _OTHER_KIND[kind])]
    varying = [header for header in own_kind if not is_constant(table, header)]
    likely = [header for header in own_kind if header in called_so or header in varying]
    if kind == "solar" and not any(means(header, "export") for header in likely):
        varying = [header for header in varying if means(header, "solar|power")] or varying
        likely = [header for header in likely if means(header, "solar|power")] or likely
    in_unit = [header for header in varying if given_unit and unit_in(header, _UNITS) == given_unit]
    if any(means(header, "solar|export") for header in own_kind):
        in_unit = []
    # A constant, such as the contracted power, is taken only if nothing that is called so changes.
    header = None
    for headers, rules in (
        (in_unit, _RULES[kind]),
        (varying, _RULES[kind]),
        (likely, [*_RULES[kind], *_LAST_RESORTS]),
        (measured, [*_RULES[kind], *_LAST_RESORTS]),
    ):
        header = header or picker.pick(kind, rules, headers.__contains__, ask_on_tie=True)
    if header is None:
        raise picker.question(kind, measured)
    unnamed = [each for each in varying if each != header and not concepts(each)]
    if unnamed and header not in varying and means(header, "power") and not picker.is_chosen(kind):
        raise picker.question(kind, [*unnamed, header], SEVERAL, likeliest=unnamed[0])
    return header


def power_unit(
    picker: Picker,
    header: str,
    numbers: Numbers,
    kind: PowerKind,
    settings: Settings,
    reading: Reading,
) -> str:
    """By the setting, or else as the file says. Only a power of a likely size goes without."""
    table = picker.table
    setting = f"{kind}_unit"
    stated = _stated_unit(picker, header, numbers)
    given: str | None = getattr(settings, setting)
    note_other_unit(table.name, header, stated, given, setting, reading.notices)
    if unit := given or stated:
        return unit
    if means(header, "power") and not (np.abs(numbers.values) > _HIGHEST_PLAUSIBLE_KW).any():
        text = (
            f"{table.name}: {quoted(header)} has no unit and was read as kW. "
            f"`{setting}` changes that."
        )
        reading.notices.append(caution("power_unit_guessed", text))
        return "kW"
    likeliest = "W" if means(header, "power") else None
    raise Question(
        f"{table.name} does not say what unit {quoted(header)} is in.",
        f"Set `{setting}`: kW, or kWh per interval.",
        setting=setting,
        choices=_UNITS,
        likeliest="kWh" if means(header, "energy|meter") else likeliest,
        excerpt=table.excerpt,
    )


def _stated_unit(picker: Picker, header: str, numbers: Numbers) -> str | None:
    """By the cells, the header, a column that names one unit throughout, or the title."""
    table = picker.table
    texts = [numbers.unit, header]
    for other in picker.free:
        labels = pc.unique(table.sample(other)).to_pylist()
        if means(other, "unit"):
            texts += labels[:1]
        elif means(other, "kind") and len(labels) == 1:
            texts += re.findall(_IN_BRACKETS, labels[0]) or re.findall("(?i)kwh?", labels[0])
    texts.append(re.sub(_SIZE_IN_TITLE, "", table.title))
    return next((unit for text in texts if (unit := unit_in(text, _UNITS))), None)
