"""Turns at a cabinet, as parts of stops in which only one of its vehicles has a charger.

Solvers let a cabinet's vehicles share its time, and give each a mean power. Wherever several draw
together, that time is parted among them in whole seconds. Where the seconds do not come out even, a
vehicle gets some at a time that the cabinet has to spare, and the next solve makes up the rest.
"""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from fleetopt.common.arrays import (
    Floats,
    Ints,
    index_and_time,
    index_then_time,
    merged,
    ranges,
    run_starts,
)
from fleetopt.common.clock import HOUR_S
from fleetopt.methods.slots import Slots
from fleetopt.model.chargers import NO_CABINET, Cabinets
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule

# Less than this is a solver's rounding.
_NOTHING_S = 1e-5


@dataclass
class _Piece:
    """A time in which nothing changes at one cabinet.

    Attributes:
        needed_s: For each stop that is there, the seconds that it needs at its full power.
        energy_kwh: For each, what it draws.
    """

    start_s: int
    length_s: int
    needed_s: dict[int, float]
    energy_kwh: dict[int, float]

    @property
    def whole_s(self) -> dict[int, int]:
        """The seconds that those who draw need, rounded up."""
        drawing = (stop for stop, needed_s in self.needed_s.items() if needed_s > _NOTHING_S)
        return {stop: int(self.needed_s[stop] - _NOTHING_S) + 1 for stop in drawing}


def in_turns(problem: Problem, schedule: Schedule) -> Problem:
    """The problem without cabinets in which the schedule's vehicles have turns of their own."""
    cabinets = problem.cabinets
    assert cabinets
    turns = [turn for own in _pieces(problem, cabinets, schedule) for turn in _turns(own)]
    stop, start_s, end_s = np.array(turns, dtype=np.int64).reshape(-1, 3).T
    order = np.lexsort((start_s, stop))
    stop = stop[order]
    start_s = start_s[order]
    end_s = end_s[order]
    opens = run_starts(stop) | (start_s != np.roll(end_s, 1))
    closes = np.roll(opens, -1)
    narrowed, whole = problem.cut(np.tile(stop[opens], 2), np.append(start_s[opens], end_s[closes]))
    parts = narrowed.stops
    has_turn = np.isin(index_then_time(whole, parts.start_s), index_then_time(stop, start_s))
    turn_kw = has_turn * np.minimum(parts.charger_kw, cabinets.power_kw)
    has_cabinet = cabinets.of_vehicle[parts.vehicle] != NO_CABINET
    parts = replace(parts, charger_kw=np.where(has_cabinet, turn_kw, parts.charger_kw))
    return replace(narrowed, stops=parts, cabinets=None)


def _pieces(problem: Problem, cabinets: Cabinets, schedule: Schedule) -> list[list[_Piece]]:
    """Per cabinet, the pieces in which any of its vehicles can charge."""
    stops = problem.stops
    cabinet = cabinets.of_vehicle[stops.vehicle]
    charging = np.flatnonzero((stops.charger_kw > 0) & (cabinet != NO_CABINET))
    arrivals = index_then_time(cabinet[charging], stops.start_s[charging])
    departures = index_then_time(cabinet[charging], stops.end_s[charging])
    # A row is cut at the slots' edges if another runs beside it, so that no turn changes the bill.
    row, slot, _ = schedule.split(edges_s := Slots.of(problem, problem.meters).edges_s)
    row_cabinet = cabinets.of_vehicle[schedule.vehicle[row]]
    changes_s = (np.maximum(schedule.start_s[row], edges_s[slot]), schedule.end_s[row])
    changes = [index_then_time(row_cabinet, each)[row_cabinet != NO_CABINET] for each in changes_s]
    edges = merged(arrivals, departures, *changes)
    edge_cabinet, edge_s = index_and_time(edges)

    which, edge = ranges(np.searchsorted(edges, arrivals), np.searchsorted(edges, departures))
    stop = charging[which]
    energy_kwh: Floats = schedule.drawn_kwh(stops.vehicle[stop], edge_s[edge], edge_s[edge + 1])
    needed_s = energy_kwh / cabinets.filled_by_kw(stops)[stop] * HOUR_S
    order: Ints = np.argsort(edge, kind="stable")
    rows = zip(*(each[order].tolist() for each in (edge, stop, needed_s, energy_kwh)), strict=True)
    found: list[list[_Piece]] = [[] for _ in range(len(cabinets))]
    for at, present in groupby(rows, key=lambda each: each[0]):
        piece = _Piece(int(edge_s[at]), int(edge_s[at + 1] - edge_s[at]), {}, {})
        for _, own, own_s, own_kwh in present:
            piece.needed_s[own] = own_s
            piece.energy_kwh[own] = max(own_kwh, 0.0)
        found[edge_cabinet[at]].append(piece)
    return found


