"""Give blocks to as few vehicles as can drive them and recharge in between.

With no limit on the range, taking the blocks in order of time is exact. With one, two rules are
tried for ever smaller fleets. Both assume that a charger gives its full power.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.clock import HOUR_S
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.posing.timetables.legs import Leg
from fleetopt.posing.timetables.ranges import Battery, Demand

NO_VEHICLE = -1
# The fullest vehicle spreads the charging best, and the emptiest that will do spares the others.
_FULLEST = 1
_EMPTIEST = -1
# Among equally full vehicles, the one that has stood longest goes first.
_KWH_PER_SECOND_STOOD = 1e-10


class Block(NamedTuple):
    """One vehicle's work from leaving the depot until it is back."""

    name: str
    day: date
    legs: list[Leg]
    demand: Demand

    @property
    def start_s(self) -> int:
        return self.legs[0].start_s

    @property
    def end_s(self) -> int:
        return self.legs[-1].end_s


def most_at_once(start_s: Sequence[int], end_s: Sequence[int]) -> int:
    """How many of these stretches of time overlap at most."""
    starts_s = np.sort(start_s)
    begun = np.searchsorted(starts_s, starts_s, side="right")
    ended = np.searchsorted(np.sort(end_s), starts_s, side="right")
    return int((begun - ended).max(initial=min(len(starts_s), 1)))


def assigned(blocks: list[Block], later: list[Block], battery: Battery, start_s: int) -> Ints:
    """The vehicle of each block, and then of each later one. Both lists are in order of time.

    Args:
        later: The blocks after the period. They get only the vehicles that the others need, or
            else `NO_VEHICLE`.
        start_s: Since when the vehicles stand at the depot.
    """

    def attempt(vehicles: int, rule: int) -> _Yard | None:
        yard = _Yard(vehicles, battery, start_s, rule)
        return yard if all(yard.send(block) for block in blocks) else None

    too_few = most_at_once([each.start_s for each in blocks], [each.end_s for each in blocks]) - 1
    best = _Yard(too_few + 1, battery, start_s, _FULLEST)
    for block in blocks:
        if not best.send(block):
            best.send_new(block)
    while best.vehicles - too_few > 1:
        middle = (too_few + best.vehicles) // 2
        if smaller := attempt(middle, _FULLEST) or attempt(middle, _EMPTIEST):
            best = smaller
        else:
            too_few = middle
    for block in later:
        if not best.send(block, if_need_be=True):
            best.given.append(NO_VEHICLE)
    return np.array(best.given, dtype=np.int64)


class _Yard:
    """The vehicles, with when each is back and what it holds then.

    Attributes:
        given: The vehicle of each block so far.
    """

    def __init__(self, vehicles: int, battery: Battery, start_s: int, rule: int) -> None:
        self._battery = battery
        self._start_s = start_s
        self._rule = rule
        self._back_s = np.full(vehicles, start_s)
        self._level_kwh = np.full(vehicles, battery.initial_kwh)
        self.given: list[int] = []

    @property
    def vehicles(self) -> int:
        return len(self._back_s)

    def send(self, block: Block, *, if_need_be: bool = False) -> bool:
        """Give a block to a vehicle that is charged enough, or `if_need_be` to any that is back."""
        stood_s = block.start_s - self._back_s
        level_kwh = self._charged_kwh(stood_s)
        is_fit = level_kwh >= block.demand.needed_kwh - ENERGY_TOLERANCE_KWH
        # No further vehicle would be fuller than one that has not been out.
        is_fit |= self._back_s == self._start_s
        is_fit &= stood_s >= 0
        rule = self._rule
        if if_need_be and not is_fit.any():
            is_fit = stood_s >= 0
            rule = _FULLEST
        merit = np.where(is_fit, rule * level_kwh + stood_s * _KWH_PER_SECOND_STOOD, -np.inf)
        vehicle = int(merit.argmax())
        if not is_fit[vehicle]:
            return False
        left_kwh = min(level_kwh[vehicle] + block.demand.change_kwh, block.demand.most_left_kwh)
        self._level_kwh[vehicle] = max(left_kwh, self._battery.floor_kwh)
        self._back_s[vehicle] = block.end_s
        self.given.append(vehicle)
        return True

    def send_new(self, block: Block) -> None:
        self._back_s = np.append(self._back_s, self._start_s)
        self._level_kwh = np.append(self._level_kwh, self._battery.initial_kwh)
        self.send(block)

    def _charged_kwh(self, stood_s: Ints) -> Floats:
        battery = self._battery
        can_charge = (stood_s >= battery.min_stop_s) | (self._back_s == self._start_s)
        gain_kwh = np.where(can_charge, stood_s, 0) * (battery.depot_kw / HOUR_S)
        return np.asarray(np.minimum(self._level_kwh + gain_kwh, battery.ceiling_kwh))
