"""Which vehicle each row of a log belongs to."""

from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.arrays import Ints
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import caution
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.tables.columns import SEVERAL, Picker, Reading
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.numbers import is_numeric
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.time_columns import Looks
from fleetopt.inputs.tables.vocabulary import concepts, means
from fleetopt.inputs.vehicles.table import VEHICLE_RULES, names_in

# Up to this share of one vehicle's rows may overlap by mistake.
MOST_OVERLAPPING = 0.1
_NOT_TRACKER = "trip kind place charging start end energy distance"
_TRACKER_RULES = [
    ("tracker id", _NOT_TRACKER),
    ("tracker", _NOT_TRACKER),
    ("id", f"{_NOT_TRACKER} unit"),
]
_CHARGE_POINT_RULES = [("charge_point id", "power kind"), ("charge_point", "power")]
_UNIT_OR_EMPTY = "(?i)^([km]?wh|km|mi|)$"
_MEASURED = "energy energy_unit soc distance odometer meter power duration speed percent price"
_DECIMAL_NUMBER = r"^-?\d*[.,]\d*[1-9]"


def pick_vehicle(picker: Picker, is_charging: bool) -> None:
    """Take the column of vehicles, or else one that can stand in for it."""
    table = picker.table
    has_text = partial(_has_text, table)
    if picker.pick("vehicle", [] if picker.chosen("charge_point") else VEHICLE_RULES, has_text):
        return
    could_name = partial(_could_name_vehicles, table)
    if not is_charging:
        picker.pick("vehicle", _TRACKER_RULES, could_name)
    elif not picker.pick("charge_point", _CHARGE_POINT_RULES, has_text):
        # Each charger has a connector 1, so connectors stand in only if no other id does.
        has_connectors = any(means(header, "connector", "kind") for header in picker.free)
        rules = [(wanted, f"{unwanted} connector") for wanted, unwanted in _TRACKER_RULES]
        if has_connectors and not picker.pick("charge_point", rules, could_name):
            picker.pick("charge_point", [("connector", "kind")], has_text)


def _has_text(table: Table, header: str) -> bool:
    return bool(pc.any(pc.not_equal(table.columns[header], "")).as_py())


def _could_name_vehicles(table: Table, header: str) -> bool:
    """A bare "ID" names the vehicle only if it repeats; otherwise it numbers the rows."""
    column = table.columns[header]
    repeats = len(pc.unique(column)) < len(table)
    if repeats or (means(header, "tracker") and not is_numeric(table, header)):
        # "Unit" may head the trackers, or the units of another column.
        return not matches(column, _UNIT_OR_EMPTY).all()
    return False


def vehicle_names(
    picker: Picker, is_charging: bool, start_s: Ints, end_s: Ints, reading: Reading
) -> Text:
    """Each row's vehicle; else its charge point; else the file's name, or "" if it is charging."""
    table = picker.table
    if not is_charging and not picker.is_chosen("vehicle"):
        _pick_by_overlaps(picker, start_s, end_s, reading)
    if header := picker.taken.get("vehicle"):
        _require_own_vehicles(picker, header)
        names = names_in(table.columns[header])
        if not is_charging and (nameless := matches(names, "^$")).any():
            cell = table.cell(header, int(nameless.argmax()))
            raise InputError(f"{cell} names no vehicle. Fill it in.")
        return names
    if header := picker.taken.get("charge_point"):
        text = (
            f"{table.name} names no vehicle, so each charge point in {quoted(header)} stands for "
            "one."
        )
        reading.notices.append(caution("charge_points_stand_for_vehicles", text))
        points = names_in(table.columns[header])
        for other in picker.free:
            if means(other, "connector", "kind power"):
                return pc.binary_join_element_wise(points, table.columns[other], "/")
        return points
    if is_charging:
        return pa.repeat("", len(table))
    text = f"{table.name} names no vehicle, so all its rows are one, called {quoted(table.stem)}."
    reading.notices.append(caution("file_stands_for_vehicle", text))
    return pa.repeat(table.stem, len(table))


def _pick_by_overlaps(picker: Picker, start_s: Ints, end_s: Ints, reading: Reading) -> None:
    """Where a vehicle's rows overlap, look for a column by which they do not."""
    table = picker.table
    # A sample has no length, but two at one time are two vehicles' all the same.
    times = pd.DataFrame({"start_s": start_s, "end_s": np.maximum(end_s, start_s + 1)})

    def keeps_apart(names: Text) -> bool:
        rows = times.assign(name=pc.dictionary_encode(names).indices.to_numpy())
        rows = rows.sort_values(["name", "start_s"])
        busy_until_s = rows.groupby("name")["end_s"].cummax().groupby(rows["name"]).shift()
        return bool((rows["start_s"] < busy_until_s).mean() <= MOST_OVERLAPPING)

    taken = picker.taken.get("vehicle")
    if keeps_apart(table.columns[taken] if taken else pa.repeat("", len(table))):
        return
    looks = Looks(table)
    labels = [
        header
        for header in picker.free
        if table.filled(header).all()
        and means(header, "", _MEASURED)
        and not looks.has_date(header)
        and not matches(table.sample(header), _DECIMAL_NUMBER).any()
        and keeps_apart(table.columns[header])
    ]
    # A row's own number keeps all rows apart, and so shows nothing.
    repeating = [each for each in labels if len(pc.unique(table.columns[each])) <= len(table) / 2]
    if taken and not repeating:
        return
    if taken and means(taken, "vehicle"):
        raise picker.question("vehicle", [*repeating, taken], SEVERAL)
    # A driver or a route keeps them apart too, but a header of no known meaning may be the vehicle.
    if len(repeating) == 1 and concepts(repeating[0]) <= {"id"}:
        picker.take("vehicle", repeating[0])
        text = (
            f"{table.name}: {quoted(repeating[0])} was taken for the vehicle, as rows overlap only "
            "where it differs."
        )
        reading.notices.append(caution("vehicle_column_guessed", text))
    elif headers := repeating or [each for each in labels if not is_numeric(table, each)]:
        raise Question(
            f"{table.name} names no vehicle, and many of its rows overlap.",
            "Name the column in `columns`, as vehicle=HEADER; or, if the rows are charging "
            f"records, set `log_kind`. There are: {listed([quoted(each) for each in headers])}.",
            setting="columns.vehicle",
            choices=headers,
            likeliest=headers[0] if len(headers) == 1 else None,
            excerpt=table.excerpt,
        )


def _require_own_vehicles(picker: Picker, header: str) -> None:
    """Ask if the vehicles' names look like models: each is shared by some number plates."""
    table = picker.table
    if picker.is_chosen("vehicle"):
        return
    for other in picker.free:
        if not means(other, "plate", "time date"):
            continue
        pairs = pa.table({"name": table.columns[header], "plate": table.columns[other]})
        pairs = pairs.filter(pc.field("plate") != "").group_by(["name", "plate"]).aggregate([])
        plates = len(pc.unique(pairs["plate"]))
        each_plate_has_one_name = plates == len(pairs)
        if each_plate_has_one_name and len(pc.unique(pairs["name"])) < plates:
            raise picker.question("vehicle", [other, header], SEVERAL, likeliest=other)
