"""A site battery in the LP, one function per family of constraints. All are on the site's side."""

from dataclasses import dataclass, replace

import numpy as np

from fleetopt.common.arrays import Ints
from fleetopt.methods.battery import EITHER_WAY, ONLY_CHARGE, ONLY_GIVE
from fleetopt.methods.lp.program import Program
from fleetopt.methods.slots import Slots
from fleetopt.model.storage import START_SHARE, SizePrices, Storage

# So much more wear keeps the battery from cycling for nothing. It is far too little to show.
_TIE_BREAK_PER_KWH = 1e-8


@dataclass(frozen=True, eq=False)
class StorageColumns:
    """Per slot and on the grid's side, but for the last.

    Attributes:
        load: Of the fleet and the battery together.
        sizes: The battery's energy and its power, where they are to be chosen.
    """

    charged: Ints
    given: Ints
    load: Ints
    sizes: Ints


def site_battery(program: Program, slots: Slots, storage: Storage, fleet: Ints) -> StorageColumns:
    """load = fleet + charged - given, for each slot. It keeps the cap, and feeds nothing in."""
    is_past = slots.problem.site.is_past(slots.start_s)
    most_kwh = np.where(is_past, 0, storage.power_kw * slots.hours)
    charged = program.add_columns(most_kwh)
    given = program.add_columns(most_kwh, storage.wear_per_kwh + _TIE_BREAK_PER_KWH)
    most_load_kwh = np.minimum(slots.room_kw * slots.hours, program.upper[fleet] + most_kwh)
    least_load_kwh = -np.maximum(slots.base_kw, 0) * slots.hours
    load = program.add_columns(np.maximum(most_load_kwh, least_load_kwh), lower=least_load_kwh)
    slot = np.arange(len(slots))
    entries = [(slot, fleet, 1.0), (slot, charged, 1.0), (slot, given, -1.0), (slot, load, -1.0)]
    program.add_rows(np.zeros(len(slots)), *entries, equal=True)
    columns = StorageColumns(charged, given, load, load[:0])
    stored = energy_stored(program, storage, columns)
    if storage.prices and storage.power_kw:
        columns = replace(
            columns, sizes=sizes(program, slots, storage, storage.prices, columns, stored)
        )
    one_way(program, slots, storage, columns)
    return columns


def energy_stored(program: Program, storage: Storage, columns: StorageColumns) -> Ints:
    """stored = stored before + efficiency x charged - given / efficiency, for each slot.

    It is counted from the start's, and ends at `end_kwh` or more. Returns its columns.
    """
    slot = np.arange(len(columns.load))
    lowest_kwh = np.where(slot == slot[-1], storage.end_kwh, 0) - storage.start_kwh
    highest_kwh = np.full(len(slot), storage.energy_kwh - storage.start_kwh)
    stored = program.add_columns(highest_kwh, lower=lowest_kwh)
    program.add_rows(
        np.zeros(len(slot)),
        (slot, stored, 1.0),
        (slot[1:], stored[:-1], -1.0),
        (slot, columns.charged, -storage.efficiency),
        (slot, columns.given, 1 / storage.efficiency),
        equal=True,
    )
    return stored


def sizes(
    program: Program, slots: Slots, storage: Storage, prices: SizePrices, columns: StorageColumns,
    stored: Ints,
) -> Ints:  # fmt: skip
    """charged + given <= power x hours, and stored is within the energy, each at its price."""
    energy, power = program.add_columns(
        np.array([storage.energy_kwh, storage.power_kw]), np.array(prices)
    )
    slot = np.arange(len(slots))
    none = np.zeros(len(slots))
    flows = [(slot, columns.charged, 1.0), (slot, columns.given, 1.0)]
    program.add_rows(none, *flows, (slot, 0 * slot + power, -slots.hours))
    program.add_rows(none, (slot, stored, 1.0), (slot, 0 * slot + energy, START_SHARE - 1))
    program.add_rows(none, (slot, stored, -1.0), (slot, 0 * slot + energy, -START_SHARE))
    return np.array([energy, power])


def one_way(program: Program, slots: Slots, storage: Storage, columns: StorageColumns) -> None:
    """Either nothing is given, or nothing is charged and the site draws all that is given.

    That takes a whole number, so it is written only for the slots that `Storage.ways` marks. At a
    negative price the two also share the slot's time, which makes for a closer bound.
    """
    paid = np.flatnonzero(slots.import_per_kwh < 0)
    row = np.arange(len(paid))
    both = [(row, columns.charged[paid], 1.0), (row, columns.given[paid], 1.0)]
    program.add_rows(storage.power_kw * slots.hours[paid], *both)
    if storage.ways is None:
        return
    way = storage.ways.at(slots.start_s)
    surplus_kwh = np.maximum(-slots.base_kw, 0) * slots.hours
    program.upper[columns.given[way == ONLY_CHARGE]] = 0
    gives = way == ONLY_GIVE
    program.upper[columns.charged[gives]] = 0
    program.lower[columns.load[gives]] += surplus_kwh[gives]

    slot = np.flatnonzero(way == EITHER_WAY)
    giving = program.add_columns(np.ones(len(slot)), whole=True)
    row = np.arange(len(slot))
    most_kwh = storage.power_kw * slots.hours[slot]
    program.add_rows(0 * most_kwh, (row, columns.given[slot], 1.0), (row, giving, -most_kwh))
    program.add_rows(most_kwh, (row, columns.charged[slot], 1.0), (row, giving, most_kwh))
    least_kwh = program.lower[columns.load[slot]]
    program.add_rows(-least_kwh, (row, columns.load[slot], -1.0), (row, giving, surplus_kwh[slot]))


def solar_lost(program: Program, slots: Slots, load: Ints, connection: int) -> None:
    """solar power to spare - load - connection x hours <= lost, for each slot in which that earns.

    This lets a connection whose size is being chosen pay for itself by feeding in.
    """
    spare_kwh = (-slots.base_kw - slots.excess_kw) * slots.hours
    slot = np.flatnonzero((spare_kwh > 0) & (slots.export_per_kwh > 0))
    lost = program.add_columns(spare_kwh[slot], slots.export_per_kwh[slot])
    row = np.arange(len(slot))
    program.add_rows(
        -spare_kwh[slot],
        (row, load[slot], -1.0),
        (row, lost, -1.0),
        (row, 0 * row + connection, -slots.hours[slot]),
    )
