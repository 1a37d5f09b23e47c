"""A timetable holds in scenarios and in every command, and meets the reference cases."""

import json

import pandas as pd
import pytest

import fleetopt
from tests.support import DAY, SHARED, ZONE, needs_shared, settings_of, trips, upload
from tests.timetables.support import (
    BUSES,
    ON_THE_MERIDIAN,
    WEEK,
    driven,
    feed,
    replayed,
    service_trips,
)
from tests.timetables.test_lists import VANS
from tests.timetables.test_repeat_and_weather import BY_DISTANCE
from tests.timetables.test_rostering import shuttle

LINE = {"trips": feed(shuttle(10)), **BUSES, **WEEK, **ON_THE_MERIDIAN}
READINGS = upload(f"time,temperature\n{DAY} 06:00,-5\n{DAY} 14:00,15")
USUAL = {**BUSES, "timezone": ZONE}
DEPOTS = {
    "a feed": LINE | {"battery_kwh": 120, "dead_run_kmh": 45},
    "a feed as it is": {"trips": feed(), **BUSES},
    "a route charger": LINE | {"battery_kwh": 120, "away_chargers": ["Bay=99"], "away_price": 2},
    "a feed in winter": LINE | {"temperature": -5, "consumption_curve": "-5:3,15:1"},
    "duties": {"trips": VANS, **USUAL, **WEEK, "vehicles": upload("vehicle,charger_kw\nVan,7")},
    "a repeat": {"trips": trips(("A", "08:00", "10:00", 9)), **USUAL, **WEEK, "repeat": True},
    "a temperature": {"trips": BY_DISTANCE, **USUAL, "temperature": -5},
    "temperatures": {"trips": BY_DISTANCE, **USUAL, "temperature": READINGS},
    "the example": fleetopt.example("buses"),
}


@pytest.mark.parametrize("name", DEPOTS)
@pytest.mark.thorough
def test_a_scenario_reopens_with_the_same_plan(tmp_path, name):
    path = tmp_path / "saved.json"
    fleetopt.save_scenario(path, **DEPOTS[name])
    assert json.loads(path.read_text("utf-8"))["format_version"] == 2
    before = fleetopt.plan(**DEPOTS[name])
    after = fleetopt.plan(**fleetopt.open_scenario(path))
    assert after.total_cost == pytest.approx(before.total_cost)
    assert after.problem.roster == before.problem.roster
    assert list(after.problem.fleet.charger_kw) == list(before.problem.fleet.charger_kw)
    assert list(after.problem.log.energy_kwh) == pytest.approx(list(before.problem.log.energy_kwh))


def test_a_sweep_gives_the_blocks_out_anew():
    table = fleetopt.sweep(
        **LINE, vary={"battery_kwh": [120, 200], "temperature_c": [15, -5]}
    ).table
    assert list(table["shortfall_kwh"]) == [0] * 4
    small, small_and_cold, large, large_and_cold = table["vehicles"]
    assert (small, large, large_and_cold) == (2, 1, 2)
    assert small_and_cold > small


@pytest.mark.thorough
def test_the_smallest_connection_is_enough_and_a_smaller_one_is_not():
    depot = {"trips": VANS, **USUAL, **WEEK, "battery_kwh": 75}
    smallest_kw = fleetopt.size(**depot).min_grid_kw
    assert fleetopt.plan(**depot, grid_kw=smallest_kw).shortfall_kwh == 0
    assert fleetopt.plan(**depot, grid_kw=0.98 * smallest_kw).shortfall_kwh > 0


def test_a_stress_test_and_a_grown_fleet_take_the_vehicles_trips():
    stress = fleetopt.stress(**LINE, runs=3, extra_use_pct=0, late_minutes=0)
    assert stress.margins["failed_runs_pct"][0] == 0
    assert fleetopt.plan(**LINE, fleet_size=3).vehicles == 3


@pytest.mark.parametrize("method", ["seqdp", "uncontrolled"])
def test_the_other_methods_charge_the_same_energy(method):
    best = fleetopt.plan(**DEPOTS["a feed"])
    other = fleetopt.plan(**DEPOTS["a feed"], method=method)
    assert (other.energy_kwh, other.shortfall_kwh) == pytest.approx((best.energy_kwh, 0), rel=0.01)


@needs_shared
@pytest.mark.parametrize(
    ("name", "depot"),
    [
        ("terminus", "xgar"),
        ("labelled_charging", "xgar"),
        ("charging_rows", None),
        ("blocks_are_not_buses", "Yard"),
        ("clock_times_only", "Depot"),
        ("seconds_after_midnight", "DEP"),
    ],
)
def test_the_small_cases_hold_and_replay(name, depot):
    case = json.loads((SHARED / "faults/plans.json").read_text())[f"place_{name}"]
    source = SHARED / f"faults/plans/place_{name}/trips.csv"
    settings = settings_of(case["options"])
    result = fleetopt.plan(source, **settings)
    summary = fleetopt.summary(result)
    assert {key: summary[key] for key in case["expect"]} == pytest.approx(case["expect"], abs=1e-6)
    found = replayed(result, driven(source, **settings), depot)
    shortfall_kwh = case["expect"].get("shortfall_kwh", 0)
    assert found == pytest.approx((result.total_cost, shortfall_kwh), abs=1e-3)


@needs_shared
def test_the_charging_records_at_the_depot_replay():
    case = json.loads((SHARED / "faults/plans.json").read_text())["place_home_sessions"]
    source = SHARED / "faults/plans/place_home_sessions/trips.csv"
    settings = settings_of(case["options"])
    result = fleetopt.plan(source, **settings)
    records = driven(source, **settings)
    records = records[records["place"] == settings["depot"]]
    rows = fleetopt.schedule_table(result)
    for record in records.itertuples():
        is_inside = pd.to_datetime(rows["start"]) >= pd.Timestamp(record.plug_in)
        is_inside &= pd.to_datetime(rows["end"]) <= pd.Timestamp(record.plug_out)
        assert rows["energy_kwh"][is_inside].sum() == pytest.approx(record.energy_kwh)
    assert rows["energy_kwh"].sum() == pytest.approx(records["energy_kwh"].sum())
    assert result.total_cost == pytest.approx(settings["flat_price"] * records["energy_kwh"].sum())


@needs_shared
@pytest.mark.parametrize("name", ["redding", "seattle_shuttle", "tampa_campus", "trondelag"])
@pytest.mark.thorough
def test_the_real_feeds_give_their_trips_and_km_and_replay(name):
    source = SHARED / f"real/timetables/{name}.zip"
    expected = json.loads(source.with_name("expected.json").read_text())[source.name]
    settings = settings_of(expected["options"])
    table = service_trips(source, **settings)
    assert len(table) == expected["trips"]
    if expected["distance_km"]:
        assert table["distance_km"].sum() == pytest.approx(expected["distance_km"], rel=0.02)

    result = fleetopt.plan(source, **BUSES, **settings, peak_price=10)
    found = replayed(result, driven(source, **BUSES, **settings), settings["depot"])
    assert found == pytest.approx((result.total_cost, result.shortfall_kwh), rel=1e-6, abs=1e-2)
    # The reference gives no length of time to Seattle's trips that lack their last stop's time.
    if name != "seattle_shuttle":
        assert result.problem.roster.most_at_once == expected["most_at_once"]


@pytest.mark.thorough
def test_a_size_that_leans_on_the_route_says_so():
    sizing = fleetopt.size(**DEPOTS["a route charger"])
    assert any("kWh are charged on the route" in notice for notice in sizing.notices)
