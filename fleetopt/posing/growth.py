"""A fleet other than the logged one: larger, smaller or thirstier."""

from dataclasses import replace

import numpy as np

from fleetopt.common.clock import HOUR_S
from fleetopt.model.fleet import Fleet
from fleetopt.model.log import Log
from fleetopt.settings.catalogue import VEHICLE_COLUMNS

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
    vehicles, start_s, end_s, energies_kwh = (
        np.concatenate(column) for column in zip(*parts, strict=True)
    )
    unknown = np.full(len(vehicles), np.nan)
    columns = {column: getattr(fleet, column)[source] for column in VEHICLE_COLUMNS}
    grown = replace(
        log,
        names=tuple(names),
        vehicle=vehicles,
        start_s=start_s,
        end_s=end_s,
        energy_kwh=energies_kwh,
        soc_start_pct=unknown,
        soc_end_pct=unknown,
        distance_km=unknown,
    )
    # A copy has a charger of its own, which is named after it.
    charger_id = (*fleet.charger_id[:size], *names[len(fleet) :])
    return grown, Fleet(tuple(names), charger_id=charger_id, **columns)


def with_consumption(log: Log, factor: float) -> Log:
    """The log with every energy scaled. Its SoC no longer fits, and is dropped."""
    unknown = np.full(len(log), np.nan)
    return replace(
        log, energy_kwh=log.energy_kwh * factor, soc_start_pct=unknown, soc_end_pct=unknown
    )
