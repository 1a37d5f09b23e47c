"""A peak charge laid over a period: which intervals count, and what peak they add up to."""

from dataclasses import dataclass

import numpy as np

from fleetopt.model.arrays import Bools, Floats, Ints
from fleetopt.model.period import Period
from fleetopt.model.steps import Steps
from fleetopt.model.tariff import PeakCharge


@dataclass(frozen=True, eq=False)
class Meter:
    """The meter intervals of one peak charge. A term is the time that one peak is billed for.

    An instantaneous meter has an interval for each stretch in which its calendar does not change, and
    reads the highest power in it rather than the mean.

    Attributes:
        counted: Per interval, whether it lies in the charge's calendar.
        day: Per interval, its day in the period.
        day_term: Per day, its term.
        price_per_kw: Per term, after prorating.
        days_averaged: Per term. Fewer than the charge asks for where fewer days count at all.
    """

    charge: PeakCharge
    edges_s: Ints
    counted: Bools
    day: Ints
    day_term: Ints
    price_per_kw: Floats
    days_averaged: Ints

    @classmethod
    def over(cls, period: Period, charge: PeakCharge, prorate: bool) -> "Meter":
        edges_s = period.ticks_s(charge.meter_minutes) if charge.meter_minutes else charge.when.edges_s(period)
        counted = charge.when.applies(edges_s[:-1], period)
        day = period.day_at(edges_s[:-1])
        monthly = charge.term == "month"
        day_term = (period.day_months - period.day_months[0]) * monthly
        terms = day_term[-1] + 1
        share = covered_shares(period) if prorate and monthly else np.ones(terms)
        days_counted = np.bincount(day_term[np.unique(day[counted])], minlength=terms)
        days_averaged = np.clip(days_counted, 1, charge.highest_days)
        return cls(charge, edges_s, counted, day, day_term, charge.price_per_kw * share, days_averaged)

    @property
    def instantaneous(self) -> bool:
        return self.charge.meter_minutes == 0

    @property
    def term(self) -> Ints:
        """Per interval, its term."""
        return self.day_term[self.day]

    def interval_at(self, time_s: Ints) -> Ints:
        return np.searchsorted(self.edges_s, time_s, side="right") - 1

    def readings_kw(self, site_kw: Steps) -> Floats:
        """What each interval counts as: nothing outside the calendar, or where the site feeds in."""
        power_kw = site_kw.highs(self.edges_s) if self.instantaneous else site_kw.means(self.edges_s)
        return np.where(self.counted, np.maximum(power_kw, 0), 0)

    def daily_peaks_kw(self, readings_kw: Floats) -> Floats:
        return np.maximum.reduceat(readings_kw, np.searchsorted(self.day, np.arange(len(self.day_term))))

    def peaks_kw(self, readings_kw: Floats) -> Floats:
        """Per term, the mean of its highest daily peaks."""
        daily_kw = self.daily_peaks_kw(readings_kw)
        return np.array(
            [np.sort(daily_kw[self.day_term == term])[-days:].mean() for term, days in enumerate(self.days_averaged)]
        )

    def billed_kw(self, peaks_kw: Floats) -> Floats:
        return np.maximum(peaks_kw, self.charge.floor_kw)

    def free_kw(self, readings_kw: Floats) -> Floats:
        """Per interval, a site power that can be reached without raising the bill for these readings."""
        if self.charge.highest_days == 1:
            free_kw = self.billed_kw(self.peaks_kw(readings_kw))[self.term]
        else:
            free_kw = self.daily_peaks_kw(readings_kw)[self.day]
        return np.where(self.counted & (self.price_per_kw[self.term] > 0), free_kw, np.inf)

    def costs(self, peaks_kw: Floats) -> Floats:
        """Per term, what these peaks cost."""
        return self.billed_kw(peaks_kw) * self.price_per_kw


def covered_shares(period: Period) -> Floats:
    """Per month, the share of its days that the period covers."""
    months, covered = np.unique(period.day_months[: period.days], return_counts=True)
    first_days = np.append(months, months[-1] + 1).astype("datetime64[M]").astype("datetime64[D]")
    return covered / np.diff(first_days).astype(np.int64)
