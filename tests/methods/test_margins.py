"""Margins: trips come first, then the margins, then the cost."""

import numpy as np
import pytest

import fleetopt
from fleetopt import api
from fleetopt.common.progress import quietly
from fleetopt.posing.problem import build_problem
from tests.oracle import Oracle
from tests.random_depots import random_depot, tight_caps_kw
from tests.support import hourly, noticed, plan, schedule_csv, trips

approx = pytest.approx
# Arrives on the minimum at 10:00, and needs 12 kWh by 14:00. The plan takes 6 kW from 12:00.
LOG = trips(("A", "00:00", "10:00", 80), ("A", "14:00", "15:00", 12))
DEPOT = {"prices": hourly(h12=0, h13=0), "peak_price": 0.1, "soc_end_pct": 20}


def test_the_margins_in_a_plan():
    early = plan(LOG, **DEPOT, margin_minutes=45)
    assert fleetopt.schedule_table(early)["end"].max() == "2024-06-03T13:15:00+02:00"
    spare = plan(
        LOG, **DEPOT, margin_kwh=5
    )  # The first trip cannot have it, which is no shortfall.
    assert (spare.status, spare.bill.energy_kwh) == ("ok", approx(17))
    assert plan(LOG, **DEPOT, margin_minutes=600, margin_kwh=500).status == "ok"
    baseline = plan(LOG, **DEPOT, margin_minutes=45, method="uncontrolled")
    assert fleetopt.schedule_table(baseline)["end"][0] == "2024-06-03T14:00:00+02:00"


@pytest.mark.parametrize("seed", range(40))
def test_margins_cause_no_shortfall_by_themselves_and_never_save_money(seed):
    depot = random_depot(seed) | {"grid_kw": None}
    bare, careful = fleetopt.plan(**depot), fleetopt.plan(**depot, margin_kwh=3, margin_minutes=90)
    assert careful.shortfall_kwh == approx(bare.shortfall_kwh, abs=1e-4)
    assert careful.total_cost >= bare.total_cost - 1e-5


def test_a_time_margin_that_cannot_be_kept_is_kept_as_far_as_it_can_be():
    # The 12 kWh take 72 minutes of the four hours, which leaves 168.
    ends = [
        fleetopt.schedule_table(plan(LOG, **DEPOT, margin_minutes=m))["end"].max()[11:16]
        for m in (160, 168, 200)
    ]
    assert ends == ["11:20", "11:12", "11:12"]
    assert noticed(
        plan(LOG, **DEPOT, margin_minutes=200), "cannot keep all of `margin_minutes` for 1 trip"
    )
    assert not noticed(plan(LOG, **DEPOT, margin_minutes=168), "cannot keep")


@pytest.mark.parametrize("seed", range(40))
def test_a_larger_time_margin_never_leaves_more_time_to_charge(seed):
    depot = random_depot(seed)
    data, settings = api.load(depot.pop("trips"), quietly, depot)
    problems = [
        build_problem(data, settings.changed(margin_minutes=m))
        for m in (0, 10, 30.5, 31, 90, 400, 1440)
    ]
    ends_s = [problem.with_margins_as_rules().stops.end_s for problem in problems]
    assert (np.diff(ends_s, axis=0) <= 0).all()


@pytest.mark.parametrize("solver", ["auto", "flow", "highs"])
def test_a_time_margin_gives_way_to_the_trip_by_no_more_than_it_must(solver):
    # The last two hours are the cheap ones, but only 4 of the 12 kWh have to be charged in them.
    result = plan(LOG, **DEPOT, grid_kw=4, margin_minutes=120, solver=solver)
    assert (result.status, result.energy_kwh, result.missing_margin_kwh) == (
        "ok",
        approx(12),
        approx(4),
    )
    assert (result.total_cost, result.proven_optimal) == (approx(8.4), True)
    assert noticed(
        result, "lacks 4.00 kWh of margin, on 1 trip. A `grid_kw` of 6.0 kW keeps the margins."
    )


@pytest.mark.parametrize("method", ["lp", "seqdp"])
def test_an_energy_margin_that_is_missing_is_not_shown_as_in_the_battery(method):
    # With 3 kW, each 4 hours at the depot give just the 12 kWh of the next trip.
    log = trips(
        ("A", "00:00", "10:00", 80), ("A", "14:00", "15:00", 12), ("A", "19:00", "20:00", 12)
    )
    result = plan(log, soc_end_pct=20, grid_kw=3, margin_kwh=5, method=method)
    assert (result.status, result.missing_margin_kwh, result.needed_grid_kw) == (
        "ok",
        approx(10),
        4.3,
    )
    assert list(fleetopt.schedule_table(result)["soc_start_pct"]) == approx([20, 20])


