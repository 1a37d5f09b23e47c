"""One series from the intervals of several tables."""

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Floats, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.wording import count, duration
from fleetopt.inputs.series.intervals import Intervals
from fleetopt.inputs.tables.columns import Reading
from fleetopt.model.series import Series


def joined(
    parts: list[tuple[Intervals, Floats]], what: str, timezone: str, reading: Reading
) -> Series:
    """One series from several tables. Rows may repeat each other, but not disagree."""
    start_s = np.concatenate([part.start_s for part, _ in parts])
    if not len(start_s):
        raise InputError(f"{parts[0][0].table.name} has no row with both a time and a {what}.")
    order = np.argsort(start_s, kind="stable")
    start_s, end_s = start_s[order], np.concatenate([part.end_s for part, _ in parts])[order]
    values = np.concatenate([values for _, values in parts])[order]
    source = np.concatenate(
        [np.full(len(part.index), number) for number, (part, _) in enumerate(parts)]
    )[order]
    index = np.concatenate([part.index for part, _ in parts])[order]

    repeated = (
        ~run_starts(start_s)
        & ~run_starts(end_s)
        & np.isclose(values, np.roll(values, 1), rtol=1e-9, atol=0)
    )
    if (clash := ~repeated & (start_s < np.append(start_s[0], end_s[:-1]))).any():
        one, other = (
            f"{parts[source[at]][0].table.name}, row {parts[source[at]][0].table.rows[index[at]]}"
            for at in (clash.argmax() - 1, clash.argmax())
        )
        raise InputError(
            f"{one} and {other} give different values for {clock.shown(start_s[clash.argmax()], timezone)}. "
            "Remove one. If the clock is set back then, the time zone is wrong."
        )
    for number, (part, _) in enumerate(parts):
        rows = np.isin(np.arange(len(part.table)), index[repeated & (source == number)])
        reading.note(part.table, rows, "dropped {} repeating another")
    series = Series(start_s[~repeated], end_s[~repeated], values[~repeated])

    hole_s = series.start_s[1:] - series.end_s[:-1]
    if (long := hole_s > HOUR_S).any():
        reading.notices.append(
            f"The {what} file has {count(int(long.sum()), 'hole')} of more than an hour, "
            f"{duration(hole_s[long].sum())} "
            f"in all, the first from {clock.shown(series.end_s[long.argmax()], timezone)}. A plan cannot span one."
        )
    return series
