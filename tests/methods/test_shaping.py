"""Of the plans that cost the same, the one that is ready sooner and starts chargers less often."""

import os
import random
import subprocess
import sys

import pytest

import fleetopt
from tests.oracle import Oracle
from tests.random_depots import random_depot
from tests.support import (
    case,
    hourly,
    needs_shared,
    noticed,
    plan,
    rows,
    schedule_csv,
    series,
    trips,
)


@pytest.mark.parametrize("solver", ["flow", "highs"])
def test_hours_of_equal_price_become_one_steady_stretch(solver):
    prices = hourly(h20=0.1, h21=0.1, h22=0.1, h23=0.1)
    result = plan(trips(("A", "08:00", "10:00", 25)), prices=prices, solver=solver)
    assert (len(rows(result)), result.starts, result.total_cost) == (1, 1, pytest.approx(2.5))


def test_vehicles_that_share_a_peak_each_start_once():
    log = trips(*((name, "08:00", "20:00", 17) for name in "ABCD"))
    prices = hourly(9, **{f"h{hour}": 1 + hour % 3 / 100 for hour in range(22, 30)})
    raw, calm = (
        plan(log, prices=prices, peak_price=1, solver="highs", calm=on) for on in (False, True)
    )
    assert (calm.starts, calm.starts_per_stop, calm.raw_starts) == (4, 1, raw.starts)
    assert raw.starts > 4
    assert calm.total_cost == pytest.approx(raw.total_cost, rel=1e-9)


def test_a_plan_too_large_to_calm_says_so(monkeypatch):
    log = trips(("A", "08:00", "10:00", 25))
    assert not noticed(plan(log), "too large to calm")
    monkeypatch.setattr("fleetopt.common.limits.CHARGING_CHOICES_CALMED", 0)
    assert noticed(plan(log), "too large to calm")
    assert rows(plan(log)) == rows(plan(log, calm=False, ready_early=False))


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
@pytest.mark.parametrize(
    ("name", "most"), [("fifty_june", 0.6), ("school_buses_may", 0.3), ("ten_base_load", 0.4)]
)
def test_calming_spares_many_starts(name, most):
    result = fleetopt.plan(**case(name))
    assert result.starts < most * result.raw_starts


@pytest.mark.thorough
def test_the_same_input_gives_the_same_files_in_any_row_order_and_process(tmp_path):
    header, *lines = fleetopt.example("fifty")["trips"].read_text().splitlines()[:400]
    found = []
    for run in "12":
        random.Random(run).shuffle(lines)
        (tmp_path / "log.csv").write_text("\n".join([header, *lines]))
        options = (
            "--battery-kwh 33 --flat-price 0.1 --peak-price 4 --min-charger-kw 4.1 --ocpp 1.6 --out"
        )
        command = [sys.executable, "-m", "fleetopt", "plan", "log.csv", *options.split(), run]
        subprocess.run(
            command,
            cwd=tmp_path,
            env=os.environ | {"PYTHONHASHSEED": run},
            check=True,
            capture_output=True,
        )
        found.append(
            [
                (tmp_path / run / name).read_bytes()
                for name in ("schedule.csv", "ocpp.json", "plan.xlsx")
            ]
        )
    assert found[0] == found[1]


@pytest.mark.parametrize("solver", ["flow", "highs"])
@pytest.mark.parametrize("meter_minutes", [0, 60])
def test_with_a_flat_price_and_a_free_peak_a_vehicle_charges_on_arrival(solver, meter_minutes):
    log = trips(("A", "08:00", "10:00", 30), ("A", "22:00", "23:00", 20))
    result = plan(log, solver=solver, meter_minutes=meter_minutes)
    assert rows(result) == [("A", "10:00:00", "13:00:00", 10), ("A", "23:00:00", "01:00:00", 10)]


@pytest.mark.parametrize("method", ["lp", "seqdp"])
@pytest.mark.parametrize("meter_minutes", [0, 15, 60])
@pytest.mark.parametrize("calm", [True, False])
def test_charging_is_as_early_as_the_peak_that_is_paid_anyway_allows(method, meter_minutes, calm):
    # The second trip's 10 kWh set a peak of 5 kW. The 80 kWh after it take 16 of 23 hours.
    log = trips(("A", "00:00", "10:00", 80), ("A", "12:00", "13:00", 10))
    tariff = {"peak_price": 4, "meter_minutes": meter_minutes}
    result = plan(log, **tariff, method=method, peak_levels="5:5", calm=calm)
    assert rows(result) == [("A", "10:00:00", "12:00:00", 5), ("A", "13:00:00", "05:00:00", 5)]


def test_a_floor_that_is_paid_anyway_is_used_and_the_first_to_leave_goes_first():
    log = trips(("A", "08:00", "10:00", 12), ("A", "23:00", "23:30", 0), ("B", "08:00", "10:00", 6))
    result = plan(log, peak_price=4, peak_floor_kw=6, calm=False)
    assert (rows(result)[0][:2], rows(result)[-1][::2]) == (("A", "10:00:00"), ("B", "13:00:00"))
    assert result.peak_kw == pytest.approx(6)


@pytest.mark.parametrize("seed", range(4100, 4160))
def test_being_ready_early_adds_no_cost_or_billed_peak_and_never_charges_later(seed):
    depot = random_depot(seed, most_vehicles=8, most_days=4) | {
        "method": ["lp", "seqdp"][seed % 2],
        "calm": False,
    }
    raw, early = (fleetopt.plan(**depot, ready_early=on) for on in (False, True))
    assert early.total_cost <= raw.total_cost + 1e-6
    assert early.peak_cost <= raw.peak_cost + 1e-6
    assert early.replay.shortfall_kwh == pytest.approx(raw.replay.shortfall_kwh, abs=2e-5)
    assert (early.replay.departure_kwh >= raw.replay.departure_kwh - 1e-5).all()


def rippled_plan(**settings):
    prices = series([0.1 + 0.0001 * (quarter % 2) for quarter in range(192)], minutes=15)
    return plan(trips(("A", "08:00", "10:00", 80)), prices=prices, **settings)


def test_a_sliver_of_the_cost_buys_one_start_for_many():
    cheapest, calm = rippled_plan(), rippled_plan(calm_cost_pct=0.1)
    assert (cheapest.starts, cheapest.total_cost) == (32, pytest.approx(8))
    assert (calm.starts, calm.total_cost) == (1, pytest.approx(8.004))
    assert (calm.proven_optimal, calm.gap) == (False, pytest.approx(0.004))
    assert noticed(calm, "spares 31 of 32 starts")


def test_a_sliver_too_thin_to_buy_anything_is_not_spent():
    assert rippled_plan(calm_cost_pct=0.01).total_cost == pytest.approx(8)


@pytest.mark.parametrize("seed", range(4200, 4240))
def test_the_cost_given_up_stays_within_what_was_stated(seed):
    depot = random_depot(seed, most_vehicles=6) | {"method": ["lp", "seqdp"][seed % 2]}
    cheapest, calm = (fleetopt.plan(**depot, calm_cost_pct=pct) for pct in (0, 2))
    assert calm.total_cost <= cheapest.total_cost + 0.02 * abs(cheapest.fleet_cost) + 1e-6
    assert calm.starts <= cheapest.starts
    assert Oracle(**depot).replay(schedule_csv(calm)) == pytest.approx(
        (calm.total_cost, cheapest.shortfall_kwh), abs=1e-4
    )
