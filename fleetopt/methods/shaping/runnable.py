"""A method's plan made calm and kept to the minimum power, with an account of what the minimum costs."""

from dataclasses import fields, replace
from functools import cached_property

import numpy as np

from fleetopt.methods.draft import Draft, Planner, Progress
from fleetopt.methods.shaping.calm import calmed
from fleetopt.methods.shaping.minimum import Priced, with_minimum
from fleetopt.model import clock
from fleetopt.model.check import ENERGY_TOLERANCE_KWH, replay
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.settings import Settings
from fleetopt.model.steps import Steps
from fleetopt.model.wording import listed, quoted


def runnable(method: Planner, problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """The method's draft, which is for chargers that give any power from zero up, made fit for real ones."""

    def calm(schedule: Schedule) -> Schedule:
        return calmed(problem, schedule) if settings.calm else schedule

    raw = method(problem, settings, progress)
    draft = replace(raw, schedule=calm(raw.schedule), raw_starts=int(raw.schedule.starts.sum()))
    if not problem.fleet.min_charger_kw.any():
        return draft

    free = Priced.of(problem, draft.schedule)
    best = with_minimum(problem, free, progress)
    if not best.is_as_good_as(free) and (hinted := _hinted(problem, free)):
        second = Priced.of(problem, calm(method(hinted, settings, progress).schedule))
        second = with_minimum(problem, second, progress)
        best = second if second.beats(best) else best
    falls_short = best.falls_short_of(free)
    return replace(
        draft,
        schedule=best.schedule,
        notices=draft.notices + (_shortfall_notice if falls_short else _cost_notice)(problem, free, best),
        # The bound is for plans that deliver all the energy.
        lower_bound=None if falls_short else draft.lower_bound,
        min_power_cost=None if falls_short else max(0.0, best.bill.total_cost - free.bill.total_cost),
    )


class _WholeChargers(Problem):
    """A problem whose grid cap leaves the fleet only what its chargers can use."""

    @cached_property
    def headroom_kw(self) -> Steps:
        whole = super().headroom_kw
        return Steps(whole.edges_s, self.fleet.usable_kw(whole.values))


def _hinted(problem: Problem, free: Priced) -> Problem | None:
    """The problem with what the minimum implies for the cap and for instantaneous peaks, if the plan ignores that."""
    least_kw = float(problem.fleet.min_charger_kw.max() + max(problem.base_kw.values.min(), 0))
    charges = tuple(
        charge if charge.meter_minutes else charge.model_copy(update={"floor_kw": max(charge.floor_kw, least_kw)})
        for charge in problem.tariff.peak_charges
    )
    values = {field.name: getattr(problem, field.name) for field in fields(problem)}
    hinted = replace(_WholeChargers(**values), tariff=problem.tariff.model_copy(update={"peak_charges": charges}))
    too_low = any(meter.instantaneous for meter in problem.priced_meters) and any(
        month.max_power_kw < least_kw for month in free.bill.months
    )
    return hinted if too_low or replay(hinted, free.schedule).over_cap_s else None


def _cost_notice(problem: Problem, free: Priced, kept: Priced) -> tuple[str, ...]:
    if (extra := kept.bill.total_cost - free.bill.total_cost) < 0.005:
        return ()
    period, parts = problem.period, []
    if abs(energy := kept.bill.energy_cost - free.bill.energy_cost) >= 0.005:
        moved_kw = (kept.replay.fleet_kw + -free.replay.fleet_kw).cut(problem.import_per_kwh.edges_s)
        added = Steps(moved_kw.edges_s, moved_kw.values * problem.import_per_kwh.at(moved_kw.edges_s[:-1]))
        day = clock.shown(period.day_edges_s[added.totals(period.day_edges_s).argmax()], period.timezone)[:10]
        parts.append(f"{energy:+,.2f} for energy, with the largest rise on {day}")
    if abs(peak := kept.bill.peak_cost - free.bill.peak_cost) >= 0.005:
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
