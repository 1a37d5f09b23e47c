"""Planning from an instant inside the month, on what has been measured and what is known so far.

The period still opens with the month, since that is what the peak is billed for. Before the
instant nothing is planned, and the site draws what its meter has read.
"""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Floats, merged, run_starts
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import count, duration, listed, quoted
from fleetopt.model.depot import Depot
from fleetopt.model.fleet import Fleet
from fleetopt.model.log import Log
from fleetopt.model.period import Period
from fleetopt.model.problem import Problem
from fleetopt.model.series import LONGEST_FILLED_HOLE_S, Series
from fleetopt.model.start import Start
from fleetopt.model.steps import Steps
from fleetopt.model.timetable import DAY
from fleetopt.posing.forecast import with_forecast
from fleetopt.posing.work import Work, work_in_period
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import instant_s, month_days

# A plan reaches at least this far, so that the last night of a month has the next morning in view.
_LEAST_VIEW = timedelta(days=2)
_MONTHS_A_YEAR = 12


def now_of(depot: Depot, settings: Settings) -> int | None:
    """The instant to plan from. None for a plan of whole days."""
    if settings.now is None:
        for given, name in ((depot.state, "state"), (depot.metered, "metered load")):
            if given is not None:
                raise InputError(f"The {name} is for a plan from now. Set `now`.", setting="now")
        return None
    if depot.log.plugged_in:
        raise InputError(
            "A plan from `now` needs trips or a timetable: charging records have no SoC to start "
            "from.",
            setting="now",
        )
    return instant_s(settings.now, depot.timezone)


def require_whole_days(settings: Settings, work: str) -> None:
    """Refuse `now` for work that is about a whole period, such as "Sizing"."""
    if settings.now is not None:
        raise InputError(f"{work} is for whole days. Leave out `now`.", setting="now")


def months_end(today: date) -> date:
    """The last day that a plan from today should look to."""
    return month_days(f"{today + _LEAST_VIEW:%Y-%m}")[1]


def with_days_around(depot: Depot, settings: Settings, now_s: int) -> Settings:
    """The settings with a period from the first month that bears on this month's peak charge."""
    today = clock.local(now_s, depot.timezone).date()
    first, last = settings.days
    when = f"`now` ({clock.shown(now_s, depot.timezone)})"
    if (first and today < first) or (last and today > last):
        raise InputError(
            f"{when} lies outside the chosen days. Leave those out, or change it.", setting="now"
        )
    is_dated = depot.timetable is None and not settings.repeat
    if is_dated and depot.log.end_s.max() <= now_s and last is None:
        raise InputError(
            f"The log ends on {depot.log_days[1]}, before {when}. Give the trips ahead, or set "
            "`repeat` to lay the log over the coming days.",
            setting="now",
        )
    if last is None:
        last = max(depot.log_days[1], today) if is_dated else months_end(today)
    return settings.changed(month=None, from_day=_first_billed_day(depot, today), to_day=last)


def work_around(depot: Depot, settings: Settings, notices: list[Notice]) -> Work:
    """The work of the settings' days. Work that recurs may still be out from the day before."""
    if depot.timetable is None and not settings.repeat:
        return work_in_period(depot, settings, notices)
    assert settings.from_day
    work = work_in_period(depot, settings.changed(from_day=settings.from_day - DAY), notices)
    if depot.timetable and not depot.timetable.names_vehicles:
        text = (
            "The timetable names no vehicles, so the plan gives out its blocks, and may do so "
            "differently near a month's end. To run the depot, give a dated log of the trips that "
            "each vehicle is to drive."
        )
        notices.append(caution("roster_not_fixed", text))
    return replace(work, days=(settings.from_day, work.days[1]))


def _first_billed_day(depot: Depot, today: date) -> date:
    """Earlier months count through a ratchet or a longer term, as far back as they are metered."""
    months_back = 0
    if depot.metered is not None and depot.tariff is not None:
        in_term = {"month": 0, "year": today.month - 1, "plan": _MONTHS_A_YEAR}
        for charge in depot.tariff.peak_charges:
            in_ratchet = charge.ratchet.months_back if charge.ratchet else 0
            months_back = max(months_back, in_term[charge.term], in_ratchet)
        first = clock.local(depot.metered.start_s[0], depot.timezone)
        metered_months = _MONTHS_A_YEAR * (today.year - first.year) + today.month - first.month
        months_back = min(months_back, max(metered_months, 0))
    return month_days(str(np.datetime64(today, "M") - months_back))[0]


def start_at(
    now_s: int, log: Log, fleet: Fleet, depot: Depot, settings: Settings, notices: list[Notice]
) -> tuple[Log, Start]:
    """The trips that have yet to begin, and the vehicles' state before those."""
    has_begun = log.start_s < now_s
    begun = np.flatnonzero(has_begun)
    last_trips = log.take(begun[np.roll(run_starts(log.vehicle[begun]), -1)])
    present_from_s = np.full(len(fleet), now_s)
    present_from_s[last_trips.vehicle] = np.maximum(last_trips.end_s, now_s)
    energy_kwh = _measured_pct(fleet, depot, settings, notices) * fleet.battery_kwh / 100
    return log.take(~has_begun), Start(present_from_s, energy_kwh, last_trips)


