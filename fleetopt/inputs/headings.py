"""Logs that list each vehicle's rows under a heading, such as "Vehicle: A" or "Bus 12", and in no column."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fleetopt.inputs.table import Table, matches
from fleetopt.inputs.vehicles import VEHICLE_RULES
from fleetopt.inputs.vocabulary import means
from fleetopt.model.errors import InputError
from fleetopt.model.wording import quoted

_MOST_HEADINGS = 50_000


def with_vehicle_column(table: Table) -> Table:
    """The table with its headings turned into a column, if it has such headings and no column of vehicles."""
    if any(means(header, *VEHICLE_RULES[-1]) for header in table.columns):
        return table
    columns = list(table.columns.values())
    filled = np.array([matches(column, "(?s).") for column in columns])
    names, texts = np.full(len(table), "", dtype=object), np.full(len(table), "", dtype=object)
    most_cells = min(max(2, filled.sum(axis=0).max(initial=0) // 2), len(columns) - 1)
    is_short = filled.sum(axis=0) <= most_cells
    for row in np.flatnonzero(filled.any(axis=0) & is_short)[:_MOST_HEADINGS].tolist():
        cells = [columns[column][row].as_py() for column in np.flatnonzero(filled[:, row])]
        names[row], texts[row] = _name(cells), cells[0] if cells[0][0].isalpha() else ""
    if not (is_heading := names != "").any():
        return table

    first = next(filter(None, map(_name, filter(None, reversed(table.above)))), "")
    is_text, nameless = (texts != "") & ~is_heading, (np.cumsum(is_heading) == 0) & (not first)
    if (orphans := nameless & ~is_short).any():
        raise InputError(
            f"{table.name} lists rows under each vehicle's heading, but there is none above {table.which(orphans)}. "
            'Add one, such as "Vehicle: Bus 1".'
        )
    notices = table.notices
    if (doubtful := is_text & ~nameless & ~np.append(is_heading[1:], True)).any():
        notices += (
            f"{table.name}: text such as {quoted(texts[doubtful][0])} was not taken for a vehicle's heading "
            f'({table.which(doubtful)}). If it is one, put "Vehicle:" before it.',
        )
    vehicles = pa.array([first, *names[is_heading]]).take(np.cumsum(is_heading))
    headed = replace(table, columns=table.columns | {"vehicle heading": vehicles}, notices=notices)
    return headed.select(~is_heading & ~nameless)


def _name(cells: list[str]) -> str:
    """The vehicle that a short row is the heading of, or nothing. What stands further right is no part of it."""
    label, colon, name = cells[0].partition(":")
    if len(label) > 40 or not means(label, "vehicle", "kind total trip energy battery distance time"):
        return ""
    if colon or len(cells) > 1:
        is_label = not re.search(r"(?i)\d|\b(vehicles|buses|trucks)\b", label)
        return (name.strip() or "".join(cells[1:2])) if is_label else ""
    return label if len(label.split()) <= 3 and re.search(r"\d|\s[A-Z]$", label) else ""
