"""Signs that a column is not the site's power: one of several meters, a counter, or to scale."""

import re

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.arrays import Floats
from fleetopt.common.clock import DAY_S
from fleetopt.common.errors import InputError
from fleetopt.common.notices import caution
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.series.intervals import Intervals
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.vocabulary import means, words

# Meters that are read together may be stamped up to this far apart.
_SAME_TIME_S = 60
# A label with fewer rows than this numbers the readings, and names no meter.
_FEWEST_ROWS_PER_METER = 3
# With two meters, half of the rows share their time with the row before. This allows for gaps.
_LEAST_SHARING_A_TIME = 0.3
# So many values may rise in a row by chance. Fewer are believed under a header that says "meter".
_MOST_RISING = 20
_MOST_RISING_FOR_METER = 2
# A total that starts again each day shows only with so many rows a day, and rises for each fall.
_FEWEST_ROWS_PER_DAY = 6
_FEWEST_RISES_PER_FALL = 5
# "kWh/kWp" or "W per kWp", as `words` spells them.
_PER_KWP = r"\bk?wh? (per |pro )?k ?wp\b"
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


def require_no_counter(
    picker: Picker, header: str, energy_kwh: Floats, intervals: Intervals, reading: Reading
) -> None:
    """Refuse a meter's running total, also one that starts again each day."""
    column = f"{picker.table.name}: {quoted(header)}"
    cure = "Export the energy per interval instead."
    steps_kwh = np.diff(energy_kwh)
    most_rising = _MOST_RISING_FOR_METER if means(header, "meter") else _MOST_RISING
    never_falls = (steps_kwh >= 0).all()
    if len(energy_kwh) > most_rising and never_falls and energy_kwh[-1] > energy_kwh[0] > 0:
        raise InputError(
            f"{column} only ever rises, so it looks like a meter's running total. {cure}"
        )

    falls = int((steps_kwh < 0).sum())
    if (steps_kwh > 0).sum() < _FEWEST_RISES_PER_FALL * max(falls, 1):
        return
    days = (intervals.end_s.max(initial=0) - intervals.start_s[0]) / DAY_S
    if falls <= days + 1 and len(energy_kwh) >= _FEWEST_ROWS_PER_DAY * days:
        looks = f"{column} rises all through each day, so it looks like the day's running total."
        if means(header, "today"):
            raise InputError(f"{looks} {cure}")
        if falls:
            text = f"{looks} It was read as energy per interval."
            reading.notices.append(caution("energy_may_be_daily_total", text))


def note_scale(picker: Picker, header: str, reading: Reading) -> None:
    """Tell of a factor that the file names, and that its values may still lack."""
    table = picker.table
    if re.search(_PER_KWP, words(header)):
        text = (
            f"{table.name}: {quoted(header)} is for 1 kWp of panels, and was read as the whole "
            "plant's. Multiply it by the plant's size first."
        )
        reading.notices.append(caution("solar_given_per_kwp", text))
    labelled_values = [cells for cells in table.above if len(cells) == 2]
    for label, value in labelled_values:
        if means(label, "multiplier") and not re.fullmatch(_ONE, value):
            text = (
                f"{table.name}: {quoted(label)} is {quoted(value)}. The values were not multiplied "
                "by it: do that first, unless they include it."
            )
            reading.notices.append(caution("multiplier_not_applied", text))
