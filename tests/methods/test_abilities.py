"""A feature that a method does not declare is never planned by it."""

from dataclasses import fields, replace
from enum import Enum

import pytest

import fleetopt
from fleetopt.methods import abilities
from fleetopt.model import features as declared
from fleetopt.model.features import Billing, Rule, features
from fleetopt.model.fleet import Fleet
from fleetopt.model.problem import Problem
from fleetopt.model.site import Site
from fleetopt.model.stops import Stops
from tests.support import ZONE, noticed, plan, series, trips

LOG = trips(("A", "08:00", "10:00", 30, 100, 70), ("A", "14:00", "15:00", 10, 90, 80))
DEPOT = {"timezone": ZONE, "battery_kwh": 100, "flat_price": 1}


class Future(Enum):
    FEEDING = "the vehicles feed the grid"


@pytest.fixture
def new_feature(monkeypatch):
    """Every problem uses a feature that no method has learnt."""
    rules = declared.rules
    for module in (declared, abilities):
        monkeypatch.setattr(module, "rules", lambda problem: (*rules(problem), Future.FEEDING))


def teach(monkeypatch, *names):
    for name in names:
        own = getattr(abilities, name)
        monkeypatch.setattr(abilities, name, replace(own, handles=own.handles | {Future.FEEDING}))


@pytest.mark.usefixtures("new_feature")
@pytest.mark.parametrize("method", ["lp", "seqdp", "uncontrolled", "logged"])
@pytest.mark.parametrize("solver", ["auto", "flow", "highs", "gurobi"])
def test_a_feature_that_no_method_declares_is_refused_by_name(method, solver, monkeypatch):
    teach(monkeypatch, "SHAPING")
    monkeypatch.setattr("fleetopt.planning.warm_up", lambda method, flow: None)
    with pytest.raises(fleetopt.InputError, match="because the vehicles feed the grid"):
        plan(LOG, method=method, solver=solver)


@pytest.mark.usefixtures("new_feature")
def test_what_only_the_general_lp_declares_goes_to_it(monkeypatch):
    monkeypatch.setattr("fleetopt.planning.warm_up", lambda method, flow: None)
    teach(monkeypatch, "GENERAL_LP")
    with pytest.raises(fleetopt.InputError, match="Calming cannot be used here"):
        plan(LOG)

    teach(monkeypatch, "SHAPING")
    result = plan(LOG)
    assert result.solver == "highs"
    assert noticed(result, "because the vehicles feed the grid")
    with pytest.raises(fleetopt.InputError, match="The stress test cannot be used here"):
        fleetopt.stress(LOG, **DEPOT, runs=1)
    with pytest.raises(fleetopt.InputError, match="The exact minimum power cannot be used here"):
        plan(LOG, min_charger_kw=4, grid_kw=3)


@pytest.mark.parametrize(
    ("settings", "used"),
    [
        ({}, ()),
        ({"peak_price": 4}, ()),
        ({"peak_count": 3}, ()),  # A peak that costs nothing asks nothing of a method.
        ({"peak_price": 4, "peak_count": 3}, (Billing.HIGHEST_DAYS,)),
        ({"peak_price": 4, "meter_minutes": 0}, (Billing.INSTANT_PEAK,)),
        (
            {"peak_price": 4, "prices": series([1, 2] * 96, minutes=15)},
            (Billing.PRICE_INSIDE_INTERVAL,),
        ),
        ({"min_charger_kw": 4, "margin_kwh": 1}, (Rule.MINIMUM_POWER, Rule.MARGINS)),
        (
            {"grid_kw": 5, "solar": series([8] * 48, "power_kw"), "energy_fee": 1},
            (Rule.GRID_CAP, Billing.FEED_IN_LIMIT, Billing.SOLAR_SURPLUS),
        ),
    ],
)
def test_a_problem_names_the_features_that_it_uses(settings, used):
    assert features(plan(LOG, **settings).problem) == used


def test_a_feature_that_is_declared_but_never_looked_for_is_an_error(monkeypatch):
    problem = plan(LOG).problem
    monkeypatch.setattr(
        declared, "Rule", Enum("Rule", {rule.name: rule.value for rule in (*Rule, Future.FEEDING)})
    )
    with pytest.raises(KeyError, match="FEEDING"):
        features(problem)


@pytest.mark.parametrize(
    ("part", "known"),
    [
        (
            Problem,
            "period fleet log stops price_per_kwh site tariff currency start margin_stops "
            "next_trips notices sources away_price_per_kwh roster cabinets pool storage "
            "feed_in_per_kwh forecast_from_s likely_groups likely_peaks_kw",
        ),
        (Site, "base_kw grid_kw fleet_limit_kw lower_cap_kw precondition_kw feed_in_kw now_s"),
        (
            Stops,
            "vehicle start_s end_s charger_kw efficiency ceiling_kwh use_kwh floor_kwh initial_kwh "
            "most_away_kwh taper_kw taper_kw_per_kwh precondition_from_s precondition_kw",
        ),
        (
            Fleet,
            "names battery_kwh charger_kw min_charger_kw efficiency_pct soc_min_pct soc_max_pct "
            "soc_start_pct soc_end_pct connector_id charger_id taper_from_pct taper_to_pct cabinet",
        ),
    ],
)
def test_nothing_is_added_to_a_problem_without_a_thought_for_its_features(part, known):
    added = {field.name for field in fields(part)} - set(known.split())
    assert not added, "If a method could ignore this, give it a feature. Then list it here."
