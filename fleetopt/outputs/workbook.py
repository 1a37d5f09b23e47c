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

# What a sheet holds. A larger table goes on over further sheets.
_ROWS, _COLUMNS = 1_048_575, 16_384
# Text from which our readers would take something away, as they do from the escapes in a CSV file.
_LOOKS_ESCAPED = re.compile(f"'{FORMULA}|{WRAPPED}")


def workbook(tables: Mapping[str, pd.DataFrame], sparse: Collection[str] = ()) -> bytes:
    """A sheet per table. In the `sparse` ones, a zero is an empty cell."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "use_zip64": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # The same plan gives the same file.
        looks = {
            "header": book.add_format({"bold": True, "bottom": 1}),
            "f": book.add_format({"num_format": "#,##0.00##"}),
            "M": book.add_format({"num_format": "ddd yyyy-mm-dd hh:mm", "align": "left"}),
        }
        for name, table in tables.items():
            corners = itertools.product(
                range(0, max(len(table), 1), _ROWS), range(0, table.shape[1], _COLUMNS)
            )
            for part, (top, left) in enumerate(corners):
                sheet = book.add_worksheet(f"{name} {part + 1}" if part else name)
                _fill(
                    sheet,
                    table.iloc[top : top + _ROWS, left : left + _COLUMNS],
                    looks,
                    name in sparse,
                )
    return file.getvalue()


def _fill(sheet: Any, table: pd.DataFrame, looks: Mapping[str, Any], sparse: bool) -> None:
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    for place, (header, column) in enumerate(table.items()):
        kind, shown = column.dtype.kind, column.notna()
        shown = shown & (column != 0) if sparse and kind == "f" else shown
        width = (
            20
            if kind == "M"
            else 8
            if kind in "fi"
            else max(map(len, map(str, column[:200])), default=0)
        )
        sheet.set_column(
            place, place, min(max(width, len(str(header)) + 2) + 2, 100), looks.get(kind)
        )
        _write_text(sheet, 0, place, str(header), looks["header"])
        for row, value in zip(
            (np.flatnonzero(shown) + 1).tolist(), column[shown].tolist(), strict=True
        ):
            if isinstance(value, str):
                _write_text(sheet, row, place, value)
            elif kind == "M":
                sheet.write_datetime(row, place, value, looks["M"])
            else:
                sheet.write_number(row, place, value)


def _write_text(sheet: Any, row: int, column: int, text: str, *look: Any) -> None:
    if text.startswith("<r>") and text.endswith(
        "</r>"
    ):  # XlsxWriter would put that into the file as markup.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *look)
    elif text:
        sheet.write_string(row, column, f"'{text}" if _LOOKS_ESCAPED.match(text) else text, *look)
