"""What each trait of a URDB record does to the bill, to the proof and to the words."""

import json

import pytest

import fleetopt
from fleetopt.inputs.tariffs.files import read_tariff, to_toml
from fleetopt.outputs import sentences
from tests.support import noticed, plan, series, trips, upload
from tests.tariffs.records import (
    AFTERNOONS,
    ALL_YEAR,
    FREE_ENERGY,
    SUMMER_MONTHS,
    as_file,
    energy,
    flat_demand,
    load,
    read,
    tiers,
    timed_demand,
)

approx = pytest.approx
PLAIN = energy(tiers(0.1)) | flat_demand(tiers(15))
VAN = trips(("A", "08:00", "10:00", 10))
# 50 kW on a January afternoon, and 10 kW on a February morning.
TWO_MONTHS = load(("2026-01-05 13:00", 50), ("2026-02-05 10:00", 10))
HP = 0.7457


def monthly_peak_costs(record, hours=TWO_MONTHS, **settings):
    result = plan(**hours, tariff=as_file(FREE_ENERGY | record), flat_price=None, **settings)
    return [month.peak_cost for month in result.bill.months]


@pytest.mark.parametrize(
    ("record", "costs"),
    [
        (flat_demand(tiers(0, 20, 15)), [450, 0]),
        (flat_demand(tiers(15, 10, 15, 40, 5)), [650, 150]),
        (flat_demand(tiers(1, 20, 2, 30)), [80, 10]),
        (
            flat_demand(tiers(1, 20, 2), tiers(3, 5, 4), months=[0, *(1 for _ in range(11))]),
            [80, 35],
        ),
        (flat_demand(tiers(15)) | {"demandunits": "hp"}, [750, 150]),
        (flat_demand(tiers(15)) | {"demandrateunit": "kW daily"}, [750, 150]),
        (flat_demand(tiers(15)) | {"flatdemandunit": "kVA"}, [750, 150]),
        (flat_demand(tiers(0.5)) | {"flatdemandunit": "kW daily"}, [25 * 31, 5 * 28]),
        (flat_demand(tiers(0, 20, 3)) | {"flatDemandUnits": "hp"}, [3 * (50 / HP - 20), 0]),
        (
            flat_demand(tiers(1)) | timed_demand(tiers(2)) | {"demandrateunit": "kVA daily"},
            [50 + 3100, 10 + 560],
        ),
        (flat_demand(tiers(1)) | timed_demand(tiers(2)) | {"demandrateunit": "furlongs"}, [50, 10]),
        (timed_demand(tiers(1)) | {"lookbackpercent": 0.8, "lookbackrange": 11}, [50, 40]),
        (
            timed_demand(tiers(1), tiers(9), schedule=AFTERNOONS) | {"lookbackpercent": 80},
            [450, 360 + 10],
        ),
        (
            flat_demand(tiers(1)) | {"lookbackpercent": 0.8, "lookbackmonths": SUMMER_MONTHS},
            [50, 10],
        ),
        (
            flat_demand(tiers(0, 20, 1)) | {"demandratchetpercentage": [0.8 for _ in range(12)]},
            [30, 20],
        ),
        (
            flat_demand(tiers(1))
            | {"demandratchetpercentage": [0.9, 0.5, *(0 for _ in range(10))]},
            [50, 25],
        ),
        (timed_demand(tiers(-1), tiers(9), schedule=AFTERNOONS), [450, 0]),
    ],
)
def test_demand_charges(record, costs):
    assert monthly_peak_costs(record) == approx(costs)


def test_a_daily_rate_counts_the_days_of_a_leap_february_or_the_prorated_ones():
    daily = flat_demand(tiers(1)) | {"flatdemandunit": "kW daily"}
    hours = load(("2024-02-05 10:00", 10), ("2024-02-07 10:00", 5))
    assert monthly_peak_costs(daily, hours) == approx([290])
    assert monthly_peak_costs(daily, hours, prorate_peak=True) == approx([30])


def test_a_look_back_bills_no_period_in_a_month_that_lacks_it():
    january_only = [AFTERNOONS[0], *ALL_YEAR[1:]]
    record = timed_demand(tiers(0), tiers(9), schedule=january_only) | {"lookbackpercent": 0.8}
    assert monthly_peak_costs(record) == approx([450, 0])


LEFT_OUT = {
    "the grid's own peak": {
        "coincidentratestructure": [tiers(3)],
        "coincidentrateschedule": ALL_YEAR,
    },
    "minimum charge of 50 $/month": {"mincharge": 50, "minchargeunits": "$/month"},
    "reactive power": {"demandreactivepowercharge": 0.5},
    "its unit furlongs is not known": {"flatdemandunit": "furlongs"},
    "their unit therms is not known": energy(tiers(0.1, 5, 0.2, unit="therms")),
    "in kWh/kW and rise in price": energy(tiers(0.1, 5, 0.2, unit="kWh/kW")),
    "they mix kWh and kWh/kW": energy(
        [{"rate": 3, "max": 200, "unit": "kWh/kW"}, *tiers(2, 3000, 1)]
    ),
    "limits are missing or do not rise": flat_demand(tiers(1, 50, 2, 20, 3)),
    "limits differ between the periods": energy(
        tiers(1, 5, 2), tiers(1, 9, 2), schedule=AFTERNOONS
    ),
    "charges for delivery": {"servicetype": "Energy"},
    "the credit of 0.12 $/kW": timed_demand(tiers(0, adj=-0.12)),
    "demandratchetpercentage": {
        "lookbackpercent": 0.8,
        "demandratchetpercentage": [0.5 for _ in range(12)],
    },
    "the field somethingnew": {"somethingnew": 3},
}


