"""Seeded, synthetic fleets and prices, after the paper's sections 5.1 and 5.2.

The paper's logs are not public, so the base shuttle is invented: a campus service of one to three
runs on most weekdays. The other vehicles are made from it as the paper describes.

The order of the random draws must not change, or a seed would give another fleet and other prices.
"""

from datetime import date

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.model.log import Log
from fleetopt.model.series import Series

BATTERY_KWH = 33.0
TIMEZONE = "Europe/Stockholm"
# The power that the paper assumes for the charging in its logs.
_LOGGED_KW = 5.0
_LOWEST_PCT = 20

# The base shuttle's days. A range includes its first number, and not its last.
_RUNS_A_DAY = (1, 2, 3)
_RUNS_A_DAY_CHANCES = (0.3, 0.55, 0.15)
_WEEKDAY_SERVICE_CHANCE = 0.92
_WEEKEND_SERVICE_CHANCE = 0.2
_FIRST_DEPARTURE_MINUTES = (7 * 60, 8 * 60 + 30)
_DRIVING_MINUTES = (100, 220)
_PAUSE_MINUTES = (15, 110)
_USE_PCT_PER_HOUR = (7, 11)

# How the paper varies the base shuttle for a large fleet.
_MOST_SHIFT_HOURS = 10
_USE_FACTORS = (0.5, 1.2)

# When drivers plug in: never in a very short stop, always when low, and else by chance.
_SHORTEST_CHARGE_HOURS = 0.5
_MUST_CHARGE_UNDER_PCT = 55
_LONG_STOP_HOURS = 6
_LONG_STOP_CHARGE_CHANCE = 0.9
_SHORT_STOP_CHARGE_CHANCE = 0.2

_YEAR_DAYS = 365.25
_MIDWINTER_DAY = 15
# How long a calm or a windy spell lasts.
_SPELL_DAYS = 4

# One vehicle's departures and arrivals on the wall clock, and the SoC that each trip takes.
_Timetable = tuple[Ints, Ints, Floats]


def three_shuttles(first_day: date, days: int, seed: int) -> Log:
    """Section 5.1: each further shuttle runs an hour later and uses a tenth less."""
    rng = np.random.default_rng(seed)
    start_s, end_s, used_pct = _base_shuttle(first_day, days, rng)
    timetables = [
        (start_s + shuttle * HOUR_S, end_s + shuttle * HOUR_S, used_pct * (1 - shuttle / 10))
        for shuttle in range(3)
    ]
    return _logged(timetables, rng)


def large_fleet(
    vehicles: int, first_day: date, days: int, seed: int, own_times: bool = False
) -> Log:
    """Section 5.2: the base shuttle, and copies shifted by whole hours with each trip scaled.

    Args:
        own_times: Each vehicle starts from a timetable of its own, so that few arrive together.
    """
    rng = np.random.default_rng(seed)
    timetables = [_base_shuttle(first_day, days, rng)]
    for _ in range(vehicles - 1):
        original = _base_shuttle(first_day, days, rng) if own_times else timetables[0]
        start_s, end_s, used_pct = original
        shift_s = int(rng.integers(0, _MOST_SHIFT_HOURS + 1)) * HOUR_S
        factors = rng.uniform(*_USE_FACTORS, len(used_pct))
        timetables.append((start_s + shift_s, end_s + shift_s, used_pct * factors))
    return _logged(timetables, rng)


def spot_prices(first_day: date, days: int, seed: int, minutes: int = 60) -> Series:
    """Prices in EUR/kWh, each for `minutes`.

    They have a morning and an evening peak, a solar dip in summer, and calm and windy spells. The
    sizes of these are invented.
    """
    rng = np.random.default_rng(seed)
    midnights_s = clock.midnights(first_day, days + 1, TIMEZONE)
    start_s = np.arange(midnights_s[0], midnights_s[-1], 60 * minutes)
    wall_s = clock.to_wall(start_s, TIMEZONE)
    hour = wall_s % DAY_S / HOUR_S
    day = wall_s // DAY_S
    # 1 at midwinter and -1 at midsummer.
    winter = np.cos(2 * np.pi * (day % _YEAR_DAYS - _MIDWINTER_DAY) / _YEAR_DAYS)

    def bump(at_hour: float, width_hours: float) -> Floats:
        return np.asarray(np.exp(-(((hour - at_hour) / width_hours) ** 2)))

    # A moving sum of daily noise, scaled so that its standard deviation stays 1.
    weights = np.ones(_SPELL_DAYS) / np.sqrt(_SPELL_DAYS)
    spells = np.convolve(rng.normal(size=days + _SPELL_DAYS), weights, "valid")
    level = (0.06 + 0.02 * winter) * np.exp(0.4 * np.interp(start_s, midnights_s, spells))
    daytime = 0.45 * bump(at_hour=13, width_hours=7)
    morning = 0.7 * bump(at_hour=8, width_hours=1.8)
    evening = 0.9 * bump(at_hour=18.5, width_hours=2.2)
    demand = (daytime + morning + evening) * np.where(_is_weekday(day), 1, 0.5)
    solar = 0.022 * (1 - winter) * bump(at_hour=13, width_hours=3)
    noise = rng.normal(0, 0.003, len(start_s))
    price = level * (0.5 + demand) - solar + noise
    return Series(start_s, start_s + 60 * minutes, np.round(price, 5))


