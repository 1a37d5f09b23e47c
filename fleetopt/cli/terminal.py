"""What the commands print. Users' text is printed as it is, never as markup or control codes."""

import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from rich import box
from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar
from rich.table import Table

from fleetopt.common import clock
from fleetopt.common.compiled import COMPILING, is_compiling
from fleetopt.common.progress import Progress
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.tables.columns import Reading
from fleetopt.model.billing.tariff import Tariff
from fleetopt.model.depot import described
from fleetopt.model.result import Result
from fleetopt.outputs import sentences
from fleetopt.outputs.sentences import METHOD_NAMES, with_flags
from fleetopt.outputs.tables import comparison_table

_QUIET_S = 1.0


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def say(lines: Iterable[str], stderr: bool = False, style: str = "") -> None:
    console = _console(stderr)
    for line in lines:
        console.print(_printable(with_flags(line)), style=style, soft_wrap=True)


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)


def complain(error: Exception) -> None:
    say([f"Error: {error}"], stderr=True, style="red")


@contextmanager
def progress() -> Iterator[Progress]:
    """After a second, show what is going on: as a bar on a terminal, and else as a line now and then."""
    console, done = _console(stderr=True), threading.Event()
    latest = [("Starting", 0.0)]

    def watch() -> None:
        if done.wait(_QUIET_S):
            return
        said, said_at = set(), 0.0
        with Bar(
            SpinnerColumn(),
            TextColumn("{task.description}"),
            BarColumn(),
            TimeElapsedColumn(),
            console=console,
            transient=True,
            disable=not console.is_terminal,
        ) as bar:
            task = bar.add_task("", total=1)
            while not done.wait(0.1):
                activity, share = (COMPILING, latest[0][1]) if is_compiling() else latest[0]
                bar.update(task, description=activity, completed=share)
                if (
                    not console.is_terminal
                    and activity.split(":")[0] not in said
                    and time.monotonic() > said_at + 2
                ):
                    console.print(f"{activity}...", soft_wrap=True)
                    said.add(activity.split(":")[0])
                    said_at = time.monotonic()

    def report(activity: str, share: float) -> None:
        latest[0] = activity, share

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield report
    finally:
        done.set()
        watcher.join()


def show_reading(reading: Reading, notices: list[str], estimates_kwh: dict[str, float]) -> None:
    lines = [
        "Columns: "
        + ", ".join(f"{role}={quoted(header)}" for role, header in reading.columns.items())
    ]
    lines += (
        ["Read as: " + ", ".join(f"`{name}` {value}" for name, value in reading.facts.items())]
        if reading.facts
        else []
    )
    lines += (
        [f"Batteries, going by kWh and SoC: {described(estimates_kwh)}"] if estimates_kwh else []
    )
    say([*lines, *(f"Notice: {notice}" for notice in notices)], stderr=True)


def show_plan(result: Result, written: list[Path]) -> None:
    _heading(result, METHOD_NAMES[result.method])
    currency, bill = result.currency, result.bill
    rows = [(month.month, month) for month in bill.months] + (
        [("Total", bill)] if len(bill.months) > 1 else []
    )
    table(
        [
            "Month",
            "Charged kWh",
            "Peak kW",
            f"Energy {currency}",
            f"Peak {currency}",
            f"Total {currency}",
        ],
        [
            [
                name,
                f"{part.energy_kwh:,.1f}",
                f"{part.peak_kw:,.1f}",
                *(f"{cost:,.2f}" for cost in (part.energy_cost, part.peak_cost, part.total_cost)),
            ]
            for name, part in rows
        ],
    )
    if len(bill.months) == 1 and len(bill.lines) > 2:
        items = [
            [line.item, f"{line.quantity:,.2f}", line.unit, f"{line.cost:,.2f}"]
            for line in bill.lines
        ]
        table(["Item", "Quantity", "Unit", currency], items)
    say([f"The site's highest power at any instant is {bill.max_power_kw:,.1f} kW."])
    _findings(result)
    close(result.notices, written)


def show_comparison(results: Mapping[str, Result], written: list[Path]) -> None:
    best = results["lp"]
    _heading(best, "All methods")
    formats = {
        "total_cost": (f"Total {best.currency}", ",.2f"),
        "saving_pct": ("Saving %", ".1f"),
        "peak_kw": ("Peak kW", ",.1f"),
        "max_power_kw": ("Max kW", ",.1f"),
        "energy_kwh": ("Charged kWh", ",.0f"),
        "shortfall_kwh": ("Short kWh", ",.1f"),
        "solve_seconds": ("Time s", ".2f"),
    }
    table(
        ["Method", *(title for title, _ in formats.values())],
        [
            [
                METHOD_NAMES[row["method"]],
                *(
                    "" if np.isnan(row[name]) else format(row[name], spec)
                    for name, (_, spec) in formats.items()
                ),
            ]
            for row in comparison_table(results).to_dict("records")
        ],
    )
    _findings(best)
    close(sentences.notices(results), written)


def close(notices: Iterable[str], written: list[Path]) -> None:
    say((f"Notice: {notice}" for notice in notices), stderr=True)
    say([f"Wrote {', '.join(map(str, written))}"] if written else [])


def show_presets(presets: Mapping[str, Tariff]) -> None:
    width = max(map(len, presets))
    say(f"{name:{width}}  {tariff.name} ({tariff.currency})" for name, tariff in presets.items())


def _heading(result: Result, what: str) -> None:
    say([f"{what}: {sentences.scope(result.problem)}"], style="bold")


def table(titles: list[str], rows: list[list[str]], wrap: bool = False) -> None:
    drawn = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, title in enumerate(titles):
        drawn.add_column(
            _printable(title),
            justify="right" if index else "left",
            overflow="fold",
            no_wrap=not (index or wrap),
        )
    for row in rows:
        drawn.add_row(*map(_printable, row))
    _console().print(drawn)


def _findings(result: Result) -> None:
    problem = result.problem
    say(sentences.findings(result))
    if result.shortfalls:
        say(
            [f"Shortfall: {result.shortfall_kwh:,.2f} kWh would have to come from elsewhere."],
            style="bold red",
        )
        say(f"  {sentence}" for sentence in sentences.causes(result))
    for bottleneck in sorted(result.bottlenecks, key=lambda b: b.start_s - b.end_s)[:3]:
        start, end = (
            clock.shown(time_s, problem.period.timezone)
            for time_s in (bottleneck.start_s, bottleneck.end_s)
        )
        say(
            [
                f"  The connection is full from {start} to {end}, shared by {listed(bottleneck.vehicles, 5)}."
            ]
        )
