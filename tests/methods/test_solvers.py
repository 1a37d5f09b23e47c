"""Choosing a solver, time limits, SeqDP's levels, and the check that guards them all."""

import importlib.util
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import fleetopt
from fleetopt.methods import running
from fleetopt.methods.draft import Draft
from fleetopt.methods.flow.planes import Planes
from fleetopt.methods.grouped.fleet import FleetNetwork
from fleetopt.outputs.sentences import findings
from tests.support import hourly, noticed, plan, series, trips

ONE_TRIP = trips(("A", "08:00", "10:00", 26))
FIFTY = fleetopt.example("fifty")


QUARTERS = {"prices": series([0.1, 0.2] * 96, minutes=15), "peak_price": 1}


def test_a_stalled_flow_solver_hands_over_and_says_so(monkeypatch):
    best = plan(ONE_TRIP, **QUARTERS)
    assert (best.solver, best.proven_optimal) == ("flow", True)
    monkeypatch.setattr(FleetNetwork, "route", lambda self, _: self.demand_kwh < 0)
    result = plan(ONE_TRIP, **QUARTERS)
    assert (result.solver, result.total_cost) == ("highs", pytest.approx(best.total_cost))
    assert noticed(result, "rounding stalled")


@pytest.mark.skipif(not importlib.util.find_spec("gurobipy"), reason="gurobipy is not installed")
def test_gurobi_explains_its_size_limit():
    try:
        result = fleetopt.plan(**FIFTY, solver="gurobi")
    except fleetopt.InputError as error:
        message = str(error)
    else:
        assert result.proven_optimal
        pytest.skip("this machine has a full Gurobi licence")
    assert "allows 2,000" in message
    assert "`solver` to auto" in message


def test_the_package_works_without_gurobipy(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    assert plan(ONE_TRIP, solver="highs").total_cost == pytest.approx(26)
    with pytest.raises(fleetopt.InputError, match="not installed"):
        plan(ONE_TRIP, solver="gurobi")


@pytest.mark.parametrize("solver", ["flow", "highs"])
@pytest.mark.parametrize("peak", [{}, {"meter_minutes": 0}, {"peak_count": 3}], ids=str)
@pytest.mark.thorough
def test_a_time_limit_gives_a_checked_plan_and_an_honest_gap(solver, peak):
    best = fleetopt.plan(**FIFTY, **peak)
    cut = fleetopt.plan(**FIFTY, **peak, solver=solver, time_limit_s=1e-6)
    assert cut.status == "ok"
    assert cut.lower_bound <= best.total_cost < cut.total_cost
    assert not cut.proven_optimal
    assert noticed(cut, "time_limit_s")
    assert findings(cut)[0].startswith("Not proven optimal")


def test_the_worth_of_one_more_kw():
    prices = hourly(h12=0.2, h13=0.4)
    assert plan(ONE_TRIP, prices=prices, grid_kw=5).grid_worth_per_kw == pytest.approx(0.8 + 0.6)
    assert plan(ONE_TRIP, prices=prices, grid_kw=5, peak_price=2).grid_worth_per_kw == 0
    two_days = {"prices": prices, "grid_kw": 5, "peak_count": 2}
    assert plan(ONE_TRIP, **two_days, peak_price=0.2).grid_worth_per_kw == pytest.approx(1.4 - 0.1)
    assert plan(ONE_TRIP, **two_days, peak_price=9).grid_worth_per_kw == 0
    assert plan(ONE_TRIP, prices=prices).grid_worth_per_kw is None


def test_seqdp_tries_the_users_levels_and_bills_the_peak_that_it_reaches():
    result = plan(ONE_TRIP, method="seqdp", peak_price=4, peak_levels="0:3:0.5")
    assert [(level.level_kw, level.cost) for level in result.levels] == [
        (0, None),
        (0.5, None),
        *((kw, pytest.approx(26 + 4 * kw)) for kw in (1, 1.5, 2, 2.5, 3)),
    ]
    assert [level.level_kw for level in result.levels if level.chosen] == [1]
    assert plan(
        ONE_TRIP, method="seqdp", peak_price=4, peak_levels="40:41", calm=False
    ).peak_kw == pytest.approx(10)


def test_seqdp_gives_its_best_effort_when_no_level_is_enough():
    result = plan(ONE_TRIP, method="seqdp", peak_levels="0:0.5")
    assert (result.shortfall_kwh, result.shortfalls[0].cause) == (pytest.approx(13), "method")
    assert noticed(result, "best effort")


def test_seqdp_moves_a_vehicle_that_failed_to_the_front():
    # Long needs most and goes first. It takes the cheap hour, which is the only one that Short has.
    log = trips(
        ("Long", "00:00", "09:00", 80),
        ("Short", "00:00", "10:00", 80),
        ("Short", "11:00", "23:00", 10),
    )
    arguments = {
        "prices": hourly(h10=0.1),
        "method": "seqdp",
        "peak_levels": "10:10",
        "soc_end_pct": 20,
    }
    table = fleetopt.inputs.tables.upload.Upload("v.csv", b"vehicle,soc_end_pct\nLong,50")
    assert plan(log, vehicles=table, reorder=False, **arguments).shortfall_kwh == pytest.approx(10)
    assert plan(log, vehicles=table, **arguments).status == "ok"


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda s: replace(s, power_kw=s.power_kw * 1.01), "more than its charger gives"),
        (lambda s: replace(s, start_s=s.start_s - 60, end_s=s.end_s - 60), "while it is away"),
        (lambda s: replace(s, end_s=s.end_s + 60), "above its maximum"),
        (lambda s: replace(s, power_kw=-s.power_kw), "not a stretch of charging"),
        (lambda s: replace(s, power_kw=s.power_kw * float("nan")), "not a stretch of charging"),
        (
            lambda s: type(s)(
                *(column.repeat(2) for column in (s.vehicle, s.start_s, s.end_s, s.power_kw / 2))
            ),
            "overlap",
        ),
        (lambda s: s, "passes the grid connection"),
    ],
)
def test_a_plan_that_breaks_a_rule_is_withheld(monkeypatch, change, fault):
    schedule = change(plan(ONE_TRIP, method="uncontrolled").schedule)
    plan(ONE_TRIP)
    monkeypatch.setitem(running._METHODS, "lp", lambda *_: Draft(schedule, "flow"))
    with pytest.raises(fleetopt.SolverError, match=fault):
        plan(ONE_TRIP, grid_kw=9)


