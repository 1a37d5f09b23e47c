"""The connection to order passes the stress test, in every month and with other runs."""

import json

import numpy as np
import pytest

import fleetopt
from fleetopt.analysis.disturbance import Simulation
from fleetopt.outputs.what_if import beyond_any_connection, recommendation
from tests.support import ZONE, case, hourly, needs_shared, trips, upload

DEPOT = {"timezone": ZONE, "battery_kwh": 100, "charger_kw": 10, "flat_price": 1, "peak_price": 5}


def daily(month, energy_kwh, days=8):
    """Out from 06:00 to 18:00, which leaves twelve hours to charge."""
    dates = [f"2024-{month:02d}-{day:02d}" for day in range(10, 10 + days)]
    return [("A", f"{date} 06:00", f"{date} 18:00", energy_kwh) for date in dates]


def as_recommended(found):
    names = ("grid_kw", "margin_kwh", "margin_minutes", "late_minutes", "extra_use_pct")
    return {name: getattr(found, name) for name in names}


def failed_runs_pct(depot, **more):
    return fleetopt.stress(**depot | more).margins["failed_runs_pct"][0]


@needs_shared
@pytest.mark.thorough
def test_ten_shuttles_pass_with_other_seeds_where_the_bare_minimum_always_fails():
    depot = case("ten_grid_too_small")
    sizing = fleetopt.size(**depot)
    found = sizing.recommended
    assert sizing.min_grid_kw == 3.7 < found.grid_kw < 10
    assert found.failed_runs_pct <= 5
    assert failed_runs_pct(depot, grid_kw=3.7, runs=20) == 100
    for seed in (11, 12):
        assert failed_runs_pct(depot, **as_recommended(found), seed=seed) <= 10


@pytest.mark.thorough
def test_the_size_is_the_stress_tests_own_and_a_smaller_one_fails():
    depot = DEPOT | {"trips": trips(*daily(6, 40))}
    found = fleetopt.size(**depot).recommended
    assert found.unsaveable_runs_pct == 0
    assert failed_runs_pct(depot, **as_recommended(found)) == found.failed_runs_pct <= 5
    assert failed_runs_pct(depot, **as_recommended(found) | {"grid_kw": 0.9 * found.grid_kw}) > 5
    assert fleetopt.plan(**depot | as_recommended(found)).total_cost == found.total_cost


def test_with_nothing_going_wrong_it_puts_back_each_night_what_the_day_used():
    sizing = fleetopt.size(trips(*daily(6, 42)), **DEPOT, late_minutes=0, extra_use_pct=0)
    found = sizing.recommended
    assert (found.grid_kw, found.margin_kwh, found.margin_minutes) == (42 / 12, 0, 0)
    assert sizing.min_grid_kw < found.grid_kw
    assert (found.late_from, found.extra_use_from) == ("set", "set")


@pytest.mark.parametrize("days", [1, 7])
def test_large_batteries_are_not_run_down_to_pass_a_few_days(days):
    depot = DEPOT | {"battery_kwh": 1000}
    found = fleetopt.size(trips(*daily(6, 60, days)), **depot).recommended
    assert 5.5 <= found.grid_kw <= 5.7  # 66 kWh in a little under twelve hours.
    weeks = trips(*daily(6, 60, days=20))
    assert fleetopt.plan(weeks, **depot, grid_kw=found.grid_kw).shortfall_kwh == 0


def test_a_sunday_of_recurring_work_is_sized_for_its_weekdays():
    week = trips(*daily(6, 60, days=6), ("A", "2024-06-16 06:00", "2024-06-16 07:00", 5))
    sunday = {"repeat": True, "from_day": "2024-09-01", "to_day": "2024-09-01"}
    sizing = fleetopt.size(week, **DEPOT, **sunday)
    assert sizing.min_grid_kw < 1 < 4 < sizing.recommended.grid_kw


def test_the_smallest_charger_can_also_precondition():
    sizing = fleetopt.size(trips(*daily(6, 10, days=2)), **DEPOT, precondition_kw=6, runs=5)
    assert sizing.smallest_charger_kw == 6


@pytest.mark.parametrize("has_prices", [False, True])
@pytest.mark.thorough
def test_a_harder_month_sets_the_size_even_if_it_has_no_prices(has_prices):
    log = trips(*daily(1, 45), ("A", "08:00", "10:00", 5))
    depot = DEPOT | {"from_day": "2024-06-03", "to_day": "2024-06-03"}
    if has_prices:
        depot |= {"flat_price": None, "prices": hourly()}
    sizing = fleetopt.size(log, **depot)
    assert str(sizing.recommended.from_day) == "2024-01-10"
    assert sizing.recommended.grid_kw > 2 > sizing.min_grid_kw


