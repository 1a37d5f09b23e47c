"""Exports that hold more than is needed, or say it otherwise: the right column, zone and kind."""

import json

import pytest

from fleetopt import InputError
from tests.inputs.support import read_log, read_power, read_prices, rows
from tests.inputs.test_ways_of_saving import workbook

START, END = "2024-06-13 08:00", "2024-06-13 10:00"
TIMES, UTC_TIMES = f"{START},{END}", "2024-06-13 06:00,2024-06-13 08:00"
LATER = "2024-06-13 12:00,2024-06-13 14:00"
RECORD = ("A", "2024-06-13T08:00:00+02:00", "2024-06-13T10:00:00+02:00", 20)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Device,Device Group,Start,Stop,kWh", f"A,Vans,{TIMES},20"),
        ("Location name,Unit,Ignition on,Ignition off,kWh", f"Yard,A,{TIMES},20"),
        ("Vehicle weight,Vehicle,Start,End,kWh", f"3500,A,{TIMES},20"),
        ("Bus,Start,End,Energy recovered (kWh),Energy driven (kWh)", f"A,{TIMES},2,20"),
        ("Bus,Start,End,Fuel consumption (l),km", f"A,{TIMES},2,10"),
        ("Bus,Start,End,Verbrauch kWh je 100km,km", f"A,{TIMES},120,10"),
        ("Bus,Start,End,Consumption (kWh/h),km", f"A,{TIMES},7,10"),
        ("Bus,Start,End,Consumption,km", f"A,{TIMES},1.2 kWh/km,10"),
        ("Bus,Start,End,Range (km),Distance (km)", f"A,{TIMES},200,10"),
        ("Bus,Start,End,Battery health (%),Battery capacity,km", f"A,{TIMES},95,70,10"),
        ("Bus,Start,End,Battery start,Battery end", f"A,{TIMES},70%,50%"),
        ("Bus,Start,End,12V battery start,12V battery end,km", f"A,{TIMES},12.6,12.4,10"),
        ("Bus,Start,End,Total distance (km),Trip distance (km)", f"A,{TIMES},31000,10"),
        ("Bus,Start,End,Start km,End km,Consumption (Ah)", f"A,{TIMES},31000,31010,7"),
        ("Bus,Start,End,kWh", f"A,{TIMES},20\nTotal A,{TIMES},20"),
        ("Bus,Start,End,Energy,Unit", f"A,{TIMES},72,MJ"),
        ("Bus,Start,End,Start station,End station,kWh", f"A,{TIMES},North,South,20"),
        ("Bus,Planned start,Planned end,Actual start,Actual end,kWh", f"A,{LATER},{TIMES},20"),
        ("Bus,UTCTripStart,UTCTripStop,kWh", f"A,{UTC_TIMES},20"),
        ("Bus,Start,End,Start (UTC),kWh", f"A,{TIMES},2024-06-13 06:00,20"),
        ("Bus,Date (UTC),Start,End,kWh", "A,2024-06-13,06:00,08:00,20"),
        ("Bus,Start,End,Time zone,kWh", "A,2024-06-13 07:00,2024-06-13 09:00,Europe/London,20"),
        ("All times are in UTC\nBus,Start,End,kWh", f"A,{UTC_TIMES},20"),
        ("Time zone: (UTC+01:00) Amsterdam\nBus,Start,End,kWh", f"A,{TIMES},20"),
        ("Made 2024-07-01 10:00 UTC\nBus,Start,End,kWh", f"A,{TIMES},20"),
        ("Bus,Start,End,kWh", "A,08:00 13/06/2024,10:00 13/06/2024,20"),
        ("Bus,Start,End,kWh", "A,Thu Jun 13 06:00:00 UTC 2024,2024-06-13 10:00:00 +0200 CEST,20"),
        ("Bus,Start,Stop duration,Driving time,kWh", f"A,{START},5:00:00,2:00:00,20"),
        ("Bus,Start,Duration (mm:ss),kWh", f"A,{START},120:00,20"),
        ("Bus,Start,Fahrtdauer,kWh", f"A,{START},1 Std 60 Min,20"),
    ],
)
def test_the_same_trip(header, row):
    table, _ = read_log(f"{header}\n{row}", battery_kwh=100, kwh_per_km=2)
    assert "start" in table
    assert [found[:4] for found in rows(table)] == [RECORD]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Vehicle,Start,End,Energy added (kWh),Range added (km)", f"A,{TIMES},20,100"),
        ("Vehicle,Charge start,Charge end,kWh,Mileage", f"A,{TIMES},20,31000"),
        (
            "Charger,Charging start,Charging end,Car connected,Car disconnected,kiloWattHours",
            f"A,{LATER},{TIMES},20",
        ),
        (
            "Charger,Start,Charging duration,Connection duration,kWh",
            f"A,{START},0:30:00,2:00:00,20",
        ),
        ("stationID,Start,End,kWhRequested,kWhDelivered,SoC start,SoC end", f"A,{TIMES},50,20,0,0"),
        (
            "charge_box_id,start_timestamp,stop_timestamp,start_value,stop_value",
            f"A,{TIMES},1000,21000",
        ),
    ],
)
def test_the_same_charging_record(header, row):
    table, _ = read_log(f"{header}\n{row}")
    assert "plug_in" in table
    assert [found[:4] for found in rows(table)] == [RECORD]


