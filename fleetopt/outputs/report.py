"""The report on a plan: its saving, charts, bill, assumptions and notices."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fleetopt.common import clock
from fleetopt.common.wording import count, listed
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.outputs import sentences
from fleetopt.outputs.charts import plans as charts
from fleetopt.outputs.charts.parts import COLOURS
from fleetopt.outputs.html import drawn, page
from fleetopt.outputs.tables import bill_table, shortfall_table
from fleetopt.settings.catalogue import VEHICLE_COLUMNS, in_group, label
from fleetopt.settings.declaration import Group
from fleetopt.settings.settings import Settings

_SHOWN_DAYS, _SHOWN_VEHICLES = 7, 30
# The settings that shape every plan, and so are listed even at their defaults.
_ALWAYS = ("min_stop_minutes", "tail_hours")
_TIE_BREAKS = ("date_order", "price_date_order")


def report(result: Result, baseline: Result) -> str:
    """The page for a plan, beside uncontrolled charging on the same problem."""
    problem = result.problem
    results: dict[str, Result] = {"uncontrolled": baseline, result.method: result}
    period, week = problem.period, _busiest_week(result)
    power = charts.power(results, (period.start_s, period.end_s))
    vehicles = range(min(len(problem.fleet), _SHOWN_VEHICLES))
    return page(
        "report.html",
        result=result,
        results=results,
        names=sentences.METHOD_NAMES,
        colours=COLOURS,
        scope=sentences.scope(problem),
        saving=sentences.saving(result, baseline),
        findings=sentences.findings(result),
        causes=sentences.causes(result),
        shortfalls=shortfall_table(result).to_numpy().tolist(),
        power=drawn(power),
        power_key=charts.power_key(power, problem),
        costs=drawn(charts.costs(results)),
        activity=drawn(charts.activity(result, vehicles, week)),
        week=[clock.shown(time_s, period.timezone)[:10] for time_s in (week[0], week[1] - 1)],
        vehicles_shown=len(vehicles),
        bill=bill_table(result).to_dict("records"),
        assumptions=_assumptions(result),
        fleet=_fleet(problem),
        notices=sentences.notices(results),
    )


def _busiest_week(result: Result) -> tuple[int, int]:
    """The days around the one on which the fleet charges the most."""
    edges_s = result.problem.period.day_edges_s
    busiest = int(result.replay.fleet_kw.totals(edges_s).argmax())
    first = max(min(busiest - _SHOWN_DAYS // 2, len(edges_s) - 1 - _SHOWN_DAYS), 0)
    return int(edges_s[first]), int(edges_s[min(first + _SHOWN_DAYS, len(edges_s) - 1)])


def _assumptions(result: Result) -> dict[str, str]:
    problem, settings, period = result.problem, result.settings, result.problem.period
    mean_price = problem.import_per_kwh.means(np.array([period.start_s, period.end_s]))[0]
    tier = ", in the first tier" if problem.energy_tiers.thresholds else ""
    found = {
        "Files": ", ".join(problem.sources),
        "Period": f"{period.first_day} to {period.last_day}, in {period.timezone}",
        "Grid connection": f"{problem.site.grid_kw:g} kW at every instant"
        if settings.grid_kw is not None
        else "No cap",
        "Mean price, with fees": f"{mean_price:,.4f} {problem.currency} per kWh{tier}",
        "Tariff": problem.tariff.name,
    }
    for number, charge in enumerate(problem.tariff.peak_charges):
        found[f"Peak charge {number + 1}" if number else "Peak charge"] = sentences.rule(
            charge, problem.currency
        )
    for number, fee in enumerate(problem.tariff.energy_fees, 1):
        if fee.tiers:
            found[f"Energy fee {number}"] = sentences.fee_rule(fee, problem.currency)
    if problem.site.has_base_load:
        found["Base load, less solar"] = (
            f"{problem.site.base_kw.values.min():,.1f} to {problem.site.base_kw.values.max():,.1f} kW"
        )
    told = {
        "timezone",
        "from_day",
        "to_day",
        "month",
        "grid_kw",
        "method",
        "currency",
        *VEHICLE_COLUMNS,
    }
    for name, field in Settings.model_fields.items():
        value = getattr(settings, name)
        if name not in {*told, *in_group(Group.PEAK, Group.OUTPUT, Group.STRESS)} and (
            name in _ALWAYS or value != field.default
        ):
            found[label(name)] = _setting_text(value) + ", where a file leaves it open" * (
                name in _TIE_BREAKS
            )
    return found


def _setting_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{role} from “{header}”" for role, header in value.items())
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _fleet(problem: Problem) -> list[list[str]]:
    """A header, and a row for each group of vehicles that are alike."""
    columns = [name for name in VEHICLE_COLUMNS if name != "connector_id"]
    frame = pd.DataFrame(
        {name: getattr(problem.fleet, name) for name in columns}, list(problem.fleet.names)
    )
    rows = [["Vehicles", *map(label, columns)]]
    for _, group in frame.groupby(columns, sort=False):
        who = f"{count(len(group), 'vehicle')}: " * (len(group) > 1) + listed(list(group.index), 6)
        rows.append([who, *(f"{value:g}" for value in group.iloc[0])])
    return rows
