"""The sheets of `plan.xlsx`."""

import pandas as pd

from fleetopt.model.result import Result
from fleetopt.outputs.sentences import METHOD_NAMES, notices, with_labels
from fleetopt.outputs.workbook import workbook

_STAFF_TIMES = ("arrives", "leaves", "charge_from", "charge_until", "plug_in", "plug_out")
# An ISO 8601 time without its offset.
_WALL_TIME_LENGTH = len("2025-01-01T00:00:00")


def plan_workbook(result: Result, tables: dict[str, pd.DataFrame]) -> bytes:
    """A sheet for each table, by its CSV file's stem, and one about the plan.

    The stops and the plugs are for the staff, and get dates by the depot's clock. The other sheets
    keep each time's offset, so their times stay text.
    """
    sheets = {name: _with_dates(table) for name, table in tables.items()}
    sheets["about"] = _about(result)
    titled = {name.replace("_", " ").capitalize(): table for name, table in sheets.items()}
    return workbook(titled, sparse=["Vehicle power"])


def _with_dates(table: pd.DataFrame) -> pd.DataFrame:
    if "vehicle" not in table.columns[:2]:
        return table
    times = [name for name in _STAFF_TIMES if name in table]
    return table.assign(
        **{
            name: pd.to_datetime(table[name].astype("str").str[:_WALL_TIME_LENGTH])
            for name in times
        }
    )


def _about(result: Result) -> pd.DataFrame:
    given_kwh = result.storage_given_kwh
    rows = [
        ("Method", METHOD_NAMES[result.method]),
        ("Time zone", result.problem.period.timezone),
        (f"Total cost ({result.currency})", round(result.total_cost, 2)),
        ("Metered peak (kW)", round(result.peak_kw, 3)),
        ("Highest instant (kW)", round(result.max_power_kw, 3)),
        ("Charged (kWh)", round(result.energy_kwh, 3)),
        *([("Charged on the route (kWh)", round(result.away_kwh, 3))] if result.away_kwh else []),
        *([("Given by the site battery (kWh)", round(given_kwh, 3))] if given_kwh else []),
        ("Shortfall (kWh)", round(result.shortfall_kwh, 3)),
        *(("Notice", with_labels(notice)) for notice in notices({result.method: result})),
    ]
    return pd.DataFrame(rows, columns=["item", "value"])
