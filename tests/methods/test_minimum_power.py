"""Chargers that give a minimum power or nothing."""

from itertools import pairwise

import pytest

import fleetopt
from tests.oracle import Oracle
from tests.random_depots import random_depot, tight_caps_kw
from tests.support import ZONE, hourly, noticed, plan, rows, schedule_csv, series, trips, upload

# Under less than 12 kW they must take turns. A needs two of its four hours, which leaves B six for
# 64 kWh.
TURNS = {
    "trips": trips(
        ("A", "04:00", "11:00", 80),
        ("A", "15:00", "23:00", 14.8),
        ("B", "04:00", "10:00", 80),
        ("B", "18:00", "23:00", 64),
    ),
    "vehicles": upload("vehicle,charger_kw\nA,7.4\nB,22"),
    "timezone": ZONE,
    "battery_kwh": 100,
    "flat_price": 0.2,
    "soc_end_pct": 20,
    "min_charger_kw": 6,
    "peak_price": 4,
}


@pytest.fixture
def too_large(monkeypatch):
    """Every depot counts as too large for the exact LP."""
    monkeypatch.setattr("fleetopt.common.limits.UNKNOWNS_WITH_TURNS", 0)


def weak_rows(result, min_kw):
    schedule = result.schedule
    return (schedule.power_kw < min_kw - 1e-6) & (schedule.end_s - schedule.start_s > 1)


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
    result = plan(
        trips(("A", "08:00", "10:00", 13)), peak_price=4, meter_minutes=0, min_charger_kw=4
    )
    assert result.min_charger_cost == pytest.approx(4 * (4 - 0.5))
    assert noticed(result, "for the peak in 2024-06")
    assert (result.status, result.proven_optimal) == ("ok", True)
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
    assert (result.shortfall_kwh, result.needed_grid_kw, result.proven_optimal) == (
        pytest.approx(13),
        4.1,
        True,
    )
    assert noticed(result, '13.000 kWh missing for "A"')
    assert plan(log, **depot, grid_kw=4.1).status == "ok"
    sizing = fleetopt.size(log, **depot, timezone="Europe/Stockholm", battery_kwh=100, flat_price=1)
    assert (sizing.min_grid_kw, sizing.smallest_charger_kw) == (4.1, 4.1)


@pytest.mark.parametrize("grid_kw", [10, 10.5, 12, 14])
def test_a_cap_that_leaves_too_little_beside_one_full_charger_adds_no_shortfall(grid_kw):
    # A needs its full charger all through its stop, in which the cheap hours lie. B can wait.
    log = trips(
        ("A", "06:00", "10:00", 80), ("A", "14:00", "16:00", 40), ("B", "06:00", "10:00", 6)
    )
    prices = hourly(h10=0.1, h11=0.1, h12=0.1, h13=0.1)
    assert plan(log, prices=prices, min_charger_kw=4.14, grid_kw=grid_kw).status == "ok"


def test_each_vehicle_can_have_its_own_minimum_and_baselines_keep_it():
    vehicles = upload("Vehicle;Min. charging power (kW);Max. charging power (kW)\nA;4;11\nB;;22")
    log = trips(("A", "08:00", "10:00", 1), ("B", "08:00", "10:00", 1))
    assert [row[3] for row in rows(plan(log, vehicles=vehicles, prices=hourly(h14=0.1)))] == [4, 1]
    assert [
        row[3]
        for row in rows(plan(log, vehicles=vehicles, method="uncontrolled", uncontrolled_kw=2))
    ] == [4, 2]


@pytest.mark.parametrize("seed", range(5000, 5030))
@pytest.mark.thorough
def test_with_a_minimum_every_plan_keeps_it_and_owns_up_to_what_it_costs(seed):
    depot, min_kw = (
        random_depot(seed) | {"method": ["lp", "lp", "seqdp"][seed % 3]},
        [1.4, 3.7][seed % 2],
    )
    free, kept = fleetopt.plan(**depot), fleetopt.plan(**depot, min_charger_kw=min_kw)
    assert not weak_rows(kept, min_kw).any()
    cost, shortfall_kwh = Oracle(**depot, min_charger_kw=min_kw).replay(schedule_csv(kept))
    assert (cost, shortfall_kwh) == pytest.approx((kept.total_cost, kept.shortfall_kwh), abs=1e-4)
    if kept.shortfall_kwh > free.shortfall_kwh + 1e-4:
        assert depot["grid_kw"] is not None
        assert noticed(kept, "There is no way" if depot["method"] == "lp" else "No way was found")
    elif kept.total_cost > free.total_cost + 0.01:
        assert noticed(kept, f"costs {kept.min_charger_cost:,.2f} EUR")
        # Calming can trim SeqDP's peak, and does so a little differently with a minimum.
        leeway = 0.001 * abs(free.total_cost) if depot["method"] == "seqdp" else 1e-4
        extra_cost = kept.total_cost - free.total_cost
        assert kept.min_charger_cost == pytest.approx(extra_cost, abs=leeway)


