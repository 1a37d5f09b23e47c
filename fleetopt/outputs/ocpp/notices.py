"""What to know before sending the OCPP profiles, and where they would not deliver the plan."""

import math
from collections.abc import Iterator

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Floats
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import count, listed, quoted
from fleetopt.model.result import Result
from fleetopt.outputs.ocpp import profiles as ocpp
from fleetopt.outputs.ocpp.sending import Connections

# Under this current on each phase, an AC charger pauses.
_LEAST_A = 6
# A smaller loss would be shown as 0.0 kWh.
_LEAST_TOLD_KWH = 0.05
# SteVe takes six digits before the decimal point.
_STEVE_MOST_LIMIT = 999_999
# A limit that misses the least power only by a float's last digits is not under it.
_SLACK_KW = 1e-9


def ocpp_notices(result: Result) -> list[Notice]:
    """The notices for the profiles that a result's settings ask for, on the chosen days."""
    stops = ocpp.exported_stops(result)
    rows = stops[result.replay.row_stop]
    limits = ocpp.limits(result)
    limit_kw = limits * ocpp.watts_per_unit(result.settings) / 1000
    found = [
        remark(
            "ocpp_send_times",
            "Send each OCPP profile to its charger_id at its send_at. "
            "Sent sooner, it can replace one that is still needed.",
        ),
        *_days(result, stops),
        *_earlier_plan(result),
        *_unnamed_chargers(result),
        *_rounding(result, rows, limit_kw),
        *_low_power(result, rows, limit_kw),
    ]
    settings = result.settings
    if settings.ocpp_current == "DC" and settings.ocpp_unit == "A":
        text = (
            f"The OCPP limits are amperes at {settings.ocpp_dc_volts:g} V. A battery at a lower "
            "voltage gets less than planned, which limits in watts avoid."
        )
        found.append(caution("ocpp_dc_amperes", text))
    if settings.ocpp == "1.6" and (limits[rows] > _STEVE_MOST_LIMIT).any():
        text = (
            "Some OCPP limits have more than six digits, which SteVe refuses. Set `ocpp_unit` to A."
        )
        found.append(caution("ocpp_limit_too_long", text))
    return found


def _days(result: Result, exported: Bools) -> Iterator[Notice]:
    stops = Connections.of(result)
    in_plan = int((stops.end_s > stops.start_s).sum())
    if exported.sum() < in_plan:
        yield remark(
            "ocpp_covers_some_stops",
            f"The OCPP profiles cover {exported.sum():,} of the plan's {count(in_plan, 'stop')}: "
            "those that reach into the chosen days or hours, each from arrival to departure.",
        )


def _earlier_plan(result: Result) -> Iterator[Notice]:
    if result.problem.site.now_s is not None:
        yield caution(
            "ocpp_earlier_plan",
            "Clear the last plan's OCPP profiles, at stack levels 1 to 3, as you send these. "
            "One that is left can outrank its successor.",
        )


def _unnamed_chargers(result: Result) -> Iterator[Notice]:
    if result.plugs is not None:
        yield remark(
            "ocpp_chargers_numbered",
            "In ocpp.json, each charger_id is the charger's number in plugs.csv. A profile is "
            "right only if the vehicles are plugged in as that file says.",
        )
        return
    fleet = result.problem.fleet
    pairs = zip(fleet.names, fleet.charger_id, strict=True)
    if unnamed := [quoted(name) for name, charger_id in pairs if name == charger_id]:
        yield caution(
            "ocpp_charger_unnamed",
            f"In ocpp.json, the vehicle's name stands for its charger: {listed(unnamed, 3)}. "
            "The vehicles table can give each its charger_id and connector_id.",
        )


def _rounding(result: Result, rows: Bools, limit_kw: Floats) -> Iterator[Notice]:
    schedule = result.schedule
    planned_kwh = schedule.energy_kwh[rows].sum()
    hours = (schedule.end_s - schedule.start_s) / clock.HOUR_S
    lost_kwh = planned_kwh - (limit_kw * hours)[rows].sum()
    if lost_kwh >= _LEAST_TOLD_KWH:
        yield caution(
            "ocpp_rounded_down",
            f"Rounding down leaves the OCPP profiles {lost_kwh:,.1f} kWh "
            f"under the plan's {planned_kwh:,.0f} kWh for their stops.",
        )


def _low_power(result: Result, rows: Bools, limit_kw: Floats) -> Iterator[Notice]:
    settings = result.settings
    if settings.ocpp_current == "DC":
        return
    schedule = result.schedule
    least_kw = _LEAST_A * settings.ocpp_phases * settings.ocpp_volts / 1000
    # The last second of a charge has a lower mean, and is no period that anyone relies on.
    is_weak = rows & (limit_kw < least_kw - _SLACK_KW) & (schedule.end_s - schedule.start_s > 1)
    if is_weak.any():
        weak_kwh = schedule.energy_kwh[is_weak].sum()
        enough_kw = math.ceil(round(least_kw * 100, 6)) / 100
        yield caution(
            "ocpp_under_least_current",
            f"The OCPP profiles ask for less than {least_kw:g} kW in "
            f"{count(int(is_weak.sum()), 'period')}, with {weak_kwh:,.1f} kWh. "
            f"An AC charger on {count(settings.ocpp_phases, 'phase')} pauses under {_LEAST_A} A: "
            f"set `min_charger_kw` to {enough_kw:g} or more. "
            "For other chargers, set `ocpp_phases` or `ocpp_current`.",
        )
