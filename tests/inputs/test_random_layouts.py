"""A known table in a random layout, among decoys, gives its own values or a question.

Each question must be one that the writer of the file can answer, and the answer must lead to the
same values.
"""

import csv
import io
import json
import random
from dataclasses import dataclass, field
from itertools import accumulate

import pandas as pd
import pytest

from fleetopt import Question
from tests.inputs.support import read_log, read_power, read_prices, with_answer
from tests.inputs.test_layouts import zipped

SEEDS = range(100)
ZONES = ["Europe/Berlin", "Europe/London", "America/Chicago"]
# Some of these take in a clock change.
FIRST_DAYS = ["2024-01-03", "2024-03-09", "2024-03-30", "2024-07-20", "2024-10-26", "2024-11-02"]
DATE_ORDERS = {
    "%Y-%m-%d": None,
    "%Y%m%d": None,
    "%d %b %Y": None,
    "%A %d.%m.%Y": "day-first",
    "%d/%m/%Y": "day-first",
    "%m/%d/%Y": "month-first",
}


@dataclass
class Sheet:
    """The columns of a file that is being made up, and what its writer would answer."""

    rng: random.Random
    columns: dict = field(default_factory=dict)
    answers: dict = field(default_factory=dict)

    def add(self, role, headers, cells):
        header = self.rng.choice(headers)
        self.columns[header] = list(cells)
        self.answers[f"columns.{role}"] = header
        return header

    def add_times(self, times_by_role, headers_by_role, date_role):
        rng = self.rng
        date_form = rng.choice(list(DATE_ORDERS))
        self.answers["date_order"] = self.answers["price_date_order"] = DATE_ORDERS[date_form]
        style = rng.choice(["whole", "whole", "offset", "unix", "apart", "parts"])
        clock_form = rng.choice(["%H:%M", "%H:%M:%S", "%I:%M %p", "%H%M%S"])
        first_times = next(iter(times_by_role.values()))
        if style == "apart":
            self.add(date_role, ["Date", "Datum", "Dato"], first_times.strftime(date_form))
        elif style == "parts":
            for header, form in (("Year", "%Y"), ("Month", "%m"), ("Day", "%d")):
                self.columns[header] = list(first_times.strftime(form))
        for role, times in times_by_role.items():
            if style == "whole":
                cells = times.strftime(f"{date_form} {clock_form.replace('%H%M%S', '%H:%M')}")
            elif style == "offset":
                cells = [time.isoformat() for time in times]
            elif style == "unix":
                cells = [int(time.timestamp()) for time in times]
            else:
                cells = times.strftime(clock_form)
            self.add(role, headers_by_role[role], cells)

    def add_decoys(self, extra):
        rng = self.rng
        rows = len(next(iter(self.columns.values())))
        decoys = extra | {
            rng.choice(["MPRN", "Anlage", "Meter no."]): [rng.randrange(10**17, 10**18)] * rows,
            rng.choice(["#", "Row", "POS"]): range(1, rows + 1),
            "Version": [1] * rows,
            "Exported": ["2025-02-20 09:41"] * rows,
            "scheduled_start_time": [1715666400 if rng.random() < 0.2 else "" for _ in range(rows)],
            "Temperature (°C)": [round(rng.uniform(-5, 25), 1) for _ in range(rows)],
            "Tags": ["north; yard; a; b; c"] * rows,
            "Remark": [rng.choice(["", "", "checked, ok"]) for _ in range(rows)],
        }
        for header in rng.sample(sorted(decoys), rng.randint(1, 5)):
            self.columns[header] = list(decoys[header])

    def saved(self):
        rng = self.rng
        headers = rng.sample(list(self.columns), len(self.columns))
        records = list(zip(*(self.columns[header] for header in headers), strict=True))
        records = records[:: rng.choice([1, 1, -1])]
        if rng.random() < 0.15:
            return "\n".join(json.dumps(dict(zip(headers, row, strict=True))) for row in records)
        delimiter = rng.choice(",;\t|")
        mark = "." if delimiter == "," else rng.choice(".,")
        self.answers["decimal"] = "point" if mark == "." else "comma"
        text = io.StringIO()
        text.write(rng.choice(["", "", "Made-up report\n\n"]))
        writer = csv.writer(text, delimiter=delimiter)
        writer.writerow(headers)
        for row in records:
            writer.writerow(str(c).replace(".", mark) if isinstance(c, float) else c for c in row)
        return zipped(**{"a.csv": text.getvalue()}) if rng.random() < 0.1 else text.getvalue()

    def read(self, read, **settings):
        content = self.saved()
        for _ in range(len(self.answers)):
            try:
                return read(content, **settings)
            except Question as raised:
                asked = raised
            answer = self.answers[asked.setting]
            assert not asked.choices or answer in asked.choices, asked
            settings = with_answer(settings, asked, answer)
        raise AssertionError("The questions do not end.")


def some_days(rng):
    zone = rng.choice(ZONES)
    first = pd.Timestamp(rng.choice(FIRST_DAYS), tz=zone)
    step = rng.choice(["60min", "30min", "15min"])
    return zone, pd.date_range(first, first + pd.DateOffset(days=3), freq=step)


