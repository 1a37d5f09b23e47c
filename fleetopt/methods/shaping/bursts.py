"""One slot's energy laid out by the second, so that each charger gives its minimum or is off.

A draw that is too weak becomes a shorter burst. Bursts stay next to the charging that they belong
to where there is room, and else take turns in lanes of equal power, each in the seconds that are
least used. Energies in kWs are kilowatts times seconds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fleetopt.common.arrays import Floats, run_starts
from fleetopt.common.clock import HOUR_S

# Less than these is left by floating-point rounding alone.
ROUNDING_KW = 1e-7
ROUNDING_KWH = 1e-9
_ROUNDING_KWH_DECIMALS = 9
_ROUNDING_KWS = 1e-6
_ROUNDING_LANES = 1e-9
# Whole seconds do not fill a lane exactly, so it is wider by this share than its bursts need. A
# second that lacks no more than this share of a lane counts as having room for it.
_LANE_SLACK = 0.02
# So many of the weakest steady draws may have to make way for the bursts.
_MOST_JOINED = 2


@dataclass(frozen=True)
class Job:
    """A stop's energy in a slot. Its times count from the slot's start.

    Attributes:
        on_or_off: The charger or the grid cap leaves no range above the minimum. Whole seconds
            then cannot give the exact energy, so one more second is at a lower mean power: the
            charger turns off within it.
        side: Below 0 if the vehicle charges just before the slot, above 0 if it only does so just
            after. A burst keeps to that side.
    """

    stop: int
    start_s: int
    end_s: int
    energy_kwh: float
    min_kw: float
    max_kw: float
    on_or_off: bool
    side: int

    @property
    def mean_kw(self) -> float:
        return self.energy_kwh * HOUR_S / (self.end_s - self.start_s)

    @property
    def is_weak(self) -> bool:
        """Whether a steady draw would be under the charger's minimum."""
        return self.mean_kw < self.min_kw - ROUNDING_KW


@dataclass(frozen=True)
class Packing:
    """Rows of (stop, start_s, end_s, power_kw), and per stop the energy that found no room."""

    rows: list[tuple[int, int, int, float]]
    missing_kwh: dict[int, float]

    @property
    def total_missing_kwh(self) -> float:
        return sum(self.missing_kwh.values())


def pack(jobs: Sequence[Job], limits_kw: Sequence[float]) -> Packing:
    """The jobs under the first limit that holds them all, or as much as the last one holds.

    Args:
        limits_kw: Limits on the jobs' power together, in rising order.
    """
    weakest_first = sorted(jobs, key=lambda job: (not job.is_weak, job.mean_kw))
    weak_count = sum(job.is_weak for job in jobs)
    most_bursts = min(weak_count + _MOST_JOINED, len(jobs))
    mean_kw = sum(job.energy_kwh for job in jobs) * HOUR_S / max(job.end_s for job in jobs)
    high_enough_kw = [kw for kw in limits_kw[:-1] if kw >= mean_kw - ROUNDING_KW]
    tried = []
    for limit_kw in [*high_enough_kw, limits_kw[-1]]:
        for bursts in range(weak_count, most_bursts + 1):
            for in_lanes in (False, True):
                packing = _pack_under(
                    limit_kw, weakest_first[:bursts], weakest_first[bursts:], in_lanes
                )
                if not packing.missing_kwh:
                    return packing
                tried.append(packing)
    return min(tried, key=lambda packing: round(packing.total_missing_kwh, _ROUNDING_KWH_DECIMALS))


