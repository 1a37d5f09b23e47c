"""Seeded depots with a site battery, and the reference cases."""

import random

import pytest

import fleetopt
from tests.chargers import test_random_chargers as chargers
from tests.chargers.test_reference_depots import CASES, depot_of
from tests.random_depots import random_depot
from tests.storage.oracle import StorageOracle
from tests.support import needs_shared, series

PRICES = {"grid_cost": 900, "storage_cost_kwh": 40, "storage_cost_kw": 30}


def with_battery(seed, **size):
    rng = random.Random(seed)
    return random_depot(seed, **size) | {
        "storage_kwh": rng.choice([5, 20, 60]),
        "storage_kw": rng.choice([2, 8, 30]),
        "storage_efficiency_pct": rng.choice([90, 90, 100, 64]),
        "storage_wear": rng.choice([0, 0, 0.02]),
    }


def replayed(depot, folder, **settings):
    result = fleetopt.plan(**depot | settings)
    fleetopt.save(result, folder)
    cost, shortfall = StorageOracle(**depot).replay_files(folder, result.method == "uncontrolled")
    assert cost == pytest.approx(result.total_cost, abs=1e-5)
    assert shortfall == pytest.approx(result.shortfall_kwh, abs=1e-3)
    return result


def with_wear(result):
    return result.total_cost + result.wear_cost


@pytest.mark.parametrize("seed", range(45))
def test_any_plan_with_a_battery_replays_and_both_solvers_agree(seed, tmp_path):
    depot = with_battery(20_000 + seed)
    flow, general = (replayed(depot, tmp_path, solver=solver) for solver in ("flow", "highs"))
    assert flow.shortfall_kwh == pytest.approx(general.shortfall_kwh, abs=1e-3)
    assert flow.lower_bound <= with_wear(general) + 1e-3
    assert general.lower_bound <= with_wear(flow) + 1e-3


@pytest.mark.parametrize("seed", range(25))
def test_it_matches_a_plain_lp(seed, tmp_path):
    depot = with_battery(20_100 + seed) | {"solar": None, "energy_fee": 0.15}
    depot["grid_kw"] = depot["grid_kw"] and depot["grid_kw"] + 9 * bool(depot["base_load"])
    result = replayed(depot, tmp_path)
    cost, shortfall = StorageOracle(**depot).optimum()
    assert result.shortfall_kwh == pytest.approx(shortfall, abs=1e-3)
    assert with_wear(result) == pytest.approx(cost, abs=1e-3)
    assert result.proven_optimal


@pytest.mark.parametrize("seed", range(25))
def test_a_larger_battery_never_costs_more_and_none_changes_nothing(seed):
    depot = with_battery(20_200 + seed) | {"grid_kw": None}
    without = {name: value for name, value in depot.items() if "storage" not in name}
    plain = fleetopt.plan(**without)
    empty, small, large = (fleetopt.plan(**depot | {"storage_kwh": kwh}) for kwh in (0, 10, 40))
    assert fleetopt.schedule_table(empty).equals(fleetopt.schedule_table(plain))
    assert with_wear(small) <= plain.total_cost + 1e-5
    assert with_wear(large) <= with_wear(small) + 1e-5
    assert small.storage_saving == pytest.approx(plain.total_cost - small.total_cost, abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_it_works_beside_real_chargers_and_any_way_of_feeding_in(seed, tmp_path):
    rng = random.Random(seed)
    depot = with_battery(20_300 + seed, most_vehicles=3, most_days=2) | chargers.mixed(rng)
    solar_kw = [rng.choice([0, 0, 3, 12]) for _ in range(24 * 5)]
    depot["solar"] = series(solar_kw, "power_kw", str(depot["from_day"]))
    depot |= {"feed_in_kw": rng.choice([None, 0, 4]), "curtail": rng.random() < 0.5}
    depot["feed_in_price"] = rng.choice([None, None, 0.02, 0.3, -0.05])
    result = replayed(depot | {"grid_kw": None}, tmp_path)
    assert result.lower_bound is None or result.lower_bound <= with_wear(result) + 1e-4


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.thorough
def test_planning_with_the_sizes_of_invest_yields_its_cost_and_no_others_do_better(seed):
    depot = random_depot(20_400 + seed) | {"grid_kw": None, "prorate_peak": True}
    found = fleetopt.invest(**depot, **PRICES)
    annuity = 0.06 / (1 - 1.06**-15)

    def yearly(grid_kw, storage_kwh, storage_kw):
        sizes = {"grid_kw": grid_kw, "storage_kwh": storage_kwh, "storage_kw": storage_kw}
        result = fleetopt.plan(**depot | sizes)
        purchase = sum(
            size * price for size, price in zip(sizes.values(), PRICES.values(), strict=True)
        )
        cost = annuity * purchase + result.total_cost * 365 / result.problem.period.days
        is_enough = result.shortfall_kwh <= found.choices["shortfall_kwh"][0] + 1e-3
        return cost if is_enough and result.max_power_kw <= grid_kw + 1e-5 else float("inf")

    best = (found.grid_kw, found.storage_kwh, found.storage_kw)
    assert yearly(*best) == pytest.approx(found.yearly_cost, rel=1e-4, abs=0.01)
    rng = random.Random(seed)
    for _ in range(3):
        other = [max(size * rng.uniform(0.8, 1.3) + rng.uniform(-1, 2), 0) for size in best]
        assert yearly(*other) >= found.yearly_cost - 0.002 * abs(found.yearly_cost) - 0.2


@needs_shared
@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("storage")])
def test_a_reference_case(name, tmp_path):
    result = replayed(depot_of(name), tmp_path)
    assert result.shortfall_kwh == 0
    assert result.total_cost == pytest.approx(CASES[name]["expect"]["total_cost"], rel=1e-5)


@needs_shared
def test_the_reference_investment():
    found = fleetopt.invest(**depot_of("invest"))
    for name, expected in CASES["invest"]["expect"].items():
        assert getattr(found, name) == pytest.approx(expected, rel=1e-3)
