"""An operation log's files as one frame of rows, before anything is assumed about the vehicles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.arrays import Bools, Floats
from fleetopt.common.clock import DAY_S, HOUR_S, to_wall
from fleetopt.common.errors import InputError
from fleetopt.common.wording import count, quoted
from fleetopt.inputs.logs import checks
from fleetopt.inputs.logs import numbers as log_numbers
from fleetopt.inputs.logs.columns import LogKind, recognise, stays
from fleetopt.inputs.logs.headings import with_vehicle_column
from fleetopt.inputs.logs.samples import trips_in
from fleetopt.inputs.logs.times import read_times
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.numbers import read_numbers
from fleetopt.inputs.tables.table import Table, matches, tables
from fleetopt.inputs.tables.timing import Timing, settle_order
from fleetopt.inputs.tables.units import KWH_PER
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.inputs.tables.zones import zone_from_offsets
from fleetopt.inputs.vehicles.table import names_in
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import DateOrder


@dataclass(frozen=True, eq=False)
class LogRows:
    """The usable rows of all files.

    Attributes:
        frame: Has file, row, vehicle, named (whether the file named the vehicle), start_s, end_s, energy_kwh,
            soc_start, soc_end, soc_used, distance (in the file's unit) and km_per_unit.
        timezone: The depot's, as set or as the offsets in the log suggest.
    """

    frame: pd.DataFrame
    kind: LogKind
    timezone: str
    reading: Reading


def read_log_rows(files: Sequence[Upload], settings: Settings) -> LogRows:
    if not files:
        raise InputError("There is no operation log. Give at least one file of trips.")
    reading = Reading()
    found_tables = [
        with_vehicle_column(table) for file in files for table in tables(file, settings)
    ]
    pickers = [Picker(table, settings, reading) for table in found_tables]
    timings = [Timing(picker) for picker in pickers]
    kinds = [
        recognise(picker, timing, settings) for picker, timing in zip(pickers, timings, strict=True)
    ]
    orders = [timing.orders(settings.date_order) for timing in timings]
    settled = {
        found[0]
        for found, timing in zip(orders, timings, strict=True)
        if len(found) == 1 and timing.shows_order
    }

    frames = {}
    for picker, timing, kind, found in zip(pickers, timings, kinds, orders, strict=True):
        reading.notices += picker.table.notices
        order = settle_order(timing, found, settled, settings.date_order, "date_order", reading)
        frames[picker] = _frame(picker, timing, kind, order, settings, reading)
    kind_of = {kind: picker.table.name for picker, (kind, _) in frames.items()}
    if len(kind_of) > 1:
        mixed = " and ".join(f"{name} holds {kind}" for kind, name in kind_of.items())
        raise InputError(f"The files are of different kinds: {mixed}. Give one kind at a time.")
    kind = reading.facts["log_kind"] = next(iter(kind_of))
    frame = pd.concat([frame for _, frame in frames.values()], ignore_index=True)

    timezone = settings.timezone or _zone_of(frame, reading)
    start_s, offset_s = frame["start_s"].to_numpy(), frame["offset_s"].fillna(0).to_numpy()
    if ((offset_s != 0) & (offset_s != to_wall(start_s, timezone) - start_s)).mean() > 0.9:
        reading.notices.append(
            f"The log's offsets from UTC are not those of {timezone}. Check `timezone`."
        )
    if kind == "trips" and not settings.log_kind and _mostly_overnight(frame, timezone):
        reading.notices.append(
            "Most rows last through the night, as charging does, but nothing else says that they are not trips. "
            "If they are charging records, set `log_kind` to charging."
        )
    if kind == "samples":
        frame = trips_in(frame.dropna(subset="soc"), reading.notices)
        if frame.empty:
            raise InputError(
                f"The SoC never falls in {pickers[0].table.name}, so it shows no trip to plan for."
            )
    reading.facts["timezone"] = timezone
    return LogRows(frame, kind, timezone, reading)


def _mostly_overnight(frame: pd.DataFrame, timezone: str) -> bool:
    """Whether most rows span three in the morning, with no distance or fall in SoC to show that they are trips."""
    if frame[["distance", "soc_end", "soc_used"]].notna().any(axis=None):
        return False
    start, end = (
        (to_wall(frame[name].to_numpy(), timezone) - 3 * HOUR_S) // DAY_S
        for name in ("start_s", "end_s")
    )
    return bool((end > start).mean() > 0.5)


def _zone_of(frame: pd.DataFrame, reading: Reading) -> str:
    zone = zone_from_offsets(
        frame["start_s"].to_numpy(), frame["offset_s"].to_numpy()
    ) or reading.facts.get("log_timezone")
    if zone is None:
        raise InputError(
            "The log's offsets from UTC fit no one time zone. Set `timezone` to the depot's.",
            setting="timezone",
        )
    reading.notices.append(
        f"`timezone` is not set, so days and meter intervals follow {zone}, which fits the log's times."
    )
    return zone


def _frame(
    picker: Picker,
    timing: Timing,
    kind: LogKind,
    order: DateOrder,
    settings: Settings,
    reading: Reading,
) -> tuple[LogKind, pd.DataFrame]:
    times = read_times(picker, timing, kind, order, settings, reading)
    whole, kind = picker.table, times.kind
    if times.usable.sum() < len(whole) / 2:
        raise InputError(times.complaint)
    # Numbers are read from the usable rows alone, so that a footer's text is no error.
    still = stays(picker) & times.usable & (kind == "trips")
    keep = times.usable & ~still
    picker.table = table = whole.select(keep)
    start_s, end_s = times.start_s[keep], times.end_s[keep]
    energy_kwh = log_numbers.energies_kwh(picker, (end_s - start_s) / HOUR_S, settings, reading)
    for rows, why in ((~times.usable, "with no usable time"), (still, "of charging or parking")):
        if rows.any():
            reading.notices.append(
                _set_aside(whole, rows, why, picker.taken.get("energy"), settings, reading)
            )

    socs = log_numbers.socs_pct(picker, settings, reading)
    if (
        kind == "trips"
        and "soc_start" not in picker.taken
        and (arrival := picker.taken.get("soc_end") or picker.taken.get("soc"))
    ):
        socs["soc_end"] = np.fmax(socs["soc_end"], socs["soc"])
        if np.isnan(energy_kwh).all() and "soc_used" not in picker.taken:
            socs["soc_start"] = np.full(len(table), 100.0)
            reading.notices.append(
                f"{table.name}: {quoted(arrival)} was read as the SoC on arrival, after leaving full."
            )
    if (
        kind == "trips"
        and (charged := (energy_kwh > 0) & (socs["soc_end"] > socs["soc_start"] + 10)).any()
    ):
        reading.notices.append(
            f"{table.name}: the SoC rises by over 10 points in {count(int(charged.sum()), 'row')} "
            f"({table.which(charged)}), whose kWh count as used. Delete any that are charging and no trip."
        )
    distance, km_per_unit = log_numbers.distances(picker, settings, reading)
    speed = picker.taken.get("speed")
    vehicles = _vehicles(picker, kind, reading)
    columns = {
        "file": table.name,
        "row": table.rows,
        "vehicle": pd.array(vehicles, dtype="str"),
        "named": matches(vehicles, ".") & ("vehicle" in picker.taken),
        "start_s": start_s,
        "end_s": end_s,
        "offset_s": times.offset_s[keep],
        "energy_kwh": _not_negative(
            picker, energy_kwh, socs["soc_end"] > socs["soc_start"], reading
        ),
        "distance": distance,
        "km_per_unit": km_per_unit,
        "moving": read_numbers(table, speed, settings).values > 0 if speed else False,
    }
    frame = pd.DataFrame(columns | socs)
    checks.require_own_vehicles(picker)
    checks.note_log_doubts(picker, frame, reading)
    return kind, frame


def _set_aside(
    table: Table,
    rows: Bools,
    why: str,
    energy_header: str | None,
    settings: Settings,
    reading: Reading,
) -> str:
    notice = f"{table.name}: set aside {count(int(rows.sum()), 'row')} {why} ({table.which(rows)})"
    if energy_header and (unit := reading.facts.get("energy_unit")):
        numeric = table.select(rows & matches(table.columns[energy_header], r"^\d+([.,]\d+)?$"))
        mark = {"decimal": settings.decimal or ("comma" if table.delimiter == ";" else "point")}
        if total := read_numbers(numeric, energy_header, settings.changed(**mark)).values.sum():
            notice += f", holding {total * KWH_PER[unit]:,.1f} kWh"
    return notice + "."


def _not_negative(picker: Picker, energy_kwh: Floats, soc_rose: Bools, reading: Reading) -> Floats:
    """A trip can gain a little downhill, or more if the SoC bears it out. Anything else is a mistake."""
    table, negative = picker.table, energy_kwh < 0
    if (unexplained := (energy_kwh <= -1) & ~soc_rose).any():
        header = picker.taken.get("energy") or picker.taken["start"]
        raise InputError(
            f"{table.cell(header, int(unexplained.argmax()))} gives a negative energy. Correct it or set it to 0."
        )
    if negative.any():
        reading.notices.append(
            f"{table.name}: counted {energy_kwh[negative].sum():,.2f} kWh in {count(int(negative.sum()), 'row')} "
            f"as 0 ({table.which(negative)})."
        )
    return np.where(negative, 0.0, energy_kwh)


def _vehicles(picker: Picker, kind: LogKind, reading: Reading) -> Text:
    """Each row's vehicle; else its charge point; else the file's name, or nothing for charging records."""
    table = picker.table
    if header := picker.taken.get("vehicle"):
        names = names_in(table.columns[header])
        if kind != "charging" and (nameless := matches(names, "^$")).any():
            raise InputError(
                f"{table.cell(header, int(nameless.argmax()))} names no vehicle. Fill it in."
            )
        return names
    if header := picker.taken.get("charge_point"):
        sockets = [
            table.columns[other] for other in picker.free if means(other, "connector", "kind power")
        ][:1]
        reading.notices.append(
            f"{table.name} names no vehicle, so each charge point in {quoted(header)} stands for one."
        )
        return pc.binary_join_element_wise(names_in(table.columns[header]), *sockets, "/")
    if kind != "charging":
        reading.notices.append(
            f"{table.name} names no vehicle, so all its rows are one, called {quoted(table.stem)}."
        )
    return pa.repeat("" if kind == "charging" else table.stem, len(table))
