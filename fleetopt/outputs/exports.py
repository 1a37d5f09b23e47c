"""Which files a plan is exported as."""

import json
import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from fleetopt.model.result import Result
from fleetopt.outputs.delimited import to_csv
from fleetopt.outputs.ocpp import profiles as ocpp
from fleetopt.outputs.ocpp.notices import ocpp_notices
from fleetopt.outputs.plan_workbook import plan_workbook
from fleetopt.outputs.summary import summary
from fleetopt.outputs.tables import bill_table, schedule_table
from fleetopt.outputs.timetables import (
    site_power_table,
    stops_table,
    table_minutes,
    vehicle_power_table,
)

# Each file's content is made when it is asked for.
Exports = dict[str, Callable[[], str | bytes]]
_TABLES = {
    "stops": stops_table,
    "schedule": schedule_table,
    "vehicle_power": vehicle_power_table,
    "site_power": site_power_table,
    "bill": bill_table,
}
_OPTIONAL = {
    "tables": ("stops.csv", "vehicle_power.csv", "site_power.csv", "plan.xlsx"),
    "ocpp": ("ocpp.json",),
    "report": ("report.html",),
}


def for_export(
    result: Result, folder: str | os.PathLike[str] | None = None, **output: Any
) -> Result:
    """A result with these output settings, and with the notices that writing its files to a folder calls for."""
    result = replace(result, settings=result.settings.changed(**output))
    settings = result.settings
    added = []
    if settings.ocpp:
        ocpp.check(result)
        added += ocpp_notices(result)
    if settings.tables and (minutes := table_minutes(result)) != settings.table_minutes:
        added.append(
            f"The tables of power have a row every {minutes} minutes, since finer ones would be too large."
        )
    unwritten = [
        name
        for setting, names in _OPTIONAL.items()
        if not getattr(settings, setting)
        for name in names
    ]
    if folder is not None and (
        stale := [name for name in unwritten if Path(folder, name).is_file()]
    ):
        added.append(f"Left from an earlier plan, and not this one's: {', '.join(stale)}.")
    return replace(result, notices=tuple(dict.fromkeys([*result.notices, *added])))


def exports(result: Result, baseline: Callable[[], Result]) -> Exports:
    """The files that the result's settings ask for. `baseline` gives uncontrolled charging, for the report."""
    settings, tables = (
        result.settings,
        {name: cache(partial(make, result)) for name, make in _TABLES.items()},
    )
    files: Exports = {
        f"{name}.csv": partial(lambda table: to_csv(table()), table)
        for name, table in tables.items()
        if settings.tables or f"{name}.csv" not in _OPTIONAL["tables"]
    }
    files["summary.json"] = lambda: (
        json.dumps(summary(result), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    )
    if settings.tables:
        files["plan.xlsx"] = lambda: plan_workbook(
            result, {name: table() for name, table in tables.items()}
        )
    if version := settings.ocpp:
        files["ocpp.json"] = lambda: _json_lines(ocpp.profiles(result, version))
    if settings.report:
        from fleetopt.outputs.report import report  # The charts' library is slow to load.

        files["report.html"] = lambda: report(result, baseline())
    return files


def _json_lines(items: list[dict[str, Any]]) -> str:
    return "[\n" + ",\n".join(json.dumps(item, ensure_ascii=False) for item in items) + "\n]\n"
