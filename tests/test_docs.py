"""The manual's examples run, and its links lead somewhere."""

import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest

import fleetopt
from fleetopt.cli import main
from fleetopt.inputs.tariffs.files import PRESETS
from tests.price_services import environment, stand_in
from tests.support import ROOT, upload

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def block(page, language):
    return re.search(
        f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL
    )[1]


def test_the_python_example(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    exec(block("reference/python.md", "python"), {})
    assert (tmp_path / "plan/schedule.csv").exists()


def examples(page):
    """Each block of commands, with the output that the page shows for it."""
    found = re.findall(
        r"```sh\n(.*?)```(?:\n```text\n(.*?)```)?", page.read_text("utf-8"), re.DOTALL
    )
    return [(text, shown) for text, shown in found if "\nfleetopt " in f"\n{text}"]


def pages_with_commands():
    for page in filter(examples, PAGES):
        is_slow = page.name in (
            "size-a-connection.md",
            "choose-chargers-and-a-battery.md",
            "study.md",
        )
        yield pytest.param(page, id=page.name, marks=[pytest.mark.thorough] * is_slow)


@pytest.mark.parametrize("page", list(pages_with_commands()))
@pytest.mark.thorough
def test_the_commands_run_and_print_what_the_page_shows(page, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")
    shutil.copytree(ROOT / "data", "data")
    for name, text in re.findall(r"```csv (\S+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        (tmp_path / name).write_text(text, "utf-8")
    for text, shown in examples(page):
        for line in text.replace("\\\n", "").splitlines():
            words = shlex.split(line, comments=True)
            redirected = words[-2] == ">"
            monkeypatch.setattr(sys, "argv", words[:-2] if redirected else words)
            with pytest.raises(SystemExit) as stopped:
                main()
            out, err = capsys.readouterr()
            assert (stopped.value.code, bool(out)) == (0, True), (words, err)
            if redirected:
                (tmp_path / words[-1]).write_text(out, "utf-8")
        for line in shown.splitlines():
            # The dots stand for a time, which differs from run to run.
            assert " ".join(line.removesuffix("…").split()) in " ".join((out + err).split())


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="the daily job is written for Linux")
def test_the_daily_job_plans_on_a_forecast_when_the_prices_are_late(tmp_path):
    depot = fleetopt.example() | {"month": "2025-05", "currency": "SEK"}
    fleetopt.save_scenario(tmp_path / "depot.json", **depot)
    (tmp_path / "state.csv").write_text("vehicle,soc_pct\nShuttle 1,35\nShuttle 2,60")
    start = pd.date_range(end=pd.Timestamp.now("UTC").floor("h"), periods=24 * 33, freq="h")
    pd.DataFrame({"start": start, "power_kw": 6}).to_csv(tmp_path / "metered.csv", index=False)

    def run_job(services):
        variables = os.environ | environment(services, tmp_path / "cache")
        variables["PATH"] = f"{Path(sys.executable).parent}:{variables['PATH']}"
        command = ["bash", "-c", block("how-to/plan-tonight.md", "bash")]
        run = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr
        return json.loads((tmp_path / "tonight/summary.json").read_text())

    tomorrow = date.today() + timedelta(days=1)
    with stand_in() as services:
        services.lacking = {tomorrow}
        late = run_job(services)
        services.lacking = set()
        on_time = run_job(services)
    assert late["forecast_from"].startswith(str(tomorrow))
    assert on_time["forecast_from"].startswith(str(tomorrow + timedelta(days=1)))
    assert any('No SoC is given for 1 vehicle: "Shuttle 3"' in each for each in late["notices"])
    assert json.loads((tmp_path / "tonight/ocpp.json").read_text())


def test_the_generated_pages_are_up_to_date():
    for name, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        page = ROOT / "docs/reference" / name
        assert page.read_text("utf-8") == text, "Run python docs/generate.py."


def test_the_tariff_example_and_the_list_of_presets():
    tariff = upload(block("reference/tariffs.md", "toml"), "tariff.toml")
    result = fleetopt.plan(**fleetopt.example() | {"peak_price": 0}, month="2025-02", tariff=tariff)
    assert len(fleetopt.bill_table(result)) == 4
    assert all(
        f"`{preset}`" in (ROOT / "docs/reference/tariffs.md").read_text("utf-8")
        for preset in PRESETS
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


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
