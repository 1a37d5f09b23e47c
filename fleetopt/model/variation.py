"""A fleet other than the logged one: larger or smaller, thirstier, or planned with margins."""

from dataclasses import replace

import numpy as np

from fleetopt.model.arrays import Floats
from fleetopt.model.clock import HOUR_S
from fleetopt.model.fleet import VEHICLE_COLUMNS, Fleet
from fleetopt.model.log import Log
from fleetopt.model.stops import Stops

# The paper's section 5.2: a copy runs up to this many hours later, and each trip is scaled within this range.
MOST_SHIFT_HOURS = 10
TRIP_SCALES = (0.5, 1.2)


def resized(log: Log, fleet: Fleet, size: int, close_s: int, seed: int) -> tuple[Log, Fleet]:
    """The first vehicles, or all of them and copies of each in turn. A larger fleet holds every smaller one."""
    source = np.arange(size) % len(fleet)
    first = np.searchsorted(log.vehicle, np.arange(len(fleet) + 1))
    usable_kwh = fleet.battery_kwh * (fleet.soc_max_pct - fleet.soc_min_pct) / 100
    names, parts = [], []
    for vehicle, original in enumerate(source):
        rows, shift_s = np.arange(first[original], first[original + 1]), 0
        energy_kwh, name = log.energy_kwh[rows], log.names[original]
        if vehicle >= len(fleet):
            rng = np.random.default_rng([seed, vehicle])
            shift_s = int(rng.integers(MOST_SHIFT_HOURS + 1)) * HOUR_S
            shift_s *= bool(log.start_s[rows[0]] + shift_s < close_s)
            scaled_kwh = energy_kwh * rng.uniform(*TRIP_SCALES, len(rows))
            energy_kwh = np.minimum(scaled_kwh, np.maximum(energy_kwh, usable_kwh[original]))
            name = f"{name} (copy {vehicle // len(fleet)})"
        kept = log.start_s[rows] + shift_s < close_s
        names.append(name)
        parts.append(
            (
                np.full(kept.sum(), vehicle),
                log.start_s[rows][kept] + shift_s,
                log.end_s[rows][kept] + shift_s,
                energy_kwh[kept],
            )
        )
    vehicles, start_s, end_s, energies_kwh = (np.concatenate(column) for column in zip(*parts, strict=True))
    unknown = np.full(len(vehicles), np.nan)
    columns = {column: getattr(fleet, column)[source] for column in VEHICLE_COLUMNS}
    grown = Log(tuple(names), vehicles, start_s, end_s, energies_kwh, unknown, unknown, unknown, log.plugged_in)
    return grown, Fleet(tuple(names), **columns)


def with_consumption(log: Log, factor: float) -> Log:
    """The log with every energy scaled. Its SoC no longer fits, and is dropped."""
    unknown = np.full(len(log), np.nan)
    return replace(log, energy_kwh=log.energy_kwh * factor, soc_start_pct=unknown, soc_end_pct=unknown)


def with_margins(stops: Stops, margin_kwh: float, margin_minutes: float) -> Stops:
    """Stops that end early, and floors that leave something over for each trip since the last charge.

    Each margin gives way where no plan could keep it, so that it causes no shortfall by itself.
    """
    index, planned = np.arange(len(stops)), stops
    if margin_minutes:
        early_s = np.maximum(stops.end_s - round(margin_minutes * 60), stops.start_s)
        early = replace(stops, end_s=np.where(stops.is_last, stops.end_s, early_s))
        # Time that is lost tells only until the battery is full again. Give it back where it would be missed.
        gain_kwh, short_kwh = early.charge_on_arrival(stops.charger_kw)
        is_full = gain_kwh < early.charger_kw * early.hours * early.efficiency
        missed_kwh = short_kwh - stops.charge_on_arrival(stops.charger_kw)[1]
        stretch = np.cumsum(stops.is_first | is_full)
        needed = ~is_full & (np.bincount(stretch, missed_kwh) > 1e-9)[stretch]
        planned = replace(stops, end_s=np.where(needed, stops.end_s, early.end_s))
    if margin_kwh:
        trips = index - np.maximum.accumulate(np.where((stops.charger_kw > 0) | stops.is_first, index, 0)) + 1
        floor_kwh = np.minimum(stops.floor_kwh + margin_kwh * trips, _most_left_kwh(planned))
        planned = replace(planned, floor_kwh=np.where(stops.is_last, stops.floor_kwh, floor_kwh))
    return planned


def _most_left_kwh(stops: Stops) -> Floats:
    """Per stop, the most that can be left after the next trip."""
    gain_kwh, shortfall_kwh = stops.charge_on_arrival(stops.charger_kw)
    change_kwh = gain_kwh + shortfall_kwh - stops.use_kwh
    total_kwh = np.cumsum(change_kwh)
    left_kwh = stops.initial_kwh + total_kwh - (total_kwh - change_kwh)[stops.is_first][stops.vehicle]
    return np.asarray(np.maximum(left_kwh, stops.floor_kwh))
