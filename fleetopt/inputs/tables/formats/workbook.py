"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from fleetopt.common import limits
from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats.sheet import Sheet, as_text, require_size, to_columns
from fleetopt.inputs.tables.upload import Upload


def read(upload: Upload) -> list[Sheet]:
    try:
        if upload.content.startswith(b"PK"):
            _require_small(upload)
        book = CalamineWorkbook.from_filelike(io.BytesIO(upload.content))
        sheets = []
        for about in book.sheets_metadata:
            if about.visible == SheetVisibleEnum.Visible:
                rows = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                columns = to_columns(([as_text(cell) for cell in row] for row in rows), upload.name)
                sheets.append(Sheet(columns, name=about.name))
    except InputError:
        raise
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        RuntimeError,
        OSError,
        EOFError,
        ValueError,
    ):
        raise InputError(
            f"{upload.name} cannot be opened as a workbook. If it is an archive, unpack it. If it is damaged or "
            "has a password, save it again without one."
        ) from None
    return sheets


def _require_small(upload: Upload) -> None:
    """Refuse a workbook that unpacks to too much, or whose one far-off cell would span a huge rectangle."""
    with zipfile.ZipFile(io.BytesIO(upload.content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_MB * 10**6:
            raise InputError(
                f"{upload.name} unpacks to more than the limit of {limits.UNPACKED_MB:,} MB. Save it as CSV."
            )
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                rows = columns = 1
                for cell in re.finditer(
                    rb'[:<]c [^>]*?\br="([A-Z]{1,4})(\d{1,10})"[^>/]*>', archive.read(name)
                ):
                    rows = max(rows, int(cell[2]))
                    columns = max(
                        columns,
                        sum((letter - 64) * 26**i for i, letter in enumerate(cell[1][::-1])),
                    )
                require_size(upload.name, rows, columns)
