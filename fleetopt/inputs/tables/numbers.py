"""Numbers as people write them: either decimal mark, thousands separators, and a unit in the cell."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.arrays import Floats
from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.table import Table, blank, matches
from fleetopt.settings.settings import Settings

_UNIT = r"[%€$£¢a-zA-ZöøÖØ][%€$£¢a-zA-ZöøÖØ/.]*"
_CELL = (
    r"^'?(?P<sign>[-+(]?) ?(?P<before>[€$£]|(?:EUR|SEK|NOK|DKK|GBP|USD|CHF|kr\.?) ?)? ?(?P<inner_sign>-?)"
    rf"(?P<digits>[.,]?\d[\d.,' ]*?(?:[eE][-+]?\d+)?)(?P<trailing_sign>-?) ?(?P<after>{_UNIT})?\)?$"
)
_PLAIN = r"^-?\d+(\.\d+)?$"
_EXPONENT = r"([eE][-+]?\d{1,3})?$"
_WITH_POINT = r"^(\d*|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d*)?" + _EXPONENT
_WITH_COMMA = r"^(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?" + _EXPONENT


@dataclass(frozen=True, eq=False)
class Numbers:
    """NaN for an empty cell. `unit` is what the cells themselves say, such as "%"."""

    values: Floats
    unit: str


def is_numeric(table: Table, header: str) -> bool:
    """Whether a column has cells, and at least half of them are numbers."""
    sample = table.sample(header)
    digits = _parts(sample).field("digits")
    readable = matches(digits, r"\d") & (
        matches(digits, _WITH_POINT) | matches(digits, _WITH_COMMA)
    )
    return len(sample) > 0 and readable.mean() >= 0.5


def read_numbers(table: Table, header: str, settings: Settings) -> Numbers:
    column = table.columns[header]
    filled = ~blank(column)
    parts = None if matches(column, _PLAIN)[filled].all() else _parts(column)
    digits = pc.utf8_ltrim(column, "-") if parts is None else parts.field("digits")
    point, comma = matches(digits, _WITH_POINT) & filled, matches(digits, _WITH_COMMA) & filled
    if (unreadable := filled & ~((point | comma) & matches(digits, r"\d"))).any():
        raise InputError(
            f"{table.cell(header, int(unreadable.argmax()))} is not a number. Correct it or empty it."
        )

    either = point & comma & matches(digits, "[.,]")
    if either.any():
        mark = _shown_mark(digits) or _mark_elsewhere(
            table, header, int(either.argmax()), settings.decimal
        )
        point = np.where(either, mark == "point", point)
    plain = pc.if_else(
        point,
        pc.replace_substring_regex(digits, "[,' ]", ""),
        pc.replace_substring(pc.replace_substring_regex(digits, "[.' ]", ""), ",", "."),
    )
    values = pc.cast(pc.if_else(filled, plain, "nan"), pa.float64()).to_numpy()
    if (huge := np.abs(values) > 1e15).any():
        raise InputError(
            f"{table.cell(header, int(huge.argmax()))} is too large to be right. Correct it or empty it."
        )
    values = np.where(matches(column, r"^'?[^\d]*[-−–(]|\d-$"), -values, values) + 0.0
    return Numbers(values, "" if parts is None else _unit(table, header, parts, filled))


def _parts(column: Text) -> Text:
    for odd, plain in (("[−–]", "-"), ("[\u00a0\u202f\u2009]", " "), ("’", "'")):
        column = pc.replace_substring_regex(column, odd, plain)
    return pc.extract_regex(pc.if_else(matches(column, _CELL), column, "0,0,0"), _CELL)


def _unit(table: Table, header: str, parts: Text, filled: Text) -> str:
    units = pc.utf8_trim_whitespace(
        pc.binary_join_element_wise(parts.field("before"), parts.field("after"), "")
    )
    stated = [unit for unit in pc.unique(units.filter(filled)).to_pylist() if unit]
    if len({unit.lower() for unit in stated}) > 1:
        other = pc.index(units, stated[-1]).as_py()
        raise InputError(
            f"{table.cell(header, other)} is not in {quoted(stated[0])} as other rows are. Use one unit."
        )
    if (
        stated
        and not matches(
            pa.array(stated[:1]),
            r"(?i)[%€$£¢]|^([km]?(wh?|j)|km|mi?|min|miles|[hsp]|ct|kr|[öø]re|[a-z]{3})\b",
        )[0]
    ):
        raise InputError(
            f"{table.cell(header, pc.index(units, stated[0]).as_py())} is not a number. Correct it or empty it."
        )
    return stated[0] if stated else ""


def _shown_mark(digits: Text) -> str | None:
    """The decimal mark, if some cells can be read with one mark only, and they agree."""
    point, comma = matches(digits, _WITH_POINT), matches(digits, _WITH_COMMA)
    only_point, only_comma = (point & ~comma).any(), (comma & ~point).any()
    return None if only_point == only_comma else "point" if only_point else "comma"


def _mark_elsewhere(table: Table, header: str, index: int, given: str | None) -> str:
    """Settle a cell such as 1,234 by the table's other columns, its delimiter, or the user's answer.

    The answer may have been for another file, so it does not override what this one shows.
    """
    marks = {
        _shown_mark(_parts(table.sample(other)).field("digits")) for other in table.columns
    } - {None}
    if len(marks) == 1:
        return str(marks.pop())
    has_comma = "," in table.columns[header][index].as_py()
    if table.delimiter == "," and not (has_comma or marks):
        return "point"
    if given or (table.delimiter == ";" and has_comma and not marks):
        return given or "comma"
    raise InputError(
        f"{table.cell(header, index)} could have a decimal mark or a thousands separator. Set `decimal` to point or "
        "comma.",
        setting="decimal",
        choices=("point", "comma"),
    )
