"""OCPP profiles: valid by the `ocpp` package, sound by our own rules, and true to the plan."""

import asyncio
import json
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
from ocpp.messages import Call, validate_payload

import fleetopt
from fleetopt.model.check import replay
from fleetopt.model.schedule import Schedule
from tests.support import case, hourly, needs_shared, plan, trips, upload

VERSIONS = ["1.6", "2.0.1"]


def exported(result, folder, **output):
    fleetopt.save(result, folder, tables=False, **output)
    return [json.loads((folder / name).read_text()) for name in ("ocpp.json", "summary.json")]


def checked(items, version, most=24):
    """Each period as (vehicle, connector, start, end, kW), after every check on its profile."""

    async def validate():
        for item in items:
            await validate_payload(Call("1", "SetChargingProfile", item["payload"]), version)

    asyncio.run(validate())
    found, ids = [], set()
    for item in items:
        connector, profile = item["payload"].values()
        schedule = profile["chargingSchedule"] if version == "1.6" else profile["chargingSchedule"][0]
        ids.add(profile["chargingProfileId" if version == "1.6" else "id"])
        start, end = (datetime.fromisoformat(profile[name]).timestamp() for name in ("validFrom", "validTo"))
        assert (profile["chargingProfileKind"], schedule["startSchedule"]) == ("Absolute", profile["validFrom"])
        assert schedule["duration"] == end - start
        periods = schedule["chargingSchedulePeriod"]
        edges = [*(period["startPeriod"] for period in periods), schedule["duration"]]
        assert (edges[0], len(periods) <= most) == (0, True)
        for period, (first, last) in zip(periods, pairwise(edges), strict=True):
            assert first < last
            assert period["limit"] >= 0
            assert isinstance(period["limit"], int) or schedule["chargingRateUnit"] == "A"
            watts = period["limit"] * (230 * period["numberPhases"] if schedule["chargingRateUnit"] == "A" else 1)
            found.append((item["vehicle"], connector, int(start + first), int(start + last), watts / 1000))
    assert len(ids) == len(items)
    return found


@needs_shared
@pytest.mark.parametrize(("version", "unit", "most"), [("1.6", "W", 24), ("2.0.1", "W", 10), ("1.6", "A", 24)])
def test_the_school_buses_profiles_deliver_the_plan(tmp_path, version, unit, most):
    result = fleetopt.plan(**case("school_buses_may"), min_charger_kw=4.14 * (unit == "A"))
    items, _ = exported(result, tmp_path, ocpp=version, ocpp_unit=unit, ocpp_periods=most)
    names, _, *columns = zip(*(period for period in checked(items, version, most) if period[-1]), strict=True)
    schedule = Schedule(np.array(list(map(result.problem.fleet.names.index, names))), *map(np.array, columns))
    lost_kwh = result.bill.energy_kwh - schedule.energy_kwh.sum()
    assert 0 <= lost_kwh < 0.002 * result.bill.energy_kwh
    replayed = replay(result.problem, schedule)
    assert (replayed.faults, replayed.over_cap_s) == ((), 0)
    assert replayed.shortfall_kwh.sum() <= lost_kwh


@pytest.mark.parametrize("version", VERSIONS)
def test_a_long_stop_is_split_into_profiles_in_a_row_with_zero_while_waiting(tmp_path, version):
    prices = hourly(**{f"h{hour}": 0.1 for hour in (12, 14, 16)})
    vehicles = upload("Bus,EVSE ID,Connector type\nA,7,CCS2")
    result = plan(trips(("A", "08:00", "10:00", 30)), prices=prices, vehicles=vehicles)
    items, _ = exported(result, tmp_path, ocpp=version, ocpp_periods=3)
    midnight = result.problem.period.start_s
    hours = [((a - midnight) / 3600, (b - midnight) / 3600, kw) for _, _, a, b, kw in checked(items, version, 3)]
    assert hours == [
        (0, 8, 0),
        (10, 12, 0),
        (12, 13, 10),
        (13, 14, 0),
        (14, 15, 10),
        (15, 16, 0),
        (16, 17, 10),
        (17, 36, 0),
    ]
    connectors, profiles = zip(*(item["payload"].values() for item in items), strict=True)
    assert connectors == (7, 7, 7, 7)
    assert [profile["stackLevel"] for profile in profiles] == ([1, 1, 2, 3] if version == "1.6" else [1, 1, 1, 1])


@pytest.mark.parametrize(("min_kw", "amperes", "warns"), [(4.1, 5.9, True), (4.14, 6.0, False)])
def test_amperes_are_rounded_down_and_a_current_under_six_is_told(tmp_path, min_kw, amperes, warns):
    result = plan(trips(("A", "08:00", "10:00", 1)), prices=hourly(h14=0.1), min_charger_kw=min_kw)
    items, summary = exported(result, tmp_path, ocpp="2.0.1", ocpp_unit="A")
    assert max(period[-1] for period in checked(items, "2.0.1")) == pytest.approx(amperes * 0.69)
    assert any("set --min-charger-kw to 4.14 or more" in notice for notice in summary["notices"]) == warns
