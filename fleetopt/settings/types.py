"""The kinds of value that settings take, and how their text is read."""

import re
from calendar import monthrange
from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from fleetopt.common import clock, limits
from fleetopt.common.arrays import Floats
from fleetopt.common.values import window_minutes
from fleetopt.common.wording import quoted

Method = Literal["lp", "seqdp", "uncontrolled", "logged"]
Solver = Literal["auto", "flow", "highs", "gurobi"]
CabinetMode = Literal["shared", "one-at-a-time"]
DateOrder = Literal["day-first", "month-first", "year-first"]
IntervalEnd = Literal["start", "end"]
MeterValues = Literal["per-interval", "running-total"]
PowerUnit = Literal["kW", "W", "MW", "kWh", "Wh", "MWh"]

_KW = r"\s*(\d{1,9}(?:\.\d*)?)\s*"
_LOW_HIGH_STEP = re.compile(f"{_KW}:{_KW}(?::{_KW})?")
_PLACE_AND_KW = re.compile(r"(?i)(.*\S)\s*=\s*(\d{1,5}(?:\.\d*|,\d\d?)?)\s*(?:kw)?")
_WINDOW_AND_KW = re.compile(r"(?i)(.*\S)\s*=\s*(\d{1,7}(?:\.\d*|,\d\d?)?)\s*(?:kw)?")
_CURVE_POINT = re.compile(r"\s*([-+]?\d\d?(?:\.\d*)?)\s*[:=]\s*(\d{1,4}(?:\.\d*)?)\s*")
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3])[:.]([0-5]\d)")
_YEAR_MONTH = re.compile(r"\d{4}-(0[1-9]|1[0-2])")
# Levels are rounded to this, so that a last step which lands on HIGH does not give it twice.
_LEVEL_DECIMALS = 9
DELIMITER_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
_DELIMITERS = {name: sign for sign, name in DELIMITER_NAMES.items()} | {"\\t": "\t", "pipe": "|"}


def peak_levels_kw(text: str) -> Floats:
    """The levels that LOW:HIGH[:STEP] stands for, both ends included."""
    match = _LOW_HIGH_STEP.fullmatch(text)
    if not match:
        raise ValueError(f"{quoted(text)} is not a range of kW such as 65:80 or 65:80:0.5")
    low_kw = float(match[1])
    high_kw = float(match[2])
    step_kw = float(match[3] or 1)
    if low_kw > high_kw or step_kw == 0:
        raise ValueError("the lowest level must come first, and the step must be above 0")
    if (high_kw - low_kw) / step_kw >= limits.PEAK_LEVELS:
        raise ValueError(f"that is more than {limits.PEAK_LEVELS} levels; use a larger step")
    levels_kw = np.append(np.arange(low_kw, high_kw, step_kw), high_kw)
    return np.unique(np.round(levels_kw, _LEVEL_DECIMALS))


def place_and_kw(text: str) -> tuple[str, float]:
    """The place and the power of a charger that is given as PLACE=KW."""
    match = _PLACE_AND_KW.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{quoted(text)} is not a place and a power in kW, such as Harbour=300")
    return match[1], float(match[2].replace(",", "."))


def window_and_kw(text: str) -> tuple[str, float]:
    """The hours and the power of a limit that is given as HH:MM-HH:MM=KW."""
    match = _WINDOW_AND_KW.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{quoted(text)} is not hours and a power in kW, such as 16:00-22:00=50")
    window_minutes(match[1])
    return match[1], float(match[2].replace(",", "."))


def minute_of_day(text: str) -> int:
    match = _TIME_OF_DAY.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{quoted(text)} is not a time of day such as 13:00")
    return 60 * int(match[1]) + int(match[2])


def _time(text: str) -> datetime:
    try:
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a time such as 2024-06-30 13:00") from None
    _day(time.date())
    return time


def instant_s(text: str, timezone: str) -> int:
    """The instant of a date and a time, which is on the depot's clock unless it has an offset."""
    time = _time(text)
    return int((time if time.tzinfo else time.replace(tzinfo=clock.zone(timezone))).timestamp())


def curve_points(text: str) -> tuple[Floats, Floats]:
    """The temperatures, in order, and the consumptions of a curve such as "-5:2.3, 15:1.2"."""
    pairs = [_CURVE_POINT.fullmatch(part) for part in re.split("[,;]", text.replace("−", "-"))]
    points = sorted((float(pair[1]), float(pair[2])) for pair in pairs if pair)
    if len(points) < max(len(pairs), 2):
        raise ValueError(f"{quoted(text)} is not two or more pairs such as -5:2.3, 15:1.2")
    celsius, kwh_per_km = np.array(points).T
    if not (np.diff(celsius).all() and kwh_per_km.all()):
        raise ValueError("each temperature may come once, and each consumption must be above 0")
    return celsius, kwh_per_km


def _checked_by(parse: Callable[[str], object]) -> AfterValidator:
    """Accept the text that `parse` accepts, and keep it as text."""

    def check(text: str) -> str:
        parse(text)
        return text.strip()

    return AfterValidator(check)


def _day(value: object) -> date:
    try:
        day = value if isinstance(value, date) else date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"{quoted(value)} is not a day such as 2024-06-30") from None
    if not limits.FIRST_YEAR <= day.year <= limits.LAST_YEAR:
        raise ValueError(f"the year must be between {limits.FIRST_YEAR} and {limits.LAST_YEAR}")
    return day


def month_days(text: str) -> tuple[date, date]:
    """The first and the last day of a month that is given as YYYY-MM."""
    if not _YEAR_MONTH.fullmatch(text.strip()):
        raise ValueError(f"{quoted(text)} is not a month such as 2024-06")
    first = _day(f"{text.strip()}-01")
    return first, first.replace(day=monthrange(first.year, first.month)[1])


def _delimiter(text: object) -> str:
    sign = _DELIMITERS.get(str(text).strip().lower(), str(text))
    if len(sign) != 1 or sign.isalnum() or sign in '"\r\n\0':
        raise ValueError(f"{quoted(text)} is not a delimiter such as comma, semicolon or tab")
    return sign


def _one_or_several(value: object) -> object:
    if isinstance(value, Mapping):
        return tuple(f"{name}={number}" for name, number in value.items())
    values = value if isinstance(value, list | tuple | set) else [value]
    return tuple(str(each) for each in values if each not in (None, ""))


Names = Annotated[tuple[str, ...], BeforeValidator(_one_or_several)]
AwayCharger = Annotated[str, _checked_by(place_and_kw)]
AwayChargers = Annotated[tuple[AwayCharger, ...], BeforeValidator(_one_or_several)]
GridLimit = Annotated[str, _checked_by(window_and_kw)]
GridLimits = Annotated[tuple[GridLimit, ...], BeforeValidator(_one_or_several)]
Curve = Annotated[str, _checked_by(curve_points)]
Delimiter = Annotated[str, BeforeValidator(_delimiter)]
Day = Annotated[date, BeforeValidator(_day)]
Zone = Annotated[str, _checked_by(clock.zone)]
TimeOfDay = Annotated[str, _checked_by(minute_of_day)]
YearMonth = Annotated[str, _checked_by(month_days)]
PeakLevels = Annotated[str, _checked_by(peak_levels_kw)]
Instant = Annotated[str, _checked_by(_time), BeforeValidator(str)]
