"""Calm schedules, and the minimum charger power."""

import os
import random
import subprocess
import sys

import pytest

import fleetopt
from tests.oracle import Oracle
from tests.random_depots import random_depot
from tests.support import case, hourly, needs_shared, noticed, plan, schedule_csv, series, trips, upload


def rows(result):
    table = fleetopt.schedule_table(result)
    return [(row.vehicle, row.start[11:19], row.end[11:19], round(row.power_kw, 3)) for row in table.itertuples()]


def weak_rows(result, min_kw):
    schedule = result.schedule
    return (schedule.power_kw < min_kw - 1e-6) & (schedule.end_s - schedule.start_s > 1)


@pytest.mark.parametrize("solver", ["flow", "highs"])
def test_hours_of_equal_price_become_one_steady_stretch(solver):
    prices = hourly(h20=0.1, h21=0.1, h22=0.1, h23=0.1)
    result = plan(trips(("A", "08:00", "10:00", 25)), prices=prices, solver=solver)
    assert (len(rows(result)), result.starts, result.total_cost) == (1, 1, pytest.approx(2.5))


def test_vehicles_that_share_a_peak_each_start_once():
    log = trips(*((name, "08:00", "20:00", 17) for name in "ABCD"))
    prices = hourly(9, **{f"h{hour}": 1 + hour % 3 / 100 for hour in range(22, 30)})
    raw, calm = (plan(log, prices=prices, peak_price=1, solver="highs", calm=on) for on in (False, True))
    assert (calm.starts, calm.starts_per_stop, calm.raw_starts) == (4, 1, raw.starts)
    assert raw.starts > 4
    assert calm.total_cost == pytest.approx(raw.total_cost, rel=1e-9)


def test_a_plan_too_large_to_calm_says_so(monkeypatch):
    log = trips(("A", "08:00", "10:00", 25))
    assert not noticed(plan(log), "too large to calm")
    monkeypatch.setattr("fleetopt.model.limits.CHARGING_CHOICES_CALMED", 0)
    assert noticed(plan(log), "too large to calm")
    assert rows(plan(log)) == rows(plan(log, calm=False))


@pytest.mark.parametrize("seed", range(4000, 4060))
def test_calming_never_adds_cost_peak_shortfall_or_starts(seed):
    depot = random_depot(seed, most_vehicles=8, most_days=4) | {"method": ["lp", "seqdp"][seed % 2]}
    raw, calm = (fleetopt.plan(**depot, calm=on) for on in (False, True))
    assert calm.total_cost <= raw.total_cost + 1e-6
    assert calm.peak_kw <= max(raw.peak_kw, depot["peak_floor_kw"]) + 1e-6
    assert calm.bill.max_power_kw <= raw.bill.max_power_kw + 1e-6
    assert calm.replay.shortfall_kwh == pytest.approx(raw.replay.shortfall_kwh, abs=2e-5)
    assert calm.starts <= raw.starts


@needs_shared
@pytest.mark.parametrize(("name", "most"), [("fifty_june", 0.6), ("school_buses_may", 0.3), ("ten_base_load", 0.4)])
def test_calming_spares_many_starts(name, most):
    result = fleetopt.plan(**case(name))
    assert result.starts < most * result.raw_starts


def test_the_same_input_gives_the_same_files_in_any_row_order_and_process(tmp_path):
    header, *lines = fleetopt.example("fifty")["trips"].read_text().splitlines()[:400]
    found = []
    for run in "12":
        random.Random(run).shuffle(lines)
        (tmp_path / "log.csv").write_text("\n".join([header, *lines]))
        options = "--battery-kwh 33 --flat-price 0.1 --peak-price 4 --min-charger-kw 4.1 --ocpp 1.6 --out"
        command = [sys.executable, "-m", "fleetopt", "plan", "log.csv", *options.split(), run]
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": run}, check=True, capture_output=True)
        found.append([(tmp_path / run / name).read_bytes() for name in ("schedule.csv", "ocpp.json", "plan.xlsx")])
    assert found[0] == found[1]


def test_a_small_amount_becomes_a_shorter_burst_at_no_cost():
    result = plan(trips(("A", "08:00", "10:00", 1)), prices=hourly(h14=0.1), min_charger_kw=4)
    assert rows(result) == [("A", "14:00:00", "14:15:00", 4)]
    assert (result.min_charger_cost, result.proven_optimal) == (pytest.approx(0), True)


