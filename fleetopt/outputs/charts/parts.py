"""What all charts share.

Vega-Lite shows times in the browser's zone. So every time in a chart is the depot's wall clock
relabelled as UTC, and the scales are UTC scales.
"""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from fleetopt.common import clock
from fleetopt.common.arrays import Floats, Ints
from fleetopt.outputs.sentences import METHOD_NAMES

# From Okabe and Ito's palette for colour-blind readers. Each shows on white and on near-black.
COLOURS = {"uncontrolled": "#D55E00", "logged": "#CC79A7", "seqdp": "#3D9BD9", "lp": "#009E73"}
GREY = "#858b94"
SHORTFALL_RED = "#d62728"
# A cap of more than this many times the highest power is not drawn: it would flatten the chart.
FARTHEST_CAP = 2
# The pixels on and off in a line that marks a limit.
DASH = [5, 3]
# About a chart's width in pixels. More points would only slow the browser down.
MOST_POINTS = 800


@dataclass(frozen=True, eq=False)
class Chart:
    """A Vega-Lite layout, which other charts may share, and the data sets that it names."""

    layout: dict[str, Any]
    data: dict[str, pd.DataFrame]

    def spec(self) -> dict[str, Any]:
        """The whole specification, which the caller is free to change."""
        return copy.deepcopy(self.layout) | {"datasets": self.data}


def layout(build: Callable[..., Any]) -> Callable[..., dict[str, Any]]:
    """Make a function that builds an Altair chart give its layout, once for each set of arguments.

    The arguments must be positional and hashable.
    """

    @lru_cache(maxsize=64)
    def built(*arguments: Any) -> dict[str, Any]:
        spec: dict[str, Any] = build(*arguments).to_dict(validate=False)
        spec.pop("config", None)  # The app and the report each bring their own.
        return spec

    return built


def on(name: str) -> alt.Chart:
    """An empty chart on the data set that has this name in `Chart.data`."""
    return alt.Chart(alt.NamedData(name))


def named_colours(colours: Mapping[str, str], legend: bool = True) -> alt.Color:
    """A colour for each name in the field `method`."""
    key = alt.Legend(
        title=None, orient="top", symbolOpacity=1, columns=alt.expr("width < 420 ? 2 : 4")
    )
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    return alt.Color("method:N", scale=scale, legend=key if legend else None)


def method_colour(methods: tuple[str, ...], legend: bool = True) -> alt.Color:
    return named_colours({METHOD_NAMES[method]: COLOURS[method] for method in methods}, legend)


def time_axis(labels: bool = True, field: str = "time") -> alt.X:
    """An axis that names the day at midnight, the year at New Year, and else the time of day."""
    day = "utcFormat(datum.value, '%m%d') == '0101' ? '%b %Y' : '%-d %b'"
    day_or_hour = (
        f"utcFormat(datum.value, utcFormat(datum.value, '%H%M') == '0000' ? ({day}) : '%H:%M')"
    )
    axis = alt.Axis(
        labelExpr=day_or_hour,
        labels=labels,
        grid=False,
        tickCount=8,
        labelOverlap=True,
        labelSeparation=8,
    )
    return alt.X(f"{field}:T", scale=alt.Scale(type="utc"), title=None, axis=axis)


def with_tips(chart: alt.Chart, **titles: str) -> alt.Chart:
    """The chart with a tooltip of the time and of these fields, each under its title."""
    stamped = chart.transform_calculate(when="utcFormat(datum.time, '%a %-d %b %Y %H:%M')")
    numbers = [
        alt.Tooltip(f"{field}:Q", title=title, format=",.4~r") for field, title in titles.items()
    ]
    return stamped.encode(tooltip=[alt.Tooltip("when:N", title="Depot time"), *numbers])


def wall_ms(time_s: Ints, timezone: str) -> Floats:
    """The depot's wall clock in milliseconds, as Vega-Lite takes times."""
    return (clock.to_wall(time_s, timezone) * 1000).astype(np.float64)


def extremes(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """At most `MOST_POINTS` rows: the first, lowest, highest and last of each stretch of time."""
    if len(frame) <= MOST_POINTS:
        return frame
    groups = frame[column].groupby(pd.cut(frame["time"], MOST_POINTS // 4, labels=False))
    kept = {*groups.idxmin(), *groups.idxmax(), *groups.head(1).index, *groups.tail(1).index}
    return frame.loc[sorted(kept)]
