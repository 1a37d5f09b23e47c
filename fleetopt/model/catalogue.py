"""What the front ends look up about a setting: its flag, label, group and kind."""

import re
from collections.abc import Callable
from typing import Literal, get_args, get_origin

from fleetopt.model.settings import Settings


def about(name: str, key: Literal["flag", "group"]) -> str:
    """A setting's flag on the command line, or the group that it is listed in."""
    extra = Settings.model_fields[name].json_schema_extra
    assert isinstance(extra, dict)
    return str(extra[key])


def in_group(*groups: str) -> tuple[str, ...]:
    """The settings that are listed in these groups."""
    return tuple(name for name in Settings.model_fields if about(name, "group") in groups)


def choices(name: str) -> tuple[str, ...]:
    """The values that a setting allows, if it lists them."""
    annotation = Settings.model_fields[name].annotation
    literals = [part for part in (annotation, *get_args(annotation)) if get_origin(part) is Literal]
    return get_args(literals[0]) if literals else ()


def is_number(name: str) -> bool:
    return bool({int, float} & _types(name))


def is_whole(name: str) -> bool:
    return int in _types(name)


def _types(name: str) -> set[object]:
    annotation = Settings.model_fields[name].annotation
    return {annotation, *(part for part in get_args(annotation) if isinstance(part, type))}


def label(name: str) -> str:
    return str(Settings.model_fields[name].title)


def reworded(text: str, word: Callable[[str], str]) -> str:
    """A message with each setting in it called what a front end calls it."""
    return re.sub(r"`(\w+)`", lambda match: word(match[1]) if match[1] in Settings.model_fields else match[0], text)