def test_trips_that_no_connection_could_save_are_told_apart(tmp_path):
    sizing = fleetopt.size(trips(*daily(6, 72)), **DEPOT)
    assert sizing.recommended.failed_runs_pct <= 5 < sizing.recommended.unsaveable_runs_pct
    assert "with any connection" in beyond_any_connection(sizing)[0]
    fleetopt.save(sizing, tmp_path)
    report = (tmp_path / "size.html").read_text()
    assert f"Order at least {sizing.recommended.grid_kw} kW" in report
    assert "with any connection" in report
    saved = json.loads((tmp_path / "size.json").read_text())["recommended"]
    assert saved["grid_kw"] == sizing.recommended.grid_kw


def test_a_fleet_that_cannot_make_its_trips_is_told_so_beside_the_size():
    sizing = fleetopt.size(trips(*daily(6, 90, days=2)), **DEPOT, runs=20)
    assert "are 20.0 kWh short with any connection" in beyond_any_connection(sizing)[0]


def test_a_recommendation_stands_once_its_margins_are_set():
    depot = DEPOT | {"trips": trips(*daily(6, 40))}
    found = fleetopt.size(**depot).recommended
    again = fleetopt.size(**depot | as_recommended(found)).recommended
    assert found.margin_kwh > 0
    assert as_recommended(again) == pytest.approx(as_recommended(found), rel=0.03)


def test_charging_records_get_no_recommendation():
    sizing = fleetopt.size(trips(("A", "08:00", "10:00", 5)), **DEPOT, log_kind="charging")
    assert sizing.recommended is None
    assert "cannot be stress tested" in recommendation(sizing)[0]


def routine(rng, late_minutes, extra_pct, leaves_within_minutes=1):
    """Twenty vehicles that drive the same 100 km on each day of a month."""
    rows = ["vehicle,start,end,energy_kwh,distance_km"]
    for vehicle in range(20):
        for day in range(1, 29):
            leaves = np.datetime64(f"2024-06-{day:02d}T06:00") + rng.integers(leaves_within_minutes)
            back = leaves + 300 + round(rng.normal(0, late_minutes))
            rows.append(f"{vehicle},{leaves},{back},{20 * rng.normal(1, extra_pct / 100):.3f},100")
    return upload("\n".join(rows))


@pytest.mark.thorough
def test_the_variation_is_the_logs_where_it_can_tell_and_else_an_assumption():
    rng = np.random.default_rng(0)
    depot = DEPOT | {"runs": 5}
    sizing = fleetopt.size(routine(rng, 10, 5), **depot)
    found = sizing.recommended
    # The 95th percentile of a normal distribution is 1.645 standard deviations.
    assert found.late_minutes == pytest.approx(16.45 / 3, rel=0.15)
    assert found.extra_use_pct == pytest.approx(5 * 1.645 / 2.37, rel=0.15)
    assert "Both are measured in the log" in recommendation(sizing)[2]

    exact = fleetopt.size(routine(rng, 0, 0), **depot).recommended
    irregular = fleetopt.size(routine(rng, 10, 0, leaves_within_minutes=120), **depot).recommended
    for found in (exact, irregular):
        assert (found.late_from, found.late_minutes) == ("assumed", 15)
        assert (found.extra_use_from, found.extra_use_pct) == ("assumed", 10)


@pytest.mark.parametrize(
    "more", [{}, {"taper_from_pct": 70}, {"cabinet_kw": 12, "plugs_per_cabinet": 3}]
)
def test_the_quick_play_fails_the_same_trips_as_the_billed_one(more):
    plan = fleetopt.plan(**fleetopt.example() | {"grid_kw": 4}, month="2025-05", **more)
    simulation = Simulation(plan.problem, plan.schedule, plan.settings.min_stop_minutes)
    for run in range(5):
        drawn = simulation.draw(plan.settings, run)
        failed = (simulation.play(*drawn).shortfall_kwh > 0) & ~plan.problem.stops.is_last
        assert simulation.failed_trips(*drawn) == set(np.flatnonzero(failed)) != set()


@pytest.mark.thorough
def test_the_size_does_not_hang_on_the_luck_of_too_small_a_margin():
    depot = fleetopt.example("fifty")
    sizes_kw = [fleetopt.size(**depot, seed=seed).recommended.grid_kw for seed in (1, 4)]
    assert max(sizes_kw) < 1.2 * min(sizes_kw) < 48
