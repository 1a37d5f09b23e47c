"""The charts of what was read: logs, series and tariffs."""

from datetime import date, timedelta
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from fleetopt.common import clock
from fleetopt.model.billing.calendar import WEEKDAYS, applies
from fleetopt.model.billing.meter import Meter
from fleetopt.model.billing.tariff import Tariff
from fleetopt.model.log import Log
from fleetopt.model.period import Period, closing_midnight_s
from fleetopt.model.series import Series
from fleetopt.outputs.charts.parts import (
    COLOURS,
    GREY,
    Chart,
    extremes,
    layout,
    on,
    time_axis,
    wall_ms,
    with_tips,
)

# The tariff's week has no holidays and no clock change, so any year would do.
_ANY_YEAR = 2025
_HALF_HOURS_A_DAY = 48
_DAY_MS = clock.DAY_S * 1000.0
_SOC_BIN_PCT = 5
# Logs give SoC in whole percent, so a smaller gain is no sign of charging.
_LEAST_GAIN_PCT = 1


def week_pictures(tariff: Tariff, month: int) -> dict[str, pd.DataFrame]:
    """What each half hour of an ordinary week counts for in each peak, and costs in each tier.

    Args:
        month: From 1 to 12.

    Returns:
        Tables for `week`, by their titles.
    """
    period = _first_week(month)
    start_s = period.ticks_s(30)[:-1]
    hour = start_s % clock.DAY_S / clock.HOUR_S
    day = np.repeat([weekday.capitalize() for weekday in WEEKDAYS], _HALF_HOURS_A_DAY)
    grid = pd.DataFrame({"day": day, "hour": hour, "until": hour + 0.5})
    without_holidays = tariff.model_copy(update={"holiday_country": None, "extra_holidays": ()})
    pictures = {}
    for number, charge in enumerate(tariff.peak_charges, 1):
        meter = Meter.over(period, charge, without_holidays)
        title = f"{charge.name}: share of the power that counts (%)"
        if title in pictures:
            title += f" ({number})"
        pictures[title] = grid.assign(value=100 * meter.weight[meter.interval_at(start_s)])
    if not tariff.energy_fees:
        return pictures

    title = "Energy price per kWh" if tariff.includes_energy else "Fees per kWh"
    fees = [(fee, applies(fee.when, start_s, period)) for fee in tariff.energy_fees]
    tiers = max((len(fee.prices_per_kwh) for fee, applying in fees if applying.any()), default=1)
    for tier in range(tiers):
        # A fee with fewer tiers stays at its last price.
        price = sum(
            np.where(applying, fee.prices_per_kwh[min(tier, len(fee.tiers))], 0)
            for fee, applying in fees
        )
        tier_title = f"{title}, tier {tier + 1}" if tiers > 1 else title
        pictures[tier_title] = grid.assign(value=np.round(price, 6))
    return pictures


def _first_week(month: int) -> Period:
    """The month's first Monday to Sunday."""
    first = date(_ANY_YEAR, month, 1)
    monday = first + timedelta(days=-first.weekday() % 7)
    sunday = monday + timedelta(days=6)
    return Period("UTC", monday, sunday, closing_midnight_s(sunday, "UTC"))


def _series_data(values: Series, timezone: str) -> pd.DataFrame:
    frame = pd.DataFrame({"time": wall_ms(values.start_s, timezone), "value": values.values})
    return extremes(frame, "value")


