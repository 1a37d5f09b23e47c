"""A method's plan made calm and kept to the minimum power, with an account of what the minimum costs."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from fleetopt.methods.draft import Draft, Planner, Progress
from fleetopt.methods.shaping.calm import calmed
from fleetopt.methods.shaping.minimum import Priced, with_minimum
from fleetopt.model import clock
from fleetopt.model.arrays import Floats
from fleetopt.model.check import ENERGY_TOLERANCE_KWH, replay
from fleetopt.model.problem import Problem
from fleetopt.model.settings import Settings
from fleetopt.model.steps import Steps
from fleetopt.model.wording import HALF_CENT, listed, quoted


def runnable(method: Planner, problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """The method's draft, which is for chargers that give any power from zero up, made fit for real ones."""
    draft = _calm(problem, method(problem, settings, progress), settings)
    if not problem.fleet.min_charger_kw.any():
        return draft

    free = Priced.of(problem, draft.schedule)
    best = with_minimum(problem, free, progress)
    for hinted, last_resort in () if best.is_as_good_as(free) else _hints(problem, free):
        if last_resort and not best.falls_short_of(free):
            break
        easier = _calm(problem, method(hinted, settings, progress), settings)
        other = with_minimum(problem, Priced.of(problem, easier.schedule), progress)
        best = other if other.beats(best) else best
    falls_short = best.falls_short_of(free)
    return replace(
        draft,
        schedule=best.schedule,
        notices=draft.notices + (_shortfall_notice if falls_short else _cost_notice)(problem, free, best),
        # The bound is for plans that deliver all the energy.
        lower_bound=None if falls_short else draft.lower_bound,
        min_charger_cost=None if falls_short else max(0.0, best.bill.total_cost - free.bill.total_cost),
    )


def _calm(problem: Problem, raw: Draft, settings: Settings) -> Draft:
    draft = replace(raw, raw_starts=int(raw.schedule.starts.sum()))
    schedule = calmed(problem, raw.schedule) if settings.calm else raw.schedule
    if schedule is None:
        notice = "The plan is too large to calm, so chargers start more often than they need to. Plan fewer days."
        return replace(draft, notices=(*draft.notices, notice))
    return replace(draft, schedule=schedule)


@dataclass(frozen=True, eq=False)
class _Held(Problem):
    """A problem in which the fleet is held to less than the grid cap leaves it."""

    held_kw: Floats = field(kw_only=True)

    @cached_property
    def headroom_kw(self) -> Steps:
        return Steps(self.base_kw.edges_s, self.held_kw)


def _hints(problem: Problem, free: Priced) -> Iterator[tuple[Problem, bool]]:
    """Tighter problems whose plans are easier to repair, and whether each is worth trying only against a shortfall."""
    fleet, headroom_kw = problem.fleet, problem.headroom_kw.values
    min_kw, max_kw = float(fleet.min_charger_kw.max()), float(fleet.charger_kw.max())
    # An instantaneous peak cannot be under one charger's minimum, so the plan may as well use that much.
    least_kw = min_kw + max(float(problem.base_kw.values.min()), 0)
    charges = tuple(
        charge if charge.meter_minutes else charge.model_copy(update={"floor_kw": max(charge.floor_kw, least_kw)})
        for charge in problem.tariff.peak_charges
    )
    too_low = any(meter.instantaneous for meter in problem.priced_meters) and any(
        month.max_power_kw < least_kw for month in free.bill.months
    )
    values = {own.name: getattr(problem, own.name) for own in fields(problem)}
    values["tariff"] = problem.tariff.model_copy(update={"peak_charges": charges})
    usable_kw = fleet.usable_kw(headroom_kw)
    hinted = _Held(**values, held_kw=usable_kw)
    if too_low or replay(hinted, free.schedule).over_cap_s:
        yield hinted, False
    # What whole chargers at full power leave of the cap may be too little for one more. So leave that, or a burst's.
    whole_kw = np.where(headroom_kw < max_kw, usable_kw, np.floor(headroom_kw / max_kw) * max_kw)
    for held_kw in (whole_kw, np.where(headroom_kw < 2 * min_kw, usable_kw, fleet.usable_kw(headroom_kw - min_kw))):
        if (held_kw != usable_kw).any():
            yield _Held(**values, held_kw=held_kw), True


def _cost_notice(problem: Problem, free: Priced, kept: Priced) -> tuple[str, ...]:
    if (extra := kept.bill.total_cost - free.bill.total_cost) < HALF_CENT:
        return ()
    period, parts = problem.period, []
    if abs(energy := kept.bill.energy_cost - free.bill.energy_cost) >= HALF_CENT:
        moved_kw = (kept.replay.fleet_kw + -free.replay.fleet_kw).cut(problem.import_per_kwh.edges_s)
        added = Steps(moved_kw.edges_s, moved_kw.values * problem.import_per_kwh.at(moved_kw.edges_s[:-1]))
        day = clock.shown(period.day_edges_s[added.totals(period.day_edges_s).argmax()], period.timezone)[:10]
        parts.append(f"{energy:+,.2f} for energy, with the largest rise on {day}")
    if abs(peak := kept.bill.peak_cost - free.bill.peak_cost) >= HALF_CENT:
        months = zip(kept.bill.months, free.bill.months, strict=True)
        changed = [now.month for now, before in months if abs(now.peak_cost - before.peak_cost) > 1e-6]
        parts.append(f"{peak:+,.2f} for the peak in {listed(changed, 4)}")
    where = f": {' and '.join(parts)}" if parts else ""
    return (f"Keeping to `min_charger_kw` costs {extra:,.2f} {problem.currency}{where}.",)


def _shortfall_notice(problem: Problem, free: Priced, kept: Priced) -> tuple[str, ...]:
    added_kwh, stops = kept.replay.shortfall_kwh - free.replay.shortfall_kwh, problem.stops
    short = np.flatnonzero(added_kwh >= min(added_kwh.max(), ENERGY_TOLERANCE_KWH))
    names = [quoted(problem.fleet.names[vehicle]) for vehicle in np.unique(stops.vehicle[short])]
    return (
        f"No way was found to keep to both `min_charger_kw` and `grid_kw` and deliver all the energy. That leaves "
        f"{added_kwh.sum():,.3f} kWh missing for {listed(names, 5)}, first on leaving at "
        f"{clock.shown(stops.end_s[short].min(), problem.period.timezone)}.",
    )