def test_charging_in_a_stop_that_is_too_short_is_withheld(monkeypatch):
    log = trips(("A", "08:00", "10:00", 26), ("A", "10:20", "11:00", 1))
    schedule = plan(log, method="uncontrolled", min_stop_minutes=0).schedule
    plan(log)
    monkeypatch.setitem(running._METHODS, "lp", lambda *_: Draft(schedule, "flow"))
    with pytest.raises(fleetopt.SolverError, match="stop that is too short"):
        plan(log)


@pytest.mark.thorough
def test_plans_made_at_once_equal_those_made_one_by_one():
    jobs = [
        {"method": method, "soc_min_pct": soc} for method in ("lp", "seqdp") for soc in (20, 30, 40)
    ]

    def planned(job):
        return fleetopt.schedule_table(fleetopt.plan(**FIFTY, **job))

    with ThreadPoolExecutor(len(jobs)) as pool:
        together = list(pool.map(planned, jobs))
    for job, table in zip(jobs, together, strict=True):
        assert table.equals(planned(job))


@pytest.mark.parametrize(
    "how",
    [{"solver": "flow"}, {"peak_count": 3}, {"solver": "highs"}, {"method": "seqdp"}],
    ids=str,
)
def test_a_progress_report_can_cancel_the_work(how):
    shares = []

    def progress(activity, share):
        shares.append(share)
        if len(shares) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fleetopt.plan(**FIFTY, meter_minutes=15, progress=progress, **how)
    assert all(0 <= share < 1 for share in shares)


def test_the_search_over_peaks_survives_a_stalled_simplex(monkeypatch):
    two_months = fleetopt.example("three") | {"from_day": "2025-05-30", "to_day": "2025-06-02"}
    best = fleetopt.plan(**two_months)
    lowest = Planes.lowest
    stalls = []

    def stalled(planes):
        stalls.append(planes._highs.setOptionValue("simplex_iteration_limit", 0))
        return lowest(planes)

    monkeypatch.setattr(Planes, "lowest", stalled)
    again = fleetopt.plan(**two_months)
    assert stalls
    assert (again.total_cost, again.proven_optimal) == (pytest.approx(best.total_cost), True)
