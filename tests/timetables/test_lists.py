"""Lists of blocks and tables of duties. All are synthetic."""

import io
from datetime import datetime, time

import openpyxl
import pytest

import fleetopt
from fleetopt.inputs.timetables.day_types import day_type
from tests.inputs.support import question
from tests.support import ZONE, noticed, upload
from tests.timetables.support import BUSES, MONDAY, WEEK, driven, service_trips, times

DUTIES = "fleet,vehicles,days,start,end,distance_km,kwh_per_km\n"
VANS = upload(DUTIES + "Van,12,Monday to Friday,07:00,16:30,140,0.3")
BLOCKS = "block,days,start,end,from,to,km\n"


def plan(text, **settings):
    source = upload(text) if isinstance(text, str) else text
    return fleetopt.plan(source, **BUSES | WEEK | {"timezone": ZONE} | settings)


@pytest.mark.parametrize(
    ("name", "weekdays"),
    [
        ("Mon-Fri", "01234"),
        ("Monday to Friday", "01234"),
        ("WEEKDAY", "01234"),
        ("Mo–Fr", "01234"),
        ("ma t/m vr", "01234"),
        ("Vardagar", "01234"),
        ("MTWTF", "01234"),
        ("1-5", "01234"),
        ("1111100", "01234"),
        ("Mon, Wed and Fri", "024"),
        ("Fri-Mon", "0456"),
        ("Lördag", "5"),
        ("Saturdays", "5"),
        ("Sunday and holidays", "6"),
        ("on Saturdays", "5"),
        ("M-To", "0123"),
        ("Ti, To, Fr", "134"),
        ("Mon-to-Fri", "01234"),
        ("ma, on, fr", "024"),
        ("weekend", "56"),
        ("daily", "0123456"),
    ],
)
def test_day_types(name, weekdays):
    assert day_type(name) == (frozenset(map(int, weekdays)), True)


@pytest.mark.parametrize(
    "name", ["Plan F", "Market", "daily except Sunday", "Mo-Fr (nicht Mi)", "Mo-Fr o. Mi"]
)
def test_a_name_that_does_not_say_its_weekdays(name):
    assert day_type(name) is None


def test_names_are_one_in_any_case():
    rows = "Van,3,daily,06:00,10:00,10,1\nVAN,2,daily,14:00,18:00,10,1"
    assert plan(DUTIES + rows).problem.fleet.names == ("Van 1", "Van 2", "Van 3")


def test_a_duty_is_driven_by_so_many_vehicles_on_its_days():
    result = plan(VANS, battery_kwh=75, charger_kw=11)
    assert result.problem.fleet.names == tuple(f"Van {number}" for number in range(1, 13))
    assert (result.energy_kwh, result.shortfall_kwh) == pytest.approx((12 * 5 * 140 * 0.3, 0))


SAME_DUTY = {
    "German": "Anzahl;Verkehrstage;Abfahrt;Ankunft;Strecke (km)\n2;Mo-Fr;7:00;16:30;140,5",
    "twelve hours": "count,days,out,back,km\n2,weekdays,7:00 AM,4:30 PM,140.5",
    "in and out": "count,days,time in,time out,km\n2,Mon-Fri,16:30,07:00,140.5",
    "a count with a point": "fleet,vehicles,days,start,end,km\nVan,2.0,Mon-Fri,07:00,16:30,140.5",
    "dead km apart": "Anzahl;Tagesart;Beginn;Ende;Leer-km;Nutz-km\n2;Mo-Fr;07:00;16:30;20;120,5",
    "with their total": "count,days,start,end,dead km,total km\n2,Mon-Fri,07:00,16:30,20,140.5",
    "compound words": "Anzahl;Tagesart;Ausfahrt;Einfahrt;Gesamtkilometer\n2;Mo-Fr;7:00;16:30;140,5",
    "a run cut": "count,service,pull out,pull in,km\n2,Weekday,700A,430P,140.5",
    "numbered stops": "count,days,from,to,start,end,km\n2,Mon-Fri,0115,0115,07:00,16:30,140.5",
    "no colons": "count,days,start,end,km\n2,Weekday,0700,1630,140.5",
    "a duration": "count,days,start,duration (h),km\n2,Mon-Fri,07:00,9.5,140.5",
    "ticks": "count,Mon,Tue,Wed,Thu,Fri,Sat,Sun,start,end,km\n2,x,x,x,x,x,,,07:00,16:30,140.5",
    "metres": "vehicles,days,start,end,distance [m]\n2,Mon-Fri,07:00,16:30,140500",
    "seconds": "vehicles,days,start [s],end [s],km\n2,Mon-Fri,25200,59400,140.5",
    "a row each": "duty,days,start,end,km\na,Mon-Fri,07:00,16:30,140.5\nb,Mon-Fri,7:00,16:30,140.5",
}


