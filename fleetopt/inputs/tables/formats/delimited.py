"""CSV and its relatives, whose delimiter is a tab, a semicolon, a bar or a comma."""

import csv
import io
import math
import re
from collections import Counter
from itertools import islice
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.day_columns import day_columns
from fleetopt.inputs.tables.formats.sheet import Sheet, Text, require_size, to_columns, trimmed

_DELIMITERS = "\t;|,"
# These count for less, since they also stand inside cells. A comma may be a decimal mark.
_DELIMITER_WEIGHTS = {",": 0.7, "|": 0.6}
# What a row adds to a delimiter's score for being split at all, against 1 for the usual width.
_SPLIT_ROW_SCORE = 0.25
# The share of its score that a delimiter keeps if it splits the rows, but no header above them.
_WITHOUT_HEADER = 0.4
# A cell that is a number, or has a long one, a decimal, a date or a time in it, is no header.
_DATA = re.compile(r"^[-+\d\s.,]+$|\d[:.,]\d|\d[-/]\d\d?[-/]\d|\d{5}")
_SAMPLE_CHARACTERS = 100_000
_SAMPLE_ROWS = 200
_HEADER_ROWS = 80
# Excel's way to state the delimiter: a first line such as "sep=;".
_DECLARATION = re.compile(r'"?sep=(.)"?\s*?[\r\n]', re.IGNORECASE)


def read(text: str, file: str, given: str | None = None) -> Sheet:
    """Split text by the user's delimiter, the one that it declares, or the one that fits best.

    Args:
        given: The user's. It may be meant for another file, so it must split this one's header.
    """
    require_size(file, _lines(text), 1)
    if given and splits(text, given):
        return Sheet(_split(text, given, file), delimiter=given)
    declared = _DECLARATION.match(text)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _sniff(text)
    columns = _split(text, delimiter, file)
    # A spreadsheet that took each line for one cell has saved each line in quotes.
    if columns and all(not pc.any(pc.not_equal(column, "")).as_py() for column in columns[1:]):
        text = "\n".join(columns[0].to_pylist())
        delimiter = _sniff(text)
        columns = _split(text, delimiter, file)
    return Sheet(columns, delimiter=delimiter)


def splits(text: str, delimiter: str) -> bool:
    """Whether a delimiter splits the text's header, or its rows if it has no header at all."""
    rows = _first_rows(text, delimiter)
    if _has_header(rows):
        return True
    has_any_header = any(_has_header(_first_rows(text, other)) for other in _DELIMITERS)
    return bool(rows) and not has_any_header


def _lines(text: str) -> int:
    line_ends = max(text.count("\n"), text.count("\r"))
    return line_ends if text.endswith(("\n", "\r")) else line_ends + 1


def _sniff(text: str) -> str:
    """The delimiter that gives the most rows of one width, under a header that fits them."""

    def score(delimiter: str) -> float:
        rows = _first_rows(text, delimiter)
        widths = Counter(map(len, rows))
        agreement = max(widths.values(), default=0) + _SPLIT_ROW_SCORE * len(rows)
        # Of two that both fit, the one that makes more columns is likelier.
        usual_width = max(widths, key=widths.__getitem__, default=1)
        weight = _DELIMITER_WEIGHTS.get(delimiter, 1) * math.sqrt(usual_width)
        return agreement * weight * (1 if _has_header(rows) else _WITHOUT_HEADER)

    return max(_DELIMITERS, key=score)


def _first_rows(text: str, delimiter: str) -> list[list[str]]:
    """Those of the first rows that this delimiter splits."""
    sample = io.StringIO(text[:_SAMPLE_CHARACTERS], newline="")
    rows = csv.reader(sample, delimiter=delimiter, skipinitialspace=True)
    try:
        return [row for row in islice(rows, _SAMPLE_ROWS) if len(row) > 1]
    except csv.Error:
        return []


def _has_header(rows: list[list[str]]) -> bool:
    """Whether some row is about as wide as most, but has far fewer cells of data."""
    if not rows:
        return False
    rows = rows[:_HEADER_ROWS]
    usual_width = median(map(len, rows))
    data_cells = [sum(bool(_DATA.search(cell)) for cell in row) for row in rows]
    usual_data = median([count for count in data_cells if count] or [0])
    return any(
        len(row) > usual_width / 2 and (data < usual_data / 2 or day_columns(row))
        for row, data in zip(rows, data_cells, strict=True)
    )


def _split(text: str, delimiter: str, file: str) -> list[Text]:
    if '"' not in text and delimiter != " ":
        return _split_unquoted(text, delimiter, file)

    def parsed(strict: bool) -> list[Text]:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict
        )
        return to_columns(reader, file)

    try:
        return parsed(strict=True)
    except csv.Error:
        pass
    # Untidy quotes do no harm, unless one is left open and swallows the rows after it.
    quoted_cell = f'(^|{re.escape(delimiter)}) *"'
    for row, line in enumerate(text.splitlines(), 1):
        if line.count('"') % 2 and re.search(quoted_cell, line):
            raise InputError(
                f"{file}, row {row}: a quotation mark is opened but not closed. Remove or close it."
            )
    try:
        return parsed(strict=False)
    except csv.Error as error:
        raise InputError(f"{file} is not a table: {error}.") from None


def _split_unquoted(text: str, delimiter: str, file: str) -> list[Text]:
    """With no quotes, every line end and delimiter counts, and Arrow splits them far faster."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n")
    lines = pc.split_pattern(pa.array([text]), "\n").flatten()
    widths = pc.count_substring(lines, delimiter).to_numpy() + 1
    require_size(file, len(lines), int(widths.max()))
    cells = pc.split_pattern(lines, delimiter).flatten()
    first_cells = np.cumsum(widths) - widths
    places = (pa.array(first_cells + place, mask=place >= widths) for place in range(widths.max()))
    return [trimmed(pc.fill_null(cells.take(column), "")) for column in places]
