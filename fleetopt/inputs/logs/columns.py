"""What an operation log's columns are, and so which of the three kinds of log it is.

A rule is the concepts that a header must have, and those that it must not: see `vocabulary.means`.
"""

from functools import partial
from typing import Literal

import numpy as np
import pyarrow as pa

from fleetopt.common.arrays import Bools
from fleetopt.common.errors import InputError, Question
from fleetopt.inputs.logs.places import pick_places
from fleetopt.inputs.logs.vehicles import pick_vehicle
from fleetopt.inputs.tables.columns import Picker, Rule
from fleetopt.inputs.tables.evidence import is_constant, is_numbering
from fleetopt.inputs.tables.numbers import is_numeric, read_numbers
from fleetopt.inputs.tables.table import matches
from fleetopt.inputs.tables.time_columns import Looks
from fleetopt.inputs.tables.timing import Timing, time_question
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.inputs.vehicles.table import VEHICLE_RULES
from fleetopt.settings.settings import Settings

LogKind = Literal["trips", "samples", "charging"]
DISTANCE_COUNTER = "odometer|distance"

_NOT_SOC = "rate time date energy_unit target aside"
_NOT_LEVEL = f"{_NOT_SOC} size power not_load part"
_NOT_ENERGY = "part rate price soc percent start end meter time duration aside solar size"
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
_DURATION_RULES = [(f"duration {which}", "part end") for which in ("plug", "total", "")]
_MEASURED_AT_START = (
    "soc battery odometer distance meter energy energy_unit place charge_point date"
)
_UP_TO_100 = r"^(\d?\d?|100)([.,]\d*)? ?%?$"
# As in "kWh/km".
_ENERGY_PER_SOMETHING = "(?i)wh ?/"
# The rows are charging records if the SoC rises in more than this many for each in which it falls.
_RISES_PER_FALL = 3
_ROWS_COMPARED = 50_000


def recognise(picker: Picker, timing: Timing, settings: Settings) -> LogKind:
    """Give each column its role in the picker, and say what the rows are."""
    numeric = partial(is_numeric, picker.table)
    for role, rules in _NUMBER_RULES.items():
        # A lone SoC counts only where there is no other, so none is looked for beside the user's.
        yields_to_choice = role.startswith("soc_") and picker.chosen("soc")
        picker.pick(role, [] if yields_to_choice else rules, numeric)
    has_stay_length = any(means(header, "duration stay") for header in picker.free)
    if not timing.start and _ends_on_arrival(picker) and has_stay_length:
        _start_on_arrival(picker, timing)
    if not timing.has_end and (timing.start or timing.date):
        _pick_duration(picker, timing)
    kind = settings.log_kind or _kind(picker, timing, settings)
    # Times with their own dates show which comes first. Times of day do not.
    if kind == "charging" and timing.date and _ends_on_arrival(picker):
        _start_on_arrival(picker, timing)
    pick_vehicle(picker, kind == "charging")
    if kind == "samples":
        _require_one_soc_column(picker)
        picker.pick("speed", [("speed", "rate")], numeric)
    else:
        _pick_energy(picker, kind)
    _require_enough(picker, timing, kind)
    pick_places(picker, kind == "trips")
    picker.require_choices_used("log")
    return kind


def _ends_on_arrival(picker: Picker) -> bool:
    """Whether the end is so called because it is an arrival, as it is for a trip."""
    is_chosen = picker.chosen("start") or picker.chosen("end")
    return not is_chosen and means(picker.taken.get("end", ""), "arrival")


def _start_on_arrival(picker: Picker, timing: Timing) -> None:
    timing.swap_sides()
    picker.swap("start", "end")


def socs_go_by_arrival(picker: Picker) -> bool:
    """Whether the SoCs were taken for a trip's because of the words departure and arrival."""
    if picker.is_chosen("soc_start") or picker.is_chosen("soc_end"):
        return False
    taken = picker.taken
    ends_on_arrival = means(taken.get("soc_end", ""), "arrival")
    return ends_on_arrival or means(taken.get("soc_start", ""), "departure")


