"""The charts that sum up a period: a typical day, the load-duration curve, and the fleet's SoC."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.outputs.charts import plan_data
from fleetopt.outputs.charts.parts import (
    COLOURS,
    DASH,
    FARTHEST_CAP,
    GREY,
    SHORTFALL_RED,
    Chart,
    layout,
    method_colour,
    on,
    time_axis,
    wall_ms,
    with_tips,
)
from fleetopt.outputs.charts.plan_data import Span
from fleetopt.outputs.sentences import METHOD_NAMES

# The name of the selection that a click on a tight trip makes.
CLICKED = "clicked"
TIGHT_TRIPS = 8
_DAY_HOURS = 24
# More than two ranges would hide each other.
_WITH_RANGE = ("uncontrolled", "lp")
# The shares of the time at which the load-duration curve is drawn. They lie closest at the peak.
_SHARES = np.linspace(0, 1, 101) ** 2
_SOC_BUCKETS = 340
_HEIGHT_PX = 230


def typical_day(results: Mapping[str, Result]) -> Chart:
    """Site power by the hour of a day with trips: its mean and its range, over the price."""
    problem = next(iter(results.values())).problem
    edges_s = problem.period.ticks_s(60)
    is_shown = _is_working_hour(problem, edges_s[:-1])
    hour = clock.to_wall(edges_s[:-1][is_shown], problem.period.timezone) // clock.HOUR_S

    def by_hour(values: Floats) -> pd.DataFrame:
        grouped = pd.Series(values[is_shown]).groupby(hour % _DAY_HOURS)
        hours = grouped.agg(mean="mean", low="min", high="max").round(4)
        hours.loc[hours.index[-1] + 1] = hours.iloc[-1]  # It closes the last step.
        return hours.rename_axis("hour").reset_index()

    rows = []
    for method, result in results.items():
        site_kw = problem.site.power_kw(result.replay.load_kw)
        own = by_hour(site_kw.means(edges_s))
        rows.append(own.assign(method=METHOD_NAMES[method], has_range=method in _WITH_RANGE))
    power = pd.concat(rows, ignore_index=True)
    cap = by_hour(np.minimum(problem.site.cap_kw.at(edges_s[:-1]), np.finfo(np.float32).max))
    data = {
        "power": power,
        "cap": cap[cap["low"] <= FARTHEST_CAP * power["high"].max()],
        "price": by_hour(problem.import_per_kwh.means(edges_s)),
    }
    return Chart(_typical_day(tuple(results), problem.currency), data)


def _is_working_hour(problem: Problem, start_s: Ints) -> Bools:
    """Which hours are planned and on a day with a departure. Failing that, all that are planned."""
    period = problem.period
    is_planned = start_s + clock.HOUR_S > problem.from_s
    has_trips = np.isin(period.day_at(start_s), period.day_at(problem.log.start_s))
    is_working = is_planned & has_trips
    return is_working if is_working.any() else is_planned


@layout
def _typical_day(methods: tuple[str, ...], currency: str) -> Any:
    def hours(labels: bool) -> alt.X:
        axis = alt.Axis(
            values=list(range(0, _DAY_HOURS + 1, 3)),
            labelExpr="format(datum.value, '02d') + ':00'",
            labels=labels,
            grid=False,
        )
        scale = alt.Scale(domain=[0, _DAY_HOURS], nice=False)
        return alt.X("hour:Q", title=None, axis=axis, scale=scale)

    def tips(unit: str) -> list[alt.Tooltip]:
        titles = {"mean": "Mean", "low": "Lowest", "high": "Highest"}
        return [alt.Tooltip("hour:Q", title="Hour")] + [
            alt.Tooltip(f"{name}:Q", title=f"{title} ({unit})", format=",.3~r")
            for name, title in titles.items()
        ]

    def y(field: str, unit: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title=unit, axis=alt.Axis(tickCount=4, minExtent=38), stack=None)

    steps: dict[str, Any] = {"interpolate": "step-after"}
    power = on("power").encode(
        x=hours(False), color=method_colour(methods), tooltip=["method:N", *tips("kW")]
    )
    ranges = power.transform_filter("datum.has_range").mark_area(opacity=0.16, **steps)
    cap = on("cap").mark_line(color=GREY, strokeDash=DASH, **steps)
    above = alt.layer(
        ranges.encode(y=y("low", "kW"), y2="high:Q"),
        cap.encode(x=hours(False), y=y("low", "kW")),
        power.mark_line(strokeWidth=2, **steps).encode(y=y("mean", "kW")),
        height=_HEIGHT_PX,
    )
    unit = f"{currency}/kWh"
    price = on("price").encode(x=hours(True), tooltip=tips(unit))
    below = alt.layer(
        price.mark_area(color=GREY, opacity=0.16, **steps).encode(y=y("low", unit), y2="high:Q"),
        price.mark_line(color=GREY, strokeWidth=2, **steps).encode(y=y("mean", unit)),
        height=80,
    )
    fit_width = alt.AutoSizeParams(type="fit-x", contains="padding")
    return alt.vconcat(above, below, spacing=8, autosize=fit_width)


def load_duration(results: Mapping[str, Result]) -> Chart:
    """For each method, the site power that is passed for each share of the time."""
    problem = next(iter(results.values())).problem
    rows = []
    for method, result in results.items():
        site_kw = problem.site.power_kw(result.replay.load_kw)
        seconds = np.diff(np.maximum(site_kw.edges_s, problem.from_s))
        order = np.argsort(-site_kw.values)
        order = order[seconds[order] > 0]
        share = np.cumsum(seconds[order]) / seconds.sum()
        power_kw = site_kw.values[order[np.searchsorted(share[:-1], _SHARES)]]
        columns = {"time_pct": 100 * _SHARES, "kw": power_kw, "method": METHOD_NAMES[method]}
        rows.append(pd.DataFrame(columns).round(3))
    curves = pd.concat(rows, ignore_index=True)
    cap = pd.DataFrame({"kw": [problem.site.grid_kw]})
    data = {"curves": curves, "cap": cap[cap["kw"] <= FARTHEST_CAP * curves["kw"].max()]}
    return Chart(_load_duration(tuple(results)), data)


@layout
def _load_duration(methods: tuple[str, ...]) -> Any:
    y = alt.Y("kw:Q", title="kW")
    tips = [
        alt.Tooltip("method:N"),
        alt.Tooltip("kw:Q", title="At least (kW)", format=",.1f"),
        alt.Tooltip("time_pct:Q", title="Share of the time (%)", format=".1f"),
    ]
    curves = on("curves").encode(
        x=alt.X("time_pct:Q", title="Share of the time (%)", axis=alt.Axis(tickCount=5)),
        y=y,
        color=method_colour(methods, legend=False),
        tooltip=tips,
    )
    cap = on("cap").mark_rule(color=GREY, strokeDash=DASH, strokeWidth=2).encode(y=y)
    return alt.layer(cap, curves.mark_line(strokeWidth=2), height=_HEIGHT_PX + 160)


def fleet_soc(result: Result, span: Span) -> Chart:
    """The spread of all vehicles' SoC over time, with a mark where the tightest trips end."""
    fleet = result.problem.fleet
    data = {
        "spread": _soc_spread(result, span),
        "tight": tightest_trips(result, span),
        "limits": pd.DataFrame({"soc_pct": np.unique(fleet.soc_min_pct)[[0, -1]]}),
    }
    return Chart(_fleet_soc(result.method), data)


