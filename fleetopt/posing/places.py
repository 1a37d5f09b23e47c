"""Which of a log's places are the depot, and which have a charger on the route."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fleetopt.common.arrays import Bools, Floats
from fleetopt.common.clock import HOUR_S
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import count, kwh_text, listed, quoted
from fleetopt.model.log import Log
from fleetopt.model.places import UNKNOWN, Places, coordinates
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import place_and_kw

# The log does not say how long a vehicle stands after its last trip. A night is assumed.
_LAST_STOP_HOURS = 12
_MOST_PLACES_SHOWN = 50
_PLACES_NAMED = 8
# Gives the places to offer in a message, the likeliest first.
Offered = Callable[[], Iterable[str]]


def hours_by_place(log: Log) -> dict[str, float]:
    """The places where the vehicles stand longest, in that order. Near coordinates count as one."""
    places = log.places
    if not places or not places.names:
        return {}
    known = places.place != UNKNOWN
    hours = np.bincount(places.place[known], _stop_hours(log)[known], len(places.names))
    is_left = np.ones(len(hours), dtype=np.bool_)
    found: dict[str, float] = {}
    while is_left.any() and len(found) < _MOST_PLACES_SHOWN:
        name = places.names[_busiest(places, np.where(is_left, hours, -1))]
        is_here = places.called(name) & is_left
        found[name] = float(hours[is_here].sum())
        is_left &= ~is_here
    return dict(sorted(found.items(), key=lambda pair: -pair[1]))


def _busiest(places: Places, hours: Floats) -> int:
    """The index of the place with the most hours. Coordinates scatter, so they count by block."""
    blocks = np.round(places.degrees, 2)
    if np.isnan(blocks).any():
        return int(hours.argmax())
    _, block = np.unique(blocks[:, 0] + 1j * blocks[:, 1], return_inverse=True)
    in_busiest = (block == np.bincount(block, np.maximum(hours, 0)).argmax()) & (hours >= 0)
    return int(np.where(in_busiest, hours, -1).argmax() if in_busiest.any() else hours.argmax())


def _stop_hours(log: Log) -> Floats:
    if log.plugged_in:
        return (log.end_s - log.start_s) / HOUR_S
    is_last = np.diff(log.vehicle, append=-1) != 0
    return np.where(is_last, _LAST_STOP_HOURS, (np.roll(log.start_s, -1) - log.end_s) / HOUR_S)


def with_depot(log: Log, named: Sequence[str], notices: list[Notice]) -> Log:
    """The log with its depot marked, and without the charging records of other places.

    Args:
        named: The user's names or coordinates of the depot.
    """
    places = log.places
    if not places or not places.names:
        if named:
            raise InputError(
                "`depot` is set, but the log has no places. Unset it, or name the column in "
                "`columns`, as place=HEADER.",
                setting="depot",
            )
        if not log.plugged_in:
            text = "The log has no places, so every stop was taken to be at the depot."
            notices.append(caution("every_stop_at_depot", text))
        return log
    is_depot = _named(log, places, named) if named else _guessed(log, places, notices)
    log = replace(log, places=replace(places, is_depot=is_depot))
    if unknown := int((places.place == UNKNOWN).sum()):
        text = f"No place is given for {count(unknown, log.noun)}, so the depot was assumed."
        notices.append(caution("unknown_place_is_depot", text))
    if not log.plugged_in:
        _note_vehicles_never_there(log, notices)
        return log
    elsewhere = ~log.at_depot
    if elsewhere.any():
        text = (
            f"Left out {count(int(elsewhere.sum()), log.noun)} at other places than the depot, "
            f"with {kwh_text(log.energy_kwh[elsewhere].sum())}."
        )
        notices.append(caution("records_elsewhere_left_out", text))
    return log.select(~elsewhere)


def with_away_chargers(log: Log, settings: Settings) -> Log:
    """A log whose depot is marked, with the chargers on the route marked too."""
    if not settings.away_chargers:
        return log
    if log.plugged_in or not log.places or not log.has_places:
        raise InputError(
            "`away_chargers` needs a log of trips that says where they end. Unset it, or name the "
            "column in `columns`, as place=HEADER.",
            setting="away_chargers",
        )
    away_kw = away_chargers_kw(log.places, settings, partial(hours_by_place, log))
    return replace(log, places=replace(log.places, away_kw=away_kw))


def away_chargers_kw(places: Places, settings: Settings, offered: Offered) -> Floats:
    """Per place, the power of its charger on the route. The depot is already marked."""
    assert places.is_depot is not None
    away_kw = np.zeros(len(places.names))
    for place, power_kw in map(place_and_kw, settings.away_chargers):
        is_here = called(places, place, "away_chargers", offered) & ~places.is_depot
        if not is_here.any():
            raise InputError(
                f"{quoted(place)} is the depot, and so has no charger on the route. Take it out "
                "of `away_chargers`, or set `depot` to another place.",
                setting="away_chargers",
            )
        away_kw[is_here] = power_kw
    if settings.away_chargers and settings.away_price is None:
        matter = "The price of charging on the route is not known."
        raise Question(matter, "Set `away_price`.", setting="away_price", trial=1)
    return away_kw


def called(places: Places, name: str, setting: str, offered: Offered) -> Bools:
    """Which places the user means by a name in a setting. It must match some."""
    is_called = places.called(name)
    if is_called.any():
        return is_called
    where = "is called" if np.isnan(coordinates(name)[0]) else "lies near"
    raise no_such_place(f"No place {where} {quoted(name)}.", setting, offered)


def no_such_place(fault: str, setting: str, offered: Offered) -> InputError:
    """An error that offers the places where the vehicles stand most."""
    names = list(offered())
    matter = (
        f"{fault} The vehicles stand most at {listed(list(map(quoted, names)), _PLACES_NAMED)}."
    )
    how = f"Give `{setting}` one of them."
    if setting == "depot":
        return Question(matter, how, setting=setting, choices=names, likeliest=names[0])
    return InputError(f"{matter} {how}", setting=setting)


def _named(log: Log, places: Places, named: Sequence[str]) -> Bools:
    matches = [called(places, name, "depot", partial(hours_by_place, log)) for name in named]
    return np.asarray(np.logical_or.reduce(matches))


def _guessed(log: Log, places: Places, notices: list[Notice]) -> Bools:
    hours = hours_by_place(log)
    name = next(iter(hours))
    text = f"The depot was taken to be {quoted(name)}, where the vehicles stand longest."
    if len(hours) == 1:
        notices.append(remark("depot_guessed", text))
    else:
        others = listed([quoted(other) for other in list(hours)[1:]], _PLACES_NAMED)
        text += f" There is no depot charging at {others}. `depot` changes that."
        notices.append(caution("depot_guessed", text))
    return places.called(name)


def _note_vehicles_never_there(log: Log, notices: list[Notice]) -> None:
    visits = np.bincount(log.vehicle, log.at_depot)
    if never := [quoted(log.names[vehicle]) for vehicle in np.flatnonzero(visits == 0)]:
        text = f"No trip of {listed(never)} ends at the depot. Is there another, to add to `depot`?"
        notices.append(caution("vehicles_never_at_depot", text))
