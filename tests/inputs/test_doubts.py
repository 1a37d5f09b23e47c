"""Files that look like one thing and may be another. All are made up."""

import json

import pytest

from fleetopt import InputError
from tests.inputs.support import read_log, read_power, read_prices

TRIP = "2025-01-14 06:00;2025-01-14 14:00"
LATER = "2025-01-15 06:00;2025-01-15 14:00"


def by_hour(header, cells, days=1):
    return "\n".join(
        [
            header,
            *(f"2025-01-{14 + h // 24} {h % 24:02}:00;{cells(h % 24)}" for h in range(24 * days)),
        ]
    )


@pytest.mark.parametrize("days", [1, 3])
@pytest.mark.parametrize("header", ["Tagesertrag (kWh)", "Yield today (kWh)"])
def test_a_days_running_total_is_read_by_its_rises_and_a_days_yield_by_the_hour_is_not(
    header, days
):
    table, _ = read_power(
        by_hour(f"Zeit;{header}", lambda h: min(max(h - 7, 0), 10), days), "solar"
    )
    assert list(table["kw"]) == (([0] * 7 + [1] * 10 + [0] * 7) * days)[:-1]
    table, power = read_power(
        by_hour(f"Zeit;{header}", lambda h: max(6 - abs(h - 12), 0), days), "solar"
    )
    assert (table["kw"].max(), power.reading.notices) == (6, [])


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (by_hour("Time;Yield (kWh)", lambda h: h, days=3), "may be a running total"),
        (by_hour("Time;Yield (kWh/kWp)", lambda h: 1), "is for 1 kWp"),
        (
            by_hour("Zeit;Einspeisung (kWh);Eigenverbrauch (kWh)", lambda h: "3;7"),
            'and not "Eigenverbrauch (kWh)"',
        ),
        (
            by_hour("Wandlerfaktor;100\nZeit;Leistung (kW);Status", lambda h: "1;W"),
            "were not multiplied",
        ),
    ],
)
def test_a_power_that_may_be_less_or_more_than_the_whole_gets_a_notice(text, notice):
    assert notice in " ".join(read_power(text, "solar")[1].reading.notices)


@pytest.mark.parametrize("second", [0, 7])
def test_a_row_for_each_meter_is_refused(second):
    rows = [f"M{m};2025-01-14 {h:02}:00:{second * m:02};10" for h in range(24) for m in (0, 1)]
    with pytest.raises(InputError, match='a row for each of "M0", "M1"'):
        read_power("\n".join(["Meter;Time;Consumption (kWh)", *rows]))
    replaced = by_hour("Time;Meter;Consumption (kWh)", lambda h: f"M{h // 12};10")
    assert set(read_power(replaced)[0]["kw"]) == {10}


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("header", ["Uhrzeit bis", "Uhrzeit"])
def test_a_midnight_that_closes_its_day_belongs_to_that_day(header, step):
    rows = [f"{14 + h // 24}.01.2025;{(h + 1) % 24:02}:00;{h}" for h in range(48)]
    table, _ = read_prices("\n".join([f"Datum;{header};EUR/kWh", *rows[::step]]))
    assert (table["start"][0], list(table["price"])) == (
        "2025-01-14T00:00:00+01:00",
        list(range(48)),
    )


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (f"Vehicle;Start;End;UTC offset;kWh\nA;{TRIP};+02:00;9", "05:00"),
        (f"Vehicle;Start;End;kWh\nA;{TRIP};9\nB;{TRIP};9\nAll times are in UTC;;;", "07:00"),
        (f"Bus;Start (MEZ, ohne Sommerzeit);Ende;kWh\nA;{TRIP.replace('-01-', '-07-')};9", "07:00"),
        ("Bus;Betriebstag;Ausfahrt;Einfahrt;kWh\nA;14.01.2025;05:30;25:10;9", "05:30"),
    ],
)
def test_what_a_log_says_of_its_times_is_used(text, start):
    assert read_log(text)[0]["start"][0][11:16] == start


