"""The names that users' programs rely on. Add to `public_names.json` freely, but never take one away or rename it."""

import inspect
import json
from dataclasses import fields

import pandas as pd
import pytest
import typer.main

import fleetopt
from fleetopt.cli.commands import app
from fleetopt.model.settings import Settings
from tests.support import ROOT, ZONE, trips

PINNED = json.loads((ROOT / "tests/public_names.json").read_text())


def signatures():
    def described(parameter):
        stars = {parameter.VAR_KEYWORD: "**", parameter.KEYWORD_ONLY: "*"}.get(parameter.kind, "")
        return stars + parameter.name + "=" * (parameter.default is not parameter.empty)

    found = {name: getattr(fleetopt, name) for name in fleetopt.__all__}
    return {
        name: " ".join(map(described, inspect.signature(value).parameters.values()))
        if inspect.isfunction(value)
        else ""
        for name, value in found.items()
    }


def options():
    """The options that are settings stand once; each command lists its own, and the settings that it lacks."""
    commands = typer.main.get_command(app).commands
    flags = {p.name: "/".join(p.opts + p.secondary_opts) for c in commands.values() for p in c.params}
    found = {"settings": {name: flags[name] for name in Settings.model_fields}}
    for name, command in commands.items():
        own = ["/".join(p.opts + p.secondary_opts) for p in command.params if p.name not in Settings.model_fields]
        taken = {p.name for p in command.params} & Settings.model_fields.keys()
        many = len(taken) > len(Settings.model_fields) / 2
        listed = [setting for setting in Settings.model_fields if (setting in taken) != many]
        found[name] = {"own": " ".join(own), "all settings but" if many else "settings": " ".join(listed)}
    return found


def files(folder):
    log, depot = trips(("A", "08:00", "10:00", 70)), {"timezone": ZONE, "battery_kwh": 100, "flat_price": 1}
    fleetopt.save(fleetopt.plan(log, **depot, grid_kw=1), folder, ocpp="1.6", report=True)
    fleetopt.save(fleetopt.size(log, **depot), folder)
    fleetopt.save(fleetopt.sweep(log, **depot, vary={"grid_kw": [5]}), folder)
    fleetopt.save(fleetopt.stress(log, **depot, runs=1), folder)

    def keys(value):
        if isinstance(value, list):
            return keys(value[0]) if value else ""
        inner = value.items() if isinstance(value, dict) else ()
        return " ".join(f"{key}({below})" if (below := keys(own)) else key for key, own in inner)

    readers = {
        ".csv": lambda path: " ".join(pd.read_csv(path)),
        ".json": lambda path: keys(json.loads(path.read_text())),
    }
    return {path.name: readers.get(path.suffix, lambda _: "")(path) for path in sorted(folder.iterdir())}


def test_the_python_api():
    assert signatures() == PINNED["api"]
    assert (
        " ".join(fleetopt.comparison_table(fleetopt.compare(**fleetopt.example(), month="2025-05")))
        == PINNED["comparison"]
    )


@pytest.mark.parametrize("kind", PINNED["attributes"])
def test_the_attributes_of_results(kind):
    owner = getattr(fleetopt, kind)
    assert set(PINNED["attributes"][kind].split()) <= {*dir(owner), *(field.name for field in fields(owner))}


def test_the_command_line():
    assert options() == PINNED["commands"]


def test_the_exported_files_and_their_columns(tmp_path):
    assert files(tmp_path) == PINNED["files"]
