"""Tiers that can be followed on paper: their bills, their plans and their files."""

import json
from pathlib import Path

import numpy as np
import pytest

import fleetopt
from fleetopt.inputs.tariffs.files import PRESETS, read_tariff, tariff_file, to_toml
from fleetopt.methods.slots import Slots
from fleetopt.model.billing.tariff import LeftOut
from fleetopt.outputs import sentences
from fleetopt.outputs.charts.inputs import week_pictures
from fleetopt.outputs.summary import summary
from tests.support import SHARED, hourly, needs_shared, noticed, plan, series, trips, upload
from tests.tariffs.records import load

approx = pytest.approx
FORMAT_2 = Path(__file__).with_name("tariff_format_2.toml")
VAN = trips(("A", "08:00", "10:00", 10))
FREE_TO_4_KW = "[[peak_charges]]\ntiers = [{ from_kw = 4, price_per_kw = 20 }]\n"


def toml(text):
    return upload(f'currency = "EUR"\n{text}', "tariff.toml")


def fee(first, from_kwh, then, more=""):
    tier = f"{{ from_kwh = {from_kwh}, price_per_kwh = {then} }}"
    return f"[[energy_fees]]\nprice_per_kwh = {first}\ntiers = [{tier}]\n{more}\n"


@needs_shared
def test_the_figure_of_a_free_first_tier():
    folder = SHARED / "faults/plans/figure_urdb_tier"
    result = fleetopt.plan(
        folder / "trips.csv",
        tariff=folder / "rate.json",
        timezone="UTC",
        battery_kwh=300,
        charger_kw=150,
    )
    assert result.total_cost == approx(25)
    assert result.proven_optimal


@pytest.mark.parametrize("method", ["lp", "seqdp"])
def test_a_plan_fills_a_free_first_tier_and_no_more(method):
    result = plan(VAN, prices=hourly(h12=0), tariff=toml(FREE_TO_4_KW), method=method)
    assert result.peak_kw == approx(4)
    assert result.total_cost == approx(6)


@pytest.mark.parametrize("method", ["lp", "seqdp"])
def test_a_plan_pays_for_a_dear_tier_to_reach_a_cheap_one(method):
    # The first 4 kW cost more than the 1 that each saves, but the next 6 make up for it.
    tariff = toml(
        "[[peak_charges]]\nprice_per_kw = 2\ntiers = [{ from_kw = 4, price_per_kw = 0.1 }]"
    )
    result = plan(VAN, prices=hourly(h12=0), tariff=tariff, method=method)
    assert result.total_cost == approx(4 * 2 + 6 * 0.1)
    assert (
        "In tiers: 4.00 kW at 2, 6.00 kW at 0.1." in fleetopt.bill_table(result)["remark"].iloc[-1]
    )
    assert noticed(result, "only approximates falling tiers") == (method == "seqdp")


@pytest.mark.parametrize(
    ("more", "june_kw"),
    [
        ("", 4),
        ("highest_days = 2", 4),
        ("steps = [{ from_kw = 0, price = 1 }, { from_kw = 3, price = 2 }]", 3),
        (fee(1, 100, 0.5, 'tier_unit = "kWh/kW"'), 2),
    ],
    ids=["alone", "mean of days", "under a step", "sizing energy tiers"],
)
def test_power_in_a_free_first_tier_is_known_to_be_free(more, june_kw):
    result = plan(**load(("2024-06-03 10:00", 2)), tariff=toml(FREE_TO_4_KW + more))
    (meter,) = result.problem.priced_meters
    assert meter.free_kw(meter.readings_kw(result.replay.fleet_kw)) == approx(june_kw, abs=1e-4)


def test_a_free_tier_is_not_free_where_a_ratchet_carries_it_into_a_month_without_one():
    july_only = [int(month == 7) for month in range(1, 13)]
    tariff = toml(f"{FREE_TO_4_KW}price_per_kw = {july_only}\nratchet = {{ share = 0.5 }}")
    result = plan(**load(("2024-06-30 10:00", 2), ("2024-07-01 10:00", 1)), tariff=tariff)
    (meter,) = result.problem.priced_meters
    assert meter.free_kw(meter.readings_kw(result.replay.fleet_kw))[0] == approx(2)


