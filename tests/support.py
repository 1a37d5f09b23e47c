"""Small depots that can be followed on paper, and the shared reference data."""

import json
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import fleetopt
from fleetopt.inputs.tables.upload import Upload
from fleetopt.outputs.delimited import to_csv
from fleetopt.settings.catalogue import ABOUT
from fleetopt.settings.settings import Settings

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the reference data in ../shared is absent"
)
CASES = json.loads((SHARED / "cases/cases.json").read_text()) if SHARED.is_dir() else {}
ZONE = "Europe/Stockholm"
DAY = "2024-06-03"  # A Monday.
SETTING_OF_FLAG = {ABOUT[name].flag[2:]: name for name in Settings.model_fields}


def upload(text, name="file.csv"):
    return Upload(name, text if isinstance(text, bytes) else text.encode())


def at(time):
    """A wall time, on `DAY` if it has no date."""
    return time if len(time) > 8 else f"{DAY} {time}"


def trips(*rows):
    """A log from (vehicle, start, end, kWh) and optionally the SoC at both ends."""
    header = "vehicle,start,end,energy_kwh" + ",soc_start_pct,soc_end_pct" * (len(rows[0]) > 4)
    lines = [
        ",".join(map(str, (name, at(start), at(end), *rest))) for name, start, end, *rest in rows
    ]
    return upload("\n".join([header, *lines]), "trips.csv")


def series(values, column="price_per_kwh", first=DAY, minutes=60):
    """Consecutive intervals from local midnight."""
    start = datetime.fromisoformat(first).replace(tzinfo=ZoneInfo(ZONE)).astimezone(ZoneInfo("UTC"))
    edges = [(start + timedelta(minutes=minutes * i)).isoformat() for i in range(len(values) + 1)]
    lines = [
        f"{edges[i]},{edges[i + 1]},{value}" for i, value in enumerate(values) if value is not None
    ]
    return upload("\n".join([f"start,end,{column}", *lines]), f"{column}.csv")


def hourly(usual=1.0, hours=48, **at_hour):
    """Hourly prices from `DAY`; h14=0.1 sets the one from 14:00."""
    return series([at_hour.get(f"h{hour}", usual) for hour in range(hours)])


def plan(log, **arguments):
    """Plan for 100 kWh batteries, so that a percent is a kWh, and 10 kW chargers."""
    usual = {"timezone": ZONE, "battery_kwh": 100, "charger_kw": 10}
    return fleetopt.plan(
        log, **usual | ({} if "prices" in arguments else {"flat_price": 1}) | arguments
    )


def case(name):
    """The arguments of `fleetopt.plan` for a reference case."""
    files = {"trips": CASES[name]["trips"]}
    settings = {}
    for flag, value in CASES[name]["options"].items():
        if flag in ("prices", "vehicles", "base-load"):
            files[flag.replace("-", "_")] = value
        else:
            settings[SETTING_OF_FLAG[flag]] = value
    return {kind: SHARED / "cases" / file for kind, file in files.items()} | settings


def settings_of(options):
    """A reference case's options, which are named by their flags, as settings."""
    return {SETTING_OF_FLAG[flag]: value for flag, value in options.items()}


def noticed(result, text):
    return any(text in notice for notice in result.notices)


def schedule_csv(result):
    return to_csv(fleetopt.schedule_table(result))


def rows(result):
    """The schedule as (vehicle, start, end, kW), with times of day."""
    table = fleetopt.schedule_table(result)
    return [
        (row.vehicle, row.start[11:19], row.end[11:19], round(row.power_kw, 3))
        for row in table.itertuples()
    ]


def most_lost_to_whole_seconds(**depot):
    """What the rows of one second can cost, where solar power is lost at a negative price.

    The oracle may turn a charger on within a second. A schedule gives that second its mean power,
    which takes lost solar power in place of power that is paid for drawing.
    """
    unshaped = fleetopt.plan(**depot, calm=False, ready_early=False)
    problem, schedule = unshaped.problem, unshaped.schedule
    assert problem.site.limits_feed_in
    is_one_second = schedule.end_s - schedule.start_s == 1
    paid_per_kwh = np.maximum(-problem.export_per_kwh.at(schedule.start_s[is_one_second]), 0)
    return (paid_per_kwh * schedule.power_kw[is_one_second]).sum() / 3600
