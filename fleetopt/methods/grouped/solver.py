"""The LP under any tariff, at nearly the speed of a network flow.

At the optimum, thousands of stops share few prices. So they are merged into groups, which relaxes
the LP and makes it small. If the real stops can take each slot's energy from its solution, that is
the optimum. If not, a minimum cut shows which groups to split, and the LP is solved again.

The site's side is that of `lp.billing`, so a new rule there needs nothing new here.
"""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from fleetopt.common import limits
from fleetopt.common.arrays import Floats, Ints, dot
from fleetopt.common.clock import DAY_S
from fleetopt.common.progress import Deadline
from fleetopt.methods.allocation import Allocation, StalledError
from fleetopt.methods.flow.solver import least_shortfall_kwh
from fleetopt.methods.grouped.fleet import FleetNetwork, Source
from fleetopt.methods.grouped.relaxation import Relaxation
from fleetopt.methods.grouped.sizes import SizePlanes
from fleetopt.methods.lp.billing import site_bill
from fleetopt.methods.lp.branching import MOST_WHOLE_NUMBERS, branched
from fleetopt.methods.lp.program import NO_PRICE, ROUNDING_KWH, SEARCH_GAP, Goal, Program, Solution
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots

_Found = TypeVar("_Found")
# The first groups are the stops that end within so long. Fewer groups take more rounds, and more
# of them make each round slower.
_FIRST_GROUP_S = 10 * DAY_S
# The first rounds split by prices. These constants set how soon the proof comes, and nothing else.
_PRICED_ROUNDS = 3
_PRICED_ROUNDS_WITH_CABINETS = 5
# They go on while a round makes more new groups than this, as in a long period.
_MANY_NEW_GROUPS = 25
# Cuts alone can take dozens of rounds, so every so many rounds split by prices again.
_REPRICED_EVERY = 3
# A site battery evens out the prices, so that each split tells fewer stops apart.
_FIRST_GROUP_WITH_BATTERY_S = 4 * DAY_S
_PRICED_ROUNDS_WITH_BATTERY = 8
# The first prices are rough, so a fine split by them would only make every later LP larger. Those
# within this share of the prices' spread count as one.
_FIRST_GRAIN = 0.1
_RENT_SPREAD = 0.2
_USUAL_QUANTILE = 0.3
_MORE_WHERE_SCARCE = 0.2
# Branching is quick on the small LP, as long as the whole numbers are those of a few months' steps.
_MOST_BRANCHED = 40
# The first sizes tried, as multiples of the site's mean power.
_FIRST_SIZES = np.array([1.0, 0.25, 1.4])
_LEAST_KW = 0.1
_ROUGH_TRIALS = 8
_MOST_TRIALS = 200
_SIZES_GAP = 1e-6
_LONG_SIZES_GAP = 3e-4
# From so many rows for the cap on, the first solve is quicker with HiGHS's presolve.
_MANY_CAP_ROWS = 20_000
_ANY = 1 << 30


@dataclass(frozen=True, eq=False)
class _Plan:
    """A solution that the real stops can take, with the arcs that carry it."""

    cost: float
    solution: Solution
    arc: Ints
    energy_kwh: Floats


def allocate(
    slots: Slots, needs: Needs, deadline: Deadline, earlier: Allocation | None
) -> Allocation:
    """The cheapest of the plans with the least shortfall.

    `earlier` is the answer on coarser slots, if there is one. Its groups are the first ones here.

    Raises:
        TimeoutError: Time ran out before there was a plan.
        StalledError: The small LP and the flow cannot be made to agree.
    """
    problem = slots.problem
    storage = problem.storage
    # With a site battery or cabinets, the least shortfall is slow to find. Mostly there is none.
    if (storage or problem.cabinets) and (found := _cheapest(slots, needs, 0.0, earlier, deadline)):
        return found
    if storage is None:
        return _found(_cheapest(slots, needs, least_shortfall_kwh(slots, needs), earlier, deadline))
    faint = replace(problem.barely_priced(), storage=replace(storage, wear_per_kwh=0, prices=None))
    search = _Search(Slots(faint, slots.edges_s), needs, None, earlier)
    least_kwh = search.shortfall.of(_found(search.refined(search.site, deadline)).solution)
    return _found(_cheapest(slots, needs, max(least_kwh, 2 * ROUNDING_KWH), earlier, deadline))


