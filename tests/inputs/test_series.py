"""Prices, base load and solar: layouts, units, areas and clock changes. All files are made up."""

import json

import pytest

from fleetopt import InputError
from tests.inputs.support import read_power, read_prices, rows
from tests.support import upload

# The night of 27 October 2024, from midnight: 00, 01, 02 in summer time, then 02 and 03 in winter
# time.
AUTUMN = [
    ("2024-10-27T00:00:00+02:00", "2024-10-27T01:00:00+02:00", 0.0105),
    ("2024-10-27T01:00:00+02:00", "2024-10-27T02:00:00+02:00", 0.0205),
    ("2024-10-27T02:00:00+02:00", "2024-10-27T02:00:00+01:00", 0.0305),
    ("2024-10-27T02:00:00+01:00", "2024-10-27T03:00:00+01:00", -0.0405),
    ("2024-10-27T03:00:00+01:00", "2024-10-27T04:00:00+01:00", 0.0505),
]
HOURS, PRICES = [0, 1, 2, 2, 3], [10.5, 20.5, 30.5, -40.5, 50.5]
UTC_HOURS = ["2024-10-26T22", "2024-10-26T23", *(f"2024-10-27T0{hour}" for hour in range(4))]


def lines(header, row, step=1):
    return "\n".join([header, *[row(i, HOURS[i], PRICES[i]) for i in range(5)][::step]])


def comma(price):
    return str(price).replace(".", ",")


def entsoe_xml(prolog=""):
    points = "".join(
        f"<Point><position>{i + 1}</position><price.amount>{p}</price.amount></Point>"
        for i, p in enumerate(PRICES)
    )
    return (
        f'<?xml version="1.0"?>{prolog}<Publication_MarketDocument xmlns="urn:x"><TimeSeries>'
        "<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
        f"<curveType>A03</curveType><Period><timeInterval><start>{UTC_HOURS[0]}:00Z</start><end>{UTC_HOURS[5]}:00Z</end>"
        f"</timeInterval><resolution>PT60M</resolution>{points}</Period></TimeSeries></Publication_MarketDocument>"
    )


