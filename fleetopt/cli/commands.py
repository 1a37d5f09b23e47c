"""The commands. Their docstrings are their help, whose list of commands keeps line breaks.

`with_depot` and `with_options` add the options for files and settings, and hand those that were
given to the command as `arguments`.
"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from fleetopt import api
from fleetopt.analysis.sweep import figures, values_in
from fleetopt.cli import converting, terminal, what_if
from fleetopt.cli.options import settings_but, with_depot, with_options
from fleetopt.cli.server import serve
from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.inputs.services.fetching import fetch_prices
from fleetopt.inputs.tables.upload import uploads
from fleetopt.inputs.tariffs.files import preset_tariffs, read_tariff, tariff_file, to_toml
from fleetopt.outputs.delimited import to_csv
from fleetopt.outputs.files import write
from fleetopt.planning import solve
from fleetopt.scenario import Pinned, Scenario, side_by_side
from fleetopt.settings.catalogue import ABOUT, NOT_IN_STUDY, settings_where
from fleetopt.settings.declaration import OF_ONE_COMMAND, Group

app = typer.Typer(
    help="Plan the cheapest depot charging, energy plus peak charge, that lets "
    "every vehicle make every trip.",
    epilog="Exit status: 0 done, 1 a solver failed, 2 bad input, 3 a plan with a shortfall, "
    "4 prices with days missing. Try: fleetopt compare --example three",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
SOLVER_FAILED_STATUS = 1
BAD_INPUT_STATUS = 2
SHORTFALL_STATUS = 3
MISSING_DAYS_STATUS = 4


def _out(text: str) -> Any:
    return typer.Option(metavar="DIR", help=f"Folder for {text}.")


Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Run on this Dask scheduler, such as tcp://127.0.0.1:8786."
    ),
]


def _require_folder(out: Path | None, arguments: dict[str, Any]) -> None:
    for name in sorted(settings_where(lambda about: about.writes_file)):
        if arguments.get(name) and out is None:
            raise InputError(f"`{name}` writes a file, so it needs --out DIR.")


@app.command("app")
def web_app(
    port: Annotated[int, typer.Option(min=1, max=65535, help="Port on 127.0.0.1.")] = 8501,
    browser: Annotated[bool, typer.Option(help="Open the app in a browser.")] = True,
    proxy_host: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Also answer to this name, for a proxy on this computer."
        ),
    ] = None,
) -> None:
    """Start the web app. It listens on this computer only."""
    serve(port, browser, proxy_host)


@app.command(
    epilog="Example: fleetopt plan trips.csv --prices prices.csv --battery-kwh 33 "
    "--peak-price 4 --out plan"
)
@with_depot()
def plan(
    *,
    out: Annotated[Path | None, _out("schedule.csv, summary.json and the other files")] = None,
    save_scenario: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also save the data and settings as one file."),
    ] = None,
    arguments: dict[str, Any],
) -> None:
    """Plan with one method, print the bill, and write the schedule."""
    _require_folder(out, arguments)
    with terminal.progress() as progress:
        depot, settings = api.load(arguments.pop("trips"), progress, arguments)
        result = api.plan_loaded(depot, settings, progress)
        progress("Writing the files", 1)
        written: list[Path] = []
        if out:
            result, written = api.save_plan(result, out)
        if save_scenario:
            written += api.save_loaded(depot, settings, save_scenario)
    terminal.show_plan(result, written)
    raise typer.Exit(SHORTFALL_STATUS if result.shortfalls else 0)


@app.command(epilog="Example: fleetopt compare --example fifty --soc-min 30")
@with_depot("method")
def compare(
    *,
    out: Annotated[Path | None, _out("a folder of files per method")] = None,
    arguments: dict[str, Any],
) -> None:
    """Plan with every method, and print cost, peak and saving side by side."""
    _require_folder(out, arguments)
    with terminal.progress() as progress:
        results = api.compare(**arguments, progress=progress)
        progress("Writing the files", 1)
        if out:
            results = {
                method: api.save_plan(result, out / method)[0] for method, result in results.items()
            }
    terminal.show_comparison(results, [Path(out, method) for method in results] if out else [])
    raise typer.Exit(SHORTFALL_STATUS if results["lp"].shortfalls else 0)


@app.command(epilog="Example: fleetopt backtest --example fifty")
@with_depot("method", Group.NOW, own=(Group.BACKTEST,))
def backtest(
    *,
    out: Annotated[Path | None, _out("the files of a plan, for what was really charged")] = None,
    arguments: dict[str, Any],
) -> None:
    """Plan day by day on the prices that were out, and show what that would really have saved."""
    _require_folder(out, arguments)
    with terminal.progress() as progress:
        result = api.backtest(**arguments, progress=progress)
        on_arrival = solve(result.problem, result.settings.changed(method="uncontrolled"))
        written: list[Path] = []
        if out:
            result, written = api.save_plan(result, out)
    terminal.show_backtest(result, on_arrival, written)
    raise typer.Exit(SHORTFALL_STATUS if result.shortfalls else 0)


@app.command(epilog="Example: fleetopt size --example fifty --out sizes")
@with_depot(Group.OUTPUT, Group.NOW, own=(Group.SIZING, Group.STRESS))
def size(
    *,
    out: Annotated[Path | None, _out("size.json, size.html and cost_curve.csv")] = None,
    scheduler: Scheduler = None,
    arguments: dict[str, Any],
) -> None:
    """Recommend a grid connection, and find the least in chargers and batteries.

    The sizes are the optimal plan's, whatever --grid-kw, --method and --time-limit say.
    """
    with terminal.progress() as progress:
        sizing = api.size(**arguments, scheduler=scheduler, progress=progress)
    what_if.show_sizing(sizing, api.save(sizing, out) if out else [])


@app.command(
    epilog="Example: fleetopt invest --example buses --grid-cost 2500 --storage-cost-kwh 250 "
    "--storage-cost-kw 300"
)
@with_depot(Group.OUTPUT, Group.NOW, own=(Group.INVEST,))
def invest(
    *,
    out: Annotated[Path | None, _out("invest.json, battery_curve.csv and invest.html")] = None,
    scheduler: Scheduler = None,
    arguments: dict[str, Any],
) -> None:
    """Choose the grid connection, the site battery and the chargers that cost least in a year.

    If you have been offered only so many kW, give that as --grid-kw.
    """
    with terminal.progress() as progress:
        found = api.invest(**arguments, scheduler=scheduler, progress=progress)
        written = api.save(found, out) if out else []
    what_if.show_investment(found, written)


@app.command(
    epilog="Example: fleetopt sweep --example fifty --vary grid-kw=20:60:10 --vary charger-kw=11,22"
)
@with_depot(Group.OUTPUT)
def sweep(
    *,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="OPTION=VALUES",
            help="An option with LOW:HIGH:STEP or a list of values. Once or twice.",
        ),
    ],
    out: Annotated[Path | None, _out("sweep.csv and sweep.parquet")] = None,
    scheduler: Scheduler = None,
    arguments: dict[str, Any],
) -> None:
    """Plan for each value of one or two options, such as --fleet-size or --consumption-factor."""
    varied = _varied(vary)
    with terminal.progress() as progress:
        found = api.sweep(**arguments, vary=varied, scheduler=scheduler, progress=progress)
    what_if.show_sweep(found, api.save(found, out) if out else [])


def _varied(texts: list[str]) -> dict[str, list[Any]]:
    """The values to try for each setting, from OPTION=VALUES. The sweep refuses unknown names."""
    name_of = {about.flag.removeprefix("--"): name for name, about in ABOUT.items()}
    varied: dict[str, list[Any]] = {}
    for text in texts:
        option, _, values = text.partition("=")
        name = name_of.get(option.lstrip("-").replace("_", "-"), option)
        if name in varied:
            raise InputError(
                f"--vary names {quoted(option)} twice. List all its values in one, such as 11,22."
            )
        varied[name] = values_in(name, values) if name in ABOUT else [values]
    return varied


@app.command(epilog="Example: fleetopt stress --example fifty --late-minutes 20 --extra-use 15")
@with_depot(Group.OUTPUT, own=(Group.STRESS,))
def stress(
    *,
    out: Annotated[Path | None, _out("stress.json and fragile_trips.csv")] = None,
    scheduler: Scheduler = None,
    arguments: dict[str, Any],
) -> None:
    """Replay the plan with late arrivals and higher consumption, and show what margins cost and buy."""  # noqa: E501
    with terminal.progress() as progress:
        found = api.stress(**arguments, scheduler=scheduler, progress=progress)
    what_if.show_stress(found, api.save(found, out) if out else [])


@app.command(epilog="Example: fleetopt study --out study")
@with_options(
    settings_but(*NOT_IN_STUDY, *OF_ONE_COMMAND, Group.OUTPUT), ("trips", "prices", "vehicles")
)
def study(
    *,
    out: Annotated[Path | None, _out("study.html, and each table and chart")] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer months and smaller fleets.")
    ] = False,
    scheduler: Scheduler = None,
    arguments: dict[str, Any],
) -> None:
    """Run the paper's experiments on SeqDP and the LP. With no TRIPS, on three synthetic shuttles.

    The peak price is the paper's 4 per kW unless given.
    """
    with terminal.progress() as progress:
        found = api.study(**arguments, quick=quick, scheduler=scheduler, progress=progress)
        progress("Drawing the charts", 1)
        written = api.save(found, out) if out else []
    what_if.show_study(found, written)


@app.command()
def scenarios(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Saved scenarios.")],
) -> None:
    """Plan saved scenarios, and print them side by side with the settings that differ."""
    pinned = []
    with terminal.progress() as progress:
        for file in uploads(files):
            scenario = Scenario.read(file)
            arguments = scenario.arguments()
            depot, settings = api.load(arguments.pop("trips"), progress, arguments)
            pinned.append(Pinned(scenario, figures(depot, settings, {})))
    what_if.show_scenarios(side_by_side(pinned))


@app.command(
    epilog="Example: fleetopt convert prices export.csv --timezone Europe/Stockholm "
    "--price-area SE3"
)
@with_options(converting.SETTINGS, ["vehicles"])
def convert(
    kind: Annotated[converting.FileKind, typer.Argument(help="What the files hold.")],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files or folders.")],
    *,
    arguments: dict[str, Any],
) -> None:
    """Print files as one clean CSV. What was recognised and repaired goes to standard error.

    Of a timetable, "timetable" prints the service trips, and "trips" what the vehicles drive.
    """
    with terminal.progress() as progress:
        progress("Reading the files", 0)
        clean = converting.converted(kind, uploads(files), arguments)
    terminal.show_reading(clean.reading, clean.notices, clean.estimates_kwh)
    _print(to_csv(clean.table))


@app.command(
    epilog="Example: fleetopt prices --area SE3 --from 2025-06-01 --to 2025-06-30 --out prices.csv"
)
def prices(
    area: Annotated[str, typer.Option(metavar="ZONE", help="Such as SE3, DK1 or DE-LU.")],
    from_day: Annotated[str, typer.Option("--from", metavar="DAY", help="As YYYY-MM-DD.")],
    to_day: Annotated[str, typer.Option("--to", metavar="DAY", help="It is included.")],
    token: Annotated[
        str | None,
        typer.Option(envvar="FLEETOPT_ENTSOE_TOKEN", help="Ask ENTSO-E, with your own token."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write this in place of printing.")
    ] = None,
) -> None:
    """Fetch an area's day-ahead prices from a public service, and print them as CSV.

    If days are missing and FILE is there already, it is kept, and a .partial file is written.
    """
    with terminal.progress() as progress:
        found = fetch_prices(area, from_day, to_day, token=token, progress=progress)
    written = []
    if out is None:
        _print(to_csv(found.table))
    else:
        is_kept = found.missing_days and out.exists()
        name = f"{out.stem}.partial{out.suffix}" if is_kept else out.name
        written = write({name: to_csv(found.table)}, out.parent)
    terminal.close(found.notices, written)
    raise typer.Exit(MISSING_DAYS_STATUS if found.missing_days else 0)


@app.command(epilog="Example: fleetopt tariff ellevio-2025 > mine.toml")
def tariff(
    source: Annotated[
        str | None,
        typer.Argument(metavar="FILE|PRESET", help="A preset, a TOML file or a URDB record."),
    ] = None,
) -> None:
    """List the tariff presets, or print a tariff as a TOML file to edit."""
    if source is None:
        terminal.show_presets(preset_tariffs())
    else:
        _print(to_toml(read_tariff(tariff_file(source)[0])))


def _print(text: str) -> None:
    """Write a file to standard output: UTF-8 with plain line ends, whatever the platform."""
    sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()