def test_local_time_is_taken_over_a_time_of_unknown_zone():
    table, _ = read_power(
        by_hour(
            "time;local_time;kW", lambda h: f"2025-01-{14 + h // 23} {(h + 1) % 24:02}:00;{h % 2}"
        )
    )
    assert table["start"][0] == "2025-01-14T01:00:00+01:00"


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Kvarvarande energi (kWh)", "22"),
        ("Verbleibende Energie (kWh)", "22"),
        ("Ø Verbrauch (kWh)", "22"),
        ("Gem. verbruik (kWh)", "22"),
        ("Consumption;Consumption unit", "22;kWh/100km"),
    ],
)
def test_what_is_left_and_what_is_used_on_average_are_not_a_trips_energy(header, cells):
    table, _ = read_log(f"Vehicle;Start;End;km;{header}\nA;{TRIP};200;{cells}", kwh_per_km=1)
    assert list(table["energy_kwh"]) == [200]


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (
            f"Bus;Start;End;Energy driving (kWh);Energy heating (kWh)\nA;{TRIP};9;4",
            'not "Energy heating (kWh)"',
        ),
        (
            f"Bus;Start;End;kWh;Status\nA;{TRIP};9;Done\nA;{LATER};9;Cancelled",
            "1 row marked as cancelled",
        ),
        (
            "Bus;Start;Ende;Gesamtverbrauch (kWh)"
            + "".join(
                f"\nA;2025-01-0{day} 06:00;2025-01-0{day} 14:00;{day}20" for day in range(1, 6)
            ),
            "if it is a running total",
        ),
    ],
)
def test_an_energy_that_may_not_be_the_trips_gets_a_notice(text, notice):
    assert notice in read_log(text)[1]


def test_a_model_that_several_plates_share_is_asked_about():
    text = f"Vehicle;Registration;Start;End;kWh\nVan;AB 1;{TRIP};9\nVan;AB 2;{LATER};9"
    with pytest.raises(InputError, match="several columns could hold the vehicle"):
        read_log(text)
    assert list(read_log(text, columns={"vehicle": "Registration"})[0]["vehicle"]) == [
        "AB 1",
        "AB 2",
    ]
    assert list(read_log(text.replace("AB 2", "AB 1"))[0]["vehicle"]) == ["Van", "Van"]


def test_headings_that_differ_only_after_the_name_are_two_vehicles():
    table, _ = read_log(
        f"Start;End;kWh;km\nVehicle: Volvo;AB 1\n{TRIP};9;1\nVehicle: Volvo;AB 2\n{TRIP};9;1"
    )
    assert list(table["vehicle"]) == ["Volvo AB 1", "Volvo AB 2"]


def test_among_headings_a_sparse_trip_is_no_remark_and_a_remark_is_no_heading():
    header, full = "Start;End;kWh;Driver;Route;Note", "9;Ann;4;ok"
    with pytest.raises(InputError, match="there is none above row 2"):
        read_log(f"{header}\n{TRIP};9\nVehicle: B\n{TRIP};{full}")
    table, _ = read_log(
        f"{header}\nVehicle: B\n{TRIP};{full}\nVehicle washed;2025-01-14;ok\n{LATER};{full}"
    )
    assert list(table["vehicle"]) == ["B", "B"]


def test_a_table_about_the_meter_above_its_readings():
    about = "Identifiant;Date de debut;Date de fin;Unite\n123;14/01/2025;15/01/2025;W\n"
    assert set(read_power(about + by_hour("Heure;Valeur", lambda h: 12000))[0]["kw"]) == {12}


def test_french_hours_and_prices_deep_in_json():
    french = "\n".join(
        ["Date;Heure;Prix (EUR/kWh)", *(f"14/01/2025;{h:02}h-{h + 1:02}h;{h}" for h in range(24))]
    )
    today = [{"price": h, "startsAt": f"2025-01-14T{h:02}:00:00+01:00"} for h in range(24)]
    for text in (french, json.dumps({"homes": [{"info": {"today": today}}]})):
        table, _ = read_prices(text, price_unit="EUR/kWh")
        assert (table["start"][23], list(table["price"])) == (
            "2025-01-14T23:00:00+01:00",
            list(range(24)),
        )
