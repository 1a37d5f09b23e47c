"""A site battery, solar power and what to build, in made-up depots. A percent is a kWh."""

import json
from dataclasses import replace

import numpy as np
import pytest

import fleetopt
from fleetopt.model.check import replay
from fleetopt.model.steps import Steps
from fleetopt.outputs.invest import verdict
from fleetopt.outputs.sentences import saving
from tests.chargers.test_on_paper import DEPOT, EMPTY_AT_END, PAIR, causes
from tests.support import hourly, noticed, plan, series, trips

LOSSLESS = {"storage_efficiency_pct": 100}
NO_NEED = trips(("A", "08:00", "09:00", 0))
FREE_GRID = {"grid_cost": 0, "storage_cost_kwh": 1e4, "storage_cost_kw": 1e4}


def load(usual=0, **at_hour):
    return series([at_hour.get(f"h{hour}", usual) for hour in range(48)], "power_kw")


def test_it_buys_cheap_and_gives_only_what_the_site_draws():
    battery = {"storage_kwh": 100, "storage_kw": 50, "storage_efficiency_pct": 81}
    site = {"prices": hourly(h2=0.1, h12=5), "base_load": load(h12=8.1)}
    result = plan(NO_NEED, **site, **battery)
    assert (result.total_cost, result.storage_given_kwh) == pytest.approx((1, 8.1))
    assert result.storage_saving == pytest.approx(39.5)
    worn = plan(NO_NEED, **site, **battery, storage_wear=5)
    assert (worn.storage_given_kwh, worn.wear_cost) == (0, 0)


def test_it_burns_nothing_at_a_negative_price():
    site = {"prices": hourly(0, h5=-1), "base_load": load(10)}
    result = plan(NO_NEED, **site, storage_kwh=9, storage_kw=50, storage_efficiency_pct=81)
    # It is empty by five, and then takes the 10 kWh that fill it.
    assert result.total_cost == pytest.approx(-20)
    assert result.proven_optimal


def test_it_does_not_serve_the_fleet_while_solar_power_is_sold():
    log = trips(("A", "00:00", "12:00", 10), ("A", "13:00", "23:59", 80))
    site = {"prices": hourly(0.1, h12=1), "solar": load(h12=10), "soc_end_pct": 0}
    result = plan(log, **site, storage_kwh=100, storage_kw=50)
    assert (result.total_cost, result.storage_given_kwh) == pytest.approx((0, 0), abs=1e-6)


def test_it_holds_a_base_load_under_the_cap():
    result = plan(NO_NEED, base_load=load(h12=30), grid_kw=20, storage_kwh=40, storage_kw=15)
    assert result.max_power_kw <= 20 + 1e-6
    assert not noticed(result, "alone passes")
    weak = plan(NO_NEED, base_load=load(h12=30), grid_kw=20, storage_kwh=40, storage_kw=4)
    assert weak.max_power_kw == pytest.approx(26)
    assert noticed(weak, "even with the site battery")


def test_a_shortfall_under_the_cap_offers_a_battery_that_is_just_enough():
    depot = {"grid_kw": 10} | LOSSLESS | EMPTY_AT_END
    short = plan(PAIR, **depot)
    assert causes(short) == {"grid_cap": pytest.approx(20)}
    assert short.needed_storage_kwh == pytest.approx(20, abs=0.11)
    assert short.needed_storage_kw == pytest.approx(5, abs=0.11)
    assert "Or keep the connection" in short.shortfalls[0].cure
    sizes = {"storage_kwh": short.needed_storage_kwh, "storage_kw": short.needed_storage_kw}
    cured = plan(PAIR, **depot, **sizes)
    assert cured.status == "ok"
    assert noticed(cured, "Without the site battery, 20")
    assert "No site battery would" in plan(PAIR, **depot | {"grid_kw": 1}).shortfalls[0].cure


def test_the_other_methods_plan_without_it_and_the_saving_says_whose_it_is():
    depot = DEPOT | {"flat_price": None, "prices": hourly(h2=0.1), "storage_kwh": 20}
    results = fleetopt.compare(PAIR, **depot, storage_kw=10, **EMPTY_AT_END, **LOSSLESS)
    assert noticed(results["seqdp"], "without the site battery")
    assert noticed(results["uncontrolled"], "without the site battery")
    assert "9.00 is due to the site battery" in saving(results["lp"], results["uncontrolled"])


