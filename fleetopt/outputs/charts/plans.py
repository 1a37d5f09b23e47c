"""The charts of plans: power, cost, SoC, activity and SeqDP's levels. Results go by method."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import pandas as pd

from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.outputs.charts import plan_data
from fleetopt.outputs.charts.parts import (
    COLOURS,
    DASH,
    FARTHEST_CAP,
    GREY,
    Chart,
    layout,
    method_colour,
    on,
    time_axis,
    with_tips,
)
from fleetopt.outputs.charts.plan_data import ON_THE_ROUTE, Span
from fleetopt.outputs.sentences import METHOD_NAMES

# The power chart's scale ends this far above the highest power, to leave room for the triangles.
_HEADROOM = 1.1
_DOTS = [2, 2]
_ROW_PX = 88
_USUAL_OPACITIES = {"Energy": 1, "Peak": 0.45}
# Safe for colour-blind readers, and no method's.
_ROUTE_COLOUR = "#E6B400"


def _zoom() -> Any:
    """Shift and scroll, so that plain scrolling still moves the page."""
    return alt.selection_interval(
        name="zoom", bind="scales", encodings=["x"], zoom="wheel![event.shiftKey]"
    )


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
    data["top"] = pd.DataFrame({"kw": [_HEADROOM * max(tops_kw, default=0.0)]})
    cap = plan_data.caps(problem, span)
    data["cap"] = cap[
        cap["kw"] <= FARTHEST_CAP * max(each.max_power_kw for each in results.values())
    ]
    has_other_load = bool(problem.site.base_kw.values.any())
    return Chart(_power(tuple(results), problem.currency, has_other_load), data)


def power_key(chart: Chart, problem: Problem) -> str:
    """What the marks of the power chart mean."""
    parts = [
        "Solid: power as the meter averages it",
        "Faint: the highest instant",
        "Line: the billed peak",
        "Triangle: an interval that sets it",
    ]
    if len(chart.data["cap"]):
        lower = " and the lower cap" if problem.site.lower_cap_kw else ""
        parts.append(f"Dashed: the grid connection{lower}")
    if len(chart.data["hours"]):
        parts.append("Shaded: hours in which the peak is billed")
    if chart.data["price"]["is_forecast"].any():
        parts.append("Dotted: prices that are a forecast")
    grey = ["preconditioning"] if problem.site.precondition_kw else []
    if problem.site.has_base_load:
        grey.append("the base load, less any solar")
    if grey:
        parts.append(f"Grey: {' and '.join(grey)}")
    return f"{'. '.join(parts)}. Times in {problem.period.timezone}."


@layout
def _power(methods: tuple[str, ...], currency: str, has_base_load: bool) -> Any:
    height = _ROW_PX if len(methods) > 1 else 2 * _ROW_PX
    rows = [_power_row(method, has_base_load, height) for method in methods]
    fit_width = alt.AutoSizeParams(type="fit-x", contains="padding")
    stacked = alt.vconcat(*rows, _price_row(currency), spacing=6, autosize=fit_width)
    # One zoom for all the rows. Altair would make one each, of which only the last works on a
    # shared axis.
    views = [
        layer.name
        for row in stacked.vconcat[:-1]
        for layer in row.layer
        if layer.name is not alt.Undefined
    ]
    views.append(stacked.vconcat[-1].name)
    select = _zoom().param.select
    stacked.params = [
        alt.TopLevelSelectionParameter(name="zoom", select=select, bind="scales", views=views)
    ]
    return stacked.resolve_scale(x="shared")


def _power_row(method: str, has_base_load: bool, height: int) -> Any:
    x = time_axis(labels=False)
    colour = COLOURS[method]
    steps = on(method).encode(x=x)
    level = _kw_axis("kw")
    peak_tips = [
        alt.Tooltip("item:N", title="Charge"),
        alt.Tooltip("kw:Q", title="Billed (kW)", format=",.1f"),
    ]
    hours = on("hours").mark_rect(color=GREY, opacity=0.13, clip=True)
    instant = _fleet_band(steps, "instant_kw", color=colour, opacity=0.28)
    peaks = on(f"{method} peaks").mark_rule(color=colour, strokeWidth=1.2, clip=True)
    setters = with_tips(on(f"{method} setters"), kw="Sets the peak (kW)").mark_point(
        shape="triangle-down", filled=True, color=GREY, opacity=1, size=70, yOffset=-5, clip=True
    )
    cap = on("cap").mark_rule(color=GREY, strokeDash=DASH, strokeWidth=1.5, clip=True)
    layers = [
        hours.encode(x=x, x2="until:T"),
        instant.properties(name=f"{method}_power"),
        _fleet_band(steps, "metered_kw", color=colour),
        peaks.encode(x=x, x2="until:T", y=level, tooltip=peak_tips),
        setters.encode(x=time_axis(labels=False, field="middle"), y=level),
        on("top").mark_point(opacity=0).encode(y=level),
        cap.encode(x=x, x2="until:T", y=level, tooltip="label:N"),
    ]
    if has_base_load:
        base_load = steps.mark_area(interpolate="step-after", color=GREY, clip=True)
        layers.insert(0, base_load.encode(y=_kw_axis("base_kw")))
    return alt.layer(*layers, height=height, title=_title(METHOD_NAMES[method]))


def _fleet_band(steps: Any, field: str, **looks: Any) -> Any:
    """The fleet's part, from the base load up, so that it shows under zero on solar power too."""
    return (
        with_tips(steps, instant_kw="Highest instant (kW)", metered_kw="Metered (kW)")
        .transform_calculate(top_kw=f"max(datum.base_kw, datum.{field})")
        .mark_area(interpolate="step-after", clip=True, **looks)
        .encode(y=_kw_axis("top_kw"), y2="base_kw:Q")
    )


