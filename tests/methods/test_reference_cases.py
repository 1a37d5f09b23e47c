"""The planning problems in ../shared/cases, whose optima come from an independent LP."""

import json

import pytest

import fleetopt
from tests.oracle import Oracle
from tests.support import CASES, SETTING_OF_FLAG, SHARED, case, needs_shared, schedule_csv

pytestmark = needs_shared
FOR_SEQDP = (
    "three_june",
    "three_march_clock_change",
    "three_whole_year",
    "fifty_june",
    "school_buses_may",
)


@pytest.mark.parametrize("solver", ["auto", pytest.param("highs", marks=pytest.mark.thorough)])
@pytest.mark.parametrize("name", CASES or ["absent"])
def test_the_lp_meets_the_reference_and_its_export_replays(name, solver):
    result, expected = fleetopt.plan(**case(name), solver=solver), CASES[name]["expect"]
    assert result.solver == ("flow" if solver == "auto" else "highs")
    assert result.total_cost == pytest.approx(expected["total_cost"], rel=1e-6)
    assert result.shortfall_kwh == pytest.approx(expected["shortfall_kwh"], abs=0.01)
    assert result.proven_optimal
    cost, shortfall_kwh = Oracle(**case(name)).replay(schedule_csv(result))
    assert cost == pytest.approx(result.total_cost, rel=1e-8)
    assert shortfall_kwh == pytest.approx(result.shortfall_kwh, abs=1e-3)


@pytest.mark.parametrize("name", FOR_SEQDP)
def test_seqdp_is_close_to_the_optimum(name):
    result = fleetopt.plan(**case(name), method="seqdp")
    assert result.status == "ok"
    assert 1 < result.total_cost / CASES[name]["expect"]["total_cost"] < 1.03
    assert Oracle(**case(name)).replay(schedule_csv(result))[0] == pytest.approx(result.total_cost)


def test_reordering_is_what_keeps_the_school_buses_peak_low():
    plain, reordered = (
        fleetopt.plan(**case("school_buses_may"), method="seqdp", reorder=on)
        for on in (False, True)
    )
    assert plain.peak_kw > 2 * reordered.peak_kw


FAULTS = json.loads((SHARED / "faults/plans.json").read_text()) if SHARED.is_dir() else {}


@pytest.mark.parametrize("name", [name for name in FAULTS if name.startswith("figure_")])
def test_the_small_cases_that_once_gave_a_wrong_figure(name, tmp_path):
    fault, folder = FAULTS[name], SHARED / "faults/plans" / name
    arguments = {
        SETTING_OF_FLAG.get(flag, flag): value if flag in SETTING_OF_FLAG else folder / value
        for flag, value in fault["options"].items()
    }
    fleetopt.save(getattr(fleetopt, fault["command"])(folder / "trips.csv", **arguments), tmp_path)
    found = json.loads(next(tmp_path.glob("*.json")).read_text())
    assert {key: found[key] for key in fault["expect"]} == pytest.approx(fault["expect"], abs=1e-6)
