"""A GTFS feed is read as agencies publish it, and a broken one is refused with its cause."""

import pytest

import fleetopt
from fleetopt.common import limits
from tests.inputs.support import question
from tests.support import noticed, upload
from tests.timetables.support import (
    BUSES,
    MONDAY,
    ON_THE_MERIDIAN,
    STEP_KM,
    THERE_AND_BACK,
    WEEK,
    feed,
    feed_files,
    service_trips,
    times,
    zipped,
)

FILES = feed_files()
EXCEPTIONS = "service_id,date,exception_type\n"
HEADWAYS = "trip_id,start_time,end_time,headway_secs\n"
# From A to B, by way of C.
SHAPE = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence,shape_dist_traveled\n" + "\n".join(
    ["AB,59.1,18,10,3000", "AB,59,18,1,0", "AB,59.2,18,2,2000"]
)


def days_of(table):
    return sorted({start[5:10] for start in table["start"]})


def test_a_row_for_each_service_trip():
    table = service_trips(feed(), **MONDAY)
    assert " ".join(table) == "block route start end from_place to_place distance_km"
    assert table.iloc[1].tolist() == [
        "chain 1", "1", "2024-06-03T08:40:00+02:00", "2024-06-03T09:10:00+02:00", "Bay", "Å",
        pytest.approx(1.3 * STEP_KM, rel=1e-4),
    ]  # fmt: skip


def each_file(change):
    return zipped({name: change(text) for name, text in FILES.items()})


def upside_down(text):
    header, *rows = text.split("\n")
    return "\n".join([header, *reversed(rows)])


def in_quotes(text):
    return '"' + text.replace(",", '","').replace("\n", '"\n"') + '"'


WAYS_OF_SAVING = {
    "in a folder of the zip": lambda: zipped(FILES, folder="gtfs/"),
    "unzipped": lambda: [upload(text, f"{name}.txt") for name, text in FILES.items()],
    "with a byte order mark": lambda: zipped(FILES, encoding="utf-8-sig"),
    "in a Windows code page": lambda: zipped(FILES, encoding="cp1252"),
    "in UTF-16": lambda: zipped(FILES, encoding="utf-16"),
    "with blank lines": lambda: each_file(lambda text: text.replace("\n", "\r\n\r\n") + "\r\n"),
    "with spaces": lambda: each_file(lambda text: text.replace(",", " , ")),
    "in quotes": lambda: each_file(in_quotes),
    "in another order": lambda: each_file(upside_down),
    "with one-digit hours": lambda: each_file(lambda text: text.replace(",08:", ",8:")),
    "with empty optional files": lambda: feed(shapes="", frequencies=HEADWAYS),
}


@pytest.mark.parametrize("way", WAYS_OF_SAVING)
def test_a_feed_reads_the_same_however_it_is_saved(way):
    assert service_trips(WAYS_OF_SAVING[way](), **WEEK).equals(service_trips(feed(), **WEEK))


def test_a_feed_may_be_a_folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / f"{name}.txt").write_text(text, "utf-8")
    (tmp_path / "LICENCE.pdf").write_bytes(b"%PDF")
    assert service_trips(tmp_path, **WEEK).equals(service_trips(feed(), **WEEK))


def test_calendars_hold_with_their_exceptions():
    exceptions = EXCEPTIONS + "work,20240606,2\nwork,20240608,1"
    both = service_trips(feed(calendar_dates=exceptions), **WEEK)
    assert days_of(both) == ["06-03", "06-04", "06-05", "06-07", "06-08"]
    alone = service_trips(feed(calendar=None, calendar_dates=exceptions), **WEEK)
    assert days_of(alone) == ["06-08"]


def test_a_headway_gives_departures_up_to_but_not_at_its_end():
    table = service_trips(feed(frequencies=HEADWAYS + "t0,06:00:00,07:00:00,1200"), **MONDAY)
    assert times(table) == [
        ("06:00", "06:30"), ("06:20", "06:50"), ("06:40", "07:10"), ("08:40", "09:10"),
    ]  # fmt: skip


def test_a_trip_past_midnight_belongs_to_the_day_of_its_service():
    table = service_trips(feed([("24:30", "25:10", "A", "B")]), **MONDAY)
    assert list(table["start"]) == ["2024-06-04T00:30:00+02:00"]


def test_times_keep_to_the_agencys_clock_when_it_changes():
    sunday = feed(calendar_dates=EXCEPTIONS + "work,20240331,1")
    table = service_trips(sunday, from_day="2024-03-31", to_day="2024-03-31", timezone="UTC")
    assert table["start"][0] == "2024-03-31T06:00:00+00:00"


def test_a_length_is_along_the_shape_or_else_from_the_stops():
    table = service_trips(feed(shapes=SHAPE), **MONDAY, detour_factor=1.5)
    assert list(table["distance_km"]) == pytest.approx([3 * STEP_KM, 1.5 * STEP_KM], rel=1e-4)


def test_a_trip_may_drive_a_part_of_its_shape():
    calls = (
        "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
        "t0,08:00:00,08:00:00,A,1,0\nt0,08:30:00,08:30:00,C,2,2000"
    )
    table = service_trips(feed(THERE_AND_BACK[:1], shapes=SHAPE, stop_times=calls), **MONDAY)
    assert table["distance_km"][0] == pytest.approx(2 * STEP_KM, rel=1e-4)


