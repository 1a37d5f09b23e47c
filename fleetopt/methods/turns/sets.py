"""The turns that vehicles can take in each slot, and the constraints that tie the LP to them.

A turn is a power for each vehicle at one instant: nothing, or between its minimum and its
charger's power, and together within the limit. Whatever the fleet can draw in a slot, it can draw
by spending some time on each of the extreme turns. In those, every vehicle but at most one is off,
at its minimum or at full power. The LP gets an unknown for the time on each.
"""

from dataclasses import dataclass

import numpy as np

from fleetopt.common import limits
from fleetopt.common.arrays import Floats, Ints
from fleetopt.methods.lp.formulation import Formulation
from fleetopt.methods.slots import Slots

_ROUNDING_KW = 1e-9


@dataclass(frozen=True, eq=False)
class Turns:
    """The turns of the slots that need them. In the others, all can draw at once as they like.

    Attributes:
        power_kw: Per such slot, a row for each turn and a column for each of the slot's arcs.
    """

    slots: Slots
    power_kw: dict[int, Floats]

    @property
    def size(self) -> int:
        """The unknowns of the LP, which its time grows with."""
        return len(self.slots.arcs) + sum(map(len, self.power_kw.values()))

    @classmethod
    def under(cls, slots: Slots, limit_kw: Floats) -> "Turns | None":
        """The turns within a limit on the fleet's power per slot. None if they are too many.

        The slots must be cut at every arrival and departure.
        """
        unknowns_left = limits.UNKNOWNS_WITH_TURNS - slots.arc_count
        if unknowns_left < 0:
            return None
        stops = slots.problem.stops
        arcs = slots.arcs
        arc_min_kw = slots.problem.fleet.min_charger_kw[stops.vehicle[arcs.stop]]
        arc_max_kw = stops.charger_kw[arcs.stop]
        is_crowded = arcs.slot_most_kwh > (limit_kw + _ROUNDING_KW) * slots.hours
        known: dict[tuple[object, ...], Floats | None] = {}
        power_kw = {}
        for slot in np.flatnonzero(
            (is_crowded | slots.is_sunny) & (np.diff(arcs.first) > 0)
        ).tolist():
            own = slice(arcs.first[slot], arcs.first[slot + 1])
            kinks_kw = tuple(kw for kw in (slots.surplus_kw[slot], slots.excess_kw[slot]) if kw > 0)
            key = (arc_min_kw[own].tobytes(), arc_max_kw[own].tobytes(), limit_kw[slot], kinks_kw)
            if key not in known:
                known[key] = _extreme_turns(
                    arc_min_kw[own], arc_max_kw[own], limit_kw[slot], kinks_kw
                )
            turns_kw = known[key]
            if turns_kw is None or len(turns_kw) > unknowns_left:
                return None
            power_kw[slot] = turns_kw
            unknowns_left -= len(turns_kw)
        return cls(slots, power_kw)


def _extreme_turns(
    min_kw: Floats, max_kw: Floats, limit_kw: float, kinks_kw: tuple[float, ...]
) -> Floats | None:
    """A slot's turns, or None if they are too many.

    Args:
        kinks_kw: The fleet's powers at which solar power runs out, and so its price changes.
    """
    corners_kw = np.zeros((1, 0))
    for own_kw in zip(min_kw, max_kw, strict=True):
        levels_kw = np.unique([0, *own_kw])
        earlier_kw = np.repeat(corners_kw, len(levels_kw), axis=0)
        corners_kw = np.column_stack([earlier_kw, np.tile(levels_kw, len(corners_kw))])
        corners_kw = corners_kw[corners_kw.sum(axis=1) <= limit_kw + _ROUNDING_KW]
        if len(corners_kw) > limits.TURNS_IN_A_SLOT:
            return None

    found = [corners_kw]
    for total_kw in (limit_kw, *(kink_kw for kink_kw in kinks_kw if kink_kw < limit_kw)):
        # One vehicle that is off takes what the others leave of the total.
        rest_kw = total_kw - corners_kw.sum(axis=1, keepdims=True)
        fits = (
            (corners_kw == 0)
            & (rest_kw > min_kw + _ROUNDING_KW)
            & (rest_kw < max_kw - _ROUNDING_KW)
        )
        corner, vehicle = np.nonzero(fits)
        filled_kw = corners_kw[corner]
        filled_kw[np.arange(len(corner)), vehicle] = rest_kw[corner, 0]
        found.append(filled_kw)
    turns_kw = np.concatenate(found)
    return turns_kw if kinks_kw else _strongest(turns_kw, min_kw, max_kw, limit_kw)


