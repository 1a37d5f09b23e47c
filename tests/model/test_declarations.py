"""A setting is declared once, and notices are values."""

import pickle
import shutil
import subprocess
import sys

import pytest

import fleetopt
from fleetopt.common.notices import Notice, Weight
from tests.random_depots import random_depot
from tests.support import ROOT, plan, trips

DECLARATION = """    yard_lights_kw: float = setting(
        0, Group.SITE, "--yard-lights-kw", "Yard lights (kW)", "A made-up setting.", ge=0, le=50
    )
"""
USE = """
import json
import typer.main
from streamlit.testing.v1 import AppTest
import fleetopt
from fleetopt.cli.commands import app
from fleetopt.settings import catalogue

commands = typer.main.get_command(app).commands
options = {name: {option.name for option in own.params} for name, own in commands.items()}
taking = {name for name in commands if "yard_lights_kw" in options[name]}
assert taking == {"plan", "compare", "backtest", "size", "invest", "sweep", "stress"}, taking
assert "yard_lights_kw" in catalogue.SWEEPABLE

for lights_kw, version in ((0, 1), (7, 2)):
    fleetopt.save_scenario("saved.json", **fleetopt.example(), yard_lights_kw=lights_kw)
    assert json.load(open("saved.json"))["format_version"] == version
assert fleetopt.open_scenario("saved.json")["yard_lights_kw"] == 7

page = AppTest.from_string(
    "from fleetopt.ui.sidebar import sidebar\\n"
    "from fleetopt.ui.workspace import Workspace\\n"
    "space = Workspace()\\n"
    "space.unfolded = {'Site'}\\n"
    "sidebar(space, None, None)"
).run(timeout=60)
assert "Yard lights (kW)" in [control.label for control in page.number_input], page.exception
"""


@pytest.mark.thorough
def test_a_declaration_alone_gives_an_option_a_control_a_sweep_and_a_place_in_scenarios(tmp_path):
    for folder in ("fleetopt", "data"):
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    with (tmp_path / "fleetopt/settings/depot.py").open("a", encoding="utf-8") as declarations:
        declarations.write(DECLARATION)
    run = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("seed", range(10))
def test_every_notice_is_a_string_with_a_kind_and_a_weight(seed):
    results = fleetopt.compare(**random_depot(seed), margin_kwh=5, min_charger_kw=1.4)
    notices = [notice for result in results.values() for notice in result.notices]
    assert notices
    assert all(isinstance(notice, Notice) and isinstance(notice, str) for notice in notices)
    sent_to_a_worker = pickle.loads(pickle.dumps(notices))
    assert [(str(n), n.kind, n.weight) for n in sent_to_a_worker] == [
        (str(n), n.kind, n.weight) for n in notices
    ]


def test_a_notice_that_may_change_the_answer_outweighs_one_that_cannot():
    log = trips(("A", "08:00", "10:00", 30), ("A", "2024-06-05 08:00", "2024-06-05 09:00", 1))
    weights = {notice.kind: notice.weight for notice in plan(log, to_day="2024-06-03").notices}
    assert weights["period_holds_part_of_log"] == Weight.FOR_INFORMATION
    over = plan(log, grid_kw=5, method="uncontrolled").notices
    assert [notice.weight for notice in over if notice.kind == "over_grid_cap"] == [
        Weight.MAY_CHANGE_THE_ANSWER
    ]
