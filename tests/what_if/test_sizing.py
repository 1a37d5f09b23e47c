import pytest

import fleetopt
from fleetopt.analysis.sizing import amperes
from fleetopt.outputs.what_if import sizing_caveats
from tests.support import ZONE, case, hourly, needs_shared, noticed, trips

# Both need 6 kWh in the same two hours, and 80 kWh more in the 23 hours from 13:00.
PAIR = {
    "trips": trips(
        *(
            row
            for name in "AB"
            for row in [(name, "00:00", "10:00", 80), (name, "12:00", "13:00", 6)]
        )
    ),
    "prices": hourly(h14=0),
    "timezone": ZONE,
    "battery_kwh": 100,
    "charger_kw": 10,
    "grid_kw": 3,
}


def test_every_size_on_a_depot_worked_out_by_hand():
    found = fleetopt.size(**PAIR)
    assert (found.min_grid_kw, found.enough_grid_kw, found.uncontrolled_grid_kw) == (
        6.9,
        20,
        20,
    )  # 172 kWh in 25 h.
    assert (
        found.smallest_charger_kw,
        found.smallest_battery_kwh,
        found.unavoidable_shortfall_kwh,
    ) == (3.5, 100, 0)
    costs = found.curve.set_index("grid_kw")["total_cost"]
    assert costs.to_dict() == pytest.approx({kw: 172 - min(kw, 20) for kw in costs.index})
    assert (costs.index[0], amperes(6.9), amperes(43.6)) == (6.9, 10, 63)


@pytest.mark.thorough
def test_a_shortfall_that_no_connection_cures_is_set_apart():
    found = fleetopt.size(**PAIR | {"battery_kwh": 90})
    assert found.unavoidable_shortfall_kwh == pytest.approx(16)
    assert fleetopt.plan(
        **PAIR | {"battery_kwh": 90, "grid_kw": found.min_grid_kw}
    ).shortfall_kwh == pytest.approx(16)


@pytest.mark.thorough
def test_the_smallest_battery_holds_the_margins_and_says_when_it_only_lasts_the_period():
    depot = {"timezone": ZONE, "battery_kwh": 50, "flat_price": 1}
    days = trips(
        *(("A", f"2024-06-0{day} 08:00", f"2024-06-0{day} 20:00", 32) for day in range(3, 8))
    )
    bare, careful, weak = (
        fleetopt.size(days, **depot, **more) for more in ({}, {"margin_kwh": 4}, {"charger_kw": 1})
    )
    assert (bare.smallest_battery_kwh, careful.smallest_battery_kwh, weak.smallest_battery_kwh) == (
        40,
        45,
        140,
    )
    too_much = fleetopt.size(days, **depot, margin_kwh=20)
    assert [
        "cover only what they can" in " ".join(sizing_caveats(found))
        for found in (careful, too_much)
    ] == [
        False,
        True,
    ]
    assert [noticed(found, "only because the period ends") for found in (bare, weak)] == [
        False,
        True,
    ]


@needs_shared
@pytest.mark.parametrize(
    "name",
    ["three_june", "school_buses_may"]
    + [
        pytest.param(name, marks=pytest.mark.thorough)
        for name in ("ten_base_load", "fifty_june", "fifty_own_times_15min")
    ],
)
@pytest.mark.thorough
def test_the_smallest_size_works_and_a_tenth_less_does_not(name):
    depot = case(name)
    found = fleetopt.size(**depot)
    assert fleetopt.plan(**depot | {"grid_kw": found.min_grid_kw}).status == "ok"
    less = fleetopt.plan(**depot | {"grid_kw": found.min_grid_kw - 0.1})
    assert less.status == "shortfall" or less.bill.max_power_kw > less.problem.site.grid_kw
    assert less.status == "shortfall" or "base_load" in depot
    assert found.curve["total_cost"].diff().max() < 1e-3
    if "vehicles" not in depot:
        for setting, least in (
            ("charger_kw", found.smallest_charger_kw),
            ("battery_kwh", found.smallest_battery_kwh),
        ):
            sizes = [
                fleetopt.plan(**depot | {"grid_kw": None, setting: value}).status
                for value in (least, least - 0.1)
            ]
            assert sizes == ["ok", "shortfall"]
