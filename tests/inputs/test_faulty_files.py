"""The small files in ../shared/faults, against the readings given there."""

import json

import pandas as pd
import pytest

from tests.inputs.support import read_log, read_power, read_prices
from tests.support import SETTING_OF_FLAG, SHARED, needs_shared

pytestmark = needs_shared
FAULTS = SHARED / "faults"
CASES = json.loads((FAULTS / "files.json").read_text()) if FAULTS.is_dir() else {"absent": {}}
NOTICES = {
    "logger_reset_date.csv": "logger_reset_date.csv row 10",
    "battery_estimate_with_route_charging.csv": "from 80 to 1,100 kWh",
    "vehicle_count_and_zero_shortfall.csv": "4 vehicles in all",
    "iso_dates_with_day_and_month_swapped.csv": "swapped day and month",
    "trip_regains_energy.csv": "-13.00 kWh in 2 rows as 0",
}


def figures(path, kind, settings):
    if kind == "trips":
        table, notices = read_log(path, **settings)
        assert NOTICES.get(path.name, "") in notices
        return {
            "vehicles": table["vehicle"].nunique(),
            "energy_kwh": table["energy_kwh"].sum(),
            "first_start": pd.to_datetime(table.iloc[:, 1], utc=True).min(),
            "first_soc_start_pct": table.iloc[0].get("soc_start_pct"),
        }
    read = read_prices if kind == "prices" else read_power
    series, _ = read(path, **settings)[1].series.filled()
    return {
        "hours": series.hours.sum(),
        "first_start": pd.Timestamp(series.start_s[0], unit="s", tz="UTC"),
        "mean": series.mean,
    }


@pytest.mark.parametrize("name", CASES)
def test_it_reads_right(name):
    case = CASES[name]
    settings = {SETTING_OF_FLAG[flag]: value for flag, value in case["options"].items()}
    if "columns" in settings:
        settings["columns"] = dict([settings["columns"].split("=")])
    found = figures(FAULTS / "files" / name, case["kind"], settings)
    for figure, expected in case["expect"].items():
        if figure == "first_start":
            assert found[figure] == pd.Timestamp(expected)
        else:
            assert found[figure] == pytest.approx(expected, abs=1e-7)
