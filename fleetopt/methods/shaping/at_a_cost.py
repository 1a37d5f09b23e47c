"""Fewer starts for a stated share of the cost, by calming over small changes in the price."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fleetopt.common.notices import remark
from fleetopt.common.progress import Progress
from fleetopt.common.wording import HALF_CENT
from fleetopt.methods.draft import Draft
from fleetopt.methods.priced import Priced
from fleetopt.methods.shaping.calm import calmer
from fleetopt.methods.shaping.holding import holding
from fleetopt.methods.shaping.minimum import repairs
from fleetopt.methods.shaping.room import TooLargeError
from fleetopt.model.billing.bill import bill_without_fleet
from fleetopt.model.problem import Problem
from fleetopt.settings.settings import Settings

# The smallest change in the price that is passed over, as a share of the prices' whole range, and
# how often the way from there to the whole range is halved.
_FINEST_RIPPLE = 1e-5
_HALVINGS = 7


def with_fewer_starts(
    problem: Problem, draft: Draft, settings: Settings, progress: Progress
) -> Draft:
    """The draft with the fewest starts that were found within `settings.calm_cost_pct`."""
    cheapest = Priced.of(problem, draft.schedule)
    fleet_cost = cheapest.bill.total_cost - bill_without_fleet(problem).total_cost
    budget = abs(fleet_cost) * settings.calm_cost_pct / 100
    held = holding(problem, draft.schedule)

    affordable = [cheapest]
    too_wide = float(
        np.ptp(np.append(problem.import_per_kwh.values, problem.export_per_kwh.values))
    )
    narrow_enough = _FINEST_RIPPLE * too_wide
    ripple = too_wide
    with suppress(TooLargeError):  # The draft says so already.
        for _ in range(_HALVINGS + 1):
            schedule = next(repairs(held, calmer(held, draft.schedule, settings, ripple), progress))
            plan = Priced.of(problem, schedule)
            if plan.is_as_good_as(cheapest, budget):
                affordable.append(plan)
                narrow_enough = ripple
            else:
                too_wide = ripple
            if narrow_enough == too_wide:
                break
            ripple = float(np.sqrt(narrow_enough * too_wide))

    best = min(affordable, key=lambda found: (found.schedule.starts.sum(), found.bill.total_cost))
    starts = draft.schedule.starts.sum()
    spared = starts - best.schedule.starts.sum()
    if not spared:
        return draft
    extra = best.bill.total_cost - cheapest.bill.total_cost
    amount = f"{extra:,.2f}" if extra >= HALF_CENT else "less than 0.01"
    text = (
        f"`calm_cost_pct` spares {spared:,} of {starts:,} starts, for {amount} {problem.currency}."
    )
    notices = (*draft.notices, remark("starts_spared", text))
    return replace(draft, schedule=best.schedule, notices=notices)
