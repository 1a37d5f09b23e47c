"""The reference cases with real chargers, replayed from their exported files."""

import json

import pytest

from tests.chargers.test_random_chargers import replayed
from tests.support import SHARED, needs_shared, settings_of

pytestmark = needs_shared
CASES = json.loads((SHARED / "cases/depots.json").read_text()) if SHARED.is_dir() else {}
SIX = "chargers_six_for_school_buses"


def depot_of(name):
    options = dict(CASES[name]["options"])
    files = {
        kind: options.pop(kind) for kind in ("prices", "vehicles", "base-load") if kind in options
    }
    files["trips"] = CASES[name]["trips"]
    paths = {kind.replace("-", "_"): SHARED / "cases" / file for kind, file in files.items()}
    return paths | settings_of(options)


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("chargers_")])
def test_a_reference_case(name, tmp_path):
    expected = CASES[name]["expect"]
    result = replayed(depot_of(name), tmp_path)
    assert result.shortfall_kwh == 0
    if "total_cost" in expected:
        assert result.total_cost == pytest.approx(expected["total_cost"], rel=1e-5)
    else:
        assert expected["at_least"] <= result.total_cost <= 1.005 * expected["known_plan"]
        assert result.lower_bound <= expected["known_plan"]


@pytest.mark.parametrize("sharing", [{"chargers": 6}, {"chargers": 4, "swap_hours": "08:00-16:00"}])
@pytest.mark.thorough
def test_the_school_buses_whole_may(sharing, tmp_path):
    result = replayed(depot_of(SIX) | {"to_day": "2023-05-31"} | sharing, tmp_path)
    assert result.shortfall_kwh == 0
    assert result.moves <= 3 * 31 * ("swap_hours" in sharing)


def test_full_batteries_at_the_end_are_not_called_a_lack_of_chargers(tmp_path):
    result = replayed(depot_of(SIX) | {"soc_end_pct": None}, tmp_path)
    assert {each.cause for each in result.shortfalls} == {"end_target"}
