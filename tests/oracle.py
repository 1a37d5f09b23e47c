"""The model's rules written a second time, minute by minute. It shares no code with the package.

It takes clean files whose times are whole minutes, and settings by their Python names.
"""

import csv
import io
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from itertools import combinations, pairwise
from zoneinfo import ZoneInfo

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

DEFAULTS = {
    "tail_hours": 12, "charger_kw": 11, "efficiency_pct": 100, "soc_min_pct": 20,
    "soc_max_pct": 100, "soc_start_pct": None, "soc_end_pct": None, "soc_tolerance_pct": 0,
    "min_stop_minutes": 30, "grid_kw": None, "energy_fee": 0, "peak_price": 0, "meter_minutes": 60,
    "peak_window": None, "peak_count": 1, "peak_floor_kw": 0, "min_charger_kw": 0, "margin_kwh": 0,
    "margin_minutes": 0,
}  # fmt: skip


def rows(source):
    if source is None:
        return []
    text = (
        source
        if isinstance(source, str)
        else source.content.decode()
        if hasattr(source, "content")
        else source.read_text()
    )
    return list(csv.DictReader(io.StringIO(text)))


class Oracle:
    def __init__(self, trips, prices, vehicles=None, base_load=None, solar=None, **settings):
        self.set = DEFAULTS | {name: value for name, value in settings.items() if value is not None}
        self.zone = ZoneInfo(self.set["timezone"])
        self.first, self.last = (
            date.fromisoformat(str(self.set[name])) for name in ("from_day", "to_day")
        )
        self.start = datetime.combine(self.first, time(), self.zone).astimezone(UTC)
        self.close = self.minute(
            datetime.combine(self.last + timedelta(1), time(), self.zone).isoformat()
        )
        self.trips = defaultdict(list)
        self.back = defaultdict(int)
        self.away = {}
        self.shown_charging = set()
        self.away_kw = dict(text.rsplit("=", 1) for text in self.set.get("away_chargers", ()))
        for row in rows(trips):
            if self.minute(row["start"]) < 0 < self.minute(row["end"]):
                self.back[row["vehicle"]] = self.minute(row["end"])
            if row.get("recharges_next") == "yes":
                self.shown_charging.add((row["vehicle"], self.minute(row["end"])))
            if row.get("place", "") not in ("", self.set.get("depot")):
                power_kw = float(self.away_kw.get(row["place"], 0))
                self.away[row["vehicle"], self.minute(row["end"])] = power_kw
            # A timetable's last blocks belong to the period whole, also past its closing midnight.
            if 0 <= self.minute(row["start"]) < self.close or self.set.get("whole_blocks"):
                self.trips[row["vehicle"]].append(
                    (self.minute(row["start"]), self.minute(row["end"]), float(row["energy_kwh"]))
                )
        arrival = max(end for own in self.trips.values() for _, end, _ in own)
        self.end = int(max(self.close, -(-arrival // 60) * 60) + 60 * self.set["tail_hours"])
        self.own = {
            row.pop("vehicle"): {k: v if k == "cabinet" else float(v) for k, v in row.items() if v}
            for row in rows(vehicles)
        }
        self.price = self.by_minute(prices, "price_per_kwh")
        self.base = self.by_minute(base_load, "power_kw") - self.by_minute(solar, "power_kw")
        self.grid = 1e9 if self.set["grid_kw"] is None else self.set["grid_kw"]
        self.headroom = np.maximum(self.grid - self.base, 0)

    def minute(self, text):
        return (datetime.fromisoformat(text) - self.start).total_seconds() / 60

    def by_minute(self, source, column):
        values = np.full(self.end, np.nan if source else 0.0)
        for row in rows(source):
            values[
                max(int(self.minute(row["start"])), 0) : max(int(self.minute(row["end"])), 0)
            ] = float(row[column])
        for minute in np.flatnonzero(np.isnan(values)):
            assert minute >= self.close
            values[minute] = values[int(self.close) - 1440 + int(minute - self.close) % 1440]
        return values

    def vehicle(self, name):
        """Its charger, efficiency, starting and highest kWh, and its stops.

        Each stop comes with the trip and the floor after it, and the most kWh on the route.
        """
        own = self.set | self.own.get(name, {})
        kwh = {
            key: own["battery_kwh"] / 100 * (own["soc_max_pct"] if own[key] is None else own[key])
            for key in own
            if key.startswith("soc_") and key != "soc_step_pct"
        }
        trips = sorted(self.trips[name])
        stops = []
        for before, after in pairwise([(0, self.back[name], 0), *trips, (self.end, self.end, 0)]):
            is_last = len(stops) == len(trips)
            usable = not stops or is_last or after[0] - before[1] >= own["min_stop_minutes"]
            usable |= (name, before[1]) in self.shown_charging
            usable &= not stops or is_last or (name, before[1]) not in self.away
            floor = kwh["soc_end_pct"] - kwh["soc_tolerance_pct"] if is_last else kwh["soc_min_pct"]
            on_route_kw = self.away.get((name, before[1]), 0) if stops and not is_last else 0
            most_away = on_route_kw * (after[0] - before[1]) / 60
            stops.append((before[1], after[0], usable, after[2], floor, most_away))
        return (
            own["charger_kw"],
            own["efficiency_pct"] / 100,
            kwh["soc_start_pct"],
            kwh["soc_max_pct"],
            stops,
        )

    def meter_intervals(self):
        """(first minute, end minute, day, month) of each interval that counts."""
        length = self.set["meter_minutes"] or 1
        for first in range(0, self.end, length):
            local = (self.start + timedelta(minutes=first)).astimezone(self.zone)
            opens, closes = (self.set["peak_window"] or "00:00-24:00").split("-")
            now = f"{local:%H:%M}"
            if (opens <= now < closes) if opens < closes else (now >= opens or now < closes):
                day = local.date() if first < self.close else "tail"
                yield (
                    first,
                    min(first + length, self.end),
                    day,
                    f"{min(local.date(), self.last):%Y-%m}",
                )

    def months(self):
        return {
            f"{self.first + timedelta(day):%Y-%m}"
            for day in range((self.last - self.first).days + 1)
        }

    def replay(self, schedule_csv, baseline=False, bill=None, stops_csv=None):
        """The total cost and the shortfall of an exported schedule.

        Fails if it breaks a limit at any instant. `bill` may price it instead, from the site's
        mean power, mean power drawn and highest power per minute. `stops_csv` has the charging on
        the route.
        """
        self.taken = defaultdict(float)
        for row in rows(stops_csv):
            self.taken[row["vehicle"], self.minute(row["arrives"])] += float(row["away_kwh"])
        away_cost = sum(self.taken.values()) * self.set.get("away_price", 0)
        by_vehicle, changes = defaultdict(list), defaultdict(float)
        for row in rows(schedule_csv):
            start, end, kw = (
                self.minute(row["start"]),
                self.minute(row["end"]),
                float(row["power_kw"]),
            )
            assert kw > 0
            assert abs(kw * (end - start) / 60 - float(row["energy_kwh"])) < 1e-6
            by_vehicle[row["vehicle"]].append(
                (start, end, kw, float(row["soc_start_pct"]), float(row["soc_end_pct"]))
            )
            changes[start] += kw
            changes[end] -= kw
        shortfall = sum(self.follow(name, sorted(by_vehicle.pop(name, []))) for name in self.trips)
        assert not by_vehicle
        assert not any(self.taken.values())

        edges = np.array(sorted({*changes, *range(self.end + 1)}))
        fleet = np.cumsum([changes.get(edge, 0) for edge in edges[:-1]])
        minute, hours = edges[:-1].astype(int), np.diff(edges) / 60
        assert baseline or (fleet <= self.headroom[minute] + 1e-6).all()
        site = np.maximum(fleet + self.base[minute], -self.grid)
        by_minute = partial(np.bincount, minute)
        mean, drawn = by_minute(site * hours * 60), by_minute(np.maximum(site, 0) * hours * 60)
        highest = np.maximum.reduceat(site, np.searchsorted(minute, range(self.end)))
        if bill:
            return bill(self, mean, drawn, highest), shortfall
        cost = (mean @ self.price + drawn.sum() * self.set["energy_fee"]) / 60 + away_cost
        return cost + self.peak_cost(mean, highest), shortfall

    def peak_cost(self, mean, highest):
        """From the site's mean and highest power in each minute."""
        cost = 0
        daily = defaultdict(dict)
        for first, end, day, month in self.meter_intervals():
            reading = mean[first:end].mean() if self.set["meter_minutes"] else highest[first]
            daily[month][day] = max(daily[month].get(day, 0), reading)
        for month in self.months():
            peak = np.mean(sorted(daily[month].values() or [0])[-self.set["peak_count"] :])
            cost += self.set["peak_price"] * max(peak, self.set["peak_floor_kw"])
        return cost

    def follow(self, name, charging):
        charger, efficiency, level, highest, stops = self.vehicle(name)
        own = self.set | self.own.get(name, {})
        battery = own["battery_kwh"]
        shortfall = 0
        for free_from, until, usable, use, floor, most_away in stops:
            if most_away and (away := self.taken.pop((name, free_from), 0)):
                level += away * efficiency
                assert 0 < away <= most_away + 1e-6
                assert level <= highest + 1e-5
            while charging and charging[0][0] < until:
                start, end, kw, soc_start, soc_end = charging.pop(0)
                assert usable
                assert free_from <= start < end <= until
                assert kw <= charger + 1e-6
                assert round(60 * (end - start)) == 1 or kw >= own["min_charger_kw"] - 1e-6
                assert abs(100 * level / battery - soc_start) < 1e-3
                level, free_from = level + kw * (end - start) / 60 * efficiency, end
                assert abs(100 * level / battery - soc_end) < 1e-3
                assert level <= highest + 1e-5
            shortfall += max(0, floor - (level - use))
            level = max(level - use, floor)
        assert not charging
        return shortfall

    def optimum(self):
        """The least cost among the plans with the least shortfall, and that shortfall.

        A plain LP, with time cut at every change. With margins, which the chargers must be able to
        keep, `missing_margin` is made least before the cost. Under an instantaneous meter, the cost
        with a minimum power, or with solar power lost at a negative price, is only a lower bound.
        """
        lp = _Lp()
        fleet = {name: self.vehicle(name) for name in self.trips}
        early = self.set["margin_minutes"]
        events = {
            int(minute) for *_, stops in fleet.values() for stop in stops for minute in stop[:2]
        }
        events |= {max(minute - early, 0) for minute in events}
        edges = sorted({*events, *range(0, self.end, 15), *self.more_edges(), self.end})
        visits = []
        draws, missing, lacking = defaultdict(list), [], {}
        for name, (charger, efficiency, idle, highest, stops) in fleet.items():
            level = lp.column(idle, idle)
            least = (self.set | self.own.get(name, {}))["min_charger_kw"]
            on_one_charge = 0
            for start, end, usable, use, floor, most_away in stops:
                full, short, after = (
                    lp.column(0, max(highest, idle)),
                    lp.column(0, None),
                    lp.column(floor, None),
                )
                is_last = end == self.end
                gains = {lp.column(0, most_away, self.set.get("away_price", 0)): efficiency}
                visits.append((name, start, end, level, []))
                for first, last in pairwise(edges):
                    if usable and start <= first < end:
                        draw = lp.column(0, charger)
                        draws[first].append((draw, least, charger))
                        visits[-1][-1].append((draw, first, last))
                        gains[draw] = efficiency * (last - first) / 60
                        if first >= end - early and not is_last:
                            lacking[draw] = gains[draw]
                lp.equal({level: 1, full: -1} | gains)
                lp.equal({full: 1, short: 1, after: -1}, use)
                on_one_charge = 1 if usable or most_away else on_one_charge + 1
                if not is_last:
                    under = lp.column(0, None)
                    lacking[under] = 1
                    lp.at_most(
                        {after: -1, under: -1}, -floor - on_one_charge * self.set["margin_kwh"]
                    )
                level, idle = after, max(idle - use, floor)
                missing.append(short)

        self.more_rules(lp, visits)
        site = {
            first: self.site_power(lp, first, (last - first) / 60, draws[first])
            for first, last in pairwise(edges)
        }
        days = defaultdict(dict)
        for first, end, day, month in self.meter_intervals():
            if first in site:
                peak = days[month].get(day) or days[month].setdefault(day, lp.column(0, None))
                shares = {
                    site[a]: (b - a) / (end - first) for a, b in pairwise(edges) if first <= a < end
                }
                lp.at_most((shares if self.set["meter_minutes"] else {site[first]: 1}) | {peak: -1})
        for month in self.months():
            billed, threshold = (
                lp.column(self.set["peak_floor_kw"], None, self.set["peak_price"]),
                lp.column(0, None),
            )
            excess = {peak: lp.column(0, None) for peak in days[month].values()}
            for peak, over in excess.items():
                lp.at_most({peak: 1, threshold: -1, over: -1})
            lp.at_most(
                {threshold: 1, billed: -1}
                | {over: 1 / min(self.set["peak_count"], len(excess)) for over in excess.values()}
            )

        shortfall = lp.make_least(dict.fromkeys(missing, 1))
        self.missing_margin = lp.make_least(lacking) if early or self.set["margin_kwh"] else 0
        return lp.solve(lp.costs), shortfall

    def more_edges(self):
        """Further minutes at which `optimum` cuts time."""
        return ()

    def more_rules(self, lp, visits):
        """Add further constraints to `optimum`."""

    def site_power(self, lp, minute, hours, draws):
        """The column of the site's mean power in a piece of time.

        The piece is shared among the sets of vehicles that draw together, each with solar power
        being lost and without. Within a share, every rule is linear.
        """
        base, lost = self.base[minute], -self.base[minute] - self.grid
        sets = [draws]
        if any(least for _, least, _ in draws):
            sets = [
                chosen for size in range(len(draws) + 1) for chosen in combinations(draws, size)
            ]
        site = lp.column(None, None, self.price[minute] * hours)
        shares, site_parts, parts = {}, {site: -1}, {draw: {draw: -1} for draw, _, _ in draws}
        for chosen in sets:
            if sum(least for _, least, _ in chosen) > self.headroom[minute] + 1e-9:
                continue
            for is_losing in (False, True) if lost > 0 else (False,):
                share, powers = lp.column(0, 1), {}
                for draw, least, most in chosen:
                    power = lp.column(0, None)
                    lp.at_most({power: 1, share: -most})
                    lp.at_most({power: -1, share: least})
                    powers[power] = parts[draw][power] = 1
                shares[share] = 1
                lp.at_most(
                    powers | {share: -(lost if is_losing else min(self.headroom[minute], 1e4))}
                )
                metered = {share: -self.grid} if is_losing else powers | {share: base}
                if lost > 0 and not is_losing:
                    lp.at_most(dict.fromkeys(powers, -1) | {share: lost})
                lp.at_most(metered | {lp.column(0, None, self.set["energy_fee"] * hours): -1})
                site_parts |= metered
        lp.equal(shares, 1)
        for terms in (site_parts, *parts.values()):
            lp.equal(terms)
        return site


class _Lp:
    def __init__(self):
        self.bounds, self.costs, self.equalities, self.inequalities = [], [], [], []

        self.whole = []

    def column(self, lower, upper, cost=0, whole=False):
        self.whole.append(whole)
        self.bounds.append((lower, upper))
        self.costs.append(cost)
        return len(self.costs) - 1

    def equal(self, terms, value=0):
        self.equalities.append((terms, value))

    def at_most(self, terms, value=0):
        self.inequalities.append((terms, value))

    def make_least(self, weights):
        """The least that a sum can be. It is then held to that."""
        least = self.solve([weights.get(column, 0) for column in range(len(self.costs))])
        self.at_most(weights, least + (1e-5 if any(self.whole) else 1e-9))
        return least

    def solve(self, costs):
        def matrix(family):
            row, column, value = zip(
                *((i, j, v) for i, (terms, _) in enumerate(family) for j, v in terms.items()),
                strict=True,
            )
            return coo_array((value, (row, column)), shape=(len(family), len(costs))), [
                bound for _, bound in family
            ]

        rules = (*matrix(self.inequalities), *matrix(self.equalities), self.bounds)
        found = linprog(costs, *rules, integrality=self.whole, options={"mip_rel_gap": 1e-7})
        assert found.success, found.message
        return found.fun
