"""The fleet of a log, from the settings and the vehicles table."""

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import listed, quoted
from fleetopt.model.fleet import Fleet, VehicleTable, battery_question
from fleetopt.model.log import Log
from fleetopt.settings.settings import Settings

_NEVER_UNDER_1_PCT = (
    "soc_min_pct", "soc_max_pct", "soc_start_pct", "soc_end_pct", "efficiency_pct",
    "taper_from_pct", "taper_to_pct", "storage_efficiency_pct",
)  # fmt: skip


def build_fleet(log: Log, table: VehicleTable, settings: Settings, notices: list[Notice]) -> Fleet:
    """The log's vehicles, each with its own values from the table and else the fleet-wide ones."""

    def column(name: str, otherwise: Floats | float = np.nan) -> Floats:
        """Per vehicle, its own value, or else the setting's, or else `otherwise`."""
        fleet_wide = getattr(settings, name)
        own = np.array(
            [table.get(vehicle, {}).get(name, fleet_wide) for vehicle in log.names], dtype=float
        )
        return np.where(np.isnan(own), otherwise, own)

    notices += _like_fractions(settings)
    battery_kwh = column("battery_kwh")
    soc_max_pct = column("soc_max_pct")
    efficiency_pct = column("efficiency_pct")
    if log.plugged_in:
        # Each battery is made large enough for its vehicle's largest record, and for 1 kWh.
        largest_kwh = np.ones(len(log.names))
        np.maximum.at(largest_kwh, log.vehicle, log.energy_kwh)
        fitting_kwh = largest_kwh * efficiency_pct / np.maximum(soc_max_pct, 1)
        battery_kwh = np.fmax(battery_kwh, fitting_kwh)
        notices.append(
            remark(
                "nominal_soc",
                "Charging records say nothing of the battery, so the SoC shown is nominal: each "
                "vehicle leaves full. The minimum SoC and the shortest stop do not apply.",
            )
        )
    if np.isnan(battery_kwh).any():
        unknown = [quoted(log.names[vehicle]) for vehicle in np.flatnonzero(np.isnan(battery_kwh))]
        raise battery_question(f"The battery size of {listed(unknown, 4)} is not known.")
    return Fleet(
        names=log.names,
        battery_kwh=battery_kwh,
        charger_kw=column("charger_kw"),
        min_charger_kw=column("min_charger_kw"),
        efficiency_pct=efficiency_pct,
        soc_min_pct=column("soc_min_pct"),
        soc_max_pct=soc_max_pct,
        soc_start_pct=column("soc_start_pct", soc_max_pct),
        soc_end_pct=np.maximum(column("soc_end_pct", soc_max_pct) - settings.soc_tolerance_pct, 0),
        connector_id=column("connector_id"),
        taper_from_pct=column("taper_from_pct"),
        taper_to_pct=column("taper_to_pct"),
        cabinet=tuple(str(table.get(name, {}).get("cabinet", "")) for name in log.names),
        charger_id=tuple(str(table.get(name, {}).get("charger_id", name)) for name in log.names),
    )


def _like_fractions(settings: Settings) -> list[Notice]:
    """A notice for each percentage that may have been meant as a share of 1."""
    notices = []
    for name in _NEVER_UNDER_1_PCT:
        if 0 < (value := getattr(settings, name) or 0) < 1:
            text = f"`{name}` is in percent, so it is {value:g} %. Did you mean {100 * value:g}?"
            notices.append(caution("percent_like_fraction", text))
    return notices
