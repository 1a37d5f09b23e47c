"""The tables, the workbook and the report."""

import html
import os
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

import fleetopt
from fleetopt.common import limits
from fleetopt.inputs.tables.upload import uploads
from fleetopt.inputs.vehicles.table import read_vehicles
from fleetopt.outputs import sentences, workbook
from fleetopt.settings.settings import Settings
from tests.browser import chromium, needs_browser
from tests.oracle import Oracle
from tests.random_depots import random_depot
from tests.support import hourly, noticed, plan, trips

NAMES = [
    "=1+1",
    "<b>x</b>",
    "[a](b)",
    "@x",
    "-1",
    "start",
    "<r>y</r>",
    "http://a.example",
    "007",
    "<script>z</script>",
]


def seconds(times):
    return np.array([datetime.fromisoformat(time).timestamp() for time in times])


@pytest.mark.parametrize("seed", range(6000, 6012))
def test_every_table_holds_the_same_plan(tmp_path, seed):
    depot = random_depot(seed)
    result = fleetopt.plan(**depot, min_charger_kw=1.4 * (seed % 2))
    fleetopt.save(result, tmp_path)
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="openpyxl")
    replayed = Oracle(**depot).replay(sheets["Schedule"].to_csv(index=False))
    assert replayed == pytest.approx((result.total_cost, result.shortfall_kwh), abs=1e-4)

    names = ("schedule", "vehicle_power", "site_power", "stops", "bill")
    schedule, by_vehicle, site, stops, bill = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in names
    )
    starts, ends = seconds(site["start"]), seconds(site["end"])
    assert set(ends - starts) == {900}
    assert (starts[1:] == ends[:-1]).all()

    def energy_kwh(vehicle, first, last):
        own = schedule[schedule["vehicle"] == vehicle]
        overlap = np.minimum(last[:, None], seconds(own["end"])) - np.maximum(
            first[:, None], seconds(own["start"])
        )
        return np.maximum(overlap, 0) @ own["power_kw"].to_numpy(float) / 3600

    for vehicle, own in stops.groupby("vehicle"):
        assert by_vehicle[vehicle].to_numpy() / 4 == pytest.approx(
            energy_kwh(vehicle, starts, ends), abs=1e-6
        )
        assert sheets["Vehicle power"][vehicle].fillna(0).to_numpy() == pytest.approx(
            by_vehicle[vehicle].to_numpy()
        )
        expected_kwh = energy_kwh(vehicle, seconds(own["arrives"]), seconds(own["leaves"]))
        assert own["energy_kwh"].to_numpy() == pytest.approx(expected_kwh, abs=1e-6)
    assert site["fleet_kw"].to_numpy() == pytest.approx(
        by_vehicle.iloc[:, 2:].sum(axis=1).to_numpy(), abs=1e-6
    )
    assert site["max_power_kw"].max() == pytest.approx(result.bill.max_power_kw)
    assert (bill["cost"].sum(), sheets["Bill"]["cost"].sum()) == pytest.approx(
        (result.total_cost,) * 2
    )
    assert stops["shortfall_kwh"].sum() == pytest.approx(result.shortfall_kwh, abs=1e-4)


def test_the_staffs_sheet_has_the_real_departure_and_the_soc_to_reach(tmp_path):
    log = trips(("A", "08:00", "10:00", 70), ("A", "16:00", "17:00", 30))
    fleetopt.save(
        plan(log, prices=hourly(2, h12=1, h13=1, h20=0.1), soc_end_pct=30, margin_minutes=30),
        tmp_path,
    )
    assert (tmp_path / "stops.csv").read_text().splitlines()[2] == (
        "A,2024-06-03T10:00:00+02:00,2024-06-03T16:00:00+02:00,20,30,50,"
        "2024-06-03T12:00:00+02:00,2024-06-03T14:00:00+02:00,1,0,,0"
    )
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx")["Stops"]["C3"].value == datetime(
        2024, 6, 3, 16
    )


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """The files of a plan whose vehicles have awkward names, and each a shortfall."""
    folder = tmp_path_factory.mktemp("awkward")
    result = plan(trips(*((name, "08:00", "10:00", 90) for name in NAMES)), peak_price=4)
    fleetopt.save(result, folder, report=True, ocpp="1.6")
    return folder, result


def test_no_name_becomes_a_formula_or_a_link_and_our_readers_get_it_back(awkward):
    folder, _ = awkward
    for file in folder.glob("*.csv"):
        cells = pd.read_csv(file, header=None, dtype=str, keep_default_na=False).to_numpy().ravel()
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@", "-1"))]
    book = openpyxl.load_workbook(folder / "plan.xlsx")
    assert not [
        c
        for sheet in book
        for row in sheet.iter_rows()
        for c in row
        if c.data_type == "f" or c.hyperlink
    ]
    assert {cell.value for cell in book["Vehicle power"][1][2:]} == set(NAMES)
    for file, sheet in (("schedule.csv", None), ("plan.xlsx", "Schedule")):
        again = plan(folder / file, sheet=sheet, log_kind="trips", soc_min_pct=0)
        assert set(again.problem.fleet.names) == set(NAMES)


