"""The search for the peaks that make the whole bill least.

The bill is convex and piecewise linear in the peaks, and each trial gives a plane that touches it from
below. The lowest point over all planes is both a lower bound and the next point worth trying, so the search
ends with a proof. Peaks that cause more than the least shortfall are cut off by planes of their own.
"""

import time
from dataclasses import dataclass

import numpy as np

from fleetopt.methods.flow.network import Network, Trial
from fleetopt.methods.flow.planes import Planes
from fleetopt.methods.threads import in_parallel
from fleetopt.model.arrays import Floats

_RELATIVE_GAP = 2e-8
_MOST_ROUNDS = 2_000


@dataclass(frozen=True, eq=False)
class Found:
    """The best trial, and a bound on the fleet's energy cost plus all peak charges."""

    trial: Trial
    lower_bound: float
    finished: bool
    cap_binds: bool


class _Search:
    def __init__(self, network: Network, guess_kw: Floats) -> None:
        self.network, self.gates = network, network.gates
        self.best, first = in_parallel(network.trial, [self.gates.highest_kw, self._clipped(guess_kw)])
        self.least_kwh = self.best.shortfall_kwh
        self.planes = Planes(self.gates.price_per_kw, self.gates.lowest_kw, self.gates.highest_kw)
        self.trials = 0
        self.tried: list[tuple[Floats, Floats]] = []
        self._learn(self.best)
        self._learn(first)

    def _clipped(self, peaks_kw: Floats) -> Floats:
        return np.clip(peaks_kw, self.gates.lowest_kw, self.gates.highest_kw)

    def bill(self, trial: Trial) -> float:
        return float(
            trial.cost - self.network.penalty * trial.shortfall_kwh + self.gates.price_per_kw @ trial.peaks_kw
        )

    def run(self, points_kw: list[Floats]) -> None:
        for trial in in_parallel(self.network.trial, [self._clipped(point_kw) for point_kw in points_kw]):
            self._learn(trial)

    def _learn(self, trial: Trial) -> None:
        self.trials += 1
        self.planes.bound_cost(trial.cost_plane, self.network.penalty * self.least_kwh)
        slope = trial.cost_plane.slope + self.gates.price_per_kw
        if trial.shortfall_plane and trial.shortfall_kwh > self.least_kwh + 1e-7:
            self.planes.bound_shortfall(trial.shortfall_plane, self.least_kwh)
            slope = np.where(trial.shortfall_plane.slope < 0, -np.inf, slope)
        elif self.bill(trial) < self.bill(self.best):
            self.best = trial
        self.tried.append((trial.peaks_kw, slope))


def best_peaks(network: Network, guess_kw: Floats, deadline: float) -> Found:
    search = _Search(network, guess_kw)
    if len(guess_kw) > 1:
        _home_in(search, deadline)
    radius = 0.01
    for _ in range(_MOST_ROUNDS):
        lowest_kw, lower_bound = search.planes.lowest()
        best = search.best
        finished = search.bill(best) - lower_bound <= _RELATIVE_GAP * max(1.0, abs(lower_bound))
        if finished or time.perf_counter() > deadline:
            break
        if len(guess_kw) == 1:
            search.run([lowest_kw, _second_opinion(search, lowest_kw)])
        else:
            reach_kw = radius * (best.peaks_kw + 0.1)
            near_kw, near_bound = search.planes.lowest(best.peaks_kw - reach_kw, best.peaks_kw + reach_kw)
            search.run([near_kw, (near_kw + best.peaks_kw) / 2])
            expected = search.bill(best) - near_bound
            if search.bill(best) - search.bill(search.best) > 0.5 * expected or expected < 0.01 * (
                search.bill(best) - lower_bound
            ):
                radius *= 2
            elif search.best is best:
                radius *= 0.7
    if DEBUG:
        print("trials", search.trials)
    return Found(best, lower_bound, finished, best.cap_binds)


DEBUG = 0


def _second_opinion(search: _Search, lowest_kw: Floats) -> Floats:
    """For one peak, a point for the other core: where the slope would be zero if it were a straight line."""
    below = [(kw[0], slope[0]) for kw, slope in search.tried if slope[0] < 0]
    left_kw, left = max(below, default=(search.gates.lowest_kw[0], -np.inf))
    right_kw, right = min((kw[0], slope[0]) for kw, slope in search.tried if slope[0] >= 0)
    if right_kw > 2 * left_kw > 0:
        return np.array([1.4 * left_kw])
    if np.isinf(left):
        return (3 * lowest_kw + right_kw) / 4
    return np.array([left_kw + (right_kw - left_kw) * left / (left - right)])


def _home_in(search: _Search, deadline: float) -> None:
    """Bisect all peaks at once. Months barely affect each other, so this gets close in few trials."""
    peaks_kw, slope = search.tried[-1]
    step_kw = 0.3 * (peaks_kw + 0.1)
    turned = np.zeros(len(peaks_kw), dtype=bool)
    for _ in range(12):
        if time.perf_counter() > deadline:
            return
        search.run([peaks_kw - np.sign(slope) * step_kw])
        peaks_kw, new_slope = search.tried[-1]
        turned |= np.sign(new_slope) != np.sign(slope)
        step_kw, slope = step_kw * np.where(turned, 0.55, 1.3), new_slope
