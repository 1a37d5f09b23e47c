"""OCPP profiles: valid by the `ocpp` package, taken by the back ends, and true to the plan."""

import asyncio
import json
import random
from collections import defaultdict
from datetime import datetime, timedelta
from itertools import pairwise

import pytest
from ocpp.messages import Call, validate_payload

import fleetopt
from tests.outputs.ocpp_chargers import STOCK_LIMIT, Profile, seconds, send
from tests.random_depots import random_depot
from tests.support import DAY, case, hourly, needs_shared, plan, trips, upload

both_versions = pytest.mark.parametrize("version", ["1.6", "2.0.1"])
# The output settings for each kind of limit, with the watts in a limit of 1 and in its last digit.
LIMITS = {
    "W": ({}, 1, 1),
    "AC": ({"ocpp_unit": "A"}, 690, 69),
    "DC": ({"ocpp_unit": "A", "ocpp_current": "DC", "ocpp_dc_volts": 800}, 800, 80),
}


def exported(result, folder, **output):
    fleetopt.save(result, folder, tables=False, **output)
    entries = json.loads((folder / "ocpp.json").read_text())
    notices = json.loads((folder / "summary.json").read_text())["notices"]
    return entries, " ".join(notices)


def assert_valid(entries, version):
    async def validate():
        for entry in entries:
            await validate_payload(Call("1", "SetChargingProfile", entry["payload"]), version)

    asyncio.run(validate())
    at_level = defaultdict(list)
    for profile in map(Profile, entries):
        at_level[profile.charger_id, profile.connector, profile.level].append(profile)
    for profiles in at_level.values():
        profiles.sort(key=lambda profile: profile.valid_from_s)
        assert all(one.valid_to_s < other.valid_from_s for one, other in pairwise(profiles))


def assert_delivered(result, entries, kind="W"):
    """Chargers that get the entries on time give the planned power throughout every stop."""
    _, watts, step_watts = LIMITS[kind]
    chargers, faults = send(entries, is_dc=kind == "DC")
    assert faults == []
    fleet = result.problem.fleet
    stops = result.problem.stops
    schedule = result.schedule
    for vehicle, arrival_s, departure_s in zip(
        stops.vehicle, stops.start_s, stops.end_s, strict=True
    ):
        charger = chargers[fleet.charger_id[vehicle]]
        own = schedule.vehicle == vehicle
        changes_s = {arrival_s, *charger.changes_s(), *schedule.start_s[own], *schedule.end_s[own]}
        for time_s in (time_s for time_s in changes_s if arrival_s <= time_s < departure_s):
            planned_kw = schedule.power_kw[
                own & (schedule.start_s <= time_s) & (time_s < schedule.end_s)
            ].sum()
            if planned_kw < fleet.min_charger_kw[vehicle] - 1e-6:
                planned_kw = 0
            limit = charger.limit(fleet.connector_id[vehicle], time_s)
            assert limit is not None
            assert -0.01 < planned_kw * 1000 - limit * watts < step_watts


def records(*rows):
    """Charging records from (vehicle, start, end, kWh), with times in seconds after 08:00."""
    morning = datetime.fromisoformat(f"{DAY} 08:00")
    lines = ["vehicle,plug_in,plug_out,energy_kwh"]
    for name, start_s, end_s, energy_kwh in rows:
        lines.append(
            f"{name},{morning + timedelta(seconds=start_s)},"
            f"{morning + timedelta(seconds=end_s)},{energy_kwh}"
        )
    return upload("\n".join(lines))


def daily_trips(days, names="A"):
    dates = [f"2024-06-{day:02d}" for day in range(1, days + 1)]
    hours = [("08:00", "10:00"), ("14:00", "14:20")]
    return trips(
        *(
            (name, f"{day} {a}", f"{day} {b}", 10)
            for name in names
            for day in dates
            for a, b in hours
        )
    )


