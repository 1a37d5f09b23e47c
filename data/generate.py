"""Write the synthetic examples again: `python data/generate.py`."""

from datetime import date
from pathlib import Path

from fleetopt.model.period import closing_midnight_s
from fleetopt.outputs.clean import log_table, series_table
from fleetopt.outputs.delimited import to_csv
from fleetopt.paper import synthetic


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
        "synthetic_prices.csv": series_table(prices, "price_per_kwh", zone),
    }
    return {name: to_csv(table) for name, table in tables.items()}


if __name__ == "__main__":
    for name, text in examples().items():
        Path(__file__).with_name(name).write_bytes(text.encode())
