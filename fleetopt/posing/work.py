"""The period's days, and what the vehicles drive in them: a log's part, a repeat or a timetable."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetopt.common import clock, limits
from fleetopt.common.arrays import Bools
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import count
from fleetopt.model.depot import IDLE_DAYS, Depot
from fleetopt.model.fleet import VehicleTable
from fleetopt.model.log import Log
from fleetopt.model.period import closing_midnight_s
from fleetopt.model.timetable import DAY, WEEK, Days, Roster, day_numbers
from fleetopt.posing.places import with_away_chargers, with_depot
from fleetopt.posing.repeat import repeated
from fleetopt.posing.timetables.days import service_days, service_trips_table
from fleetopt.posing.timetables.network import build_network
from fleetopt.posing.timetables.rostering import rostered
from fleetopt.posing.weather import with_weather
from fleetopt.settings.settings import Settings

# The kind of the notice that says how much of the log the period holds.
PART_OF_THE_LOG = "period_holds_part_of_log"


@dataclass(frozen=True, eq=False)
class Work:
    """What is driven in a period.

    Attributes:
        log: The period's rows, and only the vehicles that have one.
        whole: What is known of the time around the period too. It lacks the period's own rows
            that start after the closing midnight, as a late block's do.
    """

    days: Days
    log: Log
    whole: Log
    vehicles: VehicleTable
    roster: Roster | None = None


def work_in_period(depot: Depot, settings: Settings, notices: list[Notice]) -> Work:
    """The trips to plan for, with their places marked and their energies in the day's weather."""
    days = _days(depot, settings, notices)
    vehicles = depot.vehicles
    roster = None
    if depot.timetable:
        found = rostered(depot, days, settings, notices)
        whole = found.log
        inside = found.in_period
        vehicles = found.vehicles
        roster = found.roster
    else:
        whole = with_away_chargers(with_depot(depot.log, settings.depot, notices), settings)
        if settings.repeat:
            whole, inside = _repeated(whole, days, depot.timezone, notices)
            notices += _fixed_clock_notices(depot, days, settings)
        else:
            inside = _part(whole, days, depot.timezone, notices)
        whole = with_weather(whole, inside, depot, settings, notices)
    is_late = inside & (whole.start_s >= closing_midnight_s(days[1], depot.timezone))
    log = whole if inside.all() and not settings.repeat else whole.select(inside)
    return Work(days, log, whole.take(~is_late) if is_late.any() else whole, vehicles, roster)


def service_trips(depot: Depot, settings: Settings, notices: list[Notice]) -> pd.DataFrame:
    """A row for each of a timetable's trips in the period, with its block."""
    timetable = depot.timetable
    if not timetable:
        raise InputError(
            "This is a log of vehicles' trips, and no timetable: that is a GTFS feed, or a table "
            "with blocks or with clock times alone. Convert it as trips."
        )
    period = _days(depot, settings, notices)
    network = build_network(timetable, settings, notices)
    days = service_days(timetable, period, network, settings.repeat, notices)
    in_period = [day for day in days if day.day <= period[1]]
    return service_trips_table(in_period, timetable, depot.timezone)


def _days(depot: Depot, settings: Settings, notices: list[Notice]) -> Days:
    """The first and the last day, as set or else as the files suggest."""
    first, last = settings.days
    own = None if settings.repeat else depot.own_days
    is_feed = depot.timetable and depot.timetable.degrees is not None
    if own and not is_feed:
        days = (first or own[0], last or own[1])
    elif first:
        days = (first, last or first + WEEK - DAY)
    elif last:
        days = (last - WEEK + DAY, last)
    elif own and depot.timetable:
        days = depot.timetable.busiest_week(*depot.covered_days(*own) or own)
        text = f"The period is the feed's busiest week, {days[0]} to {days[1]}."
        notices.append(remark("period_chosen", f"{text} `from_day` and `to_day` choose another."))
    elif priced := depot.priced_days:
        days = priced
    else:
        fault = "`repeat` needs days to fill" if settings.repeat else "The timetable has no dates"
        raise InputError(f"{fault}. Set `from_day` and `to_day`, or `month`.", setting="from_day")
    if (depot.timetable or settings.repeat) and (days[1] - days[0]).days >= limits.PERIOD_DAYS:
        raise InputError(
            f"The plan would run from {days[0]} to {days[1]}; the limit is "
            f"{limits.PERIOD_DAYS:,} days. Set `from_day` and `to_day` to plan a part.",
            setting="from_day",
        )
    return days


def _repeated(log: Log, days: Days, timezone: str, notices: list[Notice]) -> tuple[Log, Bools]:
    """The log over the period and the day after it, and which rows are the period's."""
    first, last = days
    whole, is_after = repeated(log, day_numbers(first, last + DAY), timezone, notices)
    if is_after.all():
        raise InputError(
            f"The log has no {log.noun} on the weekdays from {first} to {last}. Choose other days "
            "with `from_day` and `to_day`.",
            setting="from_day",
        )
    return whole, ~is_after


def _fixed_clock_notices(depot: Depot, days: Days, settings: Settings) -> list[Notice]:
    """A log from one season shows an offset from UTC, and not whether the clock changes."""
    first, last = depot.log_days
    is_guessed = settings.timezone is None and depot.timezone.startswith("UTC")
    if not is_guessed or first <= days[0] <= days[1] <= last:
        return []
    text = (
        f"The log is repeated on a clock that stays at {depot.timezone}. If yours changes for the "
        "summer, the trips can be an hour off. Set `timezone`, such as Europe/Stockholm."
    )
    return [caution("repeated_on_fixed_clock", text)]


def _part(log: Log, days: Days, timezone: str, notices: list[Notice]) -> Bools:
    """Which rows of the log start in the period."""
    first, last = days
    is_before = log.start_s < clock.midnights(first, 1, timezone)[0]
    is_after = log.start_s >= closing_midnight_s(last, timezone)
    inside: Bools = ~is_before & ~is_after
    log_first = clock.local(log.start_s.min(), timezone).date()
    log_last = clock.local(log.start_s.max(), timezone).date()
    if not inside.any():
        if log_first < first and last < log_last:
            before = clock.local(log.start_s[is_before].max(), timezone).date()
            after = clock.local(log.start_s[is_after].min(), timezone).date()
            cure = (
                f"The nearest are on {before} and {after}: choose `from_day` and `to_day` to take "
                "in some."
            )
        else:
            cure = (
                f"The log runs from {log_first} to {log_last}: choose `from_day` and `to_day` "
                "within that, or set `repeat`."
            )
        raise InputError(
            f"No {log.noun} starts between {first} and {last}. {cure}", setting="from_day"
        )
    if last > log_last + IDLE_DAYS:
        text = (
            f"The log ends on {log_last}. The plan can spread its last charging over the empty "
            f"days until {last}, which makes the peak and the cost too low. Set `to_day` to the "
            "log's end, or set `repeat`."
        )
        notices.append(caution("period_outlasts_log", text))
    if not inside.all():
        text = f"The period holds {inside.sum():,} of the log's {count(len(log), log.noun)}."
        if idle := len(log.names) - len(np.unique(log.vehicle[inside])):
            text += f" Left out, with no {log.noun} in it: {count(idle, 'vehicle')}."
        notices.append(remark(PART_OF_THE_LOG, text))
    return inside
