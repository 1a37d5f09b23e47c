"""Layouts that are not a row for each time, and formats that are no CSV. All are made up."""

import gzip
import io
import json
import zipfile
from datetime import datetime

import numpy as np
import pytest

from fleetopt import InputError
from fleetopt.common import limits
from tests.inputs.support import (
    hours_from,
    question,
    read_log,
    read_power,
    read_prices,
    rows,
    table_of,
    uneven,
)
from tests.support import plan, trips, upload

HALF_HOURS = hours_from("2024-01-10", 96, minutes=30)
KWH = uneven(96)
DAYS = {"10/01/2024": KWH[:48], "11/01/2024": KWH[48:]}
PLAIN = table_of("time,kWh", HALF_HOURS, KWH)


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def by_time(header, cells):
    return table_of(header, [cells(time) for time in HALF_HOURS], KWH)


def by_day(labels, before="MPAN,Date,Total (kWh)", spare=""):
    lines = [
        f"1200023305967,{day},{sum(values):.2f},{','.join(map(str, values))}{spare}"
        for day, values in DAYS.items()
    ]
    return "\n".join([f"{before},{','.join(labels)}", *lines])


def clock(half_hours):
    return f"{half_hours // 2:02}:{half_hours % 2 * 30:02}"


def green_button(*channels):
    """Each channel is a unit's code, a direction's, and the values in tenths of a Wh."""
    first_s = int(datetime.fromisoformat("2024-01-10T00:00+01:00").timestamp())
    entries = []
    for number, (unit, direction, values) in enumerate(channels):
        readings = "".join(
            f"<IntervalReading><timePeriod><duration>1800</duration><start>{first_s + 1800 * step}"
            f"</start></timePeriod><value>{round(value * 1e4)}</value></IntervalReading>"
            for step, value in enumerate(values)
        )
        entries += [
            f'<link rel="self" href="Type/{number}"/><ReadingType><uom>{unit}</uom><flowDirection>'
            f"{direction}</flowDirection><powerOfTenMultiplier>-1</powerOfTenMultiplier>"
            "</ReadingType>",
            f'<link rel="self" href="Meter/{number}"/><link rel="related" href="Type/{number}"/>'
            f'<link rel="related" href="Blocks/{number}"/><MeterReading/>',
            f'<link rel="up" href="Blocks/{number}"/><IntervalBlock>{readings}</IntervalBlock>',
        ]
    # All types first, so that only the links say what belongs together.
    ordered = entries[::3] + entries[1::3] + entries[2::3]
    return f'<feed xmlns="urn:x">{"".join(f"<entry>{each}</entry>" for each in ordered)}</feed>'


def nem12(*channels):
    lines = ["100,NEM12,202401120000,FROM,TO"]
    for suffix, unit, factor in channels:
        lines.append(f"200,NMI0000001,E1E2B1Q1,1,{suffix},N1,M1,{unit},30,")
        for day, values in zip(("20240110", "20240111"), DAYS.values(), strict=True):
            lines.append(f"300,{day},{','.join(str(factor * value) for value in values)},A,,,,")
    return "\n".join([*lines, "900"])


