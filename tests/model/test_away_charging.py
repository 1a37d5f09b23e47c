"""Charging on the route, in every method. The small logs are made up."""

import json
import random

import pytest

import fleetopt
from fleetopt.model.check import replay
from fleetopt.outputs.charts import plan_data
from fleetopt.outputs.delimited import to_csv
from fleetopt.outputs.power_tables import stops_table
from tests.model.test_places import BUS, LOGS, NAMED, log
from tests.oracle import Oracle
from tests.random_depots import random_depot
from tests.support import SHARED, needs_shared, schedule_csv, settings_of, upload

# The day takes 120 kWh of 80 usable, and the bus stands at the quay for an hour after 40 of them.
QUAY = BUS | {"away_chargers": "Quay=100", "away_price": 0.5}


def replayed(arguments, result):
    stops_csv = to_csv(stops_table(result))
    is_baseline = result.method == "uncontrolled"
    return Oracle(**arguments).replay(schedule_csv(result), is_baseline, stops_csv=stops_csv)


@pytest.mark.parametrize("method", ["lp", "seqdp", "uncontrolled"])
def test_a_terminus_charger_is_billed_but_not_metered(method):
    result = fleetopt.plan(NAMED, **QUAY, method=method, efficiency_pct=80)
    summary = fleetopt.summary(result)
    figures = [summary[key] for key in ("away_kwh", "away_cost", "energy_kwh", "total_cost")]
    assert figures == pytest.approx([50, 25, 100, 45])
    assert result.shortfall_kwh == 0
    assert fleetopt.schedule_table(result)["energy_kwh"].sum() == pytest.approx(100)
    assert fleetopt.bill_table(result)["cost"].sum() == pytest.approx(45)
    stops = stops_table(result)
    assert list(stops["place"]) == ["Yard", "Quay", "Square", "Yard"]
    assert list(stops["away_kwh"]) == pytest.approx([0, 50, 0, 0])


@pytest.mark.parametrize("method", ["lp", "seqdp"])
@pytest.mark.parametrize(("price", "away_kwh"), [(0.5, 0), (0.1, 40)])
def test_the_route_is_used_beyond_need_only_where_it_is_cheaper(method, price, away_kwh):
    arguments = QUAY | {"battery_kwh": 200, "away_price": price}
    assert fleetopt.plan(NAMED, **arguments, method=method).away_kwh == pytest.approx(away_kwh)


def test_a_weak_charger_on_the_route_is_named_as_the_cause():
    result = fleetopt.plan(NAMED, **QUAY | {"away_chargers": {"quay": 15}})
    assert (result.away_kwh, result.shortfall_kwh) == pytest.approx((15, 25))
    assert "too little on the route" in result.shortfalls[0].cure


def test_a_charger_may_be_given_by_coordinates():
    result = fleetopt.plan(LOGS["coordinates"], **QUAY | {"away_chargers": "59.351,18.101=100"})
    assert (result.away_kwh, result.shortfall_kwh) == pytest.approx((40, 0))


def test_charging_as_logged_counts_the_gain_at_a_charger_on_the_route():
    socs = log("SoC start,SoC end,place", ["100,60,Quay", "90,50,Yard", "70,30,Yard"])
    logged = fleetopt.plan(socs, **QUAY, method="logged")
    assert (logged.away_kwh, logged.energy_kwh) == pytest.approx((30, 20))


@pytest.mark.thorough
def test_the_size_the_stress_test_and_the_charts_know_of_it():
    # 80 kWh from 17:00 until noon the next day.
    assert fleetopt.size(NAMED, **QUAY).min_grid_kw == 4.3
    calm = fleetopt.stress(NAMED, **QUAY, runs=2, late_minutes=0, extra_use_pct=0)
    assert (calm.margins["failed_runs_pct"][0], *calm.costs) == pytest.approx((0, 36, 36))
    late = fleetopt.stress(NAMED, **QUAY, runs=20, late_minutes=60, extra_use_pct=0)
    assert 0 < late.margins["failed_runs_pct"][0] < 100

    result = fleetopt.plan(NAMED, **QUAY)
    period = result.problem.period
    bars = plan_data.activity(result, range(1), (period.start_s, period.end_s))
    assert bars.groupby("kind")["energy_kwh"].sum()["On the route"] == 40
    costs = plan_data.monthly_costs({"lp": result}).set_index("part")["cost"]
    assert costs.to_dict() == pytest.approx({"Energy": 16, "Peak": 0, "On the route": 20})


@pytest.mark.parametrize(("away_kwh", "fault"), [(101, "draws more on"), (41, "SoC on the route")])
def test_the_checker_enforces_it(away_kwh, fault):
    result = fleetopt.plan(NAMED, **QUAY)
    claimed = result.replay.away_kwh * away_kwh / 40
    assert any(fault in text for text in replay(result.problem, result.schedule, claimed).faults)
    assert not replay(result.problem, result.schedule).faults


