"""A timetable as a scenario holds it: as JSON, which is read back without any guess."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from fleetopt.common.errors import InputError
from fleetopt.common.values import Value
from fleetopt.inputs.tables.upload import Upload
from fleetopt.model.timetable import TRIP_COLUMNS, Service, Timetable
from fleetopt.settings.types import Zone

_OPENING = b'{"format":"fleetopt-timetable"'


class _Saved(Value):
    format: Literal["fleetopt-timetable"] = "fleetopt-timetable"
    timezone: Zone
    names_vehicles: bool
    services: tuple[Service, ...]
    places: tuple[str, ...]
    degrees: list[tuple[float, float]] | None
    trips: dict[str, list[Any]]


def to_json(timetable: Timetable) -> str:
    trips = timetable.trips.astype(object)
    saved = _Saved(
        timezone=timetable.timezone,
        names_vehicles=timetable.names_vehicles,
        services=timetable.services,
        places=timetable.places,
        degrees=None if timetable.degrees is None else timetable.degrees.tolist(),
        trips={
            name: [None if pd.isna(cell) else cell for cell in trips[name]] for name in TRIP_COLUMNS
        },
    )
    return saved.model_dump_json()


def is_saved(file: Upload) -> bool:
    return file.content.startswith(_OPENING)


def from_json(file: Upload) -> Timetable:
    damaged = InputError(f"{file.name} is a damaged timetable.")
    try:
        saved = _Saved.model_validate_json(file.content)
        trips = pd.DataFrame(saved.trips).astype(TRIP_COLUMNS)
    except (ValueError, KeyError, TypeError, OverflowError):
        raise damaged from None
    places = len(saved.places)
    is_sound = (
        trips["service"].between(0, len(saved.services) - 1)
        & trips["from_place"].between(0, places - 1)
        & trips["to_place"].between(0, places - 1)
        & (trips["end_s"] >= trips["start_s"])
    )
    if trips.empty or not is_sound.all() or len(saved.degrees or saved.places) != places:
        raise damaged
    degrees = np.array(saved.degrees) if saved.degrees else None
    return Timetable(
        trips, saved.services, saved.places, saved.timezone, degrees, saved.names_vehicles
    )
