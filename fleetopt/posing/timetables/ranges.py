"""How far a battery goes: what a block asks of it, and where a chain has to be cut."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from fleetopt.common.clock import HOUR_S
from fleetopt.common.wording import rounded_up
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.fleet import Fleet
from fleetopt.model.places import Places
from fleetopt.posing.timetables.legs import Itinerary, Leg
from fleetopt.settings.settings import Settings

# In the search for the fewest blocks, one that no battery can do counts as this many.
_UNDRIVABLE = 1_000
# A cut may take this much more in dead runs than the best, for the sake of a better time.
_SAME_DEAD_RUN_KWH = 5


class Demand(NamedTuple):
    """What a block does to a battery, if it is charged wherever it can be.

    Attributes:
        needed_kwh: What it must leave with.
        change_kwh, most_left_kwh: It comes back with so much more, but with at most so much.
        depth_kwh: How far under the ceiling a battery falls that leaves full.
    """

    needed_kwh: float
    change_kwh: float
    most_left_kwh: float
    depth_kwh: float


@dataclass(frozen=True, eq=False)
class Battery:
    """The battery and the chargers of one fleet's vehicles. Powers are on the battery's side.

    Attributes:
        use_factor: What the roster reckons with for each kWh of a leg, the reserve included.
    """

    size_kwh: float
    initial_kwh: float
    floor_kwh: float
    ceiling_kwh: float
    depot_kw: float
    away_kw: list[float]
    is_depot: list[bool]
    min_stop_s: float
    use_factor: float

    @classmethod
    def of(cls, fleet: Fleet, vehicle: int, places: Places, settings: Settings) -> "Battery":
        assert places.away_kw is not None
        assert places.is_depot is not None
        size_kwh = float(fleet.battery_kwh[vehicle])
        efficiency = float(fleet.efficiency_pct[vehicle]) / 100
        return cls(
            size_kwh=size_kwh,
            initial_kwh=size_kwh * float(fleet.soc_start_pct[vehicle]) / 100,
            floor_kwh=size_kwh * float(fleet.soc_min_pct[vehicle]) / 100,
            ceiling_kwh=size_kwh * float(fleet.soc_max_pct[vehicle]) / 100,
            depot_kw=float(fleet.charger_kw[vehicle]) * efficiency,
            away_kw=(places.away_kw * efficiency).tolist(),
            is_depot=places.is_depot.tolist(),
            min_stop_s=60 * settings.min_stop_minutes,
            use_factor=settings.consumption_factor * (1 + settings.roster_reserve_pct / 100),
        )

    @property
    def usable_kwh(self) -> float:
        return self.ceiling_kwh - self.floor_kwh

    def can_drive(self, demand: Demand) -> bool:
        return demand.depth_kwh <= self.usable_kwh + ENERGY_TOLERANCE_KWH

    def size_for_kwh(self, demand: Demand) -> float:
        """The size that would do, with the same limits on the SoC."""
        usable_kwh = max(self.usable_kwh, ENERGY_TOLERANCE_KWH)
        return rounded_up(self.size_kwh * demand.depth_kwh / usable_kwh)

    def demand(self, legs: list[Leg]) -> Demand:
        change_kwh = 0.0
        lowest_change_kwh = 0.0
        under_ceiling_kwh = 0.0
        depth_kwh = 0.0
        for gain_kwh, use_kwh in self._steps(legs):
            change_kwh += gain_kwh - use_kwh
            lowest_change_kwh = min(lowest_change_kwh, change_kwh)
            under_ceiling_kwh = max(under_ceiling_kwh - gain_kwh, 0) + use_kwh
            depth_kwh = max(depth_kwh, under_ceiling_kwh)
        needed_kwh = min(self.floor_kwh - lowest_change_kwh, self.ceiling_kwh)
        return Demand(needed_kwh, change_kwh, self.ceiling_kwh - under_ceiling_kwh, depth_kwh)

    def _steps(self, legs: list[Leg]) -> list[tuple[float, float]]:
        """Per leg, what can be charged in the stop before it, and what it uses."""
        steps = [(0.0, legs[0].energy_kwh * self.use_factor)]
        for before, leg in pairwise(legs):
            stop_s = leg.start_s - before.end_s
            power_kw = self.away_kw[before.place]
            if self.is_depot[before.place] and (stop_s >= self.min_stop_s or before.charges_after):
                power_kw = self.depot_kw
            steps.append((power_kw * stop_s / HOUR_S, leg.energy_kwh * self.use_factor))
        return steps

    def cut(self, itinerary: Itinerary, lateness: float) -> list[tuple[int, int]]:
        """The first and the last trip of each of the fewest blocks that a chain can be cut into.

        Args:
            lateness: From 0 to 1, how late to cut where there is a choice. If chains are cut at
                different times, the first vehicles to come in can relieve the last.
        """
        trips = len(itinerary.trips)
        steps = self._steps(itinerary.legs)
        fewest = [0] * (trips + 1)
        best_lasts: list[list[int]] = [[] for _ in range(trips)]
        for first in reversed(range(trips)):
            lasts = self._possible_lasts(itinerary, steps, first)
            after = min(fewest[last + 1] for last in lasts or [first])
            fewest[first] = after + (1 if lasts else _UNDRIVABLE)
            best_lasts[first] = [last for last in lasts or [first] if fewest[last + 1] == after]

        blocks = []
        first = 0
        while first < trips:
            last = _chosen(itinerary, best_lasts[first], lateness)
            blocks.append((first, last))
            first = last + 1
        return blocks

    def _possible_lasts(
        self, itinerary: Itinerary, steps: list[tuple[float, float]], first: int
    ) -> list[int]:
        """The trips after which a vehicle that leaves full for `first` can still get home."""
        position = itinerary.position
        usable_kwh = self.usable_kwh + ENERGY_TOLERANCE_KWH
        used_kwh = itinerary.pull_out_kwh(first) * self.use_factor
        lasts = []
        trip = first
        for leg in range(position[first], len(steps)):
            gain_kwh, use_kwh = steps[leg]
            if leg > position[first]:
                used_kwh = max(used_kwh - gain_kwh, 0)
            used_kwh += use_kwh
            if used_kwh > usable_kwh:
                break
            if leg == position[trip]:
                if used_kwh + itinerary.pull_in_kwh(trip) * self.use_factor <= usable_kwh:
                    lasts.append(trip)
                trip += 1
        return lasts


def _chosen(itinerary: Itinerary, lasts: list[int], lateness: float) -> int:
    """One of some equally good trips to cut after, among those that end nearest to the depot."""
    if len(lasts) == 1:
        return lasts[0]
    dead_kwh = [itinerary.pull_in_kwh(last) + itinerary.pull_out_kwh(last + 1) for last in lasts]
    most_kwh = min(dead_kwh) + _SAME_DEAD_RUN_KWH
    near = [last for last, kwh in zip(lasts, dead_kwh, strict=True) if kwh <= most_kwh]
    return near[int(lateness * len(near))]
