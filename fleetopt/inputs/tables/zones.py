"""Clock readings to instants, and what a file says about its time zone."""

import re
from functools import cache
from zoneinfo import available_timezones

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import caution
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.columns import Reading
from fleetopt.inputs.tables.stamps import Stamps
from fleetopt.inputs.tables.table import Table

# In a header, these name a zone's wall clock, summer time included.
_HEADER_ZONES = {
    "CET|CEST|MEZ|MESZ": "Europe/Brussels",
    "EET|EEST": "Europe/Helsinki",
    "WET|WEST|BST": "Europe/Lisbon",
    "UTC|GMT": "UTC",
    # Headers whose publishers document the zone: Energinet's, and AEMO's market time.
    "DK": "Europe/Copenhagen",
    "SETTLEMENTDATE": "UTC+10",
}
# Those zones' clocks where a header says that there is no summer time.
_IN_WINTER = {"Europe/Brussels": "UTC+1", "Europe/Helsinki": "UTC+2", "Europe/Lisbon": "UTC"}
_NO_SUMMER_TIME = (
    r"\b(NO|WITHOUT|OHNE|KEINE|UTAN|UTEN|UDEN|ZONDER|SANS) "
    r"(DST|DAYLIGHT|S[OU]M?M[AE]R|ZOMER|HEURE D)"
    r"|NORMAL(TID|ZEIT)|STANDARD ?TI"
)
# One zone for each common pattern of clock changes.
COMMON_ZONES = (
    "Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Chicago",
    "America/Denver", "America/Los_Angeles", "Australia/Sydney", "Australia/Adelaide",
    "Pacific/Auckland", "America/Halifax", "America/Anchorage", "America/Santiago",
    "Asia/Jerusalem",
)  # fmt: skip

_IANA = r"\b[A-Z][a-z]+(?:/[A-Z][\w-]+)+"
# With an offset or a list of cities after it, UTC is only part of the label of a zone that has
# summer time.
_LONE_ZONE = rf"({_IANA}|\b(?:UTC(?! ?[-+]|\) \w)|[CE]ES?T|MES?Z)\b)"
_ZONE_CELL = rf"{_LONE_ZONE}|UTC[-+][\d:]+"
_BEFORE_BARE_OFFSET = r"^(?=[-+]\d\d:?\d\d$)"
_FIXED_OFFSET = r"\b(?:UTC|GMT) ?([-+](?:0?\d|1[0-4])(?::?[0-5]\d)?)\b"
# Such as "All times are in CET".
_TIMES_ARE_IN = (
    r"(?i:\b(?:times|timestamps|time ?zone|zeiten|zeitzone|tider|tids[sz]one?|tijden|tijdzone"
    r"|heures|horaire))"
    rf"\b\D{{1,20}}?{_LONE_ZONE}"
)
# Where a word begins with no space before it: "HourUTC", "UTCTime", "time_utc".
_WORD_BREAK = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z])|_"
_HALF_A_YEAR_DAYS = 183
_known_zones = cache(available_timezones)


def zone_beside(cells: list[str], title: str) -> str | None:
    """The one zone that a column of zones names, or that a title says the times are in."""
    cells = [re.sub(_BEFORE_BARE_OFFSET, "UTC", cell) for cell in cells]
    named = {stated_zone(cell) if re.fullmatch(_ZONE_CELL, cell) else None for cell in cells}
    if len(named) == 1 and None not in named:
        return named.pop()
    said = re.search(_TIMES_ARE_IN, title)
    return stated_zone(said[1]) if said else None


def stated_zone(header: str) -> str | None:
    """The zone that a header names, if it does."""
    if (named := re.search(_IANA, header)) and named[0] in _known_zones():
        return named[0]
    spaced = _in_capitals(header)
    if fixed := re.search(_FIXED_OFFSET, spaced):
        return f"UTC{fixed[1]}"
    for names, zone in _HEADER_ZONES.items():
        if re.search(rf"\b({names})\b", spaced):
            return _IN_WINTER.get(zone, zone) if re.search(_NO_SUMMER_TIME, spaced) else zone
    return None


def yearly_offsets_s(zone: str, wall_s: Ints) -> set[int]:
    """A zone's offsets from UTC in the year around the first of some times."""
    times_s = wall_s[0] + clock.DAY_S * np.arange(-_HALF_A_YEAR_DAYS, _HALF_A_YEAR_DAYS, 30)
    return set((clock.to_wall(times_s, zone) - times_s).tolist())


