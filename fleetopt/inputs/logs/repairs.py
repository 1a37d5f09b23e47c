"""From a log's rows to a `Log`: an energy for every trip, and no duplicates or overlaps."""

import heapq
import re

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Bools, Floats, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.wording import count, listed, quoted
from fleetopt.inputs.logs.rows import LogRows
from fleetopt.inputs.tables.units import KM_PER
from fleetopt.model.fleet import VehicleTable
from fleetopt.model.log import Log
from fleetopt.settings.settings import Settings

# Up to this share of the trips may give no energy at all. More than that is not a logger's hiccup.
_MOST_WITHOUT_ENERGY = 0.02
_FASTEST_KM_H = 200


def battery_estimates_kwh(rows: LogRows) -> dict[str, float]:
    """Battery sizes from the trips that give both kWh and SoC: the median of energy over SoC used.

    Trips that use less than a tenth of the battery are left out, as the SoC's rounding would dominate.
    """
    frame = rows.frame
    used_pct = frame["soc_used"].abs().fillna(frame["soc_start"] - frame["soc_end"])
    sizes_kwh = (100 * frame["energy_kwh"] / used_pct)[
        (used_pct >= 10) & (frame["energy_kwh"] > 0) & (rows.kind == "trips")
    ]
    return {
        str(name): round(float(size), 1)
        for name, size in sizes_kwh.groupby(frame["vehicle"]).median().items()
    }


def repaired(rows: LogRows, vehicles: VehicleTable, settings: Settings) -> tuple[Log, list[str]]:
    notices: list[str] = []
    frame = rows.frame
    repeated = frame.duplicated(
        ["vehicle", "start_s", "end_s", "energy_kwh", "soc_start", "soc_end", "distance"]
    ).to_numpy()
    _note(notices, frame, repeated, "Dropped {} repeating another exactly")
    frame = frame[~repeated]
    sized_by_battery = bool(rows.kind != "charging" and _by_soc(frame)[0].mean() > 0.5)
    if sized_by_battery:
        notices.append(
            "The trips' energy is worked out from their SoC and `battery_kwh`, which must therefore be the logged "
            "vehicles' own. To try another battery on the same trips, use a sweep or a saved scenario."
        )
    frame = frame.assign(
        energy_kwh=_energies_kwh(frame, rows.kind == "charging", vehicles, settings, notices)
    )
    frame = frame.sort_values(["start_s", "end_s", "energy_kwh"], kind="stable")
    if rows.kind == "charging" and not frame["named"].all():
        frame = frame.assign(vehicle=_spread_over_vehicles(frame, notices))

    names = sorted(frame["vehicle"].unique(), key=_natural)
    notices += _lookalikes(names)
    frame = frame.assign(index=pd.Index(names).get_indexer(frame["vehicle"])).sort_values(
        "index", kind="stable"
    )
    vehicle, start_s = frame["index"].to_numpy(np.int64), frame["start_s"].to_numpy(np.int64)
    busy_until_s = frame.groupby("index")["end_s"].cummax().to_numpy(np.int64)
    opens = run_starts(vehicle) | (start_s >= np.roll(busy_until_s, 1))
    _require_one_vehicle(frame, ~opens)
    _note(
        notices,
        frame,
        ~opens,
        "Merged {} into the one before, which it overlaps, and kept the energy",
    )

    first, last = np.flatnonzero(opens), np.flatnonzero(np.roll(opens, -1))
    ends_last = np.maximum.accumulate(
        np.where(frame["end_s"].to_numpy() == busy_until_s, np.arange(len(frame)), 0)
    )
    log = Log(
        names=tuple(names),
        vehicle=vehicle[first],
        start_s=start_s[first],
        end_s=busy_until_s[last],
        energy_kwh=np.add.reduceat(frame["energy_kwh"].to_numpy(), first),
        soc_start_pct=frame["soc_start"].to_numpy()[first],
        soc_end_pct=frame["soc_end"].to_numpy()[ends_last[last]],
        distance_km=np.add.reduceat((frame["distance"] * frame["km_per_unit"]).to_numpy(), first),
        plugged_in=rows.kind == "charging",
        sized_by_battery=sized_by_battery,
    )
    return log, notices


