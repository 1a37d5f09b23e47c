"""All that is open is asked at once, and messages tell the truth. All files are made up."""

import pickle

import pytest

import fleetopt
from fleetopt import InputError
from fleetopt.common import limits
from fleetopt.inputs.tables.formats import delimited
from fleetopt.outputs import sentences
from fleetopt.outputs.report import report
from fleetopt.ui.workspace import Workspace
from tests.inputs.support import hours_from, question, read_log, table_of, uneven, with_answer
from tests.support import plan, trips, upload

LOG = (
    "bus;start;end;distance\n"
    "A;03/06/2024 08:00;03/06/2024 10:00;40\nA;04/06/2024 08:00;04/06/2024 10:00;50"
)
HOURS = hours_from("2024-06-03", 72)
PRICES = table_of("time,SE3,SE4", HOURS, uneven(72), uneven(72)[::-1])
LOAD = table_of("time,Verbrauch", HOURS, uneven(72))
ANSWERS = {
    "date_order": "day-first",
    "timezone": "Europe/Stockholm",
    "kwh_per_km": 1,
    "distance_unit": "km",
    "price_area": "SE3",
    "price_unit": "EUR/MWh",
    "load_unit": "kWh",
    "battery_kwh": 100,
}


def planned(**settings):
    return fleetopt.plan(upload(LOG), prices=upload(PRICES), base_load=upload(LOAD), **settings)


@pytest.mark.thorough
def test_one_error_lists_all_that_a_plan_needs_and_no_more():
    asked = question(planned)
    assert [part.setting for part in asked.parts] == list(ANSWERS)
    assert all(f"`{name}`" in str(asked) for name in ANSWERS)
    assert (asked.setting, asked.choices) == ("date_order", ("day-first", "month-first"))
    assert str(pickle.loads(pickle.dumps(asked))) == str(asked)
    assert planned(**ANSWERS).problem.log.energy_kwh.tolist() == [40, 50]
    for name in ANSWERS:
        others = {other: answer for other, answer in ANSWERS.items() if other != name}
        assert [part.setting for part in question(planned, **others).parts] == [name]


def test_batteries_and_prices_are_asked_for_together():
    asked = question(fleetopt.plan, trips(("A", "08:00", "09:00", 5)), timezone="Europe/Oslo")
    assert [part.setting for part in asked.parts] == ["battery_kwh", "flat_price"]


@pytest.mark.parametrize(
    "text",
    [
        "bus,start,end,note,A1,A2\nA,2024-06-13 08:00,2024-06-13 10:00,ok,20.5,31.5",
        "bus,start,end,energy\nA,2024-06-13 08:00,2024-06-13 09:00,900",
        "bus,start,end,distance\nA,2024-06-13 08:00,2024-06-13 10:00,41000",
        "bus,start,duration,kWh\nA,2024-06-13 08:00,90,5",
        "bus,date,start hour,end hour,kWh\nA,2024-06-13,8,10,5",
        "bus,time,colour,level,odo\nA,2024-06-13 08:00,red,80,900\nA,2024-06-13 08:10,red,60,910",
    ],
)
def test_every_choice_leads_to_a_reading(text):
    def readings(settings):
        try:
            return [read_log(text, **settings)[0]]
        except fleetopt.Question as asked:
            choices = [
                each for each in asked.choices if each not in settings.get("columns", {}).values()
            ]
            return [
                table for each in choices for table in readings(with_answer(settings, asked, each))
            ]

    settings = {"kwh_per_km": 1, "battery_kwh": 50}
    assert question(read_log, text, **settings).excerpt.columns["bus"][0] == "A"
    assert {len(table) for table in readings(settings)} == {1}


def test_the_app_fills_in_the_likeliest_answers_and_takes_none_until_they_are_sent():
    space = Workspace()
    space.load_example("three")
    log = (
        "bus;start;end;kWh;SoC start;SoC end\nA;03/06/2024 08:00;03/06/2024 10:00;60;90;60\n"
        "A;03/06/2024 13:00;03/06/2024 14:00;20;90;80\nA;04/06/2024 08:00;04/06/2024 10:00;40;90;70"
    )
    space.upload("trips", [("log.csv", log.encode())])
    questions = space.questions({"timezone": "Europe/Oslo", "date_order": "month-first"})
    likeliest = {each.setting: each.likeliest for each in questions}
    assert likeliest == {
        "date_order": "day-first",
        "timezone": "Europe/Oslo",
        "estimate_batteries": True,
        "charger_kw": 22,
    }
    question(space.plan_inputs)

    typed = space.copy()
    typed.answer(likeliest | {"battery_kwh": 250})
    assert typed.plan_inputs().problem.fleet.battery_kwh.tolist() == [250]
    space.answer(likeliest | {"battery_kwh": None})
    assert space.plan_inputs().problem.fleet.battery_kwh.tolist() == [200]
    assert space.questions({}) == []


def test_a_small_shortfall_is_not_shown_as_none():
    record = "bus,plug in,plug out,kWh\nA,2024-06-03 08:00,2024-06-03 09:00,7.203"
    result = plan(upload(record), charger_kw=7.2)
    assert "0.003 kWh missing" in " ".join(sentences.causes(result))
    assert "0.003 kWh would have to come" in report(result, result)


def test_times_that_cannot_be_read_are_not_said_to_be_missing():
    with pytest.raises(InputError, match='column "Start": "morning" is not a time of day'):
        read_log("Bus,Date,Start,End,kWh\nA,2024-06-13,morning,noon,20")


def test_a_period_that_is_too_long_names_its_stray_row():
    log = "bus,start,end,kWh\nA,2024-06-03 08:00,2024-06-03 09:00,5\n"
    log += "A,2024-06-04 08:00,2024-06-04 09:00,5\nB,2005-01-01 19:00,2005-01-01 20:00,1"
    with pytest.raises(InputError, match='The trip of "B" at 2005-01-01 19:00 lies 7,092 days'):
        plan(upload(log))


@pytest.mark.parametrize("text", ['{"a":' * 100_000, "a = " + "[" * 100_000], ids=["JSON", "TOML"])
def test_a_deep_tariff_file_is_refused_in_plain_words(text):
    with pytest.raises(InputError, match="nested too deeply"):
        plan(trips(("A", "08:00", "09:00", 5)), tariff=upload(text))


def test_too_many_rows_are_refused_before_they_are_parsed(monkeypatch):
    monkeypatch.delattr(delimited, "csv")
    with pytest.raises(InputError, match="limit of 3,000,000 rows"):
        read_log("a,b\n" * (limits.ROWS + 1))
