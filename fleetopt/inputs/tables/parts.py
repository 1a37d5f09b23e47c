"""Columns that hold other parts of the same quantity, which are not added to it."""

from fleetopt.common.notices import caution
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import is_numeric
from fleetopt.inputs.tables.vocabulary import means

# A column with any of these concepts is no part of an energy or a power, whatever its unit.
_NOT_A_PART = "rate price start end meter soc size battery not_load aside"


def note_other_parts(picker: Picker, role: str, like: str, reading: Reading) -> None:
    """Name the columns that might have to be added to the one that a role took.

    Args:
        like: The concepts that such a column's header has, as `means` takes them.
    """
    taken = picker.taken.get(role)
    if not taken or picker.is_chosen(role) or means(taken, "total"):
        return
    others = [
        quoted(header)
        for header in picker.free
        if means(header, like, _NOT_A_PART) and is_numeric(picker.table, header)
    ]
    if others:
        text = (
            f"Read {quoted(taken)} alone, and not {listed(others)}. "
            "If they add up, give a column of their sum."
        )
        reading.note_once(caution("other_parts_not_added", text))
