"""The LP under any tariff, at nearly the speed of a network flow.

At the optimum, thousands of stops share few prices. So they are merged into groups, which relaxes
the LP and makes it small. If the real stops can take each slot's energy from its solution, that is
the optimum. If not, a minimum cut shows which groups to split, and the LP is solved again.

The site's side is that of `lp.billing`, so a new rule there needs nothing new here.
"""

from dataclasses import dataclass, replace

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.clock import DAY_S
from fleetopt.common.progress import Deadline
from fleetopt.methods.allocation import Allocation, StalledError
from fleetopt.methods.flow.solver import least_shortfall_kwh
from fleetopt.methods.grouped.fleet import FleetNetwork, Source
from fleetopt.methods.grouped.relaxation import Relaxation
from fleetopt.methods.lp.billing import site_bill
from fleetopt.methods.lp.branching import branched
from fleetopt.methods.lp.program import NO_PRICE, ROUNDING_KWH, SEARCH_GAP, Goal, Program
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots

# The first groups are the stops that end within so long. Fewer groups take more rounds, and more
# of them make each round slower.
_FIRST_GROUP_S = 10 * DAY_S
# The first rounds split by prices. These constants set how soon the proof comes, and nothing else.
_PRICED_ROUNDS = 3
_RENT_SPREAD = 0.2
_USUAL_QUANTILE = 0.9
_MORE_WHERE_SCARCE = 0.2
# Branching is quick on the small LP, as long as the whole numbers are those of a few months' steps.
_MOST_BRANCHED = 40


@dataclass(frozen=True, eq=False)
class _Plan:
    """A solution that the real stops can take, with its duals and the arcs that carry it."""

    cost: float
    duals: Floats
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
    search = _Search(slots, needs)
    stops = slots.problem.stops
    label = np.zeros(len(search.network.demand_kwh), dtype=np.int64)
    if earlier and earlier.groups is not None:
        label[search.network.stop_node] = earlier.groups
    else:
        label[search.network.stop_node] = (stops.end_s - stops.end_s.min()) // _FIRST_GROUP_S
        search.priced_rounds = _PRICED_ROUNDS
    search.relaxation.split(label)

    finished = True
    cap_binds = True
    if search.site.whole.any():
        plan, lower_bound, finished = search.with_whole_numbers(deadline)
    else:
        plan = _found(search.refined(search.site, deadline))
        lower_bound = search.relaxation.bound(search.site, plan.duals)
        cap_binds = bool((plan.duals[search.cap_rows] < -NO_PRICE).any())
        cap_binds |= search.falls_short or slots.problem.site.limits_feed_in
    groups = search.relaxation.bundles.node[search.network.stop_node]
    return Allocation(plan.arc, plan.energy_kwh, lower_bound, cap_binds, finished, groups=groups)


def _found(plan: _Plan | None) -> _Plan:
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

    def __init__(self, slots: Slots, needs: Needs) -> None:
        problem = slots.problem
        stops = problem.stops
        shortfall_kwh = least_shortfall_kwh(slots, needs)
        self.priced_rounds = 0
        self.falls_short = shortfall_kwh > ROUNDING_KWH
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
        site_bill(self.site, slots, fleet)
        capped = np.flatnonzero(headroom_kwh < slots.arcs.slot_most_kwh)
        entries = (np.arange(len(capped)), fleet[capped], 1.0)
        self.cap_rows = self.site.add_rows(headroom_kwh[capped], entries)
        Goal(other[: len(efficiencies)], efficiencies).hold(self.site, shortfall_kwh)
        self.relaxation = Relaxation(self.site, self._supply, self.network)

    def refined(self, site: Program, deadline: Deadline, below: float = np.inf) -> _Plan | None:
        """Split groups until the real stops can follow. None if no plan costs under `below`."""
        while solution := self.relaxation.solve(site, deadline):
            cost = float(site.cost @ solution.values + site.constant)
            if cost >= below:
                break
            if self.priced_rounds:
                self.priced_rounds -= 1
                if self._split_by_prices(solution.values[self._supply]):
                    continue
                self.priced_rounds = 0
            is_short = self.network.route(solution.values[self._supply])
            if is_short is None:
                assert solution.duals is not None
                return _Plan(cost, solution.duals, *self.network.draws())
            if not self.relaxation.split(is_short.astype(np.int64)):
                raise StalledError
        return None

    def _split_by_prices(self, supply_kwh: Floats) -> bool:
        """Split the groups by a guess of each stop's price: in many, where a cut splits in two.

        For that, each source may give somewhat more or less, at about its price in the LP.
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
        return self.relaxation.split(np.unique(self.network.prices(offers), return_inverse=True)[1])

    def with_whole_numbers(self, deadline: Deadline) -> tuple[_Plan, float, bool]:
        """Choose the whole numbers on the groups, refine for that choice, and choose again.

        Returns:
            The best plan, a lower bound, and whether the search came to its end.
        """
        site = self.site
        best: _Plan | None = None
        lower_bound = -np.inf
        tried = set()
        try:
            while choice := branched(self.relaxation.solve, site, deadline, _MOST_BRANCHED):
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
        raise StalledError
