"""A timetable over a period as a log of vehicles' trips, with what it takes to drive it."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from fleetopt.common import clock
from fleetopt.common.arrays import Bools
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import count, listed, quoted
from fleetopt.model.depot import Depot
from fleetopt.model.fleet import VehicleTable
from fleetopt.model.log import Log
from fleetopt.model.timetable import Days, LongBlock, Roster, Timetable
from fleetopt.posing import weather
from fleetopt.posing.fleet import build_fleet
from fleetopt.posing.timetables import days as laying
from fleetopt.posing.timetables.assignment import NO_VEHICLE, Block, assigned, most_at_once
from fleetopt.posing.timetables.legs import Itinerary, Leg
from fleetopt.posing.timetables.network import Network, build_network
from fleetopt.posing.timetables.ranges import Battery
from fleetopt.settings.settings import Settings

# The kind of the notice that every roster has.
VEHICLES_NEEDED = "vehicles_needed"
# Its multiples, less their whole part, spread evenly from 0 to 1 however many are taken.
_GOLDEN_RATIO = 0.618_033_988_75
# Stands in for a battery whose size is not known, or that is not to decide who drives.
_BOUNDLESS_KWH = 1e9
_BLOCKS_NAMED = 5
# Few operators drive more than a fifth as far empty as in service.
_MOST_DEAD_SHARE = 0.35


@dataclass(frozen=True, eq=False)
class Rostered:
    """The vehicles' trips in the period and on the day after it.

    Attributes:
        in_period: Per row of the log. A block belongs, whole, to the day of its service.
        vehicles: The vehicles table, with each fleet's row given to all its vehicles.
    """

    log: Log
    in_period: Bools
    vehicles: VehicleTable
    roster: Roster


@dataclass(eq=False)
class _Work:
    """One fleet's blocks. `uncut_s` has the start and the end of each before it was cut."""

    battery: Battery
    blocks: list[Block] = field(default_factory=list)
    later: list[Block] = field(default_factory=list)
    uncut_s: list[tuple[int, int]] = field(default_factory=list)
    cut: int = 0


def rostered(depot: Depot, period: Days, settings: Settings, notices: list[Notice]) -> Rostered:
    timetable = depot.timetable
    assert timetable
    network = build_network(timetable, settings, notices)
    days = laying.service_days(timetable, period, network, settings.repeat, notices)
    kwh_per_km = laying.usual_kwh_per_km(depot, settings, notices)
    start_s = int(clock.midnights(period[0], 1, depot.timezone)[0])
    fleets = _fleets(depot, timetable, network, settings)
    for day in days:
        trips = laying.trips_of(day, kwh_per_km, depot, settings)
        fleet_of_trip = day.trips["fleet"].tolist()
        for number, chain in enumerate(day.chains):
            work = fleets[fleet_of_trip[chain.trips[0]]]
            itinerary = Itinerary(chain, trips, network)
            whole = _block(chain.name, day.day, itinerary, 0, len(chain.trips) - 1, work, start_s)
            parts = [whole]
            if not work.battery.can_drive(whole.demand) and (
                settings.cut_blocks or not chain.is_given
            ):
                cuts = work.battery.cut(itinerary, number * _GOLDEN_RATIO % 1)
                parts = [
                    _block(chain.name, day.day, itinerary, *cut, work, start_s) for cut in cuts
                ]
            if day.day > period[1]:
                work.later += parts
            else:
                work.blocks += parts
                work.uncut_s.append((whole.start_s, whole.end_s))
                work.cut += len(parts) > 1

    fleets = {name: work for name, work in fleets.items() if work.blocks}
    log, in_period, fleet_of = _log(fleets, timetable, network, start_s)
    service = pd.concat([day.trips for day in days if day.day <= period[1]])
    roster = _roster(fleets, service, len(log.names), settings)
    notices += laying.loose_end_notices(days, network)
    notices += _notices(roster, service, network, depot, settings)
    vehicles = {
        name: {**depot.vehicles.get(fleet, {}), **depot.vehicles.get(name, {})}
        for name, fleet in zip(log.names, fleet_of, strict=True)
    }
    return Rostered(log, in_period, vehicles, roster)


def _fleets(
    depot: Depot, timetable: Timetable, network: Network, settings: Settings
) -> dict[str, _Work]:
    """Each fleet with its battery, which is from its row of the vehicles table or the settings."""
    names = timetable.fleets
    table = {name: dict(depot.vehicles.get(name, {})) for name in names}
    for row in table.values():
        if timetable.names_vehicles or not (settings.battery_kwh or "battery_kwh" in row):
            row |= {"battery_kwh": _BOUNDLESS_KWH, "soc_min_pct": 0}
    fleet = build_fleet(replace(Log.empty(), names=names), table, settings, [])
    return {
        name: _Work(Battery.of(fleet, index, network.places, settings))
        for index, name in enumerate(names)
    }


def _block(
    name: str, day: date, itinerary: Itinerary, first: int, last: int, work: _Work, start_s: int
) -> Block:
    legs = itinerary.block(first, last)
    if legs[0].start_s < start_s:
        # Nothing may leave before the period opens.
        legs = [
            leg._replace(start_s=max(leg.start_s, start_s), end_s=max(leg.end_s, start_s))
            for leg in legs
        ]
    return Block(name, day, legs, work.battery.demand(legs))


