"""The charts of the study."""

from typing import Any

import altair as alt
import pandas as pd

from fleetopt.outputs.charts.parts import COLOURS, GREY, Chart, layout, named_colours, on
from fleetopt.outputs.sentences import METHOD_NAMES
from fleetopt.paper.trial import SMART_METHODS

SOLVERS = {"seqdp": "SeqDP", "highs": "LP on HiGHS", "flow": "LP on the flow solver"}
_COLOURS = {METHOD_NAMES[method]: colour for method, colour in COLOURS.items()}
_COLOURS |= {SOLVERS["highs"]: GREY, SOLVERS["flow"]: COLOURS["lp"]}


def bars(table: pd.DataFrame, group: str, value: str, titles: tuple[str | None, str]) -> Chart:
    """A group of bars, one for each method or solver, for each value in a column.

    Args:
        table: An experiment's table, with a column `method` or `solver`.
        group: The column along the x axis.
        value: The column that gives the bars' heights.
        titles: Of the x axis and of the y axis.
    """
    names = table["method"].map(METHOD_NAMES) if "method" in table else table["solver"].map(SOLVERS)
    data = pd.DataFrame({"method": names, "group": table[group], "value": table[value]})
    return Chart(_bars(tuple(names.unique()), *titles), {"bars": data})


@layout
def _bars(names: tuple[str, ...], group: str | None, value: str) -> Any:
    axis = alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=6)
    return (
        on("bars")
        .mark_bar()
        .encode(
            x=alt.X("group:O", title=group, axis=axis),
            xOffset=alt.XOffset("method:N", sort=list(names)),
            y=alt.Y("value:Q", title=value),
            color=named_colours({name: _COLOURS[name] for name in names}),
            tooltip=[
                "method:N",
                alt.Tooltip("group:O", title=group or "Month"),
                alt.Tooltip("value:Q", title=value, format=",.4~r"),
            ],
        )
        .properties(height=260)
    )


def boxes(fleets: pd.DataFrame, column: str, title: str) -> Chart:
    """The spread of one column over the random fleets of each size."""
    data = fleets[["vehicles"]].assign(value=fleets[column]).dropna()
    return Chart(_boxes(title), {"fleets": data})


@layout
def _boxes(title: str) -> Any:
    drawn = on("fleets").encode(
        x=alt.X("vehicles:O", title="Vehicles", axis=alt.Axis(labelAngle=0)),
        y=alt.Y("value:Q", title=title),
    )
    box = drawn.mark_boxplot(
        extent="min-max",
        size=44,
        color=COLOURS["seqdp"],
        median={"color": "white"},
        rule={"color": GREY},
    )
    return alt.layer(box, drawn.mark_circle(color=GREY, xOffset=32, size=22), height=260)


def levels(table: pd.DataFrame, currency: str) -> Chart:
    """Each smart method's cost against the peak level, from the table of `experiments.levels`."""
    curves = [
        table.assign(cost=table[f"{method}_cost"].astype(float), method=METHOD_NAMES[method])
        for method in SMART_METHODS
    ]
    data = pd.concat(curves)[["level_kw", "cost", "method"]].dropna()
    return Chart(_levels(currency), {"curves": data})


@layout
def _levels(currency: str) -> Any:
    colours = {METHOD_NAMES[method]: COLOURS[method] for method in SMART_METHODS}
    return (
        on("curves")
        .mark_line(point=True)
        .encode(
            x=alt.X("level_kw:Q", title="Peak level (kW)", scale=alt.Scale(zero=False)),
            y=alt.Y("cost:Q", title=f"Cost ({currency})", scale=alt.Scale(zero=False)),
            color=named_colours(colours),
            tooltip=[
                "method:N",
                alt.Tooltip("level_kw:Q", title="kW", format=",.2f"),
                alt.Tooltip("cost:Q", title=currency, format=",.2f"),
            ],
        )
        .properties(height=280)
    )
