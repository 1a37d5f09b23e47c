"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import pyarrow.compute as pc

from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats.sheet import Sheet, Text, to_columns

_DELIMITERS = "\t;|,"


def read(text: str, file: str) -> Sheet:
    declared = re.match(r'"?sep=(.)"?\s*?[\r\n]', text, re.IGNORECASE)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _sniff(text)
    columns = _split(text, delimiter, file)
    # A spreadsheet that took each line for one cell has saved each line in quotes.
    if columns and all(not pc.any(pc.not_equal(column, "")).as_py() for column in columns[1:]):
        text = "\n".join(columns[0].to_pylist())
        delimiter = _sniff(text)
        columns = _split(text, delimiter, file)
    return Sheet(columns, delimiter=delimiter)


def _sniff(text: str) -> str:
    """The delimiter that gives the most rows of one width. A comma loses a tie: it may be a decimal mark."""

    def agreement(delimiter: str) -> float:
        try:
            rows = list(
                islice(
                    csv.reader(io.StringIO(text[:100_000], newline=""), delimiter=delimiter), 200
                )
            )
        except csv.Error:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        rows_of_one_width = max(widths.values(), default=0) + 0.25 * widths.total()
        return rows_of_one_width * (0.7 if delimiter == "," else 0.6 if delimiter == "|" else 1)

    return max(_DELIMITERS, key=agreement)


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
    for row, line in enumerate(text.splitlines(), 1):
        if line.count('"') % 2 and re.search(f'(^|{re.escape(delimiter)}) *"', line):
            raise InputError(
                f"{file}, row {row}: a quotation mark is opened but not closed. Remove or close it."
            )
    try:
        return parsed(strict=False)
    except csv.Error as error:
        raise InputError(f"{file} is not a table: {error}.") from None
