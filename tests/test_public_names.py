"""The names that users' programs rely on are pinned in `public_names.json`, which only grows.

One test holds that all that is pinned is still there, and another that nothing is left unpinned.

In that file, an argument with * is keyword-only, and one with = has a default. A command takes the
settings under its "settings", and every pinned one that its "all settings but" does not list.
A JSON file's keys have their own keys in brackets.
"""

import copy
import inspect
import json
import re
from dataclasses import fields

import pandas as pd
import pytest
import typer.main

import fleetopt
from fleetopt.cli.commands import app
from fleetopt.model.fleet import TABLE_COLUMNS
from fleetopt.settings.settings import Settings
from tests.support import ROOT, ZONE, trips

PINNED = json.loads((ROOT / "tests/public_names.json").read_text())


def signature(value):
    if not inspect.isfunction(value):
        return ""
    described = []
    for parameter in inspect.signature(value).parameters.values():
        stars = {parameter.VAR_KEYWORD: "**", parameter.KEYWORD_ONLY: "*"}.get(parameter.kind, "")
        default = "" if parameter.default is parameter.empty else "="
        described.append(stars + parameter.name + default)
    return " ".join(described)


def commands():
    found = {"settings": {}}
    for name, command in typer.main.get_command(app).commands.items():
        flags = {p.name: "/".join(p.opts + p.secondary_opts) for p in command.params}
        settings = {
            setting: flag for setting, flag in flags.items() if setting in Settings.model_fields
        }
        own = [flag for option, flag in flags.items() if option not in settings]
        found["settings"] |= settings
        found[name] = {"own": " ".join(own), "settings": " ".join(settings)}
    return found


def keys(value):
    if isinstance(value, list):
        return keys(value[0]) if value else ""
    inner = value.items() if isinstance(value, dict) else ()
    return " ".join(f"{key}({below})" if (below := keys(own)) else key for key, own in inner)


def content(path):
    if path.suffix == ".csv":
        return " ".join(pd.read_csv(path))
    return keys(json.loads(path.read_text())) if path.suffix == ".json" else ""


@pytest.fixture(scope="module")
def present(tmp_path_factory):
    """What is public now, in the form of the pinned file."""
    folder = tmp_path_factory.mktemp("exports")
    log = trips(("A", "08:00", "10:00", 70))
    depot = {"timezone": ZONE, "battery_kwh": 100, "flat_price": 1}
    result = fleetopt.plan(log, **depot, grid_kw=1)
    fleetopt.save(result, folder, ocpp="1.6", report=True)
    fleetopt.save(fleetopt.sweep(log, **depot, vary={"grid_kw": [5]}), folder)
    fleetopt.save(fleetopt.stress(log, **depot, runs=1), folder)
    shared = depot | {"chargers": 1}
    fleetopt.save(fleetopt.size(log, **shared), folder)
    fleetopt.save(fleetopt.plan(log, **shared), folder / "shared")
    (folder / "shared/plugs.csv").rename(folder / "plugs.csv")
    prices = {"grid_cost": 1, "storage_cost_kwh": 1, "storage_cost_kw": 1}
    fleetopt.save(fleetopt.invest(log, **depot, **prices), folder)
    fleetopt.save(fleetopt.plan(log, **depot, storage_kwh=5, storage_kw=5), folder / "battery")
    (folder / "battery/storage.csv").rename(folder / "storage.csv")
    files = {path.name: content(path) for path in folder.iterdir() if path.is_file()}
    fleetopt.save(result, folder, ocpp="2.0.1", ocpp_unit="A")
    files["2.0.1/ocpp.json"] = content(folder / "ocpp.json")
    return {
        "api": {name: signature(getattr(fleetopt, name)) for name in fleetopt.__all__},
        "comparison": " ".join(fleetopt.comparison_table(fleetopt.compare(log, **depot))),
        "vehicles table": " ".join(TABLE_COLUMNS),
        "commands": commands(),
        "files": files,
    }


