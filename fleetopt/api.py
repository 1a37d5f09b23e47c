"""From files and settings to results: the path that Python callers and the command line share."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from fleetopt.analysis import backtest as backtesting
from fleetopt.analysis import invest as investing
from fleetopt.analysis import sizing
from fleetopt.analysis import stress as stressing
from fleetopt.analysis import sweep as sweeping
from fleetopt.analysis.invest import Investment
from fleetopt.analysis.sizing import Sizing
from fleetopt.analysis.stress import Stress
from fleetopt.analysis.sweep import Sweep
from fleetopt.analysis.workers import open_workers
from fleetopt.common import clock
from fleetopt.common.errors import InputError, Question
from fleetopt.common.progress import Progress, quietly
from fleetopt.common.wording import quoted
from fleetopt.inputs.reader import Files, Reader
from fleetopt.inputs.steps import planning_steps
from fleetopt.inputs.tables.upload import Source, Upload, uploads
from fleetopt.inputs.tariffs.files import TariffSource, tariff_file
from fleetopt.methods.running import methods_for
from fleetopt.model.depot import Depot
from fleetopt.model.result import Result
from fleetopt.outputs.clean import log_table
from fleetopt.outputs.delimited import to_csv
from fleetopt.outputs.exports import Exports, exports, for_export
from fleetopt.outputs.files import write
from fleetopt.outputs.invest import invest_files
from fleetopt.outputs.what_if import sizing_files, stress_files, sweep_files
from fleetopt.paper import study as studying
from fleetopt.paper import synthetic
from fleetopt.paper.study import Study
from fleetopt.planning import solve
from fleetopt.posing.problem import build_problem
from fleetopt.posing.weather import mild_kwh_per_km, typical_consumption_notice
from fleetopt.resources import ROOT
from fleetopt.scenario import Scenario
from fleetopt.settings.catalogue import in_group
from fleetopt.settings.declaration import Group
from fleetopt.settings.questions import all_at_once
from fleetopt.settings.settings import Settings

Sources = Source | Iterable[Source] | None


class Example(NamedTuple):
    """A bundled fleet, with the settings that are its own."""

    title: str
    log_file: str
    settings: dict[str, Any]


# As in the paper, whose shuttles charge at 5 kW when nothing controls them.
_SHUTTLES = {"battery_kwh": 33, "uncontrolled_kw": 5}
EXAMPLES = {
    "three": Example(
        "Three shuttles for a year",
        "synthetic_shuttles_3.csv",
        _SHUTTLES | {"grid_kw": 15},
    ),
    "fifty": Example(
        "Fifty shuttles for a month",
        "synthetic_shuttles_50.csv",
        _SHUTTLES | {"grid_kw": 80},
    ),
    "buses": Example(
        "A city bus timetable",
        "synthetic_timetable.csv",
        {
            "battery_kwh": 350,
            "grid_kw": 400,
            "charger_kw": 100,
            "kwh_per_km": 1.2,
            "depot": ("Depot",),
            "away_chargers": ("Harbour=300",),
            "away_price": 0.3,
            "from_day": date(2025, 1, 1),
            "to_day": date(2025, 1, 31),
        },
    ),
}
_FIGURE = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)\s*")
# The study's own shuttles drive for a year, from this day unless the period or the prices give one.
_SHUTTLES_FIRST_DAY = date(2025, 1, 1)
_SHUTTLES_DAYS = 365


def plan(
    trips: Sources,
    *,
    prices: Sources = None,
    vehicles: Sources = None,
    base_load: Sources = None,
    solar: Sources = None,
    tariff: TariffSource = None,
    temperature: Sources | float = None,
    state: Sources = None,
    metered: Sources = None,
    progress: Progress = quietly,
    **settings: Any,
) -> Result:
    """Plan a depot's charging with one method, by default the exact optimum.

    The log and each of the tables is a path, a data frame, or a list of them.

    Args:
        trips: The operation log (trips, SoC samples or charging records) or a timetable (a GTFS
            feed, a list of blocks or a table of duties).
        prices: Electricity prices over time. `flat_price` can stand in for them.
        vehicles: A table of each vehicle's own battery, charger and limits.
        base_load: The rest of the site's load, behind the same meter.
        solar: Solar power behind the same meter.
        tariff: A preset's name, or the path of a tariff in TOML or of a URDB record.
        temperature: Outdoors, in °C: one figure, or a file of them over time.
        state: With `now`, each vehicle's SoC: a table of `vehicle` and `soc_pct`.
        metered: With `now`, the site's load so far. The peaks in it are already paid for.
        progress: Called with what is going on and the share of the work that is done, from 0 to 1.
        settings: As on the command line, named with their unit: `soc_min_pct=30`, `grid_kw=80`.

    Returns:
        The checked plan, with its bill and notices. A plan with a shortfall is a result too.

    Raises:
        InputError: A file or a setting cannot be used.
        SolverError: The solver failed.
    """
    files = {
        "prices": prices,
        "vehicles": vehicles,
        "base_load": base_load,
        "solar": solar,
        "tariff": tariff,
        "temperature": temperature,
        "state": state,
        "metered": metered,
    }
    depot, chosen = load(trips, progress, files | settings)
    return plan_loaded(depot, chosen, progress)


def plan_loaded(depot: Depot, settings: Settings, progress: Progress) -> Result:
    """Plan for the depot and the settings that `load` gave."""
    return solve(build_problem(depot, settings), settings, progress)


def compare(trips: Sources, *, progress: Progress = quietly, **arguments: Any) -> dict[str, Result]:
    """Plan with every method that the log allows.

    Args:
        trips: The operation log, as for `plan`.
        progress: Called with what is going on and the share of the work that is done.
        arguments: The other files and the settings, as for `plan`.

    Returns:
        Each method's plan by the method's name, baselines first.

    Raises:
        InputError: A file or a setting cannot be used.
        SolverError: The solver failed.
    """
    depot, chosen = load(trips, progress, arguments)
    problem = build_problem(depot, chosen)
    return {
        method: solve(problem, chosen.changed(method=method), progress)
        for method in methods_for(problem)
    }


def backtest(trips: Sources, *, progress: Progress = quietly, **arguments: Any) -> Result:
    """Live through the period, with a new plan each day when the next day's prices come out.

    Args:
        trips: The operation log, as for `plan`.
        progress: Called with what is going on and the share of the work that is done.
        arguments: The other files and the settings, as for `plan`, and `prices_known_at` and
            `trips_known_days`.

    Returns:
        What would really have been charged, with the optimum's `hindsight_cost` beside its own.

    Raises:
        InputError: A file or a setting cannot be used.
        SolverError: The solver failed.
    """
    depot, settings = load(trips, progress, arguments)
    return backtesting.backtest(depot, settings, progress)


def size(
    trips: Sources, *, scheduler: str | None = None, progress: Progress = quietly, **arguments: Any
) -> Sizing:
    """Size the grid connection, the chargers and the batteries.

    Args:
        trips: The operation log, as for `plan`.
        scheduler: The address of a Dask scheduler to run on, in place of local threads.
        progress: Called with what is going on and the share of the work that is done.
        arguments: The other files and the settings, as for `plan`.

    Returns:
        The connection to order, the smallest sizes that make every trip, and the cost at each
        grid connection.

    Raises:
        InputError: A file or a setting cannot be used.
    """
    with open_workers(scheduler, progress) as workers:
        depot, settings = load(trips, progress, arguments)
        return sizing.size(depot, settings, workers)


def invest(
    trips: Sources, *, scheduler: str | None = None, progress: Progress = quietly, **arguments: Any
) -> Investment:
    """Choose the grid connection, the site battery and the chargers that cost least in a year.

    Args:
        trips: The operation log, as for `plan`.
        scheduler: The address of a Dask scheduler to run on, in place of local threads.
        progress: Called with what is going on and the share of the work that is done.
        arguments: The other files and the settings, as for `plan`. `grid_cost`, `storage_cost_kwh`
            and `storage_cost_kw` are needed. `grid_kw` is the most that is on offer.

    Returns:
        The sizes beside the plain choices, and the battery that each connection needs.

    Raises:
        InputError: A file or a setting cannot be used, or no battery makes `grid_kw` enough.
    """
    with open_workers(scheduler, progress) as workers:
        depot, settings = load(trips, progress, arguments)
        return investing.invest(depot, settings, workers)


def sweep(
    trips: Sources,
    *,
    vary: Mapping[str, Sequence[Any]],
    scheduler: str | None = None,
    progress: Progress = quietly,
    **arguments: Any,
) -> Sweep:
    """Plan for each value of one or two settings.

    Args:
        trips: The operation log, as for `plan`.
        vary: The values to try for each setting, such as `{"charger_kw": [11, 22]}`.
        scheduler: The address of a Dask scheduler to run on, in place of local threads.
        progress: Called with what is going on and the share of the work that is done.
        arguments: The other files and the settings, as for `plan`.

    Returns:
        The cost, peak and shortfall for each value, or for each pair of values.

    Raises:
        InputError: A file or a setting cannot be used.
    """
    with open_workers(scheduler, progress) as workers:
        depot, settings = load(trips, progress, arguments)
        return sweeping.sweep(depot, settings, vary, workers)


def stress(
    trips: Sources, *, scheduler: str | None = None, progress: Progress = quietly, **arguments: Any
) -> Stress:
    """Replay the plan with late arrivals and higher consumption, and try margins.

    Args:
        trips: The operation log, as for `plan`.
        scheduler: The address of a Dask scheduler to run on, in place of local threads.
        progress: Called with what is going on and the share of the work that is done.
        arguments: The other files and the settings, as for `plan`. `runs`, `late_minutes` and
            `extra_use_pct` set the test.

    Returns:
        How often trips fail, which of them do, and what margins cost and buy.

    Raises:
        InputError: A file or a setting cannot be used.
    """
    with open_workers(scheduler, progress) as workers:
        depot, settings = load(trips, progress, arguments)
        return stressing.stress(depot, settings, workers)


def study(
    trips: Sources = None,
    *,
    quick: bool = False,
    scheduler: str | None = None,
    progress: Progress = quietly,
    **arguments: Any,
) -> Study:
    """Run the paper's experiments on SeqDP and the LP.

    Args:
        trips: The operation log, as for `plan`. With none, three synthetic shuttles are made for
            the first year of the prices.
        quick: Use fewer months and smaller fleets.
        scheduler: The address of a Dask scheduler to run on, in place of local threads.
        progress: Called with what is going on and the share of the work that is done.
        arguments: The other files and the settings, as for `plan`.

    Returns:
        The experiments' tables, which `save` writes with their charts.

    Raises:
        InputError: A file or a setting cannot be used.
    """
    reader = Reader()
    if trips is None:
        arguments = _with_shuttles(arguments, reader)
        trips = arguments.pop("trips")
    with open_workers(scheduler, progress) as workers:
        depot, settings = load(trips, progress, studying.PAPER | arguments, reader)
        return studying.study(depot, settings, workers, quick)


def _with_shuttles(arguments: dict[str, Any], reader: Reader) -> dict[str, Any]:
    """The arguments with a synthetic log, and with the example's values for what they lack."""
    bundled = example()
    defaults = {"timezone": bundled["timezone"], "battery_kwh": bundled["battery_kwh"]}
    if "flat_price" not in arguments:
        defaults["prices"] = bundled["prices"]
    arguments = defaults | arguments
    settings = Settings.of(
        {name: value for name, value in arguments.items() if name in Settings.model_fields}
    )
    first_day, _ = settings.days
    if first_day is None and (prices := uploads(arguments.get("prices"))):
        start_s = reader.prices(prices, settings).series.start_s[0]
        first_day = clock.local(start_s, synthetic.TIMEZONE).date()
    log = synthetic.three_shuttles(first_day or _SHUTTLES_FIRST_DAY, _SHUTTLES_DAYS, settings.seed)
    text = to_csv(log_table(log, synthetic.TIMEZONE))
    return arguments | {"trips": Upload("three synthetic shuttles", text.encode())}


