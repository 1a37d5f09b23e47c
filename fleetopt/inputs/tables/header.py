"""Find the header among a sheet's first rows: below any title, and perhaps several rows high.

A cell is a value (a number, a date or a time) or else text. A header has text, and few values.
"""

import re

import numpy as np

from fleetopt.inputs.tables.day_columns import day_columns
from fleetopt.inputs.tables.vocabulary import concepts, means, words

# A number or a date, perhaps with a short unit; or anything with a time of day in it.
_VALUE = re.compile(
    r"[-+−(€$£ ]*[.,]?\d[-\d\s.,:/'’+–TZtz()%€$£]*(\b[a-zA-Z]{1,4}\)?)?|.*\d\d?:\d\d.*"
)
_UNIT = re.compile(
    r"\b([kmg]?wh?|[km]?j|km|mi|miles|pct|utc|ces?t|eur|sek|nok|dkk|ore|ct|hh|mm|min|yyyy)\b"
)
# A name such as CT-01 or HH-AB 12 holds a unit's letters. No unit ends in a digit, but for these.
_NUMBERED_NAME = re.compile(r"(?i)(?!.*(m[23]|(utc|gmt) ?[-+][\d:]+)$).*\d")
# The patterns are slow on a long cell, and its beginning tells enough.
_CELL_CHARACTERS = 80
_MOST_UNIT_ROWS = 2
_MOST_HEADER_ROWS = 8
# A row of so few cells may be a vehicle's heading.
_WIDEST_HEADING = 4
_AMOUNTS = "energy|energy_unit|distance|power|price|vehicle"
# Fewer rows under a second header do not make a table of readings.
_FEWEST_READINGS = 3


def find_header(head: list[list[str]]) -> tuple[int, int]:
    """The indices of the header and of the first row of data. Both are 0 if there is no header.

    Args:
        head: The sheet's first rows that are not empty.
    """
    for row, cells in enumerate(head[:-1]):
        # The times of a day are values anywhere else, but across a row they are a header.
        if day_columns(cells) and not day_columns(head[row + 1]):
            return row, row + 1
    values = [sum(map(_is_value, row)) for row in head]
    widths = [sum(map(bool, row)) for row in head]
    texts = [width - number for width, number in zip(widths, values, strict=True)]
    usual_values = float(np.median([number for number in values if number] or [1]))
    candidates = [row for row in range(len(head)) if texts[row] and values[row] <= usual_values / 2]
    if not candidates:
        return 0, 0

    def merit(row: int) -> tuple[bool, int, int, int]:
        """More than one cell, then the most known words, the most text, and the highest place."""
        return widths[row] > 1, count_known(head[row]), texts[row], -row

    header = max(candidates, key=merit)
    # Unknown words with most of the data above them are a footnote.
    data_rows_above = sum(number >= usual_values for number in values[:header])
    if not count_known(head[header]) and data_rows_above > len(head) - header:
        return 0, 0

    # A table of one row, about the meter, can stand above the narrower table of its readings.
    second = header + 2
    if second in candidates and second + _FEWEST_READINGS < len(head):
        is_header = texts[second] > 1 and not values[second] and count_known(head[second])
        if is_header and max(widths[second:]) == widths[second] < widths[header]:
            header = second

    first = header + 1
    if header and _heads_groups(head[header - 1], head[header]):
        header -= 1
    elif first < len(head) and _leaves_columns_alike(head[header], head[first]):
        first += _further_header_rows(head[header:], values[header:])
    for cells in head[first : first + _MOST_UNIT_ROWS]:
        if cells == head[header] or not _is_units_or_rule(cells):
            break
        first += 1
    return header, first


def _heads_groups(upper: list[str], lower: list[str]) -> bool:
    """Whether a row above the header is no title, since it tells the header's cells apart."""
    if any(_is_value(cell) or cell.endswith(":") for cell in upper) or not any(upper[1:]):
        return False
    names = column_names([upper, lower])
    if len(set(filter(None, names))) > len(set(filter(None, lower))):
        return True
    # Or it says what each group is, as "SoC" does over "Start" and "End".
    spans = any(cell and not after and under for cell, after, under in _with_next(upper, lower))
    return spans and count_known(upper) == sum(map(bool, upper)) and ":" not in "".join(upper)


def _with_next(upper: list[str], lower: list[str]) -> list[tuple[str, str, str]]:
    """Each upper cell but the first, with the upper and the lower cell of the next column."""
    return list(zip(upper[1:-1], upper[2:], lower[2:], strict=True))


def _leaves_columns_alike(header: list[str], below: list[str]) -> bool:
    """Whether a header lacks or repeats a name. If it does not, the text below it is data."""
    names = [name for name, cell in zip(header, below, strict=True) if name or cell]
    return "" in names or len(set(names)) < len(names)


def _further_header_rows(rows: list[list[str]], values: list[int]) -> int:
    """How many rows of text between the first of these and the data belong to the header.

    Args:
        values: Per row, how many of its cells are values.
    """
    first_data = next((row for row in range(1, len(rows)) if values[row]), 0)
    between = rows[1:first_data]
    if not 0 < len(between) < _MOST_HEADER_ROWS or rows[0] in between:
        return 0
    widths = [sum(map(bool, row)) for row in between]
    if min(widths) > max(_WIDEST_HEADING, sum(map(bool, rows[0])) / 2):
        return len(between)
    is_a_heading = ":" in "".join(between[0])
    is_known = count_known(between[0]) > max(1, widths[0] / 2)
    return int(len(between) == 1 and is_known and not is_a_heading)


def column_names(header_rows: list[list[str]]) -> list[str]:
    """Each column's header and units on one line. A merged cell holds for all columns under it."""
    if len(header_rows) > _MOST_UNIT_ROWS + 1:
        # In a tall header, a row that says the same of all columns only makes their names longer.
        header_rows = [row for row in header_rows if len(set(filter(None, row))) > 1] or header_rows
    elif len(header_rows) > 1:
        upper, lower, *rest = header_rows
        upper = list(upper)
        for column in range(1, len(upper)):
            group = upper[column - 1]
            # The energy after a start's date and time is no part of the start.
            leaves_time = means(group, "start|end|time|date") and means(lower[column], _AMOUNTS)
            if not upper[column] and lower[column] and lower[column - 1] and not leaves_time:
                upper[column] = group
        header_rows = [upper, lower, *rest]
    return [" ".join(" ".join(parts).split()) for parts in zip(*header_rows, strict=True)]


def count_known(cells: list[str]) -> int:
    """How many of these cells are text with a word from the vocabulary."""
    return sum(bool(concepts(cell)) and not _is_value(cell) for cell in cells)


def _is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell[:_CELL_CHARACTERS]))


def _is_units_or_rule(row: list[str]) -> bool:
    """Whether a row gives the columns' units, or only underlines the header."""
    if any(_is_value(cell) or _NUMBERED_NAME.fullmatch(cell[:_CELL_CHARACTERS]) for cell in row):
        return False
    is_rule = not any(words(cell) for cell in row)
    return is_rule or any(_UNIT.search(words(cell)) for cell in row)
