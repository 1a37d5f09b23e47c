"""Seeded, synthetic fleets and prices, after the paper's sections 5.1 and 5.2.

The paper's logs are not public, so the base shuttle is invented: a campus service of one to three runs on
most weekdays. The other vehicles are made from it as the paper describes.
"""

from datetime import date

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.model.log import Log
from fleetopt.model.series import Series

BATTERY_KWH = 33.0
TIMEZONE = "Europe/Stockholm"
# The power that the paper assumes for the charging in its logs.
_LOGGED_KW = 5.0
_LOWEST_PCT = 20
# One vehicle's departures and arrivals on the wall clock, and the SoC that each trip takes.
_Timetable = tuple[Ints, Ints, Floats]


def three_shuttles(first_day: date, days: int, seed: int) -> Log:
    """Section 5.1: each further shuttle runs an hour later and uses a tenth less."""
    rng = np.random.default_rng(seed)
    start_s, end_s, used_pct = _base_shuttle(first_day, days, rng)
    return _logged(
        [(start_s + i * HOUR_S, end_s + i * HOUR_S, used_pct * (1 - i / 10)) for i in range(3)], rng
    )


def large_fleet(
    vehicles: int, first_day: date, days: int, seed: int, own_times: bool = False
) -> Log:
    """Section 5.2: the base shuttle, shifted by 0 to 10 whole hours, with each trip scaled by 0.5 to 1.2.

    With `own_times`, each vehicle starts from a timetable of its own, so that few share an arrival minute.
    """
    rng = np.random.default_rng(seed)
    timetables = [_base_shuttle(first_day, days, rng)]
    for _ in range(vehicles - 1):
        start_s, end_s, used_pct = (
            _base_shuttle(first_day, days, rng) if own_times else timetables[0]
        )
        shift_s = int(rng.integers(0, 11)) * HOUR_S
        timetables.append(
            (start_s + shift_s, end_s + shift_s, used_pct * rng.uniform(0.5, 1.2, len(used_pct)))
        )
    return _logged(timetables, rng)


def spot_prices(first_day: date, days: int, seed: int, minutes: int = 60) -> Series:
    """Prices in EUR/kWh with a morning and an evening peak, a solar dip in summer, and calm and windy spells."""
    rng = np.random.default_rng(seed)
    midnights_s = clock.midnights(first_day, days + 1, TIMEZONE)
    start_s = np.arange(midnights_s[0], midnights_s[-1], 60 * minutes)
    wall_s = clock.to_wall(start_s, TIMEZONE)
    hour, day = wall_s % DAY_S / HOUR_S, wall_s // DAY_S
    winter = np.cos(2 * np.pi * (day % 365.25 - 15) / 365.25)

    def bump(at_hour: float, width: float) -> Floats:
        return np.asarray(np.exp(-(((hour - at_hour) / width) ** 2)))

    spells = np.convolve(rng.normal(size=days + 4), np.ones(4) / 2, "valid")
    level = (0.06 + 0.02 * winter) * np.exp(0.4 * np.interp(start_s, midnights_s, spells))
    demand = (0.45 * bump(13, 7) + 0.7 * bump(8, 1.8) + 0.9 * bump(18.5, 2.2)) * np.where(
        (day + 3) % 7 < 5, 1, 0.5
    )
    solar = 0.022 * (1 - winter) * bump(13, 3)
    price = level * (0.5 + demand) - solar + rng.normal(0, 0.003, len(start_s))
    return Series(start_s, start_s + 60 * minutes, np.round(price, 5))


def _base_shuttle(first_day: date, days: int, rng: np.random.Generator) -> _Timetable:
    day = (first_day - clock.EPOCH).days + np.arange(days)
    runs = rng.choice([1, 2, 3], days, p=[0.3, 0.55, 0.15]) * (
        rng.random(days) < np.where((day + 3) % 7 < 5, 0.92, 0.2)
    )
    driving_min, pause_min = rng.integers(100, 220, (days, 3)), rng.integers(15, 110, (days, 3))
    end_min = (
        rng.integers(7 * 60, 8 * 60 + 30, (days, 1))
        + np.cumsum(driving_min + pause_min, axis=1)
        - pause_min
    )
    made = np.arange(3) < runs[:, None]
    end_s = (day[:, None] * DAY_S + 60 * end_min)[made]
    return (
        end_s - 60 * driving_min[made],
        end_s,
        driving_min[made] / 60 * rng.uniform(7, 11, made.sum()),
    )


def _logged(timetables: list[_Timetable], rng: np.random.Generator) -> Log:
    """Add the SoC that a log would show, in whole percent, if drivers plug in when they think of it or must."""
    vehicle = np.repeat(np.arange(len(timetables)), [len(timetable[0]) for timetable in timetables])
    start_wall_s, end_wall_s, used_pct = (
        np.concatenate(part) for part in zip(*timetables, strict=True)
    )
    start_s = clock.from_wall(start_wall_s, TIMEZONE)[0]
    # Trips keep their length through a clock change, which must not make one run into the next.
    next_s = np.where(
        np.diff(vehicle, append=-1) == 0, np.roll(start_s, -1), np.iinfo(np.int64).max
    )
    end_s = np.minimum(start_s + end_wall_s - start_wall_s, next_s)
    soc_start_pct, soc_end_pct = np.empty((2, len(vehicle)))
    soc_pct, whim = 100.0, rng.random(len(vehicle))
    for trip in range(len(vehicle)):
        hours = (start_s[trip] - end_s[trip - 1]) / HOUR_S
        if trip == 0 or vehicle[trip] != vehicle[trip - 1]:
            soc_pct = 100.0
        elif hours >= 0.5 and (soc_pct < 55 or whim[trip] < (0.9 if hours > 6 else 0.2)):
            soc_pct = min(100.0, soc_pct + int(100 * _LOGGED_KW * hours / BATTERY_KWH))
        soc_start_pct[trip] = soc_pct
        soc_end_pct[trip] = soc_pct = max(soc_pct - round(used_pct[trip]), _LOWEST_PCT)
    return Log(
        names=tuple(f"Shuttle {number + 1}" for number in range(len(timetables))),
        vehicle=vehicle,
        start_s=start_s,
        end_s=end_s,
        energy_kwh=np.round((soc_start_pct - soc_end_pct) * BATTERY_KWH / 100, 2),
        soc_start_pct=soc_start_pct,
        soc_end_pct=soc_end_pct,
        distance_km=np.full(len(vehicle), np.nan),
    ).select(np.ones(len(vehicle), dtype=np.bool_))
