"""One user's files and settings.

They outlive the widgets, which Streamlit resets on every change of page.
"""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from typing import Any

import pandas as pd

from fleetopt import api
from fleetopt.common import clock
from fleetopt.common.errors import InputError, Question
from fleetopt.inputs.logs.batteries import least_charger_kw
from fleetopt.inputs.logs.rows import log_tables
from fleetopt.inputs.reader import Files, Reader
from fleetopt.inputs.series.layouts import series_tables
from fleetopt.inputs.services.fetching import AreaPrices
from fleetopt.inputs.steps import reading_steps
from fleetopt.inputs.tables.columns import ROLES
from fleetopt.inputs.tables.table import tables
from fleetopt.inputs.tables.upload import Upload, uploads
from fleetopt.inputs.tariffs.files import read_tariff
from fleetopt.inputs.timetables.feed_files import find_feed
from fleetopt.inputs.vehicles.state import read_state
from fleetopt.inputs.vehicles.table import read_vehicles
from fleetopt.model.depot import Depot
from fleetopt.model.problem import Problem
from fleetopt.posing.now import months_end
from fleetopt.posing.problem import build_problem
from fleetopt.scenario import Pinned, Scenario
from fleetopt.settings.catalogue import (
    ABOUT,
    READ_WITH,
    SIMPLE_PEAK,
    answers_about,
    in_group,
    settings_where,
)
from fleetopt.settings.declaration import Group
from fleetopt.settings.questions import answered, open_questions
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import instant_s
from fleetopt.ui.jobs import Jobs

