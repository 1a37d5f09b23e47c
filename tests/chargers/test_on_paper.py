"""Real chargers in made-up depots that can be followed on paper. A percent is a kWh."""

import json
import re
import sys
from dataclasses import replace

import numpy as np
import pytest

import fleetopt
from fleetopt.cli import main
from fleetopt.model.check import plug_faults, replay
from fleetopt.model.schedule import Schedule
from tests.chargers.oracle import ChargerOracle
from tests.support import ZONE, hourly, noticed, plan, rows, trips, upload

METHODS = ["uncontrolled", "seqdp", "lp"]
# Back at 10:00 with 20 kWh, and 100 kWh are needed at 18:30.
TIGHT = trips(("A", "00:00", "10:00", 80), ("A", "18:30", "20:00", 80))
# Two vehicles that are back from 10:00 to 14:00, and each need 30 kWh by then.
PAIR = trips(
    *((name, *trip) for name in "AB" for trip in [("00:00", "10:00", 80), ("14:00", "20:00", 30)])
)
DEPOT = {"timezone": ZONE, "battery_kwh": 100, "charger_kw": 10, "flat_price": 1}
EMPTY_AT_END = {"soc_end_pct": 20}


def causes(result):
    found = {}
    for each in result.shortfalls:
        found[each.cause] = found.get(each.cause, 0) + each.shortfall_kwh
    return found


def figure_in(cure):
    return float(re.search(r" to ([\d.]*\d)", cure)[1])


@pytest.mark.parametrize("method", METHODS)
def test_the_taper_leaves_a_trip_short_and_a_stronger_charger_cures_it(method):
    result = plan(TIGHT, taper_from_pct=80, method=method, **EMPTY_AT_END)
    # Six hours reach 80 %. The power then falls by 0.45 kW for each kWh, for 2.5 hours.
    smooth_kwh = 20 - 10 / 0.45 * (1 - np.exp(-0.45 * 2.5))
    assert causes(result) == {"taper": pytest.approx(smooth_kwh, abs=0.04)}
    assert result.shortfall_kwh > smooth_kwh
    charger_kw = figure_in(result.shortfalls[0].cure)
    for tried_kw, status in ((charger_kw, "ok"), (charger_kw - 0.2, "shortfall")):
        assert plan(TIGHT, taper_from_pct=80, charger_kw=tried_kw, method=method).status == status


def test_a_vehicle_has_its_own_taper():
    table = upload("vehicle,Taper from (%),taper_to\nA,50,20")
    fleet = plan(PAIR, vehicles=table).problem.fleet
    assert (fleet.taper_from_pct.tolist(), fleet.taper_to_pct.tolist()) == ([50, 100], [20, 10])


def test_charging_as_logged_slows_down_too_unless_the_log_shows_more():
    log = trips(
        ("A", "00:00", "02:00", 30, 100, 70),
        ("A", "12:00", "13:00", 10, 100, 90),
        ("A", "14:00", "15:00", 10, 100, 90),
    )
    result = plan(log, taper_from_pct=80, method="logged")
    assert result.energy_kwh == pytest.approx(40)
    assert rows(result)[0] == ("A", "02:00:00", "03:00:00", 10)
    assert rows(result)[1][3] < 10
    assert rows(result)[-1] == ("A", "13:00:00", "14:00:00", 10)


@pytest.mark.parametrize("mode", ["shared", "one-at-a-time"])
@pytest.mark.thorough
def test_a_cabinet_that_is_too_small_is_named_with_the_size_that_would_do(mode):
    sharing = {"plugs_per_cabinet": 2, "charger_kw": 20, "cabinet_mode": mode} | EMPTY_AT_END
    result = plan(PAIR, cabinet_kw=10, **sharing)
    assert causes(result) == {"cabinet": pytest.approx(20)}
    assert figure_in(result.shortfalls[0].cure) == 15
    assert plan(PAIR, cabinet_kw=15, **sharing).status == "ok"
    assert fleetopt.size(PAIR, **DEPOT | sharing, cabinet_kw=10).smallest_cabinet_kw == 15


def test_the_cabinet_and_the_grid_each_get_their_own_blame():
    result = plan(PAIR, plugs_per_cabinet=2, cabinet_kw=12, grid_kw=10, **EMPTY_AT_END)
    assert causes(result) == {"cabinet": pytest.approx(12), "grid_cap": pytest.approx(8)}
    assert result.needed_grid_kw == 12


