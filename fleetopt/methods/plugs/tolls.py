"""What a kWh costs in each hour of the search over plugs, by the method of multipliers.

An hour's toll rises while its load is above the level, which is where a month's tolls add up to the
price of a kW. The grid cap is tolled alike. That is only a sketch of the bill.
"""

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.clock import HOUR_S
from fleetopt.methods.needs import Needs
from fleetopt.model.problem import Problem
from fleetopt.model.steps import Steps

# A kWh is twice as dear at this many times the fleet's mean power above the level.
_DOUBLING = 2
_TOLL_STEP = 0.5
# Where nothing is tolled, this share of the usual rise still spreads the load a little.
_UNTOLLED_RISE = 0.01
_LEVEL_HALVINGS = 30


class Tolls:
    """The tolls so far.

    Attributes:
        kwh_cost: The usual cost of a kWh, with its share of the peak charge.
        price_per_kwh, free_kw, rise: As in `Prices`.
    """

    def __init__(self, problem: Problem, edges_s: Ints) -> None:
        start_s = edges_s[:-1]
        self._hours = np.diff(edges_s) / HOUR_S
        self._month = np.searchsorted(problem.period.month_edges_s[1:-1], start_s, side="right")
        self._base_kw = problem.site.base_kw.means(edges_s)
        self._headroom_kw = problem.site.headroom_kw.means(edges_s)
        self.price_per_kwh = problem.import_per_kwh.means(edges_s)
        need_kwh = max(Needs.of(problem).demand_kwh.sum(), 1)
        mean_kw = need_kwh / self._hours.sum()

        meters = problem.priced_meters
        weights = [meter.weight[meter.interval_at(start_s)] for meter in meters]
        self._weight = np.max([0 * self._hours, *weights], axis=0)
        low, high = (self._peak_charges(problem, times * mean_kw) for times in (1, 3))
        self._per_kw = max(high - low, 0) / (2 * mean_kw) / len(problem.period.months)
        self._floor_kw = max((meter.charge.floor_kw for meter in meters), default=0)
        self.kwh_cost = float(np.abs(self.price_per_kwh).mean() + (high - low) / need_kwh) or 1.0

        usual_rise = self.kwh_cost / (_DOUBLING * mean_kw)
        is_tolled = (self._weight * self._per_kw > 0) | np.isfinite(self._headroom_kw)
        self.rise = np.where(is_tolled, usual_rise, _UNTOLLED_RISE * usual_rise)
        self._is_tolled = is_tolled
        self._toll = np.zeros(len(start_s))
        self.free_kw = np.zeros(len(start_s))
        self.learn(np.full(len(start_s), mean_kw))

    @staticmethod
    def _peak_charges(problem: Problem, fleet_kw: float) -> float:
        site_kw = problem.site.power_kw(Steps.constant(fleet_kw, problem.period))
        peaks = ((meter, meter.peaks_kw(meter.readings_kw(site_kw))) for meter in problem.meters)
        return sum(float(meter.costs(peaks_kw).sum()) for meter, peaks_kw in peaks)

    def learn(self, load_kw: Floats) -> None:
        """Move the tolls towards those at which this load would be worth its peak."""
        pressure_kw = load_kw + self._toll / self.rise
        is_metered = self._weight * self._per_kw > 0
        weight = np.where(is_metered, self._weight, 1)
        low_kw = np.full(self._month[-1] + 1, float(self._floor_kw))
        np.maximum.at(low_kw, self._month, self._base_kw * self._weight)
        high_kw = low_kw + weight.max() * max(pressure_kw.max() + self._base_kw.max(), 0)
        for _ in range(_LEVEL_HALVINGS):
            middle_kw = (low_kw + high_kw) / 2
            allowed_kw = middle_kw[self._month] / weight - self._base_kw
            counts = is_metered & (allowed_kw < self._headroom_kw)
            worth = counts * np.maximum(pressure_kw - allowed_kw, 0) * self.rise * self._hours
            is_too_low = np.bincount(self._month, worth / weight) > self._per_kw
            low_kw = np.where(is_too_low, middle_kw, low_kw)
            high_kw = np.where(is_too_low, high_kw, middle_kw)
        allowed_kw = np.where(is_metered, high_kw[self._month] / weight - self._base_kw, np.inf)
        allowed_kw = np.minimum(allowed_kw, self._headroom_kw)
        toll = np.maximum(pressure_kw - allowed_kw, 0) * self.rise
        self._toll += _TOLL_STEP * (toll - self._toll)
        self.free_kw = np.where(self._is_tolled, allowed_kw - self._toll / self.rise, 0)
