"""Find the table in a sheet: under its title, with its header and unit rows, and without its totals."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.arrays import Bools, Ints
from fleetopt.common.errors import InputError
from fleetopt.common.wording import count, listed, quoted
from fleetopt.inputs.tables.formats.detect import sheets
from fleetopt.inputs.tables.formats.sheet import Sheet, Text
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tables.vocabulary import concepts, means, words
from fleetopt.settings.settings import Settings

_HEAD_ROWS = 80
_VALUE = re.compile(
    r"[-+−(€$£ ]*[.,]?\d[-\d\s.,:/'’+–TZtz()%€$£]*(\b[a-zA-Z]{1,4}\)?)?|.*\d\d?:\d\d.*"
)
_UNIT = re.compile(
    r"\b([kmg]?wh?|[km]?j|km|mi|miles|pct|utc|ces?t|eur|sek|nok|dkk|ore|ct|hh|mm|min|yyyy)\b"
)
# A name such as CT-01 or HH-AB 12 holds a unit's letters. No unit ends in a digit, but for these.
_NUMBERED_NAME = re.compile(r"(?i)(?!.*(m[23]|(utc|gmt) ?[-+][\d:]+)$).*\d")
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|totalt|totaal|totaux|sum|summa|summe|som|gesamt(summe)?|i alt|average|mean|mittelwert"
    r"|medel(varde)?|gjennomsnitt|gennemsnit|gemiddelde|moyenne|min|max)( general)?"
)

_SUMS = "(sub|sous-)?total|totalt|(sub)?totaal|(del)?summa|(zwischen)?summe|gesamt|i alt"
_SUBTOTAL = rf"(?i)^({_SUMS})\b[ :]*| ({_SUMS})$"


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text by their headers.

    Attributes:
        name: The file, and the sheet if several are read.
        stem: What the table is called where it stands for one vehicle.
        rows: Per row, its number in the file.
        title, above: The text above the header; and that as rows of filled cells.
    """

    name: str
    stem: str
    columns: dict[str, Text]
    rows: Ints
    title: str
    delimiter: str
    notices: tuple[str, ...]
    above: tuple[list[str], ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def select(self, keep: Bools) -> "Table":
        columns = {header: column.filter(pa.array(keep)) for header, column in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[keep])

    def sample(self, header: str) -> Text:
        """Up to 300 filled cells from all along a column."""
        filled = np.flatnonzero(~blank(self.columns[header]))
        return self.columns[header].take(filled[:: len(filled) // 300 + 1])

    def labelled(self, header: str, wanted: str, unwanted: str = "") -> Bools:
        """The rows whose label in a column has these meanings. Only its first 20 labels are looked at."""
        column = self.columns[header]
        labels = [
            label for label in pc.unique(column)[:20].to_pylist() if means(label, wanted, unwanted)
        ]
        return np.asarray(pc.is_in(column, pa.array(labels, column.type)))

    def cell(self, header: str, index: int) -> str:
        """Where a cell is and what it holds, to open a message with."""
        text = self.columns[header][index].as_py()
        content = quoted(text) if text else "the empty cell"
        return f"{self.name}, row {self.rows[index]}, column {quoted(header)}: {content}"

    def which(self, chosen: Bools) -> str:
        """Some rows by their numbers, for a notice."""
        rows = self.rows[chosen]
        return f"{'row' if len(rows) == 1 else 'rows'} {listed(rows[:8].tolist(), total=len(rows))}"


def blank(column: Text) -> Bools:
    """Which cells are empty, or say that they are."""
    return matches(
        column, r"(?i)^(|[-–—?.]+|#?n[/.]?[ae]\.?|nan|nat|null|none|#saknas!|#nv|k\.? ?a\.?)$"
    )


def matches(column: Text, pattern: str) -> Bools:
    found: Bools = pc.match_substring_regex(column, pattern).to_numpy(zero_copy_only=False)
    return found


def tables(upload: Upload, settings: Settings) -> list[Table]:
    """The file's table. In a workbook, the sheet that looks most like one, and all with the same headers."""
    found = sheets(upload, settings.encoding)
    found = [sheet for sheet in found if sheet.name == settings.sheet] or found
    cut = [(sheet.name, table) for sheet in found if (table := _cut(sheet, upload.name))]
    if not cut:
        raise InputError(
            f"{upload.name} has no rows of data. Export it again, with a header row and the rows under it."
        )
    best = max(
        (table for _, table in cut), key=lambda table: (_known(list(table.columns)), len(table))
    )
    alike = [(name, table) for name, table in cut if table.columns.keys() == best.columns.keys()]
    if others := [
        quoted(name) for name, table in cut if table.columns.keys() != best.columns.keys()
    ]:
        notice = f"{upload.name}: read the sheet {quoted(alike[0][0])} and not {listed(others)}. `sheet` picks another."
        alike[0] = alike[0][0], replace(alike[0][1], notices=(notice, *alike[0][1].notices))
    if len(alike) == 1:
        return [alike[0][1]]
    return [
        replace(table, name=f"{upload.name}, sheet {quoted(name)}", stem=name)
        for name, table in alike
    ]


def _known(cells: list[str]) -> int:
    return sum(bool(concepts(cell)) and not _VALUE.fullmatch(cell[:80]) for cell in cells)


def _cut(sheet: Sheet, file: str) -> Table | None:
    if not sheet.columns:
        return None
    filled = np.array([matches(column, "(?s).") for column in sheet.columns])
    used = np.flatnonzero(filled.any(axis=0) & ~matches(sheet.columns[0], r"^#( |$)"))
    head = [
        list(row)
        for row in zip(
            *(column.take(used[:_HEAD_ROWS]).to_pylist() for column in sheet.columns), strict=True
        )
    ]
    header, first = _find_header(head)
    rows = used[first:]
    if not len(rows):
        return None

    names = [" ".join(" ".join(parts).split()) for parts in zip(*head[header:first], strict=True)]
    columns: dict[str, Text] = {}
    for index, column in enumerate(sheet.columns):
        name = names[index] if names else ""
        if name or filled[index, rows].any():
            name = name or f"column {index + 1}"
            columns[f"{name} (column {index + 1})" if name in columns else name] = column.take(rows)
    above = tuple(list(filter(None, row)) for row in head[:header])
    title = " ".join([sheet.title, *(cell for row in above for cell in row)])
    table = Table(
        file, PurePath(file).stem, columns, rows + 1, title, sheet.delimiter, sheet.notices, above
    )

    width = max((index + 1 for index, name in enumerate(names) if name), default=len(filled))
    if sheet.delimiter == "," and (spilt := np.logical_or.reduce(filled[width:, rows])).any():
        raise InputError(
            f"{file}, {table.which(spilt)}: there are more cells than the header has. If a number or a name "
            "holds a comma, put it in quotes."
        )
    return _without_extras(table, head[header] if names else [], sheet, rows)


def _find_header(head: list[list[str]]) -> tuple[int, int]:
    """The header's row and the first row of data. They are the same if there is no header."""
    values = [sum(bool(_VALUE.fullmatch(cell[:80])) for cell in row) for row in head]
    texts = [sum(map(bool, row)) - number for row, number in zip(head, values, strict=True)]
    usual = float(np.median([number for number in values if number] or [1]))
    candidates = [
        index for index in range(len(head)) if texts[index] and values[index] <= usual / 2
    ]
    if not candidates:
        return 0, 0
    header = max(
        candidates,
        key=lambda index: (
            texts[index] + values[index] > 1,
            _known(head[index]),
            texts[index],
            -index,
        ),
    )
    if not _known(head[header]) and sum(number >= usual for number in values[:header]) > len(
        head[header:]
    ):
        return 0, 0
    # A table of one row, about the meter, can stand above the table of its readings.
    if (
        (second := header + 2) in candidates
        and len(head) > second + 3
        and texts[second] > 1
        and not values[second]
    ):
        widths = [sum(map(bool, row)) for row in head]
        if _known(head[second]) and max(widths[second:]) == widths[second] < widths[header]:
            header = second
    first = header + 1
    while first < min(len(head), header + 3) and not values[first] and head[first] != head[header]:
        is_rule = not any(words(cell) for cell in head[first])
        if not is_rule and not any(_UNIT.search(words(cell)) for cell in head[first]):
            break
        if any(_NUMBERED_NAME.fullmatch(cell[:80]) for cell in head[first]):
            break
        first += 1
    return header, first


def _subtotals(labels: Text) -> Bools:
    """Which cells say "Total", alone or with a name that other rows have."""
    found = matches(labels, _SUBTOTAL)
    if not found.any() or found.all():
        return np.zeros(len(labels), dtype=np.bool_)
    rest = pc.replace_substring_regex(labels, _SUBTOTAL, "")
    return found & (matches(rest, "^$") | np.asarray(pc.is_in(rest, labels), dtype=np.bool_))


def _without_extras(table: Table, header: list[str], sheet: Sheet, rows: Ints) -> Table | None:
    """Leave out repeated headers, subtotals, and totals at the foot."""
    repeated = np.full(len(table), bool(header))
    for cell, column in zip(header, sheet.columns, strict=False):
        repeated &= pc.equal(column.take(rows), cell).to_numpy(zero_copy_only=False)
    totals = _subtotals(next(iter(table.columns.values())))
    for index in range(len(table) - 1, max(len(table) - 6, 0), -1):
        column, text = next(
            (c, c[index].as_py()) for c in table.columns.values() if c[index].as_py()
        )
        # A vehicle may be called Max, but then it has times in its row, or other rows.
        alone = pc.sum(pc.equal(column, text)).as_py() == 1
        has_gaps = any(not c[index].as_py() and c[0].as_py() for c in table.columns.values())
        named = _TOTAL.fullmatch(words(text))
        totals[index] |= bool(named) and alone and (has_gaps or words(text) not in ("min", "max"))
    notices = [
        f"{table.name}: left out {count(int(chosen.sum()), what)} ({table.which(chosen)})."
        for what, chosen in (("repeated header", repeated), ("totals row", totals))
        if chosen.any()
    ]
    if notices:
        table = replace(table.select(~repeated & ~totals), notices=(*table.notices, *notices))
    return table if len(table) else None
