"""The search for the peaks that make the whole bill least.

The bill is convex and piecewise linear in the peaks, and each trial gives a plane that touches it from
below. The lowest point over all planes is a lower bound, so the search ends with a proof. Peaks that cause
more than the least shortfall are cut off by planes of their own.

All trials work on one flow, one after the other. A second flow on another core would need its own cold
start, which costs more than the trials that it saves.
"""

from dataclasses import replace

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.common.progress import Deadline
from fleetopt.methods.flow.network import Network, PeakTrial
from fleetopt.methods.flow.planes import Planes

_RELATIVE_GAP = 1e-7
_MOST_ROUNDS = 3_000
_HOMING_ROUNDS = 12
# A shortfall this much above the least is rounding.
_SHORT_KWH = 1e-7


class _Search:
    """The trials so far.

    Attributes:
        best: The cheapest trial with the least shortfall.
        cap_binds: Whether any plane rests on the grid cap, and with it perhaps the lower bound.
        tried: The peaks of each trial, and the bill's slope there: minus infinity where a peak is too low.
    """

    def __init__(self, network: Network, guess_kw: Floats) -> None:
        self.network, self.gates = network, network.gates
        self.planes = Planes(self.gates.price_per_kw, self.gates.lowest_kw, self.gates.highest_kw)
        self.cap_binds = False
        self.tried: list[tuple[Floats, Floats]] = []
        trials = [self._trial(guess_kw)]
        for higher_kw in (2 * guess_kw, self.gates.highest_kw):
            if (
                trials[-1].shortfall_kwh > _SHORT_KWH
                and (trials[-1].peaks_kw < self.gates.highest_kw).any()
            ):
                trials.append(self._trial(higher_kw))
        self.best = trials[-1]
        self._least_kwh = self.best.shortfall_kwh
        for trial in trials:
            self._learn(trial)

    def bill(self, trial: PeakTrial) -> float:
        return float(
            trial.cost
            - self.network.penalty * trial.shortfall_kwh
            + self.gates.price_per_kw @ trial.peaks_kw
        )

    def run(self, peaks_kw: Floats) -> None:
        self._learn(self._trial(peaks_kw))

    def _trial(self, peaks_kw: Floats) -> PeakTrial:
        return self.network.trial(np.clip(peaks_kw, self.gates.lowest_kw, self.gates.highest_kw))

    def _learn(self, trial: PeakTrial) -> None:
        self.cap_binds |= trial.cap_binds
        self.planes.bound_cost(trial.cost_plane, self.network.penalty * self._least_kwh)
        slope = trial.cost_plane.slope + self.gates.price_per_kw
        if trial.shortfall_plane and trial.shortfall_kwh > self._least_kwh + _SHORT_KWH:
            self.planes.bound_shortfall(trial.shortfall_plane, self._least_kwh)
            slope = np.where(trial.shortfall_plane.slope < 0, -np.inf, slope)
        elif self.bill(trial) < self.bill(self.best):
            self.best = trial
        self.tried.append((trial.peaks_kw, slope))


def best_peaks(
    network: Network, guess_kw: Floats, uncertainty: float, deadline: Deadline
) -> tuple[PeakTrial, float, bool]:
    """The best trial, a bound on the fleet's energy cost plus all peak charges, and whether the two meet.

    `uncertainty` is the share by which the guess is likely to be off.
    """
    search = _Search(network, guess_kw)
    radius, finished = 0.005, False
    for rounds in range(_MOST_ROUNDS):
        lowest_kw, lower_bound = search.planes.lowest()
        finished = search.bill(search.best) - lower_bound <= _RELATIVE_GAP * max(
            1.0, abs(lower_bound)
        )
        if finished or deadline.left_s() < 0:
            break
        if len(guess_kw) == 1:
            search.run(np.array([_next_kw(search, lowest_kw[0], uncertainty)]))
        elif rounds == 0:
            _home_in(search, uncertainty, deadline)
        else:
            radius = _step_in_box(search, radius, lower_bound)
    return replace(search.best, cap_binds=search.cap_binds), lower_bound, finished