def _pick_duration(picker: Picker, timing: Timing) -> None:
    """The column that is called one, or else a "charging time" of 1:35 beside a whole start."""
    if picker.pick("duration", _DURATION_RULES) or not timing.start or timing.date:
        return
    rules = [("time charging|trip", "part start end aside")]
    picker.pick("duration", rules, Looks(picker.table).is_clock_time)


def stays(picker: Picker) -> Bools:
    """The rows labelled as charging or parked, in a log that labels others as driving."""
    table = picker.table
    for header in picker.free:
        if means(header, "kind|activity"):
            is_stay = table.labelled(header, "stay", "trip")
            if is_stay.any() and table.labelled(header, "trip").any():
                return is_stay
    return np.zeros(len(table), dtype=np.bool_)


def counter_headers(picker: Picker, counter: str) -> tuple[str, str] | None:
    """The headers of a counter's readings at each row's start and end, if there are both.

    Args:
        counter: "meter" for energy, or `DISTANCE_COUNTER`.
    """

    def header_at(side: str) -> str | None:
        for header in picker.free:
            if means(header, f"{counter} {side}", "part") and is_numeric(picker.table, header):
                return header
        return None

    start = header_at("start")
    end = header_at("end")
    return (start, end) if start and end else None


def _kind(picker: Picker, timing: Timing, settings: Settings) -> LogKind:
    """By whether the rows have an end; then by their labels, their SoC, and last the headers."""
    table = picker.table
    taken = picker.taken
    if picker.chosen("charge_point"):
        return "charging"
    if not timing.has_end and "duration" not in taken:
        if picker.chosen("energy") or picker.chosen("soc_end"):
            return "trips"
        has_amounts = any(means(header, "energy|energy_unit|distance") for header in table.columns)
        return "samples" if timing.start and ("soc" in taken or not has_amounts) else "trips"
    if stays(picker).any():
        return "trips"
    if means(timing.header, "arrival"):
        return "charging"
    # The SoC is lower on arrival than on departure in a stay as in a trip, and so tells neither.
    if "soc_start" in taken and "soc_end" in taken and not socs_go_by_arrival(picker):
        before = read_numbers(table, taken["soc_start"], settings).values
        after = read_numbers(table, taken["soc_end"], settings).values
        rises = np.sum(after > before)
        falls = np.sum(after < before)
        if rises or falls:
            return "charging" if rises > _RISES_PER_FALL * falls else "trips"
    return _kind_by_headers(picker, timing)


def _kind_by_headers(picker: Picker, timing: Timing) -> LogKind:
    def has_header(wanted: str, unwanted: str = "") -> bool:
        return any(means(header, wanted, unwanted) for header in picker.table.columns)

    times_say_trip = any(means(header, "trip") for header in (timing.start, timing.end) if header)
    times_say_charging = means(timing.header, "charging")
    names_charger = has_header("charge_point|connector", "soc start end")
    driving = times_say_trip or ("distance" in picker.taken and not times_say_charging)
    charging = names_charger or has_header("charging", "soc")
    if driving:
        could_be_either = names_charger and not times_say_trip
    else:
        says_used = has_header("energy used") and has_header(*VEHICLE_RULES[-1])
        could_be_either = charging and says_used and not times_say_charging
    headers = list(picker.table.columns)
    if timing.date and timing.start and timing.end and _ends_on_arrival(picker):
        arrives_first = headers.index(timing.end) < headers.index(timing.start)
        could_be_either |= arrives_first and not names_charger
        driving = driving and not (arrives_first and names_charger)
    if could_be_either:
        raise Question(
            f"{picker.table.name} could list trips or charging records.",
            "Set `log_kind`.",
            setting="log_kind",
            choices=("trips", "charging"),
            likeliest="charging",
            excerpt=picker.table.excerpt,
        )
    return "charging" if charging and not driving else "trips"


def _require_one_soc_column(picker: Picker) -> None:
    table = picker.table
    headers = [h for h in table.columns if means(h, "soc vehicle") and is_numeric(table, h)]
    if len(headers) > 1 and not picker.is_chosen("soc"):
        problem = "there is a column for each vehicle, and only one can hold"
        raise picker.question("soc", headers, problem)