OLD_NORD_POOL = [
    ("27-10-2024", f"{h:02}\u00a0-\u00a0{h + 1:02}", "1,0", comma(p))
    for h, p in zip(HOURS, PRICES, strict=True)
]
LAYOUTS = {
    "ranges": lines(
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|SE3"',
        lambda i, h, p: f'"27.10.2024 {h:02}:00 - 27.10.2024 {h + 1:02}:00","{p}","EUR"',
    ),
    "newest first": lines("time,price (€/MWh)", lambda i, h, p: f"2024-10-27 {h}:00,{p}", -1),
    "cents": lines("Zeit;Preis in ct/kWh", lambda i, h, p: f"27.10.2024 {h}:00;{comma(p / 10)}"),
    "ends by the new clock": lines(
        "interval end,EUR/MWh", lambda i, h, p: f"2024-10-27 {[1, 2, 2, 3, 4][i]}:00,{p}"
    ),
    "ends by the old clock": lines("bis,EUR/MWh", lambda i, h, p: f"2024-10-27 {h + 1}:00,{p}"),
    "inclusive ends": lines(
        "from,to,EUR/MWh", lambda i, h, p: f"2024-10-27 {h}:00,2024-10-27 {h}:59,{p}"
    ),
    "date and hour": lines(
        "Datum;Timme;Pris (EUR/MWh)", lambda i, h, p: f"2024-10-27;{h};{comma(p)}"
    ),
    "date and hour ending": lines(
        "date,hour ending,EUR/MWh", lambda i, h, p: f"2024-10-27,{h + 1},{p}"
    ),
    "unit row": lines("Datum,Day Ahead\n,Preis (EUR/MWh)", lambda i, h, p: f"{AUTUMN[i][0]},{p}"),
    "areas in rows": lines(
        "HourUTC;PriceArea;SpotPriceEUR",
        lambda i, h, p: f"{UTC_HOURS[i]}:00;SE4;1\n{UTC_HOURS[i]}:00;SE3;{comma(p)}",
    ),
    "nord pool portal": lines(
        "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR);SE4 Price (EUR)",
        lambda i, h, p: f"27.10.2024 {h:02}:00:00;27.10.2024 {[1, 2, 2, 3, 4][i]:02}:00:00;{p};1.0",
    ),
    "nord pool spreadsheet": "\n".join(
        [
            "Elspot Prices in EUR/MWh",
            "Data was last updated 28-10-2024",
            ";Hours;SYS;SE3",
            *map(";".join, OLD_NORD_POOL),
        ]
    ),
    "nord pool html": "<html><table><tr><td colspan=4>Elspot Prices in EUR/MWh"
    "<tr><td><td>Hours<td>SYS<td>SE3"
    + "".join("<tr><td>" + "<td>".join(row).replace("\u00a0", "&nbsp;") for row in OLD_NORD_POOL)
    + "</table></html>",
    "nord pool api": json.dumps(
        {
            "currency": "EUR",
            "multiAreaEntries": [
                {
                    "deliveryStart": f"{UTC_HOURS[i]}:00:00Z",
                    "deliveryEnd": f"{UTC_HOURS[i + 1]}:00:00Z",
                    "entryPerArea": {"SE4": 1, "SE3": p},
                }
                for i, p in enumerate(PRICES)
            ],
            "blockPriceAggregates": [{"blockName": "Peak"}],
        }
    ),
    "lists in json": json.dumps(
        {
            "unix_seconds": [1729980000 + 3600 * i for i in range(5)],
            "price": PRICES,
            "unit": "EUR / MWh",
        }
    ),
    "entsoe xml": entsoe_xml(),
    "overlapping files": [
        upload("\n".join(["start,end,price_per_kwh", *(",".join(map(str, row)) for row in part)]))
        for part in (AUTUMN[2:], AUTUMN[:3])
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_same_prices_through_the_doubled_hour(layout):
    table, prices = read_prices(LAYOUTS[layout], price_area="SE3")
    assert rows(table) == AUTUMN
    assert prices.currency == (None if layout in ("cents", "overlapping files") else "EUR")


def test_the_missing_hour_and_ends_that_look_two_hours_long():
    text = "Delivery Start (CET);Delivery End (CET);FI Price (EUR)\n" + "\n".join(
        f"31.03.2024 {start:02}:00:00;31.03.2024 {end:02}:00:00;{start}"
        for start, end in ((0, 1), (1, 3), (3, 4))
    )
    table, prices = read_prices(text, timezone="Europe/Helsinki")
    assert list(table["start"].str[11:]) == ["01:00:00+02:00", "02:00:00+02:00", "04:00:00+03:00"]
    assert prices.series.hours.tolist() == [1, 1, 1]


def test_an_omitted_xml_point_repeats_the_one_before():
    text = entsoe_xml().replace(
        "<Point><position>5</position><price.amount>50.5</price.amount></Point>", ""
    )
    assert list(read_prices(text)[0]["price"])[-2:] == pytest.approx([-0.0405, -0.0405])


def test_the_interval_may_change_and_a_hole_stays_a_hole():
    times = ["00:00", "01:00", "02:00", "02:15", "02:30", "06:00", "06:15"]
    _, prices = read_prices(
        "\n".join(["time,EUR/kWh", *(f"2024-06-03 {time},1" for time in times)])
    )
    assert prices.series.hours.tolist() == [1, 1, 0.25, 0.25, 0.25, 0.25, 0.25]
    assert "1 hole of more than an hour" in prices.reading.notices[0]


def test_regularity_settles_day_against_month_but_a_single_day_is_asked():
    def text(*days):
        return "\n".join(
            ["time,EUR/kWh", *(f"{day} {hour}:00,1" for day in days for hour in range(24))]
        )

    assert read_prices(text("06/03/2024", "06/04/2024"))[0]["start"][0][:10] == "2024-06-03"
    with pytest.raises(InputError, match="price_date_order"):
        read_prices(text("06/03/2024"))


def test_a_stray_offset_is_mended_with_a_notice():
    text = "\n".join(
        [
            "time,EUR/kWh",
            *(f"2024-01-{1 + i // 24:02}T{i % 24:02}:00+0{i != 50:d}:00,{i}" for i in range(240)),
        ]
    )
    table, prices = read_prices(text)
    assert list(table["price"]) == list(range(240))
    assert "stray UTC offset" in prices.reading.notices[0]


TWO_HOURS = "{}\n2024-06-03 00:00,{}\n2024-06-03 01:00,{}"


@pytest.mark.parametrize(
    ("header", "cells", "setting", "answer", "price", "currency"),
    [
        ("time,price", "50", "price_unit", "öre/kWh", 0.5, "SEK"),
        ("time,Price (EUR)", "50", "price_unit", "EUR/MWh", 0.05, "EUR"),
        ("time,pris per kWh", "50", "price_unit", "p/kWh", 0.5, "GBP"),
        ("time,SE3 (SEK/MWh),SE4 (SEK/MWh)", "1,50", "price_area", "se4", 0.05, "SEK"),
        ("time,SEK_per_kWh,EUR_per_kWh", "5,0.5", "currency", "EUR", 0.5, "EUR"),
    ],
)
def test_what_a_price_file_leaves_open_is_asked(header, cells, setting, answer, price, currency):
    text = TWO_HOURS.format(header, cells, cells)
    with pytest.raises(InputError) as caught:
        read_prices(text)
    assert caught.value.setting == setting
    assert caught.value.choices
    _, prices = read_prices(text, **{setting: answer})
    assert (prices.series.mean, prices.currency) == (pytest.approx(price), currency)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (
            TWO_HOURS.format("time,EUR/MWh", 1, 2),
            {"currency": "SEK"},
            "is in EUR, but `currency` is SEK",
        ),
        (
            TWO_HOURS.format("time,SE3 (EUR/MWh)", 1, 2),
            {"price_area": "SE4"},
            'No single one of them is "SE4"',
        ),
        (TWO_HOURS.format("time,price", 1, 2), {"price_unit": "bananas"}, "not a unit such as"),
        (
            TWO_HOURS.format("time,EUR/MWh", 1, 2) + "\n2024-06-03 01:00,3",
            {},
            "row 3 and file.csv, row 4 give different",
        ),
        (entsoe_xml('<!DOCTYPE x [<!ENTITY a "b">]>'), {}, "declares XML entities"),
        ('{"data": [1, 2', {}, "not valid JSON"),
    ],
)
def test_a_price_file_is_refused_with_its_cause(text, settings, message):
    with pytest.raises(InputError, match=message):
        read_prices(text, **settings)


