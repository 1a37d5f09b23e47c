"""The site around the fleet: its other load and its grid connection."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.model.steps import Steps


@dataclass(frozen=True, eq=False)
class Site:
    """All that stands behind the depot's meter but the vehicles, over the period and its tail.

    Attributes:
        base_kw: The rest of the site, less its solar power. Negative while there is power to spare.
        grid_kw: The cap on the site's power at every instant, drawn or fed in. Infinite if there is
            none.
        fleet_limit_kw: A further limit on the fleet's power, for each step of the base load.
    """

    base_kw: Steps
    grid_kw: float = np.inf
    fleet_limit_kw: Floats | float = np.inf

    @cached_property
    def headroom_kw(self) -> Steps:
        """The most that the fleet may draw."""
        left_kw = np.clip(self.grid_kw - self.base_kw.values, 0, self.fleet_limit_kw)
        return Steps(self.base_kw.edges_s, left_kw)

    def power_kw(self, fleet_kw: Steps) -> Steps:
        """The power through the meter. Solar power that the connection cannot feed in is lost."""
        net_kw = fleet_kw + self.base_kw
        return Steps(net_kw.edges_s, np.maximum(net_kw.values, -self.grid_kw))

    @property
    def limits_feed_in(self) -> bool:
        """Whether there is ever more solar power to spare than the connection can feed in."""
        return bool((self.base_kw.values < -self.grid_kw).any())

    @property
    def has_base_load(self) -> bool:
        return bool(self.base_kw.values.any())