def _price_row(currency: str) -> Any:
    unit = f"{currency}/kWh"
    dashes = alt.Scale(domain=[0, 1], range=[[1, 0], _DOTS])
    return (
        with_tips(on("price"), price=unit)
        .mark_line(interpolate="step-after", color=GREY, strokeWidth=1.2, clip=True)
        .encode(
            x=time_axis(),
            y=alt.Y("price:Q", title=unit, axis=_row_axis()),
            strokeDash=alt.StrokeDash("is_forecast:N", scale=dashes, legend=None),
        )
        .properties(name="price_line", height=80, title=_title("Price"))
    )


def _kw_axis(field: str) -> alt.Y:
    return alt.Y(f"{field}:Q", title="kW", axis=_row_axis(), stack=None)


def _row_axis() -> alt.Axis:
    """Equally wide in every row, so that their titles line up."""
    return alt.Axis(tickCount=3, minExtent=38)


def _title(text: str) -> alt.Title:
    return alt.Title(text, anchor="start", frame="group", fontSize=13, offset=2)


def costs(results: Mapping[str, Result]) -> Chart:
    """Each month's bill per method, split into energy and peak."""
    problem = next(iter(results.values())).problem
    one_month = len(problem.period.months) == 1
    drawing = _costs(tuple(results), problem.currency, one_month, problem.stops.has_away_chargers)
    return Chart(drawing, {"costs": plan_data.monthly_costs(results)})


