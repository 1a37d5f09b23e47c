"""Signs that a log's columns are not what they were taken for."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.parts import note_other_parts
from fleetopt.inputs.tables.vocabulary import means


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
        reading.note(
            table,
            marked,
            "counted {} marked as cancelled like any other. Delete what did not happen",
        )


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