def test_a_name_that_looks_escaped_comes_back_from_a_workbook(tmp_path):
    names = ["'=x", '="y"', "'plain"]
    (tmp_path / "v.xlsx").write_bytes(
        workbook.workbook({"V": pd.DataFrame({"vehicle": names, "battery_kwh": 50.0})})
    )
    assert list(read_vehicles(uploads(tmp_path / "v.xlsx"), Settings())[0]) == names


def test_large_tables_get_longer_intervals_and_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 100)
    monkeypatch.setattr(workbook, "_ROWS", 20)
    fleetopt.save(plan(trips(("A", "08:00", "10:00", 9))), tmp_path)
    assert "a row every 60 minutes" in (tmp_path / "summary.json").read_text()
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="openpyxl")
    assert (len(sheets["Site power"]), len(sheets["Site power 2"])) == (20, 16)


def test_a_write_that_fails_leaves_the_earlier_files_as_they_were(tmp_path, monkeypatch):
    fleetopt.save(plan(trips(("A", "08:00", "10:00", 9))), tmp_path)
    before, write = {path.name: path.read_bytes() for path in tmp_path.iterdir()}, Path.write_bytes

    def fill_the_disk(path, content):
        if "xlsx" in path.name:
            write(path, content[:10])
            raise OSError(28, os.strerror(28))
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(fleetopt.InputError, match="No space left"):
        fleetopt.save(plan(trips(("B", "08:00", "10:00", 5))), tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_report_has_the_saving_the_tariff_and_every_notice(tmp_path):
    depot = fleetopt.example() | {
        "month": "2025-02",
        "peak_price": 0,
        "exchange_rate": 11,
        "tariff": "ellevio-2025",
    }
    result, baseline = (
        fleetopt.plan(**depot, report=True),
        fleetopt.plan(**depot, method="uncontrolled"),
    )
    fleetopt.save(result, tmp_path)
    text = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    assert f"saves {baseline.total_cost - result.total_cost:,.2f} SEK" in text
    assert "averaged over the 3 highest days; counted times 0.5 during 22:00-06:00" in text
    assert all(notice.split("`")[0] in text for notice in (*result.notices, *baseline.notices))


@needs_browser
@pytest.mark.thorough
def test_the_report_opens_with_the_network_off_and_names_stay_text(awkward):
    with chromium() as browser:
        page, requested = browser.new_context(offline=True).new_page(), []
        page.on("request", lambda request: requested.append(request.url))
        page.goto((awkward[0] / "report.html").as_uri())
        expect(page.locator("figure > svg")).to_have_count(4)
        assert len(requested) == 1
        assert page.locator("script, a, b, r, img").count() == 0
        assert set(NAMES) <= set(page.locator("td").all_inner_texts()) & set(
            page.locator("text").all_text_contents()
        )
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_files_left_from_an_earlier_plan_are_named(tmp_path):
    result = plan(trips(("A", "08:00", "10:00", 9)), tables=False)
    fleetopt.save(result, tmp_path, ocpp="1.6")
    fleetopt.save(result, tmp_path)
    assert (
        "Left from an earlier plan, and not this one's: ocpp.json."
        in (tmp_path / "summary.json").read_text()
    )


def test_a_plan_that_delivers_less_has_no_saving(tmp_path):
    depot = {
        "timezone": "Europe/Stockholm",
        "battery_kwh": 100,
        "flat_price": 1,
        "grid_kw": 1,
        "tables": False,
    }
    results = fleetopt.compare(trips(("A", "08:00", "10:00", 80)), **depot)
    assert fleetopt.comparison_table(results)["saving_pct"].isna().tolist() == [False, True, True]
    assert tmp_path / "lp/schedule.csv" in fleetopt.save(results, tmp_path)


def test_a_saving_says_how_much_of_it_is_emptier_batteries():
    log, less = trips(("A", "08:00", "10:00", 50)), "That includes buying 20.0 kWh less"
    baseline, best = (plan(log, soc_end_pct=80, method=method) for method in ("uncontrolled", "lp"))
    assert less in sentences.saving(best, baseline)
    assert noticed(baseline, "counts in their saving")
    baseline, best = (plan(log, method=method) for method in ("uncontrolled", "lp"))
    assert sentences.saving(best, baseline).endswith("against uncontrolled charging.")
    assert not noticed(baseline, "counts in their saving")