def _measured_pct(fleet: Fleet, depot: Depot, settings: Settings, notices: list[Notice]) -> Floats:
    """Each vehicle's SoC. An unknown one is taken to be low, so that it gets enough in any case."""
    if depot.state is None and settings.soc_start_pct is not None:
        return fleet.soc_start_pct
    state = depot.state or {}
    if missing := [quoted(name) for name in fleet.names if name not in state]:
        text = (
            f"No SoC is given for {count(len(missing), 'vehicle')}: {listed(missing)}. The plan "
            "takes each to be at its minimum, and so may charge more than is needed."
        )
        notices.append(caution("state_missing", text))
    if others := [quoted(name) for name in state if name not in fleet.names]:
        text = (
            f"The state lists {count(len(others), 'vehicle')} with no trip in the period, and so "
            f"with no charging: {listed(others)}. Names must match letter for letter."
        )
        notices.append(caution("state_unused", text))
    measured_pct = np.array([state.get(name, np.nan) for name in fleet.names])
    return np.where(np.isnan(measured_pct), fleet.soc_min_pct, measured_pct)


def with_forecasts(depot: Depot, period: Period, now_s: int, notices: list[Notice]) -> Depot:
    """The depot with series that need cover neither the past nor the far future."""

    def seen(series: Series | None, what: str) -> Series | None:
        if series is None:
            return None
        known_s = int(series.end_s[-1])
        if known_s < period.end_s:
            notices.append(_forecast_notice(what, known_s, now_s, period.timezone))
        longer = with_forecast(series, known_s, period.end_s, period.timezone)
        return _held_before(longer.filled()[0], period.start_s, now_s)

    return replace(
        depot,
        prices=seen(depot.prices, "price"),
        base_load=seen(depot.base_load, "base load"),
        solar=seen(depot.solar, "solar"),
    )


def _forecast_notice(what: str, known_s: int, now_s: int, timezone: str) -> Notice:
    kind = f"{what.replace(' ', '_')}_forecast"
    text = (
        f"The {what} file ends at {clock.shown(known_s, timezone)}. From then on, the plan and its "
        "cost rest on a forecast: the mean of the last weeks' like days."
    )
    if known_s >= now_s + clock.DAY_S:
        return remark(kind, text)
    return caution(kind, f"{text} That includes the coming 24 hours, so plan again when it is out.")


def _held_before(series: Series, start_s: int, now_s: int) -> Series:
    """The series from now on, with its present value drawn back to an earlier start."""
    is_ahead = series.end_s > now_s
    from_s = series.start_s[is_ahead]
    if from_s[0] <= now_s:
        from_s[0] = start_s
    return Series(from_s, series.end_s[is_ahead], series.values[is_ahead])


def with_the_past(problem: Problem, depot: Depot, settings: Settings, now_s: int) -> Problem:
    """The problem in which the site has drawn, up to now, what was metered."""
    period = problem.period
    site = problem.site
    known = [
        series.filled()[0].clipped(period) if series else Steps.constant(np.nan, period)
        for series in (depot.metered, depot.base_load, depot.solar)
    ]
    past_s = merged(*(np.minimum(each.edges_s, now_s) for each in known))
    base_kw = site.base_kw.cut(past_s)
    start_s = base_kw.edges_s[:-1]
    metered_kw, load_kw, solar_kw = (each.at(start_s) for each in known)
    is_past = start_s < now_s
    is_unread = np.isnan(metered_kw)
    past_kw = np.where(is_unread, np.nan_to_num(load_kw) - np.nan_to_num(solar_kw), metered_kw)
    base_kw = Steps(base_kw.edges_s, np.where(is_past, past_kw, base_kw.values))

    unread_s = int(np.diff(base_kw.edges_s)[is_past & is_unread].sum())
    return replace(
        problem,
        site=replace(site, base_kw=base_kw, now_s=now_s),
        notices=(
            *problem.notices,
            *_meter_notices(problem, depot.metered, unread_s),
            *_unseen_trip_notices(problem, now_s + settings.next_plan_hours * clock.HOUR_S),
        ),
        forecast_from_s=_forecast_from_s(problem, depot),
    )


def _unseen_trip_notices(problem: Problem, next_plan_s: float) -> list[Notice]:
    period = problem.period
    if problem.next_trips is None or next_plan_s <= period.close_s:
        return []
    text = (
        f"The plan ends with {period.last_day}, and so does not charge for "
        f"{count(len(problem.next_trips), 'trip')} after that. Choose a later last day, or none."
    )
    return [caution("trips_after_the_plan", text)]


def _forecast_from_s(problem: Problem, depot: Depot) -> int | None:
    if depot.prices is None or problem.tariff.includes_energy:
        return None
    known_s = int(depot.prices.end_s[-1])
    return known_s if known_s < problem.period.end_s else None


def _meter_notices(problem: Problem, metered: Series | None, unread_s: int) -> list[Notice]:
    meters = problem.priced_meters
    notices = []
    if meters and unread_s > LONGEST_FILLED_HOLE_S:
        text = (
            f"There is no metered load for {duration(unread_s)} between "
            f"{problem.period.first_day} and `now`. The plan does not know of a peak that the "
            "fleet set then, and may spread its charging more than it has to."
        )
        notices.append(caution("metered_load_missing", text))
    first_day = problem.period.first_day
    if first_day.month > 1 and any(meter.charge.term == "year" for meter in meters):
        text = (
            f"The peak is billed for the year, but there is no metered load before {first_day}. "
            "The plan does not know of a higher peak from then, which would be paid for."
        )
        notices.append(caution("metered_year_missing", text))
    if meters and metered is not None:
        minutes = 60 * metered.hours.min()
        if minutes > min(meter.charge.meter_minutes for meter in meters):
            text = (
                f"The metered load has a value every {minutes:g} minutes, and the peak is billed "
                "on shorter times. The peak so far may be higher than it shows."
            )
            notices.append(caution("metered_load_coarse", text))
    return notices