def test_energy_per_interval_stamped_at_its_end():
    stamps = [
        f"03.06.2024 {minute // 60:02}:{minute % 60:02}" for minute in range(15, 1440, 15)
    ] + ["04.06.2024 00:00"]
    table, power = read_power(
        "\n".join(["Zeitpunkt;Verbrauch (kWh)", *(f"{stamp};2,5" for stamp in stamps)])
    )
    assert (table["start"][0], set(table["kw"]), len(table)) == (
        "2024-06-03T00:00:00+02:00",
        {10},
        96,
    )
    assert "end of its interval" in power.reading.notices[0]


def test_a_file_with_both_times_says_that_it_ignores_what_a_lone_time_marks():
    text = "start,end,price_per_kwh\n" + "\n".join(",".join(map(str, row)) for row in AUTUMN)
    table, prices = read_prices(text, price_stamps="end")
    assert rows(table) == AUTUMN
    assert "`price_stamps` does not apply" in " ".join(prices.reading.notices)


def test_power_units():
    assert list(read_power(TWO_HOURS.format("time,Leistung [W]", 1500, 0))[0]["kw"]) == [1.5, 0]
    assert list(
        read_power(TWO_HOURS.format("time,load_kw,pv_kw", "1,-5", "1,0"), "solar")[0]["kw"]
    ) == [5, 0]
    with pytest.raises(InputError, match="load_unit"):
        read_power(TWO_HOURS.format("time,value", 3, 4))
    total = "\n".join(["time,kWh", *(f"2024-06-03 {hour}:00,{900 + hour}" for hour in range(24))])
    assert list(read_power(total)[0]["kw"]) == [1] * 23


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_hours_numbered_through_a_clock_change(day, hours):
    days = [("2024-01-01", 24), (day, hours)]
    _, prices = read_prices(
        "\n".join(["date,hour,EUR/kWh", *(f"{d},{h + 1},{h}" for d, n in days for h in range(n))])
    )
    assert prices.series.values[24:].tolist() == list(range(hours))
    assert (prices.series.start_s[24:] - prices.series.start_s[24]).tolist() == list(
        range(0, 3600 * hours, 3600)
    )


def test_what_order_or_numbering_cannot_settle_gets_a_notice():
    shuffled = "\n".join(
        [
            "time,EUR/kWh",
            *(f"2024-10-27 {hour}:00,{i}" for i, hour in enumerate([3, 2, 4, 0, 2, 1])),
        ]
    )
    assert (
        "2 rows in the doubled hour may be swapped" in read_prices(shuffled)[1].reading.notices[0]
    )
    half_a_day = "\n".join(
        ["date,hour,EUR/kWh", *(f"2024-06-03,{hour},1" for hour in range(1, 13))]
    )
    assert "read as the start of its interval" in read_prices(half_a_day)[1].reading.notices[0]
