"""Which experiments run on which months and fleets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import pandas as pd

from fleetopt.analysis.workers import Failure, Workers
from fleetopt.common.errors import InputError
from fleetopt.common.wording import listed
from fleetopt.model.depot import Depot
from fleetopt.model.result import Result
from fleetopt.paper import experiments
from fleetopt.paper.trial import Trial
from fleetopt.posing.problem import build_problem
from fleetopt.settings.catalogue import NOT_IN_STUDY
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import month_days

# The paper's settings that the user may change, and those that make the study what it is.
PAPER: dict[str, Any] = {"peak_price": 4, "charger_kw": 11, "soc_min_pct": 20, "soc_max_pct": 100}
_OWN = {"meter_minutes": 0, "reorder": False, "calm": False, "ready_early": False}


@dataclass(frozen=True)
class _Extent:
    months: int
    sizes: tuple[int, ...]
    random_sizes: tuple[int, ...]
    random_fleets: int
    repeats: int


_FULL = _Extent(12, (10, 30, 50), (3, 10, 20, 30), 15, 5)
_QUICK = _Extent(4, (10, 30), (3, 10), 5, 1)


@dataclass(frozen=True, eq=False)
class Study:
    """`tables` has one per experiment, by the name of its file.

    Attributes:
        plans: Every method's plan for the month on which the experiments of one month are run.
    """

    tables: dict[str, pd.DataFrame]
    plans: dict[str, Result]
    currency: str
    notices: tuple[str, ...]


def study(depot: Depot, settings: Settings, runs: Workers, quick: bool = False) -> Study:
    """Run the experiments. Of the settings, those in `NOT_IN_STUDY` are set aside."""
    extent, notices = _QUICK if quick else _FULL, _left_out(depot, settings)
    whole = Trial(
        replace(depot.without_own("min_charger_kw"), base_load=None, solar=None, tariff=None),
        Settings.of(settings.model_dump(exclude=set(NOT_IN_STUDY)) | _OWN),
    )
    months = {month: whole.over(days) for month, days in _months(whole).items()}
    june, march = _like_june_and_march(months)
    chosen = sorted(list(dict.fromkeys([june, march, *months]))[: extent.months])
    if others := [month for month in depot.trips_per_month(*settings.days) if month not in chosen]:
        notices.append(
            f"The study takes up to {extent.months} months, and whole ones where there are any. "
            f"That leaves out {listed(others, 12)}."
        )
    one, seed = months[june], settings.seed
    runs.progress(f"Planning {june}", 0)
    plans = one.plans()

    sized = [one.grown(size, seed) for size in extent.sizes]
    seeds = [
        (seed + 1 + number) % 2**31
        for number in range(len(extent.random_sizes) * extent.random_fleets)
    ]
    fleets = [
        one.grown(extent.random_sizes[place // extent.random_fleets], own)
        for place, own in enumerate(seeds)
    ]
    steps: dict[str, tuple[str, Callable[[Trial], experiments.Rows], Sequence[Trial]]] = {
        "months": ("Month by month", experiments.month, [months[month] for month in chosen]),
        "tail": (
            "With and without the tail",
            experiments.tail,
            [months[month] for month in chosen],
        ),
        "minimum_soc": (
            "A higher minimum SoC",
            experiments.minimum_soc,
            [months[m] for m in sorted({march, june})],
        ),
        "fleet_sizes": (
            "Timing larger fleets",
            partial(experiments.fleet_size, repeats=extent.repeats),
            sized,
        ),
        "random_fleets": ("Random fleets", experiments.random_fleet, fleets),
        "levels": ("Cost against the peak level", experiments.levels, [one]),
        "variants": (
            "Variants of SeqDP",
            partial(experiments.variants, repeats=extent.repeats),
            [one, sized[-2]],
        ),
    }
    tables = {}
    for number, (name, (activity, experiment, trials)) in enumerate(steps.items()):
        jobs = [(trial,) for trial in trials]
        # What is timed runs alone.
        batches = [[job] for job in jobs] if name in ("fleet_sizes", "variants") else [jobs]
        outcomes = []
        for place, batch in enumerate(batches):
            part = runs.part(
                (number + place / len(batches)) / len(steps), 1 / len(steps) / len(batches)
            )
            outcomes += part.map(activity, experiment, batch)
        failures = [outcome.message for outcome in outcomes if isinstance(outcome, Failure)]
        if len(failures) == len(outcomes):
            raise InputError(failures[0])
        notices += [
            f"{activity}: a run is left out. {message}" for message in dict.fromkeys(failures)
        ]
        tables[name] = pd.DataFrame(
            [row for rows in outcomes if not isinstance(rows, Failure) for row in rows]
        )
    notices += _unlike_the_paper(one, june, tables)
    # That each month holds only a part of the log goes without saying here.
    posed = [
        n
        for month in chosen
        for n in months[month].problem.notices
        if not n.startswith("The period holds")
    ]
    return Study(tables, plans, one.problem.currency, tuple(dict.fromkeys([*posed, *notices])))


def _months(whole: Trial) -> dict[str, tuple[date, date]]:
    """The months that have trips, with their days. Part months count only where there is no whole one."""
    depot, (first, last) = whole.depot, whole.settings.days
    days = {month: depot.days_of(month) for month in depot.trips_per_month(first, last)}
    clipped = {
        month: (max(own[0], first or own[0]), min(own[1], last or own[1]))
        for month, own in days.items()
    }
    if not clipped:
        build_problem(
            depot, whole.settings
        )  # Says what is wrong with the period, in nearly every case.
        raise InputError("The log and the prices share no whole day.")
    return {month: own for month, own in clipped.items() if own == month_days(month)} or clipped


def _like_june_and_march(months: dict[str, Trial]) -> tuple[str, str]:
    """The paper's two months. The busiest stand in for any that is missing, or has under half their energy."""
    energy_kwh = {
        month: float(trial.problem.log.energy_kwh.sum()) for month, trial in months.items()
    }
    busy = [month for month in months if energy_kwh[month] >= max(energy_kwh.values()) / 2]
    june, march = (
        next((month for month in busy if month.endswith(number)), None) for number in ("06", "03")
    )
    others = sorted(months.keys() - {june, march}, key=lambda month: (-energy_kwh[month], month))
    june = june or (others.pop(0) if others else str(march))
    return june, march or (others[0] if others else june)


