"""A battery behind the depot's meter. Its power is on the grid's side, positive as it charges."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.model.schedule import POWER_DECIMALS
from fleetopt.model.site import Site
from fleetopt.model.steps import Steps

# Unless it is measured, it starts with this share of its energy. It ends with no less.
START_SHARE = 0.5


class SizePrices(NamedTuple):
    """What the period pays for each kWh and each kW of a battery."""

    per_kwh: float
    per_kw: float


@dataclass(frozen=True, eq=False)
class Storage:
    """A site battery.

    Attributes:
        efficiency: The share that is left of the energy, each way.
        prices: With these the LP chooses the sizes, up to those given. The tariff's last peak
            charge is then the price of the grid connection.
        ways: Where the LP has to keep it to one direction: see `methods.battery`.
    """

    energy_kwh: float
    power_kw: float
    efficiency: float
    wear_per_kwh: float = 0.0
    prices: SizePrices | None = None
    ways: Steps | None = None
    start_share: float = START_SHARE

    @property
    def start_kwh(self) -> float:
        return self.start_share * self.energy_kwh

    @property
    def end_kwh(self) -> float:
        """The least that it ends with: half, or what it starts with if that is less."""
        return min(self.start_share, START_SHARE) * self.energy_kwh

    def gains_kwh(self, power_kw: Steps) -> Floats:
        """What each step adds to the energy stored."""
        drawn_kwh = power_kw.values * power_kw.hours
        return np.where(drawn_kwh > 0, drawn_kwh * self.efficiency, drawn_kwh / self.efficiency)

    def stored_kwh(self, power_kw: Steps) -> Floats:
        """What it holds as each step ends."""
        return self.start_kwh + np.cumsum(self.gains_kwh(power_kw))

    def wear_cost(self, power_kw: Steps) -> float:
        return self.wear_per_kwh * given_kwh(power_kw)

    def settled(self, wanted_kw: Steps, drawn_kw: Steps) -> Steps:
        """The wanted power, as far as the site draws what it gives and it has room for the rest.

        Args:
            drawn_kw: What the site draws without it.
        """
        wanted_kw = wanted_kw.cut(drawn_kw.edges_s)
        most_given_kw = np.maximum(drawn_kw.at(wanted_kw.edges_s[:-1]), 0)
        power_kw = np.clip(
            np.maximum(wanted_kw.values, -most_given_kw), -self.power_kw, self.power_kw
        )
        stored_kwh = self.stored_kwh(Steps(wanted_kw.edges_s, power_kw))
        spilt_kwh = np.maximum.accumulate(np.maximum(stored_kwh - self.energy_kwh, 0))
        power_kw -= np.diff(spilt_kwh, prepend=0) / self.efficiency / wanted_kw.hours
        return Steps(wanted_kw.edges_s, power_kw.round(POWER_DECIMALS) + 0.0).compact()

    def for_the_base_load(self, site: Site) -> Steps:
        """Its power if it serves only to hold the base load under the cap, as well as it can."""
        base_kw = site.base_kw
        spare_kw = site.cap_kw.values - base_kw.values
        spare_kw[site.is_past(base_kw.edges_s[:-1])] = 0
        power_kw = np.zeros(len(spare_kw))
        if (spare_kw >= 0).all():
            return Steps(base_kw.edges_s, power_kw)
        most_kwh = np.clip(spare_kw, 0, self.power_kw) * base_kw.hours * self.efficiency
        later_kwh = np.cumsum(most_kwh[::-1])[::-1] - most_kwh
        kept_kwh = np.maximum(self.end_kwh - later_kwh, 0)
        stored_kwh = self.start_kwh
        for step, hours in enumerate(base_kw.hours.tolist()):
            if spare_kw[step] >= 0:
                gain_kwh = min(most_kwh[step], self.energy_kwh - stored_kwh)
                power_kw[step] = gain_kwh / self.efficiency / hours
                stored_kwh += gain_kwh
            else:
                left_kw = max(stored_kwh - kept_kwh[step], 0) * self.efficiency / hours
                power_kw[step] = -min(-spare_kw[step], self.power_kw, left_kw)
                stored_kwh += power_kw[step] * hours / self.efficiency
        return Steps(base_kw.edges_s, power_kw)

    def broken_rules(
        self, power_kw: Steps, drawn_kw: Steps, tolerances: tuple[float, float]
    ) -> list[str]:
        """What the battery does that it cannot, each as the end of a sentence.

        Args:
            drawn_kw: What the site draws without it.
            tolerances: In kW and in kWh.
        """
        tolerance_kw, tolerance_kwh = tolerances
        stored_kwh = self.stored_kwh(power_kw)
        most_given_kw = Steps(drawn_kw.edges_s, np.maximum(drawn_kw.values, 0))
        is_broken = {
            "passes its power": np.abs(power_kw.values).max() > self.power_kw + tolerance_kw,
            "gives more than it holds": stored_kwh.min() < -tolerance_kwh,
            "is charged past full": stored_kwh.max() > self.energy_kwh + tolerance_kwh,
            "ends less than half full": stored_kwh[-1] < self.end_kwh - tolerance_kwh,
            "feeds the grid": (most_given_kw + power_kw).values.min() < -tolerance_kw,
        }
        return [rule for rule, broken in is_broken.items() if broken]


def given_kwh(power_kw: Steps) -> float:
    """What a battery gives out."""
    return float(np.maximum(-power_kw.values, 0) @ power_kw.hours)
