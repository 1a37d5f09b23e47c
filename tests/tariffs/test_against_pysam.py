"""A year's load billed by us and by NREL's PySAM, month by month and to the cent.

PySAM's year starts on a Monday and has no leap day or clock change, like 2018 in UTC.
"""

import json
from datetime import date

import numpy as np
import pytest
from PySAM import Utilityrate5
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates

import fleetopt
from tests.support import upload
from tests.tariffs.records import (
    AFTERNOONS,
    ALL_YEAR,
    FREE_ENERGY,
    SUMMER_MONTHS,
    SUMMERS,
    as_file,
    energy,
    flat_demand,
    tiers,
    timed_demand,
)

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTHLY_HIGHS_KW = [30, 8, 45, 12, 60, 140, 90, 170, 40, 15, 70, 25]
BASE_KW = (np.random.default_rng(0).random(8760) * np.repeat(MONTHLY_HIGHS_KW, 24 * DAYS)).round(2)
LOOK_BACK = {"lookbackpercent": 0.8, "lookbackrange": 3}
WORKING_DAYS = {"energyweekendschedule": ALL_YEAR, "demandweekendschedule": ALL_YEAR}


def our_bill(record):
    """Our monthly costs for the base load and a van, and the site's hourly power."""
    edges = np.datetime64("2018-01-01T00:00") + np.arange(8761).astype("timedelta64[h]")
    rows = [f"{edges[hour]}Z,{edges[hour + 1]}Z,{kw}" for hour, kw in enumerate(BASE_KW)]
    result = fleetopt.plan(
        upload("vehicle,start,end,energy_kwh\nA,2018-02-05T08:00Z,2018-02-05T13:00Z,50"),
        base_load=upload("\n".join(["start,end,power_kw", *rows])),
        tariff=as_file(record | {"demandwindow": 60}),
        timezone="UTC",
        from_day=date(2018, 1, 1),
        to_day=date(2018, 12, 31),
        tail_hours=0,
        battery_kwh=100,
        charger_kw=22,
        method="uncontrolled",
    )
    assert not result.problem.left_out
    site_kw = result.problem.site.power_kw(result.replay.fleet_kw).means(
        result.problem.period.ticks_s(60)
    )
    return np.array([month.total_cost for month in result.bill.months]), site_kw


def pysam_bill(record, site_kw, **overrides):
    # Through JSON, since the converter changes the schedules in place.
    rates = URDBv8_to_ElectricityRates(json.loads(json.dumps(record)))
    if rates["ur_enable_billing_demand"]:
        # The converter leaves out a month's own peak, and gives every month the same percentage.
        counts = record.get("lookbackmonths") or np.ones(12)
        percentages = [[100 * record["lookbackpercent"] * month, 1] for month in counts]
        rates["ur_billing_demand_lookback_percentages"] = percentages
    model = Utilityrate5.new()
    model.ElectricityRates.assign(
        rates | {"rate_escalation": [0], "ur_yearzero_usage_peaks": np.zeros(12).tolist()}
    )
    model.ElectricityRates.assign(overrides)
    model.Lifetime.assign(
        {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}
    )
    model.SystemOutput.assign({"gen": np.zeros(8760).tolist(), "degradation": [0]})
    model.Load.load = site_kw.tolist()
    model.execute()
    return np.array(model.Outputs.year1_monthly_utility_bill_w_sys)


def to_the_cent(costs):
    return pytest.approx(costs, abs=0.005, rel=0)


RECORDS = {
    "a free first tier": flat_demand(tiers(0, 50, 20)),
    "mixed tiers by season": flat_demand(
        tiers(9, 20, 14, 60, 4), tiers(12, 100, 7), months=SUMMER_MONTHS
    ),
    "tiers by time of use": timed_demand(tiers(1, 30, 2), tiers(9, 30, 5), schedule=AFTERNOONS)
    | WORKING_DAYS,
    "rising energy": energy(tiers(0.08, 5000, 0.11, 20000, 0.2, adj=0.013)),
    "falling energy by season": energy(
        tiers(0.14, 9000, 0.06), tiers(0.2, 30000, 0.1, 50000, 0.05), schedule=SUMMERS
    ),
    "energy by time of use": energy(
        tiers(0.1, 9000, 0.06), tiers(0.2, 9000, 0.31), schedule=AFTERNOONS
    )
    | WORKING_DAYS,
    "one period without a rise": energy(
        tiers(0.1, 9000, 0.1), tiers(0.2, 9000, 0.3), schedule=AFTERNOONS
    ),
    "kWh daily": energy(tiers(0.1, 300, 0.2, unit="kWh daily")),
    "kWh/kW": energy(tiers(0.12, 100, 0.08, 300, 0.05, unit="kWh/kW")),
    "kWh/kW daily": energy(tiers(0.12, 7, 0.08, unit="kWh/kW daily")) | flat_demand(tiers(3)),
    "kWh/kW with a look-back": energy(tiers(0.12, 200, 0.08, unit="kWh/kW"))
    | flat_demand(tiers(3))
    | LOOK_BACK,
    "a look-back on tiers": flat_demand(tiers(0, 50, 20)) | LOOK_BACK,
    "a look-back on summers": flat_demand(tiers(9))
    | LOOK_BACK
    | {"lookbackrange": 11, "lookbackmonths": SUMMER_MONTHS},
    "a look-back on one period": timed_demand(tiers(9)) | LOOK_BACK,
    "a look-back across seasons": timed_demand(tiers(9), tiers(14, 100, 6), schedule=SUMMERS)
    | LOOK_BACK,
}


@pytest.mark.parametrize("name", RECORDS)
def test_a_record_is_billed_as_pysam_bills_it(name):
    record = FREE_ENERGY | RECORDS[name]
    if "demandratestructure" not in record:
        record.pop("demandweekendschedule", None)
    ours, site_kw = our_bill(record)
    assert ours == to_the_cent(pysam_bill(record, site_kw))


def test_a_daily_demand_rate():
    """PySAM has no "kW daily". Its monthly charge at that rate is multiplied by the days."""
    record = (
        FREE_ENERGY
        | flat_demand(tiers(0.5, 50, 0.3))
        | timed_demand(tiers(0), tiers(0.2), schedule=AFTERNOONS)
    )
    ours, site_kw = our_bill(record | {"flatdemandunit": "kW daily", "demandrateunit": "kW daily"})
    assert ours == to_the_cent(DAYS * pysam_bill(record, site_kw))


def test_the_older_ratchet_field():
    """PySAM does not read `demandratchetpercentage`, so it gets the same rule as a look-back."""
    record = FREE_ENERGY | flat_demand(tiers(9))
    ours, site_kw = our_bill(record | {"demandratchetpercentage": np.full(12, 0.6).tolist()})
    assert ours == to_the_cent(
        pysam_bill(record | {"lookbackpercent": 0.6, "lookbackrange": 11}, site_kw)
    )


def test_a_look_back_on_several_charges():
    """PySAM has one billing demand for all charges, so it bills each in a run of its own."""
    anytime = FREE_ENERGY | flat_demand(tiers(9)) | LOOK_BACK
    afternoons = FREE_ENERGY | timed_demand(tiers(0), tiers(5), schedule=AFTERNOONS) | LOOK_BACK
    ours, site_kw = our_bill(anytime | afternoons)
    in_afternoons = pysam_bill(afternoons, site_kw, ur_dc_billing_demand_periods=[[1, 0], [2, 1]])
    assert ours == to_the_cent(pysam_bill(anytime, site_kw) + in_afternoons)