@pytest.mark.parametrize(
    ("trips", "changes", "message"),
    [
        (NAMED, {"away_chargers": "Pier=50"}, 'is called "Pier".*"Quay"'),
        (NAMED, {"away_chargers": "Yard=50"}, "is the depot"),
        (NAMED, {"away_chargers": "Quay"}, "such as Harbour=300"),
        (NAMED, {"away_price": None}, "Set `away_price`"),
        (log("note", "xyz"), {}, "says where they end"),
    ],
)
def test_bad_input_names_its_cause(trips, changes, message):
    with pytest.raises(fleetopt.InputError, match=message):
        fleetopt.plan(trips, **QUAY | changes)


def test_a_scenario_carries_it(tmp_path):
    fleetopt.save_scenario(tmp_path / "saved.json", NAMED, **QUAY)
    reopened = fleetopt.plan(**fleetopt.open_scenario(tmp_path / "saved.json"))
    assert reopened.total_cost == pytest.approx(36)


def depot_with_termini(seed, **sizes):
    rng = random.Random(seed)
    depot = random_depot(seed, **sizes)
    header, *rows = depot["trips"].content.decode().split("\n")
    places = ["A", "B", "Yard", *rng.choices(["Yard", "Yard", "A", "B", "C"], k=len(rows))]
    if len(rows) < 3:
        return depot_with_termini(seed + 10_000, **sizes)
    lines = [f"{row},{place}" for row, place in zip(rows, places, strict=False)]
    return depot | {
        "trips": upload("\n".join([f"{header},place", *lines])),
        "depot": "Yard",
        "away_chargers": [f"A={rng.choice([1, 7, 50])}", f"B={rng.choice([2, 150])}"],
        "away_price": rng.choice([0, 0.05, 0.1, 0.3, 5]),
    }


@pytest.mark.parametrize("seed", range(120))
def test_every_method_replays_to_its_bill_and_the_lp_is_the_optimum(seed):
    depot = depot_with_termini(seed) | {"solar": None}
    results = fleetopt.compare(**depot)
    for result in results.values():
        found = (result.total_cost, result.shortfall_kwh)
        assert replayed(depot, result) == pytest.approx(found, rel=1e-6, abs=1e-4)
    lp, seqdp = results["lp"], results["seqdp"]
    highs = fleetopt.plan(**depot, solver="highs")
    for result in (lp, highs):
        found = (result.total_cost, result.shortfall_kwh)
        assert found == pytest.approx(Oracle(**depot).optimum(), rel=1e-6, abs=1e-4)
        assert result.proven_optimal
    if depot["grid_kw"] is None:
        assert seqdp.shortfall_kwh == pytest.approx(lp.shortfall_kwh, abs=1e-4)


@pytest.mark.parametrize("seed", range(200, 240))
def test_it_is_exact_with_a_minimum_power(seed):
    depot = depot_with_termini(seed, most_vehicles=3, most_days=2)
    depot |= {"solar": None, "min_charger_kw": 3, "meter_minutes": 60}
    result = fleetopt.plan(**depot)
    found = (result.total_cost, result.shortfall_kwh)
    assert replayed(depot, result) == pytest.approx(found, rel=1e-6, abs=1e-4)
    assert found == pytest.approx(Oracle(**depot).optimum(), rel=1e-5, abs=1e-3)


@pytest.mark.parametrize("seed", range(300, 360))
@pytest.mark.parametrize("method", ["lp", "seqdp"])
def test_margins_add_no_shortfall(seed, method):
    depot = depot_with_termini(seed) | {"method": method}
    result = fleetopt.plan(**depot, margin_kwh=2, margin_minutes=20)
    assert result.shortfall_kwh <= fleetopt.plan(**depot).shortfall_kwh + 1e-4
    assert replayed(depot, result)[0] == pytest.approx(result.total_cost, rel=1e-6, abs=1e-4)
    if depot["grid_kw"] is None:
        assert result.missing_margin_kwh == 0


@needs_shared
@pytest.mark.parametrize("solver", ["flow", "highs"])
def test_the_city_buses_meet_the_reference_and_replay(solver):
    case = json.loads((SHARED / "cases/depots.json").read_text())["places_terminus_charger"]
    prices = SHARED / "cases" / case["options"].pop("prices")
    arguments = {"trips": SHARED / "cases" / case["trips"], "prices": prices}
    arguments |= settings_of(case["options"]) | {"away_chargers": ["Harbour=300"]}
    result = fleetopt.plan(**arguments, solver=solver)
    found = (result.total_cost, result.shortfall_kwh)
    assert found == pytest.approx(tuple(case["expect"].values()), rel=1e-6, abs=1e-3)
    assert replayed(arguments, result) == pytest.approx(found, abs=1e-3)