# Stands in until the user gives a price, so that a trip log alone gets a plan.
DEFAULT_PRICE = 0.15
# What most depots for buses have, roughly.
_BUS_CHARGER_KW = 100
_EVENING = "18:00"
TYPED_FLEET = "typed_fleet.csv"
ALL_DAYS = "All days"
CHOSEN_DAYS = "Choose days"
FROM_NOW = "From now on"
# For each kind of file whose columns the user can choose, its key in `ROLES`.
ROLE_KINDS = {
    "trips": "log",
    "prices": "price",
    "base_load": "load",
    "solar": "solar",
    "temperature": "temperature",
    "metered": "load",
}


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Files and controls as they stood, to go back to."""

    files: Files
    values: dict[str, Any]
    period: str | None
    set_by_example: frozenset[str]


@dataclass(frozen=True, eq=False)
class PlanInputs(Snapshot):
    """Files and controls that gave a problem, with what was made of them."""

    settings: Settings
    depot: Depot
    problem: Problem


@dataclass(eq=False)
class Workspace:
    """The state of one browser tab.

    Attributes:
        values: The settings as the controls hold them, checked or not.
        period: A month, `ALL_DAYS`, `CHOSEN_DAYS` or `FROM_NOW`. None picks one that suits the
            files.
        set_by_example: The settings whose values an example gave, and the user has not touched.
        refusals: Per kind of file, why the latest upload was not taken.
        last_good: The latest files and controls that gave a problem.
        own_work: What an example or a scenario replaced.
        own_tariffs: The imported and the edited tariffs, by their names.
        tariff_draft: The tariff's text as typed, while it is refused.
        tariff_currency: Of the latest tariff, which the exchange rate is for.
        duties: The fleet as it was last typed in.
        fetched: The prices that were last fetched by area, whether or not they are in use.
        unfolded: The titles of the sections that are open.
        days_shown: The days that the user picked for the time charts, by the period's own.
        saved: The work as it was last saved or opened.
        version: Rises with each change of files, which gives uploaders and editors a fresh start.
    """

    files: Files = field(default_factory=Files)
    values: dict[str, Any] = field(default_factory=dict)
    period: str | None = None
    set_by_example: frozenset[str] = frozenset()
    example_name: str = "three"
    example_files: Files = field(default_factory=Files)
    refusals: dict[str, str] = field(default_factory=dict)
    version: int = 0
    tariff_currency: str | None = None
    reader: Reader = field(default_factory=Reader)
    jobs: Jobs = field(default_factory=Jobs)
    last_good: PlanInputs | None = None
    own_work: Snapshot | None = None
    own_tariffs: dict[str, Upload] = field(default_factory=dict)
    tariff_draft: str | None = None
    pinned: dict[str, Pinned] = field(default_factory=dict)
    duties: pd.DataFrame | None = None
    fetched: AreaPrices | None = None
    unfolded: frozenset[str] = frozenset()
    days_shown: dict[tuple[date, date], tuple[date, date]] = field(default_factory=dict)
    saved: Snapshot | None = None
    _scenario_files: Files | None = None
    _asked: tuple[object, list[Question]] | None = None

    def copy(self) -> "Workspace":
        """The same files and settings, with nothing that the two could change for each other."""
        return replace(
            self,
            values=dict(self.values),
            pinned=dict(self.pinned),
            own_tariffs=dict(self.own_tariffs),
            reader=self.reader.copy(),
            refusals={},
            jobs=Jobs(),
        )

    @property
    def example(self) -> str | None:
        """The example whose log is loaded, if one is."""
        return self.example_name if self.files.trips == self.example_files.trips else None

    def load_example(self, name: str) -> None:
        self._keep_own_work()
        self.values = api.example(name)
        self.files = Files(
            uploads(self.values.pop("trips")), prices=uploads(self.values.pop("prices"))
        )
        self.set_by_example = frozenset(self.values)
        self.example_files = self.files
        self.example_name = name
        self.period = None
        self._files_changed()

    def _keep_own_work(self) -> None:
        """Neither a changed example nor an opened scenario takes the place of the user's files."""
        is_own = not (self.example or self.files == self._scenario_files)
        if is_own or (self.own_work is None and self.files != self.example_files):
            self.own_work = self.snapshot()

    def snapshot(self) -> Snapshot:
        return Snapshot(self.files, dict(self.values), self.period, self.set_by_example)

    @property
    def is_unsaved(self) -> bool:
        """Whether closing the tab would lose the user's own files, or a change to them."""
        if self.example:
            return False
        return self.saved is None or vars(self.saved) != vars(self.snapshot())

    def open_scenario(self, scenario: Scenario) -> None:
        """Take over a scenario's data and settings.

        Raises `InputError`, and changes nothing, if they do not work.
        """
        files = Files(**{kind: (file,) for kind, file in scenario.files().items()})
        settings = Settings.of(scenario.values())
        period = build_problem(self.reader.depot(files, settings), settings).period
        self._keep_own_work()
        self.files = files
        self.period = FROM_NOW if settings.now else CHOSEN_DAYS
        self.set_by_example = frozenset()
        self._scenario_files = files
        self.values = settings.model_dump() | {
            "month": None,
            "method": "lp",
            "from_day": period.first_day,
            "to_day": period.last_day,
        }
        self.saved = self.snapshot()
        self._files_changed()

    def upload(
        self, kind: str, named_contents: list[tuple[str, bytes]], *, in_place: bool = False
    ) -> None:
        """Replace the files of one kind, unless no answer of the user's could make them readable.

        Args:
            kind: A field of `Files`.
            named_contents: Each file's name and bytes. An empty list removes the files.
            in_place: The change comes from an editor that goes on, so the widgets stay as they are.
        """
        try:
            files = tuple(Upload(name, content) for name, content in named_contents)
            self._try_reading(kind, files)
        except InputError as error:
            self.refuse(kind, error)
            return
        if kind == "trips":
            self._leave_fleet()
        self.files = replace(self.files, **{kind: files})
        self._forget_answers(kind, files)
        stays_from_now = self.period == FROM_NOW and kind != "trips"
        if kind not in ("vehicles", "tariff") and not stays_from_now:
            self.period = None
        self._files_changed(keep_widgets=in_place)

    def take_duties(self, duties: pd.DataFrame, text: str) -> None:
        """Make a typed fleet the timetable. One that is only edited keeps its settings."""
        self.duties = duties
        file = Upload(TYPED_FLEET, text.encode())
        if [each.name for each in self.files.trips] == [TYPED_FLEET]:
            self.files = replace(self.files, trips=(file,))
            self._files_changed()
        else:
            self._keep_own_work()
            self.upload("trips", [(file.name, file.content)])

    def _forget_answers(self, kind: str, new_files: tuple[Upload, ...]) -> None:
        """What the user said of the old files of a kind does not hold for the new ones."""
        self._forget(*answers_about(kind))
        if kind in ROLE_KINDS:
            roles = ROLES[ROLE_KINDS[kind]]
            chosen = self.values.get("columns", {})
            self.set_value(
                "columns", {role: name for role, name in chosen.items() if role not in roles}
            )
        if kind == "temperature" and new_files:
            self._forget("temperature_c")
        if kind == "prices":
            self._forget("exchange_rate")
            if new_files:
                self._forget("currency")
        if kind == "tariff" and new_files:
            currency = read_tariff(new_files[0]).currency
            if currency != self.tariff_currency:
                self._forget("exchange_rate")

    def refuse(self, kind: str, error: InputError) -> None:
        """Keep the files as they are, and put the widgets back to match."""
        self._files_changed()
        self.refusals[kind] = str(error)

    def _try_reading(self, kind: str, files: tuple[Upload, ...]) -> None:
        """Raise what is wrong with the files themselves. What a setting can put right waits."""
        settings = Settings.of({"encoding": self.values.get("encoding")})
        try:
            if kind == "vehicles":
                read_vehicles(files, settings)
            if kind == "state":
                read_state(files, settings)
            if kind == "trips" and find_feed(files, settings.encoding):
                return
            for file in files:
                if kind == "tariff":
                    read_tariff(file)
                else:
                    tables(file, settings)
        except InputError as error:
            if error.setting is None:
                raise

    def headers(self, kind: str) -> list[str]:
        """The column names of the first file of a kind, as far as it can be read."""
        read = log_tables if kind == "trips" else series_tables
        try:
            if kind == "trips" and find_feed(self.files.trips, None):
                return []
            return list(read(getattr(self.files, kind)[0], self.reading_settings())[0].columns)
        except InputError:
            return []

    def questions(self, hints: Mapping[str, object]) -> list[Question]:
        """All that keeps the files from giving a plan and that the user can answer.

        Args:
            hints: As `open_questions` takes them.
        """
        key = (self.files, dict(self.values), self.period)
        if self._asked is None or self._asked[0] != key:
            self._asked = (key, self._find_questions(hints))
        return self._asked[1]

    def _find_questions(self, hints: Mapping[str, object]) -> list[Question]:
        try:
            settings = self.reading_settings()
        except InputError:
            return []
        with suppress(InputError):
            self.depot()
        # Trial answers must not push the real readings out of the reader's memory.
        reader = self.reader.copy()
        fleet_files = self.files.of_the_fleet
        fleets = []

        def plan(files: Files, trial: Settings) -> None:
            depot = reader.depot(files, trial)
            fleets.append(depot)
            build_problem(
                depot, self._plan_settings(depot, trial.model_dump(exclude_defaults=True))
            )

        steps = [partial(plan, fleet_files), partial(plan, self._files_in_use)]
        found = open_questions(
            [*reading_steps(reader, self._files_in_use), *steps], settings, hints
        )
        if found and "charger_kw" in self.inherited():
            found.append(_charger_question(fleets[-1] if fleets else None))
        return found

    def answer(self, answers: Mapping[str, Any]) -> None:
        """Take the answers to some questions, by `Question.setting`. Empty ones stay open."""
        given = {name: answer for name, answer in answers.items() if answer is not None}
        if "battery_kwh" in given:
            # The estimates would take the place of the size that the user typed.
            given.pop("estimate_batteries", None)
        for name, value in answered(self.value("columns"), given).items():
            self.set_value(name, value)

    def _leave_fleet(self) -> None:
        """What was said of one fleet, or came with the example, must not pass for the next's."""
        if self.example:
            # What the user has set beside the example is kept, since it may be meant for this log.
            given = api.example(self.example)
            self._forget("depot", "away_chargers", "now")
            for name in (*in_group(Group.PERIOD, Group.FLEET, Group.SITE), "uncontrolled_kw"):
                if name in given and self.values.get(name) == given[name]:
                    self._forget(name)
            self._forget(*(name for name in in_group(Group.OUTPUT) if ABOUT[name].of_one_fleet))
        else:
            self._forget(*settings_where(lambda about: about.of_one_fleet))
        self.files = replace(self.files, state=())
        if self.files.prices == self.example_files.prices:
            self.files = replace(self.files, prices=())
            self._forget("currency")

    def _forget(self, *names: str) -> None:
        self.values = {name: value for name, value in self.values.items() if name not in names}
        self.set_by_example -= set(names)

    def _files_changed(self, *, keep_widgets: bool = False) -> None:
        if not keep_widgets:
            self.version += 1
        self.refusals = {}
        self.tariff_draft = None
        if tariff := self.reader.tariff(self.files, Settings()):
            self.tariff_currency = tariff.currency

    def go_back(self, snapshot: Snapshot) -> None:
        self.files = snapshot.files
        self.values = dict(snapshot.values)
        self.period = snapshot.period
        self.set_by_example = snapshot.set_by_example
        if snapshot is self.own_work:
            self.own_work = None
        self._files_changed()

    def inherited(self) -> list[str]:
        """The settings that drive the result and that the user has yet to set for their own log."""
        if self.example:
            return []
        names = []
        if "charger_kw" not in self.values and not self.files.vehicles:
            names.append("charger_kw")
        if "peak_price" in self.set_by_example and not self.files.tariff:
            names.append("peak_price")
        return names

    def set_value(self, name: str, value: Any) -> None:
        """Take the user's value for a setting. It is checked when a plan is next asked for."""
        self.values[name] = value
        self.set_by_example -= {name}

    def value(self, name: str) -> Any:
        """What a setting's control shows: the value that was set, or else the default."""
        if name == "flat_price":
            return DEFAULT_PRICE if self.values.get(name) is None else self.values[name]
        return self.values.get(name, Settings.model_fields[name].default)

    def reading_settings(self) -> Settings:
        """Only the settings that reading depends on, so that no other bad one hides the files."""
        return Settings.of(
            {name: value for name, value in self.values.items() if name in READ_WITH}
        )

    @property
    def _files_in_use(self) -> Files:
        """The state and the metered load wait while whole days are planned."""
        return self.files if self.period == FROM_NOW else replace(self.files, state=(), metered=())

    def depot(self) -> Depot:
        return self.reader.depot(self._files_in_use, self.reading_settings())

    def plan_inputs(self) -> PlanInputs:
        """The problem as the controls stand. Raises `InputError`."""
        depot = self.depot()
        settings = self._plan_settings(depot, {})
        last = self.last_good
        if last and last.files == self.files and last.settings == settings:
            return last  # The same problem, so the jobs that work on it go on.
        self.last_good = PlanInputs(
            files=self.files,
            values=dict(self.values),
            period=self.period,
            set_by_example=self.set_by_example,
            settings=settings,
            depot=depot,
            problem=build_problem(depot, settings),
        )
        return self.last_good

    def _plan_settings(self, depot: Depot, trial: Mapping[str, Any]) -> Settings:
        """The controls' values, less those for the downloads and those that a file replaces.

        Args:
            trial: Values to take in place of the controls'.
        """
        unused = in_group(Group.OUTPUT, Group.INVEST)
        if depot.tariff:
            unused += SIMPLE_PEAK
        if self.period != FROM_NOW:
            unused += in_group(Group.NOW)
        values = {name: value for name, value in self.values.items() if name not in unused}
        values |= trial
        if depot.prices or (depot.tariff and depot.tariff.includes_energy):
            values |= {"flat_price": None, "night_price": None}
        else:
            values["flat_price"] = self.value("flat_price")
        values["from_day"], values["to_day"] = self.days(depot)
        if self.period == FROM_NOW:
            values["from_day"] = None
        return Settings.of(values)

    def chosen_period(self, depot: Depot) -> str:
        """The user's choice, or else the busiest month, since a whole year may be slow to plan."""
        months = depot.trips_per_month()
        if self.period in (*months, ALL_DAYS, CHOSEN_DAYS, FROM_NOW):
            return str(self.period)
        return max(months, key=lambda month: months[month]) if months else ALL_DAYS

    def choose_period(self, period: str, depot: Depot) -> None:
        """Take another period. Chosen days begin as those that were planned until now."""
        self.values["from_day"], self.values["to_day"] = self.days(depot)
        if period == FROM_NOW:
            now = self.values.get("now") or _likely_now(depot, self.values["from_day"])
            self.plan_from(now, depot)
        self.period = period

    def plan_from(self, now: str, depot: Depot) -> None:
        """Plan from another time. Trips that have ended by then are repeated."""
        self.values |= {"now": now, "to_day": None}
        if depot.own_days and depot.own_days[1] < _day_of(now, depot):
            self.set_value("repeat", True)

    def days(self, depot: Depot) -> tuple[date, date]:
        """The first and the last day of the chosen period."""
        first, last = depot.common_days or depot.log_days
        period = self.chosen_period(depot)
        if period == CHOSEN_DAYS:
            return self.values.get("from_day") or first, self.values.get("to_day") or last
        if period == FROM_NOW:
            today = _day_of(self.values["now"], depot)
            is_dated = depot.timetable is None and not depot.repeats
            ends = min(months_end(today), max(depot.log_days[1], today))
            return today, self.values.get("to_day") or (ends if is_dated else months_end(today))
        if period == ALL_DAYS:
            return first, last
        return depot.days_of(period)


