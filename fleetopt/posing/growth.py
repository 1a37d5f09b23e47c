"""A fleet other than the logged one: larger, smaller or thirstier."""

from dataclasses import replace

import numpy as np

from fleetopt.common.clock import HOUR_S
from fleetopt.model.fleet import Fleet
from fleetopt.model.log import Log
from fleetopt.settings.catalogue import VEHICLE_COLUMNS

# The paper's section 5.2: a copy runs up to this many hours later, and each of its trips is scaled
# within this range.
MOST_SHIFT_HOURS = 10
TRIP_SCALES = (0.5, 1.2)


def resized(log: Log, fleet: Fleet, size: int, close_s: int, seed: int) -> tuple[Log, Fleet]:
    """The first vehicles, or all of them and copies of each in turn.

    Args:
        size: The number of vehicles wanted.
        close_s: The midnight that closes the period. A copy makes no trip that departs later.
        seed: Each copy draws from this and its own number, so a larger fleet holds every smaller
            one.
    """
    source = np.arange(size) % len(fleet)
    first_row = np.searchsorted(log.vehicle, np.arange(len(fleet) + 1))
    usable_kwh = fleet.battery_kwh * (fleet.soc_max_pct - fleet.soc_min_pct) / 100
    names = []
    trips = []
    for vehicle, original in enumerate(source):
        rows = np.arange(first_row[original], first_row[original + 1])
        name = log.names[original]
        energy_kwh = log.energy_kwh[rows]
        shift_s = 0
        if vehicle >= len(fleet):
            # The shift is drawn before the scales. Another order would give another fleet.
            rng = np.random.default_rng([seed, vehicle])
            shift_s = int(rng.integers(MOST_SHIFT_HOURS + 1)) * HOUR_S
            if log.start_s[rows[0]] + shift_s >= close_s:
                shift_s = 0  # The copy would be left without a trip.
            scaled_kwh = energy_kwh * rng.uniform(*TRIP_SCALES, len(rows))
            # Scaling never makes a trip too long for the battery.
            energy_kwh = np.minimum(scaled_kwh, np.maximum(energy_kwh, usable_kwh[original]))
            name = f"{name} (copy {vehicle // len(fleet)})"
        start_s = log.start_s[rows] + shift_s
        end_s = log.end_s[rows] + shift_s
        kept = start_s < close_s
        names.append(name)
        columns = (np.full(len(rows), vehicle), rows, start_s, end_s, energy_kwh)
        trips.append([column[kept] for column in columns])
    vehicles, rows, starts_s, ends_s, energies_kwh = map(np.concatenate, zip(*trips, strict=True))
    unknown = np.full(len(vehicles), np.nan)
    own = {column: getattr(fleet, column)[source] for column in VEHICLE_COLUMNS}
    grown = replace(
        log,
        names=tuple(names),
        vehicle=vehicles,
        start_s=starts_s,
        end_s=ends_s,
        energy_kwh=energies_kwh,
        soc_start_pct=unknown,
        soc_end_pct=unknown,
        distance_km=unknown,
        places=log.places_of(rows),
        by_distance=None,
    )
    # A copy has a charger of its own, which is named after it.
    charger_id = (*fleet.charger_id[:size], *names[len(fleet) :])
    # Each round of copies has cabinets of its own too.
    cabinet = [
        fleet.cabinet[original]
        and fleet.cabinet[original] + names[vehicle].removeprefix(log.names[original])
        for vehicle, original in enumerate(source)
    ]
    return grown, Fleet(tuple(names), charger_id=charger_id, cabinet=tuple(cabinet), **own)


def with_consumption(log: Log, factor: float) -> Log:
    """The log with every energy scaled. Its SoC no longer fits, and is dropped."""
    unknown = np.full(len(log), np.nan)
    return replace(
        log, energy_kwh=log.energy_kwh * factor, soc_start_pct=unknown, soc_end_pct=unknown
    )
