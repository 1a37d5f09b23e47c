"""The three shapes of log: where the energy comes from, what is repaired, and what is asked."""

import pytest

from fleetopt import InputError
from fleetopt.outputs.delimited import to_csv
from tests.inputs.support import read_log, rows
from tests.support import plan, upload

MORNING, NOON = "2024-06-03 08:00,2024-06-03 09:00", "2024-06-03 12:00,2024-06-03 13:00"


def energies(text, **settings):
    return list(read_log(text, **settings)[0]["energy_kwh"].round(6))


def question(text, **settings):
    with pytest.raises(InputError) as caught:
        read_log(text, **settings)
    return caught.value


def test_energy_is_chosen_row_by_row():
    log = (
        "bus,start,end,kWh,SoC start,SoC end,miles\n"
        f"A,{MORNING},5,90,10,99\nB,{MORNING},,90,70,99\nC,{MORNING},,,,10"
    )
    assert energies(log, battery_kwh=200, kwh_per_km=2) == [5, 40, 32.18688]
    assert (
        "1 row with no kWh from the SoC (file.csv row 3)"
        in read_log(log, battery_kwh=200, kwh_per_km=2)[1]
    )


@pytest.mark.parametrize("socs", ["0.9,0.65", "90,65", "90 %,65 %"])
def test_soc_as_percent_or_fraction(socs):
    assert energies(f"bus,start,end,initial soc,final soc\nA,{MORNING},{socs}", battery_kwh=80) == [
        20
    ]


def test_a_lone_soc_is_the_one_on_arrival():
    assert energies(f"bus,departure,arrival,soc\nA,{MORNING},0.3", battery_kwh=80) == [56]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("distance_m", "20000"),
        ("Strecke (km)", "20"),
        ("odometer start km,odometer end km", "1000,1020"),
    ],
)
def test_distance_units(header, cells):
    assert energies(f"bus,start,end,{header}\nA,{MORNING},{cells}", kwh_per_km=1.5) == [30]


def test_consumption_per_km_and_part_energies_are_not_the_energy():
    header = (
        "bus,start,end,Consumption (kWh/100km),Regenerated energy (kWh),"
        "Battery capacity (kWh),Energy used (kWh)"
    )
    assert energies(f"{header}\nA,{MORNING},120,3,300,24") == [24]


@pytest.mark.parametrize(
    ("text", "setting", "answer", "expected"),
    [
        ("bus,start,end,kWh\nA,03/06/2024 08:00,03/06/2024 09:00,5", "date_order", "day-first", 5),
        (f"bus;start;end;kWh\nA;{MORNING.replace(',', ';')};1.234", "decimal", "comma", 1234),
        (f"bus,start,end,soc start,soc end\nA,{MORNING},90,80", "battery_kwh", 50, 5),
        (f"bus,start,end,km\nA,{MORNING},10", "kwh_per_km", 2, 20),
        (f"bus,start,end,energy\nA,{MORNING},900", "energy_unit", "Wh", 0.9),
    ],
)
def test_what_a_file_leaves_open_is_asked(text, setting, answer, expected):
    assert question(text).setting == setting
    assert energies(text, **{setting: answer}) == [expected]


def test_a_distance_without_a_unit_is_asked_about_only_when_it_is_needed():
    assert "distance_km" not in read_log(f"bus,start,end,kWh,distance\nA,{MORNING},5,10")[0]
    assert question(f"bus,start,end,distance\nA,{MORNING},10", kwh_per_km=1).choices == (
        "km",
        "m",
        "mi",
    )


def test_two_energy_columns_are_a_question_and_the_user_can_name_any_column():
    log = f"who,t0,t1,energy A (kWh),energy B (kWh)\nX,{MORNING},5,7"
    columns = {"vehicle": "who", "start": "t0", "end": "T1"}
    assert question(log, columns=columns).choices == ("energy A (kWh)", "energy B (kWh)")
    assert rows(read_log(log, columns=columns | {"energy": "energy B (kWh)"})[0])[0][::3] == (
        "X",
        7,
    )
    assert 'no column "nope"' in str(question(log, columns=columns | {"energy": "nope"}))


def test_batteries_are_estimated_and_offered():
    log = upload(f"bus,start,end,kWh,soc start,soc end\nA,{MORNING},30,90,70\nA,{NOON},60,70,30")
    with pytest.raises(InputError, match=r'suggest "A" 150 kWh. `estimate_batteries`'):
        plan(log, battery_kwh=None)
    assert plan(
        log, battery_kwh=None, estimate_batteries=True
    ).problem.fleet.battery_kwh.tolist() == [150]


