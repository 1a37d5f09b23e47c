"""A GTFS feed as a timetable: its bus trips with their days, termini and lengths."""

import numpy as np
import pandas as pd

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Floats
from fleetopt.common.clock import DAY_S
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import caution, remark
from fleetopt.common.wording import count, listed, quoted
from fleetopt.inputs.tables.columns import Reading
from fleetopt.inputs.timetables.feed_calendars import read_services
from fleetopt.inputs.timetables.feed_calls import clock_seconds, with_calls
from fleetopt.inputs.timetables.feed_files import Feed, positions
from fleetopt.inputs.timetables.feed_lengths import along_shapes_km
from fleetopt.inputs.timetables.routes import chosen_routes
from fleetopt.model.timetable import TRIP_COLUMNS, Timetable, require_few_trips
from fleetopt.settings.settings import Settings

# Bus, and among the extended types those of coaches and of buses.
_BUS_TYPES = (3, *range(200, 210), *range(700, 717))
# Up to this share of the trips may be broken, and are then left out. Real feeds have a few.
_MOST_BROKEN = 0.02


def read_feed(feed: Feed, settings: Settings, reading: Reading) -> Timetable:
    timezone = _timezone(feed, settings)
    services = read_services(feed)
    trips = _trips(feed, settings, reading)
    is_broken = ~trips["service_id"].isin(services).to_numpy()
    trips = _sound(trips, is_broken, "service_id", "is in neither calendar", feed, reading)

    stops = feed.frame("stops", "stop_id stop_lat stop_lon", "stop_name")
    stops = stops.drop_duplicates("stop_id")
    sides = [feed.numbers("stops", stops[name]) for name in ("stop_lat", "stop_lon")]
    degrees = np.stack(sides, axis=1)
    is_located = (np.abs(degrees) <= (90, 180)).all(axis=1) & degrees.any(axis=1)
    stops = stops.iloc[np.flatnonzero(is_located)].astype("str")
    degrees = degrees[is_located]

    trips = _with_stop_times(trips, pd.Index(stops["stop_id"]), degrees, feed, reading)
    trips = trips.assign(distance_km=_distances_km(trips, degrees, feed, settings, reading))
    trips = _with_headways(trips, feed)
    trips = trips.assign(
        service=pd.Index(list(services)).get_indexer(pd.Index(trips["service_id"])),
        block=trips["block_id"],
        fleet="Bus",
        energy_kwh=np.nan,
        kwh_per_km=np.nan,
        charges_after=False,
    )
    reading.notices += feed.notices
    return Timetable(
        trips=trips[list(TRIP_COLUMNS)].astype(TRIP_COLUMNS).reset_index(drop=True),
        services=tuple(services.values()),
        places=tuple(stops["stop_name"].where(stops["stop_name"] != "", stops["stop_id"])),
        timezone=timezone,
        degrees=degrees,
    )


def _timezone(feed: Feed, settings: Settings) -> str:
    named = feed.frame("agency", "", "agency_timezone")["agency_timezone"]
    known = [
        clock.zone_names()[name.lower()] for name in named if name.lower() in clock.zone_names()
    ]
    if zone := settings.log_timezone or next(iter(known), settings.timezone):
        return zone
    matter = f"{feed.name} has no agency.txt that names a time zone."
    raise Question(matter, "Set `timezone`.", setting="timezone", trial="UTC")


def _trips(feed: Feed, settings: Settings, reading: Reading) -> pd.DataFrame:
    """The trips of the chosen routes, or else of all bus routes, each with its route's name."""
    routes = feed.frame("routes", "route_id route_type", "route_short_name")
    routes = routes.drop_duplicates("route_id")
    is_taken = np.isin(feed.numbers("routes", routes["route_type"]), _BUS_TYPES)
    ids = routes["route_id"].astype("str")
    names = routes["route_short_name"].astype("str")
    names = names.where(names != "", ids)
    if settings.routes:
        is_taken = chosen_routes(names, ids, settings.routes, feed.name)
    elif not is_taken.any():
        raise InputError(
            f"{feed.name} has no bus route. Its routes are {listed(list(map(quoted, names)))}. "
            "`routes` takes any of them.",
            setting="routes",
        )
    elif not is_taken.all():
        others = list(map(quoted, names[~is_taken]))
        text = f"Left out {count(len(others), 'route')} not run by bus: {listed(others)}."
        reading.notices.append(remark("other_modes_left_out", text))

    trips = feed.frame("trips", "route_id service_id trip_id", "block_id shape_id").astype("str")
    trips = trips.drop_duplicates()
    trips = _sound(
        trips,
        ~trips["route_id"].isin(ids).to_numpy(),
        "route_id",
        "is not in routes.txt",
        feed,
        reading,
    )
    is_repeat = trips["trip_id"].duplicated().to_numpy()
    trips = _sound(trips, is_repeat, "trip_id", "comes twice in trips.txt", feed, reading)
    trips = trips[trips["route_id"].isin(ids[is_taken])]
    if trips.empty:
        raise InputError(
            f"{feed.name}: trips.txt has no trip on {listed(list(map(quoted, names[is_taken])))}."
        )
    return trips.assign(route=trips["route_id"].map(dict(zip(ids, names, strict=True))))


