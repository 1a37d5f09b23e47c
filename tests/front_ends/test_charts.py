"""Charts stay small without losing a peak, and show depot time."""

import altair as alt
import pandas as pd
import pytest

import fleetopt
from fleetopt.outputs.charts import inputs, plan_data, plans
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


def test_every_layout_is_valid_vega_lite(year):
    best, span = year["lp"], whole(year["lp"])
    sunny = plan(trips(("A", "08:00", "10:00", 9)), solar=series([5] * 48, "power_kw"))
    for chart in (
        plans.power({"lp": sunny}, whole(sunny)),
        plans.costs({"lp": sunny}),
        plans.power(year, span),
        plans.costs(year),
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