@needs_shared
@pytest.mark.parametrize(
    ("version", "kind", "most"), [("1.6", "W", 24), ("2.0.1", "W", 10), ("1.6", "AC", 24)]
)
def test_the_school_buses_profiles_deliver_the_plan(tmp_path, version, kind, most):
    result = fleetopt.plan(**case("school_buses_may"), min_charger_kw=4.14 if kind == "AC" else 0)
    entries, _ = exported(result, tmp_path, ocpp=version, ocpp_periods=most, **LIMITS[kind][0])
    assert_valid(entries, version)
    assert_delivered(result, entries, kind)


@both_versions
@pytest.mark.parametrize("seed", range(30))
def test_the_chargers_of_a_random_depot_deliver_the_plan(tmp_path, version, seed):
    rng = random.Random(seed)
    depot = random_depot(seed, most_days=6)
    header, *rows = depot["vehicles"].content.decode().splitlines()
    rows = [
        f"{row},{rng.choice(['007', '007', ''])},{number}" for number, row in enumerate(rows, 1)
    ]
    depot["vehicles"] = upload("\n".join([f"{header},charger_id,connector_id", *rows]))
    result = fleetopt.plan(**depot, fleet_size=rng.choice([None, 5]))
    kind = rng.choice(list(LIMITS))
    most = rng.choice([1, 2, 24])
    entries, _ = exported(result, tmp_path, ocpp=version, ocpp_periods=most, **LIMITS[kind][0])
    assert max(len(Profile(entry).periods) for entry in entries) <= most
    assert_valid(entries, version)
    assert_delivered(result, entries, kind)


@both_versions
@pytest.mark.parametrize("seed", range(10))
def test_vehicles_that_take_turns_at_one_connector(tmp_path, version, seed):
    rng = random.Random(seed)
    rows = []
    time_s = 0
    for turn in range(50):
        length_s = rng.choice([120, 600, 3600])
        rows.append(
            (
                "ABC"[turn % 3],
                time_s,
                time_s + length_s,
                round(length_s * rng.uniform(1, 9) / 3600, 3),
            )
        )
        time_s += length_s + rng.choice([0, 0, 1, 2, 4000])
    result = plan(
        records(*rows), vehicles=upload("vehicle,charger_id\nA,1\nB,1\nC,1"), method="uncontrolled"
    )
    entries, _ = exported(result, tmp_path, ocpp=version, ocpp_periods=1)
    assert len(entries) > STOCK_LIMIT
    assert_valid(entries, version)
    assert_delivered(result, entries)


@both_versions
def test_a_long_stop_is_split_into_profiles_in_a_row_with_zero_while_waiting(tmp_path, version):
    prices = hourly(**{f"h{hour}": 0.1 for hour in (12, 14, 16)})
    vehicles = upload("Bus,EVSE ID,Connector type\nA,7,CCS2")
    result = plan(trips(("A", "08:00", "10:00", 30)), prices=prices, vehicles=vehicles)
    entries, _ = exported(result, tmp_path, ocpp=version, ocpp_periods=3)
    profiles = list(map(Profile, entries))
    midnight_s = result.problem.period.start_s
    hours = [
        [(time_s - midnight_s) / 3600 for time_s in (p.send_s, p.start_s, p.end_s)]
        for p in profiles
    ]
    assert hours == [[-1, 0, 8], [9, 10, 14], [13, 14, 17], [16, 17, 36]]
    limits = [[period["limit"] for period in profile.periods] for profile in profiles]
    assert limits == [[0], [0, 10_000, 0], [10_000, 0, 10_000], [0]]
    assert [profile.level for profile in profiles] == [1, 1, 2, 1]
    assert {(profile.charger_id, profile.connector) for profile in profiles} == {("A", 7)}
    assert send(entries)[0]["A"].limit(7, midnight_s + 9.5 * 3600) is None


