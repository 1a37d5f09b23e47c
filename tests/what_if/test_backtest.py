"""The backtest: it keeps every rule, and uses no price before it is out."""

import json
import random

import numpy as np
import pandas as pd
import pytest

import fleetopt
from fleetopt.common import clock
from fleetopt.model.series import Series
from fleetopt.posing.forecast import with_forecast
from tests.chargers.oracle import ChargerOracle
from tests.chargers.test_random_chargers import cabinets, depot_with, limits, taper, turns, warming
from tests.oracle import Oracle
from tests.support import ZONE, case, hourly, needs_shared, rows, series, trips, upload

USUAL = {"timezone": ZONE, "battery_kwh": 100, "charger_kw": 10}


def drawn_kwh(result, first_s, end_s):
    """What each vehicle draws in each quarter of an hour."""
    start_s = np.tile(np.arange(first_s, end_s, 900), result.vehicles)
    vehicle = np.repeat(np.arange(result.vehicles), len(start_s) // result.vehicles)
    return result.schedule.drawn_kwh(vehicle, start_s, start_s + 900)


@pytest.mark.parametrize(("known_at", "cost"), [("13:00", 1), ("23:30", 5)])
def test_a_price_that_comes_out_too_late_is_missed(known_at, cost):
    """It needs 10 kWh by noon on the 5th. 14:00 on the 4th costs 0.5, and 02:00 on the 5th 0.1."""
    log = trips(
        ("A", "00:00", "2024-06-04 00:00", 0), ("A", "2024-06-05 12:00", "2024-06-05 13:00", 10)
    )
    depot = USUAL | {"soc_start_pct": 20, "soc_end_pct": 20, "tail_hours": 0}
    prices = hourly(hours=72, h38=0.5, h50=0.1)
    result = fleetopt.backtest(log, prices=prices, prices_known_at=known_at, **depot)
    assert result.hindsight_cost == pytest.approx(1)
    assert result.total_cost == pytest.approx(cost)


def test_a_peak_that_is_set_is_used_again_for_free():
    """The first trip forces 10 kW. A plan that forgot it would spread the next day's charging."""
    log = trips(("A", "01:00", "14:00", 10), ("A", "2024-06-04 20:00", "2024-06-04 21:00", 10))
    depot = USUAL | {"soc_start_pct": 20, "soc_end_pct": 20, "tail_hours": 0, "peak_price": 100}
    result = fleetopt.backtest(log, prices=hourly(h40=0.1), **depot)
    assert rows(result) == [("A", "00:00:00", "01:00:00", 10), ("A", "16:00:00", "17:00:00", 10)]


@pytest.mark.parametrize("seed", range(10))
def test_nothing_charged_changes_before_other_prices_are_out(seed):
    rng = random.Random(seed)
    prices = [round(rng.uniform(0, 0.4), 4) for _ in range(24 * 12)]
    day = rng.randint(2, 7)
    other = prices[: 24 * day] + [round(rng.uniform(-0.2, 0.1), 4) for _ in prices[24 * day :]]
    depot = fleetopt.example("fifty") | {"from_day": "2025-06-02", "to_day": "2025-06-11"}
    depot |= {"fleet_size": 5, "peak_price": 0.5}
    one, two = (
        fleetopt.backtest(**depot | {"prices": series(values, first="2025-06-02")})
        for values in (prices, other)
    )
    period = one.problem.period
    out_s = period.day_edges_s[day - 1] + 13 * clock.HOUR_S

    before = (period.start_s, out_s)
    after = (out_s, out_s + 2 * clock.DAY_S)
    assert drawn_kwh(one, *before).any()
    assert drawn_kwh(one, *before) == pytest.approx(drawn_kwh(two, *before), abs=1e-6)
    assert drawn_kwh(one, *after) != pytest.approx(drawn_kwh(two, *after), abs=0.1)


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.thorough
def test_nothing_charged_changes_before_other_trips_are_known(seed):
    rng = random.Random(seed)
    known_days = seed % 3
    day = rng.randint(4, 8)
    log = pd.read_csv(fleetopt.example("fifty")["trips"], usecols=range(4))
    log = log[log["vehicle"].isin(log["vehicle"].unique()[:5])]
    is_later = log["start"] >= f"2025-06-{2 + day:02d}"
    other = log.assign(energy_kwh=log["energy_kwh"].where(~is_later, 20))
    other = other[~is_later | (other.index % 3 > 0)]
    depot = fleetopt.example("fifty") | {"from_day": "2025-06-02", "to_day": "2025-06-13"}
    one, two = (
        fleetopt.backtest(**depot | {"trips": each}, trips_known_days=known_days)
        for each in (log, other)
    )
    period = one.problem.period
    known_s = period.day_edges_s[day - known_days] + (13 * clock.HOUR_S if known_days else 0)
    before = (period.start_s, known_s)
    after = (known_s, period.close_s)
    assert drawn_kwh(one, *before).any()
    assert drawn_kwh(one, *before) == pytest.approx(drawn_kwh(two, *before), abs=1e-6)
    assert drawn_kwh(one, *after) != pytest.approx(drawn_kwh(two, *after), abs=0.1)


def test_a_trip_that_nobody_saw_coming_falls_short():
    """It takes 50 kWh at 02:00. Known at midnight, it gets the two hours' 20 kWh."""
    log = trips(("A", "08:00", "09:00", 0), ("A", "2024-06-04 02:00", "2024-06-04 03:00", 50))
    depot = USUAL | {"soc_start_pct": 20, "soc_end_pct": 20, "flat_price": 1}
    short_kwh = [fleetopt.backtest(log, **depot, trips_known_days=n).shortfall_kwh for n in (0, 1)]
    assert short_kwh == pytest.approx([30, 0])
    [shortfall] = fleetopt.backtest(log, **depot, grid_kw=50, trips_known_days=0).shortfalls
    assert (shortfall.cause, "`trips_known_days`" in shortfall.cure) == ("method", True)


def test_weeks_that_repeat_are_guessed_rightly_once_one_is_known():
    depot = fleetopt.example("buses") | {"from_day": "2025-01-13", "to_day": "2025-01-30"}
    depot |= {"prices": None, "flat_price": 0.4, "night_price": 0.1}
    result = fleetopt.backtest(**depot, trips_known_days=7)
    assert result.shortfall_kwh == 0
    assert result.total_cost == pytest.approx(result.hindsight_cost, rel=0.005)


@pytest.mark.parametrize("seed", range(40))
def test_with_trips_guessed_it_passes_the_replay(seed, tmp_path):
    features = [(), (taper,), (cabinets, warming), (turns,), (limits,), (warming,)][seed % 6]
    depot = depot_with(22_000 + seed, *features, most_days=4)
    result = fleetopt.backtest(**depot, trips_known_days=seed // 6 % 2)
    fleetopt.save(result, tmp_path)
    replayed = ChargerOracle(**depot).replay_files(tmp_path, False)
    assert replayed == pytest.approx((result.total_cost, result.shortfall_kwh), abs=1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_it_passes_the_replay_and_never_beats_hindsight(seed, tmp_path):
    features = [(), (), (taper,), (cabinets, warming), (turns,), (limits,), ()][seed % 7]
    depot = depot_with(21_000 + seed, *features)
    result = fleetopt.backtest(**depot)
    best = fleetopt.plan(**depot)
    fleetopt.save(result, tmp_path)
    cost, shortfall_kwh = ChargerOracle(**depot).replay_files(tmp_path, False)
    assert cost == pytest.approx(result.total_cost, abs=1e-5)
    assert shortfall_kwh == pytest.approx(result.shortfall_kwh, abs=1e-3)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["hindsight_cost"] == pytest.approx(best.total_cost, abs=1e-6)
    if best.proven_optimal and not {taper, turns} & {*features}:
        assert result.shortfall_kwh == pytest.approx(best.shortfall_kwh, abs=1e-3)
        assert result.total_cost >= best.total_cost - 1e-3


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"margin_kwh": 20, "margin_minutes": 15},
        {"tariff": "ellevio-2025", "peak_price": 0, "exchange_rate": 11},
        {"meter_minutes": 0},
    ],
)
def test_with_prices_known_from_the_start_it_costs_what_hindsight_does(more):
    depot = fleetopt.example("buses") | {"to_day": "2025-01-06", "prices": None}
    result = fleetopt.backtest(**depot | {"flat_price": 0.4, "night_price": 0.1} | more)
    assert result.away_kwh
    assert (result.shortfall_kwh, result.missing_margin_kwh) == (0, 0)
    assert result.total_cost == pytest.approx(result.hindsight_cost, rel=1e-5)


