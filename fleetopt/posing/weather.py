"""Consumption that follows the outdoor temperature."""

from dataclasses import replace

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import count
from fleetopt.model.depot import Depot
from fleetopt.model.log import Log
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import curve_points

# The temperature at which `kwh_per_km` holds.
MILD_C = 15
# A trip must lie this near to a reading. Daily means are a day apart.
_FARTHEST_READING_S = clock.DAY_S


def mild_kwh_per_km(settings: Settings) -> float:
    """The curve's own consumption in mild weather."""
    return float(np.interp(MILD_C, *curve_points(settings.consumption_curve)))


def typical_consumption_notice(settings: Settings) -> Notice:
    text = (
        f"`kwh_per_km` is not set, so {mild_kwh_per_km(settings):g} kWh/km at {MILD_C} °C was "
        "taken from `consumption_curve`, whose usual figures are for a 12 m bus."
    )
    return caution("consumption_assumed", text)


def has_weather(depot: Depot, settings: Settings) -> bool:
    if depot.temperatures and settings.temperature_c is not None:
        text = "Give either a file of temperatures or `temperature_c`, not both."
        raise InputError(text, setting="temperature_c")
    return bool(depot.temperatures) or settings.temperature_c is not None


def consumption_factors(depot: Depot, settings: Settings, time_s: Ints) -> Floats:
    """At each time, the consumption as a multiple of that in mild weather."""
    if not has_weather(depot, settings):
        return np.ones(len(time_s))
    celsius = _celsius(depot, settings, time_s)
    kwh_per_km = np.interp(celsius, *curve_points(settings.consumption_curve))
    return kwh_per_km / mild_kwh_per_km(settings)


def _celsius(depot: Depot, settings: Settings, time_s: Ints) -> Floats:
    if readings := depot.temperatures:
        return np.interp(time_s, readings.time_s, readings.celsius)
    return np.full(len(time_s), settings.temperature_c)


def with_weather(
    log: Log, in_period: Bools, depot: Depot, settings: Settings, notices: list[Notice]
) -> Log:
    """The log with the energies that come from a distance scaled, at the middle of each trip."""
    if not has_weather(depot, settings):
        return log
    scaled = np.zeros(len(log), np.bool_) if log.by_distance is None else log.by_distance
    middle_s = (log.start_s + log.end_s) // 2
    notices += weather_notices(depot, settings, middle_s[scaled & in_period], int(in_period.sum()))
    factor = np.where(scaled, consumption_factors(depot, settings, middle_s), 1)
    return replace(log, energy_kwh=log.energy_kwh * factor, by_distance=None)


def weather_notices(depot: Depot, settings: Settings, scaled_s: Ints, trips: int) -> list[Notice]:
    """What the weather does to the period's trips. Raises `InputError` where it is not known.

    Args:
        scaled_s: The times of those whose energy comes from a distance.
        trips: How many there are in all.
    """
    if not len(scaled_s):
        text = (
            "The temperature changes nothing, since no trip's energy comes from its distance. "
            "`consumption_factor` scales energies that are given in kWh."
        )
        return [caution("temperature_not_used", text)]
    _require_readings(depot, scaled_s)
    factor = consumption_factors(depot, settings, scaled_s)
    times = " to ".join(dict.fromkeys([f"{factor.min():.2f}", f"{factor.max():.2f}"]))
    text = (
        f"The temperature makes the consumption {times} times that at {MILD_C} °C, for "
        f"{len(scaled_s):,} of {count(trips, 'trip')}."
    )
    notices = [remark("consumption_by_temperature", text)]
    celsius = _celsius(depot, settings, scaled_s)
    known_c, _ = curve_points(settings.consumption_curve)
    if celsius.min() < known_c[0] or celsius.max() > known_c[-1]:
        text = (
            f"`consumption_curve` runs from {known_c[0]:g} to {known_c[-1]:g} °C. Trips beyond "
            "that got the consumption at its end, which is likely too low."
        )
        notices.append(caution("temperature_beyond_curve", text))
    return notices


def _require_readings(depot: Depot, time_s: Ints) -> None:
    if not depot.temperatures:
        return
    read_s = depot.temperatures.time_s
    after = np.minimum(np.searchsorted(read_s, time_s), len(read_s) - 1)
    before = np.maximum(after - 1, 0)
    nearest_s = np.minimum(np.abs(read_s[after] - time_s), np.abs(read_s[before] - time_s))
    if (is_far := nearest_s > _FARTHEST_READING_S).any():
        when, first, last = (
            clock.shown(each_s, depot.timezone)
            for each_s in (time_s[is_far].min(), read_s[0], read_s[-1])
        )
        raise InputError(
            f"The temperature file has nothing within a day of {when}. It runs from {first} to "
            f"{last}. Add the missing values, or change `from_day` and `to_day`.",
            setting="from_day",
        )