def _sound(
    trips: pd.DataFrame, is_broken: Bools, column: str, fault: str, feed: Feed, reading: Reading
) -> pd.DataFrame:
    """The trips without the few that are broken. More than a few is an error.

    Args:
        column, fault: What is wrong, as in: the route_id "9" is not in routes.txt.
    """
    if not is_broken.any():
        return trips
    first = trips[is_broken].iloc[0]
    example = f"the {column} {quoted(first[column])}"
    if column != "trip_id":
        example += f" of the trip {quoted(first['trip_id'])}"
    broken = f"{is_broken.sum():,} of {count(len(trips), 'trip')}"
    if is_broken.mean() > _MOST_BROKEN:
        raise InputError(
            f"{feed.name}: {example} {fault}, and {broken} are broken so. Correct the feed, or "
            "take its sound routes with `routes`."
        )
    text = f"{feed.name}: left out {broken}. In the first, {example} {fault}."
    reading.notices.append(caution("broken_trips_left_out", text))
    return trips[~is_broken]


def _with_stop_times(
    trips: pd.DataFrame, stop_ids: pd.Index, degrees: Floats, feed: Feed, reading: Reading
) -> pd.DataFrame:
    """The sound trips, with what `with_calls` adds."""
    trips = with_calls(trips.reset_index(drop=True), stop_ids, degrees, feed, reading.notices)
    lacks_calls = (trips["calls"] < 2).to_numpy()
    trips = _sound(
        trips, lacks_calls, "trip_id", "has under two stops in stop_times.txt", feed, reading
    )
    lacks_stop = trips["stop_id"].notna().to_numpy()
    trips = _sound(
        trips, lacks_stop, "stop_id", "is not in stops.txt with its position", feed, reading
    )
    lacks_times = ~(trips["end_s"] >= trips["start_s"]).to_numpy()
    return _sound(
        trips, lacks_times, "trip_id", "has no times, or ends before it starts", feed, reading
    )


def _distances_km(
    trips: pd.DataFrame, degrees: Floats, feed: Feed, settings: Settings, reading: Reading
) -> Floats:
    straight_km = trips["straight_km"].to_numpy()
    shape_km = along_shapes_km(feed, trips, degrees)
    if lacking := int(np.isnan(shape_km).sum()):
        text = (
            f"{feed.name} has no sound shape for {lacking:,} of {count(len(trips), 'trip')}. Their "
            f"length is the straight lines between the stops, times a `detour_factor` of "
            f"{settings.detour_factor:g}."
        )
        reading.notices.append(caution("lengths_from_stops", text))
    return np.where(np.isnan(shape_km), straight_km * settings.detour_factor, shape_km)


def _with_headways(trips: pd.DataFrame, feed: Feed) -> pd.DataFrame:
    """The trips, with each that has headways replaced by one for each of its departures."""
    rows = feed.frame("frequencies", "trip_id start_time end_time headway_secs").drop_duplicates()
    pattern = positions(rows["trip_id"], pd.Index(trips["trip_id"]))
    rows = rows[pattern >= 0]
    pattern = pattern[pattern >= 0]
    first_s = feed.numbers("frequencies", rows["start_time"], clock_seconds)
    until_s = feed.numbers("frequencies", rows["end_time"], clock_seconds)
    until_s = np.where(until_s < first_s, until_s + DAY_S, until_s)
    headway_s = feed.numbers("frequencies", rows["headway_secs"])
    is_sound = (headway_s >= 1) & (until_s >= first_s)
    if not is_sound.all():
        raise InputError(
            f"{feed.name}: frequencies.txt, row {rows.index[~is_sound][0] + 2}, needs a "
            "start_time, an end_time and headway_secs above 0."
        )
    departures = np.maximum(np.ceil((until_s - first_s) / headway_s), 1).astype(np.int64)
    require_few_trips(departures.sum())
    row = np.repeat(np.arange(len(rows)), departures)
    number = np.arange(len(row)) - (np.cumsum(departures) - departures)[row]
    copies = trips.iloc[pattern[row]]
    start_s = first_s[row] + number * headway_s[row]
    length_s = (copies["end_s"] - copies["start_s"]).to_numpy()
    # A pattern's block is not that of all its departures.
    copies = copies.assign(start_s=start_s, end_s=start_s + length_s, block_id="")
    return pd.concat([trips[~np.isin(np.arange(len(trips)), pattern)], copies])
