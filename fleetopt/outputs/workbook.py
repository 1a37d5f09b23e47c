"""Tables as one Excel workbook, in which text is never a formula or a link."""

import io
import itertools
import re
from collections.abc import Collection, Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from fleetopt.common.spreadsheet_text import FORMULA, WRAPPED

# What a sheet holds under its header. A larger table goes on over further sheets.
_ROWS = 1_048_575
_COLUMNS = 16_384
# Text from which our readers would take something away, as they do from the escapes in a CSV file.
_LOOKS_ESCAPED = re.compile(f"'{FORMULA}|{WRAPPED}")
# A fixed date, so that the same plan gives the same file.
_CREATED = datetime(2000, 1, 1)

# NumPy's letters for the kinds of column.
_DATE = "M"
_FLOAT = "f"
_INTEGER = "i"

# Widths are in characters. A column of text is as wide as the longest of its first cells.
_WIDTHS = {_DATE: 20, _FLOAT: 8, _INTEGER: 8}
_MEASURED_CELLS = 200
_FILTER_BUTTON_WIDTH = 2
_PADDING = 2
_MOST_WIDTH = 100


def workbook(tables: Mapping[str, pd.DataFrame], sparse: Collection[str] = ()) -> bytes:
    """A sheet per table. In the `sparse` ones, a zero is an empty cell."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "use_zip64": True}) as book:
        book.set_properties({"created": _CREATED})
        looks = {
            "header": book.add_format({"bold": True, "bottom": 1}),
            _FLOAT: book.add_format({"num_format": "#,##0.00##"}),
            _DATE: book.add_format({"num_format": "ddd yyyy-mm-dd hh:mm", "align": "left"}),
        }
        for name, table in tables.items():
            tops = range(0, max(len(table), 1), _ROWS)
            lefts = range(0, table.shape[1], _COLUMNS)
            for number, (top, left) in enumerate(itertools.product(tops, lefts), 1):
                sheet = book.add_worksheet(name if number == 1 else f"{name} {number}")
                part = table.iloc[top : top + _ROWS, left : left + _COLUMNS]
                _fill(sheet, part, looks, sparse=name in sparse)
    return file.getvalue()


def _fill(sheet: Any, table: pd.DataFrame, looks: Mapping[str, Any], sparse: bool) -> None:
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    for place, (header, column) in enumerate(table.items()):
        kind = column.dtype.kind
        sheet.set_column(place, place, _width(str(header), column), looks.get(kind))
        _write_text(sheet, 0, place, str(header), looks["header"])
        shown = column.notna()
        if sparse and kind == _FLOAT:
            shown = shown & (column != 0)
        rows = (np.flatnonzero(shown) + 1).tolist()
        for row, value in zip(rows, column[shown].tolist(), strict=True):
            if isinstance(value, str):
                _write_text(sheet, row, place, value)
            elif kind == _DATE:
                sheet.write_datetime(row, place, value, looks[_DATE])
            else:
                sheet.write_number(row, place, value)


def _width(header: str, column: pd.Series) -> int:
    width = _WIDTHS.get(column.dtype.kind)
    if width is None:
        width = max((len(str(cell)) for cell in column[:_MEASURED_CELLS]), default=0)
    return min(max(width, len(header) + _FILTER_BUTTON_WIDTH) + _PADDING, _MOST_WIDTH)


def _write_text(sheet: Any, row: int, column: int, text: str, *look: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would put that into the file as markup, unless it comes in pieces.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *look)
    elif _LOOKS_ESCAPED.match(text):
        sheet.write_string(row, column, f"'{text}", *look)
    elif text:
        sheet.write_string(row, column, text, *look)
