"""A schedule opened up for the kernels that move its energy, with the room for each move."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fleetopt.common import limits
from fleetopt.common.arrays import Floats, Ints, run_starts
from fleetopt.methods.shaping.draws import NOISE_KWH, Draws, battery_slack_kwh
from fleetopt.methods.shaping.kernel import SlotRoom, StopDraws
from fleetopt.methods.slots import Slots
from fleetopt.methods.spare import SparePower, peak_levels, spare_power
from fleetopt.model.billing.meter import Meter
from fleetopt.model.check import Replay, replay
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule


class TooLargeError(Exception):
    """The schedule has too many pairs of a stop and a slot to be rearranged."""


@dataclass(frozen=True, eq=False)
class Rearrangement:
    """A kernel changes `stop_draws` in place, and `schedule` then gives the result.

    Attributes:
        draws, replayed: The schedule as it was.
        levels: The meters whose peaks must not rise, each with its level per interval.
        free: What those levels and the grid cap leave in each of the draws' slots.
    """

    draws: Draws
    replayed: Replay
    levels: list[tuple[Meter, Floats]]
    free: SparePower

    @classmethod
    def of(
        cls, problem: Problem, schedule: Schedule, meters: tuple[Meter, ...]
    ) -> "Rearrangement | None":
        """None if the schedule is empty, or has a fault that the checker should get to see."""
        replayed = replay(problem, schedule, minimum=False)
        if replayed.faults or not len(schedule):
            return None
        levels = peak_levels(problem, replayed.fleet_kw, meters)
        slots = Slots.of(problem, problem.meters)
        highest_kw = problem.site.power_kw(replayed.fleet_kw).values.max()
        free = spare_power(problem, replayed.fleet_kw, levels, slots.edges_s)
        limit_kw = np.minimum(free.limit_kw, highest_kw - slots.base_kw)
        draws = Draws.of(schedule, replayed.row_stop, slots, limit_kw)
        if draws.slots.arc_count > limits.CHARGING_CHOICES_CALMED:
            raise TooLargeError
        coarse = slots.edges_s.searchsorted(draws.slots.start_s, side="right") - 1
        free = SparePower(free.limit_kw[coarse], free.budget_of.take(coarse, 1), free.budget_kwh)
        return cls(draws, replayed, levels, free)

    @cached_property
    def stop_draws(self) -> StopDraws:
        slots = self.draws.slots
        stops = slots.problem.stops
        first_slot, end_slot = slots.spans
        origin = np.cumsum(end_slot - first_slot) - end_slot
        drawn_kwh = np.zeros(slots.arc_count)
        drawn_kwh[origin[self.draws.stop] + self.draws.slot] = self.draws.energy_kwh
        more_kwh, less_kwh = battery_slack_kwh(stops, self.replayed)
        return StopDraws(
            vehicle=stops.vehicle,
            cabinet=slots.problem.stop_cabinets[0],
            is_last=stops.is_last,
            start_s=stops.start_s,
            end_s=stops.end_s,
            first_slot=first_slot,
            end_slot=end_slot,
            origin=origin,
            charger_kw=stops.charger_kw,
            min_kw=slots.problem.fleet.min_charger_kw[stops.vehicle],
            more_kwh=more_kwh,
            less_kwh=less_kwh,
            drawn_kwh=drawn_kwh,
        )

    @property
    def by_arrival(self) -> Ints:
        """The stops that can charge, in the order of their first slot."""
        first_slot, end_slot = self.draws.slots.spans
        can_charge = np.flatnonzero(end_slot > first_slot)
        return can_charge[np.argsort(first_slot[can_charge], kind="stable")]

    @property
    def highest_mean_kw(self) -> float:
        """The site's highest mean power over a slot."""
        slots = self.draws.slots
        return float((self.draws.slot_kwh / slots.hours + slots.base_kw).max())

    @property
    def paid_for_kw(self) -> Floats:
        """Per slot, the site power that is paid for anyway. Zero where no peak charge counts."""
        start_s = self.draws.slots.start_s
        level_kw = np.min(
            [level_kw[meter.interval_at(start_s)] for meter, level_kw in self.levels], axis=0
        )
        return np.where(np.isinf(level_kw), 0, level_kw)

    def room(
        self,
        highest_kw: Floats | float,
        ripple_per_kwh: float = 0.0,
        spread_over_hours: bool = False,
    ) -> SlotRoom:
        """What the slots have room for.

        Args:
            highest_kw: The site's power may rise to this, within the grid cap and the peaks.
            ripple_per_kwh: Prices that follow each other and differ by no more count as one.
            spread_over_hours: Whether a draw may be spread into later hours of the same price.
        """
        slots = self.draws.slots
        free = self.free
        slot_kwh = self.draws.slot_kwh
        surplus_kwh = slots.surplus_kw * slots.hours
        excess_kwh = slots.excess_kw * slots.hours
        on_solar = slot_kwh < surplus_kwh
        # While solar power is lost, the meter does not follow the fleet. Such slots are left.
        # So are those in which using it costs more than the grid's power.
        on_excess = (slot_kwh < excess_kwh) | (slots.dear_surplus_kw > 0)
        cheaper_kwh = np.where(on_solar, excess_kwh, np.maximum(surplus_kwh, excess_kwh))

        price = _without_ripple(
            np.where(on_solar, slots.export_per_kwh, slots.import_per_kwh), ripple_per_kwh
        )
        price_rank, _ = pd.factorize(price)
        price_class, _ = pd.factorize(price_rank + len(slots) * ~on_solar * slots.tier_class)
        end_of_class = np.zeros(len(slots), dtype=np.int64)
        np.maximum.at(end_of_class, price_class, 1 + np.arange(len(slots)))
        groups = [price_class, *free.budget_of]
        if not spread_over_hours:
            groups.append(
                np.searchsorted(slots.problem.period.ticks_s(60), slots.start_s, side="right")
            )
        return SlotRoom(
            edges_s=slots.edges_s,
            price_class=price_class,
            price_until=end_of_class[price_class],
            opens_price=run_starts(price_class),
            opens_group=np.logical_or.reduce([run_starts(group) for group in groups]),
            budget_of=free.budget_of,
            spare_kw=np.minimum(free.limit_kw, highest_kw - slots.base_kw) - self.draws.summed_kw,
            rise_kwh=np.select([on_excess, on_solar], [0, surplus_kwh - slot_kwh], np.inf),
            fall_kwh=np.where(on_excess, 0, np.maximum(slot_kwh - cheaper_kwh, 0)),
            budget_kwh=np.maximum(free.budget_kwh, 0),
            cabinet_kw=self.draws.spare_at_cabinets_kw,
        )

    def schedule(self) -> Schedule:
        per_stop = self.stop_draws
        arc = np.flatnonzero(per_stop.drawn_kwh > NOISE_KWH)
        stop = np.searchsorted(per_stop.origin + per_stop.first_slot, arc, side="right") - 1
        return Draws(
            self.draws.slots, stop, arc - per_stop.origin[stop], per_stop.drawn_kwh[arc]
        ).schedule()


def _without_ripple(prices: Floats, ripple_per_kwh: float) -> Floats:
    """The prices, with each run that stays within the ripple set to its first."""
    if not ripple_per_kwh:
        return prices
    smooth = prices.copy()
    first = lowest = highest = prices[0]
    for slot, price in enumerate(prices.tolist()):
        lowest = min(lowest, price)
        highest = max(highest, price)
        if highest - lowest > ripple_per_kwh:
            first = lowest = highest = price
        smooth[slot] = first
    return smooth