def _left_out(depot: Depot, settings: Settings) -> list[str]:
    given = {"base load": depot.base_load, "solar power": depot.solar, "tariff": depot.tariff}
    names = [f"the {name}" for name, value in given.items() if value is not None]
    usual = Settings().model_dump()
    names += [
        f"`{name}`"
        for name in NOT_IN_STUDY
        if getattr(settings, name) not in (usual[name], _OWN.get(name, usual[name]))
    ]
    return (
        [f"The study keeps to the paper's problem, and leaves out {listed(names, 20)}."]
        if names
        else []
    )


def _unlike_the_paper(one: Trial, month: str, tables: dict[str, pd.DataFrame]) -> list[str]:
    fleet, settings, currency = one.problem.fleet, one.settings, one.problem.currency
    own = {
        name: settings.peak_price if name == "peak_price" else getattr(fleet, name)
        for name in PAPER
    }
    values = {name: sorted(set(pd.Series(value).tolist())) for name, value in own.items()}
    found = [
        f"`{name}` is {listed([f'{value:g}' for value in values[name]], 3)}, where the paper has {usual}."
        for name, usual in PAPER.items()
        if values[name] != [usual]
    ]
    if currency != "EUR":
        found.append(f"The prices are in {currency}, and so is `peak_price`. The paper's is 4 EUR.")
    if not month.endswith("06"):
        found.append(f"The experiments that the paper runs on June are run on {month}.")
    if (short_kwh := tables["months"].query("method == 'lp'")["shortfall_kwh"].sum()) > 0:
        found.append(
            f"Even the optimal plans fall {short_kwh:,.1f} kWh short. Check the batteries and the chargers."
        )
    if failed := int(tables["random_fleets"]["cost_deviation_pct"].isna().sum()):
        found.append(
            f"Of the random fleets, {failed} are not compared: SeqDP fell short, or the optimum cost nothing."
        )
    return found