def save(
    result: Result | Mapping[str, Result] | Sizing | Investment | Sweep | Stress | Study,
    folder: str | os.PathLike[str],
    **output: Any,
) -> list[Path]:
    """Write the files of a plan or of any other result into a folder.

    Args:
        result: What any of the functions that plan has returned. The plans of `compare`
            each get a folder of their own, named after the method.
        folder: It is made if need be.
        output: For a plan, output settings in place of those that it was made with, such as
            `ocpp="1.6"` or `report=True`. `ocpp_from_day="2025-05-12", ocpp_days=2` keeps the OCPP
            profiles to those two days.

    Returns:
        The paths of the files that were written.

    Raises:
        InputError: A setting does not apply to this result, or the files cannot be written.
    """
    allowed = in_group(Group.OUTPUT) if isinstance(result, Result | Mapping) else ()
    for name in output:
        if name not in allowed:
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
        case Investment():
            return write(invest_files(result), folder)
        case Sweep():
            return write(sweep_files(result), folder)
        case Stress():
            return write(stress_files(result), folder)
        case Study():
            from fleetopt.paper.sections import study_files  # The charts' library is slow to load.

            return write(study_files(result), folder)
    _, paths = save_plan(result, folder, **output)
    return paths


def save_plan(
    result: Result, folder: str | os.PathLike[str], **output: Any
) -> tuple[Result, list[Path]]:
    """Write a plan's files, as `save` does.

    Returns:
        The plan with the notices that its files call for, and their paths.
    """
    exported = for_export(result, folder, **output)
    contents = {name: make() for name, make in plan_files(exported).items()}
    return exported, write(contents, folder)


