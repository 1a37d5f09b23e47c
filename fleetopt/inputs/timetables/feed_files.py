"""The files of a GTFS feed, in a zip or given one by one, as frames of text."""

import io
import zipfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from fleetopt.common import limits
from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.tables.formats.archive import UNREADABLE, ZIP_SIGNATURE
from fleetopt.inputs.tables.formats.decoding import decode
from fleetopt.inputs.tables.upload import Upload

_REQUIRED = ("routes", "trips", "stop_times", "stops")
_CALENDARS = ("calendar", "calendar_dates")
_PARTS = (*_REQUIRED, *_CALENDARS, "agency", "shapes", "frequencies")
# A log may be called trips.txt, so it takes this many of a feed's names to make one.
_FEWEST_PARTS = 2


class Feed:
    """A feed's files by their names without ".txt". Each is unpacked when it is asked for.

    Attributes:
        notices: Of the code pages that had to be guessed.
    """

    def __init__(
        self, name: str, parts: dict[str, Callable[[], bytes]], encoding: str | None
    ) -> None:
        self.name = name
        self.notices: list[Notice] = []
        self._parts = parts
        self._encoding = encoding
        missing = [f"{part}.txt" for part in _REQUIRED if part not in parts]
        if parts.keys().isdisjoint(_CALENDARS):
            missing.append("calendar.txt or calendar_dates.txt")
        if missing:
            found = listed([f"{part}.txt" for part in sorted(parts)], len(_PARTS))
            raise InputError(
                f"{name} is a GTFS feed that lacks {' and '.join(missing)}. It has {found}. Get "
                "the whole feed from its publisher."
            )

    def frame(self, part: str, required: str, optional: str = "") -> pd.DataFrame:
        """Some columns of a file, as categories of text. What is not there is empty.

        Args:
            required, optional: The columns' names, with spaces between them.
        """
        wanted = f"{required} {optional}".split()
        frame = self._read(part, wanted)
        if lacking := [name for name in required.split() if len(frame) and name not in frame]:
            raise InputError(f"{self.name}: {part}.txt has no column {quoted(lacking[0])}.")
        empty = pd.Series("", index=frame.index, dtype="category")
        return pd.DataFrame({name: _trimmed(frame.get(name, empty)) for name in wanted})

    def _read(self, part: str, wanted: list[str]) -> pd.DataFrame:
        if part not in self._parts:
            return pd.DataFrame()
        try:
            content = self._parts[part]()
        except UNREADABLE:
            raise InputError(f"{self.name}: {part}.txt is damaged, or has a password.") from None
        try:
            frame = pd.read_csv(
                io.BytesIO(self._in_utf8(part, content)),
                usecols=lambda name: _column_name(name) in wanted,
                dtype="category",
                na_filter=False,
                skipinitialspace=True,
                index_col=False,
            )
        except pd.errors.EmptyDataError:
            return pd.DataFrame()
        except (pd.errors.ParserError, ValueError):
            raise InputError(f"{self.name}: {part}.txt is no table. Check its quotes.") from None
        if frame.columns.empty and content.strip().count(b"\n"):
            raise InputError(f"{self.name}: {part}.txt has no column {quoted(wanted[0])}.")
        frame = frame.rename(columns=_column_name)
        return frame.loc[:, ~frame.columns.duplicated()]

    def _in_utf8(self, part: str, content: bytes) -> bytes:
        if content.isascii() and b"\0" not in content[:100]:
            return content
        text, notices = decode(Upload(f"{self.name}/{part}.txt", content), self._encoding)
        self.notices += notices
        return text.encode(errors="replace")

    def numbers(
        self, part: str, column: pd.Series, parse: Callable[[pd.Series], pd.Series] | None = None
    ) -> Floats:
        """A column of a `frame` as numbers, with NaN for an empty cell.

        Args:
            parse: Turns texts into numbers, and into NaN where it cannot.
        """
        texts = pd.Series(column.cat.categories, dtype="str")
        parsed = parse(texts) if parse else pd.to_numeric(texts, errors="coerce")
        values = parsed.to_numpy(dtype=float, na_value=np.nan)
        codes = column.cat.codes.to_numpy()
        is_bad = (~np.isfinite(values) & (texts != "").to_numpy())[codes]
        if is_bad.any():
            row = int(is_bad.argmax())
            raise InputError(
                f"{self.name}: {part}.txt, row {column.index[row] + 2}, has "
                f"{quoted(column.iloc[row])}, which is no {column.name}."
            )
        return np.asarray(values[codes])


