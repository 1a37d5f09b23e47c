"""A synthetic GTFS feed that can be followed on paper, and the tables that timetables give.

The stops lie on one meridian, a tenth of a degree apart. The depot lies as far south of the first.
"""

import io
import zipfile

from fleetopt.cli.converting import FileKind, converted
from fleetopt.inputs.tables.upload import uploads
from fleetopt.outputs.delimited import to_csv
from fleetopt.outputs.power_tables import stops_table
from tests.oracle import Oracle
from tests.support import DAY, ZONE, schedule_csv, upload

STEP_KM = 11.1195
DEPOT = "58.9,18"
MONDAY = {"from_day": DAY, "to_day": DAY}
WEEK = {"from_day": DAY, "to_day": "2024-06-09"}
BUSES = {"battery_kwh": 300, "charger_kw": 100, "kwh_per_km": 1, "flat_price": 1}
ON_THE_MERIDIAN = {"depot": DEPOT, "detour_factor": 1}
WEEKDAYS = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
THERE_AND_BACK = [("08:00", "08:30", "A", "B"), ("08:40", "09:10", "B", "A")]


def feed_files(trips=THERE_AND_BACK, **replaced):
    """The texts of a feed's files. A trip is its times, its stops, and optionally its block."""
    rows = ["route_id,service_id,trip_id,block_id,shape_id"]
    calls = ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"]
    for number, (start, end, origin, destination, *block) in enumerate(trips):
        rows.append(f"r1,work,t{number},{''.join(block)},{origin}{destination}")
        calls.append(f"t{number},{start}:00,{start}:00,{origin},1")
        calls.append(f"t{number},{end}:00,{end}:00,{destination},2")
    files = {
        "agency": f"agency_name,agency_timezone\nSynthetic,{ZONE}",
        "routes": "route_id,route_short_name,route_type\nr1,1,3",
        "stops": "stop_id,stop_name,stop_lat,stop_lon\nA,Å,59,18\nB,Bay,59.1,18\nC,Cape,59.2,18",
        "calendar": f"service_id,{WEEKDAYS},start_date,end_date\n"
        "work,1,1,1,1,1,0,0,20240101,20241231",
        "trips": "\n".join(rows),
        "stop_times": "\n".join(calls),
    }
    return {name: text for name, text in (files | replaced).items() if text is not None}


def zipped(files, folder="", encoding="utf-8"):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(f"{folder}{name}.txt", text.encode(encoding))
    return upload(content.getvalue(), "feed.zip")


def feed(trips=THERE_AND_BACK, **replaced):
    return zipped(feed_files(trips, **replaced))


def service_trips(source, **settings):
    """What `fleetopt convert timetable` prints."""
    return converted(FileKind.timetable, uploads(source), settings).table


def driven(source, **settings):
    """What `fleetopt convert trips` prints."""
    return converted(FileKind.trips, uploads(source), settings).table


def times(table):
    return [(row.start[11:16], row.end[11:16]) for row in table.itertuples()]


def replayed(result, log, depot):
    """The cost and the shortfall that the second implementation finds, under a flat price.

    Args:
        log: The vehicles' trips, as `driven` gives them.
        depot: Its name there.
    """
    period = result.problem.period
    chosen = result.settings
    prices = "start,end,price_per_kwh\n2000-01-01T00:00+00:00,2099-01-01T00:00+00:00,"
    names = ("battery_kwh", "charger_kw", "peak_price", "grid_kw", "away_chargers", "away_price")
    oracle = Oracle(
        to_csv(log),
        f"{prices}{chosen.flat_price}",
        **{name: getattr(chosen, name) for name in names},
        timezone=period.timezone,
        from_day=period.first_day,
        to_day=period.last_day,
        depot=depot,
        whole_blocks=True,
    )
    return oracle.replay(schedule_csv(result), stops_csv=to_csv(stops_table(result)))
