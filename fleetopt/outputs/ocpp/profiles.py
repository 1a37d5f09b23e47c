"""A plan as OCPP SetChargingProfile requests: for each stop, one profile or several in a row."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Floats
from fleetopt.common.errors import InputError
from fleetopt.model.check import POWER_TOLERANCE_KW
from fleetopt.model.result import Result
from fleetopt.outputs.ocpp import sending as ocpp_sending
from fleetopt.outputs.ocpp.sending import Connections, Sending, Span
from fleetopt.settings.settings import Settings

# What OCPP takes an AC charger to use where a period does not say.
_ASSUMED_PHASES = 3
# The share of a step by which a solver's last digits may miss it and still not be rounded down.
_ROUNDING_SLACK = 1e-4
# When a period begins, and its limit.
_Period = tuple[int, float]


@dataclass(frozen=True)
class _Profile(Span):
    stop: int
    periods: list[_Period]


def profiles(result: Result, version: str) -> list[dict[str, Any]]:
    """The content of `ocpp.json`, by vehicle and then by time.

    Ids, stack levels and send times are those of the whole plan, so that exports of different
    days of it fit together.

    Args:
        result: The plan. Its settings give the unit, the kind of charger and the days.
        version: "1.6" or "2.0.1".

    Raises:
        InputError: See `check`.
    """
    fleet = result.problem.fleet
    connections = Connections.of(result)
    ocpp_sending.require_one_vehicle_at_a_time(result.problem, connections)
    is_exported = exported_stops(result)
    planned = list(_profiles(result, connections))
    entries = []
    for index, sending in enumerate(ocpp_sending.sendings(connections, planned)):
        profile = planned[index]
        if not is_exported[profile.stop]:
            continue
        charger_id, connector_id = profile.connector
        if version == "1.6":
            body = _profile_1_6(profile, sending, result.settings, profile_id=index + 1)
            payload = {"connectorId": connector_id, "csChargingProfiles": body}
        else:
            body = _profile_2_0_1(profile, sending, result.settings)
            payload = {"evseId": connector_id, "chargingProfile": body}
        entries.append(
            {
                "vehicle": fleet.names[result.problem.stops.vehicle[profile.stop]],
                "payload": payload,
                "charger_id": charger_id,
                "send_at": _stamp(sending.send_s),
            }
        )
    return entries


def check(result: Result) -> None:
    """Raise what `profiles` would, at less cost.

    Raises:
        InputError: Two vehicles share a connector at once, a charger has too many connectors, or
            the chosen days lie outside the plan.
    """
    connections = Connections.of(result)
    ocpp_sending.require_one_vehicle_at_a_time(result.problem, connections)
    exported_stops(result)
    if connections.is_crowded:
        ocpp_sending.sendings(connections, list(_profiles(result, connections)))


def exported_stops(result: Result) -> Bools:
    """Which stops get profiles: all that reach into the chosen days, or the time to follow."""
    settings = result.settings
    period = result.problem.period
    stops = Connections.of(result)
    first_day = settings.ocpp_from_day or clock.local(result.problem.from_s, period.timezone).date()
    midnights_s = clock.midnights(first_day, (settings.ocpp_days or 0) + 1, period.timezone)
    start_s = int(midnights_s[0])
    end_s = period.end_s if settings.ocpp_from_day else result.until_s
    if settings.ocpp_days:
        end_s = int(midnights_s[-1])
    if start_s >= period.end_s or end_s <= result.problem.from_s:
        raise InputError(
            f"The plan runs from {period.first_day} to {period.last_day}, so it has no OCPP "
            f"profiles for the days chosen from {first_day}. Set `ocpp_from_day` within the plan.",
            setting="ocpp_from_day",
        )
    return (stops.end_s > stops.start_s) & (stops.end_s > start_s) & (stops.start_s < end_s)


def watts_per_unit(settings: Settings) -> float:
    """The power that a limit of 1 stands for, in the unit that the settings choose."""
    if settings.ocpp_unit == "W":
        return 1
    if settings.ocpp_current == "AC":
        return settings.ocpp_phases * settings.ocpp_volts
    assert settings.ocpp_dc_volts is not None, "the settings ask for it"
    return settings.ocpp_dc_volts


def limits(result: Result) -> Floats:
    """Per schedule row, its power in whole watts or in amperes to one decimal, rounded down.

    A second in which the charger turns off has a mean under its minimum, and gets a limit of 0.
    """
    schedule = result.schedule
    least_kw = result.problem.fleet.min_charger_kw[schedule.vehicle] - POWER_TOLERANCE_KW
    power_kw = np.where(schedule.power_kw >= least_kw, schedule.power_kw, 0)
    return _in_steps(power_kw, result.settings)


def _in_steps(power_kw: Floats, settings: Settings) -> Floats:
    steps_per_unit = 10 if settings.ocpp_unit == "A" else 1
    exact = power_kw * 1000 / watts_per_unit(settings)
    return np.asarray(np.floor(exact * steps_per_unit + _ROUNDING_SLACK) / steps_per_unit)


def _profiles(result: Result, connections: Connections) -> Iterator[_Profile]:
    """Every stop of the plan, split where it has more periods than a profile may."""
    most = result.settings.ocpp_periods
    for stop, periods in _periods(result, connections):
        parts = [periods[first : first + most] for first in range(0, len(periods), most)]
        edges_s = [*(part[0][0] for part in parts), int(connections.end_s[stop])]
        connector = connections.connectors[connections.of_stop[stop]]
        for index, part in enumerate(parts):
            yield _Profile(connector, edges_s[index], edges_s[index + 1], stop, part)


def _periods(result: Result, connections: Connections) -> Iterator[tuple[int, list[_Period]]]:
    """Each stop with its periods, while it is plugged in. They allow for preconditioning."""
    stops = result.problem.stops
    schedule = result.schedule
    row_limits = limits(result).tolist()
    rows = list(zip(schedule.start_s.tolist(), schedule.end_s.tolist(), row_limits, strict=True))
    first_row = np.searchsorted(result.replay.row_stop, np.arange(len(stops) + 1)).tolist()
    for stop in np.flatnonzero(connections.end_s > connections.start_s).tolist():
        limit_from = {int(connections.start_s[stop]): 0.0}
        for start_s, end_s, limit in rows[first_row[stop] : first_row[stop + 1]]:
            limit_from |= {start_s: limit, end_s: 0.0}
        if stops.precondition_kw[stop]:
            added = _in_steps(stops.precondition_kw[[stop]], result.settings)[0]
            limit_from = _raised(limit_from, int(stops.precondition_from_s[stop]), float(added))
        periods: list[_Period] = []
        for time_s, limit in limit_from.items():
            if time_s < connections.end_s[stop] and not (periods and periods[-1][1] == limit):
                periods.append((time_s, limit))
        yield stop, periods


def _raised(limit_from: dict[int, float], from_s: int, added: float) -> dict[int, float]:
    """The limits by their start, with so much more from a time on."""
    then = limit_from[max(time_s for time_s in limit_from if time_s <= from_s)]
    in_order = sorted(({from_s: then} | limit_from).items())
    return {time_s: round(limit + added * (time_s >= from_s), 1) for time_s, limit in in_order}


def _profile_1_6(
    profile: _Profile, sending: Sending, settings: Settings, profile_id: int
) -> dict[str, Any]:
    # SteVe wants the schedule to start after `validFrom`. A second is enough, and more could hide
    # the profile before it on a charger that picks among its profiles by their validity alone.
    return {
        "chargingProfileId": profile_id,
        **_shared_fields(profile, sending, valid_from_s=profile.start_s - 1),
        "chargingSchedule": _schedule(profile, settings),
    }


def _profile_2_0_1(profile: _Profile, sending: Sending, settings: Settings) -> dict[str, Any]:
    # CitrineOS refuses a `validFrom` in the future. The schedule limits nothing until it starts.
    return {
        "id": sending.reused_id,
        **_shared_fields(profile, sending, valid_from_s=sending.send_s),
        "chargingSchedule": [{"id": sending.reused_id, **_schedule(profile, settings)}],
    }


def _shared_fields(profile: _Profile, sending: Sending, valid_from_s: int) -> dict[str, Any]:
    return {
        "stackLevel": sending.stack_level,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
        "validFrom": _stamp(valid_from_s),
        "validTo": _stamp(profile.end_s),
    }


def _schedule(profile: _Profile, settings: Settings) -> dict[str, Any]:
    in_amperes = settings.ocpp_unit == "A"
    phases = {}
    if settings.ocpp_current == "AC" and (in_amperes or settings.ocpp_phases != _ASSUMED_PHASES):
        phases["numberPhases"] = settings.ocpp_phases
    return {
        "startSchedule": _stamp(profile.start_s),
        "duration": profile.end_s - profile.start_s,
        "chargingRateUnit": settings.ocpp_unit,
        "chargingSchedulePeriod": [
            {
                "startPeriod": time_s - profile.start_s,
                "limit": limit if in_amperes else int(limit),
                **phases,
            }
            for time_s, limit in profile.periods
        ],
    }


def _stamp(time_s: int) -> str:
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%dT%H:%M:%SZ}"