def test_bursts_take_turns_under_the_grid_cap():
    log = trips(*((name, "08:00", "10:00", 1.5) for name in "ABC"))
    result = plan(log, prices=hourly(h14=0.1), min_charger_kw=4.5, grid_kw=6)
    assert sorted(row[1:] for row in rows(result)) == [
        ("14:00:00", "14:20:00", 4.5),
        ("14:20:00", "14:40:00", 4.5),
        ("14:40:00", "15:00:00", 4.5),
    ]


def test_an_instantaneous_peak_under_the_minimum_costs_something_and_says_where():
    result = plan(trips(("A", "08:00", "10:00", 13)), peak_price=4, meter_minutes=0, min_charger_kw=4)
    assert result.min_charger_cost == pytest.approx(4 * (4 - 0.5), abs=0.05)
    assert noticed(result, "for the peak in 2024-06")
    assert (result.status, result.proven_optimal) == ("ok", False)
    assert not weak_rows(result, 4).any()


def test_hours_in_which_the_base_load_leaves_too_little_are_avoided():
    base_load = series([8 if hour == 14 else 0 for hour in range(48)], "power_kw")
    depot = {"prices": hourly(h14=0.1, h16=0.5), "base_load": base_load, "grid_kw": 10}
    result = plan(trips(("A", "08:00", "10:00", 2)), **depot, min_charger_kw=4)
    assert rows(result) == [("A", "16:00:00", "16:30:00", 4)]
    assert noticed(result, "costs 0.80 EUR: +0.80 for energy, with the largest rise on 2024-06-03")


def test_a_cap_under_the_minimum_is_a_shortfall_with_its_cure():
    log, depot = trips(("A", "08:00", "10:00", 13)), {"min_charger_kw": 4.1}
    result = plan(log, **depot, grid_kw=3)
    assert (result.shortfall_kwh, result.needed_grid_kw, result.lower_bound) == (pytest.approx(13), 4.1, None)
    assert noticed(result, '13.000 kWh missing for "A"')
    assert plan(log, **depot, grid_kw=4.1).status == "ok"
    sizing = fleetopt.size(log, **depot, timezone="Europe/Stockholm", battery_kwh=100, flat_price=1)
    assert (sizing.min_grid_kw, sizing.smallest_charger_kw) == (4.1, 4.1)


@pytest.mark.parametrize("grid_kw", [10, 10.5, 12, 14])
def test_a_cap_that_leaves_too_little_beside_one_full_charger_adds_no_shortfall(grid_kw):
    # A needs its full charger all through its stop, in which the cheap hours lie. B can wait.
    log = trips(("A", "06:00", "10:00", 80), ("A", "14:00", "16:00", 40), ("B", "06:00", "10:00", 6))
    prices = hourly(h10=0.1, h11=0.1, h12=0.1, h13=0.1)
    assert plan(log, prices=prices, min_charger_kw=4.14, grid_kw=grid_kw).status == "ok"


def test_each_vehicle_can_have_its_own_minimum_and_baselines_keep_it():
    vehicles = upload("Vehicle;Min. charging power (kW);Max. charging power (kW)\nA;4;11\nB;;22")
    log = trips(("A", "08:00", "10:00", 1), ("B", "08:00", "10:00", 1))
    assert [row[3] for row in rows(plan(log, vehicles=vehicles, prices=hourly(h14=0.1)))] == [4, 1]
    assert [row[3] for row in rows(plan(log, vehicles=vehicles, method="uncontrolled", uncontrolled_kw=2))] == [4, 2]


@pytest.mark.parametrize("seed", range(5000, 5060))
def test_with_a_minimum_every_plan_keeps_it_and_owns_up_to_what_it_costs(seed):
    depot, min_kw = random_depot(seed) | {"method": ["lp", "lp", "seqdp"][seed % 3]}, [1.4, 3.7][seed % 2]
    free, kept = fleetopt.plan(**depot), fleetopt.plan(**depot, min_charger_kw=min_kw)
    assert not weak_rows(kept, min_kw).any()
    cost, shortfall_kwh = Oracle(**depot).replay(schedule_csv(kept))
    assert (cost, shortfall_kwh) == pytest.approx((kept.total_cost, kept.shortfall_kwh), abs=1e-4)
    if kept.shortfall_kwh > free.shortfall_kwh + 1e-4:
        assert depot["grid_kw"] is not None
        assert noticed(kept, "No way was found")
    elif kept.total_cost > free.total_cost + 0.01:
        assert noticed(kept, f"costs {kept.total_cost - free.total_cost:,.2f} EUR")
