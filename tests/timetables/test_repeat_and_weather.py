"""A log laid over other days, and consumption that follows the temperature. All are synthetic."""

import pytest

import fleetopt
from tests.support import DAY, ZONE, noticed, plan, trips, upload
from tests.timetables.support import BUSES, driven, feed, times

ONE_DAY = trips(("A", "06:00", "18:00", 60))
COLD_TO_MILD = 2.32 / 1.17


def repeated(log, first, last):
    return driven(log, timezone=ZONE, repeat=True, from_day=first, to_day=last)


def test_one_day_fills_every_day_at_the_same_times_on_the_clock():
    table = repeated(ONE_DAY, "2025-03-29", "2025-03-31")
    assert list(table["start"]) == [
        "2025-03-29T06:00:00+01:00", "2025-03-30T06:00:00+02:00", "2025-03-31T06:00:00+02:00",
    ]  # fmt: skip


def test_a_repeated_day_is_not_flattered_by_a_long_tail():
    # Alone, the 60 kWh have 18 hours. Day after day they have 12, less what the battery carries.
    assert plan(ONE_DAY, peak_price=1).peak_kw == pytest.approx(60 / 18)
    month = plan(ONE_DAY, peak_price=1, repeat=True, month="2025-06")
    assert month.energy_kwh == pytest.approx(30 * 60)
    assert month.peak_kw == pytest.approx((30 * 60 - 80) / (29 * 12), rel=0.02)


def test_weeks_are_repeated_weekday_for_weekday():
    days = [f"2024-06-{day:02d}" for day in range(3, 17)]
    log = trips(*(("A", f"{day} 08:00", f"{day} 09:00", int(day[-2:])) for day in days))
    # 52 weeks after Wednesday the 5th.
    table = repeated(log, "2025-06-04", "2025-06-17")
    assert list(table["energy_kwh"]) == [*range(5, 17), 3, 4]


def test_weekdays_that_the_log_lacks_stay_empty_and_are_named():
    log = trips(("A", "08:00", "09:00", 5), ("A", "2024-06-04 08:00", "2024-06-04 09:00", 7))
    result = plan(log, repeat=True, from_day="2025-01-06", to_day="2025-01-19")
    assert result.energy_kwh == pytest.approx(24)
    assert noticed(result, "which the log lacks: Wednesday")


def test_a_day_that_ends_after_midnight_is_one_day():
    log = trips(("A", "16:00", "20:00", 5), ("A", "2024-06-04 00:30", "2024-06-04 01:30", 7))
    table = repeated(log, "2025-01-08", "2025-01-09")
    assert times(table) == [("16:00", "20:00"), ("00:30", "01:30")] * 2


def test_charging_records_are_repeated_too():
    records = upload(f"vehicle,plug_in,plug_out,kWh\nA,{DAY} 18:00,2024-06-04 06:00,30")
    assert plan(records, repeat=True, month="2025-02").energy_kwh == pytest.approx(28 * 30)


def test_an_old_feed_meets_this_years_days():
    result = fleetopt.plan(feed(), **BUSES, repeat=True, month="2026-02")
    assert result.problem.roster.service_trips == 2 * 20


def test_a_repeat_needs_a_period():
    with pytest.raises(fleetopt.InputError, match="needs days to fill"):
        plan(ONE_DAY, repeat=True)


BY_DISTANCE = upload(
    f"vehicle,start,end,km,kWh\nA,{DAY} 05:00,{DAY} 07:00,10,\nA,{DAY} 13:00,{DAY} 15:00,10,\n"
    f"B,{DAY} 05:00,{DAY} 07:00,10,7"
)


def energies_kwh(**weather):
    return list(plan(BY_DISTANCE, kwh_per_km=1, **weather).problem.log.energy_kwh)


def test_a_bus_at_minus_5_uses_twice_what_it_does_at_15_and_a_measured_energy_stays():
    assert energies_kwh(temperature=15) == pytest.approx([10, 10, 7])
    assert energies_kwh(temperature=-5) == pytest.approx([10 * COLD_TO_MILD] * 2 + [7])


def test_the_curve_can_be_replaced():
    found = energies_kwh(temperature=5, consumption_curve="-5:0.3, 15:0.2")
    assert found == pytest.approx([12.5, 12.5, 7])


@pytest.mark.parametrize(
    "text",
    [
        f"time,temperature\n{DAY} 06:00,-5\n{DAY} 14:00,15",
        f"time,Temp (°F)\n{DAY} 06:00,23\n{DAY} 14:00,59",
        f"time,t2m\n{DAY}T04:00Z,268.15\n{DAY}T12:00Z,288.15",
        f"Datum;Tid;Lufttemperatur;Daggpunkt\n{DAY};06:00;-5,0;-9,5\n{DAY};14:00;15,0;2,5",
    ],
)
def test_each_trip_has_the_temperature_of_its_own_time(text):
    assert energies_kwh(temperature=upload(text)) == pytest.approx([10 * COLD_TO_MILD, 10, 7])


def test_temperatures_of_other_days_are_refused():
    with pytest.raises(fleetopt.InputError, match="nothing within a day of"):
        energies_kwh(temperature=upload("time,temperature\n2023-01-01 06:00,1\n2023-01-01 07:00,2"))


def test_a_temperature_that_changes_nothing_says_so():
    assert noticed(plan(ONE_DAY, temperature=-5), "The temperature changes nothing")
