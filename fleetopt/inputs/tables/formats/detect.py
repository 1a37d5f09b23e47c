"""Tell a file's format from its content: names mislead too often."""

import re
from contextlib import suppress
from dataclasses import replace

from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats import delimited, json_records, markup, parquet, workbook
from fleetopt.inputs.tables.formats.decoding import decode
from fleetopt.inputs.tables.formats.sheet import Sheet
from fleetopt.inputs.tables.upload import Upload

_NOT_TABLES = {
    b"%PDF": "a PDF document. Export the table as CSV or Excel",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"\x89PNG": "a picture. Export the table as CSV or Excel",
    b"\xff\xd8\xff": "a picture. Export the table as CSV or Excel",
}


def sheets(upload: Upload, encoding: str | None) -> list[Sheet]:
    content = upload.content
    for signature, what in _NOT_TABLES.items():
        if content.startswith(signature):
            raise InputError(f"{upload.name} is {what}.")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return [_split_up(sheet, upload.name) for sheet in workbook.read(upload)]
    if content.startswith(b"PAR1"):
        return [parquet.read(upload)]
    text, notices = decode(upload, encoding)
    if re.match(r'\s*(\{|\[\s*[\[\]{"])', text):
        sheet = json_records.read(text, upload.name)
    elif re.match(r"\s*<[?!a-zA-Z]", text):
        sheet = markup.read(text, upload.name)
    else:
        sheet = delimited.read(text, upload.name)
    return [replace(sheet, notices=notices)]


def _split_up(sheet: Sheet, file: str) -> Sheet:
    """A spreadsheet that opens a CSV with the wrong delimiter puts each whole line in one cell."""
    if len(sheet.columns) != 1:
        return sheet
    with suppress(InputError):
        return replace(
            delimited.read("\n".join(sheet.columns[0].to_pylist()), file), name=sheet.name
        )
    return sheet
