"""The vehicles: batteries, chargers and SoC limits."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Bools, Floats
from fleetopt.common.errors import InputError, Question
from fleetopt.common.wording import quoted
from fleetopt.settings.catalogue import VEHICLE_COLUMNS

# All that a vehicles table can say of a vehicle. `charger_id` is text, and is no setting.
TABLE_COLUMNS = (*VEHICLE_COLUMNS, "charger_id")
# Vehicle name -> column -> value. A value that is left out is the fleet-wide one.
VehicleTable = Mapping[str, Mapping[str, float | str]]
# Added before rounding down, so that a whole number but for its last digit stays whole.
_ROUNDING = 1e-9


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
        for column in ("soc_min_pct", "soc_end_pct"):
            fits = getattr(self, column) <= self.soc_max_pct
            self._require(fits, column, "is above its `soc_max_pct`")

    def __len__(self) -> int:
        return len(self.names)

    def usable_kw(self, limit_kw: Floats) -> Floats:
        """A bound on how much of each limit the chargers can use, given their minimum power."""
        least_kw = self.min_charger_kw[self.charger_kw > 0].min(initial=np.inf)
        if not 0 < least_kw < np.inf:
            return limit_kw
        most_running = np.floor(limit_kw / least_kw + _ROUNDING)
        return np.asarray(np.minimum(limit_kw, most_running * self.charger_kw.max()))

    def _require(self, holds: Bools, column: str, fault: str) -> None:
        if holds.all():
            return
        vehicle = int(holds.argmin())
        who = f"Vehicle {quoted(self.names[vehicle])}"
        if len(self) > 1 and not holds.any():
            who = "Every vehicle"
        raise InputError(
            f"{who}: `{column}` ({getattr(self, column)[vehicle]:g}) {fault}. Change it in the "
            "settings or in the vehicles table.",
            setting=column,
        )


def battery_question(matter: str) -> Question:
    """Ask for the size of the batteries that no table gives."""
    how = "Set `battery_kwh`, or give each vehicle's in a vehicles table."
    return Question(matter, how, setting="battery_kwh", trial=100)