def test_the_bill_has_a_line_for_each_energy_tier_and_the_settings_fee_has_no_tiers():
    result = plan(
        **load(("2024-06-03 10:00", 50)),
        tariff=toml(fee(0.3, 20, 0.1)),
        flat_price=0,
        energy_fee=0.01,
    )
    table = fleetopt.bill_table(result).set_index("item")
    items = ["Energy fee, tier 1", "Energy fee, tier 2", "Energy fee"]
    assert table.loc[items, "quantity"].tolist() == approx([20, 30, 50])
    assert table.loc[items, "cost"].tolist() == approx([6, 3, 0.5])
    assert noticed(result, "the energy tiers are those of a whole month")


def test_tiers_are_in_the_tariffs_currency_and_get_no_vat_added():
    tariff = upload(
        f'currency = "SEK"\nvat_included = true\nvat_pct = 25\n{fee(1, 4, 2)}', "tariff.toml"
    )
    result = plan(VAN, tariff=tariff, prices=hourly(0.1), exchange_rate=10)
    assert result.total_cost == approx(10 * 0.1 * 10 * 1.25 + 4 * 1 + 6 * 2)


@pytest.mark.parametrize(("unit", "from_kwh"), [("kWh", 120), ("kWh daily", 4)])
def test_prorating_shrinks_energy_tiers_and_the_tail_adds_no_day(unit, from_kwh):
    tariff = toml(fee(0, from_kwh, 1, f'tier_unit = "{unit}"'))
    night = trips(("A", "08:00", "2024-06-04 01:00", 10))
    assert plan(night, tariff=tariff, flat_price=0).total_cost == approx(0)
    assert plan(night, tariff=tariff, flat_price=0, prorate_peak=True).total_cost == approx(10 - 4)


def test_energy_moves_to_the_month_that_has_a_cheap_tier_left():
    log = trips(
        ("A", "2024-06-30 08:00", "2024-06-30 09:00", 30),
        ("A", "2024-07-01 08:00", "2024-07-01 09:00", 10),
    )
    result = plan(log, tariff=toml(fee(0.1, 20, 0.5)), flat_price=0, calm=False)
    assert [month.energy_kwh for month in result.bill.months] == approx([20, 20])
    assert result.proven_optimal


def test_a_falling_tier_that_a_shortfall_puts_out_of_reach_is_not_counted_on():
    # The van needs 60 kWh, but 1 kW for 26 hours gives it only 26.
    result = plan(
        trips(("A", "08:00", "10:00", 60)),
        tariff=toml(fee(1, 40, 0)),
        flat_price=0,
        grid_kw=1,
        calm=False,
    )
    assert result.total_cost == approx(26)
    assert result.lower_bound == approx(26)


def test_solar_power_is_used_to_stay_in_a_free_energy_tier():
    # The first tier costs what feeding in earns, so only the second makes solar power worth using.
    solar = series([8 if hour == 10 else 0 for hour in range(48)], "power_kw")
    log = trips(("A", "08:00", "10:30", 10))
    result = plan(log, solar=solar, tariff=toml(fee(0, 5, 1)), flat_price=0, calm=False)
    assert result.total_cost == approx(10 - 4 - 5)
    assert result.proven_optimal
    assert Slots.of(result.problem, ()).surplus_kw.max() == 8


def test_tier_classes_change_where_moving_energy_would_change_the_bill():
    def classes(text):
        hours = load(("2024-06-30 10:00", 1), ("2024-07-01 10:00", 1))
        slots = Slots.of(plan(**hours, tariff=toml(text)).problem, ())
        minutes = np.array([60, 6 * 60 + 15, 6 * 60 + 45, 25 * 60])
        slot = np.searchsorted(slots.edges_s, slots.edges_s[0] + 60 * minutes, side="right") - 1
        found = slots.tier_class[slot].tolist()
        return [found.index(own) if own else None for own in found]

    early = 'when = { hours = ["00:00-06:30"] }\n'
    late = 'when = { hours = ["06:30-24:00"] }\n'
    shared = 'tiers_count = "all"'
    assert classes(FREE_TO_4_KW) == [None, None, None, None]
    assert classes(fee(0, 5, 1)) == [0, 0, 0, 3]
    assert classes(fee(0, 5, 1, early)) == [0, 0, None, 3]
    assert classes(fee(0, 5, 1, early + shared) + fee(0, 5, 2, late + shared)) == [0, 0, 2, 3]
    assert classes(fee(0.1, 5, 0.3, early + shared) + fee(0.2, 5, 0.4, late + shared)) == [
        0,
        0,
        0,
        3,
    ]


