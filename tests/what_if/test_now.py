"""A plan from now: the measured SoC, the peaks that are paid for, and a forecast."""

import json
import random
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import fleetopt
from fleetopt import api
from fleetopt.common import clock
from fleetopt.common.progress import quietly
from fleetopt.model.billing.bill import bill
from fleetopt.model.steps import Steps
from fleetopt.outputs.sentences import until_the_next_plan
from fleetopt.planning import solve
from fleetopt.posing.problem import build_problem
from tests.chargers.test_random_chargers import cabinets, depot_with, limits, mixed, warming
from tests.storage.test_random_storage import with_battery
from tests.support import (
    SHARED,
    ZONE,
    hourly,
    needs_shared,
    noticed,
    plan,
    rows,
    series,
    settings_of,
    trips,
    upload,
)
from tests.tariffs.test_random_tariffs import depot_under, random_tariff
from tests.tariffs.tier_oracle import TieredDepot

TOMORROW = ("A", "2024-06-06 06:00", "2024-06-06 14:00", 70)
NIGHT = {"flat_price": 0.3, "night_price": 0.1, "night_window": "22:00-06:00", "soc_end_pct": 20}
TONIGHT = {"now": "2024-06-05 18:00", "state": upload("vehicle,soc_pct\nA,30")} | NIGHT


def metered(first="2024-06-01", **peak_kw_of_day):
    """Hourly, until 18:00 on 5 June. d2=6 is a peak of 6 kW on the second day."""
    hours = (datetime(2024, 6, 5, 18) - datetime.fromisoformat(first)).total_seconds() // 3600
    values = [
        peak_kw_of_day.get(f"d{hour // 24 + 1}", 0) * (hour % 24 == 2) for hour in range(int(hours))
    ]
    return series(values, "power_kw", first)


@needs_shared
def test_the_reference_case():
    case = json.loads((SHARED / "faults/plans.json").read_text())["now_peak_so_far"]
    folder = SHARED / "faults/plans/now_peak_so_far"
    files = {kind: folder / case["options"].pop(kind) for kind in ("state", "metered")}
    result = fleetopt.plan(folder / "trips.csv", **files, **settings_of(case["options"]))
    assert {name: getattr(result, name) for name in case["expect"]} == pytest.approx(case["expect"])


def test_under_a_mean_of_three_days_the_third_highest_is_free():
    """It needs 60 kWh by 06:00. The peaks so far are 9, 8 and 6 kW, so up to 6 kW cost nothing.

    A seventh kW on either day would add 10 / 3, and save at most 6 x 0.2.
    """
    past = metered(d1=9, d2=8, d3=6, d4=2)
    result = plan(trips(TOMORROW), **TONIGHT, metered=past, peak_price=10, peak_count=3)
    assert (result.energy_kwh, result.energy_cost) == pytest.approx((60, 48 * 0.1 + 12 * 0.3))
    assert result.peak_kw == pytest.approx((9 + 8 + 6) / 3)
    assert result.total_cost == pytest.approx(8.4 + 10 * 23 / 3)
    assert result.proven_optimal


def test_without_the_meter_it_spreads_the_charging_and_says_why():
    result = plan(trips(TOMORROW), **TONIGHT, peak_price=10)
    assert result.peak_kw == pytest.approx(5)
    assert noticed(result, "no metered load")


def test_a_peak_over_the_cap_is_paid_for_but_the_cap_holds():
    result = plan(trips(TOMORROW), **TONIGHT, metered=metered(d1=30), peak_price=10, grid_kw=7)
    assert result.schedule.power_kw.max() == pytest.approx(7)
    assert result.peak_cost == pytest.approx(300)
    short = plan(trips(TOMORROW), **TONIGHT, metered=metered(d1=30), grid_kw=4, tail_hours=0)
    assert short.needed_grid_kw == pytest.approx(5)


def test_a_ratchet_sees_an_earlier_month_which_is_not_billed_again():
    tariff = upload(
        'name = "Ratchet"\ncurrency = "EUR"\n[[peak_charges]]\nprice_per_kw = 10\n'
        "ratchet = { share = 0.5, months_back = 11 }",
        "tariff.toml",
    )
    result = plan(trips(TOMORROW), **TONIGHT, metered=metered("2024-04-01", d3=12), tariff=tariff)
    assert [month.month for month in result.bill.months] == ["2024-06"]
    assert (result.energy_cost, result.peak_cost) == pytest.approx((8.4, 60))
    assert result.lower_bound == pytest.approx(68.4)


