"""What keeping to the minimum power does to a plan, in words."""

import numpy as np

from fleetopt.common import clock
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import HALF_CENT, listed, quoted
from fleetopt.methods.priced import Priced
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.problem import Problem
from fleetopt.model.steps import Steps


def cost(problem: Problem, free: Priced, kept: Priced) -> tuple[Notice, ...]:
    """What the plan that keeps the minimum costs more than the one without, and where."""
    extra = kept.bill.total_cost - free.bill.total_cost
    if extra < HALF_CENT:
        return ()
    period = problem.period
    parts = []
    if abs(energy := kept.bill.energy_cost - free.bill.energy_cost) >= HALF_CENT:
        moved_kw = (kept.replay.fleet_kw + -free.replay.fleet_kw).cut(
            problem.import_per_kwh.edges_s
        )
        added = Steps(
            moved_kw.edges_s, moved_kw.values * problem.import_per_kwh.at(moved_kw.edges_s[:-1])
        )
        day = clock.local(
            period.day_edges_s[added.totals(period.day_edges_s).argmax()], period.timezone
        ).date()
        parts.append(f"{energy:+,.2f} for energy, with the largest rise on {day}")
    if abs(peak := kept.bill.peak_cost - free.bill.peak_cost) >= HALF_CENT:
        months = zip(kept.bill.months, free.bill.months, strict=True)
        changed = [
            now.month for now, before in months if not np.isclose(now.peak_cost, before.peak_cost)
        ]
        parts.append(f"{peak:+,.2f} for the peak in {listed(changed, 4)}")
    where = f": {' and '.join(parts)}" if parts else ""
    text = f"Keeping to `min_charger_kw` costs {extra:,.2f} {problem.currency}{where}."
    return (remark("minimum_power_cost", text),)


def shortfall(problem: Problem, free: Priced, kept: Priced, is_least: bool) -> tuple[Notice, ...]:
    """The shortfall that the minimum adds. `is_least` says that no plan can have less."""
    stops = problem.stops
    added_kwh = kept.replay.shortfall_kwh - free.replay.shortfall_kwh
    short = np.flatnonzero(added_kwh >= min(added_kwh.max(), ENERGY_TOLERANCE_KWH))
    names = [quoted(problem.fleet.names[vehicle]) for vehicle in np.unique(stops.vehicle[short])]
    verdict = "There is no way" if is_least else "No way was found"
    first = clock.shown(stops.end_s[short].min(), problem.period.timezone)
    text = (
        f"{verdict} to keep to both `min_charger_kw` and `grid_kw` and deliver all the energy. "
        f"That leaves {added_kwh.sum():,.3f} kWh missing for {listed(names, 5)}, first on leaving "
        f"at {first}."
    )
    return (caution("minimum_power_shortfall", text),)
