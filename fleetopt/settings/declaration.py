"""What a declaration says of a setting. The front ends, the readers and the analyses go by it."""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import Any

from pydantic import Field


class Group(StrEnum):
    """The headings of the command line's help."""

    PERIOD = "Period"
    NOW = "From now"
    FLEET = "Fleet"
    CHARGERS = "Chargers"
    TIMETABLE = "Timetables and weather"
    SITE = "Site"
    PRICES = "Prices"
    PEAK = "Peak charge"
    METHOD = "Method"
    OUTPUT = "Output"
    STRESS = "Stress test"
    SIZING = "Sizing"
    INVEST = "What to build"
    BACKTEST = "Backtest"
    READING = "Reading files"


# Each of these is for one command, and changes no plan.
OF_ONE_COMMAND = (Group.STRESS, Group.SIZING, Group.INVEST, Group.BACKTEST)


class Section(StrEnum):
    """Where the app shows a setting's control. The first seven are folded in the sidebar."""

    VEHICLES = "Vehicles"
    CHARGERS = "Chargers"
    SITE = "Site"
    BILL = "Bill"
    TIMETABLE = "Timetable and weather"
    GROWTH = "Margins and growth"
    METHODS = "Methods"
    DOWNLOADS = "Downloads"
    STRESS_TEST = "Stress test"
    OWN_PLACE = "Placed by a page's own code, or not shown"


class Reads(Enum):
    """Which files have to be read again when a setting changes."""

    ALL = auto()
    LOG = auto()
    PRICES = auto()


_USUAL_SECTION = {
    Group.PERIOD: Section.METHODS,
    Group.NOW: Section.OWN_PLACE,
    Group.FLEET: Section.VEHICLES,
    Group.CHARGERS: Section.CHARGERS,
    Group.TIMETABLE: Section.TIMETABLE,
    Group.SITE: Section.SITE,
    Group.PRICES: Section.BILL,
    Group.PEAK: Section.BILL,
    Group.METHOD: Section.METHODS,
    Group.OUTPUT: Section.DOWNLOADS,
    Group.STRESS: Section.STRESS_TEST,
    Group.SIZING: Section.OWN_PLACE,
    Group.INVEST: Section.OWN_PLACE,
    Group.BACKTEST: Section.OWN_PLACE,
    Group.READING: Section.OWN_PLACE,
}


@dataclass(frozen=True)
class About:
    """All that is known of a setting beyond its type, default and bounds.

    With the defaults, a setting gets an option and a control, is saved in scenarios, can be varied
    in a sweep, and is left out of the paper's study.

    Attributes:
        flag: Its option on the command line.
        label: The name of its control in the app, with its unit.
        section: Where that control is. Unless given, it follows from the group.
        unset: What an empty control says.
        step: How far the control's buttons move a number.
        sweep_example: Values that the app offers for a sweep.
        per_vehicle: A column of the vehicles table can override it.
        replaced_by_tariff: It describes a peak charge, and cannot stand beside a tariff.
        replaced_by: The settings and kinds of file that, given on the command line, drop the
            value that an example or a scenario has for it.
        in_price_currency: It is an amount of money that is billed beside a price file's prices.
        writes_file: Turning it on asks for a file, so the command line needs a folder with it.
        changes_plan: False if only the exports use it, though it is not in their group.
        in_study: It keeps to the paper's problem, so the study uses it.
        of_one_fleet: The app forgets it when another fleet's log is loaded.
        reads: The files whose reading depends on it.
        needed_after_reading: It steers the reading, and the plan uses it too. Scenarios keep it.
        answers: The kind of file that it answers a question about. A new file clears it.
        corrects: Further kinds of file whose corrections in the app offer it.
    """

    group: Group
    flag: str
    label: str
    description: str
    section: Section
    unset: str = "Not set"
    step: float = 1
    sweep_example: str = ""
    per_vehicle: bool = False
    replaced_by_tariff: bool = False
    replaced_by: tuple[str, ...] = ()
    in_price_currency: bool = False
    writes_file: bool = False
    changes_plan: bool = True
    in_study: bool = False
    of_one_fleet: bool = False
    reads: Reads | None = None
    needed_after_reading: bool = False
    answers: str | None = None
    corrects: tuple[str, ...] = ()


def setting(
    default: object,
    group: Group,
    flag: str,
    label: str,
    description: str,
    *,
    ge: float | None = None,
    gt: float | None = None,
    le: float | None = None,
    **about: Any,
) -> Any:
    """Declare a setting, as a field of one of the classes that make up `Settings`.

    Args:
        default: It must never change once it is released, since scenarios may leave it out.
        ge, gt, le: Bounds on a number: at least, above, and at most.
        about: Any further attributes of `About`.
    """
    about.setdefault("section", _USUAL_SECTION[group])
    field: Any = Field(default, title=label, description=description, ge=ge, gt=gt, le=le)
    field.metadata.append(About(group, flag, label, description, **about))
    return field
