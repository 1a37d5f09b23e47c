"""The charts of sizing, sweeps and stress tests."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from fleetopt.analysis.invest import Investment
from fleetopt.analysis.sizing import Sizing
from fleetopt.analysis.stress import Stress
from fleetopt.analysis.sweep import Sweep
from fleetopt.outputs.charts.parts import COLOURS, DASH, GREY, SHORTFALL_RED, Chart, layout, on
from fleetopt.outputs.invest import CURVE_TITLES
from fleetopt.settings.catalogue import is_number, is_whole, label

_BILL_BINS = 20


def cost_curve(sizing: Sizing) -> Chart:
    """Cost against the connection, with a line at each size that has a name."""
    sizes_kw = {"Bare minimum": sizing.min_grid_kw, "More buys nothing": sizing.enough_grid_kw}
    if sizing.recommended:
        sizes_kw["Recommended"] = sizing.recommended.grid_kw
    rows = [(name, size_kw, 8 + 16 * row) for row, (name, size_kw) in enumerate(sizes_kw.items())]
    marks = pd.DataFrame(rows, columns=["name", "grid_kw", "y_px"])
    # Unrounded, a flat curve would be drawn as a zigzag in its last digits.
    curve = sizing.curve.round({"total_cost": 2})
    return Chart(_cost_curve(sizing.currency), {"curve": curve, "marks": marks})


@layout
def _cost_curve(currency: str) -> Any:
    x = alt.X("grid_kw:Q", title=label("grid_kw"), scale=alt.Scale(zero=False))
    curve = on("curve").encode(
        x=x,
        y=alt.Y("total_cost:Q", title=f"Total cost ({currency})", scale=alt.Scale(zero=False)),
        tooltip=[
            alt.Tooltip("grid_kw:Q", title="kW"),
            alt.Tooltip("total_cost:Q", title=currency, format=",.2f"),
        ],
    )
    rules = on("marks").mark_rule(color=GREY, strokeDash=DASH).encode(x=x)
    is_right = "scale('x', datum.grid_kw) > width / 2"
    names = on("marks").mark_text(
        color=GREY,
        align=alt.expr(f"{is_right} ? 'right' : 'left'"),
        dx=alt.expr(f"{is_right} ? -5 : 5"),
    )
    return alt.layer(
        rules,
        names.encode(x=x, y=alt.value(alt.expr("datum.y_px")), text="name:N"),
        curve.mark_line(color=COLOURS["lp"]),
        curve.mark_circle(color=COLOURS["lp"], opacity=1),
        height=320,
    )


def chargers_curve(curve: pd.DataFrame, currency: str) -> Chart:
    """Cost against the number of chargers. A cross marks each plan with a shortfall."""
    status = np.where(curve["shortfall_kwh"] > 0, "shortfall", "ok")
    plans = pd.DataFrame({"x": curve["chargers"], "value": curve["total_cost"], "status": status})
    return Chart(_sweep(("chargers",), f"Total cost ({currency})"), {"plans": plans})


def battery_curve(found: Investment) -> Chart:
    """The smallest battery against the connection, with a ring at the cheapest choice."""
    best = pd.DataFrame({"grid_kw": [found.grid_kw], "storage_kwh": [found.storage_kwh]})
    return Chart(_battery_curve(), {"curve": found.curve, "best": best})


@layout
def _battery_curve() -> Any:
    x = alt.X("grid_kw:Q", title=label("grid_kw"), scale=alt.Scale(zero=False, padding=30))
    y = alt.Y("storage_kwh:Q", title=label("storage_kwh"))
    tips = [
        alt.Tooltip(f"{name}:Q", title=title, format=",.1f") for name, title in CURVE_TITLES.items()
    ]
    curve = on("curve").encode(x=x, y=y, tooltip=tips)
    powers = curve.transform_filter("datum.storage_kw > 0").transform_calculate(
        power="format(datum.storage_kw, ',.3~r') + ' kW'"
    )
    return alt.layer(
        curve.mark_line(color=COLOURS["lp"]),
        curve.mark_circle(color=COLOURS["lp"], opacity=1, size=50),
        powers.mark_text(align="left", dx=8, dy=-8, color=GREY).encode(text="power:N"),
        on("best").mark_point(size=260, color=GREY, strokeWidth=2).encode(x=x, y=y),
        height=320,
    )


def sweep(found: Sweep, figure: str, title: str) -> Chart:
    """A line for one setting and a heat map for two. A cross marks each plan with a shortfall.

    Args:
        figure: The column of the sweep's table to show.
        title: What to call that column.
    """
    names = dict(zip(found.varied, "xy", strict=False)) | {figure: "value"}
    table = found.table[found.table["status"] != "failed"]
    plans = table[[*names, "status"]].rename(columns=names)
    return Chart(_sweep(found.varied, title), {"plans": plans})


@layout
def _sweep(varied: tuple[str, ...], title: str) -> Any:
    titles = dict(zip("xy", map(label, varied), strict=False))
    tips = [
        *(alt.Tooltip(f"{axis}:N", title=text) for axis, text in titles.items()),
        alt.Tooltip("value:Q", title=title, format=",.2f"),
        alt.Tooltip("status:N"),
    ]
    plans = on("plans").encode(tooltip=tips)
    if len(varied) == 1:
        if is_number(varied[0]):
            x = alt.X("x:Q", scale=alt.Scale(zero=False))
        else:
            x = alt.X("x:N", sort=None)
        if is_whole(varied[0]):
            x = x.axis(tickMinStep=1, format="d")
        y = alt.Y("value:Q", title=title, scale=alt.Scale(zero=False))
        plans = plans.encode(x=x.title(titles["x"]), y=y)
        under = [
            plans.mark_line(color=COLOURS["lp"]),
            plans.mark_circle(color=COLOURS["lp"], opacity=1),
        ]
    else:
        upright = alt.Axis(labelAngle=0, labelOverlap=True)
        plans = plans.encode(
            x=alt.X("x:O", title=titles["x"], sort=None, axis=upright),
            y=alt.Y("y:O", title=titles["y"], sort=None, scale=alt.Scale(reverse=True)),
        )
        shades = alt.Scale(range=["#e3f3ec", "#00694d"], interpolate="rgb")
        under = [plans.mark_rect().encode(color=alt.Color("value:Q", title=title, scale=shades))]
    crosses = plans.mark_point(
        shape="cross",
        angle=45,
        filled=True,
        size=160,
        opacity=1,
        color=SHORTFALL_RED,
        stroke="white",
        strokeWidth=0.7,
    )
    return alt.layer(*under, crosses.transform_filter("datum.status == 'shortfall'"), height=360)


def bills(stress: Stress) -> Chart:
    """A histogram of the runs' bills, with a line at the planned one."""
    planned = stress.margins[["planned_cost"]][:1].rename(columns={"planned_cost": "cost"})
    runs, edges = np.histogram(stress.costs, _BILL_BINS)
    bins = pd.DataFrame({"cost": edges[:-1], "until": edges[1:], "runs": runs})
    return Chart(_bills(stress.currency), {"bins": bins, "planned": planned})


@layout
def _bills(currency: str) -> Any:
    x = alt.X(
        "cost:Q",
        title=f"The bill ({currency})",
        scale=alt.Scale(zero=False),
        axis=alt.Axis(tickCount=8),
    )
    bars = on("bins").mark_rect(color=COLOURS["lp"])
    bars = bars.encode(x=x, x2="until:Q", y=alt.Y("runs:Q", title="Runs"), y2=alt.datum(0))
    planned = on("planned").mark_rule(color=GREY, strokeDash=DASH, strokeWidth=2).encode(x=x)
    return alt.layer(bars, planned, height=240)
