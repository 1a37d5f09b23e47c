"""The rules of real chargers written a second time, on top of `tests.oracle`."""

from collections import defaultdict
from datetime import timedelta
from itertools import pairwise

import numpy as np

from tests.oracle import Oracle, rows

DEFAULTS = {
    "taper_from_pct": 100, "taper_to_pct": 10, "cabinet_kw": None, "cabinet_mode": "shared",
    "plugs_per_cabinet": None, "chargers": None, "swap_hours": None, "swap_minutes": 10,
    "precondition_kw": 0, "precondition_minutes": 30, "grid_limits": (),
}  # fmt: skip


class ChargerOracle(Oracle):
    """With `finer`, its optimum follows the taper in steps of so many minutes."""

    finer = 15

    def __init__(self, **depot):
        super().__init__(**depot)
        self.set = DEFAULTS | self.set
        self.cabinet = {name: own.get("cabinet") for name, own in self.own.items()}
        if plugs := self.set["plugs_per_cabinet"]:
            without = [name for name in sorted(self.trips) if not self.cabinet.get(name)]
            self.cabinet |= {name: 1 + place // plugs for place, name in enumerate(without)}
        self.warming = defaultdict(lambda: np.zeros(self.end))
        for name in self.trips:
            for start, end, usable, *_ in self.vehicle(name)[-1][:-1]:
                if usable and end - start >= 240:
                    minutes = slice(int(end - self.set["precondition_minutes"]), int(end))
                    self.warming[name][minutes] = self.set["precondition_kw"]
            self.base = self.base + self.warming[name]
        cap = np.full(self.end, self.grid, dtype=float)
        limits = self.set["grid_limits"]
        for limit in [limits] if isinstance(limits, str) else limits:
            window, kw = limit.split("=")
            cap = np.minimum(cap, np.where(self.within(window), float(kw), np.inf))
        self.headroom = np.maximum(cap - self.base, 0)

    def within(self, window):
        """Per minute, whether the clock shows a time in the window."""
        opens, closes = window.split("-")
        times = ((self.start + timedelta(minutes=m)).astimezone(self.zone) for m in range(self.end))
        shown = np.array([f"{time:%H:%M}" for time in times])
        if opens < closes:
            return (shown >= opens) & (shown < closes)
        return (shown >= opens) | (shown < closes)

    def taper(self, name):
        """The power at an empty battery, had the line gone on, and what each kWh takes off it."""
        own = self.set | self.own.get(name, {})
        if own["taper_from_pct"] >= 100:
            return own["charger_kw"], 0
        per_pct = (
            own["charger_kw"] * (1 - own["taper_to_pct"] / 100) / (100 - own["taper_from_pct"])
        )
        return own["charger_kw"] + per_pct * own["taper_from_pct"], per_pct * 100 / own[
            "battery_kwh"
        ]

    def cabinets(self):
        members = defaultdict(list)
        if self.set["cabinet_kw"] or self.set["cabinet_mode"] != "shared":
            for name in self.trips:
                if self.cabinet.get(name):
                    members[self.cabinet[name]].append(name)
        return members.values()

    def replay_files(self, folder, baseline=False):
        """The cost and the shortfall of the files in a folder. Fails if they break any rule."""
        charging = defaultdict(list)
        for row in rows(folder / "schedule.csv"):
            name = row["vehicle"]
            start, end, kw = (
                self.minute(row["start"]),
                self.minute(row["end"]),
                float(row["power_kw"]),
            )
            own = self.set | self.own.get(name, {})
            at_empty, per_kwh = self.taper(name)
            held = float(row["soc_end_pct"]) * own["battery_kwh"] / 100
            assert kw <= at_empty - per_kwh * (held - 1e-4) + 1e-6
            warming = self.warming[name][int(start) : int(np.ceil(end))].max()
            assert kw + warming <= own["charger_kw"] + 1e-6
            charging[name].append((start, end, kw))
        for names in self.cabinets():
            self.check_cabinet(names, charging)
        if self.set["chargers"]:
            self.check_plugs(rows(folder / "plugs.csv"), charging)
        stops = folder / "stops.csv"
        return self.replay(
            folder / "schedule.csv", baseline, stops_csv=stops if stops.exists() else None
        )

    def check_cabinet(self, names, charging):
        together = [row for name in names for row in charging[name]]
        warming = sum(self.warming[name] for name in names)
        for now in {start for start, *_ in together} | set(
            np.flatnonzero(np.diff(warming) > 0) + 1
        ):
            powers = [kw for start, end, kw in together if start <= now < end]
            assert sum(powers) + warming[int(now)] <= (self.set["cabinet_kw"] or np.inf) + 1e-6
            assert self.set["cabinet_mode"] == "shared" or len(powers) <= 1

    def check_plugs(self, table, charging):
        staffed = self.within(self.set["swap_hours"]) if self.set["swap_hours"] else None
        move = self.set["swap_minutes"]
        by_charger, by_vehicle = defaultdict(list), defaultdict(list)
        for row in table:
            plug_in, plug_out = self.minute(row["plug_in"]), self.minute(row["plug_out"])
            stops = self.vehicle(row["vehicle"])[-1]
            [(start, end)] = [
                (start, end)
                for start, end, usable, *_ in stops
                if usable and start <= plug_in < plug_out <= end
            ]
            moves = [(plug_in - move, plug_in)] * (plug_in > start)
            moves += [(plug_out, plug_out + move)] * (plug_out < end)
            for first, last in moves:
                assert staffed is not None
                assert staffed[int(first + 1e-9) : int(np.ceil(last - 1e-9))].all()
            by_charger[row["charger"]].append((plug_in, plug_out, plug_in > start, plug_out < end))
            by_vehicle[row["vehicle"]].append((plug_in, plug_out))
        assert len(by_charger) <= self.set["chargers"]
        for windows in by_charger.values():
            for (_, out, _, moved_out), (plug_in, _, moved_in, _) in pairwise(sorted(windows)):
                assert plug_in >= out + move * (moved_out or moved_in) - 1e-9
        for name, own in charging.items():
            for start, end, _ in own:
                assert any(first <= start and end <= last for first, last in by_vehicle[name])

    def more_edges(self):
        changes = np.flatnonzero(np.diff(sum(self.warming[name] for name in self.trips), prepend=0))
        own = [np.flatnonzero(np.diff(self.warming[name], prepend=0)) for name in self.trips]
        return {*changes.tolist(), *np.concatenate(own).tolist(), *range(0, self.end, self.finer)}

    def more_rules(self, lp, visits):
        """`visits` has each stop's vehicle, times, content on arrival, and timed draws."""
        at_minute, plugged = defaultdict(dict), []
        for name, start, end, level, draws in visits:
            charger, efficiency, *_ = self.vehicle(name)
            at_empty, per_kwh = self.taper(name)
            plug = lp.column(0, 1, whole=True) if self.set["chargers"] and draws else None
            plugged += [(start, end, plug)] * (plug is not None)
            for draw, first, last in draws:
                at_minute[first][name] = draw
                lp.at_most({draw: 1}, charger - self.warming[name][first])
                if plug is not None:
                    lp.at_most({draw: 1, plug: -charger})
                if per_kwh:
                    after = lp.column(0, None)
                    lp.equal({level: 1, draw: efficiency * (last - first) / 60, after: -1})
                    lp.at_most({draw: 1, after: per_kwh}, at_empty)
                    level = after
        for now, _, _ in plugged:
            there = [plug for start, end, plug in plugged if start <= now < end]
            lp.at_most(dict.fromkeys(there, 1), self.set["chargers"])
        cabinet_kw = self.set["cabinet_kw"] or 1e6
        for names in self.cabinets():
            for first, draws in at_minute.items():
                own = {name: draws[name] for name in names if name in draws}
                warming = sum(self.warming[name][first] for name in names)
                if self.set["cabinet_mode"] == "shared":
                    lp.at_most(dict.fromkeys(own.values(), 1), cabinet_kw - warming)
                else:
                    alone = {
                        draw: min(self.vehicle(name)[0], cabinet_kw) for name, draw in own.items()
                    }
                    lp.at_most({draw: 1 / kw for draw, kw in alone.items()}, 1)
