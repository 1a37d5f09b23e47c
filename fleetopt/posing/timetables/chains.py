"""One day's trips in chains: the timetable's own blocks, and a matching for the other trips.

The matching gives each trip at most one to follow it. It first saves vehicles, and then dead runs
and waiting. A vehicle with time enough goes back to the depot, which ends its chain.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.clock import HOUR_S
from fleetopt.model.timetable import rows_by_block
from fleetopt.posing.timetables.network import Network

# A vehicle goes back to the depot only for a stay of this length, and only if the way there and
# back is shorter than the waiting is worth.
_SHORTEST_STAY_S = 90 * 60
_KM_PER_HOUR_OF_WAITING = 10
# What it is worth to need one vehicle less. No dead run comes near it.
_KM_PER_VEHICLE = 10_000
# So many departures are matched at once. A day with more is taken in turns, by time.
_TRIPS_AT_ONCE = 700
# Trips of a block that overlap by no more than this have rounded times.
_ROUNDING_S = 10 * 60


@dataclass(frozen=True, eq=False)
class Chain:
    """Trips that one vehicle drives in a row.

    Attributes:
        trips: Their positions among the day's, in order of time.
        is_given: It is a block of the timetable's.
        dead_km, via_depot: Per trip but the first, the run from the trip before, and whether the
            vehicle goes back to the depot instead.
    """

    name: str
    trips: Ints
    is_given: bool
    dead_km: Floats
    via_depot: Bools


def chains_of(trips: pd.DataFrame, network: Network) -> tuple[list[Chain], list[str]]:
    """The chains of a day's trips, which are in order of time.

    Returns:
        The chains, and the blocks that could not be followed because their trips overlap.
    """
    links = _Links(trips, network)
    chains = []
    overlapping = []
    is_loose = (trips["block"] == "").to_numpy().copy()
    blocks = trips["block"].tolist()
    for own in rows_by_block(trips):
        block = blocks[own[0]]
        if links.overlap(own):
            overlapping.append(block)
            is_loose[own] = True
        else:
            chains.append(links.chain(block, own, is_given=True))
    fleet = trips["fleet"].to_numpy()
    loose = [
        own
        for name in dict.fromkeys(fleet[is_loose])
        for own in _matched(np.flatnonzero(is_loose & (fleet == name)), links)
    ]
    for number, own in enumerate(loose, 1):
        chains.append(links.chain(f"chain {number}", own, is_given=False))
    return chains, overlapping


class _Links:
    """What it takes to drive one of a day's trips after another. Arguments broadcast."""

    def __init__(self, trips: pd.DataFrame, network: Network) -> None:
        self.start_s = trips["start_s"].to_numpy()
        self.end_s = trips["end_s"].to_numpy()
        self._from = trips["from_place"].to_numpy()
        self._to = trips["to_place"].to_numpy()
        self._network = network
        # Where a list itself takes a vehicle to the depot, its work is over.
        is_home = network.stands_at[self._to] != self._to
        self.closes = is_home & (network.points_km is None)

    def overlap(self, trips: Ints) -> bool:
        later = trips[1:]
        earlier = trips[:-1]
        starts_with = self.start_s[later] == self.start_s[earlier]
        starts_in = self.start_s[later] < self.end_s[earlier]
        runs_over = self.start_s[later] < self.end_s[earlier] - _ROUNDING_S
        return bool((runs_over | (starts_with & starts_in)).any())

    def chain(self, name: str, trips: Ints, is_given: bool) -> Chain:
        dead_km, saved_km, has_time = self._ways(trips[:-1], trips[1:])
        via_depot = has_time & (saved_km < 0) & (self._network.points_km is not None)
        return Chain(name, trips, is_given, np.nan_to_num(dead_km, posinf=0), via_depot)

    def worth_km(self, earlier: Ints, later: Ints) -> Floats:
        """What is gained if one vehicle drives both. 0 where it cannot, or should not."""
        dead_km, saved_km, has_time = self._ways(earlier, later)
        is_there_s = self.end_s[earlier] + dead_km * self._network.seconds_per_km
        can_follow = (is_there_s <= self.start_s[later]) & (earlier < later)
        worth_km = saved_km + np.where(has_time, 0, _KM_PER_VEHICLE)
        return np.where(can_follow, np.maximum(worth_km, 0), 0)

    def _ways(self, earlier: Ints, later: Ints) -> tuple[Floats, Floats, Bools]:
        """The direct run, what it saves against the depot, and whether there is time for that."""
        network = self._network
        gap_s = self.start_s[later] - self.end_s[earlier]
        dead_km = network.km(self._to[earlier], self._from[later])
        depot_km = network.home_km[self._to[earlier]] + network.home_km[self._from[later]]
        saved_km = depot_km - dead_km - gap_s * (_KM_PER_HOUR_OF_WAITING / HOUR_S)
        has_time = gap_s - depot_km * network.seconds_per_km >= _SHORTEST_STAY_S
        return dead_km, saved_km, has_time


def _matched(trips: Ints, links: _Links) -> list[Ints]:
    """Some trips, which are in order of time, as chains."""
    from scipy.optimize import linear_sum_assignment  # Slow to load.

    follower = np.full(trips[-1] + 1, -1)
    for first in range(0, len(trips), _TRIPS_AT_ONCE):
        later = trips[first : first + _TRIPS_AT_ONCE]
        earlier = trips[: first + _TRIPS_AT_ONCE]
        is_free = (follower[earlier] < 0) & (links.end_s[earlier] <= links.start_s[later[-1]])
        earlier = earlier[is_free & ~links.closes[earlier]]
        worth_km = links.worth_km(earlier[:, None], later[None, :])
        row, column = linear_sum_assignment(worth_km, maximize=True)
        is_linked = worth_km[row, column] > 0
        follower[earlier[row[is_linked]]] = later[column[is_linked]]

    chains = []
    for opener in np.setdiff1d(trips, follower).tolist():
        chain = [opener]
        while follower[chain[-1]] >= 0:
            chain.append(follower[chain[-1]])
        chains.append(np.array(chain))
    return chains
