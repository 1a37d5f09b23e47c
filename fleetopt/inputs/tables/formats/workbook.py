"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from datetime import datetime, timedelta

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from fleetopt.common import limits
from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats.sheet import Sheet, as_text, require_size, to_columns
from fleetopt.inputs.tables.upload import Upload

# What the readers raise on a file that is damaged, locked or no workbook.
_UNREADABLE = (
    CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, OSError, EOFError, ValueError,
)  # fmt: skip
_DAY_ZERO = datetime(1899, 12, 31)
_WORKSHEET_PATH = re.compile(r"xl/worksheets/[^/]+\.xml")
# The opening tag of a cell that has content, such as <c r="AB12">.
_CELL_TAG = re.compile(rb'[:<]c [^>]*?\br="(?P<column>[A-Z]{1,4})(?P<row>\d{1,10})"[^>/]*>')


def read(upload: Upload) -> list[Sheet]:
    """The visible sheets."""
    try:
        if upload.content.startswith(b"PK"):
            _require_small(upload)
        book = CalamineWorkbook.from_filelike(io.BytesIO(upload.content))
        sheets = []
        for about in book.sheets_metadata:
            if about.visible == SheetVisibleEnum.Visible:
                rows = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                columns = to_columns(
                    ([_cell_text(cell) for cell in row] for row in rows), upload.name
                )
                sheets.append(Sheet(columns, name=about.name))
    except InputError:
        raise
    except _UNREADABLE:
        raise InputError(
            f"{upload.name} cannot be opened as a workbook. "
            "If it is damaged or has a password, save it again without one."
        ) from None
    return sheets


def _cell_text(cell: object) -> str:
    """A time of day past 24:00 comes as a date on the spreadsheet's first day."""
    if isinstance(cell, datetime) and timedelta(1) <= cell - _DAY_ZERO < timedelta(2):
        return as_text(cell - _DAY_ZERO)
    return as_text(cell)


def _require_small(upload: Upload) -> None:
    """Refuse a workbook that unpacks to too much, or in which a far-off cell makes a sheet huge."""
    with zipfile.ZipFile(io.BytesIO(upload.content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_MB * 10**6:
            raise InputError(
                f"{upload.name} unpacks to more than the limit of {limits.UNPACKED_MB:,} MB. "
                "Save it as CSV."
            )
        for name in archive.namelist():
            if _WORKSHEET_PATH.fullmatch(name):
                rows = columns = 1
                for cell in _CELL_TAG.finditer(archive.read(name)):
                    rows = max(rows, int(cell["row"]))
                    columns = max(columns, _column_number(cell["column"]))
                require_size(upload.name, rows, columns)


def _column_number(letters: bytes) -> int:
    """A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