def present_time(timezone: str) -> str:
    """The depot's clock, as `now` takes it."""
    return f"{clock.local(int(time.time()), timezone):%Y-%m-%d %H:%M}"


def _day_of(now: str, depot: Depot) -> date:
    return clock.local(instant_s(now, depot.timezone), depot.timezone).date()


def _likely_now(depot: Depot, first_day: date) -> str:
    """The present time if the files have trips for it, and else an evening that they do have."""
    own = None if depot.repeats else depot.own_days
    if own is None or own[0] <= date.today() <= own[1]:
        return present_time(depot.timezone)
    return f"{max(first_day, own[0])} {_EVENING}"


def _charger_question(depot: Depot | None) -> Question:
    """A plan has a default for the chargers' power, but one that suits few fleets."""
    default_kw = Settings.model_fields["charger_kw"].default
    matter = "The log does not say how strong the chargers are."
    if depot and depot.timetable:
        is_feed = depot.timetable.degrees is not None
        matter = "A timetable does not say how strong the chargers are."
        return Question(
            matter, setting="charger_kw", likeliest=_BUS_CHARGER_KW if is_feed else default_kw
        )
    least_kw = least_charger_kw(depot.log, depot.battery_estimates_kwh) if depot else None
    if least_kw:
        matter += f" The weakest usual size that explains its charging is {least_kw:g} kW."
    return Question(matter, setting="charger_kw", likeliest=least_kw or default_kw)
