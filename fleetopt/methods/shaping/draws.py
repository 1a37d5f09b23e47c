"""A schedule as energy per stop and slot, the form in which it can be rearranged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetopt.common.arrays import Floats, Ints, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.methods.slots import Slots
from fleetopt.model.check import ENERGY_TOLERANCE_KWH, Replay
from fleetopt.model.schedule import Schedule
from fleetopt.model.stops import Stops

# Powers this close differ by rounding alone.
_SAME_KW = 2e-8
# A slot's powers may pass its limit by this much of rounding without its being cut.
_OVER_LIMIT_KW = 1e-7
# A draw this small is a solver's rounding, and not worth a start.
NOISE_KWH = 1e-7


@dataclass(frozen=True, eq=False)
class Draws:
    """A draw is constant power for as long as the stop lasts in the slot.

    The arrays have one entry per draw, sorted by stop and then by slot.
    """

    slots: Slots
    stop: Ints
    slot: Ints
    energy_kwh: Floats

    @classmethod
    def of(cls, schedule: Schedule, row_stop: Ints, slots: Slots, limit_kw: Floats) -> "Draws":
        """The schedule's draws, on slots cut so finely that each one's powers fit its limit.

        Slots with solar power to spare are cut at every change, since their cost depends on the
        instant too.

        Args:
            row_stop: Per row of the schedule, its stop.
            limit_kw: Per slot, the most that the powers of its draws may add up to.
        """
        coarse = cls._binned(schedule, row_stop, slots)
        sunny = slots.is_sunny
        crowded = sunny | (coarse.summed_kw > limit_kw + _OVER_LIMIT_KW)
        crowded |= (coarse.spare_at_cabinets_kw < -_OVER_LIMIT_KW).any(axis=0)
        if not crowded.any():
            return coarse
        changes_s = np.append(schedule.start_s, schedule.end_s)
        changes_s = changes_s[crowded[np.searchsorted(slots.edges_s[1:-1], changes_s)]]
        finer = slots.cut(np.append(changes_s, slots.events_in(sunny)))
        return cls._binned(schedule, row_stop, finer)

    @classmethod
    def _binned(cls, schedule: Schedule, row_stop: Ints, slots: Slots) -> "Draws":
        row, slot, energy_kwh = schedule.split(slots.edges_s)
        opens = run_starts(row_stop[row]) | run_starts(slot)
        draw_kwh = np.add.reduceat(energy_kwh, np.flatnonzero(opens))
        return cls(slots, row_stop[row[opens]], slot[opens], draw_kwh)

    @cached_property
    def times_s(self) -> tuple[Ints, Ints]:
        """When each draw starts and ends."""
        stops = self.slots.problem.stops
        edges_s = self.slots.edges_s
        return (
            np.maximum(stops.start_s[self.stop], edges_s[self.slot]),
            np.minimum(stops.end_s[self.stop], edges_s[self.slot + 1]),
        )

    @cached_property
    def power_kw(self) -> Floats:
        start_s, end_s = self.times_s
        return self.energy_kwh * HOUR_S / (end_s - start_s)

    @property
    def summed_kw(self) -> Floats:
        """Per slot, the powers of its draws together, which no instant in it passes."""
        return np.bincount(self.slot, self.power_kw, len(self.slots)).astype(np.float64)

    @property
    def spare_at_cabinets_kw(self) -> Floats:
        """Per row of `Slots.cabinet_shares` and slot, what the draws' powers together leave."""
        shares = self.slots.cabinet_shares
        cabinets = self.slots.problem.cabinets
        if not cabinets:
            return shares.copy()
        cell = self.slots.problem.stop_cabinets[0][self.stop] * len(self.slots) + self.slot
        drawn_kw = np.bincount(cell, self.power_kw, shares.size).reshape(shares.shape)
        return np.asarray(shares * cabinets.power_kw - drawn_kw)

    @property
    def slot_kwh(self) -> Floats:
        return np.bincount(self.slot, self.energy_kwh, len(self.slots)).astype(np.float64)

    def schedule(self) -> Schedule:
        """The draws as a schedule. Powers that differ only by rounding are made equal."""
        stops = self.slots.problem.stops
        power_kw = np.minimum(self.power_kw, stops.charger_kw[self.stop])
        differs = run_starts(self.stop) | (np.abs(np.diff(power_kw, prepend=0)) > _SAME_KW)
        steady_kw = power_kw[differs][np.cumsum(differs) - 1]
        return Schedule.from_pieces(stops, self.stop, *self.times_s, steady_kw)


def battery_slack_kwh(stops: Stops, replayed: Replay) -> tuple[Floats, Floats]:
    """Per stop, how much more and how much less the vehicle could leave with, on the grid's side.

    Neither is anything before a trip that falls short, so that no shortfall moves.
    """
    left_kwh = replayed.departure_kwh - stops.use_kwh - stops.floor_kwh
    falls_short = left_kwh < -ENERGY_TOLERANCE_KWH
    more_kwh = np.where(falls_short, 0, stops.ceiling_kwh - replayed.departure_kwh)
    return np.maximum(more_kwh, 0) / stops.efficiency, np.maximum(left_kwh, 0) / stops.efficiency
