"""Numbers as people write them: either decimal mark, thousands separators, a unit in the cell.

Most cells can be read with one decimal mark only. One such as 1,234 is settled by the rest of its
column, else by the rest of the table, else by the `decimal` setting.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.arrays import Bools, Floats
from fleetopt.common.errors import InputError, Question
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.table import Table, matches, once_per_column
from fleetopt.settings.settings import Settings

_UNIT = r"[%€$£¢a-zA-ZöøÖØ][%€$£¢a-zA-ZöøÖØ/.]*"
# A number with all that may stand around it, such as "(€ 1.234,50)" or "12.5- kWh".
_CELL = (
    r"^'?(?P<sign>[-+(]?) ?(?P<before>[€$£]|(?:EUR|SEK|NOK|DKK|GBP|USD|CHF|kr\.?) ?)? ?"
    r"(?P<inner_sign>-?)(?P<digits>[.,]?\d[\d.,' ]*?(?:[eE][-+]?\d+)?)(?P<trailing_sign>-?)"
    rf" ?(?P<after>{_UNIT})?\)?$"
)
# Stands in for a cell that `_CELL` does not match. It does, but reads with neither decimal mark.
_NO_NUMBER = "0,0,0"
_PLAIN = r"^-?\d+(\.\d+)?$"
_EXPONENT = r"([eE][-+]?\d{1,3})?$"
_WITH_POINT = r"^(\d*|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d*)?" + _EXPONENT
_WITH_COMMA = r"^(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?" + _EXPONENT
# A minus sign before or after the digits, or an accountant's bracket.
_NEGATIVE = r"^'?[^\d]*[-−–(]|\d-$"
# Letters after a number that are none of these make it a name, such as 12B.
_KNOWN_UNIT = r"(?i)[%€$£¢]|^([km]?(wh?|j)|km|mi?|min|miles|[hsp]|ct|kr|[öø]re|[a-z]{3})\b"
# Typographers' minus signs, spaces and apostrophes, and the plain ones.
_PLAIN_SIGNS = {"[−–]": "-", "[\u00a0\u202f\u2009]": " ", "’": "'"}
# No quantity at a depot is near this, and not far above it a float loses whole units.
_LARGEST = 1e15


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column as numbers.

    Attributes:
        values: NaN for an empty cell.
        unit: What the cells themselves say, such as "%". Empty if they say nothing.
    """

    values: Floats
    unit: str


@once_per_column
def is_numeric(table: Table, header: str) -> bool:
    """Whether a column has cells, and at least half of them are numbers."""
    sample = table.sample(header)
    if len(sample) and matches(sample, _PLAIN).all():
        return True
    digits = _parts(sample).field("digits")
    with_a_mark = matches(digits, _WITH_POINT) | matches(digits, _WITH_COMMA)
    readable = matches(digits, r"\d") & with_a_mark
    return len(sample) > 0 and readable.mean() >= 0.5


def read_numbers(table: Table, header: str, settings: Settings) -> Numbers:
    """A column's numbers. A cell that is neither a number nor empty raises an `InputError`."""
    column = table.columns[header]
    filled = table.filled(header)
    # Most columns hold plain numbers, which need not be taken apart.
    parts = None if matches(column, _PLAIN)[filled].all() else _parts(column)
    digits = pc.utf8_ltrim(column, "-") if parts is None else parts.field("digits")
    with_point = matches(digits, _WITH_POINT) & filled
    with_comma = matches(digits, _WITH_COMMA) & filled
    readable = (with_point | with_comma) & matches(digits, r"\d")
    unreadable = filled & ~readable
    if unreadable.any():
        raise _not_a_number(table, header, int(unreadable.argmax()))

    ambiguous = with_point & with_comma & matches(digits, "[.,]")
    if ambiguous.any():
        first = int(ambiguous.argmax())
        mark = _shown_mark(digits) or _mark_elsewhere(table, header, first, settings.decimal)
        with_point = np.where(ambiguous, mark == "point", with_point)
    plain = pc.if_else(
        with_point,
        pc.replace_substring_regex(digits, "[,' ]", ""),
        pc.replace_substring(pc.replace_substring_regex(digits, "[.' ]", ""), ",", "."),
    )
    values = pc.cast(pc.if_else(filled, plain, "nan"), pa.float64()).to_numpy()
    huge = np.abs(values) > _LARGEST
    if huge.any():
        cell = table.cell(header, int(huge.argmax()))
        raise InputError(f"{cell} is too large to be right. Correct it or empty it.")
    # Adding zero turns -0.0 into 0.0.
    values = np.where(matches(column, _NEGATIVE), -values, values) + 0.0
    return Numbers(values, "" if parts is None else _unit(table, header, parts, filled))


def _not_a_number(table: Table, header: str, index: int) -> InputError:
    return InputError(f"{table.cell(header, index)} is not a number. Correct it or empty it.")


def _parts(column: Text) -> Text:
    """Each cell taken apart into the groups of `_CELL`."""
    for odd, plain in _PLAIN_SIGNS.items():
        column = pc.replace_substring_regex(column, odd, plain)
    return pc.extract_regex(pc.if_else(matches(column, _CELL), column, _NO_NUMBER), _CELL)


def _unit(table: Table, header: str, parts: Text, filled: Bools) -> str:
    """The one unit that a column's cells state, if they state any."""
    joined = pc.binary_join_element_wise(parts.field("before"), parts.field("after"), "")
    units = pc.utf8_trim_whitespace(joined)
    stated = [unit for unit in pc.unique(units.filter(filled)).to_pylist() if unit]
    if not stated:
        return ""
    unit: str = stated[0]
    if any(other.lower() != unit.lower() for other in stated):
        cell = table.cell(header, pc.index(units, stated[-1]).as_py())
        raise InputError(f"{cell} is not in {quoted(unit)} as other rows are. Use one unit.")
    if not matches(pa.array([unit]), _KNOWN_UNIT)[0]:
        raise _not_a_number(table, header, pc.index(units, unit).as_py())
    return unit


def _shown_mark(digits: Text) -> str | None:
    """The decimal mark, if some cells can be read with one mark only, and they agree."""
    with_point = matches(digits, _WITH_POINT)
    with_comma = matches(digits, _WITH_COMMA)
    only_point = (with_point & ~with_comma).any()
    only_comma = (with_comma & ~with_point).any()
    if only_point == only_comma:
        return None
    return "point" if only_point else "comma"


def _mark_elsewhere(table: Table, header: str, index: int, given: str | None) -> str:
    """Settle a cell such as 1,234 by the table's other columns, its delimiter, or the user's word.

    The user's answer may have been for another file, so it does not override what this one shows.
    """
    shown = (_shown_mark(_parts(table.sample(other)).field("digits")) for other in table.columns)
    marks = {mark for mark in shown if mark}
    if len(marks) == 1:
        return marks.pop()
    has_comma = "," in table.columns[header][index].as_py()
    if table.delimiter == "," and not has_comma and not marks:
        return "point"
    if given:
        return given
    if table.delimiter == ";" and has_comma and not marks:
        return "comma"
    raise Question(
        f"{table.cell(header, index)} could have a decimal mark or a thousands separator.",
        "Set `decimal` to point or comma.",
        setting="decimal",
        choices=("point", "comma"),
        likeliest="comma" if has_comma and table.delimiter != "," else "point",
        excerpt=table.excerpt,
    )
