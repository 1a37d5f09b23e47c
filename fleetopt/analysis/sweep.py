"""The same depot planned over a range of one or two settings."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetopt.analysis.workers import Failure, Workers
from fleetopt.common import limits
from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.model.depot import Depot
from fleetopt.model.result import Result
from fleetopt.planning import solve
from fleetopt.posing.problem import build_problem
from fleetopt.settings.catalogue import SWEEPABLE, is_number
from fleetopt.settings.settings import Settings

FIGURES = (
    "total_cost",
    "fleet_cost",
    "energy_cost",
    "peak_cost",
    "peak_kw",
    "max_power_kw",
    "energy_kwh",
    "shortfall_kwh",
)


@dataclass(frozen=True, eq=False)
class Sweep:
    """`table` has a row per plan: the varied settings, status, `FIGURES`, and why a run failed."""

    varied: tuple[str, ...]
    table: pd.DataFrame
    currency: str
    notices: tuple[str, ...]


def values_in(name: str, text: str) -> list[Any]:
    """The values of "11,22,50", or for a number also of "20:80:10", with both ends included."""
    if not (is_number(name) and ":" in text):
        return [value.strip() for value in text.split(",") if value.strip()]
    try:
        low, high, step = map(float, text.split(":"))
        count = math.floor((high - low) / step + 1e-9) + 1
    except (ValueError, ZeroDivisionError, OverflowError):
        count = 0
    if not 0 < count <= limits.SWEEP_RUNS:
        raise InputError(
            f"`{name}`: {quoted(text)} is not a range such as 20:80:10, of up to {limits.SWEEP_RUNS:,} values."
        )
    return [round(low + index * step, 10) for index in range(count)]


def sweep(
    depot: Depot, settings: Settings, vary: Mapping[str, Sequence[Any]], runs: Workers
) -> Sweep:
    if not 1 <= len(vary) <= 2 or not all(len(values) for values in vary.values()):
        raise InputError("A sweep varies one or two settings, each over at least one value.")
    for name in vary.keys() - set(SWEEPABLE):
        raise InputError(f"{quoted(name)} is no setting that a sweep can vary.")
    if (size := math.prod(map(len, vary.values()))) > limits.SWEEP_RUNS:
        raise InputError(
            f"That is {size:,} plans; the limit for a sweep is {limits.SWEEP_RUNS:,}. Use larger steps."
        )

    notices = [
        f"`{name}` is varied for every vehicle, also where the vehicles table gives its own."
        for name in vary
        if any(name in row for row in depot.vehicles.values())
    ]
    depot = depot.without_own(*vary)
    points = [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]
    outcomes = runs.map("Planning", figures, [(depot, settings, point) for point in points])
    worked = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
    if not worked:
        raise InputError(
            next(outcome.message for outcome in outcomes if isinstance(outcome, Failure))
        )
    if failed := len(outcomes) - len(worked):
        first = next(outcome.message for outcome in outcomes if isinstance(outcome, Failure))
        notices.append(f"{failed} of {size} runs failed. The first: {first}")

    rows = [
        point
        | (
            {"status": "failed", "error": outcome.message}
            if isinstance(outcome, Failure)
            else outcome
        )
        for point, outcome in zip(points, outcomes, strict=True)
    ]
    frame = (
        pd.DataFrame(rows, columns=[*vary, "status", *FIGURES, "error"])
        .astype({"error": object})
        .fillna({"error": ""})
    )
    for name in vary:
        frame[name] = (
            pd.to_numeric(frame[name], errors="coerce")
            if is_number(name)
            else frame[name].astype("str")
        )
    notices = _notices(points, outcomes) + notices
    return Sweep(
        tuple(vary),
        frame.astype(dict.fromkeys(FIGURES, np.float64)),
        worked[0]["currency"],
        tuple(notices),
    )


def _notices(points: list[dict[str, Any]], outcomes: list[dict[str, Any] | Failure]) -> list[str]:
    """Each plan's notices. Of those that differ only in their numbers, the first stands for all."""
    worked = [
        (point, own["notices"])
        for point, own in zip(points, outcomes, strict=True)
        if not isinstance(own, Failure)
    ]
    shared = [notice for notice in worked[0][1] if all(notice in own for _, own in worked)]
    alike: dict[str, list[tuple[dict[str, Any], str]]] = {}
    for point, own in worked:
        for notice in (notice for notice in own if notice not in shared):
            alike.setdefault(re.sub(r"\d[\d,.]*|s\b", "", notice), []).append((point, notice))
    for (point, notice), *others in alike.values():
        where = " and ".join(f"`{name}` {value}" for name, value in point.items())
        shared.append(
            f"At {where}{f', and likewise in {len(others):,} more' * bool(others)}: {notice}"
        )
    return shared


def figures(depot: Depot, settings: Settings, changes: dict[str, Any]) -> dict[str, Any]:
    """One plan, reduced to what is worth sending back from a worker."""
    if "month" in changes:
        changes = changes | {"from_day": None, "to_day": None}
    chosen = settings.changed(**changes)
    return figures_of(solve(build_problem(depot, chosen), chosen, advise=False))


def figures_of(result: Result) -> dict[str, Any]:
    found = {name: getattr(result, name) for name in FIGURES}
    return found | {"status": result.status, "currency": result.currency, "notices": result.notices}
