"""The report on a plan: its saving, charts, bill, assumptions and notices."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fleetopt.common import clock
from fleetopt.common.wording import count, listed
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.outputs import sentences
from fleetopt.outputs.charts import overview
from fleetopt.outputs.charts import plans as charts
from fleetopt.outputs.charts.parts import COLOURS
from fleetopt.outputs.charts.plan_data import opening_days
from fleetopt.outputs.html import drawn, page
from fleetopt.outputs.tables import bill_table, shortfall_table
from fleetopt.settings.catalogue import label, settings_where
from fleetopt.settings.declaration import OF_ONE_COMMAND, Group
from fleetopt.settings.settings import Settings

# As much as the chart of trips and charging can show legibly on a page.
_SHOWN_VEHICLES = 30
_MOST_NAMES_IN_A_ROW = 6

_FLEET_COLUMNS = settings_where(lambda about: about.per_vehicle and about.changes_plan)
# The settings that are listed where they are not at their defaults. A vehicle's figures have a
# table of their own, a peak charge is told as a rule, and the last groups change no plan.
_LISTED = settings_where(
    lambda about: (
        not about.per_vehicle and about.group not in (Group.PEAK, Group.OUTPUT, *OF_ONE_COMMAND)
    )
)
# The page tells of these in its own words.
_TOLD_ELSEWHERE = (
    "timezone",
    "from_day",
    "to_day",
    "month",
    "now",
    "grid_kw",
    "method",
    "currency",
)
# These shape every plan, and so are listed even at their defaults.
_ALWAYS_LISTED = ("min_stop_minutes", "tail_hours")
# These count only where a file can be read in more than one way.
_TIE_BREAKS = ("date_order", "price_date_order")


def report(result: Result, baseline: Result) -> str:
    """The page for a plan, beside uncontrolled charging on the same problem."""
    problem = result.problem
    results: dict[str, Result] = {"uncontrolled": baseline, result.method: result}
    period = problem.period
    first, last = opening_days(result)
    week_start_s = max(int(period.day_edges_s[first]), problem.from_s)
    week_end_s = int(period.day_edges_s[last + 1]) if last + 1 < period.days else period.end_s
    power = charts.power(results, (week_start_s, week_end_s))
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
        typical_day=drawn(overview.typical_day(results)),
        power=drawn(power),
        power_key=charts.power_key(power, problem),
        costs=drawn(charts.costs(results)),
        activity=drawn(charts.activity(result, vehicles, (week_start_s, week_end_s))),
        week=[clock.local(at_s, period.timezone).date() for at_s in (week_start_s, week_end_s - 1)],
        plugs=result.plugs is not None and drawn(charts.plugs(result, (week_start_s, week_end_s))),
        storage=result.schedule.storage_kw
        and drawn(charts.storage(result, (problem.from_s, period.end_s))),
        ideal=_ideal_parts(problem),
        vehicles_shown=len(vehicles),
        bill=bill_table(result).to_dict("records"),
        assumptions=_problem_rows(result) | _setting_rows(result.settings),
        fleet=_fleet(problem),
        notices=sentences.notices(results),
    )


def _ideal_parts(problem: Problem) -> list[str]:
    """A sentence for each way in which the chargers are taken to be better than real ones."""
    found = []
    if not (problem.pool or problem.cabinets):
        found.append("Each vehicle has its own charger.")
    if not problem.stops.have_taper:
        found.append("Chargers give their full power up to a full battery.")
    return found


def _problem_rows(result: Result) -> dict[str, str]:
    """The assumptions about the period, the site and the bill, by their titles."""
    problem = result.problem
    period = problem.period
    currency = problem.currency
    connection = "No cap"
    if result.settings.grid_kw is not None:
        connection = f"{problem.site.grid_kw:g} kW at every instant"
    tier = ", in the first tier" if problem.energy_tiers.thresholds else ""
    rows = {
        "Files": ", ".join(problem.sources),
        "Period": f"{sentences.days(problem)}, in {period.timezone}",
        "Grid connection": connection,
        "Mean price, with fees": f"{problem.mean_price_per_kwh:,.4f} {currency} per kWh{tier}",
        "Tariff": problem.tariff.name,
    }
    for number, charge in enumerate(problem.tariff.peak_charges, 1):
        title = "Peak charge" if number == 1 else f"Peak charge {number}"
        rows[title] = sentences.peak_rule(charge, currency)
    for number, fee in enumerate(problem.tariff.energy_fees, 1):
        if fee.tiers:
            rows[f"Energy fee {number}"] = sentences.fee_rule(fee, currency)
    if problem.site.has_base_load:
        base_kw = problem.site.with_preconditioning(None).base_kw.values
        rows["Base load, less solar"] = f"{base_kw.min():,.1f} to {base_kw.max():,.1f} kW"
    return rows


def _setting_rows(settings: Settings) -> dict[str, str]:
    """The other settings that a reader should know of, by their labels."""
    rows = {}
    for name in _LISTED:
        if name in _TOLD_ELSEWHERE:
            continue
        value = getattr(settings, name)
        if name in _ALWAYS_LISTED or value != Settings.model_fields[name].default:
            proviso = ", where a file leaves it open" if name in _TIE_BREAKS else ""
            rows[label(name)] = _setting_text(value) + proviso
    return rows


def _setting_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{role} from “{header}”" for role, header in value.items())
    if isinstance(value, tuple):
        return "; ".join(value)
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _fleet(problem: Problem) -> list[list[str]]:
    """A header, and a row for each group of vehicles that are alike."""
    shown = [name for name in _FLEET_COLUMNS if problem.stops.have_taper or "taper" not in name]
    figures = {name: getattr(problem.fleet, name) for name in shown}
    frame = pd.DataFrame(figures, index=list(problem.fleet.names))
    rows = [["Vehicles", *map(label, shown)]]
    for _, group in frame.groupby(shown, sort=False):
        who = listed(list(group.index), _MOST_NAMES_IN_A_ROW)
        if len(group) > 1:
            who = f"{count(len(group), 'vehicle')}: {who}"
        rows.append([who, *(f"{value:g}" for value in group.iloc[0])])
    return rows
