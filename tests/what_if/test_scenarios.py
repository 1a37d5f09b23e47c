import json
from pathlib import Path

import pytest

import fleetopt
from tests.random_depots import random_depot
from tests.support import SHARED, ZONE, needs_shared, trips, upload

FORMAT_1 = Path(__file__).with_name("scenario_format_1.json")
FORMAT_2 = Path(__file__).with_name("scenario_format_2.json")
DEPOT = {
    "trips": trips(("A", "08:00", "10:00", 30)),
    "timezone": ZONE,
    "battery_kwh": 50,
    "flat_price": 1,
}


def reopens_the_same(tmp_path, depot):
    fleetopt.save_scenario(tmp_path / "saved.json", **depot)
    before, after = (
        fleetopt.plan(**depot),
        fleetopt.plan(**fleetopt.open_scenario(tmp_path / "saved.json")),
    )
    assert (after.total_cost, after.shortfall_kwh) == pytest.approx(
        (before.total_cost, before.shortfall_kwh)
    )
    assert (after.problem.currency, after.problem.fleet.names) == (
        before.problem.currency,
        before.problem.fleet.names,
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_saved_scenario_gives_the_same_result(tmp_path, seed):
    reopens_the_same(tmp_path, random_depot(seed))


def test_answers_about_the_original_files_are_not_applied_twice(tmp_path):
    log = upload("Fordon;Start;Slut;Energi\n=A;03/06/2024 08:00;03/06/2024 09:00;9000")
    prices = upload(
        "\n".join(["Tid,Pris", *(f"2024-06-03 {hour}:00,{hour}" for hour in range(24))])
    )
    answers = {
        "date_order": "day-first",
        "energy_unit": "Wh",
        "price_unit": "øre/kWh",
        "columns": {"energy": "Energi"},
    }
    reopens_the_same(
        tmp_path, {"trips": log, "prices": prices, "timezone": ZONE, "battery_kwh": 50} | answers
    )


@needs_shared
@pytest.mark.parametrize(
    ("log", "settings"),
    [
        (
            "transit_buses",
            {
                "month": "2021-05",
                "estimate_batteries": True,
                "charger_kw": 150,
                "tariff": "ellevio-2025",
            },
        ),
        ("sessions_nl_laadpaaldata.csv", {"month": "2018-03", "peak_price": 3}),
    ],
)
def test_real_logs_survive_saving(tmp_path, log, settings):
    reopens_the_same(
        tmp_path,
        {"trips": SHARED / "real/logs" / log, "timezone": "America/Denver", "flat_price": 0.2}
        | settings,
    )


def test_format_1_opens_for_good():
    # The file is synthetic. Its two vehicles draw 12.5 + 8 kWh in two free hours, beside a net load
    # of 3 kW.
    result = fleetopt.plan(**fleetopt.open_scenario(FORMAT_1))
    energy, fees, peak = 3 * 34 * 1.0, 0.1 * (3 * 36 + 20.5), 0.5 * (3 + 20.5 / 2)
    assert (result.total_cost, result.problem.currency) == (
        pytest.approx(energy + fees + peak),
        "SEK",
    )


def test_format_2_opens_for_good():
    # The file is synthetic. Its two vehicles draw 10 + 8 kWh at one price, with no peak charge.
    result = fleetopt.plan(**fleetopt.open_scenario(FORMAT_2))
    assert result.total_cost == pytest.approx(0.5 * (10 + 8))
    assert result.problem.fleet.charger_id == ("007", "Buss Å1")
    assert (result.settings.calm_cost_pct, result.settings.ready_early) == (1.5, False)


def saved(tmp_path, **arguments):
    fleetopt.save_scenario(tmp_path / "saved.json", **DEPOT | arguments)
    return json.loads((tmp_path / "saved.json").read_text("utf-8"))


def test_a_scenario_with_nothing_new_is_saved_as_the_first_release_saved_it(tmp_path):
    vehicles = upload("vehicle,connector_id,charger_id\nA,2,")
    document = saved(tmp_path, vehicles=vehicles, tariff="paper", ready_early=True, ocpp_days=2)
    first = json.loads(FORMAT_1.read_text("utf-8"))["settings"]
    assert document["format_version"] == 1
    assert document["settings"].keys() == {
        *first,
        "min_charger_kw",
        "connector_id",
        "calm",
        "vehicle_order",
    }
    assert document["data"]["vehicles"].endswith(",soc_end_pct,connector_id\nA,,,,,,,,,2\n")


@pytest.mark.parametrize(
    "new",
    [{"calm_cost_pct": 1}, {"ready_early": False}, {"vehicles": upload("vehicle,charger_id\nA,1")}],
)
def test_anything_new_makes_it_format_2(tmp_path, new):
    assert saved(tmp_path, **new)["format_version"] == 2


def test_a_later_tariff_format_makes_it_format_2(tmp_path):
    tariff = Path(__file__).parents[1] / "tariffs/tariff_format_2.toml"
    assert saved(tmp_path, tariff=tariff)["format_version"] == 2
    reopened = fleetopt.plan(**fleetopt.open_scenario(tmp_path / "saved.json"))
    assert reopened.problem.tariff == fleetopt.plan(**DEPOT, tariff=tariff).problem.tariff


@pytest.mark.parametrize("charger_id", ["007", "1.10", "=CP1", "Nord, 2", "Å 1"])
def test_a_charger_id_is_reopened_as_typed(tmp_path, charger_id):
    log = trips(("A", "08:00", "10:00", 3), ("B", "08:00", "10:00", 3))
    saved(
        tmp_path,
        trips=log,
        vehicles=upload(f'vehicle,charger_id,charger_kw\nA,"{charger_id}",7\nB,,7'),
    )
    result = fleetopt.plan(**fleetopt.open_scenario(tmp_path / "saved.json"))
    assert result.problem.fleet.charger_id == (charger_id, "B")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3, "new": 1}, "format version 3, from a newer fleetopt"),
        ({"format_version": 2, "settings": {"wings": 2}}, 'uses "wings", from a newer fleetopt'),
        (
            {"format_version": 2, "data": {"vehicles": "vehicle,wings\nA,2"}},
            'uses "wings", from a newer',
        ),
        ({"format": "other"}, "is not a fleetopt scenario"),
        ({"data": {"code": "print(1)"}}, "damaged scenario: see its 'data'"),
        ({"settings": {"tariff": "some/file.toml"}}, 'There is no setting "tariff"'),
    ],
)
def test_a_bad_file_is_refused(change, message):
    with pytest.raises(fleetopt.InputError, match=message):
        fleetopt.open_scenario(upload(json.dumps(json.loads(FORMAT_1.read_text("utf-8")) | change)))


def test_one_percent_is_not_reopened_as_a_fraction(tmp_path):
    depot = {
        "trips": trips(("A", "08:00", "10:00", 30)),
        "timezone": ZONE,
        "battery_kwh": 50,
        "flat_price": 1,
    }
    reopens_the_same(tmp_path, depot | {"vehicles": upload("vehicle,soc_min_pct\nA,1 %")})


def test_the_battery_that_cures_a_log_of_soc_only_works_in_its_scenario(tmp_path):
    log = upload(
        "vehicle,start,end,soc_start_pct,soc_end_pct\nA,2024-06-03 08:00,2024-06-03 10:00,100,10"
    )
    depot = {"trips": log, "timezone": ZONE, "battery_kwh": 50, "flat_price": 1}
    assert "to 56.3 kWh in a saved scenario" in fleetopt.plan(**depot).shortfalls[0].cure
    fleetopt.save_scenario(tmp_path / "saved.json", **depot)
    assert (
        fleetopt.plan(
            **fleetopt.open_scenario(tmp_path / "saved.json") | {"battery_kwh": 56.3}
        ).status
        == "ok"
    )
