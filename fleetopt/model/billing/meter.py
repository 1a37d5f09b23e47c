"""A peak charge laid over a period: which intervals count, and what peak they add up to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints, run_starts
from fleetopt.model.billing.calendar import applies, changes_s
from fleetopt.model.billing.tariff import STEP_MARGIN_KW, PeakCharge, Tariff
from fleetopt.model.period import Period
from fleetopt.model.steps import Steps


@dataclass(frozen=True, eq=False)
class Meter:
    """The meter intervals of one peak charge. A term is the time that one peak is billed for.

    An instantaneous meter has an interval for each stretch in which its calendars do not change, and reads
    the highest power in it rather than the mean.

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
        edges_s = (
            period.ticks_s(charge.meter_minutes)
            if charge.meter_minutes
            else changes_s(charge.calendars, period)
        )
        start_s, holidays = edges_s[:-1], tariff.holidays(period)
        weight = np.ones(len(start_s))
        for weighted in charge.weights:
            weight[applies(weighted.when, start_s, period, holidays)] = weighted.factor
        weight *= applies(charge.when, start_s, period, holidays)

        day = period.day_at(start_s)
        opens_term = run_starts(
            period.day_months // {"month": 1, "year": 12, "plan": 10**6}[charge.term]
        )
        day_term, month = np.cumsum(opens_term) - 1, period.day_months[opens_term]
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
        return self.weight > 0

    @property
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

    @property
    def is_tiered(self) -> bool:
        """Whether the price of a kW depends on the peak in any term."""
        return bool(np.diff(self.tier_prices_per_kw, axis=0).any())

    @property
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
        np.minimum.at(top_kw, earlier, top_kw[later] / self.ratchet_share[later])
        return np.where(priced.any(axis=0), top_kw, 0)

    @cached_property
    def ratchet_share(self) -> Floats:
        """Per term, the share of earlier peaks that it is billed at least."""
        return self._per_term(self.charge.ratchet.share if self.charge.ratchet else 0)

    def _per_term(self, monthly: float | tuple[float, ...]) -> Floats:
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
        """What each interval counts as: nothing outside the calendar, or where the site feeds in."""
        power_kw = (
            site_kw.highs(self.edges_s) if self.instantaneous else site_kw.means(self.edges_s)
        )
        return np.asarray(self.weight * np.maximum(power_kw, 0))

    def daily_peaks_kw(self, readings_kw: Floats) -> Floats:
        return np.maximum.reduceat(
            readings_kw, np.searchsorted(self.day, np.arange(len(self.day_term)))
        )

    def highest_days(self, daily_kw: Floats, term: int) -> Ints:
        """The days that make up a term's peak. Of days that are equal but for rounding, the earliest."""
        days = np.flatnonzero(self.day_term == term)
        return days[np.argsort(-daily_kw[days].round(7), kind="stable")[: self.days_averaged[term]]]

    def peaks_kw(self, readings_kw: Floats) -> Floats:
        """Per term, the mean of its highest daily peaks."""
        daily_kw = self.daily_peaks_kw(readings_kw)
        return np.array(
            [
                np.sort(daily_kw[self.day_term == t])[-n:].mean()
                for t, n in enumerate(self.days_averaged)
            ]
        )

    def billed_kw(self, peaks_kw: Floats) -> Floats:
        billed_kw: Floats = np.maximum(peaks_kw, self.charge.floor_kw)
        later, earlier = self.ratchet_pairs
        np.maximum.at(billed_kw, later, self.ratchet_share[later] * peaks_kw[earlier])
        return billed_kw

    def free_kw(self, readings_kw: Floats) -> Floats:
        """Per interval, a site power that can be reached without raising the bill for these readings."""
        if self.charge.highest_days == 1:
            paid_kw = np.maximum(self.peaks_kw(readings_kw), self.charge.floor_kw)
            free_kw = np.maximum(paid_kw, self.free_tier_kw)[self.term]
        else:
            daily_kw = self.daily_peaks_kw(readings_kw)
            top_kw = self.free_tier_kw[self.day_term]
            # Once one day is over the free tier, raising another can lift their mean over it too.
            is_over = np.isin(self.day_term, self.day_term[daily_kw > top_kw])
            free_kw = np.where(is_over, daily_kw, top_kw)[self.day]
        return np.asarray(
            np.divide(free_kw, self.weight, out=np.full(len(free_kw), np.inf), where=self.counted)
        )

    def costs(self, peaks_kw: Floats) -> Floats:
        """Per term, what these peaks cost."""
        billed_kw, steps = self.billed_kw(peaks_kw), self.charge.steps
        # Rounded, so that a peak which is on a threshold but for the last digit counts as on it.
        reached = np.searchsorted(
            [step.from_kw for step in steps], billed_kw.round(8), side="right"
        )
        stepped = np.array([0, *(step.price for step in steps)])[reached]
        tiered = (
            in_tiers(billed_kw, [tier.from_kw for tier in self.charge.tiers])
            * self.tier_prices_per_kw
        )
        return np.asarray(tiered.sum(axis=0) + stepped * self.share)


def in_tiers(amounts: Floats, starts: list[float] | Floats) -> Floats:
    """Per tier and amount, the part that lies in the tier. `starts` lacks the first tier's 0."""
    reached = np.minimum(np.append(starts, np.inf)[:, None], amounts)
    return np.asarray(np.diff(reached, axis=0, prepend=0))


def days_in(months: Ints) -> Ints:
    """The number of days in each of these months, which are counted from January 1970."""
    first = months.astype("datetime64[M]")
    return np.asarray((first + 1).astype("datetime64[D]") - first.astype("datetime64[D]")).astype(
        np.int64
    )


def covered_shares(period: Period, term: str) -> Floats:
    """Per month or year, the share of its days that the period covers."""
    if term == "plan":
        return np.ones(1)
    unit = "datetime64[M]" if term == "month" else "datetime64[Y]"
    terms, covered = np.unique(
        period.day_months[: period.days].astype("datetime64[M]").astype(unit), return_counts=True
    )
    return np.asarray(
        covered / np.diff(np.append(terms, terms[-1] + 1).astype("datetime64[D]")).astype(np.int64)
    )
