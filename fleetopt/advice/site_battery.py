"""Let the LP choose a site battery and a grid connection."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fleetopt.advice.connection import first_enough, is_searched
from fleetopt.common import limits
from fleetopt.common.progress import Progress
from fleetopt.methods.chargers.parts import around_preconditioning
from fleetopt.methods.needs import Needs
from fleetopt.methods.optimum import mean_site_kw, optimum
from fleetopt.methods.plugs.planning import plugged, relaxed
from fleetopt.methods.priced import Priced
from fleetopt.methods.running import checked
from fleetopt.model.billing.tariff import PeakCharge, PeakTier
from fleetopt.model.check import POWER_TOLERANCE_KW, replay
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.shortfall import SAME_SHORTFALL_KWH, avoidable_kwh
from fleetopt.model.steps import Steps
from fleetopt.model.storage import START_SHARE, SizePrices, Storage
from fleetopt.posing.site import site_battery
from fleetopt.settings.settings import Settings

# The smallest battery is the one with the least kWh, where a kW counts as this many of them.
_SMALLEST = SizePrices(per_kwh=1, per_kw=0.5)
# To find the least connection, a battery is priced at this share of a kW of it.
_NEARLY_FREE = SizePrices(1e-5, 1e-5)
# Where plans come from a search, the sizes grow by this share at a time, at most so often.
_GROWTH = 0.01
_MOST_GROWTHS = 100
# A battery whose power is this near its bound gets so many times the bound, at most so often.
_AT_THE_BOUND = 0.98
_RAISE = 8
_MOST_RAISES = 4
_PROHIBITIVE = 1e4
_SIZE_DECIMALS = 3


@dataclass(frozen=True)
class Sizes:
    """Each is rounded up, so that a plan for them loses nothing to a solver's last digits."""

    grid_kw: float
    storage_kwh: float
    storage_kw: float

    def built(self, problem: Problem, settings: Settings) -> Problem:
        sized = settings.changed(storage_kwh=self.storage_kwh, storage_kw=self.storage_kw)
        storage = site_battery(sized)
        return replace(problem.with_grid(self.grid_kw), storage=storage)


def cheapest_sizes(
    problem: Problem,
    settings: Settings,
    grid_per_kw: float,
    prices: SizePrices | None,
    progress: Progress,
) -> tuple[Sizes, Schedule] | None:
    """The sizes, within the problem's grid cap, that make the bill and their own price least.

    They are exact for ideal chargers, and come with their schedule. None if no battery is enough.

    Args:
        grid_per_kw, prices: What the period pays for them. With no `prices`, there is no battery.
    """
    problem = _on_ideal_chargers(problem)
    sizing = _with_sizes_priced(problem, settings, grid_per_kw, prices)
    storage = sizing.storage
    assert storage
    if prices is None and not (problem.site.base_kw.values < 0).any():
        sizing = replace(sizing, storage=None)  # Then the flow solver can do it alone.
    schedule = _with_power_to_spare(sizing, settings, progress)
    replayed = replay(sizing, schedule)
    site_kw = problem.site.power_kw(replayed.load_kw).values
    if site_kw.max() > problem.site.grid_kw + POWER_TOLERANCE_KW:
        return None
    power_kw = schedule.storage_kw or Steps.constant(0, problem.period)
    change_kwh = np.cumsum(storage.gains_kwh(power_kw))
    energy_kwh = max(change_kwh.max() / (1 - START_SHARE), -change_kwh.min() / START_SHARE)
    grid_kw = max(site_kw.max(), _worth_feeding_in_kw(sizing, replayed.load_kw, grid_per_kw), 0)
    most_kw = np.abs(power_kw.values).max()
    return Sizes(min(_up(grid_kw), problem.site.grid_kw), _up(energy_kwh), _up(most_kw)), schedule


def _with_power_to_spare(sizing: Problem, settings: Settings, progress: Progress) -> Schedule:
    """The optimum, with the bound on the battery's power raised for as long as it is reached.

    A battery gives no more than the site draws, but may fill far faster in a few cheap hours.
    """
    for _ in range(_MOST_RAISES):
        schedule = optimum(sizing, settings, progress).schedule
        storage = sizing.storage
        if not (storage and storage.power_kw and schedule.storage_kw):
            break
        if schedule.storage_kw.values.max() < _AT_THE_BOUND * storage.power_kw:
            break
        sizing = replace(sizing, storage=replace(storage, power_kw=_RAISE * storage.power_kw))
    return schedule


def least_connection_kw(problem: Problem, settings: Settings, progress: Progress) -> float:
    """About the connection under which no battery is enough, however large."""
    ideal = _on_ideal_chargers(problem.barely_priced())
    sizing = _with_sizes_priced(ideal, settings, 1, _NEARLY_FREE)
    return max(float(mean_site_kw(sizing, settings, progress).max()), 0)


def _on_ideal_chargers(problem: Problem) -> Problem:
    ideal = around_preconditioning(relaxed(problem.with_margins_as_rules()))
    return ideal.without_minimum_power()


def _with_sizes_priced(
    problem: Problem, settings: Settings, grid_per_kw: float, prices: SizePrices | None
) -> Problem:
    connection = _connection(problem.site.grid_kw, grid_per_kw, prices)
    storage = _largest(problem, settings, prices)
    return replace(_with_charge(problem.with_grid(np.inf), connection), storage=storage)


def _with_charge(problem: Problem, charge: PeakCharge) -> Problem:
    charges = (*problem.tariff.peak_charges, charge)
    return replace(problem, tariff=problem.tariff.model_copy(update={"peak_charges": charges}))


