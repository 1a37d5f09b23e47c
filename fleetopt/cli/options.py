"""A command-line option for each setting, made from its declaration."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from fleetopt.model.errors import InputError
from fleetopt.model.settings import Settings, about, choices
from fleetopt.model.wording import quoted

Command = Callable[..., None]


def with_settings(*left_out: str) -> Callable[[Command], Command]:
    """Give a command an option per setting. It gets those that were given as `settings`, still unchecked."""

    def decorate(command: Command) -> Command:
        names = [name for name in Settings.model_fields if name not in left_out]

        @wraps(command)
        def wrapper(**arguments: Any) -> None:
            given = {name: value for name in names if (value := arguments.pop(name)) not in (None, [])}
            if "columns" in given:
                given["columns"] = dict(map(_role_and_header, given["columns"]))
            command(**arguments, settings=given)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        parameters = [*own, *map(_parameter, names)]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def _parameter(name: str) -> inspect.Parameter:
    field, flag = Settings.model_fields[name], about(name, "flag")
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
        metavar="" if kind is bool else "N" if "float" in str(field.annotation) or field.annotation is int else "TEXT",
        rich_help_panel=about(name, "group"),
        show_default=False,
    )
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )


def _role_and_header(text: str) -> tuple[str, str]:
    role, equals, header = text.partition("=")
    if not equals:
        raise InputError(f"`columns`: {quoted(text)} is not ROLE=HEADER, such as energy=Consumption.")
    return role.strip().lower().replace("-", "_"), header.strip()
