"""What to build: the connection, the site battery and the chargers that cost least in a year.

yearly cost = annuity x purchase + the period's bill and wear x 365 / its days
"""

from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from fleetopt.advice.connection import smallest_grid
from fleetopt.advice.sharing import fewest_chargers, most_at_the_depot
from fleetopt.advice.site_battery import (
    Sizes,
    best_sizes,
    is_inexact,
    least_connection_kw,
    smallest_battery,
)
from fleetopt.analysis.workers import Failure, Workers
from fleetopt.common.errors import InputError, Question, Questions, SolverError
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.progress import quietly
from fleetopt.common.wording import count, rounded_up
from fleetopt.methods.running import checked
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.depot import Depot
from fleetopt.model.problem import Problem
from fleetopt.model.shortfall import SAME_SHORTFALL_KWH
from fleetopt.model.storage import SizePrices
from fleetopt.posing.chargers import pool_of
from fleetopt.posing.now import require_whole_days
from fleetopt.posing.problem import build_problem
from fleetopt.posing.site import OVER_THE_CAP, over_the_cap
from fleetopt.settings.catalogue import ABOUT
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import month_days

ON_ARRIVAL = "Charging on arrival"
SMART = "Smart charging"
WITH_BATTERY = "Smart charging and a battery"
FEWER_CHARGERS = "With fewer chargers"
SCALED_TO_A_YEAR = "scaled_to_a_year"
PURCHASE_PRICES = ("grid_cost", "storage_cost_kwh", "storage_cost_kw")

_T = TypeVar("_T")
_YEAR_DAYS = 365
_NEARLY_A_YEAR_DAYS = 350
# The curve's connections lie so far on the way from the least there can be to the one that needs no
# battery. Past so many days, it is for one month.
_CURVE_SHARES = (0.1, 0.25, 0.45, 0.7)
_CURVE_DAYS = 62
# A connection between two others is left out unless it differs from both by this share.
_CURVE_STEP = 0.04
_COUNTS_TRIED = 4


@dataclass(frozen=True, eq=False)
class Investment:
    """The cheapest sizes. Money is in `currency`.

    Attributes:
        chargers: How many to buy. None unless `charger_cost` is set.
        choices: The plain choices and then the best, each with its sizes, `purchase`,
            `yearly_bill`, `yearly_cost`, and its `payback_years` against the choice before it.
        curve: For some connections, the smallest battery that each needs.
        offered_kw: The largest connection that could be chosen, if `grid_kw` was set.
    """

    grid_kw: float
    storage_kwh: float
    storage_kw: float
    chargers: int | None
    purchase: float
    yearly_cost: float
    currency: str
    choices: pd.DataFrame
    curve: pd.DataFrame
    offered_kw: float | None
    first_day: date
    last_day: date
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class _Choice:
    """Sizes, with the period's bill and wear under them."""

    name: str
    sizes: Sizes
    chargers: int
    period_cost: float
    shortfall_kwh: float


def annuity(settings: Settings) -> float:
    """The share of a purchase that is paid each year."""
    rate = settings.interest_pct / 100
    return rate / (1 - (1 + rate) ** -settings.life_years) if rate else 1 / settings.life_years


def require_prices(settings: Settings) -> None:
    """Ask for the purchase prices that are not given."""
    questions = [
        Question(ABOUT[name].description, f"Set `{name}`.", setting=name)
        for name in PURCHASE_PRICES
        if getattr(settings, name) is None
    ]
    if questions:
        raise Questions(questions) if len(questions) > 1 else questions[0]