def _pick_energy(picker: Picker, kind: LogKind) -> None:
    never = f"{_NOT_ENERGY} charging" if kind == "trips" else f"{_NOT_ENERGY} trip"
    rules = [
        ("energy total|single", f"{never} fuel"),
        ("energy", f"{never} fuel"),
        ("energy_unit", f"{never} battery"),
    ]
    headers = [each for each in picker.free if means(each, "energy|energy_unit", never)]
    headers = [header for header in headers if _is_energy(picker, header)]
    # What never changes for a vehicle is its battery, if another column does change.
    varying = [header for header in headers if not _is_fixed_per_vehicle(picker, header)]
    for suitable in (varying, headers):
        if picker.pick("energy", rules, suitable.__contains__, ask_on_tie=True):
            return


def _is_fixed_per_vehicle(picker: Picker, header: str) -> bool:
    table = picker.table
    vehicle = picker.taken.get("vehicle")
    if not vehicle:
        return is_constant(table, header)
    cells = {"vehicle": table.columns[vehicle], "energy": table.columns[header]}
    pairs = pa.table(cells)[:_ROWS_COMPARED].group_by(list(cells)).aggregate([])
    return len(pairs) == len(pairs["vehicle"].unique()) <= min(len(table), _ROWS_COMPARED) / 2


def _is_energy(picker: Picker, header: str) -> bool:
    """Whether a column holds amounts of energy: no rate, by its cells or by a column of units."""
    table = picker.table
    with_units = [header]
    if not means(header, "energy_unit"):
        with_units += [other for other in picker.free if means(other, "unit")]
    if any(matches(table.sample(other), _ENERGY_PER_SOMETHING).any() for other in with_units):
        return False
    return is_numeric(table, header) or means(header, "energy energy_unit")


def _require_enough(picker: Picker, timing: Timing, kind: LogKind) -> None:
    """Ask for the first column that this kind of log cannot do without."""
    taken = picker.taken
    if timing.date and not timing.start and not timing.end:
        _ask_for_times_of_day(picker)
        raise InputError(
            f"{picker.table.name} has dates but no times of day, so it does not say when a vehicle "
            "is at the depot and cannot be planned. Export one row per trip, with its start and "
            "end time."
        )
    if not timing.start:
        raise time_question(picker, "start")
    if kind == "samples":
        if "soc" not in taken:
            raise picker.question("soc", _could_be_soc(picker))
        return
    if not timing.has_end and "duration" not in taken:
        looks = Looks(picker.table)
        # Beside a start with its date, a bare 1:35 is likelier to be a length than an end.
        lengths = [header for header in picker.free if looks.is_clock_time(header)]
        if lengths and not timing.date and not any(map(looks.has_date, picker.free)):
            raise picker.question("duration", lengths)
        raise time_question(picker, "end")
    if "energy" not in taken and not _can_work_out_energy(picker, kind):
        headers = [header for header in picker.numeric if not is_numbering(picker.table, header)]
        raise picker.question("energy", headers)


def _ask_for_times_of_day(picker: Picker) -> None:
    """Ask, or say what is wrong, if a column is called a start but was not taken for times."""
    table = picker.table
    looks = Looks(table)
    called_so = [header for header in picker.free if means(header, "start", _MEASURED_AT_START)]
    if readable := [header for header in called_so if looks.is_any(header)]:
        raise picker.question("start", readable)
    if filled := [header for header in called_so if table.filled(header).any()]:
        cell = table.cell(filled[0], int(table.filled(filled[0]).argmax()))
        raise InputError(f"{cell} is not a time of day such as 14:00. Write the times that way.")


def _could_be_soc(picker: Picker) -> list[str]:
    """The free columns of numbers that stay between 0 and 100."""
    table = picker.table
    return [
        header
        for header in picker.numeric
        if matches(table.sample(header), _UP_TO_100).all() and not is_numbering(table, header)
    ]


def _can_work_out_energy(picker: Picker, kind: LogKind) -> bool:
    if kind == "charging":
        return counter_headers(picker, "meter") is not None
    if picker.taken.keys() & {"soc_end", "soc_used", "soc", "distance"}:
        return True
    return counter_headers(picker, DISTANCE_COUNTER) is not None
