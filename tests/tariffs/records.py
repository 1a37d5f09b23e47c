"""Made-up URDB records, and loads that are known exactly."""

import json

from fleetopt.inputs.tariffs.files import read_tariff
from tests.support import trips, upload

AFTERNOONS = [[int(12 <= hour < 18) for hour in range(24)] for _ in range(12)]
SUMMER_MONTHS = [int(6 <= month <= 9) for month in range(1, 13)]
SUMMERS = [[is_summer for _ in range(24)] for is_summer in SUMMER_MONTHS]
ALL_YEAR = [[0 for _ in range(24)] for _ in range(12)]


def tiers(*rates_and_tops, **more):
    """A period's tiers from a rate, its top, the next rate, and so on."""
    found = [{"rate": rate, **more} for rate in rates_and_tops[::2]]
    for tier, top in zip(found, rates_and_tops[1::2], strict=False):
        tier["max"] = top
    return found


def energy(*periods, schedule=ALL_YEAR):
    return {
        "energyratestructure": periods,
        "energyweekdayschedule": schedule,
        "energyweekendschedule": schedule,
    }


def flat_demand(*periods, months=None):
    return {"flatdemandstructure": periods, "flatdemandmonths": months or [0 for _ in range(12)]}


def timed_demand(*periods, schedule=ALL_YEAR):
    return {
        "demandratestructure": periods,
        "demandweekdayschedule": schedule,
        "demandweekendschedule": schedule,
    }


FREE_ENERGY = energy(tiers(0))


def as_file(record):
    return upload(json.dumps({"items": [record]}), "rate.json")


def read(record):
    return read_tariff(as_file(record))


def load(*hours):
    """A log and vehicles that draw so many kW for one hour from each of these times."""
    rows = [(f"V{i}", f"{time[:11]}00:00", time, kw) for i, (time, kw) in enumerate(hours)]
    chargers = "\n".join(
        ["vehicle,charger_kw,battery_kwh", *(f"V{i},{kw},999" for i, (_, kw) in enumerate(hours))]
    )
    return {"log": trips(*rows), "vehicles": upload(chargers), "method": "uncontrolled"}
