"""A study as sections of text, charts and tables, for the Methods page and for its files."""

from dataclasses import dataclass, field

import pandas as pd

from fleetopt.outputs.charts import plans
from fleetopt.outputs.charts.parts import Chart
from fleetopt.outputs.delimited import to_csv
from fleetopt.outputs.html import drawn, page
from fleetopt.outputs.sentences import METHOD_NAMES, scope
from fleetopt.paper import charts
from fleetopt.paper.claims import claims
from fleetopt.paper.study import Study
from fleetopt.paper.trial import LEVELS, SMART_METHODS

# The headers of the tables' columns, as they are shown.
_TITLES = {
    "claim": "Claim",
    "paper": "The paper",
    "found": "Found here",
    "month": "Month",
    "method": "Method",
    "planned": "Planned",
    "vehicles": "Vehicles",
    "solver": "Method",
    "variant": "Variant",
    "tail_hours": "Tail (h)",
    "soc_min_pct": "Minimum SoC (%)",
    "peak_levels": "Levels (kW)",
    "total_cost": "Cost",
    "peak_kw": "Peak (kW)",
    "energy_kwh": "Charged (kWh)",
    "shortfall_kwh": "Short (kWh)",
    "cost_deviation_pct": "Cost over the optimum (%)",
    "peak_deviation_pct": "Peak over the optimum (%)",
    "solve_seconds": "Time (s)",
    "times_seqdp": "Times SeqDP's",
    "cost_cut_logged_pct": "Cost cut, logged (%)",
    "peak_cut_logged_pct": "Peak cut, logged (%)",
    "cost_cut_uncontrolled_pct": "Cost cut, uncontrolled (%)",
    "peak_cut_uncontrolled_pct": "Peak cut, uncontrolled (%)",
}
_USUAL_DECIMALS = 2
_DECIMALS = {"solve_seconds": 3, "tail_hours": 0, "soc_min_pct": 0}


@dataclass(frozen=True, eq=False)
class Section:
    """`charts` are by the name of their file, and `table` is text."""

    title: str
    text: str
    charts: dict[str, Chart] = field(default_factory=dict)
    table: pd.DataFrame | None = None


def sections(study: Study) -> list[Section]:
    """The study's sections, in the order in which they are shown."""
    tables = study.tables
    problem = study.plans["lp"].problem
    month = problem.period.months[0]
    span = (problem.period.start_s, problem.period.end_s)
    power = plans.power(study.plans, span)
    cost = f"Cost ({study.currency})"
    months = tables["months"]
    sizes = tables["fleet_sizes"]
    fleets = tables["random_fleets"]
    cuts = [name for name in _TITLES if "_cut_" in name and name in months]
    totals = {"total_cost": "sum", "peak_kw": "mean", "energy_kwh": "sum", "shortfall_kwh": "sum"}
    tails = tables["tail"].groupby("tail_hours", sort=False).agg(totals).reset_index()

    def by_size(column: str, title: str) -> Chart:
        return charts.bars(sizes, "vehicles", column, ("Vehicles", title))

    def spread(column: str) -> Chart:
        return charts.boxes(fleets, column, _TITLES[column])

    return [
        Section(
            "The paper's claims",
            "With its settings: an instantaneous peak, each month planned alone, and SeqDP in its "
            f"plain order over {LEVELS} peak levels. Unlike the paper, each month has a tail. "
            "Its logs are not public, so the figures will differ.",
            table=_shown(claims(study)),
        ),
        Section(
            "Month by month",
            "Peak and cost for each method, and what the two smart ones take off each baseline. "
            "Charging as logged is taken to be at the paper's 5 kW for every 11 kW of charger, "
            "unless the baselines' power is set. It knows of none after a month's last trip, so it "
            "buys another amount of energy than the plans.",
            {
                "monthly_peak": charts.bars(months, "month", "peak_kw", (None, "Peak (kW)")),
                "monthly_cost": charts.bars(months, "month", "total_cost", (None, cost)),
            },
            _shown(months[months["method"].isin(SMART_METHODS)][["month", "method", *cuts]]),
        ),
        Section(
            "Without hindsight",
            "The paper's plans know the whole month's prices. Here each month is also planned day "
            "by day, on the prices that were out by then and a forecast for the rest.",
            table=_shown(tables["backtest"].drop(columns="energy_kwh")),
        ),
        Section(
            "Charging profiles and SoC",
            f"{scope(problem)}. The SoC is that of {problem.fleet.names[0]}. "
            f"{plans.power_key(power, problem)}",
            {"profiles": power, "soc": plans.soc(study.plans, 0, span)},
        ),
        Section(
            "What the tail changes",
            "The optimal plans of all the months: their mean peak, and the rest summed. With no "
            "tail, as in the paper, batteries must be full at midnight, and the last evening can "
            "set the peak or fall short.",
            table=_shown(tails),
        ),
        Section(
            "A higher minimum SoC",
            "What it costs to keep more in reserve.",
            table=_shown(tables["minimum_soc"]),
        ),
        Section(
            "Larger fleets",
            f"The busiest vehicle of {month} and copies of it, shifted and scaled as in the paper. "
            "SeqDP's levels run on all cores, and finding their window is not in its time.",
            {
                "fleet_cost": by_size("total_cost", cost),
                "fleet_peak": by_size("peak_kw", "Peak (kW)"),
                "fleet_time": by_size("solve_seconds", "Time (s)"),
            },
            _shown(sizes.drop(columns="energy_kwh")),
        ),
        Section(
            "Random fleets",
            f"SeqDP against the optimum on {len(fleets)} such fleets. "
            "A box is the middle half, and a dot one fleet.",
            {
                "random_cost": spread("cost_deviation_pct"),
                "random_peak": spread("peak_deviation_pct"),
            },
        ),
        Section(
            "Cost against the peak level",
            f"The cost of {month} with the site held to each level, and the peak billed as it is "
            "reached. Levels with a shortfall are left out.",
            {"levels": charts.levels(tables["levels"], study.currency)},
        ),
        Section(
            "Order and resolution",
            "SeqDP with one thing changed at a time, on the fleet itself and on a grown one.",
            table=_shown(tables["variants"].drop(columns=["energy_kwh", "shortfall_kwh"])),
        ),
    ]


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    """An experiment's table as text, without a column of shortfalls that are all zero."""
    table = table.copy()
    for column, names in (("method", METHOD_NAMES), ("solver", charts.SOLVERS)):
        if column in table:
            table[column] = table[column].map(names)
    if "shortfall_kwh" in table and not table["shortfall_kwh"].any():
        table = table.drop(columns="shortfall_kwh")
    for name in table.select_dtypes(float):
        decimals = _DECIMALS.get(str(name), _USUAL_DECIMALS)
        table[name] = [f"{cell:,.{decimals}f}" if pd.notna(cell) else "–" for cell in table[name]]
    return table.astype(str).rename(columns=_TITLES)


def study_files(study: Study) -> dict[str, str | bytes]:
    """Each table as CSV, each chart as SVG, and all of it as one page."""
    parts = sections(study)
    pictures = {name: drawn(chart) for section in parts for name, chart in section.charts.items()}
    html = page("study.html", sections=parts, pictures=pictures, study=study, notices=study.notices)
    tables = {"claims": claims(study)} | study.tables
    return {
        "study.html": html,
        **{f"{name}.csv": to_csv(table) for name, table in tables.items()},
        **{f"{name}.svg": str(picture) for name, picture in pictures.items()},
    }
