"""An energy for every row of a log: the kWh given, else from the SoC, else from the distance."""

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Bools, Floats
from fleetopt.common.clock import HOUR_S
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import Notice
from fleetopt.common.wording import quoted
from fleetopt.inputs.logs.row_notices import note_rows, which_rows
from fleetopt.inputs.tables.units import KM_PER
from fleetopt.model.fleet import VehicleTable, battery_question
from fleetopt.settings.settings import Settings

# Up to this share of the trips may give no energy at all. More than that is not a logger's hiccup.
_MOST_WITHOUT_ENERGY = 0.02
# No fleet is this fast, even with an hour added to each trip in case its times are coarse.
_FASTEST_KM_H = 200


def has_soc_only(frame: pd.DataFrame) -> Bools:
    """Which rows of a `LogRows.frame` say how much SoC they used, but give no kWh."""
    return frame["energy_kwh"].isna().to_numpy() & ~np.isnan(_used_pct(frame))


def has_distance_only(frame: pd.DataFrame) -> Bools:
    """Which rows of a `LogRows.frame` get their energy from the distance, or say that they did."""
    lacks_energy = frame["energy_kwh"].isna().to_numpy() & ~has_soc_only(frame)
    is_marked = frame["by_distance"].to_numpy(np.bool_) if "by_distance" in frame else False
    return np.asarray((lacks_energy & frame["distance"].notna().to_numpy()) | is_marked)


def filled_energies_kwh(
    frame: pd.DataFrame,
    is_charging: bool,
    vehicles: VehicleTable,
    settings: Settings,
    notices: list[Notice],
) -> Floats:
    """Each row's energy, with none missing.

    Args:
        frame: Rows of a `LogRows.frame`.
        is_charging: Whether they are charging records, for which only the kWh count.
        vehicles: The battery sizes that differ from `settings.battery_kwh`.
        notices: Gets how the gaps were filled.
    """
    energy_kwh = frame["energy_kwh"].to_numpy().copy()
    if not is_charging:
        by_soc = has_soc_only(frame)
        if by_soc.any():
            energy_kwh[by_soc] = _from_soc_kwh(frame, by_soc, vehicles, settings, notices)[by_soc]
        by_distance = np.isnan(energy_kwh) & ~np.isnan(frame["distance"].to_numpy())
        if by_distance.any():
            if settings.kwh_per_km is None:
                driven_kwh = _at_mean_consumption_kwh(frame, by_distance, energy_kwh, notices)
            else:
                driven_kwh = _at_consumption_kwh(frame, by_distance, settings.kwh_per_km, notices)
            energy_kwh[by_distance] = driven_kwh[by_distance]

    missing = np.isnan(energy_kwh)
    if missing.mean() > _MOST_WITHOUT_ENERGY:
        raise InputError(
            f"{which_rows(frame, missing)}: there is no energy, SoC or distance. "
            "Fill it in, or delete the row."
        )
    what = "Counted {} with no energy, SoC or distance as 0 kWh"
    note_rows(notices, frame, missing, "missing_energy_counted_as_zero", what)
    return np.nan_to_num(energy_kwh)


def _used_pct(frame: pd.DataFrame) -> Floats:
    return (frame["soc_start"] - frame["soc_end"]).fillna(frame["soc_used"].abs()).to_numpy()


def _from_soc_kwh(
    frame: pd.DataFrame,
    wanted: Bools,
    vehicles: VehicleTable,
    settings: Settings,
    notices: list[Notice],
) -> Floats:
    sizes_kwh = {
        name: vehicles.get(name, {}).get("battery_kwh", settings.battery_kwh)
        for name in frame["vehicle"].unique()
    }
    battery_kwh = frame["vehicle"].map(sizes_kwh).to_numpy(dtype=float, na_value=np.nan)
    unknown = wanted & np.isnan(battery_kwh)
    if unknown.any():
        name = frame["vehicle"].iloc[int(unknown.argmax())]
        raise battery_question(
            f"{which_rows(frame, unknown)}: the energy is given as SoC only, so the battery size "
            f"of {quoted(name)} is needed."
        )
    if frame["energy_kwh"].notna().any():
        what = "Took the energy of {} with no kWh from the SoC"
        note_rows(notices, frame, wanted, "missing_energy_from_soc", what)
    used_pct = _used_pct(frame)
    what = "Counted {} in which the SoC rises as using no energy"
    note_rows(notices, frame, wanted & (used_pct < 0), "rising_soc_counted_as_zero", what)
    return np.asarray(np.maximum(used_pct, 0) * battery_kwh / 100)


def _at_consumption_kwh(
    frame: pd.DataFrame, wanted: Bools, kwh_per_km: float, notices: list[Notice]
) -> Floats:
    distance = frame["distance"].to_numpy()
    km_per_unit = frame["km_per_unit"].to_numpy()
    hours = (frame["end_s"] - frame["start_s"]).to_numpy() / HOUR_S

    def too_fast(km_per: Floats | float) -> Bools:
        return np.asarray(wanted & (distance * km_per > _FASTEST_KM_H * (hours + 1)))

    possible = [unit for unit, km in KM_PER.items() if too_fast(km).sum() <= wanted.sum() / 2]
    unitless = wanted & np.isnan(km_per_unit) & (distance > 0)
    if unitless.any() and possible:
        file = frame["file"].iloc[int(unitless.argmax())]
        raise Question(
            f"{file} does not say what unit its distances are in.",
            "Set `distance_unit`.",
            setting="distance_unit",
            choices=possible,
            likeliest=possible[0] if len(possible) == 1 else None,
        )
    impossible = too_fast(np.nan_to_num(km_per_unit, nan=min(KM_PER.values())))
    if impossible.sum() > wanted.sum() / 2:
        raise InputError(
            f"{which_rows(frame, impossible)}: the distance is too long for the time, so it may be "
            "the odometer's. Name another column in `columns`, as distance=HEADER, or set "
            "`distance_unit`.",
            setting="distance_unit",
            choices=possible,
        )
    if not wanted.all():
        what = "Took the energy of {} from the distance"
        note_rows(notices, frame, wanted, "missing_energy_from_distance", what)
    return np.asarray(distance * np.nan_to_num(km_per_unit) * kwh_per_km)


def _at_mean_consumption_kwh(
    frame: pd.DataFrame, wanted: Bools, energy_kwh: Floats, notices: list[Notice]
) -> Floats:
    """For a few rows only, at the consumption of those that give both energy and distance."""
    distance = frame["distance"].to_numpy()
    known = (distance > 0) & (energy_kwh > 0)
    if (wanted & (distance > 0)).mean() > _MOST_WITHOUT_ENERGY or not known.any():
        raise Question(
            f"{which_rows(frame, wanted)}: there is only a distance.",
            "Set `kwh_per_km` to the consumption.",
            setting="kwh_per_km",
            trial=1,
        )
    what = "Took the energy of {} from the distance, at the log's own mean consumption"
    note_rows(notices, frame, wanted, "missing_energy_at_mean_consumption", what)
    # A unit that is not known cancels out.
    length = distance * np.nan_to_num(frame["km_per_unit"].to_numpy(), nan=1)
    return np.asarray(length * energy_kwh[known].sum() / length[known].sum())