def test_a_vehicle_that_is_out_has_its_soc_on_return():
    log = trips(("A", "2024-06-05 17:00", "2024-06-05 23:00", 50), TOMORROW)
    result = plan(log, **TONIGHT)
    assert result.energy_kwh == pytest.approx(60)
    assert rows(result)[0][1] == "23:00:00"


def test_a_vehicle_with_no_trip_left_is_charged_to_its_end_target():
    log = trips(("A", "2024-06-05 08:00", "2024-06-05 09:00", 5))
    result = plan(log, **TONIGHT | {"soc_end_pct": 50}, to_day="2024-06-05")
    assert result.energy_kwh == pytest.approx(20)


def test_a_vehicle_at_a_terminus_cannot_use_the_depots_charger():
    log = upload(
        "vehicle,start,end,energy_kwh,place\nA,2024-06-05 16:00,2024-06-05 17:00,5,Pier\n"
        "A,2024-06-05 22:00,2024-06-05 23:00,30,Depot"
    )
    depot = TONIGHT | {"depot": "Depot"}
    assert plan(log, **depot).shortfall_kwh == pytest.approx(20)
    on_the_route = plan(log, **depot, away_chargers="Pier=4", away_price=1)
    assert (on_the_route.away_kwh, on_the_route.shortfall_kwh) == pytest.approx((16, 4))
    assert on_the_route.problem.stop_places[0] == "Pier"


def test_preconditioning_counts_the_whole_stop_but_only_what_is_left_of_itself():
    log = trips(("A", "2024-06-05 08:00", "2024-06-05 09:00", 5), TOMORROW)
    depot = NIGHT | {"state": upload("vehicle,soc_pct\nA,95"), "precondition_kw": 6}
    drawn_kwh = [
        plan(log, **depot, now=f"2024-06-06 {at}").precondition_kwh for at in ("05:00", "05:50")
    ]
    assert drawn_kwh == pytest.approx([3, 1])


def test_a_vehicle_missing_from_the_state_is_taken_to_be_at_its_minimum():
    result = plan(
        trips(TOMORROW, ("B", *TOMORROW[1:])),
        **TONIGHT | {"state": upload("vehicle,soc_pct\nA,30\nb,90")},
    )
    assert result.energy_kwh == pytest.approx(60 + 70)
    assert noticed(result, 'No SoC is given for 1 vehicle: "B"')
    assert noticed(result, 'no charging: "b"')


@pytest.mark.parametrize(
    "text",
    [
        "Bus;SoC (%)\nA;30,0\n",
        "\ufeffvehicle,timestamp,State of charge\r\nA,2024-06-05 17:58,30 %\r\n",
        "soc\tFahrzeug\n0.3\tA\n",
        "vehicle,min soc,battery %\nA,10,30\nA,10,30\nB,10,\n",
    ],
)
def test_the_state_is_read_as_people_save_it(text):
    assert plan(trips(TOMORROW), **TONIGHT | {"state": upload(text)}).energy_kwh == pytest.approx(
        60
    )


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"state": upload("vehicle,soc_pct\nA,130")}, "130"),
        ({"state": upload("vehicle,soc_pct\nA,30\nA,40")}, "listed twice"),
        ({"state": upload("vehicle,colour\nA,30")}, "soc_pct"),
        ({"now": None}, "Set `now`"),
        ({"now": "tonight"}, "not a time"),
        ({"now": "2024-06-09 12:00"}, "The log ends on 2024-06-06"),
        ({"month": "2024-05"}, "outside the chosen days"),
    ],
)
def test_bad_input_is_named(more, cause):
    with pytest.raises(fleetopt.InputError, match=cause):
        plan(trips(TOMORROW), **TONIGHT | more)


@pytest.mark.parametrize("work", [fleetopt.size, fleetopt.backtest])
def test_work_on_whole_days_refuses_it(work):
    with pytest.raises(fleetopt.InputError, match="Leave out `now`"):
        work(trips(TOMORROW), timezone=ZONE, battery_kwh=100, **TONIGHT)