def plan_files(result: Result) -> Exports:
    """For each of a plan's files, by its name, a function that makes its content."""
    uncontrolled = result.settings.changed(method="uncontrolled")
    return exports(result, partial(solve, result.problem, uncontrolled))


def save_scenario(path: str | os.PathLike[str], trips: Sources, **arguments: Any) -> None:
    """Save the arguments of `plan`, with the files' data, as one file.

    Args:
        path: The file to write. The scenario is named after it.
        trips: The operation log, as for `plan`.
        arguments: The other files and the settings, as for `plan`.

    Raises:
        InputError: A file or a setting cannot be used.
    """
    depot, settings = load(trips, quietly, arguments)
    save_loaded(depot, settings, Path(path))


def save_loaded(depot: Depot, settings: Settings, file: Path) -> list[Path]:
    """Save what `load` gave as a scenario, and return the file's path in a list."""
    return write({file.name: Scenario.of(file.stem, depot, settings).text()}, file.parent)


def open_scenario(source: str | os.PathLike[str] | Upload) -> dict[str, Any]:
    """Read a file that `save_scenario`, the command line or the app has saved.

    Args:
        source: The scenario's file.

    Returns:
        The arguments of `plan` that it holds: `plan(**open_scenario("depot.json"))`.

    Raises:
        InputError: The file is no scenario, is damaged, or is from a newer release.
    """
    return Scenario.read(uploads(source)[0]).arguments()


