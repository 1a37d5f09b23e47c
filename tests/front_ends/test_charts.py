"""Charts stay small without losing a peak, and show depot time."""

import altair as alt
import pandas as pd
import pytest

import fleetopt
from fleetopt.outputs.charts import inputs, overview, plan_data, plans
from fleetopt.outputs.charts.parts import MOST_POINTS
from tests.support import plan, series, trips


@pytest.fixture(scope="module")
def year():
    return fleetopt.compare(**fleetopt.example(), meter_minutes=15, peak_window="06:00-22:00")


def whole(result):
    return result.problem.period.start_s, result.problem.period.end_s


def test_thinning_a_year_keeps_the_peaks_and_the_lowest_soc(year):
    for result in year.values():
        power = plan_data.site_power(result, whole(result))
        assert len(power) <= MOST_POINTS
        assert power["instant_kw"].max() == pytest.approx(result.bill.max_power_kw, abs=1e-3)
        assert power["metered_kw"].max() >= result.peak_kw - 1e-3
    path = plan_data.soc_path(year["lp"], 0, whole(year["lp"]))
    assert len(path) <= MOST_POINTS + 2
    assert (path["soc_pct"].min(), path["soc_pct"].max()) == (20, 100)


@pytest.mark.thorough
def test_every_layout_is_valid_vega_lite(year):
    best, span = year["lp"], whole(year["lp"])
    sunny = plan(trips(("A", "08:00", "10:00", 9)), solar=series([5] * 48, "power_kw"))
    for chart in (
        plans.power({"lp": sunny}, whole(sunny)),
        plans.costs({"lp": sunny}),
        plans.power(year, span),
        plans.costs(year),
        overview.typical_day(year),
        overview.load_duration(year),
        overview.fleet_soc(best, span),
        plans.soc(year, 1, span),
        plans.activity(best, range(3), span),
        plans.levels(year["seqdp"], "2025-06"),
        inputs.logged_charging(best.problem.log),
    ):
        assert alt.Chart.from_dict(chart.layout, validate=True)


def test_times_are_the_depots_wall_clock_and_a_shortfall_shows_as_a_dip():
    result = plan(trips(("A", "08:00", "10:00", 90)), method="uncontrolled")
    bars = plan_data.activity(result, range(1), whole(result))
    assert [str(time) for time in pd.to_datetime(bars["time"], unit="ms")] == [
        "2024-06-03 08:00:00",
        "2024-06-03 10:00:00",
    ]
    assert list(plan_data.soc_path(result, 0, whole(result))["soc_pct"]) == [
        100,
        100,
        10,
        20,
        100,
        100,
    ]


def test_the_power_chart_marks_the_intervals_that_set_the_peak():
    log = trips(
        ("A", "08:00", "10:00", 4),
        ("A", "13:00", "14:00", 9),
        ("A", "2024-06-04 08:00", "2024-06-04 09:00", 7),
    )
    result = plan(log, method="uncontrolled", peak_price=1, peak_count=2)
    marks = plan_data.peak_setters(result, whole(result))
    assert [str(time) for time in pd.to_datetime(marks["middle"], unit="ms")] == [
        "2024-06-03 14:30:00",
        "2024-06-04 09:30:00",
    ]
    assert list(marks["kw"]) == pytest.approx([9, 7])


# Uncontrolled, they charge at 10 kW: for an hour on Monday, and for half an hour on Wednesday.
MONDAY_AND_WEDNESDAY = trips(
    ("A", "08:00", "10:00", 10), ("B", "2024-06-05 08:00", "2024-06-05 10:00", 5)
)


def test_a_typical_day_is_of_the_days_with_trips():
    result = plan(MONDAY_AND_WEDNESDAY, method="uncontrolled", grid_kw=15)
    data = overview.typical_day({"uncontrolled": result}).data
    hours = data["power"].set_index("hour")[["low", "mean", "high"]]
    assert list(hours.loc[10]) == [5, 7.5, 10]
    assert not hours.drop(10).any(axis=None)
    assert set(data["cap"]["low"]) == {15}


def test_the_load_duration_curve_falls_from_the_peak_when_the_charging_time_is_used_up():
    result = plan(MONDAY_AND_WEDNESDAY, method="uncontrolled")
    curve = overview.load_duration({"uncontrolled": result}).data["curves"]
    charging_pct = 100 * 1.5 / (3 * 24 + 12)
    assert list(curve["kw"]) == [10 * (pct <= charging_pct) for pct in curve["time_pct"]]


def test_the_fleets_soc_keeps_its_lowest_point_and_marks_the_trip_that_falls_short_first():
    log = trips(
        ("A", "08:00", "10:00", 30), ("B", "08:00", "08:07", 90), ("C", "08:00", "10:00", 50)
    )
    result = plan(log, method="uncontrolled")
    data = overview.fleet_soc(result, whole(result)).data
    assert (data["spread"]["low"].min(), data["spread"]["median"].min()) == (
        10,
        pytest.approx(50, abs=1),
    )
    tight = data["tight"][["vehicle", "soc_pct", "falls_short"]].to_numpy().tolist()
    assert tight == [["B", 10, True], ["C", 50, False], ["A", 70, False]]


def test_the_time_charts_open_on_the_week_that_sets_the_peak():
    days = [f"2024-06-{day:02d}" for day in range(1, 29)]
    log = trips(
        *(("A", f"{day} 08:00", f"{day} 10:00", 9 if day == days[17] else 2) for day in days)
    )
    assert plan_data.opening_days(plan(log, method="uncontrolled", peak_price=1)) == (14, 20)