def test_on_arrival_the_first_to_come_is_served_first():
    log = trips(("A", "00:00", "10:00", 20), ("B", "00:00", "11:00", 10))
    shared = plan(log, plugs_per_cabinet=2, cabinet_kw=15, method="uncontrolled")
    assert rows(shared)[1:] == [("B", "11:00:00", "12:00:00", 5), ("B", "12:00:00", "12:30:00", 10)]
    turns = plan(log, plugs_per_cabinet=2, cabinet_mode="one-at-a-time", method="uncontrolled")
    assert rows(turns)[1:] == [("B", "12:00:00", "13:00:00", 10)]
    moved = plan(log, chargers=1, swap_hours="06:00-18:00", method="uncontrolled")
    assert rows(moved)[1:] == [("B", "12:10:00", "13:10:00", 10)]
    assert moved.moves == 2


def test_one_charger_is_proven_too_few_without_staff_and_does_with_them():
    sharing = {"chargers": 1, "charger_kw": 20} | EMPTY_AT_END
    alone = plan(PAIR, **sharing)
    assert causes(alone) == {"chargers": pytest.approx(30)}
    assert figure_in(alone.shortfalls[0].cure) == 2
    staffed = plan(PAIR, **sharing, swap_hours="06:00-18:00")
    assert (staffed.status, staffed.moves) == ("ok", 2)


def test_a_miss_of_the_search_is_not_called_a_lack_of_chargers():
    # Sharing the time would do, but not with a move of an hour and a half.
    result = plan(
        PAIR, chargers=1, charger_kw=20, swap_hours="06:00-18:00", swap_minutes=90, **EMPTY_AT_END
    )
    assert set(causes(result)) == {"method"}
    assert "The search found no plan" in result.shortfalls[0].cure


def test_the_end_target_that_the_chargers_reach_is_a_cure():
    log = trips(("A", "06:00", "10:00", 40), ("B", "06:00", "10:00", 30))
    result = plan(log, chargers=1)
    assert causes(result) == {"end_target": pytest.approx(30)}
    assert plan(log, chargers=1, soc_end_pct=figure_in(result.shortfalls[0].cure)).status == "ok"


def test_the_search_reports_its_progress():
    shares = []
    sharing = {"chargers": 1, "charger_kw": 20, "swap_hours": "06:00-18:00"}
    plan(PAIR, **sharing, progress=lambda text, share: shares.append(share * ("plugged" in text)))
    assert len(set(shares)) > 10


@pytest.mark.thorough
def test_sizing_counts_the_chargers_and_prices_each_number():
    depot = DEPOT | EMPTY_AT_END | {"charger_kw": 20}
    unasked = fleetopt.size(PAIR, **depot)
    assert (unasked.min_chargers, unasked.min_chargers_bound, unasked.chargers_curve) == (
        2,
        2,
        None,
    )
    staffed = fleetopt.size(PAIR, **depot, chargers=2, swap_hours="06:00-18:00")
    assert staffed.min_chargers == 1
    curve = staffed.chargers_curve[["chargers", "total_cost", "moves"]]
    assert curve.round(6).to_numpy().tolist() == [[1, 60, 2], [2, 60, 0]]


@pytest.mark.parametrize("method", METHODS)
def test_preconditioning_is_billed_to_the_fleet_and_takes_from_the_charger(method):
    result = plan(TIGHT, precondition_kw=8, precondition_minutes=60, method=method)
    assert causes(result) == {"preconditioning": pytest.approx(3)}
    assert (result.precondition_kwh, result.energy_kwh) == pytest.approx((8, 77 + 80))
    assert (result.fleet_cost, result.cost_without_fleet) == pytest.approx((8 + 77 + 80, 0))


