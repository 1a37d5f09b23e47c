"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
import sys

import pytest

import fleetopt
from fleetopt.cli import main
from fleetopt.inputs.tariffs.files import PRESETS
from tests.support import ROOT, upload

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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
