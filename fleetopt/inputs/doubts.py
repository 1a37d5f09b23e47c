"""Signs that a column is not what it was taken for: a part of the whole, a counter, or one of several meters."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.inputs.columns import Picker, Reading
from fleetopt.inputs.intervals import Intervals
from fleetopt.inputs.numbers import is_numeric
from fleetopt.inputs.vocabulary import means, words
from fleetopt.model.arrays import Floats
from fleetopt.model.clock import DAY_S
from fleetopt.model.errors import InputError
from fleetopt.model.wording import listed, quoted

_NO_ADDEND = "rate price start end meter soc size battery not_load aside"


def note_other_parts(picker: Picker, role: str, like: str, reading: Reading) -> None:
    """Name the columns that might have to be added to the one that a role took."""
    table, header = picker.table, picker.taken.get(role)
    if not header or picker.is_chosen(role) or means(header, "total"):
        return
    if others := [quoted(h) for h in picker.free if means(h, like, _NO_ADDEND) and is_numeric(table, h)]:
        notice = f"Read {quoted(header)} alone, and not {listed(others)}. If they add up, give a column of their sum."
        reading.note_once(notice)


def note_log_doubts(picker: Picker, rows: pd.DataFrame, reading: Reading) -> None:
    """`rows` has the table's vehicle, start_s and energy_kwh."""
    table, header = picker.table, picker.taken.get("energy")
    note_other_parts(picker, "energy", "energy_unit addend|solar", reading)
    if header and means(header, "total"):
        steps_kwh = rows.sort_values("start_s").groupby("vehicle")["energy_kwh"].diff().dropna()
        if len(steps_kwh) >= 4 and (steps_kwh > 0).all():
            reading.notices.append(
                f"{table.name}: {quoted(header)} rises with every row. It was read as each row's own energy, which is "
                "far too much if it is a running total."
            )
    for status in (other for other in picker.free if means(other, "kind|activity")):
        marked = table.labelled(status, "cancelled")
        reading.note(table, marked, "counted {} marked as cancelled like any other. Delete what did not happen")


def require_own_vehicles(picker: Picker) -> None:
    """Ask if the vehicles' names look like models: each is shared by some number plates."""
    table, header = picker.table, picker.taken.get("vehicle")
    if not header or picker.is_chosen("vehicle"):
        return
    for other in (other for other in picker.free if means(other, "plate", "time date")):
        pairs = pa.table({"name": table.columns[header], "plate": table.columns[other]})
        pairs = pairs.filter(pc.field("plate") != "").group_by(["name", "plate"]).aggregate([])
        if len(pc.unique(pairs["name"])) < len(pc.unique(pairs["plate"])) == len(pairs):
            raise picker.question("vehicle", "several columns could hold", [other, header])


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


def require_no_counter(picker: Picker, header: str, energies: Floats, intervals: Intervals, reading: Reading) -> None:
    """Refuse a meter's running total, also one that starts again each day."""
    name, steps = picker.table.name, np.diff(energies)
    cure = "Export the energy per interval instead."
    if len(energies) > (2 if means(header, "meter") else 20) and (steps >= 0).all() and energies[-1] > energies[0] > 0:
        raise InputError(f"{name}: {quoted(header)} only ever rises, so it looks like a meter's running total. {cure}")
    falls, days = int((steps < 0).sum()), (intervals.end_s.max(initial=0) - intervals.start_s[:1].sum()) / DAY_S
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
    for label, value in (row for row in table.above if len(row) == 2 and means(row[0], "multiplier")):
        if not re.fullmatch(r"1([.,]0*)?", value):
            reading.notices.append(
                f"{table.name}: {quoted(label)} is {quoted(value)}. The values were not multiplied by it: do that "
                "first, unless they include it."
            )
