"""Logs that list each vehicle's rows under a heading, such as "Vehicle: A" or "Bus 12", and in no column."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.inputs.vehicles.table import VEHICLE_RULES

_MOST_HEADINGS = 50_000


def with_vehicle_column(table: Table) -> Table:
    """The table with its headings turned into a column, if it has such headings and no column of vehicles."""
    if any(means(header, *VEHICLE_RULES[-1]) for header in table.columns):
        return table
    columns = list(table.columns.values())
    filled = np.array([matches(column, "(?s).") for column in columns])
    names, whole, texts = np.full((3, len(table)), "", dtype=object)
    widths = filled.sum(axis=0)
    most_cells = min(max(2, widths.max(initial=0) // 2), len(columns) - 1)
    for row in np.flatnonzero((widths > 0) & (widths <= most_cells))[:_MOST_HEADINGS].tolist():
        cells = [columns[column][row].as_py() for column in np.flatnonzero(filled[:, row])]
        texts[row] = cells[0] if cells[0][0].isalpha() or len(cells) == 1 else ""
        if parts := _name_and_rest(cells):
            names[row], whole[row] = parts[0], " ".join(parts)
    if not (is_heading := names != "").any():
        return table

    first = next(filter(None, map(_name_and_rest, filter(None, reversed(table.above)))), [""])
    is_text, nameless = (texts != "") & ~is_heading, (np.cumsum(is_heading) == 0) & (not first[0])
    if (orphans := nameless & ~is_text & (widths > 0)).any():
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
    short, long = [first[0], *names[is_heading]], [" ".join(first), *whole[is_heading]]
    if ambiguous := len(set(long)) > len(set(short)):
        notices += (
            f"{table.name}: some headings differ only after the name, so all of each names its vehicle.",
        )
    vehicles = pa.array(long if ambiguous else short).take(np.cumsum(is_heading))
    headed = replace(table, columns=table.columns | {"vehicle heading": vehicles}, notices=notices)
    return headed.select(~is_heading & ~nameless)


def _name_and_rest(cells: list[str]) -> list[str]:
    """The vehicle that a short row is the heading of, and then its other cells. Empty if it is no heading."""
    label, colon, name = cells[0].partition(":")
    if len(label) > 40 or not means(
        label, "vehicle", "kind total trip energy battery distance time"
    ):
        return []
    if colon or len(cells) > 1:
        is_label = colon or len(label.split()) == 1 or means(label, "id")
        is_one = not re.search(r"(?i)\d|\b(vehicles|buses|trucks)\b", label)
        return list(filter(None, [name.strip(), *cells[1:]])) if is_label and is_one else []
    return [label] if len(label.split()) <= 3 and re.search(r"\d|\s[A-Z]$", label) else []