def test_seqdp_bills_energy_tiers_and_says_that_it_approximates_them():
    result = plan(VAN, tariff=toml(fee(0, 4, 1)), method="seqdp")
    assert result.total_cost == approx(10 + 6)
    assert result.levels[0].cost == approx(10 + 6)
    assert noticed(result, "only approximates tiered energy prices")


def test_a_plan_that_ran_out_of_time_claims_no_bound_above_the_optimum():
    depot = fleetopt.example() | {"month": "2025-02", "peak_price": 0, "tariff": toml(fee(1, 5, 0))}
    hurried = fleetopt.plan(**depot, time_limit_s=1e-6)
    assert (
        hurried.lower_bound is None
        or hurried.lower_bound <= fleetopt.plan(**depot).total_cost + 1e-6
    )
    json.dumps(summary(hurried), allow_nan=False)


def test_tiers_are_in_the_words_and_in_the_week_pictures():
    tariff = read_tariff(*tariff_file(FORMAT_2))
    assert sentences.peak_rule(tariff.peak_charges[0], "USD") == (
        "0 USD per kW and day, 1 to 2 beyond 20 kW, on the highest 60-minute mean; "
        "at least 0 to 50 % of earlier peaks"
    )
    assert sentences.fee_rule(tariff.energy_fees[1], "USD") == (
        "0.2 USD per kWh, 0.05 beyond 1 kWh per kW of billed peak a month"
    )
    pictures = week_pictures(tariff, 1)
    assert set(pictures["Energy price per kWh, tier 1"]["value"]) == {0.3, 0.2}
    assert set(pictures["Energy price per kWh, tier 2"]["value"]) == {0.35, 0.05}


def test_a_file_of_format_2_opens_for_good():
    hours = load(("2026-01-05 10:00", 80), ("2026-01-06 15:00", 44), ("2026-02-05 15:00", 10))
    result = plan(**hours, tariff=FORMAT_2, flat_price=None)
    january = 80 * (0.1 + 0.3) / 2 + 80 * 0.2 + 44 * 0.05 + (80 - 20) * 31
    february = 10 * 0.2 + (80 / 2 - 20) * 2 * 28
    assert [month.total_cost for month in result.bill.months] == approx([january, february])
    assert result.problem.left_out == ("a minimum charge",)
    assert (
        read_tariff(upload(to_toml(result.problem.tariff), "again.toml")) == result.problem.tariff
    )


@pytest.mark.parametrize(
    "text",
    [
        FREE_TO_4_KW,
        fee(0, 5, 1),
        "[[peak_charges]]\nper_day = true",
        f"[[peak_charges]]\nratchet = {{ share = {[0.5 for _ in range(12)]} }}",
        '[[energy_fees]]\nprice_per_kwh = 1\ntier_unit = "kWh daily"',
        '[[energy_fees]]\nprice_per_kwh = 1\ntiers_count = "all"',
        'left_out = [{ what = "tax" }]\n[[peak_charges]]',
    ],
)
def test_whatever_format_1_cannot_hold_is_written_as_format_2(text):
    assert to_toml(read_tariff(toml(f"format_version = 1\n{text}"))).startswith(
        "format_version = 2\n"
    )


@pytest.mark.parametrize("preset", PRESETS)
def test_the_version_follows_what_a_tariff_holds(preset):
    text = to_toml(read_tariff(*tariff_file(preset)))
    assert text.startswith("format_version = 1\n")
    tariff = read_tariff(
        upload(text.replace("format_version = 1", "format_version = 2"), "tariff.toml")
    )
    assert tariff.format_version == 1
    assert tariff.model_copy(update={"left_out": (LeftOut(what="tax"),)}).format_version == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 0", "format_version must be a whole number from 1 to 2"),
        (
            "[[peak_charges]]\n"
            "tiers = [{ from_kw = 4, price_per_kw = 1 }, { from_kw = 4, price_per_kw = 2 }]",
            "higher",
        ),
        (
            "[[peak_charges]]\ntiers = [{ from_kw = 4, price_per_kw = -1 }]",
            "one price of 0 or more",
        ),
        ('[[peak_charges]]\nper_day = true\nterm = "year"', "needs a peak for each month"),
        (fee(1, 0, 2), "from_kwh"),
        (fee(2, 5, 1, 'tier_unit = "kWh/kW"'), "follow the first peak charge"),
        (fee(1, 5, 2, 'tier_unit = "kWh/kW"') + FREE_TO_4_KW, "must not rise in price"),
    ],
)
def test_bad_tiers_name_their_fault(text, message):
    with pytest.raises(fleetopt.InputError, match=message):
        read_tariff(toml(text))