def _turns(pieces: list[_Piece]) -> list[tuple[int, int, int]]:
    """One cabinet's turns, each with its stop, start and end."""
    seconds = [piece.whole_s for piece in pieces]
    _make_ends_meet(pieces, seconds)
    turns: list[tuple[int, int, int]] = []
    next_drawing: list[dict[int, int]] = [{}]
    for own in seconds[:0:-1]:
        next_drawing.append(own or next_drawing[-1])
    for piece, own, following in zip(pieces, seconds, next_drawing[::-1], strict=False):
        holder = turns[-1][0] if turns else -1
        if not own:
            # Idle time stays with the last to draw, or else goes to the next.
            in_line = (holder, *following, *piece.needed_s)
            own[next(stop for stop in in_line if stop in piece.needed_s)] = 0
        if len(own) == 1:
            turns.append((next(iter(own)), piece.start_s, piece.start_s + piece.length_s))
            continue
        _share_the_rest(piece, own)
        start_s = piece.start_s
        for stop in sorted(own, key=lambda stop: (stop != holder, stop in following)):
            if own[stop]:
                turns.append((stop, start_s, start_s + own[stop]))
                start_s += own[stop]
    return turns


def _make_ends_meet(pieces: list[_Piece], seconds: list[dict[int, int]]) -> None:
    """Round down where a piece is too short, and give those seconds back in the nearest spare."""
    spare_s = [
        piece.length_s - sum(own.values()) for piece, own in zip(pieces, seconds, strict=True)
    ]
    behind_s: dict[int, float] = {}
    last_short: dict[int, int] = {}
    for index, (piece, own) in enumerate(zip(pieces, seconds, strict=True)):
        if spare_s[index] >= 0:
            continue
        for stop in own:
            behind_s[stop] = behind_s.get(stop, 0) + piece.needed_s[stop] - own[stop]
        for stop in sorted(own, key=behind_s.__getitem__)[: -spare_s[index]]:
            own[stop] -= 1
            behind_s[stop] += 1
        last_short |= dict.fromkeys(own, index)

    for stop, short in last_short.items():
        owed_s = int(np.ceil(behind_s[stop] - _NOTHING_S))
        there = []
        for step in (-1, 1):
            index = short + step
            while 0 <= index < len(pieces) and stop in pieces[index].needed_s:
                there.append(index)
                index += step
        for index in sorted(
            there, key=lambda index: (stop not in seconds[index], abs(index - short))
        ):
            given_s = min(owed_s, spare_s[index])
            if given_s > 0:
                seconds[index][stop] = seconds[index].get(stop, 0) + given_s
                spare_s[index] -= given_s
                owed_s -= given_s


def _share_the_rest(piece: _Piece, seconds: dict[int, int]) -> None:
    """Give out the piece's spare seconds so that the cabinet's power is as even as can be."""
    spare_s = piece.length_s - sum(seconds.values())
    total_kwh = sum(piece.energy_kwh[stop] for stop in seconds) or 1
    wanted_s = {
        stop: max(piece.length_s * piece.energy_kwh[stop] / total_kwh - own_s, 0)
        for stop, own_s in seconds.items()
    }
    all_wanted_s = sum(wanted_s.values()) or 1
    for stop in seconds:
        seconds[stop] += int(spare_s * wanted_s[stop] / all_wanted_s)
    seconds[max(wanted_s, key=wanted_s.__getitem__)] += piece.length_s - sum(seconds.values())