def _is_weekday(day: Ints) -> Bools:
    """Which of these days, counted from 1970, are Monday to Friday."""
    return (day + clock.EPOCH.weekday()) % 7 < 5


def _base_shuttle(first_day: date, days: int, rng: np.random.Generator) -> _Timetable:
    day = (first_day - clock.EPOCH).days + np.arange(days)
    runs = rng.choice(_RUNS_A_DAY, days, p=_RUNS_A_DAY_CHANCES)
    service_chance = np.where(_is_weekday(day), _WEEKDAY_SERVICE_CHANCE, _WEEKEND_SERVICE_CHANCE)
    in_service = rng.random(days) < service_chance
    # A row for each day, and a column for each run that it could have.
    most_runs = max(_RUNS_A_DAY)
    driving_minutes = rng.integers(*_DRIVING_MINUTES, (days, most_runs))
    pause_minutes = rng.integers(*_PAUSE_MINUTES, (days, most_runs))
    first_minute = rng.integers(*_FIRST_DEPARTURE_MINUTES, (days, 1))
    end_minute = first_minute + np.cumsum(driving_minutes + pause_minutes, axis=1) - pause_minutes
    is_made = in_service[:, None] & (np.arange(most_runs) < runs[:, None])

    end_s = (day[:, None] * DAY_S + 60 * end_minute)[is_made]
    trip_minutes = driving_minutes[is_made]
    used_pct = trip_minutes / 60 * rng.uniform(*_USE_PCT_PER_HOUR, len(trip_minutes))
    return end_s - 60 * trip_minutes, end_s, used_pct


def _logged(timetables: list[_Timetable], rng: np.random.Generator) -> Log:
    """The log of vehicles that keep these timetables."""
    departures, arrivals, uses = zip(*timetables, strict=True)
    vehicle = np.repeat(np.arange(len(timetables)), [len(own) for own in departures])
    start_wall_s = np.concatenate(departures)
    length_s = np.concatenate(arrivals) - start_wall_s
    start_s = clock.from_wall(start_wall_s, TIMEZONE)[0]
    # Trips keep their length through a clock change, which must not make one run into the next.
    has_next = np.diff(vehicle, append=-1) == 0
    next_s = np.where(has_next, np.roll(start_s, -1), np.iinfo(np.int64).max)
    end_s = np.minimum(start_s + length_s, next_s)
    soc_start_pct, soc_end_pct = _logged_socs_pct(
        vehicle, start_s, end_s, np.concatenate(uses), rng
    )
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


def _logged_socs_pct(
    vehicle: Ints, start_s: Ints, end_s: Ints, used_pct: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The SoC at each trip's start and end, in whole percent as a log would show it."""
    soc_start_pct = np.empty(len(vehicle))
    soc_end_pct = np.empty(len(vehicle))
    draws = rng.random(len(vehicle))
    soc_pct = 100.0
    for trip in range(len(vehicle)):
        stop_hours = (start_s[trip] - end_s[trip - 1]) / HOUR_S
        if trip == 0 or vehicle[trip] != vehicle[trip - 1]:
            soc_pct = 100.0
        elif _plugs_in(stop_hours, soc_pct, draws[trip]):
            soc_pct = min(100.0, soc_pct + int(100 * _LOGGED_KW * stop_hours / BATTERY_KWH))
        soc_start_pct[trip] = soc_pct
        soc_pct = max(soc_pct - round(used_pct[trip]), _LOWEST_PCT)
        soc_end_pct[trip] = soc_pct
    return soc_start_pct, soc_end_pct


def _plugs_in(stop_hours: float, soc_pct: float, draw: float) -> bool:
    """Whether a driver charges in a stop, given a random number from 0 to 1."""
    if stop_hours < _SHORTEST_CHARGE_HOURS:
        return False
    is_long = stop_hours > _LONG_STOP_HOURS
    chance = _LONG_STOP_CHARGE_CHANCE if is_long else _SHORT_STOP_CHARGE_CHANCE
    return soc_pct < _MUST_CHARGE_UNDER_PCT or draw < chance
