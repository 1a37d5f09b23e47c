"""Tiered energy fees laid over a period: what their tiers add to the first tier's price.

Each threshold adds

    (counted kWh beyond it / counted kWh) x the sum of (each counted kWh x its rise in price).

Where the rise is the same at all counted times, that is just the rise times the kWh beyond. Where
it differs by the time of use, every kWh of the month has the same share beyond the threshold.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints, merged
from fleetopt.model.billing.meter import covered_shares, days_in
from fleetopt.model.billing.tariff import EnergyFee, Tariff
from fleetopt.model.period import Period
from fleetopt.model.steps import Steps

# Rises are differences of prices, so equal ones can differ in their last digits.
_RISE_DIGITS = 12


@dataclass(frozen=True, eq=False)
class Threshold:
    """A point in one month's energy from the grid beyond which a kWh has another price.

    Attributes:
        month: Its index in the period.
        from_kwh, from_kwh_per_kw: It lies at the first, plus the second times the billed peak.
        counted: Per piece of `EnergyTiers`, whether its energy counts towards the threshold.
        rise_per_kwh: Per piece, how much dearer a kWh is beyond it. Negative for a falling tier.
    """

    month: int
    from_kwh: float
    from_kwh_per_kw: float
    counted: Bools
    rise_per_kwh: Floats

    @property
    def spread_per_kwh(self) -> float:
        """By how much the rise differs between the counted times."""
        return float(np.ptp(self.rise_per_kwh[self.counted]))

    def cost(self, drawn_kwh: Floats, billed_kw: float) -> float:
        """What it adds to the bill, given the grid energy per piece and the month's billed peak."""
        counted_kwh = drawn_kwh[self.counted].sum()
        beyond_kwh = counted_kwh - self.from_kwh - self.from_kwh_per_kw * billed_kw
        if beyond_kwh <= 0:
            return 0.0
        return float(beyond_kwh / counted_kwh * (self.rise_per_kwh @ drawn_kwh))


@dataclass(frozen=True, eq=False)
class EnergyTiers:
    """The thresholds of all fees.

    Attributes:
        edges_s: Of the pieces of time, each with one month and one set of tiered fees.
    """

    edges_s: Ints
    thresholds: tuple[Threshold, ...]

    @classmethod
    def over(cls, period: Period, tariff: Tariff, fees_apply: tuple[Steps, ...]) -> "EnergyTiers":
        """Lay a tariff over a period. `fees_apply` is, per fee, 1 while it applies and else 0."""
        tiered = [
            (fee, times)
            for fee, times in zip(tariff.energy_fees, fees_apply, strict=True)
            if fee.tiers
        ]
        edges_s = merged(period.month_edges_s, *(times.edges_s for _, times in tiered))
        start_s = edges_s[:-1]
        piece_month = np.searchsorted(period.month_edges_s, start_s, side="right") - 1

        # Fees that count the same energy up to the same point share one threshold. The key is the
        # first four fields of `Threshold`, with `counted` as bytes since an array cannot be hashed.
        rises: dict[tuple[int, float, float, bytes], Floats] = defaultdict(
            lambda: np.zeros(len(start_s))
        )
        for fee, times in tiered:
            applies = times.at(start_s) > 0
            for month, scale in enumerate(tier_scales(fee, period, tariff.prorate)):
                in_month = piece_month == month
                charged = in_month & applies
                counted = in_month if fee.tiers_count == "all" else charged
                for from_kwh, from_kwh_per_kw, rise in _rises(fee, scale):
                    key = (month, from_kwh, from_kwh_per_kw, counted.tobytes())
                    rises[key] += np.where(charged, rise, 0)

        thresholds = []
        for (index, from_kwh, from_kwh_per_kw, counted_bytes), summed in rises.items():
            rise_per_kwh = summed.round(_RISE_DIGITS)
            if rise_per_kwh.any():
                counted = np.frombuffer(counted_bytes, np.bool_)
                thresholds.append(
                    Threshold(index, from_kwh, from_kwh_per_kw, counted, rise_per_kwh)
                )
        return cls(edges_s, tuple(thresholds))

    @property
    def differ_by_time(self) -> bool:
        """Whether a rise differs by the time of use, so that the bill is not piecewise linear."""
        return any(threshold.spread_per_kwh for threshold in self.thresholds)

    @property
    def are_nonconvex(self) -> bool:
        """Whether a price falls, or a rise differs by the time of use."""
        return self.differ_by_time or any(
            threshold.rise_per_kwh.min() < 0 for threshold in self.thresholds
        )

    def piece_at(self, time_s: Ints) -> Ints:
        return np.searchsorted(self.edges_s, time_s, side="right") - 1

    def classes(self) -> Steps:
        """A number that two times share if a kWh moved between them changes no threshold's cost.

        It is 0 where no threshold counts the energy.
        """
        classes = np.zeros(len(self.edges_s) - 1)
        for threshold in self.thresholds:
            counted = threshold.counted
            pairs = np.column_stack([classes[counted], threshold.rise_per_kwh[counted]])
            # Each threshold splits the classes so far by its own rise.
            _, distinct_pair = np.unique(pairs, axis=0, return_inverse=True)
            classes[counted] = classes.max() + 1 + distinct_pair
        return Steps(self.edges_s, classes).compact()

    def drawn_kwh(self, site_kw: Steps) -> Floats:
        """Per piece, the energy that the site takes from the grid. Energy fed in is not set off."""
        return Steps(site_kw.edges_s, np.maximum(site_kw.values, 0)).totals(self.edges_s)


def tier_scales(fee: EnergyFee, period: Period, prorate: bool) -> Floats:
    """Per month, what a fee's `from_kwh` are multiplied by: the days, and the prorated share."""
    scales = covered_shares(period, "month") if prorate else np.ones(len(period.months))
    if fee.tier_unit.endswith("daily"):
        return scales * days_in(np.unique(period.day_months))
    return scales


def _rises(fee: EnergyFee, scale: float) -> Iterator[tuple[float, float, float]]:
    """Per tier, its start in kWh and in kWh per kW, and its rise in price over the tier before."""
    for tier, rise in zip(fee.tiers, np.diff(fee.prices_per_kwh), strict=True):
        start = tier.from_kwh * scale
        if fee.tiers_follow_peak:
            yield 0.0, start, rise
        else:
            yield start, 0.0, rise
