"""The commands."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from fleetopt import api
from fleetopt.cli import terminal
from fleetopt.cli.options import with_settings
from fleetopt.cli.server import serve
from fleetopt.inputs.reader import Files, Reader
from fleetopt.inputs.tariffs.files import PRESETS, read_tariff, tariff_file, to_toml
from fleetopt.inputs.upload import uploads
from fleetopt.model.errors import InputError
from fleetopt.model.series import filled_notice
from fleetopt.model.settings import Settings, about
from fleetopt.outputs.files import save
from fleetopt.outputs.tables import log_table, series_table, to_csv

app = typer.Typer(
    help="Plan the cheapest depot charging, energy plus peak charge, that lets every vehicle make every trip.",
    epilog="Exit status: 0 done, 2 bad input, 3 a plan with a shortfall. Try: fleetopt compare --example three",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
SHORTFALL_STATUS = 3


def _files(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="FILE", help=text, rich_help_panel="Files", show_default=False)


Trips = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="TRIPS...", help="Operation logs: files or folders of trips, SoC samples or charging records."
    ),
]
Prices = Annotated[list[Path] | None, _files("--prices", "Electricity prices. Repeat it for several files.")]
Vehicles = Annotated[
    list[Path] | None, _files("--vehicles", "A table of each vehicle's own battery, charger and limits.")
]
BaseLoad = Annotated[list[Path] | None, _files("--base-load", "The rest of the site's load, behind the same meter.")]
Solar = Annotated[list[Path] | None, _files("--solar", "Solar power behind the same meter.")]
TariffName = Annotated[
    str | None,
    typer.Option(
        "--tariff",
        metavar="FILE|PRESET",
        help="A tariff in TOML, a URDB record, or a preset that 'fleetopt tariff' lists. Replaces the peak options.",
        rich_help_panel="Files",
    ),
]
Example = Annotated[
    str | None,
    typer.Option(
        metavar="three|fifty",
        help="Use a bundled, synthetic fleet in place of TRIPS.",
        rich_help_panel="Files",
    ),
]


@app.command("app")
def web_app(
    port: Annotated[int, typer.Option(min=1, max=65535, help="Port on 127.0.0.1.")] = 8501,
    browser: Annotated[bool, typer.Option(help="Open the app in a browser.")] = True,
) -> None:
    """Start the web app. It listens on this computer only, and contacts nothing outside."""
    serve(port, browser)


@app.command(epilog="Example: fleetopt plan trips.csv --prices prices.csv --battery-kwh 33 --peak-price 4 --out plan")
@with_settings()
def plan(
    trips: Trips = None,
    *,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for schedule.csv, bill.csv and summary.json.")
    ] = None,
    prices: Prices = None,
    vehicles: Vehicles = None,
    base_load: BaseLoad = None,
    solar: Solar = None,
    tariff: TariffName = None,
    example: Example = None,
    settings: dict[str, Any],
) -> None:
    """Plan with one method, print the bill, and write the schedule."""
    arguments = _arguments(
        example,
        settings,
        trips=trips,
        prices=prices,
        vehicles=vehicles,
        base_load=base_load,
        solar=solar,
        tariff=tariff,
    )
    with terminal.progress() as progress:
        result = api.plan(**arguments, progress=progress)
    written = save(result, out) if out else []
    terminal.show_plan(result, written)
    raise typer.Exit(SHORTFALL_STATUS if result.shortfalls else 0)


@app.command(epilog="Example: fleetopt compare --example fifty --soc-min 30")
@with_settings("method")
def compare(
    trips: Trips = None,
    *,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each method's files to a folder in here.")
    ] = None,
    prices: Prices = None,
    vehicles: Vehicles = None,
    base_load: BaseLoad = None,
    solar: Solar = None,
    tariff: TariffName = None,
    example: Example = None,
    settings: dict[str, Any],
) -> None:
    """Plan with every method, and print cost, peak and saving side by side."""
    arguments = _arguments(
        example,
        settings,
        trips=trips,
        prices=prices,
        vehicles=vehicles,
        base_load=base_load,
        solar=solar,
        tariff=tariff,
    )
    with terminal.progress() as progress:
        results = api.compare(**arguments, progress=progress)
    for method, result in results.items() if out else ():
        save(result, Path(out or "", method))
    terminal.show_comparison(results)
    raise typer.Exit(SHORTFALL_STATUS if results["lp"].shortfalls else 0)


class Kind(StrEnum):
    trips = "trips"
    prices = "prices"
    load = "load"
    solar = "solar"


_NEEDED_TO_READ = {
    "timezone",
    "battery_kwh",
    "estimate_batteries",
    "kwh_per_km",
    "price_area",
    "price_unit",
    "price_timezone",
    "currency",
}


@app.command(epilog="Example: fleetopt convert prices export.csv --timezone Europe/Stockholm --price-area SE3")
@with_settings(*(n for n in Settings.model_fields if n not in _NEEDED_TO_READ and about(n, "group") != "Reading files"))
def convert(
    kind: Annotated[Kind, typer.Argument(help="What the files hold.")],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files or folders.")],
    *,
    vehicles: Vehicles = None,
    settings: dict[str, Any],
) -> None:
    """Print files as one clean CSV. What was recognised and repaired goes to standard error."""
    chosen, reader, given = Settings.of(settings), Reader(), uploads(files)
    with terminal.progress() as progress:
        progress("Reading the files", 0)
        if kind == Kind.trips:
            depot = reader.depot(Files(given, uploads(vehicles)), chosen)
            table, notices = log_table(depot.log, depot.timezone), list(depot.notices)
            reading, estimates_kwh = reader.log_rows(given, chosen).reading, depot.battery_estimates_kwh
        else:
            found = (
                reader.prices(given, chosen)
                if kind == Kind.prices
                else reader.power(given, "solar" if kind == Kind.solar else "load", chosen)
            )
            series, filled_s = found.series.filled()
            table = series_table(series, "price_per_kwh" if kind == Kind.prices else "power_kw", found.timezone)
            reading, estimates_kwh = found.reading, {}
            notices = reading.notices + (
                [filled_notice(kind.removesuffix("s"), filled_s, found.timezone)] if len(filled_s) else []
            )
    terminal.show_reading(reading, notices, estimates_kwh)
    _print(to_csv(table))


@app.command(epilog="Example: fleetopt tariff ellevio-2025 > mine.toml")
def tariff(
    source: Annotated[
        str | None, typer.Argument(metavar="FILE|PRESET", help="A preset, a TOML file or a URDB record.")
    ] = None,
) -> None:
    """List the tariff presets, or print a tariff as a TOML file to edit."""
    if source is None:
        terminal.show_presets({name: read_tariff(tariff_file(name)[0]) for name in PRESETS})
    else:
        _print(to_toml(read_tariff(tariff_file(source)[0])))


def _print(text: str) -> None:
    """Write a file to standard output: UTF-8 with plain line ends, whatever the platform."""
    sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()


def _arguments(example: str | None, settings: dict[str, Any], **files: list[Path] | str | None) -> dict[str, Any]:
    if bool(example) == bool(files["trips"]):
        raise InputError("Give either a file of trips, or --example three.")
    arguments = api.example(example) if example else {}
    if files["prices"] or "flat_price" in settings:
        arguments = {name: value for name, value in arguments.items() if name not in ("prices", "currency")}
    if files["tariff"]:
        arguments.pop("peak_price", None)
    return arguments | {name: paths for name, paths in files.items() if paths} | settings
