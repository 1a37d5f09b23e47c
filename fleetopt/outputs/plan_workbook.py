"""The sheets of `plan.xlsx`."""

import pandas as pd

from fleetopt.model.result import Result
from fleetopt.outputs.sentences import METHOD_NAMES, notices, with_labels
from fleetopt.outputs.workbook import workbook


def plan_workbook(result: Result, tables: dict[str, pd.DataFrame]) -> bytes:
    """The staff's sheet gets dates by the depot's clock. The others keep each time's offset, and so stay text."""
    times = ("arrives", "leaves", "charge_from", "charge_until")
    stops = tables["stops"].assign(
        **{name: pd.to_datetime(tables["stops"][name].str[:19]) for name in times}
    )
    currency = result.currency
    about = [
        ("Method", METHOD_NAMES[result.method]),
        ("Time zone", result.problem.period.timezone),
        (f"Total cost ({currency})", round(result.total_cost, 2)),
        ("Metered peak (kW)", round(result.peak_kw, 3)),
        ("Highest instant (kW)", round(result.max_power_kw, 3)),
        ("Charged (kWh)", round(result.energy_kwh, 3)),
        ("Shortfall (kWh)", round(result.shortfall_kwh, 3)),
        *(("Notice", with_labels(notice)) for notice in notices({result.method: result})),
    ]
    sheets = tables | {"stops": stops, "about": pd.DataFrame(about, columns=["item", "value"])}
    return workbook(
        {name.replace("_", " ").capitalize(): table for name, table in sheets.items()},
        ["Vehicle power"],
    )
