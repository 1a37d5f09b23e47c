"""The options that commands share: the files, and one for each setting.

Typer reads a command's options from its signature, so they are added to that. A setting's option
is made from its declaration.
"""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_origin

import typer

from fleetopt import api
from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.settings.catalogue import ABOUT, SIMPLE_PEAK, choices, is_number, settings_where
from fleetopt.settings.declaration import OF_ONE_COMMAND, Group
from fleetopt.settings.settings import Settings

Command = Callable[..., None]


def _file(flag: str, text: str, kind: Any = list[Path], metavar: str = "FILE") -> Any:
    return Annotated[
        kind | None,
        typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Files", show_default=False),
    ]


FILES = {
    "prices": _file("--prices", "Electricity prices. Repeat it for several files."),
    "vehicles": _file("--vehicles", "A table of each vehicle's own battery, charger and limits."),
    "base_load": _file("--base-load", "The rest of the site's load, behind the same meter."),
    "solar": _file("--solar", "Solar power behind the same meter."),
    "tariff": _file(
        "--tariff",
        "A tariff in TOML, a URDB record, or a preset that 'fleetopt tariff' lists. "
        "Replaces the peak options.",
        str,
        "FILE|PRESET",
    ),
    "state": _file("--state", "With --now, each vehicle's SoC: the columns vehicle and soc_pct."),
    "metered": _file("--metered", "With --now, the site's load so far. Its peaks are paid for."),
    "example": _file(
        "--example",
        "Start from a bundled, synthetic fleet in place of TRIPS.",
        str,
        "|".join(api.EXAMPLES),
    ),
    "scenario": _file(
        "--scenario",
        "Start from a saved scenario in place of TRIPS. Other options change it.",
        Path,
    ),
}
_FILES_OF_NOW = ("state", "metered")
_TRIPS = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="TRIPS",
        help="Operation logs: files or folders of trips, SoC samples or charging records. Or a "
        "timetable: a GTFS feed, a list of blocks or a table of duties.",
    ),
]


def with_options(names: Iterable[str], files: Iterable[str]) -> Callable[[Command], Command]:
    """Give a command options for settings and files.

    The command gets those that were given as `arguments`, still unchecked.

    Args:
        names: The settings.
        files: "trips", or keys of `FILES`.
    """
    added = [_keyword(name, _TRIPS if name == "trips" else FILES[name]) for name in files]
    added += map(_parameter, names)
    takes_depot = "example" in files

    def decorate(command: Command) -> Command:
        @wraps(command)
        def wrapper(**values: Any) -> None:
            shared = {parameter.name: values.pop(parameter.name) for parameter in added}
            given = {name: value for name, value in shared.items() if value not in (None, [])}
            given = api.with_temperature_sorted(given)
            if "columns" in given:
                given["columns"] = dict(map(_role_and_header, given["columns"]))
            command(**values, arguments=_completed(given) if takes_depot else given)

        own = inspect.signature(command).parameters.values()
        parameters = [parameter for parameter in own if parameter.name != "arguments"] + added
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def with_depot(*left_out: str, own: tuple[Group, ...] = ()) -> Callable[[Command], Command]:
    """Give a command the arguments of `fleetopt.plan`, but for some settings or groups of them.

    Args:
        own: The groups of settings that only some commands take, and this is one of them.
    """
    of_others = [group for group in OF_ONE_COMMAND if group not in own]
    files = [name for name in FILES if not (Group.NOW in left_out and name in _FILES_OF_NOW)]
    return with_options(settings_but(*left_out, *of_others), ("trips", *files))


def settings_but(*left_out: str) -> list[str]:
    """All settings, but for these and those in these groups."""
    return [
        name
        for name in Settings.model_fields
        if name not in left_out and ABOUT[name].group not in left_out
    ]


def _completed(given: dict[str, Any]) -> dict[str, Any]:
    """The options on top of an example or a scenario, less whatever of that they replace."""
    if sum(name in given for name in ("trips", "example", "scenario")) != 1:
        raise InputError("Give either a file of trips, or --scenario FILE, or --example three.")
    start: dict[str, Any] = {}
    replaced = _replaced_by(given)
    if "example" in given:
        start = api.example(given.pop("example"))
    elif "scenario" in given:
        start = api.open_scenario(given.pop("scenario"))
        # While one of its amounts is kept, so is its currency: 50 SEK must not become 50 EUR.
        amounts = settings_where(lambda about: about.in_price_currency)
        keeps_an_amount = any(start.get(name) and name not in given for name in amounts)
        if keeps_an_amount and "tariff" not in start | given:
            replaced.discard("currency")
    return {name: value for name, value in start.items() if name not in replaced} | given


def _replaced_by(given: dict[str, Any]) -> set[str]:
    """The settings and files of an example or a scenario that cannot stand beside these options."""
    replaced = set(settings_where(lambda about: given.keys() & about.replaced_by))
    if "tariff" in given:
        replaced.update(SIMPLE_PEAK)
    if "flat_price" in given:
        replaced.add("prices")
    if given.keys() & {"temperature", "temperature_c"}:
        replaced |= {"temperature", "temperature_c"}
    return replaced


def _keyword(name: str, annotation: Any) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _parameter(name: str) -> inspect.Parameter:
    """A setting's option."""
    field = Settings.model_fields[name]
    about = ABOUT[name]
    # Values stay text here, so that the settings' own validation words every complaint.
    kind: Any = str
    metavar = "N" if is_number(name) else "TEXT"
    if field.annotation is bool:
        kind = bool
        metavar = ""
    elif get_origin(field.annotation) in (dict, tuple):
        kind = list[str]
    text = about.description
    if choices(name) and name != "method":  # Its description goes through the methods.
        text += f" One of: {', '.join(choices(name))}."
    if kind is str and field.default is not None:
        text += f" Default: {field.default}."
    flag = about.flag
    if field.default is True:
        flag += f"/--no-{flag.removeprefix('--')}"
    option = typer.Option(
        flag, help=text, metavar=metavar, rich_help_panel=about.group, show_default=False
    )
    return _keyword(name, Annotated[kind | None, option])


def _role_and_header(text: str) -> tuple[str, str]:
    role, equals, header = text.partition("=")
    if not equals:
        raise InputError(
            f"`columns`: {quoted(text)} is not ROLE=HEADER, such as energy=Consumption."
        )
    return role.strip().lower().replace("-", "_"), header.strip()
