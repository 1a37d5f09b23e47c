"""A log, the vehicles or a series in the clean format, which is read back without any guess."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from fleetopt.common import clock
from fleetopt.model.fleet import TABLE_COLUMNS, TEXT_COLUMNS, VehicleTable
from fleetopt.model.log import Log
from fleetopt.model.places import CHARGES_AFTER
from fleetopt.model.series import Series, Temperatures
from fleetopt.settings.catalogue import VEHICLE_COLUMNS


def log_table(log: Log, timezone: str) -> pd.DataFrame:
    """A log in the clean format. Charging records get column names that say what they are."""
    start = "plug_in" if log.plugged_in else "start"
    end = "plug_out" if log.plugged_in else "end"
    optional = {
        "soc_start_pct": log.soc_start_pct,
        "soc_end_pct": log.soc_end_pct,
        "distance_km": log.distance_km,
    }
    columns = {
        "vehicle": np.array(log.names, dtype=object)[log.vehicle],
        start: clock.iso(log.start_s, timezone),
        end: clock.iso(log.end_s, timezone),
        "energy_kwh": log.energy_kwh,
    }
    known = {name: values for name, values in optional.items() if not np.isnan(values).all()}
    table = pd.DataFrame(columns | known)
    if log.places and log.has_places:
        table["place"] = log.places.row_names
    if log.charges_after.any():
        table[CHARGES_AFTER] = np.where(log.charges_after, "yes", "no")
    return table


def vehicles_frame(table: VehicleTable, names: Iterable[str]) -> pd.DataFrame:
    """A row for each of these vehicles, with every column that a vehicles table can have."""
    rows = [{"vehicle": name, **table.get(name, {})} for name in names]
    frame = pd.DataFrame(rows, columns=["vehicle", *TABLE_COLUMNS])
    return frame.astype(
        dict.fromkeys(VEHICLE_COLUMNS, "float") | dict.fromkeys(TEXT_COLUMNS, "str")
    )


def vehicles_table(frame: pd.DataFrame) -> pd.DataFrame:
    """A `vehicles_frame` with percent signs wherever small numbers could pass for fractions."""
    with_signs = {
        str(name): column.map("{:.10f} %".format, na_action="ignore")
        for name, column in frame.items()
        if str(name).endswith("_pct") and 0 < column.max() <= 1
    }
    return frame.assign(**with_signs)


def state_table(state: Mapping[str, float]) -> pd.DataFrame:
    """Each vehicle's SoC. A state of no vehicles gets an empty row, so that it is still a table."""
    rows = list(state.items()) or [("none", np.nan)]
    return vehicles_table(pd.DataFrame(rows, columns=["vehicle", "soc_pct"]))


def series_table(series: Series, column: str, timezone: str) -> pd.DataFrame:
    """Prices or power in the clean format, with the values under the header `column`."""
    return pd.DataFrame(
        {
            "start": clock.iso(series.start_s, timezone),
            "end": clock.iso(series.end_s, timezone),
            column: series.values,
        }
    )


def temperature_table(temperatures: Temperatures, timezone: str) -> pd.DataFrame:
    """Each reading as an interval of no length, so that none can pass for a day's mean."""
    times = clock.iso(temperatures.time_s, timezone)
    return pd.DataFrame({"start": times, "end": times, "temperature_c": temperatures.celsius})
