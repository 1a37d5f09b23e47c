"""A rectangle of text cells, as every format hands it on."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import islice, zip_longest
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common import limits
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice

# A column of text: a pyarrow string array without nulls.
Text = Any

# A typed 1.234 is written 1.2340, so that its point cannot be taken for a thousands separator.
LIKE_THOUSANDS = r"-?\d{1,3}\.\d{3}"
_BATCH_ROWS = 20_000
# Spaces of all widths, invisible marks, and the end-of-file character of DOS.
_PADDING = " \t\r\n\u00a0\u202f\u2009\u200b\u200e\u200f\ufeff\x1a"


@dataclass(frozen=True, eq=False)
class Sheet:
    """Cells are trimmed, and row `i` is row `i + 1` of the file.

    Attributes:
        name: The sheet's own, in a workbook.
        delimiter: Of a text file. It hints at the decimal mark.
        title: What the file says outside its cells.
        facts: The single values of a JSON document, by their paths.
    """

    columns: list[Text]
    name: str = ""
    delimiter: str = ""
    title: str = ""
    notices: tuple[Notice, ...] = ()
    facts: dict[str, str] = field(default_factory=dict)


def to_columns(rows: Iterable[Sequence[str]], file: str) -> list[Text]:
    """Turn rows of any lengths into columns, a batch at a time so that memory stays small."""
    rows = iter(rows)
    chunks: list[list[Text]] = []
    height = 0
    while batch := list(islice(rows, _BATCH_ROWS)):
        width = max(len(chunks), *map(len, batch))
        require_size(file, height + len(batch), width)
        # A column that first appears in this batch is empty in the rows above.
        chunks += [[pa.repeat("", height)] for _ in range(width - len(chunks))]
        for chunk, cells in zip_longest(chunks, zip_longest(*batch, fillvalue="")):
            chunk.append(pa.array(cells, pa.string()) if cells else pa.repeat("", len(batch)))
        height += len(batch)
    return [trimmed(pa.concat_arrays(chunk)) for chunk in chunks]


def trimmed(column: Text) -> Text:
    return pc.utf8_trim(column, _PADDING)


def require_size(file: str, rows: int, columns: int) -> None:
    """Refuse a table that has more rows, columns or cells than the limits allow."""
    for number, limit, noun in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        if number > limit:
            raise InputError(
                f"{file} has more than the limit of {limit:,} {noun}. "
                "Split it, or delete stray cells."
            )


def as_text(value: object) -> str:
    """A typed cell as text that reads back as the same value, whatever the other cells hold."""
    if isinstance(value, str):
        # JSON can hold half of a surrogate pair, which Arrow refuses.
        return value.encode(errors="replace").decode()
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if re.fullmatch(LIKE_THOUSANDS, text) else text
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
    return str(value)
