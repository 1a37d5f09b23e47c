"""The usable rows of one table of a log, as a frame with the columns of `LogRows.frame`."""

import numpy as np
import pandas as pd
import pyarrow as pa

from fleetopt.common.arrays import Bools, Floats
from fleetopt.common.clock import HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.notices import caution
from fleetopt.common.wording import count, kwh_text, quoted
from fleetopt.inputs.logs import checks, places
from fleetopt.inputs.logs.columns import socs_go_by_arrival, stays
from fleetopt.inputs.logs.numbers import distances, energies_kwh, socs_pct
from fleetopt.inputs.logs.times import LogTimes
from fleetopt.inputs.logs.vehicles import vehicle_names
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import read_numbers
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.units import KWH_PER
from fleetopt.inputs.vehicles.table import names_in
from fleetopt.model.log import BY_DISTANCE
from fleetopt.model.places import CHARGES_AFTER
from fleetopt.settings.settings import Settings

# A trip can gain energy downhill. From this much on, the SoC or the way up must bear it out: all
# such gains are at most this share of what the other trips use.
_DOWNHILL_KWH = 1
_MOST_REGAINED = 0.5
# A SoC that rises by more points than this is a sign of charging.
_DOWNHILL_PCT = 10
_PLAIN_NUMBER = r"^\d+([.,]\d+)?$"


def table_rows(
    picker: Picker, times: LogTimes, settings: Settings, reading: Reading
) -> pd.DataFrame:
    """Read the rows of the picker's table. The picker is left with only the rows that are used."""
    whole = picker.table
    if times.usable.sum() < max((~times.is_instant).sum() / 2, 1):
        raise InputError(times.complaint)
    is_stay = np.zeros(len(whole), dtype=np.bool_)
    if times.kind == "trips":
        is_stay = stays(picker) & times.usable
    # Numbers are read from the usable rows alone, so that a footer's text is no error.
    keep = times.usable & ~is_stay
    table = picker.table = whole.select(keep)
    start_s = times.start_s[keep]
    end_s = times.end_s[keep]
    energy_kwh = energies_kwh(picker, (end_s - start_s) / HOUR_S, settings, reading)
    for rows, notice_kind, why in (
        (~times.usable & ~times.is_instant, "log_rows_without_time", "with no usable time"),
        (times.is_instant, "records_of_no_length", "in which the vehicle leaves as it plugs in"),
        (is_stay, "stays_set_aside", "of charging or parking"),
    ):
        if rows.any():
            text = _set_aside(whole, rows, why, picker.taken.get("energy"), settings, reading)
            reading.notices.append(caution(notice_kind, text))

    if times.kind == "charging" and socs_go_by_arrival(picker):
        # A stay starts on arrival, where a trip ends.
        picker.swap("soc_start", "soc_end")
    socs = socs_pct(picker, settings, reading)
    if times.kind == "trips":
        socs |= _from_lone_soc(picker, socs, energy_kwh, reading)
    distance, km_per_unit = distances(picker, settings, reading)
    is_charge = np.zeros(len(table), dtype=np.bool_)
    if times.kind == "trips":
        # The user's word that the rows are trips holds for each of them.
        is_charge = places.plainly_charging(socs["soc_start"], socs["soc_end"], distance)
        is_charge &= not settings.log_kind and not is_charge.all()
        if is_charge.any():
            why = "of charging, in which the SoC rises over next to no distance"
            text = _set_aside(table, is_charge, why, picker.taken.get("energy"), settings, reading)
            reading.notices.append(caution("charging_rows_found", text))
        energy_kwh = np.where(is_charge, 0, energy_kwh)
        _note_charging_rows(table, socs, energy_kwh, reading)
    vehicles = vehicle_names(picker, times.kind == "charging", start_s, end_s, reading)
    energy_kwh = _not_negative(picker, energy_kwh, socs["soc_end"] > socs["soc_start"], reading)
    speed_header = picker.taken.get("speed")
    columns = {
        "file": table.name,
        "row": table.rows,
        "vehicle": pd.array(vehicles, dtype="str"),
        "named": matches(vehicles, ".") if "vehicle" in picker.taken else False,
        "start_s": start_s,
        "end_s": end_s,
        "offset_s": times.offset_s[keep],
        "energy_kwh": energy_kwh,
        "distance": distance,
        "place": pd.array(places.place_names(picker), dtype="str"),
        "is_start_place": "start_place" in picker.taken,
        "charges_after": _marked(table, CHARGES_AFTER),
        "by_distance": _marked(table, BY_DISTANCE),
        "km_per_unit": km_per_unit,
        "moving": read_numbers(table, speed_header, settings).values > 0 if speed_header else False,
    }
    frame = pd.DataFrame(columns | socs)
    labelled = is_stay & places.labelled_as_charging(picker, whole)
    if labelled.any() or is_charge.any():
        charges = pd.concat(
            [_vehicles_and_starts(picker, whole, times)[labelled], frame[is_charge]]
        )
        frame = frame[~is_charge].reset_index(drop=True)
        frame["charges_after"] |= places.trips_before(frame, charges)
    checks.note_log_doubts(picker, frame, reading)
    return frame