def _connection(most_kw: float, per_kw: float, prices: SizePrices | None) -> PeakCharge:
    """The connection as a charge on the highest instant, prohibitive past what is offered."""
    tiers = []
    if np.isfinite(most_kw):
        beyond_per_kw = _PROHIBITIVE * max(per_kw, *(prices or ()), 1)
        tiers = [PeakTier(from_kw=max(most_kw, POWER_TOLERANCE_KW), price_per_kw=beyond_per_kw)]
    return PeakCharge(price_per_kw=per_kw, tiers=tuple(tiers), term="plan", meter_minutes=0)


def _up(size: float) -> float:
    if size < 10 * POWER_TOLERANCE_KW:
        return 0.0
    steps = 10.0**_SIZE_DECIMALS
    return math.ceil((size + POWER_TOLERANCE_KW) * steps) / steps


def _worth_feeding_in_kw(problem: Problem, load_kw: Steps, grid_per_kw: float) -> float:
    """The connection whose last kW just pays for itself in solar power that is fed in."""
    site_kw = problem.site.power_kw(load_kw).cut(problem.export_per_kwh.edges_s)
    earned = np.maximum(problem.export_per_kwh.at(site_kw.edges_s[:-1]), 0) * site_kw.hours
    most_first = np.argsort(site_kw.values)
    pays = np.cumsum(earned[most_first]) > grid_per_kw
    return float(-site_kw.values[most_first[pays.argmax()]]) if pays.any() else 0.0


def _largest(problem: Problem, settings: Settings, prices: SizePrices | None) -> Storage:
    """A battery that could give all that the site draws, unless there is to be none."""
    efficiency = math.sqrt(settings.storage_efficiency_pct / 100)
    if prices is None:
        return Storage(0, 0, efficiency, prices=SizePrices(0, 0))
    base_kw = problem.site.base_kw
    used_kwh = Needs.of(problem).demand_kwh.sum() + np.abs(base_kw.values) @ base_kw.hours
    power_kw = 2 * (problem.fleet.charger_kw.sum() + np.abs(base_kw.values).max())
    energy_kwh = used_kwh / efficiency / min(START_SHARE, 1 - START_SHARE)
    return Storage(float(energy_kwh), float(power_kw), efficiency, settings.storage_wear, prices)


def best_sizes(
    problem: Problem,
    settings: Settings,
    grid_per_kw: float,
    prices: SizePrices | None,
    progress: Progress,
) -> tuple[Sizes, Priced] | None:
    """As `cheapest_sizes`, but seen to be enough on the real chargers, and with their plan."""
    sized = problem
    if problem.pool:
        # The sizes are chosen for the plug plan of the best connection without a battery.
        connection = _connection(np.inf, grid_per_kw, None)
        result, _ = checked(_with_charge(problem.with_grid(np.inf), connection), settings, progress)
        assert result.plugs is not None
        sized = plugged(problem, result.plugs)
    found = cheapest_sizes(sized, settings, grid_per_kw, prices, progress)
    if found is None:
        return None
    sizes, schedule = found
    built = sizes.built(problem, settings)
    is_plain = not (is_inexact(problem) or problem.has_margins)
    if is_plain and problem.period.days > limits.EXACT_STORAGE_DAYS:
        # To plan once more, as a user would, takes too long.
        own = replace(schedule, storage_kw=schedule.storage_kw if built.storage else None)
        return sizes, Priced.of(built, own.in_stops(problem.stops))
    return _enough(problem, settings, sizes, progress)


def smallest_battery(problem: Problem, settings: Settings, progress: Progress) -> Sizes | None:
    """The smallest battery with which the connection adds no shortfall. None if there is none."""
    without_wear = settings.changed(storage_wear=0, method="lp")
    found = cheapest_sizes(problem.barely_priced(), without_wear, 0, _SMALLEST, progress)
    if found is None:
        return None
    sizes = replace(found[0], grid_kw=problem.site.grid_kw)
    if not is_inexact(problem):
        return sizes
    enough = _enough(problem, without_wear, sizes, progress)
    return enough[0] if enough else None


def is_inexact(problem: Problem) -> bool:
    """Whether sizes are found by trial, so that to find none proves nothing."""
    return is_searched(problem) or bool(problem.fleet.min_charger_kw.any())


def _enough(
    problem: Problem, settings: Settings, sizes: Sizes, progress: Progress
) -> tuple[Sizes, Priced] | None:
    """These sizes, grown until they add no shortfall, with their plan. The problem's cap stays."""

    def grown(steps: int) -> Sizes:
        factor = 1 + _GROWTH * steps
        grid_kw = min(_up(factor * sizes.grid_kw), problem.site.grid_kw)
        grown = Sizes(grid_kw, _up(factor * sizes.storage_kwh), _up(factor * sizes.storage_kw))
        return grown if steps else sizes

    @cache
    def plan(steps: int | None) -> Priced:
        unlimited = problem.with_grid(np.inf)
        built = unlimited if steps is None else grown(steps).built(problem, settings)
        result, _ = checked(built, settings, progress)
        return Priced(result.schedule, result.replay, result.bill)

    def works(steps: int) -> bool:
        if not avoidable_kwh(problem, plan(steps).replay.shortfall_kwh).any():
            return True
        return plan(steps).shortfall_kwh <= plan(None).shortfall_kwh + SAME_SHORTFALL_KWH

    if not (works(0) or works(_MOST_GROWTHS)):
        return None
    steps = min(first_enough(works, 0, _MOST_GROWTHS), _MOST_GROWTHS)
    return grown(steps), plan(steps)
