"""The search for the peaks that make the whole bill least.

The bill is convex and piecewise linear in the peaks, and each trial gives a plane that touches it
from below. The lowest point over all planes is a lower bound, so the search ends with a proof.
Peaks that cause more than the least shortfall are cut off by planes of their own.

All trials work on one flow, one after the other. A second flow on another core would need its own
cold start, which costs more than the trials that it saves.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.common.progress import Deadline
from fleetopt.methods.flow.lines import Lines
from fleetopt.methods.flow.network import Network, PeakTrial
from fleetopt.methods.flow.planes import Planes

_RELATIVE_GAP = 1e-7
_MOST_ROUNDS = 3_000
# A shortfall this much above the least is rounding.
_SHORT_KWH = 1e-7

# The constants below choose the next trial. They set how soon the proof comes.

# Steps are shares of the peak plus this, so that a peak of zero can move.
_OFFSET_KW = 0.1

# One peak. After this many trials, only the planes are followed.
_MOST_INTERPOLATED_TRIALS = 14
# A step a little past the estimate lands on the other side, which the proof needs.
_OVERSHOOT = 1.15
# Until it does, the longest step grows by this factor with each trial, up to a share of the peak.
_REACH_GROWTH = 4
_MOST_REACH = 0.5
_LONGEST_TO_SHORTEST_STEP = 50
# Between peaks this close, or with a slope seen twice, the bill is no longer smooth.
_KINKED_RATIO = 1.003
_SLOPE_DIGITS = 9
# The power by which a kW's saving is taken to fall, until two trials show it.
_GUESSED_EXPONENT = 2.0

# Several peaks. Each one's step grows until its slope has turned, and then shrinks.
_HOMING_ROUNDS = 6
_STEP_GROWTH = 1.3
_STEP_SHRINKAGE = 0.55


class _Point(NamedTuple):
    """A trial of a single peak, and the bill's slope there."""

    kw: float
    slope: float


class _Search:
    """The trials so far.

    Attributes:
        best: The cheapest trial with the least shortfall.
        cap_binds: Whether any plane rests on the grid cap, and with it perhaps the lower bound.
        tried: The peaks of each trial, and the bill's slope there: minus infinity where a peak is
            too low.
    """

    def __init__(self, network: Network, guess_kw: Floats) -> None:
        self.network = network
        self.gates = network.gates
        self.cap_binds = False
        self.tried: list[tuple[Floats, Floats]] = []
        # Raise the peaks until the least shortfall is known.
        trials = [self._trial(guess_kw)]
        for higher_kw in (2 * guess_kw, self.gates.highest_kw):
            can_rise = (trials[-1].peaks_kw < self.gates.highest_kw).any()
            if trials[-1].shortfall_kwh > _SHORT_KWH and can_rise:
                trials.append(self._trial(higher_kw))
        self.best = trials[-1]
        self._least_kwh = self.best.shortfall_kwh
        self.planes: Lines | Planes
        if len(guess_kw) == 1:
            self.planes = Lines(self.gates, self._least_kwh)
        else:
            self.planes = Planes(self.gates, network.months, self._least_kwh)
        for trial in trials:
            self._learn(trial)

    def bill(self, trial: PeakTrial) -> float:
        """The fleet's energy cost plus all peak charges."""
        energy_cost = trial.cost - self.network.penalty_per_kwh * trial.shortfall_kwh
        return float(energy_cost + self.gates.price_per_kw @ trial.peaks_kw)

    def lowest(self) -> tuple[Floats, float]:
        """The peaks at the planes' lowest point, and the `bill` there, which no plan is under."""
        peaks_kw, cost = self.planes.lowest()
        return peaks_kw, cost - self.network.penalty_per_kwh * self._least_kwh

    def run(self, peaks_kw: Floats) -> None:
        self._learn(self._trial(peaks_kw))

    def _trial(self, peaks_kw: Floats) -> PeakTrial:
        return self.network.trial(np.clip(peaks_kw, self.gates.lowest_kw, self.gates.highest_kw))

    def _learn(self, trial: PeakTrial) -> None:
        self.cap_binds |= trial.cap_binds
        self.planes.bound_cost(trial.cost_plane)
        slope = trial.cost_plane.slope + self.gates.price_per_kw
        if trial.shortfall_plane and trial.shortfall_kwh > self._least_kwh + _SHORT_KWH:
            self.planes.bound_shortfall(trial.shortfall_plane)
            slope = np.where(trial.shortfall_plane.slope < 0, -np.inf, slope)
        elif self.bill(trial) < self.bill(self.best):
            self.best = trial
        self.tried.append((trial.peaks_kw, slope))