@pytest.mark.parametrize("words", LEFT_OUT)
def test_a_part_that_is_left_out_takes_the_proof_away_also_from_the_saved_file(words):
    record = PLAIN | LEFT_OUT[words]
    for tariff in (as_file(record), upload(to_toml(read(record)), "mine.toml")):
        result = plan(VAN, tariff=tariff)
        assert not result.proven_optimal
        assert noticed(result, words)
        assert any(
            text.startswith("Not proven optimal") and words in text
            for text in sentences.findings(result)
        )


def test_a_scenario_keeps_what_is_left_out(tmp_path):
    arguments = fleetopt.example() | {
        "month": "2025-02",
        "peak_price": 0,
        "tariff": as_file(PLAIN | {"mincharge": 50}),
    }
    fleetopt.save_scenario(tmp_path / "mine.json", **arguments)
    result = fleetopt.plan(**fleetopt.open_scenario(tmp_path / "mine.json"))
    assert result.problem.left_out == ("the minimum charge of 50",)
    assert not result.proven_optimal


@pytest.mark.parametrize(
    "more",
    [
        {"fixedchargefirstmeter": 400, "fixedchargeeaaddl": 20, "fixedchargeunits": "$/month"},
        {
            "coincidentratestructure": [tiers(0)],
            "mincharge": 0,
            "demandratchetpercentage": [0 for _ in range(12)],
        },
        {
            "demandunits": "hp",
            "peakkwcapacitymin": 20,
            "supercedes": "abc",
            "servicetype": "Delivery",
        },
        {"demandrateunit": "furlongs", "enddate": 1330000000},
    ],
)
def test_what_no_plan_can_change_leaves_the_proof(more):
    assert plan(VAN, tariff=as_file(PLAIN | more)).proven_optimal


@pytest.mark.parametrize(
    ("more", "proven_with_load"),
    [
        (energy(tiers(0.1, sell=0.05)), True),
        ({"dgrules": "Net Metering"}, True),
        ({"dgrules": "Buy All Sell All"}, False),
    ],
)
def test_rules_for_solar_power_matter_only_where_there_may_be_some(more, proven_with_load):
    tariff = as_file(PLAIN | more)
    power = series([3 for _ in range(48)], "power_kw")
    assert plan(VAN, tariff=tariff).proven_optimal
    assert plan(VAN, tariff=tariff, base_load=power).proven_optimal == proven_with_load
    assert not plan(VAN, tariff=tariff, solar=power).proven_optimal


@pytest.mark.parametrize(
    ("record", "cost"),
    [
        (energy(tiers(0.1)) | {"servicetype": "Delivery"}, 11),
        (energy(tiers(0.1)) | {"servicetype": "Delivery with Standard Offer"}, 1),
        (energy(tiers(0.1)) | {"servicetype": "Energy"}, 1),
        (energy(tiers(0.1, adj=-0.3)), -2),
        ({"fueladjustmentsmonthly": [0.1 for _ in range(12)]}, 11),
    ],
)
def test_the_electricity_price_is_added_only_where_the_record_lacks_it(record, cost):
    assert plan(VAN, tariff=as_file(record), flat_price=1).total_cost == approx(cost)


@pytest.mark.parametrize(
    "end", ["2012-02-23T12:00:00Z", 1330000000000, {"$numberLong": "1330000000000"}]
)
def test_the_bulk_download_reads_as_the_api_does(end):
    bulk = {
        "_id": {"$oid": "0"},
        "rateName": "Made up",
        "utilityName": "Test",
        "effectiveDate": {"$date": "2011-03-13T07:00:00Z"},
        "endDate": {"$date": end},
        "demandMin": 20,
        "energyRateStrux": [{"energyRateTiers": tiers(0.2, 100, 0.1)}],
        "energyWeekdaySched": ALL_YEAR,
        "energyWeekendSched": ALL_YEAR,
        "flatDemandStrux": [{"flatDemandTiers": tiers(15)}],
        "demandRateStrux": [{"demandRateTiers": tiers(0)}, {"demandRateTiers": tiers(2)}],
        "demandRateUnits": "kW daily",
        "demandWeekdaySched": AFTERNOONS,
        "demandWeekendSched": AFTERNOONS,
    }
    api = {"name": "Made up", "utility": "Test", "startdate": 1300000000, "enddate": 1330000000}
    api |= energy(tiers(0.2, 100, 0.1)) | flat_demand(tiers(15))
    api |= timed_demand(tiers(0), tiers(2), schedule=AFTERNOONS) | {"demandrateunit": "kW daily"}
    tariff = read_tariff(upload(json.dumps([bulk])))
    assert tariff == read(api)
    assert tariff.year == 2011
    assert any("expired on 2012-02-23" in note for note in tariff.notes)


def test_a_rate_that_has_yet_to_end_is_not_called_expired():
    assert "This rate is in force until 2200-01-01." in read(PLAIN | {"enddate": 7258118400}).notes


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (
            {"error": {"code": "OVER_RATE_LIMIT", "message": "Too many requests"}},
            "error from OpenEI.*Too many",
        ),
        ({"error": "Down for the night"}, "error from OpenEI.*Down for the night"),
        (
            {"items": [{"name": "Made up", "sector": "Commercial"}]},
            "no energy or demand rates.*detail=full",
        ),
        (flat_demand(tiers(-1)), "no rate that can be billed. Left out: the credit"),
        ({"flatdemandstructure": [tiers(1), tiers(2)]}, "not a whole URDB record"),
        ([{"rateName": "a"}, {"rateName": "b"}], 'holds 2 rates: "a", "b"'),
    ],
)
def test_a_reply_without_a_usable_rate_says_what_it_is(document, message):
    with pytest.raises(fleetopt.InputError, match=message):
        read_tariff(upload(json.dumps(document), "rate.json"))
