"""Choose the column for a role: the user's choice, else the best match by meaning, else a question."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from fleetopt.common.arrays import Bools
from fleetopt.common.errors import InputError
from fleetopt.common.wording import count, listed, quoted
from fleetopt.inputs.tables.table import Table
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.settings.settings import Settings

# The roles that `Settings.columns` can name, for each kind of file, with what each holds.
_SERIES_TIMES = {"start": "start of each interval", "end": "end of each interval", "date": "date"}
ROLES: dict[str, dict[str, str]] = {
    "log": {
        "vehicle": "vehicle",
        "start": "start time",
        "end": "end time",
        "date": "date",
        "end_date": "end date",
        "duration": "duration",
        "energy": "energy",
        "soc_start": "SoC at the start",
        "soc_end": "SoC at the end",
        "soc_used": "SoC used",
        "soc": "SoC sample",
        "distance": "distance",
        "speed": "speed",
        "charge_point": "charge point",
    },
    "price": {f"price_{role}": what for role, what in _SERIES_TIMES.items()} | {"price": "price"},
    "load": {f"load_{role}": what for role, what in _SERIES_TIMES.items()} | {"load": "base load"},
    "solar": {f"solar_{role}": what for role, what in _SERIES_TIMES.items()}
    | {"solar": "solar power"},
}
_WHAT = {role: what for roles in ROLES.values() for role, what in roles.items()}
# Concepts that a header must have, and concepts that it must not: see `vocabulary.means`.
Rule = tuple[str, str]


@dataclass(eq=False)
class Reading:
    """What was made of some files, for the user to check.

    Attributes:
        columns: Role -> header.
        facts: Setting -> the value that was taken for it, whether given or recognised.
    """

    columns: dict[str, str] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def note_once(self, notice: str) -> None:
        """Tell what holds for several files alike."""
        if notice not in self.notices:
            self.notices.append(notice)

    def note(self, table: Table, rows: Bools, what: str) -> None:
        """Tell what was done to some rows, if there are any. `what` has {} for how many."""
        if rows.any():
            self.notices.append(
                f"{table.name}: {what.format(count(int(rows.sum()), 'row'))} ({table.which(rows)})."
            )


class Picker:
    """Hands out a table's columns, each to one role."""

    def __init__(self, table: Table, settings: Settings, reading: Reading) -> None:
        self.table, self._reading = table, reading
        self._chosen = settings.columns
        self.taken: dict[str, str] = {}
        if unknown := sorted(self._chosen.keys() - _WHAT.keys()):
            raise InputError(
                f"`columns`: there is no role {quoted(unknown[0])}. The roles are {', '.join(_WHAT)}."
            )

    @property
    def free(self) -> list[str]:
        """The headers that no role has yet."""
        reserved = {*self.taken.values(), *self._chosen.values()}
        return [header for header in self.table.columns if header not in reserved]

    def is_chosen(self, role: str) -> bool:
        return role in self._chosen

    def pick(
        self,
        role: str,
        rules: Sequence[Rule],
        fits: Callable[[str], bool] = bool,
        *,
        ask_on_tie: bool = False,
    ) -> str | None:
        """The header for a role: the user's, or one that fits and meets the earliest rule that any meets."""
        if self.is_chosen(role):
            return self.take(role, self._named(role)) if self._chosen[role] else None
        for wanted, unwanted in rules:
            found = [
                header for header in self.free if means(header, wanted, unwanted) and fits(header)
            ]
            if ask_on_tie and len(found) > 1:
                raise self.question(role, "several columns could hold", found)
            if found:
                return self.take(role, found[0])
        return None

    def take(self, role: str, header: str) -> str:
        self.taken[role] = self._reading.columns[role] = header
        return header

    def question(
        self, role: str, problem: str = "no column was recognised as", headers: Sequence[str] = ()
    ) -> InputError:
        headers = headers or list(self.table.columns)
        return InputError(
            f"{self.table.name}: {problem} the {_WHAT[role]}. Name it in `columns`, as {role}=HEADER. "
            f"There are: {listed([quoted(header) for header in headers], 12)}.",
            setting=f"columns.{role}",
            choices=headers,
        )

    def _named(self, role: str) -> str:
        name = self._chosen[role]
        same = [
            header for header in self.table.columns if words(name) and words(header) == words(name)
        ]
        if name not in self.table.columns and not same:
            raise self.question(role, f"there is no column {quoted(name)} for")
        return name if name in self.table.columns else same[0]