def test_a_log_of_all_activities_gives_its_trips():
    table, notices = read_log(
        f"Bus,Activity,Start,End,kWh\nA,Driving,{TIMES},20\nA,Charging,{LATER},25"
    )
    assert rows(table) == [(*RECORD, "yes")]
    assert "set aside 1 row of charging or parking (row 3), holding 25.0 kWh" in notices


def test_unlabelled_charging_among_trips_is_pointed_out():
    _, notices = read_log(
        f"Bus,Start,End,SoC start,SoC end,kWh\nA,{TIMES},80,60,20\nA,{LATER},60,80,20"
    )
    assert "the SoC rises by over 10 points in 1 row (row 3)" in notices


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        (f"Vehicle,Start,End,Charger,kWh,Mileage\nA,{TIMES},C1,20,31000", "log_kind"),
        (
            f"Bus,Start,End,Total energy (kWh),Trip energy (kWh)\nA,{TIMES},9000,20",
            "columns.energy",
        ),
        (f"Bus,Start,End,Mileage (km)\nA,{TIMES},31000", "distance_unit"),
        (f"Time,Bus 1 SoC,Bus 2 SoC\n{START},80,90\n{END},60,50", "columns.soc"),
        (f"entity,state,last_changed\nbattery,80,{START}\nbattery,60,{END}", "columns.soc"),
    ],
)
def test_a_log_gets_the_question_that_fits(text, setting):
    with pytest.raises(InputError) as caught:
        read_log(text, kwh_per_km=1)
    assert caught.value.setting == setting


def test_trips_listed_under_their_vehicle_in_json():
    trips = [
        {"start": START, "end": END, "kWh": 20},
        {"start": LATER[:16], "end": LATER[17:], "kWh": 5},
    ]
    text = json.dumps({"vehicles": [{"name": name, "trips": trips} for name in "AB"]})
    assert [row[::3] for row in rows(read_log(text)[0])] == [
        ("A", 20),
        ("A", 5),
        ("B", 20),
        ("B", 5),
    ]


def test_a_workbook_with_each_whole_line_in_one_cell():
    assert rows(read_log(workbook(("Trips", [["Bus,Start,End,kWh"], [f"A,{TIMES},20"]])))[0]) == [
        RECORD
    ]


def test_charging_records_of_which_only_some_name_a_vehicle():
    table, _ = read_log(f"Vehicle,Plug in,Plug out,kWh\nA,{TIMES},20\n,{TIMES},5\n,{TIMES},6")
    assert [row[::3] for row in rows(table)] == [("A", 20), ("Vehicle 1", 5), ("Vehicle 2", 6)]


def test_a_sample_of_zero_from_a_logger_that_lost_its_signal_is_no_trip():
    samples = (
        f"A,2024-06-13 08:0{minute},100,{soc}" for minute, soc in enumerate([80, 0, 0, 79, 70])
    )
    table, notices = read_log(
        "\n".join(["vin,time,Target SoC,batteryLevel1", *samples]), battery_kwh=100
    )
    assert list(table["energy_kwh"]) == [10]
    assert "Left out 2 SoC samples of 0" in notices


def test_one_row_of_prices_from_midnight_and_a_period_with_none():
    text = "MTU,Price [EUR/MWh]\n13.06.2024 00:00 - 13.06.2024 01:00,"
    assert read_prices(f"{text}50")[1].series.hours.tolist() == [1]
    with pytest.raises(InputError, match="has no prices in"):
        read_prices(f"{text}n/e")


def hourly(header, row):
    return "\n".join(
        [header, *(row.format(t=f"2024-06-13 {h:02}:00", h=h, next=h + 1) for h in range(4))]
    )


def entries(price, hours=range(4)):
    return [{"start": f"2024-06-13T{hour:02}:00+02:00", "EUR/MWh": price} for hour in hours]


@pytest.mark.parametrize(
    "text",
    [
        hourly("Dato/klokkeslett;EUR/MWh", "2024-06-13 Kl. {h:02}-{next:02};50"),
        hourly("Date,Time range,EUR/MWh", "2024-06-13,{h}:00 - {next}:00,50"),
        hourly("Created date,Delivery time,EUR/MWh", "2024-06-12 13:00,{t},50"),
        hourly("Tid;Pris (ören/kWh);Förbrukning (kWh);Kostnad (kr)", "{t};5;20;1"),
        json.dumps({"today": entries(50, (0, 1)), "tomorrow": entries(50, (2, 3))}),
        json.dumps({"SE3": entries(10), "SE4": entries(50)}),
        json.dumps(
            [{"area": "SE3", "values": entries(10)}, {"area": "SE4", "values": entries(50)}]
        ),
        json.dumps(
            {
                "unit": "EUR/MWh",
                "series": [[1718229600000 + 3600000 * hour, 50] for hour in range(4)],
            }
        ),
    ],
)
def test_the_same_four_hours_of_prices(text):
    table, prices = read_prices(text, price_area="SE4")
    assert table["start"][0] == "2024-06-13T00:00:00+02:00"
    assert (prices.series.hours.tolist(), prices.series.mean) == ([1] * 4, pytest.approx(0.05))


