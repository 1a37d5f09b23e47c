"""The whole LP, but with the stops merged into groups that add up their demands and their arcs.

    energy from sources + energy from other groups - energy to other groups = demand, per group

Two things keep it small. A source's energy is no unknown of its own: each bundle from it takes its
place in the site's constraints. And a bundle that is too dear to be used gets no column until the
prices say otherwise.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.progress import Deadline
from fleetopt.methods.grouped.bundles import Bundles
from fleetopt.methods.grouped.fleet import FleetNetwork
from fleetopt.methods.lp import highs
from fleetopt.methods.lp.program import TOLERANCE, Program, Solution

# A bundle is too dear if it costs more than its group pays, by this share of the prices' spread.
_NEARLY_WORTH_IT = 0.2
# Columns are taken out once this share of them are too dear.
_MOST_DEAR_COLUMNS = 0.05


class Relaxation:
    """A relaxation of a site's program, whose `supply` columns are the network's sources.

    HiGHS has the site's rows and then the groups', and the site's other columns and then bundles.

    Attributes:
        spread_per_kwh: The standard deviation of the sources' costs.
    """

    def __init__(
        self, site: Program, supply: Ints, network: FleetNetwork, presolves_first: bool
    ) -> None:
        self.bundles = Bundles(network)
        self._network = network
        self._supply = supply
        self._site_rows = len(site.row_upper)
        is_kept = (site.lower != 0) | (site.upper != 0)
        is_kept[supply] = False
        self._kept = np.flatnonzero(is_kept)
        self._highs = highs.Editable(site, self._kept, presolves_first)
        # A bundle between two groups gets an empty column and no cost, from one past the sources.
        self._source_columns = site.matrix()[:, supply]
        self._source_columns.resize((self._site_rows, len(supply) + 1))
        self._source_cost = np.append(site.cost[supply], 0)
        self.spread_per_kwh = float(site.cost[supply].std())
        self._leeway_per_kwh = _NEARLY_WORTH_IT * self.spread_per_kwh + TOLERANCE
        # The bundle of each column that has one, and the last solution's price at each node.
        self._bundle = np.zeros(0, dtype=np.int64)
        self._price_per_kwh: Floats | None = None

    def split(self, label: Ints) -> int:
        """As `Bundles.split`."""
        bundles = self.bundles
        demand_kwh = bundles.demand_kwh
        capacity_kwh = bundles.capacity_kwh[self._bundle]
        new_groups = bundles.split(label)
        if not new_groups:
            return 0
        nodes = len(demand_kwh)
        changed = np.flatnonzero(bundles.demand_kwh[:nodes] != demand_kwh)
        row = self._site_rows + changed - self._network.sources
        self._highs.set_rows(row, bundles.demand_kwh[changed])
        self._highs.add_rows(bundles.demand_kwh[nodes:])
        thinner = np.flatnonzero(bundles.capacity_kwh[self._bundle] != capacity_kwh)
        most_kwh = bundles.capacity_kwh[self._bundle[thinner]]
        self._highs.set_columns(len(self._kept) + thinner, 0, most_kwh)
        if self._price_per_kwh is None:
            self._add_columns(self._have_no_column())
            return new_groups

        inherited = self._price_per_kwh[bundles.parent[nodes:]]
        self._price_per_kwh = np.append(self._price_per_kwh, inherited)
        is_dear = self._loss_per_kwh() > self._leeway_per_kwh
        # A new group may have nothing but bundles that were too dear for its parent.
        is_offered = ~is_dear & (bundles.tail < self._network.sources)
        offered_kwh = np.bincount(
            bundles.head, bundles.capacity_kwh * is_offered, len(bundles.parent)
        )
        is_dear &= (offered_kwh >= bundles.demand_kwh)[bundles.head]
        if is_dear[self._bundle].mean() > _MOST_DEAR_COLUMNS:
            self._highs.remove_columns(len(self._kept) + np.flatnonzero(is_dear[self._bundle]))
            self._bundle = self._bundle[~is_dear[self._bundle]]
        self._add_columns(self._have_no_column() & ~is_dear)
        return new_groups

    def stop_perturbing(self) -> None:
        self._highs.stop_perturbing()

    def _have_no_column(self) -> Bools:
        """Per bundle, unless it is empty."""
        lacks = self.bundles.capacity_kwh > 0
        lacks[self._bundle] = False
        return lacks

    def _loss_per_kwh(self) -> Floats:
        """Per bundle, its reduced cost."""
        price = self._price_per_kwh
        assert price is not None
        return np.asarray(price[self.bundles.tail] - price[self.bundles.head])

    def _add_columns(self, is_added: Bools) -> None:
        bundle = np.flatnonzero(is_added)
        self._bundle = np.append(self._bundle, bundle)
        sources = self._network.sources
        tail = self.bundles.tail[bundle]
        source = np.minimum(tail, sources)
        column = np.arange(len(bundle))
        between = column[tail >= sources]
        signs = np.append(np.ones(len(column)), -np.ones(len(between)))
        group = np.append(self.bundles.head[bundle], tail[between]) - sources
        shape = (len(self.bundles.demand_kwh) - sources, len(column))
        balance = sparse.csc_array((signs, (group, np.append(column, between))), shape=shape)
        matrix = sparse.vstack([self._source_columns[:, source], balance], format="csc")
        most_kwh = self.bundles.capacity_kwh[bundle]
        self._highs.add_columns(most_kwh, self._source_cost[source], matrix)

    def solve(self, site: Program, deadline: Deadline) -> Solution | None:
        """As a `Backend` for the site's program, with any bounds and whole numbers."""
        kept = self._kept
        self._highs.set_columns(np.arange(len(kept)), site.lower[kept], site.upper[kept])
        whole = np.flatnonzero(site.whole[kept])
        if len(whole):
            self._add_columns(self._have_no_column())
        while True:
            solution = self._highs.solve(deadline, whole)
            is_wanted = self._have_no_column()
            if solution and solution.duals is not None:
                source_price = (
                    self._source_cost - solution.duals[: self._site_rows] @ self._source_columns
                )
                self._price_per_kwh = np.append(
                    source_price[:-1], solution.duals[self._site_rows :]
                )
                loss_per_kwh = self._loss_per_kwh()
                is_wanted &= loss_per_kwh <= self._leeway_per_kwh
                is_wanted &= (loss_per_kwh[is_wanted] < -TOLERANCE).any()
            if not is_wanted.any():
                return solution and self._in_the_sites_columns(solution, len(site.cost))
            self._add_columns(is_wanted)

    def _in_the_sites_columns(self, solution: Solution, columns: int) -> Solution:
        values = np.zeros(columns)
        values[self._kept] = solution.values[: len(self._kept)]
        sent_kwh = solution.values[len(self._kept) :]
        sources = self._network.sources
        given_kwh = np.bincount(self.bundles.tail[self._bundle], sent_kwh, sources)
        values[self._supply] = given_kwh[:sources]
        return replace(solution, values=values)

    @property
    def source_price_per_kwh(self) -> Floats:
        """What one more kWh from each source would cost the site, in the last LP."""
        assert self._price_per_kwh is not None
        return self._price_per_kwh[: self._network.sources]

    @property
    def is_cheap_source(self) -> Bools:
        """Per source, whether some group would nearly pay its price, in the last LP."""
        is_near = self._loss_per_kwh() <= self._leeway_per_kwh
        tails = self.bundles.tail[is_near & (self.bundles.capacity_kwh > 0)]
        return np.bincount(tails, minlength=len(self.bundles.parent))[: self._network.sources] > 0

    def bound(self, site: Program, duals: Floats) -> float:
        """The lower bound that a solution's duals prove, worked out on the real stops."""
        no_supply = site.upper.copy()
        no_supply[self._supply] = 0
        site_cost, reduced = replace(site, upper=no_supply).bound(duals[: self._site_rows])
        price_per_kwh = np.append(reduced[self._supply], duals[self._site_rows :])
        return site_cost + self._network.least_cost(price_per_kwh[self.bundles.node])
