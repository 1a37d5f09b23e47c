"""The app as a user meets it: a real server, and Chromium in another time zone than the depot."""

import json
import os
import re
import tomllib
import zipfile
from datetime import date
from pathlib import Path

import pytest
from playwright.sync_api import expect

import fleetopt
from fleetopt.outputs.charts.overview import tightest_trips
from fleetopt.outputs.charts.plan_data import opening_days
from tests.browser import (
    LONG_MS,
    choose,
    chromium,
    download,
    enter,
    go,
    made_up,
    needs_browser,
    open_saved,
    put,
    running_app,
    send_answers,
    settle,
    unfold,
)
from tests.oracle import Oracle
from tests.price_services import TOKEN, environment, stand_in
from tests.support import SHARED, case, needs_shared, upload

pytestmark = [
    needs_browser,
    pytest.mark.thorough,
    pytest.mark.xdist_group("browser"),
]
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def services():
    with stand_in() as services:
        yield services


@pytest.fixture(scope="module")
def app(tmp_path_factory, services):
    folder = tmp_path_factory.mktemp("app")
    variables = os.environ | environment(services, folder / "cache")
    with running_app(folder, environment=variables) as address, chromium() as browser:
        # One profile, so that the app's scripts are loaded once. Each tab is a session of its own
        # all the same.
        yield (
            address,
            browser.new_context(timezone_id="Asia/Tokyo", viewport={"width": 1400, "height": 1000}),
        )
    assert "Traceback" not in (folder / "app.log").read_text()


@pytest.fixture
def visit(app):
    """Opens a tab. None may show an exception or ask another host for anything."""
    address, profile = app
    pages, requested = [], []

    def visit(path=""):
        page = profile.new_page()
        page.on("request", lambda request: requested.append(request.url))
        page.goto(f"{address}/{path}")
        settle(page)
        pages.append(page)
        return page

    yield visit
    for page in pages:
        assert page.get_by_test_id("stException").count() == 0
        page.close()
    assert not [url for url in requested if not url.startswith((address, "data:", "blob:"))]


def shows_cost(page, result):
    digits = 2 if abs(result.total_cost) < 1000 else 0
    expect(page.locator(f".st-key-card_{result.method}")).to_contain_text(
        f"{result.total_cost:,.{digits}f} ", timeout=LONG_MS
    )


def test_it_opens_on_a_solved_example_and_follows_the_controls(visit):
    page, example = visit("plan"), fleetopt.example() | {"month": "2025-05"}
    for result in fleetopt.compare(**example).values():
        shows_cost(page, result)
    expect(page.get_by_text("Proven optimal")).to_be_visible()
    expect(page.locator(".stVegaLiteChart svg.marks, .stVegaLiteChart canvas")).to_have_count(5)
    assert page.title() == "Plan · fleetopt"
    expect(page.locator(".st-key-card_logged")).to_contain_text("kWh left unbought")
    expect(page.get_by_text("The log has no places")).to_be_visible()
    expect(page.get_by_text("The period holds")).to_be_hidden()

    choose(page, "Peak billed from", "06:00")
    unfold(page, "Methods")
    enter(page, "Peak levels that SeqDP tries (kW)", "5:8")
    for method in ("lp", "seqdp"):
        shows_cost(
            page,
            fleetopt.plan(**example, method=method, peak_window="06:00-24:00", peak_levels="5:8"),
        )
    choose(page, "Plan to download", "SeqDP")
    assert json.loads(download(page, "Charger profiles"))[0]["payload"]["connectorId"] == 1
    assert "SeqDP for 3 vehicles" in download(page, "Report (HTML)")
    with page.expect_download() as waited:
        page.get_by_role("button", name="All files").click()
    with zipfile.ZipFile(waited.value.path()) as archive:
        assert json.loads(archive.read("summary.json"))["method"] == "seqdp"
        assert len(archive.namelist()) == 9


