"""Which experiments run on which months and fleets."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import pandas as pd

from fleetopt.analysis.workers import Failure, Workers
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import kwh_text, listed
from fleetopt.model.depot import Depot
from fleetopt.model.result import Result
from fleetopt.paper import experiments
from fleetopt.paper.scope import left_out_notices, papers_trial
from fleetopt.paper.trial import Trial
from fleetopt.posing.problem import build_problem
from fleetopt.posing.work import PART_OF_THE_LOG, work_in_period
from fleetopt.settings.catalogue import VEHICLE_COLUMNS
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import month_days

# The paper's settings that the user may change.
PAPER: dict[str, Any] = {"peak_price": 4, "charger_kw": 11, "soc_min_pct": 20, "soc_max_pct": 100}
# The paper's two months, as a month's name such as "2025-06" ends.
_JUNE = "-06"
_MARCH = "-03"
# Seeds wrap round here, to stay within the setting's bounds.
_SEEDS = 2**31


@dataclass(frozen=True)
class _Extent:
    """How much a study does.

    Attributes:
        months: The most that are planned.
        sizes: The vehicles in each fleet that is timed.
        random_sizes: The vehicles in the random fleets.
        random_fleets: How many there are of each size.
        repeats: How often a plan is made to time it.
    """

    months: int
    sizes: tuple[int, ...]
    random_sizes: tuple[int, ...]
    random_fleets: int
    repeats: int


_FULL = _Extent(12, sizes=(10, 30, 50), random_sizes=(3, 10, 20, 30), random_fleets=15, repeats=5)
_QUICK = _Extent(4, sizes=(10, 30), random_sizes=(3, 10), random_fleets=5, repeats=1)


@dataclass(frozen=True)
class _Step:
    """An experiment and the trials that it runs on. Those of a timed one run one at a time."""

    title: str
    experiment: Callable[[Trial], experiments.Rows]
    trials: Sequence[Trial]
    is_timed: bool = False


@dataclass(frozen=True, eq=False)
class Study:
    """What the paper's experiments give on one fleet.

    Attributes:
        tables: One per experiment, by the name of its file.
        plans: Every method's plan for the month on which the experiments of one month are run.
    """

    tables: dict[str, pd.DataFrame]
    plans: dict[str, Result]
    currency: str
    notices: tuple[Notice, ...]


def study(depot: Depot, settings: Settings, workers: Workers, quick: bool = False) -> Study:
    """Run the experiments on as much of the depot as fits the paper's problem: see `scope`.

    Args:
        runs: Makes the plans, and is told of the progress.
        quick: Take fewer months, and fewer and smaller fleets.
    """
    extent = _QUICK if quick else _FULL
    notices: list[Notice] = []
    if depot.timetable:
        work = work_in_period(depot, settings, notices)
        depot = replace(depot, log=work.log, vehicles=work.vehicles, timetable=None)
    notices += left_out_notices(depot, settings)
    whole = papers_trial(depot, settings)
    months = {month: whole.over(days) for month, days in _months(whole).items()}
    june, march = _like_june_and_march(months)
    by_priority = list(dict.fromkeys([june, march, *months]))
    chosen = {month: months[month] for month in sorted(by_priority[: extent.months])}
    if others := [month for month in depot.trips_per_month(*settings.days) if month not in chosen]:
        text = (
            f"The study takes up to {extent.months} months, and whole ones where there are any. "
            f"That leaves out {listed(others, 12)}."
        )
        notices.append(caution("study_leaves_out_months", text))
    workers.progress(f"Planning {june}", 0)
    plans = months[june].plans()

    steps = _steps(chosen, june, march, extent)
    tables = {}
    for number, (name, step) in enumerate(steps.items()):
        tables[name] = _run(step, workers.part(number / len(steps), 1 / len(steps)), notices)
    notices += _unlike_the_paper(months[june], june)
    notices += _doubtful_results(tables)
    # That each month holds only a part of the log goes without saying here.
    posed = [
        notice
        for trial in chosen.values()
        for notice in trial.problem.notices
        if notice.kind != PART_OF_THE_LOG
    ]
    currency = months[june].problem.currency
    return Study(tables, plans, currency, tuple(dict.fromkeys([*posed, *notices])))


def _steps(months: dict[str, Trial], june: str, march: str, extent: _Extent) -> dict[str, _Step]:
    """The experiments in the order in which they run, by the names of their tables."""
    every_month = list(months.values())
    both_months = [months[month] for month in sorted({march, june})]
    base = months[june]
    seed = base.settings.seed
    grown = [base.grown(size, seed) for size in extent.sizes]
    random_sizes = [size for size in extent.random_sizes for _ in range(extent.random_fleets)]
    random_fleets = [
        base.grown(size, (seed + number) % _SEEDS) for number, size in enumerate(random_sizes, 1)
    ]
    fleet_size = partial(experiments.fleet_size, repeats=extent.repeats)
    variants = partial(experiments.variants, repeats=extent.repeats)
    return {
        "months": _Step("Month by month", experiments.month, every_month),
        "backtest": _Step("Without hindsight", experiments.without_hindsight, every_month),
        "tail": _Step("With and without the tail", experiments.tail, every_month),
        "minimum_soc": _Step("A higher minimum SoC", experiments.minimum_soc, both_months),
        "fleet_sizes": _Step("Timing larger fleets", fleet_size, grown, is_timed=True),
        "random_fleets": _Step("Random fleets", experiments.random_fleet, random_fleets),
        "levels": _Step("Cost against the peak level", experiments.levels, [base]),
        "variants": _Step("Variants of SeqDP", variants, [base, grown[-2]], is_timed=True),
    }


def _run(step: _Step, workers: Workers, notices: list[Notice]) -> pd.DataFrame:
    """An experiment's table. A trial that fails is left out with a notice, unless all do."""
    jobs = [(trial,) for trial in step.trials]
    batches = [[job] for job in jobs] if step.is_timed else [jobs]
    outcomes = []
    for place, batch in enumerate(batches):
        part = workers.part(place / len(batches), 1 / len(batches))
        outcomes += part.map(step.title, step.experiment, batch)
    failures = [outcome.message for outcome in outcomes if isinstance(outcome, Failure)]
    if len(failures) == len(outcomes):
        raise InputError(failures[0])
    for message in dict.fromkeys(failures):
        notices.append(caution("study_run_failed", f"{step.title}: a run is left out. {message}"))
    return pd.DataFrame([row for rows in outcomes if not isinstance(rows, Failure) for row in rows])


