"""Logs that list each vehicle's rows under a heading, such as "Vehicle: A" or "Bus 12", and in no column."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fleetopt.inputs.table import Table, matches
from fleetopt.inputs.vehicles import VEHICLE_RULES
from fleetopt.inputs.vocabulary import means

_MOST_HEADINGS = 50_000


def with_vehicle_column(table: Table) -> Table:
    """The table with its headings turned into a column, if it has such headings and no column of vehicles."""
    if any(means(header, *VEHICLE_RULES[-1]) for header in table.columns):
        return table
    columns = list(table.columns.values())
    filled = np.array([matches(column, "(?s).") for column in columns])
    names = np.full(len(table), "", dtype=object)
    for row in np.flatnonzero(filled.sum(axis=0) <= min(2, len(columns) - 1))[:_MOST_HEADINGS].tolist():
        names[row] = _name([columns[column][row].as_py() for column in np.flatnonzero(filled[:, row])])
    if not (is_heading := names != "").any():
        return table
    first = next(filter(None, map(_name, reversed(table.above))), "")
    vehicles = pa.array([first, *names[is_heading]]).take(np.cumsum(is_heading))
    return replace(table, columns=table.columns | {"vehicle heading": vehicles}).select(~is_heading)


def _name(cells: list[str]) -> str:
    """The vehicle that a row of one or two cells is the heading of, or nothing."""
    label, colon, name = ": ".join(cell.removesuffix(":") for cell in cells).partition(":")
    if len(cells) > 2 or len(label) > 40 or not means(label, "vehicle", "kind total trip energy battery distance time"):
        return ""
    if colon:
        return "" if re.search(r"(?i)\d|\b(vehicles|buses|trucks)\b", label) else name.strip()
    return label if len(label.split()) <= 3 and re.search(r"\d|\s[A-Z]$", label) else ""
