"""A GTFS feed with no blocks, from its zip to a week of vehicles' trips. The feed is synthetic."""

import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.measuring import header, isolated, peak_mb, row
from fleetopt.inputs.reader import Files, Reader
from fleetopt.inputs.tables.upload import uploads
from fleetopt.posing.work import work_in_period
from fleetopt.settings.settings import Settings

_TRIPS_A_DAY = (2_500, 5_000, 10_000, 20_000)
_TRIPS_A_ROUTE = 100
_STOPS_A_ROUTE = 30
_SHAPE_POINTS = 300
_SERVICES = {"weekday": "1,1,1,1,1,0,0", "saturday": "0,0,0,0,0,1,0", "sunday": "0,0,0,0,0,0,1"}
_CENTRE = (52.0, 5.0)
_CITY_DEGREES = 0.09
_LIMIT_S = 600


class _Timing(NamedTuple):
    seconds: float
    peak_mb: float
    service_trips: int
    vehicles: int


def _lines(termini: np.ndarray, points: int) -> pd.DataFrame:
    """Evenly spaced points from each route's first terminus to its second."""
    along = np.linspace(termini[:, 0], termini[:, 1], points, axis=1).reshape(-1, 2).round(6)
    route, number = np.divmod(np.arange(len(along)), points)
    return pd.DataFrame({"route": route, "number": number, "lat": along[:, 0], "lon": along[:, 1]})


def _calls(trips: pd.DataFrame, start_s: np.ndarray, length_s: np.ndarray) -> pd.DataFrame:
    trip, number = np.divmod(np.arange(len(trips) * _STOPS_A_ROUTE), _STOPS_A_ROUTE)
    is_back = trips["direction_id"].to_numpy()[trip] == 1
    stop = np.where(is_back, _STOPS_A_ROUTE - 1 - number, number)
    at_s = start_s[trip] + length_s[trip] * number // (_STOPS_A_ROUTE - 1)
    times = [f"{each // 3600:02d}:{each // 60 % 60:02d}:{each % 60:02d}" for each in at_s.tolist()]
    stop_id = trips["route_id"].to_numpy()[trip] * _STOPS_A_ROUTE + stop
    calls = {"trip_id": trip, "arrival_time": times, "departure_time": times, "stop_id": stop_id}
    return pd.DataFrame(calls | {"stop_sequence": number})


def _write(path: Path, trips_a_day: int) -> Iterator[None]:
    """Straight routes across a city, driven to and fro from five in the morning until midnight."""
    rng = np.random.default_rng(1)
    routes = trips_a_day // _TRIPS_A_ROUTE
    termini = _CENTRE + rng.uniform(-_CITY_DEGREES, _CITY_DEGREES, (routes, 2, 2))
    trip = np.arange(trips_a_day * len(_SERVICES))
    route = trip // _TRIPS_A_ROUTE % routes
    service = np.array(list(_SERVICES))[trip // trips_a_day]
    trips = pd.DataFrame({"route_id": route, "service_id": service, "trip_id": trip})
    trips = trips.assign(shape_id=route, direction_id=trip % 2)
    start_s = 60 * rng.integers(5 * 60, 24 * 60, len(trip))
    length_s = 60 * rng.integers(20, 60, routes)[route]
    stops = _lines(termini, _STOPS_A_ROUTE).rename(columns={"lat": "stop_lat", "lon": "stop_lon"})
    shapes = _lines(termini, _SHAPE_POINTS)
    shapes.columns = pd.Index(["shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon"])
    tables = {
        "routes": pd.DataFrame({"route_id": range(routes), "route_type": 3}),
        "trips": trips,
        "stops": stops.assign(stop_id=stops.index),
        "shapes": shapes,
        "stop_times": _calls(trips, start_s, length_s),
    }
    weekdays = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
    calendar = [f"{name},{days},20250101,20251231" for name, days in _SERVICES.items()]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as feed:
        feed.writestr("agency.txt", "agency_timezone\nEurope/Amsterdam")
        feed.writestr(
            "calendar.txt", "\n".join([f"service_id,{weekdays},start_date,end_date", *calendar])
        )
        for name, table in tables.items():
            feed.writestr(f"{name}.txt", table.to_csv(index=False))
    yield None


def _roster(path: Path) -> Iterator[_Timing | None]:
    yield None
    started = time.perf_counter()
    week = {"from_day": "2025-03-03", "to_day": "2025-03-09"}
    settings = Settings.of({"battery_kwh": 350, "charger_kw": 100, "kwh_per_km": 1.3, **week})
    roster = work_in_period(Reader().depot(Files(uploads(path)), settings), settings, []).roster
    assert roster
    seconds = time.perf_counter() - started
    yield _Timing(seconds, peak_mb(), roster.service_trips, roster.electric_vehicles)


def run() -> None:
    header("Trips a day", "Buses", "Seconds", "Process MB", "Time per trip, to the first row's")
    seconds_per_trip = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "feed.zip")
        for trips in _TRIPS_A_DAY:
            isolated(_write, path, trips, limit_s=_LIMIT_S)
            found: list[_Timing] = isolated(_roster, path, limit_s=_LIMIT_S)
            timing = found[0]
            assert timing.service_trips == 7 * trips
            seconds_per_trip.append(timing.seconds / trips)
            ratio = seconds_per_trip[-1] / seconds_per_trip[0]
            figures = (f"{timing.seconds:.1f}", f"{timing.peak_mb:.0f}", f"{ratio:.2f}")
            row([f"{trips:,}", f"{timing.vehicles:,}", *figures])