def _daily_data(log: Log, timezone: str) -> pd.DataFrame:
    days, day = np.unique(clock.to_wall(log.start_s, timezone) // clock.DAY_S, return_inverse=True)
    time_ms = days * _DAY_MS
    energy_kwh = np.bincount(day, log.energy_kwh).round(2)
    return pd.DataFrame({"time": time_ms, "until": time_ms + _DAY_MS, "value": energy_kwh})


def _charging_data(log: Log) -> pd.DataFrame:
    """How many stops began at each SoC and gained how much, by the lower edges of their bins."""
    gain_pct = log.soc_gains_pct()
    stops = pd.DataFrame({"arrival": log.soc_end_pct, "gain": gain_pct})
    binned = stops[gain_pct >= _LEAST_GAIN_PCT] // _SOC_BIN_PCT * _SOC_BIN_PCT
    return binned.value_counts().rename("stops").reset_index()


def week(values: pd.DataFrame) -> Chart:
    """One of the pictures from `week_pictures`."""
    return Chart(_week(), {"week": values})


@layout
def _week() -> Any:
    shades = alt.Scale(range=[GREY + "22", "#7265c8"], zero=True, interpolate="rgb")
    return (
        on("week")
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
                "day:O",
                title=None,
                sort=None,
                scale=alt.Scale(paddingInner=0.1),
                axis=alt.Axis(labelOverlap=False),
            ),
            color=alt.Color(
                "value:Q",
                title=None,
                scale=shades,
                legend=alt.Legend(gradientLength=110, format="~r", tickCount=3),
            ),
            tooltip=["day:O", "hour:Q", "value:Q"],
        )
        .properties(height=215)
    )


def series(values: Series, timezone: str, unit: str) -> Chart:
    """Prices or power as they were read."""
    return Chart(_series(unit), {"values": _series_data(values, timezone)})


@layout
def _series(unit: str) -> Any:
    line = with_tips(on("values"), value=unit).mark_line(
        interpolate="step-after", color=GREY, strokeWidth=1
    )
    return line.encode(x=time_axis(), y=alt.Y("value:Q", title=unit)).properties(height=180)


def daily_energy(log: Log, timezone: str) -> Chart:
    """The log's energy, by the day on which each row starts."""
    return Chart(_daily_energy(), {"days": _daily_data(log, timezone)})


@layout
def _daily_energy() -> Any:
    bars = with_tips(on("days"), value="kWh").mark_rect(color=GREY)
    return bars.encode(
        x=time_axis(), x2="until:T", y=alt.Y("value:Q", title="kWh per day"), y2=alt.datum(0)
    ).properties(height=180)


def logged_charging(log: Log) -> Chart | None:
    """SoC gained against SoC on arrival, as in the paper's section 5.1. None without charging."""
    if log.plugged_in or not (log.soc_gains_pct() >= _LEAST_GAIN_PCT).any():
        return None
    return Chart(_logged_charging(), {"stops": _charging_data(log)})


@layout
def _logged_charging() -> Any:
    percent = alt.Scale(domain=[0, 100])
    to_middle = _SOC_BIN_PCT / 2
    return (
        on("stops")
        .transform_calculate(x=f"datum.arrival + {to_middle}", y=f"datum.gain + {to_middle}")
        .mark_circle(color=COLOURS["logged"], opacity=0.85)
        .encode(
            x=alt.X("x:Q", title="SoC on arrival (%)", scale=percent),
            y=alt.Y("y:Q", title="SoC gained (%)", scale=percent),
            size=alt.Size("stops:Q", title="Stops", scale=alt.Scale(range=[8, 220])),
            tooltip=alt.Tooltip("stops:Q", title="Stops"),
        )
        .properties(height=280)
    )


def places(points: pd.DataFrame, weight_title: str) -> Chart:
    """Where the vehicles stand. `points` has place, weight, latitude, longitude and depot."""
    kind = np.where(points["depot"], "Depot", "Elsewhere")
    shown = points[["place", "latitude", "longitude"]].assign(
        kind=kind, weight=points["weight"].round()
    )
    return Chart(_places(weight_title), {"places": shown})


@layout
def _places(weight_title: str) -> Any:
    around = alt.Scale(zero=False, padding=30)
    colours = alt.Scale(domain=["Depot", "Elsewhere"], range=[COLOURS["lp"], GREY])
    return (
        on("places")
        .mark_circle(opacity=0.85)
        .encode(
            x=alt.X("longitude:Q", title="Longitude", scale=around),
            y=alt.Y("latitude:Q", title="Latitude", scale=around),
            size=alt.Size("weight:Q", legend=None, scale=alt.Scale(range=[40, 600])),
            color=alt.Color("kind:N", title=None, scale=colours),
            tooltip=[
                alt.Tooltip("place:N", title="Place"),
                alt.Tooltip("weight:Q", title=weight_title),
            ],
        )
        .properties(height=300)
    )