@pytest.mark.thorough
def test_two_vehicles_that_cannot_draw_together_take_turns():
    result = fleetopt.plan(**TURNS, grid_kw=11)
    assert (result.status, result.proven_optimal) == ("ok", True)
    assert (result.peak_kw, result.energy_kwh) == pytest.approx((10.5, 78.8))
    sizing = fleetopt.size(**TURNS)
    assert (sizing.min_grid_kw, noticed(sizing, "Less may be enough")) == (10.7, False)
    short = fleetopt.plan(**TURNS, grid_kw=10.6)
    assert (short.shortfall_kwh, short.needed_grid_kw) == (pytest.approx(0.4 * 7.4 / 10.6), 10.7)
    assert {part.cause for part in short.shortfalls} == {"grid_cap"}


def test_an_instantaneous_peak_is_the_least_at_which_they_can_take_turns():
    result = fleetopt.plan(**TURNS, meter_minutes=0)
    assert (result.peak_kw, result.proven_optimal) == (pytest.approx(64 / 6, abs=1e-4), True)


@pytest.mark.usefixtures("too_large")
@pytest.mark.thorough
def test_a_repair_does_not_blame_the_connection_for_its_own_miss():
    result = fleetopt.plan(**TURNS, grid_kw=11)
    assert {part.cause for part in result.shortfalls} == {"method"}
    assert (result.needed_grid_kw, result.proven_optimal, result.bottlenecks) == (None, False, ())
    assert noticed(result, "No way was found")
    sizing = fleetopt.size(**TURNS)
    assert noticed(
        sizing,
        f"A plan was found at {sizing.min_grid_kw} kW. Less may be enough, but not less than 9.9",
    )
    assert fleetopt.plan(**TURNS, grid_kw=sizing.min_grid_kw).status == "ok"


@pytest.mark.parametrize("seed", range(5100, 5130))
@pytest.mark.usefixtures("too_large")
def test_a_heuristic_blames_the_connection_only_for_what_every_plan_lacks(seed):
    depot = random_depot(seed, most_days=1) | {
        "min_charger_kw": [0, 3.7][seed % 3 > 0],
        "meter_minutes": 60,
    }
    depot |= {"grid_kw": 0.9 * tight_caps_kw(depot)[0], "method": ["lp", "seqdp"][seed % 2]}
    blamed_kwh = sum(
        part.shortfall_kwh for part in fleetopt.plan(**depot).shortfalls if part.cause != "method"
    )
    assert blamed_kwh <= Oracle(**depot).optimum()[1] + 1e-3


@pytest.mark.parametrize("seed", range(5200, 5260))
def test_up_to_five_vehicles_match_an_exact_lp(seed):
    depot = random_depot(seed, most_vehicles=5, most_days=1) | {
        "min_charger_kw": [1.4, 3, 3.7][seed % 3]
    }
    depot |= {
        "grid_kw": tight_caps_kw(depot)[seed % 4],
        "meter_minutes": depot["meter_minutes"] or 60,
    }
    result, oracle = fleetopt.plan(**depot), Oracle(**depot)
    cost, shortfall_kwh = oracle.optimum()
    assert result.shortfall_kwh == pytest.approx(shortfall_kwh, abs=1e-4)
    assert result.total_cost == pytest.approx(cost, rel=1e-6, abs=1e-4)
    assert result.lower_bound <= cost + 1e-5
    assert oracle.replay(schedule_csv(result)) == pytest.approx(
        (result.total_cost, shortfall_kwh), abs=1e-4
    )


@pytest.mark.parametrize("seed", range(5300, 5340))
@pytest.mark.thorough
def test_a_larger_connection_never_costs_more_and_the_size_to_order_is_the_least_that_works(seed):
    # No solar power, since a larger connection feeds in more of it at a negative price too.
    depot = random_depot(seed, most_days=1) | {"min_charger_kw": [3, 3.7][seed % 2], "solar": None}
    plans = [
        fleetopt.plan(**depot | {"grid_kw": grid_kw}) for grid_kw in (*tight_caps_kw(depot), None)
    ]
    for smaller, larger in pairwise(plans):
        assert larger.shortfall_kwh <= smaller.shortfall_kwh + 1e-4
        if larger.shortfall_kwh > smaller.shortfall_kwh - 1e-4:
            assert larger.total_cost <= smaller.total_cost + 1e-5 * max(abs(smaller.total_cost), 10)
    if (needed_kw := plans[0].needed_grid_kw) and depot["base_load"] is None:
        enough, less = (
            Oracle(**depot | {"grid_kw": grid_kw}).optimum()[1]
            for grid_kw in (needed_kw, needed_kw - 0.1)
        )
        assert enough == pytest.approx(plans[-1].shortfall_kwh, abs=1e-4)
        assert less > enough + 1e-5


def test_cost_is_given_up_only_for_fewer_starts_than_the_exact_plan_has():
    log = trips(
        ("A", "04:00", "08:00", 20), ("B", "04:00", "08:00", 20), ("C", "02:00", "08:00", 7)
    )
    depot = {"soc_start_pct": 20, "soc_end_pct": 20, "grid_kw": 15, "min_charger_kw": 7}
    depot["prices"] = hourly(h1=0.3, h3=0.1)
    cheapest, calm = (plan(log, **depot, calm_cost_pct=pct) for pct in (0, 6))
    assert calm.min_charger_cost == pytest.approx(cheapest.min_charger_cost)
    assert calm.starts < cheapest.starts or calm.total_cost == pytest.approx(cheapest.total_cost)
