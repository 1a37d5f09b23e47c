"""Only stops at the depot offer charging. The small logs are made up."""

import json

import pytest

import fleetopt
from fleetopt.outputs.delimited import to_csv
from fleetopt.scenario import Scenario
from tests.inputs.support import question, read_log
from tests.oracle import Oracle
from tests.support import (
    SHARED,
    ZONE,
    needs_shared,
    noticed,
    schedule_csv,
    settings_of,
    upload,
)

DAY = "2024-06-03"
TIMES = [("06:00", "09:00"), ("10:00", "13:00"), ("14:00", "17:00")]
# 80 kWh are usable, so 40 kWh are missing unless the bus can charge between its trips.
BUS = {"timezone": ZONE, "battery_kwh": 100, "charger_kw": 50, "flat_price": 0.2}


def log(header, cells):
    rows = [
        f"A,{DAY} {start},{DAY} {end},40,{cell}"
        for (start, end), cell in zip(TIMES, cells, strict=True)
    ]
    return upload("\n".join([f"bus,start,end,kWh,{header}", *rows]))


NAMED = log("place", ["Quay", "Square", "Yard"])
LOGS = {
    "place": NAMED,
    "from and to": log("From,To", ["Yard,Quay", "Quay,Square", "Square,Yard"]),
    "Dutch": log("startlocatie,eindlocatie", ["Yard,Quay", "Quay,Square", "Square,Yard"]),
    "south and west": log("End lat,End lon", ["-33.41,-70.5", "-33.5,-70.7", "-33.450,-70.660"]),
    "coordinates": log("End lat,End lon", ["59.35,18.10", "59.37,18.02", "59.330,18.060"]),
}


@pytest.mark.parametrize("method", ["lp", "seqdp", "uncontrolled"])
@pytest.mark.parametrize("name", LOGS)
def test_there_is_no_charging_at_a_terminus(name, method):
    result = fleetopt.plan(LOGS[name], **BUS, method=method)
    assert result.shortfall_kwh == pytest.approx(40)
    assert noticed(result, "where the vehicles stand longest")
    assert "does not stop at the depot" in result.shortfalls[0].cure


def test_the_depot_may_be_several_places_or_all_near_some_coordinates():
    assert fleetopt.plan(NAMED, **BUS, depot=["yard", "Quay"]).shortfall_kwh == 0
    near, far = (
        fleetopt.plan(LOGS["coordinates"], **BUS, depot=["59.33,18.06", depot])
        for depot in ("59.352,18.101", "59.331,18.061")
    )
    assert (near.shortfall_kwh, far.shortfall_kwh) == pytest.approx((0, 40))


def test_a_depot_that_is_no_place_of_the_log_is_refused_with_those_that_are():
    asked = question(fleetopt.plan, NAMED, **BUS, depot="Garage")
    assert asked.choices == ("Yard", "Quay", "Square")
    with pytest.raises(fleetopt.InputError, match="the log has no places"):
        fleetopt.plan(log("note", "xyz"), **BUS, depot="Yard")


@pytest.mark.parametrize("header", ["note", "Location"])
def test_a_log_without_places_says_what_was_assumed(header):
    result = fleetopt.plan(log(header, ["North"] * 3), **BUS)
    assert result.shortfall_kwh == 0
    assert noticed(result, "every stop was taken to be at the depot")


def test_a_trip_without_a_fix_has_no_place():
    cells = ["0,0", "no fix,18.02", "59.33,18.06"]
    assert list(read_log(log("End lat,End lon", cells))[0]["place"]) == [
        "",
        "",
        "59.33000,18.06000",
    ]


def test_a_trip_ends_where_the_next_starts():
    table, _ = read_log(log("Origin", ["Yard", "Quay", "Square"]))
    assert list(table["place"]) == ["Quay", "Square", ""]


def test_a_trip_in_samples_ends_where_the_vehicle_then_stands():
    samples = [(90, 59.30), (80, 59.31), (70, 59.32), (70, 59.33), (70, 59.33)]
    rows = [f"{DAY} 08:{row}0,{soc},{north},18.06" for row, (soc, north) in enumerate(samples)]
    table, _ = read_log("\n".join(["time,SoC,latitude,longitude", *rows]), battery_kwh=50)
    assert list(table["place"]) == ["59.33000,18.06000"]