def _cheapest(
    slots: Slots, needs: Needs, shortfall_kwh: float, earlier: Allocation | None, deadline: Deadline
) -> Allocation | None:
    """The cheapest plan with no more shortfall than this, if there is one."""
    search = _Search(slots, needs, shortfall_kwh, earlier)
    finished = True
    cap_binds = True
    if search.site.whole.any():
        plan, lower_bound, finished = search.with_whole_numbers(deadline)
    elif search.planes and (sized := search.with_sizes(search.planes, deadline)):
        plan, lower_bound = sized
    elif plan := search.refined(search.site, deadline):
        duals = plan.solution.duals
        assert duals is not None
        lower_bound = search.relaxation.bound(search.site, duals)
        cap_binds = bool((duals[search.cap_rows] < -NO_PRICE).any()) or search.falls_short
        cap_binds |= slots.problem.site.limits_feed_in or slots.problem.storage is not None
    if plan is None:
        return None
    battery_kwh = search.bill.battery_kwh(plan.solution.values)
    return Allocation(
        plan.arc,
        plan.energy_kwh,
        lower_bound,
        cap_binds,
        finished,
        None,
        search.groups,
        battery_kwh,
        search.planes,
        tuple(search.branches) if finished and search.shares_branches else (),
    )


def _found(plan: _Found | None) -> _Found:
    if plan is None:
        raise StalledError
    return plan


