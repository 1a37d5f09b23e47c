"""A timetable's places with the depot among them, and the dead runs between them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.clock import HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import quoted
from fleetopt.model.places import DEPOT_RADIUS_M, Places, coordinates, points_km
from fleetopt.model.timetable import Timetable
from fleetopt.posing.places import away_chargers_kw, called, no_such_place
from fleetopt.settings.settings import Settings

# Termini this near each other are one, with no run between them.
_SAME_PLACE_KM = DEPOT_RADIUS_M / 1000
# A depot this far from every terminus has wrong coordinates.
_FARTHEST_DEPOT_KM = 100
# Of the trips that have no block, this share is taken to open the day, and as many to close it.
_FIRST_AND_LAST_SHARE = 0.1
# A list's place is taken for the depot if more than this share of the blocks' ends are there.
_MOST_ENDS = 2 / 3
_MOST_TERMINI_SHOWN = 50
_UNNAMED_DEPOT = "Depot"


@dataclass(frozen=True, eq=False)
class Network:
    """The timetable's places, and after them one for each depot.

    Attributes:
        places: With the depots and the chargers on the route marked. It has no rows.
        stands_at: Per place, the depot that it lies at, or else itself.
        home: Per place, the nearest depot.
        points_km: Per place, as `points_km` gives them. None where dead runs are not known.
    """

    places: Places
    stands_at: Ints
    home: Ints
    points_km: Floats | None
    detour_factor: float
    speed_kmh: float

    def km(self, start: Ints, end: Ints) -> Floats:
        """The dead runs between places, as numpy broadcasts them. Infinite where not known."""
        if self.points_km is None:
            return np.where(start == end, 0, np.inf)
        axes = self.points_km.T
        straight_km = np.sqrt(sum((axis[start] - axis[end]) ** 2 for axis in axes))
        return np.where(straight_km <= _SAME_PLACE_KM, 0, straight_km * self.detour_factor)

    @cached_property
    def home_km(self) -> Floats:
        """Per place, the run to the depot, or 0 where that is not known."""
        return np.nan_to_num(self.km(np.arange(len(self.home)), self.home), posinf=0)

    @property
    def seconds_per_km(self) -> float:
        return HOUR_S / self.speed_kmh

    def seconds(self, distance_km: float) -> int:
        return math.ceil(distance_km * self.seconds_per_km)


def busiest_termini(timetable: Timetable) -> dict[str, int]:
    """The places where most trips begin or end, in that order, with how many do."""
    trips = timetable.trips
    ends = np.append(trips["from_place"], trips["to_place"])
    names, counts = np.unique(np.array(timetable.places, dtype=object)[ends], return_counts=True)
    busiest = np.argsort(-counts, kind="stable")[:_MOST_TERMINI_SHOWN]
    return {names[index]: int(counts[index]) for index in busiest if names[index]}


def build_network(timetable: Timetable, settings: Settings, notices: list[Notice]) -> Network:
    offered = partial(busiest_termini, timetable)
    own = timetable.as_places()
    if not any(own.names) and (settings.depot or settings.away_chargers):
        setting = "depot" if settings.depot else "away_chargers"
        raise InputError(f"`{setting}` is set, but the timetable has no places.", setting=setting)

    stands_at = np.arange(len(own.names) + max(len(settings.depot), 1))
    names = list(own.names)
    degrees = list(own.degrees)
    for name in settings.depot:
        at = np.array(coordinates(name))
        if timetable.degrees is None or np.isnan(at).any():
            is_here = called(own, name, "depot", offered)
            at = own.degrees[is_here.argmax()]
            name = own.names[is_here.argmax()]
        else:
            _require_near(timetable, name, at)
            is_here = own.called(name)
        stands_at[np.flatnonzero(is_here)] = len(names)
        names.append(name)
        degrees.append(at)
    if not settings.depot:
        place = _guessed(timetable, notices)
        is_a_place = place is not None and timetable.degrees is None
        if is_a_place:
            stands_at[np.flatnonzero(own.called(own.names[place or 0]))] = len(names)
        names.append(own.names[place or 0] if is_a_place else _UNNAMED_DEPOT)
        degrees.append(np.full(2, np.nan) if place is None else own.degrees[place])
    if timetable.names_vehicles and "" in own.names:
        stands_at[own.names.index("")] = len(own.names)

    is_depot = stands_at >= len(own.names)
    places = replace(own, names=tuple(names), is_depot=is_depot, located=np.array(degrees))
    places = replace(places, away_kw=away_chargers_kw(places, settings, offered))
    points = None if timetable.degrees is None else points_km(places.degrees)
    home = np.where(is_depot, stands_at, len(own.names))
    if points is not None:
        apart_km = np.linalg.norm(points[:, None] - points[None, len(own.names) :], axis=2)
        home = len(own.names) + apart_km.argmin(axis=1)
    return Network(places, stands_at, home, points, settings.detour_factor, settings.dead_run_kmh)


def _require_near(timetable: Timetable, name: str, at: Floats) -> None:
    assert timetable.degrees is not None
    termini_km = points_km(timetable.degrees[timetable.trips["from_place"].unique()])
    nearest_km = np.linalg.norm(termini_km - points_km(at[None]), axis=1).min()
    if nearest_km > _FARTHEST_DEPOT_KM:
        north, east = np.median(timetable.degrees, axis=0)
        fault = (
            f"No place lies near {quoted(name)}: the nearest terminus is {nearest_km:,.0f} km "
            f"away, and the network's middle is at {north:.3f},{east:.3f}."
        )
        raise no_such_place(fault, "depot", partial(busiest_termini, timetable))


def _guessed(timetable: Timetable, notices: list[Notice]) -> int | None:
    """The place at which the depot is taken to be, if any is fit for it."""
    place, ends = np.unique(_ends_of_days(timetable), return_counts=True)
    if timetable.degrees is not None:
        points = points_km(timetable.degrees[place])
        runs_km = [np.linalg.norm(points - point, axis=1) @ ends for point in points]
        central = int(place[np.argmin(runs_km)])
        text = (
            f"The depot was taken to lie beside {quoted(timetable.places[central])}, amid the "
            "places where the days begin and end. Set `depot` to its LAT,LON."
        )
        notices.append(caution("depot_guessed", text))
        return central
    if not len(place):
        text = (
            "There are no places, so a vehicle is at the depot between its blocks, and only then."
        )
        if timetable.names_vehicles:
            text = "There are no places, so every stop was taken to be at the depot."
        notices.append(remark("depot_between_blocks", text))
        return None
    if ends.max() <= _MOST_ENDS * ends.sum():
        text = (
            "The blocks begin and end at several places, so none was taken to be the depot, and "
            "vehicles charge only between blocks. `depot` changes that."
        )
        notices.append(caution("depot_between_blocks", text))
        return None
    usual = int(place[ends.argmax()])
    text = (
        f"The depot was taken to be {quoted(timetable.places[usual])}, where the blocks begin and "
        "end. `depot` changes that."
    )
    notices.append(caution("depot_guessed", text))
    return usual


def _ends_of_days(timetable: Timetable) -> Ints:
    """The known places at which vehicles begin and end their work, each as often as they do."""
    trips = timetable.trips.sort_values("start_s")
    blocks = trips[trips["block"] != ""].groupby(["service", "block"])
    loose = trips[trips["block"] == ""]
    outermost = math.ceil(_FIRST_AND_LAST_SHARE * len(loose))
    ends = np.concatenate(
        [
            blocks["from_place"].first(),
            blocks["to_place"].last(),
            loose["from_place"].head(outermost),
            loose["to_place"].tail(outermost),
        ]
    ).astype(np.int64)
    is_known = np.array([bool(name) for name in timetable.places])
    return np.asarray(ends[is_known[ends]])
