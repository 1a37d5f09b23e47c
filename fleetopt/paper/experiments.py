"""The experiments. Each takes one trial and gives rows of its table."""

import statistics
from typing import Any

from fleetopt.methods.running import BASELINES
from fleetopt.model.billing.bill import bill
from fleetopt.model.result import Result
from fleetopt.paper.trial import Trial, change_pct, deviations
from fleetopt.settings.types import peak_levels_kw

Rows = list[dict[str, Any]]
_RAISED_PCT = 10
# What is changed about SeqDP, one thing at a time.
_VARIANTS: dict[str, dict[str, Any]] = {
    "The paper's": {},
    "Least energy first": {"vehicle_order": "least-first"},
    "Order of the names": {"vehicle_order": "by-name"},
    "Reorder on failure": {"reorder": True},
    "SoC grid of 0.25 %": {"soc_step_pct": 0.25},
    "SoC grid of 5 %": {"soc_step_pct": 5},
    "44 power steps": {"power_steps": 44},
    "2 power steps": {"power_steps": 2},
}


def _month(trial: Trial) -> dict[str, Any]:
    return {"month": trial.problem.period.months[0]}


def _outcome(result: Result) -> dict[str, float]:
    return {
        name: getattr(result, name)
        for name in ("total_cost", "peak_kw", "energy_kwh", "shortfall_kwh")
    }


def month(trial: Trial) -> Rows:
    """Every method, with what the two smart ones take off each baseline."""
    plans, rows = trial.plans(), []
    for method, result in plans.items():
        rows.append(_month(trial) | {"method": method} | _outcome(result))
        for baseline in (
            () if method in BASELINES else (name for name in BASELINES if name in plans)
        ):
            cost, peak = change_pct(result, plans[baseline])
            rows[-1] |= {f"cost_cut_{baseline}_pct": -cost, f"peak_cut_{baseline}_pct": -peak}
        if method == "seqdp":
            rows[-1] |= deviations(result, plans["lp"])
    return rows


def tail(trial: Trial) -> Rows:
    """The optimum with our tail, and with the paper's full batteries at midnight."""
    return [
        _month(trial) | {"tail_hours": hours} | _outcome(trial.changed(tail_hours=hours).plan("lp"))
        for hours in dict.fromkeys([trial.settings.tail_hours, 0.0])
    ]


def minimum_soc(trial: Trial) -> Rows:
    low_pct = trial.settings.soc_min_pct
    trial = Trial(trial.depot.without_own("soc_min_pct"), trial.settings)
    return [
        _month(trial)
        | {"method": method, "soc_min_pct": pct}
        | _outcome(trial.changed(soc_min_pct=pct).plan(method))
        for method in ("seqdp", "lp")
        for pct in (low_pct, min(low_pct + _RAISED_PCT, trial.settings.soc_max_pct))
    ]


def fleet_size(trial: Trial, repeats: int) -> Rows:
    """SeqDP against the LP on a general solver, as in the paper, and on the flow solver."""
    ways = {"seqdp": ("seqdp", "auto"), "highs": ("lp", "highs"), "flow": ("lp", "flow")}
    timed = {
        name: _timed(trial, method, repeats, solver=solver)
        for name, (method, solver) in ways.items()
    }
    return [
        {
            "vehicles": len(trial.problem.fleet),
            "solver": name,
            "peak_levels": trial.window * (name == "seqdp"),
        }
        | _outcome(result)
        | (deviations(result, timed["flow"][0]) if name == "seqdp" else {})
        | {"solve_seconds": seconds, "times_seqdp": seconds / timed["seqdp"][1]}
        for name, (result, seconds) in timed.items()
    ]


def _timed(trial: Trial, method: str, repeats: int, **values: Any) -> tuple[Result, float]:
    """A plan and its median time. One that takes seconds is not repeated."""
    results = [trial.plan(method, **values)]
    results += [
        trial.plan(method, **values) for _ in range(repeats - 1) if results[0].solve_seconds < 2
    ]
    return results[0], statistics.median(result.solve_seconds for result in results)


def random_fleet(trial: Trial) -> Rows:
    seqdp, lp = trial.plan("seqdp"), trial.plan("lp")
    costs = {"seqdp_cost": seqdp.total_cost, "lp_cost": lp.total_cost}
    peaks = {"seqdp_peak_kw": seqdp.peak_kw, "lp_peak_kw": lp.peak_kw}
    return [
        {"vehicles": len(lp.problem.fleet), "seed": trial.settings.seed}
        | costs
        | peaks
        | deviations(seqdp, lp)
    ]


def levels(trial: Trial) -> Rows:
    """Each method's cost when the site is held to a level. None where that leaves a shortfall."""
    best, rows = trial.plan("lp"), []
    tried = {level.level_kw: level.cost for level in trial.plan("seqdp").levels}
    window_kw = peak_levels_kw(trial.window)
    # Where the optimum lies under SeqDP's window, the LP's curve goes on down to it.
    below_kw = [
        best.peak_kw + share * (window_kw[0] - best.peak_kw) for share in (0, 0.1, 0.25, 0.5, 0.75)
    ]
    for level_kw in sorted(
        {*window_kw.tolist(), *(below_kw if best.peak_kw < window_kw[0] else [best.peak_kw])}
    ):
        held = trial.changed(grid_kw=level_kw + 1e-9, peak_price=0).plan("lp")
        enough = held.shortfall_kwh <= best.shortfall_kwh + 1e-3
        cost = bill(trial.problem, held.replay.fleet_kw).total_cost if enough else None
        rows.append({"level_kw": level_kw, "seqdp_cost": tried.get(level_kw), "lp_cost": cost})
    return rows


def variants(trial: Trial, repeats: int) -> Rows:
    best, rows = trial.plan("lp"), []
    timed = {
        name: _timed(trial.changed(**values), "seqdp", repeats)
        for name, values in _VARIANTS.items()
    }
    timed["Levels searched freely"] = _timed(trial, "seqdp", repeats, peak_levels=None)
    for name, (result, seconds) in timed.items():
        rows.append({"vehicles": len(trial.problem.fleet), "variant": name} | _outcome(result))
        rows[-1] |= deviations(result, best) | {"solve_seconds": seconds}
    return rows