def _strongest(turns_kw: Floats, min_kw: Floats, max_kw: Floats, limit_kw: float) -> Floats:
    """The turns that no mix of others beats. They suffice, as a vehicle can leave one early."""
    is_on = turns_kw > 0
    is_at_minimum = is_on & (turns_kw == min_kw) & (min_kw < max_kw)
    spare_kw = limit_kw - turns_kw.sum(axis=1, keepdims=True)
    could_join = ~is_on & (spare_kw >= np.maximum(min_kw - _ROUNDING_KW, _ROUNDING_KW))
    could_rise = is_at_minimum & (spare_kw > _ROUNDING_KW)
    # If the one in between could take over another's minimum, they may as well take turns.
    between_room_kw = np.where(is_on & ~is_at_minimum, max_kw - turns_kw, 0).max(
        axis=1, keepdims=True
    )
    could_hand_over = is_at_minimum & (between_room_kw >= min_kw)
    return np.asarray(turns_kw[~(could_join | could_rise | could_hand_over).any(axis=1)])


def take_turns(formulation: Formulation, turns: Turns) -> dict[int, Ints]:
    """the hours on all turns <= the slot's hours, and energy drawn <= power x hours over the turns.

    With solar power to spare, the cost depends on the power at each instant. There no vehicle
    leaves a turn early, and the solar energy used is summed over the turns too.

    Returns:
        Per slot with turns, the columns of their hours.
    """
    if not turns.power_kw:
        return {}
    program = formulation.program
    slots = turns.slots
    slot = np.array(list(turns.power_kw))
    counts = [len(power_kw) for power_kw in turns.power_kw.values()]
    turn_slot = np.repeat(slot, counts)
    hours = program.add_columns(slots.hours[turn_slot])
    program.add_rows(slots.hours[slot], (np.searchsorted(slot, turn_slot), hours, 1.0))

    first_turn = np.cumsum(counts) - counts
    entries = []
    for (own_slot, power_kw), first in zip(turns.power_kw.items(), first_turn, strict=True):
        own_turn, place = np.nonzero(power_kw)
        entries.append(
            (first + own_turn, slots.arcs.first[own_slot] + place, power_kw[own_turn, place])
        )
    turn, arc, arc_kw = (np.concatenate(column) for column in zip(*entries, strict=True))
    arc_slot = slots.arcs.slot_of(np.arange(len(slots.arcs)))
    tied = np.flatnonzero(np.isin(arc_slot, slot))
    rows = program.add_rows(
        np.zeros(len(tied)),
        (np.arange(len(tied)), formulation.draw[tied], 1.0),
        (np.searchsorted(tied, arc), hours[turn], -arc_kw),
    )
    program.row_lower[rows[slots.is_sunny[arc_slot[tied]]]] = 0

    total_kw = np.bincount(turn, arc_kw, len(hours))
    bill = formulation.bill
    for used, solar_kw in (
        (bill.solar_used, slots.surplus_kw),
        (bill.excess_used, slots.excess_kw),
    ):
        sunny_slot = slot[solar_kw[slot] > 0]
        sunny_turn = np.flatnonzero(solar_kw[turn_slot] > 0)
        used_kw = np.minimum(total_kw, solar_kw[turn_slot])[sunny_turn]
        program.add_rows(
            np.zeros(len(sunny_slot)),
            (np.arange(len(sunny_slot)), used[sunny_slot], 1.0),
            (np.searchsorted(sunny_slot, turn_slot[sunny_turn]), hours[sunny_turn], -used_kw),
            equal=True,
        )
    return dict(zip(turns.power_kw, np.split(hours, first_turn[1:]), strict=True))
