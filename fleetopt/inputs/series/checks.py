"""Signs that a column is not what it was taken for: a part of the whole, a counter, or one of several meters."""

import re

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.arrays import Floats
from fleetopt.common.clock import DAY_S
from fleetopt.common.errors import InputError
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.series.intervals import Intervals
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.vocabulary import means, words

_NO_ADDEND = "rate price start end meter soc size battery not_load aside"


def require_one_meter(picker: Picker, intervals: Intervals) -> None:
    table, together = picker.table, np.diff(intervals.start_s) < 60
    for header in (header for header in picker.free if means(header, "meter|tracker|inverter|id")):
        labels = pc.dictionary_encode(table.columns[header].take(intervals.index))
        differ = together & (np.diff(labels.indices.to_numpy()) != 0)
        if len(labels.dictionary) <= len(labels) / 3 and differ.sum() > 0.3 * len(labels):
            raise InputError(
                f"{table.name} has a row for each of {listed([quoted(n) for n in labels.dictionary.to_pylist()], 4)} "
                f"in {quoted(header)}. Give one row for each time, with the value for the whole site."
            )


def require_no_counter(
    picker: Picker, header: str, energies: Floats, intervals: Intervals, reading: Reading
) -> None:
    """Refuse a meter's running total, also one that starts again each day."""
    name, steps = picker.table.name, np.diff(energies)
    cure = "Export the energy per interval instead."
    if (
        len(energies) > (2 if means(header, "meter") else 20)
        and (steps >= 0).all()
        and energies[-1] > energies[0] > 0
    ):
        raise InputError(
            f"{name}: {quoted(header)} only ever rises, so it looks like a meter's running total. {cure}"
        )
    falls, days = (
        int((steps < 0).sum()),
        (intervals.end_s.max(initial=0) - intervals.start_s[:1].sum()) / DAY_S,
    )
    if falls <= days + 1 and (steps > 0).sum() >= 5 * max(falls, 1) and len(energies) >= 6 * days:
        looks = f"{name}: {quoted(header)} rises all through each day, so it looks like the day's running total."
        if means(header, "today"):
            raise InputError(f"{looks} {cure}")
        if falls:
            reading.notices.append(f"{looks} It was read as energy per interval.")


def note_scale(picker: Picker, header: str, reading: Reading) -> None:
    """Tell of a factor that the file names, and that its values may still have to be multiplied by."""
    table = picker.table
    if re.search(r"\bk?wh? (per |pro )?k ?wp\b", words(header)):
        reading.notices.append(
            f"{table.name}: {quoted(header)} is for 1 kWp of panels, and was read as the whole plant's. Multiply it by "
            "the plant's size first."
        )
    for label, value in (
        row for row in table.above if len(row) == 2 and means(row[0], "multiplier")
    ):
        if not re.fullmatch(r"1([.,]0*)?", value):
            reading.notices.append(
                f"{table.name}: {quoted(label)} is {quoted(value)}. The values were not multiplied by it: do that "
                "first, unless they include it."
            )
