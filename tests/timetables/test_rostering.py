"""Trips become blocks, and blocks go to as few vehicles as can drive them. All are synthetic."""

import itertools

import numpy as np
import pandas as pd
import pytest

import fleetopt
from fleetopt.outputs.what_if import beyond_any_connection
from tests.support import noticed
from tests.timetables.support import (
    BUSES,
    DEPOT,
    MONDAY,
    ON_THE_MERIDIAN,
    STEP_KM,
    WEEK,
    driven,
    feed,
    replayed,
    service_trips,
    times,
)


def clock(minutes):
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def shuttle(trips, *block):
    """To and fro between A and B from 06:00, with half an hour's drive and ten minutes' rest."""
    return [
        (clock(360 + 40 * trip), clock(390 + 40 * trip), *("AB", "BA")[trip % 2], *block)
        for trip in range(trips)
    ]


def plan(trips, **settings):
    return fleetopt.plan(feed(trips), **BUSES | MONDAY | ON_THE_MERIDIAN | settings)


def test_dead_runs_lead_from_the_depot_between_termini_and_back():
    trips = [("08:00", "08:30", "A", "B"), ("09:00", "09:30", "C", "B")]
    table = driven(feed(trips), **MONDAY, depot=DEPOT, kwh_per_km=2, dead_run_kmh=60)
    steps = [1, 1, 1, 1, 2]
    assert list(table["distance_km"]) == pytest.approx(np.multiply(steps, 1.3 * STEP_KM), rel=1e-4)
    assert list(table["energy_kwh"]) == pytest.approx(list(2 * table["distance_km"]))
    assert list(table["place"]) == ["Å", "Bay", "Cape", "Bay", DEPOT]
    # Each step of 14.5 km takes as many minutes.
    assert times(table)[::2] == [("07:45", "08:00"), ("08:30", "08:44"), ("09:30", "09:58")]


@pytest.mark.parametrize(("speed_kmh", "vehicles"), [(30, 2), (70, 1)])
def test_a_trip_follows_another_only_if_the_bus_can_get_there(speed_kmh, vehicles):
    trips = [("08:00", "08:30", "A", "B"), ("08:40", "09:10", "C", "B")]
    assert plan(trips, dead_run_kmh=speed_kmh).vehicles == vehicles


def test_the_feeds_own_blocks_are_followed():
    trips = [("08:00", "08:30", "A", "B", "x"), ("08:40", "09:10", "B", "A", "y")]
    assert list(service_trips(feed(trips), **MONDAY)["block"]) == ["x", "y"]
    assert plan(trips).vehicles == 2


def test_a_block_whose_trips_overlap_is_chained_anew():
    result = plan([("08:00", "09:00", "A", "B", "x"), ("08:10", "09:10", "B", "A", "x")])
    assert result.vehicles == 2
    assert noticed(result, 'whose trips overlap: "x"')


def test_a_bus_with_hours_to_spare_goes_back_to_the_depot():
    trips = [("06:00", "06:30", "B", "A"), ("16:00", "16:30", "A", "B")]
    table = driven(feed(trips), **MONDAY, **ON_THE_MERIDIAN, kwh_per_km=1)
    assert list(table["place"]) == ["Bay", "Å", DEPOT, "Å", "Bay", DEPOT]
    assert table["vehicle"].nunique() == 1


def test_a_chain_past_the_range_is_cut_and_takes_another_bus():
    # Ten trips and the runs from and to the depot are 12 steps, or 133 kWh, and 96 are usable.
    result = plan(shuttle(10), battery_kwh=120)
    roster = result.problem.roster
    assert (roster.diesel_vehicles, roster.electric_vehicles, roster.blocks_cut) == (1, 2, 1)
    assert result.shortfall_kwh == 0
    assert result.energy_kwh == pytest.approx(14 * STEP_KM, rel=1e-4)
    assert noticed(result, "1 vehicle as diesel, and 2 as electric: 1 more")


def test_a_given_block_past_the_range_is_named_and_cut_only_if_wanted():
    result = plan(shuttle(10, "x"), battery_kwh=120)
    (block,) = fleetopt.summary(result)["timetable"]["too_long"]
    assert (block["block"], block["day"]) == ("x", "2024-06-03")
    assert block["battery_kwh"] == pytest.approx(12 * STEP_KM / 0.8, abs=0.1)
    assert result.shortfall_kwh == pytest.approx(12 * STEP_KM - 96, rel=1e-3)
    assert plan(shuttle(10, "x"), battery_kwh=block["battery_kwh"]).shortfall_kwh == 0
    cut = plan(shuttle(10, "x"), battery_kwh=120, cut_blocks=True)
    assert (cut.vehicles, cut.shortfall_kwh) == (2, 0)


