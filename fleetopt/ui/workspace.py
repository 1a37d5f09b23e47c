"""One user's files and settings. They outlive the widgets, which Streamlit resets on every change of page."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from fleetopt import api
from fleetopt.common.errors import InputError
from fleetopt.inputs.reader import Files, Reader
from fleetopt.inputs.tables.columns import ROLES
from fleetopt.inputs.tables.table import tables
from fleetopt.inputs.tables.upload import Upload, uploads
from fleetopt.inputs.tariffs.files import read_tariff
from fleetopt.inputs.vehicles.table import read_vehicles
from fleetopt.model.depot import Depot
from fleetopt.model.problem import Problem
from fleetopt.posing.problem import build_problem
from fleetopt.scenario import Pinned, Scenario
from fleetopt.settings.catalogue import (
    READ_WITH,
    SIMPLE_PEAK,
    answers_about,
    in_group,
    settings_where,
)
from fleetopt.settings.declaration import Group
from fleetopt.settings.settings import Settings
from fleetopt.ui.jobs import Jobs

# Stands in until the user gives a price, so that a trip log alone gets a plan.
DEFAULT_PRICE = 0.15
ALL_DAYS, CHOSEN_DAYS = "All days", "Choose days"
ROLE_KINDS = {"trips": "log", "prices": "price", "base_load": "load", "solar": "solar"}


@dataclass(frozen=True, eq=False)
class Work:
    """Files and controls as they stood, to go back to."""

    files: Files
    values: dict[str, Any]
    period: str | None


@dataclass(frozen=True, eq=False)
class Posed(Work):
    """Work that gave a problem."""

    settings: Settings
    depot: Depot
    problem: Problem


@dataclass(eq=False)
class Workspace:
    """The state of one browser tab.

    Attributes:
        values: The settings as the controls hold them, checked or not.
        period: A month, `ALL_DAYS` or `CHOSEN_DAYS`. None picks one that suits the files.
        refusals: Per kind of file, why the latest upload was not taken.
        own_work: What an example or a scenario replaced.
        own_tariffs: The imported and the edited tariffs, by their names.
        tariff_draft: The tariff's text as typed, while it is refused.
        tariff_currency: Of the latest tariff, which the exchange rate is for.
        version: Rises with each change of files, which gives uploaders and editors a fresh start.
    """

    files: Files = field(default_factory=Files)
    values: dict[str, Any] = field(default_factory=dict)
    period: str | None = None
    example_name: str = "three"
    example_files: Files = field(default_factory=Files)
    refusals: dict[str, str] = field(default_factory=dict)
    version: int = 0
    tariff_currency: str | None = None
    reader: Reader = field(default_factory=Reader)
    runs: Jobs = field(default_factory=Jobs)
    last_good: Posed | None = None
    own_work: Work | None = None
    own_tariffs: dict[str, Upload] = field(default_factory=dict)
    tariff_draft: str | None = None
    pinned: dict[str, Pinned] = field(default_factory=dict)
    _opened: Files | None = None

    def copy(self) -> "Workspace":
        """The same files and settings, with nothing that the two could change for each other."""
        values, pinned, reader = dict(self.values), dict(self.pinned), self.reader.copy()
        return replace(
            self,
            values=values,
            pinned=pinned,
            own_tariffs=dict(self.own_tariffs),
            reader=reader,
            refusals={},
            runs=Jobs(),
        )

    @property
    def example(self) -> str | None:
        """The example whose log is loaded, if one is."""
        return self.example_name if self.files.trips == self.example_files.trips else None

    def load_example(self, name: str) -> None:
        self._keep_own_work()
        self.values = api.example(name)
        self.files = self.example_files = Files(
            uploads(self.values.pop("trips")), prices=uploads(self.values.pop("prices"))
        )
        self.example_name, self.period = name, None
        self._files_changed()

    def _keep_own_work(self) -> None:
        """Neither a changed example nor an opened scenario takes the place of the user's files."""
        is_own = not (self.example or self.files == self._opened)
        if is_own or (self.own_work is None and self.files != self.example_files):
            self.own_work = Work(self.files, dict(self.values), self.period)

    def open_scenario(self, scenario: Scenario) -> None:
        """Take over a scenario's data and settings. Raises `InputError`, and changes nothing, if they do not work."""
        files, settings = (
            Files(**{kind: (file,) for kind, file in scenario.files().items()}),
            Settings.of(scenario.values()),
        )
        period = build_problem(self.reader.depot(files, settings), settings).period
        self._keep_own_work()
        self.files, self.period = files, CHOSEN_DAYS
        self._opened = files
        self.values = settings.model_dump() | {
            "month": None,
            "method": "lp",
            "from_day": period.first_day,
            "to_day": period.last_day,
        }
        self._files_changed()

    def upload(
        self, kind: str, named_contents: list[tuple[str, bytes]], *, in_place: bool = False
    ) -> None:
        """Replace the files of one kind, unless the new ones cannot be read whatever the user answers.

        With `in_place`, the change comes from an editor that goes on, and the widgets are left as they are.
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
        self._forget(*answers_about(kind))
        if kind in ROLE_KINDS:
            chosen = self.values.get("columns", {})
            self.values["columns"] = {
                role: name for role, name in chosen.items() if role not in ROLES[ROLE_KINDS[kind]]
            }
        if kind == "prices" and files:
            self._forget("currency")
        if kind == "prices":
            self._forget("exchange_rate")
        if kind == "tariff" and files and read_tariff(files[0]).currency != self.tariff_currency:
            self._forget("exchange_rate")
        if kind not in ("vehicles", "tariff"):
            self.period = None
        self._files_changed()
        self.version -= in_place

    def refuse(self, kind: str, error: InputError) -> None:
        """Keep the files as they are, and put the widgets back to match."""
        self._files_changed()
        self.refusals[kind] = str(error)

    def _try_reading(self, kind: str, files: tuple[Upload, ...]) -> None:
        """Raise what is wrong with the files themselves. What a setting could put right is asked about later."""
        settings = Settings.of({"encoding": self.values.get("encoding")})
        try:
            if kind == "vehicles":
                read_vehicles(files, settings)
            for file in files:
                read_tariff(file) if kind == "tariff" else tables(file, settings)
        except InputError as error:
            if error.setting is None:
                raise

    def headers(self, kind: str) -> list[str]:
        """The column names of the first file of a kind, as far as it can be read."""
        try:
            return list(tables(getattr(self.files, kind)[0], self.reading_settings())[0].columns)
        except InputError:
            return []

    def _leave_fleet(self) -> None:
        """What was said of one fleet, or came with the example, must not pass for the next one's."""
        if self.example:
            # What the user has set beside the example is kept, since it may be meant for this log.
            given = api.example(self.example)
            of_the_depot = in_group(Group.PERIOD, Group.FLEET, Group.SITE)
            self._forget(
                *(
                    name
                    for name in of_the_depot
                    if name in given and self.values.get(name) == given[name]
                )
            )
            self._forget(
                *settings_where(lambda about: about.of_one_fleet and about.group == Group.OUTPUT)
            )
        else:
            self._forget(*settings_where(lambda about: about.of_one_fleet))
        if self.files.prices == self.example_files.prices:
            self.files = replace(self.files, prices=())
            self._forget("currency")

    def _forget(self, *names: str) -> None:
        self.values = {name: value for name, value in self.values.items() if name not in names}

    def _files_changed(self) -> None:
        self.version += 1
        self.refusals, self.tariff_draft = {}, None
        if tariff := self.reader.tariff(self.files, Settings()):
            self.tariff_currency = tariff.currency

    def go_back(self, work: Work) -> None:
        self.files, self.values, self.period = work.files, dict(work.values), work.period
        if work is self.own_work:
            self.own_work = None
        self._files_changed()

    def inherited(self) -> list[str]:
        """The settings that drive the result and are still as the app started, though the log is the user's."""
        if self.example:
            return []
        unset = {"charger_kw": "charger_kw" not in self.values and not self.files.vehicles}
        # The controls store floats, so a whole number is the example's own.
        unset["peak_price"] = (
            isinstance(self.values.get("peak_price"), int) and not self.files.tariff
        )
        return [name for name, is_unset in unset.items() if is_unset]

    def value(self, name: str) -> Any:
        if name == "flat_price":
            return DEFAULT_PRICE if self.values.get(name) is None else self.values[name]
        return self.values.get(name, Settings.model_fields[name].default)

    def reading_settings(self) -> Settings:
        """The settings that reading depends on, so that a bad setting elsewhere does not hide the files."""
        return Settings.of(
            {name: value for name, value in self.values.items() if name in READ_WITH}
        )

    def depot(self) -> Depot:
        return self.reader.depot(self.files, self.reading_settings())

    def pose(self) -> Posed:
        """The problem as the controls stand. Raises `InputError`."""
        depot = self.depot()
        prices = (
            {"flat_price": None, "night_price": None}
            if self.files.prices
            else {"flat_price": self.value("flat_price")}
        )
        if depot.tariff and depot.tariff.includes_energy:
            prices = {"flat_price": None, "night_price": None}
        first, last = self.days(depot)
        unused = (*in_group(Group.OUTPUT), *(SIMPLE_PEAK if depot.tariff else ()))
        values = {name: value for name, value in self.values.items() if name not in unused}
        settings = Settings.of(values | prices | {"from_day": first, "to_day": last})
        if not (
            self.last_good
            and self.last_good.files == self.files
            and self.last_good.settings == settings
        ):
            self.last_good = Posed(
                self.files,
                dict(self.values),
                self.period,
                settings,
                depot,
                build_problem(depot, settings),
            )
        return self.last_good

    def chosen_period(self, depot: Depot) -> str:
        """Unless the user has chosen, the busiest month: a month is planned at once, and a year may not be."""
        months = depot.trips_per_month()
        if self.period in (*months, ALL_DAYS, CHOSEN_DAYS):
            return str(self.period)
        return max(months, key=lambda month: months[month]) if months else ALL_DAYS

    def days(self, depot: Depot) -> tuple[date, date]:
        first, last = depot.common_days or depot.log_days
        period = self.chosen_period(depot)
        if period == CHOSEN_DAYS:
            return self.values.get("from_day") or first, self.values.get("to_day") or last
        if period == ALL_DAYS:
            return first, last
        return depot.days_of(period)