def _months(whole: Trial) -> dict[str, tuple[date, date]]:
    """The months that have trips, with their days. Part months count only if none is whole."""
    from_day, to_day = whole.settings.days
    days = {}
    for month in whole.depot.trips_per_month(from_day, to_day):
        first, last = whole.depot.days_of(month)
        days[month] = (max(first, from_day or first), min(last, to_day or last))
    if not days:
        # In nearly every case, this raises an error that says what is wrong with the period.
        build_problem(whole.depot, whole.settings)
        raise InputError("The log and the prices share no whole day.")
    whole_months = {month: own for month, own in days.items() if own == month_days(month)}
    return whole_months or days


def _like_june_and_march(months: dict[str, Trial]) -> tuple[str, str]:
    """The paper's two months, or the busiest in place of one that is missing or quiet.

    A month is quiet with under half the energy of the busiest. A single month stands for both.
    """
    energy_kwh = {
        month: float(trial.problem.log.energy_kwh.sum()) for month, trial in months.items()
    }
    busy = [month for month in months if energy_kwh[month] >= max(energy_kwh.values()) / 2]
    june = next((month for month in busy if month.endswith(_JUNE)), None)
    march = next((month for month in busy if month.endswith(_MARCH)), None)
    others = sorted(months.keys() - {june, march}, key=lambda month: (-energy_kwh[month], month))
    if june is None:
        june = others.pop(0) if others else str(march)
    if march is None:
        march = others[0] if others else june
    return june, march


def _unlike_the_paper(trial: Trial, month: str) -> Iterator[Notice]:
    """Where the trial that stands for the paper's June differs from it."""
    for name, papers in PAPER.items():
        own = getattr(trial.problem.fleet if name in VEHICLE_COLUMNS else trial.settings, name)
        values = sorted(set(pd.Series(own).tolist()))
        if values != [papers]:
            shown = listed([f"{value:g}" for value in values], 3)
            text = f"`{name}` is {shown}, where the paper has {papers}."
            yield remark("study_setting_unlike_paper", text)
    if (currency := trial.problem.currency) != "EUR":
        text = f"The prices are in {currency}, and so is `peak_price`. The paper's is 4 EUR."
        yield remark("study_currency_unlike_paper", text)
    if not month.endswith(_JUNE):
        text = f"The experiments that the paper runs on June are run on {month}."
        yield remark("study_month_unlike_paper", text)


def _doubtful_results(tables: dict[str, pd.DataFrame]) -> Iterator[Notice]:
    short_kwh = tables["months"].query("method == 'lp'")["shortfall_kwh"].sum()
    if short_kwh > 0:
        yield caution(
            "study_optimum_falls_short",
            f"Even the optimal plans fall {kwh_text(short_kwh)} short. "
            "Check the batteries and the chargers.",
        )
    if uncompared := int(tables["random_fleets"]["cost_deviation_pct"].isna().sum()):
        yield caution(
            "study_fleets_not_compared",
            f"Of the random fleets, {uncompared} are not compared: "
            "SeqDP fell short, or the optimum cost nothing.",
        )
