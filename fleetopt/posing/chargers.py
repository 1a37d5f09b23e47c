"""Real chargers, from the settings: preconditioning, cabinets, and a pool of chargers."""

from dataclasses import replace
from itertools import count

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution
from fleetopt.common.values import MINUTES_PER_DAY, window_minutes
from fleetopt.common.wording import quoted
from fleetopt.model.billing.calendar import Calendar, applies, changes_s
from fleetopt.model.chargers import NO_CABINET, Cabinets, Pool, summed_at
from fleetopt.model.check import POWER_TOLERANCE_KW
from fleetopt.model.fleet import Fleet
from fleetopt.model.period import Period
from fleetopt.model.schedule import Schedule
from fleetopt.model.start import Start
from fleetopt.model.steps import Steps
from fleetopt.model.stops import Stops
from fleetopt.settings.settings import Settings

# A vehicle that has stood for so long has to be heated or cooled.
_COLD_AFTER_S = 4 * clock.HOUR_S


def with_preconditioning(
    stops: Stops, fleet: Fleet, start: Start | None, settings: Settings
) -> tuple[Stops, Schedule | None]:
    """The stops with their preconditioning, and its power. None where there is none.

    Args:
        start: None for charging records, in which a departure ends a vehicle's last stop too.
    """
    power_kw = settings.precondition_kw
    is_long = (stops.charger_kw > 0) & (
        stops.end_s - _standing_since_s(stops, start) >= _COLD_AFTER_S
    )
    stop = np.flatnonzero(is_long & (stops.hours > 0) & ((start is None) | ~stops.is_last))
    if not (power_kw and len(stop)):
        return stops, None
    weakest = stop[stops.charger_kw[stop].argmin()]
    if stops.charger_kw[weakest] < power_kw:
        name = quoted(fleet.names[stops.vehicle[weakest]])
        raise InputError(
            f"`precondition_kw` ({power_kw:g}) comes from the charger, but that of {name} gives "
            f"only {stops.charger_kw[weakest]:g} kW. Lower the one, or raise `charger_kw`.",
            setting="precondition_kw",
        )
    end_s = stops.end_s[stop]
    start_s = np.maximum(end_s - round(60 * settings.precondition_minutes), stops.start_s[stop])
    from_s = stops.precondition_from_s.copy()
    from_s[stop] = start_s
    drawn_kw = np.zeros(len(stops))
    drawn_kw[stop] = power_kw
    rows = Schedule(stops.vehicle[stop], start_s, end_s, drawn_kw[stop])
    return replace(stops, precondition_from_s=from_s, precondition_kw=drawn_kw), rows


def _standing_since_s(stops: Stops, start: Start | None) -> Ints:
    """When each stop really began, which in a plan from now may be before the plan."""
    since_s = stops.start_s.copy()
    if start and (before := start.last_trips) is not None:
        first = np.flatnonzero(stops.is_first)
        since_s[first] -= _COLD_AFTER_S  # A vehicle that has made no trip has stood for long.
        since_s[first[before.vehicle]] = before.end_s
    return since_s


def on_cabinets(fleet: Fleet, settings: Settings) -> Fleet:
    """The fleet with `plugs_per_cabinet` applied, and with cabinets as the chargers' ids."""
    cabinet = list(fleet.cabinet)
    if plugs := settings.plugs_per_cabinet:
        names = (f"Cabinet {number}" for number in count(1))
        unused = (name for name in names if name not in fleet.cabinet)
        without = [vehicle for vehicle, name in enumerate(cabinet) if not name]
        for first in range(0, len(without), plugs):
            name = next(unused)
            for vehicle in without[first : first + plugs]:
                cabinet[vehicle] = name
    if not _uses_cabinets(settings):
        return replace(fleet, cabinet=tuple(cabinet))

    charger_id = list(fleet.charger_id)
    members: dict[str, list[int]] = {}
    for vehicle, name in enumerate(cabinet):
        if name and charger_id[vehicle] == fleet.names[vehicle]:
            charger_id[vehicle] = name
            members.setdefault(name, []).append(vehicle)
    connector_id = fleet.connector_id.copy()
    for vehicles in members.values():
        if len(set(connector_id[vehicles])) == 1:
            connector_id[vehicles] += np.arange(len(vehicles))
    return replace(
        fleet, cabinet=tuple(cabinet), charger_id=tuple(charger_id), connector_id=connector_id
    )


