"""Solar power from a model such as PVGIS or PVWatts: for another size, and for another year."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.arrays import Ints
from fleetopt.common.clock import DAY_S, EPOCH, HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.notices import caution, remark
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.columns import Reading
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.time_parts import COMMON_YEAR
from fleetopt.inputs.tables.vocabulary import words
from fleetopt.model.series import Series
from fleetopt.settings.settings import Settings

# PVGIS stamps each hour in UTC with the minute of its satellite picture, as in 20200630:1410.
_PVGIS_STAMP = r"^(\d{4})(\d\d)(\d\d):(\d\d)\d\d$"
_PVGIS_POWER = "P"
_PVWATTS_POWER = "outputs ac"
_HOURS_IN_YEAR = 8760
_MONTHS = 12
# What the two call the plant's size in kWp, as `words` spells it.
_SIZE_LABEL = r"nominal power of the pv system|dc system size|peak power$|system capacity$"
_SIZE = r"\d+([.,]\d+)?"
# "kWh/kWp" or "W per kWp", as `words` spells them.
_PER_KWP = r"\bk?wh? (per |pro )?k ?wp\b"
_LEAP_DAY = 229
_LEAST_SHARE_OF_YEAR = 0.99


def as_model(table: Table) -> tuple[Table, bool]:
    """The table with a model's times and power in usual forms, and whether it is a model's."""
    header, times = next(iter(table.columns.items()))
    if matches(table.sample(header), _PVGIS_STAMP).any():
        if _PVGIS_POWER not in table.columns:
            raise InputError(
                f"{table.name} has the sunshine, but no plant's power. In PVGIS, export hourly "
                'data with "PV power" ticked.'
            )
        hours = pc.replace_substring_regex(times, _PVGIS_STAMP, r"\1-\2-\3T\4:00Z")
        columns = {header: hours, _PVGIS_POWER: table.columns[_PVGIS_POWER]}
        return replace(table, columns=columns, title="W"), True
    if _PVWATTS_POWER in table.columns and len(table) > _MONTHS:
        starts = np.datetime64(f"{COMMON_YEAR}-01-01T00:00") + 60 * np.arange(len(table))
        columns = {"start": pa.array(starts.astype(str)), "ac": table.columns[_PVWATTS_POWER]}
        return replace(table, columns=columns, title="W", lacks_year=True), True
    return table, table.lacks_year


def scale(table: Table, header: str, settings: Settings, reading: Reading) -> float:
    """What to multiply a solar file by, to have the power of a plant of `settings.solar_kwp`."""
    stated_kwp = 1.0 if re.search(_PER_KWP, words(header)) else _stated_size_kwp(table)
    if settings.solar_kwp and not stated_kwp:
        raise InputError(
            f"{table.name} does not say what size of plant {quoted(header)} is for, so it cannot "
            'be scaled to `solar_kwp`. Unset that, or add "per kWp" to the header if it is so.',
            setting="solar_kwp",
        )
    if not stated_kwp:
        return 1
    said = f"{table.name}: {quoted(header)} is for {stated_kwp:g} kWp of panels"
    reading.facts["solar_kwp"] = f"{settings.solar_kwp or stated_kwp:g}"
    if settings.solar_kwp:
        text = f"{said}, and was scaled to {settings.solar_kwp:g} kWp."
        reading.notices.append(remark("solar_scaled", text))
        return settings.solar_kwp / stated_kwp
    text = f"{said}. If your plant has another size, set `solar_kwp`."
    reading.notices.append(caution("solar_size_from_file", text))
    return 1


def _stated_size_kwp(table: Table) -> float | None:
    for cells in table.above:
        # The label and its value may be one cell, with a tab between them.
        label, _, value = "\t".join(cells).rpartition("\t")
        if re.search(_SIZE_LABEL, words(label)) and (size := re.match(_SIZE, value.strip())):
            return float(size[0].replace(",", "."))
    return None


def laid_over(series: Series, first: date, last: date) -> Series:
    """A model's solar power on these days: its own where it has them, and else a typical year's."""
    source = pd.DataFrame({"row": np.arange(len(series.values)), "day": series.start_s // DAY_S})
    source["in_year"] = _day_in_year(source["day"].to_numpy())
    wanted = pd.DataFrame({"to_day": np.arange((first - EPOCH).days, (last - EPOCH).days + 1)})
    wanted["in_year"] = _day_in_year(wanted["to_day"].to_numpy())

    typical = source[np.isin(source["row"], _typical_rows(series))]
    if not (typical["in_year"] == _LEAP_DAY).any():
        wanted["in_year"] = wanted["in_year"].replace(_LEAP_DAY, _LEAP_DAY - 1)
    hours_by_day = pd.Series(series.hours).groupby(source["day"]).sum()
    is_own = wanted["to_day"].map(hours_by_day) == DAY_S / HOUR_S
    own = wanted[is_own].merge(source, left_on="to_day", right_on="day")
    pairs = pd.concat([own, wanted[~is_own].merge(typical, on="in_year")])
    if pairs.empty:
        raise InputError("The solar file has none of the log's days of the year. Export all of it.")
    row = pairs["row"].to_numpy()
    shift_s = (pairs["to_day"] - pairs["day"]).to_numpy() * DAY_S
    order = np.argsort(series.start_s[row] + shift_s)
    row = row[order]
    shift_s = shift_s[order]
    return Series(series.start_s[row] + shift_s, series.end_s[row] + shift_s, series.values[row])


def _day_in_year(days: Ints) -> Ints:
    """Days since 1970 as numbers such as 630 for 30 June."""
    dates = pd.DatetimeIndex(days.astype("datetime64[D]"))
    return np.asarray(dates.month * 100 + dates.day, dtype=np.int64)


def _typical_rows(series: Series) -> Ints:
    """The rows of the whole year with the middle yield. A mean of years would have no dull days."""
    year = series.start_s.astype("datetime64[s]").astype("datetime64[Y]").astype(np.int64)
    hours = np.bincount(year, weights=series.hours)
    whole_years = np.flatnonzero(hours >= _LEAST_SHARE_OF_YEAR * _HOURS_IN_YEAR)
    if len(whole_years) < 2:
        has_leap_day = (_day_in_year(series.start_s // DAY_S) == _LEAP_DAY).any()
        return np.flatnonzero(series.start_s < series.start_s[0] + (365 + has_leap_day) * DAY_S)
    yield_kwh = np.bincount(year, weights=series.values * series.hours)[whole_years]
    middle = whole_years[np.argsort(yield_kwh)[(len(whole_years) - 1) // 2]]
    return np.flatnonzero(year == middle)
