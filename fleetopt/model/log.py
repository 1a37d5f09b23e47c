"""What the vehicles did: their trips, or the times at which they were plugged in."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fleetopt.common import limits
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.errors import InputError
from fleetopt.model.places import Places

# The column of a saved log that says "yes" where a trip's energy follows the temperature.
BY_DISTANCE = "follows_weather"
_COLUMNS = (
    "vehicle",
    "start_s",
    "end_s",
    "energy_kwh",
    "soc_start_pct",
    "soc_end_pct",
    "distance_km",
)


@dataclass(frozen=True, eq=False)
class Log:
    """One row per trip, sorted by vehicle and then by time. An unknown SoC or distance is NaN.

    Attributes:
        names: The vehicles. `vehicle` holds an index into them for each row.
        energy_kwh: What the trip took from the battery.
        plugged_in: The rows are charging records instead. The vehicle is at the depot from
            `start_s` to `end_s` only, and draws `energy_kwh` from the grid in that time.
        sized_by_battery: Most energies were worked out from the SoC, and so follow the battery
            size.
        places: Where each trip ends or each record is made, and which stops the log shows as
            charging. None if it says neither.
        by_distance: Which energies were worked out from the distance. None if none was.
    """

    names: tuple[str, ...]
    vehicle: Ints
    start_s: Ints
    end_s: Ints
    energy_kwh: Floats
    soc_start_pct: Floats
    soc_end_pct: Floats
    distance_km: Floats
    plugged_in: bool = False
    sized_by_battery: bool = False
    places: Places | None = None
    by_distance: Bools | None = None

    def __post_init__(self) -> None:
        if len(self.names) > limits.VEHICLES:
            raise InputError(
                f"The log has {len(self.names):,} vehicles; the limit is {limits.VEHICLES:,}."
            )
        vehicle_step = np.diff(self.vehicle)
        overlaps = (vehicle_step == 0) & (self.start_s[1:] < self.end_s[:-1])
        if (vehicle_step < 0).any() or overlaps.any():
            raise InputError("A log must be sorted by vehicle and time, with no overlap.")
        if (self.end_s < self.start_s).any() or not (self.energy_kwh >= 0).all():
            raise InputError(
                "No trip may end before it starts, and each needs an energy of 0 or more."
            )

    @classmethod
    def empty(cls) -> "Log":
        no_ints = np.zeros(0, dtype=np.int64)
        no_floats = np.zeros(0)
        return cls((), no_ints, no_ints, no_ints, no_floats, no_floats, no_floats, no_floats)

    def __len__(self) -> int:
        return len(self.vehicle)

    @property
    def noun(self) -> str:
        """What one row is called."""
        return "charging record" if self.plugged_in else "trip"

    def select(self, keep: Bools) -> "Log":
        """Only these rows, and only the vehicles that still have one."""
        kept, vehicle = np.unique(self.vehicle[keep], return_inverse=True)
        return self.take(keep, names=tuple(self.names[index] for index in kept), vehicle=vehicle)

    def take(self, rows: Ints | Bools, **changes: Any) -> "Log":
        """These rows of the same vehicles, with some attributes replaced."""
        columns: dict[str, Any] = {name: getattr(self, name)[rows] for name in _COLUMNS}
        columns["places"] = self.places_of(rows)
        if self.by_distance is not None:
            columns["by_distance"] = self.by_distance[rows]
        return replace(self, **columns | changes)

    def joined(self, other: "Log") -> "Log":
        """The rows of this log and of another that has the same vehicles."""
        columns = {name: np.append(getattr(self, name), getattr(other, name)) for name in _COLUMNS}
        order = np.lexsort((columns["start_s"], columns["vehicle"]))
        in_order: dict[str, Any] = {name: values[order] for name, values in columns.items()}
        if self.places and other.places:
            in_order["places"] = self.places.followed_by(other.places).take(order)
        return replace(self, by_distance=None, **in_order)

    def places_of(self, rows: Ints | Bools) -> Places | None:
        return self.places.take(rows) if self.places else None

    @property
    def has_places(self) -> bool:
        return bool(self.places and self.places.names)

    @property
    def at_depot(self) -> Bools:
        """Which trips end at the depot, or which records are made there."""
        return self.places.at_depot if self.places else np.ones(len(self), dtype=np.bool_)

    @property
    def away_kw(self) -> Floats:
        """Per trip, the power of the charger on the route where it ends, or 0."""
        if not self.places or self.places.away_kw is None:
            return np.zeros(len(self))
        return np.append(self.places.away_kw, 0)[self.places.place]

    @property
    def charges_after(self) -> Bools:
        """Which trips the log shows charging after."""
        return self.places.is_charging if self.places else np.zeros(len(self), dtype=np.bool_)

    def soc_gains_pct(self) -> Floats:
        """The SoC gained between each trip and the same vehicle's next. NaN after its last."""
        gain_pct = np.append(self.soc_start_pct[1:] - self.soc_end_pct[:-1], np.nan)
        return np.where(np.diff(self.vehicle, append=-1) == 0, gain_pct, np.nan)
