"""From files and settings to results: the path that Python callers and the command line share."""

from collections.abc import Iterable
from typing import Any

from fleetopt.inputs.reader import Files, Reader
from fleetopt.inputs.tariffs.files import TariffSource, tariff_file
from fleetopt.inputs.upload import Source, uploads
from fleetopt.methods.draft import Progress, quietly
from fleetopt.methods.planning import methods_for, solve
from fleetopt.model.depot import pose
from fleetopt.model.errors import InputError
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.settings import Settings
from fleetopt.model.wording import quoted
from fleetopt.resources import ROOT

Sources = Source | Iterable[Source] | None
# Name -> what it is, its log, and its grid connection in kW, which is the paper's.
EXAMPLES = {
    "three": ("Three shuttles for a year", "synthetic_shuttles_3.csv", 15),
    "fifty": ("Fifty shuttles for a month", "synthetic_shuttles_50.csv", 80),
}


def plan(
    trips: Sources,
    *,
    prices: Sources = None,
    vehicles: Sources = None,
    base_load: Sources = None,
    solar: Sources = None,
    tariff: TariffSource = None,
    progress: Progress = quietly,
    **settings: Any,
) -> Result:
    """Plan a depot's charging with one method, by default the exact optimum.

    Args:
        trips, prices, vehicles, base_load, solar: Each a path, a data frame, or a list of them.
        tariff: A preset's name, or the path of a tariff in TOML or of a URDB record.
        progress: Called with what is going on and the share of the work that is done.
        settings: As on the command line, named with their unit: `soc_min_pct=30`, `grid_kw=80`.

    Raises:
        InputError: A file or a setting cannot be used. A plan with a shortfall is a result, not an error.
    """
    return solve(*load((trips, vehicles, prices, base_load, solar, tariff_file(tariff)), settings, progress), progress)


def compare(
    trips: Sources,
    *,
    prices: Sources = None,
    vehicles: Sources = None,
    base_load: Sources = None,
    solar: Sources = None,
    tariff: TariffSource = None,
    progress: Progress = quietly,
    **settings: Any,
) -> dict[str, Result]:
    """Plan with every method that the log allows, baselines first. Takes the same arguments as `plan`."""
    problem, chosen = load((trips, vehicles, prices, base_load, solar, tariff_file(tariff)), settings, progress)
    return {method: solve(problem, chosen.changed(method=method), progress) for method in methods_for(problem)}


def example(name: str = "three") -> dict[str, Any]:
    """The arguments of `plan` for a bundled, synthetic example: "three" or "fifty" shuttles."""
    if name not in EXAMPLES:
        raise InputError(f"There is no example {quoted(name)}. Choose {' or '.join(EXAMPLES)}.")
    _, log, grid_kw = EXAMPLES[name]
    return {
        "trips": ROOT / "data" / log,
        "prices": ROOT / "data" / "synthetic_prices.csv",
        "timezone": "Europe/Stockholm",
        "currency": "EUR",
        "battery_kwh": 33,
        "grid_kw": grid_kw,
        "peak_price": 4,
    }


def load(sources: Iterable[Sources], values: dict[str, Any], progress: Progress = quietly) -> tuple[Problem, Settings]:
    """Read the files, given in the order of `Files`, and pose the problem."""
    settings = Settings.of(values)
    progress("Reading the files", 0)
    return pose(Reader().depot(Files(*map(uploads, sources)), settings), settings), settings