@pytest.mark.parametrize("way", SAME_DUTY)
def test_a_duty_reads_the_same_however_it_is_written(way):
    table = driven(upload(SAME_DUTY[way]), **WEEK, timezone=ZONE, kwh_per_km=2)
    assert times(table) == [("07:00", "16:30")] * 10
    assert list(table["energy_kwh"]) == pytest.approx([281] * 10)
    assert (table["vehicle"].nunique(), table["start"].max()[:10]) == (2, "2024-06-07")


def test_only_duties_of_one_fleet_share_their_vehicles():
    rows = "Van,3,daily,06:00,10:00,10,1\n{},2,daily,14:00,18:00,10,1"
    assert plan(DUTIES + rows.format("Van")).vehicles == 3
    own = upload("vehicle,battery_kwh\nTruck,500")
    fleet = plan(DUTIES + rows.format("Truck"), vehicles=own).problem.fleet
    assert list(fleet.battery_kwh) == [300, 300, 300, 500, 500]


@pytest.mark.parametrize(("charger_kw", "vehicles"), [(100, 1), (50, 2)])
def test_a_vehicle_takes_a_second_block_only_if_it_can_recharge(charger_kw, vehicles):
    # The first block leaves 40 of the usable 240 kWh, and the second needs 200, two hours later.
    rows = "block,start,end,kWh\n1,05:00,11:00,200\n2,13:00,19:00,200"
    result = plan(rows, **MONDAY, charger_kw=charger_kw)
    roster = result.problem.roster
    assert (roster.diesel_vehicles, roster.electric_vehicles) == (1, vehicles)
    assert result.shortfall_kwh == 0
    assert noticed(result, "driven every day")


@pytest.mark.parametrize("late", [("00:10", "01:00"), ("24:10", "25:00")])
def test_times_may_wrap_or_pass_24(late):
    rows = f"N,Mon,{late[0]},{late[1]},Pier,Yard,20\nN,Mon,22:00,23:50,Yard,Pier,20"
    table = service_trips(upload(BLOCKS + rows), **WEEK, timezone=ZONE)
    assert [start[5:16] for start in table["start"]] == ["06-03T22:00", "06-04T00:10"]


def test_a_block_charges_where_it_passes_the_depot_and_nowhere_else():
    rows = "1,Mon,06:00,10:00,Yard,{0},200\n1,Mon,13:00,17:00,{0},Yard,200"
    assert plan(BLOCKS + rows.format("Yard")).shortfall_kwh == 0
    assert plan(BLOCKS + rows.format("Pier")).shortfall_kwh == pytest.approx(160)


def test_named_vehicles_keep_their_own_trips():
    rows = "vehicle,days,start,end,kWh\nAda,daily,06:00,08:00,5\nBo,daily,16:00,18:00,5"
    assert plan(rows).problem.fleet.names == ("Ada", "Bo")


SEASONS = "block,day type,start,end,km\n1,Weekday school,07:00,09:00,10\n1,{},07:00,09:00,20"


def test_day_types_that_may_be_seasons_are_not_added_up_unasked():
    seasons = SEASONS.format("Weekday holiday")
    with pytest.raises(fleetopt.InputError, match="may be for different weeks"):
        plan(seasons)
    assert plan(seasons, day_types=["Weekday holiday="]).energy_kwh == pytest.approx(50)


def test_an_unknown_day_type_is_asked_for():
    with pytest.raises(fleetopt.InputError, match='on which weekdays "Market" runs'):
        plan(SEASONS.format("Market"))
    assert plan(SEASONS.format("Market"), day_types=["market=Sat"]).energy_kwh == pytest.approx(70)


@pytest.mark.parametrize(
    ("row", "settings", "message"),
    [
        ("Van,0,daily,07:00,16:00,9,1", {}, "is no number of vehicles"),
        ("Van,2000000,daily,07:00,16:00,9,1", {}, "the limit is 1,000,000"),
        ("Van,1,Sat,07:00,16:00,9,1", MONDAY, "no service from 2024-06-03 to 2024-06-03"),
        ("Van,1,Sat,07:00,16:00,9,1", {"from_day": None, "to_day": None}, "has no dates"),
        ("Van,1,Sat,07:00,16:00,9,1", {"depot": "Yard"}, "the timetable has no places"),
    ],
)
def test_bad_duties_are_refused_with_their_cause(row, settings, message):
    with pytest.raises(fleetopt.InputError, match=message):
        plan(DUTIES + row, **settings)