def assert_series(series, edges, values):
    assert series.start_s.tolist() == [time.timestamp() for time in edges[:-1]]
    assert series.end_s.tolist() == [time.timestamp() for time in edges[1:]]
    assert series.values.tolist() == pytest.approx(values)


@pytest.mark.parametrize("seed", SEEDS)
def test_prices(seed):
    rng = random.Random(seed)
    zone, edges = some_days(rng)
    starts = edges[:-1]
    sheet = Sheet(rng, answers={"price_unit": "EUR/MWh"})

    def prices():
        return [round(rng.uniform(-10, 200), 2) for _ in starts]

    per_mwh = prices()
    sheet.add_times({"price_start": starts}, {"price_start": ["Time", "From", "Tid"]}, "price_date")
    header = sheet.add("price", ["Price (EUR/MWh)", "Preis", "SE3", "MW", "Value"], per_mwh)
    sheet.answers["price_area"] = header
    decoys = {"OPR_HR": starts.hour + 1, "Volume (MWh)": prices(), "Intraday price": prices()}
    if header == "SE3":
        decoys |= {"Kr.sand": prices(), "SE4": prices()}
    sheet.add_decoys(decoys)
    _, found = sheet.read(read_prices, timezone=zone)
    assert_series(found.series, edges, [price / 1000 for price in per_mwh])


@pytest.mark.parametrize("seed", SEEDS)
def test_load(seed):
    rng = random.Random(seed)
    zone, edges = some_days(rng)
    sheet = Sheet(rng, answers={"load_unit": "kWh", "load_values": "running-total"})
    used_kwh = [round(rng.uniform(1, 40), 2) for _ in edges[1:]]
    readings = [round(each, 2) for each in accumulate(used_kwh, initial=rng.choice([0.0, 8e4]))]
    style = rng.choice(["starts", "ends", "total", "both"])
    times = {"starts": edges[:-1], "ends": edges[1:]}.get(style, edges)
    role = "load_end" if style == "ends" else "load_start"
    headers = {"load_start": ["Time", "Zeitpunkt"], "load_end": ["Interval end", "Bis"]}
    sheet.add_times({role: times}, headers, "load_date")
    if style in ("total", "both"):
        sheet.add("load", ["Meter reading (kWh)", "Zählerstand", "Stand"], readings)
    if style != "total":
        cells = ["", *used_kwh] if style == "both" else used_kwh
        sheet.add("load", ["Consumption (kWh)", "Verbrauch", "Mængde"], cells)

    def others():
        return [round(rng.uniform(1, 40), 2) for _ in times]

    sheet.add_decoys({"Reactive (kvarh)": others(), "Export (kWh)": others(), "Cost": others()})
    _, found = sheet.read(read_power, timezone=zone)
    hours = (edges[1] - edges[0]).total_seconds() / 3600
    assert_series(found.series, edges, [kwh / hours for kwh in used_kwh])


@pytest.mark.parametrize("seed", SEEDS)
def test_trips(seed):
    rng = random.Random(seed)
    zone = rng.choice(ZONES)
    days = pd.date_range(rng.choice(FIRST_DAYS), periods=rng.randint(4, 20))
    names = [name for name in rng.choice([["A", "B", "C"], ["11", "12"]]) for _ in days]
    leaves = [
        days[row % len(days)] + pd.Timedelta(minutes=rng.randint(300, 420))
        for row in range(len(names))
    ]
    starts = pd.DatetimeIndex(leaves).tz_localize(zone)
    ends = starts + pd.to_timedelta([rng.randint(200, 600) for _ in names], "min")
    used_kwh = [round(rng.uniform(20, 200), 2) for _ in names]

    sheet = Sheet(rng, answers={"energy_unit": "kWh", "log_kind": "trips"})
    sheet.add("vehicle", ["Vehicle", "Fahrzeug", "vid", "Unit ID", "Jarmu"], names)
    headers = {"start": ["Start", "Departure", "Abfahrt"], "end": ["End", "Arrival", "Ankunft"]}
    sheet.add_times({"start": starts, "end": ends}, headers, "date")
    sheet.add("energy", ["Energy (kWh)", "Verbrauch", "kWh", "Fogyasztas"], used_kwh)
    sheet.add_decoys(
        {
            "Energy capacity (kWh)": [300] * len(names),
            "Regenerated (kWh)": [round(kwh / 7, 2) for kwh in used_kwh],
            "Planned start": (starts - pd.Timedelta(minutes=9)).strftime("%Y-%m-%d %H:%M"),
            "time_to_full_charge": [0.5] * len(names),
            "Driver": [rng.choice(["Ann", "Bo"]) for _ in names],
        }
    )
    table, _ = sheet.read(read_log, timezone=zone)
    assert list(table["vehicle"]) == names
    assert list(table["start"]) == [time.isoformat() for time in starts]
    assert list(table["end"]) == [time.isoformat() for time in ends]
    assert list(table["energy_kwh"]) == pytest.approx(used_kwh)
