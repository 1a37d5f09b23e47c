"""The public files in ../shared/real, against the readings given there."""

import json
from datetime import datetime

import pytest

import fleetopt
from tests.inputs.support import read_log, read_power, read_prices
from tests.support import SETTING_OF_FLAG, SHARED, needs_shared

pytestmark = needs_shared
REAL = SHARED / "real"
EXPECTED = json.loads((REAL / "expected.json").read_text()) if REAL.is_dir() else {"absent": {}}


@pytest.mark.parametrize("name", EXPECTED)
def test_prices(name):
    expected = EXPECTED[name]
    table, prices = read_prices(
        REAL / "prices" / name, **{SETTING_OF_FLAG[k]: v for k, v in expected["options"].items()}
    )
    assert prices.series.filled()[0].hours.sum() == expected["hours"]
    # The mean is of the file's own rows, without an hour that is filled in.
    assert prices.series.mean == pytest.approx(expected["mean_price_per_kwh"], abs=5e-7)
    if "first_start" in expected:
        assert datetime.fromisoformat(table["start"][0]) == datetime.fromisoformat(
            expected["first_start"]
        )


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("vattenfall_SE3_2022-06-11.xlsx", "price_unit"),
        ("smard_2024_hour.csv", "price_area"),
        ("eds_elspotprices_SE3_SE4_cut.csv", "price_area"),
        ("elprisetjustnu_SE3_2025-10-26_15min.json", "currency"),
    ],
)
def test_prices_that_need_an_answer(name, setting):
    with pytest.raises(fleetopt.InputError) as caught:
        read_prices(REAL / "prices" / name)
    assert caught.value.setting == setting


def test_two_publishers_give_the_same_year_hour_by_hour():
    entsoe = read_prices(REAL / "prices/entsoe_old_SE3_2023.csv")[0]
    energinet = read_prices(
        REAL / "prices/eds_elspotprices_SE3_SE4_cut.csv", price_area="SE3", currency="EUR"
    )[0]
    assert list(entsoe["start"]) == list(energinet["start"])
    assert list(entsoe["price"]) == pytest.approx(list(energinet["price"]), abs=1e-7)


@pytest.mark.parametrize(
    ("name", "timezone", "trips", "energy_kwh", "notice"),
    [
        ("school_buses", "America/Los_Angeles", 3001, 176_241.5, "read as kWh"),
        ("transit_buses", "America/Denver", 6107 - 40, 642_901.1, "Merged 40 rows"),
        (
            "bus_with_idle_rows.csv",
            "America/Chicago",
            516 - 64,
            25_778.9,
            "set aside 64 rows of charging",
        ),
        ("spiceev_template.csv", "Europe/Berlin", 6, 450 * 2.9, "after leaving full"),
        (
            "sessions_nl_laadpaaldata.csv",
            "Europe/Amsterdam",
            10_188 - 7,
            95_440.0,
            "set aside 7 rows",
        ),
        ("twizy_soc_samples.csv", "Europe/Istanbul", 1, 4.5 * (87.54 - 15), "Found 1 trip"),
    ],
)
def test_logs(name, timezone, trips, energy_kwh, notice):
    table, notices = read_log(REAL / "logs" / name, timezone=timezone, battery_kwh=450)
    assert (len(table), table["energy_kwh"].sum()) == (trips, pytest.approx(energy_kwh, abs=0.05))
    assert notice in notices


def test_daily_totals_are_refused_with_their_cause():
    with pytest.raises(fleetopt.InputError, match="no times of day"):
        read_log(REAL / "logs/truck_daily_totals.csv")


def test_the_raw_school_buses_plan_like_the_clean_ones():
    prices = [REAL / "prices/entsoe_old_SE3_2022.csv", REAL / "prices/entsoe_old_SE3_2023.csv"]
    result = fleetopt.plan(
        REAL / "logs/school_buses", prices=prices,
        vehicles=SHARED / "cases/school_buses_vehicles.csv", timezone="America/Los_Angeles",
        month="2023-05", peak_price=12, efficiency_pct=92, meter_minutes=15,
    )  # fmt: skip
    assert result.total_cost == pytest.approx(1121.33265, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "timezone", "first", "hours", "mean_kw"),
    [
        (
            "ucsd_police_building_15min.csv",
            "America/Los_Angeles",
            "2020-06-01T00:00:00-07:00",
            3672,
            42.880,
        ),
        (
            "ucsd_osler_pv_15min.csv",
            "America/Los_Angeles",
            "2018-12-17T15:15:00-08:00",
            39_371 / 4,
            43.315,
        ),
        ("netznoe_pv_feedin_15min.csv", "Europe/Vienna", "2024-01-01T00:00:00+01:00", 1896, 0.536),
    ],
)
def test_load(name, timezone, first, hours, mean_kw):
    table, power = read_power(REAL / "load" / name, timezone=timezone)
    assert (table["start"][0], power.series.hours.sum(), power.series.mean) == (
        first,
        hours,
        pytest.approx(mean_kw, abs=1e-3),
    )
