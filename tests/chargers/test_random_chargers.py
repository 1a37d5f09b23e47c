"""Seeded depots with real chargers, replayed and solved a second time."""

import random

import pytest

import fleetopt
from fleetopt.methods.chargers import parts, refit
from fleetopt.methods.draft import Draft
from tests.chargers.oracle import ChargerOracle
from tests.random_depots import random_depot


def taper(rng):
    return {"taper_from_pct": rng.choice([80, 80, 50, 0]), "taper_to_pct": rng.choice([10, 40])}


def cabinets(rng):
    return {"plugs_per_cabinet": rng.choice([2, 3]), "cabinet_kw": rng.choice([7, 11, 15, 30])}


def turns(rng):
    return cabinets(rng) | {"cabinet_mode": "one-at-a-time"}


def pool(rng):
    return {"chargers": rng.choice([1, 1, 2, 3])}


def staff(rng):
    hours = rng.choice(["06:00-18:00", "00:00-24:00", "21:00-02:00"])
    return pool(rng) | {"swap_hours": hours, "swap_minutes": rng.choice([10, 10, 0, 45])}


def warming(rng):
    return {"precondition_kw": rng.choice([1, 2]), "precondition_minutes": rng.choice([30, 75])}


def limits(rng):
    return {"grid_limits": rng.sample(["16:00-22:00=3", "21:30-05:15=6", "07:00-09:00=0"], 2)}


def mixed(rng):
    sharing = rng.choice([cabinets, turns, pool, staff, None])
    extras = [taper, limits] + [warming] * (sharing in (cabinets, None))
    settings = sharing(rng) if sharing else {}
    for extra in extras:
        settings |= extra(rng) if rng.random() < 0.6 else {}
    if rng.random() < 0.25:
        settings |= {"margin_kwh": rng.choice([0, 2]), "margin_minutes": rng.choice([0, 30])}
    if rng.random() < 0.2 and sharing is not cabinets:
        settings |= {"min_charger_kw": 1.4, "taper_to_pct": 40}
    return settings


def depot_with(seed, *features, **size):
    rng = random.Random(seed)
    depot = random_depot(seed, **size)
    for feature in features:
        depot |= feature(rng)
    return depot


def replayed(depot, folder, **settings):
    """The result, once its files have given the same bill and shortfall."""
    result = fleetopt.plan(**depot | settings)
    fleetopt.save(result, folder)
    cost, shortfall = ChargerOracle(**depot).replay_files(folder, result.method == "uncontrolled")
    assert cost == pytest.approx(result.total_cost, abs=1e-5)
    assert shortfall == pytest.approx(result.shortfall_kwh, abs=1e-3)
    assert sum(each.shortfall_kwh for each in result.shortfalls) == pytest.approx(
        shortfall, abs=1e-3
    )
    return result


@pytest.mark.parametrize("seed", range(80))
def test_every_method_keeps_every_rule(seed, tmp_path):
    depot = depot_with(19_000 + seed, mixed, most_vehicles=5)
    results = [replayed(depot, tmp_path, method=each) for each in ("uncontrolled", "seqdp", "lp")]
    seqdp, best = results[1:]
    if best.gap is not None and seqdp.shortfall_kwh <= best.shortfall_kwh + 1e-6:
        assert seqdp.total_cost >= best.lower_bound - 1e-4 or seqdp.missing_margin_kwh


@pytest.mark.parametrize("solver", ["flow", "highs"])
@pytest.mark.parametrize("seed", range(30))
def test_cabinets_preconditioning_and_lower_caps_are_exact(seed, solver, tmp_path):
    features = [[cabinets], [cabinets, warming], [limits, warming], [cabinets, limits]][seed % 4]
    depot = depot_with(19_100 + seed, *features) | {"solar": None}
    result = replayed(depot, tmp_path, solver=solver)
    cost, shortfall = ChargerOracle(**depot).optimum()
    assert result.shortfall_kwh == pytest.approx(shortfall, abs=1e-3)
    assert result.total_cost == pytest.approx(cost, abs=1e-3)
    assert result.proven_optimal
    assert "method" not in {each.cause for each in result.shortfalls}