def test_a_shortfall_is_explained_and_cured_and_a_bad_setting_loses_nothing(visit):
    page = visit()
    enter(page, "Grid connection (kW)", 1)
    expect(page.get_by_text("The grid connection is too small:")).to_be_visible()
    page.get_by_role("button", name="Set the grid connection to").click()
    expect(page.get_by_text("Not every need can be met")).to_have_count(0)
    settle(page)
    enter(page, "Charger power (kW)", -3)
    expect(
        page.get_by_test_id("stSidebar").get_by_text("greater than or equal to 0")
    ).to_be_visible()
    expect(page.get_by_text("the last plan that worked")).to_be_visible()
    expect(page.locator(".st-key-card_lp")).to_contain_text("EUR")


def test_a_log_alone_gets_a_plan_in_its_own_tab_that_a_reload_keeps_and_its_text_stays_text(visit):
    other, page = visit(), visit("data")
    name = "**x** <b>y</b> [a](b) :red[z] :smile: www.example.com"
    put(
        page,
        "trips",
        made_up("log.csv", f"Bus;Start;Ende;kWh\n{name};03/06/2024 08:00;03/06/2024 10:00;90,5"),
    )
    choose(page, "Date order", "day-first")
    choose(page, "Depot time zone", "Europe/Berlin")
    page.get_by_label("Battery (kWh)", exact=True).fill("100")
    send_answers(page)
    put(page, "trips", made_up("empty.csv", "\n"))
    expect(page.get_by_text("Nothing was replaced")).to_be_visible()
    go(page, "Plan")
    warning = page.get_by_test_id("stAlert").filter(has_text="The worst is")
    assert name in warning.inner_text().replace("\u2060", "")
    assert warning.locator("a").count() == 0
    choose(page, "Plan to download", "Uncontrolled")
    assert "2024-06-03T10:00:00+02:00" in download(page, "Schedule (CSV)")

    page.reload()
    expect(page.get_by_text("log.csv. 1 vehicle and 1 trip")).to_be_visible()
    unfold(page, "Vehicles")
    go(page, "Tariff")
    expect(page.get_by_label("Battery (kWh)", exact=True)).to_have_value("100")
    assert "?" not in page.url

    other.reload()
    settle(other)
    other.get_by_role("slider").first.press("ArrowRight")
    shows_cost(other, fleetopt.plan(**fleetopt.example(), month="2025-05", soc_min_pct=21))


@needs_shared
def test_the_school_buses_from_upload_to_schedule(visit):
    page, arguments = visit("data"), case("school_buses_may")
    for kind in ("trips", "vehicles", "prices"):
        put(page, kind, arguments[kind])
    go(page, "Plan")
    choose(page, "Period", "May 2023")
    enter(page, "Peak price per kW and month", 12)
    unfold(page, "Vehicles")
    enter(page, "Charging efficiency (%)", 92)
    unfold(page, "Bill")
    choose(page, "Meter interval (min)", "15")
    expect(page.locator(".st-key-card_lp")).to_contain_text("1,121 EUR")

    page.get_by_role("slider").first.press("PageUp")
    settle(page)
    arguments["soc_min_pct"] = int(page.get_by_role("slider").first.input_value())
    assert arguments["soc_min_pct"] > 20
    best = fleetopt.plan(**arguments)
    assert best.total_cost > 1122
    shows_cost(page, best)
    cost, shortfall_kwh = Oracle(**arguments).replay(download(page, "Schedule (CSV)"))
    assert (cost, shortfall_kwh) == pytest.approx((best.total_cost, best.shortfall_kwh), abs=1e-3)


