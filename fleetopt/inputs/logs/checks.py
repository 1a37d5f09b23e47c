"""Signs that a log's columns are not what they were taken for."""

import pandas as pd

from fleetopt.common.notices import caution
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.parts import note_other_parts
from fleetopt.inputs.tables.vocabulary import means

# Fewer rises in a row than this could well be chance.
_FEWEST_RISES = 4


def note_log_doubts(picker: Picker, rows: pd.DataFrame, reading: Reading) -> None:
    """Tell of energies that may be a part or a running total, and of cancelled rows.

    Args:
        rows: Has the vehicle, start_s and energy_kwh of the picker's table.
    """
    table = picker.table
    note_other_parts(picker, "energy", "energy_unit addend|solar", reading)
    header = picker.taken.get("energy")
    if header and means(header, "total"):
        steps_kwh = rows.sort_values("start_s").groupby("vehicle")["energy_kwh"].diff().dropna()
        if len(steps_kwh) >= _FEWEST_RISES and (steps_kwh > 0).all():
            text = (
                f"{table.name}: {quoted(header)} rises with every row. It was read as each row's "
                "own energy, which is far too much if it is a running total."
            )
            reading.notices.append(caution("log_energy_may_be_running_total", text))
    for other in picker.free:
        if means(other, "kind|activity"):
            cancelled = table.labelled(other, "cancelled")
            what = "counted {} marked as cancelled like any other. Delete what did not happen"
            reading.note(table, cancelled, "cancelled_rows_counted", what)
