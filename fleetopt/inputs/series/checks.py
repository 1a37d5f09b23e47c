"""Signs that a column is not the site's power: one of several meters, or to be multiplied."""

import re

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.errors import InputError
from fleetopt.common.notices import caution
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.series.intervals import Intervals
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.vocabulary import means

# Meters that are read together may be stamped up to this far apart.
_SAME_TIME_S = 60
# A label with fewer rows than this numbers the readings, and names no meter.
_FEWEST_ROWS_PER_METER = 3
# With two meters, half of the rows share their time with the row before. This allows for gaps.
_LEAST_SHARING_A_TIME = 0.3
_ONE = r"1([.,]0*)?"


def require_one_meter(picker: Picker, intervals: Intervals) -> None:
    """Refuse a table that has, for each time, a row for each of several meters."""
    table = picker.table
    same_time = np.diff(intervals.start_s) < _SAME_TIME_S
    for header in picker.free:
        if not means(header, "meter|tracker|inverter|id"):
            continue
        labels = pc.dictionary_encode(table.columns[header].take(intervals.index))
        labels_repeat = len(labels.dictionary) <= len(labels) / _FEWEST_ROWS_PER_METER
        other_meter = same_time & (np.diff(labels.indices.to_numpy()) != 0)
        if labels_repeat and other_meter.sum() > _LEAST_SHARING_A_TIME * len(labels):
            meters = listed([quoted(name) for name in labels.dictionary.to_pylist()], 4)
            raise InputError(
                f"{table.name} has a row for each of {meters} in {quoted(header)}. "
                "Give one row for each time, with the value for the whole site."
            )


def note_multiplier(picker: Picker, reading: Reading) -> None:
    """Tell of a factor that the file names, and that its values may still lack."""
    table = picker.table
    labelled_values = [cells for cells in table.above if len(cells) == 2]
    for label, value in labelled_values:
        if means(label, "multiplier") and not re.fullmatch(_ONE, value):
            text = (
                f"{table.name}: {quoted(label)} is {quoted(value)}. The values were not multiplied "
                "by it: do that first, unless they include it."
            )
            reading.notices.append(caution("multiplier_not_applied", text))
