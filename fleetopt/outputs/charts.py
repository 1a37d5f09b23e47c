"""The charts, as Vega-Lite specifications with their data beside them.

Altair is slow to build a specification, and the data changes with every slider. So each layout is built once,
on named data sets, and only the data is made anew.
"""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from fleetopt.model.log import Log
from fleetopt.model.result import Result
from fleetopt.model.series import Series
from fleetopt.outputs import chart_data
from fleetopt.outputs.chart_data import Span
from fleetopt.outputs.tables import METHOD_NAMES

# From Okabe and Ito's palette for colour-blind readers. Each shows on white and on near-black.
COLOURS = {"uncontrolled": "#D55E00", "logged": "#CC79A7", "seqdp": "#3D9BD9", "lp": "#009E73"}
GREY = "#858b94"
_DASH = [5, 3]


@dataclass(frozen=True, eq=False)
class Chart:
    layout: dict[str, Any]
    data: dict[str, pd.DataFrame]

    def spec(self) -> dict[str, Any]:
        return copy.deepcopy(self.layout) | {"datasets": self.data}


def _layout(build: Callable[..., Any]) -> Callable[..., dict[str, Any]]:
    return lru_cache(maxsize=64)(
        lambda *key: {k: v for k, v in build(*key).to_dict(validate=False).items() if k != "config"}
    )


def _on(name: str) -> alt.Chart:
    return alt.Chart(alt.NamedData(name))


def _time(labels: bool = True, field: str = "time") -> alt.X:
    day_or_hour = "utcFormat(datum.value, utcFormat(datum.value, '%H%M') == '0000' ? '%-d %b' : '%H:%M')"
    axis = alt.Axis(labelExpr=day_or_hour, labels=labels, grid=False, tickCount=8, labelOverlap=True, labelSeparation=8)
    return alt.X(f"{field}:T", scale=alt.Scale(type="utc"), title=None, axis=axis)


def _tips(chart: alt.Chart, **titles: str) -> alt.Chart:
    stamped = chart.transform_calculate(when="utcFormat(datum.time, '%a %-d %b %Y %H:%M')")
    numbers = [alt.Tooltip(f"{field}:Q", title=title, format=",.4~r") for field, title in titles.items()]
    return stamped.encode(tooltip=[alt.Tooltip("when:N", title="Depot time"), *numbers])


def _zoom(name: str = "time") -> Any:
    """Shift and scroll, so that plain scrolling still moves the page."""
    return alt.selection_interval(name=f"zoom_{name}", bind="scales", encodings=["x"], zoom="wheel![event.shiftKey]")


def _method_colour(methods: tuple[str, ...], legend: bool = True) -> alt.Color:
    scale = alt.Scale(domain=[METHOD_NAMES[m] for m in methods], range=[COLOURS[m] for m in methods])
    key = alt.Legend(title=None, orient="top", columns=alt.expr("width < 420 ? 2 : 4"))
    return alt.Color("method:N", scale=scale, legend=key if legend else None)


def power(results: Mapping[str, Result], span: Span) -> Chart:
    """Site power for each method, over the price, on one time axis."""
    problem = next(iter(results.values())).problem
    data = {"hours": chart_data.billed_hours(problem, span), "price": chart_data.prices(problem, span)}
    for method, result in results.items():
        data |= {
            method: chart_data.site_power(result, span),
            f"{method} peaks": chart_data.billed_peaks(result, span),
            f"{method} setters": chart_data.peak_setters(result, span),
        }
    # An invisible point gives the methods one scale, which the price must not share.
    data["top"] = pd.DataFrame({"kw": [1.1 * max(data[method]["instant_kw"].max() for method in results)]})
    # A cap far above all use would flatten the chart.
    in_sight = problem.grid_kw <= 2 * max(result.bill.max_power_kw for result in results.values())
    data["cap"] = pd.DataFrame({"kw": [problem.grid_kw], "label": [f"Grid connection {problem.grid_kw:g} kW"]})[
        : int(in_sight)
    ]
    return Chart(_power(tuple(results), problem.currency, problem.has_base_load), data)


