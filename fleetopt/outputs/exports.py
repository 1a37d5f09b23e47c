"""Which files a plan is exported as."""

import json
import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from fleetopt.common.notices import Notice, remark
from fleetopt.model.result import Result
from fleetopt.outputs.delimited import to_csv
from fleetopt.outputs.ocpp import profiles as ocpp
from fleetopt.outputs.ocpp.notices import ocpp_notices
from fleetopt.outputs.plan_workbook import plan_workbook
from fleetopt.outputs.power_tables import (
    plugs_table,
    site_power_table,
    stops_table,
    storage_table,
    table_minutes,
    vehicle_power_table,
)
from fleetopt.outputs.summary import summary
from fleetopt.outputs.tables import bill_table, schedule_table

# Each file's content is made when it is asked for.
Exports = dict[str, Callable[[], str | bytes]]
_TABLES = {
    "stops": stops_table,
    "schedule": schedule_table,
    "vehicle_power": vehicle_power_table,
    "site_power": site_power_table,
    "bill": bill_table,
    "plugs": plugs_table,
    "storage": storage_table,
}
# The files that are written only if a setting asks for them, by that setting.
_OPTIONAL = {
    "tables": ("stops.csv", "vehicle_power.csv", "site_power.csv", "plan.xlsx"),
    "ocpp": ("ocpp.json",),
    "report": ("report.html",),
}


def for_export(
    result: Result, folder: str | os.PathLike[str] | None = None, **output: Any
) -> Result:
    """A result with these output settings, and with the notices that its files call for.

    Args:
        folder: Where the files will be written, to warn of those left from an earlier plan.
        output: Settings to change, by name.
    """
    result = replace(result, settings=result.settings.changed(**output))
    settings = result.settings
    notices = list(result.notices)
    if settings.ocpp:
        ocpp.check(result)
        notices += ocpp_notices(result)
    if settings.tables and (minutes := table_minutes(result)) != settings.table_minutes:
        text = (
            f"The tables of power have a row every {minutes} minutes, "
            "since finer ones would be too large."
        )
        notices.append(remark("power_tables_coarser", text))
    if folder is not None:
        notices += _stale_file_notices(result, folder)
    return replace(result, notices=tuple(dict.fromkeys(notices)))


def _lacking(result: Result) -> list[str]:
    """The tables of what this plan does not have."""
    parts = {"plugs": result.plugs, "storage": result.schedule.storage_kw}
    return [name for name, part in parts.items() if part is None]


def _stale_file_notices(result: Result, folder: str | os.PathLike[str]) -> list[Notice]:
    stale: list[str] = []
    for setting, names in _OPTIONAL.items():
        if not getattr(result.settings, setting):
            stale += [name for name in names if Path(folder, name).is_file()]
    stale += [f"{name}.csv" for name in _lacking(result) if Path(folder, f"{name}.csv").is_file()]
    if not stale:
        return []
    text = f"Left from an earlier plan, and not this one's: {', '.join(stale)}."
    return [remark("stale_files", text)]


def exports(result: Result, baseline: Callable[[], Result]) -> Exports:
    """The files that the result's settings ask for, by name.

    Args:
        baseline: Gives uncontrolled charging. It is called only when the report is made.
    """
    settings = result.settings

    @cache  # The workbook holds the same tables as the CSV files.
    def table(name: str) -> pd.DataFrame:
        return _TABLES[name](result)

    def csv(name: str) -> str:
        return to_csv(table(name))

    files: Exports = {}
    names = [name for name in _TABLES if name not in _lacking(result)]
    for name in names:
        if settings.tables or f"{name}.csv" not in _OPTIONAL["tables"]:
            files[f"{name}.csv"] = partial(csv, name)
    files["summary.json"] = lambda: _json(summary(result))
    if settings.tables:
        files["plan.xlsx"] = lambda: plan_workbook(result, {name: table(name) for name in names})
    if version := settings.ocpp:
        files["ocpp.json"] = lambda: _json_lines(ocpp.profiles(result, version))
    if settings.report:
        from fleetopt.outputs.report import report  # The charts' library is slow to load.

        files["report.html"] = lambda: report(result, baseline())
    return files


def _json(document: dict[str, Any]) -> str:
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _json_lines(items: list[dict[str, Any]]) -> str:
    """A JSON array with one item on each line."""
    return "[\n" + ",\n".join(json.dumps(item, ensure_ascii=False) for item in items) + "\n]\n"
