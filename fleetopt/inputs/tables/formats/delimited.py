"""CSV and its relatives, whose delimiter is a tab, a semicolon, a bar or a comma."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import pyarrow.compute as pc

from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats.sheet import Sheet, Text, to_columns

_DELIMITERS = "\t;|,"
# These count for less, since they also stand inside cells. A comma may be a decimal mark.
_DELIMITER_WEIGHTS = {",": 0.7, "|": 0.6}
# What a row adds to a delimiter's score for being split at all, against 1 for the usual width.
_SPLIT_ROW_SCORE = 0.25
_SAMPLE_CHARACTERS = 100_000
_SAMPLE_ROWS = 200
# Excel's way to state the delimiter: a first line such as "sep=;".
_DECLARATION = re.compile(r'"?sep=(.)"?\s*?[\r\n]', re.IGNORECASE)


def read(text: str, file: str) -> Sheet:
    """Split text by the delimiter that it declares, or else by the one that fits it best."""
    declared = _DECLARATION.match(text)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _sniff(text)
    columns = _split(text, delimiter, file)
    # A spreadsheet that took each line for one cell has saved each line in quotes.
    if columns and all(not pc.any(pc.not_equal(column, "")).as_py() for column in columns[1:]):
        text = "\n".join(columns[0].to_pylist())
        delimiter = _sniff(text)
        columns = _split(text, delimiter, file)
    return Sheet(columns, delimiter=delimiter)


def _sniff(text: str) -> str:
    """The delimiter that gives the most rows of one width."""

    def score(delimiter: str) -> float:
        rows = csv.reader(io.StringIO(text[:_SAMPLE_CHARACTERS], newline=""), delimiter=delimiter)
        try:
            widths = Counter(len(row) for row in islice(rows, _SAMPLE_ROWS) if len(row) > 1)
        except csv.Error:
            return 0
        agreement = max(widths.values(), default=0) + _SPLIT_ROW_SCORE * widths.total()
        return agreement * _DELIMITER_WEIGHTS.get(delimiter, 1)

    return max(_DELIMITERS, key=score)


def _split(text: str, delimiter: str, file: str) -> list[Text]:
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