def test_copies_a_stress_test_and_charging_as_logged_keep_to_the_places():
    grown = fleetopt.plan(NAMED, **BUS, fleet_size=3).problem
    assert grown.stops.charger_kw.tolist() == [50, 0, 0, 50] * 3
    stress = fleetopt.stress(NAMED, **BUS, runs=3, extra_use_pct=0)
    assert stress.margins["failed_runs_pct"][0] == 100
    socs = log("SoC start,SoC end,place", ["100,60,Quay", "90,50,Yard", "70,30,Yard"])
    logged = fleetopt.plan(socs, **BUS, method="logged")
    assert fleetopt.schedule_table(logged)["energy_kwh"].sum() == pytest.approx(20)


SHORT_CHARGE = (
    "bus,start,end,kWh,km,SoC start,SoC end,Activity\n"
    f"A,{DAY} 06:00,{DAY} 09:00,60,50,100,40,Driving\n"
    f"A,{DAY} 09:02,{DAY} 09:22,0,0,40,90,{{}}\n"
    f"A,{DAY} 09:24,{DAY} 12:00,60,50,90,30,Driving"
)


@pytest.mark.parametrize(
    ("label", "missing_kwh"), [("Charging", 0), ("Driving", 0), ("Parked", 40)]
)
def test_a_short_stop_offers_charging_if_the_log_shows_that_it_did(label, missing_kwh):
    text = SHORT_CHARGE.format(label)
    for file in (text, to_csv(read_log(text)[0])):
        result = fleetopt.plan(upload(file), **BUS | {"charger_kw": 150})
        assert (len(result.problem.log), result.shortfall_kwh) == (2, pytest.approx(missing_kwh))


def test_records_elsewhere_are_left_out_with_their_energy():
    rows = [
        f"A,2024-06-0{day} 18:00,2024-06-0{day} 23:00,{day}0,{site}"
        for day, site in ((3, "Yard"), (4, "Home"), (5, "Yard"))
    ]
    result = fleetopt.plan(upload("\n".join(["bus,plug in,plug out,kWh,Location", *rows])), **BUS)
    assert result.problem.log.energy_kwh.tolist() == [30, 50]
    assert noticed(result, "1 charging record at other places than the depot, with 40.0 kWh")


@pytest.mark.parametrize(
    ("trips", "depot"),
    [
        (NAMED, ()),
        (NAMED, ("Yard", "Quay")),
        (LOGS["south and west"], ()),
        (upload(SHORT_CHARGE.format("Charging")), ()),
    ],
)
def test_a_scenario_carries_the_places_in_a_format_that_older_releases_refuse(
    trips, depot, tmp_path
):
    path = tmp_path / "saved.json"
    fleetopt.save_scenario(path, trips, **BUS, depot=depot)
    assert Scenario.read(upload(path.read_text())).format_version == 2
    reopened = fleetopt.plan(**fleetopt.open_scenario(path)).problem.stops
    assert (
        reopened.charger_kw.tolist()
        == fleetopt.plan(trips, **BUS, depot=depot).problem.stops.charger_kw.tolist()
    )


@needs_shared
@pytest.mark.parametrize("name", ["places", "places_battery_too_small"])
def test_the_city_buses_meet_the_reference_and_replay(name):
    case = json.loads((SHARED / "cases/depots.json").read_text())[name]
    prices = SHARED / "cases" / case["options"].pop("prices")
    arguments = {"trips": SHARED / "cases" / case["trips"], "prices": prices}
    arguments |= settings_of(case["options"])
    result = fleetopt.plan(**arguments)
    found = (result.total_cost, result.shortfall_kwh)
    assert found == pytest.approx(tuple(case["expect"].values()), rel=1e-6, abs=1e-3)
    assert Oracle(**arguments).replay(schedule_csv(result)) == pytest.approx(found, abs=1e-3)


@needs_shared
@pytest.mark.parametrize(
    "name", ["terminus", "labelled_charging", "charging_rows", "home_sessions"]
)
def test_the_small_cases(name):
    case = json.loads((SHARED / "faults/plans.json").read_text())[f"place_{name}"]
    trips = SHARED / f"faults/plans/place_{name}/trips.csv"
    summary = fleetopt.summary(fleetopt.plan(trips, **settings_of(case["options"])))
    assert {key: summary[key] for key in case["expect"]} == pytest.approx(case["expect"], abs=1e-6)
