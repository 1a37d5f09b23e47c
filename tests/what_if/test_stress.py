from dataclasses import replace

import numpy as np
import pytest

import fleetopt
from fleetopt.analysis.disturbance import Simulation
from fleetopt.model.billing.bill import bill
from fleetopt.model.billing.tariff import Tariff
from fleetopt.outputs.what_if import stress_verdict
from fleetopt.settings.settings import Settings
from tests.random_depots import random_depot
from tests.support import ZONE, hourly, plan, trips

approx = pytest.approx
JUNE = fleetopt.example() | {"month": "2025-06"}
# Arrives on the minimum at 10:00, and needs 12 kWh by 14:00. The plan takes 6 kW from 12:00.
LOG = trips(("A", "00:00", "10:00", 80), ("A", "14:00", "15:00", 12))
DEPOT = {"prices": hourly(h12=0, h13=0), "peak_price": 0.1, "soc_end_pct": 20}


@pytest.mark.parametrize("method", ["lp", "seqdp", "uncontrolled"])
@pytest.mark.parametrize("seed", range(25))
def test_no_disturbance_reproduces_the_plan_and_no_trip_fails_for_the_sake_of_the_peak(
    seed, method
):
    result = fleetopt.plan(**random_depot(seed), method=method)
    simulation = Simulation(result.problem, result.schedule, 30)
    calm = simulation.play(*simulation.draw(Settings(late_minutes=0, extra_use_pct=0), 0))
    assert bill(result.problem, calm.fleet_kw).total_cost == approx(result.total_cost, abs=1e-6)
    assert calm.shortfall_kwh == approx(result.replay.shortfall_kwh, abs=1e-5)

    disturbance = simulation.draw(Settings(late_minutes=60, extra_use_pct=30), 0)
    rough = simulation.play(*disturbance)
    free_peak = Simulation(replace(result.problem, tariff=Tariff()), result.schedule, 30).play(
        *disturbance
    )
    on_trips = ~result.problem.stops.is_last
    assert rough.shortfall_kwh[on_trips].sum() <= free_peak.shortfall_kwh[on_trips].sum() + 1e-3
    assert rough.shortfall_kwh.sum() >= result.shortfall_kwh - 1e-4
    assert (
        method == "uncontrolled"
        or (rough.fleet_kw + -result.problem.site.headroom_kw).values.max() < 1e-6
    )


def test_a_stress_test_with_no_disturbance_reports_the_plan():
    found = fleetopt.stress(**JUNE, late_minutes=0, extra_use_pct=0, runs=3)
    assert found.costs == approx([fleetopt.plan(**JUNE).total_cost] * 3)
    assert list(found.margins["cost_p95"]) == approx(list(found.margins["planned_cost"]))
    assert (found.margins["failed_runs_pct"].max(), len(found.fragile)) == (0, 0)


@pytest.mark.parametrize(
    ("late_minutes", "missing_kwh", "peak_kw"),
    [(120, 0, 6), (140, 0, 6), (150, 0, 7), (180, 2, 10), (215, 12, 0)],
)
def test_a_late_vehicle_raises_the_peak_by_no_more_than_its_trip_needs(
    late_minutes, missing_kwh, peak_kw
):
    result = plan(LOG, **DEPOT)
    outcome = Simulation(result.problem, result.schedule, 30).play(
        np.array([0, 60 * late_minutes, 0]), np.ones(3)
    )
    assert outcome.shortfall_kwh == approx([0, missing_kwh, 0], abs=1e-4)
    assert bill(result.problem, outcome.fleet_kw).peak_kw == approx(peak_kw, rel=0.01)


def test_the_grid_cap_holds_even_where_a_trip_then_fails():
    result = plan(LOG, **DEPOT, grid_kw=6)
    outcome = Simulation(result.problem, result.schedule, 30).play(
        np.array([0, 60 * 180, 0]), np.ones(3)
    )
    assert outcome.shortfall_kwh == approx([0, 6, 0], abs=1e-4)


@pytest.mark.parametrize("peak_price", [0, 4])
def test_a_van_with_all_night_to_charge_fails_no_trip_and_pays_for_any_higher_peak(peak_price):
    days = (f"2024-{month:02d}-{day:02d}" for month in (5, 6, 7) for day in range(1, 31))
    log = trips(*(("A", f"{day} 08:00", f"{day} 16:00", 30) for day in days))
    depot = {
        "timezone": ZONE,
        "battery_kwh": 100,
        "charger_kw": 50,
        "flat_price": 0.2,
        "peak_price": peak_price,
    }
    row = fleetopt.stress(log, **depot, runs=20, margin_kwh=25).margins.iloc[0]
    assert row["failed_trips_pct"] == 0
    # The extra use costs about 54. A peak at the charger's power would cost 600.
    assert 40 < row["cost_p50"] - row["planned_cost"] < 65


def test_extra_use_is_caught_up_at_the_next_stop():
    result = plan(trips(("A", "08:00", "10:00", 12)), **DEPOT | {"soc_end_pct": 100})
    outcome = Simulation(result.problem, result.schedule, 30).play(
        np.zeros(2, dtype=int), np.array([1.25, 1])
    )
    assert bill(result.problem, outcome.fleet_kw).total_cost == approx(result.total_cost + 3)


@pytest.mark.thorough
def test_margins_cost_something_and_buy_fewer_failures_and_the_seed_fixes_the_runs():
    found, again, other = (fleetopt.stress(**JUNE, runs=30, seed=seed) for seed in (1, 1, 2))
    none, energy = found.margins.iloc[0], found.margins.iloc[1]
    assert (energy["margin_kwh"], len(found.margins)) == (3.3, 4)
    assert energy["planned_cost"] > none["planned_cost"]
    assert energy["failed_trips_pct"] < none["failed_trips_pct"] / 5
    assert found.fragile["failed_runs_pct"].sum() / 114 == approx(none["failed_trips_pct"])
    assert list(found.costs) == list(again.costs) != list(other.costs)


def test_a_margin_that_the_connection_cannot_keep_is_shown_as_missing():
    # With 3 kW, each 4 hours at the depot give just the 12 kWh of the next trip.
    log = trips(
        ("A", "00:00", "10:00", 80), ("A", "14:00", "15:00", 12), ("A", "19:00", "20:00", 12)
    )
    found = fleetopt.stress(
        log, timezone=ZONE, battery_kwh=100, flat_price=1, soc_end_pct=20, grid_kw=3, runs=1
    )
    assert list(found.margins["planned_shortfall_kwh"][:2]) == [0, 0]
    assert list(found.margins["missing_margin_kwh"][:2]) == approx([0, 20])
    assert "cannot keep every margin" in stress_verdict(found)[-1]
