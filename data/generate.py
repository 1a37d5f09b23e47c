"""Write the synthetic examples again: `python data/generate.py`."""

from datetime import date
from pathlib import Path

import pandas as pd

from fleetopt.model.period import closing_midnight_s
from fleetopt.outputs.clean import log_table, series_table
from fleetopt.outputs.delimited import to_csv
from fleetopt.paper import synthetic

# Line, far terminus, km and minutes each way. All lines start from the centre.
_LINES = {"1": ("Harbour", 14.5, 50), "2": ("Hospital", 9.0, 35), "3": ("Hills", 11.5, 45)}
# Day type, line, and the minute of the day and the number of round trips of each block.
_BLOCKS = (
    ("Mon-Fri", "1", [(330, 9), (360, 9), (390, 8), (420, 7)]),
    ("Mon-Fri", "2", [(345, 10), (375, 11), (405, 3), (870, 6)]),
    ("Mon-Fri", "3", [(350, 8), (400, 8), (425, 2), (900, 6)]),
    ("Saturday", "1", [(420, 8), (480, 8)]),
    ("Saturday", "2", [(435, 10), (480, 9)]),
    ("Saturday", "3", [(450, 8)]),
    ("Sunday", "1", [(480, 7), (540, 6)]),
    ("Sunday", "2", [(495, 9)]),
    ("Sunday", "3", [(510, 7)]),
)
_LAYOVER_MINUTES = 8
# Its km and minutes.
_DEPOT_RUN = (4.5, 12)


def city_timetable() -> pd.DataFrame:
    """A made-up list of blocks: three lines, with the runs from and to the depot."""
    rows = []
    for days, line, blocks in _BLOCKS:
        terminus, km, minutes = _LINES[line]
        for number, (minute, round_trips) in enumerate(blocks, 1):
            service = [(line, terminus, km, minutes), (line, "Centre", km, minutes)] * round_trips
            place = "Depot"
            for route, to, distance_km, length in [
                ("", "Centre", *_DEPOT_RUN),
                *service,
                ("", "Depot", *_DEPOT_RUN),
            ]:
                times = [f"{at // 60:02d}:{at % 60:02d}" for at in (minute, minute + length)]
                rows.append((f"{line}0{number}", days, route, *times, place, to, distance_km))
                minute += length + _LAYOVER_MINUTES
                place = to
    columns = ["block", "days", "route", "start", "end", "from_place", "to_place", "distance_km"]
    return pd.DataFrame(rows, columns=columns)


def examples() -> dict[str, str]:
    """Each example's text, by its file's name."""
    zone = synthetic.TIMEZONE
    new_year = date(2025, 1, 1)
    three = synthetic.three_shuttles(new_year, 365, seed=1)
    prices = synthetic.spot_prices(new_year, 367, seed=3)  # Also for the charging after the year.
    fifty = synthetic.large_fleet(50, date(2025, 6, 1), 30, seed=2)
    in_june = fifty.start_s < closing_midnight_s(date(2025, 6, 30), zone)
    tables = {
        "synthetic_shuttles_3.csv": log_table(three, zone),
        "synthetic_shuttles_50.csv": log_table(fifty.select(in_june), zone),
        "synthetic_timetable.csv": city_timetable(),
        "synthetic_prices.csv": series_table(prices, "price_per_kwh", zone),
    }
    return {name: to_csv(table) for name, table in tables.items()}


if __name__ == "__main__":
    for name, text in examples().items():
        Path(__file__).with_name(name).write_bytes(text.encode())
