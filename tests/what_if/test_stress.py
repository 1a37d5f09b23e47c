import numpy as np
import pytest

import fleetopt
from fleetopt import api
from fleetopt.analysis.disturbance import Rehearsal
from fleetopt.methods.draft import quietly
from fleetopt.model.bill import bill
from fleetopt.model.depot import pose
from fleetopt.model.settings import Settings
from fleetopt.outputs.what_if import stress_verdict
from tests.random_depots import random_depot
from tests.support import ZONE, hourly, noticed, plan, trips

approx = pytest.approx
JUNE = fleetopt.example() | {"month": "2025-06"}
# Arrives on the minimum at 10:00, and needs 12 kWh by 14:00. The plan takes 6 kW from 12:00.
LOG = trips(("A", "00:00", "10:00", 80), ("A", "14:00", "15:00", 12))
DEPOT = {"prices": hourly(h12=0, h13=0), "peak_price": 0.1, "soc_end_pct": 20}


@pytest.mark.parametrize("method", ["lp", "seqdp", "uncontrolled"])
@pytest.mark.parametrize("seed", range(25))
def test_no_disturbance_reproduces_the_plan_and_none_passes_the_planned_peak_or_the_cap(seed, method):
    result = fleetopt.plan(**random_depot(seed), method=method)
    rehearsal = Rehearsal(result.problem, result.schedule, 30)
    calm = rehearsal.play(*rehearsal.draw(Settings(late_minutes=0, extra_use_pct=0), 0))
    assert bill(result.problem, calm.fleet_kw).total_cost == approx(result.total_cost, abs=1e-6)
    assert calm.shortfall_kwh == approx(result.replay.shortfall_kwh, abs=1e-5)

    rough = rehearsal.play(*rehearsal.draw(Settings(late_minutes=60, extra_use_pct=30), 0))
    assert bill(result.problem, rough.fleet_kw).peak_cost <= result.bill.peak_cost + 1e-6
    assert rough.shortfall_kwh.sum() >= result.shortfall_kwh - 1e-4
    assert method == "uncontrolled" or (rough.fleet_kw + -result.problem.headroom_kw).values.max() < 1e-6


def test_a_stress_test_with_no_disturbance_reports_the_plan():
    found = fleetopt.stress(**JUNE, late_minutes=0, extra_use_pct=0, runs=3)
    assert found.costs == approx([fleetopt.plan(**JUNE).total_cost] * 3)
    assert list(found.margins["cost_p95"]) == approx(list(found.margins["planned_cost"]))
    assert (found.margins["failed_runs_pct"].max(), len(found.fragile)) == (0, 0)


@pytest.mark.parametrize(("late_minutes", "missing_kwh"), [(120, 0), (140, 0), (150, 1), (180, 6), (215, 12)])
def test_a_late_vehicle_catches_up_within_the_charger_and_the_planned_peak(late_minutes, missing_kwh):
    result = plan(LOG, **DEPOT)
    outcome = Rehearsal(result.problem, result.schedule, 30).play(np.array([0, 60 * late_minutes, 0]), np.ones(3))
    assert outcome.shortfall_kwh == approx([0, missing_kwh, 0], abs=1e-4)


def test_extra_use_is_caught_up_at_the_next_stop():
    result = plan(trips(("A", "08:00", "10:00", 12)), **DEPOT | {"soc_end_pct": 100})
    outcome = Rehearsal(result.problem, result.schedule, 30).play(np.zeros(2, dtype=int), np.array([1.25, 1]))
    assert bill(result.problem, outcome.fleet_kw).total_cost == approx(result.total_cost + 3)


def test_the_margins_in_a_plan():
    early = plan(LOG, **DEPOT, margin_minutes=45)
    assert fleetopt.schedule_table(early)["end"].max() == "2024-06-03T13:15:00+02:00"
    spare = plan(LOG, **DEPOT, margin_kwh=5)  # The first trip cannot have it, which is no shortfall.
    assert (spare.status, spare.bill.energy_kwh) == ("ok", approx(17))
    assert plan(LOG, **DEPOT, margin_minutes=600, margin_kwh=500).status == "ok"
    baseline = plan(LOG, **DEPOT, margin_minutes=45, method="uncontrolled")
    assert fleetopt.schedule_table(baseline)["end"][0] == "2024-06-03T14:00:00+02:00"


def test_margins_cost_something_and_buy_fewer_failures_and_the_seed_fixes_the_runs():
    found, again, other = (fleetopt.stress(**JUNE, runs=30, seed=seed) for seed in (1, 1, 2))
    none, energy = found.margins.iloc[0], found.margins.iloc[1]
    assert (energy["margin_kwh"], len(found.margins)) == (3.3, 4)
    assert energy["planned_cost"] > none["planned_cost"]
    assert energy["failed_trips_pct"] < none["failed_trips_pct"] / 5
    assert found.fragile["failed_runs_pct"].sum() / 114 == approx(none["failed_trips_pct"])
    assert list(found.costs) == list(again.costs) != list(other.costs)


@pytest.mark.parametrize("seed", range(40))
def test_margins_cause_no_shortfall_by_themselves_and_never_save_money(seed):
    depot = random_depot(seed) | {"grid_kw": None}
    bare, careful = fleetopt.plan(**depot), fleetopt.plan(**depot, margin_kwh=3, margin_minutes=90)
    assert careful.shortfall_kwh == approx(bare.shortfall_kwh, abs=1e-4)
    assert careful.total_cost >= bare.total_cost - 1e-5


def test_a_time_margin_that_cannot_be_kept_is_kept_as_far_as_it_can_be():
    # The 12 kWh take 72 minutes of the four hours, which leaves 168.
    ends = [fleetopt.schedule_table(plan(LOG, **DEPOT, margin_minutes=m))["end"].max()[11:16] for m in (160, 168, 200)]
    assert ends == ["11:20", "11:12", "11:12"]
    assert noticed(plan(LOG, **DEPOT, margin_minutes=200), "cannot keep all of `margin_minutes` for 1 trip")
    assert not noticed(plan(LOG, **DEPOT, margin_minutes=168), "cannot keep")


@pytest.mark.parametrize("seed", range(40))
def test_a_larger_time_margin_never_leaves_more_time_to_charge(seed):
    depot = random_depot(seed)
    data, settings = api.load(depot.pop("trips"), quietly, depot)
    ends_s = [pose(data, settings.changed(margin_minutes=m)).stops.end_s for m in (0, 10, 30.5, 31, 90, 400, 1440)]
    assert (np.diff(ends_s, axis=0) <= 0).all()


def test_a_margin_that_the_connection_cannot_keep_says_what_the_schedule_then_does():
    # With 3 kW, each 4 hours at the depot give just the 12 kWh of the next trip.
    log = trips(("A", "00:00", "10:00", 80), ("A", "14:00", "15:00", 12), ("A", "19:00", "20:00", 12))
    depot = {"timezone": ZONE, "battery_kwh": 100, "flat_price": 1, "soc_end_pct": 20, "grid_kw": 3}
    result = fleetopt.plan(log, **depot, margin_kwh=5)
    assert (result.shortfall_kwh, result.needed_grid_kw) == approx((5, 4.3))
    assert noticed(result, "The shortfall counts the margins")
    found = fleetopt.stress(log, **depot, runs=1)
    assert list(found.margins["planned_shortfall_kwh"][:2]) == approx([0, 10])
    assert "cannot keep every margin" in stress_verdict(found)[-1]
