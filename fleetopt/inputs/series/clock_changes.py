"""Check a series' time zone against its rows: a local clock skips an hour, and doubles another."""

from dataclasses import dataclass

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.common.notices import caution
from fleetopt.inputs.tables.columns import Reading
from fleetopt.inputs.tables.stamps import Stamps
from fleetopt.inputs.tables.timing import Timing
from fleetopt.inputs.tables.zones import (
    COMMON_ZONES,
    ask_if_offset_is_a_label,
    names_winter_time,
    yearly_offsets_s,
)

# The rows are counted over this long on the clock, either side of a change.
_REACH_S = 3 * HOUR_S


@dataclass(frozen=True)
class _Evidence:
    """What the rows show at a zone's clock changes.

    Attributes:
        follows: At some change, an hour's rows are missing or doubled.
        ignores: The hour that the clock skips has rows with values of their own.
    """

    follows: bool
    ignores: bool


def checked_zone(
    timing: Timing,
    stamps: Stamps,
    values: Floats,
    zone: str,
    depot_zone: str | None,
    setting: str,
    reading: Reading,
) -> str:
    """The zone that a series' rows bear out, where the user has named none for it.

    Args:
        values: Per row of the table, NaN for none.
        zone: As the file says, or else the depot's.
        setting: The one by which the user can name the series' zone.
    """
    rows = stamps.usable & np.isnan(stamps.offset_s) & ~np.isnan(values)
    if not rows.any():
        return zone
    wall_s = stamps.wall_s[rows]
    name = timing.table.name
    offsets_s = yearly_offsets_s(zone, wall_s)
    if len(offsets_s) == 1:
        local = _local_zone(timing, wall_s, values[rows], zone, depot_zone, setting)
        if local != zone:
            text = (
                f"{name} says {zone}, but its rows skip or repeat an hour when the clocks change. "
                f"They were read as the local time of {local}. `{setting}` changes that."
            )
            reading.notices.append(caution("offset_is_local_time", text))
        return local

    evidence = _evidence(wall_s, values[rows], zone)
    if evidence.follows or not evidence.ignores:
        return zone
    winter = standard_time(zone, wall_s)
    said = f"{name} has values for the hour that the clock skips in {zone}"
    # Elsewhere the rows could as well be in UTC, or in local time with that hour made up.
    if winter == "UTC" or names_winter_time(timing.header):
        text = f"{said}, so it was read in {winter} all year. `{setting}` changes that."
        reading.notices.append(caution("read_in_standard_time", text))
        return winter
    text = f"{said}. If it keeps one time all year, set `{setting}` to {winter} or UTC."
    reading.notices.append(caution("clock_may_not_change", text))
    return zone


def standard_time(zone: str, wall_s: Ints) -> str:
    """A zone's time in winter, as a fixed offset such as UTC+01:00."""
    offset_s = min(yearly_offsets_s(zone, wall_s))
    return f"UTC{clock.offset_text(offset_s)}" if offset_s else "UTC"


def _local_zone(
    timing: Timing, wall_s: Ints, values: Floats, fixed: str, depot_zone: str | None, setting: str
) -> str:
    """The zone that a fixed offset is only the label of, or else that offset."""
    (offset_s,) = yearly_offsets_s(fixed, wall_s)
    # A file in UTC often has a fault at another zone's clock change, and is in UTC all the same.
    tried = [depot_zone, *COMMON_ZONES] if offset_s else [depot_zone]
    zones = [zone for zone in tried if zone and offset_s in yearly_offsets_s(zone, wall_s)]
    found = {zone: _evidence(wall_s, values, zone) for zone in zones}
    for zone, evidence in found.items():
        if evidence.follows and not evidence.ignores:
            return zone
    agrees = clock.to_wall(wall_s - offset_s, depot_zone or fixed) == wall_s
    # With rows in both seasons, a local clock would have shown its change.
    if not agrees.any():
        ask_if_offset_is_a_label(timing.table, timing.header, wall_s, depot_zone, setting)
    return fixed


def _evidence(wall_s: Ints, values: Floats, zone: str) -> _Evidence:
    order = np.argsort(wall_s, kind="stable")
    wall_s = wall_s[order]
    values = values[order]
    days_s = np.arange(wall_s[0] // DAY_S - 1, wall_s[-1] // DAY_S + 3) * DAY_S
    follows = False
    ignores = False
    for day_s in days_s[np.flatnonzero(np.diff(clock.to_wall(days_s, zone) - days_s))]:
        hours_s = day_s + HOUR_S * np.arange(25)
        on_clock_s = clock.to_wall(hours_s, zone)
        last_before = int((np.diff(on_clock_s) != HOUR_S).argmax())
        change_s = on_clock_s[last_before] + HOUR_S
        jump_s = on_clock_s[last_before + 1] - change_s

        first, last = np.searchsorted(wall_s, [change_s - _REACH_S, change_s + _REACH_S])
        steps_s = np.diff(np.unique(wall_s[first:last]))
        if not len(steps_s):
            continue
        spans_it = wall_s[first] < change_s - HOUR_S and wall_s[last - 1] > change_s + HOUR_S
        covered_s = (last - first) * steps_s.min()
        follows |= bool(spans_it and covered_s == 2 * _REACH_S - jump_s)
        if jump_s > 0 and covered_s == 2 * _REACH_S:
            is_skipped = (wall_s >= change_s) & (wall_s < change_s + jump_s)
            ignores |= _are_own_values(values, np.flatnonzero(is_skipped))
    return _Evidence(follows, ignores)


def _are_own_values(values: Floats, rows: Ints) -> bool:
    """Whether some rows are more than filling: neither zeros among other values, nor copies."""
    before = values[rows - len(rows)]
    after = values[np.minimum(rows + len(rows), len(values) - 1)]
    if np.array_equal(before, after):
        return np.array_equal(values[rows], before) or bool(values[rows].any())
    is_copy = np.array_equal(values[rows], before) or np.array_equal(values[rows], after)
    return bool(values[rows].any()) and not is_copy
