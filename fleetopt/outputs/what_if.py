"""Sizing, sweeps and stress tests as files, and in a few sentences."""

import json
from dataclasses import fields
from typing import Any

import pandas as pd

from fleetopt.analysis.sizing import Sizing, amperes
from fleetopt.analysis.stress import Stress
from fleetopt.analysis.sweep import Sweep
from fleetopt.outputs.delimited import to_csv
from fleetopt.outputs.sentences import with_flags
from fleetopt.outputs.summary import FORMAT_VERSION
from fleetopt.posing.margins import CANNOT_KEEP


def _json(values: dict[str, Any], notices: tuple[str, ...]) -> str:
    def plain(value: object) -> object:
        return (
            json.loads(value.to_json(orient="records", double_precision=12))
            if isinstance(value, pd.DataFrame)
            else value
        )

    document = {"format_version": FORMAT_VERSION} | {
        name: plain(value) for name, value in values.items()
    }
    return (
        json.dumps(
            document | {"notices": list(map(with_flags, notices))}, indent=2, ensure_ascii=False
        )
        + "\n"
    )


def sizing_files(sizing: Sizing) -> dict[str, str | bytes]:
    values = {field.name: getattr(sizing, field.name) for field in fields(sizing)}
    sizes_kw = {
        name: value
        for name, value in values.items()
        if name.endswith("grid_kw") and value is not None
    }
    currents = {name.replace("_kw", "_a"): amperes(value) for name, value in sizes_kw.items()}
    return {
        "size.json": _json(currents | values, sizing.notices),
        "cost_curve.csv": to_csv(sizing.curve),
    }


def sweep_files(sweep: Sweep) -> dict[str, str | bytes]:
    table = sweep.table.assign(
        error=sweep.table["error"].map(with_flags).astype("str"), currency=sweep.currency
    )
    return {"sweep.csv": to_csv(table), "sweep.parquet": table.to_parquet(index=False)}


def stress_files(stress: Stress) -> dict[str, str | bytes]:
    values = {
        "currency": stress.currency,
        **stress.margins.to_dict("records")[0],
        "margins": stress.margins,
    }
    return {
        "stress.json": _json({str(name): value for name, value in values.items()}, stress.notices),
        "fragile_trips.csv": to_csv(stress.fragile),
    }


def sizing_figures(sizing: Sizing) -> list[tuple[str, str, str]]:
    """Each size with what it is, and a remark."""
    connections = {
        "Smallest connection": sizing.min_grid_kw,
    }
    if sizing.next_trips_grid_kw and sizing.next_trips_grid_kw > sizing.min_grid_kw:
        connections["With the next day's trips"] = sizing.next_trips_grid_kw
    connections["More buys nothing past"] = sizing.enough_grid_kw
    connections["Uncontrolled would need"] = sizing.uncontrolled_grid_kw
    battery = (
        "none found"
        if sizing.smallest_battery_kwh is None
        else f"{sizing.smallest_battery_kwh:,.1f} kWh"
    )
    return [
        *(
            (title, f"{kw:,.1f} kW", f"{amperes(kw):,.1f} A at 400 V")
            for title, kw in connections.items()
        ),
        ("Smallest charger", f"{sizing.smallest_charger_kw:,.1f} kW", "with no grid cap"),
        ("Smallest battery", battery, "with no grid cap"),
    ]


def sizing_caveats(sizing: Sizing) -> list[str]:
    caveats = [
        "These sizes hold for the logged trips, all known in advance, with no margin but those you set."
    ]
    if any(notice.startswith(CANNOT_KEEP) for notice in sizing.notices):
        caveats.append(
            f"{CANNOT_KEEP} all of the margins, and the sizes of the connection and the charger cover only what they "
            "can. Size again with a larger charger or battery to cover more."
        )
    if sizing.next_trips_grid_kw and sizing.next_trips_grid_kw > sizing.min_grid_kw:
        caveats.append(
            "The smallest connection lets the vehicles go on charging after the last day, past departures that "
            f"the log has then. To make those trips too takes {sizing.next_trips_grid_kw:,.1f} kW."
        )
    least_cost = sizing.curve["fleet_cost"].min()
    near_kw = sizing.curve["grid_kw"][
        sizing.curve["fleet_cost"] <= least_cost + abs(least_cost) / 100
    ].min()
    if near_kw < sizing.enough_grid_kw:
        caveats.append(
            f"At {near_kw:,.1f} kW, the fleet's cost is already within 1 % of the least it can be."
        )
    if sizing.unavoidable_shortfall_kwh:
        caveats.append(
            f"The batteries and chargers leave {sizing.unavoidable_shortfall_kwh:,.1f} kWh short with any connection. "
            "The sizes of the connection do not cover that energy."
        )
    return caveats


def stress_verdict(stress: Stress) -> list[str]:
    row, short_kwh = stress.margins.iloc[0], stress.margins["planned_shortfall_kwh"]
    verdict = [
        f"In {row['failed_runs_pct']:.0f} % of {row['runs']:.0f} runs, some trip ends under the minimum SoC. "
        f"Over all runs, {row['failed_trips_pct']:.2f} % of the trips do.",
        f"The bill is planned at {row['planned_cost']:,.2f} {stress.currency}, and in nine runs of ten it is between "
        f"{row['cost_p5']:,.2f} and {row['cost_p95']:,.2f}. On average {row['mean_shortfall_kwh']:,.1f} kWh "
        "is missing after trips or at the end, and is not in the bill.",
    ]
    if short_kwh.iloc[0]:
        verdict.append(
            f"The plan is {short_kwh.iloc[0]:,.1f} kWh short even when nothing goes wrong."
        )
    if stress.margins["missing_margin_kwh"].any():
        verdict.append(
            "The grid connection or the method cannot keep every margin tried. Those plans keep what they can, so "
            "their rows do not show what the whole margin would cost and buy."
        )
    return verdict


def as_text(value: Any) -> str:
    """A figure or a setting in a table cell."""
    if pd.isna(value):
        return "–"
    if not isinstance(value, float):
        return str(value)
    return (
        f"{value:,.2f}".removesuffix(".00") if abs(value) >= 1 else f"{round(value, 5) + 0.0:.3g}"
    )