@needs_shared
@pytest.mark.parametrize(
    ("fleet", "timezone", "energy"),
    [
        ("school_buses", "America/Los_Angeles", "176,241.5 kWh"),
        ("transit_buses", "America/Denver", "642,901.1 kWh"),
    ],
)
def test_a_bus_fleets_raw_files_go_through_one_form_to_a_plan(visit, fleet, timezone, energy):
    page = visit("data")
    put(page, "trips", *sorted((SHARED / "real/logs" / fleet).iterdir()))
    put(page, "prices", SHARED / "real/prices/entsoe_old_SE3_2022.csv")
    form = page.locator(".st-key-questions")
    expect(form).to_contain_text("3 questions before the plan")
    expect(form.get_by_role("combobox")).to_have_value("Asia/Tokyo")
    expect(form.get_by_role("checkbox", name="Estimate batteries from the log")).to_be_checked()
    expect(form.get_by_test_id("stDataFrame")).to_contain_text("Local Trip Start Time")
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
    choose(page, "Depot time zone", timezone)
    form.get_by_label("Charger power (kW)").fill("150")
    send_answers(page)
    expect(page.locator(".st-key-section_trips")).to_contain_text(energy)
    go(page, "Plan")
    expect(page.get_by_label("Charger power (kW)", exact=True)).to_have_value("150")
    expect(page.get_by_text("Proven optimal")).to_be_visible()
    expect(page.locator(".st-key-card_logged")).to_contain_text(re.compile(r"\d EUR"))


@needs_shared
def test_a_price_file_asks_for_its_unit_and_a_guess_can_be_corrected(visit):
    page = visit("data")
    put(page, "prices", SHARED / "real/prices/vattenfall_SE3_2022-06-11.xlsx")
    choose(page, "Price unit", "öre/kWh")
    send_answers(page)
    section = page.locator(".st-key-section_prices")
    expect(section).to_contain_text("1.059 SEK/kWh")
    section.get_by_text("Correct how it was read").click()
    settle(page)
    choose(page, "Price times mark the", "end")
    expect(section).to_contain_text("2022-06-10")


def test_a_tariff_is_picked_converted_edited_downloaded_and_imported(visit):
    page, example = (
        visit("tariff"),
        fleetopt.example() | {"month": "2025-05", "peak_price": 0, "exchange_rate": 11},
    )
    choose(page, "Tariff", "Tekniska verken Linköping 2025, 80 A and up, 400 V")
    expect(page.get_by_text("but the tariff is in SEK").last).to_be_visible()
    enter(page, "Exchange rate", 11)
    total = page.get_by_test_id("stMetric").filter(has_text="Total")
    expect(total).to_contain_text(
        f"{fleetopt.plan(**example, tariff='tekniska-verken-2025-80a').total_cost:,.2f} SEK"
    )

    page.locator("summary").filter(has_text="Peak charge").click()
    enter(page, "Floor (kW)", 12)
    enter(page, "Hours", "noon")
    expect(page.get_by_text('“Hours”: "noon" is not a window of the day').first).to_be_visible()
    for title in ("Add a price step", "Add times when power counts less or more"):
        page.get_by_role("button", name=title).click()
        settle(page)
    enter(page, "At these times, power counts times", 0.5)
    saved = download(page, "Download this tariff")
    (charge,) = tomllib.loads(saved)["peak_charges"]
    assert (charge["floor_kw"], charge["steps"]) == (12, [{"from_kw": 0, "price": 0}])
    assert charge["weights"] == [{"factor": 0.5, "when": [{"hours": ["22:00-06:00"]}]}]
    edited_total = (
        f"{fleetopt.plan(**example, tariff=upload(saved, 'saved.toml')).total_cost:,.2f} SEK"
    )
    expect(total).to_contain_text(edited_total)

    choose(page, "Tariff", "A simple peak charge, set in the sidebar")
    expect(total).to_contain_text("EUR")
    choose(page, "Tariff", "Your own: Tekniska verken Linköping 2025, 80 A and up, 400 V")
    expect(total).to_contain_text(edited_total)
    choose(page, "Tariff", "A simple peak charge, set in the sidebar")
    expect(total).to_contain_text("EUR")
    page.get_by_test_id("stMain").locator("input[type=file]").set_input_files(
        made_up("saved.toml", saved)
    )
    expect(total).to_contain_text(edited_total)


