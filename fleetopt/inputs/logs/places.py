"""Where a log's trips end and its records are made, and which stops it shows as charging."""

from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.arrays import Bools, Floats
from fleetopt.inputs.tables.columns import Picker, Rule
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.numbers import is_numeric
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.time_columns import Looks
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.inputs.vehicles.table import names_in
from fleetopt.model.places import Places

_NO_PLACE = "soc energy energy_unit distance odometer meter duration latitude longitude price speed"
_ON_ARRIVAL: list[Rule] = [
    ("spot|charge_point end", f"start {_NO_PLACE}"),
    ("destination", _NO_PLACE),
    ("arrival id", f"time date {_NO_PLACE}"),
]
_ON_DEPARTURE: list[Rule] = [
    ("spot|charge_point start", f"end {_NO_PLACE}"),
    ("origin", _NO_PLACE),
    ("departure id", f"time date {_NO_PLACE}"),
]
_ANYWHERE: list[Rule] = [("spot", f"start end {_NO_PLACE}")]
# A "Location" beside a trip may be the vehicle's base, so only these bare headers are its end.
_BARE_ARRIVAL = ("place", "to", "nach", "till", "til", "naar")
_BARE_DEPARTURE = ("from", "von", "fran", "fra", "van")
# A charger's network address. An empty column is no place either.
_HARDWARE_ADDRESS = r"(?i)^([0-9a-f:-]{12,}|\d+(\.\d+){3})$"
# Five decimals of a degree are about a metre.
_DECIMALS = 5
_DEGREES = r"^-?\d{1,3}(\.\d+)?$"
# A row is plainly charging if the SoC rises by this much over less than this, in km or in miles.
_LEAST_RISE_PCT = 10
_NEXT_TO_NO_DISTANCE = 1


def pick_places(picker: Picker, is_trips: bool) -> None:
    """Take the columns of names, or else of coordinates. A trip's are those of its end."""
    table = picker.table
    holds_names = partial(_holds_names, table, Looks(table))

    def is_bare_arrival(header: str) -> bool:
        return words(header) in _BARE_ARRIVAL and holds_names(header)

    by_name = not picker.chosen("latitude")
    picker.pick("place", (_ON_ARRIVAL if is_trips else _ANYWHERE) if by_name else [], holds_names)
    if "place" not in picker.taken and by_name:
        picker.pick("place", [("", "")], is_bare_arrival)
    if "place" in picker.taken or (picker.is_chosen("place") and by_name):
        return
    sides = ["end", "destination"] if is_trips else [""]
    for role in ("latitude", "longitude"):
        rules = [(f"{role} {side}", "start") for side in sides]
        picker.pick(role, rules, lambda header: is_numeric(table, header))
    if is_trips and not picker.taken.keys() >= {"latitude", "longitude"}:
        picker.pick("start_place", _ON_DEPARTURE, holds_names)


def pick_start_place(picker: Picker) -> None:
    """Take the column of the places where trips start, whether or not there is one for the ends."""
    holds_names = partial(_holds_names, picker.table, Looks(picker.table))
    if not picker.pick("start_place", _ON_DEPARTURE, holds_names):
        bare = [
            each for each in picker.free if words(each) in _BARE_DEPARTURE and holds_names(each)
        ]
        picker.pick("start_place", [("", "")], bare.__contains__)


def _holds_names(table: Table, looks: Looks, header: str) -> bool:
    is_time = looks.has_date(header) or looks.is_clock_time(header)
    has_decimals = is_numeric(table, header) and matches(table.sample(header), "[.,]").any()
    is_hardware = matches(table.sample(header), _HARDWARE_ADDRESS).all()
    return not (is_time or has_decimals or is_hardware)


def place_names(picker: Picker) -> Text:
    """Per row, its place as a name or as LAT,LON. Empty where the row gives none."""
    table = picker.table
    if header := picker.taken.get("place") or picker.taken.get("start_place"):
        return pc.if_else(table.filled(header), names_in(table.columns[header]), "")
    if not picker.taken.keys() >= {"latitude", "longitude"}:
        return pa.repeat("", len(table))
    latitude = _degrees(table.columns[picker.taken["latitude"]])
    longitude = _degrees(table.columns[picker.taken["longitude"]])
    # A receiver with no fix writes zeros.
    is_known = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 180) & (latitude * longitude != 0)
    texts = [pa.array(np.char.mod(f"%.{_DECIMALS}f", side)) for side in (latitude, longitude)]
    return pc.if_else(is_known, pc.binary_join_element_wise(*texts, ","), "")


def _degrees(column: Text) -> Floats:
    """NaN where a cell is no number. No coordinate has thousands, so any mark is a decimal one."""
    with_point = pc.replace_substring(column, ",", ".")
    numbers = pc.if_else(matches(with_point, _DEGREES), with_point, "nan")
    degrees: Floats = pc.cast(numbers, pa.float64()).to_numpy()
    return degrees


def labelled_as_charging(picker: Picker, table: Table) -> Bools:
    """The rows of a table whose label says charging, and not merely parking."""
    found = np.zeros(len(table), dtype=np.bool_)
    for header in picker.free:
        if means(header, "kind|activity"):
            found |= table.labelled(header, "stay", "trip parked")
    return found


def plainly_charging(soc_start_pct: Floats, soc_end_pct: Floats, distance: Floats) -> Bools:
    """The rows among trips in which the SoC rises and the vehicle does not move."""
    return (soc_end_pct - soc_start_pct >= _LEAST_RISE_PCT) & (distance < _NEXT_TO_NO_DISTANCE)


def trips_before(trips: pd.DataFrame, charges: pd.DataFrame) -> Bools:
    """Which trips are their vehicle's last before some charge. Both have vehicle and start_s."""
    numbered = trips[["vehicle", "start_s"]].assign(trip=np.arange(len(trips)))
    pairs = pd.merge_asof(
        charges[["vehicle", "start_s"]].sort_values("start_s"),
        numbered.sort_values("start_s"),
        on="start_s",
        by="vehicle",
        allow_exact_matches=False,
    )
    return np.isin(np.arange(len(trips)), pairs["trip"].dropna())


def log_places(frame: pd.DataFrame) -> Places | None:
    """The places of a log's rows, which are in its order. None if they say nothing of stops.

    Args:
        frame: Has vehicle, place, is_start_place and charges_after.
    """
    is_charging = frame["charges_after"].to_numpy(dtype=np.bool_)
    if not (frame["place"] != "").any() and not is_charging.any():
        return None
    # Where only a trip's start is given, the trip before it ended there.
    next_start = frame["place"].groupby(frame["vehicle"].to_numpy()).shift(-1, fill_value="")
    names = frame["place"].where(~frame["is_start_place"], next_start)
    # An empty name gets -1, which is `UNKNOWN`.
    place, distinct = pd.factorize(names.mask(names == ""), sort=True)
    return Places(tuple(distinct), place.astype(np.int64), is_charging)
