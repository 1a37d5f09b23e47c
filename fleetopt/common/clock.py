"""Time zones.

An instant is whole seconds since 1970 in UTC. A wall time is the same count on a local clock.
"""

import re
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Bools, Ints
from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted

HOUR_S = 3_600
DAY_S = 86_400
EPOCH = date(1970, 1, 1)
# Such as UTC+10, GMT-03:30 or +0100. No zone is more than 14 hours from UTC.
_FIXED_OFFSET = re.compile(
    r"(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>0?\d|1[0-4])(?::?(?P<minutes>[0-5]\d))?"
)


@cache
def zone_names() -> dict[str, str]:
    """Every IANA zone name, by its lower-case form."""
    return {name.lower(): name for name in sorted(available_timezones()) if name != "localtime"}


@lru_cache(maxsize=128)
def zone(name: str) -> tzinfo:
    """The zone with an IANA name, or at a fixed offset such as UTC+10 or UTC-03:30."""
    if fixed := _FIXED_OFFSET.fullmatch(name.strip().upper()):
        offset = timedelta(hours=int(fixed["hours"]), minutes=int(fixed["minutes"] or 0))
        return timezone(offset if fixed["sign"] == "+" else -offset)
    if known := zone_names().get(name.strip().lower()):
        return ZoneInfo(known)
    raise InputError(f"{quoted(name)} is not a time zone. Use a name such as Europe/Stockholm.")


def to_wall(time_s: Ints, zone_name: str) -> Ints:
    """What the local clock shows at each instant."""
    local = pd.DatetimeIndex(time_s.astype("datetime64[s]"), tz="UTC").tz_convert(zone(zone_name))
    return local.tz_localize(None).to_numpy().astype(np.int64)


def from_wall(wall_s: Ints, zone_name: str) -> tuple[Ints, Ints, Bools]:
    """The first and last instant at which the clock shows each wall time, and whether it ever does.

    The two differ in the doubled hour. A time in the skipped hour is read as if the clock had not
    yet been put forward.
    """
    # The offset from UTC is either that of a day before or that of a day after. Try both.
    before = wall_s - _offset_s(wall_s - DAY_S, zone_name)
    after = wall_s - _offset_s(wall_s + DAY_S, zone_name)
    fits_before = to_wall(before, zone_name) == wall_s
    fits_after = to_wall(after, zone_name) == wall_s
    first = np.where(fits_after & ~fits_before, after, before)
    last = np.where(fits_after, after, first)
    return first, last, fits_before | fits_after


def _offset_s(time_s: Ints, zone_name: str) -> Ints:
    return to_wall(time_s, zone_name) - time_s


def midnights(first_day: date, days: int, zone_name: str) -> Ints:
    """The instants at which a run of local days begins."""
    return from_wall(((first_day - EPOCH).days + np.arange(days)) * DAY_S, zone_name)[0]


def local(time_s: int, zone_name: str) -> datetime:
    """An instant as a local date and time."""
    return datetime.fromtimestamp(int(time_s), zone(zone_name))


def shown(time_s: int, zone_name: str) -> str:
    """An instant as it is written in messages."""
    return f"{local(time_s, zone_name):%Y-%m-%d %H:%M}"


def iso(time_s: Ints, zone_name: str) -> list[str]:
    """Instants in ISO 8601, in local time with their offset."""
    wall_s = to_wall(time_s, zone_name)
    offsets_s, which = np.unique(wall_s - time_s, return_inverse=True)
    suffixes = np.array([offset_text(offset_s) for offset_s in offsets_s], dtype=str)
    wall_texts = wall_s.astype("datetime64[s]").astype("U19")  # YYYY-MM-DDTHH:MM:SS
    stamps: list[str] = np.char.add(wall_texts, suffixes[which]).tolist()
    return stamps


def offset_text(offset_s: int) -> str:
    """An offset from UTC as +HH:MM."""
    sign = "-" if offset_s < 0 else "+"
    hours, minutes = divmod(abs(offset_s) // 60, 60)
    return f"{sign}{hours:02d}:{minutes:02d}"