def _uses_cabinets(settings: Settings) -> bool:
    return settings.cabinet_kw is not None or settings.cabinet_mode == "one-at-a-time"


def build_cabinets(
    fleet: Fleet,
    preconditioning: Schedule | None,
    period: Period,
    settings: Settings,
    notices: list[Notice],
) -> Cabinets | None:
    """The fleet's cabinets. None where the settings give them no limit."""
    names = [name for name in dict.fromkeys(fleet.cabinet) if name]
    if not _uses_cabinets(settings):
        if names:
            text = "The vehicles' cabinets limit nothing until `cabinet_kw` is set."
            notices.append(caution("cabinets_without_power", text))
        return None
    if not names:
        raise InputError(
            "No vehicle is on a cabinet. Set `plugs_per_cabinet`, or give the vehicles table a "
            "column cabinet.",
            setting="plugs_per_cabinet",
        )
    number_of = {name: number for number, name in enumerate(names)}
    of_vehicle = np.array([number_of.get(name, NO_CABINET) for name in fleet.cabinet])
    power_kw = settings.cabinet_kw or np.inf
    cabinets = Cabinets(of_vehicle, power_kw, settings.cabinet_mode == "one-at-a-time")
    least_kw = fleet.min_charger_kw[of_vehicle != NO_CABINET].max()
    if least_kw and not cabinets.one_at_a_time:
        raise InputError(
            "`min_charger_kw` cannot be planned together with shared cabinets. Set it to 0, or set "
            "`cabinet_mode` to one-at-a-time.",
            setting="min_charger_kw",
        )
    if least_kw > power_kw:
        raise InputError(
            f"`min_charger_kw` ({least_kw:g}) is above `cabinet_kw` ({power_kw:g}), so no vehicle "
            "could charge. Lower the one or raise the other.",
            setting="cabinet_kw",
        )
    if preconditioning is None:
        return cabinets
    _require_room(cabinets, preconditioning, fleet, period)
    return replace(cabinets, preconditioning=preconditioning)


def preconditioning_kw(cabinets: Cabinets, rows: Schedule) -> Floats:
    """Per row, what its cabinet gives to preconditioning as the row begins. 0 without a cabinet."""
    own = cabinets.of_vehicle[rows.vehicle]
    together_kw = summed_at(own, rows.start_s, own, rows.start_s, rows.end_s, rows.power_kw)
    return np.where(own == NO_CABINET, 0, together_kw)


def _require_room(cabinets: Cabinets, rows: Schedule, fleet: Fleet, period: Period) -> None:
    together_kw = preconditioning_kw(cabinets, rows)
    row = int(together_kw.argmax())
    if together_kw[row] > cabinets.power_kw + POWER_TOLERANCE_KW:
        raise InputError(
            f"Preconditioning alone draws {together_kw[row]:g} kW from cabinet "
            f"{quoted(fleet.cabinet[rows.vehicle[row]])} at "
            f"{clock.shown(rows.start_s[row], period.timezone)}, which is above `cabinet_kw` "
            f"({cabinets.power_kw:g}). Raise that, or lower `precondition_kw`.",
            setting="cabinet_kw",
        )


def build_pool(period: Period, settings: Settings) -> Pool | None:
    """The chargers that the vehicles share. None where each has its own."""
    if settings.chargers is None:
        return None
    return pool_of(settings.chargers, period, settings)


def pool_of(chargers: int, period: Period, settings: Settings) -> Pool:
    """So many chargers, with the staff that the settings give."""
    move_s = round(60 * settings.swap_minutes)
    if settings.swap_hours is None:
        never_s = np.zeros(0, dtype=np.int64)
        return Pool(chargers, never_s, never_s, move_s)
    opens, closes = window_minutes(settings.swap_hours)
    if 0 < (closes - opens) % MINUTES_PER_DAY < 2 * settings.swap_minutes:
        raise InputError(
            f"`swap_hours` ({settings.swap_hours}) must be at least twice as long as "
            f"`swap_minutes` ({settings.swap_minutes:g}).",
            setting="swap_hours",
        )
    hours = [Calendar(hours=(settings.swap_hours,))]
    edges_s = changes_s(hours, period)
    staffed = Steps(edges_s, applies(hours, edges_s[:-1], period).astype(float)).compact()
    shift = np.flatnonzero(staffed.values)
    return Pool(chargers, staffed.edges_s[shift], staffed.edges_s[shift + 1], move_s)
