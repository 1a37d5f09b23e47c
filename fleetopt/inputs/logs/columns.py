"""What an operation log's columns are, and so which of the three kinds of log it is."""

from functools import partial
from typing import Literal

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.arrays import Bools
from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.columns import Picker, Rule
from fleetopt.inputs.tables.numbers import is_numeric, read_numbers
from fleetopt.inputs.tables.table import matches
from fleetopt.inputs.tables.timing import Timing
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.inputs.vehicles.table import VEHICLE_RULES
from fleetopt.settings.settings import Settings

LogKind = Literal["trips", "samples", "charging"]
_NOT_SOC = "rate time date energy_unit target aside"
_NOT_LEVEL = f"{_NOT_SOC} size power not_load part"
_NOT_ENERGY = "part rate price soc percent start end meter time duration aside solar"
_NOT_DISTANCE = "odometer speed rate start end part energy_unit charging"
_NUMBER_RULES: dict[str, list[Rule]] = {
    "soc_start": [
        ("soc start", _NOT_SOC),
        ("battery start percent", _NOT_SOC),
        ("battery start", _NOT_LEVEL),
    ],
    "soc_end": [
        ("soc end", _NOT_SOC),
        ("battery end percent", _NOT_SOC),
        ("battery end", _NOT_LEVEL),
    ],
    "soc_used": [("soc used", _NOT_SOC), ("battery used percent", _NOT_SOC)],
    "soc": [("soc", _NOT_SOC), ("battery percent", _NOT_LEVEL), ("battery", _NOT_LEVEL)],
    "distance": [(f"distance {which}", _NOT_DISTANCE) for which in ("single", "total", "")],
}


def recognise(picker: Picker, timing: Timing, settings: Settings) -> LogKind:
    """Give each column its role in the picker, and say what the rows are."""
    table = picker.table
    numeric = partial(is_numeric, table)
    for role, rules in _NUMBER_RULES.items():
        picker.pick(role, rules, numeric)
    if not timing.has_end and (timing.start or timing.date):
        picker.pick(
            "duration", [(f"duration {which}", "part end") for which in ("plug", "total", "")]
        )
    kind = settings.log_kind or _kind(picker, timing, settings)

    if kind == "samples":
        each = [
            header for header in table.columns if means(header, "soc vehicle") and numeric(header)
        ]
        if len(each) > 1 and not picker.is_chosen("soc"):
            raise picker.question(
                "soc", "there is a column for each vehicle, and only one can hold", each
            )
        picker.pick("speed", [("speed", "rate")], numeric)
    else:
        never = f"{_NOT_ENERGY} charging" if kind == "trips" else _NOT_ENERGY
        rules = [
            ("energy total|single", f"{never} fuel"),
            ("energy", f"{never} fuel"),
            ("energy_unit", f"{never} battery"),
        ]
        picker.pick("energy", rules, partial(_is_energy, picker), ask_on_tie=True)
    if not picker.pick(
        "vehicle",
        VEHICLE_RULES,
        lambda header: (
            len(table.columns[header].filter(pc.not_equal(table.columns[header], ""))) > 0
        ),
    ):
        if kind == "charging":
            picker.pick(
                "charge_point",
                [("charge_point id", "power"), ("charge_point", "power"), ("connector", "kind")],
            )
        else:  # A bare "ID" names the vehicle only if it repeats; otherwise it numbers the rows.
            never = "trip kind place charging start end energy distance"
            picker.pick(
                "vehicle",
                [("tracker id", never), ("tracker", never), ("id", f"{never} unit")],
                lambda h: (
                    (
                        len(pc.unique(table.columns[h])) < len(table)
                        or (means(h, "tracker") and not numeric(h))
                    )
                    and not matches(table.columns[h], "(?i)^([km]?wh|km|mi|)$").all()
                ),
            )
    _require_enough(picker, timing, kind)
    return kind


def _is_energy(picker: Picker, header: str) -> bool:
    """Whether a column holds amounts of energy, and not a rate by its cells or by a column of units."""
    table = picker.table
    units = (
        []
        if means(header, "energy_unit")
        else [other for other in picker.free if means(other, "unit")]
    )
    is_rate = any(matches(table.sample(other), "(?i)wh ?/").any() for other in (header, *units))
    return (is_numeric(table, header) or means(header, "energy energy_unit")) and not is_rate


def _kind(picker: Picker, timing: Timing, settings: Settings) -> LogKind:
    table, taken = picker.table, picker.taken
    if not timing.has_end and "duration" not in taken:
        amounts = any(means(header, "energy|energy_unit|distance") for header in table.columns)
        return "samples" if timing.start and ("soc" in taken or not amounts) else "trips"
    if stays(picker).any():
        return "trips"
    if "soc_start" in taken and "soc_end" in taken:
        before, after = (
            read_numbers(table, taken[role], settings).values for role in ("soc_start", "soc_end")
        )
        rises, falls = np.sum(after > before), np.sum(after < before)
        if rises or falls:
            return "charging" if rises > 3 * falls else "trips"
    headers = list(table.columns)
    named_trip = any(means(header, "trip") for header in (timing.start, timing.end) if header)
    driving = named_trip or ("distance" in taken and not means(timing.header, "charging"))
    at_charger = any(means(header, "charge_point|connector", "soc start end") for header in headers)
    charging = at_charger or any(means(header, "charging", "soc") for header in headers)
    consuming = any(means(header, "energy used") for header in headers) and not means(
        timing.header, "charging"
    )
    has_vehicle = any(means(header, *VEHICLE_RULES[-1]) for header in headers)
    if has_vehicle and (at_charger and not named_trip if driving else charging and consuming):
        raise InputError(
            f"{table.name} could list trips or charging records. Set `log_kind`.",
            setting="log_kind",
            choices=("trips", "charging"),
        )
    return "charging" if charging and not driving else "trips"


def stays(picker: Picker) -> Bools:
    """The rows that a log of all activities labels as charging or parked, where it labels others as driving."""
    table = picker.table
    for header in (header for header in picker.free if means(header, "kind|activity")):
        still = table.labelled(header, "stay", "trip")
        if still.any() and table.labelled(header, "trip").any():
            return still
    return np.zeros(len(table), dtype=np.bool_)


def _require_enough(picker: Picker, timing: Timing, kind: LogKind) -> None:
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
    has_fallback = taken.keys() & {"soc_end", "soc_used", "soc", "distance"} or pair(
        picker, "odometer|distance"
    )
    if "energy" not in taken and not (
        pair(picker, "meter") if kind == "charging" else has_fallback
    ):
        raise picker.question("energy")


def pair(picker: Picker, concept: str) -> tuple[str, str] | None:
    """Two readings of a counter, at the start and at the end: an odometer's, or an energy meter's."""
    start, end = (
        next(
            (
                h
                for h in picker.free
                if means(h, f"{concept} {side}", "part") and is_numeric(picker.table, h)
            ),
            None,
        )
        for side in ("start", "end")
    )
    return (start, end) if start and end else None