def example(name: str = "three") -> dict[str, Any]:
    """A bundled, synthetic fleet with its prices and settings.

    Args:
        name: "three" for three shuttles over a year, "fifty" for fifty over a month, or "buses"
            for a timetable with a charger at a terminus.

    Returns:
        The arguments of `plan` for it: `plan(**example())`.

    Raises:
        InputError: There is no example of that name.
    """
    if name not in EXAMPLES:
        raise InputError(f"There is no example {quoted(name)}. Choose {', '.join(EXAMPLES)}.")
    return {
        "trips": ROOT / "data" / EXAMPLES[name].log_file,
        "prices": ROOT / "data" / "synthetic_prices.csv",
        "timezone": "Europe/Stockholm",
        "currency": "EUR",
        **EXAMPLES[name].settings,
        "peak_price": 4,
    }


def load(
    trips: Sources, progress: Progress, arguments: dict[str, Any], reader: Reader | None = None
) -> tuple[Depot, Settings]:
    """Read the files among the arguments of `plan`, and check the settings among them.

    Args:
        trips: The operation log, as for `plan`.
        progress: Called with what is going on and the share of the work that is done.
        arguments: The other files and the settings, as for `plan`.
        reader: One that may have read some of the files already.

    Raises:
        InputError: A file or a setting cannot be used.
    """
    values = with_temperature_sorted(arguments)
    kinds = ("vehicles", "prices", "base_load", "solar", "temperature", "state", "metered")
    sources = {kind: values.pop(kind, None) for kind in kinds}
    tariff = tariff_file(values.pop("tariff", None))
    settings = Settings.of(values)
    progress("Reading the files", 0)
    logs = uploads(trips)
    tables = {kind: uploads(source) for kind, source in sources.items()}
    files = Files(logs, tariff=tariff, **tables)
    reader = reader or Reader()
    try:
        return read_depot(reader, files, settings), settings
    except Question as question:
        raise all_at_once(question, planning_steps(reader, files), settings) from None


def read_depot(reader: Reader, files: Files, settings: Settings) -> Depot:
    """What the files say. With a temperature, the curve gives any consumption that is lacking."""
    try:
        return reader.depot(files, settings)
    except Question as question:
        has_weather = files.temperature or settings.temperature_c is not None
        if question.setting != "kwh_per_km" or not has_weather:
            raise
    depot = reader.depot(files, settings.changed(kwh_per_km=mild_kwh_per_km(settings)))
    return replace(depot, notices=(*depot.notices, typical_consumption_notice(settings)))


def with_temperature_sorted(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with a figure as `temperature_c` and a file as `temperature`, whichever had it."""
    values = dict(arguments)
    given = [values.pop(name, None) for name in ("temperature_c", "temperature")]
    for value in (each for each in given if each is not None):
        is_figure = isinstance(value, Real) or (isinstance(value, str) and _FIGURE.fullmatch(value))
        values["temperature_c" if is_figure else "temperature"] = value
    return values
