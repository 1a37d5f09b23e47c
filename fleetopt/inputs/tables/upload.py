"""A file's name and content, wherever it came from."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from fleetopt.common import limits
from fleetopt.common.errors import InputError

# How the names of hidden files, and of a spreadsheet program's lock files, begin.
HIDDEN = (".", "~")


@dataclass(frozen=True)
class Upload:
    """A file in memory. One that is over the size limit is refused."""

    name: str
    content: bytes = field(repr=False)

    def __post_init__(self) -> None:
        _require_small(self.name, len(self.content))

    @cached_property
    def digest(self) -> str:
        """A hash of the name and the whole content."""
        return hashlib.sha256(self.name.encode(errors="replace") + b"\0" + self.content).hexdigest()


Source = str | os.PathLike[str] | pd.DataFrame | Upload


def uploads(sources: Source | Iterable[Source] | None) -> tuple[Upload, ...]:
    """Load paths and data frames. A folder stands for the files in it."""
    if sources is None:
        return ()
    if isinstance(sources, Upload):
        return (sources,)
    if isinstance(sources, pd.DataFrame):
        named_index = any(sources.index.names) or isinstance(sources.index, pd.DatetimeIndex)
        return (Upload("data frame", sources.to_csv(index=named_index).encode()),)
    if isinstance(sources, str | os.PathLike):
        return _load(Path(sources))
    return tuple(upload for source in sources for upload in uploads(source))


def _load(path: Path) -> tuple[Upload, ...]:
    try:
        if path.is_dir():
            files = [
                file
                for file in sorted(path.iterdir())
                if file.is_file() and not file.name.startswith(HIDDEN)
            ]
            if not files:
                raise InputError(f"The folder {path} holds no files.")
            return uploads(files)
        _require_small(path.name, path.stat().st_size)
        # A pipe has no size to look up, so read no more than it takes to pass the limit.
        with path.open("rb") as file:
            return (Upload(path.name, file.read(limits.FILE_MB * 10**6 + 1)),)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _require_small(name: str, size: int) -> None:
    if size > limits.FILE_MB * 10**6:
        raise InputError(
            f"{name} is larger than the limit of {limits.FILE_MB} MB. "
            "Split it, or leave columns out."
        )