@pytest.mark.parametrize(
    ("powers_kw", "fault"),
    [
        ([11, 0, 0], "passes its power"),
        ([6, 0, 0], "past full"),
        ([0, -6, 7], "more than it holds"),
        ([0, -1, 0], "less than half full"),
        ([-1, 2, 0], "feeds the grid"),
    ],
)
def test_the_checker_finds_each_fault_of_the_battery(powers_kw, fault):
    result = plan(NO_NEED, base_load=load(h1=20), storage_kwh=10, storage_kw=10, **LOSSLESS)
    period = result.problem.period
    edges_s = [*(period.start_s + 3600 * hour for hour in range(4)), period.end_s]
    power_kw = Steps(np.array(edges_s), np.array([*powers_kw, 0.0]))
    faults = replay(result.problem, replace(result.schedule, storage_kw=power_kw)).faults
    assert [each for each in faults if fault in each]


@pytest.mark.parametrize(
    ("settings", "cost"),
    [
        ({}, 10 * 0.5 - 10),
        ({"feed_in_kw": 4}, 4 * 0.5 - 4),
        ({"curtail": True}, -10),
        ({"feed_in_price": 3}, -60),
        ({"feed_in_price": -1, "curtail": True}, 0),
    ],
)
def test_what_solar_power_earns(settings, cost):
    site = {"prices": hourly(h11=-0.5), "solar": load(h11=10, h12=10)}
    assert plan(NO_NEED, **site, **settings).total_cost == pytest.approx(cost)


def test_the_fleet_leaves_solar_power_that_earns_more_than_the_grids_costs():
    log = trips(("A", "00:00", "10:00", 10))
    site = {"prices": hourly(h12=0.1, h20=0.2), "solar": load(h12=10)}
    result = plan(log, **site, feed_in_price=0.5)
    assert result.total_cost == pytest.approx(10 * 0.2 - 10 * 0.5)
    assert result.proven_optimal


@pytest.mark.thorough
def test_the_stress_test_and_sizing_know_of_it():
    depot = DEPOT | EMPTY_AT_END | LOSSLESS | {"storage_kwh": 20, "storage_kw": 5, "grid_kw": 10}
    calm = fleetopt.stress(PAIR, **depot, runs=2, late_minutes=0, extra_use_pct=0).margins.iloc[0]
    assert (calm["failed_runs_pct"], calm["cost_p50"]) == pytest.approx((0, 60))
    assert fleetopt.size(PAIR, **depot).min_grid_kw == 10


@pytest.mark.thorough
def test_invest_trades_the_connection_against_a_battery(tmp_path):
    prices = {"grid_cost": 1000, "storage_cost_kwh": 10, "storage_cost_kw": 10, "interest_pct": 0}
    found = fleetopt.invest(PAIR, **DEPOT | EMPTY_AT_END | LOSSLESS | prices, life_years=10)
    # The 60 kWh can be drawn over all 36 hours. The 4 hours at the depot give 60 / 9 of them.
    assert found.grid_kw == pytest.approx(60 / 36, abs=0.002)
    assert found.storage_kw == pytest.approx(15 - 60 / 36, abs=0.01)
    assert found.yearly_cost == pytest.approx(found.purchase / 10 + 60 * 365)
    assert found.choices["grid_kw"].round(2).tolist()[:2] == [20, 15]
    assert found.curve["storage_kwh"].is_monotonic_decreasing
    assert found.curve.iloc[-1].tolist() == [15, 0, 0]
    fleetopt.save(found, tmp_path)
    assert json.loads((tmp_path / "invest.json").read_text())["yearly_cost"] == found.yearly_cost
    assert "scaled to a year" in (tmp_path / "invest.html").read_text()


@pytest.mark.thorough
def test_invest_says_when_no_battery_pays_and_keeps_to_an_offer():
    depot = DEPOT | EMPTY_AT_END | LOSSLESS | FREE_GRID | {"grid_cost": 1}
    assert "No site battery pays" in " ".join(verdict(fleetopt.invest(PAIR, **depot)))
    offered = fleetopt.invest(PAIR, **depot, grid_kw=10)
    sizes = (offered.grid_kw, offered.storage_kwh, offered.storage_kw)
    assert sizes == pytest.approx((10, 20, 5), abs=0.01)
    assert "does not pay, but 10 kW are not enough" in " ".join(verdict(offered))
    with pytest.raises(fleetopt.InputError, match="No site battery makes 1 kW enough"):
        fleetopt.invest(PAIR, **depot, grid_kw=1)


@pytest.mark.thorough
def test_a_battery_is_compared_with_smart_charging_within_an_offer_that_is_enough():
    prices = {"grid_cost": 1, "storage_cost_kwh": 10, "storage_cost_kw": 10}
    depot = DEPOT | EMPTY_AT_END | LOSSLESS | prices | {"prices": hourly(h11=5), "flat_price": None}
    assert fleetopt.invest(PAIR, **depot).choices["grid_kw"][1] == pytest.approx(20, abs=0.01)
    offered = fleetopt.invest(PAIR, **depot, grid_kw=16)
    smart, with_battery = offered.choices.iloc[1:].itertuples()
    # Three hours give 48 kWh at 1, and the dear one the other 12 kWh at 5.
    assert (smart.grid_kw, smart.yearly_bill) == pytest.approx((16, (48 + 12 * 5) * 365))
    saved = smart.yearly_cost - with_battery.yearly_cost
    assert f"The battery saves {saved:,.0f} EUR a year" in " ".join(verdict(offered))


