"""Turns at a cabinet, as parts of stops in which only one of its vehicles has a charger.

Solvers let a cabinet's vehicles share its time, and give each a mean power. Wherever several draw
together, that time is parted among them in whole seconds. Where the seconds do not come out even, a
vehicle gets some at a time that the cabinet has to spare, and the next solve makes up the rest.

A piece is a time in which nothing changes at one cabinet. A claim is a stop in one of its pieces.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import (
    Bools,
    Floats,
    Ints,
    index_and_time,
    index_then_time,
    merged,
    ranges,
    run_starts,
)
from fleetopt.common.clock import HOUR_S
from fleetopt.common.compiled import inlined, kernel
from fleetopt.methods.slots import Slots
from fleetopt.model.chargers import NO_CABINET, Cabinets
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule

# Less than this is a solver's rounding.
_NOTHING_S = 1e-5
# The order of the turns in a piece: who has the cabinet, the others, and who draws next as well.
_HOLDER, _OTHER, _GOING_ON = range(3)


class _Claims(NamedTuple):
    """The claims are in the order of their stops, and then of time.

    Attributes:
        needed_s: The seconds that its energy takes at full power.
        seconds, draws: The whole seconds that it gets, and whether it has a turn. Both change.
        by_piece, first: Piece `j` has the claims `by_piece[first[j]:first[j + 1]]`.
        start_s, length_s: Per piece.
    """

    stop: Ints
    piece: Ints
    energy_kwh: Floats
    needed_s: Floats
    seconds: Ints
    draws: Bools
    by_piece: Ints
    first: Ints
    start_s: Ints
    length_s: Ints


def in_turns(problem: Problem, schedule: Schedule) -> Problem:
    """The problem without cabinets in which the schedule's vehicles have turns of their own."""
    cabinets = problem.cabinets
    assert cabinets
    claims = _claims(problem, cabinets, schedule)
    _make_ends_meet(claims, _spare_s(claims), len(problem.stops))
    _share_the_rest(claims)
    start_s = _line_up(claims, _goes_on(claims))
    has_seconds = claims.seconds > 0
    stop = claims.stop[has_seconds]
    start_s = start_s[has_seconds]
    end_s = start_s + claims.seconds[has_seconds]
    opens = run_starts(stop) | (start_s != np.roll(end_s, 1))
    closes = np.roll(opens, -1)
    narrowed, whole = problem.cut(np.tile(stop[opens], 2), np.append(start_s[opens], end_s[closes]))
    parts = narrowed.stops
    has_turn = np.isin(index_then_time(whole, parts.start_s), index_then_time(stop, start_s)[opens])
    turn_kw = has_turn * np.minimum(parts.charger_kw, cabinets.power_kw)
    has_cabinet = cabinets.of_vehicle[parts.vehicle] != NO_CABINET
    parts = replace(parts, charger_kw=np.where(has_cabinet, turn_kw, parts.charger_kw))
    return replace(narrowed, stops=parts, cabinets=None)


def _claims(problem: Problem, cabinets: Cabinets, schedule: Schedule) -> _Claims:
    """The claims of all stops that can charge, with their seconds rounded up."""
    stops = problem.stops
    cabinet = cabinets.of_vehicle[stops.vehicle]
    charging = np.flatnonzero((stops.charger_kw > 0) & (cabinet != NO_CABINET))
    arrivals = index_then_time(cabinet[charging], stops.start_s[charging])
    departures = index_then_time(cabinet[charging], stops.end_s[charging])
    # The rows are cut at the slots' edges, so that no turn changes the bill.
    row, slot, _ = schedule.split(edges_s := Slots.of(problem, problem.meters).edges_s)
    row_cabinet = cabinets.of_vehicle[schedule.vehicle[row]]
    changes_s = (np.maximum(schedule.start_s[row], edges_s[slot]), schedule.end_s[row])
    changes = [index_then_time(row_cabinet, each)[row_cabinet != NO_CABINET] for each in changes_s]
    edges = merged(arrivals, departures, *changes)
    _, edge_s = index_and_time(edges)

    which, piece = ranges(np.searchsorted(edges, arrivals), np.searchsorted(edges, departures))
    stop = charging[which]
    energy_kwh = schedule.drawn_kwh(stops.vehicle[stop], edge_s[piece], edge_s[piece + 1])
    needed_s = energy_kwh / cabinets.filled_by_kw(stops)[stop] * HOUR_S
    draws = needed_s > _NOTHING_S
    by_piece = np.argsort(piece, kind="stable")
    return _Claims(
        stop=stop,
        piece=piece,
        energy_kwh=np.maximum(energy_kwh, 0),
        needed_s=needed_s,
        seconds=draws * ((needed_s - _NOTHING_S).astype(np.int64) + 1),
        draws=draws,
        by_piece=by_piece,
        first=np.searchsorted(piece[by_piece], np.arange(len(edges))),
        start_s=edge_s[:-1],
        length_s=np.diff(edge_s),
    )