def test_a_lower_cap_moves_the_charging_and_is_named_when_it_is_too_low():
    log = trips(("A", "00:00", "10:00", 20))
    result = plan(log, prices=hourly(h17=0.1, h18=0.2, h20=0.5), grid_limits=["17:30-20:00=0"])
    assert result.total_cost == pytest.approx(5 * 0.1 + 10 * 0.5 + 5)
    short = plan(PAIR, grid_kw=50, grid_limits="09:00-15:00=12", **EMPTY_AT_END)
    assert causes(short) == {"grid_limit": pytest.approx(12)}
    assert figure_in(short.shortfalls[0].cure) in (15, 15.1)
    assert short.needed_grid_kw is None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"chargers": 1, "cabinet_kw": 9}, "all plugged in"),
        ({"swap_hours": "06:00-18:00"}, "Set `chargers` too"),
        ({"chargers": 1, "swap_hours": "06:00-06:15"}, "twice as long"),
        ({"chargers": 1, "precondition_kw": 2}, "together with `chargers`"),
        ({"cabinet_mode": "one-at-a-time", "precondition_kw": 2}, "the same turn"),
        ({"cabinet_kw": 9}, "No vehicle is on a cabinet"),
        ({"cabinet_kw": 9, "plugs_per_cabinet": 2, "min_charger_kw": 1}, "with shared cabinets"),
        ({"cabinet_kw": 9, "plugs_per_cabinet": 2, "precondition_kw": 5}, "alone draws 10 kW"),
        ({"precondition_kw": 11}, "gives only 10 kW"),
        ({"taper_from_pct": 80, "min_charger_kw": 4}, "above what `taper_to_pct` leaves"),
        ({"grid_limits": "evenings=5"}, "not a window of the day"),
        ({"grid_limits": "16:00-22:00"}, "not hours and a power"),
    ],
)
def test_settings_that_contradict_each_other_say_how(settings, message):
    with pytest.raises(fleetopt.InputError, match=message):
        plan(PAIR, **settings)


def test_a_cabinet_column_without_a_power_limits_nothing_and_says_so():
    result = plan(PAIR, vehicles=upload("vehicle,cabinet\nA,1\nB,1"))
    assert result.status == "ok"
    assert noticed(result, "limit nothing until")


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"taper_from_pct": 40}, "more than the taper allows"),
        ({"precondition_kw": 1}, "more than preconditioning leaves"),
        ({"plugs_per_cabinet": 2, "cabinet_kw": 19}, "more than its cabinet has left"),
        ({"plugs_per_cabinet": 2, "cabinet_mode": "one-at-a-time"}, "serves another"),
    ],
)
def test_the_checker_finds_each_broken_rule(settings, fault):
    ideal = plan(PAIR, method="uncontrolled")
    assert not replay(ideal.problem, ideal.schedule).faults
    faults = replay(plan(PAIR, **settings).problem, ideal.schedule).faults
    assert [each for each in faults if fault in each]


def test_the_checker_finds_each_fault_of_a_plug_plan():
    result = plan(PAIR, chargers=1, charger_kw=20, swap_hours="11:00-13:00", **EMPTY_AT_END)
    plugs = result.plugs
    moved_in, moved_out = plugs.are_moved(result.problem.stops)
    empty = Schedule(*(np.zeros(0, dtype=int) for _ in range(4)))
    broken = {
        "not plugged in": (result.schedule, replace(plugs, plug_out_s=plugs.plug_in_s + 1)),
        "at no charger": (empty, replace(plugs, charger=plugs.charger + 1)),
        "before the charger is free": (empty, replace(plugs, plug_in_s=plugs.plug_in_s - moved_in)),
        "no staff": (empty, replace(plugs, plug_out_s=plugs.plug_out_s - 4000 * moved_out)),
        "outside a stop": (empty, replace(plugs, plug_in_s=plugs.plug_in_s - 1)),
    }
    assert not plug_faults(result.problem, result.schedule, plugs)
    for fault, (schedule, wrong) in broken.items():
        assert fault in " ".join(plug_faults(result.problem, schedule, wrong))


def profiles_of(result, folder):
    fleetopt.save(result, folder, ocpp="1.6")
    return json.loads((folder / "ocpp.json").read_text())


def test_profiles_go_to_the_cabinets_connectors(tmp_path):
    entries = profiles_of(plan(PAIR, plugs_per_cabinet=2, cabinet_kw=15), tmp_path)
    places = {
        (each["vehicle"], each["charger_id"], each["payload"]["connectorId"]) for each in entries
    }
    assert places == {("A", "Cabinet 1", 1), ("B", "Cabinet 1", 2)}


def test_profiles_follow_the_plug_plan(tmp_path):
    result = plan(PAIR, chargers=1, charger_kw=20, swap_hours="06:00-18:00", **EMPTY_AT_END)
    entries = profiles_of(result, tmp_path)
    schedules = [each["payload"]["csChargingProfiles"]["chargingSchedule"] for each in entries]
    assert {each["charger_id"] for each in entries} == {"1"}
    assert [each["duration"] for each in schedules] == list(
        result.plugs.plug_out_s - result.plugs.plug_in_s
    )
    assert (tmp_path / "plugs.csv").read_text().startswith("charger,vehicle,plug_in,plug_out")


