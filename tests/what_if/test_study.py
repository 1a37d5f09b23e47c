"""The quick form of the study: relations that must hold between its results."""

import numpy as np
import pandas as pd
import pytest

import fleetopt
from benchmarks.formulation import solved
from benchmarks.solvers import made_up
from fleetopt.api import load
from fleetopt.common.progress import quietly
from fleetopt.paper.claims import claims
from fleetopt.paper.scope import papers_trial
from fleetopt.paper.study import PAPER
from fleetopt.planning import solve
from fleetopt.settings.types import peak_levels_kw
from tests.support import SHARED, ZONE, needs_shared, series, trips

ROUNDING = 1e-4


@pytest.fixture(scope="module")
def study():
    return fleetopt.study(quick=True)


@pytest.mark.thorough
def test_each_month_is_planned_alone_with_the_papers_settings(study):
    months = study.tables["months"].pivot(index="month", columns="method")
    cost, peak = months["total_cost"], months["peak_kw"]
    assert list(cost.index) == ["2025-01", "2025-02", "2025-03", "2025-06"]
    assert ((cost["lp"] <= cost["seqdp"]) & (cost["seqdp"] < cost["logged"])).all()
    assert ((peak["seqdp"] < peak["logged"]) & (peak["seqdp"] < peak["uncontrolled"])).all()
    assert months["energy_kwh"]["lp"].to_numpy() == pytest.approx(
        months["energy_kwh"]["uncontrolled"].to_numpy()
    )
    cut_pct = 100 * (1 - cost["seqdp"] / cost["logged"])
    assert claims(study)["found"][0] == f"{cut_pct.mean():.0f} % ({cut_pct.max():.0f} %)"

    alone = fleetopt.example() | {"month": "2025-03", "meter_minutes": 0, "grid_kw": None}
    assert cost["lp"]["2025-03"] == pytest.approx(fleetopt.plan(**alone).total_cost)
    seqdp = fleetopt.plan(**alone, method="seqdp", peak_levels="0:15", reorder=False, calm=False)
    assert cost["seqdp"]["2025-03"] == pytest.approx(seqdp.total_cost)


@pytest.mark.thorough
def test_a_tighter_problem_never_costs_the_optimum_less(study):
    by_tail = study.tables["tail"].pivot(index="month", columns="tail_hours", values="total_cost")
    assert (by_tail[0] >= by_tail[12] - ROUNDING).all()
    assert by_tail[0].sum() > by_tail[12].sum()
    by_soc = (
        study.tables["minimum_soc"]
        .query("method == 'lp'")
        .pivot(index="month", columns="soc_min_pct")
    )
    assert list(by_soc.index) == ["2025-03", "2025-06"]
    assert (by_soc["total_cost"][30] > by_soc["total_cost"][20]).all()


@pytest.mark.thorough
def test_seqdp_never_beats_the_lp_and_its_solvers_agree(study):
    sizes = study.tables["fleet_sizes"].pivot(index="vehicles", columns="solver")
    assert sizes["total_cost"]["flow"].to_numpy() == pytest.approx(
        sizes["total_cost"]["highs"].to_numpy()
    )
    assert [len(peak_levels_kw(window)) for window in sizes["peak_levels"]["seqdp"]] == [16, 16]
    fleets = study.tables["random_fleets"]
    assert fleets["lp_cost"].nunique() == len(fleets) == 10
    for name in ("random_fleets", "variants"):
        assert (study.tables[name]["cost_deviation_pct"] >= -ROUNDING).all()
    assert study.tables["variants"].query("vehicles == 3")["total_cost"].round(6).nunique() > 4


@pytest.mark.thorough
def test_the_lps_curve_is_convex_lies_under_seqdps_and_bottoms_out_at_the_optimum(study):
    levels = study.tables["levels"].dropna(subset="lp_cost")
    assert levels["lp_cost"].min() == pytest.approx(study.plans["lp"].total_cost)
    assert (np.diff(np.diff(levels["lp_cost"]) / np.diff(levels["level_kw"])) >= -ROUNDING).all()
    both = levels.dropna()
    assert len(both) > 8
    assert (both["lp_cost"] <= both["seqdp_cost"] + ROUNDING).all()


@pytest.mark.thorough
def test_its_tables_and_charts_are_written(study, tmp_path):
    written = fleetopt.save(study, tmp_path)
    assert pd.read_csv(tmp_path / "months.csv")["total_cost"].sum() == pytest.approx(
        study.tables["months"]["total_cost"].sum()
    )
    charts = [path for path in written if path.suffix == ".svg"]
    assert (tmp_path / "study.html").read_text("utf-8").count("<svg") == len(charts) == 10


@pytest.mark.thorough
def test_a_log_of_one_day_is_studied_the_same_for_a_seed_and_says_how_it_differs():
    log = trips(("A", "08:00", "10:00", 30), ("B", "09:00", "15:00", 50))
    depot = {
        "timezone": ZONE,
        "battery_kwh": 100,
        "charger_kw": 22,
        "prices": series([*range(24, 0, -1)] * 2),
    }
    one, again, other = (fleetopt.study(log, **depot, quick=True, seed=seed) for seed in (1, 1, 99))
    assert one.tables["random_fleets"].equals(again.tables["random_fleets"])
    assert not one.tables["random_fleets"]["lp_cost"].equals(
        other.tables["random_fleets"]["lp_cost"]
    )
    assert "`charger_kw` is 22, where the paper has 11." in one.notices
    assert not claims(one)["claim"].str.contains("as logged").any()


def test_the_papers_cumulative_lp_has_the_same_optimum_and_far_more_nonzeros():
    problem, settings = made_up(2, 60, days=7)
    (slow_cost, many), (cost, few) = (
        solved(problem, cumulative=True),
        solved(problem, cumulative=False),
    )
    assert (slow_cost, cost) == pytest.approx((solve(problem, settings).total_cost,) * 2)
    assert many > 10 * few


@pytest.mark.thorough
def test_part_months_and_unused_settings_are_left_out_and_named():
    days = ["2024-05-29", *(f"2024-06-{day:02d}" for day in range(3, 29)), "2024-07-02"]
    log = trips(*(("A", f"{day} 08:00", f"{day} 10:00", 10) for day in days))
    found = fleetopt.study(
        log, timezone=ZONE, battery_kwh=33, flat_price=0.1, grid_kw=5, quick=True
    )
    assert set(found.tables["months"]["month"]) == {"2024-06"}
    assert "leaves out `grid_kw`" in " ".join(found.notices)
    assert "That leaves out 2024-05, 2024-07." in " ".join(found.notices)


@needs_shared
def test_the_levels_for_reordering_hold_one_that_works_without_tolls():
    buses = {
        "prices": SHARED / "real/prices/entsoe_old_SE3_2023.csv",
        "timezone": "America/Los_Angeles",
        "month": "2023-06",
        "estimate_batteries": True,
        "charger_kw": 60,
    }
    trial = papers_trial(*load(SHARED / "real/logs/school_buses", quietly, PAPER | buses))
    grown = trial.grown(30, seed=1)
    reordered = grown.changed(reorder=True).plan("seqdp")
    assert reordered.shortfall_kwh == pytest.approx(0, abs=ROUNDING)
    assert reordered.total_cost < grown.plan("seqdp").total_cost