def _per_piece(claims: _Claims, values: Floats | Ints | Bools) -> Floats:
    return np.bincount(claims.piece, values, len(claims.length_s)).astype(float)


def _spare_s(claims: _Claims) -> Ints:
    """Per piece, the seconds that nobody has."""
    return claims.length_s - _per_piece(claims, claims.seconds).astype(np.int64)


@kernel
def _make_ends_meet(claims: _Claims, spare_s: Ints, stops: int) -> None:
    """Round down where a piece is too short, and give those seconds back in the nearest spare."""
    behind_s = np.zeros(stops)
    last_short = np.full(stops, -1)
    for piece in np.flatnonzero((spare_s < 0) & (claims.first[1:] > claims.first[:-1])):
        present = claims.by_piece[claims.first[piece] : claims.first[piece + 1]]
        drawing = present[claims.draws[present]]
        own = claims.stop[drawing]
        behind_s[own] += claims.needed_s[drawing] - claims.seconds[drawing]
        last_short[own] = drawing
        for place in np.argsort(behind_s[own], kind="mergesort")[: -spare_s[piece]]:
            claims.seconds[drawing[place]] -= 1
            behind_s[own[place]] += 1
    for stop in np.flatnonzero(last_short >= 0):
        owed_s = int(np.ceil(behind_s[stop] - _NOTHING_S))
        # Seconds beside a turn that it has anyway are better than a new turn.
        for draws in (True, False):
            owed_s = _give_back(claims, spare_s, last_short[stop], owed_s, draws)


@inlined
def _give_back(claims: _Claims, spare_s: Ints, short: int, owed_s: int, draws: bool) -> int:
    """Give to the stop's claims that draw, or do not, nearest `short` first. Returns the rest."""
    distance = 0
    is_within_stop = True
    while owed_s > 0 and is_within_stop:
        distance += 1
        is_within_stop = False
        for claim in (short - distance, short + distance):
            if 0 <= claim < len(claims.stop) and claims.stop[claim] == claims.stop[short]:
                is_within_stop = True
                given_s = min(owed_s, spare_s[claims.piece[claim]])
                if given_s > 0 and claims.draws[claim] == draws:
                    claims.seconds[claim] += given_s
                    claims.draws[claim] = True
                    spare_s[claims.piece[claim]] -= given_s
                    owed_s -= given_s
    return owed_s


def _share_the_rest(claims: _Claims) -> None:
    """Give out the spare seconds among those who draw, for as even a power as can be."""
    piece = claims.piece
    energy_kwh = claims.draws * claims.energy_kwh
    fair_s = claims.length_s[piece] * _shares(claims, energy_kwh)
    wanted_s = np.maximum(fair_s - claims.seconds, 0)
    claims.seconds[:] += (_spare_s(claims)[piece] * _shares(claims, wanted_s)).astype(np.int64)
    drawing = np.flatnonzero(claims.draws)
    neediest_first = drawing[np.lexsort((-wanted_s[drawing], piece[drawing]))]
    neediest = neediest_first[run_starts(piece[neediest_first])]
    claims.seconds[neediest] += _spare_s(claims)[piece[neediest]]


def _shares(claims: _Claims, values: Floats) -> Floats:
    """Each claim's share of its piece's sum, or nothing if that is nothing."""
    total = _per_piece(claims, values)[claims.piece]
    return np.asarray(values / np.where(total > 0, total, 1))


def _goes_on(claims: _Claims) -> Bools:
    """Per claim, whether its stop draws in the next piece in which any does."""
    in_use = np.append(np.unique(claims.piece[claims.draws]), len(claims.length_s))
    ahead = in_use[np.searchsorted(in_use, claims.piece, side="right")] - claims.piece
    there = np.arange(len(ahead)) + ahead
    exists = there < len(ahead)
    there *= exists
    return np.asarray(exists & (claims.stop[there] == claims.stop) & claims.draws[there])


@kernel
def _line_up(claims: _Claims, goes_on: Bools) -> Ints:
    """When each claim's turn starts. Idle time stays with the last to draw, or goes to the next."""
    start_s = np.zeros(len(claims.stop), np.int64)
    holder = -1
    for piece in range(len(claims.length_s)):
        present = claims.by_piece[claims.first[piece] : claims.first[piece + 1]]
        is_idle = True
        keeper = -1
        for claim in present:
            is_idle &= not claims.draws[claim]
            is_next = goes_on[claim] and claims.stop[keeper] != holder
            if keeper < 0 or claims.stop[claim] == holder or is_next:
                keeper = claim
        if is_idle and keeper >= 0:
            claims.seconds[keeper] = claims.length_s[piece]

        now_s = claims.start_s[piece]
        before = holder
        for rank in (_HOLDER, _OTHER, _GOING_ON):
            for claim in present:
                own_rank = _GOING_ON if goes_on[claim] else _OTHER
                if claims.stop[claim] == before:
                    own_rank = _HOLDER
                if own_rank == rank and claims.seconds[claim] > 0:
                    start_s[claim] = now_s
                    now_s += claims.seconds[claim]
                    holder = claims.stop[claim]
    return start_s
