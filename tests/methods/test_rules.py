"""The rules that planners get wrong, each on a depot small enough to follow on paper."""

import pytest

import fleetopt
from tests.support import hourly, noticed, plan, series, trips, upload

OPTIMISERS = [{"solver": "flow"}, {"solver": "highs"}, {"method": "seqdp", "power_steps": 10}]
ALL = [*OPTIMISERS, {"method": "uncontrolled"}]
optimisers = pytest.mark.parametrize("how", OPTIMISERS, ids=str)
all_methods = pytest.mark.parametrize("how", ALL, ids=str)
approx = pytest.approx


def charging(result):
    table = fleetopt.schedule_table(result)
    return [(row.start[11:16], row.end[11:16], approx(row.power_kw)) for row in table.itertuples()]


@all_methods
@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_day_with_a_clock_change_has_its_real_length(how, day, hours):
    # The charger runs all day but for the trip's hour, and still does not fill the battery.
    log = trips(("A", f"{day} 12:00", f"{day} 13:00", 0))
    result = plan(log, charger_kw=1, soc_start_pct=50, tail_hours=0, **how)
    assert result.bill.energy_kwh == approx(hours - 1)
    assert result.shortfall_kwh == approx(50 - (hours - 1))


@optimisers
def test_the_two_hours_from_two_o_clock_have_their_own_prices_and_peaks(how):
    prices = series([9, 9, 5, 1] + [9] * 45, first="2024-10-27")
    result = plan(
        trips(("A", "2024-10-27 00:00", "2024-10-27 01:00", 20)),
        prices=prices,
        peak_price=0.1,
        **how,
    )
    assert list(fleetopt.schedule_table(result)["start"]) == ["2024-10-27T02:00:00+02:00"]
    assert (result.bill.energy_cost, result.peak_kw) == approx((60, 10))


@optimisers
def test_negative_prices_fill_the_battery_past_the_target_but_not_past_the_maximum(how):
    prices = hourly(h12=-1, h13=-2, h14=-3)
    result = plan(
        trips(("A", "08:00", "10:00", 15)), prices=prices, soc_max_pct=90, soc_end_pct=50, **how
    )
    assert result.total_cost == approx(-3 * 10 - 2 * 5)


@all_methods
def test_a_start_below_the_minimum_is_charged_up_and_not_clamped(how):
    result = plan(trips(("A", "08:00", "10:00", 10)), soc_start_pct=5, **how)
    assert (result.status, result.bill.energy_kwh) == ("ok", approx(105))


@all_methods
def test_a_start_below_the_minimum_with_no_time_to_charge_is_a_shortfall(how):
    (shortfall,) = plan(trips(("A", "00:00", "01:00", 10)), soc_start_pct=5, **how).shortfalls
    assert (shortfall.shortfall_kwh, shortfall.cause) == (approx(25), "charger")
    assert "soc_start_pct" in shortfall.cure


@all_methods
def test_a_start_above_the_maximum_is_kept_and_not_topped_up(how):
    log = trips(("A", "08:00", "09:00", 5), ("A", "12:00", "13:00", 25))
    result = plan(log, prices=hourly(h3=-1, h10=-1), soc_start_pct=100, soc_max_pct=80, **how)
    assert result.total_cost == approx(10)


@optimisers
@pytest.mark.parametrize(("target_pct", "energy_kwh"), [(20, 0), (100, 80)])
def test_a_target_equal_to_a_limit(how, target_pct, energy_kwh):
    result = plan(trips(("A", "08:00", "10:00", 80)), soc_end_pct=target_pct, **how)
    assert (result.status, result.bill.energy_kwh) == ("ok", approx(energy_kwh))


@all_methods
def test_equal_limits_leave_nothing_to_drive_on(how):
    (shortfall,) = plan(
        trips(("A", "08:00", "10:00", 8)), soc_min_pct=60, soc_max_pct=60, **how
    ).shortfalls
    assert (shortfall.shortfall_kwh, shortfall.cause) == (approx(8), "battery")


@all_methods
def test_an_unreachable_target_and_both_its_cures(how):
    log = trips(("A", "20:00", "23:00", 45))
    (shortfall,) = plan(log, tail_hours=0, **how).shortfalls
    assert (shortfall.shortfall_kwh, shortfall.cause, shortfall.trip_start) == (
        approx(35),
        "end_target",
        None,
    )
    assert shortfall.cure == "Add 3.5 h to `tail_hours`, or lower `soc_end_pct` to 65.0 %."
    assert plan(log, tail_hours=3.5, **how).status == "ok"
    assert plan(log, tail_hours=0, soc_end_pct=65, **how).status == "ok"
    assert plan(log, tail_hours=0, soc_tolerance_pct=35, **how).status == "ok"


