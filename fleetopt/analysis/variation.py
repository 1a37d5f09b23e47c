"""How much arrivals and consumption vary, as far as a log can tell.

Each figure is the mean for which the stress test's distribution has the log's own 95th percentile,
since it is the bad days that size a connection.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from fleetopt.common import clock
from fleetopt.model.depot import Depot
from fleetopt.model.log import Log
from fleetopt.settings.settings import Settings

Source = Literal["log", "set", "assumed"]
_PERCENTILE = 95
# That percentile over the mean: of an exponential distribution, and of the sum of two.
_LATE_TAIL = 3.0
_USE_TAIL = 2.37
_FEWEST_TRIPS = 40
# A usual value is the median of at least so many trips.
_FEWEST_ALIKE = 8
# On a shorter trip, the rounding of the energy and the distance would pass for variation.
_SHORTEST_KM = 5
# Departures this close in the time of day are the same one, if it recurs on most working days.
_SAME_DEPARTURE_S = 600
# Under a minute or a percent, the log is a timetable's or its energy is computed from the distance.
_LEAST_MEASURED = 1


@dataclass(frozen=True)
class Variation:
    """The stress test's two figures, each with where it comes from."""

    late_minutes: float
    late_from: Source
    extra_use_pct: float
    extra_use_from: Source


def variation(depot: Depot, settings: Settings) -> Variation:
    """Each figure as it is set, else as the log shows it, else the default."""

    def chosen(name: str, logged: float | None) -> tuple[float, Source]:
        value = getattr(settings, name)
        if value != Settings.model_fields[name].default:
            return value, "set"
        return (value, "assumed") if logged is None else (logged, "log")

    return Variation(
        *chosen("late_minutes", _late_minutes(depot.log, depot.timezone)),
        *chosen("extra_use_pct", _extra_use_pct(depot.log, depot.timezone)),
    )


def _late_minutes(log: Log, timezone: str) -> float | None:
    """From how much later than usual the trips end that leave at the same time on most days."""
    day, leaves_s = np.divmod(clock.to_wall(log.start_s, timezone), clock.DAY_S)
    back_s = leaves_s + log.end_s - log.start_s
    columns = {"vehicle": log.vehicle, "day": day, "leaves_s": leaves_s, "back_s": back_s}
    trips = pd.DataFrame(columns).sort_values(["vehicle", "leaves_s"])
    opens = (trips["vehicle"].diff() != 0) | (trips["leaves_s"].diff() > _SAME_DEPARTURE_S)
    alike = trips.groupby(opens.cumsum())
    days = alike["day"].transform("nunique")
    working_days = trips.groupby("vehicle")["day"].transform("nunique")
    off_s = (trips["leaves_s"] - alike["leaves_s"].transform("median")).abs()
    is_punctual = off_s.groupby(opens.cumsum()).transform("median") <= _SAME_DEPARTURE_S / 2
    recurs = is_punctual & (days >= _FEWEST_ALIKE) & (2 * days >= working_days)
    late_s = trips["back_s"] - alike["back_s"].transform("median")
    return _mean_of_tail(late_s[recurs] / 60, _LATE_TAIL)


def _extra_use_pct(log: Log, timezone: str) -> float | None:
    """From how much more per km the trips take than is usual for the vehicle in that month."""
    is_measured = (log.distance_km >= _SHORTEST_KM) & (log.energy_kwh > 0)
    if log.by_distance is not None:
        is_measured &= ~log.by_distance
    log = log.take(is_measured)
    month = clock.to_wall(log.start_s, timezone).astype("datetime64[s]").astype("datetime64[M]")
    kwh_per_km = pd.Series(log.energy_kwh / log.distance_km)
    alike = kwh_per_km.groupby([log.vehicle, month.astype(np.int64)])
    more_pct = 100 * (kwh_per_km / alike.transform("median") - 1)
    return _mean_of_tail(more_pct[alike.transform("size") >= _FEWEST_ALIKE], _USE_TAIL)


def _mean_of_tail(excess: "pd.Series[float]", tail: float) -> float | None:
    if len(excess) < _FEWEST_TRIPS:
        return None
    high = float(np.percentile(excess, _PERCENTILE))
    return round(high / tail, 1) if high >= _LEAST_MEASURED else None
