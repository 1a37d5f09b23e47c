"""Columns must look their part, and are checked against the rest. All files are made up."""

from itertools import accumulate

import pandas as pd
import pytest

from fleetopt import InputError
from tests.inputs.support import (
    hours_from,
    question,
    read_log,
    read_power,
    read_prices,
    table_of,
    uneven,
)

DAY = hours_from("2024-01-15", 24)
VALUES = uneven(24)
STARTS = hours_from("2024-01-15 08:00", 6, minutes=24 * 60)
ENDS = hours_from("2024-01-15 11:00", 6, minutes=24 * 60)
KWH = uneven(6)


def assert_the_day(table):
    assert table["start"][0] == "2024-01-15T00:00:00+01:00"
    assert list(table["kw"]) == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("header", "decoy"),
    [
        ("MPAN", [735999100000000017] * 24),
        ("Anlage", [1700000001] * 12 + [1700000002] * 12),
        ("Report time", ["2024-02-01 09:30"] * 24),
        ("Outage start", ["2024-01-15 03:10"] + [""] * 23),
        ("Nr", range(1, 25)),
        ("Gas", uneven(30)[6:]),
    ],
)
def test_a_decoy_before_the_times_is_neither_a_time_nor_the_load(header, decoy):
    assert_the_day(
        read_power(table_of(f"{header},When,Value", decoy, DAY, VALUES), load_unit="kW")[0]
    )


@pytest.mark.parametrize("order", [range(24), [step * 7 % 24 for step in range(24)]])
def test_hour_numbers_and_constants_are_no_prices(order):
    rows = [(DAY[hour], hour + 1, 0, VALUES[hour], 1) for hour in order]
    text = table_of("time,OPR_HR,OPR_INTERVAL,MW,GROUP", *zip(*rows, strict=True))
    assert list(read_prices(text, price_unit="USD/kWh")[0]["price"]) == VALUES
    assert question(read_prices, text).choices == ("MW",)


def test_a_planned_start_does_not_beat_the_time_of_a_sample():
    times = hours_from("2024-01-15 08:00", 4, minutes=10)
    planned = hours_from("2024-01-15 22:00", 4)
    text = table_of("Scheduled start,Date,SoC", planned, times, [90, 80, 70, 70])
    assert read_log(text, battery_kwh=50)[0]["start"][0][11:16] == "08:00"


def test_a_column_called_like_the_start_is_the_end_and_any_other_is_asked_about():
    table, _ = read_log(table_of("Run Start Time,Run E/Time,kWh", STARTS, ENDS, KWH))
    assert table["end"][0][11:16] == "11:00"
    asked = question(read_log, table_of("Start,Paid at,kWh", STARTS, ENDS, KWH))
    assert (asked.setting, asked.likeliest) == ("columns.end", "Paid at")


def test_overlapping_rows_show_which_column_is_the_vehicle():
    columns = (range(12), ["x", "y"] * 6, sorted(STARTS * 2), sorted(ENDS * 2), uneven(12))
    table, notices = read_log(table_of("n,jarmu,start,end,kWh", *columns))
    assert set(table["vehicle"]) == {"x", "y"}
    assert '"jarmu" was taken for the vehicle' in notices
    assert question(read_log, table_of("n,Driver,start,end,kWh", *columns)).choices == ("Driver",)


def test_a_connector_does_not_beat_an_id_of_the_charger():
    text = table_of(
        "Connector,Post ID,Plug in,Plug out,kWh", [1] * 6, [71, 72] * 3, STARTS, ENDS, KWH
    )
    assert set(read_log(text)[0]["vehicle"]) == {"71/1", "72/1"}


def test_the_delimiter_must_split_the_header():
    text = table_of("Bus,Start,End,kWh,Tags", "A" * 6, STARTS, ENDS, KWH, ["a; b; c; d; e"] * 6)
    assert list(read_log(text)[0]["energy_kwh"]) == KWH


@pytest.mark.parametrize("socs", ["SoC arrival,SoC departure", "Start SoC,End SoC"])
def test_a_stay_starts_with_the_soc_on_arrival(socs):
    text = table_of(f"Arrival,Departure,kWh,{socs}", STARTS, ENDS, KWH, [20] * 6, [70] * 6)
    table, _ = read_log(text)
    assert (table["soc_start_pct"][0], table["soc_end_pct"][0]) == (20, 70)


