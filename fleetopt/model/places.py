"""Where a log's vehicles stand, and which of those places are the depot."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fleetopt.common.arrays import Bools, Floats, Ints

# Coordinates this near each other are one place.
DEPOT_RADIUS_M = 300
_METRES_PER_DEGREE = 111_195
_EARTH_RADIUS_KM = 6_371
_COORDINATES = re.compile(r"\s*(-?\d\d?(?:\.\d+)?)\s*,\s*(-?\d{1,3}(?:\.\d+)?)\s*")
UNKNOWN = -1
# The column of a clean log that says "yes" where the stop after a trip is one of charging.
CHARGES_AFTER = "recharges_next"


def coordinates(name: str) -> tuple[float, float]:
    """The latitude and the longitude of a place such as "59.33,18.06". NaN for any other name."""
    found = _COORDINATES.fullmatch(name)
    return (float(found[1]), float(found[2])) if found else (np.nan, np.nan)


def points_km(degrees: Floats) -> Floats:
    """Rows of latitude and longitude as points in space, whose distances are the straight lines."""
    north, east = np.radians(degrees).T
    axes = (np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north))
    return np.asarray(_EARTH_RADIUS_KM * np.stack(axes, axis=1))


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


@dataclass(frozen=True, eq=False)
class Places:
    """What a log says of the stop after each trip, or of each charging record.

    Attributes:
        names: Each is a name, or coordinates as LAT,LON. Empty if the log has no places.
        place: Per row, an index into them, or `UNKNOWN`.
        is_charging: Per row, whether the log shows the vehicle charging in that stop.
        is_depot: Per name. None until a problem is built, and then every place counts.
        away_kw: Per name, the power of its charger on the route, or 0. None if none has one.
        located: Per name, its latitude and longitude, where a feed gives them beside the names.
    """

    names: tuple[str, ...]
    place: Ints
    is_charging: Bools
    is_depot: Bools | None = None
    away_kw: Floats | None = None
    located: Floats | None = None

    def take(self, rows: Ints | Bools) -> "Places":
        return replace(self, place=self.place[rows], is_charging=self.is_charging[rows])

    def followed_by(self, other: "Places") -> "Places":
        """These rows, and more of the same log."""
        place = np.append(self.place, other.place)
        return replace(
            self, place=place, is_charging=np.append(self.is_charging, other.is_charging)
        )

    @property
    def row_names(self) -> list[str]:
        """Per row, its place's name. Empty where it is not known."""
        names = (*self.names, "")
        return [names[place] for place in self.place.tolist()]

    @property
    def at_depot(self) -> Bools:
        """Per row. A place that is not known counts as the depot."""
        if self.is_depot is None:
            return np.ones(len(self.place), dtype=np.bool_)
        return np.append(self.is_depot, True)[self.place]

    @property
    def depot_name(self) -> str:
        """The depot's place that most rows have. Empty if none has one."""
        known = self.place[self.at_depot & (self.place != UNKNOWN)]
        return self.names[np.bincount(known).argmax()] if len(known) else ""

    @cached_property
    def degrees(self) -> Floats:
        """Per name, a row of its latitude and longitude."""
        if self.located is not None:
            return self.located
        return np.array([coordinates(name) for name in self.names]).reshape(-1, 2)

    @cached_property
    def _plain_names(self) -> NDArray[np.object_]:
        return np.array([_plain(name) for name in self.names], dtype=object)

    def called(self, name: str) -> Bools:
        """Per name, whether it is this one in any case, or lies near these coordinates."""
        latitude, longitude = coordinates(name)
        if np.isnan(latitude):
            return np.asarray(self._plain_names == _plain(name))
        north = self.degrees[:, 0] - latitude
        east = (self.degrees[:, 1] - longitude) * np.cos(np.radians(latitude))
        return np.asarray(np.hypot(north, east) * _METRES_PER_DEGREE <= DEPOT_RADIUS_M)
