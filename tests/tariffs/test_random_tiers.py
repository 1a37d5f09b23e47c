"""Seeded random tiers, rising, falling and mixed, against an independent bill and optimum."""

import numpy as np
import pytest

import fleetopt
from fleetopt.outputs import sentences
from tests.tariffs.tier_oracle import START, TieredDepot


def close_to(cost):
    return pytest.approx(cost, rel=1e-6, abs=1e-5)


def hourly_kwh(depot, result):
    return result.replay.fleet_kw.totals(int(START.timestamp()) + 3600 * np.arange(depot.hours + 1))


@pytest.mark.parametrize("seed", range(60))
def test_every_method_is_billed_rightly_and_the_lp_finds_the_optimum(seed):
    depot = TieredDepot(seed)
    best = fleetopt.plan(**depot.arguments())
    assert best.total_cost == close_to(depot.optimum())
    assert best.lower_bound == close_to(best.total_cost)
    assert best.proven_optimal
    assert best.total_cost == close_to(depot.bill(hourly_kwh(depot, best)))
    if not depot.solar.any():
        # These draw for parts of an hour, which an hourly bill could not set against solar power.
        for method in ("uncontrolled", "seqdp"):
            result = fleetopt.plan(**depot.arguments(), method=method)
            assert result.total_cost == close_to(depot.bill(hourly_kwh(depot, result)))


@pytest.mark.parametrize("seed", range(20))
def test_tiers_that_differ_by_time_of_use_are_exact_in_one_month_and_truly_bounded_in_two(seed):
    depot = TieredDepot(seed, by_time=True)
    result = fleetopt.plan(**depot.arguments())
    fleet_kwh = hourly_kwh(depot, result)
    assert result.total_cost == close_to(depot.bill(fleet_kwh))
    totals_kwh = np.bincount(depot.month, fleet_kwh + depot.base)
    if len(depot.months) == 1:
        assert result.total_cost == close_to(depot.optimum_with(totals_kwh))
        assert result.proven_optimal
        return
    moves_kwh = np.array([-60, -20, -1, 0, 1, 20, 60])
    least = min(depot.optimum_with(totals_kwh + np.array([moved, -moved])) for moved in moves_kwh)
    assert result.lower_bound <= least + 1e-5
    if result.proven_optimal:
        assert result.total_cost <= least + 1e-4
    else:
        assert any("planned for an estimate" in text for text in sentences.findings(result))
