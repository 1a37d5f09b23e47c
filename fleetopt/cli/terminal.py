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
from fleetopt.common.errors import Question
from fleetopt.common.progress import Progress
from fleetopt.common.wording import amount, kwh_text, listed, quoted
from fleetopt.inputs.tables.columns import Reading
from fleetopt.model.billing.tariff import Tariff
from fleetopt.model.depot import battery_sizes_text
from fleetopt.model.result import Result
from fleetopt.outputs import sentences
from fleetopt.outputs.sentences import METHOD_NAMES, with_flags
from fleetopt.outputs.tables import comparison_table

# Work that ends within this time shows no progress.
_QUIET_S = 1.0
_REFRESH_S = 0.1
# Where progress goes to a file or a pipe, its lines are at least this far apart.
_BETWEEN_LINES_S = 2
# A bill of just energy and peak is all in the table of months.
_PLAIN_BILL_LINES = 2
_BOTTLENECKS_SHOWN = 3
_VEHICLES_NAMED = 5


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def say(lines: Iterable[str], stderr: bool = False, style: str = "") -> None:
    """Print messages, with each setting in them called by its option."""
    console = _console(stderr)
    for line in lines:
        console.print(_printable(with_flags(line)), style=style, soft_wrap=True)


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)


def complain(error: Exception) -> None:
    if not isinstance(error, Question):
        say([f"Error: {error}"], stderr=True, style="red")
        return
    lines = []
    for question in error.parts:
        is_a_value = isinstance(question.likeliest, str)
        likeliest = f" The likeliest is {quoted(question.likeliest)}." if is_a_value else ""
        lines.append(f"{question}{likeliest}")
    if len(lines) > 1:
        lines = [f"{len(lines)} answers are needed.", *(f"- {line}" for line in lines)]
    say([f"Error: {lines[0]}", *lines[1:]], stderr=True)


@contextmanager
def progress() -> Iterator[Progress]:
    """After a second, show what is going on: a bar on a terminal, and else a line now and then."""
    console = _console(stderr=True)
    done = threading.Event()
    latest = ("Starting", 0.0)

    def report(activity: str, share: float) -> None:
        nonlocal latest
        latest = (activity, share)

    def watch() -> None:
        if done.wait(_QUIET_S):
            return
        said_stages = set()
        said_at_s = 0.0
        with _bar(console) as bar:
            task = bar.add_task("", total=1)
            while not done.wait(_REFRESH_S):
                activity, share = latest
                if is_compiling():
                    activity = COMPILING
                bar.update(task, description=activity, completed=share)
                stage = activity.split(":")[0]
                is_due = time.monotonic() > said_at_s + _BETWEEN_LINES_S
                if not console.is_terminal and stage not in said_stages and is_due:
                    console.print(f"{activity}...", soft_wrap=True)
                    said_stages.add(stage)
                    said_at_s = time.monotonic()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield report
    finally:
        done.set()
        watcher.join()


def _bar(console: Console) -> Bar:
    columns = (SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn())
    return Bar(*columns, console=console, transient=True, disable=not console.is_terminal)


def show_reading(reading: Reading, notices: Iterable[str], estimates_kwh: dict[str, float]) -> None:
    """Tell on standard error how a file was read, and each battery's size if the log shows it."""
    columns = ", ".join(f"{role}={quoted(header)}" for role, header in reading.columns.items())
    lines = [f"Columns: {columns}"] if columns else []
    if reading.facts:
        facts = ", ".join(f"`{name}` {value}" for name, value in reading.facts.items())
        lines.append(f"Read as: {facts}")
    if estimates_kwh:
        lines.append(f"Batteries, going by kWh and SoC: {battery_sizes_text(estimates_kwh)}")
    lines += [f"Notice: {notice}" for notice in notices]
    say(lines, stderr=True)