def test_late_prices_are_forecast_and_shown_as_such(tmp_path):
    """The file ends with the 4th. On both its days, 03:00 was the cheap hour."""
    log = trips(("A", "2024-06-06 06:00", "2024-06-06 14:00", 20))
    depot = {"now": TONIGHT["now"], "state": TONIGHT["state"], "soc_end_pct": 20}
    result = plan(log, prices=hourly(h3=0.1, h27=0.1), **depot)
    assert rows(result) == [("A", "03:00:00", "04:00:00", 10)]
    assert noticed(result, "plan again when it is out")
    fleetopt.save(result, tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["forecast_from"] == "2024-06-05T00:00:00+02:00"
    assert set(pd.read_csv(tmp_path / "site_power.csv")["price_is_forecast"]) == {"yes"}


@pytest.mark.thorough
def test_the_exports_for_the_yard_cover_the_hours_until_the_next_plan(tmp_path):
    now = "2025-01-30T13:07:00+01:00"
    depot = fleetopt.example("buses") | {"from_day": None, "to_day": None, "soc_start_pct": 80}
    result = fleetopt.plan(**depot, now=now)
    assert str(result.problem.period.last_day) == "2025-02-28"
    fleetopt.save(result, tmp_path, ocpp="1.6", report=True)
    until = json.loads((tmp_path / "summary.json").read_text())["next_plan_at"]
    assert until == "2025-01-31T13:07:00+01:00"
    power = pd.read_csv(tmp_path / "vehicle_power.csv")
    assert (power["start"].iloc[0], power["end"].iloc[-1]) == (now, "2025-01-31T13:15:00+01:00")
    by_the_next = fleetopt.schedule_table(result).query("end <= @until")["energy_kwh"].sum()
    told_kwh = float(until_the_next_plan(result).split()[-4].replace(",", ""))
    assert by_the_next - 1 < told_kwh < power.iloc[:, 2:].to_numpy().sum() / 4 + 1
    stops = pd.read_csv(tmp_path / "stops.csv")
    assert now <= stops["arrives"].min() <= stops["arrives"].max() < until
    profiles = json.loads((tmp_path / "ocpp.json").read_text())
    schedules = [each["payload"]["csChargingProfiles"]["chargingSchedule"] for each in profiles]
    starts = sorted(each["startSchedule"] for each in schedules)
    assert starts[0] == "2025-01-30T12:07:00Z"
    assert "2025-01-31T00" < starts[-1] < "2025-01-31T12:07"


def test_a_scenario_keeps_the_state_and_the_meter(tmp_path):
    depot = {"timezone": ZONE, "battery_kwh": 100, "peak_price": 10} | TONIGHT
    depot |= {"metered": metered(d1=6), "state": upload("vehicle,soc_pct\nA,0.5 %")}
    fleetopt.save_scenario(tmp_path / "tonight.json", trips(TOMORROW), **depot)
    assert json.loads((tmp_path / "tonight.json").read_text())["format_version"] == 2
    opened = fleetopt.plan(**fleetopt.open_scenario(tmp_path / "tonight.json"))
    assert opened.energy_kwh == pytest.approx(89.5)
    assert opened.total_cost == pytest.approx(fleetopt.plan(trips(TOMORROW), **depot).total_cost)


def as_measured(best, now_s):
    """The arguments for a plan from an instant up to which this plan has been followed."""
    problem = best.problem
    stops = problem.stops
    vehicles = np.arange(len(problem.fleet))
    stop = stops.at(vehicles, np.full(len(vehicles), now_s))
    stop += stops.end_s[stop] < now_s
    drawn_kwh = best.schedule.drawn_kwh(
        vehicles, np.minimum(stops.start_s[stop], now_s), np.full(len(vehicles), now_s)
    )
    held_kwh = best.replay.arrival_kwh[stop] + drawn_kwh * stops.efficiency[stop]
    soc_pct = np.clip(100 * held_kwh / problem.fleet.battery_kwh, 0, 100)
    site_kw = problem.site.power_kw(best.replay.load_kw).cut(np.array([now_s]))
    edges = clock.iso(site_kw.edges_s, problem.period.timezone)
    load = pd.DataFrame({"start": edges[:-1], "end": edges[1:], "power_kw": site_kw.values})
    state = {"vehicle": problem.fleet.names, "soc_pct": [f"{pct:.12f} %" for pct in soc_pct]}
    return {
        "now": clock.local(now_s, problem.period.timezone),
        "state": pd.DataFrame(state),
        "metered": load,
    }


def some_time_in(period, seed):
    """In the first month, so that no peak is billed already."""
    end_s = min(period.close_s, period.month_edges_s[1])
    return random.Random(seed).randrange(period.start_s + 60, end_s, 60)


def energy_cost_before(best, now_s):
    site = best.problem.site
    site_kw = site.power_kw(best.replay.load_kw).cut(np.array([now_s]))
    past_kw = Steps(site_kw.edges_s, site_kw.values * (site_kw.edges_s[:-1] < now_s))
    alone = replace(best.problem, site=replace(site, base_kw=past_kw, precondition_kw=None))
    return bill(alone, Steps.constant(0, best.problem.period)).energy_cost


@pytest.mark.parametrize("seed", range(90))
def test_the_rest_of_an_optimal_plan_is_the_optimum_from_now(seed):
    depot = [
        lambda: depot_with(23_000 + seed),
        lambda: depot_with(23_000 + seed, cabinets, warming, limits),
        lambda: TieredDepot(seed).arguments(),
    ][seed % 3]()
    best = fleetopt.plan(**depot)
    now_s = some_time_in(best.problem.period, seed)
    result = fleetopt.plan(**depot | as_measured(best, now_s))
    assert result.schedule.start_s.min(initial=now_s) >= now_s
    assert result.proven_optimal
    if not best.shortfalls:
        assert result.shortfall_kwh == pytest.approx(0, abs=1e-4)
        if is_billed_alike(result, best):
            rest = best.total_cost - energy_cost_before(best, now_s)
            assert result.total_cost == pytest.approx(rest, abs=1e-3)


def is_billed_alike(result, best):
    """A plan from now opens with the month, which can give its peak more days or a larger share."""
    meters = zip(result.problem.meters, best.problem.meters, strict=True)
    return all(
        (one.days_averaged[0], one.share[0]) == (other.days_averaged[0], other.share[0])
        for one, other in meters
    ) and not (best.problem.tariff.prorate and best.problem.energy_tiers.thresholds)


def under_a_tariff(seed):
    depot, tariff = depot_under(random_tariff(seed), seed)
    return depot | {"tariff": tariff}


@pytest.mark.parametrize("seed", range(60))
def test_every_method_plans_from_now_under_any_tariff_and_with_any_chargers(seed, tmp_path):
    depot = [
        lambda: under_a_tariff(seed),
        lambda: depot_with(24_000 + seed, mixed),
        lambda: with_battery(seed) | {"storage_soc_pct": seed},
    ][seed % 3]()
    others = {name: depot[name] for name in depot.keys() - {"trips", "storage_soc_pct"}}
    whole, settings = api.load(depot["trips"], quietly, others)
    first = solve(build_problem(whole, settings), settings, advise=False)
    period = first.problem.period
    now_s = random.Random(seed).randrange(period.start_s + 60, period.close_s, 60)
    results = fleetopt.compare(**depot | as_measured(first, now_s))
    best = results["lp"]
    fleetopt.save(best, tmp_path, ocpp="2.0.1")
    assert all(each.schedule.start_s.min(initial=now_s) >= now_s for each in results.values())
    assert fleetopt.bill_table(best)["cost"].sum() == pytest.approx(best.total_cost)
    if best.lower_bound is not None:
        assert best.lower_bound <= best.bill.cost_with_wear + 1e-4
    assert best.proven_optimal or seed % 3


def test_a_last_day_that_hides_tomorrows_trips_is_named():
    log = trips(("A", "2024-06-05 06:00", "2024-06-05 14:00", 70), TOMORROW)
    assert noticed(plan(log, **TONIGHT, to_day="2024-06-05"), "does not charge for 1 trip after")
    assert not noticed(plan(log, **TONIGHT), "does not charge for")


@pytest.mark.parametrize(
    "work",
    [
        {"trips": upload("block,days,start,end,energy_kwh\nN,Mon-Sun,20:00,04:00,50")},
        {"trips": trips(("A", "20:00", "2024-06-04 04:00", 50)), "repeat": True},
    ],
)
def test_recurring_work_is_still_out_from_the_last_night_of_the_month_before(work):
    depot = {"timezone": ZONE, "battery_kwh": 100, "charger_kw": 10, "flat_price": 1} | work
    result = fleetopt.plan(**depot, now="2024-08-01 01:00", soc_start_pct=30, method="uncontrolled")
    assert rows(result)[0][1] == "04:00:00"
    assert result.problem.period.months == ["2024-08"]
    assert noticed(result, "names no vehicles") == ("repeat" not in work)


def test_a_log_repeated_on_a_guessed_offset_says_that_the_clock_may_change():
    log = trips(("A", "2024-01-08T06:00+01:00", "2024-01-08T14:00+01:00", 70))
    summer = {"repeat": True, "now": "2024-06-05 18:00"}
    assert noticed(plan(log, **summer, timezone=None), "stays at UTC+01:00")
    assert not noticed(plan(log, **summer), "stays at")


def test_what_the_meter_lacks_is_said_of_the_meter():
    holed = series([1] * 10 + [None] * 5 + [1] * 99, "power_kw", "2024-06-01")
    yearly = upload(
        'currency = "EUR"\n[[peak_charges]]\nprice_per_kw = 10\nterm = "year"', "t.toml"
    )
    result = plan(trips(TOMORROW), **TONIGHT, metered=holed, tariff=yearly)
    assert noticed(result, "There is no metered load for 5.0 h")
    assert noticed(result, "no metered load before 2024-06-01")
    assert not noticed(result, "cannot span")