def ask_if_offset_is_a_label(
    table: Table, header: str, wall_s: Ints, depot_zone: str | None, setting: str
) -> None:
    """Ask if a header's "GMT+1" is the depot's offset in another season than that of some rows."""
    spaced = _in_capitals(header)
    named = re.search(_FIXED_OFFSET, spaced)
    if not named or not depot_zone or not len(wall_s) or re.search(_NO_SUMMER_TIME, spaced):
        return
    fixed = f"UTC{named[1]}"
    (offset_s,) = yearly_offsets_s(fixed, wall_s)
    agrees = clock.to_wall(wall_s - offset_s, depot_zone) == wall_s
    if offset_s and offset_s in yearly_offsets_s(depot_zone, wall_s) and not agrees.all():
        raise Question(
            f"{table.name} says {quoted(header)}, but on its days {depot_zone} has another "
            "offset. Many portals write one offset over local times all year.",
            f"Set `{setting}` to {depot_zone} or {fixed}.",
            setting=setting,
            choices=(depot_zone, fixed),
            likeliest=depot_zone,
            excerpt=table.excerpt,
        )


def names_winter_time(header: str) -> bool:
    """Whether a header names a zone by its winter time alone, such as CET without CEST."""
    spaced = _in_capitals(header)
    return bool(re.search(r"\b([CE]ET|MEZ)\b", spaced)) and not re.search("EST|MESZ", spaced)


def _in_capitals(header: str) -> str:
    return re.sub(_WORD_BREAK, " ", header).upper()


def instants(stamps: Stamps, zone: str | None, table: Table) -> tuple[Ints, Ints, Bools]:
    """Clock readings as seconds since 1970 UTC. Unusable cells give zero.

    Args:
        zone: For the cells that have no offset of their own. If there are any, None is a question.
        table: The one that the stamps are from.

    Returns:
        As `clock.from_wall`: the first and the last instant at which the clock showed each reading,
        and whether it ever did.
    """
    utc_s = stamps.wall_s - np.nan_to_num(stamps.offset_s).astype(np.int64)
    first_s = np.where(stamps.usable, utc_s, 0)
    last_s = first_s.copy()
    exists = np.ones(len(first_s), dtype=np.bool_)
    local = stamps.usable & np.isnan(stamps.offset_s)
    if local.any():
        if zone is None:
            raise Question(
                f"The times in {table.name} carry no offset from UTC.",
                "Set `timezone` to the depot's, such as Europe/Stockholm.",
                setting="timezone",
                trial="UTC",
                excerpt=table.excerpt,
            )
        first_s[local], last_s[local], exists[local] = clock.from_wall(stamps.wall_s[local], zone)
    return first_s, last_s, exists


def require_zone_used(
    stamps: Stamps, zone: str | None, setting: str, table: Table, reading: Reading
) -> None:
    """Refuse a zone that the user set for a file whose times all carry another zone's offsets.

    Times in UTC, or with the zone's offset of another season, do not contradict it.
    """
    offset_s = stamps.offset_s[stamps.usable]
    if not zone or not len(offset_s) or np.isnan(offset_s).any():
        return
    wall_s = stamps.wall_s[stamps.usable]
    differs = clock.to_wall(wall_s - offset_s.astype(np.int64), zone) != wall_s
    if not differs.any():
        return
    own = f"UTC{clock.offset_text(int(offset_s[differs][0]))}"
    said = f"The times in {table.name} carry their own offset, {own}"
    if offset_s.any() and not np.isin(offset_s, list(yearly_offsets_s(zone, wall_s))).any():
        raise InputError(
            f"{said}, but `{setting}` is {zone}. Unset it, or take the offsets out of the file.",
            setting=setting,
        )
    text = f"{said}, so `{setting}` does not apply to them."
    reading.note_once(caution("zone_setting_unused", text))


def zone_from_offsets(time_s: Ints, offset_s: Floats) -> str | None:
    """A zone whose clock agrees with these instants' offsets (NaN if unknown), if there is one."""
    known = ~np.isnan(offset_s)
    # Times in UTC among local ones say nothing of the zone, unless the zone is at UTC in winter.
    for chosen in (known, known & (offset_s != 0)):
        if not chosen.any():
            continue
        times_s = time_s[chosen]
        offsets_s = offset_s[chosen].astype(np.int64)
        if len(np.unique(offsets_s)) == 1:
            return f"UTC{clock.offset_text(offsets_s[0])}" if offsets_s[0] else "UTC"
        for zone in COMMON_ZONES:
            if (clock.to_wall(times_s, zone) - times_s == offsets_s).all():
                return zone
    return None