def local_hours(first, count, zone):
    instants = pd.date_range(first, periods=count, freq="h", tz=zone)
    return instants, instants.strftime("%Y-%m-%d %H:%M")


@pytest.mark.parametrize("first", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("label", ["GMT+1", "UTC+2"])
@pytest.mark.parametrize("depot_zone", ["Europe/Amsterdam", "America/Denver"])
def test_clock_changes_show_that_a_fixed_offset_is_local_time(first, label, depot_zone):
    instants, times = local_hours(first, 72, "Europe/Amsterdam")
    text = table_of(f"Date ({label}),EUR/kWh", times, uneven(72))
    _, prices = read_prices(text, timezone=depot_zone)
    assert prices.series.start_s.tolist() == [instant.timestamp() for instant in instants]
    assert prices.series.values.tolist() == uneven(72)


@pytest.mark.parametrize(
    ("header", "zone", "depot_zone"),
    [
        ("Date (GMT+1)", "Etc/GMT-1", "Europe/Amsterdam"),
        ("Date (CET)", "Etc/GMT-1", "Europe/Amsterdam"),
        ("Date", "UTC", "Europe/London"),
    ],
)
def test_a_clock_that_never_changes_is_read_so(header, zone, depot_zone):
    instants, times = local_hours("2024-03-30", 72, zone)
    _, power = read_power(table_of(f"{header},kW", times, uneven(72)), timezone=depot_zone)
    assert power.series.start_s.tolist() == [instant.timestamp() for instant in instants]


def test_a_winter_offset_over_summer_days_alone_is_asked_about():
    text = table_of("Date (GMT+1),EUR/kWh", hours_from("2024-07-01", 24), VALUES)
    asked = question(read_prices, text)
    firsts = [
        read_prices(text, price_timezone=zone)[0]["start"][0][11:16] for zone in asked.choices
    ]
    assert firsts == ["00:00", "01:00"]
    assert read_prices(text.replace("-07-", "-01-"))[0]["start"][0][11:16] == "00:00"


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("marks", ["start", "end"])
def test_a_meter_reading_shows_what_a_time_marks_and_what_a_blank_is(marks, step):
    used = [0 if hour in (5, 6) else value for hour, value in enumerate(VALUES[:20])]
    readings = [round(each * 1000) for each in accumulate(used, initial=900)]
    cells = [each or "" for each in used]
    cells = ["", *cells] if marks == "end" else [*cells, ""]
    columns = [column[::step] for column in (DAY[2:23], readings, cells)]
    table, _ = read_power(table_of("Time,Index (Wh),Consumption (kWh)", *columns))
    assert table["start"][0] == "2024-01-15T02:00:00+01:00"
    assert list(table["kw"]) == pytest.approx(used)


@pytest.mark.parametrize("header", ["Meter reading (kWh)", "kWh"])
def test_a_running_total_is_differenced(header):
    readings = [round(each, 2) for each in accumulate(VALUES, initial=52_000)]
    times = hours_from("2024-01-15", 25)
    assert_the_day(read_power(table_of(f"Time,{header}", times, readings))[0])

    readings[7] = 0
    table, _ = read_power(table_of(f"Time,{header}", times, readings))
    assert table["kw"][6] == pytest.approx((VALUES[6] + VALUES[7]) / 2)
    assert table["kw"].max() <= max(VALUES) + 1e-6


def test_values_that_only_rise_from_little_are_asked_about():
    readings = [round(each, 2) for each in accumulate(VALUES, initial=0)]
    text = table_of("Time,kWh", hours_from("2024-01-15", 25), readings)
    assert question(read_power, text).setting == "load_values"
    assert_the_day(read_power(text, load_values="running-total")[0])
    assert list(read_power(text, load_values="per-interval")[0]["kw"]) == readings


@pytest.mark.parametrize("missing", [{21, 23, 25}, {1, 3, 5}, {43, 45}, {10, 11, 13, 14, 16, 17}])
def test_missing_rows_do_not_lengthen_their_neighbours(missing):
    times = [
        time for row, time in enumerate(hours_from("2024-01-15", 47, 30)) if row not in missing
    ]
    table, _ = read_power(table_of("Time,kWh", times, [10] * len(times)))
    assert set(table["kw"]) == {20}


def test_a_step_that_changes_for_whole_days_is_no_missing_rows():
    times = hours_from("2024-01-14", 96, 15) + DAY + hours_from("2024-01-16", 96, 15)
    table, _ = read_power(table_of("Time,kWh", times, [5] * 96 + [20] * 24 + [5] * 96))
    assert set(table["kw"]) == {20}


@pytest.mark.parametrize(
    "stray", ["2005-01-01 19:00,2005-01-01 20:00", "2024-01-25 08:00,2042-01-25 11:00"]
)
def test_a_lone_row_is_set_aside_and_named(stray):
    text = table_of("Bus,Start,End,kWh", "A" * 6, STARTS, ENDS, KWH) + f"\nA,{stray},7"
    table, notices = read_log(text)
    assert list(table["energy_kwh"]) == KWH
    assert "1 row with 7.0 kWh" in notices
    assert "file.csv row 8" in notices
    assert len(read_log(text, keep_lone_rows=True)[0]) == 7


def test_a_lone_row_of_a_series_is_set_aside():
    table, power = read_power(table_of("Time,kW", DAY, VALUES) + "\n2000-01-01 00:00,3")
    assert_the_day(table)
    assert "(row 26)" in power.reading.notices[0]


def test_batteries_are_in_doubt_only_if_the_trips_disagree():
    def notices(used_pct):
        header = "Bus,Start,End,kWh,SoC used"
        return read_log(table_of(header, "A" * 6, STARTS, ENDS, [60] * 6, used_pct))[1]

    assert "from 100 to 600 kWh" in notices([60, 10, 20, 55, 15, 30])
    assert "doubt" not in notices([60, 58, 61, 55, 63, 57])


def test_a_trip_may_regain_energy_but_not_more_than_any_uses():
    def log(gain_kwh):
        return table_of("Bus,Start,End,kWh", "A" * 6, STARTS, ENDS, [60] * 5 + [-gain_kwh])

    assert list(read_log(log(8))[0]["energy_kwh"]) == [60] * 5 + [0]
    with pytest.raises(InputError, match=r"row 7.* negative energy"):
        read_log(log(99))


def test_a_time_of_publishing_does_not_beat_a_date_with_its_hours():
    times = hours_from("2024-01-15", 48)
    columns = [[f"{time:{form}}" for time in times] for form in ("%Y-%m-%d 12:40", "%F", "%H:%M")]
    table, _ = read_prices(table_of("Publikacja,Doba,Godzina,EUR/kWh", *columns, uneven(48)))
    assert list(table["price"]) == uneven(48)


def test_a_length_of_time_is_not_taken_or_offered_for_the_end():
    text = table_of("Charger,Start,Charging time,kWh", "A" * 6, STARTS, ["01:35:00"] * 6, KWH)
    assert read_log(text)[0]["plug_out"][0][11:16] == "09:35"
    assert question(read_log, text.replace("Charging time", "Czas")).setting == "columns.duration"


def test_ends_from_another_table_and_socs_of_another_scale_are_refused():
    with pytest.raises(InputError, match="nor do most ends"):
        read_power(table_of("From,To,kW", DAY, hours_from("2023-01-15 00:30", 24), VALUES))
    with pytest.raises(InputError, match="is no SoC from 0 to 100"):
        read_log(table_of("Time,SOC", DAY[:3], [966239, 961812, 958524]), battery_kwh=30)


def test_solar_power_is_what_was_made_and_a_mere_energy_beside_the_feed_in_is_asked_about():
    text = table_of("Time,Netzeinspeisung (kW),Erzeugung (kW)", DAY, VALUES[::-1], VALUES)
    assert_the_day(read_power(text, "solar")[0])
    assert (
        question(read_power, text.replace("Erzeugung", "Power"), "solar").setting == "columns.solar"
    )


@pytest.mark.parametrize("form", ["%m.%d.%y %H:%M", "%m/%d/%Y %H:%M", "%d/%m/%Y %H:%M"])
def test_a_night_that_would_last_a_month_settles_day_against_month(form):
    nights = [hours_from(first, 3, 24 * 60) for first in ("2024-01-02 18:00", "2024-01-03 06:00")]
    columns = [[f"{time:{form}}" for time in times] for times in nights]
    table, _ = read_log(table_of("Plug in,Plug out,kWh", *columns, KWH[:3]))
    assert table["plug_out"][0] == "2024-01-03T06:00:00+01:00"


def test_a_charger_beside_a_distance_is_asked_about_though_no_vehicle_is_named():
    text = table_of("Station,Start,End,kWh,Miles", "A" * 6, STARTS, ENDS, KWH, KWH)
    assert question(read_log, text).setting == "log_kind"


def test_times_that_open_a_step_after_midnight_are_asked_about():
    text = table_of("Time,kW", hours_from("2024-01-15 00:15", 24, minutes=15), VALUES)
    assert question(read_power, text).likeliest == "end"
    assert_the_day(read_power(text, load_stamps="end")[0])


@pytest.mark.parametrize("rating", [150, 0])
def test_a_constant_power_does_not_beat_what_was_measured(rating):
    text = table_of("Time,Contracted power (kW),Consumption (kWh)", DAY, [rating] * 24, VALUES)
    assert_the_day(read_power(text)[0])
    assert question(read_power, text.replace("Consumption (kWh)", "Wert")).likeliest == "Wert"


def test_an_energy_that_never_changes_for_a_vehicle_is_its_battery():
    header = "Bus,Start,End,Total pack energy (kWh),Energy (kWh)"
    table, _ = read_log(table_of(header, "AAABBB", STARTS, ENDS, [320] * 3 + [340] * 3, KWH))
    assert list(table["energy_kwh"]) == KWH


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("Bus,Plug in,Plug out", "A,2024-01-15 18:00,2024-01-16 06:00"),
        ("Charger,Date,Arrival,Departure", "A,2024-01-15,18:00,06:00"),
        ("Bus,Arrival,Stay (min)", "A,2024-01-15 18:00,720"),
    ],
)
def test_a_stay_is_known_however_its_times_are_given(header, times):
    table, _ = read_log(f"{header},kWh,Arrival SoC,Departure SoC\n{times},30,20,70")
    assert table.iloc[0].tolist() == [
        "A", "2024-01-15T18:00:00+01:00", "2024-01-16T06:00:00+01:00", 30, 20, 70,
    ]  # fmt: skip