def test_profiles_leave_room_for_preconditioning(tmp_path):
    log = trips(("A", "06:00", "07:00", 0))
    first = profiles_of(plan(log, precondition_kw=3), tmp_path)[0]["payload"]["csChargingProfiles"]
    periods = first["chargingSchedule"]["chargingSchedulePeriod"]
    assert [(each["startPeriod"], each["limit"]) for each in periods] == [(0, 0), (19_800, 3000)]


@pytest.mark.parametrize(
    "settings",
    [
        {"taper_from_pct": 20, "taper_to_pct": 1, "charger_kw": 10},
        {"plugs_per_cabinet": 2, "cabinet_kw": 15.1},
        {"plugs_per_cabinet": 2, "cabinet_mode": "one-at-a-time", "charger_kw": 15.1},
        {"precondition_kw": 10, "precondition_minutes": 59},
    ],
)
def test_the_stress_test_cannot_catch_up_past_the_chargers(settings):
    def failed_pct(**more):
        calm = {"late_minutes": 0, "extra_use_pct": 0, "runs": 10}
        found = fleetopt.stress(PAIR, **DEPOT | EMPTY_AT_END | calm | more)
        return found.margins["failed_runs_pct"][0], found.margins["mean_shortfall_kwh"][0]

    assert failed_pct(**settings) == (0, 0)
    ideal = {"charger_kw": settings.get("charger_kw", 10)}
    assert failed_pct(**settings, late_minutes=25)[1] > failed_pct(**ideal, late_minutes=25)[1]


@pytest.mark.thorough
def test_a_scenario_keeps_the_chargers(tmp_path):
    depot = DEPOT | {"vehicles": upload("vehicle,cabinet\nA,007\nB,007"), "cabinet_kw": 12}
    depot |= {"taper_from_pct": 80, "grid_limits": ["16:00-22:00=5"]}
    fleetopt.save_scenario(tmp_path / "a.json", PAIR, **depot)
    assert json.loads((tmp_path / "a.json").read_text())["format_version"] == 2
    reopened = fleetopt.plan(**fleetopt.open_scenario(tmp_path / "a.json"))
    assert reopened.problem.fleet.cabinet == ("007", "007")
    assert reopened.total_cost == fleetopt.plan(PAIR, **depot).total_cost


def test_copies_of_vehicles_get_cabinets_of_their_own():
    result = plan(PAIR, vehicles=upload("vehicle,cabinet\nA,X\nB,X"), cabinet_kw=20, fleet_size=4)
    assert result.problem.fleet.cabinet == ("X", "X", "X (copy 1)", "X (copy 1)")


@pytest.mark.thorough
def test_the_command_line(tmp_path, capsys, monkeypatch):
    (tmp_path / "trips.csv").write_bytes(PAIR.content)
    options = f"--timezone {ZONE} --battery-kwh 100 --charger-kw 20 --flat-price 1 --soc-end 20"
    options += " --chargers 1 --swap-hours 06:00-18:00 --grid-limit 16:00-22:00=5 --report --tables"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", f"fleetopt plan trips.csv {options} --out out".split())
    with pytest.raises(SystemExit) as ended:
        main()
    assert not ended.value.code
    assert "Staff move a vehicle 2 times" in capsys.readouterr().out
    assert "Who is plugged in" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize("limit", ["17:00-08:00=3", "17:00-07:00=3"])
@pytest.mark.parametrize("taper_from_pct", [50, 80])
@pytest.mark.thorough
def test_a_taper_under_a_lower_cap_lacks_what_a_plain_lp_does(limit, taper_from_pct):
    days = [f"2024-06-0{day}" for day in (3, 4, 5)]
    shifts = [(f"{day}T08:00+02:00", f"{day}T16:00+02:00", 70) for day in days]
    depot = DEPOT | {"charger_kw": 22, "taper_from_pct": taper_from_pct, "flat_price": None}
    depot |= {"trips": trips(*((name, *shift) for name in "AB" for shift in shifts))}
    depot |= {"prices": hourly(hours=96), "from_day": days[0], "to_day": days[-1]}
    result = fleetopt.plan(**depot, grid_limits=[limit])
    _, least_kwh = ChargerOracle(**depot, grid_limits=[limit]).optimum()
    assert result.shortfall_kwh == pytest.approx(least_kwh, abs=0.1)
    for cure in {each.cure for each in result.shortfalls}:
        raised = limit.replace("=3", f"={figure_in(cure)}")
        assert fleetopt.plan(**depot, grid_limits=[raised]).shortfall_kwh == 0