def steady(seed, *features):
    """A depot whose limits do not hold by the instant, and whose prices are above zero."""
    depot = depot_with(seed, *features, most_days=2)
    return depot | {"solar": None, "grid_kw": None, "meter_minutes": 15, "energy_fee": 0.15}


@pytest.mark.parametrize("seed", range(20))
def test_turns_lose_no_more_than_whole_seconds_do(seed, tmp_path):
    depot = steady(19_200 + seed, turns)
    result = replayed(depot, tmp_path)
    cost, shortfall = ChargerOracle(**depot).optimum()
    assert result.shortfall_kwh == pytest.approx(shortfall, abs=0.02)
    assert result.total_cost == pytest.approx(cost, rel=5e-4, abs=0.01)


@pytest.mark.parametrize("tariff", [{"meter_minutes": 60}, {"meter_minutes": 60, "peak_count": 3}])
def test_turns_in_a_busy_depot_are_proven_without_a_second_solve(tariff, monkeypatch):
    depot = fleetopt.example("fifty") | {"from_day": "2025-06-02", "to_day": "2025-06-05"} | tariff
    depot |= {"plugs_per_cabinet": 3, "cabinet_mode": "one-at-a-time"}
    with monkeypatch.context() as without:
        without.setattr(parts, "refitted", lambda *_: None)
        solved_again = fleetopt.plan(**depot)
    monkeypatch.delattr(Draft, "guiding")
    result = fleetopt.plan(**depot)
    assert (result.status, result.proven_optimal) == ("ok", True)
    assert result.total_cost == pytest.approx(solved_again.total_cost, rel=1e-6)


def test_fitted_turns_that_break_a_rule_give_way_to_a_second_solve(monkeypatch):
    depot = fleetopt.example("fifty") | {"from_day": "2025-06-02", "to_day": "2025-06-03"}
    all_at_once = fleetopt.plan(**depot).schedule
    depot |= {"plugs_per_cabinet": 3, "cabinet_mode": "one-at-a-time"}
    expected = fleetopt.plan(**depot)

    def out_of_turn(slots, *_):
        return all_at_once, None

    monkeypatch.setattr(refit, "lay_out", out_of_turn)
    assert fleetopt.plan(**depot).total_cost == pytest.approx(expected.total_cost, rel=1e-6)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.thorough
def test_fitting_the_turns_is_as_good_as_solving_again(seed, tmp_path, monkeypatch):
    depot = depot_with(19_250 + seed, turns) | {"vehicles": None, "battery_kwh": 60}
    result = replayed(depot, tmp_path)
    monkeypatch.setattr(parts, "refitted", lambda *_: None)
    solved_again = fleetopt.plan(**depot)
    assert result.shortfall_kwh <= solved_again.shortfall_kwh + 1e-4
    assert result.total_cost == pytest.approx(solved_again.total_cost, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.thorough
def test_the_taper_costs_what_a_plain_lp_says(seed, tmp_path):
    depot = steady(19_300 + seed, taper)
    result = replayed(depot, tmp_path)
    oracle = ChargerOracle(**depot)
    oracle.finer = 1 if result.shortfall_kwh else 5
    cost, shortfall = oracle.optimum()
    assert result.shortfall_kwh == pytest.approx(shortfall, abs=1e-3)
    assert result.lower_bound <= cost + 1e-3
    assert result.total_cost <= 1.01 * cost + 1e-3


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.thorough
def test_a_taper_under_a_lower_cap_lacks_no_more_than_a_plain_lp(seed, tmp_path):
    depot = steady(19_350 + seed, taper) | {"grid_limits": ["15:00-08:00=1"]}
    _, shortfall = ChargerOracle(**depot).optimum()
    assert replayed(depot, tmp_path).shortfall_kwh <= shortfall + 0.01


@pytest.mark.parametrize("seed", range(20))
def test_shared_chargers_match_a_whole_number_model(seed, tmp_path):
    depot = steady(19_400 + seed, pool) | {"soc_end_pct": 0, "soc_tolerance_pct": 0}
    result = replayed(depot, tmp_path)
    cost, shortfall = ChargerOracle(**depot).optimum()
    assert result.shortfall_kwh == pytest.approx(shortfall, abs=1e-3)
    assert result.total_cost == pytest.approx(cost, rel=1e-3, abs=1e-3)
    assert "method" not in {each.cause for each in result.shortfalls}