def _soc_spread(result: Result, span: Span) -> pd.DataFrame:
    """At even steps, the quartiles of the fleet's SoC, and its extremes around that time."""
    vehicle, time_s, soc_pct = plan_data.soc_corners(result)
    at_s = np.linspace(*span, _SOC_BUCKETS + 1).astype(np.int64)
    ends = np.flatnonzero(np.diff(vehicle)) + 1
    paths = zip(np.split(time_s, ends), np.split(soc_pct, ends), strict=True)
    each_pct = np.array([np.interp(at_s, own_s, own_pct) for own_s, own_pct in paths])
    low, lower, median, upper, high = np.percentile(each_pct, [0, 25, 50, 75, 100], axis=0)
    inside = (time_s >= span[0]) & (time_s <= span[1])
    nearest = np.rint((time_s[inside] - span[0]) / (span[1] - span[0]) * _SOC_BUCKETS).astype(int)
    np.minimum.at(low, nearest, soc_pct[inside])
    np.maximum.at(high, nearest, soc_pct[inside])
    time_ms = np.maximum.accumulate(wall_ms(at_s, result.problem.period.timezone))
    columns = {"low": low, "lower": lower, "median": median, "upper": upper, "high": high}
    return pd.DataFrame({"time": time_ms, **columns}).round(1)


def tightest_trips(result: Result, span: Span) -> pd.DataFrame:
    """The trips that end with the least over the minimum SoC, and of equal ones the largest."""
    problem = result.problem
    stops = problem.stops
    stop = np.flatnonzero(~stops.is_last)
    back_s = stops.start_s[stop + 1]
    stop = stop[(back_s >= span[0]) & (back_s <= span[1]) & (not problem.log.plugged_in)]
    vehicle = stops.vehicle[stop]
    left_kwh = result.replay.departure_kwh[stop] - stops.use_kwh[stop]
    soc_pct = 100 * left_kwh / problem.fleet.battery_kwh[vehicle]
    trips = {
        "vehicle": np.array(problem.fleet.names, dtype=object)[vehicle],
        "time": wall_ms(stops.start_s[stop + 1], problem.period.timezone),
        "soc_pct": soc_pct.round(1),
        "energy_kwh": stops.use_kwh[stop].round(1),
        "falls_short": result.replay.shortfall_kwh[stop] > 0,
    }
    reserve_pct = (soc_pct - problem.fleet.soc_min_pct[vehicle]).round(1)
    return pd.DataFrame(trips).iloc[np.lexsort((-stops.use_kwh[stop], reserve_pct))[:TIGHT_TRIPS]]


@layout
def _fleet_soc(method: str) -> Any:
    def y(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title="SoC (%)", scale=alt.Scale(domainMax=100))

    colour = COLOURS[method]
    spread = with_tips(on("spread"), low="Lowest (%)", median="Median (%)", high="Highest (%)")
    spread = spread.encode(x=time_axis())
    trips = with_tips(on("tight"), soc_pct="SoC after the trip (%)", energy_kwh="Trip (kWh)")
    marks = trips.mark_point(filled=True, size=130, opacity=1, stroke="white", cursor="pointer")
    marks = marks.encode(
        x=time_axis(),
        y=y("soc_pct"),
        color=alt.when("datum.falls_short")
        .then(alt.value(SHORTFALL_RED))
        .otherwise(alt.value(colour)),
        tooltip=[alt.Tooltip("vehicle:N", title="Vehicle"), *trips.encoding.tooltip],
    )
    return alt.layer(
        spread.mark_area(color=colour, opacity=0.16).encode(y=y("low"), y2="high:Q"),
        spread.mark_area(color=colour, opacity=0.3).encode(y=y("lower"), y2="upper:Q"),
        spread.mark_line(color=colour, strokeWidth=1.5).encode(y=y("median")),
        on("limits").mark_rule(color=GREY, strokeDash=DASH).encode(y=y("soc_pct")),
        marks.add_params(alt.selection_point(name=CLICKED, fields=["vehicle"])),
        height=290,
    )