@_layout
def _power(methods: tuple[str, ...], currency: str, has_base_load: bool) -> Any:
    def kw(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title="kW", axis=alt.Axis(tickCount=3, minExtent=38), stack=None)

    x, rows = _time(labels=False), []
    for method in methods:
        colour, steps = COLOURS[method], _on(method).encode(x=x)
        layers = [
            _on("hours").mark_rect(color=GREY, opacity=0.13, clip=True).encode(x=x, x2="until:T"),
            _tips(steps, instant_kw="Highest instant (kW)", metered_kw="Metered (kW)")
            .mark_area(interpolate="step-after", color=colour, opacity=0.28, clip=True)
            .encode(y=kw("instant_kw"))
            .add_params(_zoom(method)),
            _tips(steps, instant_kw="Highest instant (kW)", metered_kw="Metered (kW)")
            .mark_area(interpolate="step-after", color=colour, clip=True)
            .encode(y=kw("metered_kw")),
            _on(f"{method} peaks")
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
            _tips(_on(f"{method} setters"), kw="Sets the peak (kW)")
            .mark_point(shape="triangle-down", filled=True, color=GREY, opacity=1, size=70, yOffset=-5, clip=True)
            .encode(x=_time(labels=False, field="middle"), y=kw("kw")),
            _on("top").mark_point(opacity=0).encode(y=kw("kw")),
            _on("cap").mark_rule(color=GREY, strokeDash=_DASH, strokeWidth=1.5).encode(y=kw("kw"), tooltip="label:N"),
        ]
        if has_base_load:
            layers.insert(3, steps.mark_area(interpolate="step-after", color=GREY, clip=True).encode(y=kw("base_kw")))
        rows.append(alt.layer(*layers, height=88, title=_title(METHOD_NAMES[method])))
    price = (
        _tips(_on("price"), price=f"{currency}/kWh")
        .mark_line(interpolate="step-after", color=GREY, strokeWidth=1.2, clip=True)
        .encode(x=_time(), y=alt.Y("price:Q", title=f"{currency}/kWh", axis=alt.Axis(tickCount=3, minExtent=38)))
        .add_params(_zoom())
        .properties(height=80, title=_title("Price"))
    )
    methods_stacked = alt.vconcat(
        *rows, price, spacing=6, autosize=alt.AutoSizeParams(type="fit-x", contains="padding")
    )
    return methods_stacked.resolve_scale(x="shared")


def _title(text: str) -> alt.Title:
    return alt.Title(text, anchor="start", frame="group", fontSize=13, offset=2)


def costs(results: Mapping[str, Result]) -> Chart:
    """Each month's bill per method, split into energy and peak."""
    problem = next(iter(results.values())).problem
    layout = _costs(tuple(results), problem.currency, len(problem.period.months) == 1)
    return Chart(layout, {"costs": chart_data.monthly_costs(results)})


@_layout
def _costs(methods: tuple[str, ...], currency: str, one_month: bool) -> Any:
    names = [METHOD_NAMES[method] for method in methods]
    shade = alt.Legend(title=None, orient="top", symbolFillColor=GREY, symbolStrokeWidth=0)
    bars = _on("costs").mark_bar().encode(
        color=_method_colour(methods, legend=not one_month),
        opacity=alt.Opacity("part:O", scale=alt.Scale(domain=["Energy", "Peak"], range=[1, 0.45]), legend=shade),
        order="part:O",
        tooltip=["method:N", "month:N", "part:N", alt.Tooltip("cost:Q", title=currency, format=",.2f")],
    )  # fmt: skip
    if one_month:
        by_method = alt.Y("method:N", sort=names, title=None, axis=alt.Axis(labelLimit=200))
        return bars.encode(x=alt.X("cost:Q", title=currency, axis=alt.Axis(tickCount=6)), y=by_method).properties(
            height=110 + 32 * len(names)
        )
    return bars.encode(
        x=alt.X("month:N", title=None, axis=alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=6)),
        xOffset=alt.XOffset("method:N", sort=names),
        y=alt.Y("cost:Q", title=currency),
    ).properties(height=300)


def soc(results: Mapping[str, Result], vehicle: int, span: Span) -> Chart:
    """One vehicle's SoC under each method, between its limits."""
    fleet = next(iter(results.values())).problem.fleet
    paths = pd.concat([chart_data.soc_path(result, vehicle, span) for result in results.values()], ignore_index=True)
    limits = pd.DataFrame({"soc_pct": [fleet.soc_min_pct[vehicle], fleet.soc_max_pct[vehicle]]})
    return Chart(_soc(tuple(results)), {"paths": paths, "limits": limits})


@_layout
def _soc(methods: tuple[str, ...]) -> Any:
    y = alt.Y("soc_pct:Q", title="SoC (%)", scale=alt.Scale(domainMax=100))
    lines = _tips(_on("paths"), soc_pct="SoC (%)").mark_line(strokeWidth=1.4, clip=True)
    return alt.layer(
        lines.encode(x=_time(), y=y, color=_method_colour(methods)).add_params(_zoom()),
        _on("limits").mark_rule(color=GREY, strokeDash=_DASH).encode(y=y),
        height=290,
    )