@pytest.mark.parametrize(
    ("day", "periods", "hours"),
    [
        ("2024-06-13", 48, 24),
        ("2024-06-13", 96, 24),
        ("2024-10-27", 100, 25),
        ("2024-03-31", 23, 23),
    ],
)
def test_numbered_periods_divide_their_day(day, periods, hours):
    table, prices = read_prices(
        "\n".join(["Date,Period,EUR/kWh", *(f"{day},{n + 1},{n}" for n in range(periods))])
    )
    assert table["start"][0].startswith(f"{day}T00:00")
    assert prices.series.hours.tolist() == [hours / periods] * periods
    assert prices.series.values.tolist() == list(range(periods))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (hourly("MTU,Price [EUR/MWh],BZN|DE-LU", "{t},50"), 'No single one of them is "FI"'),
        (hourly("MTU,Area,Price [EUR/MWh]", "{t},BZN|EE,50"), 'No single one of them is "FI"'),
    ],
)
def test_prices_of_another_area_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_prices(text, price_area="FI")


def price_document(*series):
    parts = (
        f"<TimeSeries><in_Domain.mRID>10YXX-ZONE</in_Domain.mRID><contract_MarketAgreement.type>{contract}"
        "</contract_MarketAgreement.type><currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH"
        "</price_Measure_Unit.name><curveType>A03</curveType><Period><timeInterval><start>2024-06-13T00:00Z</start>"
        f"<end>2024-06-13T04:00Z</end></timeInterval><resolution>{step}</resolution><Point><position>1</position>"
        f"<price.amount>{price}</price.amount></Point></Period></TimeSeries>"
        for contract, step, price in series
    )
    return f"<Document>{''.join(parts)}</Document>"


def test_two_resolutions_for_the_same_hours_are_a_choice():
    text = price_document(("A01", "PT60M", 50), ("A01", "PT15M", 70))
    with pytest.raises(InputError) as caught:
        read_prices(text)
    assert caught.value.choices == ("PT15M", "PT60M")
    means = [read_prices(text, price_area=choice)[1].series.mean for choice in caught.value.choices]
    assert means == pytest.approx([0.07, 0.05])


def test_an_intraday_price_is_used_only_if_it_is_asked_for():
    both = price_document(("A01", "PT60M", 50), ("A07", "PT60M", 70))
    assert read_prices(both)[1].series.mean == pytest.approx(0.05)
    assert read_prices(both, price_area="intraday")[1].series.mean == pytest.approx(0.07)
    for text in (
        price_document(("A07", "PT60M", 70)),
        hourly("MTU,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)", "{t},,70"),
    ):
        with pytest.raises(InputError, match="holds no day-ahead price"):
            read_prices(text)


def test_with_and_without_tax_is_a_choice_of_column():
    with pytest.raises(InputError, match="price=HEADER"):
        read_prices(hourly("valid_from,value_exc_vat,value_inc_vat", "{t},20,21"))


@pytest.mark.parametrize(
    ("kind", "header", "row"),
    [
        ("load", "time,Max power (kW),Consumption (kWh)", "{t},9,3"),
        ("load", "time,Export (kWh),Import (kWh)", "{t},9,3"),
        ("load", "time,Meter reading (kWh),Value (kWh)", "{t},90{h},3"),
        ("load", "Målepunkt id;Fra dato;Mængde;Måleenhed", "5713131;{t};3;KWH"),
        ("load", "Zeit;Netzbezug (kWh);Netzeinspeisung (kWh)", "{t};3;9"),
        ("load", "time,Consumption (kWh),Last updated", "{t},3,9"),
        ("load", "time,Power 15 min (kW),Max power (kW)", "{t},3,9"),
        ("solar", "time,Load (kW),Generated (kWh)", "{t},9,3"),
        ("solar", "Tid;Förbrukning (kWh);Solproduktion (kWh)", "{t};9;3"),
        ("solar", "time,Import (kWh),Export (kWh)", "{t},9,3"),
        ("solar", "time,Solar irradiance (W/m2),AC power (kW)", "{t},500,3"),
    ],
)
def test_the_same_power(kind, header, row):
    assert list(read_power(hourly(header, row), kind)[0]["kw"]) == [3] * 4


def test_power_that_is_not_what_it_seems():
    assert list(read_power(hourly("Zeit,Zählerstand (kWh)", "{t},100{h}"))[0]["kw"]) == [1] * 3
    with pytest.raises(InputError, match="load_unit"):
        read_power(hourly("Anschluss 30 kW\nZeit,Verbrauch", "{t},3"))
    assert "is negative" in read_power(hourly("time,kW", "{t},-3"))[1].reading.notices[0]
