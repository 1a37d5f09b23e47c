"""Everything that a method needs in order to plan."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints, merged, run_starts
from fleetopt.common.notices import Notice
from fleetopt.model.away import with_away_settled
from fleetopt.model.billing.calendar import applies, changes_s
from fleetopt.model.billing.energy_tiers import EnergyTiers
from fleetopt.model.billing.meter import Meter
from fleetopt.model.billing.tariff import PeakCharge, Tariff
from fleetopt.model.chargers import NO_CABINET, Cabinets, Pool
from fleetopt.model.fleet import Fleet
from fleetopt.model.log import Log
from fleetopt.model.period import Period
from fleetopt.model.site import Site
from fleetopt.model.start import Start
from fleetopt.model.steps import Steps
from fleetopt.model.stops import Stops
from fleetopt.model.storage import Storage
from fleetopt.model.timetable import Roster

_FAINT_PRICE = 1e-5


@dataclass(frozen=True, eq=False)
class Problem:
    """A depot over one period. Every series covers the period and its tail.

    Attributes:
        log: The period's trips, each with its energy.
        stops: As they really are. Every SoC and every shortfall is measured on these.
        margin_stops: The same stops as the margins wish them: ending earlier, and with higher
            floors. None where there are no margins.
        next_trips: The logged trips that depart in the tail, which the plan ignores.
        price_per_kwh: The electricity price, without the tariff's fees.
        away_price_per_kwh: What a kWh costs at a charger on the route.
        start: The vehicles' state when the period opens. None for charging records.
        roster: What it takes to drive a timetable. None for a log of vehicles.
        cabinets, pool: What the vehicles share. None where each has a charger of its own.
        storage: The site battery, if there is one.
        feed_in_per_kwh: What solar power earns, where that is not the electricity price.
        forecast_from_s: Where the known prices end, if a forecast stands in for the rest.
        likely_groups: Per stop, a number that stops share if a kWh is likely to be worth the same
            at them. It is from a similar plan, and only saves the solver time.
        likely_peaks_kw: That plan's peaks, for the same purpose.
        notices: What was assumed or repaired on the way here.
        sources: The names of the files that it was read from.
    """

    period: Period
    fleet: Fleet
    log: Log
    stops: Stops
    price_per_kwh: Steps
    site: Site
    tariff: Tariff
    currency: str
    start: Start | None = None
    margin_stops: Stops | None = None
    next_trips: Log | None = None
    notices: tuple[Notice, ...] = ()
    sources: tuple[str, ...] = ()
    away_price_per_kwh: float = 0.0
    roster: Roster | None = None
    cabinets: Cabinets | None = None
    pool: Pool | None = None
    storage: Storage | None = None
    feed_in_per_kwh: Steps | None = None
    forecast_from_s: int | None = None
    likely_groups: Ints | None = None
    likely_peaks_kw: Floats | None = None

    @property
    def from_s(self) -> int:
        """When the plan begins: with the period, or now."""
        return self.period.start_s if self.site.now_s is None else self.site.now_s

    @property
    def first_planned_day(self) -> int:
        """The index of the period's day on which the plan begins."""
        return int(self.period.day_at(np.array([self.from_s]))[0])

    @property
    def mean_price_per_kwh(self) -> float:
        """Over the time that is planned, with the fees of the first tier."""
        return float(self.import_per_kwh.means(np.array([self.from_s, self.period.end_s]))[0])

    @cached_property
    def meters(self) -> tuple[Meter, ...]:
        """One for each of the tariff's peak charges."""
        return tuple(
            Meter.over(self.period, charge, self.tariff) for charge in self.tariff.peak_charges
        )

    @cached_property
    def priced_meters(self) -> tuple[Meter, ...]:
        """The meters whose peak costs something."""
        return tuple(meter for meter in self.meters if meter.is_priced)

    @cached_property
    def fees_apply(self) -> tuple[Steps, ...]:
        """Per energy fee, 1 while it applies and 0 otherwise."""
        holidays = self.tariff.holidays(self.period)
        found = []
        for fee in self.tariff.energy_fees:
            edges_s = changes_s(fee.when, self.period)
            is_charged = applies(fee.when, edges_s[:-1], self.period, holidays)
            found.append(Steps(edges_s, is_charged.astype(float)).compact())
        return tuple(found)

    @cached_property
    def import_per_kwh(self) -> Steps:
        """What a kWh from the grid costs in the first tier. `energy_tiers` adds the rest."""
        return self._with_fees([fee.price_per_kwh for fee in self.tariff.energy_fees])

    @cached_property
    def export_per_kwh(self) -> Steps:
        """What a kWh fed in earns: the price without fees, and at most a kWh's cost in any tier."""
        if self.feed_in_per_kwh:
            return self.feed_in_per_kwh
        lowest = self._with_fees([min(fee.prices_per_kwh) for fee in self.tariff.energy_fees])
        without_fees = self.price_per_kwh.at(lowest.edges_s[:-1])
        return Steps(lowest.edges_s, np.minimum(without_fees, lowest.values))

    def _with_fees(self, fees_per_kwh: list[float]) -> Steps:
        price = self.price_per_kwh
        for fee_per_kwh, applying in zip(fees_per_kwh, self.fees_apply, strict=True):
            price += Steps(applying.edges_s, applying.values * fee_per_kwh)
        return price

    @cached_property
    def energy_tiers(self) -> EnergyTiers:
        return EnergyTiers.over(self.period, self.tariff, self.fees_apply)

    def tier_peaks_kw(self, site_kw: Steps) -> Floats:
        """Per month, the billed peak that energy tiers per kW follow. Zero if there are none."""
        if not self.tariff.tiers_follow_peak:
            return np.zeros(len(self.period.months))
        meter = self.meters[0]
        return meter.billed_kw(meter.peaks_kw(meter.readings_kw(site_kw)))

    def tier_cost(self, site_kw: Steps) -> float:
        """What the energy tiers add to this site power's cost at `import_per_kwh`."""
        if not self.energy_tiers.thresholds:
            return 0.0
        drawn_kwh = self.energy_tiers.drawn_kwh(site_kw)
        peaks_kw = self.tier_peaks_kw(site_kw)
        return sum(
            threshold.cost(drawn_kwh, peaks_kw[threshold.month])
            for threshold in self.energy_tiers.thresholds
        )

    @property
    def left_out(self) -> tuple[str, ...]:
        """The parts of the real tariff that are not billed, though a plan could change them."""
        matters = {
            "always": True,
            "with feed-in": bool((self.site.base_kw.values < 0).any()),
            "with site load": self.site.has_base_load,
        }
        return tuple(part.what for part in self.tariff.left_out if matters[part.matters])

    @cached_property
    def surplus_kw(self) -> Steps:
        """Solar power that is cheaper than the grid's, as it costs only what feeding in earns.

        Under tiers it always counts, since it fills none of them.
        """
        tier_classes = self.energy_tiers.classes()
        base_kw = self.site.base_kw.cut(merged(self.import_per_kwh.edges_s, tier_classes.edges_s))
        start_s = base_kw.edges_s[:-1]
        is_cheaper = self.export_per_kwh.at(start_s) < self.import_per_kwh.at(start_s)
        is_dearer = self.export_per_kwh.at(start_s) > self.import_per_kwh.at(start_s)
        is_cheaper |= (tier_classes.at(start_s) > 0) & ~is_dearer
        return Steps(base_kw.edges_s, np.where(is_cheaper, np.maximum(-base_kw.values, 0), 0))

    @cached_property
    def dear_surplus_kw(self) -> Steps:
        """Solar power that earns more when it is fed in than the grid's power costs."""
        if self.feed_in_per_kwh is None:
            return Steps.constant(0, self.period)
        gain = self.export_per_kwh + -self.import_per_kwh
        spare_kw = (-self.site.power_kw(Steps.constant(0, self.period))).cut(gain.edges_s)
        is_dear = gain.at(spare_kw.edges_s[:-1]) > 0
        return Steps(spare_kw.edges_s, np.where(is_dear, np.maximum(spare_kw.values, 0), 0))

    @cached_property
    def room_kw(self) -> Steps:
        """The most that the fleet and the site battery may draw together.

        It is negative where the battery has to hold the base load under the cap.
        """
        if self.storage is None:
            return self.site.headroom_kw
        needed_kw = np.minimum(self.storage.for_the_base_load(self.site).values, 0)
        spare_kw = self.site.cap_kw.values - self.site.base_kw.values
        return Steps(self.site.base_kw.edges_s, np.maximum(spare_kw, needed_kw))

    @property
    def chooses_connection(self) -> bool:
        """Whether sizes are being chosen. The last peak charge is then the connection's price.

        That price has a second, prohibitive tier from the largest connection on offer.
        """
        return bool(self.storage and self.storage.prices and self.meters[-1].is_priced)

    def with_storage_fixed(self, power_kw: Steps) -> "Problem":
        """The problem in which the site battery's power is base load, of which none is fed in."""
        site = self.site
        base_kw = site.base_kw + power_kw
        start_s = base_kw.edges_s[:-1]
        most_fed_kw = np.where(power_kw.at(start_s) < 0, 0, site.most_fed_kw(start_s))
        feed_in_kw = Steps(base_kw.edges_s, most_fed_kw).compact()
        return replace(
            self, site=replace(site, base_kw=base_kw, feed_in_kw=feed_in_kw), storage=None
        )

    def with_grid(self, grid_kw: float) -> "Problem":
        """The problem with another grid connection."""
        return replace(self, site=replace(self.site, grid_kw=grid_kw))

    def without_caps(self) -> "Problem":
        return replace(self, site=replace(self.site, grid_kw=np.inf, lower_cap_kw=None))

    def unpriced(self) -> "Problem":
        """The problem in which nothing costs anything."""
        free = Steps.constant(0, self.period)
        return replace(
            self,
            price_per_kwh=free,
            site=self.site.without_the_past(),
            away_price_per_kwh=0.0,
            feed_in_per_kwh=None,
            tariff=Tariff(),
            storage=self.storage and replace(self.storage, wear_per_kwh=0.0),
        )

    def priced_by_the_highest_instant(self) -> "Problem":
        """The problem in which only that costs anything, at 1 for each kW."""
        charge = PeakCharge(price_per_kw=1, term="plan", meter_minutes=0)
        return replace(self.unpriced(), tariff=Tariff(peak_charges=(charge,)))

    def barely_priced(self) -> "Problem":
        """The same, but for prices that rank the hours as before. They only guide a solver."""
        price = self.price_per_kwh
        ranks = 1 + (price.values - price.values.min()) / (np.ptp(price.values) or 1)
        return replace(self.unpriced(), price_per_kwh=Steps(price.edges_s, _FAINT_PRICE * ranks))

    def with_fleet_limit(self, limit_kw: Floats) -> "Problem":
        """The problem with a limit on the fleet's power, given for each step of the base load."""
        return replace(self, site=replace(self.site, fleet_limit_kw=limit_kw))

    def without_minimum_power(self) -> "Problem":
        if not self.fleet.min_charger_kw.any():
            return self
        return replace(self, fleet=replace(self.fleet, min_charger_kw=np.zeros(len(self.fleet))))

    @cached_property
    def stop_cabinets(self) -> tuple[Ints, Floats]:
        """Per stop, its cabinet or one past the last, and the power that takes all of that."""
        stops = self.stops
        cabinets = self.cabinets
        if not cabinets:
            return np.zeros(len(stops), dtype=np.int64), np.ones(len(stops))
        row = cabinets.of_vehicle[stops.vehicle]
        return np.where(row == NO_CABINET, len(cabinets), row), cabinets.filled_by_kw(stops)

    @property
    def has_end_target(self) -> Bools:
        """Which stops the end target follows, and not a trip. Charging records have none."""
        return self.stops.is_last & (not self.log.plugged_in)

    @property
    def _arrivals(self) -> tuple[Bools, Log]:
        """Which stops follow a trip, and those trips."""
        follows_trip = ~self.stops.is_first
        if self.start is None or (before := self.start.last_trips) is None:
            return follows_trip, self.log
        follows_trip[np.flatnonzero(self.stops.is_first)[before.vehicle]] = True
        return follows_trip, before.joined(self.log)

    @property
    def is_away(self) -> Bools:
        """Per stop, whether it is at another place than the depot."""
        is_away = np.zeros(len(self.stops), dtype=np.bool_)
        if not self.log.plugged_in:
            follows_trip, trips = self._arrivals
            is_away[follows_trip] = ~trips.at_depot
        return is_away & ~self.stops.is_last

    @property
    def stop_places(self) -> list[str]:
        """Per stop, the name of its place. Empty where the log gives none."""
        follows_trip, trips = self._arrivals
        places = trips.places
        if not places:
            return [""] * len(self.stops)
        if trips.plugged_in:
            return places.row_names
        names = np.full(len(self.stops), "", dtype=object)
        names[follows_trip] = places.row_names
        # A vehicle's first and last stop are at the depot, wherever its trips end.
        is_at_depot = follows_trip.copy()
        is_at_depot[follows_trip] = trips.at_depot
        names[~is_at_depot & ~self.is_away] = places.depot_name
        return list(names)

    @property
    def has_margins(self) -> bool:
        return self.margin_stops is not None

    def held_to(self, stops: Stops) -> "Problem":
        """The problem in which these stops are the rule, with no margins beside them."""
        return replace(self, stops=stops, margin_stops=None)

    def cut(self, stop: Ints, time_s: Ints) -> tuple["Problem", Ints]:
        """The problem with its stops in parts, as `Stops.cut` makes them."""
        parts, whole = self.stops.cut(stop, time_s)
        wished = self.margin_stops
        if wished is not None:
            is_closing = np.roll(run_starts(whole), -1)
            wished = replace(
                parts,
                end_s=np.clip(wished.end_s[whole], parts.start_s, parts.end_s),
                floor_kwh=np.where(is_closing, wished.floor_kwh[whole], 0),
            )
        return replace(self, stops=parts, margin_stops=wished), whole

    def with_away_settled(self, away_kwh: Floats) -> "Problem":
        """The depot's own problem, once so much is drawn on the route in each stop."""
        if not self.stops.has_away_chargers:
            return self
        return self.held_to(with_away_settled(self.stops, away_kwh))

    def without_margins(self) -> "Problem":
        return self.held_to(self.stops) if self.has_margins else self

    def with_margins_as_rules(self) -> "Problem":
        """The problem in which a missed margin counts as a shortfall."""
        return self if self.margin_stops is None else self.held_to(self.margin_stops)
