"""When each OCPP profile is sent to its charger, and under which stack level and id.

A connector's profiles follow each other in time. Each is sent a little ahead, at the lowest stack
level whose last profile has ended by then. So no profile replaces one that is still needed, and no
two at one level are ever valid together, not even for the instant at which one ends.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Ints
from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.methods.plugs.moments import windows_of
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result

# How long before its start a profile is sent, if a stack level is free by then.
LEAD_S = clock.HOUR_S
# A stock EVerest charger refuses any profile once it holds 42. One is left for the user's default.
_MOST_PROFILES = 40
# Every profile lasts a second or more, so one of three levels is always free in time.
_MOST_LEVELS = 3

# A charger's id, and the number of a connector or EVSE on it.
Connector = tuple[str, int]


@dataclass(frozen=True)
class Span:
    """The time that one profile governs, and where."""

    connector: Connector
    start_s: int
    end_s: int


@dataclass(frozen=True)
class Sending:
    """How one profile reaches its charger.

    Attributes:
        send_s: Always before the profile starts.
        reused_id: An id that is used again before the charger is full, and so replaces a profile
            that has ended. In OCPP 2.0.1 nothing else makes room.
    """

    send_s: int
    stack_level: int
    reused_id: int


@dataclass(frozen=True, eq=False)
class Connections:
    """Where and when each stop is plugged in. One that is not starts as it ends.

    Attributes:
        connectors: All that there are, each once.
        of_stop: Per stop, an index into those.
    """

    connectors: list[Connector]
    of_stop: Ints
    start_s: Ints
    end_s: Ints

    @classmethod
    def of(cls, result: Result) -> "Connections":
        """Shared chargers have their numbers in the plug plan as their ids."""
        stops = result.problem.stops
        fleet = result.problem.fleet
        if (plugs := result.plugs) is not None:
            chargers = range(1, plugs.charger.max(initial=0) + 2)
            shared = [(str(charger), result.settings.connector_id) for charger in chargers]
            of_stop = np.zeros(len(stops), dtype=np.int64)
            of_stop[plugs.stop] = plugs.charger
            windows = windows_of(stops, plugs)
            return cls(shared, of_stop, windows.start_s, windows.end_s)
        own = list(zip(fleet.charger_id, map(int, fleet.connector_id), strict=True))
        index_of = {connector: index for index, connector in enumerate(dict.fromkeys(own))}
        of_vehicle = np.array([index_of[connector] for connector in own])
        return cls(list(index_of), of_vehicle[stops.vehicle], stops.start_s, stops.end_s)

    @property
    def per_charger(self) -> Counter[str]:
        """How many connectors each charger has."""
        return Counter(charger_id for charger_id, _ in self.connectors)

    @property
    def is_crowded(self) -> bool:
        """Whether a charger has too many connectors for each to have all its stack levels."""
        return max(self.per_charger.values()) * _MOST_LEVELS > _MOST_PROFILES


def require_one_vehicle_at_a_time(problem: Problem, connections: Connections) -> None:
    """Raise an `InputError` if two vehicles stand at the same connector at once."""
    plug = connections.of_stop
    start_s = connections.start_s
    end_s = connections.end_s
    order = np.lexsort((start_s, plug))
    order = order[(end_s > start_s)[order]]
    earlier = order[:-1]
    later = order[1:]
    clashes = (plug[earlier] == plug[later]) & (start_s[later] < end_s[earlier])
    if not clashes.any():
        return
    pair = [earlier[clashes][0], later[clashes][0]]
    names = [quoted(problem.fleet.names[vehicle]) for vehicle in problem.stops.vehicle[pair]]
    charger_id, connector_id = connections.connectors[plug[pair[0]]]
    since = clock.shown(start_s[pair].max(), problem.period.timezone)
    until = clock.shown(end_s[pair].min(), problem.period.timezone)
    raise InputError(
        f"The plan has {names[0]} and {names[1]} both plugged in at connector {connector_id} "
        f"of charger {quoted(charger_id)} from {since} to {until}, so their OCPP profiles would "
        "overwrite each other. Give each its own charger_id or connector_id in the vehicles table."
    )


def sendings(connections: Connections, spans: Sequence[Span]) -> list[Sending]:
    """How to send each profile.

    Args:
        spans: One per profile, in any order. Those of one connector must not overlap.

    Raises:
        InputError: A charger has too many connectors to hold the profiles that they need at once.
    """
    connector_count = connections.per_charger
    queues: dict[Connector, list[int]] = defaultdict(list)
    for index in sorted(range(len(spans)), key=lambda index: spans[index].start_s):
        queues[spans[index].connector].append(index)

    found: dict[int, Sending] = {}
    first_id = 1
    for (charger_id, _), queue in sorted(queues.items()):
        room = _MOST_PROFILES // connector_count[charger_id]
        in_turn = _in_turn([spans[index] for index in queue], room, first_id)
        if in_turn is None:
            raise InputError(
                f"Charger {quoted(charger_id)} has {connector_count[charger_id]} connectors, which "
                f"need more than {_MOST_PROFILES} OCPP profiles between them. Check charger_id in "
                "the vehicles table. A higher `ocpp_periods` may also make fewer profiles."
            )
        found.update(zip(queue, in_turn, strict=True))
        first_id += min(room, len(queue))
    return [found[index] for index in range(len(spans))]


def _in_turn(spans: Sequence[Span], room: int, first_id: int) -> list[Sending] | None:
    """The sendings of one connector that may hold `room` profiles, or None if that is too few."""
    if room == 0:
        return None
    free_from_s = [spans[0].start_s - LEAD_S] * min(room, _MOST_LEVELS)
    found = []
    for turn, span in enumerate(spans):
        send_s = max(span.start_s - LEAD_S, min(free_from_s))
        if send_s >= span.start_s:
            return None
        place = next(place for place, free_s in enumerate(free_from_s) if free_s <= send_s)
        free_from_s[place] = span.end_s + 1
        # Level 0 is left for the user's default.
        found.append(Sending(send_s, stack_level=place + 1, reused_id=first_id + turn % room))
    return found
