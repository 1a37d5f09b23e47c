"""What a column's cells show that it can be, whatever its header says."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.arrays import Ints
from fleetopt.inputs.tables.table import SAMPLE_CELLS, Table, matches, once_per_column

_WHOLE_NUMBER = r"^\d{1,18}$"
# Fewer rows than this can be alike, or count up, by chance.
_FEWEST_ROWS = 3
# A column of hours steps back once a day, and around a clock change.
_LEAST_SHARE_COUNTING = 0.9
_FIRST_NUMBERS = (0, 1)
_FEWEST_HOURS = 12
_UNEVENNESS = 1.1
# No measurement at a depot has this many digits.
_LONG_NUMBER = r"^'?\d{10,}$"


@once_per_column
def whole_numbers(table: Table, header: str) -> Ints | None:
    """A column's numbers, with -1 for an empty cell. None unless nearly all are whole and plain."""
    sample = table.sample(header)
    if not len(sample) or matches(sample, _WHOLE_NUMBER).mean() < _LEAST_SHARE_COUNTING:
        return None
    column = table.columns[header]
    digits = pc.if_else(matches(column, _WHOLE_NUMBER), column, "-1")
    numbers: Ints = pc.cast(digits, pa.int64()).to_numpy()
    return numbers


@once_per_column
def is_constant(table: Table, header: str) -> bool:
    """Whether a column's cells are all the same, in enough rows for that to tell."""
    sample = table.sample(header)
    if len(sample) < _FEWEST_ROWS or len(pc.unique(sample)) > 1:
        return False
    return len(pc.unique(table.columns[header].filter(table.filled(header)))) == 1


def _is_id(table: Table, header: str) -> bool:
    """Whether a column's numbers are too long to be measured, as a meter's own number is."""
    return bool(matches(table.sample(header), _LONG_NUMBER).all())


def is_numbering(table: Table, header: str) -> bool:
    """Whether a column counts hours or rows, or holds an id, and so measures nothing."""
    if _is_id(table, header):
        return True
    numbers = whole_numbers(table, header)
    if numbers is None:
        return False
    numbers = numbers[numbers >= 0]
    if _counts_up(numbers[:SAMPLE_CELLS]) or _counts_up(numbers[::-1][:SAMPLE_CELLS]):
        return True
    # In any order of rows, hours are each number from the first on, about equally often.
    distinct, counts = np.unique(numbers, return_counts=True)
    is_complete = distinct[0] in _FIRST_NUMBERS and (np.diff(distinct) == 1).all()
    is_even = counts.max() <= 1 + _UNEVENNESS * np.median(counts)
    return bool(is_complete and is_even and len(distinct) >= _FEWEST_HOURS)


def _counts_up(numbers: Ints) -> bool:
    """Whether numbers go up by one when they change, or else start again."""
    changes = np.flatnonzero(np.diff(numbers))
    goes_on = numbers[changes + 1] == numbers[changes] + 1
    starts_again = np.isin(numbers[changes + 1], _FIRST_NUMBERS) & ~goes_on
    if goes_on.sum() < _FEWEST_ROWS - 1 or goes_on.sum() <= starts_again.sum():
        return False
    return bool((goes_on | starts_again).mean() >= _LEAST_SHARE_COUNTING)


def measurements(table: Table, headers: list[str]) -> list[str]:
    """Of rival columns of numbers, those that look most like something measured.

    One that counts loses to one that does not. So does a constant, unless it is zero: that is what
    a meter shows when nothing flows.
    """
    not_counting = [header for header in headers if not is_numbering(table, header)] or headers
    return [header for header in not_counting if not _is_fixed(table, header)] or not_counting


def _is_fixed(table: Table, header: str) -> bool:
    return is_constant(table, header) and bool(matches(table.sample(header), "[1-9]").any())