@layout
def _costs(methods: tuple[str, ...], currency: str, one_month: bool, has_away: bool) -> Any:
    names = [METHOD_NAMES[method] for method in methods]
    shade = alt.Legend(title=None, orient="top", symbolFillColor=GREY, symbolStrokeWidth=0)
    parts = {"Energy": 1, ON_THE_ROUTE: 0.65, "Peak": 0.3} if has_away else _USUAL_OPACITIES
    opacities = alt.Scale(domain=list(parts), range=list(parts.values()))
    cost_tip = alt.Tooltip("cost:Q", title=currency, format=",.2f")
    bars = on("costs").mark_bar()
    bars = bars.encode(
        color=method_colour(methods, legend=not one_month),
        opacity=alt.Opacity("part:O", scale=opacities, legend=shade),
        order="part:O",
        tooltip=["method:N", "month:N", "part:N", cost_tip],
    )
    if one_month:
        return bars.encode(
            x=alt.X("cost:Q", title=currency, axis=alt.Axis(tickCount=6)),
            y=alt.Y("method:N", sort=names, title=None, axis=alt.Axis(labelLimit=200)),
        ).properties(height=110 + 32 * len(names))
    month_axis = alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=6)
    return bars.encode(
        x=alt.X("month:N", title=None, axis=month_axis),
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
        lines.encode(x=time_axis(), y=y, color=method_colour(methods)).add_params(_zoom()),
        on("limits").mark_rule(color=GREY, strokeDash=DASH).encode(y=y),
        height=290,
    )


def activity(result: Result, vehicles: range, span: Span) -> Chart:
    """When each vehicle drives and when it charges."""
    logged_kind = plan_data.logged_kind(result.problem)
    drawing = _activity(result.method, logged_kind, len(vehicles), bool(result.away_kwh))
    return Chart(drawing, {"bars": plan_data.activity(result, vehicles, span)})


@layout
def _activity(method: str, logged_kind: str, vehicles: int, has_away: bool) -> Any:
    colours = {logged_kind: GREY + "80", "Charging": COLOURS[method]}
    if has_away:
        colours[ON_THE_ROUTE] = _ROUTE_COLOUR
    kinds = alt.Scale(domain=list(colours), range=list(colours.values()))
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


def storage(result: Result, span: Span) -> Chart:
    """What the site battery holds."""
    return Chart(_storage(), {"stored": plan_data.stored(result, span)})


@layout
def _storage() -> Any:
    area = with_tips(on("stored"), stored_kwh="Stored (kWh)").mark_area(
        color=COLOURS["lp"], opacity=0.35, line={"color": COLOURS["lp"]}, clip=True
    )
    y = alt.Y("stored_kwh:Q", title="Stored (kWh)")
    return area.encode(x=time_axis(), y=y).add_params(_zoom()).properties(height=200)


def plugs(result: Result, span: Span) -> Chart:
    """Which vehicle is at which charger."""
    bars = plan_data.plugs(result, span)
    return Chart(_plugs(result.method, bars["charger"].nunique()), {"bars": bars})


@layout
def _plugs(method: str, chargers: int) -> Any:
    kinds = alt.Scale(domain=list(plan_data.PLUG_KINDS), range=[COLOURS[method], _ROUTE_COLOUR])
    rows = on("bars").encode(x=time_axis(), y=alt.Y("charger:O", title="Charger"))
    bars = with_tips(rows, energy_kwh="Charged (kWh)")
    bars = bars.mark_bar(clip=True, stroke="white", strokeWidth=0.5, opacity=0.75).encode(
        x2="until:T",
        color=alt.Color("kind:N", scale=kinds, legend=alt.Legend(title=None, orient="top")),
        tooltip=[alt.Tooltip("vehicle:N", title="Vehicle"), *bars.encoding.tooltip],
    )
    names = rows.mark_text(align="left", dx=3, fontSize=10, color="black", clip=True)
    # A name is shown where its bar is wide enough, at about six pixels a letter.
    names = names.transform_filter("datum.share * width > 6 * length(datum.vehicle) + 4")
    return alt.layer(bars, names.encode(text="vehicle:N"), height=125 + 26 * chargers)


def levels(result: Result, month: str) -> Chart:
    """What each peak level that SeqDP tried would cost in a month, such as "2025-06"."""
    tried = [
        (level.level_kw, level.cost, level.chosen)
        for level in result.levels
        if level.month == month and level.cost is not None
    ]
    table = pd.DataFrame(tried, columns=["kw", "cost", "chosen"])
    return Chart(_levels(result.currency), {"levels": table})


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
