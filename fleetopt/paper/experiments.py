"""The experiments. Each takes one trial and gives rows of its table."""

import statistics
from typing import Any

from fleetopt.analysis.backtest import backtest
from fleetopt.common.progress import quietly
from fleetopt.methods.running import BASELINES, methods_for
from fleetopt.model.billing.bill import bill
from fleetopt.model.result import Result
from fleetopt.paper.trial import SMART_METHODS, Trial, change_pct, deviations
from fleetopt.settings.types import peak_levels_kw

Rows = list[dict[str, Any]]
_MINIMUM_SOC_RAISE_PCT = 10
# A plan that takes this long is timed well enough by one run.
_SLOW_PLAN_S = 2
# Where the LP's curve has points, as shares of the way from its peak up to SeqDP's lowest level.
_SHARES_BELOW_WINDOW = (0.1, 0.25, 0.5, 0.75)
# Added to a cap, so that a float's last digits do not put the level itself out of reach.
_CAP_SLACK_KW = 1e-9
# A shortfall that grows by less than this is a solver's rounding.
_SHORTFALL_SLACK_KWH = 1e-3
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
    figures = ("total_cost", "peak_kw", "energy_kwh", "shortfall_kwh")
    return {name: getattr(result, name) for name in figures}


def month(trial: Trial) -> Rows:
    """Every method, with what the two smart ones take off each baseline."""
    plans = trial.plans()
    baselines = [name for name in BASELINES if name in plans]
    rows = []
    for method, result in plans.items():
        row = _month(trial) | {"method": method} | _outcome(result)
        if method not in BASELINES:
            for baseline in baselines:
                cost_pct, peak_pct = change_pct(result, plans[baseline])
                row[f"cost_cut_{baseline}_pct"] = -cost_pct
                row[f"peak_cut_{baseline}_pct"] = -peak_pct
        if method == "seqdp":
            row |= deviations(result, plans["lp"])
        rows.append(row)
    return rows


def without_hindsight(trial: Trial) -> Rows:
    """The optimum, and planning day by day, with what each takes off each baseline's cost."""
    plans = {"hindsight": trial.plan("lp")}
    plans["day by day"] = backtest(trial.depot, trial.settings.changed(method="lp"), quietly)
    baselines = {name: trial.plan(name) for name in methods_for(trial.problem) if name in BASELINES}
    rows = []
    for name, result in plans.items():
        row = _month(trial) | {"planned": name} | _outcome(result)
        for baseline, theirs in baselines.items():
            row[f"cost_cut_{baseline}_pct"] = -change_pct(result, theirs)[0]
        rows.append(row)
    return rows


def tail(trial: Trial) -> Rows:
    """The optimum with our tail, and with the paper's full batteries at midnight."""
    return [
        _month(trial) | {"tail_hours": hours} | _outcome(trial.changed(tail_hours=hours).plan("lp"))
        for hours in dict.fromkeys([trial.settings.tail_hours, 0.0])
    ]


def minimum_soc(trial: Trial) -> Rows:
    """Both smart methods at the fleet-wide minimum SoC, and at a higher one."""
    low_pct = trial.settings.soc_min_pct
    high_pct = min(low_pct + _MINIMUM_SOC_RAISE_PCT, trial.settings.soc_max_pct)
    trial = Trial(trial.depot.without_own("soc_min_pct"), trial.settings)
    rows = []
    for method in SMART_METHODS:
        for pct in (low_pct, high_pct):
            row = _month(trial) | {"method": method, "soc_min_pct": pct}
            rows.append(row | _outcome(trial.changed(soc_min_pct=pct).plan(method)))
    return rows


def fleet_size(trial: Trial, repeats: int) -> Rows:
    """SeqDP against the LP on a general solver, as in the paper, and on the flow solver."""
    timed = {
        "seqdp": _timed(trial, "seqdp", repeats, solver="auto"),
        "highs": _timed(trial, "lp", repeats, solver="highs"),
        "flow": _timed(trial, "lp", repeats, solver="flow"),
    }
    optimum, _ = timed["flow"]
    _, seqdp_seconds = timed["seqdp"]
    rows = []
    for solver, (result, seconds) in timed.items():
        row = {"vehicles": len(trial.problem.fleet), "solver": solver, "peak_levels": ""}
        row |= _outcome(result)
        if solver == "seqdp":
            row["peak_levels"] = trial.window
            row |= deviations(result, optimum)
        rows.append(row | {"solve_seconds": seconds, "times_seqdp": seconds / seqdp_seconds})
    return rows


def _timed(trial: Trial, method: str, repeats: int, **values: Any) -> tuple[Result, float]:
    """A plan and its median time in seconds over `repeats` runs. A slow one is not repeated."""
    result = trial.plan(method, **values)
    seconds = [result.solve_seconds]
    if result.solve_seconds < _SLOW_PLAN_S:
        seconds += [trial.plan(method, **values).solve_seconds for _ in range(repeats - 1)]
    return result, statistics.median(seconds)


def random_fleet(trial: Trial) -> Rows:
    """SeqDP against the optimum, in one row."""
    seqdp = trial.plan("seqdp")
    optimum = trial.plan("lp")
    row = {
        "vehicles": len(optimum.problem.fleet),
        "seed": trial.settings.seed,
        "seqdp_cost": seqdp.total_cost,
        "lp_cost": optimum.total_cost,
        "seqdp_peak_kw": seqdp.peak_kw,
        "lp_peak_kw": optimum.peak_kw,
    }
    return [row | deviations(seqdp, optimum)]


def levels(trial: Trial) -> Rows:
    """Each method's cost when the site is held to a level. None where that leaves a shortfall."""
    optimum = trial.plan("lp")
    seqdp_costs = {level.level_kw: level.cost for level in trial.plan("seqdp").levels}
    window_kw = peak_levels_kw(trial.window)
    levels_kw = {*window_kw.tolist(), optimum.peak_kw}
    # Where the optimum lies under SeqDP's window, the LP's curve goes on down to it.
    if (gap_kw := window_kw[0] - optimum.peak_kw) > 0:
        levels_kw.update(optimum.peak_kw + share * gap_kw for share in _SHARES_BELOW_WINDOW)
    rows = []
    for level_kw in sorted(levels_kw):
        held = trial.changed(grid_kw=level_kw + _CAP_SLACK_KW, peak_price=0).plan("lp")
        enough = held.shortfall_kwh <= optimum.shortfall_kwh + _SHORTFALL_SLACK_KWH
        lp_cost = bill(trial.problem, held.replay.fleet_kw).total_cost if enough else None
        seqdp_cost = seqdp_costs.get(level_kw)
        rows.append({"level_kw": level_kw, "seqdp_cost": seqdp_cost, "lp_cost": lp_cost})
    return rows


def variants(trial: Trial, repeats: int) -> Rows:
    """SeqDP with one thing changed at a time, against the optimum."""
    optimum = trial.plan("lp")
    timed = {
        name: _timed(trial.changed(**values), "seqdp", repeats)
        for name, values in _VARIANTS.items()
    }
    timed["Levels searched freely"] = _timed(trial, "seqdp", repeats, peak_levels=None)
    rows = []
    for name, (result, seconds) in timed.items():
        row = {"vehicles": len(trial.problem.fleet), "variant": name} | _outcome(result)
        rows.append(row | deviations(result, optimum) | {"solve_seconds": seconds})
    return rows