def test_charging_records_of_which_one_vehicles_end_early():
    records = upload(
        "vehicle,plug_in,plug_out,energy_kwh\n"
        "A,2024-06-03 08:00,2024-06-03 10:00,10\nB,2024-06-03 08:00,2024-06-04 18:00,20"
    )
    result = fleetopt.backtest(records, prices=hourly(hours=72, h30=0.5), **USUAL)
    assert (result.energy_kwh, result.shortfall_kwh) == (pytest.approx(30), 0)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"storage_kwh": 5, "storage_kw": 5}, "`storage_kwh`"),
        ({"chargers": 1}, "`chargers`"),
        ({"method": "seqdp"}, "`method`"),
        ({"prices_known_at": "25:00"}, "not a time of day"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(more, cause):
    with pytest.raises(fleetopt.InputError, match=cause):
        fleetopt.backtest(trips(("A", "08:00", "09:00", 5)), flat_price=1, **USUAL | more)


def test_the_forecast_keeps_the_time_of_day_over_a_change_of_the_clock():
    edges_s = 1_741_561_200 + clock.HOUR_S * np.arange(24 * 14 + 1)  # From 10 March 2025.
    hour = clock.to_wall(edges_s[:-1], ZONE) // clock.HOUR_S % 24
    known = Series(edges_s[:-1], edges_s[1:], hour + 0.0)
    seen = with_forecast(known, edges_s[-1], edges_s[-1] + 10 * clock.DAY_S, ZONE)
    assert seen.hours.sum() == 24 * 24
    assert seen.values == pytest.approx(clock.to_wall(seen.start_s, ZONE) // clock.HOUR_S % 24)


@needs_shared
@pytest.mark.parametrize("name", ["three_june", "fifty_june", "school_buses_may"])
def test_the_reference_cases_are_within_a_tenth_of_hindsight(name, tmp_path):
    result = fleetopt.backtest(**case(name))
    fleetopt.save(result, tmp_path)
    cost, shortfall_kwh = Oracle(**case(name)).replay(tmp_path / "schedule.csv")
    assert (cost, shortfall_kwh) == pytest.approx((result.total_cost, 0), abs=1e-3)
    assert result.hindsight_cost < cost < 1.1 * result.hindsight_cost
