"""The charts of results."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import pandas as pd

from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.outputs.charts import plan_data
from fleetopt.outputs.charts.parts import (
    COLOURS,
    GREY,
    Chart,
    layout,
    named_colours,
    on,
    time_axis,
    with_tips,
)
from fleetopt.outputs.charts.plan_data import Span
from fleetopt.outputs.sentences import METHOD_NAMES

_DASH = [5, 3]


def _zoom() -> Any:
    """Shift and scroll, so that plain scrolling still moves the page."""
    return alt.selection_interval(
        name="zoom", bind="scales", encodings=["x"], zoom="wheel![event.shiftKey]"
    )


def _method_colour(methods: tuple[str, ...], legend: bool = True) -> alt.Color:
    return named_colours({METHOD_NAMES[method]: COLOURS[method] for method in methods}, legend)


def power(results: Mapping[str, Result], span: Span) -> Chart:
    """Site power for each method, over the price, on one time axis."""
    problem = next(iter(results.values())).problem
    data = {
        "hours": plan_data.billed_hours(problem, span),
        "price": plan_data.prices(problem, span),
    }
    for method, result in results.items():
        data |= {
            method: plan_data.site_power(result, span),
            f"{method} peaks": plan_data.billed_peaks(result, span),
            f"{method} setters": plan_data.peak_setters(result, span),
        }
    # An invisible point gives the methods one scale, which the price must not share.
    # The log can show a burst that no charger gives, so that row alone may go higher.
    tops_kw = [data[method]["instant_kw"].max() for method in results if method != "logged"]
    data["top"] = pd.DataFrame({"kw": [1.1 * max(tops_kw, default=0.0)]})
    # A cap far above all use would flatten the chart.
    in_sight = problem.site.grid_kw <= 2 * max(result.max_power_kw for result in results.values())
    data["cap"] = pd.DataFrame(
        {"kw": [problem.site.grid_kw], "label": [f"Grid connection {problem.site.grid_kw:g} kW"]}
    )[: int(in_sight)]
    return Chart(_power(tuple(results), problem.currency, problem.site.has_base_load), data)


def power_key(chart: Chart, problem: Problem) -> str:
    """What the marks of the power chart mean."""
    parts = [
        "Solid: power as the meter averages it",
        "Pale: the highest instant",
        "Line: the billed peak",
        "Triangle: an interval that sets it",
    ]
    parts += ["Dashed: the grid connection"] * len(chart.data["cap"])
    parts += ["Shaded: hours in which the peak is billed"] * bool(len(chart.data["hours"]))
    parts += ["Grey: the base load, less any solar"] * problem.site.has_base_load
    return f"{'. '.join(parts)}. Times in {problem.period.timezone}."


@layout
def _power(methods: tuple[str, ...], currency: str, has_base_load: bool) -> Any:
    def kw(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title="kW", axis=alt.Axis(tickCount=3, minExtent=38), stack=None)

    def band(steps: Any, field: str, **looks: Any) -> Any:
        """The fleet's part, from the base load up. It thus shows under zero too, where it runs on solar power."""
        return (
            with_tips(steps, instant_kw="Highest instant (kW)", metered_kw="Metered (kW)")
            .transform_calculate(top_kw=f"max(datum.base_kw, datum.{field})")
            .mark_area(interpolate="step-after", clip=True, **looks)
            .encode(y=kw("top_kw"), y2="base_kw:Q")
        )

    x, rows = time_axis(labels=False), []
    for method in methods:
        colour, steps = COLOURS[method], on(method).encode(x=x)
        layers = [
            on("hours").mark_rect(color=GREY, opacity=0.13, clip=True).encode(x=x, x2="until:T"),
            band(steps, "instant_kw", color=colour, opacity=0.28).properties(
                name=f"{method}_power"
            ),
            band(steps, "metered_kw", color=colour),
            on(f"{method} peaks")
            .mark_rule(color=colour, strokeWidth=1.2, clip=True)
            .encode(
                x=x,
                x2="until:T",
                y=kw("kw"),
                tooltip=[
                    alt.Tooltip("item:N", title="Charge"),
                    alt.Tooltip("kw:Q", title="Billed (kW)", format=",.1f"),
                ],
            ),
            with_tips(on(f"{method} setters"), kw="Sets the peak (kW)")
            .mark_point(
                shape="triangle-down",
                filled=True,
                color=GREY,
                opacity=1,
                size=70,
                yOffset=-5,
                clip=True,
            )
            .encode(x=time_axis(labels=False, field="middle"), y=kw("kw")),
            on("top").mark_point(opacity=0).encode(y=kw("kw")),
            on("cap")
            .mark_rule(color=GREY, strokeDash=_DASH, strokeWidth=1.5)
            .encode(y=kw("kw"), tooltip="label:N"),
        ]
        if has_base_load:
            layers.insert(
                0,
                steps.mark_area(interpolate="step-after", color=GREY, clip=True).encode(
                    y=kw("base_kw")
                ),
            )
        rows.append(alt.layer(*layers, height=88, title=_title(METHOD_NAMES[method])))
    price = (
        with_tips(on("price"), price=f"{currency}/kWh")
        .mark_line(interpolate="step-after", color=GREY, strokeWidth=1.2, clip=True)
        .encode(
            x=time_axis(),
            y=alt.Y("price:Q", title=f"{currency}/kWh", axis=alt.Axis(tickCount=3, minExtent=38)),
        )
        .properties(name="price_line", height=80, title=_title("Price"))
    )
    methods_stacked = alt.vconcat(
        *rows, price, spacing=6, autosize=alt.AutoSizeParams(type="fit-x", contains="padding")
    )
    # One zoom for all the rows. Altair would make one each, of which only the last works on a shared axis.
    views = [
        layer.name
        for row in methods_stacked.vconcat[:-1]
        for layer in row.layer
        if layer.name is not alt.Undefined
    ]
    views.append(methods_stacked.vconcat[-1].name)
    methods_stacked.params = [
        alt.TopLevelSelectionParameter(
            name="zoom", select=_zoom().param.select, bind="scales", views=views
        )
    ]
    return methods_stacked.resolve_scale(x="shared")


