"""What an operation log's columns are, and so which of the three kinds of log it is."""

from functools import partial
from typing import Literal

import numpy as np
import pyarrow.compute as pc

from fleetopt.inputs.columns import Picker, Rule
from fleetopt.inputs.numbers import is_numeric, read_numbers
from fleetopt.inputs.timing import Timing
from fleetopt.inputs.vehicles import VEHICLE_RULES
from fleetopt.inputs.vocabulary import means
from fleetopt.model.errors import InputError
from fleetopt.model.settings import Settings

Kind = Literal["trips", "samples", "charging"]
_NOT_SOC = "rate time date energy_unit"
_NOT_ENERGY = "part rate price soc percent start end meter time duration"
_NOT_DISTANCE = "odometer speed rate start end part energy_unit"
_NUMBER_RULES: dict[str, list[Rule]] = {
    "soc_start": [("soc start", _NOT_SOC), ("battery start percent", _NOT_SOC)],
    "soc_end": [("soc end", _NOT_SOC), ("battery end percent", _NOT_SOC)],
    "soc_used": [("soc used", _NOT_SOC), ("battery used percent", _NOT_SOC)],
    "soc": [("soc", _NOT_SOC), ("battery percent", _NOT_SOC), ("battery", f"{_NOT_SOC} power not_load")],
    "distance": [("distance total", _NOT_DISTANCE), ("distance", _NOT_DISTANCE)],
}


def recognise(picker: Picker, timing: Timing, settings: Settings) -> Kind:
    """Give each column its role in the picker, and say what the rows are."""
    table = picker.table
    numeric = partial(is_numeric, table)
    for role, rules in _NUMBER_RULES.items():
        picker.pick(role, rules, numeric)
    if not timing.has_end and (timing.start or timing.date):
        picker.pick("duration", [("duration total", "part"), ("duration", "part")])
    kind = settings.log_kind or _kind(picker, timing, settings)

    if kind == "samples":
        picker.pick("speed", [("speed", "rate")], numeric)
    else:
        never = f"{_NOT_ENERGY} charging" if kind == "trips" else _NOT_ENERGY
        rules = [("energy total", never), ("energy", never), ("energy_unit", f"{never} battery")]
        picker.pick(
            "energy",
            rules,
            lambda header: numeric(header) or means(header, "energy energy_unit"),
            ask_on_tie=True,
        )
    if not picker.pick(
        "vehicle",
        VEHICLE_RULES,
        lambda header: len(table.columns[header].filter(pc.not_equal(table.columns[header], ""))) > 0,
    ):
        if kind == "charging":
            picker.pick(
                "charge_point",
                [("charge_point id", "power"), ("charge_point", "power"), ("connector", "kind")],
            )
        else:  # A bare "ID" names the vehicle only if it repeats; otherwise it numbers the rows.
            picker.pick(
                "vehicle",
                [("id", "trip kind unit charging")],
                lambda h: len(pc.unique(table.columns[h])) < len(table),
            )
    _require_enough(picker, timing, kind)
    return kind


def _kind(picker: Picker, timing: Timing, settings: Settings) -> Kind:
    table, taken = picker.table, picker.taken
    if not timing.has_end and "duration" not in taken:
        return "samples" if "soc" in taken and timing.start else "trips"
    if "soc_start" in taken and "soc_end" in taken:
        before, after = (read_numbers(table, taken[role], settings).values for role in ("soc_start", "soc_end"))
        return "charging" if np.sum(after > before) > 3 * np.sum(after < before) else "trips"
    headers = list(table.columns)
    driving = "distance" in taken or any(means(header, "trip") for header in (timing.start, timing.end) if header)
    charging = any(means(header, "charging|charge_point|connector", "soc") for header in headers)
    consuming = any(means(header, "energy used") for header in headers) and not means(timing.header, "charging")
    has_vehicle = any(means(header, *VEHICLE_RULES[-1]) for header in headers)
    if charging and not driving and consuming and has_vehicle:
        raise InputError(
            f"{table.name} could list trips or charging records. Set `log_kind`.",
            setting="log_kind",
            choices=("trips", "charging"),
        )
    return "charging" if charging and not driving else "trips"


def _require_enough(picker: Picker, timing: Timing, kind: Kind) -> None:
    taken = picker.taken
    if timing.date and not timing.start and not timing.end:
        raise InputError(
            f"{picker.table.name} has dates but no times of day, so it does not say when a vehicle is at the depot "
            "and cannot be planned. Export one row per trip, with its start and end time."
        )
    if not timing.start:
        raise picker.question("start")
    if kind == "samples":
        if "soc" not in taken:
            raise picker.question("soc")
        return
    if not timing.has_end and "duration" not in taken:
        raise picker.question("end")
    has_fallback = taken.keys() & {"soc_end", "soc_used", "soc", "distance"} or pair(picker, "odometer")
    if "energy" not in taken and not (pair(picker, "meter") if kind == "charging" else has_fallback):
        raise picker.question("energy")


def pair(picker: Picker, concept: str) -> tuple[str, str] | None:
    """Two readings of a counter, at the start and at the end: an odometer's, or an energy meter's."""
    start, end = (
        next((h for h in picker.free if means(h, f"{concept} {side}") and is_numeric(picker.table, h)), None)
        for side in ("start", "end")
    )
    return (start, end) if start and end else None