def invest(depot: Depot, settings: Settings, workers: Workers) -> Investment:
    """The sizes that cost least, within `grid_kw` if that is set."""
    require_prices(settings)
    require_whole_days(settings, "An investment")
    offered_kw = settings.grid_kw
    unused = _unused(settings)
    settings = settings.changed(
        grid_kw=None, storage_kwh=0, storage_kw=None, method="lp", time_limit_s=None,
        calm_cost_pct=0, prorate_peak=True, calm=False, ready_early=False,
    )  # fmt: skip
    problem = build_problem(depot, settings)
    offered = problem.with_grid(np.inf if offered_kw is None else offered_kw)
    # The best sizes take the longest, so all else is done beside them.
    with workers.started(_choice, WITH_BATTERY, offered, settings) as choosing:
        jobs = [(problem, offered, settings)]
        [smart] = map(_found, workers.part(0, 0.3).map("Sizing the connection", _smart, jobs))
        curve, curve_notices = _curve(depot, problem, settings, offered_kw, workers.part(0.3, 0.5))
        outcomes = workers.part(0.8, 0.2).outcomes("Choosing the sizes", [choosing])
    best = _found(outcomes[0])
    if best is None:
        fault = (
            f"No site battery makes {offered_kw:g} kW enough, since that connection cannot "
            "bring in the energy that is used."
        )
        if is_inexact(problem):
            fault = (
                f"With these chargers, no battery was found that makes {offered_kw:g} kW enough."
            )
        raise InputError(f"{fault} {_least_that_works(curve)}", setting="grid_kw")

    choices = [_on_arrival(problem, settings), smart]
    # Over a long period the best sizes are a hair off, which can outweigh what a battery saves.
    saves = _yearly_cost(best, problem, settings) < _yearly_cost(smart, problem, settings)
    is_better = saves or _helps_under_the_lower_cap(best, smart, problem)
    if (best.sizes.storage_kwh and is_better) or smart.sizes.grid_kw > offered.site.grid_kw:
        choices.append(replace(best, name=WITH_BATTERY if best.sizes.storage_kwh else SMART))
    fewer_notices: list[Notice] = []
    if settings.charger_cost is not None and problem.pool is None:
        choices += _with_fewer_chargers(offered, settings, choices[-1], workers, fewer_notices)
    table = _table(choices, problem, settings)
    chosen = choices[-1]
    return Investment(
        **asdict(chosen.sizes),
        chargers=None if settings.charger_cost is None else chosen.chargers,
        purchase=float(table["purchase"].iloc[-1]),
        yearly_cost=float(table["yearly_cost"].iloc[-1]),
        currency=problem.currency,
        choices=table,
        curve=curve,
        offered_kw=offered_kw,
        first_day=problem.period.first_day,
        last_day=problem.period.last_day,
        notices=(*_standing(problem, chosen, settings), *unused, *curve_notices, *fewer_notices),
    )


def _unused(settings: Settings) -> list[Notice]:
    notices = []
    if settings.storage_kwh:
        text = "The site battery in the settings is left out: all of the battery is priced as new."
        notices.append(caution("present_battery_left_out", text))
    if settings.chargers and settings.charger_cost is not None:
        text = "The number of chargers is as set. Leave out `chargers` to have it chosen."
        notices.append(remark("chargers_not_chosen", text))
    return notices


def _helps_under_the_lower_cap(best: _Choice, smart: _Choice, problem: Problem) -> bool:
    """Whether it takes the battery to make the trips, or to hold the base load under that cap."""
    if not problem.site.lower_cap_kw:
        return False
    lacks_less = best.shortfall_kwh < smart.shortfall_kwh - SAME_SHORTFALL_KWH
    return lacks_less or bool(over_the_cap(problem.site, None))


def _standing(problem: Problem, chosen: _Choice, settings: Settings) -> list[Notice]:
    """The problem's notices, as they stand with the chosen battery."""
    notices = [notice for notice in problem.notices if notice.kind != OVER_THE_CAP]
    storage = chosen.sizes.built(problem, settings).storage
    return [*notices, *over_the_cap(problem.site, storage), *_scaled(problem)]


def _found(outcome: _T | Failure) -> _T:
    if isinstance(outcome, Failure):
        raise SolverError(outcome.message)
    return outcome


def _choice(name: str, problem: Problem, settings: Settings) -> _Choice | None:
    """The best sizes of one kind. None if none within the problem's cap will do."""
    share = annuity(settings) * problem.period.days / _YEAR_DAYS
    grid, per_kwh, per_kw = (share * getattr(settings, price) for price in PURCHASE_PRICES)
    prices = None if name == SMART else SizePrices(per_kwh, per_kw)
    found = best_sizes(problem, settings, grid, prices, quietly)
    if found is None:
        return None
    sizes, plan = found
    return _Choice(name, sizes, _chargers(problem), plan.bill.cost_with_wear, plan.shortfall_kwh)