def test_a_margin_that_was_lost_is_built_up_again():
    log = trips(
        ("A", "00:00", "10:00", 80), ("A", "14:00", "15:00", 12), ("A", "23:00", "23:30", 12)
    )
    result = plan(log, soc_end_pct=20, grid_kw=3, margin_kwh=5)
    assert list(result.replay.missing_margin_kwh) == approx([0, 5, 0, 0])


@pytest.mark.parametrize("seed", range(7000, 7080))
@pytest.mark.thorough
def test_no_plan_with_margins_has_more_real_shortfall_than_the_plan_without(seed, monkeypatch):
    depot = random_depot(seed) | {
        "method": ["lp", "lp", "seqdp"][seed % 3],
        "min_charger_kw": 3 * (seed % 4 == 0),
    }
    depot["grid_kw"] = tight_caps_kw(depot)[seed % 2] * (0.8 if seed % 7 < 2 else 1)
    if seed % 11 < 2:
        monkeypatch.setattr("fleetopt.common.limits.CHARGING_CHOICES_MARGINS", 0)
    margins = [{"margin_kwh": 3}, {"margin_minutes": 90}, {"margin_kwh": 2, "margin_minutes": 30}][
        seed // 3 % 3
    ]
    bare, careful = fleetopt.plan(**depot), fleetopt.plan(**depot, **margins)
    # The replay knows of no margins, and checks every SoC in the schedule.
    cost, shortfall_kwh = Oracle(**depot).replay(schedule_csv(careful))
    assert (cost, shortfall_kwh) == approx((careful.total_cost, careful.shortfall_kwh), abs=1e-4)
    assert shortfall_kwh <= bare.shortfall_kwh + 1e-4


@pytest.mark.parametrize("seed", range(7100, 7150))
def test_the_least_missing_margin_and_then_the_least_cost_match_a_plain_lp(seed):
    # Large chargers and batteries can keep the margins, so only the connection is in their way.
    depot = random_depot(seed, most_days=2) | {
        "vehicles": None,
        "battery_kwh": 250,
        "charger_kw": 250,
        "solar": None,
    }
    depot |= {
        "soc_start_pct": 45,
        "soc_min_pct": 20,
        "soc_end_pct": 20,
        "meter_minutes": depot["meter_minutes"] or 60,
    }
    depot |= {
        "margin_kwh": [0, 6, 3][seed % 3],
        "margin_minutes": [15, 0, 15][seed % 3],
        "min_stop_minutes": 60,
    }
    depot |= {"grid_kw": tight_caps_kw(depot)[0], "min_charger_kw": 1.0 * (seed % 4 == 0)}
    result, oracle = fleetopt.plan(**depot), Oracle(**depot)
    if noticed(result, "cannot keep all of `"):
        pytest.skip("the first trip leaves before a margin can be charged")
    cost, shortfall_kwh = oracle.optimum()
    assert result.shortfall_kwh == approx(shortfall_kwh, abs=1e-4)
    assert result.missing_margin_kwh == approx(oracle.missing_margin, abs=1e-3)
    assert (result.total_cost, result.proven_optimal) == (approx(cost, rel=1e-6, abs=1e-4), True)


def test_with_a_shortfall_too_the_missing_time_margin_is_the_least():
    # The connection is full for 8 hours. A leaves after 4, so only B's last hour has to be late.
    log = trips(("A", "04:00", "09:00", 40), ("B", "08:00", "10:00", 50))
    result = plan(
        log, soc_start_pct=20, soc_end_pct=20, grid_kw=10, margin_minutes=60, charger_kw=20
    )
    assert (result.shortfall_kwh, result.missing_margin_kwh) == approx((10, 10))
    assert result.proven_optimal


def test_a_plan_that_the_time_limit_cut_short_keeps_what_margin_it_can_and_claims_no_proof(
    monkeypatch,
):
    def out_of_time(*_):
        raise TimeoutError

    log = trips(("A", "04:00", "08:00", 20), ("B", "04:00", "08:00", 20))
    depot = {"prices": hourly(h3=0.1), "soc_start_pct": 20, "soc_end_pct": 20, "grid_kw": 12}
    assert plan(log, **depot, margin_minutes=60).missing_margin_kwh == approx(4)
    monkeypatch.setattr("fleetopt.methods.lp.highs.solve", out_of_time)
    result = plan(log, **depot, margin_minutes=60, time_limit_s=1)
    assert (result.status, result.proven_optimal) == ("ok", False)
    assert result.missing_margin_kwh <= 6 + 1e-6  # The cheap last hour could take 12.
    assert noticed(result, "stopped at `time_limit_s`")


def test_a_margin_that_seqdps_levels_cannot_keep_is_not_blamed_on_the_connection():
    log = trips(*((name, "06:00", "08:00", 30) for name in "AB"))
    depot = {"soc_start_pct": 20, "soc_end_pct": 20, "margin_kwh": 5, "peak_price": 3}
    result = plan(log, **depot, method="seqdp", peak_levels="10:10")
    assert noticed(result, "The connection could keep the margins. Raise `peak_levels`")