def test_repairs_keep_every_kwh_and_name_their_rows():
    table, notices = read_log(
        f"bus,start,end,kWh\nA,{MORNING},5\nA,{MORNING},5\nA,2024-06-03 08:30,2024-06-03 11:00,7\n"
        f"A,2024-06-03 09:30,2024-06-03 10:00,1\nA,{NOON},2\n"
        "A,2023-02-29 08:00,2023-02-29 09:00,4\n"
        "A,0014-06-03 08:00,0014-06-03 09:00,3\nA,2204-06-03 08:00,2204-06-03 09:00,3\n"
        "A,2024-06-04 09:00,2024-06-04 08:00,1"
    )
    assert [(row[1][11:16], row[2][11:16], row[3]) for row in rows(table)] == [
        ("08:00", "11:00", 13),
        ("12:00", "13:00", 2),
    ]
    assert "Dropped 1 row repeating another exactly (file.csv row 3)" in notices
    assert (
        "Merged 2 rows into the one before, which it overlaps, and kept the energy "
        "(file.csv rows 4, 5)" in notices
    )
    assert "set aside 4 rows with no usable time (rows 7, 8, 9, 10), holding 11.0 kWh" in notices


def test_the_doubled_and_the_missing_hour():
    table, notices = read_log(
        "bus,start,end,kWh\nA,2024-10-27 02:40,2024-10-27 02:10,1\n"
        "B,2024-03-31 02:30,2024-03-31 04:00,1"
    )
    assert [row[1:3] for row in rows(table)] == [
        ("2024-10-27T02:40:00+02:00", "2024-10-27T02:10:00+01:00"),
        ("2024-03-31T03:30:00+02:00", "2024-03-31T04:00:00+02:00"),
    ]
    assert "2 rows at a clock change" in notices