def best_peaks(
    network: Network, guess_kw: Floats, uncertainty: float, deadline: Deadline
) -> tuple[PeakTrial, float, bool]:
    """Search from a guess of each peak, which is likely to be off by the share `uncertainty`.

    Returns:
        The best trial, a lower bound on the fleet's energy cost plus all peak charges, and whether
        the two meet.
    """
    search = _Search(network, guess_kw)
    finished = False
    for rounds in range(_MOST_ROUNDS):
        lowest_kw, lower_bound = search.lowest()
        gap = search.bill(search.best) - lower_bound
        finished = gap <= _RELATIVE_GAP * max(1.0, abs(lower_bound))
        if finished or deadline.left_s() < 0:
            break
        if len(guess_kw) == 1:
            search.run(np.array([_next_kw(search, lowest_kw[0], uncertainty)]))
        elif rounds == 0:
            _home_in(search, uncertainty, deadline)
        else:
            search.run(lowest_kw)
    return replace(search.best, cap_binds=search.cap_binds), lower_bound, finished


def _next_kw(search: _Search, lowest_point_kw: float, uncertainty: float) -> float:
    """For one peak, the point to try next.

    The planes' lowest point is exact once they are close, but only halves the distance until then,
    and is far off while they all slope one way. From afar the bill is smooth, and interpolating
    does better.
    """
    points = sorted(_Point(float(kw[0]), float(slope[0])) for kw, slope in search.tried)
    too_low = [point for point in points if point.slope < 0]
    too_high = [point for point in points if point.slope >= 0]
    if len(points) > _MOST_INTERPOLATED_TRIALS or (too_low and np.isinf(too_low[-1].slope)):
        return lowest_point_kw
    flattest = sorted(points, key=_steepness)[:2]
    estimate_kw = _zero_slope_kw(flattest, search.gates.price_per_kw[0])

    if not (too_low and too_high):
        edge_kw = too_low[-1].kw if too_low else too_high[0].kw
        reach = min(uncertainty * _REACH_GROWTH ** (len(points) - 1), _MOST_REACH)
        longest_kw = (edge_kw + _OFFSET_KW) * reach
        shortest_kw = longest_kw / _LONGEST_TO_SHORTEST_STEP
        # Without an estimate, `fmin` takes the longest step.
        step_kw = np.fmin(_OVERSHOOT * abs(estimate_kw - edge_kw) + shortest_kw, longest_kw)
        return float(edge_kw + step_kw if too_low else edge_kw - step_kw)

    below = too_low[-1]
    above = too_high[0]
    nearest_kw = min(below, above, key=_steepness).kw
    beyond_kw = nearest_kw + _OVERSHOOT * (estimate_kw - nearest_kw)
    slopes = {round(point.slope, _SLOPE_DIGITS) for point in points}
    is_kinked = len(slopes) < len(points) or above.kw < _KINKED_RATIO * below.kw
    if below.kw < beyond_kw < above.kw and not is_kinked:
        return beyond_kw
    return lowest_point_kw


def _steepness(point: _Point) -> float:
    return abs(point.slope)


def _zero_slope_kw(points: list[_Point], price_per_kw: float) -> float:
    """Where the slope would be zero if what a kW saves in energy fell as a power of the peak.

    It is NaN if the points, of which there are one or two, fit no such curve.
    """
    kw, slope = np.array(points).T
    with np.errstate(all="ignore"):
        log_kw = np.log(kw)
        log_saving = np.log(1 - slope / price_per_kw)
        exponent = _GUESSED_EXPONENT
        if len(points) > 1:
            exponent = (log_saving[0] - log_saving[1]) / (log_kw[1] - log_kw[0])
        estimate_kw = np.exp(log_kw[0] + log_saving[0] / exponent)
    if np.isfinite([exponent, log_saving[0], estimate_kw]).all() and exponent > 0:
        return float(estimate_kw)
    return np.nan


def _home_in(search: _Search, uncertainty: float, deadline: Deadline) -> None:
    """Bisect all peaks at once. Months barely affect each other, so this soon gets close."""
    peaks_kw, slope = search.tried[0]
    step_kw = uncertainty * (peaks_kw + _OFFSET_KW)
    turned = np.zeros(len(peaks_kw), dtype=np.bool_)
    for _ in range(_HOMING_ROUNDS):
        if deadline.left_s() < 0:
            return
        search.run(peaks_kw - np.sign(slope) * step_kw)
        peaks_kw, new_slope = search.tried[-1]
        turned |= np.sign(new_slope) != np.sign(slope)
        step_kw = step_kw * np.where(turned, _STEP_SHRINKAGE, _STEP_GROWTH)
        slope = new_slope
