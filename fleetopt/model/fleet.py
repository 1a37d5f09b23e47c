"""The vehicles: batteries, chargers and SoC limits."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fleetopt.model.arrays import Bools, Floats
from fleetopt.model.errors import InputError
from fleetopt.model.log import Log
from fleetopt.model.settings import Settings
from fleetopt.model.wording import listed, quoted

# The settings that a vehicles table can override, which are also its column names.
VEHICLE_COLUMNS = (
    "battery_kwh",
    "charger_kw",
    "min_charger_kw",
    "efficiency_pct",
    "soc_min_pct",
    "soc_max_pct",
    "soc_start_pct",
    "soc_end_pct",
    "connector_id",
)
# All that a vehicles table can say of a vehicle. `charger_id` is text, and is no setting.
TABLE_COLUMNS = (*VEHICLE_COLUMNS, "charger_id")
# Vehicle name -> column -> value. A value that is left out is the fleet-wide one.
VehicleTable = Mapping[str, Mapping[str, float | str]]


@dataclass(frozen=True, eq=False)
class Fleet:
    """One value per vehicle.

    Attributes:
        soc_end_pct: The end target less its tolerance.
        charger_id: What the back end calls the vehicle's charger, or else the vehicle's name.
    """

    names: tuple[str, ...]
    battery_kwh: Floats
    charger_kw: Floats
    min_charger_kw: Floats
    efficiency_pct: Floats
    soc_min_pct: Floats
    soc_max_pct: Floats
    soc_start_pct: Floats
    soc_end_pct: Floats
    connector_id: Floats
    charger_id: tuple[str, ...]

    def __post_init__(self) -> None:
        for column in VEHICLE_COLUMNS:
            self._require(np.isfinite(getattr(self, column)), column, "is not known")
        self._require(self.battery_kwh > 0, "battery_kwh", "must be above 0")
        self._require(self.efficiency_pct > 0, "efficiency_pct", "must be above 0")
        can_run = (self.min_charger_kw <= self.charger_kw) | (self.charger_kw == 0)
        self._require(can_run, "min_charger_kw", "is above its `charger_kw`")
        self._require(self.soc_min_pct <= self.soc_max_pct, "soc_min_pct", "is above its `soc_max_pct`")
        self._require(self.soc_end_pct <= self.soc_max_pct, "soc_end_pct", "is above its `soc_max_pct`")

    def __len__(self) -> int:
        return len(self.names)

    def usable_kw(self, limit_kw: Floats) -> Floats:
        """A bound on how much of each limit the chargers can use, when each gives its minimum power or nothing."""
        least_kw = self.min_charger_kw[self.charger_kw > 0].min(initial=np.inf)
        if not 0 < least_kw < np.inf:
            return limit_kw
        return np.asarray(np.minimum(limit_kw, np.floor(limit_kw / least_kw + 1e-9) * self.charger_kw.max()))

    def _require(self, holds: Bools, column: str, fault: str) -> None:
        if not holds.all():
            vehicle = int(holds.argmin())
            who = f"Vehicle {quoted(self.names[vehicle])}" if holds.any() or len(self) == 1 else "Every vehicle"
            raise InputError(
                f"{who}: `{column}` ({getattr(self, column)[vehicle]:g}) "
                f"{fault}. Change it in the settings or in the vehicles table.",
                setting=column,
            )


def build_fleet(log: Log, table: VehicleTable, settings: Settings, notices: list[str]) -> Fleet:
    """The log's vehicles, each with its own values from the table and else the fleet-wide ones."""

    def column(name: str, otherwise: Floats | float = np.nan) -> Floats:
        fleet_wide = getattr(settings, name)
        own = np.array([table.get(vehicle, {}).get(name, fleet_wide) for vehicle in log.names], dtype=float)
        return np.where(np.isnan(own), otherwise, own)

    battery_kwh, soc_max_pct, efficiency_pct = (
        column("battery_kwh"),
        column("soc_max_pct"),
        column("efficiency_pct"),
    )
    if log.plugged_in:
        largest_kwh = np.ones(len(log.names))
        np.maximum.at(largest_kwh, log.vehicle, log.energy_kwh)
        fitting_kwh = largest_kwh * efficiency_pct / np.maximum(soc_max_pct, 1)
        battery_kwh = np.fmax(battery_kwh, fitting_kwh)
        notices.append(
            "Charging records say nothing of the battery, so the SoC shown is nominal: each vehicle leaves full. "
            "The minimum SoC and the shortest stop do not apply."
        )
    if np.isnan(battery_kwh).any():
        unknown = [quoted(name) for name, size in zip(log.names, battery_kwh, strict=True) if np.isnan(size)]
        raise InputError(
            f"The battery size of {listed(unknown, 4)} is not known. Set `battery_kwh`, or give each "
            "vehicle's in a vehicles table.",
            setting="battery_kwh",
        )
    return Fleet(
        names=log.names,
        battery_kwh=battery_kwh,
        charger_kw=column("charger_kw"),
        min_charger_kw=column("min_charger_kw"),
        efficiency_pct=efficiency_pct,
        soc_min_pct=column("soc_min_pct"),
        soc_max_pct=soc_max_pct,
        soc_start_pct=column("soc_start_pct", soc_max_pct),
        soc_end_pct=np.maximum(column("soc_end_pct", soc_max_pct) - settings.soc_tolerance_pct, 0),
        connector_id=column("connector_id"),
        charger_id=tuple(str(table.get(name, {}).get("charger_id", name)) for name in log.names),
    )
