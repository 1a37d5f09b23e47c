"""What a vehicle drives for a chain of trips, from the depot and back to it."""

from typing import NamedTuple

from fleetopt.posing.timetables.chains import Chain
from fleetopt.posing.timetables.network import Network


class Trip(NamedTuple):
    """A service trip on its day. The consumption is for the dead runs beside it."""

    start_s: int
    end_s: int
    from_place: int
    to_place: int
    distance_km: float
    energy_kwh: float
    kwh_per_km: float
    charges_after: bool


class Leg(NamedTuple):
    """A service trip or a dead run, and the place where the vehicle then stands."""

    start_s: int
    end_s: int
    place: int
    distance_km: float
    energy_kwh: float
    charges_after: bool = False
    is_dead: bool = False


class Itinerary:
    """A chain's legs, from which those of any part of it can be taken.

    Attributes:
        legs: From the first trip to the last, with the dead runs between them.
        position: Per trip, its index in `legs`.
    """

    def __init__(self, chain: Chain, day_trips: list[Trip], network: Network) -> None:
        self._network = network
        self.trips = [day_trips[index] for index in chain.trips.tolist()]
        self.legs = [self._service(self.trips[0])]
        self.position = [0]
        links = zip(self.trips, self.trips[1:], chain.dead_km, chain.via_depot, strict=False)
        for before, trip, dead_km, via_depot in links:
            if before.end_s > trip.start_s:
                self.legs[-1] = self.legs[-1]._replace(end_s=trip.start_s)
            if via_depot:
                self.legs[-1:] = self._with_pull_in(self.legs[-1], before)
                self.legs += self._pull_out(trip)
            elif dead_km:
                self.legs.append(self._between(before, trip, float(dead_km)))
            self.position.append(len(self.legs))
            self.legs.append(self._service(trip))

    def block(self, first: int, last: int) -> list[Leg]:
        """The legs for the trips from one to another, with the runs from and to the depot."""
        *before_last, last_leg = self.legs[self.position[first] : self.position[last] + 1]
        pull_out = self._pull_out(self.trips[first])
        return [*pull_out, *before_last, *self._with_pull_in(last_leg, self.trips[last])]

    def pull_out_kwh(self, index: int) -> float:
        trip = self.trips[index]
        return float(self._network.home_km[trip.from_place] * trip.kwh_per_km)

    def pull_in_kwh(self, index: int) -> float:
        trip = self.trips[index]
        return float(self._network.home_km[trip.to_place] * trip.kwh_per_km)

    def _service(self, trip: Trip) -> Leg:
        place = int(self._network.stands_at[trip.to_place])
        return Leg(
            trip.start_s, trip.end_s, place, trip.distance_km, trip.energy_kwh, trip.charges_after
        )

    def _dead(self, start_s: int, end_s: int, place: int, km: float, beside: Trip) -> Leg:
        place = int(self._network.stands_at[place])
        return Leg(start_s, end_s, place, km, km * beside.kwh_per_km, is_dead=True)

    def _pull_out(self, trip: Trip) -> list[Leg]:
        km = float(self._network.home_km[trip.from_place])
        if not km:
            return []
        start_s = trip.start_s - self._network.seconds(km)
        return [self._dead(start_s, trip.start_s, trip.from_place, km, trip)]

    def _with_pull_in(self, leg: Leg, trip: Trip) -> list[Leg]:
        depot = int(self._network.home[trip.to_place])
        km = float(self._network.home_km[trip.to_place])
        if not km:
            return [leg._replace(place=depot)]
        end_s = leg.end_s + self._network.seconds(km)
        return [leg, self._dead(leg.end_s, end_s, depot, km, trip)]

    def _between(self, before: Trip, trip: Trip, km: float) -> Leg:
        """A vehicle waits at its next terminus, unless only the last one has a charger."""
        places = self._network.places
        assert places.away_kw is not None
        assert places.is_depot is not None
        # A block that leaves too little time is followed all the same.
        free_s = min(before.end_s, trip.start_s)
        run_s = min(self._network.seconds(km), trip.start_s - free_s)
        waits_first = places.away_kw[before.to_place] > places.away_kw[trip.from_place]
        waits_first |= places.is_depot[before.to_place]
        start_s = trip.start_s - run_s if waits_first else free_s
        return self._dead(start_s, start_s + run_s, trip.from_place, km, trip)