def show_plan(result: Result, written: list[Path]) -> None:
    _heading(result, METHOD_NAMES[result.method])
    currency = result.currency
    bill = result.bill
    parts = [(month.month, month) for month in bill.months]
    total = [("Total", bill)] if len(bill.months) > 1 else []
    shown = {"Energy": "energy_cost", "Peak": "peak_cost"}
    if bill.away_kwh:
        shown["Route"] = "away_cost"
    shown["Total"] = "total_cost"
    rows = []
    for name, part in parts + total:
        costs = [f"{getattr(part, cost):,.2f}" for cost in shown.values()]
        rows.append([name, f"{part.energy_kwh:,.1f}", f"{part.peak_kw:,.1f}", *costs])
    cost_titles = [f"{title} {currency}" for title in shown]
    table(["Month", "Charged kWh", "Peak kW", *cost_titles], rows)
    if len(bill.months) == 1 and len(bill.lines) > _PLAIN_BILL_LINES:
        items = [
            [line.item, f"{line.quantity:,.2f}", line.unit, f"{line.cost:,.2f}"]
            for line in bill.lines
        ]
        table(["Item", "Quantity", "Unit", currency], items)
    when = "at any instant"
    if result.problem.site.now_s is not None:
        say([sentences.until_the_next_plan(result)], style="bold")
        when += ", the month so far included,"
    say([f"The site's highest power {when} is {bill.max_power_kw:,.1f} kW."])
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
        "away_kwh": ("Route kWh", ",.0f"),
        "shortfall_kwh": ("Short kWh", ",.1f"),
        "solve_seconds": ("Time s", ".2f"),
    }
    # A terminal of the usual width has room for only one of the two.
    del formats["solve_seconds" if best.problem.stops.has_away_chargers else "away_kwh"]
    rows = []
    for figures in comparison_table(results).to_dict("records"):
        row = [METHOD_NAMES[figures["method"]]]
        for name, (_, spec) in formats.items():
            text = amount(figures[name]) if name == "shortfall_kwh" else format(figures[name], spec)
            row.append("" if np.isnan(figures[name]) else text)
        rows.append(row)
    table(["Method", *(title for title, _ in formats.values())], rows)
    logged = results.get("logged")
    if logged and sentences.is_comparable(logged, results["uncontrolled"]):
        valued = sentences.unbought(logged, results["uncontrolled"])
        say([f"{METHOD_NAMES['logged']}: {valued}"] if valued else [])
    _findings(best)
    close(sentences.notices(results), written)


def show_backtest(lived: Result, on_arrival: Result, written: list[Path]) -> None:
    assert lived.hindsight_cost is not None
    _heading(lived, "Backtest")
    costs = {
        METHOD_NAMES["uncontrolled"]: on_arrival.total_cost,
        "Day by day": lived.total_cost,
        "With hindsight": lived.hindsight_cost,
    }
    rows = [[name, f"{cost:,.2f}"] for name, cost in costs.items()]
    table(["Charging", f"Total {lived.currency}"], rows)
    say(filter(None, [sentences.saving(lived, on_arrival)]))
    _findings(lived)
    close(lived.notices, written)


def close(notices: Iterable[str], written: list[Path]) -> None:
    """End a command's output with its notices, on standard error, and the files that it wrote."""
    say((f"Notice: {notice}" for notice in notices), stderr=True)
    if written:
        say([f"Wrote {', '.join(map(str, written))}"])


def show_presets(presets: Mapping[str, Tariff]) -> None:
    width = max(map(len, presets))
    say(f"{name:{width}}  {tariff.name} ({tariff.currency})" for name, tariff in presets.items())


def _heading(result: Result, what: str) -> None:
    say([f"{what}: {sentences.scope(result.problem)}"], style="bold")


def table(titles: list[str], rows: list[list[str]], wrap: bool = False) -> None:
    """Print a table. Its first column stays on one line, unless `wrap` is set."""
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
    say(sentences.findings(result))
    if result.shortfalls:
        say(
            [f"Shortfall: {kwh_text(result.shortfall_kwh, 2)} would have to come from elsewhere."],
            style="bold red",
        )
        say(f"  {sentence}" for sentence in sentences.causes(result))
    timezone = result.problem.period.timezone
    longest_first = sorted(result.bottlenecks, key=lambda full: full.start_s - full.end_s)
    for bottleneck in longest_first[:_BOTTLENECKS_SHOWN]:
        start = clock.shown(bottleneck.start_s, timezone)
        end = clock.shown(bottleneck.end_s, timezone)
        vehicles = listed(bottleneck.vehicles, _VEHICLES_NAMED)
        say([f"  The connection is full from {start} to {end}, shared by {vehicles}."])
