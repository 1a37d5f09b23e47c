"""A plan as OCPP SetChargingProfile requests: for each stop, one profile or several in a row."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np

from fleetopt.model.arrays import Floats
from fleetopt.model.check import POWER_TOLERANCE_KW
from fleetopt.model.clock import HOUR_S
from fleetopt.model.result import Result
from fleetopt.model.settings import Settings
from fleetopt.model.wording import count

# Under this current an AC charger pauses, and that is this power on one phase.
_LEAST_A, _LEAST_KW = 6, 1.38
# When a period begins, and its limit.
_Period = tuple[int, float]


def profiles(result: Result, version: str) -> list[dict[str, Any]]:
    """The content of `ocpp.json`."""
    fleet, stops, settings = result.problem.fleet, result.problem.stops, result.settings
    found: list[dict[str, Any]] = []
    for stop, periods in _periods(result):
        vehicle, most = stops.vehicle[stop], settings.ocpp_periods
        for part, first in enumerate(range(0, len(periods), most)):
            end_s = periods[first + most][0] if first + most < len(periods) else int(stops.end_s[stop])
            own, connector = periods[first : first + most], int(fleet.connector_id[vehicle])
            payload = _request(version, settings, len(found) + 1, connector, part, own, end_s)
            found.append({"vehicle": fleet.names[vehicle], "payload": payload})
    return found


def _periods(result: Result) -> Iterator[tuple[int, list[_Period]]]:
    """Each stop with its periods, from arrival to departure."""
    stops, schedule = result.problem.stops, result.schedule
    rows = list(zip(schedule.start_s.tolist(), schedule.end_s.tolist(), _limits(result).tolist(), strict=True))
    first_row = np.searchsorted(result.replay.row_stop, np.arange(len(stops) + 1)).tolist()
    for stop in np.flatnonzero(stops.end_s > stops.start_s).tolist():
        limit_from = {int(stops.start_s[stop]): 0.0}
        for start_s, end_s, limit in rows[first_row[stop] : first_row[stop + 1]]:
            limit_from |= {start_s: limit, end_s: 0.0}
        periods: list[_Period] = []
        for time_s, limit in limit_from.items():
            if time_s < stops.end_s[stop] and not (periods and periods[-1][1] == limit):
                periods.append((time_s, limit))
        yield stop, periods


def _watts_per_unit(settings: Settings) -> float:
    return settings.ocpp_phases * settings.ocpp_volts if settings.ocpp_unit == "A" else 1


def _limits(result: Result) -> Floats:
    """Per schedule row, its power in whole watts or in tenths of an ampere, rounded down.

    A second in which the charger turns off has a mean under its minimum, which it cannot be asked for.
    """
    schedule = result.schedule
    can_run = schedule.power_kw >= result.problem.fleet.min_charger_kw[schedule.vehicle] - POWER_TOLERANCE_KW
    steps = 10 if result.settings.ocpp_unit == "A" else 1
    exact = can_run * schedule.power_kw * 1000 / _watts_per_unit(result.settings)
    return np.asarray(np.floor(exact * steps + 1e-4) / steps)


def _request(
    version: str, settings: Settings, number: int, connector: int, part: int, periods: list[_Period], end_s: int
) -> dict[str, Any]:
    start_s, in_amperes = periods[0][0], settings.ocpp_unit == "A"
    phases = {"numberPhases": settings.ocpp_phases} if in_amperes else {}
    schedule = {
        "startSchedule": _stamp(start_s),
        "duration": end_s - start_s,
        "chargingRateUnit": settings.ocpp_unit,
        "chargingSchedulePeriod": [
            {"startPeriod": time_s - start_s, "limit": limit if in_amperes else int(limit)} | phases
            for time_s, limit in periods
        ],
    }
    profile = {
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
        "validFrom": _stamp(start_s),
        "validTo": _stamp(end_s),
    }
    if version == "1.6":
        # Here a profile replaces the one at its stack level, whatever their times. So a stop's parts each get one.
        own = {"chargingProfileId": number, "stackLevel": part + 1, **profile, "chargingSchedule": schedule}
        return {"connectorId": connector, "csChargingProfiles": own}
    own = {"id": number, "stackLevel": 1, **profile, "chargingSchedule": [{"id": number} | schedule]}
    return {"evseId": connector, "chargingProfile": own}


def _stamp(time_s: int) -> str:
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%dT%H:%M:%SZ}"


def notices(result: Result) -> list[str]:
    """Where chargers that follow the profiles would not deliver the plan."""
    settings, schedule, found = result.settings, result.schedule, []
    if settings.ocpp == "1.6":
        found.append(
            "In OCPP 1.6 a profile replaces the one before it, whatever its times. Send a stop's profiles only "
            "once the vehicle has left the stop before."
        )
    if len(connectors := result.problem.fleet.connector_id) > 1 and (connectors == connectors[0]).all():
        found.append(
            f"Every OCPP profile is for connector {connectors[0]:.0f} of the vehicle's own charger. The vehicles "
            "table can give each its own `connector_id`."
        )
    power_kw = _limits(result) * _watts_per_unit(settings) / 1000
    lost_kwh = float((schedule.power_kw - power_kw) @ (schedule.end_s - schedule.start_s)) / HOUR_S
    if lost_kwh >= 0.05:
        found.append(
            f"Rounding down leaves the OCPP profiles {lost_kwh:,.1f} kWh under the plan's {result.energy_kwh:,.0f} kWh."
        )
    least_kw = _LEAST_A * _watts_per_unit(settings) / 1000 if settings.ocpp_unit == "A" else _LEAST_KW
    if (weak := (power_kw < least_kw - 1e-9) & (schedule.end_s - schedule.start_s > 1)).any():
        found.append(
            f"The OCPP profiles ask for less than {least_kw:g} kW in {count(int(weak.sum()), 'period')}, with "
            f"{schedule.energy_kwh[weak].sum():,.1f} kWh. An AC charger pauses under {_LEAST_A} A: set "
            f"`min_charger_kw` to {math.ceil(round(least_kw * 100, 6)) / 100:g} or more."
        )
    return found