@optimisers
def test_a_dear_stop_before_a_cheap_one_buys_only_what_the_next_trip_needs(how):
    log = trips(("A", "00:00", "06:00", 70), ("A", "09:00", "12:00", 17))
    result = plan(log, prices=hourly(0.1, h6=5, h7=4, h8=5), **how)
    assert result.total_cost == approx(7 * 4 + 80 * 0.1)


@optimisers
def test_two_vehicles_share_one_chargers_worth_of_grid(how):
    log = trips(
        *(
            row
            for name in "AB"
            for row in [(name, "00:00", "10:00", 80), (name, "12:00", "13:00", 10)]
        )
    )
    result = plan(log, grid_kw=10, soc_end_pct=20, **how)
    assert (result.status, result.bill.max_power_kw) == ("ok", approx(10))


@optimisers
def test_the_cap_holds_at_every_instant_and_not_just_on_average(how):
    # Both are in for the same half hour. Over the whole hour, 10 kWh would fit under 10 kW.
    log = trips(
        *(
            row
            for name in "AB"
            for row in [(name, "00:00", "10:00", 80), (name, "10:30", "13:00", 5)]
        )
    )
    result = plan(log, grid_kw=10, soc_end_pct=20, **how)
    assert (result.shortfall_kwh, result.needed_grid_kw) == (approx(5), 20)
    [(cause, cure)] = {(part.cause, part.cure) for part in result.shortfalls}
    assert cause == "grid_cap"
    assert cure.startswith("Raise `grid_kw` to 20.0 kW.")
    if result.method == "lp":
        # A site battery would have to give 10 kW for that half hour, and loses 5 % on the way out.
        assert (result.needed_storage_kwh, result.needed_storage_kw) == (5.3, approx(10, abs=0.11))


def test_a_shortfall_under_the_cap_names_the_hours_and_vehicles_that_compete():
    rivals = [
        row for name in "AB" for row in [(name, "00:00", "10:00", 80), (name, "12:00", "23:00", 15)]
    ]
    result = plan(trips(*rivals, ("C", "14:00", "15:00", 1)), grid_kw=10, soc_end_pct=20)
    (bottleneck,) = fleetopt.summary(result)["bottlenecks"]
    assert bottleneck == {
        "start": "2024-06-03T10:00:00+02:00",
        "end": "2024-06-03T12:00:00+02:00",
        "vehicles": ["A", "B"],
    }


@all_methods
def test_a_trip_across_the_months_end_belongs_to_it_whole_and_delays_the_tail(how):
    log = trips(
        ("A", "2024-06-30 22:00", "2024-07-01 02:30", 60),
        ("A", "2024-07-01 08:00", "2024-07-01 09:00", 9),
    )
    found = fleetopt.summary(plan(log, month="2024-06", **how))
    assert (found["tail_end"], found["energy_kwh"]) == ("2024-07-01T15:00:00+02:00", approx(60))
    assert [month["month"] for month in found["months"]] == ["2024-06"]


@optimisers
def test_batteries_carry_over_and_each_month_has_its_own_peak(how):
    log = trips(
        ("A", "2024-06-30 00:00", "2024-06-30 23:00", 36),
        ("A", "2024-07-01 22:00", "2024-07-02 00:00", 0),
    )
    result = plan(log, peak_price=10, tail_hours=14, **how)
    june, july = result.bill.months
    assert (june.energy_kwh < 1.1, july.peak_kw) == (True, approx(1, abs=0.05))
    assert result.bill.peak_cost == approx(10 * (june.peak_kw + july.peak_kw))
    assert june.peak_kw == approx(0) or result.method == "seqdp"


@all_methods
@pytest.mark.parametrize(("leaves", "shortfall_kwh"), [("10:15", 0), ("10:14", 5)])
def test_a_stop_of_exactly_thirty_minutes_counts_even_across_an_hour(how, leaves, shortfall_kwh):
    log = trips(("A", "00:00", "09:45", 80), ("A", leaves, "12:00", 5))
    assert plan(log, **how).shortfall_kwh == approx(shortfall_kwh)


@all_methods
def test_efficiency_and_a_vehicles_table(how):
    table = upload("vehicle,battery_kwh,efficiency_pct,charger_kw\nB,50,50,\nUnused,10,,")
    result = plan(
        trips(("A", "08:00", "09:00", 8), ("B", "08:00", "09:00", 8)),
        vehicles=table,
        efficiency_pct=80,
        **how,
    )
    assert fleetopt.schedule_table(result).groupby("vehicle")[
        "energy_kwh"
    ].sum().to_dict() == approx({"A": 10, "B": 16})
    assert noticed(result, '"Unused"')


@pytest.mark.parametrize("solver", ["flow", "highs"])
def test_scarce_grid_goes_to_the_vehicle_that_makes_most_of_it(solver):
    log = trips(
        *(
            row
            for name in "AB"
            for row in [(name, "00:00", "10:00", 80), (name, "11:00", "13:00", 9)]
        )
    )
    result = plan(
        log,
        vehicles=upload("vehicle,efficiency_pct\nA,50\nB,90"),
        grid_kw=10,
        soc_end_pct=20,
        solver=solver,
    )
    assert result.shortfall_kwh == approx(9)