@pytest.mark.parametrize(
    ("version", "change", "fault"),
    [
        (
            "1.6",
            {"validFrom": "2024-06-03T08:00:00Z"},
            "SteVe: the schedule starts within the validity",
        ),
        (
            "2.0.1",
            {"validFrom": "2024-06-03T08:00:00Z"},
            "CitrineOS: validFrom is not in the future",
        ),
        (
            "2.0.1",
            {"validFrom": "2024-06-03T06:00:00Z"},
            "EVerest: validity at one level does not touch",
        ),
    ],
)
def test_the_modelled_back_ends_refuse_what_breaks_their_rules(tmp_path, version, change, fault):
    entries, _ = exported(plan(trips(("A", "08:00", "10:00", 30))), tmp_path, ocpp=version)
    _, profile = entries[1]["payload"].values()
    profile |= change
    assert send(entries)[1] == [fault]


@both_versions
@pytest.mark.parametrize("connectors", [1, 4, 20])
def test_a_month_never_fills_a_charger(tmp_path, version, connectors):
    names = [f"V{number}" for number in range(1, connectors + 1)]
    table = "\n".join(
        ["vehicle,charger_id,connector_id", *(f"{name},hub,{name[1:]}" for name in names)]
    )
    result = plan(daily_trips(30, names), vehicles=upload(table), method="uncontrolled")
    entries, _ = exported(result, tmp_path, ocpp=version)
    chargers, faults = send(entries)
    assert faults == []
    assert len(chargers["hub"].held) < STOCK_LIMIT < len(entries)
    assert all(until_s == profile.end_s for profile, until_s in chargers["hub"].kept.items())


@pytest.mark.parametrize(("connectors", "periods"), [(21, 1), (41, 24)])
def test_a_charger_with_too_many_connectors_is_refused(tmp_path, connectors, periods):
    names = [f"V{number}" for number in range(1, connectors + 1)]
    table = "\n".join(
        ["vehicle,charger_id,connector_id", *(f"{name},hub,{name[1:]}" for name in names)]
    )
    result = plan(daily_trips(1, names), vehicles=upload(table), method="uncontrolled")
    with pytest.raises(fleetopt.InputError, match=f'Charger "hub" has {connectors} connectors'):
        exported(result, tmp_path, ocpp="2.0.1", ocpp_periods=periods)


@pytest.mark.parametrize("table", ["A,007\nB,007", "A,B"])
def test_two_vehicles_at_one_connector_at_once_are_refused(tmp_path, table):
    log = records(("A", 0, 7200, 5), ("B", 3600, 9000, 5))
    result = plan(log, vehicles=upload(f"vehicle,charger_id\n{table}"))
    message = f'"A" and "B" both plugged in at connector 1 .* from {DAY} 09:00 to {DAY} 10:00'
    with pytest.raises(fleetopt.InputError, match=message):
        exported(result, tmp_path, ocpp="1.6")
    assert list(tmp_path.iterdir()) == []
    assert fleetopt.save(result, tmp_path)


@pytest.mark.parametrize(
    ("size", "chargers"), [(1, ["007"]), (4, ["007", "B", "A (copy 1)", "B (copy 1)"])]
)
def test_added_vehicles_have_chargers_of_their_own(tmp_path, size, chargers):
    result = plan(
        daily_trips(1, "AB"), vehicles=upload("vehicle,charger_id\nA,007"), fleet_size=size
    )
    entries, notices = exported(result, tmp_path, ocpp="1.6")
    assert list(dict.fromkeys(entry["charger_id"] for entry in entries)) == chargers
    assert ("name stands for its charger" in notices) == (size > 1)


@both_versions
def test_exports_of_a_few_days_each_make_up_the_whole_plan(tmp_path, version):
    result = plan(daily_trips(6))
    whole, _ = exported(result, tmp_path, ocpp=version)
    first, _ = exported(result, tmp_path, ocpp=version, ocpp_days=2)
    middle, notices = exported(
        result, tmp_path, ocpp=version, ocpp_from_day="2024-06-03", ocpp_days=2
    )
    last, _ = exported(result, tmp_path, ocpp=version, ocpp_from_day="2024-06-05")
    assert Profile(middle[0]).start_s == seconds("2024-06-02T14:20+02:00")
    assert Profile(middle[-1]).end_s == seconds("2024-06-05T08:00+02:00")
    assert "cover 5 of the plan's 13 stops" in notices
    # The night between two exports is in both.
    assert (first[-1], middle[-1]) == (middle[0], last[0])
    assert first + middle[1:] + last[1:] == whole


