"""Seeded small depots that lean towards the awkward.

They have ties, zeros, tight caps, odd starts and clock changes.
"""

import random
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import fleetopt
from tests.support import ZONE, series, upload


def random_depot(seed, most_vehicles=4, most_days=3):
    """The arguments of `fleetopt.plan`."""
    rng = random.Random(seed)
    first = date.fromisoformat(
        rng.choice(["2024-06-03", "2024-06-30", "2024-03-30", "2024-10-26", "2024-12-31"])
    )
    days = rng.randint(1, most_days)
    midnight = datetime.combine(first, time(), ZoneInfo(ZONE)).astimezone(ZoneInfo("UTC"))
    trips, vehicles = (
        ["vehicle,start,end,energy_kwh"],
        ["vehicle,battery_kwh,charger_kw,efficiency_pct,soc_start_pct"],
    )
    for vehicle in range(rng.randint(1, most_vehicles)):
        battery, grain = rng.choice([20, 33, 80]), rng.choice([1, 15, 60])
        start = rng.choice(["", "", "", 5, 50, 100])
        vehicles.append(
            f"V{vehicle},{battery},{rng.choice([3.7, 11, 11, 22])},"
            f"{rng.choice([100, 100, 92, 80])},{start}"
        )
        minute = rng.choice([0, rng.randrange(0, 700, grain)])
        while minute < days * 1440 - 60:
            length = grain * rng.randint(1, 300 // grain)
            times = (
                (midnight + timedelta(minutes=m)).isoformat() for m in (minute, minute + length)
            )
            share = rng.choice([0, 0.9, *(rng.uniform(0.02, 0.4) for _ in range(18))])
            trips.append(f"V{vehicle},{','.join(times)},{battery * share:.2f}")
            minute += length + rng.choice(
                [0, 29, 30, *(grain * rng.randint(1, 900 // grain) for _ in range(6))]
            )

    def over_time(value, column, minutes):
        return series(
            [value() for _ in range((days + 2) * 1440 // minutes)], column, str(first), minutes
        )

    price = rng.choice(
        [
            lambda: round(rng.uniform(0.01, 0.4), 4),
            lambda: round(rng.uniform(-0.1, 0.3), 4),
            lambda: rng.choice([0, 0.1, 0.1, 0.2]),
            lambda: 0.1,
            lambda: 0,
        ]
    )
    soc_max = rng.choice([100, 100, 80])
    return {
        "trips": upload("\n".join(trips)),
        "vehicles": upload("\n".join(vehicles)),
        "prices": over_time(price, "price_per_kwh", rng.choice([60, 60, 60, 15])),
        "base_load": over_time(
            lambda: round(rng.uniform(0, 9), 2), "power_kw", rng.choice([15, 60])
        )
        if rng.random() < 0.3
        else None,
        "solar": over_time(lambda: rng.choice([0, 0, 3, 12]), "power_kw", rng.choice([15, 60]))
        if rng.random() < 0.2
        else None,
        "timezone": ZONE,
        "from_day": first,
        "to_day": first + timedelta(days - 1),
        "tail_hours": rng.choice([12, 12, 0, 3]),
        "soc_min_pct": rng.choice([20, 20, 0, 35]),
        "soc_max_pct": soc_max,
        "soc_end_pct": rng.choice([None, None, soc_max, 50, 10]),
        "soc_tolerance_pct": rng.choice([0, 0, 2]),
        "grid_kw": rng.choice([None, None, 2, 5, 8, 11, 20]),
        "energy_fee": rng.choice([0, 0, 0.05]),
        "peak_price": rng.choice([0, 0.05, 0.5, 4, 4]),
        "meter_minutes": rng.choice([60, 60, 15, 30, 0]),
        "peak_window": rng.choice([None, None, "06:00-22:00", "21:30-07:15"]),
        "peak_count": rng.choice([1, 1, 1, 1, 2]),
        "peak_floor_kw": rng.choice([0, 0, 0, 6]),
    }


def tight_caps_kw(depot):
    """Four connections, from the smallest that would do with no minimum power and no margins."""
    plain = depot | {
        "min_charger_kw": 0,
        "margin_kwh": 0,
        "margin_minutes": 0,
        "method": "lp",
        "grid_kw": 0,
    }
    least_kw = fleetopt.plan(**plain).needed_grid_kw or 1
    return [
        least_kw,
        round(1.1 * least_kw + 0.2, 1),
        round(1.3 * least_kw + 1, 1),
        round(1.6 * least_kw + 3, 1),
    ]