def _smart(problem: Problem, offered: Problem, settings: Settings) -> _Choice:
    """The best connection without a battery. It is over the offer only if that is not enough."""
    free = _choice(SMART, problem, settings)
    assert free
    if free.sizes.grid_kw <= offered.site.grid_kw:
        return free
    return _choice(SMART, offered, settings) or free


def _chargers(problem: Problem) -> int:
    return problem.pool.chargers if problem.pool else len(problem.fleet)


def _on_arrival(problem: Problem, settings: Settings) -> _Choice:
    uncontrolled = settings.changed(method="uncontrolled")
    result, _ = checked(problem, uncontrolled, quietly)
    grid_kw = rounded_up(max(result.max_power_kw, 0))
    if problem.with_grid(grid_kw).site.limits_feed_in:
        result, _ = checked(problem.with_grid(grid_kw), uncontrolled, quietly)
    sizes = Sizes(grid_kw, 0.0, 0.0)
    return _Choice(ON_ARRIVAL, sizes, _chargers(problem), result.total_cost, result.shortfall_kwh)


def _with_fewer_chargers(
    problem: Problem, settings: Settings, so_far: _Choice, workers: Workers, notices: list[Notice]
) -> list[_Choice]:
    """The cheapest choice with shared chargers, if it beats the best so far."""
    if problem.cabinets or settings.precondition_kw:
        raise InputError(
            "`charger_cost` cannot be used with cabinets or preconditioning, since the vehicles "
            "cannot then share chargers.",
            setting="charger_cost",
        )
    pool = pool_of(1, problem.period, settings)
    fewest = fewest_chargers(problem, pool, lambda _, __: workers.progress("Counting chargers", 0))
    found: dict[int, _Choice | None] = {}
    low = fewest.chargers
    high = most_at_the_depot(problem)

    def is_whole(choice: _Choice | None) -> bool:
        return bool(choice and choice.shortfall_kwh <= so_far.shortfall_kwh + ENERGY_TOLERANCE_KWH)

    def rank(chargers: int) -> float:
        choice = found[chargers]
        return _yearly_cost(choice, problem, settings) if choice and is_whole(choice) else np.inf

    # Close in on the best number, from both sides.
    while new := sorted(_spread(low, high) - found.keys()):
        shared = [replace(problem, pool=replace(pool, chargers=chargers)) for chargers in new]
        jobs = [(FEWER_CHARGERS, each, settings) for each in shared]
        found |= zip(new, map(_found, workers.map("Trying chargers", _choice, jobs)), strict=True)
        best = min(found, key=lambda chargers: (rank(chargers), -chargers))
        low = max((chargers for chargers in found if chargers < best), default=best)
        high = min((chargers for chargers in found if chargers > best), default=best)
    if (fewest_choice := found[fewest.chargers]) and not is_whole(fewest_choice):
        text = (
            f"{count(fewest.chargers, 'charger')} would do for the trips, but not fill every "
            "battery to `soc_end_pct`. Lower that, or set `swap_hours`, to have so few counted."
        )
        notices.append(caution("chargers_held_by_end_target", text))
    chosen = found[best]
    return [chosen] if chosen and rank(best) < _yearly_cost(so_far, problem, settings) else []


def _spread(low: int, high: int) -> set[int]:
    return set(np.linspace(low, high, _COUNTS_TRIED).round().astype(int).tolist())


def _purchase(choice: _Choice, settings: Settings) -> float:
    sizes = asdict(choice.sizes).values()
    prices = (getattr(settings, name) for name in PURCHASE_PRICES)
    chargers_cost = choice.chargers * (settings.charger_cost or 0)
    return float(
        chargers_cost + sum(size * price for size, price in zip(sizes, prices, strict=True))
    )


def _yearly_bill(choice: _Choice, problem: Problem) -> float:
    return choice.period_cost * _YEAR_DAYS / problem.period.days


def _yearly_cost(choice: _Choice, problem: Problem, settings: Settings) -> float:
    return annuity(settings) * _purchase(choice, settings) + _yearly_bill(choice, problem)


