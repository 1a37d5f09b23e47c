"""What the commands that make many plans print."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from fleetopt.analysis.invest import Investment
from fleetopt.analysis.sizing import Sizing
from fleetopt.analysis.stress import Stress
from fleetopt.analysis.sweep import Sweep
from fleetopt.cli.terminal import close, say, table
from fleetopt.outputs.invest import CURVE_TITLES, choices_shown, other_notices, verdict
from fleetopt.outputs.what_if import (
    as_text,
    beyond_any_connection,
    recommendation,
    sizing_caveats,
    sizing_figures,
    stress_verdict,
)
from fleetopt.paper.claims import claims
from fleetopt.paper.study import Study
from fleetopt.settings.catalogue import ABOUT

_FRAGILE_TRIPS_SHOWN = 5
# Sizes that lie closer than this to the one before are left to the file.
_LEAST_STEP_SHARE = 0.05


def show_sizing(sizing: Sizing, written: list[Path]) -> None:
    advice, *grounds = recommendation(sizing)
    say([advice], style="bold")
    say([*beyond_any_connection(sizing), *grounds])
    table(["", "Size", ""], [list(figure) for figure in sizing_figures(sizing)])
    titles = {
        "grid_kw": "Connection kW",
        "total_cost": f"Total {sizing.currency}",
        "peak_kw": "Peak kW",
    }
    sizes_kw = sizing.curve["grid_kw"]
    _frame(sizing.curve[~(sizes_kw.diff() < _LEAST_STEP_SHARE * sizes_kw)], titles)
    if sizing.chargers_curve is not None:
        by_chargers = {"chargers": "Chargers", "total_cost": titles["total_cost"]}
        _frame(
            sizing.chargers_curve, by_chargers | {"shortfall_kwh": "Short kWh", "moves": "Moves"}
        )
    say(sizing_caveats(sizing))
    close(sizing.notices, written)


def show_investment(found: Investment, written: list[Path]) -> None:
    say(verdict(found))
    shown = choices_shown(found)
    table(list(shown.columns), shown.to_numpy().tolist(), wrap=True)
    say(["The smallest battery that each connection needs:"])
    _frame(found.curve.map("{:,.1f}".format), CURVE_TITLES)
    close(other_notices(found), written)


def show_sweep(sweep: Sweep, written: list[Path]) -> None:
    figures = {
        "total_cost": f"Total {sweep.currency}",
        "peak_kw": "Peak kW",
        "shortfall_kwh": "Short kWh",
        "status": "Status",
    }
    _frame(sweep.table, {name: ABOUT[name].flag for name in sweep.varied} | figures)
    close(sweep.notices, written)


def show_stress(stress: Stress, written: list[Path]) -> None:
    say(stress_verdict(stress))
    margins = {
        "margin_kwh": "Margin kWh",
        "margin_minutes": "Margin min",
        "planned_cost": f"Planned {stress.currency}",
        "planned_shortfall_kwh": "Short kWh",
        "cost_p50": "Median bill",
        "failed_runs_pct": "Runs failed %",
        "failed_trips_pct": "Trips failed %",
    }
    _frame(stress.margins, margins)
    if len(stress.fragile):
        trips = {
            "vehicle": "Most fragile",
            "start": "Departs",
            "failed_runs_pct": "Runs failed %",
            "worst_shortfall_kwh": "Worst kWh",
        }
        _frame(stress.fragile[:_FRAGILE_TRIPS_SHOWN], trips)
    close(stress.notices, written)


def show_study(study: Study, written: list[Path]) -> None:
    table(["Claim", "The paper", "Found here"], claims(study).to_numpy().tolist(), wrap=True)
    close(study.notices, [])
    if written:
        say([f"Wrote {written[0]}, and {len(written) - 1} tables and charts beside it"])


def show_scenarios(scenarios: pd.DataFrame) -> None:
    """Print the table of `side_by_side`, turned so that each scenario is a column."""
    rows = []
    for name in scenarios.columns[1:]:
        is_setting = name in ABOUT and name != "currency"  # That column is the plan's currency.
        title = ABOUT[name].flag if is_setting else name
        rows.append([title, *map(as_text, scenarios[name])])
    table(["", *scenarios["scenario"]], rows)


def _frame(frame: pd.DataFrame, titles: Mapping[str, str]) -> None:
    """Print the columns that `titles` names, under those titles."""
    rows = frame[list(titles)].itertuples(index=False)
    table(list(titles.values()), [list(map(as_text, row)) for row in rows])
