"""The weekdays that a timetable's day types stand for, such as "Mon-Fri", "Lördag" or 1111100."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.vocabulary import words

Weekdays = frozenset[int]
EVERY_DAY: Weekdays = frozenset(range(7))
# From Monday on, in the languages of the vocabulary and as `words` spells them.
_DAY_NAMES = (
    "m mo mon monday mandag man ma montag maandag lundi lun lu",
    "t tu tue tues tuesday tisdag tirsdag tis tir ti dienstag di dinsdag mardi mar",
    "w we wed weds wednesday onsdag ons on mittwoch mi woensdag wo mercredi mer me",
    "r th thu thur thurs thursday torsdag tor tors donnerstag do donderdag jeudi jeu je",
    "f fr fri friday fredag fre freitag vrijdag vr vendredi ven ve",
    "sa sat saturday lordag lor lo samstag sonnabend zaterdag za samedi sam",
    "u su sun sunday sondag son so sonntag sonn zondag zo dimanche dim",
)
_GROUP_NAMES = {
    "weekday wkdy wkday wkd wk wd workday vardag vardagar hverdag hverdage hverdager werktag "
    "werktage wochentag wochentage werkdag werkdagen weekdag semaine": range(5),
    "weekend wknd wkend helg wochenende": range(5, 7),
    "daily all every everyday dagligen daglig alla alle taglich dagelijks tous": range(7),
}
_DAYS_OF = {name: {day} for day, names in enumerate(_DAY_NAMES) for name in names.split()}
_DAYS_OF |= {name: set(days) for names, days in _GROUP_NAMES.items() for name in names.split()}
_UNTIL = frozenset(["to", "through", "thru", "till", "til", "bis", "tot", "tm", "au", "a"])
# These say nothing of which weekdays. Public holidays are not known, and run as their weekday.
_HOLIDAYS = frozenset(["holiday", "holidays", "feiertag", "feiertags", "helgdag", "feestdag"])
_FILLERS = _HOLIDAYS | {
    "and", "und", "och", "og", "en", "et", "or", "day", "days", "dagar", "dage", "dager", "tage",
    "dagen", "les", "jours", "only", "service", "public", "bank",
}  # fmt: skip
_NEGATIONS = frozenset([
    "except", "not", "no", "excl", "excluding", "without", "ausser", "nicht", "ohne", "utom", "ej",
    "inte", "ikke", "unntatt", "undtagen", "behalve", "niet", "sauf", "sans",
])  # fmt: skip
# Beside a dash or a comma, or at the end, "to" is the Scandinavian Thursday.
_TORSDAG = re.compile(r"(?<=[-–—,/+])\s*to\b|\bto\s*(?=[-–—,/+]|$)")
_SUNDAY = 6
_LONGEST_ABBREVIATION = 2
_DASH = re.compile(r"\s*[-–—]\s*|\bt/m\b")
_LETTERS = re.compile(r"(M)?(Tu?)?(W)?(Th|R|T)?(F)?(Sa?)?(Su|S|U)?")
_MASK = re.compile(r"[01]{7}|[mM._-][tT._-][wW._-][tT._-][fF._-][sS._-][sS._-]")
_NUMBERS = re.compile(r"[1-7](?:[-,;. ]*[1-7])*")


class DayType(NamedTuple):
    """`is_plain` is False if the name says more than the weekdays, as "Weekday school" does."""

    weekdays: Weekdays
    is_plain: bool = True


def day_type(name: str, *, by_number: bool = True) -> DayType | None:
    """What a name stands for, or None.

    Args:
        by_number: Whether 1 to 7 can be the weekdays from Monday.
    """
    name = name.strip()
    if _MASK.fullmatch(name):
        return DayType(frozenset(day for day, sign in enumerate(name) if sign not in "0._-"))
    if _NUMBERS.fullmatch(name):
        spelled = [
            _DAY_NAMES[int(sign) - 1].split()[1] if sign.isdigit() else sign for sign in name
        ]
        return day_type(" ".join(spelled)) if by_number else None
    if len(name) > 1 and (letters := _LETTERS.fullmatch(name)) and name.lower() not in _DAYS_OF:
        return DayType(frozenset(day for day, letter in enumerate(letters.groups()) if letter))
    spelled_out = _TORSDAG.sub(" tor ", name.lower().replace("-to-", " to "))
    return _by_words(words(_DASH.sub(" to ", spelled_out.replace("week-end", "weekend"))).split())


def _by_words(parts: list[str]) -> DayType | None:
    if max(map(len, parts), default=0) > _LONGEST_ABBREVIATION:
        parts = [word for word in parts if word != "on"]  # Among longer words it is not onsdag.
    weekdays: set[int] = set()
    is_plain = True
    before: set[int] = set()
    opens = None
    for word in parts:
        days = _DAYS_OF.get(word) or (_DAYS_OF.get(word.removesuffix("s")) if word[2:] else None)
        if word in _UNTIL:
            opens = min(before) if len(before) == 1 else None
        elif word in _NEGATIONS:
            return None
        elif days and weekdays and not is_plain:
            return None  # An unknown word between days may take the later ones away.
        elif days:
            weekdays |= days
            if opens is not None and len(days) == 1:
                weekdays |= {(opens + step) % 7 for step in range((min(days) - opens) % 7)}
            opens = None
        elif word not in _FILLERS:
            is_plain = False
        before = days or set()
    # Beside unknown words, a lone abbreviation is as likely something else, as in "Plan F".
    day_words = [word for word in parts if word in _DAYS_OF]
    if not is_plain and len(weekdays) == 1 and 0 < len("".join(day_words)) <= _LONGEST_ABBREVIATION:
        return None
    # "Sunday and holidays" is plain, but "Weekday holiday" is a season.
    is_plain &= _SUNDAY in weekdays or _HOLIDAYS.isdisjoint(parts)
    return DayType(frozenset(weekdays), is_plain) if weekdays else None


def weekdays_by_name(
    names: Sequence[str], told: Sequence[str], where: str, *, by_number: bool
) -> dict[str, Weekdays]:
    """The weekdays of each of a timetable's day types.

    Args:
        told: What the user says, each as NAME=DAYS.
        where: The file and the column, for messages.
    """
    types = {name: day_type(name, by_number=by_number) for name in names}
    for text in told:
        name, equals, days = text.rpartition("=")
        meant = [each for each in names if each.casefold() == name.strip().casefold()]
        found = day_type(days) if days.strip() else DayType(frozenset())
        if not (equals and meant and found):
            known = ", ".join(map(quoted, names))
            raise InputError(
                f"`day_types`: {quoted(text)} is not NAME=DAYS, such as School=Mon-Fri, for one of "
                f"{known}.",
                setting="day_types",
            )
        types |= dict.fromkeys(meant, DayType(found.weekdays))

    how = "Say so in `day_types` as NAME=DAYS, such as {0}=Mon-Fri, or leave it out with {0}=."
    known_types = {name: found for name, found in types.items() if found}
    for name in sorted(types.keys() - known_types.keys()):
        fault = f"{where}: it is not known on which weekdays {quoted(name)} runs."
        raise InputError(f"{fault} {how.format(name)}", setting="day_types")
    for (name, one), (other_name, other) in combinations(known_types.items(), 2):
        if one.weekdays & other.weekdays and not (one.is_plain and other.is_plain):
            fault = (
                f"{where}: {quoted(name)} and {quoted(other_name)} share weekdays, but may be for "
                "different weeks. Do both run?"
            )
            doubted = other_name if one.is_plain else name
            raise InputError(f"{fault} {how.format(doubted)}", setting="day_types")
    return {name: found.weekdays for name, found in known_types.items()}
