"""Find the table in a sheet: under its title, with its header, and without its totals."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from pathlib import PurePath
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.arrays import Bools, Ints
from fleetopt.common.errors import Excerpt, InputError, Question
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import count, listed, quoted
from fleetopt.inputs.tables.formats.archive import unpacked
from fleetopt.inputs.tables.formats.detect import sheets
from fleetopt.inputs.tables.formats.sheet import Sheet, Text
from fleetopt.inputs.tables.header import column_names, count_known, find_header
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import DELIMITER_NAMES

# Enough cells to tell what a column holds, without reading all of a long one.
SAMPLE_CELLS = 300
# The header is looked for among this many rows at the top, and totals among this many at the foot.
_HEAD_ROWS = 80
_FOOT_ROWS = 5
# A column with more labels than this holds names, and not kinds of row.
_MOST_LABELS = 20
_ROWS_LISTED = 8
_EXCERPT_ROWS = 4
_LONGEST_NOTE_BYTES = 5_000

_BLANK = r"(?i)^(|[-–—?.]+|#?n[/.]?[ae]\.?|nan|nat|null|none|#saknas!|#nv|k\.? ?a\.?)$"
_COMMENT = r"^# "
# The whole label of a row that sums up the table.
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|totalt|totaal|totaux|sum|summa|summe|som|gesamt(summe)?|i alt"
    r"|average|mean|mittelwert|medel(varde)?|gjennomsnitt|gennemsnit|gemiddelde|moyenne|min|max)"
    r"( general)?"
)
_SUMS = (
    "(sub|sous-)?total|totalt|(sub)?totaal|(del)?summa|(zwischen)?summe|gesamt|i alt"
    "|(teil|gesamt)?ergebnis"
)
# Such a word before or after a name, as in "Bus 12 Total".
_SUBTOTAL = rf"(?i)^({_SUMS})\b[ :]*| ({_SUMS})$"


_T = TypeVar("_T")


def once_per_column(look: Callable[["Table", str], _T]) -> Callable[["Table", str], _T]:
    """Keep what is found of a column with its table, since each role looks at all columns."""

    @wraps(look)
    def remembered(table: "Table", header: str) -> _T:
        if (look, header) not in table._found:
            table._found[look, header] = look(table, header)
        found: _T = table._found[look, header]
        return found

    return remembered


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text by their headers.

    Attributes:
        name: The file, and the sheet if several are read.
        stem: What the table is called where it stands for one vehicle.
        rows: Per row, its number in the file.
        title: All the text above the header.
        delimiter: Of a text file; else empty.
        above: The rows above the header, without their empty cells.
        lacks_year: The file's dates have none, and were given one.
    """

    name: str
    stem: str
    columns: dict[str, Text]
    rows: Ints
    title: str
    delimiter: str
    notices: tuple[Notice, ...]
    above: tuple[list[str], ...] = ()
    lacks_year: bool = False
    _found: dict[object, Any] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.rows)

    def select(self, keep: Bools) -> "Table":
        """The table with only these rows. They keep their numbers."""
        columns = {header: column.filter(pa.array(keep)) for header, column in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[keep])

    @once_per_column
    def sample(self, header: str) -> Text:
        """Up to `SAMPLE_CELLS` filled cells from all along a column."""
        filled = np.flatnonzero(self.filled(header))
        return self.columns[header].take(filled[:: len(filled) // SAMPLE_CELLS + 1])

    @once_per_column
    def filled(self, header: str) -> Bools:
        """Which of a column's cells are not `blank`."""
        return ~blank(self.columns[header])

    def is_sparse(self, header: str) -> bool:
        """Whether most of a column is empty."""
        return bool(self.filled(header).sum() < len(self) / 2)

    def require_year(self) -> None:
        if self.lacks_year:
            raise InputError(f"{self.name} has months and days, but no year. Add a column for it.")

    def noted(self, notice: Notice) -> "Table":
        return replace(self, notices=(*self.notices, notice))

    @property
    def excerpt(self) -> Excerpt:
        first_cells = {
            header: column[:_EXCERPT_ROWS].to_pylist() for header, column in self.columns.items()
        }
        return Excerpt(self.name, first_cells)

    def labelled(self, header: str, wanted: str, unwanted: str = "") -> Bools:
        """The rows whose label in a column has these meanings, as `means` takes them.

        Only the column's first `_MOST_LABELS` different labels are looked at.
        """
        column = self.columns[header]
        tried = pc.unique(column)[:_MOST_LABELS].to_pylist()
        labels = [label for label in tried if means(label, wanted, unwanted)]
        return np.asarray(pc.is_in(column, pa.array(labels, column.type)))

    def cell(self, header: str, index: int) -> str:
        """Where a cell is and what it holds, to open a message with."""
        text = self.columns[header][index].as_py()
        content = quoted(text) if text else "the empty cell"
        return f"{self.name}, row {self.rows[index]}, column {quoted(header)}: {content}"

    def which(self, chosen: Bools) -> str:
        """Some rows by their numbers, for a notice."""
        rows = self.rows[chosen]
        noun = "row" if len(rows) == 1 else "rows"
        return f"{noun} {listed(rows[:_ROWS_LISTED].tolist(), total=len(rows))}"


def blank(column: Text) -> Bools:
    """Which cells are empty, or say that they are."""
    return matches(column, _BLANK)


def matches(column: Text, pattern: str) -> Bools:
    """Which cells hold a match, anywhere in them. The pattern is RE2, which has no lookarounds."""
    found: Bools = pc.match_substring_regex(column, pattern).to_numpy(zero_copy_only=False)
    return found


def tables(upload: Upload, settings: Settings) -> list[Table]:
    """The file's table, or those of all the files in an archive."""
    files, notices = unpacked(upload)
    prose = [file for file in files if _is_prose(file, settings)] if len(files) > 1 else []
    if prose and len(prose) < len(files):
        text = f"Did not read {listed([quoted(file.name) for file in prose])}, as it is no table."
        notices += (remark("archive_files_left_out", text),)
        files = [file for file in files if file not in prose]
    found = [table for file in files for table in _tables_in(file, settings)]
    if len(files) > 1 and len({table.stem for table in found}) == 1:
        # Files of one name are told apart by their folders.
        found = [replace(table, stem=PurePath(table.name).parent.name) for table in found]
    found[0] = replace(found[0], notices=(*notices, *found[0].notices))
    return found


def _is_prose(file: Upload, settings: Settings) -> bool:
    """Whether a small file is text with no rows of data, such as a note about the others."""
    if len(file.content) > _LONGEST_NOTE_BYTES:
        return False
    in_file = sheets(file, settings.encoding, settings.delimiter)
    found = [table for sheet in in_file if (table := _table_in(replace(sheet, delimiter=""), ""))]
    return not any(len(table.columns) > 1 for table in found)


def require_named_parts(files: Sequence[Upload], settings: Settings) -> None:
    """Refuse a sheet or a delimiter that none of the files has. Each holds for those that do."""
    if not settings.sheet and not settings.delimiter:
        return
    sheet_names = []
    delimiters = set()
    for file in files:
        for member in unpacked(file)[0]:
            for sheet in sheets(member, settings.encoding, settings.delimiter):
                sheet_names += [sheet.name] if sheet.name else []
                delimiters |= {sheet.delimiter} - {""}
        has_sheet = not settings.sheet or settings.sheet in sheet_names
        if has_sheet and settings.delimiter in (None, *delimiters):
            return
    if sheet_names and settings.sheet not in (None, *sheet_names):
        raise Question(
            f"There is no sheet {quoted(settings.sheet)}, but only "
            f"{listed([quoted(name) for name in sheet_names])}.",
            "Set `sheet` to one of them.",
            setting="sheet",
            choices=dict.fromkeys(sheet_names),
        )
    if delimiters and settings.delimiter not in (None, *delimiters):
        names = [DELIMITER_NAMES[delimiter] for delimiter in sorted(delimiters)]
        raise Question(
            f"No file's header is split by {settings.delimiter!r}.",
            f"Unset `delimiter`, or set it to {' or '.join(names)}.",
            setting="delimiter",
            choices=names,
            likeliest=names[0],
        )


def _tables_in(upload: Upload, settings: Settings) -> list[Table]:
    """One file's table. A workbook gives its best sheet, and all others with the same headers.

    The best is the one that the settings name, else the one with the most known headers.
    """
    in_file = sheets(upload, settings.encoding, settings.delimiter)
    chosen = [sheet for sheet in in_file if sheet.name == settings.sheet] or in_file
    found = [(sheet.name, table) for sheet in chosen if (table := _table_in(sheet, upload.name))]
    if not found:
        raise InputError(
            f"{upload.name} has no rows of data. "
            "Export it again, with a header row and the rows under it."
        )
    headers = max((table for _, table in found), key=_merit).columns.keys()
    alike = [(name, table) for name, table in found if table.columns.keys() == headers]
    others = [quoted(name) for name, table in found if table.columns.keys() != headers]
    if others:
        name, table = alike[0]
        notice = caution(
            "sheets_left_out",
            f"{upload.name}: read the sheet {quoted(name)} and not {listed(others)}. "
            "`sheet` picks another.",
        )
        alike[0] = (name, replace(table, notices=(notice, *table.notices)))
    if len(alike) == 1:
        return [table for _, table in alike]
    return [
        replace(table, name=f"{upload.name}, sheet {quoted(name)}", stem=name)
        for name, table in alike
    ]


def _merit(table: Table) -> tuple[int, int]:
    return count_known(list(table.columns)), len(table)


def _table_in(sheet: Sheet, file: str) -> Table | None:
    """None if the sheet has no rows of data."""
    if not sheet.columns:
        return None
    filled = np.array([pc.not_equal(column, "") for column in sheet.columns])  # By column and row.
    # A lone "#" is an empty comment, but beside other cells it heads the rows' numbers.
    is_comment = matches(sheet.columns[0], "^#$") & (filled.sum(axis=0) == 1)
    is_comment |= matches(sheet.columns[0], _COMMENT)
    used_rows = np.flatnonzero(filled.any(axis=0) & ~is_comment)
    head_columns = [column.take(used_rows[:_HEAD_ROWS]).to_pylist() for column in sheet.columns]
    head = [list(row) for row in zip(*head_columns, strict=True)]
    header, first = find_header(head)
    rows = used_rows[first:]
    if not len(rows):
        return None

    names = column_names(head[header:first])
    columns: dict[str, Text] = {}
    for index, column in enumerate(sheet.columns):
        name = names[index] if names else ""
        if name or filled[index, rows].any():
            name = name or f"column {index + 1}"
            if name in columns:
                name = f"{name} (column {index + 1})"
            columns[name] = column.take(rows)
    above = tuple([cell for cell in row if cell] for row in head[:header])
    table = Table(
        name=file,
        stem=PurePath(file).stem,
        columns=columns,
        rows=rows + 1,
        title=" ".join([sheet.title, *(cell for row in above for cell in row)]),
        delimiter=sheet.delimiter,
        notices=sheet.notices,
        above=(*above, *map(list, sheet.facts.items())),
    )

    if sheet.delimiter == ",":
        width = max((index + 1 for index, name in enumerate(names) if name), default=len(filled))
        too_wide = np.logical_or.reduce(filled[width:, rows])
        if too_wide.any():
            raise InputError(
                f"{file}, {table.which(too_wide)}: there are more cells than the header has. "
                "If a number or a name holds a comma, put it in quotes."
            )
    return _without_extras(table, head[header:first], sheet, rows)


def _subtotals(labels: Text) -> Bools:
    """Which cells say "Total", alone or with a name that other rows have."""
    found = matches(labels, _SUBTOTAL)
    if not found.any() or found.all():
        return np.zeros(len(labels), dtype=np.bool_)
    rest = pc.replace_substring_regex(labels, _SUBTOTAL, "")
    return found & (matches(rest, "^$") | np.asarray(pc.is_in(rest, labels), dtype=np.bool_))


def _is_total(table: Table, index: int) -> bool:
    """Whether a row begins with a word such as "Sum" or "Mean", as no other row does."""
    columns = table.columns.values()
    labels = next(column for column in columns if column[index].as_py())
    label = labels[index].as_py()
    if not _TOTAL.fullmatch(words(label)) or pc.sum(pc.equal(labels, label)).as_py() != 1:
        return False
    if words(label) in ("min", "max"):
        # A vehicle may be called Max, but then its row is as full as the first.
        return any(column[0].as_py() and not column[index].as_py() for column in columns)
    return True


def _without_extras(
    table: Table, header_rows: list[list[str]], sheet: Sheet, rows: Ints
) -> Table | None:
    """Leave out repeated headers, subtotals, and totals at the foot. None if that leaves nothing.

    Args:
        header_rows: Their cells as the sheet has them.
        rows: The indices of the table's rows in the sheet.
    """
    repeated = np.zeros(len(table), dtype=np.bool_)
    for cells in header_rows:
        same = [pc.equal(*pair) for pair in zip(sheet.columns, cells, strict=True)]
        repeated |= np.logical_and.reduce([np.asarray(column) for column in same])[rows]
    totals = _subtotals(next(iter(table.columns.values())))
    for index in range(max(len(table) - _FOOT_ROWS, 1), len(table)):
        totals[index] |= _is_total(table, index)

    def left_out(chosen: Bools, what: str) -> str:
        return f"{table.name}: left out {count(int(chosen.sum()), what)} ({table.which(chosen)})."

    notices = []
    if repeated.any():
        notices.append(remark("repeated_header_left_out", left_out(repeated, "repeated header")))
    if totals.any():
        notices.append(caution("totals_left_out", left_out(totals, "totals row")))
    if notices:
        table = replace(table.select(~repeated & ~totals), notices=(*table.notices, *notices))
    return table if len(table) else None
