"""The options that commands share: the files, and one for each setting, made from its declaration."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from fleetopt import api
from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.settings.catalogue import ABOUT, SIMPLE_PEAK, choices, is_number
from fleetopt.settings.settings import Settings

Command = Callable[..., None]
_REPLACES = {
    "prices": ("flat_price", "night_price", "currency", "exchange_rate"),
    "flat_price": ("prices",),
    "tariff": SIMPLE_PEAK,
    "month": ("from_day", "to_day"),
    "from_day": ("month",),
    "to_day": ("month",),
}
_MONEY = ("peak_price", "energy_fee")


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
        "A tariff in TOML, a URDB record, or a preset that 'fleetopt tariff' lists. Replaces the peak options.",
        str,
        "FILE|PRESET",
    ),
    "example": _file(
        "--example", "Start from a bundled, synthetic fleet in place of TRIPS.", str, "three|fifty"
    ),
    "scenario": _file(
        "--scenario",
        "Start from a saved scenario in place of TRIPS. Other options change it.",
        Path,
    ),
}
_TRIPS = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="TRIPS",
        help="Operation logs: files or folders of trips, SoC samples or charging records.",
    ),
]


def with_options(names: Iterable[str], files: Iterable[str]) -> Callable[[Command], Command]:
    """Give a command options for these settings and files. It gets those given as `arguments`, still unchecked."""
    added = [
        *(_keyword(name, _TRIPS if name == "trips" else FILES[name]) for name in files),
        *map(_parameter, names),
    ]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def wrapper(**values: Any) -> None:
            given = {
                p.name: value for p in added if (value := values.pop(p.name)) not in (None, [])
            }
            if "columns" in given:
                given["columns"] = dict(map(_role_and_header, given["columns"]))
            command(**values, arguments=_completed(given) if "example" in files else given)

        parameters = [
            *(p for p in inspect.signature(command).parameters.values() if p.name != "arguments"),
            *added,
        ]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def with_depot(*left_out: str) -> Callable[[Command], Command]:
    """Give a command the arguments of `fleetopt.plan`, but for some settings or groups of them."""
    return with_options(settings_but(*left_out), ("trips", *FILES))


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
    replaced = {name for option, names in _REPLACES.items() if option in given for name in names}
    if "example" in given:
        start = api.example(given.pop("example"))
    elif "scenario" in given:
        start = api.open_scenario(given.pop("scenario"))
        # Its own amounts of money must not pass for amounts in the currency of other prices.
        if "tariff" not in start | given and any(
            start.get(name) and name not in given for name in _MONEY
        ):
            replaced.discard("currency")
    return {name: value for name, value in start.items() if name not in replaced} | given


def _keyword(name: str, annotation: Any) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _parameter(name: str) -> inspect.Parameter:
    field, flag = Settings.model_fields[name], ABOUT[name].flag
    # Values stay text here, so that the settings' own validation words every complaint.
    kind: Any = bool if field.annotation is bool else list[str] if name == "columns" else str
    text = str(field.description)
    if (allowed := choices(name)) and name != "method":
        text += f" One of: {', '.join(allowed)}."
    if kind is str and field.default is not None:
        text += f" Default: {field.default}."
    option = typer.Option(
        f"{flag}/--no-{flag[2:]}" if field.default is True else flag,
        help=text,
        metavar="" if kind is bool else "N" if is_number(name) else "TEXT",
        rich_help_panel=ABOUT[name].group,
        show_default=False,
    )
    return _keyword(name, Annotated[kind | None, option])


def _role_and_header(text: str) -> tuple[str, str]:
    role, equals, header = text.partition("=")
    if not equals:
        raise InputError(
            f"`columns`: {quoted(text)} is not ROLE=HEADER, such as energy=Consumption."
        )
    return role.strip().lower().replace("-", "_"), header.strip()
