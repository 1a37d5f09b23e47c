"""How much more a fleet could draw, and when, without passing the grid cap or raising a peak."""

from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.clock import HOUR_S
from fleetopt.model.billing.meter import Meter
from fleetopt.model.problem import Problem
from fleetopt.model.steps import Steps


class SparePower(NamedTuple):
    """What is left in pieces of time.

    Each piece has one base load, and lies in one interval of each meter that counts it.

    Attributes:
        limit_kw: Per piece, the most that the fleet may draw at any instant.
        budget_of: Per averaging meter and piece, an index into `budget_kwh`. The first row is a
            meter with no limit.
        budget_kwh: What may be added in each meter interval.
    """

    limit_kw: Floats
    budget_of: Ints
    budget_kwh: Floats


def peak_levels(
    problem: Problem, fleet_kw: Steps, meters: tuple[Meter, ...]
) -> list[tuple[Meter, Floats]]:
    """Each meter with, per interval, the site power that adds nothing to this plan's peak."""
    site_kw = problem.site.power_kw(fleet_kw)
    return [(meter, meter.free_kw(meter.readings_kw(site_kw))) for meter in meters]


def spare_power(
    problem: Problem, fleet_kw: Steps, levels: list[tuple[Meter, Floats]], edges_s: Ints
) -> SparePower:
    """What the grid cap and the peak levels leave beside this fleet power.

    Args:
        levels: As `peak_levels` gives them.
        edges_s: The edges of the pieces of time.
    """
    start_s = edges_s[:-1]
    site_kw = problem.site.power_kw(fleet_kw)
    limit_kw = problem.site.headroom_kw.at(start_s)
    budgets_kwh = [np.full(1, np.inf)]
    budget_of = [np.zeros(len(start_s), dtype=np.int64)]
    for meter, level_kw in levels:
        interval = meter.interval_at(start_s)
        if meter.instantaneous:
            under_peak_kw = np.maximum(level_kw[interval] - problem.site.base_kw.at(start_s), 0)
            limit_kw = np.minimum(limit_kw, under_peak_kw)
        else:
            earlier_budgets = sum(map(len, budgets_kwh))
            budget_of.append(earlier_budgets + interval)
            level_kwh = level_kw * meter.length_s / HOUR_S
            budgets_kwh.append(level_kwh - site_kw.totals(meter.edges_s))
    return SparePower(limit_kw, np.array(budget_of), np.concatenate(budgets_kwh))
