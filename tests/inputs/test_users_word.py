"""What the user names is obeyed or refused, and never overruled. All files are made up."""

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
from tests.inputs.test_exports import price_document
from tests.inputs.test_ways_of_saving import workbook
from tests.support import plan, upload

TIMES = hours_from("2024-06-13", 6)
PRICES = uneven(6)
OTHERS = [price + 50 for price in PRICES]
TRIP = "2024-06-13 08:00,2024-06-13 10:00"


def per_mwh(text, **settings):
    table, _ = read_prices(text, **{"price_unit": "EUR/MWh"} | settings)
    return list((1000 * table["price"]).round(6))


@pytest.mark.parametrize(
    "text",
    [
        price_document(("A01", "PT60M", 50)).replace("10YXX-ZONE", "10Y1001A1001A47J"),
        price_document(("A01", "PT60M", 50)),
        table_of("time,SE4 Price (EUR)", TIMES, PRICES),
        table_of("time,Day Ahead Auction (NL)", TIMES, PRICES),
        table_of("time,Price,BZN|SE4", TIMES, PRICES, [""] * 6),
        table_of("time,Price,Elområde", TIMES, PRICES, ["SE4"] * 6),
        table_of("time,Price,MapCode", TIMES, PRICES, ["DK1"] * 6),
        table_of("time,Price,Node", TIMES, PRICES, ["HB_NORTH"] * 6),
        table_of("time,Price,Elområde", TIMES, PRICES, [4] * 6),
        upload(table_of("time,Price", TIMES, PRICES), "prices_SE4.csv"),
        table_of("time,Oslo,Kr.sand", TIMES, PRICES, OTHERS),
        table_of("Spot prices for SE4\ntime,Price", TIMES, PRICES),
    ],
)
def test_another_areas_prices_are_refused_and_each_area_on_offer_can_be_read(text):
    asked = question(per_mwh, text, price_area="SE3")
    assert asked.setting == "price_area"
    assert asked.choices
    for area in asked.choices:
        assert per_mwh(text, price_area=area)


@pytest.mark.parametrize(
    ("area", "header"),
    [
        ("SE3", "time,Kr.sand,SE3"),
        ("se3", "time,System price (EUR),SE3"),
        ("NO2", "time,Oslo,Kr.sand"),
        ("10Y1001A1001A46L", "time,SE4,SE3"),
        ("DE-LU", "time,Anrainer DE/LU [€/MWh],Deutschland/Luxemburg [€/MWh]"),
    ],
)
def test_an_area_is_found_under_any_of_its_names(area, header):
    text = table_of(header, TIMES, OTHERS, PRICES)
    assert per_mwh(text, price_area=area) == PRICES
    assert question(per_mwh, text).setting == "price_area"


def test_of_files_that_are_named_after_their_areas_only_the_wanted_is_read():
    files = [
        upload(table_of("time,Price", TIMES, prices), f"prices_{area}.csv")
        for area, prices in (("SE4", OTHERS), ("SE3", PRICES))
    ]
    assert per_mwh(files, price_area="SE3") == PRICES
    assert question(per_mwh, files).choices == ("SE3", "SE4")


def test_an_area_is_known_by_its_code():
    text = price_document(("A01", "PT60M", 50)).replace("10YXX-ZONE", "10Y1001A1001A47J")
    assert per_mwh(text, price_area="SE4") == [50] * 4
    assert "10Y1001A1001A47J (SE4)" in str(question(per_mwh, text, price_area="SE3"))


def test_an_area_with_no_prices_or_against_the_named_column_is_refused():
    with pytest.raises(InputError, match='no prices in "SE3"'):
        per_mwh(table_of("time,SE3,SE4", TIMES, ["-"] * 6, PRICES), price_area="SE3")
    text = table_of("time,SE3,SE4", TIMES, OTHERS, PRICES)
    with pytest.raises(InputError, match="Leave one of them out"):
        per_mwh(text, price_area="SE3", columns={"price": "SE4"})