LAYOUTS = {
    "half-hour ends": by_day(clock(step + 1) for step in range(48)),
    "last minutes": by_day([*(clock(step + 1) for step in range(47)), "23:59"]),
    "half-hour starts": by_day(clock(step) for step in range(48)),
    "half-hour ranges": by_day(f"{clock(step)} - {clock(step + 1)}" for step in range(48)),
    "numbered half-hours": by_day(f"HH{step + 1:02}" for step in range(48)),
    "fifty half-hours": by_day((str(step + 1) for step in range(50)), spare=",,"),
    "unit in each header": by_day((f"kWh_{step + 1}" for step in range(48)), "Site,Day,Max"),
    "parts": by_time("Year,Month,Day,Hour,Minute,kWh", lambda t: f"{t:%Y,%m,%d,%H},{t.minute}"),
    "parts in German": by_time("Tag,Monat,Jahr,Zeit,kWh", lambda t: f"{t:%d,%b,%y,%H:%M}"),
    "hour and half": by_time(
        "Date,Hour,Interval,kWh", lambda t: f"{t:%Y-%m-%d},{t.hour + 1},{t.minute // 30 + 1}"
    ),
    "unnamed periods": by_time(
        "日付,コード,kWh", lambda t: f"{t:%Y/%m/%d},{2 * t.hour + t.minute // 30 + 1}"
    ),
    "HHMMSS": by_time("Date,Time,kWh", lambda t: f"{t:%Y%m%d,%H%M%S}"),
    "HHMMSS without zeros": by_time("Date,Time,kWh", lambda t: f"{t:%Y%m%d},{int(f'{t:%H%M%S}')}"),
    "HHMM": by_time("Date,Time,kWh", lambda t: f"{t:%Y-%m-%d},{int(f'{t:%H%M}')}"),
    "date and HHMMSS": by_time("Time,kWh", lambda t: f"{t:%Y-%m-%d %H%M%S}"),
    **{
        weekday: by_time("Time,kWh", lambda t, weekday=weekday: f"{weekday} {t:%d.%m.%Y %H:%M}")
        for weekday in ("keskiviikko", "segunda-feira", "poniedziałek", "среда", "onsdag den")
    },
    "two header rows": by_time(",,Consumption\nDate,Time,kWh", lambda t: f"{t:%Y-%m-%d,%H:%M}"),
    "merged header cells": table_of(
        "Time,Export,,Import,\n,kWh,kvarh,kWh,kvarh", HALF_HOURS, *[KWH[::-1]] * 2, KWH, KWH[::-1]
    ),
    "a period's total": table_of(
        "from,to,kWh", HALF_HOURS, hours_from("2024-01-10 00:30", 96, 30), KWH
    )
    + "\n2024-01-10 00:00,2024-01-12 00:00,1500",
    "days' totals": f"{PLAIN}\n2024-01-10,750\n2024-01-11,750",
    "a row for each direction": "\n".join(
        [
            "time,value,Read type",
            *(
                f"{time},{kwh + 1},Active export (kWh)\n{time},{kwh},Active import (kWh)"
                for time, kwh in zip(HALF_HOURS, KWH, strict=True)
            ),
        ]
    ),
    "day and night registers": table_of(
        "time,HT (kWh),NT (kWh)",
        HALF_HOURS,
        [kwh * (time.hour > 6) for time, kwh in zip(HALF_HOURS, KWH, strict=True)],
        [kwh * (time.hour <= 6) for time, kwh in zip(HALF_HOURS, KWH, strict=True)],
    ),
    "notes below": f"{PLAIN}\n\nkWh: energy drawn\nSource: the grid company, 2001-2024",
    "json lines": "\n".join(
        json.dumps({"time": str(time), "kWh": kwh})
        for time, kwh in zip(HALF_HOURS, KWH, strict=True)
    ),
    "gzip": gzip.compress(PLAIN.encode()),
    "zip": zipped(
        **{
            "b/second.csv": table_of("time,kWh", HALF_HOURS[48:], KWH[48:]),
            "first.txt": table_of("Zeit;kWh", HALF_HOURS[:48], KWH[:48], delimiter=";"),
            "README.txt": "Made up.",
            "info.txt": "Two files.\nBoth are made up.",
            "__MACOSX/._first.txt": "\0\5",
        }
    ),
    "green button": green_button((72, 19, KWH[::-1]), (72, 1, KWH), (169, 1, KWH[::-1])),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_same_two_days_of_load(layout):
    table, _ = read_power(LAYOUTS[layout])
    assert table["start"][0] == "2024-01-10T00:00:00+01:00"
    assert table["end"].iloc[-1] == "2024-01-12T00:00:00+01:00"
    assert list(table["kw"]) == pytest.approx([2 * kwh for kwh in KWH])


def test_nem12_adds_up_what_is_drawn_and_keeps_market_time():
    text = nem12(("E1", "kWh", 0.75), ("B1", "kWh", 3), ("Q1", "kVArh", 9), ("E2", "Wh", 250))
    table, _ = read_power(text, timezone="Australia/Sydney")
    assert table["start"][0] == "2024-01-10T01:00:00+11:00"
    assert list(table["kw"]) == pytest.approx([2 * kwh for kwh in KWH])
    assert list(read_power(text, "solar")[0]["kw"]) == pytest.approx([6 * kwh for kwh in KWH])


def test_nem12s_intervals_with_no_data_are_not_zero():
    text = nem12(("E1", "kWh", 1)).replace("\n900", "\n400,1,40,A,,\n400,41,48,N,,\n900")
    assert len(read_power(text)[0]) == 88


def test_the_doubled_hour_may_have_a_column_of_its_own():
    labels = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    usual = [*KWH[:3], "", *KWH[3:24]]
    days = [
        ",".join(map(str, row)) for row in (["2024-10-26", *usual], ["2024-10-27", *KWH[24:49]])
    ]
    text = "\n".join([",".join(["Day", *(f"Hour {label}" for label in labels)]), *days])
    _, prices = read_prices(text, price_unit="EUR/kWh")
    assert (prices.series.values.tolist(), set(prices.series.hours)) == (KWH[:49], {1})


@pytest.mark.parametrize(("day", "periods"), [("2024-03-31", 46), ("2024-10-27", 50)])
def test_a_days_numbered_columns_go_through_a_clock_change(day, periods):
    header = ",".join(["Date", *(f"kWh {number + 1}" for number in range(50))])
    cells = [*map(str, KWH[:periods]), *[""] * (50 - periods)]
    _, power = read_power(f"{header}\n{day},{','.join(cells)}", timezone="Europe/London")
    assert power.series.values.tolist() == pytest.approx([2 * kwh for kwh in KWH[:periods]])
    assert np.ptp(power.series.start_s) == 1800 * (periods - 1)


def test_quarter_numbers_go_through_the_doubled_hour():
    hours = [hour for hour in (1, 2, 2, 3) for _ in range(4)]
    text = table_of(
        "Date,Hour,Interval,USD/kWh", ["2024-11-03"] * 16, hours, [1, 2, 3, 4] * 4, KWH[:16]
    )
    table, prices = read_prices(text, timezone="America/Chicago")
    assert table["start"][8] == "2024-11-03T01:00:00-06:00"
    assert (prices.series.values.tolist(), set(prices.series.hours)) == (KWH[:16], {0.25})


def test_a_hubs_kind_and_the_flag_of_the_doubled_hour_are_no_areas():
    lines = [
        f"2024-11-03,{hour:02}:00,{flag},{hub},{KWH[row] + extra}"
        for row, (hour, flag) in enumerate([(1, "N"), (2, "N"), (2, "Y"), (3, "N")])
        for hub, extra in (("HB_WEST,HU", 0), ("LZ_WEST,LZ", 1), ("LZ_WEST,LZEW", 2))
    ]
    text = "\n".join(["Date,Hour Ending,DSTFlag,Point Name,Point Type,USD/kWh", *lines])
    table, _ = read_prices(text, timezone="America/Chicago", price_area="HB_WEST")
    assert list(table["price"]) == KWH[:4]
    assert question(read_prices, text).choices == ("HB_WEST HU", "LZ_WEST LZ", "LZ_WEST LZEW")


def test_a_nodal_price_is_read_whole_and_not_by_a_part():
    times = hours_from("2024-01-10", 6)
    in_rows = "\n".join(
        [
            "time,node,LMP_TYPE,USD/kWh",
            *(
                f"{time},N1,{part},{kwh + extra}"
                for time, kwh in zip(times, KWH, strict=False)
                for part, extra in (("MCE", 1), ("LMP", 0), ("MCC", 2))
            ),
        ]
    )
    header = "time,node,energy_price,total_lmp,congestion_price"
    in_columns = table_of(header, times, ["N1"] * 6, KWH[6:12], KWH[:6], KWH[12:18])
    for text in (in_rows, in_columns):
        assert list(read_prices(text, price_unit="USD/kWh")[0]["price"]) == KWH[:6]
    asked = question(read_prices, in_columns.replace("total", "rt"), price_area="N1")
    assert asked.setting == "columns.price"


@pytest.mark.parametrize(
    "text",
    [
        ",Start,,End,,Energy\nBus,Date,Time,Date,Time,kWh\nA,13.6.2024,8:05,13.6.2024,10:00,20",
        "Bus,Start,,End,,\n,Date,Time,Date,Time,kWh\nA,13.6.2024,8:05,13.6.2024,10:00,20",
        ",Time,,SoC,\nBus,Start,End,Start,End\nA,13.6.2024 8:05,13.6.2024 10:00,90,70",
        "Bus,Date,Start,End,kWh\nA,20240613,080500,100000,20",
        "Bus,Date,Start (HHMM),End (HHMM),kWh\nA,2024-06-13,805,1000,20",
        "Bus,Date,Pull out,Pull in,kWh\nA,20240613,80500,100000,20",
        "Bus,Year,Month,Day,Start,End,kWh\nA,2024,6,13,8:05,10:00,20",
        "Bus,Date,Start hour,Start minute,End hour,End minute,kWh\nA,2024-06-13,8,5,10,0,20",
        zipped(**{"A.csv": "Start,End,kWh\n2024-06-13 08:05,2024-06-13 10:00,20"}),
    ],
)
def test_the_same_trip(text):
    table, _ = read_log(text, battery_kwh=100)
    assert rows(table)[0][:4] == ("A", "2024-06-13T08:05:00+02:00", "2024-06-13T10:00:00+02:00", 20)


def test_seconds_after_midnight_do_not_pass_for_hours_and_minutes():
    with pytest.raises(InputError):
        read_log("Bus,Date,Start,End,kWh\nA,2024-06-13,21600,25200,20")


@pytest.mark.parametrize("limit", ["UNPACKED_MB", "FILES_IN_ARCHIVE"])
def test_an_archive_past_a_limit_is_refused(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 0)
    with pytest.raises(InputError, match="limit of 0"):
        read_power(LAYOUTS["zip"])


def sunshine_w(time):
    """Different on each day of the year, and highest at 11:00."""
    return max(0, 3 - abs(time.hour - 11)) * (100 * time.month + time.day)


def pvgis(yield_by_year):
    lines = [
        f"{time:%Y%m%d:%H}10,{factor * sunshine_w(time)},5.0,0.0"
        for year, factor in yield_by_year.items()
        for time in hours_from(f"{year}-01-01", 8760)
    ]
    head = "Latitude (decimal degrees):\t59.3\nNominal power of the PV system (c-Si) (kWp):\t2.0"
    foot = "\nP: PV system power (W)\n\nPVGIS (c) European Union, 2001-2024"
    return "\n".join([head, "time,P,G(i),Int", *lines, foot])


def pvwatts():
    lines = [
        f"{time.month},{time.day},{time.hour},80,{1.1 * sunshine_w(time):.1f},{sunshine_w(time)}"
        for time in hours_from("2023-01-01", 8760)
    ]
    header = "Month,Day,Hour,Beam Irradiance (W/m^2),DC Array Output (W),AC System Output (W)"
    return "\n".join(
        ["PVWatts: Hourly,", "DC System Size (kW):,2", header, *lines, "Totals,,,1,2,3"]
    )


@pytest.mark.parametrize(
    ("model", "noon_utc"),
    [(lambda: pvgis({2017: 3, 2018: 1, 2019: 0.5}), 11), (pvwatts, 10)],
    ids=["PVGIS", "PVWatts"],
)
def test_a_typical_year_is_laid_over_the_period_and_scaled(model, noon_utc):
    solar = upload(model())
    for day, sunshine in (("2024-06-03", 603), ("2024-02-29", 228), ("2024-12-31", 1231)):
        log = upload(f"bus,start,end,kWh\nA,{day} 08:00,{day} 09:00,5")
        site = plan(log, solar=solar, solar_kwp=50).problem.site
        noon_s = int(datetime.fromisoformat(f"{day}T{noon_utc}:00Z").timestamp())
        power_kw = -site.base_kw.at(np.array([noon_s - 1, noon_s, noon_s + 3599]))
        assert power_kw == pytest.approx(np.array([2, 3, 3]) * sunshine / 1000 * 25)


def test_a_model_keeps_its_own_days_and_size_and_a_meter_cannot_be_scaled():
    log = upload("bus,start,end,kWh\nA,2017-06-03 08:00,2017-06-03 09:00,5")
    result = plan(log, solar=upload(pvgis({2017: 3, 2018: 1, 2019: 0.5})))
    assert result.problem.site.base_kw.values.min() == pytest.approx(-9 * 0.603)
    assert "is for 2 kWp of panels. If your plant" in " ".join(result.notices)
    with pytest.raises(InputError, match="cannot be scaled"):
        plan(trips(("A", "08:00", "09:00", 5)), solar=upload(PLAIN), solar_kwp=50)
    with pytest.raises(InputError, match="no year"):
        read_power(pvwatts())
