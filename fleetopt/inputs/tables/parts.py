"""Columns that hold other parts of the same quantity, which are not added to it."""

from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.series.checks import _NO_ADDEND
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import is_numeric
from fleetopt.inputs.tables.vocabulary import means


def note_other_parts(picker: Picker, role: str, like: str, reading: Reading) -> None:
    """Name the columns that might have to be added to the one that a role took."""
    table, header = picker.table, picker.taken.get(role)
    if not header or picker.is_chosen(role) or means(header, "total"):
        return
    if others := [
        quoted(h) for h in picker.free if means(h, like, _NO_ADDEND) and is_numeric(table, h)
    ]:
        notice = f"Read {quoted(header)} alone, and not {listed(others)}. If they add up, give a column of their sum."
        reading.note_once(notice)
