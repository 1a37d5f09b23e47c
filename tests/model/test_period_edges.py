"""Trips that the log has across the start of the period, or in its tail."""

import pytest

import fleetopt
from fleetopt.outputs.what_if import sizing_caveats
from tests.support import DAY, ZONE, noticed, plan, rows, trips, upload

ONE_DAY = {"from_day": DAY, "to_day": DAY}
BACK_AT_SIX = trips(
    ("A", "2024-06-02 20:00", "06:00", 10), ("A", "08:00", "16:00", 70), ("B", "08:00", "16:00", 70)
)
# The tail gives the 80 kWh 14 hours, but the next trip leaves after 8.
TWO_DAYS = trips(("A", "06:00", "22:00", 80), ("A", "2024-06-04 06:00", "2024-06-04 22:00", 80))
DEPOT = {"timezone": ZONE, "battery_kwh": 100, "charger_kw": 22, "flat_price": 1} | ONE_DAY


@pytest.mark.parametrize("method", ["lp", "seqdp", "uncontrolled"])
def test_a_vehicle_on_the_road_at_the_start_charges_once_it_is_back(method):
    result = plan(BACK_AT_SIX, **ONE_DAY, soc_start_pct=50, method=method)
    assert rows(result)[0] == ("A", "06:00:00", "08:00:00", 10)
    assert [(part.vehicle, part.shortfall_kwh) for part in result.shortfalls] == [
        ("A", pytest.approx(20))
    ]
    assert noticed(result, "opens with 1 vehicle on the road, until 2024-06-03 06:00")


def test_a_copy_of_that_vehicle_is_back_as_much_later_as_it_runs():
    stops = plan(BACK_AT_SIX, **ONE_DAY, fleet_size=6).problem.stops
    first_hours = stops.hours[stops.is_first]
    assert list(first_hours[::2]) == [2, 2, 2]
    assert (first_hours[1::2] >= 8).all()


@pytest.mark.thorough
def test_the_size_says_what_the_next_logged_trip_needs():
    found = fleetopt.size(TWO_DAYS, **DEPOT)
    assert (found.min_grid_kw, found.next_trips_grid_kw) == (5.8, 10)
    assert noticed(found, "the log has 1 departure in that time. To make those too takes 10.0 kW")
    assert "takes 10.0 kW" in " ".join(sizing_caveats(found))
    assert (
        fleetopt.size(
            TWO_DAYS, **DEPOT, consumption_factor=0.9, margin_minutes=120
        ).next_trips_grid_kw
        == 10.7
    )


def test_the_cure_of_a_shortfall_says_so_too():
    result = fleetopt.plan(TWO_DAYS, **DEPOT, grid_kw=3)
    assert (result.needed_grid_kw, noticed(result, "takes 10.0 kW")) == (5.8, True)


@pytest.mark.parametrize("next_trip", [("06:00", "22:00", 30), ("12:00", "22:00", 80)])
def test_a_next_trip_that_the_size_covers_gets_no_notice(next_trip):
    start, end, kwh = next_trip
    log = trips(("A", "06:00", "22:00", 80), ("A", f"2024-06-04 {start}", f"2024-06-04 {end}", kwh))
    found = fleetopt.size(log, **DEPOT)
    assert (found.next_trips_grid_kw, noticed(found, "departure")) == (5.8, False)


def test_a_next_trip_that_no_connection_can_make_says_so():
    log = trips(("A", "06:00", "22:00", 80), ("A", "2024-06-04 00:00", "2024-06-04 05:00", 60))
    assert noticed(
        fleetopt.size(log, **DEPOT),
        "takes 22.0 kW. Even then, the chargers or batteries leave them 16.0 kWh short",
    )


def test_the_size_says_what_the_next_charging_records_need():
    records = upload(
        "vehicle,plug_in,plug_out,energy_kwh\n"
        "A,2024-06-03 18:00,2024-06-04 06:00,60\n"
        "B,2024-06-03 08:00,2024-06-03 12:00,5\n"
        "B,2024-06-04 00:30,2024-06-04 06:00,50\n"
    )
    found = fleetopt.size(records, **DEPOT, log_kind="charging")
    assert (found.min_grid_kw, found.next_trips_grid_kw) == (5, 9.2)  # 110 kWh in 12 hours.
    assert noticed(found, "1 charging record in that time")
