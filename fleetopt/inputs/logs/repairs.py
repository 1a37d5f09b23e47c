"""From a log's rows to a `Log`: an energy for every trip, and no duplicates or overlaps."""

import heapq
import re

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Bools, run_starts
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import count, listed, quoted
from fleetopt.inputs.logs.energy import filled_energies_kwh, has_distance_only, has_soc_only
from fleetopt.inputs.logs.places import log_places
from fleetopt.inputs.logs.row_notices import note_rows
from fleetopt.inputs.logs.rows import LogRows
from fleetopt.inputs.logs.vehicles import MOST_OVERLAPPING
from fleetopt.model.fleet import VehicleTable
from fleetopt.model.log import Log
from fleetopt.settings.settings import Settings

_SAME_IN_A_REPEAT = [
    "vehicle",
    "start_s",
    "end_s",
    "energy_kwh",
    "soc_start",
    "soc_end",
    "distance",
]
# Numbers in names are padded to this many digits, so that they sort by size.
_SORTED_DIGITS = 20


def repair_log(
    rows: LogRows, vehicles: VehicleTable, settings: Settings
) -> tuple[Log, list[Notice]]:
    """The log, and what was done to its rows. `vehicles` gives batteries, to turn SoC into kWh."""
    notices: list[Notice] = []
    is_charging = rows.kind == "charging"
    frame = _without_repeats(rows.frame, notices)
    sized_by_battery = not is_charging and bool(has_soc_only(frame).mean() > 0.5)
    if sized_by_battery:
        text = (
            "The trips' energy is worked out from their SoC and `battery_kwh`, which must "
            "therefore be the logged vehicles' own. To try another battery on the same trips, use "
            "a sweep or a saved scenario."
        )
        notices.append(remark("trips_sized_by_battery", text))
    energy_kwh = filled_energies_kwh(frame, is_charging, vehicles, settings, notices)
    frame = frame.assign(energy_kwh=energy_kwh, by_distance=has_distance_only(frame))
    frame = frame.sort_values(["start_s", "end_s", "energy_kwh"], kind="stable")
    if is_charging and not frame["named"].all():
        frame = frame.assign(vehicle=_spread_over_vehicles(frame, notices))

    names = sorted(frame["vehicle"].unique(), key=_natural_order)
    _note_lookalikes(names, notices)
    frame = frame.assign(index=pd.Index(names).get_indexer(frame["vehicle"]))
    frame = frame.sort_values("index", kind="stable")

    # A row opens a trip, unless it starts before the vehicle's earlier rows have all ended.
    vehicle = frame["index"].to_numpy(np.int64)
    start_s = frame["start_s"].to_numpy(np.int64)
    busy_until_s = frame.groupby("index")["end_s"].cummax().to_numpy(np.int64)
    opens = run_starts(vehicle) | (start_s >= np.roll(busy_until_s, 1))
    _require_one_vehicle(frame, ~opens)
    what = "Merged {} into the one before, which it overlaps, and kept the energy"
    note_rows(notices, frame, ~opens, "overlapping_rows_merged", what)

    first = np.flatnonzero(opens)
    last = np.flatnonzero(np.roll(opens, -1))
    # The SoC at a merged trip's end is that of the row which ends last, wherever it starts.
    ends_latest = frame["end_s"].to_numpy() == busy_until_s
    latest_row = np.maximum.accumulate(np.where(ends_latest, np.arange(len(frame)), 0))
    last_rows = frame.iloc[latest_row[last]].reset_index(drop=True)
    charges_after = np.logical_or.reduceat(frame["charges_after"].to_numpy(), first)
    by_distance = np.logical_and.reduceat(frame["by_distance"].to_numpy(), first)
    log = Log(
        names=tuple(names),
        vehicle=vehicle[first],
        start_s=start_s[first],
        end_s=busy_until_s[last],
        energy_kwh=np.add.reduceat(frame["energy_kwh"].to_numpy(), first),
        soc_start_pct=frame["soc_start"].to_numpy()[first],
        soc_end_pct=frame["soc_end"].to_numpy()[latest_row[last]],
        distance_km=np.add.reduceat((frame["distance"] * frame["km_per_unit"]).to_numpy(), first),
        plugged_in=is_charging,
        sized_by_battery=sized_by_battery,
        places=log_places(last_rows.assign(charges_after=charges_after)),
        by_distance=by_distance if by_distance.any() and not is_charging else None,
    )
    return log, notices


def _without_repeats(frame: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    repeated = frame.duplicated(_SAME_IN_A_REPEAT).to_numpy()
    what = "Dropped {} repeating another exactly"
    note_rows(notices, frame, repeated, "repeated_log_rows_dropped", what)
    return frame[~repeated]


def _natural_order(name: str) -> tuple[list[str], str]:
    """A sort key that puts Bus 2 before Bus 10."""
    parts = re.split(r"(\d+)", name)
    return [part.zfill(_SORTED_DIGITS) if part.isdigit() else part for part in parts], name


def _note_lookalikes(names: list[str], notices: list[Notice]) -> None:
    """Tell of names that may be one vehicle, typed in two ways."""
    plain = pd.Index(["".join(name.casefold().split()) for name in names])
    alike = [quoted(names[index]) for index in np.flatnonzero(plain.duplicated(keep=False))]
    if alike:
        text = f"{listed(alike)} differ only in case or spacing, and count as different vehicles."
        notices.append(caution("vehicle_names_alike", text))


def _require_one_vehicle(frame: pd.DataFrame, overlapping: Bools) -> None:
    """Many overlaps in a file without vehicles mean that it holds several, not to be merged."""
    if (overlapping & ~frame["named"].to_numpy()).sum() > MOST_OVERLAPPING * len(frame):
        file = frame["file"].iloc[int(overlapping.argmax())]
        raise InputError(
            f"{file} names no vehicle, and many of its rows overlap. Add a column for the vehicle; "
            "or, if the rows are charging records, set `log_kind`.",
            setting="log_kind",
            choices=("charging",),
        )


def _spread_over_vehicles(frame: pd.DataFrame, notices: list[Notice]) -> list[str]:
    """Give charging records, sorted by start, to as few vehicles as can hold them.

    A record's `vehicle` is its charge point or nothing, unless it is `named`. Each charge point
    gets its own vehicles, and a named record stays with its one.
    """
    # Per charge point, a heap of when each of its vehicles is free again, with its number.
    free_at: dict[str, list[tuple[int, int]]] = {}
    numbers = []
    records = frame[["vehicle", "named", "start_s", "end_s"]]
    for point, named, start_s, end_s in records.itertuples(index=False):
        heap = free_at.setdefault(point, [])
        if heap and (named or heap[0][0] <= start_s):
            _, number = heapq.heappop(heap)
        else:
            number = len(heap) + 1
        heapq.heappush(heap, (end_s, number))
        numbers.append(number)

    numbered = {point for point, heap in free_at.items() if len(heap) > 1 or not point}
    if numbered:
        vehicles = count(sum(map(len, free_at.values())), "vehicle")
        text = (
            f"Records with no vehicle were assigned to as few as can hold them: {vehicles} in all."
        )
        notices.append(caution("records_assigned_to_vehicles", text))
    return [
        f"{point or 'Vehicle'} {number}" if point in numbered else point
        for point, number in zip(frame["vehicle"], numbers, strict=True)
    ]
