"""Look-ups in the declarations: what is known of a setting, and which settings are of a kind."""

import re
from collections.abc import Callable, Mapping
from typing import Literal, get_args, get_origin

from fleetopt.settings.declaration import OF_ONE_COMMAND, About, Group, Reads, Section
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import Zone

# How a message names a setting: its Python name in backticks.
_NAME_IN_MESSAGE = re.compile(r"`(\w+)`")

ABOUT: Mapping[str, About] = {
    name: next(part for part in field.metadata if isinstance(part, About))
    for name, field in Settings.model_fields.items()
}


def settings_where(holds: Callable[[About], object]) -> tuple[str, ...]:
    """The names of the settings whose declaration passes a test, in their order."""
    return tuple(name for name, about in ABOUT.items() if holds(about))


def in_group(*groups: Group) -> tuple[str, ...]:
    return settings_where(lambda about: about.group in groups)


def in_section(section: Section) -> tuple[str, ...]:
    return settings_where(lambda about: about.section == section)


def steering(*readings: Reads) -> tuple[str, ...]:
    """The settings that these readings depend on, with those that all readings do."""
    return settings_where(lambda about: about.reads in (Reads.ALL, *readings))


def answers_about(kind: str) -> tuple[str, ...]:
    """The settings that answer questions about a kind of file, such as "prices"."""
    return settings_where(lambda about: about.answers == kind)


def _shapes_plan(about: About) -> bool:
    return about.group not in (Group.OUTPUT, Group.READING, *OF_ONE_COMMAND)


READ_WITH = steering(*Reads)
# These say how to read the original files, and would be wrong for a scenario's clean ones.
OF_THE_FILES = settings_where(lambda about: about.reads and not about.needed_after_reading)
VEHICLE_COLUMNS = settings_where(lambda about: about.per_vehicle)
SIMPLE_PEAK = settings_where(lambda about: about.replaced_by_tariff)
NOT_IN_STUDY = settings_where(lambda about: _shapes_plan(about) and not about.in_study)
# A sweep reads the files once. Of what steers that, only a vehicle's own figures can still vary.
SWEEPABLE = settings_where(
    lambda about: (
        _shapes_plan(about) and about.changes_plan and (not about.reads or about.per_vehicle)
    )
)


def choices(name: str) -> tuple[str, ...]:
    """The values that a setting allows, if it lists them."""
    annotation = Settings.model_fields[name].annotation
    literals = [part for part in (annotation, *get_args(annotation)) if get_origin(part) is Literal]
    return get_args(literals[0]) if literals else ()


def is_number(name: str) -> bool:
    return bool({int, float} & _types(name))


def is_whole(name: str) -> bool:
    return int in _types(name)


def is_zone(name: str) -> bool:
    """Whether a setting is an optional time zone."""
    return Zone in get_args(Settings.model_fields[name].annotation)


def _types(name: str) -> set[object]:
    annotation = Settings.model_fields[name].annotation
    return {annotation, *(part for part in get_args(annotation) if isinstance(part, type))}


def label(name: str) -> str:
    """What the app calls a setting, with its unit."""
    return ABOUT[name].label


def reworded(text: str, word: Callable[[str], str]) -> str:
    """A message with each setting in it called what `word` gives for its Python name."""
    return _NAME_IN_MESSAGE.sub(
        lambda match: word(match[1]) if match[1] in ABOUT else match[0], text
    )
