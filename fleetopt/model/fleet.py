"""The vehicles: batteries, chargers and SoC limits."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Bools, Floats
from fleetopt.common.errors import InputError, Question
from fleetopt.common.wording import quoted
from fleetopt.settings.catalogue import VEHICLE_COLUMNS

# All that a vehicles table can say of a vehicle. The columns of text are no settings.
TEXT_COLUMNS = ("charger_id", "cabinet")
TABLE_COLUMNS = (*VEHICLE_COLUMNS, *TEXT_COLUMNS)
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
        cabinet: The name of its cabinet. Empty if it has none.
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
    taper_from_pct: Floats
    taper_to_pct: Floats
    charger_id: tuple[str, ...]
    cabinet: tuple[str, ...]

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
        taper_kw, kw_per_kwh = self.taper(self.charger_kw)
        last_kw = taper_kw - kw_per_kwh * self.battery_kwh * self.soc_max_pct / 100
        can_finish = (self.min_charger_kw <= last_kw + _ROUNDING) | (self.charger_kw == 0)
        fault = "is above what `taper_to_pct` leaves of its charger at its `soc_max_pct`"
        self._require(can_finish, "min_charger_kw", fault)

    def __len__(self) -> int:
        return len(self.names)

    def taper(self, charger_kw: Floats) -> tuple[Floats, Floats]:
        """The line that limits each vehicle's power on these chargers, as in `Stops`."""
        span_kwh = self.battery_kwh * (1 - self.taper_from_pct / 100)
        lost_kw = charger_kw * (1 - self.taper_to_pct / 100)
        has_taper = (self.taper_from_pct < self.soc_max_pct) & (lost_kw > 0)
        kw_per_kwh = np.divide(lost_kw, span_kwh, out=np.zeros(len(self)), where=has_taper)
        at_empty_kw = charger_kw + kw_per_kwh * (self.battery_kwh - span_kwh)
        return np.where(has_taper, at_empty_kw, np.inf), kw_per_kwh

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
