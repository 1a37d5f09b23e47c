"""A peak charge laid over a period: which intervals count, and what peak they add up to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fleetopt.common.arrays import Bools, Floats, Ints, run_starts
from fleetopt.model.billing.calendar import applies, changes_s
from fleetopt.model.billing.tariff import STEP_MARGIN_KW, PeakCharge, Tariff
from fleetopt.model.period import Period
from fleetopt.model.steps import Steps

# Readings that agree to so many decimals of a kW are equal, and the earliest is named as the peak.
READING_DECIMALS = 7
# A peak that is on a step's threshold to so many decimals of a kW counts as on it.
STEP_DECIMALS = 6
# A whole plan's term is longer than any period, so that all its months fall in one.
_TERM_MONTHS = {"month": 1, "year": 12, "plan": 10**6}


@dataclass(frozen=True, eq=False)
class Meter:
    """The meter intervals of one peak charge. A term is the time that one peak is billed for.

    An instantaneous meter has an interval for each stretch in which its calendars do not change,
    and reads the highest power in it rather than the mean.

    The site's power becomes a cost in steps: `readings_kw` per interval, `daily_peaks_kw` per day,
    and then `peaks_kw`, `billed_kw` and `costs` per term.

    Attributes:
        weight: Per interval, what its power is multiplied by: zero outside the charge's calendar.
        day: Per interval, its day in the period.
        day_term: Per day, its term.
        month: Per term, its first month, counted from January 1970.
        share: Per term, how much of the charge is paid: all, unless it is prorated.
        days_averaged: Per term. Fewer than the charge asks for where fewer days count at all.
        sizes_tiers: Whether its billed peak sets where energy tiers start.
    """

    charge: PeakCharge
    edges_s: Ints
    weight: Floats
    day: Ints
    day_term: Ints
    month: Ints
    share: Floats
    days_averaged: Ints
    sizes_tiers: bool = False

    @classmethod
    def over(cls, period: Period, charge: PeakCharge, tariff: Tariff) -> "Meter":
        """Lay one of a tariff's peak charges over a period."""
        if charge.meter_minutes:
            edges_s = period.ticks_s(charge.meter_minutes)
        else:
            edges_s = changes_s(charge.calendars, period)
        start_s = edges_s[:-1]
        holidays = tariff.holidays(period)
        weight = np.ones(len(start_s))
        for weighted in charge.weights:
            weight[applies(weighted.when, start_s, period, holidays)] = weighted.factor
        weight[~applies(charge.when, start_s, period, holidays)] = 0

        day = period.day_at(start_s)
        opens_term = run_starts(period.day_months // _TERM_MONTHS[charge.term])
        day_term = np.cumsum(opens_term) - 1
        month = period.day_months[opens_term]
        share = covered_shares(period, charge.term) if tariff.prorate else np.ones(len(month))
        days_counted = np.bincount(day_term[np.unique(day[weight > 0])], minlength=len(month))
        days_averaged = np.clip(days_counted, 1, charge.highest_days)
        sizes_tiers = tariff.tiers_follow_peak and charge == tariff.peak_charges[0]
        return cls(charge, edges_s, weight, day, day_term, month, share, days_averaged, sizes_tiers)

    @property
    def instantaneous(self) -> bool:
        return self.charge.meter_minutes == 0

    @cached_property
    def counted(self) -> Bools:
        """Per interval, whether its power counts towards the peak."""
        return self.weight > 0

    @cached_property
    def length_s(self) -> Ints:
        return np.diff(self.edges_s)

    @cached_property
    def term(self) -> Ints:
        """Per interval, its term."""
        return self.day_term[self.day]

    @cached_property
    def tier_prices_per_kw(self) -> Floats:
        """Per tier and term, the price of a kW for the whole term, after prorating."""
        prices = np.array([self._per_term(price) for price in self.charge.prices_per_kw])
        days = days_in(self.month) if self.charge.per_day else 1
        return np.asarray(prices * days * self.share)

    @property
    def price_per_kw(self) -> Floats:
        """Per term, the first tier's price."""
        return np.asarray(self.tier_prices_per_kw[0])

    @cached_property
    def is_tiered(self) -> bool:
        """Whether the price of a kW depends on the peak in any term."""
        return bool(np.diff(self.tier_prices_per_kw, axis=0).any())

    @cached_property
    def tiers_fall(self) -> bool:
        """Whether a kW is ever cheaper than the one before it."""
        return bool((np.diff(self.tier_prices_per_kw, axis=0) < 0).any())

    @property
    def is_priced(self) -> bool:
        """Whether its peak can change the bill."""
        return bool(self.tier_prices_per_kw.any() or self.charge.steps or self.sizes_tiers)

    @cached_property
    def free_tier_kw(self) -> Floats:
        """Per term, the peak up to which free tiers leave the bill as it is, or else 0."""
        if self.sizes_tiers:
            return np.zeros(len(self.month))
        starts_kw = np.array([0, *(tier.from_kw for tier in self.charge.tiers)])
        priced = self.tier_prices_per_kw > 0
        top_kw = np.where(priced, starts_kw[:, None], np.inf).min(axis=0)
        if len(self.charge.steps) > 1:
            top_kw = np.minimum(top_kw, self.charge.steps[1].from_kw - STEP_MARGIN_KW)
        later, earlier = self.ratchet_pairs
        # Through a ratchet, an earlier peak must not lift a later term out of its free tiers.
        np.minimum.at(top_kw, earlier, top_kw[later] / self.ratchet_share[later])
        return np.where(priced.any(axis=0), top_kw, 0)

    @cached_property
    def ratchet_share(self) -> Floats:
        """Per term, the share of earlier peaks that it is billed at least."""
        return self._per_term(self.charge.ratchet.share if self.charge.ratchet else 0)

    def _per_term(self, monthly: float | tuple[float, ...]) -> Floats:
        """Per term, its month's value, from one for all months or one for each from January."""
        return np.broadcast_to(monthly, 12)[self.month % 12].astype(float)

    @cached_property
    def ratchet_pairs(self) -> tuple[Ints, Ints]:
        """Each term with each earlier term whose peak sets a least amount for it."""
        ratchet = self.charge.ratchet
        back = self.month[:, None] - self.month
        held = (back >= 1) & (back <= (ratchet.months_back if ratchet else 0))
        held &= self.ratchet_share[:, None] > 0
        if ratchet and ratchet.from_months:
            held &= np.isin(self.month % 12 + 1, ratchet.from_months)
        later, earlier = np.nonzero(held)
        return later, earlier

    def interval_at(self, time_s: Ints) -> Ints:
        return np.searchsorted(self.edges_s, time_s, side="right") - 1

    def readings_kw(self, site_kw: Steps) -> Floats:
        """What each interval counts as: nothing outside the calendar, or while feeding in."""
        read = site_kw.highs if self.instantaneous else site_kw.means
        return np.asarray(self.weight * np.maximum(read(self.edges_s), 0))

    def daily_peaks_kw(self, readings_kw: Floats) -> Floats:
        """Per day of the period, its highest reading."""
        return np.maximum.reduceat(readings_kw, self._first_of_day)

    @cached_property
    def _first_of_day(self) -> Ints:
        return np.searchsorted(self.day, np.arange(len(self.day_term)))

    @cached_property
    def _first_of_term(self) -> Ints:
        return np.flatnonzero(run_starts(self.day_term))

    def highest_days(self, daily_kw: Floats, term: int) -> Ints:
        """The days that make up a term's peak. Of days equal but for rounding, the earliest."""
        days = np.flatnonzero(self.day_term == term)
        highest_first = np.argsort(-daily_kw[days].round(READING_DECIMALS), kind="stable")
        return days[highest_first[: self.days_averaged[term]]]

    def peaks_kw(self, readings_kw: Floats) -> Floats:
        """Per term, the mean of its highest daily peaks."""
        daily_kw = self.daily_peaks_kw(readings_kw)
        if self.charge.highest_days == 1:
            return np.maximum.reduceat(daily_kw, self._first_of_term)
        peaks_kw = np.empty(len(self.days_averaged))
        for term, days in enumerate(self.days_averaged):
            peaks_kw[term] = np.sort(daily_kw[self.day_term == term])[-days:].mean()
        return peaks_kw

    def billed_kw(self, peaks_kw: Floats) -> Floats:
        """Per term, its peak, or what the floor or a ratchet raises it to."""
        billed_kw: Floats = np.maximum(peaks_kw, self.charge.floor_kw)
        later, earlier = self.ratchet_pairs
        np.maximum.at(billed_kw, later, self.ratchet_share[later] * peaks_kw[earlier])
        return billed_kw

    def free_kw(self, readings_kw: Floats) -> Floats:
        """Per interval, a site power that would not raise the bill for these readings."""
        if self.charge.highest_days == 1:
            paid_kw = np.maximum(self.peaks_kw(readings_kw), self.charge.floor_kw)
            free_kw = np.maximum(paid_kw, self.free_tier_kw)[self.term]
        else:
            daily_kw = self.daily_peaks_kw(readings_kw)
            top_kw = self.free_tier_kw[self.day_term]
            # Once one day is over the free tier, raising another can lift their mean over it too.
            is_over = np.isin(self.day_term, self.day_term[daily_kw > top_kw])
            free_kw = np.where(is_over, daily_kw, top_kw)[self.day]
        unlimited_kw = np.full(len(free_kw), np.inf)
        return np.asarray(np.divide(free_kw, self.weight, out=unlimited_kw, where=self.counted))

    def costs(self, peaks_kw: Floats) -> Floats:
        """Per term, what these peaks cost."""
        billed_kw = self.billed_kw(peaks_kw)
        if not (self.charge.steps or self.charge.tiers):
            return billed_kw * self.price_per_kw
        step_starts_kw = [step.from_kw for step in self.charge.steps]
        reached = np.searchsorted(step_starts_kw, billed_kw.round(STEP_DECIMALS), side="right")
        stepped = np.array([0, *(step.price for step in self.charge.steps)])[reached]
        parts_kw = in_tiers(billed_kw, [tier.from_kw for tier in self.charge.tiers])
        tiered = (parts_kw * self.tier_prices_per_kw).sum(axis=0)
        return np.asarray(tiered + stepped * self.share)


def in_tiers(amounts: Floats, starts: list[float] | Floats) -> Floats:
    """Per tier and amount, the part that lies in the tier. `starts` lacks the first tier's 0."""
    reached = np.minimum(np.append(starts, np.inf)[:, None], amounts)
    return np.asarray(np.diff(reached, axis=0, prepend=0))


def days_in(months: Ints) -> Ints:
    """The number of days in each of these months, which are counted from January 1970."""
    return _lengths_in_days(months.astype("datetime64[M]"))


def _lengths_in_days(terms: NDArray[np.datetime64]) -> Ints:
    lengths = (terms + 1).astype("datetime64[D]") - terms.astype("datetime64[D]")
    return np.asarray(lengths).astype(np.int64)


def covered_shares(period: Period, term: str) -> Floats:
    """Per month or year, the share of its days that the period covers."""
    if term == "plan":
        return np.ones(1)
    unit = "datetime64[M]" if term == "month" else "datetime64[Y]"
    day_terms = period.day_months[: period.days].astype("datetime64[M]").astype(unit)
    terms, days_covered = np.unique(day_terms, return_counts=True)
    return np.asarray(days_covered / _lengths_in_days(terms))