def test_tiers_are_imported_added_and_edited_and_what_is_left_out_stays_so(visit):
    page = visit("tariff")
    record = {
        "flatdemandstructure": [[{"rate": 0, "max": 5}, {"rate": 20}]],
        "energyratestructure": [[{"rate": 0.1}]],
        "mincharge": 30,
    }
    page.get_by_test_id("stMain").locator("input[type=file]").set_input_files(
        made_up("rate.json", json.dumps(record))
    )
    expect(page.get_by_text("0 USD per kW and month, 20 beyond 5 kW")).to_be_visible()
    settle(page)
    page.locator("summary").filter(has_text="Demand, any time").click()
    enter(page, "Tier 2 starts at (kW)", 2)
    page.get_by_role("button", name="Add a tier of power").click()
    settle(page)
    enter(page, "Price per kW in tier 3", 7)
    enter(page, "Tier 3 starts at (kW)", 1)
    expect(page.get_by_text("each tier must start higher").first).to_be_visible()
    page.locator("summary").filter(has_text="Energy, period 1").click()
    page.get_by_role("button", name="Add a tier of energy").click()
    settle(page)
    enter(page, "Tier 2 starts at (kWh)", 100)
    enter(page, "Price per kWh in tier 2", 0.3)

    saved = download(page, "Download this tariff")
    values = tomllib.loads(saved)
    assert values["peak_charges"][0]["tiers"] == [
        {"from_kw": 2, "price_per_kw": 20},
        {"from_kw": 4, "price_per_kw": 7},
    ]
    assert values["energy_fees"][0]["tiers"] == [{"from_kwh": 100, "price_per_kwh": 0.3}]
    example = fleetopt.example() | {"month": "2025-05", "peak_price": 0}
    result = fleetopt.plan(**example, tariff=upload(saved, "saved.toml"))
    expect(page.get_by_test_id("stMetric").filter(has_text="Total")).to_contain_text(
        f"{result.total_cost:,.2f} USD"
    )
    assert not result.proven_optimal


def test_a_scenario_is_sized_pinned_saved_and_reopened(visit):
    page, example = visit("what_if"), fleetopt.example() | {"month": "2025-05"}
    found = fleetopt.size(**example).recommended
    answer = page.get_by_role("heading", name=f"Order at least {found.grid_kw} kW")
    expect(answer).to_be_visible(timeout=LONG_MS)
    page.get_by_role("radio", name="Scenarios").click()
    page.get_by_role("button", name="Pin it").click()
    settle(page)
    page.get_by_role("radio", name="Size").click()
    page.get_by_role("button", name=f"Plan with {found.grid_kw} kW").click()
    settle(page)
    page.get_by_role("radio", name="Scenarios").click()
    page.get_by_label("Name of the current scenario").fill("Just enough")
    page.get_by_role("button", name="Pin it").click()
    expect(page.get_by_test_id("stDataFrame")).to_contain_text("Grid connection (kW)")
    with page.expect_download() as waited:
        page.locator(".st-key-pinned_1").get_by_role("button", name="Save").click()
    saved = Path(waited.value.path()).read_text()

    margins = {"margin_kwh": found.margin_kwh, "margin_minutes": found.margin_minutes}
    smallest = fleetopt.plan(**example | {"grid_kw": found.grid_kw}, **margins)
    assert fleetopt.plan(**fleetopt.open_scenario(upload(saved))).total_cost == pytest.approx(
        smallest.total_cost
    )
    fresh = visit("what_if")
    fresh.get_by_role("radio", name="Scenarios").click()
    open_saved(fresh, saved)
    expect(fresh.get_by_text(f"{smallest.total_cost:,.2f} EUR")).to_be_visible()
    go(fresh, "Plan")
    shows_cost(fresh, smallest)


def test_a_sweep_can_be_cancelled_and_a_stress_test_reports(visit):
    page = visit("what_if")
    page.get_by_role("radio", name="Sweep").click()
    assert download(page, "sweep.csv").startswith("fleet_size,status,total_cost")
    page.get_by_label("Values of Number of vehicles").fill("3:3000:1")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("button", name="Cancelled. Start again")).to_be_visible()
    page.get_by_role("radio", name="Stress test").click()
    expect(page.get_by_text("of 100 runs, some trip ends under the minimum")).to_be_visible(
        timeout=LONG_MS
    )


def test_the_methods_page_runs_the_study_from_a_deep_link(visit):
    page = visit("methods")
    expect(page.get_by_role("heading", name="Order and resolution")).to_be_visible(timeout=LONG_MS)
    expect(page.locator(".stVegaLiteChart svg.marks, .stVegaLiteChart canvas")).to_have_count(10)