def _title(text: str) -> alt.Title:
    return alt.Title(text, anchor="start", frame="group", fontSize=13, offset=2)


def costs(results: Mapping[str, Result]) -> Chart:
    """Each month's bill per method, split into energy and peak."""
    problem = next(iter(results.values())).problem
    drawing = _costs(tuple(results), problem.currency, len(problem.period.months) == 1)
    return Chart(drawing, {"costs": plan_data.monthly_costs(results)})


@layout
def _costs(methods: tuple[str, ...], currency: str, one_month: bool) -> Any:
    names = [METHOD_NAMES[method] for method in methods]
    shade = alt.Legend(title=None, orient="top", symbolFillColor=GREY, symbolStrokeWidth=0)
    bars = on("costs").mark_bar().encode(
        color=_method_colour(methods, legend=not one_month),
        opacity=alt.Opacity("part:O", scale=alt.Scale(domain=["Energy", "Peak"], range=[1, 0.45]), legend=shade),
        order="part:O",
        tooltip=["method:N", "month:N", "part:N", alt.Tooltip("cost:Q", title=currency, format=",.2f")],
    )  # fmt: skip
    if one_month:
        by_method = alt.Y("method:N", sort=names, title=None, axis=alt.Axis(labelLimit=200))
        return bars.encode(
            x=alt.X("cost:Q", title=currency, axis=alt.Axis(tickCount=6)), y=by_method
        ).properties(height=110 + 32 * len(names))
    return bars.encode(
        x=alt.X(
            "month:N", title=None, axis=alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=6)
        ),
        xOffset=alt.XOffset("method:N", sort=names),
        y=alt.Y("cost:Q", title=currency),
    ).properties(height=300)


def soc(results: Mapping[str, Result], vehicle: int, span: Span) -> Chart:
    """One vehicle's SoC under each method, between its limits."""
    fleet = next(iter(results.values())).problem.fleet
    paths = pd.concat(
        [plan_data.soc_path(result, vehicle, span) for result in results.values()],
        ignore_index=True,
    )
    limits = pd.DataFrame({"soc_pct": [fleet.soc_min_pct[vehicle], fleet.soc_max_pct[vehicle]]})
    return Chart(_soc(tuple(results)), {"paths": paths, "limits": limits})


@layout
def _soc(methods: tuple[str, ...]) -> Any:
    y = alt.Y("soc_pct:Q", title="SoC (%)", scale=alt.Scale(domainMax=100))
    lines = with_tips(on("paths"), soc_pct="SoC (%)").mark_line(strokeWidth=1.4, clip=True)
    return alt.layer(
        lines.encode(x=time_axis(), y=y, color=_method_colour(methods)).add_params(_zoom()),
        on("limits").mark_rule(color=GREY, strokeDash=_DASH).encode(y=y),
        height=290,
    )


def activity(result: Result, vehicles: range, span: Span) -> Chart:
    """When each vehicle drives and when it charges."""
    away = "Plugged in" if result.problem.log.plugged_in else "Trip"
    return Chart(
        _activity(result.method, away, len(vehicles)),
        {"bars": plan_data.activity(result, vehicles, span)},
    )


@layout
def _activity(method: str, away: str, vehicles: int) -> Any:
    kinds = alt.Scale(domain=[away, "Charging"], range=[GREY + "80", COLOURS[method]])
    return (
        with_tips(on("bars"), energy_kwh="Energy (kWh)")
        .mark_bar(clip=True)
        .encode(
            x=time_axis(),
            x2="until:T",
            y=alt.Y(
                "vehicle:N",
                title=None,
                sort=alt.EncodingSortField("place", op="min"),
                axis=alt.Axis(labelOverlap=False),
            ),
            color=alt.Color("kind:N", scale=kinds, legend=alt.Legend(title=None, orient="top")),
        )
        .add_params(_zoom())
        .properties(height=125 + 22 * vehicles)
    )


def levels(result: Result, month: str) -> Chart:
    """What each peak level that SeqDP tried would cost in a month."""
    tried = [
        (t.level_kw, t.cost, t.chosen)
        for t in result.levels
        if t.month == month and t.cost is not None
    ]
    return Chart(
        _levels(result.currency), {"levels": pd.DataFrame(tried, columns=["kw", "cost", "chosen"])}
    )


@layout
def _levels(currency: str) -> Any:
    curve = on("levels").encode(
        x=alt.X("kw:Q", title="Peak level (kW)", scale=alt.Scale(zero=False)),
        y=alt.Y("cost:Q", title=currency, scale=alt.Scale(zero=False)),
        tooltip=[
            alt.Tooltip("kw:Q", title="kW", format=",.2f"),
            alt.Tooltip("cost:Q", title=currency, format=",.2f"),
        ],
    )
    colour = COLOURS["seqdp"]
    chosen = curve.mark_point(size=220, color=colour).transform_filter("datum.chosen")
    return alt.layer(
        curve.mark_line(color=colour),
        curve.mark_circle(color=colour, opacity=1),
        chosen,
        height=260,
    )
