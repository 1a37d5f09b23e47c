"""The files in a zip or gzip archive."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import PurePosixPath

from fleetopt.common import limits
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, remark
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.tables.upload import HIDDEN, Upload

ZIP_SIGNATURE = b"PK\x03\x04"
_GZIP_SIGNATURE = b"\x1f\x8b"
# A workbook is a zip archive too, with one of these in it.
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_NO_TABLE = re.compile(
    r"(?i)\.(pdf|docx?|md|png|jpe?g|gif|ini|db)$|^(read ?me|licen[cs]e|liesmich|l[aä]s ?mig)"
)
UNREADABLE = (zipfile.BadZipFile, zlib.error, RuntimeError, OSError, EOFError, ValueError)


def unpacked(upload: Upload) -> tuple[list[Upload], tuple[Notice, ...]]:
    """The files in an archive, with a notice of those left out. Any other file stays as it is."""
    try:
        if upload.content.startswith(_GZIP_SIGNATURE):
            with gzip.open(io.BytesIO(upload.content)) as file:
                content = file.read(limits.FILE_MB * 10**6 + 1)
            return [Upload(upload.name.removesuffix(".gz"), content)], ()
        if upload.content.startswith(ZIP_SIGNATURE):
            with zipfile.ZipFile(io.BytesIO(upload.content)) as archive:
                if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                    return _members(archive, upload.name)
    except InputError:
        raise
    except UNREADABLE:
        raise InputError(
            f"{upload.name} cannot be opened as a workbook or an archive. "
            "If it is damaged or has a password, save it again without one."
        ) from None
    return [upload], ()


def _members(archive: zipfile.ZipFile, name: str) -> tuple[list[Upload], tuple[Notice, ...]]:
    paths = {
        PurePosixPath(member.filename): member
        for member in archive.infolist()
        if not member.is_dir()
    }
    # macOS adds a folder with a hidden twin of each file.
    shown = [path for path in sorted(paths) if not path.name.startswith(HIDDEN)]
    left_out = [path for path in shown if _NO_TABLE.search(path.name)]
    wanted = [path for path in shown if not _NO_TABLE.search(path.name)]
    if not wanted:
        raise InputError(f"The archive {name} holds no table.")
    if len(wanted) > limits.FILES_IN_ARCHIVE:
        raise InputError(
            f"{name} holds more than the limit of {limits.FILES_IN_ARCHIVE:,} files. Split it."
        )
    if sum(paths[path].file_size for path in wanted) > limits.UNPACKED_MB * 10**6:
        raise InputError(
            f"{name} unpacks to more than the limit of {limits.UNPACKED_MB:,} MB. Split it."
        )
    files = []
    for path in wanted:
        with archive.open(paths[path]) as file:
            files.append(Upload(f"{name}/{path}", file.read(limits.FILE_MB * 10**6 + 1)))
    if not left_out:
        return files, ()
    text = f"{name}: did not read {listed([quoted(path) for path in left_out])}."
    return files, (remark("archive_files_left_out", text),)