def promises(names):
    """Each thing that a program may rely on: its place in the pinned file, and what it is."""
    found = {("vehicles table", column) for column in names["vehicles table"].split()}
    found |= {("comparison", column) for column in numbered(names["comparison"].split())}
    for function, arguments in names["api"].items():
        found.add(("api", function))
        found |= {
            (f"api > {function}", promise) for promise in argument_promises(arguments.split())
        }
    settings = names["commands"]["settings"]
    for setting, flags in settings.items():
        found |= {("commands > settings", f"{setting}: {flag}") for flag in flags.split("/")}
    for command in names["commands"].keys() - {"settings"}:
        found.add(("commands", command))
        found |= {
            (f"commands > {command}", p)
            for p in option_promises(names["commands"][command], settings)
        }
    for file, text in names["files"].items():
        found.add(("files", file))
        inside = numbered(text.split()) if file.endswith(".csv") else key_paths(text)
        found |= {(f"files > {file}", promise) for promise in inside}
    return found


def numbered(names):
    return [f"{name} in place {place}" for place, name in enumerate(names, 1)]


def argument_promises(arguments):
    yield from numbered(
        [argument.rstrip("=") for argument in arguments if not argument.startswith("*")]
    )
    for argument in arguments:
        name = argument.strip("*=")
        yield argument if argument.startswith("**") else name
        if argument.endswith("="):
            yield f"a default for {name}"


def option_promises(command, all_settings):
    own = re.findall(r"[^ /]+", command["own"])
    yield from (flag for flag in own if flag.startswith("-"))
    yield from numbered([argument for argument in own if not argument.startswith("-")])
    settings = set(command.get("settings", "").split())
    if "all settings but" in command:
        settings |= all_settings.keys() - set(command["all settings but"].split())
    yield from (f"the setting {setting}" for setting in settings)


def key_paths(text):
    above = []
    for key, mark in re.findall(r"([^ ()]*)([()]?)", text):
        if key:
            yield ".".join([*above, key])
        if mark == "(":
            above.append(key)
        elif mark == ")":
            above.pop()


def required_arguments(names):
    return {
        (function, argument.lstrip("*"))
        for function, arguments in names["api"].items()
        for argument in arguments.split()
        if not argument.endswith("=") and not argument.startswith("**")
    }


def broken(pinned, present):
    """What a program that was written against the pinned names would miss."""
    found = [f"{where}: {what} is gone" for where, what in promises(pinned) - promises(present)]
    for function, argument in required_arguments(present) - required_arguments(pinned):
        if function in pinned["api"]:
            found.append(f"api > {function}: {argument} needs a default")
    return sorted(found)


def unpinned(pinned, present):
    return sorted(f"{where}: add {what}" for where, what in promises(present) - promises(pinned))


def test_all_that_is_pinned_is_still_there(present):
    faults = broken(PINNED, present)
    hint = 'A new setting that a command never took belongs in its "all settings but".'
    assert not faults, "\n".join(["Users' programs would break:", *faults, hint])


def test_all_that_is_public_is_pinned(present, request):
    missing = unpinned(PINNED, present)
    if not request.config.getoption("--release"):
        # A new setting needs only its declaration. It is pinned when it is released.
        new = present["commands"]["settings"].keys() - PINNED["commands"]["settings"].keys()
        missing = [line for line in missing if not new & set(re.findall(r"\w+", line))]
    assert not missing, "\n".join(["Pin these in tests/public_names.json:", *missing])


@pytest.mark.parametrize("kind", PINNED["attributes"])
def test_the_attributes_of_results(kind):
    owner = getattr(fleetopt, kind)
    assert set(PINNED["attributes"][kind].split()) <= {
        *dir(owner),
        *(field.name for field in fields(owner)),
    }


@pytest.mark.parametrize(
    ("part", "name", "old", "new", "breaks"),
    [
        ("api", "save", "result folder", "folder result", True),
        ("api", "save", "folder", "*folder", True),
        ("api", "save", "folder", "folder *new", True),
        ("api", "save", "folder", "folder *new=", False),
        ("api", "example", "name=", "name", True),
        ("files", "schedule.csv", "vehicle start", "vehicle new start", True),
        ("files", "schedule.csv", "soc_end_pct", "soc_end_pct new", False),
        ("files", "summary.json", "months(month ", "month months(", True),
        ("files", "summary.json", "months(", "months(new ", False),
    ],
)
def test_an_addition_is_told_from_a_break(part, name, old, new, breaks):
    changed = copy.deepcopy(PINNED)
    changed[part][name] = changed[part][name].replace(old, new)
    assert bool(broken(PINNED, changed)) == breaks
    assert breaks or "new" in unpinned(PINNED, changed)[0]