def _next_kw(search: _Search, lowest_kw: float, uncertainty: float) -> float:
    """For one peak, the point to try next.

    The planes' lowest point is exact once they are close, but only halves the distance until then, and is
    far off while they all slope one way. From afar the bill is smooth, and interpolating does better.
    """
    points = sorted((float(kw[0]), float(slope[0])) for kw, slope in search.tried)
    left, right = [p for p in points if p[1] < 0], [p for p in points if p[1] >= 0]
    if len(points) > 14 or (left and np.isinf(left[-1][1])):
        return lowest_kw
    level_kw = _level_kw(
        sorted(points, key=lambda point: abs(point[1]))[:2], search.gates.price_per_kw[0]
    )
    if not (left and right):
        edge_kw, way = (left[-1][0], 1) if left else (right[0][0], -1)
        furthest_kw = (edge_kw + 0.1) * min(uncertainty * 4 ** (len(points) - 1), 0.5)
        return float(
            edge_kw + way * np.fmin(1.15 * abs(level_kw - edge_kw) + furthest_kw / 50, furthest_kw)
        )
    # A step a little past the estimate lands on the other side, which the proof needs.
    nearest_kw = min(left[-1], right[0], key=lambda point: abs(point[1]))[0]
    beyond_kw = nearest_kw + 1.15 * (level_kw - nearest_kw)
    is_kinked = (
        len({round(slope, 9) for _, slope in points}) < len(points)
        or right[0][0] < 1.003 * left[-1][0]
    )
    return beyond_kw if left[-1][0] < beyond_kw < right[0][0] and not is_kinked else lowest_kw


def _level_kw(points: list[tuple[float, float]], price_per_kw: float) -> float:
    """Where the slope would be zero if what a kW saves in energy fell as a power of the peak. NaN if unknown."""
    kw, slope = np.array(points).T
    with np.errstate(all="ignore"):
        x, y = np.log(kw), np.log(1 - slope / price_per_kw)
        exponent = (y[0] - y[1]) / (x[1] - x[0]) if len(points) > 1 else 2.0
        level_kw = np.exp(x[0] + y[0] / exponent)
    return (
        float(level_kw)
        if np.isfinite([exponent, y[0], level_kw]).all() and exponent > 0
        else np.nan
    )


def _home_in(search: _Search, uncertainty: float, deadline: Deadline) -> None:
    """Bisect all peaks at once. Months barely affect each other, so this gets close in few trials."""
    peaks_kw, slope = search.tried[0]
    step_kw, turned = uncertainty * (peaks_kw + 0.1), np.zeros(len(peaks_kw), dtype=np.bool_)
    for _ in range(_HOMING_ROUNDS):
        if deadline.left_s() < 0:
            return
        search.run(peaks_kw - np.sign(slope) * step_kw)
        peaks_kw, new_slope = search.tried[-1]
        turned |= np.sign(new_slope) != np.sign(slope)
        step_kw, slope = step_kw * np.where(turned, 0.55, 1.3), new_slope


def _step_in_box(search: _Search, radius: float, lower_bound: float) -> float:
    """Try the lowest point near the best peaks, since far from them the planes mislead. Returns the next radius."""
    centre_kw = search.best.peaks_kw
    before, reach_kw = search.bill(search.best), radius * (centre_kw + 0.1)
    near_kw, near_bound = search.planes.lowest(centre_kw - reach_kw, centre_kw + reach_kw)
    search.run(near_kw)
    hoped, gained = before - near_bound, before - search.bill(search.best)
    if gained > hoped / 2 or hoped < (before - lower_bound) / 100:
        return 2 * radius
    return radius if gained > 0 else 0.8 * radius
