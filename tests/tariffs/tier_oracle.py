"""A small random depot under tiers, with a bill and an optimum that use none of the package.

Time runs in whole hours from the start of 29 June 2024 in UTC. The optimum takes no whole-number
unknowns: it tries every tier that each month's peak and energy could end in, with an LP for each.
"""

import random
from datetime import UTC, date, datetime, timedelta
from itertools import product

import numpy as np
import tomli_w
from scipy.optimize import linprog

from tests.support import upload

START = datetime(2024, 6, 29, tzinfo=UTC)
TAIL_HOURS = 6
BATTERY_KWH = 50
LOWEST_KWH = 10
CHARGER_KW = 11
MONTH_DAYS = (30, 31)
NO_END = 1e5


def stamp(hour):
    return (START + timedelta(hours=int(hour))).isoformat()


def tiered_cost(amount, starts, prices):
    ends = [*starts[1:], np.inf]
    return sum(
        price * max(min(amount, end) - start, 0)
        for start, end, price in zip(starts, ends, prices, strict=True)
    )


class TieredDepot:
    """The afternoons cost a fixed amount more, or with `by_time` have their own tier prices."""

    def __init__(self, seed, by_time=False):
        rng = random.Random(seed)
        self.days = rng.choice([2, 3])
        self.hours = 24 * self.days + TAIL_HOURS
        self.month = ((np.arange(self.hours) >= 48) & (self.days == 3)).astype(int)
        self.months = range(self.month.max() + 1)
        self.trips = [
            [
                (24 * day + rng.randint(5, 9), 24 * day + rng.randint(10, 16), rng.randint(5, 35))
                for day in range(self.days)
            ]
            for _ in range(2)
        ]
        self.spot = np.array([rng.choice([0.02, 0.1, 0.3]) for _ in range(self.hours)])
        self.load = rng.choice([0, 1]) * np.array([rng.randint(0, 4) for _ in range(self.hours)])
        self.solar = np.array([rng.choice([0, 0, 7]) for _ in range(self.hours)])
        if by_time or rng.random() < 0.5:
            self.solar[:] = 0
        self.base = self.load - self.solar
        self.grid_kw = rng.choice([12, 100])
        self.prorate = rng.random() < 0.4
        self.share = (2 / 30, 1 / 31) if self.prorate else (1, 1)

        self.peak_starts = [0, *sorted(rng.sample(range(2, 14), 2))]
        self.per_day = rng.random() < 0.3
        self.peak_prices = [
            rng.choice([0, 0.1, 0.5, 2]) / (30 if self.per_day else 1) for _ in range(3)
        ]
        self.ratchet = rng.choice([0, 0.9])
        self.floor_kw = rng.choice([0, 0, 5])

        self.unit = rng.choice(
            ["kWh", "kWh daily"]
            if by_time
            else ["kWh", "kWh", "kWh daily", "kWh/kW", "kWh/kW daily"]
        )
        self.per_kw = "/kW" in self.unit
        size = (0.15 if self.per_kw else 1) / (30 if "daily" in self.unit else 1) / self.share[0]
        self.energy_starts = size * np.array([0, *sorted(rng.sample(range(10, 160), 2))])
        usual = [rng.choice([0, 0.05, 0.2, 0.4]) for _ in range(3)]
        if self.per_kw:
            usual.sort(reverse=True)
        afternoon = [rng.choice([0, 0.1, 0.5]) if by_time else price + 0.07 for price in usual]
        self.energy_prices = np.array([usual, afternoon])
        self.period = (np.arange(self.hours) % 24 >= 12).astype(int)

    def arguments(self):
        """Those of `fleetopt.plan`."""

        def series(column, values):
            rows = [f"{stamp(hour)},{stamp(hour + 1)},{value}" for hour, value in enumerate(values)]
            return upload("\n".join([f"start,end,{column}", *rows]))

        rows = [
            f"V{vehicle},{stamp(start)},{stamp(end)},{kwh}"
            for vehicle, trips in enumerate(self.trips)
            for start, end, kwh in trips
        ]
        return {
            "trips": upload("\n".join(["vehicle,start,end,energy_kwh", *rows])),
            "prices": series("price_per_kwh", self.spot),
            "base_load": series("power_kw", self.load) if self.load.any() else None,
            "solar": series("power_kw", self.solar) if self.solar.any() else None,
            "tariff": upload(tomli_w.dumps(self.tariff()), "tariff.toml"),
            "timezone": "UTC",
            "to_day": date(2024, 6, 28) + timedelta(self.days),
            "tail_hours": TAIL_HOURS,
            "battery_kwh": BATTERY_KWH,
            "charger_kw": CHARGER_KW,
            "grid_kw": self.grid_kw,
            "calm": False,
        }

    def tariff(self):
        fees = [
            {
                "price_per_kwh": prices[0],
                "tiers": [
                    {"from_kwh": float(self.energy_starts[tier]), "price_per_kwh": prices[tier]}
                    for tier in (1, 2)
                ],
                "tier_unit": self.unit,
                "tiers_count": "all",
                "when": {"hours": [hours]},
            }
            for prices, hours in zip(
                self.energy_prices.tolist(), ("00:00-12:00", "12:00-24:00"), strict=True
            )
        ]
        charge = {
            "price_per_kw": self.peak_prices[0],
            "tiers": [
                {"from_kw": self.peak_starts[tier], "price_per_kw": self.peak_prices[tier]}
                for tier in (1, 2)
            ],
            "per_day": self.per_day,
            "floor_kw": self.floor_kw,
        }
        if self.ratchet:
            charge["ratchet"] = {"share": self.ratchet}
        return {
            "currency": "EUR",
            "prorate": self.prorate,
            "energy_fees": fees,
            "peak_charges": [charge],
        }

    def peak_factor(self, month):
        return self.share[month] * (MONTH_DAYS[month] if self.per_day else 1)

    def starts(self, month):
        """Where the energy tiers start in a month: in kWh, or in kWh per kW."""
        return (
            self.energy_starts
            * self.share[month]
            * (MONTH_DAYS[month] if "daily" in self.unit else 1)
        )

    def mean_fees(self, month, total_kwh, billed_kw=None):
        """Per hour, the mean fee of a kWh in a month with this much energy."""
        starts = self.starts(month) * (billed_kw if self.per_kw else 1)
        costs = np.array([tiered_cost(total_kwh, starts, prices) for prices in self.energy_prices])
        return costs[self.period] / max(total_kwh, 1e-9)

    def bill(self, fleet_kwh):
        site = fleet_kwh + self.base
        cost = site @ self.spot
        earlier_kw = 0
        for month in self.months:
            drawn = np.where(self.month == month, np.maximum(site, 0), 0)
            billed_kw = max(drawn.max(), self.floor_kw, self.ratchet * earlier_kw)
            earlier_kw = drawn.max()
            cost += self.peak_factor(month) * tiered_cost(
                billed_kw, self.peak_starts, self.peak_prices
            )
            cost += drawn @ self.mean_fees(month, drawn.sum(), billed_kw)
        return cost

    def optimum(self):
        """The least bill, where the afternoons cost a fixed amount more."""
        choices = list(product(range(3), repeat=len(self.months)))
        return min(
            self._least(peak_tiers, energy_tiers=energy_tiers)
            for peak_tiers, energy_tiers in product(choices, choices)
        )

    def optimum_with(self, totals_kwh):
        """The least bill among the plans with this much energy in each month."""
        return min(
            self._least(tiers, totals_kwh=totals_kwh)
            for tiers in product(range(3), repeat=len(self.months))
        )

    def _least(self, peak_tiers, energy_tiers=None, totals_kwh=None):
        """Each unknown is a row of the identity matrix, so that sums of them read as formulas."""
        unknowns = np.eye(3 * self.hours + len(self.months))
        first, second, drawn, billed = np.split(unknowns, self.hours * np.arange(1, 4))
        fleet = first + second
        at_most = [(fleet - drawn, -self.base), (drawn, self.grid_kw)]
        for charging, trips in zip((first, second), self.trips, strict=True):
            at_most += self._battery(charging, trips)
        costs = self.spot @ fleet
        constant = self.spot @ self.base

        for month, tier in enumerate(peak_tiers):
            own = self.month == month
            ends = [*self.peak_starts, NO_END]
            at_most += [
                (drawn[own] - billed[month], 0),
                (self.ratchet * drawn[self.month < month] - billed[month], 0),
                (-billed[month], -max(ends[tier], self.floor_kw)),
                (billed[month], ends[tier + 1]),
            ]
            below = (
                tiered_cost(ends[tier], self.peak_starts, self.peak_prices)
                - self.peak_prices[tier] * ends[tier]
            )
            costs += self.peak_factor(month) * self.peak_prices[tier] * billed[month]
            constant += self.peak_factor(month) * below

            total = drawn[own].sum(axis=0)
            if totals_kwh is not None:
                at_most += [(total, totals_kwh[month] + 1e-8), (-total, 1e-8 - totals_kwh[month])]
                costs += self.mean_fees(month, totals_kwh[month])[own] @ drawn[own]
                continue
            block = energy_tiers[month]
            ends = [*self.starts(month), NO_END]
            usual = self.energy_prices[0]
            costs += self.energy_prices[self.period[own], block] @ drawn[own]
            below = tiered_cost(ends[block], ends[:-1], usual) - usual[block] * ends[block]
            if self.per_kw:
                at_most += [
                    (ends[block] * billed[month] - total, 0),
                    (total - ends[block + 1] * billed[month], 0),
                ]
                costs += below * billed[month]
            else:
                at_most += [(-total, -ends[block]), (total, ends[block + 1])]
                constant += below

        matrices = [np.atleast_2d(rows) for rows, _ in at_most]
        bounds = [
            np.broadcast_to(bound, len(rows))
            for rows, (_, bound) in zip(matrices, at_most, strict=True)
        ]
        found = linprog(costs, np.vstack(matrices), np.concatenate(bounds))
        return found.fun + constant if found.success else np.inf

    def _battery(self, charging, trips):
        """The limits of one vehicle, which starts and ends full."""
        power_kw = np.full(self.hours, CHARGER_KW)
        used_kwh = np.zeros(self.hours)
        for start, end, kwh in trips:
            power_kw[start:end] = 0
            used_kwh[start:] += kwh
        # A battery is fullest just before a trip, emptiest just after it, and full at the end.
        before = [start - 1 for start, _, _ in trips] + [-1]
        after = [start for start, _, _ in trips]
        charged = charging.cumsum(axis=0)
        return [
            (charging, power_kw),
            (charged[before], used_kwh[before]),
            (-charged[after], BATTERY_KWH - LOWEST_KWH - used_kwh[after]),
            (-charged[-1], -used_kwh[-1]),
        ]
