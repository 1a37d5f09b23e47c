"""Find the header among a sheet's first rows: below any title, and with its rows of units.

A cell is a value (a number, a date or a time) or else text. A header has text, and few values.
"""

import re

import numpy as np

from fleetopt.inputs.tables.vocabulary import concepts, words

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
# Fewer rows under a second header do not make a table of readings.
_FEWEST_READINGS = 3


def find_header(head: list[list[str]]) -> tuple[int, int]:
    """The indices of the header and of the first row of data. Both are 0 if there is no header.

    Args:
        head: The sheet's first rows that are not empty.
    """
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
    for row in head[first : first + _MOST_UNIT_ROWS]:
        if row == head[header] or not _is_units_or_rule(row):
            break
        first += 1
    return header, first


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
