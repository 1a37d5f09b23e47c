"""The stops between trips, which are where every charging decision is made."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import (
    Bools,
    Floats,
    Ints,
    index_and_time,
    index_then_time,
    merged,
    run_starts,
)
from fleetopt.common.clock import HOUR_S
from fleetopt.common.compiled import inlined, kernel

# Later than any plan.
NEVER_S = 1 << 33
# A schedule follows the taper in steps that are no shorter than this.
FINEST_STEP_S = 60
# The kernels' own constant, since numba would not notice a change in another file.
_HOUR_S = 3600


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
        taper_kw, taper_kw_per_kwh: The depot's charger gives at most the first, less the second
            times what the battery holds. Infinite and zero where there is no taper.
        precondition_from_s, precondition_kw: From then on, so much of the charger's power is taken.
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
    taper_kw: Floats
    taper_kw_per_kwh: Floats
    precondition_from_s: Ints
    precondition_kw: Floats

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

    @cached_property
    def have_taper(self) -> bool:
        return bool(self.taper_kw_per_kwh.any())

    def without_taper(self) -> "Stops":
        none = np.zeros(len(self))
        return replace(self, taper_kw=none + np.inf, taper_kw_per_kwh=none)

    def without_preconditioning(self) -> "Stops":
        never_s = np.full(len(self), NEVER_S)
        return replace(self, precondition_from_s=never_s, precondition_kw=np.zeros(len(self)))

    def cut(self, stop: Ints, time_s: Ints) -> tuple["Stops", Ints]:
        """The stops in parts with no trip between them, and the stop that each is a part of.

        Args:
            stop, time_s: Where to cut. A time that is not inside its stop is passed over.
        """
        is_inside = (time_s > self.start_s[stop]) & (time_s < self.end_s[stop])
        starts = merged(
            index_then_time(np.arange(len(self)), self.start_s),
            index_then_time(stop[is_inside], time_s[is_inside]),
        )
        whole, start_s = index_and_time(starts)
        is_closing = np.roll(run_starts(whole), -1)
        parts = self.take(whole)
        return replace(
            parts,
            start_s=start_s,
            end_s=np.where(is_closing, parts.end_s, np.roll(start_s, -1)),
            use_kwh=np.where(is_closing, parts.use_kwh, 0),
            floor_kwh=np.where(is_closing, parts.floor_kwh, 0),
        ), whole

    def charge_on_arrival(self, power_kw: Floats, step_s: Ints | int = FINEST_STEP_S) -> Levels:
        """The batteries' levels if every vehicle fills up at once, on the route too.

        At the chargers' full power, no plan has less shortfall after any trip.

        Args:
            power_kw: Per stop, of the depot's charger.
            step_s: How often the power steps down to follow the taper.
        """
        late_from_s = np.clip(self.precondition_from_s, self.start_s, self.end_s)
        late_kw = np.maximum(power_kw - self.precondition_kw, 0)
        lost_kwh = (power_kw - late_kw) * (self.end_s - late_from_s) / HOUR_S
        most_kwh = (power_kw * self.hours - lost_kwh + self.most_away_kwh) * self.efficiency
        step_s = step_s + np.zeros(len(self), dtype=np.int64)
        return self._levels(most_kwh, _Supply(power_kw + 0.0, late_from_s, late_kw, step_s))

    def never_charged(self) -> Levels:
        none = np.zeros(len(self))
        return self._levels(none, _Supply(none, self.end_s, none, self.end_s))

    def _levels(self, most_kwh: Floats, supply: "_Supply") -> Levels:
        arrival_kwh, gain_kwh = _fill_up(
            self.is_first, self.start_s, self.end_s, self.efficiency, self.initial_kwh, most_kwh,
            self.ceiling_kwh, self.use_kwh, self.floor_kwh, self.taper_kw, self.taper_kw_per_kwh,
            supply,
        )  # fmt: skip
        after_trip_kwh = arrival_kwh + gain_kwh - self.use_kwh
        left_kwh = np.maximum(after_trip_kwh, self.floor_kwh)
        return Levels(arrival_kwh, gain_kwh, left_kwh - after_trip_kwh, left_kwh)


class _Supply(NamedTuple):
    """Per stop, the charger's power at first, and what preconditioning leaves of it later."""

    power_kw: Floats
    late_from_s: Ints
    late_kw: Floats
    step_s: Ints


@kernel
def _fill_up(
    is_first: Bools, start_s: Ints, end_s: Ints, efficiency: Floats, initial_kwh: Floats,
    most_kwh: Floats, ceiling_kwh: Floats, use_kwh: Floats, floor_kwh: Floats, taper_kw: Floats,
    taper_kw_per_kwh: Floats, supply: _Supply,
) -> tuple[Floats, Floats]:  # fmt: skip
    """Per stop, the content on arrival and the gain: `most_kwh`, or what there is room for."""
    arrival_kwh = np.empty(len(use_kwh))
    gain_kwh = np.empty(len(use_kwh))
    level_kwh = 0.0
    for stop in range(len(use_kwh)):
        arrival_kwh[stop] = initial_kwh[stop] if is_first[stop] else level_kwh
        top_kwh = ceiling_kwh[stop]
        if taper_kw_per_kwh[stop] > 0 and supply.power_kw[stop] > 0:
            curve = (efficiency[stop], taper_kw[stop], taper_kw_per_kwh[stop], ceiling_kwh[stop])
            early = (start_s[stop], supply.late_from_s[stop], supply.step_s[stop])
            late = (supply.late_from_s[stop], end_s[stop], supply.step_s[stop])
            top_kwh = _tapered_kwh(arrival_kwh[stop], early, supply.power_kw[stop], curve)
            top_kwh = _tapered_kwh(top_kwh, late, supply.late_kw[stop], curve)
        gain_kwh[stop] = max(0.0, min(most_kwh[stop], top_kwh - arrival_kwh[stop]))
        level_kwh = max(arrival_kwh[stop] + gain_kwh[stop] - use_kwh[stop], floor_kwh[stop])
    return arrival_kwh, gain_kwh


@inlined
def _tapered_kwh(
    level_kwh: float,
    times_s: tuple[int, int, int],
    power_kw: float,
    curve: tuple[float, float, float, float],
) -> float:
    """The content after charging in steps, each at the most that the taper allows at its end."""
    now_s, end_s, step_s = times_s
    efficiency, taper_kw, kw_per_kwh, ceiling_kwh = curve
    if power_kw <= 0:
        return level_kwh
    # The steps at full power are taken all at once.
    at_full_kwh = min((taper_kw - power_kw) / kw_per_kwh, ceiling_kwh) - level_kwh
    full_s = min(at_full_kwh / (power_kw * efficiency) * _HOUR_S, end_s - now_s)
    until_s = max(int(now_s + max(full_s, 0)) // step_s * step_s, now_s)
    level_kwh += power_kw * efficiency * (until_s - now_s) / _HOUR_S
    while until_s < end_s and level_kwh < ceiling_kwh:
        now_s = until_s
        until_s = min((now_s // step_s + 1) * step_s, end_s)
        kwh_per_kw = efficiency * (until_s - now_s) / _HOUR_S
        allowed_kw = (taper_kw - kw_per_kwh * level_kwh) / (1 + kw_per_kwh * kwh_per_kw)
        level_kwh = min(level_kwh + min(power_kw, allowed_kw) * kwh_per_kw, ceiling_kwh)
    return level_kwh
