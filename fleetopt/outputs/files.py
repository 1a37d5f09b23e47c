"""Write files, each whole or not at all."""

import io
import os
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path

from fleetopt.common.errors import InputError


def zipped(files: Mapping[str, str | bytes]) -> bytes:
    """A ZIP archive of these contents, by file name."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def write(files: Mapping[str, str | bytes], folder: str | os.PathLike[str]) -> list[Path]:
    """Write these contents, by file name, and give their paths. The folder is made if need be.

    No file is replaced until all have been written as hidden drafts.

    Raises:
        InputError: The folder cannot be written to.
    """
    drafts = {Path(folder, name): Path(folder, f".{name}.{uuid.uuid4().hex}") for name in files}
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        try:
            for draft, content in zip(drafts.values(), files.values(), strict=True):
                draft.write_bytes(content.encode() if isinstance(content, str) else content)
            for path, draft in drafts.items():
                draft.replace(path)
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another folder."
        ) from None
    return list(drafts)
