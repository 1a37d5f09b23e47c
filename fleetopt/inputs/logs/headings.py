"""Logs that list each vehicle's rows under a heading, such as "Vehicle: A" or "Bus 12".

A heading is a short row that names a vehicle. It holds for all rows down to the next one. The
first heading may stand above the table's header.
"""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fleetopt.common.errors import InputError
from fleetopt.common.notices import caution
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.inputs.vehicles.table import VEHICLE_RULES

# Short rows are looked at one by one, which would be slow in a huge file of them.
_MOST_HEADINGS = 50_000
# Anything longer is a sentence about vehicles, and not the label or the name of one.
_LONGEST_LABEL = 40
_MOST_WORDS_IN_NAME = 3
_NOT_A_HEADING = "kind total trip energy battery distance time"
_ANY_CHARACTER = "(?s)."
# As in "Vehicles: 12" or "3 buses".
_COUNTS_VEHICLES = r"(?i)\d|\b(vehicles|buses|trucks)\b"
# As in "Bus 12" or "Bus A".
_NUMBER_OR_LETTER = r"\d|\s[A-Z]$"


def with_vehicle_column(table: Table) -> Table:
    """The table with its headings turned into a column, if it has some and no such column."""
    if any(means(header, *VEHICLE_RULES[-1]) for header in table.columns):
        return table
    columns = list(table.columns.values())
    filled = np.array([matches(column, _ANY_CHARACTER) for column in columns])
    widths = filled.sum(axis=0)
    # A row is short if it fills two cells, or half of what the fullest row does, but never all.
    most_cells = min(max(2, widths.max(initial=0) // 2), len(columns) - 1)
    short_rows = np.flatnonzero((widths > 0) & (widths <= most_cells))

    # Per row: the vehicle that it names, that with the rest of its heading, and any opening text.
    names, full_names, texts = np.full((3, len(table)), "", dtype=object)
    for row in short_rows[:_MOST_HEADINGS].tolist():
        cells = [columns[column][row].as_py() for column in np.flatnonzero(filled[:, row])]
        if cells[0][0].isalpha() or len(cells) == 1:
            texts[row] = cells[0]
        if parts := _name_and_rest(cells):
            names[row] = parts[0]
            full_names[row] = " ".join(parts)
    is_heading = names != ""
    if not is_heading.any():
        return table

    first_heading = _heading_above(table)
    headings_so_far = np.cumsum(is_heading)
    is_text = (texts != "") & ~is_heading
    nameless = (headings_so_far == 0) & (not first_heading[0])
    orphans = nameless & ~is_text & (widths > 0)
    if orphans.any():
        raise InputError(
            f"{table.name} lists rows under each vehicle's heading, but there is none above "
            f'{table.which(orphans)}. Add one, such as "Vehicle: Bus 1".'
        )

    notices = table.notices
    closes_a_vehicle = np.append(is_heading[1:], True)
    doubtful = is_text & ~nameless & ~closes_a_vehicle
    if doubtful.any():
        text = (
            f"{table.name}: text such as {quoted(texts[doubtful][0])} was not taken for a "
            f'vehicle\'s heading ({table.which(doubtful)}). If it is one, put "Vehicle:" before it.'
        )
        notices += (caution("text_not_taken_for_heading", text),)

    vehicles = [first_heading[0], *names[is_heading]]
    in_full = [" ".join(first_heading), *full_names[is_heading]]
    if len(set(in_full)) > len(set(vehicles)):
        vehicles = in_full
        text = (
            f"{table.name}: some headings differ only after the name, so all of each names its "
            "vehicle."
        )
        notices += (caution("whole_heading_names_vehicle", text),)
    added = {"vehicle heading": pa.array(vehicles).take(headings_so_far)}
    headed = replace(table, columns=table.columns | added, notices=notices)
    return headed.select(~is_heading & ~nameless)


def _heading_above(table: Table) -> list[str]:
    """The nearest heading above the header, as `_name_and_rest` gives it. Else an empty name."""
    for cells in reversed(table.above):
        if cells and (parts := _name_and_rest(cells)):
            return parts
    return [""]


def _name_and_rest(cells: list[str]) -> list[str]:
    """The vehicle that a short row is the heading of, then its other cells. Empty if it is none."""
    label, colon, name = cells[0].partition(":")
    if len(label) > _LONGEST_LABEL or not means(label, "vehicle", _NOT_A_HEADING):
        return []
    if not colon and len(cells) == 1:
        is_name = len(label.split()) <= _MOST_WORDS_IN_NAME and re.search(_NUMBER_OR_LETTER, label)
        return [label] if is_name else []
    is_label = colon or len(label.split()) == 1 or means(label, "id")
    if not is_label or re.search(_COUNTS_VEHICLES, label):
        return []
    return [part for part in (name.strip(), *cells[1:]) if part]