@pytest.mark.parametrize(
    "days", [{"ocpp_from_day": "2024-06-05"}, {"ocpp_from_day": "2024-05-30", "ocpp_days": 2}]
)
def test_days_outside_the_plan_are_refused(tmp_path, days):
    with pytest.raises(fleetopt.InputError, match="The plan runs from 2024-06-01 to 2024-06-02"):
        exported(plan(daily_trips(2)), tmp_path, ocpp="1.6", **days)


def test_the_notices_count_only_the_chosen_days(tmp_path):
    result = plan(
        records(("A", 0, 3600, 1), ("A", 86_400, 90_000, 10)), method="uncontrolled", charger_kw=1
    )
    _, notices = exported(result, tmp_path, ocpp="1.6", ocpp_days=1)
    assert "in 1 period, with 1.0 kWh" in notices


@pytest.mark.parametrize(
    ("output", "period"),
    [
        ({}, {"limit": 10_000}),
        ({"ocpp_phases": 1}, {"limit": 10_000, "numberPhases": 1}),
        ({"ocpp_unit": "A"}, {"limit": 14.4, "numberPhases": 3}),
        ({"ocpp_current": "DC", "ocpp_phases": 1}, {"limit": 10_000}),
        ({"ocpp_current": "DC", "ocpp_unit": "A", "ocpp_dc_volts": 750}, {"limit": 13.3}),
    ],
)
def test_ten_kilowatts_on_each_kind_of_charger(tmp_path, output, period):
    result = plan(trips(("A", "08:00", "10:00", 30)), method="uncontrolled")
    entries, _ = exported(result, tmp_path, ocpp="2.0.1", **output)
    assert Profile(entries[1]).periods[0] == {"startPeriod": 0, **period}


def test_amperes_on_dc_need_the_batterys_voltage(tmp_path):
    with pytest.raises(fleetopt.InputError, match="Set `ocpp_dc_volts`"):
        exported(plan(daily_trips(1)), tmp_path, ocpp="1.6", ocpp_current="DC", ocpp_unit="A")


@pytest.mark.parametrize(
    ("power_kw", "output", "enough_kw"),
    [
        (4.1, {"ocpp_unit": "A"}, 4.14),
        (4.14, {"ocpp_unit": "A"}, None),
        (4.1, {}, 4.14),
        (4.14, {}, None),
        (4.14, {"ocpp_volts": 240}, 4.32),
        (1.3, {"ocpp_phases": 1}, 1.38),
        (1.4, {"ocpp_phases": 1}, None),
        (1.3, {"ocpp_current": "DC"}, None),
    ],
)
def test_a_current_under_six_amperes_is_told(tmp_path, power_kw, output, enough_kw):
    result = plan(trips(("A", "08:00", "10:00", 5)), method="uncontrolled", charger_kw=power_kw)
    _, notices = exported(result, tmp_path, ocpp="2.0.1", **output)
    assert ("pauses under 6 A" in notices) == (enough_kw is not None)
    assert enough_kw is None or f"set --min-charger-kw to {enough_kw} or more" in notices


def test_what_rounding_down_loses_is_told(tmp_path):
    # 10 kW for three hours become 14.4 A, or 9.936 kW.
    result = plan(trips(("A", "08:00", "10:00", 30)), method="uncontrolled")
    assert (
        "0.2 kWh under the plan's 30 kWh"
        in exported(result, tmp_path, ocpp="1.6", ocpp_unit="A")[1]
    )


def test_a_megawatt_is_told_to_be_too_long_for_steve(tmp_path):
    result = plan(trips(("A", "08:00", "10:00", 50)), method="uncontrolled", charger_kw=1000)
    entries, notices = exported(result, tmp_path, ocpp="1.6")
    assert send(entries)[1] == ["SteVe: limits have six digits"]
    assert "which SteVe refuses" in notices