def test_zooming_one_power_row_zooms_the_time_axis(visit):
    page = visit()
    chart = page.locator(".stVegaLiteChart").filter(has_text="Price")
    chart.scroll_into_view_if_needed()
    before, box = chart.inner_text(), chart.bounding_box()
    assert "2 May" in before
    page.mouse.move(box["x"] + box["width"] * 0.8, box["y"] + 70)
    page.keyboard.down("Shift")
    page.mouse.wheel(0, -1500)
    expect(chart).not_to_contain_text("2 May")


def test_the_depot_is_ticked_among_the_logs_places(visit):
    page = visit("data")
    trips = [("06:00", "09:00", "Quay"), ("10:00", "13:00", "Square"), ("14:00", "17:00", "Yard")]
    rows = [f"A,2024-06-03T{a}+02:00,2024-06-03T{b}+02:00,40,{place}" for a, b, place in trips]
    put(page, "trips", made_up("log.csv", "\n".join(["bus,start,end,kWh,place", *rows])))
    page.get_by_label("Battery (kWh)", exact=True).fill("100")
    page.get_by_label("Charger power (kW)", exact=True).fill("50")
    send_answers(page)
    go(page, "Plan")
    expect(page.get_by_text("40.00 kWh would have to come")).to_be_visible()

    go(page, "Data")
    # While the page is redrawn, the old table and the new are both there.
    grid = page.locator(".st-key-section_trips").get_by_test_id("stDataFrame").first
    expect(grid).to_contain_text("Quay")
    grid.scroll_into_view_if_needed()
    settle(page)
    # The grid is a canvas. This selects the first cell of its second row.
    grid.click(position={"x": 15, "y": 88})
    expect(grid.get_by_test_id("glide-cell-0-1")).to_have_attribute("aria-selected", "true")
    page.keyboard.press("Space")
    expect(grid).to_contain_text("trueQuay")
    page.wait_for_timeout(700)
    settle(page)
    go(page, "Plan")
    expect(page.get_by_text("Proven optimal")).to_be_visible()
    expect(page.get_by_text("would have to come")).to_have_count(0)


@needs_shared
@pytest.mark.parametrize("name", ["redding", "seattle_shuttle", "tampa_campus", "trondelag"])
def test_a_real_feed_plans_from_its_zip_alone(visit, name):
    feed = SHARED / f"real/timetables/{name}.zip"
    page = visit("data")
    put(page, "trips", feed)
    page.get_by_label("Battery (kWh)", exact=True).fill("450")
    send_answers(page)
    expect(page.get_by_text("The timetable takes").first).to_be_visible(timeout=LONG_MS)
    go(page, "Plan")
    period = page.get_by_text(re.compile(r"trips, \d{4}")).first.inner_text(timeout=LONG_MS)
    first, last = re.findall(r"\d{4}-\d\d-\d\d", period)
    buses = {"battery_kwh": 450, "charger_kw": 100, "flat_price": 0.15, "peak_price": 4}
    shows_cost(page, fleetopt.plan(feed, **buses, from_day=first, to_day=last))


def test_a_typed_fleet_gets_a_plan_and_saves_as_a_timetable(visit):
    page = visit("data")
    page.get_by_text("No file? Type your fleet in").click()
    page.get_by_role("button", name="Use this fleet").click()
    page.get_by_label("Battery (kWh)", exact=True).fill("75")
    send_answers(page)
    saved = upload(download(page, "Save as a timetable file"))
    go(page, "Plan")
    period = page.get_by_text("12 vehicles and").first.inner_text()
    first, last = re.findall(r"\d{4}-\d\d-\d\d", period)
    vans = {"timezone": "Asia/Tokyo", "battery_kwh": 75, "flat_price": 0.15, "peak_price": 4}
    shows_cost(page, fleetopt.plan(saved, **vans, from_day=first, to_day=last))


