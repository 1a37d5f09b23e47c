"""The stops between trips, which are where every charging decision is made."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints, index_then_time, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.common.compiled import kernel


@dataclass(frozen=True, eq=False)
class Levels:
    """A battery's way through its stops. Each array has one value per stop, on the battery's side.

    Attributes:
        arrival_kwh: What it holds on arrival.
        gain_kwh: What it is charged with.
        shortfall_kwh: What has to come from elsewhere after the next trip.
        left_kwh: What it holds after that trip, with the shortfall made up.
    """

    arrival_kwh: Floats
    gain_kwh: Floats
    shortfall_kwh: Floats
    left_kwh: Floats


@dataclass(frozen=True, eq=False)
class Stops:
    """One row per stop, sorted by vehicle and then by time. Energies are on the battery's side.

    A stop carries the trip that follows it. A vehicle's last stop has none, and its floor is the
    end target.

    Attributes:
        charger_kw: Zero where the stop is too short to charge in, or not at the depot.
        efficiency: The share of the energy drawn that reaches the battery, from 0 to 1.
        ceiling_kwh: Charging never takes the battery above this.
        use_kwh: What the next trip takes.
        floor_kwh: The least that must be left after that trip.
        initial_kwh: What the vehicle has at the start of the period, the same on all its stops.
        most_away_kwh: What a charger on the route can give in the whole stop, on the grid's side.
            Zero at the depot.
    """

    vehicle: Ints
    start_s: Ints
    end_s: Ints
    charger_kw: Floats
    efficiency: Floats
    ceiling_kwh: Floats
    use_kwh: Floats
    floor_kwh: Floats
    initial_kwh: Floats
    most_away_kwh: Floats

    def __len__(self) -> int:
        return len(self.vehicle)

    @cached_property
    def is_first(self) -> Bools:
        return run_starts(self.vehicle)

    @cached_property
    def is_last(self) -> Bools:
        return np.roll(self.is_first, -1)

    @property
    def hours(self) -> Floats:
        return (self.end_s - self.start_s) / HOUR_S

    def at(self, vehicle: Ints, time_s: Ints) -> Ints:
        """The last stop that each vehicle began by that time; an earlier vehicle's if none."""
        starts = index_then_time(self.vehicle, self.start_s)
        begun = np.searchsorted(starts, index_then_time(vehicle, time_s), side="right")
        return np.maximum(begun - 1, 0)

    def take(self, index: Ints) -> "Stops":
        """These stops, each as often as it is listed."""
        return Stops(*(getattr(self, field.name)[index] for field in fields(self)))

    @property
    def has_away_chargers(self) -> bool:
        return bool(self.most_away_kwh.any())

    def charge_on_arrival(self, power_kw: Floats | float) -> Levels:
        """The batteries' levels if every vehicle fills up at once, on the route too.

        At the chargers' full power, no plan has less shortfall after any trip.

        Args:
            power_kw: Per stop, of the depot's charger.
        """
        return self._levels((power_kw * self.hours + self.most_away_kwh) * self.efficiency)

    def never_charged(self) -> Levels:
        return self._levels(np.zeros(len(self)))

    def _levels(self, most_kwh: Floats) -> Levels:
        arrival_kwh, gain_kwh = _fill_up(
            self.is_first,
            self.initial_kwh,
            most_kwh,
            self.ceiling_kwh,
            self.use_kwh,
            self.floor_kwh,
        )
        after_trip_kwh = arrival_kwh + gain_kwh - self.use_kwh
        left_kwh = np.maximum(after_trip_kwh, self.floor_kwh)
        return Levels(arrival_kwh, gain_kwh, left_kwh - after_trip_kwh, left_kwh)


@kernel
def _fill_up(
    is_first: Bools,
    initial_kwh: Floats,
    most_kwh: Floats,
    ceiling_kwh: Floats,
    use_kwh: Floats,
    floor_kwh: Floats,
) -> tuple[Floats, Floats]:
    """Per stop, the content on arrival and the gain: `most_kwh`, or what there is room for."""
    arrival_kwh = np.empty(len(use_kwh))
    gain_kwh = np.empty(len(use_kwh))
    level_kwh = 0.0
    for stop in range(len(use_kwh)):
        arrival_kwh[stop] = initial_kwh[stop] if is_first[stop] else level_kwh
        gain_kwh[stop] = max(0.0, min(most_kwh[stop], ceiling_kwh[stop] - arrival_kwh[stop]))
        level_kwh = max(arrival_kwh[stop] + gain_kwh[stop] - use_kwh[stop], floor_kwh[stop])
    return arrival_kwh, gain_kwh
