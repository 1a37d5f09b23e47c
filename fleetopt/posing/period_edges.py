"""What the log says of a period's edges: who is still out at its start, who leaves in its tail."""

from dataclasses import dataclass, replace

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Ints, run_starts
from fleetopt.common.notices import Notice, caution
from fleetopt.common.wording import count
from fleetopt.model.log import Log
from fleetopt.model.period import Period
from fleetopt.model.problem import Problem
from fleetopt.model.stops import Stops
from fleetopt.posing.chargers import with_preconditioning
from fleetopt.posing.margins import with_margins
from fleetopt.posing.stops import between_trips, while_plugged_in
from fleetopt.settings.settings import Settings


@dataclass(frozen=True, eq=False)
class Originals:
    """Which vehicle of the whole log each planned one is, or is a copy of.

    Attributes:
        log: The whole log, with the trips outside the period.
        vehicle: Per planned vehicle, its index in the whole log.
        later_s: Per planned vehicle, how much later it runs. Only a copy does.
    """

    log: Log
    vehicle: Ints
    later_s: Ints

    @classmethod
    def of(cls, whole: Log, in_period: Log, planned: Log) -> "Originals":
        """Trace the planned vehicles back to the whole log.

        Args:
            in_period: The period's part of the whole log.
            planned: That part, perhaps with fewer vehicles or with copies.
        """
        index_of = {name: index for index, name in enumerate(whole.names)}
        source = np.arange(len(planned.names)) % len(in_period.names)
        logged_first_s = in_period.start_s[run_starts(in_period.vehicle)]
        planned_first_s = planned.start_s[run_starts(planned.vehicle)]
        vehicle = np.array([index_of[name] for name in in_period.names])[source]
        return cls(whole, vehicle, planned_first_s - logged_first_s[source])

    def present_from_s(self, period: Period, notices: list[Notice]) -> Ints:
        """Per planned vehicle, the start of the period, or its return if it is on the road then."""
        log = self.log
        under_way = (log.start_s < period.start_s) & (log.end_s > period.start_s)
        back_s = np.full(len(log.names), period.start_s)
        back_s[log.vehicle[under_way]] = log.end_s[under_way]
        is_out = back_s[self.vehicle] > period.start_s
        from_s = np.where(is_out, back_s[self.vehicle] + self.later_s, period.start_s)
        if is_out.any():
            vehicles = count(int(is_out.sum()), "vehicle")
            latest = clock.shown(from_s.max(), period.timezone)
            notices.append(
                caution(
                    "on_the_road_at_start",
                    f"The period opens with {vehicles} on the road, until {latest} at the latest. "
                    "There, charging begins on return, and `soc_start_pct` is the SoC on return.",
                )
            )
        return from_s

    def next_trips(self, period: Period, names: tuple[str, ...], factor: float) -> Log | None:
        """The planned vehicles' trips that depart in the tail, or None if there are none.

        Args:
            names: Of the planned vehicles.
            factor: What each trip's energy is multiplied by.
        """
        log = self.log
        # A copy runs later, so a trip that its original makes before the tail may fall in it.
        near = (log.start_s >= period.close_s - self.later_s.max()) & (log.start_s < period.end_s)
        rows = np.flatnonzero(near)
        first = np.searchsorted(log.vehicle[rows], self.vehicle)
        end = np.searchsorted(log.vehicle[rows], self.vehicle, side="right")
        vehicle = np.repeat(np.arange(len(names)), end - first)
        row = np.concatenate([rows[low:high] for low, high in zip(first, end, strict=True)])
        start_s = log.start_s[row] + self.later_s[vehicle]
        in_tail = (start_s >= period.close_s) & (start_s < period.end_s)
        if not in_tail.any():
            return None
        unknown = np.full(in_tail.sum(), np.nan)
        return Log(
            names=names,
            vehicle=vehicle[in_tail],
            start_s=start_s[in_tail],
            end_s=(log.end_s[row] + self.later_s[vehicle])[in_tail],
            energy_kwh=factor * log.energy_kwh[row[in_tail]],
            soc_start_pct=unknown,
            soc_end_pct=unknown,
            distance_km=unknown,
            places=log.places_of(row[in_tail]),
        )


def with_next_trips(problem: Problem, next_trips: Log, settings: Settings) -> Problem:
    """The problem in which the tail's trips are made, in place of those vehicles' end target."""
    if problem.start is None:
        return _with_next_records(problem, next_trips, settings)
    fleet = problem.fleet
    leaves = np.isin(np.arange(len(fleet)), next_trips.vehicle)
    fleet = replace(fleet, soc_end_pct=np.where(leaves, 0, fleet.soc_end_pct))
    return with_trips(replace(problem, fleet=fleet), problem.log.joined(next_trips), settings)


def with_trips(problem: Problem, log: Log, settings: Settings) -> Problem:
    """The problem with other trips of the same vehicles, from the same start."""
    assert problem.start
    until_s = problem.period.end_s
    stops = between_trips(log, problem.fleet, problem.start, until_s, settings.min_stop_minutes)
    stops = replace(stops, start_s=np.minimum(stops.start_s, until_s))
    changed = _with_stops(replace(problem, log=log), stops, settings)
    return replace(changed, margin_stops=with_margins(changed.stops, settings, []))


def _with_stops(problem: Problem, stops: Stops, settings: Settings) -> Problem:
    """The problem with other stops, and with their preconditioning."""
    stops, rows = with_preconditioning(stops, problem.fleet, problem.start, settings)
    site = problem.site.with_preconditioning(rows.fleet_kw(problem.period) if rows else None)
    cabinets = replace(problem.cabinets, preconditioning=rows) if problem.cabinets else None
    return replace(problem, stops=stops, site=site, cabinets=cabinets, next_trips=None)


def _with_next_records(problem: Problem, records: Log, settings: Settings) -> Problem:
    """The same for charging records. One that outlasts the tail needs only what cannot wait."""
    until_s = problem.period.end_s
    hours_after = np.maximum(records.end_s - until_s, 0) / clock.HOUR_S
    later_kwh = problem.fleet.charger_kw[records.vehicle] * hours_after
    within = replace(
        records,
        end_s=np.minimum(records.end_s, until_s),
        energy_kwh=np.maximum(records.energy_kwh - later_kwh, 0),
    )
    log = problem.log.joined(within)
    return _with_stops(replace(problem, log=log), while_plugged_in(log, problem.fleet), settings)
