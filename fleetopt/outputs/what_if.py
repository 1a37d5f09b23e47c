"""Sizing, sweeps and stress tests as files, and in a few sentences."""

import json
from dataclasses import asdict, fields
from typing import Any

import pandas as pd

from fleetopt.advice.connection import NEXT_TRIPS_NEED_MORE
from fleetopt.analysis.recommend import Recommended
from fleetopt.analysis.sizing import Sizing, amperes
from fleetopt.analysis.stress import Stress
from fleetopt.analysis.sweep import LAST_FIGURES, Sweep
from fleetopt.common.notices import Notice
from fleetopt.common.wording import count, kwh_text
from fleetopt.outputs.delimited import to_csv
from fleetopt.outputs.sentences import with_flags
from fleetopt.outputs.summary import FORMAT_VERSION
from fleetopt.posing.margins import MARGIN_CUT_DOWN
from fleetopt.posing.timetables.rostering import VEHICLES_NEEDED

# A connection is worth a mention if its cost is this close to the least.
_NEAR_LEAST_COST_PCT = 1
_SOURCES = {
    "log": "measured in the log",
    "set": "as set",
    "assumed": "assumed, since the log cannot tell",
}


def json_file(values: dict[str, Any], notices: tuple[Notice, ...]) -> str:
    """A JSON file of these values, in which a table is a list of its rows."""
    document: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for name, value in values.items():
        if isinstance(value, pd.DataFrame):
            value = json.loads(value.to_json(orient="records", double_precision=12))
        document[name] = value
    document["notices"] = [with_flags(notice) for notice in notices]
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def sizing_files(sizing: Sizing) -> dict[str, str | bytes]:
    """The sizes, with each connection in amperes too, and the cost at each connection tried."""
    values = {field.name: getattr(sizing, field.name) for field in fields(sizing)}
    currents = {
        name.replace("_kw", "_a"): amperes(value)
        for name, value in values.items()
        if name.endswith("grid_kw") and value is not None
    }
    if found := sizing.recommended:
        days = {"from_day": str(found.from_day), "to_day": str(found.to_day)}
        values["recommended"] = asdict(found) | days | {"grid_a": amperes(found.grid_kw)}
    files: dict[str, str | bytes] = {
        "size.json": json_file(currents | values, sizing.notices),
        "cost_curve.csv": to_csv(sizing.curve),
        "size.html": _sizing_report(sizing),
    }
    if sizing.chargers_curve is not None:
        files["chargers_curve.csv"] = to_csv(sizing.chargers_curve)
    return files


def _sizing_report(sizing: Sizing) -> str:
    # The charts' library is slow to load.
    from fleetopt.outputs.charts.what_if import cost_curve
    from fleetopt.outputs.html import drawn, page

    return page(
        "size.html",
        advice=recommendation(sizing),
        warnings=beyond_any_connection(sizing),
        figures=sizing_figures(sizing),
        caveats=sizing_caveats(sizing),
        curve=drawn(cost_curve(sizing)) if sizing.min_grid_kw else None,
        notices=sizing.notices,
    )


def sweep_files(sweep: Sweep) -> dict[str, str | bytes]:
    """A row per plan, as CSV and as Parquet."""
    errors = sweep.table["error"].map(with_flags).astype("str")
    table = sweep.table.assign(error=errors)
    table.insert(len(table.columns) - len(LAST_FIGURES), "currency", sweep.currency)
    return {"sweep.csv": to_csv(table), "sweep.parquet": table.to_parquet(index=False)}


def stress_files(stress: Stress) -> dict[str, str | bytes]:
    """The figures for the first margin and for all of them, and the trips that fail most."""
    first = {str(name): value for name, value in stress.margins.to_dict("records")[0].items()}
    values = {"currency": stress.currency, **first, "margins": stress.margins}
    return {
        "stress.json": json_file(values, stress.notices),
        "fragile_trips.csv": to_csv(stress.fragile),
    }


def recommendation(sizing: Sizing) -> list[str]:
    """What to order, in one sentence, and then what that rests on."""
    found = sizing.recommended
    if found is None:
        return [
            "No size is recommended, since charging records cannot be stress tested. Order more "
            f"than the bare minimum of {sizing.min_grid_kw:,.1f} kW."
        ]
    margins = f"{found.margin_kwh:g} kWh"
    if found.margin_minutes:
        margins += f" and {found.margin_minutes:g} minutes"
    but = " that a larger connection could save" if found.unsaveable_runs_pct else ""
    sentences = [
        f"Order at least {found.grid_kw:,.1f} kW, and plan with a margin of {margins}.",
        f"The hardest stretch of the data is {found.from_day} to {found.to_day}. There, "
        f"{100 - found.failed_runs_pct:.0f} % of the stress test's runs have no failed trip{but}, "
        f"and the plan costs {found.total_cost:,.2f} {sizing.currency}.",
        _what_goes_wrong(found),
    ]
    if found.missing_margin_kwh:
        sentences.append(
            "At this size, some trips get only a part of the margin, and a plan says so. "
            "That is allowed for in the test."
        )
    return sentences


def beyond_any_connection(sizing: Sizing) -> list[str]:
    """What no connection can cure, which has to be read along with the recommendation."""
    if short_kwh := sizing.unavoidable_shortfall_kwh:
        return [
            f"Even if nothing goes wrong, the vehicles are {kwh_text(short_kwh)} "
            "short with any connection, and no size here covers that energy. Cure it first, as "
            "the plan advises, and then size again."
        ]
    if sizing.recommended and (runs_pct := sizing.recommended.unsaveable_runs_pct):
        cure = "That takes larger batteries or faster chargers."
        if any(notice.kind == VEHICLES_NEEDED for notice in sizing.notices):
            cure = (
                "The roster uses the batteries to the full, so raise `roster_reserve_pct` and size "
                "again. Only a block that is not cut takes a larger battery."
            )
        return [
            f"In {runs_pct:.0f} % of the stress test's runs, some trip ends under the minimum SoC "
            f"with any connection. {cure}"
        ]
    return []


