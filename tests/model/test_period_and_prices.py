"""The period, its tail, and how a series is stretched over them."""

import pytest

import fleetopt
from tests.support import hourly, noticed, plan, series, trips

EVENING = trips(("A", "20:00", "23:00", 40))


def test_the_period_runs_from_the_first_departure_to_the_last():
    log = trips(
        ("A", "2024-06-03 23:30", "2024-06-04 01:00", 1),
        ("B", "2024-06-05 23:30", "2024-06-06 00:10", 1),
    )
    found = fleetopt.summary(plan(log))
    assert (found["from"], found["to"], found["tail_end"]) == (
        "2024-06-03",
        "2024-06-05",
        "2024-06-06T13:00:00+02:00",
    )


def test_trips_and_vehicles_outside_the_period_are_left_out_with_a_notice():
    result = plan(
        trips(("A", "08:00", "09:00", 5), ("B", "2024-06-02 23:00", "01:00", 7)),
        from_day="2024-06-03",
    )
    assert (result.problem.fleet.names, result.total_cost) == (("A",), pytest.approx(5))
    assert noticed(result, "1 of the log's 2 trips")


def test_the_tail_repeats_the_last_days_prices():
    result = plan(EVENING, prices=hourly(hours=24, h3=0.1))
    assert result.total_cost == pytest.approx(30 + 10 * 0.1)
    assert noticed(result, "tail repeats")


def test_the_tail_repeats_by_the_clock_after_a_short_day():
    prices = series(
        [1] * 4 + [0.1] + [1] * 18, first="2024-03-31"
    )  # 05:00 is the fifth hour of this day.
    result = plan(trips(("A", "2024-03-31 20:00", "2024-03-31 23:00", 10)), prices=prices)
    assert list(fleetopt.schedule_table(result)["start"]) == ["2024-04-01T05:00:00+02:00"]


def test_a_hole_of_an_hour_is_filled_from_the_value_before():
    result = plan(trips(("A", "08:00", "09:00", 20)), prices=hourly(h12=0.1, h13=None))
    assert result.total_cost == pytest.approx(2)
    assert noticed(result, "Filled 1 hole")


def test_a_longer_hole_is_an_error_that_names_it():
    with pytest.raises(
        fleetopt.InputError, match="no values from 2024-06-03 13:00 to 2024-06-03 15:00"
    ):
        plan(EVENING, prices=hourly(h13=None, h14=None))


def test_prices_for_part_of_the_log_offer_the_days_that_both_cover():
    log = trips(
        *(("A", f"2024-06-{day:02} 08:00", f"2024-06-{day:02} 09:00", 5) for day in range(1, 9))
    )
    with pytest.raises(
        fleetopt.InputError, match="All files cover the days from 2024-06-03 to 2024-06-04"
    ):
        plan(log, prices=hourly())


def test_a_day_and_a_night_price():
    assert plan(
        EVENING, flat_price=0.3, night_price=0.1, night_window="23:30-02:00"
    ).total_cost == pytest.approx(25 * 0.1 + 15 * 0.3)


def test_meter_intervals_follow_the_local_clock_in_a_half_hour_zone():
    result = plan(
        trips(("A", "08:00", "10:00", 10)), timezone="Asia/Kolkata", method="uncontrolled"
    )
    assert result.peak_kw == pytest.approx(10)


def test_a_part_month_is_billed_in_full_unless_prorated():
    full, prorated = (
        plan(EVENING, peak_price=3, prorate_peak=on, method="uncontrolled") for on in (False, True)
    )
    assert (full.bill.peak_cost, prorated.bill.peak_cost) == pytest.approx((30, 1))
    assert noticed(full, "only part of 2024-06")


def test_a_stray_far_date_is_refused_before_anything_is_allocated():
    with pytest.raises(fleetopt.InputError, match="the limit is 1,500 days"):
        plan(trips(("A", "08:00", "09:00", 5), ("A", "2094-06-03 08:00", "2094-06-03 09:00", 5)))


def test_prices_from_another_year_are_called_that():
    with pytest.raises(
        fleetopt.InputError, match="2023-01-01 to 2023-01-01, and shares no day with the log"
    ):
        plan(EVENING, prices=series([1] * 24, first="2023-01-01"))
