"""The paper's problem: what the study keeps of a depot and its settings, and what it leaves out.

Whatever is not named here, or declared `in_study`, is left out. So nothing that is added to a depot
or to the settings can slip into the study.
"""

from dataclasses import fields
from typing import Any

from fleetopt.common.notices import Notice, caution
from fleetopt.common.wording import listed
from fleetopt.model.depot import Depot
from fleetopt.paper.trial import Trial
from fleetopt.settings.catalogue import NOT_IN_STUDY
from fleetopt.settings.settings import Settings

# The fields of a `Depot` that the study keeps. The others go back to their defaults.
_KEPT_PARTS = (
    "log",
    "timezone",
    "vehicles",
    "prices",
    "currency",
    "battery_estimates_kwh",
    "notices",
    "sources",
)
# What the notice calls the others, and in which order. Any further one goes by its field's name.
_PART_NAMES = {"base_load": "base load", "solar": "solar power", "tariff": "tariff"}
# The settings that make the study what it is, and which the user cannot change.
_FIXED: dict[str, Any] = {"meter_minutes": 0, "reorder": False, "calm": False, "ready_early": False}
_MOST_NAMED = 20


def papers_trial(depot: Depot, settings: Settings) -> Trial:
    """The depot and its settings, cut down to the paper's problem."""
    kept_depot = _kept_parts(depot).without_own(*NOT_IN_STUDY)
    kept_settings = settings.model_dump(exclude=set(NOT_IN_STUDY))
    return Trial(kept_depot, Settings.of(kept_settings | _FIXED))


def left_out_notices(depot: Depot, settings: Settings) -> list[Notice]:
    """A notice of the parts and settings that the user gave and `papers_trial` drops, if any."""
    kept = _kept_parts(depot)
    names = []
    for part in dict.fromkeys([*_PART_NAMES, *(field.name for field in fields(Depot))]):
        if part not in _KEPT_PARTS and getattr(depot, part) != getattr(kept, part):
            names.append(f"the {_PART_NAMES.get(part, part.replace('_', ' '))}")
    defaults = Settings().model_dump()
    studied = defaults | _FIXED
    for name in NOT_IN_STUDY:
        if getattr(settings, name) not in (defaults[name], studied[name]):
            names.append(f"`{name}`")
    if not names:
        return []
    text = f"The study keeps to the paper's problem, and leaves out {listed(names, _MOST_NAMED)}."
    return [caution("study_leaves_out_inputs", text)]


def _kept_parts(depot: Depot) -> Depot:
    return Depot(**{part: getattr(depot, part) for part in _KEPT_PARTS})