def _natural(name: str) -> tuple[list[str], str]:
    """A sort key that puts Bus 2 before Bus 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)], name


def _lookalikes(names: list[str]) -> list[str]:
    """A notice for names that may be one vehicle, typed in two ways."""
    plain = ["".join(name.casefold().split()) for name in names]
    alike = [
        quoted(name)
        for name, twin in zip(names, pd.Index(plain).duplicated(keep=False), strict=True)
        if twin
    ]
    return (
        [f"{listed(alike)} differ only in case or spacing, and count as different vehicles."]
        if alike
        else []
    )


def _where(frame: pd.DataFrame, chosen: Bools) -> str:
    by_file = frame[chosen].groupby("file", sort=False)["row"]
    places = [
        f"{file} {'row' if len(rows) == 1 else 'rows'} {listed(sorted(rows), 6)}"
        for file, rows in by_file
    ]
    return "; ".join(places[:10]) + (
        f"; and in {len(places) - 10} more files" if len(places) > 10 else ""
    )


def _note(notices: list[str], frame: pd.DataFrame, chosen: Bools, what: str) -> None:
    if chosen.any():
        notices.append(f"{what.format(count(int(chosen.sum()), 'row'))} ({_where(frame, chosen)}).")


def _by_soc(frame: pd.DataFrame) -> tuple[Bools, Floats]:
    """Which rows have a SoC but no kWh, and the percent that each row used."""
    used_pct = (frame["soc_start"] - frame["soc_end"]).fillna(frame["soc_used"].abs()).to_numpy()
    return frame["energy_kwh"].isna().to_numpy() & ~np.isnan(used_pct), used_pct


def _energies_kwh(
    frame: pd.DataFrame,
    charging: bool,
    vehicles: VehicleTable,
    settings: Settings,
    notices: list[str],
) -> Floats:
    """Row by row: the kWh given, else from the SoC, else from the distance."""
    energy_kwh = frame["energy_kwh"].to_numpy().copy()
    mixed = not np.isnan(energy_kwh).all()
    by_soc, used_pct = _by_soc(frame)
    if by_soc.any() and not charging:
        sizes = {
            name: vehicles.get(name, {}).get("battery_kwh", settings.battery_kwh)
            for name in frame["vehicle"].unique()
        }
        battery_kwh = frame["vehicle"].map(sizes).to_numpy(dtype=float, na_value=np.nan)
        if (unknown := by_soc & np.isnan(battery_kwh)).any():
            raise InputError(
                f"{_where(frame, unknown)}: the energy is given as SoC only, so the battery size of "
                f"{quoted(frame['vehicle'].iloc[int(unknown.argmax())])} is needed. Set `battery_kwh`, or give a "
                "vehicles table.",
                setting="battery_kwh",
            )
        energy_kwh[by_soc] = (np.maximum(used_pct, 0) * battery_kwh / 100)[by_soc]
        _note(notices, frame, by_soc & mixed, "Took the energy of {} with no kWh from the SoC")
        _note(
            notices,
            frame,
            by_soc & (used_pct < 0),
            "Counted {} in which the SoC rises as using no energy",
        )

    distance = frame["distance"].to_numpy()
    if (by_distance := np.isnan(energy_kwh) & ~np.isnan(distance) & (not charging)).any():
        energy_kwh[by_distance] = _by_distance(frame, energy_kwh, by_distance, settings, notices)[
            by_distance
        ]

    missing = np.isnan(energy_kwh)
    if missing.mean() > _MOST_WITHOUT_ENERGY:
        raise InputError(
            f"{_where(frame, missing)}: there is no energy, SoC or distance. Fill it in, or delete the row."
        )
    _note(notices, frame, missing, "Counted {} with no energy, SoC or distance as 0 kWh")
    return np.nan_to_num(energy_kwh)


def _by_distance(
    frame: pd.DataFrame, energy_kwh: Floats, wanted: Bools, settings: Settings, notices: list[str]
) -> Floats:
    distance, km_per_unit = frame["distance"].to_numpy(), frame["km_per_unit"].to_numpy()
    if settings.kwh_per_km is not None:
        if (unknown := wanted & np.isnan(km_per_unit) & (distance > 0)).any():
            raise InputError(
                f"{frame['file'].iloc[int(unknown.argmax())]} does not say what unit its distances are in. Set "
                "`distance_unit`.",
                setting="distance_unit",
                choices=KM_PER,
            )
        hours = (frame["end_s"] - frame["start_s"]).to_numpy() / HOUR_S
        if (
            too_fast := wanted & (distance * km_per_unit > _FASTEST_KM_H * (hours + 1))
        ).sum() > wanted.sum() / 2:
            raise InputError(
                f"{_where(frame, too_fast)}: the distance is too long for the time, so it may be the odometer's. "
                "Name another column in `columns`, as distance=HEADER, or set `distance_unit`.",
                setting="distance_unit",
                choices=KM_PER,
            )
        _note(notices, frame, wanted & ~wanted.all(), "Took the energy of {} from the distance")
        return np.asarray(distance * np.nan_to_num(km_per_unit) * settings.kwh_per_km)
    if (wanted & (distance > 0)).mean() > _MOST_WITHOUT_ENERGY or not (
        known := (distance > 0) & (energy_kwh > 0)
    ).any():
        raise InputError(
            f"{_where(frame, wanted)}: there is only a distance. Set `kwh_per_km` to the consumption.",
            setting="kwh_per_km",
        )
    _note(
        notices,
        frame,
        wanted,
        "Took the energy of {} from the distance, at the log's own mean consumption",
    )
    length = distance * np.nan_to_num(km_per_unit, nan=1)
    return np.asarray(length * energy_kwh[known].sum() / length[known].sum())


def _require_one_vehicle(frame: pd.DataFrame, overlapping: Bools) -> None:
    """Many overlaps in a file without vehicles mean that it holds several, and merging would be wrong."""
    if (overlapping & ~frame["named"].to_numpy()).sum() > 0.1 * len(frame):
        raise InputError(
            f"{frame['file'].iloc[int(overlapping.argmax())]} names no vehicle, and many of its rows overlap. Name "
            "the column in `columns`, as vehicle=HEADER; or, if the rows are charging records, set `log_kind`.",
            setting="log_kind",
            choices=("charging",),
        )


def _spread_over_vehicles(frame: pd.DataFrame, notices: list[str]) -> list[str]:
    """Give records, sorted by start, to as few vehicles as can hold them: per charge point, if there is one."""
    free_at: dict[str, list[tuple[int, int]]] = {}
    numbers = []
    for point, named, start_s, end_s in frame[["vehicle", "named", "start_s", "end_s"]].itertuples(
        index=False
    ):
        lanes = free_at.setdefault(point, [])
        numbers.append(
            heapq.heappop(lanes)[1]
            if lanes and (named or lanes[0][0] <= start_s)
            else len(lanes) + 1
        )
        heapq.heappush(lanes, (end_s, numbers[-1]))
    if shared := sum(len(lanes) for point, lanes in free_at.items() if len(lanes) > 1 or not point):
        notices.append(
            f"Records with no vehicle were assigned to as few as can hold them: {count(shared, 'vehicle')}."
        )
    return [
        point if point and len(free_at[point]) == 1 else f"{point or 'Vehicle'} {number}"
        for point, number in zip(frame["vehicle"], numbers, strict=True)
    ]
