"""Choose the column for a role, such as a log's "energy".

The user's choice comes first. Else the header proposes and the cells decide: of the columns whose
cells suit the role, the one whose header matches best is taken. A tie or a lack is a question.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from fleetopt.common.arrays import Bools
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import Notice, caution
from fleetopt.common.wording import count, listed, quoted
from fleetopt.inputs.tables.evidence import measurements
from fleetopt.inputs.tables.numbers import is_numeric
from fleetopt.inputs.tables.table import Table
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.settings.questions import COLUMN_PREFIX
from fleetopt.settings.settings import Settings


def _series_roles(series: str, what: str) -> dict[str, str]:
    return {
        f"{series}_start": "start of each interval",
        f"{series}_end": "end of each interval",
        f"{series}_date": "date",
        series: what,
    }


# The roles that only a timetable has.
TIMETABLE_ROLES = {
    "block": "block",
    "days": "day type",
    "count": "number of vehicles",
    "fleet": "type of vehicle",
    "route": "route",
    "garage": "depot that a block belongs to",
    "consumption": "consumption",
}
# The roles that `Settings.columns` can name, for each kind of file, with what each holds.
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
        "place": "place on arrival",
        "start_place": "place on departure",
        "latitude": "latitude on arrival",
        "longitude": "longitude on arrival",
        **TIMETABLE_ROLES,
    },
    "price": _series_roles("price", "price"),
    "load": _series_roles("load", "base load"),
    "solar": _series_roles("solar", "solar power"),
    "temperature": _series_roles("temperature", "temperature"),
}
WHAT = {role: what for roles in ROLES.values() for role, what in roles.items()}
_HEADERS_LISTED = 12
SEVERAL = "several columns could hold"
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
    notices: list[Notice] = field(default_factory=list)

    def note_once(self, notice: Notice) -> None:
        """Tell what holds for several files alike."""
        if notice not in self.notices:
            self.notices.append(notice)

    def note(self, table: Table, rows: Bools, kind: str, what: str) -> None:
        """Add a caution that tells what was done to some rows, if there are any.

        Args:
            what: Such as "left out {} with no value", where {} becomes "3 rows".
        """
        if rows.any():
            done = what.format(count(int(rows.sum()), "row"))
            self.notices.append(caution(kind, f"{table.name}: {done} ({table.which(rows)})."))


class Picker:
    """Hands out a table's columns, each to one role.

    Attributes:
        taken: Role -> header, for the roles that have a column so far.
    """

    def __init__(self, table: Table, settings: Settings, reading: Reading) -> None:
        self.table = table
        self._reading = reading
        self._chosen = settings.columns
        self.taken: dict[str, str] = {}
        if unknown := sorted(self._chosen.keys() - WHAT.keys()):
            raise InputError(
                f"`columns`: there is no role {quoted(unknown[0])}. "
                f"The roles are {', '.join(WHAT)}."
            )

    @property
    def free(self) -> list[str]:
        """The headers that no role has yet."""
        reserved = {*self.taken.values(), *self._chosen.values()}
        return [header for header in self.table.columns if header not in reserved]

    def is_chosen(self, role: str) -> bool:
        """Whether the user named a column for a role, or said that it has none."""
        return role in self._chosen

    def chosen(self, role: str) -> str | None:
        """The header that the user named for a role, if any."""
        return self._named(role) if self._chosen.get(role) else None

    @property
    def numeric(self) -> list[str]:
        """The free headers of columns of numbers."""
        return [header for header in self.free if is_numeric(self.table, header)]

    def pick(
        self,
        role: str,
        rules: Sequence[Rule],
        fits: Callable[[str], bool] = bool,
        *,
        ask_on_tie: bool = False,
    ) -> str | None:
        """Give a role its column: the user's choice, else the first free one that meets a rule.

        A column that is mostly empty is taken only if no other meets any rule.

        Args:
            rules: What the header should mean, best first.
            fits: Given a header, whether the column's cells suit the role.
            ask_on_tie: Raise a question if several columns meet the same rule, and their cells
                do not show which is the one.

        Returns:
            The header, or None if the role has no column.
        """
        if self.is_chosen(role):
            return self.take(role, self._named(role)) if self._chosen[role] else None
        for may_be_sparse in (False, True):
            for rule in rules:
                found = [header for header in self.free if means(header, *rule) and fits(header)]
                if not may_be_sparse:
                    found = [header for header in found if not self.table.is_sparse(header)]
                if ask_on_tie and len(found) > 1:
                    found = measurements(self.table, found)
                if ask_on_tie and len(found) > 1:
                    likeliest = max(found, key=lambda header: means(header, "total"))
                    raise self.question(role, found, SEVERAL, likeliest)
                if found:
                    return self.take(role, found[0])
        return None

    def take(self, role: str, header: str) -> str:
        """Give a role this column, and return its header."""
        self.taken[role] = header
        self._reading.columns[role] = header
        return header

    def swap(self, role: str, other: str) -> None:
        """Give two roles each other's columns."""
        headers = {other: self.taken.pop(role, None), role: self.taken.pop(other, None)}
        for each, header in headers.items():
            if header:
                self.take(each, header)
            else:
                self._reading.columns.pop(each, None)

    def question(
        self,
        role: str,
        headers: Sequence[str],
        problem: str = "no column was recognised as",
        likeliest: str | None = None,
    ) -> InputError:
        """The question that asks for a role's column, or a refusal if no column could hold it.

        Args:
            headers: Those whose cells suit the role. If there is one, it is the likeliest.
            problem: The words before "the energy", or whatever the role holds.
        """
        matter = f"{self.table.name}: {problem} the {WHAT[role]}."
        shown = listed(
            [quoted(header) for header in headers or self.table.columns], _HEADERS_LISTED
        )
        if not headers:
            return InputError(f"{matter} No column's cells suit it. There are: {shown}.")
        return Question(
            matter,
            f"Name it in `columns`, as {role}=HEADER. There are: {shown}.",
            setting=f"{COLUMN_PREFIX}{role}",
            choices=headers,
            likeliest=headers[0] if len(headers) == 1 else likeliest,
            excerpt=self.table.excerpt,
        )

    def require_choices_used(self, kind: str) -> None:
        """Refuse a column that the user named for a role which this table's reading has no use for.

        Args:
            kind: A key of `ROLES`.
        """
        for role in ROLES[kind]:
            if self._chosen.get(role) and role not in self.taken:
                used = listed([f"{each}={quoted(header)}" for each, header in self.taken.items()])
                raise InputError(
                    f"{self.table.name}: `columns` names {quoted(self._named(role))} for the "
                    f"{WHAT[role]}, which cannot be used beside {used}. Leave it out, or set the "
                    "role that is in its way to no column, as ROLE=."
                )

    def _named(self, role: str) -> str:
        """The header that the user named, to the letter or else word for word."""
        name = self._chosen[role]
        if name in self.table.columns:
            return name
        for header in self.table.columns:
            if words(name) and words(header) == words(name):
                return header
        filled = [header for header in self.free if self.table.filled(header).any()]
        raise self.question(role, filled, f"there is no column {quoted(name)} for")
