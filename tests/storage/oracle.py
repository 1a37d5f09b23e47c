"""A site battery and feeding in, written a second time. It replays the exported files."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from tests.chargers.oracle import ChargerOracle
from tests.oracle import rows

DEFAULTS = {
    "storage_kwh": 0, "storage_kw": 0, "storage_efficiency_pct": 90, "storage_wear": 0,
    "feed_in_kw": np.inf, "feed_in_price": None, "curtail": False,
}  # fmt: skip


class StorageOracle(ChargerOracle):
    def __init__(self, **depot):
        super().__init__(**depot)
        self.set = DEFAULTS | self.set
        self.each_way = (self.set["storage_efficiency_pct"] / 100) ** 0.5
        fixed = self.set["feed_in_price"]
        self.earns = self.price if fixed is None else np.full(self.end, fixed)
        self.most_fed = np.full(self.end, min(self.grid, self.set["feed_in_kw"]), dtype=float)
        self.most_fed[(self.earns < 0) & self.set["curtail"]] = 0
        self.cap = self.headroom + self.base
        # The fleet's own power is free of the cap here. It is tested with the battery's below.
        self.headroom = np.full(self.end, np.inf)

    def replay_files(self, folder, baseline=False):
        """The cost and the shortfall of `schedule.csv` with `storage.csv`."""
        _, shortfall = super().replay_files(folder, baseline)
        changes = defaultdict(lambda: np.zeros(2))
        files = [folder / "schedule.csv", folder / "storage.csv"]
        for which, file in enumerate(files):
            for row in rows(file if file.exists() and not (baseline and which) else None):
                changes[self.minute(row["start"])][which] += float(row["power_kw"])
                changes[self.minute(row["end"])][which] -= float(row["power_kw"])
        if files[1].exists() and not baseline:
            self.check_battery(rows(files[1]))
        edges = np.array(sorted({*changes, *range(self.end + 1)}))
        fleet, battery = np.cumsum([changes[edge] for edge in edges[:-1]], axis=0).T
        minute, hours = edges[:-1].astype(int), np.diff(edges) / 60
        drawn = fleet + self.base[minute]
        assert (-battery <= np.maximum(drawn, 0) + 2e-6).all()
        assert baseline or (drawn + battery <= self.cap[minute] + 2e-6).all()
        site = np.maximum(drawn + battery, -self.most_fed[minute])
        price = np.where(site > 0, self.price[minute] + self.set["energy_fee"], self.earns[minute])
        mean = np.bincount(minute, site * hours * 60)
        highest = np.maximum.reduceat(site, np.searchsorted(minute, range(self.end)))
        return (site * hours) @ price + self.peak_cost(mean, highest), shortfall

    def check_battery(self, table):
        stored = self.set["storage_kwh"] / 2
        for before, row in pairwise(table):
            assert before["end"] == row["start"]
        for row in table:
            kw = float(row["power_kw"])
            kwh = kw * (self.minute(row["end"]) - self.minute(row["start"])) / 60
            stored += kwh * self.each_way if kw > 0 else kwh / self.each_way
            assert abs(kw) <= self.set["storage_kw"] + 1e-6
            assert -1e-4 <= stored <= self.set["storage_kwh"] + 1e-4
            assert abs(stored - float(row["stored_kwh"])) < 1e-4
        assert stored >= self.set["storage_kwh"] / 2 - 1e-4

    def more_rules(self, lp, visits):
        super().more_rules(lp, visits)
        self.stored = lp.column(self.set["storage_kwh"] / 2, self.set["storage_kwh"] / 2)

    def site_power(self, lp, minute, hours, draws):
        """As in `Oracle`, for a site with no solar power and prices above zero."""
        charged = lp.column(0, self.set["storage_kw"])
        given = lp.column(0, self.set["storage_kw"], self.set["storage_wear"] * hours)
        is_last = minute + 60 * hours > self.end - 0.5
        stored = lp.column(is_last * self.set["storage_kwh"] / 2, self.set["storage_kwh"])
        flows = {charged: hours * self.each_way, given: -hours / self.each_way}
        lp.equal({self.stored: 1, stored: -1} | flows)
        self.stored = stored
        site = lp.column(0, self.cap[minute], (self.price[minute] + self.set["energy_fee"]) * hours)
        fleet = {draw: -1 for draw, *_ in draws}
        lp.equal({site: 1, charged: -1, given: 1} | fleet, self.base[minute])
        return site