def test_the_bus_example_charges_on_the_route_and_feels_the_winter(visit):
    page = visit("data")
    page.get_by_role("button", name="Example: a city bus timetable").click()
    enter(page, "Price per kWh on the route", 0.2)
    go(page, "Plan")
    example = fleetopt.example("buses") | {"away_price": 0.2}
    shows_cost(page, fleetopt.plan(**example))
    expect(page.get_by_text("that are charged on the route")).to_be_visible()
    unfold(page, "Timetable and weather")
    enter(page, "Outdoor temperature (°C)", 5)
    shows_cost(page, fleetopt.plan(**example, temperature=5))


def picture(page, name):
    """With FLEETOPT_PICTURES set to a folder, save the page there to be looked at."""
    if folder := os.environ.get("FLEETOPT_PICTURES"):
        size = page.viewport_size
        page.set_viewport_size({"width": size["width"], "height": 3000})
        settle(page)
        page.screenshot(path=Path(folder, f"{name}.png"))
        page.set_viewport_size(size)


def test_shared_chargers_get_a_plug_plan(visit):
    page = visit()
    unfold(page, "Chargers")
    enter(page, "Number of chargers", 2)
    enter(page, "Staff can move vehicles", "06:00-18:00")
    expect(page.get_by_text("Staff move a vehicle")).to_be_visible(timeout=LONG_MS)
    settle(page)
    expect(page.get_by_role("heading", name="Who is plugged in")).to_be_visible()
    with page.expect_download() as waited:
        page.get_by_role("button", name="Plug plan (CSV)").click()
    assert Path(waited.value.path()).read_text().startswith("charger,vehicle,plug_in,plug_out")
    picture(page, "plugs")


@needs_shared
def test_from_the_city_buses_and_an_offer_to_a_battery_and_a_report(visit):
    page = visit("data")
    put(page, "trips", SHARED / "cases/city_buses.csv")
    page.get_by_label("Battery (kWh)", exact=True).fill("420")
    page.get_by_label("Charger power (kW)", exact=True).fill("150")
    send_answers(page)
    go(page, "Plan")
    enter(page, "Grid connection (kW)", 150)
    expect(page.get_by_text("Or keep the connection").first).to_be_visible(timeout=LONG_MS)

    go(page, "What if")
    page.get_by_role("radio", name="What to build").click()
    enter(page, "Connection, per kW", -1)
    expect(page.get_by_text("greater than or equal to 0")).to_be_visible()
    for label, price in {"Connection": 2500, "Battery": 120}.items():
        enter(page, f"{label}, per kW", price)
    enter(page, "Battery, per kWh", 150)
    answer = page.get_by_text(re.compile(r"The cheapest is a connection of \S+ kW with a battery"))
    expect(answer).to_be_visible(timeout=LONG_MS)
    assert float(re.search(r"[\d.]+(?= kW with)", answer.inner_text())[0]) <= 150
    picture(page, "invest")
    with page.expect_download() as waited:
        page.get_by_role("button", name="invest.html").click()
    assert answer.inner_text() in Path(waited.value.path()).read_text()

    page.get_by_role("button", name="Plan with these sizes").click()
    go(page, "Plan")
    expect(page.get_by_text("The site battery gives out")).to_be_visible(timeout=LONG_MS)
    expect(page.get_by_text("would have to come")).to_have_count(0)
    picture(page, "battery")
    with page.expect_download() as waited:
        page.get_by_role("button", name="Report (HTML)").click()
    assert "<h2>Site battery</h2>" in Path(waited.value.path()).read_text()


def test_prices_are_fetched_on_request_and_a_short_reply_replaces_nothing(visit, services):
    page = visit("data")
    page.get_by_role("button", name="Example: fifty").click()
    settle(page)
    page.get_by_text("No price file?").click()
    choose(page, "Price area", "NL")
    assert not services.asked
    section = page.locator(".st-key-section_prices")
    fetch = page.get_by_role("button", name="Fetch the prices")
    services.lacking = {date(2025, 6, 10)}
    fetch.click()
    expect(page.get_by_text("missing on 1 day: 2025-06-10")).to_be_visible()
    expect(page.get_by_text("A made-up licence")).to_be_visible()
    expect(section).to_contain_text("synthetic_prices.csv")
    picture(page, "fetch")

    services.lacking = set()
    page.get_by_label("ENTSO-E token (optional)").fill(TOKEN)
    fetch.click()
    expect(section).to_contain_text("NL prices from ENTSO-E")
    expect(page.get_by_text("Name its Transparency Platform")).to_be_visible()
    go(page, "Plan")
    expect(page.get_by_text("Proven optimal")).to_be_visible(timeout=LONG_MS)
    assert TOKEN not in page.url + page.inner_text("body")


