"""From files and settings to results: the path that Python callers and the command line share."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from fleetopt.analysis import sizing
from fleetopt.analysis import stress as stressing
from fleetopt.analysis import sweep as sweeping
from fleetopt.analysis.sizing import Sizing
from fleetopt.analysis.stress import Stress
from fleetopt.analysis.sweep import Sweep
from fleetopt.analysis.workers import open_workers
from fleetopt.common import clock
from fleetopt.common.errors import InputError
from fleetopt.common.progress import Progress, quietly
from fleetopt.common.wording import quoted
from fleetopt.inputs.reader import Files, Reader
from fleetopt.inputs.tables.upload import Source, Upload, uploads
from fleetopt.inputs.tariffs.files import TariffSource, tariff_file
from fleetopt.methods.running import methods_for
from fleetopt.model.depot import Depot
from fleetopt.model.result import Result
from fleetopt.outputs.clean import log_table
from fleetopt.outputs.delimited import to_csv
from fleetopt.outputs.exports import Exports, exports, for_export
from fleetopt.outputs.files import write
from fleetopt.outputs.what_if import sizing_files, stress_files, sweep_files
from fleetopt.paper import study as studying
from fleetopt.paper import synthetic
from fleetopt.paper.study import Study
from fleetopt.planning import solve
from fleetopt.posing.problem import build_problem
from fleetopt.resources import ROOT
from fleetopt.scenario import Scenario
from fleetopt.settings.catalogue import in_group
from fleetopt.settings.declaration import Group
from fleetopt.settings.settings import Settings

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
    files = {
        "prices": prices,
        "vehicles": vehicles,
        "base_load": base_load,
        "solar": solar,
        "tariff": tariff,
    }
    return plan_loaded(*load(trips, progress, files | settings), progress)


def plan_loaded(depot: Depot, settings: Settings, progress: Progress) -> Result:
    return solve(build_problem(depot, settings), settings, progress)


def compare(trips: Sources, *, progress: Progress = quietly, **arguments: Any) -> dict[str, Result]:
    """Plan with every method that the log allows, baselines first. Takes the same arguments as `plan`."""
    depot, chosen = load(trips, progress, arguments)
    problem = build_problem(depot, chosen)
    return {
        method: solve(problem, chosen.changed(method=method), progress)
        for method in methods_for(problem)
    }


def size(
    trips: Sources, *, scheduler: str | None = None, progress: Progress = quietly, **arguments: Any
) -> Sizing:
    """Size the grid connection, the chargers and the batteries. Takes the same arguments as `plan`.

    `scheduler` is the address of a Dask scheduler to run on, in place of local threads.
    """
    with open_workers(scheduler, progress) as runs:
        return sizing.size(*load(trips, progress, arguments), runs)


def sweep(
    trips: Sources,
    *,
    vary: Mapping[str, Sequence[Any]],
    scheduler: str | None = None,
    progress: Progress = quietly,
    **arguments: Any,
) -> Sweep:
    """Plan for each value of one or two settings: `vary={"charger_kw": [11, 22]}`. Otherwise as `size`."""
    with open_workers(scheduler, progress) as runs:
        return sweeping.sweep(*load(trips, progress, arguments), vary, runs)


def stress(
    trips: Sources, *, scheduler: str | None = None, progress: Progress = quietly, **arguments: Any
) -> Stress:
    """Replay the plan with late arrivals and higher consumption, and try margins. Arguments as for `size`."""
    with open_workers(scheduler, progress) as runs:
        return stressing.stress(*load(trips, progress, arguments), runs)


def study(
    trips: Sources = None,
    *,
    quick: bool = False,
    scheduler: str | None = None,
    progress: Progress = quietly,
    **arguments: Any,
) -> Study:
    """Run the paper's experiments, or with `quick` a smaller set of them. Arguments as for `size`.

    With no trips, they run on three synthetic shuttles, made for the first year of the prices.
    """
    reader = Reader()
    if trips is None:
        arguments = _with_shuttles(arguments, reader)
        trips = arguments.pop("trips")
    with open_workers(scheduler, progress) as runs:
        return studying.study(
            *load(trips, progress, studying.PAPER | arguments, reader), runs, quick
        )


def _with_shuttles(arguments: dict[str, Any], reader: Reader) -> dict[str, Any]:
    bundled = example()
    usual = (
        "timezone",
        "battery_kwh",
        *(() if arguments.keys() & {"prices", "flat_price"} else ("prices",)),
    )
    arguments = {name: bundled[name] for name in usual} | arguments
    settings = Settings.of(
        {name: value for name, value in arguments.items() if name in Settings.model_fields}
    )
    first = settings.days[0] or date(2025, 1, 1)
    if settings.days[0] is None and (prices := uploads(arguments.get("prices"))):
        first = clock.local(
            reader.prices(prices, settings).series.start_s[0], synthetic.TIMEZONE
        ).date()
    table = log_table(synthetic.three_shuttles(first, 365, settings.seed), synthetic.TIMEZONE)
    return arguments | {"trips": Upload("three synthetic shuttles", to_csv(table).encode())}


def save(
    result: Result | Mapping[str, Result] | Sizing | Sweep | Stress | Study,
    folder: str | os.PathLike[str],
    **output: Any,
) -> list[Path]:
    """Write the files of a plan or of any other result into a folder, which is made if need be.

    The plans of `compare` each get a folder of their own in it.

    Args:
        output: For a plan, output settings in place of those that it was made with: `ocpp="1.6"`, `report=True`.
            `ocpp_from_day="2025-05-12", ocpp_days=2` keeps the OCPP profiles to those two days.
    """
    for name in output.keys() - set(
        in_group(Group.OUTPUT) if isinstance(result, Result | Mapping) else ()
    ):
        raise InputError(f"{quoted(name)} is no setting for saving this result.")
    match result:
        case Mapping():
            return [
                path
                for method, own in result.items()
                for path in save(own, Path(folder, method), **output)
            ]
        case Sizing():
            return write(sizing_files(result), folder)
        case Sweep():
            return write(sweep_files(result), folder)
        case Stress():
            return write(stress_files(result), folder)
        case Study():
            from fleetopt.paper.sections import study_files  # The charts' library is slow to load.

            return write(study_files(result), folder)
    return save_plan(result, folder, **output)[1]


def save_plan(
    result: Result, folder: str | os.PathLike[str], **output: Any
) -> tuple[Result, list[Path]]:
    """Write a plan's files. Gives the plan with the notices that they call for, and their paths."""
    exported = for_export(result, folder, **output)
    return exported, write({name: make() for name, make in plan_files(exported).items()}, folder)


