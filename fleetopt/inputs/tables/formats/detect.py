"""Tell a file's format from its content: names mislead too often."""

import re
from dataclasses import replace

from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats import delimited, json_records, markup, nem12, parquet, workbook
from fleetopt.inputs.tables.formats.decoding import decode
from fleetopt.inputs.tables.formats.sheet import Sheet
from fleetopt.inputs.tables.upload import Upload

_NOT_TABLES = {
    b"%PDF": "a PDF document. Export the table as CSV or Excel",
    b"\x1f\x8b": "an archive inside an archive. Unpack it first",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
    b"Rar!": "a RAR archive. Unpack it first",
    b"\x89PNG": "a picture. Export the table as CSV or Excel",
    b"\xff\xd8\xff": "a picture. Export the table as CSV or Excel",
}
# A zip archive (.xlsx, .ods), and the older Excel file (.xls).
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET_SIGNATURE = b"PAR1"
# A bracket alone is not enough: a CSV file may begin with a header such as [kWh].
_JSON_START = re.compile(r'\s*(\{|\[\s*[\[\]{"])')
_MARKUP_START = re.compile(r"\s*<[?!a-zA-Z]")


def sheets(upload: Upload, encoding: str | None, delimiter: str | None) -> list[Sheet]:
    """A workbook's sheets, or the one of any other file, with the user's settings if given."""
    content = upload.content
    for signature, what in _NOT_TABLES.items():
        if content.startswith(signature):
            raise InputError(f"{upload.name} is {what}.")
    if content.startswith(_WORKBOOK_SIGNATURES):
        return [_split_up(sheet, upload.name, delimiter) for sheet in workbook.read(upload)]
    if content.startswith(_PARQUET_SIGNATURE):
        return [parquet.read(upload)]
    text, notices = decode(upload, encoding)
    if _JSON_START.match(text):
        sheet = json_records.read(text, upload.name)
    elif _MARKUP_START.match(text):
        sheet = markup.read(text, upload.name)
    elif nem12.is_nem12(text):
        sheet = nem12.read(text, upload.name)
    else:
        sheet = delimited.read(text, upload.name, delimiter)
    return [replace(sheet, notices=notices)]


def _split_up(sheet: Sheet, file: str, delimiter: str | None) -> Sheet:
    """A spreadsheet that opens a CSV with the wrong delimiter puts each whole line in one cell."""
    if len(sheet.columns) != 1:
        return sheet
    text = "\n".join(sheet.columns[0].to_pylist())
    try:
        return replace(delimited.read(text, file, delimiter), name=sheet.name)
    except InputError:
        return sheet
