"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

import fleetopt
from fleetopt.cli import main
from fleetopt.inputs.tariffs.files import PRESETS
from tests.support import ROOT, upload

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def block(page, language):
    return re.search(
        f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL
    )[1]


def test_the_python_example(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    exec(block("interface.md", "python"), {})
    assert (tmp_path / "plan/schedule.csv").exists()


def commands(page):
    blocks = re.findall("```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    lines = "".join(blocks).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True) for line in lines if line.startswith("fleetopt ")]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page)], ids=lambda page: page.name
)
def test_the_commands_run(page, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "data", "data")
    for words in commands(page):
        redirected = words[-2] == ">"
        monkeypatch.setattr(sys, "argv", words[:-2] if redirected else words)
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        assert (stopped.value.code, bool(out)) == (0, True), (words, err)
        if redirected:
            (tmp_path / words[-1]).write_text(out, "utf-8")


def test_the_tariff_example_and_the_list_of_presets():
    tariff = upload(block("tariffs.md", "toml"), "tariff.toml")
    result = fleetopt.plan(**fleetopt.example() | {"peak_price": 0}, month="2025-02", tariff=tariff)
    assert len(fleetopt.bill_table(result)) == 4
    assert all(f"`{preset}`" in (ROOT / "docs/tariffs.md").read_text("utf-8") for preset in PRESETS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\(([\w./-]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


PLAN_WITH_THE_CONSTRAINT = """
import pytest
import fleetopt
from fleetopt.methods.lp import formulation

with open("trips.csv", "w") as log:
    log.write("vehicle,start,end,energy_kwh\\nA,2024-06-03 08:00,2024-06-03 10:00,30")
depot = {"timezone": "UTC", "battery_kwh": 100, "flat_price": 1, "night_price": 0.5}
depot |= {"night_window": "10:00-24:00", "tail_hours": 8, "daily_kwh": 20}
unshaped = {"calm": False, "ready_early": False}
result = fleetopt.plan("trips.csv", **depot, **unshaped)
assert (result.total_cost, result.solver) == (pytest.approx(20 * 0.5 + 10), "highs")
for refused in ({}, unshaped | {"method": "seqdp"}, {"method": "uncontrolled"}):
    with pytest.raises(fleetopt.InputError, match="the energy per day is limited"):
        fleetopt.plan("trips.csv", **depot, **refused)
formulation.daily_energy = lambda *_: None
with pytest.raises(fleetopt.SolverError, match="more in a day"):
    fleetopt.plan("trips.csv", **depot, **unshaped)
"""


@pytest.mark.thorough
def test_the_worked_example_adds_a_constraint(tmp_path):
    shutil.copytree(ROOT / "fleetopt", tmp_path / "fleetopt")
    page = (ROOT / "docs/extending.md").read_text("utf-8")
    for file, diff in re.findall(r"```diff (\S+)\n(.*?)```", page, re.DOTALL):
        lines = diff.splitlines(keepends=True)
        before = "".join(line[1:] for line in lines if not line.startswith("+"))
        after = "".join(line[1:] for line in lines if not line.startswith("-"))
        code = (tmp_path / file).read_text("utf-8")
        assert code.count(before) == 1, (file, before)
        (tmp_path / file).write_text(code.replace(before, after), "utf-8")
    command = [sys.executable, "-c", PLAN_WITH_THE_CONSTRAINT]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
