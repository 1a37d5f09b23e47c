"""Everything that a method needs in order to plan."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fleetopt.model.calendar import applies, changes_s
from fleetopt.model.fleet import Fleet
from fleetopt.model.log import Log
from fleetopt.model.meter import Meter
from fleetopt.model.period import Period
from fleetopt.model.steps import Steps
from fleetopt.model.stops import Stops
from fleetopt.model.tariff import Tariff


@dataclass(frozen=True, eq=False)
class Problem:
    """A depot over one period. Every series covers the period and its tail.

    Attributes:
        log: The period's trips, each with its energy.
        stops, bare_stops: With the planning margins, and without them.
        price_per_kwh: The electricity price, without the tariff's fees.
        base_kw: The rest of the site, less its solar power. Negative while the site feeds in.
        grid_kw: The cap on fleet power plus base load at every instant; infinite if there is none.
        notices: What was assumed or repaired on the way here.
        sources: The names of the files that it was read from.
    """

    period: Period
    fleet: Fleet
    log: Log
    stops: Stops
    bare_stops: Stops
    price_per_kwh: Steps
    base_kw: Steps
    grid_kw: float
    tariff: Tariff
    currency: str
    notices: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()

    @cached_property
    def meters(self) -> tuple[Meter, ...]:
        return tuple(Meter.over(self.period, charge, self.tariff) for charge in self.tariff.peak_charges)

    @property
    def priced_meters(self) -> tuple[Meter, ...]:
        """The meters whose peak costs something."""
        return tuple(meter for meter in self.meters if meter.is_priced)

    @cached_property
    def fees_apply(self) -> tuple[Steps, ...]:
        """Per energy fee, 1 while it applies and 0 otherwise."""
        holidays, found = self.tariff.holidays(self.period), []
        for fee in self.tariff.energy_fees:
            edges_s = changes_s(fee.when, self.period)
            found.append(Steps(edges_s, applies(fee.when, edges_s[:-1], self.period, holidays).astype(float)).compact())
        return tuple(found)

    @cached_property
    def import_per_kwh(self) -> Steps:
        """What a kWh from the grid costs."""
        price = self.price_per_kwh
        for fee, applying in zip(self.tariff.energy_fees, self.fees_apply, strict=True):
            price += Steps(applying.edges_s, applying.values * fee.price_per_kwh)
        return price

    @cached_property
    def export_per_kwh(self) -> Steps:
        """What a kWh fed in earns: the price without the fees, and never more than a kWh costs."""
        edges_s = self.import_per_kwh.edges_s
        return Steps(edges_s, np.minimum(self.price_per_kwh.at(edges_s[:-1]), self.import_per_kwh.values))

    @cached_property
    def headroom_kw(self) -> Steps:
        """What the grid cap leaves for the fleet."""
        return Steps(self.base_kw.edges_s, np.maximum(self.grid_kw - self.base_kw.values, 0))

    @property
    def has_margins(self) -> bool:
        return self.stops is not self.bare_stops

    def without_margins(self) -> "Problem":
        return replace(self, stops=self.bare_stops)

    @property
    def has_base_load(self) -> bool:
        return bool(self.base_kw.values.any())
