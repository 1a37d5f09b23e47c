"""What must hold on any depot, tried on seeded random ones against a second implementation."""

import importlib.util

import pytest

import fleetopt
from tests.oracle import Oracle
from tests.random_depots import random_depot
from tests.support import most_lost_to_whole_seconds, noticed, schedule_csv


def same(cost):
    return pytest.approx(cost, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", range(150))
def test_every_method_replays_to_its_bill_and_none_beats_the_lp(seed):
    depot = random_depot(seed)
    oracle, results = Oracle(**depot), fleetopt.compare(**depot)
    for method, result in results.items():
        cost, shortfall_kwh = oracle.replay(schedule_csv(result), baseline=method == "uncontrolled")
        assert result.total_cost == same(cost)
        assert result.shortfall_kwh == pytest.approx(shortfall_kwh, abs=1e-4)
        assert sum(part.shortfall_kwh for part in result.shortfalls) == pytest.approx(
            shortfall_kwh, abs=1e-4
        )

    lp, seqdp = results["lp"], results["seqdp"]
    cost, shortfall_kwh = oracle.optimum()
    assert lp.shortfall_kwh == pytest.approx(shortfall_kwh, abs=1e-4)
    if lp.proven_optimal:
        assert lp.total_cost == pytest.approx(cost, rel=1e-6, abs=1e-5)
    else:
        assert lp.lower_bound == pytest.approx(cost, rel=1e-6, abs=1e-5)
        assert 0 < lp.total_cost - cost <= most_lost_to_whole_seconds(**depot)
    assert lp.lower_bound <= cost + 1e-5
    assert seqdp.shortfall_kwh >= lp.shortfall_kwh - 1e-4
    assert seqdp.shortfall_kwh > lp.shortfall_kwh + 1e-4 or seqdp.total_cost >= lp.total_cost - 1e-5
    if depot["grid_kw"] is None:
        assert seqdp.shortfall_kwh == pytest.approx(lp.shortfall_kwh, abs=1e-4)


@pytest.mark.parametrize("seed", range(1000, 1120))
def test_flow_and_highs_agree(seed):
    depot = random_depot(seed, most_vehicles=10, most_days=6)
    flow = fleetopt.plan(**depot, solver="flow")
    highs = fleetopt.plan(**depot, solver="highs")
    assert not noticed(flow, "HiGHS found this plan")
    assert flow.shortfall_kwh == pytest.approx(highs.shortfall_kwh, abs=1e-4)
    assert flow.total_cost == same(highs.total_cost)
    assert flow.proven_optimal == highs.proven_optimal
    assert flow.proven_optimal or flow.problem.site.limits_feed_in


@pytest.mark.parametrize("seed", range(2000, 2040))
@pytest.mark.thorough
def test_a_higher_cap_never_costs_more_and_the_cure_is_the_least_that_works(seed):
    depot = random_depot(seed) | {"base_load": None}
    free = fleetopt.plan(**depot | {"grid_kw": None})
    needed_kw = fleetopt.plan(**depot | {"grid_kw": 0, "solar": None}).needed_grid_kw
    if depot["solar"] is None:
        assert (
            fleetopt.plan(**depot | {"grid_kw": round(needed_kw - 0.1, 1)}).shortfall_kwh
            > free.shortfall_kwh
        )
    costs = []
    for grid_kw in (needed_kw, needed_kw + 1, 2 * needed_kw + 1):
        result = fleetopt.plan(**depot | {"grid_kw": grid_kw})
        assert result.shortfall_kwh == pytest.approx(free.shortfall_kwh, abs=1e-4)
        costs.append((result.total_cost, result.grid_worth_per_kw))
    if depot["solar"]:
        return  # A larger connection feeds in more of it, at a negative price too.
    assert costs[0][0] + 1e-5 >= costs[1][0] >= costs[2][0] - 1e-5 >= free.total_cost - 2e-5
    assert costs[0][1] == pytest.approx(costs[0][0] - costs[1][0], abs=1e-4)


@pytest.mark.skipif(not importlib.util.find_spec("gurobipy"), reason="gurobipy is not installed")
@pytest.mark.parametrize("seed", range(3000, 3030))
def test_highs_and_gurobi_agree(seed):
    depot = random_depot(seed, most_vehicles=3, most_days=2)
    highs, gurobi = (fleetopt.plan(**depot, solver=solver) for solver in ("highs", "gurobi"))
    assert gurobi.solver == "gurobi"
    assert gurobi.shortfall_kwh == pytest.approx(highs.shortfall_kwh, abs=1e-4)
    assert gurobi.total_cost == same(highs.total_cost)
    assert gurobi.proven_optimal