class _Search:
    """The site's program, the fleet's network, and the groups so far.

    Attributes:
        cap_rows: The site's rows that keep the grid cap.
        priced_rounds: In how many more rounds the groups are split by prices.
        falls_short: Whether the cap forces a shortfall on every plan.
    """

    def __init__(
        self, slots: Slots, needs: Needs, shortfall_kwh: float | None, earlier: Allocation | None
    ) -> None:
        """With no `shortfall_kwh` to keep to, each kWh of it costs 1."""
        problem = slots.problem
        groups = earlier.groups if earlier else None
        stops = problem.stops
        is_long = problem.period.days > limits.EXACT_STORAGE_DAYS
        self._is_evened = problem.storage is not None and not (problem.storage.prices or is_long)
        first_rounds = _PRICED_ROUNDS_WITH_CABINETS if problem.cabinets else _PRICED_ROUNDS
        first_rounds = _PRICED_ROUNDS_WITH_BATTERY if self._is_evened else first_rounds
        self.priced_rounds = first_rounds if groups is None else 0
        self._first_group_s = _FIRST_GROUP_WITH_BATTERY_S if self._is_evened else _FIRST_GROUP_S
        self.falls_short = shortfall_kwh is None or shortfall_kwh > ROUNDING_KWH
        efficiencies = np.unique(stops.efficiency) if self.falls_short else np.zeros(0)
        # Shortfall, which counts by the efficiency; room left unfilled; the chargers on the route.
        others = [Source(needs.demand_kwh * (stops.efficiency == each)) for each in efficiencies]
        others.append(Source(needs.room_kwh * stops.is_last))
        others.append(Source(stops.most_away_kwh, problem.away_price_per_kwh))
        self.network = FleetNetwork(slots, needs, others)

        self.site = Program()
        headroom_kwh = slots.headroom_kw * slots.hours
        fleet = self.site.add_columns(np.minimum(headroom_kwh, slots.arcs.slot_most_kwh + 1))
        other = self.site.add_columns(
            np.array([source.most_kwh.sum() for source in others]),
            np.array([source.price_per_kwh for source in others]),
        )
        self._supply = np.append(fleet, other)
        self.bill = site_bill(self.site, slots, fleet)
        capped = np.flatnonzero(headroom_kwh < slots.arcs.slot_most_kwh)
        entries = (np.arange(len(capped)), fleet[capped], 1.0)
        self.cap_rows = self.site.add_rows(headroom_kwh[capped], entries)
        self.shortfall = Goal(other[: len(efficiencies)], efficiencies)
        if shortfall_kwh is None:
            self.site.cost[self.shortfall.columns] = efficiencies
        else:
            self.shortfall.hold(self.site, shortfall_kwh)
        self.planes: SizePlanes | None = earlier.size_planes if earlier else None
        self._is_first = earlier is None
        self._sizes_gap = _LONG_SIZES_GAP if is_long else _SIZES_GAP
        self._sizes = self.bill.storage.sizes if self.bill.storage else fleet[:0]
        presolves = len(self._sizes) > 0 or len(capped) > _MANY_CAP_ROWS
        self.relaxation = Relaxation(self.site, self._supply, self.network, presolves)
        if is_long and len(self._sizes):
            self._sizes = np.append(self._sizes, self.bill.connection)
        if len(self._sizes) and not self.planes:
            most = self.site.upper[self._sizes]
            mean_kw = needs.demand_kwh.sum() / slots.hours.sum() + np.abs(slots.base_kw).mean()
            first = max(mean_kw, _LEAST_KW) * _FIRST_SIZES[: len(most)]
            self.planes = SizePlanes(np.minimum(first, most), most)
        # Branching on the battery's directions does far worse than the solver's own search.
        has_ways = problem.storage and problem.storage.ways
        self._most_branched = MOST_WHOLE_NUMBERS if has_ways else _MOST_BRANCHED
        # On finer slots, a shortfall can grow and a battery can have other whole numbers.
        self.shares_branches = not (self.falls_short or problem.storage)
        self.branches = list(earlier.branches) if earlier and self.shares_branches else []
        self._solution: Solution | None = None
        spread_per_kwh = self.relaxation.spread_per_kwh
        self._grain_per_kwh = _FIRST_GRAIN * spread_per_kwh if groups is None else 0.0
        self.relaxation.split(self._first_labels(slots, groups))
        # Likely groups wait for the first prices, which spare the LP most of their bundles.
        self._likely_label: Ints | None = None
        if groups is None and problem.likely_groups is not None:
            self._likely_label = self._first_labels(slots, problem.likely_groups)
            self.priced_rounds = 0
            self._grain_per_kwh = 0.0

    def _first_labels(self, slots: Slots, groups: Ints | None) -> Ints:
        network = self.network
        if groups is not None:
            return network.with_pieces(groups)
        first_s = slots.problem.stops.end_s.min() - 1
        label = np.maximum(network.time_s - first_s, 0) // self._first_group_s
        return np.append(np.zeros(network.sources, dtype=np.int64), label)

    @property
    def groups(self) -> Ints:
        """Per stop, its group."""
        return self.relaxation.bundles.node[self.network.stop_node]

    def refined(
        self, site: Program, deadline: Deadline, below: float = np.inf, rounds: int = _ANY
    ) -> _Plan | None:
        """Split groups until the real stops can follow.

        None if no plan costs under `below`, or if that takes more than so many rounds.
        """
        for done in range(1, rounds + 1):
            solution = self._solution = self.relaxation.solve(site, deadline)
            cost = dot(site.cost, solution.values) + site.constant if solution else np.inf
            if solution is None or cost >= below:
                break
            if self._is_evened:
                self.relaxation.stop_perturbing()
            likely_label, self._likely_label = self._likely_label, None
            if likely_label is not None and self.relaxation.split(likely_label):
                continue
            if self.priced_rounds and self._priced_round(solution.values[self._supply]):
                continue
            is_short = self.network.route(solution.values[self._supply])
            if is_short is None:
                return _Plan(cost, solution, *self.network.draws())
            if not self.relaxation.split(is_short.astype(np.int64)):
                raise StalledError
            if done % _REPRICED_EVERY == 0:
                self._split_by_prices(solution.values[self._supply])
        return None

    def _priced_round(self, supply_kwh: Floats) -> bool:
        """Split by prices, and count the round. False if no group was split."""
        new_groups = self._split_by_prices(supply_kwh)
        self.priced_rounds = self.priced_rounds - 1 if new_groups else 0
        if new_groups > _MANY_NEW_GROUPS:
            self.priced_rounds = max(self.priced_rounds, 1)
        return new_groups > 0

    def _split_by_prices(self, supply_kwh: Floats) -> int:
        """Split the groups by a guess of each stop's price: in many, where a cut splits in two.

        For that, each source may give somewhat more or less, at about its price in the LP.
        Returns the number of new groups.
        """
        cost_per_kwh = self.site.cost[self._supply]
        rent_per_kwh = np.maximum(self.relaxation.source_price_per_kwh - cost_per_kwh, 0)
        usual_kwh = np.quantile(np.append(supply_kwh[supply_kwh > 0], 0), _USUAL_QUANTILE)
        more_kwh = usual_kwh * np.where(rent_per_kwh > NO_PRICE, _MORE_WHERE_SCARCE, 1)
        more_kwh = np.clip(self.site.upper[self._supply] - supply_kwh, 0, more_kwh)
        offers = [
            (np.maximum(supply_kwh, 0), cost_per_kwh + (1 - _RENT_SPREAD) * rent_per_kwh),
            (more_kwh, cost_per_kwh + (1 + _RENT_SPREAD) * rent_per_kwh),
        ]
        if grain := self._grain_per_kwh:
            offers = [(kwh, np.floor(price / grain) * grain) for kwh, price in offers]
            self._grain_per_kwh = 0.0
        may_give = self.relaxation.is_cheap_source | (supply_kwh > 0)
        return self.relaxation.split(self.network.price_ranks(offers, may_give))

    def with_sizes(self, planes: SizePlanes, deadline: Deadline) -> tuple[_Plan, float] | None:
        """The plan for the best sizes of the battery, and a lower bound.

        None if some pair that is tried allows no plan, and so gives no plane.
        """
        columns = self._sizes
        entries = self.site.matrix()[:, columns]
        fixed = replace(self.site, lower=self.site.lower.copy(), upper=self.site.upper.copy())
        sizes = planes.centre
        best: _Plan | None = None
        centre_cost = np.inf
        for trial in range(_MOST_TRIALS):
            fixed.lower[columns] = fixed.upper[columns] = sizes
            # Far from the best sizes, it is not worth while to make the groups exact.
            is_rough = trial < _ROUGH_TRIALS and self._is_first
            below = best.cost if best else np.inf
            best = self.refined(fixed, deadline, below, 1 if is_rough else _ANY) or best
            solution = self._solution
            if solution is None or solution.duals is None:
                return None
            cost = dot(fixed.cost, solution.values) + fixed.constant
            slope = fixed.cost[columns] - solution.duals[: entries.shape[0]] @ entries
            planes.add(sizes, cost, slope)
            if cost <= (best.cost if best else centre_cost):
                planes.centre = sizes
                centre_cost = cost
            lower_bound = planes.lower_bound()
            if best and best.cost - lower_bound <= self._sizes_gap * max(abs(best.cost), 1):
                return best, lower_bound
            sizes = planes.next_sizes()
        return None

    def with_whole_numbers(self, deadline: Deadline) -> tuple[_Plan | None, float, bool]:
        """Choose the whole numbers on the groups, refine for that choice, and choose again.

        Returns:
            The best plan if there is any, a lower bound, and whether the search came to its end.
        """
        site = self.site
        best: _Plan | None = None
        lower_bound = -np.inf
        tried = set()
        solve = self.relaxation.solve
        try:
            while choice := branched(solve, site, deadline, self._most_branched, self.branches):
                lower_bound = max(lower_bound, choice.bound)
                chosen = choice.values.round()
                # The groups are already exact for a choice that has been tried.
                is_tried = tuple(chosen[site.whole]) in tried
                least_cost = best.cost - SEARCH_GAP * abs(best.cost) if best else np.inf
                if is_tried or lower_bound >= least_cost:
                    return _found(best), lower_bound, choice.finished
                tried.add(tuple(chosen[site.whole]))
                fixed = replace(
                    site,
                    lower=np.where(site.whole, chosen, site.lower),
                    upper=np.where(site.whole, chosen, site.upper),
                    whole=np.zeros_like(site.whole),
                )
                best = self.refined(fixed, deadline, least_cost) or best
        except TimeoutError:
            if best is None:
                raise
            return best, lower_bound, False
        if best:
            raise StalledError
        return None, lower_bound, True