def test_the_saving_to_expect_is_the_backtests(visit):
    page = visit("plan")
    example = fleetopt.example() | {"month": "2025-05"}
    on_arrival = fleetopt.plan(**example, method="uncontrolled")
    line = page.get_by_text("Without hindsight, expect")
    for days in (None, 0):
        lived = fleetopt.backtest(**example, trips_known_days=days)
        saved = on_arrival.total_cost - lived.total_cost
        expect(line).to_contain_text(f"a saving of {saved:,.2f} EUR", timeout=LONG_MS)


def test_a_click_on_a_tight_trip_shows_its_vehicle(visit):
    page = visit()
    expect(page.get_by_text("Without hindsight, expect")).to_be_visible(timeout=LONG_MS)
    settle(page)
    best = fleetopt.plan(**fleetopt.example(), month="2025-05")
    edges_s = best.problem.period.day_edges_s
    first, last = opening_days(best)
    tightest = tightest_trips(best, (edges_s[first], edges_s[last + 1])).iloc[0]
    page.locator(".st-key-fleet_soc .mark-symbol path").first.click()
    expect(page.get_by_role("combobox", name="One vehicle")).to_have_value(tightest["vehicle"])
    expect(page.locator(".stVegaLiteChart svg.marks, .stVegaLiteChart canvas")).to_have_count(6)


def test_tonight_is_planned_from_a_typed_soc_and_the_work_is_saved_and_opened(visit):
    page = visit("data")
    log = "bus,start,end,kWh\nA,2024-06-03T06:00+02:00,2024-06-03T09:00+02:00,9"
    log += "\nA,2024-06-04T06:00+02:00,2024-06-04T09:00+02:00,60"
    put(page, "trips", made_up("log.csv", log))
    page.get_by_label("Battery (kWh)", exact=True).fill("100")
    send_answers(page)
    go(page, "Plan")
    page.get_by_role("button", name="Plan tonight").click()
    expect(page.get_by_text("No SoC is given for 1 vehicle")).to_be_visible()
    settle(page)
    # The grid is a canvas. This opens the second cell of its first row.
    grid = page.locator(".st-key-tonight").get_by_test_id("stDataFrame")
    grid.dblclick(position={"x": grid.bounding_box()["width"] - 40, "y": 50})
    page.locator(".gdg-input").fill("45")
    page.keyboard.press("Enter")
    settle(page)
    page.get_by_role("button", name="Plan with this SoC").click()
    expect(page.get_by_text("No SoC is given")).to_have_count(0)
    depot = {"battery_kwh": 100, "flat_price": 0.15, "peak_price": 4, "now": "2024-06-03 18:00"}
    best = fleetopt.plan(upload(log), **depot, state=upload("vehicle,soc_pct\nA,45"))
    shows_cost(page, best)
    assert best.energy_kwh == pytest.approx(55 + 60)
    listed = page.get_by_test_id("stDataFrame").filter(has_text="Energy (kWh)").first
    listed.scroll_into_view_if_needed()
    expect(listed.locator("tbody tr").last).to_contain_text("2024-06-04 18:00")
    profiles = json.loads(download(page, "Charger profiles"))
    assert "2024-06-03T16:00:00Z" in json.dumps(profiles[0])

    expect(page.get_by_text("Not saved")).to_be_visible()
    assert page.evaluate("window.onbeforeunload !== null")
    saved = download(page, "Save my work")
    expect(page.get_by_text("Not saved")).to_have_count(0)
    fresh = visit()
    open_saved(fresh, saved)
    expect(fresh.get_by_role("heading", name="Tonight's plan")).to_be_visible()
    shows_cost(fresh, best)