def test_a_named_column_is_used_though_another_would_do_or_else_refused():
    log = f"bus,start,end,Pause (h),kWh,Post\nA,{TRIP},1,20,P7"
    assert read_log(log, columns={"duration": "Pause (h)"})[0]["end"][0][11:16] == "09:00"
    assert list(read_log(log, columns={"charge_point": "Post"})[0]["vehicle"]) == ["P7"]
    with pytest.raises(InputError, match='" for the speed, which cannot be used'):
        read_log(log, columns={"speed": "Pause (h)"})
    socs = f"bus,start,end,SoC start,SoC end,Left\nA,{TRIP},90,80,60"
    table, _ = read_log(socs, columns={"soc": "Left"}, battery_kwh=100)
    assert list(table["energy_kwh"]) == [40]


def test_a_named_zone_beats_the_header_and_is_refused_against_the_times_own_offsets():
    table, _ = read_prices(
        table_of("time (UTC),EUR/kWh", TIMES, PRICES), price_timezone="Europe/Helsinki"
    )
    assert table["start"][0] == "2024-06-12T23:00:00+02:00"
    table, _ = read_power(table_of("time,kW", TIMES, PRICES), load_timezone="UTC")
    assert table["start"][0] == "2024-06-13T02:00:00+02:00"

    with_offsets = table_of("time,EUR/kWh", [f"{time}+02:00" for time in TIMES], PRICES)
    assert len(read_prices(with_offsets, price_timezone="Europe/Oslo")[0]) == 6
    with pytest.raises(InputError, match="carry their own offset"):
        read_prices(with_offsets, price_timezone="Europe/Lisbon")
    _, prices = read_prices(with_offsets.replace("+02:00", "Z"), price_timezone="Europe/Oslo")
    assert "`price_timezone` does not apply" in prices.reading.notices[0]


def test_a_named_unit_picks_its_column_or_overrules_the_header_with_a_caution():
    quarters = hours_from("2024-06-13", 6, minutes=15)
    both = table_of("time,Power (kW),Energy (kWh)", quarters, OTHERS, PRICES)
    assert list(read_power(both, load_unit="kWh")[0]["kw"]) == [4 * each for each in PRICES]
    cents = table_of("time,EUR/kWh,EUR/MWh", TIMES, OTHERS, PRICES)
    assert per_mwh(cents) == PRICES

    table, power = read_power(table_of("time,kW", TIMES, [3000] * 6), load_unit="W")
    assert set(table["kw"]) == {3}
    assert "in kW, but it was read as W" in power.reading.notices[0]
    assert (
        "in kWh, but it was read as Wh"
        in read_log(f"bus,start,end,kWh\nA,{TRIP},9", energy_unit="Wh")[1]
    )
    _, prices = read_prices(table_of("time,SEK/MWh", TIMES, PRICES), price_unit="EUR/MWh")
    assert "says SEK per MWh, but was read as EUR per MWh" in prices.reading.notices[0]


@pytest.mark.parametrize(("given", "sign"), [("tab", "\t"), ("~", "~"), ("space", " "), (";", ";")])
def test_a_named_delimiter_holds_for_the_files_that_have_it(given, sign):
    log = "bus,start,end,kWh\nA,2024-06-13T08:00,2024-06-13T10:00,5".replace(",", sign)
    prices = table_of("time,EUR/kWh", hours_from("2024-06-13", 48), uneven(48))
    result = plan(upload(log), prices=upload(prices), flat_price=None, delimiter=given)
    assert result.problem.log.energy_kwh.tolist() == [5]


def test_a_delimiter_or_a_sheet_that_no_file_has_is_refused():
    asked = question(read_log, f"bus,start,end,kWh\nA,{TRIP},5", delimiter="semicolon")
    assert (asked.setting, asked.choices) == ("delimiter", ("comma",))
    book = workbook(("Trips", [["bus", "start", "end", "kWh"], ["A", *TRIP.split(","), 5]]))
    assert question(read_log, book, sheet="Fahrten").choices == ("Trips",)