def test_a_list_of_distances_asks_for_the_consumption():
    asked = question(plan, SAME_DUTY["metres"], kwh_per_km=None)
    assert asked.setting == "kwh_per_km"


def test_the_service_trips_read_back_as_a_timetable():
    example = fleetopt.example("buses") | {"from_day": "2025-01-06", "to_day": "2025-01-12"}
    days = {name: example[name] for name in ("from_day", "to_day", "timezone")}
    again = service_trips(example["trips"], **days).to_csv(index=False)
    before = fleetopt.plan(**example)
    after = fleetopt.plan(**example | {"trips": upload(again)})
    assert (after.vehicles, after.energy_kwh) == pytest.approx((before.vehicles, before.energy_kwh))


TWO_BLOCKS = """block,days,route,start,end,from,to,km
1,Mon,,05:00,05:30,Yard,Pier,5
1,Mon,7,06:00,07:00,Pier,Mill,20
1,Mon,,07:10,07:40,Mill,Yard,5
2,Mon,,05:10,05:40,Yard,Pier,5
2,Mon,8,23:00,23:50,Pier,Mill,30
2,Mon,,00:10,00:40,Mill,Yard,5"""
SAME_BLOCKS = {
    "merged cells": TWO_BLOCKS.replace("1,Mon,7", ",,7")
    .replace("1,Mon,,07", ",,,07")
    .replace("2,Mon,8", ",,8")
    .replace("2,Mon,,00", ",,,00"),
    "subtotals": TWO_BLOCKS.replace("2,Mon,,05", "1 Ergebnis,Mon,,05:00,07:40,,,30\n2,Mon,,05"),
}


@pytest.mark.parametrize("way", SAME_BLOCKS)
def test_blocks_read_the_same_however_a_spreadsheet_groups_them(way):
    found = service_trips(upload(SAME_BLOCKS[way]), **WEEK, timezone=ZONE)
    assert found.equals(service_trips(upload(TWO_BLOCKS), **WEEK, timezone=ZONE))


def test_a_route_brings_its_blocks_whole():
    assert plan(TWO_BLOCKS, routes=["7"], depot="Yard").energy_kwh == pytest.approx(30)


def test_a_row_of_standing_at_the_depot_is_time_to_charge():
    rows = [
        "omloop,starttijd,eindtijd,startlocatie,eindlocatie,activiteit,energieverbruik (kWh)",
        "1,05:00,09:00,Yard,Yard,dienst rit,200",
        "1,09:00,14:00,Yard,Yard,idle,1",
        "1,14:00,18:00,Yard,Yard,dienst rit,200",
    ]
    result = plan("\n".join(rows), **MONDAY)
    assert (result.energy_kwh, result.shortfall_kwh) == pytest.approx((401, 0))


def test_a_block_that_pulls_in_twice_charges_in_between():
    rows = "block,pull out,pull in,km\n1,06:00,09:00,200\n1,14:00,18:00,200"
    result = plan(rows, **MONDAY)
    assert (result.vehicles, result.shortfall_kwh) == (1, 0)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in [("block", "start", "end", "km"), *rows]:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return upload(content.getvalue(), "blocks.xlsx")


def test_sheets_that_are_named_for_days_run_on_those():
    row = (1, time(6), time(18))
    result = plan(workbook(Weekdays=[(*row, 100)], Saturday=[(*row, 7)]))
    assert (result.vehicles, result.energy_kwh) == (1, pytest.approx(507))
    with pytest.raises(fleetopt.InputError, match='on which weekdays "Summer" runs'):
        plan(workbook(Summer=[(*row, 100)], Winter=[(*row, 7)]))


def test_a_spreadsheets_time_past_24_is_on_the_next_day():
    blocks = workbook(
        Blocks=[(1, time(6), datetime(1900, 1, 1, 1, 30), 9), (2, time(6), time(9), 9)]
    )
    assert sorted(service_trips(blocks, **MONDAY, timezone=ZONE)["end"])[1][5:16] == "06-04T01:30"


def test_what_cannot_be_known_of_a_list_is_refused():
    with pytest.raises(fleetopt.InputError, match="several pieces of work on a row"):
        plan("block,start 1,end 1,start 2,end 2,km\n1,06:00,09:00,14:00,18:00,200")
    garages = "block,garage,start,end,km\n1,North,05:00,09:00,50\n2,South,14:00,19:00,50"
    with pytest.raises(fleetopt.InputError, match='several depots: "North"'):
        plan(garages)
    assert plan(garages, columns={"garage": ""}).vehicles == 1