def _what_goes_wrong(found: Recommended) -> str:
    text = (
        f"On average, the test has vehicles come back {found.late_minutes:g} minutes late, and "
        f"trips use {found.extra_use_pct:g} % more."
    )
    late = _SOURCES[found.late_from]
    use = _SOURCES[found.extra_use_from]
    if late == use:
        return f"{text} Both are {late}."
    return f"{text} The first is {late}, and the second is {use}."


def sizing_figures(sizing: Sizing) -> list[tuple[str, str, str]]:
    """For each size: its title, its figure with the unit, and a remark."""
    connections_kw = {"Recommended": sizing.recommended.grid_kw} if sizing.recommended else {}
    connections_kw["Bare minimum"] = sizing.min_grid_kw
    if next_trips_kw := _larger_for_next_trips_kw(sizing):
        connections_kw["With the next day's trips"] = next_trips_kw
    connections_kw["More buys nothing past"] = sizing.enough_grid_kw
    connections_kw["Uncontrolled would need"] = sizing.uncontrolled_grid_kw
    figures = [
        (title, f"{kw:,.1f} kW", f"{amperes(kw):,.1f} A at 400 V")
        for title, kw in connections_kw.items()
    ]
    battery = "none found"
    if sizing.smallest_battery_kwh is not None:
        battery = f"{sizing.smallest_battery_kwh:,.1f} kWh"
    uncapped = {
        "Smallest charger": f"{sizing.smallest_charger_kw:,.1f} kW",
        "Smallest battery": battery,
    }
    if sizing.min_chargers:
        uncapped["Fewest chargers"] = f"{sizing.min_chargers:,}"
    if sizing.smallest_cabinet_kw:
        uncapped["Smallest cabinet"] = f"{sizing.smallest_cabinet_kw:,.1f} kW"
    return figures + [(title, figure, "with no grid cap") for title, figure in uncapped.items()]


def _larger_for_next_trips_kw(sizing: Sizing) -> float | None:
    """The connection that the next day's trips need, if that is more than the smallest."""
    if sizing.next_trips_grid_kw and sizing.next_trips_grid_kw > sizing.min_grid_kw:
        return sizing.next_trips_grid_kw
    return None


def sizing_caveats(sizing: Sizing) -> list[str]:
    """What to know before buying by these sizes."""
    caveats = [
        "The bare minimum is a bound, and no size to order. Like the sizes after it, it holds for "
        "the chosen days if nothing goes wrong, with no margin but those you set."
    ]
    if any(notice.kind == MARGIN_CUT_DOWN for notice in sizing.notices):
        caveats.append(
            "The batteries and chargers cannot keep all of the margins, and the sizes of the "
            "connection and the charger cover only what they can. "
            "Size again with a larger charger or battery to cover more."
        )
    caveats += [notice for notice in sizing.notices if notice.kind == NEXT_TRIPS_NEED_MORE]
    if sizing.min_chargers:
        caveats.append(_chargers_caveat(sizing.min_chargers, sizing.min_chargers_bound))
    costs = sizing.curve["fleet_cost"]
    is_near_least = costs <= costs.min() + abs(costs.min()) * _NEAR_LEAST_COST_PCT / 100
    near_kw = sizing.curve["grid_kw"][is_near_least].min()
    if near_kw < sizing.enough_grid_kw:
        caveats.append(
            f"At {near_kw:,.1f} kW, the fleet's cost is already within {_NEAR_LEAST_COST_PCT} % "
            "of the least it can be."
        )
    return caveats


def _chargers_caveat(chargers: int, bound: int | None) -> str:
    text = (
        f"With {count(chargers, 'shared charger')}, no trip fails for want of a plug, and each "
        "battery ends the period at least halfway between its SoC limits, or at its target."
    )
    if bound and bound < chargers:
        proven = f", and with fewer than {bound} there is none" if bound > 1 else ""
        text += f" The search found no plan with fewer{proven}."
    return text


def stress_verdict(stress: Stress) -> list[str]:
    """How often the plan for the first margin fails, and what it then costs."""
    row = stress.margins.iloc[0]
    verdict = [
        f"In {row['failed_runs_pct']:.0f} % of {row['runs']:.0f} runs, some trip ends under the "
        f"minimum SoC. Over all runs, {row['failed_trips_pct']:.2f} % of the trips do.",
        f"The bill is planned at {row['planned_cost']:,.2f} {stress.currency}, and in nine runs of "
        f"ten it is between {row['cost_p5']:,.2f} and {row['cost_p95']:,.2f}. "
        f"On average {row['mean_shortfall_kwh']:,.1f} kWh is missing after trips or at the end, "
        "and is not in the bill.",
    ]
    if short_kwh := row["planned_shortfall_kwh"]:
        verdict.append(f"The plan is {kwh_text(short_kwh)} short even when nothing goes wrong.")
    if stress.margins["missing_margin_kwh"].any():
        verdict.append(
            "The grid connection or the method cannot keep every margin tried. Those plans keep "
            "what they can, so their rows do not show what the whole margin would cost and buy."
        )
    return verdict


def as_text(value: Any) -> str:
    """A figure or a setting in a table cell."""
    if pd.isna(value):
        return "–"
    if not isinstance(value, float):
        return str(value)
    if abs(value) >= 1:
        return f"{value:,.2f}".removesuffix(".00")
    # A solver's last digits are rounded away, and adding 0.0 takes the sign off a zero.
    return f"{round(value, 5) + 0.0:.3g}"
