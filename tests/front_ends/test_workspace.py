"""What a tab keeps, and what it must forget, when its files change."""

import pytest

from fleetopt import InputError
from fleetopt.outputs.clean import vehicles_frame, vehicles_table
from fleetopt.outputs.delimited import to_csv
from fleetopt.scenario import Scenario
from fleetopt.ui.widgets import edited
from fleetopt.ui.workspace import ALL_DAYS, Workspace
from tests.support import noticed, plan, trips

LOG = [("mine.csv", trips(("A", "08:00", "10:00", 5)).content)]
OTHER = [("other.csv", trips(("B", "08:00", "10:00", 7)).content)]


def tariff(currency):
    return [("t.toml", f'currency = "{currency}"\n[[peak_charges]]\nprice_per_kw = 1'.encode())]


@pytest.fixture
def space():
    fresh = Workspace()
    fresh.load_example("three")
    fresh.plan_inputs()
    return fresh


def test_nothing_of_the_example_passes_for_the_users_own_even_after_going_back(space):
    space.upload("trips", LOG)
    space.go_back(space.last_good)
    assert space.example == "three"
    space.upload("trips", LOG)
    assert (space.example, space.files.prices) == (None, ())
    assert not {"timezone", "battery_kwh", "grid_kw"} & space.values.keys()
    assert space.inherited() == ["charger_kw", "peak_price"]


def test_a_peak_price_is_the_examples_until_the_user_or_a_scenario_sets_it(space):
    inputs = space.plan_inputs()
    space.upload("trips", LOG)
    other_tab = space.copy()
    space.set_value("peak_price", 4)
    assert "peak_price" not in space.inherited()
    assert "peak_price" in other_tab.inherited()

    other_tab.open_scenario(Scenario.of("saved", inputs.depot, inputs.settings))
    assert "peak_price" not in other_tab.inherited()
    other_tab.go_back(other_tab.own_work)
    assert "peak_price" in other_tab.inherited()


def test_answers_about_one_fleet_are_asked_again_for_the_next(space):
    space.upload("trips", LOG)
    space.values |= {
        "timezone": "America/Denver",
        "battery_kwh": 76.0,
        "decimal": "comma",
        "soc_min_pct": 30,
    }
    space.plan_inputs()
    space.upload("trips", OTHER)
    assert not {"timezone", "battery_kwh", "decimal"} & space.values.keys()
    assert space.value("soc_min_pct") == 30
    with pytest.raises(InputError, match="timezone"):
        space.plan_inputs()


def test_an_example_or_an_unreadable_file_loses_nothing(space):
    space.upload("trips", LOG)
    space.upload("trips", [("empty.csv", b"")])
    assert "has no rows" in space.refusals["trips"]
    space.period = ALL_DAYS
    space.load_example("fifty")
    space.upload("tariff", tariff("EUR"))
    space.load_example("three")
    space.go_back(space.own_work)
    assert (space.files.trips[0].name, space.period) == ("mine.csv", ALL_DAYS)


def test_a_scenario_loses_neither_the_users_files_nor_what_its_exchange_rate_is_for(space):
    space.upload("tariff", tariff("SEK"))
    space.values["exchange_rate"] = 11.0
    saved = Scenario.of("saved", space.plan_inputs().depot, space.plan_inputs().settings)
    space.upload("trips", LOG)
    space.upload("tariff", tariff("NOK"))
    for _ in range(2):
        space.open_scenario(saved)
    assert space.own_work.files.trips[0].name == "mine.csv"
    space.upload("tariff", tariff("NOK"))
    assert space.value("exchange_rate") is None


def test_a_short_log_is_not_stretched_over_its_month(space):
    space.upload("trips", LOG)
    space.values |= {"timezone": "Europe/Stockholm", "battery_kwh": 50.0}
    assert str(space.plan_inputs().problem.period.last_day) == "2024-06-03"
    assert noticed(
        plan(trips(("A", "08:00", "10:00", 5)), month="2024-06"), "The log ends on 2024-06-03"
    )


def test_an_exchange_rate_is_forgotten_with_its_currency(space):
    space.upload("tariff", tariff("SEK"))
    space.values["exchange_rate"] = 11.0
    space.upload("tariff", tariff("SEK"))
    assert space.value("exchange_rate") == 11
    space.upload("tariff", tariff("NOK"))
    assert space.value("exchange_rate") is None


def test_a_charger_id_survives_the_editable_table_and_a_scenario(space, monkeypatch):
    def edit(rows):
        monkeypatch.setattr("streamlit.session_state", {"editor": {"edited_rows": rows}})
        depot = space.depot()
        frame = edited(vehicles_frame(depot.vehicles, depot.log.names), "editor")
        space.upload(
            "vehicles", [("edited", to_csv(vehicles_table(frame)).encode())], in_place=True
        )

    edit({0: {"charger_id": "007"}, 1: {"charger_id": "8"}})
    edit({0: {"charger_kw": 22}, 1: {"charger_id": None}})
    inputs = space.plan_inputs()
    space.open_scenario(Scenario.of("mine", inputs.depot, inputs.settings))
    assert space.plan_inputs().problem.fleet.charger_id == ("007", "Shuttle 2", "Shuttle 3")
