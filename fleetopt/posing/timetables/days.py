"""A timetable laid over days: each day's trips with their times, energies and chains."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from fleetopt.common import clock
from fleetopt.common.arrays import Ints
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import Notice, caution
from fleetopt.common.wording import listed, quoted
from fleetopt.model.depot import Depot
from fleetopt.model.timetable import DAY, Days, Timetable, day_numbers, service_day_starts_s
from fleetopt.posing import weather
from fleetopt.posing.repeat import repeat_notices, require_few_rows, source_days
from fleetopt.posing.timetables.chains import Chain, chains_of
from fleetopt.posing.timetables.legs import Trip
from fleetopt.posing.timetables.network import Network
from fleetopt.settings.settings import Settings


@dataclass(frozen=True, eq=False)
class ServiceDay:
    """The trips of one day, as `Timetable.trips` has them but with instants for times."""

    day: date
    trips: pd.DataFrame
    chains: list[Chain]


def service_days(
    timetable: Timetable, period: Days, network: Network, repeat: bool, notices: list[Notice]
) -> list[ServiceDay]:
    """Those of the period's days that have trips, and the day after them if it has."""
    first, last = period
    _require_service(timetable, period, first <= last)
    days = day_numbers(first, last + DAY)
    sources = days
    if repeat and (dates := timetable.dates):
        # A feed's calendars may hold seasons, so one full week stands for it.
        usual = dates if timetable.degrees is None else timetable.busiest_week(*dates)
        notices += repeat_notices(usual)
        sources = source_days(days, usual)
    running = timetable.running(sources)
    in_order = timetable.trips.sort_values(["start_s", "end_s"], kind="stable")
    counts = running[:-1] @ np.bincount(in_order["service"], minlength=len(timetable.services))
    require_few_rows(int(counts.sum()))
    _require_service(timetable, period, bool(counts.any()))

    found = []
    by_services: dict[bytes, tuple[pd.DataFrame, list[Chain]]] = {}
    overlapping: list[str] = []
    starts_s = service_day_starts_s(days, timetable.timezone).tolist()
    for index, (runs, zero_s) in enumerate(zip(running, starts_s, strict=True)):
        if runs.tobytes() not in by_services:
            trips = in_order[runs[in_order["service"]]].reset_index(drop=True)
            chains, broken = chains_of(trips, network)
            by_services[runs.tobytes()] = (trips, chains)
            overlapping += broken
        trips, chains = by_services[runs.tobytes()]
        if chains:
            dated = trips.assign(start_s=trips["start_s"] + zero_s, end_s=trips["end_s"] + zero_s)
            found.append(ServiceDay(first + index * DAY, dated, chains))
    if overlapping:
        names = listed([quoted(name) for name in dict.fromkeys(overlapping)])
        text = f"No one vehicle can drive these blocks, whose trips overlap: {names}."
        notices.append(caution("blocks_overlap", f"{text} Their trips were chained anew."))
    return found


def _require_service(timetable: Timetable, period: Days, has_trips: bool) -> None:
    if has_trips:
        return
    cure = "Choose other days with `from_day` and `to_day`."
    if dates := timetable.dates:
        opens, closes = timetable.busiest_week(*dates)
        cure = (
            f"It runs from {dates[0]} to {dates[1]}, and its busiest week is {opens} to {closes}. "
            "Choose such days with `from_day` and `to_day`, or set `repeat`."
        )
    fault = f"The timetable has no service from {period[0]} to {period[1]}."
    raise InputError(f"{fault} {cure}", setting="from_day")


def loose_end_notices(days: list[ServiceDay], network: Network) -> list[Notice]:
    """Tell of a list's blocks that end elsewhere than at the depot, with no run back to it."""
    if network.points_km is not None:
        return []
    ends = {
        place
        for day in days
        for place in day.trips["to_place"].to_numpy()[[chain.trips[-1] for chain in day.chains]]
    }
    elsewhere = {network.places.names[place] for place in ends if network.stands_at[place] == place}
    if not (names := sorted(elsewhere - {""})):
        return []
    text = (
        f"Some blocks end at {listed(list(map(quoted, names)))}, and were taken to be back at the "
        "depot then. Add their runs from and to the depot, whose time and energy are missing."
    )
    return [caution("dead_runs_missing", text)]


def usual_kwh_per_km(depot: Depot, settings: Settings, notices: list[Notice]) -> float:
    """The consumption in mild weather of the trips that give neither their own nor an energy."""
    timetable = depot.timetable
    assert timetable
    if settings.kwh_per_km is not None:
        return settings.kwh_per_km
    if not timetable.trips[["energy_kwh", "kwh_per_km"]].isna().all(axis=1).any():
        return 0.0
    # A feed is known to be of buses, and a temperature calls for the curve.
    if timetable.degrees is None and not weather.has_weather(depot, settings):
        matter = "The timetable gives distances, but no consumption."
        raise Question(matter, "Set `kwh_per_km`.", setting="kwh_per_km", trial=1)
    notices.append(weather.typical_consumption_notice(settings))
    return weather.mild_kwh_per_km(settings)


def trips_of(
    day: ServiceDay, usual_kwh_per_km: float, depot: Depot, settings: Settings
) -> list[Trip]:
    """A day's trips, each with its energy in that day's weather."""
    trips = day.trips
    factor = weather.consumption_factors(depot, settings, middles_s(trips))
    kwh_per_km = trips["kwh_per_km"].fillna(usual_kwh_per_km) * factor
    energy_kwh = trips["energy_kwh"].fillna(trips["distance_km"] * kwh_per_km)
    filled = trips.assign(energy_kwh=energy_kwh, kwh_per_km=kwh_per_km)
    return list(map(Trip, *(filled[name].tolist() for name in Trip._fields)))


def middles_s(trips: pd.DataFrame) -> Ints:
    return np.asarray((trips["start_s"] + trips["end_s"]) // 2)


def service_trips_table(
    days: list[ServiceDay], timetable: Timetable, timezone: str
) -> pd.DataFrame:
    """A row per service trip, as `fleetopt convert timetable` prints it."""
    frames = []
    for day in days:
        blocks = np.empty(len(day.trips), dtype=object)
        for chain in day.chains:
            blocks[chain.trips] = chain.name
        frames.append(day.trips.assign(block=blocks))
    trips = pd.concat(frames, ignore_index=True)
    places = np.array(timetable.places, dtype=object)
    table = trips[["block", "route"]].assign(
        start=clock.iso(trips["start_s"].to_numpy(), timezone),
        end=clock.iso(trips["end_s"].to_numpy(), timezone),
        from_place=places[trips["from_place"]],
        to_place=places[trips["to_place"]],
        distance_km=trips["distance_km"],
    )
    if trips["energy_kwh"].notna().any():
        table["energy_kwh"] = trips["energy_kwh"]
    return table
