"""The grid connection caps the power that is fed in, too."""

import pytest

import fleetopt
from tests.support import ZONE, hourly, noticed, plan, rows, series, trips

approx = pytest.approx
SOLAR = series([80 if 10 <= hour < 14 else 0 for hour in range(48)], "power_kw")
AWAY_BY_DAY = trips(("A", "06:00", "18:00", 30))
BACK_EARLY = trips(("A", "06:00", "08:00", 30))


@pytest.mark.parametrize("method", ["lp", "seqdp", "uncontrolled"])
def test_solar_power_beyond_the_connection_is_lost(method, tmp_path):
    result = plan(AWAY_BY_DAY, solar=SOLAR, grid_kw=10, method=method)
    assert (result.total_cost, result.cost_without_fleet) == approx((30 - 40, -40))
    assert noticed(result, "280.0 kWh of solar power are lost")
    fleetopt.save(result, tmp_path)
    assert ",0,-80,-10,-10," in (tmp_path / "site_power.csv").read_text()


def test_the_fleet_takes_what_would_be_lost_before_the_cheapest_hour():
    result = plan(BACK_EARLY, solar=SOLAR, grid_kw=10, prices=hourly(h20=0.1))
    assert (result.total_cost, result.proven_optimal) == (approx(-40), True)
    assert all("10:00:00" <= start < end <= "14:00:00" for _, start, end, _ in rows(result))
    assert result.grid_worth_per_kw == approx(4)


def test_the_meter_counts_only_what_was_fed_in():
    # In the one hour with sun, a quarter feeds in 10 kW and three draw 10 kW.
    solar = series([80 if quarter == 48 else 0 for quarter in range(192)], "power_kw", minutes=15)
    base_load = series([10 if hour == 12 else 0 for hour in range(48)], "power_kw")
    result = plan(
        trips(("A", "06:00", "18:00", 0)),
        solar=solar,
        base_load=base_load,
        grid_kw=10,
        peak_price=1,
    )
    assert result.peak_kw == approx(5)


def test_at_a_negative_price_the_fleet_draws_in_bursts_that_reach_past_the_lost_power():
    # 14 kW of solar on 10 kW: only what passes 4 kW lessens the feed-in, which costs 1 per kWh.
    solar = series([14 if hour == 12 else 0 for hour in range(48)], "power_kw")
    result = plan(trips(("A", "06:00", "08:00", 5)), solar=solar, grid_kw=10, prices=hourly(h12=-1))
    assert (result.total_cost, result.proven_optimal) == (approx(10 - (10 - 4) / 2), True)


def test_more_buys_nothing_only_once_all_solar_power_can_leave():
    found = fleetopt.size(AWAY_BY_DAY, solar=SOLAR, timezone=ZONE, battery_kwh=100, flat_price=1)
    assert (found.min_grid_kw, found.enough_grid_kw) == (1.7, 80)


def test_the_cheapest_connection_is_found_where_a_larger_one_feeds_in_at_a_loss():
    # Up to the charger's 10 kW, each kW saves 1.80 in two cheap hours and costs 1 at noon.
    solar = series([30 if hour == 12 else 0 for hour in range(48)], "power_kw")
    depot = {"timezone": ZONE, "battery_kwh": 100, "charger_kw": 10, "solar": solar}
    prices = hourly(h12=-1, h26=0.1, h27=0.1)
    found = fleetopt.size(trips(("A", "08:00", "18:00", 60)), prices=prices, **depot)
    assert found.enough_grid_kw == 10
    assert noticed(found, "Past 10.0 kW the bill rises again")
