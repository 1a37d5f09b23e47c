"""The site around the fleet: its other load and its grid connection."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.model.steps import Steps


@dataclass(frozen=True, eq=False)
class Site:
    """All that stands behind the depot's meter but the vehicles, over the period and its tail.

    Attributes:
        base_kw: The rest of the site, less its solar power. Negative while there is power to spare.
            It includes the preconditioning, and has an edge wherever a limit has one.
        grid_kw: The cap on the site's power at every instant, drawn or fed in. Infinite if there is
            none.
        fleet_limit_kw: A further limit on the fleet's power, for each step of the base load.
        lower_cap_kw: A cap on what the site draws at certain hours. Infinite at the others.
        feed_in_kw: A further limit on the power fed in, over time.
        precondition_kw: What the vehicles draw to heat or cool.
        now_s: In a plan from now, that instant. Before it, `base_kw` is all that was metered.
    """

    base_kw: Steps
    grid_kw: float = np.inf
    fleet_limit_kw: Floats | float = np.inf
    lower_cap_kw: Steps | None = None
    feed_in_kw: Steps | None = None
    precondition_kw: Steps | None = None
    now_s: int | None = None

    @cached_property
    def cap_kw(self) -> Steps:
        """The most that the site may draw, on the edges of the base load."""
        edges_s = self.base_kw.edges_s
        lower_kw = self.lower_cap_kw.at(edges_s[:-1]) if self.lower_cap_kw else np.inf
        cap_kw = np.minimum(np.full(len(edges_s) - 1, self.grid_kw), lower_kw)
        past = self.is_past(edges_s[:-1])
        cap_kw[past] = np.maximum(cap_kw[past], self.base_kw.values[past])
        return Steps(edges_s, cap_kw)

    def is_past(self, time_s: Ints) -> Bools:
        """Which instants are over, and so can no longer be planned."""
        return time_s < (self.base_kw.edges_s[0] if self.now_s is None else self.now_s)

    @property
    def past_kw(self) -> Steps:
        """What has been metered, and nothing after that."""
        edges_s = self.base_kw.edges_s
        return Steps(edges_s, np.where(self.is_past(edges_s[:-1]), self.base_kw.values, 0))

    def without_the_past(self) -> "Site":
        return self if self.now_s is None else replace(self, base_kw=self.base_kw + -self.past_kw)

    @cached_property
    def headroom_kw(self) -> Steps:
        """The most that the fleet may draw."""
        left_kw = np.clip(self.cap_kw.values - self.base_kw.values, 0, self.fleet_limit_kw)
        return Steps(self.base_kw.edges_s, left_kw)

    def power_kw(self, load_kw: Steps) -> Steps:
        """The power through the meter, beside so much load. What cannot be fed in is lost."""
        net_kw = load_kw + self.base_kw
        most_fed_kw = self.most_fed_kw(net_kw.edges_s[:-1])
        return Steps(net_kw.edges_s, np.maximum(net_kw.values, -most_fed_kw))

    def most_fed_kw(self, time_s: Ints) -> Floats | float:
        """The most that can be fed in at each instant."""
        if self.feed_in_kw is None:
            return self.grid_kw
        return np.minimum(self.feed_in_kw.at(time_s), self.grid_kw)

    @property
    def limits_feed_in(self) -> bool:
        """Whether there is ever more solar power to spare than the connection can feed in."""
        return bool((self.base_kw.values < -self.most_fed_kw(self.base_kw.edges_s[:-1])).any())

    @property
    def has_base_load(self) -> bool:
        return bool(self.with_preconditioning(None).base_kw.values.any())

    def with_preconditioning(self, power_kw: Steps | None) -> "Site":
        """The site with this preconditioning in place of its own."""
        base_kw = self.base_kw
        if self.precondition_kw:
            base_kw += -self.precondition_kw
        if power_kw:
            base_kw += power_kw
        return replace(self, base_kw=base_kw, precondition_kw=power_kw)