def test_times_of_day_do_not_show_whether_a_vehicle_stays_or_drives():
    text = "Bus,Date,Arrival,Departure,kWh\nA,2024-01-15,07:00,15:00,30"
    assert question(read_log, text).setting == "log_kind"
    assert read_log(text, log_kind="charging")[0]["plug_in"][0][11:16] == "07:00"


@pytest.mark.parametrize(
    ("header", "decoy"),
    [
        ("Quarter", 4),
        ("Model year", 2021),
        ("Day type", 1),
        ("Interval (min)", 60),
        ("Min,Max", "7,9"),
    ],
)
def test_a_word_for_a_part_of_a_time_does_not_make_it_one(header, decoy):
    times = [f"2024,1,15,{time.hour}" for time in DAY]
    text = table_of(f"{header},Year,Month,Day,Hour,kWh", [decoy] * 24, times, VALUES)
    assert_the_day(read_power(text)[0])


def test_a_reports_period_is_not_its_trips():
    period = ["2024-01-01 00:00,2024-01-31 23:59"] * 6
    header = "Report start,Report end,Departed,Returned,kWh"
    assert list(read_log(table_of(header, period, STARTS, ENDS, KWH))[0]["energy_kwh"]) == KWH


def test_energies_show_that_rows_are_missing_for_days():
    times = hours_from("2024-01-14", 48, 30) + DAY + hours_from("2024-01-16", 48, 30)
    assert set(read_power(table_of("Time,kWh", times, [10] * 120))[0]["kw"]) == {20}


@pytest.mark.parametrize(
    ("header", "cells"), [("Sequence", range(1, 25)), ("Tariff", ["LT"] * 6 + ["HT"] * 18)]
)
def test_labels_drop_no_prices_where_no_time_repeats(header, cells):
    table, _ = read_prices(table_of(f"{header},Time,EUR/kWh", cells, DAY, VALUES))
    assert list(table["price"]) == VALUES


def test_a_logs_winter_offset_over_summer_days_is_asked_about():
    text = "Bus,Start (GMT+1),End (GMT+1),kWh\nA,2024-05-13 07:00,2024-05-13 15:00,25"
    assert question(read_log, text).choices == ("Europe/Stockholm", "UTC+1")
