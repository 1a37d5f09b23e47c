"""`python -m fleetopt.precompile`: compile every kernel and keep the machine code.

It plans the smallest example in the ways that between them enter all kernels. Those that are
slowest as plain Python come first.
"""

import sys
from pathlib import Path
from typing import Any

from fleetopt import api
from fleetopt.inputs.tables.upload import Upload

_DAY = {"from_day": "2025-05-05", "to_day": "2025-05-06"}
_BY_A_TERMINUS = b"""vehicle,start,end,energy_kwh,place
Synthetic,2025-05-05 06:00,2025-05-05 08:00,20,Terminus
Synthetic,2025-05-05 09:00,2025-05-05 11:00,20,Depot
"""


def compile_all() -> None:
    depot: dict[str, Any] = api.example("three") | _DAY
    api.stress(**depot, method="uncontrolled", runs=1)
    api.plan(**depot, method="seqdp", calm=False, ready_early=False)
    api.compare(**depot)
    api.plan(**depot, peak_count=2, meter_minutes=0)
    api.plan(**depot, taper_from_pct=80, chargers=1, swap_hours="06:00-18:00")
    api.plan(**depot, plugs_per_cabinet=3, cabinet_mode="one-at-a-time")
    on_route: dict[str, Any] = {"depot": "Depot", "away_chargers": ["Terminus=50"], "away_price": 1}
    on_route["trips"] = Upload("trips.csv", _BY_A_TERMINUS)
    api.compare(**depot | on_route)


if __name__ == "__main__":
    try:
        compile_all()
    finally:
        # The file by which `first_start` knows that this process is at work.
        for begun in sys.argv[1:]:
            Path(begun).unlink(missing_ok=True)
