"""The same depot planned over a range of one or two settings."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetopt.analysis.workers import Failure, Workers
from fleetopt.common import limits
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import quoted
from fleetopt.model.depot import Depot
from fleetopt.model.result import Result
from fleetopt.planning import solve
from fleetopt.posing.problem import build_problem
from fleetopt.settings.catalogue import SWEEPABLE, is_number
from fleetopt.settings.settings import Settings

RUNS_FAILED = "runs_failed"  # The kind of the notice that some of the runs gave no plan.

_FIRST_FIGURES = (
    "total_cost",
    "fleet_cost",
    "energy_cost",
    "peak_cost",
    "peak_kw",
    "max_power_kw",
    "energy_kwh",
    "shortfall_kwh",
)
# These close a sweep's table, since programs rely on the places of the columns before them.
LAST_FIGURES = ("away_kwh", "away_cost", "vehicles")
FIGURES = (*_FIRST_FIGURES, *LAST_FIGURES)

# So that binary fractions neither drop the end of 0.1:0.3:0.1 nor show in its values.
_ROUNDING_STEPS = 1e-9
_DECIMALS = 10

# The values of the varied settings in one plan, by name.
_Point = dict[str, Any]
# What `figures` gives for that plan, or why there is none.
_Outcome = dict[str, Any] | Failure


@dataclass(frozen=True, eq=False)
class Sweep:
    """`table` has a row per plan: the varied settings, status, its figures, and why it failed."""

    varied: tuple[str, ...]
    table: pd.DataFrame
    currency: str
    notices: tuple[Notice, ...]


def values_in(name: str, text: str) -> list[Any]:
    """A setting's values in "11,22,50", or for a number also in "20:80:10", both ends included."""
    if not (is_number(name) and ":" in text):
        return [value.strip() for value in text.split(",") if value.strip()]
    try:
        low, high, step = map(float, text.split(":"))
        count = math.floor((high - low) / step + _ROUNDING_STEPS) + 1
    except (ValueError, ZeroDivisionError, OverflowError):
        count = 0
    if not 0 < count <= limits.SWEEP_RUNS:
        raise InputError(
            f"`{name}`: {quoted(text)} is not a range such as 20:80:10, "
            f"of up to {limits.SWEEP_RUNS:,} values."
        )
    return [round(low + index * step, _DECIMALS) for index in range(count)]


def sweep(
    depot: Depot, settings: Settings, vary: Mapping[str, Sequence[Any]], workers: Workers
) -> Sweep:
    """Plan every combination of the values in `vary`, which are given by the setting's name.

    A run that fails is a row like any other. Only if all fail is that an `InputError`.
    """
    _check_varied(vary)
    own_notices = [
        remark(
            "varied_for_every_vehicle",
            f"`{name}` is varied for every vehicle, also where the vehicles table gives its own.",
        )
        for name in vary
        if any(name in row for row in depot.vehicles.values())
    ]
    depot = depot.without_own(*vary)
    points = [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]
    outcomes = workers.map("Planning", figures, [(depot, settings, point) for point in points])
    plans = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
    failures = [outcome for outcome in outcomes if isinstance(outcome, Failure)]
    if not plans:
        raise InputError(failures[0].message)
    if failures:
        text = f"{len(failures)} of {len(points)} runs failed. The first: {failures[0].message}"
        own_notices.append(caution(RUNS_FAILED, text))
    return Sweep(
        varied=tuple(vary),
        table=_table(tuple(vary), points, outcomes),
        currency=plans[0]["currency"],
        notices=(*_notices_of_plans(points, outcomes), *own_notices),
    )


def _check_varied(vary: Mapping[str, Sequence[Any]]) -> None:
    if not 1 <= len(vary) <= 2 or not all(len(values) for values in vary.values()):
        raise InputError("A sweep varies one or two settings, each over at least one value.")
    for name in vary.keys() - set(SWEEPABLE):
        raise InputError(f"{quoted(name)} is no setting that a sweep can vary.")
    size = math.prod(map(len, vary.values()))
    if size > limits.SWEEP_RUNS:
        raise InputError(
            f"That is {size:,} plans; the limit for a sweep is {limits.SWEEP_RUNS:,}. "
            "Use larger steps."
        )


def _table(varied: tuple[str, ...], points: list[_Point], outcomes: list[_Outcome]) -> pd.DataFrame:
    rows = []
    for point, outcome in zip(points, outcomes, strict=True):
        if isinstance(outcome, Failure):
            rows.append(point | {"status": "failed", "error": outcome.message})
        else:
            rows.append(point | outcome)
    table = pd.DataFrame(rows, columns=[*varied, "status", *_FIRST_FIGURES, "error", *LAST_FIGURES])
    table = table.astype({"error": object}).fillna({"error": ""})
    for name in varied:
        if is_number(name):
            table[name] = pd.to_numeric(table[name], errors="coerce")
        else:
            table[name] = table[name].astype("str")
    return table.astype(dict.fromkeys(FIGURES, np.float64))


def _notices_of_plans(points: list[_Point], outcomes: list[_Outcome]) -> list[Notice]:
    """The notices that all plans share, and then the first of each group of alike ones.

    Two plans' notices are alike if they are of one kind, and have the same place among their
    plan's notices of that kind.
    """
    plans: list[tuple[_Point, tuple[Notice, ...]]] = [
        (point, outcome["notices"])
        for point, outcome in zip(points, outcomes, strict=True)
        if not isinstance(outcome, Failure)
    ]
    _, first_notices = plans[0]
    shared = [notice for notice in first_notices if all(notice in own for _, own in plans)]
    alike: dict[tuple[str, int], list[tuple[_Point, Notice]]] = {}
    for point, notices in plans:
        place: Counter[str] = Counter()
        for notice in notices:
            place[notice.kind] += 1
            if notice not in shared:
                alike.setdefault((notice.kind, place[notice.kind]), []).append((point, notice))
    return shared + [_first_for_all(group) for group in alike.values()]


def _first_for_all(alike: list[tuple[_Point, Notice]]) -> Notice:
    point, notice = alike[0]
    where = " and ".join(f"`{name}` {value}" for name, value in point.items())
    if len(alike) > 1:
        where += f", and likewise in {len(alike) - 1:,} more"
    return notice.reworded(f"At {where}: {notice}")


def figures(depot: Depot, settings: Settings, changes: dict[str, Any]) -> dict[str, Any]:
    """Plan with some settings changed, and give the plan's `figures_of`."""
    if "month" in changes:
        changes = changes | {"from_day": None, "to_day": None}
    chosen = settings.changed(**changes)
    result = solve(build_problem(depot, chosen), chosen, advise=False)
    return figures_of(result) | {"moves": result.moves}


def figures_of(result: Result) -> dict[str, Any]:
    """What is worth sending back from a worker: `FIGURES`, status, currency and notices."""
    return {name: getattr(result, name) for name in (*FIGURES, "status", "currency", "notices")}