def activity(result: Result, vehicles: range, span: Span) -> Chart:
    """When each vehicle drives and when it charges."""
    away = "Plugged in" if result.problem.log.plugged_in else "Trip"
    return Chart(_activity(result.method, away, len(vehicles)), {"bars": chart_data.activity(result, vehicles, span)})


@_layout
def _activity(method: str, away: str, vehicles: int) -> Any:
    kinds = alt.Scale(domain=[away, "Charging"], range=[GREY + "80", COLOURS[method]])
    return (
        _tips(_on("bars"), energy_kwh="Energy (kWh)")
        .mark_bar(clip=True)
        .encode(
            x=_time(),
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
    tried = [(t.level_kw, t.cost, t.chosen) for t in result.levels if t.month == month and t.cost is not None]
    return Chart(_levels(result.problem.currency), {"levels": pd.DataFrame(tried, columns=["kw", "cost", "chosen"])})


@_layout
def _levels(currency: str) -> Any:
    curve = _on("levels").encode(
        x=alt.X("kw:Q", title="Peak level (kW)", scale=alt.Scale(zero=False)),
        y=alt.Y("cost:Q", title=currency, scale=alt.Scale(zero=False)),
        tooltip=[
            alt.Tooltip("kw:Q", title="kW", format=",.2f"),
            alt.Tooltip("cost:Q", title=currency, format=",.2f"),
        ],
    )
    colour = COLOURS["seqdp"]
    chosen = curve.mark_point(size=220, color=colour).transform_filter("datum.chosen")
    return alt.layer(curve.mark_line(color=colour), curve.mark_circle(color=colour, opacity=1), chosen, height=260)


def week(values: pd.DataFrame) -> Chart:
    """One of the pictures from `chart_data.week`."""
    return Chart(_week(), {"week": values})


@_layout
def _week() -> Any:
    shades = alt.Scale(range=[GREY + "22", "#7265c8"], zero=True, interpolate="rgb")
    return (
        _on("week")
        .mark_rect()
        .encode(
            x=alt.X(
                "hour:Q",
                title="Hour of the day",
                scale=alt.Scale(domain=[0, 24], nice=False),
                axis=alt.Axis(values=list(range(0, 25, 3)), grid=False),
            ),
            x2="until:Q",
            y=alt.Y(
                "day:O", title=None, sort=None, scale=alt.Scale(paddingInner=0.1), axis=alt.Axis(labelOverlap=False)
            ),
            color=alt.Color(
                "value:Q", title=None, scale=shades, legend=alt.Legend(gradientLength=110, format="~r", tickCount=3)
            ),
            tooltip=["day:O", "hour:Q", "value:Q"],
        )
        .properties(height=215)
    )


def series(values: Series, timezone: str, unit: str) -> Chart:
    """Prices or power as they were read."""
    return Chart(_series(unit), {"values": chart_data.series(values, timezone)})


@_layout
def _series(unit: str) -> Any:
    line = _tips(_on("values"), value=unit).mark_line(interpolate="step-after", color=GREY, strokeWidth=1)
    return line.encode(x=_time(), y=alt.Y("value:Q", title=unit)).properties(height=180)


def daily_energy(log: Log, timezone: str) -> Chart:
    return Chart(_daily_energy(), {"days": chart_data.daily_energy(log, timezone)})


@_layout
def _daily_energy() -> Any:
    bars = _tips(_on("days"), value="kWh").mark_rect(color=GREY)
    return bars.encode(x=_time(), x2="until:T", y=alt.Y("value:Q", title="kWh per day"), y2=alt.datum(0)).properties(
        height=180
    )


def logged_charging(log: Log) -> Chart | None:
    """SoC gained against SoC on arrival, as in the paper's section 5.1. None if the log shows no charging."""
    found = not log.plugged_in and np.nansum(log.soc_gains_pct() >= 1) > 0
    return Chart(_logged_charging(), {"stops": chart_data.logged_charging(log)}) if found else None


@_layout
def _logged_charging() -> Any:
    percent = alt.Scale(domain=[0, 100])
    return (
        _on("stops")
        .transform_calculate(x="datum.arrival + 2.5", y="datum.gain + 2.5")
        .mark_circle(color=COLOURS["logged"], opacity=0.85)
        .encode(
            x=alt.X("x:Q", title="SoC on arrival (%)", scale=percent),
            y=alt.Y("y:Q", title="SoC gained (%)", scale=percent),
            size=alt.Size("stops:Q", title="Stops", scale=alt.Scale(range=[8, 220])),
            tooltip=alt.Tooltip("stops:Q", title="Stops"),
        )
        .properties(height=280)
    )