def plan_files(result: Result) -> Exports:
    return exports(
        result, partial(solve, result.problem, result.settings.changed(method="uncontrolled"))
    )


def save_scenario(path: str | os.PathLike[str], trips: Sources, **arguments: Any) -> None:
    """Save the arguments of `plan`, with the files' data, as one file. The scenario is named after it."""
    save_loaded(*load(trips, quietly, arguments), Path(path))


def save_loaded(depot: Depot, settings: Settings, file: Path) -> list[Path]:
    return write({file.name: Scenario.of(file.stem, depot, settings).text()}, file.parent)


def open_scenario(source: str | os.PathLike[str] | Upload) -> dict[str, Any]:
    """The arguments of `plan` that a scenario file holds."""
    return Scenario.read(uploads(source)[0]).arguments()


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


def load(
    trips: Sources, progress: Progress, arguments: dict[str, Any], reader: Reader | None = None
) -> tuple[Depot, Settings]:
    """Read the files among the arguments of `plan`, and check the settings among them."""
    values = dict(arguments)
    sources = {
        kind: values.pop(kind, None) for kind in ("vehicles", "prices", "base_load", "solar")
    }
    tariff, settings = tariff_file(values.pop("tariff", None)), Settings.of(values)
    progress("Reading the files", 0)
    files = Files(
        uploads(trips), tariff=tariff, **{kind: uploads(source) for kind, source in sources.items()}
    )
    return (reader or Reader()).depot(files, settings), settings
