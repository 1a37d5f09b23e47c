"""Write the reference pages that come from the code's declarations: `python docs/generate.py`."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fleetopt
from fleetopt.outputs.sentences import with_flags
from fleetopt.settings.catalogue import ABOUT, choices, in_group
from fleetopt.settings.declaration import Group
from fleetopt.settings.settings import Settings

_PINNED = Path(__file__).parent.parent / "tests/public_names.json"
_GENERATED = "<!-- Written by docs/generate.py. Change the declarations, and run it again. -->"
_SETTINGS_OPENING = """\
# Settings

Each setting is an option on the command line, an argument in Python and, for most, a control in the
app. A percentage is given as 20, not as 0.2. SoC is a battery's state of charge.
"""
_PYTHON_OPENING = """\
# Python

```python
import fleetopt

depot = fleetopt.example("three") | {"month": "2025-06", "soc_min_pct": 30}
result = fleetopt.plan(**depot)
print(result.status, result.total_cost, result.peak_kw)
print(fleetopt.schedule_table(result).head())
fleetopt.save(result, "plan", ocpp="2.0.1")
```

A file is a path, a folder, a data frame, or a list of them. A setting that can be repeated on the
command line is a list, and `columns` is a dict. A sweep varies the temperature as `temperature_c`.

The names on this page, the [settings](settings.md) and the columns of the exports are kept in later
versions. All else is internal, and so are the wording of messages and the study's tables.
"""
# An entry under a heading such as "Args:", with its further lines.
_ENTRY = re.compile(r"^    (\w[\w, ]*): (.*(?:\n        .*)*)", re.MULTILINE)
_PART = re.compile(r"^(Args|Returns|Raises|Attributes):\n", re.MULTILINE)


def _settings() -> Iterator[str]:
    yield _SETTINGS_OPENING
    for group in Group:
        yield f"## {group}\n"
        yield "| In the app | Option, and name in Python | Default | Meaning |\n|---|---|---|---|"
        for name in in_group(group):
            about = ABOUT[name]
            meaning = with_flags(about.description).replace("|", "\\|")
            if choices(name) and name != "method":
                meaning += f" One of: {', '.join(choices(name))}."
            names = f"`{about.flag}`<br>`{name}`"
            yield f"| {about.label} | {names} | {_default(name)} | {meaning} |"
        yield ""


def _default(name: str) -> str:
    default = Settings.model_fields[name].get_default(call_default_factory=True)
    if isinstance(default, bool):
        return "On" if default else "Off"
    return str(default) if isinstance(default, str | int | float) else ""


def _python() -> Iterator[str]:
    yield _PYTHON_OPENING
    attributes = json.loads(_PINNED.read_text())["attributes"]
    public = {name: getattr(fleetopt, name) for name in fleetopt.__all__}
    for name in sorted(public, key=lambda name: (name != "plan", name[0].isupper(), name)):
        yield f"## {name}\n"
        kept = attributes.get(name, "").split()
        if inspect.isfunction(public[name]):
            yield f"    {name}{_parameters(public[name])}\n"
        opening, *parts = _PART.split(inspect.getdoc(public[name]) or "")
        yield opening.strip() + "\n"
        if kept:
            yield f"Its attributes are {', '.join(f'`{each}`' for each in kept)}.\n"
        for heading, text in zip(parts[::2], parts[1::2], strict=True):
            yield from _part(heading, text, kept)


def _parameters(function: Any) -> str:
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return re.sub(r"<function .*?>", "...", str(inspect.Signature(bare)))


def _part(heading: str, text: str, kept: list[str]) -> Iterator[str]:
    """A part of a docstring. Of a class's attributes, only those that are `kept` are public."""
    if heading == "Returns":
        yield f"**Returns:** {' '.join(text.split())}\n"
        return
    for names, meaning in _ENTRY.findall(text):
        if not kept or names.split(",")[0] in kept:
            raises = "Raises " if heading == "Raises" else ""
            yield f"- {raises}`{names}`: {' '.join(meaning.split())}"
    yield ""


def pages() -> dict[str, str]:
    """Each page's text, by its file's name."""
    lines = {"settings.md": _settings(), "python.md": _python()}
    return {name: "\n".join([_GENERATED, *own]).strip() + "\n" for name, own in lines.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / "reference" / name).write_text(text, "utf-8")
