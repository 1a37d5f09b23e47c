"""Models of what SteVe, CitrineOS and an EVerest charger do with a SetChargingProfile request.

The rules are those in their source, in our own words. Nothing here comes from the exporter.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise

# What a stock EVerest charger is configured for: profiles, stack levels and periods alike.
STOCK_LIMIT = 42


def seconds(stamp):
    return int(datetime.fromisoformat(stamp).timestamp())


class Profile:
    """An entry of `ocpp.json`, in the same terms for both versions."""

    def __init__(self, entry):
        self.vehicle = entry["vehicle"]
        self.charger_id = entry["charger_id"]
        self.send_s = seconds(entry["send_at"])
        payload = entry["payload"]
        self.is_1_6 = "connectorId" in payload
        if self.is_1_6:
            self.connector = payload["connectorId"]
            body = payload["csChargingProfiles"]
            self.id = body["chargingProfileId"]
            schedule = body["chargingSchedule"]
        else:
            self.connector = payload["evseId"]
            body = payload["chargingProfile"]
            self.id = body["id"]
            [schedule] = body["chargingSchedule"]
        self.level = body["stackLevel"]
        self.valid_from_s = seconds(body["validFrom"])
        self.valid_to_s = seconds(body["validTo"])
        self.start_s = seconds(schedule["startSchedule"])
        self.end_s = self.start_s + schedule["duration"]
        self.periods = schedule["chargingSchedulePeriod"]

    def shares_level_with(self, other):
        return (self.connector, self.level) == (other.connector, other.level)


def steve_faults(profile):
    rules = {
        "the schedule starts within the validity": profile.valid_from_s
        < profile.start_s
        < profile.valid_to_s,
        "validTo is in the future": profile.valid_to_s > profile.send_s,
        "the duration is positive": profile.end_s > profile.start_s,
        "there are periods": bool(profile.periods),
        "limits have six digits": all(0 <= period["limit"] < 1e6 for period in profile.periods),
        "limits have one decimal": _has_one_decimal(profile),
    }
    return [f"SteVe: {rule}" for rule, holds in rules.items() if not holds]


def citrineos_faults(profile, held):
    rivals = [other for other in held if profile.shares_level_with(other)]
    rules = {
        "validFrom is not in the future": profile.valid_from_s <= profile.send_s,
        "validTo is in the future": profile.valid_to_s > profile.send_s,
        "it outlasts those at its level": all(
            other.valid_to_s < profile.valid_to_s for other in rivals
        ),
        "limits have one decimal": _has_one_decimal(profile),
    }
    return [f"CitrineOS: {rule}" for rule, holds in rules.items() if not holds]


def everest_faults(profile, held, is_dc):
    starts = [period["startPeriod"] for period in profile.periods]
    rivals = [
        other for other in held if profile.shares_level_with(other) and other.id != profile.id
    ]
    touches = any(
        profile.valid_from_s <= other.valid_to_s and profile.valid_to_s >= other.valid_from_s
        for other in rivals
    )
    has_phases = any("numberPhases" in period for period in profile.periods)
    rules = {
        "there is room": len(held) < STOCK_LIMIT,
        "the level and the periods are within bounds": max(profile.level, len(starts))
        <= STOCK_LIMIT,
        "periods rise from 0": starts[0] == 0 and all(a < b for a, b in pairwise(starts)),
        "validity at one level does not touch": profile.is_1_6 or not touches,
        "a DC charger has no phases": not (is_dc and has_phases),
    }
    return [f"EVerest: {rule}" for rule, holds in rules.items() if not holds]


def _has_one_decimal(profile):
    return all(round(period["limit"], 1) == period["limit"] for period in profile.periods)


@dataclass
class Charger:
    """Never drops a profile by itself. `kept` has each that it took, and until when."""

    is_dc: bool = False
    held: list = field(default_factory=list)
    kept: dict = field(default_factory=dict)

    def receive(self, profile):
        """Take a profile through its back end, and give the rules by which it is refused."""
        faults = steve_faults(profile) if profile.is_1_6 else citrineos_faults(profile, self.held)
        faults += everest_faults(profile, self.held, self.is_dc)
        if faults:
            return faults
        for other in list(self.held):
            if other.id == profile.id or (profile.is_1_6 and profile.shares_level_with(other)):
                self.held.remove(other)
                self.kept[other] = min(self.kept[other], profile.send_s)
        self.held.append(profile)
        self.kept[profile] = min(profile.valid_to_s, profile.end_s)
        return []

    def limit(self, connector, time_s):
        """The limit in the second from this time, or None if no profile governs it."""
        active = [
            profile
            for profile, until_s in self.kept.items()
            if profile.connector == connector
            and max(profile.send_s, profile.valid_from_s, profile.start_s) <= time_s < until_s
        ]
        if not active:
            return None
        leading = max(active, key=lambda profile: profile.level)
        begun = [
            period
            for period in leading.periods
            if leading.start_s + period["startPeriod"] <= time_s
        ]
        return begun[-1]["limit"]

    def changes_s(self):
        """Every instant at which a limit may change."""
        found = set(self.kept.values())
        for profile in self.kept:
            found |= {profile.send_s, profile.valid_from_s}
            found |= {profile.start_s + period["startPeriod"] for period in profile.periods}
        return found


def send(entries, is_dc=False):
    """Send each entry at its time. Gives the chargers by their ids, and the broken rules."""
    chargers = defaultdict(lambda: Charger(is_dc))
    faults = []
    for profile in sorted(map(Profile, entries), key=lambda profile: profile.send_s):
        faults += chargers[profile.charger_id].receive(profile)
    return chargers, faults
