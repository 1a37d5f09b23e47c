"""Bring the table of a series into the usual layout: a row for each time, and nothing under it."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.notices import remark
from fleetopt.inputs.tables.day_columns import DayColumns, day_columns
from fleetopt.inputs.tables.formats.sheet import Text, require_size
from fleetopt.inputs.tables.numbers import is_numeric
from fleetopt.inputs.tables.table import Table, blank, matches, tables
from fleetopt.inputs.tables.time_columns import Looks
from fleetopt.inputs.tables.time_parts import clock_text, with_usual_times
from fleetopt.inputs.tables.units import KW_PER, KWH_PER, PriceUnit, unit_in
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.settings.settings import Settings

_MOST_FOOTNOTES = 20
# A sentence, where the rows above have a date or a number.
_SENTENCE = r"^\D.*[ :]"
_DAY_MINUTES = 24 * 60
_PERIOD_HEADER = "period ending"
_TIME_HEADER = "time of day"
_END_HEADER = "end time"


def series_tables(file: Upload, settings: Settings) -> list[Table]:
    """A file's tables, each in the usual layout."""
    chosen = set(settings.columns.values())
    found = [with_usual_times(_without_footnotes(each), chosen) for each in tables(file, settings)]
    return [_with_a_row_per_time(table, chosen) for table in found]


def _without_footnotes(table: Table) -> Table:
    """Move the sentences under the last row of data to the title, where they may still tell."""
    first_column = next(iter(table.columns.values()))
    foot = first_column[-_MOST_FOOTNOTES:]
    is_sentence = matches(foot, _SENTENCE) & ~matches(foot, r"\d:\d\d|\d[-/.]\d+[-/.]\d")
    notes = int(np.logical_and.accumulate(is_sentence[::-1]).sum())
    if not 0 < notes < len(foot) or not matches(first_column[:-notes], r"^\d").all():
        return table
    is_note = np.arange(len(table)) >= len(table) - notes
    text = f"{table.name}: left out the notes under the table ({table.which(is_note)})."
    title = " ".join([table.title, *foot[-notes:].to_pylist()])
    return replace(table.select(~is_note), title=title).noted(remark("footnotes_left_out", text))


def _with_a_row_per_time(table: Table, chosen: set[str]) -> Table:
    """Unfold a table that has a row for each day and a column for each hour or half-hour."""
    headers = list(table.columns)
    runs = day_columns(headers)
    in_runs = {headers[place] for run in runs for place in run.places}
    if not runs or in_runs & chosen:
        return table
    first = runs[0]
    per_day = len(first.places)
    require_size(table.name, len(table) * per_day, len(runs))
    day = np.repeat(np.arange(len(table)), per_day)
    period = np.tile(np.arange(per_day), len(table))

    # A day's total or maximum is left out, so that it cannot pass for the values.
    looks = Looks(table)
    others = [header for header in headers if header not in in_runs]
    kept = [
        header
        for header in others
        if looks.has_date(header) or means(header, "id|area") or not is_numeric(table, header)
    ]
    columns = {header: table.columns[header].take(day) for header in kept}
    if minutes := first.clock_minutes:
        times = pa.array(map(clock_text, minutes)).take(period)
        columns[_END_HEADER if minutes[0] else _TIME_HEADER] = times
    else:
        columns[_PERIOD_HEADER] = pc.cast(pa.array(period + 1), pa.string())
    totals = [header for header in others if header not in kept and means(header, "total")]
    is_empty = np.ones(len(day), dtype=np.bool_)
    for run in runs:
        if len(run.places) == per_day:
            by_period = pa.concat_arrays([table.columns[headers[place]] for place in run.places])
            values: Text = by_period.take(period * len(table) + day)
            columns[_name(run, totals if run is first else [])] = values
            is_empty &= blank(values)

    unfolded = replace(table, columns=columns, rows=table.rows[day])
    if minutes:
        is_second = np.diff(minutes, prepend=-1) == 0
        return unfolded.select(~(is_second[period] & is_empty))
    # The columns at the end are there for the longest day, and shorter days leave them empty.
    at_day_end = np.logical_and.accumulate(is_empty.reshape(-1, per_day)[:, ::-1], axis=1)[:, ::-1]
    in_shortest_day = period < (_DAY_MINUTES - 60) // first.step_minutes
    return unfolded.select(in_shortest_day | ~at_day_end.ravel())


def _name(run: DayColumns, totals: list[str]) -> str:
    """The header of the values. Where their own headers have no unit, the day's total may."""
    if unit_in(run.name, KWH_PER | KW_PER) or PriceUnit.in_text(run.name).worth:
        return f"value {run.name}"
    units = [unit for header in totals if (unit := unit_in(header, KWH_PER))]
    is_only_a_label = means(run.name, "time") or len(run.name) <= len("HH")
    return " ".join(["value" if is_only_a_label else run.name, *units[:1]])