def test_each_cause_of_shortfall_gets_its_share_and_a_cure_that_works():
    log = trips(("A", "00:00", "06:00", 80), ("A", "07:00", "09:00", 90))
    battery, charger = plan(log).shortfalls
    assert (battery.cause, battery.shortfall_kwh, battery.trip_start.hour) == (
        "battery",
        approx(10),
        7,
    )
    assert battery.cure == (
        "For this trip alone, raise `battery_kwh` to 112.5 kWh, or lower `soc_min_pct` to 10.0 %."
    )
    assert (charger.cause, charger.shortfall_kwh) == ("charger", approx(70))
    assert charger.cure == "Raise this vehicle's `charger_kw` to 80.0 kW."
    assert plan(log, charger_kw=80, battery_kwh=112.5).status == "ok"


def test_no_charger_cures_stops_that_are_too_short_to_use():
    (shortfall,) = plan(trips(("A", "06:00", "09:00", 50), ("A", "09:10", "12:00", 50))).shortfalls
    assert (
        "is lowered. To make 2 trips in a row on one charge, raise `battery_kwh` to 125.0"
        in shortfall.cure
    )


def test_with_no_time_to_charge_since_the_start_the_cure_depends_on_the_soc_then():
    (low,) = plan(trips(("A", "00:00", "09:00", 50)), soc_start_pct=30).shortfalls
    assert "Raise `soc_start_pct`" in low.cure
    (full,) = plan(trips(("A", "00:00", "09:00", 50), ("A", "09:10", "12:00", 50))).shortfalls
    assert "raise `battery_kwh` to 125.0" in full.cure


@optimisers
def test_a_peak_outside_the_window_is_free(how):
    result = plan(
        trips(("A", "08:00", "18:00", 50)), peak_price=100, peak_window="06:00-22:00", **how
    )
    assert (result.peak_kw, result.total_cost) == approx((0, 50))


def test_uncontrolled_charges_on_arrival_and_says_how_far_it_passes_the_cap():
    log = trips(("A", "08:00", "10:00", 15), ("B", "08:00", "10:30", 5))
    result = plan(log, method="uncontrolled", grid_kw=12)
    assert charging(result) == [("10:00", "11:30", 10), ("10:30", "11:00", 10)]
    assert noticed(result, "by up to 8.0 kW, for 30 min")
    assert charging(plan(log, method="uncontrolled", uncontrolled_kw=5))[0] == ("10:00", "13:00", 5)


def test_as_logged_charges_the_soc_gained_and_faster_where_the_stop_is_short():
    log = trips(
        ("A", "06:00", "08:00", 30, 90, 60),
        ("A", "12:00", "13:00", 55, 70, 15),
        ("A", "14:00", "15:00", 5, 35, 30),
    )
    result = plan(log, method="logged", uncontrolled_kw=5)
    assert charging(result) == [("08:00", "10:00", 5), ("13:00", "14:00", 20)]
    assert list(fleetopt.schedule_table(result)["soc_end_pct"]) == approx([70, 35])
    assert noticed(result, "faster than the charger in 1 stop")
    assert noticed(result, "1 trip ending below the minimum")


def test_as_logged_needs_the_soc():
    with pytest.raises(fleetopt.InputError, match="needs the SoC"):
        plan(trips(("A", "06:00", "08:00", 30)), method="logged")


@optimisers
def test_charging_records_need_their_energy_by_plug_out(how):
    records = upload(
        "vehicle,plug_in,plug_out,energy_kwh\nA,2024-06-03 08:00,2024-06-03 10:00,12\nA,2024-06-03 "
        "14:00,2024-06-03 14:15,4"
    )
    result = plan(records, prices=hourly(h9=0.5, h11=0.1), battery_kwh=None, **how)
    assert result.total_cost == approx(2 * 1 + 10 * 0.5 + 2.5 * 1)
    assert [(part.shortfall_kwh, part.trip_start.hour) for part in result.shortfalls] == [
        (approx(1.5), 14)
    ]


def test_a_logged_power_above_the_charger_is_not_blamed_on_the_log():
    log = trips(("A", "08:00", "09:00", 10, 100, 90), ("A", "12:00", "13:00", 10, 100, 90))
    result = plan(log, method="logged", uncontrolled_kw=50)
    assert (noticed(result, "used all the same"), noticed(result, "had to be faster")) == (
        True,
        False,
    )


def test_a_period_in_a_gap_of_the_log_names_the_nearest_trips():
    log = trips(("A", "08:00", "09:00", 10), ("A", "2024-06-20 08:00", "2024-06-20 09:00", 10))
    with pytest.raises(fleetopt.InputError, match="The nearest are on 2024-06-03 and 2024-06-20"):
        plan(log, from_day="2024-06-05", to_day="2024-06-10")
