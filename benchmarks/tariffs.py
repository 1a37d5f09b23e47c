"""The flow solver against HiGHS under real tariffs, with prices that change every 15 minutes."""

from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.measuring import NO_FIGURE, header, row
from benchmarks.solvers import Posed, fastest_highs, made_up, measure
from fleetopt import api
from fleetopt.common.progress import quietly
from fleetopt.inputs.tariffs.files import PRESETS, preset_tariffs
from fleetopt.posing.problem import build_problem
from tests.support import SHARED

# About right for both Swedish and Norwegian kronor.
_KRONOR_PER_EURO = 11.5
_TRANSIT_BUSES = SHARED / "real/logs/transit_buses"


def _under_preset(name: str) -> Posed:
    tariff = preset_tariffs()[name]
    rate = None if tariff.currency in (None, "EUR") else _KRONOR_PER_EURO
    return made_up(50, 15, tariff=tariff, exchange_rate=rate)


def _transit_buses(**values: Any) -> Posed:
    usual = {"timezone": "America/Denver", "battery_kwh": 440, "charger_kw": 150, "peak_price": 15}
    prices = {"flat_price": 0.15, "night_price": 0.08}
    depot, settings = api.load(_TRANSIT_BUSES, quietly, usual | prices | values)
    return build_problem(depot, settings), settings


LONG_LOGS: dict[str, Callable[[], Posed]] = {}
if _TRANSIT_BUSES.is_dir():
    LONG_LOGS["Transit buses"] = _transit_buses
    LONG_LOGS["Transit buses, 200 kW"] = partial(_transit_buses, grid_kw=200)


def _problems() -> dict[str, Callable[[], Posed]]:
    problems: dict[str, Callable[[], Posed]] = {}
    sizes = {"50": (50, 30), "200": (200, 30), "500": (500, 30), "50, a year": (50, 365)}
    for name, (vehicles, days) in sizes.items():
        hourly_meter = partial(made_up, vehicles, 15, days=days, meter_minutes=60)
        problems[name] = hourly_meter
        problems[f"{name}, three highest days"] = partial(hourly_meter, peak_count=3)
    problems["50, binding cap"] = partial(made_up, 50, 15, meter_minutes=60, grid_kw=45)
    problems |= {f"50, `{name}`": partial(_under_preset, name) for name in PRESETS}
    if LONG_LOGS:
        problems |= LONG_LOGS
        problems["Transit buses, three highest days"] = partial(_transit_buses, peak_count=3)
    return problems


def run(limit_s: float, only: str) -> None:
    """Print the table for the problems whose name contains `only`."""
    header("Vehicles and tariff", "Flow s", "HiGHS s", "HiGHS / flow", "Cost gap", "Flow MB")
    for name, pose in _problems().items():
        if only not in name:
            continue
        flow = measure(pose, "flow", limit_s)
        general = fastest_highs(pose, limit_s)
        if not flow:
            row([name, f"> {limit_s:g}", general and f"{general.seconds:.1f}", *[NO_FIGURE] * 3])
        elif general:
            ratio = f"{general.seconds / flow.seconds:.0f}"
            gap = f"{abs(flow.cost / general.cost - 1):.0e}"
            seconds = (f"{flow.seconds:.2f}", f"{general.seconds:.1f}")
            row([name, *seconds, ratio, gap, f"{flow.total_mb:.0f}"])
        else:
            bounds = (f"> {limit_s:g}", f"> {limit_s / flow.seconds:.0f}")
            row([name, f"{flow.seconds:.2f}", *bounds, NO_FIGURE, f"{flow.total_mb:.0f}"])
