"""One slot's energy laid out second by second, so that each charger gives at least its minimum or nothing.

A draw that is too weak becomes a shorter burst. Bursts stay next to the charging that they belong to where there is
room, and else take turns in lanes of equal power, each in the seconds that are least used.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Floats, run_starts
from fleetopt.common.clock import HOUR_S

ROUNDING_KW = 1e-7
# So many of the weakest steady draws may have to make way for the bursts.
_MOST_JOINED = 2


@dataclass(frozen=True)
class Job:
    """A stop's energy in a slot. Its times count from the slot's start.

    Attributes:
        on_or_off: The charger or the grid cap leaves no range above the minimum. Whole seconds then cannot give the
            exact energy, so one more second is at a lower mean power: the charger turns off within it.
        side: Below 0 if the vehicle charges just before the slot, above 0 if it only does so just after.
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


@dataclass(frozen=True)
class Packing:
    """Rows of stop, start, end and power, and per stop the energy that found no room."""

    rows: list[tuple[int, int, int, float]]
    missing_kwh: dict[int, float]

    @property
    def total_missing_kwh(self) -> float:
        return sum(self.missing_kwh.values())


def pack(jobs: Sequence[Job], limits_kw: Sequence[float]) -> Packing:
    """The jobs under the first of the rising limits that holds them all, or as much of them as the last one holds."""
    ranked = sorted(jobs, key=lambda job: (job.mean_kw >= job.min_kw - ROUNDING_KW, job.mean_kw))
    weak = sum(job.mean_kw < job.min_kw - ROUNDING_KW for job in jobs)
    mean_kw = sum(job.energy_kwh for job in jobs) * HOUR_S / max(job.end_s for job in jobs)
    tried = []
    for limit_kw in [kw for kw in limits_kw[:-1] if kw >= mean_kw - ROUNDING_KW] + [limits_kw[-1]]:
        for shared in range(weak, min(weak + _MOST_JOINED, len(jobs)) + 1):
            for in_lanes in (False, True):
                tried.append(_packed(ranked[:shared], ranked[shared:], limit_kw, in_lanes))
                if not tried[-1].missing_kwh:
                    return tried[-1]
    return min(tried, key=lambda packing: round(packing.total_missing_kwh, 9))


def _packed(sharing: list[Job], steady: list[Job], limit_kw: float, in_lanes: bool) -> Packing:
    free_kw = np.full(max(job.end_s for job in sharing + steady), limit_kw)
    packing = Packing([], {})
    for job in steady:
        if job.mean_kw > free_kw[job.start_s : job.end_s].min() + ROUNDING_KW:
            sharing = [*sharing, job]
        else:
            free_kw[job.start_s : job.end_s] -= job.mean_kw
            packing.rows.append((job.stop, job.start_s, job.end_s, min(job.mean_kw, job.max_kw)))

    lane_kw = 0.0
    if in_lanes and sharing:
        room_kw = float(free_kw.min())
        lanes = max(1, int(room_kw / max(max(job.min_kw, job.mean_kw) for job in sharing) + 1e-9))
        lane_kw = min(room_kw, 1.02 * sum(job.mean_kw for job in sharing)) / lanes
    for job in sorted(
        sharing, key=lambda job: (job.end_s - job.start_s, job.mean_kw >= job.min_kw, job.side)
    ):
        own_kw = free_kw[job.start_s : job.end_s]
        power_kw = _burst(job, own_kw, min(max(job.min_kw, lane_kw), job.max_kw), in_lanes)
        own_kw -= power_kw
        edges = np.append(np.flatnonzero(run_starts(power_kw)), len(power_kw))
        packing.rows.extend(
            (job.stop, job.start_s + first, job.start_s + end, float(power_kw[first]))
            for first, end in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)
            if power_kw[first] > 0
        )
        if (missing_kwh := job.energy_kwh - float(power_kw.sum()) / HOUR_S) > 1e-9:
            packing.missing_kwh[job.stop] = missing_kwh
    return packing


def _burst(job: Job, free_kw: Floats, wanted_kw: float, in_lanes: bool) -> Floats:
    """The job's power in each of its seconds: about the wanted one, for just long enough."""
    needed_kws, power_kw = job.energy_kwh * HOUR_S, np.zeros(len(free_kw))
    second = np.flatnonzero(free_kw >= max(job.min_kw, 2 * ROUNDING_KW) - ROUNDING_KW)[
        :: -1 if job.side > 0 else 1
    ]
    if in_lanes and wanted_kw:
        second = second[np.argsort(-np.floor(free_kw[second] / wanted_kw + 0.02), kind="stable")]
    most_kw = np.minimum(free_kw[second], job.max_kw)
    seconds = int(np.searchsorted(np.cumsum(np.minimum(most_kw, wanted_kw)), needed_kws)) + 1
    # Whole seconds overshoot. Less power makes up for that, or at the minimum a second less and more power.
    seconds = min(
        seconds, len(second), int(needed_kws / max(job.min_kw - ROUNDING_KW, ROUNDING_KW))
    )
    power_kw[second[:seconds]] = _filled(most_kw[:seconds], needed_kws)
    if (
        job.on_or_off
        and seconds < len(second)
        and 1e-6 < (rest_kws := needed_kws - power_kw.sum()) < job.min_kw
    ):
        power_kw[second[seconds]] = rest_kws
    return power_kw


def _filled(most_kw: Floats, total_kw: float) -> Floats:
    """Powers as even as their limits allow that add up to the total, or to as much of it as they can."""
    limits_kw = np.sort(most_kw)
    levels_kw = (total_kw - (np.cumsum(limits_kw) - limits_kw)) / np.arange(len(limits_kw), 0, -1)
    fits = levels_kw <= limits_kw
    return np.minimum(most_kw, levels_kw[fits.argmax()]) if fits.any() else most_kw