def _marked(table: Table, header: str) -> Bools:
    """The rows that a clean log marks with a yes in one of its own columns."""
    if header not in table.columns:
        return np.zeros(len(table), dtype=np.bool_)
    return matches(table.columns[header], "(?i)^(yes|true|1)$")


def _vehicles_and_starts(picker: Picker, whole: Table, times: LogTimes) -> pd.DataFrame:
    """For all of a table's rows, also those that are set aside."""
    header = picker.taken.get("vehicle")
    names = names_in(whole.columns[header]) if header else pa.repeat(whole.stem, len(whole))
    return pd.DataFrame({"vehicle": pd.array(names, dtype="str"), "start_s": times.start_s})


def _set_aside(
    table: Table,
    rows: Bools,
    why: str,
    energy_header: str | None,
    settings: Settings,
    reading: Reading,
) -> str:
    """Words for rows that are not used, with the energy in them as far as it can be read."""
    text = f"{table.name}: set aside {count(int(rows.sum()), 'row')} {why} ({table.which(rows)})"
    if energy_header and (unit := reading.facts.get("energy_unit")):
        numeric = table.select(rows & matches(table.columns[energy_header], _PLAIN_NUMBER))
        # So few cells may not show the decimal mark, and a notice is no cause for a question.
        decimal = settings.decimal or ("comma" if table.delimiter == ";" else "point")
        total = read_numbers(numeric, energy_header, settings.changed(decimal=decimal)).values.sum()
        if total:
            text += f", holding {kwh_text(total * KWH_PER[unit])}"
    return f"{text}."


def _from_lone_soc(
    picker: Picker, socs: dict[str, Floats], energy_kwh: Floats, reading: Reading
) -> dict[str, Floats]:
    """A trip's only SoC is that on arrival. If nothing else gives the energy, it left full."""
    table = picker.table
    header = picker.taken.get("soc_end") or picker.taken.get("soc")
    if not header or "soc_start" in picker.taken:
        return {}
    implied = {"soc_end": np.fmax(socs["soc_end"], socs["soc"])}
    if np.isnan(energy_kwh).all() and "soc_used" not in picker.taken:
        implied["soc_start"] = np.full(len(table), 100.0)
        text = f"{table.name}: {quoted(header)} was read as the SoC on arrival, after leaving full."
        reading.notices.append(caution("soc_read_as_on_arrival", text))
    return implied


def _note_charging_rows(
    table: Table, socs: dict[str, Floats], energy_kwh: Floats, reading: Reading
) -> None:
    charged = (energy_kwh > 0) & (socs["soc_end"] > socs["soc_start"] + _DOWNHILL_PCT)
    if charged.any():
        text = (
            f"{table.name}: the SoC rises by over {_DOWNHILL_PCT} points in "
            f"{count(int(charged.sum()), 'row')} ({table.which(charged)}), whose kWh count as "
            "used. Delete any that are charging and no trip."
        )
        reading.notices.append(caution("trips_may_be_charging", text))


def _not_negative(picker: Picker, energy_kwh: Floats, soc_rose: Bools, reading: Reading) -> Floats:
    """What a trip gains downhill counts as 0. But no fleet gains more than it uses."""
    table = picker.table
    unexplained = (energy_kwh <= -_DOWNHILL_KWH) & ~soc_rose
    used_kwh = energy_kwh[energy_kwh > 0]
    gains_as_much = -energy_kwh[unexplained].sum() > _MOST_REGAINED * used_kwh.sum()
    too_much = unexplained & (gains_as_much | (-energy_kwh > used_kwh.max(initial=0)))
    if too_much.any():
        header = picker.taken.get("energy") or picker.taken["start"]
        raise InputError(
            f"{table.cell(header, int(too_much.argmax()))} gives a negative energy, and more than "
            "a way downhill explains. Correct it, or delete the rows that are charging."
        )
    negative = energy_kwh < 0
    if negative.any():
        text = (
            f"{table.name}: counted {energy_kwh[negative].sum():,.2f} kWh in "
            f"{count(int(negative.sum()), 'row')} as 0 ({table.which(negative)})."
        )
        reading.notices.append(caution("negative_energy_counted_as_zero", text))
    return np.where(negative, 0.0, energy_kwh)
