"""A plan: which vehicle draws what power, and when."""

from dataclasses import dataclass, replace

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints, index_then_time, ranges, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.model.period import Period
from fleetopt.model.steps import Steps
from fleetopt.model.stops import Stops

# As many as the exported file holds, so that the file replays to the very same bill.
POWER_DECIMALS = 9
# A power up to this is what a solver leaves of zero.
_NO_POWER_KW = 1e-8


@dataclass(frozen=True, eq=False)
class Schedule:
    """One row per stretch of constant grid-side power, sorted by vehicle and then by time.

    Attributes:
        storage_kw: The site battery's power, if there is one.
    """

    vehicle: Ints
    start_s: Ints
    end_s: Ints
    power_kw: Floats
    storage_kw: Steps | None = None

    def __len__(self) -> int:
        return len(self.vehicle)

    @classmethod
    def from_pieces(
        cls, stops: Stops, stop: Ints, start_s: Ints, end_s: Ints, power_kw: Floats
    ) -> "Schedule":
        """Sort pieces of charging, drop the empty ones, and join a stop's equal neighbours.

        Each array has one value per piece, and `stop` is an index into `stops`.
        """
        power_kw = np.round(power_kw, POWER_DECIMALS)
        kept = np.flatnonzero((power_kw > _NO_POWER_KW) & (end_s > start_s))
        kept = kept[np.argsort(index_then_time(stop[kept], start_s[kept]), kind="stable")]
        stop = stop[kept]
        start_s = start_s[kept]
        end_s = end_s[kept]
        power_kw = power_kw[kept]

        opens = run_starts(stop) | run_starts(power_kw) | (start_s != np.roll(end_s, 1))
        # A lone second may be one in which a charger turns on or off. Two of those are no steady
        # stretch.
        is_second = end_s - start_s == 1
        opens |= is_second & np.roll(is_second, 1)
        closes = np.roll(opens, -1)
        return cls(stops.vehicle[stop[opens]], start_s[opens], end_s[closes], power_kw[opens])

    @property
    def energy_kwh(self) -> Floats:
        return self.power_kw * (self.end_s - self.start_s) / HOUR_S

    @property
    def starts(self) -> Bools:
        """Which rows begin after a time in which their vehicle drew nothing."""
        return np.asarray(run_starts(self.vehicle) | (self.start_s != np.roll(self.end_s, 1)))

    def split(self, edges_s: Ints) -> tuple[Ints, Ints, Floats]:
        """The rows cut at these edges: each part's row, its interval, and its energy in kWh."""
        first = np.searchsorted(edges_s, self.start_s, side="right") - 1
        row, interval = ranges(first, np.searchsorted(edges_s, self.end_s))
        part_start_s = np.maximum(self.start_s[row], edges_s[interval])
        part_end_s = np.minimum(self.end_s[row], edges_s[interval + 1])
        seconds = part_end_s - part_start_s
        return row, interval, self.power_kw[row] * seconds / HOUR_S

    def drawn_kwh(self, vehicle: Ints, start_s: Ints, end_s: Ints) -> Floats:
        """What each of these vehicles draws from a start to an end."""
        if not len(self):
            return np.zeros(len(vehicle))
        corners = index_then_time(self.vehicle[:, None], np.c_[self.start_s, self.end_s]).ravel()
        total_kwh = np.cumsum(np.c_[np.zeros(len(self)), self.energy_kwh])
        before_kwh, after_kwh = (
            np.interp(index_then_time(vehicle, time_s), corners, total_kwh)
            for time_s in (start_s, end_s)
        )
        return np.asarray(after_kwh - before_kwh)

    def in_stops(self, stops: Stops) -> "Schedule":
        """The same charging, with its rows joined across the parts of these stops."""
        stop = stops.at(self.vehicle, self.start_s)
        joined = Schedule.from_pieces(stops, stop, self.start_s, self.end_s, self.power_kw)
        return replace(joined, storage_kw=self.storage_kw)

    def fleet_kw(self, period: Period) -> Steps:
        """The power of all vehicles together."""
        times_s = np.concatenate([self.start_s, self.end_s, [period.start_s, period.end_s]])
        edges_s, edge = np.unique(times_s, return_inverse=True)
        change_kw = np.bincount(edge, np.concatenate([self.power_kw, -self.power_kw, [0, 0]]))
        return Steps(edges_s, np.cumsum(change_kw, dtype=np.float64)[:-1].round(POWER_DECIMALS))