def test_a_reserve_cuts_sooner_but_adds_no_energy_and_calls_no_block_too_long():
    tight = {"battery_kwh": 12 * STEP_KM / 0.8 + 1}
    assert plan(shuttle(10), **tight).vehicles == 1
    cut = plan(shuttle(10), **tight, roster_reserve_pct=30)
    assert (cut.vehicles, cut.shortfall_kwh) == (2, 0)
    whole = plan(shuttle(10, "x"), **tight, roster_reserve_pct=30)
    assert (whole.vehicles, whole.shortfall_kwh) == (1, 0)
    assert whole.energy_kwh == pytest.approx(12 * STEP_KM, rel=1e-4)
    assert fleetopt.summary(whole)["timetable"]["too_long"] == []


@pytest.mark.thorough
def test_sizing_offers_the_reserve_where_the_roster_leaves_no_room_and_it_cures():
    depot = BUSES | MONDAY | ON_THE_MERIDIAN | {"battery_kwh": 12 * STEP_KM / 0.8 + 1}
    tight = fleetopt.size(feed(shuttle(10)), **depot)
    assert tight.recommended.unsaveable_runs_pct > 50
    assert "`roster_reserve_pct`" in beyond_any_connection(tight)[0]
    roomy = fleetopt.size(feed(shuttle(10)), **depot, roster_reserve_pct=60)
    assert beyond_any_connection(roomy) == []


def test_a_charger_at_a_terminus_saves_the_cut():
    result = plan(shuttle(10), battery_kwh=120, away_chargers=["Bay=100"], away_price=2)
    assert (result.vehicles, result.shortfall_kwh) == (1, 0)
    assert result.away_kwh == pytest.approx(12 * STEP_KM - 96, rel=1e-3)


def test_winter_shortens_the_range():
    assert plan(shuttle(10), battery_kwh=200).vehicles == 1
    winter = plan(shuttle(10), battery_kwh=200, temperature=-5)
    assert (winter.vehicles, winter.shortfall_kwh) == (2, 0)


def test_a_block_that_leaves_before_the_first_midnight_is_planned_whole():
    result = plan([("00:05", "00:35", "A", "B")])
    assert result.energy_kwh == pytest.approx(4 * STEP_KM, rel=1e-4)


def random_trips(rng, count):
    starts = rng.integers(5 * 60, 25 * 60, count).tolist()
    return [
        (clock(start), clock(start + int(rng.integers(20, 90))), *rng.permutation(list("ABC"))[:2])
        for start in starts
    ]


@pytest.mark.parametrize("seed", range(20))
def test_every_trip_is_driven_once_by_a_bus_that_can(seed):
    rng = np.random.default_rng(seed)
    source = feed(random_trips(rng, 40))
    settings = WEEK | ON_THE_MERIDIAN | {"kwh_per_km": 1}
    settings |= {"battery_kwh": rng.choice([110, 150, 400]), "charger_kw": rng.choice([20, 150])}
    if seed % 2:
        settings |= {"away_chargers": ["Bay=50"], "away_price": 3}
    log = driven(source, **settings)
    service = service_trips(source, **settings)
    assert len(service) == 5 * 40
    wanted = service.value_counts(["start", "end"])
    assert (log.value_counts(["start", "end"])[wanted.index] >= wanted).all()

    north = log["place"].map({DEPOT: 0, "Å": 1, "Bay": 2, "Cape": 3})
    before = north.groupby(log["vehicle"]).shift(fill_value=0)
    assert list(log["distance_km"]) == pytest.approx(list(STEP_KM * abs(north - before)), rel=1e-4)
    assert (log.groupby("vehicle")["place"].last() == DEPOT).all()
    back = pd.to_datetime(log["end"]).groupby(log["vehicle"]).shift()
    assert not (pd.to_datetime(log["start"]) < back).any()

    result = fleetopt.plan(source, **settings, flat_price=1, peak_price=5, tail_hours=12)
    found = (result.total_cost, result.shortfall_kwh)
    assert replayed(result, log, DEPOT) == pytest.approx(found, abs=1e-3)
    assert all(each.trip_start is None for each in result.shortfalls)


def fewest_by_trying_all(trips):
    """The fewest buses for some trips, at 30 km/h between their stops."""

    def minutes(text):
        return 60 * int(text[:2]) + int(text[3:])

    def can_follow(one, other):
        steps = abs(ord(one[3]) - ord(other[2]))
        return minutes(one[1]) + 2 * STEP_KM * steps <= minutes(other[0])

    trips = sorted(trips)
    for buses in range(1, len(trips)):
        for given in itertools.product(range(buses), repeat=len(trips)):
            own = (
                [trip for trip, bus in zip(trips, given, strict=True) if bus == each]
                for each in range(buses)
            )
            if all(can_follow(*pair) for work in own for pair in itertools.pairwise(work)):
                return buses
    return len(trips)


@pytest.mark.parametrize("seed", range(20))
def test_with_no_limit_on_the_range_no_fewer_buses_would_do(seed):
    rng = np.random.default_rng(seed)
    starts = rng.integers(8 * 60, 13 * 60, 7).tolist()
    trips = [(clock(at), clock(at + 30), *rng.permutation(list("ABC"))[:2]) for at in starts]
    assert plan(trips, battery_kwh=2000).vehicles == fewest_by_trying_all(trips)
