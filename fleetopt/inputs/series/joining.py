"""One series from the intervals of several tables."""

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Floats, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.notices import caution
from fleetopt.common.wording import count, duration
from fleetopt.inputs.series.intervals import Intervals
from fleetopt.inputs.tables.columns import Reading
from fleetopt.inputs.tables.lone_rows import LONE, lone_rows
from fleetopt.model.series import Series
from fleetopt.settings.settings import Settings

METERED_LOAD = "metered load"
# Values that differ by less than this share are one value, converted from different units.
_SAME_VALUE = 1e-9
# If more than this share of the rows clash, there are two series and no slip.
_MOST_STRAY_CLASHES = 0.4


def joined(
    parts: list[tuple[Intervals, Floats]],
    what: str,
    timezone: str,
    settings: Settings,
    reading: Reading,
) -> Series:
    """One series in order of time. Rows may repeat each other, but not disagree.

    Args:
        parts: Each table's intervals, and their values.
        what: What messages call the values, such as "base load".
        timezone: The one in which messages show times.
    """
    tables = [part.table for part, _ in parts]
    start_s = np.concatenate([part.start_s for part, _ in parts])
    if not len(start_s):
        raise InputError(f"{tables[0].name} has no row with both a time and a {what}.")
    order = np.argsort(start_s, kind="stable")
    start_s = start_s[order]
    end_s = np.concatenate([part.end_s for part, _ in parts])[order]
    values = np.concatenate([values for _, values in parts])[order]
    # Which table each interval is from, and its place there.
    source = np.repeat(np.arange(len(parts)), [len(part.index) for part, _ in parts])[order]
    index = np.concatenate([part.index for part, _ in parts])[order]

    def place(interval: int) -> str:
        table = tables[source[interval]]
        return f"{table.name}, row {table.rows[index[interval]]}"

    same_value = np.isclose(values, np.roll(values, 1), rtol=_SAME_VALUE, atol=0)
    repeated = ~run_starts(start_s) & ~run_starts(end_s) & same_value
    clashes = ~repeated & (start_s < np.append(start_s[0], end_s[:-1]))
    if clashes.any():
        at = int(clashes.argmax())
        cure = "Remove one. If the clock is set back then, the time zone is wrong."
        if clashes.mean() > _MOST_STRAY_CLASHES:
            cure = "So do many others: give one meter, area or series at a time."
        raise InputError(
            f"{place(at - 1)} and {place(at)} give different values for "
            f"{clock.shown(start_s[at], timezone)}. {cure}"
        )
    lone = lone_rows(start_s) & (not settings.keep_lone_rows)
    for number, table in enumerate(tables):
        for left_out, kind, done in (
            (repeated, "repeated_intervals_dropped", "dropped {} repeating another"),
            (lone, "lone_series_rows_set_aside", f"set aside {{}} {LONE}"),
        ):
            rows = np.isin(np.arange(len(table)), index[left_out & (source == number)])
            reading.note(table, rows, kind, done)
    keep = ~repeated & ~lone
    series = Series(start_s[keep], end_s[keep], values[keep])
    if what != METERED_LOAD:  # That may have holes, and the plan says which of them matter.
        _note_holes(series, what, timezone, reading)
    return series


def _note_holes(series: Series, what: str, timezone: str, reading: Reading) -> None:
    hole_s = series.start_s[1:] - series.end_s[:-1]
    is_long = hole_s > HOUR_S
    if is_long.any():
        text = (
            f"The {what} file has {count(int(is_long.sum()), 'hole')} of more than an hour, "
            f"{duration(hole_s[is_long].sum())} in all, the first from "
            f"{clock.shown(series.end_s[is_long.argmax()], timezone)}. A plan cannot span one."
        )
        reading.notices.append(caution("series_has_long_holes", text))