def _pack_under(limit_kw: float, bursting: list[Job], steady: list[Job], in_lanes: bool) -> Packing:
    """Lay out the steady jobs, and then the bursts. A steady job that finds no room bursts too."""
    free_kw = np.full(max(job.end_s for job in bursting + steady), limit_kw)
    packing = Packing([], {})
    for job in steady:
        if job.mean_kw > free_kw[job.start_s : job.end_s].min() + ROUNDING_KW:
            bursting = [*bursting, job]
        else:
            free_kw[job.start_s : job.end_s] -= job.mean_kw
            packing.rows.append((job.stop, job.start_s, job.end_s, min(job.mean_kw, job.max_kw)))

    lane_kw = 0.0
    if in_lanes and bursting:
        lane_kw = _lane_kw(bursting, float(free_kw.min()))
    for job in sorted(bursting, key=_least_choice_first):
        seconds = slice(job.start_s, job.end_s)
        wanted_kw = min(max(job.min_kw, lane_kw), job.max_kw)
        power_kw = _burst(job, free_kw[seconds], wanted_kw, in_lanes)
        free_kw[seconds] -= power_kw
        edges = np.append(np.flatnonzero(run_starts(power_kw)), len(power_kw))
        packing.rows.extend(
            (job.stop, job.start_s + first, job.start_s + end, float(power_kw[first]))
            for first, end in pairwise(edges.tolist())
            if power_kw[first] > 0
        )
        missing_kwh = job.energy_kwh - float(power_kw.sum()) / HOUR_S
        if missing_kwh > ROUNDING_KWH:
            packing.missing_kwh[job.stop] = missing_kwh
    return packing


def _least_choice_first(job: Job) -> tuple[int, bool, int]:
    return job.end_s - job.start_s, job.mean_kw >= job.min_kw, job.side


def _lane_kw(jobs: list[Job], room_kw: float) -> float:
    """The power of one lane, with as many lanes as the room holds of the strongest job."""
    strongest_kw = max(max(job.min_kw, job.mean_kw) for job in jobs)
    lanes = max(1, int(room_kw / strongest_kw + _ROUNDING_LANES))
    needed_kw = (1 + _LANE_SLACK) * sum(job.mean_kw for job in jobs)
    return min(room_kw, needed_kw) / lanes


def _burst(job: Job, free_kw: Floats, wanted_kw: float, in_lanes: bool) -> Floats:
    """The job's power in each of its seconds: about the wanted one, for just long enough."""
    # The seconds with room for the minimum, in the order in which they are taken.
    usable = np.flatnonzero(free_kw >= max(job.min_kw, 2 * ROUNDING_KW) - ROUNDING_KW)
    if job.side > 0:
        usable = usable[::-1]
    if in_lanes and wanted_kw:
        free_lanes = np.floor(free_kw[usable] / wanted_kw + _LANE_SLACK)
        usable = usable[np.argsort(-free_lanes, kind="stable")]

    needed_kws = job.energy_kwh * HOUR_S
    most_kw = np.minimum(free_kw[usable], job.max_kw)
    at_wanted_s = int(np.searchsorted(np.cumsum(np.minimum(most_kw, wanted_kw)), needed_kws)) + 1
    # Whole seconds overshoot. Less power makes up for that, or at the minimum a second less and
    # more power.
    at_minimum_s = int(needed_kws / max(job.min_kw - ROUNDING_KW, ROUNDING_KW))
    length_s = min(at_wanted_s, len(usable), at_minimum_s)
    power_kw = np.zeros(len(free_kw))
    power_kw[usable[:length_s]] = _even_powers(most_kw[:length_s], needed_kws)
    if job.on_or_off and length_s < len(usable):
        rest_kws = needed_kws - power_kw.sum()
        if _ROUNDING_KWS < rest_kws < job.min_kw:
            power_kw[usable[length_s]] = rest_kws
    return power_kw


def _even_powers(most_kw: Floats, total_kws: float) -> Floats:
    """Per second, powers as even as their limits allow that give the total, or all they can."""
    limits_kw = np.sort(most_kw)
    # For each limit: the power of the other seconds, if those with lower limits are full.
    lower_ones_kws = np.cumsum(limits_kw) - limits_kw
    levels_kw = (total_kws - lower_ones_kws) / np.arange(len(limits_kw), 0, -1)
    fits = levels_kw <= limits_kw
    return np.minimum(most_kw, levels_kw[fits.argmax()]) if fits.any() else most_kw
