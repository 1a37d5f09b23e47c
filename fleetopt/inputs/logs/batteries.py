"""The batteries and the chargers, as the trips that give both kWh and SoC suggest them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetopt.common.clock import HOUR_S
from fleetopt.common.notices import Notice, caution
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.logs.rows import LogRows
from fleetopt.model.log import Log

# In a trip that uses less of the battery, the SoC's rounding would swamp an estimate of its size.
_LEAST_TELLING_PCT = 10
# The middle half of a vehicle's estimates lie this share of their median apart at most, if rounding
# and the cold are all that is wrong with them.
_MOST_SCATTER = 0.3
_VEHICLES_NAMED = 4
_USUAL_CHARGERS_KW = (3.7, 7.4, 11, 22, 50, 75, 100, 150, 200, 300, 450, 600, 1000)
# The quickest charging is judged at this quantile, so that a few slips in the log do not set it.
_QUICK_STOPS = 0.98


class Estimates(NamedTuple):
    """By vehicle name, the median size in kWh, and the range of sizes where they scatter."""

    sizes_kwh: dict[str, float]
    doubts: dict[str, tuple[float, float]]

    @property
    def notices(self) -> list[Notice]:
        if not self.doubts:
            return []
        ranges = [
            f"{quoted(name)} from {lowest_kwh:,.0f} to {highest_kwh:,.0f} kWh"
            for name, (lowest_kwh, highest_kwh) in self.doubts.items()
        ]
        text = (
            "The battery estimates are in doubt, as the trips give very different sizes: "
            f"{listed(ranges, _VEHICLES_NAMED)}. Charging on the route makes a battery look too "
            "large, and its energy is planned at the depot. Give the real size."
        )
        return [caution("battery_estimates_scatter", text)]


def estimate_batteries(rows: LogRows) -> Estimates:
    """Each vehicle's energy over the SoC that it used, trip by trip."""
    if rows.kind != "trips":
        return Estimates({}, {})
    frame = rows.frame
    used_pct = frame["soc_used"].abs().fillna(frame["soc_start"] - frame["soc_end"])
    telling = (used_pct >= _LEAST_TELLING_PCT) & (frame["energy_kwh"] > 0)
    by_vehicle = (100 * frame["energy_kwh"] / used_pct)[telling].groupby(frame["vehicle"])
    median_kwh = by_vehicle.median()
    scatters = by_vehicle.quantile(0.75) - by_vehicle.quantile(0.25) > _MOST_SCATTER * median_kwh
    ranges = pd.concat([by_vehicle.min(), by_vehicle.max()], axis=1)[scatters]
    return Estimates(
        sizes_kwh={str(name): round(float(kwh), 1) for name, kwh in median_kwh.items()},
        doubts={name: (lowest, highest) for name, lowest, highest in ranges.itertuples()},
    )


def least_charger_kw(log: Log, sizes_kwh: Mapping[str, float]) -> float | None:
    """The weakest usual charger that gives what the log's vehicles gained between their trips."""
    battery_kwh = np.array([sizes_kwh.get(name, np.nan) for name in log.names])[log.vehicle]
    stop_s = np.append(log.start_s[1:], 0) - log.end_s
    gain_pct = log.soc_gains_pct()
    telling = (gain_pct >= _LEAST_TELLING_PCT) & (stop_s > 0) & ~np.isnan(battery_kwh)
    if log.plugged_in:
        power_kw = log.energy_kwh * HOUR_S / (log.end_s - log.start_s)
    else:
        power_kw = (gain_pct * battery_kwh)[telling] / 100 * HOUR_S / stop_s[telling]
    if not len(power_kw):
        return None
    needed_kw = np.quantile(power_kw, _QUICK_STOPS)
    return next((usual_kw for usual_kw in _USUAL_CHARGERS_KW if usual_kw >= needed_kw), None)