def test_a_short_turn_shows_by_where_it_ends_on_its_shape():
    shape = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\nAB,59,18,1\nAB,59.2,18,2"
    table = service_trips(feed(shapes=shape), **MONDAY)
    assert table["distance_km"][0] == pytest.approx(STEP_KM, rel=1e-4)


def test_a_missing_last_time_is_estimated_at_the_feeds_own_speed():
    calls = FILES["stop_times"] + "\nt0,,,C,3"
    assert times(service_trips(feed(stop_times=calls), **MONDAY))[0] == ("08:00", "09:00")


def test_only_buses_are_taken_unless_routes_are_named():
    routes = FILES["routes"] + "\nr2,Tram,0"
    mixed = zipped(FILES | {"routes": routes, "trips": FILES["trips"].replace("r1", "r2", 1)})
    assert list(service_trips(mixed, **MONDAY)["route"]) == ["1"]
    assert list(service_trips(mixed, **MONDAY, routes=["tram"])["route"]) == ["Tram"]
    assert list(service_trips(mixed, **MONDAY, routes=["r2", "1"])["route"]) == ["Tram", "1"]


def test_with_no_period_a_full_week_is_planned():
    result = fleetopt.plan(feed(calendar_dates=EXCEPTIONS + "work,20240101,2"), **BUSES)
    assert result.problem.roster.service_trips == 10
    assert noticed(result, "busiest week, 2024-01-08 to 2024-01-14")
    assert noticed(result, "The depot was taken to lie beside")


def changed(name, old, new):
    assert old in FILES[name]
    return zipped(FILES | {name: FILES[name].replace(old, new)})


@pytest.mark.parametrize(
    ("source", "settings", "message"),
    [
        (feed(stop_times=None), {}, "lacks stop_times.txt. It has agency.txt, calendar.txt"),
        (feed(calendar=None), {}, "lacks calendar.txt or calendar_dates.txt"),
        (changed("trips", "r1", "r9"), {}, 'route_id "r9" of the trip "t0" is not in routes.txt'),
        (changed("trips", "work", "x"), {}, 'service_id "x" of the trip "t0" is in neither'),
        (changed("stop_times", ",B,", ",Z,"), {}, 'stop_id "Z" of the trip "t0" is not in stops'),
        (changed("stop_times", "t1", "t7"), {}, '"t1" has under two stops'),
        (changed("stop_times", "08:30:00", "soon"), {}, 'row 3, has "soon", which is no arrival'),
        (changed("stop_times", "08:30:00", "07:30:00"), {}, "ends before it starts"),
        (changed("stops", "stop_lat", "north"), {}, 'stops.txt has no column "stop_lat"'),
        (changed("calendar", "20241231", "soon"), {}, "which is no end_date"),
        (changed("routes", ",3", ",0"), {}, 'has no bus route. Its routes are "1"'),
        (feed(frequencies=HEADWAYS + "t0,6:00:00,7:00:00,0"), {}, "headway_secs above 0"),
        (feed(), {"routes": ["9"]}, 'has no route "9". It has "1"'),
        (feed(), {"month": "2025-06"}, "no service from 2025-06-01 to 2025-06-30. It runs from 20"),
        (feed(), {"from_day": "2024-06-08", "to_day": "2024-06-09"}, "busiest week is 2024-01-01"),
        (feed(), {"depot": "18,59"}, "the network's middle is at 59.100,18.000"),
        (feed(), {"day_types": ["work=Mon"]}, "does not apply to a GTFS feed"),
        ([feed(), feed()], {}, "must be given alone"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(source, settings, message):
    with pytest.raises(fleetopt.InputError, match=message):
        fleetopt.plan(source, **BUSES, **settings)


def test_a_depot_that_is_no_place_is_refused_with_the_termini():
    asked = question(fleetopt.plan, feed(), **BUSES, depot="Garage")
    assert set(asked.choices) == {"Å", "Bay"}


def test_a_few_broken_trips_are_left_out_and_named():
    files = feed_files([(f"08:{minute:02d}", "09:00", "A", "B") for minute in range(60)])
    files["stop_times"] = files["stop_times"].replace("B,2", "Z,2", 1)
    result = fleetopt.plan(zipped(files), **BUSES, **MONDAY, **ON_THE_MERIDIAN)
    assert result.problem.roster.service_trips == 59
    assert noticed(result, 'left out 1 of 60 trips. In the first, the stop_id "Z"')


@pytest.mark.parametrize(
    ("limit", "message"),
    [("FILE_MB", "shapes.txt unpacks to 2 MB"), ("FEED_UNPACKED_MB", "unpacks to more than")],
)
def test_a_feed_that_unpacks_past_a_limit_is_refused(monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(fleetopt.InputError, match=message):
        fleetopt.plan(feed(shapes="0" * 2_000_000), **BUSES)


def test_headways_past_the_limit_on_trips_are_refused():
    endless = feed(frequencies=HEADWAYS + "t0,00:00:00,999:00:00,1")
    with pytest.raises(fleetopt.InputError, match="3,596,400 trips; the limit is 1,000,000"):
        fleetopt.plan(endless, **BUSES)