def test_the_zone_is_taken_from_the_offsets_if_none_is_set():
    log = (
        "bus,start,end,kWh\nA,2024-01-03T08:00-08:00,2024-01-03T09:00-08:00,1\n"
        "A,2024-06-03T08:00-07:00,2024-06-03T09:00-07:00,1"
    )
    assert "follow America/Los_Angeles" in read_log(log, timezone=None)[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no rows of data"),
        ("bus,start,end,kWh\n", "has no rows of data"),
        (b"%PDF-1.7", "is a PDF document"),
        (b"PK\x03\x04broken", "cannot be opened as a workbook"),
        (
            f"bus,start,end,kWh\nA,{MORNING},5\nA,{NOON},lots",
            'row 3, column "kWh": "lots" is not a number',
        ),
        (
            f"bus,start,end,kWh\nA,{MORNING},5\nA,{NOON},1O",
            'row 3, column "kWh": "1O" is not a number',
        ),
        (f"bus,start,end,kWh\nA,{MORNING},5\nA,{NOON},1e999", "row 3.* too large"),
        (f"bus,start,end,kWh\nA,{MORNING},5\nA,{NOON},-8", "row 3.* negative energy"),
        (f"bus,start,end,kWh\nA,{MORNING},5\nA,{NOON},", "row 3: there is no energy"),
        (
            f"bus,start,end,kWh\nA,{MORNING},5\nA,{NOON},7,5",
            "row 3: there are more cells than the header",
        ),
        (f"bus,start,end,energy\nA,{MORNING},5 kWh\nA,{NOON},700 Wh", "row 3.* Use one unit"),
        (
            f"bus,start,end,kWh\nA,{MORNING},5\n,{NOON},7",
            'row 3, column "bus": the empty cell names no vehicle',
        ),
        (f'bus,start,end,kWh\n"A,{MORNING},5\nA,{NOON},7', "row 2: a quotation mark is opened"),
        (
            "bus,start,end,kWh\nA,13/06/2024 08:00,13/06/2024 09:00,5\n"
            "A,06/14/2024 08:00,06/14/2024 09:00,5",
            "row 2.* day first, but row 3",
        ),
        (
            "bus,start,end,kWh\nA,2024-06-03 09:00,2024-06-03 08:00,5",
            'row 2, column "end".* is not after the start',
        ),
        ("bus,date,kWh\nA,2024-06-03,5", "dates but no times of day"),
        (f"bus,start,end\nA,{MORNING}", "no column was recognised as the energy"),
        (
            f"who,start,end,kWh\nA,{MORNING},5\nB,{MORNING},6",
            "names no vehicle, and many of its rows overlap",
        ),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(text, message):
    with pytest.raises(InputError, match=f"(?s)file.csv.*{message}"):
        read_log(text)


def test_trips_and_charging_are_found_in_soc_samples():
    socs = [90, 90, 80, 81, 70, 70, 70, 70, 85, 95, 95, 60, 50, 50, 50, 50, 49.5, 49.5]
    samples = [f"A,2024-06-03 {8 + i // 4:02}:{i % 4 * 15:02},{soc}" for i, soc in enumerate(socs)]
    table, notices = read_log(
        "\n".join(["vehicle,timestamp,State of charge (%)", *samples]), battery_kwh=50
    )
    assert [(row[1][11:16], row[2][11:16], *row[3:]) for row in rows(table)] == [
        ("08:15", "09:00", 10, 90, 70),
        ("10:30", "11:00", 22.5, 95, 50),
    ]
    assert "0.5 points of SoC in all, count as no trip" in notices


SESSIONS = [
    "2024-06-03 08:00,2024-06-03 12:00,9000",
    "2024-06-03 09:00,2024-06-03 10:00,4000",
    "2024-06-03 10:00,2024-06-03 15:00,7000",
]


def test_charging_records_without_a_vehicle_go_to_as_few_as_possible_and_load_again():
    table, notices = read_log("\n".join(["Connected,Disconnected,Energy", *SESSIONS]))
    assert list(table) == ["vehicle", "plug_in", "plug_out", "energy_kwh"]
    assert [row[::3] for row in rows(table)] == [
        ("Vehicle 1", 9),
        ("Vehicle 2", 4),
        ("Vehicle 2", 7),
    ]
    assert "as few as can hold them: 2 vehicles" in notices
    assert to_csv(read_log(to_csv(table))[0]) == to_csv(table)


def test_a_charge_point_stands_for_a_vehicle():
    table, notices = read_log(
        "\n".join(
            ["Ladepunkt,Start,Ende,Energie (Wh)", *map(",".join, zip("PQP", SESSIONS, strict=True))]
        )
    )
    assert [row[::3] for row in rows(table)] == [("P 1", 9), ("P 2", 7), ("Q", 4)]
    assert "each charge point" in notices


def test_records_with_meter_readings_or_with_arrival_and_departure():
    assert energies(
        f"connector,start,stop,meter start (Wh),meter stop (Wh)\n1,{MORNING},1000,8500"
    ) == [7.5]
    assert "plug_in" in read_log(f"bus,arrival,departure,kWh\nA,{MORNING},5")[0]


def test_odd_spaces_and_stray_bytes_do_not_split_a_vehicle_and_lookalikes_are_named():
    log = (
        f"bus,start,end,kWh,note\nÅre\u00a0Ö,{MORNING},5,\n"
        f"Åre Ö,{NOON},5,\nåre ö,{NOON},5,".encode()
        + b"\xe9"
    )
    table, notices = read_log(log)
    assert list(table["vehicle"]) == ["Åre Ö", "Åre Ö", "åre ö"]
    assert "stray bytes" in notices
    assert '"Åre Ö", "åre ö" differ only in case' in notices


def test_the_users_date_order_beats_the_convention_for_dots():
    log = "bus;start;end;kWh\nA;03.06.2024 08:00;03.06.2024 09:00;5"
    assert read_log(log)[0]["start"][0][:10] == "2024-06-03"
    assert read_log(log, date_order="month-first")[0]["start"][0][:10] == "2024-03-06"


def test_a_date_order_that_the_dates_rule_out_is_reported():
    table, notices = read_log(
        "bus;start;end;kWh\nA;06/13/2024 08:00;06/13/2024 09:00;5", date_order="day-first"
    )
    assert table["start"][0][:10] == "2024-06-13"
    assert "the dates fit only month-first, so day-first was not used" in notices


def test_a_tag_column_means_charging_records():
    assert "plug_in" in read_log(f"User,RFID,Start,End,kWh\nAnn,04A1,{MORNING},5")[0]


def test_an_answer_for_another_file_does_not_override_what_this_one_shows():
    assert energies(f"bus,start,end,kWh\nA,{MORNING},5.825", decimal="comma") == [5.825]
    log = "bus,start,end,kWh\nA,2024-01-03T08:00-08:00,2024-01-03T09:00-08:00,1"
    assert "are not those of Europe/Stockholm" in read_log(log)[1]


@pytest.mark.parametrize("heading", ["Vehicle: {}", "Fahrzeug:;{}", "{}", "Vehicle: {};;;checked"])
@pytest.mark.parametrize("repeat_header", [False, True])
def test_rows_under_a_vehicles_heading_are_that_vehicles(heading, repeat_header):
    header, trip = "Start;End;kWh;km\n", "2024-06-03 08:00;2024-06-03 10:00;{};9\n"
    blocks = [
        heading.format(f"Bus {n}") + "\n" + header * repeat_header + trip.format(n) for n in (1, 2)
    ]
    table, _ = read_log("Trip report\n\n" + header * (not repeat_header) + "\n".join(blocks))
    assert table[["vehicle", "energy_kwh"]].to_numpy().tolist() == [["Bus 1", 1], ["Bus 2", 2]]


def test_a_heading_that_is_not_recognised_is_never_passed_over_in_silence():
    header, trip = "Start;End;kWh;km\n", "2024-06-03 0{0}:00;2024-06-03 0{0}:30;5;9\n"
    with pytest.raises(InputError, match="there is none above row 3"):
        read_log(f"{header}Zoe\n{trip.format(1)}Vehicle: B\n{trip.format(2)}")
    _, notices = read_log(f"{header}Vehicle: B\n{trip.format(1)}Zoe\n{trip.format(2)}")
    assert '"Zoe" was not taken for a vehicle\'s heading (row 4)' in notices


def test_rows_that_last_through_the_night_may_be_charging_records():
    text = "vehicle,start,end,kWh\nA,2024-06-03 18:00,2024-06-04 06:00,20"
    assert "If they are charging records" in read_log(text)[1]
    assert "charging records" not in read_log(text, log_kind="trips")[1]
