"""Rows that lie years from the rest, as those of a logger whose clock was reset do."""

import numpy as np

from fleetopt.common.arrays import Bools, Ints
from fleetopt.common.clock import DAY_S

YEAR_S = 365 * DAY_S
# A group of rows is lone if it has at most this share of them, or is a few beside many.
_FEW_ROWS = 5
_MOST_LONE = 0.02
# With fewer rows than this there is no rest to be far from.
_FEWEST_ROWS = 4
# To end a notice with.
LONE = "lying over a year from the others. `keep_lone_rows` undoes that"


def lone_rows(time_s: Ints) -> Bools:
    """Which times belong to a small group with no other time within a year of it."""
    lone = np.zeros(len(time_s), dtype=np.bool_)
    if len(time_s) < _FEWEST_ROWS or np.ptp(time_s) <= YEAR_S:
        return lone
    order = np.argsort(time_s)
    group = np.append(0, np.cumsum(np.diff(time_s[order]) > YEAR_S))
    sizes = np.bincount(group)
    if sizes.max() > len(time_s) / 2:
        few = min(_FEW_ROWS, sizes.max() // _FEWEST_ROWS)
        lone[order] = sizes[group] <= max(1, few, _MOST_LONE * len(time_s))
    return lone