def _table(choices: list[_Choice], problem: Problem, settings: Settings) -> pd.DataFrame:
    rows: list[dict[str, Any]] = [
        {"choice": choice.name}
        | asdict(choice.sizes)
        | {
            "chargers": choice.chargers,
            "purchase": _purchase(choice, settings),
            "yearly_bill": _yearly_bill(choice, problem),
            "yearly_cost": _yearly_cost(choice, problem, settings),
            "shortfall_kwh": choice.shortfall_kwh,
        }
        for choice in choices
    ]
    table = pd.DataFrame(rows)
    more_to_buy = table["purchase"].diff()
    saving = -table["yearly_bill"].diff()
    # What costs less to buy is paid back at once, and what saves nothing never is.
    payback_years = (more_to_buy / saving.where(saving > 0)).mask(more_to_buy <= 0, 0)
    return table.assign(payback_years=payback_years)


def _curve(
    depot: Depot, problem: Problem, settings: Settings, offered_kw: float | None, workers: Workers
) -> tuple[pd.DataFrame, list[Notice]]:
    """The smallest battery at some connections, from nearly the least up to one that needs none."""
    notices = []
    if problem.period.days > _CURVE_DAYS:
        month = _hardest_month(problem)
        first, last = month_days(month)
        period = problem.period
        days = {"from_day": max(first, period.first_day), "to_day": min(last, period.last_day)}
        problem = build_problem(depot, settings.changed(month=None, **days))
        text = (
            f"The curve of battery against connection is for {month}, which has the hardest days."
        )
        notices.append(caution("curve_for_one_month", text))
    workers.progress("Finding the smallest connections", 0)
    least = Sizes(np.inf, 0.0, 0.0)
    if problem.site.lower_cap_kw:  # That may take a battery on any connection.
        least = smallest_battery(problem, settings, quietly) or least
    alone_kw = smallest_grid(least.built(problem, settings), settings, quietly).grid_kw
    least_kw = least_connection_kw(problem, settings, quietly)
    grids_kw: set[float] = set()
    for share in _CURVE_SHARES:
        grid_kw = rounded_up(least_kw + share * (alone_kw - least_kw))
        is_above_last = grid_kw >= (1 + _CURVE_STEP) * max(grids_kw, default=0)
        if not grids_kw or (is_above_last and alone_kw >= (1 + _CURVE_STEP) * grid_kw):
            grids_kw.add(grid_kw)
    if offered_kw is not None and offered_kw > least_kw:
        grids_kw.add(offered_kw)
    jobs = [(problem.with_grid(kw), settings, quietly) for kw in sorted(grids_kw) if kw < alone_kw]
    found = workers.map("Finding the battery that each connection needs", smallest_battery, jobs)
    sizes = [*(each for each in found if isinstance(each, Sizes)), replace(least, grid_kw=alone_kw)]
    rows = [{name: rounded_up(size) for name, size in asdict(each).items()} for each in sizes]
    return pd.DataFrame(rows), notices


def _hardest_month(problem: Problem) -> str:
    """The one with the two days in a row on which the site uses the most."""
    period = problem.period
    day = period.day_at(np.clip(problem.stops.end_s - 1, period.start_s, period.end_s - 1))
    trips_kwh = problem.stops.use_kwh / problem.stops.efficiency
    day_kwh = problem.site.base_kw.totals(period.day_edges_s)
    day_kwh += np.bincount(day, trips_kwh, len(day_kwh))
    hardest = int(np.convolve(day_kwh[: period.days], np.ones(2), "valid").argmax())
    return str(period.day_months[hardest].astype("datetime64[M]"))


def _least_that_works(curve: pd.DataFrame) -> str:
    grid_kw, storage_kwh, storage_kw = curve.iloc[0]
    if not storage_kwh:
        return f"It takes {grid_kw:,.1f} kW."
    battery = f"{storage_kwh:,.0f} kWh and {storage_kw:,.0f} kW"
    return f"{grid_kw:,.1f} kW would do, with a battery of {battery}."


def _scaled(problem: Problem) -> list[Notice]:
    period = problem.period
    if period.days >= _NEARLY_A_YEAR_DAYS:
        return []
    text = (
        f"The yearly figures are those of only {count(period.days, 'day')}, from "
        f"{period.first_day} to {period.last_day}, scaled to a year. Other seasons have other "
        "prices, and a winter may need a larger connection and battery than a summer shows."
    )
    return [caution(SCALED_TO_A_YEAR, text)]
