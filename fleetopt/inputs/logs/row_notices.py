"""Messages about some rows of a `LogRows.frame`, which may come from several files."""

import pandas as pd

from fleetopt.common.arrays import Bools
from fleetopt.common.notices import Notice, caution
from fleetopt.common.wording import count, listed

_MOST_FILES_NAMED = 10
_MOST_ROWS_NAMED = 6


def which_rows(frame: pd.DataFrame, chosen: Bools) -> str:
    """Where the chosen rows stand, as in "a.csv rows 2, 5; b.csv row 3"."""
    places = [
        f"{file} {'row' if len(rows) == 1 else 'rows'} {listed(sorted(rows), _MOST_ROWS_NAMED)}"
        for file, rows in frame[chosen].groupby("file", sort=False)["row"]
    ]
    if len(places) > _MOST_FILES_NAMED:
        places[_MOST_FILES_NAMED:] = [f"and in {len(places) - _MOST_FILES_NAMED} more files"]
    return "; ".join(places)


def note_rows(
    notices: list[Notice], frame: pd.DataFrame, chosen: Bools, kind: str, what: str
) -> None:
    """Add a caution of this kind if any rows are chosen. `what` has {} for how many."""
    if chosen.any():
        done = what.format(count(int(chosen.sum()), "row"))
        notices.append(caution(kind, f"{done} ({which_rows(frame, chosen)})."))
