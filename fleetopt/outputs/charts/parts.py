"""What all charts share.

Vega-Lite shows times in the browser's zone. So every time in a chart is the depot's wall clock relabelled as
UTC, and the scales are UTC scales.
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

# From Okabe and Ito's palette for colour-blind readers. Each shows on white and on near-black.
COLOURS = {"uncontrolled": "#D55E00", "logged": "#CC79A7", "seqdp": "#3D9BD9", "lp": "#009E73"}


GREY = "#858b94"


@dataclass(frozen=True, eq=False)
class Chart:
    layout: dict[str, Any]
    data: dict[str, pd.DataFrame]

    def spec(self) -> dict[str, Any]:
        return copy.deepcopy(self.layout) | {"datasets": self.data}


def layout(build: Callable[..., Any]) -> Callable[..., dict[str, Any]]:
    return lru_cache(maxsize=64)(
        lambda *key: {k: v for k, v in build(*key).to_dict(validate=False).items() if k != "config"}
    )


def on(name: str) -> alt.Chart:
    return alt.Chart(alt.NamedData(name))


def named_colours(colours: Mapping[str, str], legend: bool = True) -> alt.Color:
    """A colour for each name in the field `method`."""
    key = alt.Legend(title=None, orient="top", columns=alt.expr("width < 420 ? 2 : 4"))
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    return alt.Color("method:N", scale=scale, legend=key if legend else None)


def time_axis(labels: bool = True, field: str = "time") -> alt.X:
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
    stamped = chart.transform_calculate(when="utcFormat(datum.time, '%a %-d %b %Y %H:%M')")
    numbers = [
        alt.Tooltip(f"{field}:Q", title=title, format=",.4~r") for field, title in titles.items()
    ]
    return stamped.encode(tooltip=[alt.Tooltip("when:N", title="Depot time"), *numbers])


MOST_POINTS = 800


def wall_ms(time_s: Ints, timezone: str) -> Floats:
    """The depot's wall clock in milliseconds, as Vega-Lite takes times."""
    return (clock.to_wall(time_s, timezone) * 1000).astype(np.float64)


def extremes(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """At most about `MOST_POINTS` rows: the first, lowest, highest and last of each stretch of time."""
    if len(frame) <= MOST_POINTS:
        return frame
    groups = frame[column].groupby(pd.cut(frame["time"], MOST_POINTS // 4, labels=False))
    return frame.loc[
        sorted({*groups.idxmin(), *groups.idxmax(), *groups.head(1).index, *groups.tail(1).index})
    ]