def positions(column: pd.Series, among: pd.Index) -> Ints:
    """Where each cell of a `Feed.frame`'s column stands in an index, or -1."""
    found = among.get_indexer(column.cat.categories)
    return np.asarray(found[column.cat.codes.to_numpy()], dtype=np.int64)


def _column_name(header: object) -> str:
    return str(header).strip(' \t"\ufeff').lower()


def _trimmed(column: pd.Series) -> pd.Series:
    texts = column.cat.categories.astype("str").str.strip()
    code_of, distinct = pd.factorize(texts)
    codes = code_of[column.cat.codes.to_numpy()]
    return pd.Series(pd.Categorical.from_codes(codes, distinct), index=column.index)


def find_feed(files: Sequence[Upload], encoding: str | None) -> Feed | None:
    """The feed that these files are, if they are one."""
    loose = {part: file for file in files if (part := _part_called(file.name))}
    if len(loose) >= _FEWEST_PARTS:
        parts = {part: partial(bytes, file.content) for part, file in loose.items()}
        return Feed("The folder", dict(parts), encoding)
    zipped = [feed for file in files for feed in _feeds_in(file, encoding)]
    if zipped and max(len(zipped), len(files)) > 1:
        names = listed(
            [file.name for file in files] if files[1:] else [feed.name for feed in zipped]
        )
        raise InputError(f"A GTFS feed must be given alone, but there are {names}.")
    return zipped[0] if zipped else None


def _part_called(path: str) -> str | None:
    name = PurePosixPath(path.replace("\\", "/").lower())
    return name.stem if name.suffix == ".txt" and name.stem in _PARTS else None


def _feeds_in(file: Upload, encoding: str | None) -> list[Feed]:
    """A feed for each folder of a zip that holds one."""
    if not file.content.startswith(ZIP_SIGNATURE):
        return []
    try:
        archive = zipfile.ZipFile(io.BytesIO(file.content))
    except UNREADABLE:
        return []  # The reader of tables says what is wrong with it.
    by_folder: dict[str, dict[str, zipfile.ZipInfo]] = {}
    for member in archive.infolist():
        if part := _part_called(member.filename):
            by_folder.setdefault(str(PurePosixPath(member.filename).parent), {})[part] = member
    folders = {name: own for name, own in by_folder.items() if len(own) >= _FEWEST_PARTS}
    feeds = []
    for folder, members in folders.items():
        name = f"{file.name}/{folder}" if len(folders) > 1 else file.name
        _require_small(name, members)
        parts = {part: partial(archive.read, member) for part, member in members.items()}
        feeds.append(Feed(name, dict(parts), encoding))
    return feeds


def _require_small(name: str, members: dict[str, zipfile.ZipInfo]) -> None:
    """A zip's own list gives the sizes, and no more than those is ever unpacked."""
    for part, member in members.items():
        if member.file_size > limits.FILE_MB * 10**6:
            raise InputError(
                f"{name}: {part}.txt unpacks to {member.file_size / 10**6:,.0f} MB; the limit for "
                f"a feed's file is {limits.FILE_MB} MB. Get a feed of one operator or region."
            )
    if sum(member.file_size for member in members.values()) > limits.FEED_UNPACKED_MB * 10**6:
        raise InputError(
            f"{name} unpacks to more than the limit of {limits.FEED_UNPACKED_MB} MB for a feed. "
            "Get one of one operator or region."
        )