@pytest.mark.thorough
def test_over_a_long_period_a_battery_is_found_for_a_small_offer():
    depot = fleetopt.example() | {"from_day": "2025-03-01", "to_day": "2025-05-10", "grid_kw": 1.6}
    prices = {"grid_cost": 158, "storage_cost_kwh": 253, "storage_cost_kw": 968}
    found = fleetopt.invest(**depot, **prices)
    assert found.grid_kw <= 1.6
    assert found.storage_kwh > 0
    sizes = {"storage_kwh": found.storage_kwh, "storage_kw": found.storage_kw}
    assert fleetopt.plan(**depot).shortfall_kwh > 0
    assert fleetopt.plan(**depot, **sizes).shortfall_kwh == 0


@pytest.mark.thorough
def test_invest_chooses_the_chargers_too():
    depot = DEPOT | EMPTY_AT_END | FREE_GRID | {"charger_kw": 20, "charger_cost": 5000}
    assert fleetopt.invest(PAIR, **depot).chargers == 2
    assert fleetopt.invest(PAIR, **depot, swap_hours="06:00-18:00").chargers == 1


def test_no_purchase_price_has_a_default():
    with pytest.raises(fleetopt.Question, match="3 answers are needed"):
        fleetopt.invest(PAIR, **DEPOT)
    with pytest.raises(fleetopt.InputError, match="Set `storage_kw`"):
        plan(PAIR, storage_kwh=10)


def test_invest_buys_the_battery_that_a_lower_cap_calls_for():
    depot = DEPOT | EMPTY_AT_END | LOSSLESS | {"grid_limits": ["10:00-14:00=10"]}
    found = fleetopt.invest(PAIR, **depot | FREE_GRID | {"grid_cost": 1})
    assert (found.storage_kwh, found.storage_kw) == pytest.approx((20, 5), abs=0.01)
    assert found.choices["shortfall_kwh"].tolist()[1:] == pytest.approx([20, 0], abs=1e-3)
    assert "leaves the vehicles 20.0 kWh short without it" in " ".join(verdict(found))
    for sizes in found.curve.to_dict("records"):
        assert plan(PAIR, **depot | sizes).shortfall_kwh == 0


def test_invest_holds_the_base_load_under_a_lower_cap():
    depot = DEPOT | LOSSLESS | FREE_GRID | {"grid_cost": 1, "grid_limits": ["12:00-13:00=4"]}
    found = fleetopt.invest(NO_NEED, **depot, base_load=load(h12=10))
    assert found.storage_kw == pytest.approx(6, abs=0.01)
    assert not noticed(found, "alone passes")
    assert "passes the lower cap without it" in " ".join(verdict(found))


def test_invest_fills_a_battery_far_faster_than_the_site_draws():
    site = {"prices": hourly(5, h0=0, h24=0), "base_load": load(10), "flat_price": None}
    prices = {"grid_cost": 1, "storage_cost_kwh": 1, "storage_cost_kw": 1}
    found = fleetopt.invest(NO_NEED, **DEPOT | LOSSLESS | site | prices)
    assert found.choices["yearly_bill"].iloc[-1] == pytest.approx(0, abs=5)
    assert found.storage_kw > 100


@pytest.mark.thorough
def test_a_battery_that_was_only_not_found_is_not_said_to_be_impossible():
    depot = DEPOT | EMPTY_AT_END | {"charger_kw": 40, "min_charger_kw": 20, "grid_kw": 16}
    assert "no site battery was found" in plan(PAIR, **depot).shortfalls[0].cure
    with pytest.raises(fleetopt.InputError, match="no battery was found that makes 16 kW"):
        fleetopt.invest(PAIR, **depot | FREE_GRID | {"grid_cost": 1})


def test_settings_that_do_nothing_are_named():
    assert noticed(plan(PAIR, storage_kw=10), "There is no site battery")
    assert noticed(plan(PAIR, taper_from_pct=0.8), "Did you mean 80?")
    more = {"storage_kwh": 5, "storage_kw": 5, "chargers": 2, "charger_cost": 1}
    found = fleetopt.invest(PAIR, **DEPOT | EMPTY_AT_END | FREE_GRID | more)
    assert noticed(found, "all of the battery is priced as new")
    assert noticed(found, "The number of chargers is as set")
