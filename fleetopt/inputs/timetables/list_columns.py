"""What makes a table a timetable, and the columns that it has beyond those of a log."""

import re

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.arrays import Floats
from fleetopt.inputs.logs.places import pick_start_place
from fleetopt.inputs.tables.columns import TIMETABLE_ROLES, Picker, Reading
from fleetopt.inputs.tables.numbers import is_numeric, read_numbers
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.time_columns import Looks
from fleetopt.inputs.tables.units import KM_PER
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.inputs.timetables.day_types import day_type
from fleetopt.inputs.timetables.list_layouts import with_clock_times, without
from fleetopt.inputs.vehicles.table import VEHICLE_RULES
from fleetopt.settings.settings import Settings

_NO_LABEL = "start end time duration distance energy energy_unit soc kind speed rate"
_COUNT = re.compile(
    r"((number|no|nr) of |antal |anzahl |aantal )?(vehicles|buses|trucks|vans|fahrzeuge|busse)"
    r"|(antal|antall|aantal) (fordon|bussar|busser|voertuigen|bussen)"
    r"|((vehicle|bus) )?(count|quantity|qty)|antal|antall|anzahl|aantal"
)
_DAYS = re.compile(
    r"\b(days?|weekdays?|daytype|dag|dagar|dage|dager|dagen|dagtype?|dagsoort|veckodag\w*|ukedag\w*"
    r"|tage?|tagesart|tagtyp|verkehrstage?|wochentage?|betriebstage?|jours?|calendar|season"
    r"|service (id|name|type))\b"
)
_NAMES_A_TYPE = re.compile(r"type?\b|soort|art\b|service|calendar|season")
_MOST_DAY_TYPES = 30
_MARKER = r"(?i)^([01x]|yes|no|true|false|ja|nein|nej|nee|[\d:.]{4,})$"
_GARAGES = ("garage", "depot", "division", "betriebshof", "depa", "stalling", "remise")
# Without a unit, a consumption is taken to be per km only if it is in this range.
_USUAL_KWH_PER_KM = (0.05, 5)


def is_timetable(table: Table, settings: Settings) -> bool:
    """Whether the rows are trips with clock times alone, or with blocks in place of vehicles."""
    headers = list(table.columns)
    if settings.log_kind in ("charging", "samples") or settings.columns.get("charge_point"):
        return False
    if any(settings.columns.get(role) for role in TIMETABLE_ROLES):
        return True
    if not settings.log_kind and any(means(header, "plug") for header in headers):
        return False
    picker = Picker(table, settings, Reading())
    _pick_block(picker)
    timed = with_clock_times(table, settings)
    if not is_dated(without(timed, list(picker.taken.values()))):
        is_named = settings.columns.get("distance") or settings.columns.get("energy")
        return _has_trips(timed, has_amount=bool(picker.taken or is_named))
    names_vehicles = any(means(header, *VEHICLE_RULES[-1]) for header in picker.free)
    is_measured = any(means(header, "soc|charge_point") for header in headers)
    return bool(picker.taken) and not (names_vehicles or is_measured or picker.chosen("vehicle"))


def is_dated(table: Table) -> bool:
    return any(map(Looks(table).has_date, table.columns))


def _has_trips(table: Table, has_amount: bool) -> bool:
    """Whether there are two clock times to a row, or one and a duration, and a way to drive."""
    times = sum(map(Looks(table).is_clock_time, table.columns))
    has_duration = any(means(header, "duration") for header in table.columns)
    has_amount |= any(means(header, "distance|energy|energy_unit") for header in table.columns)
    return has_amount and times >= (1 if has_duration else 2)


def _pick_block(picker: Picker) -> None:
    picker.pick("block", [("block id", _NO_LABEL), ("block", _NO_LABEL)])


def pick_own_columns(picker: Picker) -> None:
    """Take the columns that a log has no role for, and the one that names vehicles."""
    table = picker.table
    anything = [("", "")]

    def is_count(header: str) -> bool:
        return bool(_COUNT.fullmatch(words(header))) and is_numeric(table, header)

    def holds_days(header: str) -> bool:
        names = pc.unique(table.sample(header)).to_pylist()
        if not names or len(names) > _MOST_DAY_TYPES:
            return False
        types = [day_type(name, by_number=False) for name in names]
        is_spelled = all(len(name) > 2 for name in names) or words(header) == "service"
        return is_spelled and all(found and found.is_plain for found in types)

    def is_garage(header: str) -> bool:
        is_marker = matches(table.sample(header), _MARKER).all()
        return words(header) in _GARAGES and not is_marker

    _pick_block(picker)
    picker.pick("count", anything, is_count)
    if not is_dated(without(table, list(picker.taken.values()))):
        rules = [("", "start end duration distance energy energy_unit")]
        if not picker.pick("days", rules, lambda header: bool(_DAYS.search(words(header)))):
            picker.pick("days", [("", "spot")], holds_days)
    picker.pick(
        "consumption", [("rate", "speed soc")], lambda header: _is_consumption(picker, header)
    )
    picker.pick("route", [("line", _NO_LABEL)])
    picker.pick("garage", anything, is_garage)
    if not picker.pick("fleet", [("vehicle kind", "")]):
        picker.pick("fleet", anything, lambda header: words(header) in ("fleet", "type", "flotte"))
    if "count" in picker.taken and "fleet" not in picker.taken:
        picker.pick("fleet", VEHICLE_RULES)
    picker.pick("vehicle", VEHICLE_RULES)
    pick_start_place(picker)


def says_its_days(table: Table) -> bool:
    """Whether a table has dates, or a column of day types."""
    picker = Picker(table, Settings(), Reading())
    pick_own_columns(picker)
    return is_dated(table) or "days" in picker.taken


def counts_weekdays(header: str) -> bool:
    """Whether the numbers in a column of days are weekdays, and not the names of day types."""
    return not _NAMES_A_TYPE.search(words(header))


def _is_consumption(picker: Picker, header: str) -> bool:
    table = picker.table
    is_inverse = re.search(r"(?i)(km|mi|miles)[ _]*(/|per)[ _]*kwh", header)
    if is_inverse or not is_numeric(table, header):
        return False
    if re.search(r"(?i)wh[ _]*(/|per|pro)?[ _]*(100)?[ _]*(km|mi)", header):
        return True
    if not means(header, "energy", "energy_unit fuel"):
        return False
    texts = pc.replace_substring(table.sample(header), ",", ".").to_pylist()
    numbers = [float(text) for text in texts if re.fullmatch(r"\d*\.?\d+", text)]
    return bool(numbers and _USUAL_KWH_PER_KM[0] <= np.median(numbers) <= _USUAL_KWH_PER_KM[1])


def consumptions_kwh_per_km(table: Table, header: str, settings: Settings) -> Floats:
    values = read_numbers(table, header, settings).values
    if re.search(r"(?i)(?<!k)wh", header):
        values = values / 1000
    if "100" in header:
        values = values / 100
    if re.search(r"(?i)(?<![a-z])mi(les?)?\b", header):
        values = values / KM_PER["mi"]
    return np.where(values >= 0, values, np.nan)