def _log(
    fleets: dict[str, _Work], timetable: Timetable, network: Network, start_s: int
) -> tuple[Log, Bools, list[str]]:
    """The log, which of its rows are in the period, and each vehicle's fleet."""
    names: list[str] = []
    fleet_of = []
    rows: list[tuple[int, bool, Leg]] = []
    for fleet, work in fleets.items():
        work.blocks.sort(key=lambda block: (block.start_s, block.end_s))
        work.later.sort(key=lambda block: (block.start_s, block.end_s))
        given = assigned(work.blocks, work.later, work.battery, start_s).tolist()
        by_vehicle: dict[int, list[tuple[bool, Block]]] = defaultdict(list)
        for index, block in enumerate(work.blocks + work.later):
            is_in_period = index < len(work.blocks)
            if given[index] != NO_VEHICLE and (is_in_period or given[index] in by_vehicle):
                by_vehicle[given[index]].append((is_in_period, block))
        for number, own in enumerate(by_vehicle.values(), 1):
            rows += [(len(names), inside, leg) for inside, block in own for leg in block.legs]
            names.append(fleet if timetable.names_vehicles and number == 1 else f"{fleet} {number}")
            fleet_of.append(fleet)

    vehicle, in_period, legs = zip(*rows, strict=True)
    column = dict(zip(Leg._fields, map(np.array, zip(*legs, strict=True)), strict=True))
    unknown = np.full(len(legs), np.nan)
    log = Log(
        names=tuple(names),
        vehicle=np.array(vehicle),
        start_s=column["start_s"],
        end_s=column["end_s"],
        energy_kwh=column["energy_kwh"],
        soc_start_pct=unknown,
        soc_end_pct=unknown,
        distance_km=column["distance_km"],
        places=replace(network.places, place=column["place"], is_charging=column["charges_after"]),
    )
    return log, np.array(in_period), fleet_of


def _too_long(fleets: dict[str, _Work], settings: Settings) -> tuple[LongBlock, ...]:
    """The blocks that no battery can do even without the reserve, the longest first."""
    found: dict[str, LongBlock] = {}
    for work in fleets.values():
        battery = replace(work.battery, use_factor=settings.consumption_factor)
        for block in work.blocks:
            if battery.can_drive(block.demand):
                continue
            demand = battery.demand(block.legs)
            if battery.can_drive(demand):
                continue
            size_kwh = battery.size_for_kwh(demand)
            if block.name not in found or size_kwh > found[block.name].battery_kwh:
                found[block.name] = LongBlock(block.name, block.day, size_kwh)
    return tuple(sorted(found.values(), key=lambda block: -block.battery_kwh))


def _roster(
    fleets: dict[str, _Work], service: pd.DataFrame, vehicles: int, settings: Settings
) -> Roster:
    legs = (leg for work in fleets.values() for block in work.blocks for leg in block.legs)
    return Roster(
        service_trips=len(service),
        most_at_once=most_at_once(service["start_s"].tolist(), service["end_s"].tolist()),
        diesel_vehicles=sum(
            most_at_once(*zip(*work.uncut_s, strict=True)) for work in fleets.values()
        ),
        electric_vehicles=vehicles,
        blocks_cut=sum(work.cut for work in fleets.values()),
        dead_run_km=sum((leg.distance_km for leg in legs if leg.is_dead), 0.0),
        too_long=_too_long(fleets, settings),
    )


def _notices(
    roster: Roster, service: pd.DataFrame, network: Network, depot: Depot, settings: Settings
) -> list[Notice]:
    notices = [remark(VEHICLES_NEEDED, vehicles_needed(roster))]
    if roster.too_long:
        worst = [f"{quoted(each.block)} ({each.battery_kwh:,.1f} kWh)" for each in roster.too_long]
        text = (
            f"No battery of this size can do {count(len(worst), 'block')}. They are, with the size "
            f"that each takes: {listed(worst, _BLOCKS_NAMED)}."
        )
        if not settings.cut_blocks and not service["block"].eq("").all():
            text += " Where a block has several trips, `cut_blocks` changes vehicles within it."
        notices.append(caution("blocks_too_long", text))
    if network.points_km is not None:
        text = (
            f"Dead runs of {roster.dead_run_km:,.0f} km were added, at {network.speed_kmh:g} km/h "
            f"and {network.detour_factor:g} times the straight line."
        )
        notices.append(remark("dead_runs_added", text))
        if roster.dead_run_km > _MOST_DEAD_SHARE * service["distance_km"].sum():
            text = (
                f"The dead runs are over {_MOST_DEAD_SHARE:.0%} of the km in service, so the feed "
                "may have several depots. Check `depot`, and take its own lines with `routes`."
            )
            notices.append(caution("dead_runs_long", text))
    if weather.has_weather(depot, settings):
        scaled_s = laying.middles_s(service[service["energy_kwh"].isna()])
        notices += weather.weather_notices(depot, settings, scaled_s, len(service))
    return notices


def vehicles_needed(roster: Roster) -> str:
    """A sentence on the size of the fleet, as diesel and as electric."""
    text = f"The timetable takes {count(roster.diesel_vehicles, 'vehicle')} as diesel"
    more = roster.electric_vehicles - roster.diesel_vehicles
    if more <= 0:
        no_more = "which is no more as electric than as diesel"
        return f"The timetable takes {count(roster.electric_vehicles, 'vehicle')}, {no_more}."
    why = "time to recharge"
    if roster.blocks_cut:
        why += f" and for {count(roster.blocks_cut, 'block')} cut for the battery's range"
    return (
        f"{text}, and {roster.electric_vehicles:,} as electric: {more:,} more, for {why}. A higher "
        "`charger_kw` or `battery_kwh` may take fewer."
    )
