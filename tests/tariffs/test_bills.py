"""Bills worked out by hand.

Uncontrolled charging of a few trips gives a tiny load that is known exactly.
"""

import json

import pytest

import fleetopt
from fleetopt.inputs.tariffs.files import PRESETS, read_tariff, tariff_file, to_toml
from tests.support import SHARED, hourly, needs_shared, noticed, plan, series, trips, upload
from tests.tariffs.records import load

approx = pytest.approx


def toml(text, top=""):
    return upload(f'currency = "EUR"\n{top}\n[[peak_charges]]\n{text}', "tariff.toml")


# In 2026. The 5th of January is a Monday, the 6th is Epiphany, and the 10th is a Saturday.
WINTER = load(
    ("2026-01-05 10:00", 20), ("2026-01-05 12:00", 18), ("2026-01-06 10:00", 30),
    ("2026-01-07 02:00", 50), ("2026-01-08 19:00", 8), ("2026-01-09 22:00", 12),
    ("2026-01-10 10:00", 6), ("2026-01-12 07:00", 5),
)  # fmt: skip
KWH, NIGHT_KWH = 149, 50
SUMMER = load(("2026-07-06 10:00", 20), ("2026-07-07 02:00", 10))
BILLS = {
    "paper": (4 * 50, 4 * 20),
    "tekniska-verken-2025-standard": (
        0.143 * KWH + 43 * (50 + 30 + 20 + 12 + 8) / 5,
        0.143 * 30 + 22 * (20 + 10) / 5,
    ),
    "tekniska-verken-2025-alternativ": (
        0.173 * (KWH - NIGHT_KWH) + 0.087 * NIGHT_KWH + 43 * 30 + 12 * 50,
        0.173 * 20 + 0.087 * 10 + 22 * 20 + 8 * 10,
    ),
    "tekniska-verken-2025-80a": (0.086 * KWH + 60 * 50, 0.086 * 30 + 41 * 20),
    "ellevio-2025": (
        0.0625 * KWH + 81.25 * (30 + 50 / 2 + 20) / 3,
        0.0625 * 30 + 81.25 * (20 + 10 / 2) / 3,
    ),
    "goteborg-energi-2026-above-63a": (0.105 * KWH + 66.30 * 50, 0.105 * 30 + 66.30 * 20),
    "goteborg-energi-2026-time-of-use": (0.065 * KWH + 135 * (20 + 8 + 5) / 3, 0.065 * 30),
    # Means of 33.3 kW and of exactly 10 kW, where a step begins. Norway works on Epiphany.
    "elvia-2026": (
        0.2899 * (20 + 18 + 30 + 8 + 5) + 0.1699 * (50 + 12 + 6) + 1408,
        0.2899 * 20 + 0.1699 * 10 + 468,
    ),
}


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_in_winter_and_in_summer(preset):
    winter = plan(**WINTER, month="2026-01", tariff=preset, flat_price=0)
    summer = plan(**SUMMER, month="2026-07", tariff=preset, flat_price=0)
    assert (winter.total_cost, summer.total_cost) == approx(BILLS[preset])
    assert noticed(winter, "Check it against your bill")


def test_elvia_has_its_low_fee_on_a_holiday_and_says_who_may_have_it():
    result = plan(**load(("2026-12-25 10:00", 10)), tariff="elvia-2026", flat_price=0)
    assert result.energy_cost == approx(0.1699 * 10)
    assert noticed(result, "under 100 MWh a year")


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_is_dated_and_sourced_and_survives_a_download(preset):
    tariff = read_tariff(*tariff_file(preset))
    assert all((tariff.year, tariff.source, tariff.currency))
    assert read_tariff(upload(to_toml(tariff), "again.toml")) == tariff


@needs_shared
def test_the_urdb_record_of_pge():
    result = plan(
        **WINTER,
        month="2026-01",
        tariff=SHARED / "real/tariffs/urdb_pge_bev2s.json",
        flat_price=None,
    )
    energy = 0.15754 * (20 + 18 + 30 + 6) + 0.39404 * 8 + 0.18081 * (50 + 12 + 5)
    assert (result.total_cost, result.problem.currency) == (approx(energy + 1.91 * 50), "USD")
    assert noticed(result, "the fixed charge of 447.44 $/month")
    assert noticed(result, "the reactive power charge of 0.52")


@needs_shared
def test_the_urdb_record_of_sce():
    tariff = SHARED / "real/tariffs/urdb_sce_tou8_d.json"
    winter = plan(**WINTER, month="2026-01", tariff=tariff, flat_price=None)
    energy = 0.08859 * (20 + 18 + 30 + 6) + 0.12314 * 8 + 0.12217 * (50 + 12 + 5) + 0.00114 * KWH
    assert winter.total_cost == approx(energy + 25.36 * 50 + 8.83 * 8)
    evenings = load(("2026-07-06 17:00", 10), ("2026-07-11 17:00", 40), ("2026-07-12 03:00", 5))
    summer = plan(**evenings, month="2026-07", tariff=tariff, flat_price=None)
    assert summer.total_cost == approx(
        0.15072 * 10 + 0.14085 * 40 + 0.11229 * 5 + 0.00114 * 55 + 25.36 * 40 + 29.54 * 10
    )
    assert (
        read_tariff(upload(to_toml(summer.problem.tariff), "again.toml")) == summer.problem.tariff
    )


def test_a_urdb_import_takes_the_ratchet_and_names_what_it_cannot_hold():
    record = {
        "name": "Made up",
        "flatdemandstructure": [[{"rate": 9, "adj": 1, "max": 100}, {"rate": 7}]],
        "flatdemandmonths": [0] * 12,
        "demandwindow": 30,
        "lookbackpercent": 0.8,
        "lookbackrange": 11,
        "mincharge": 50,
        "minchargeunits": "$/month",
        "somethingnew": 3,
    }
    months = load(("2026-01-05 10:00", 50), ("2026-02-05 10:00", 10))
    result = plan(**months, tariff=upload(json.dumps({"items": [record]})), flat_price=0)
    assert [month.peak_cost for month in result.bill.months] == approx([500, 400])
    for named in ("minimum charge of 50 $/month", "the field somethingnew"):
        assert noticed(result, named)


def test_three_high_hours_on_one_day_count_once_and_the_bill_says_which_set_the_peak():
    hours = load(
        *((f"2026-01-05 {hour}:00", 30) for hour in (10, 12, 14)),
        ("2026-01-06 10:00", 6),
        ("2026-01-07 10:00", 3),
    )
    result = plan(**hours, peak_price=1, peak_count=3, flat_price=0)
    assert result.total_cost == approx((30 + 6 + 3) / 3)
    remark = fleetopt.bill_table(result)["remark"].iloc[-1]
    assert (
        remark == "Set by 2026-01-05 10:00 (30.00 kW), 2026-01-06 10:00 (6.00 kW), "
        "2026-01-07 10:00 (3.00 kW)."
    )


def test_the_tail_is_one_more_day_of_the_last_month_at_that_months_rate():
    tariff = toml(f"highest_days = 2\nprice_per_kw = {list(range(1, 13))}")
    log = trips(
        ("A", "2026-03-31 08:00", "2026-03-31 09:00", 4),
        ("A", "2026-03-31 22:00", "2026-04-01 01:00", 10),
    )
    assert plan(log, tariff=tariff, flat_price=0, method="uncontrolled").total_cost == approx(
        3 * (4 + 10) / 2
    )


@pytest.mark.parametrize(
    "how", [{"solver": "flow"}, {"solver": "highs"}, {"method": "seqdp"}], ids=str
)
def test_a_peak_on_a_holiday_is_free(how):
    tariff = toml('price_per_kw = 9\nwhen = { holidays = "exclude" }', 'holiday_country = "SE"')
    result = plan(trips(("A", "2026-01-05 08:00", "2026-01-05 09:00", 70)), tariff=tariff, **how)
    assert (result.bill.peak_cost, result.total_cost) == approx((0, 70))
    assert all(start.startswith("2026-01-06") for start in fleetopt.schedule_table(result)["start"])


@pytest.mark.parametrize("solver", ["flow", "highs"])
def test_power_under_a_floor_is_free(solver):
    result = plan(
        trips(("A", "08:00", "10:00", 12)),
        prices=hourly(h12=0.1),
        peak_price=50,
        peak_floor_kw=7,
        solver=solver,
    )
    assert (result.peak_kw, result.total_cost) == approx((7, 350 + 0.7 + 5))


def test_quarter_hour_prices_on_an_hourly_meter_bill_clock_aligned_means():
    # The two cheap quarters lie on both sides of 12:00, so each is averaged with three idle ones.
    prices = series([0 if quarter in (47, 48) else 9 for quarter in range(192)], minutes=15)
    result = plan(trips(("A", "08:00", "10:00", 5)), prices=prices, peak_price=1)
    assert (result.bill.max_power_kw, result.peak_kw, result.total_cost) == approx((10, 2.5, 2.5))


def test_a_yearly_peak_is_billed_once_a_year_and_can_be_prorated():
    years = load(("2025-12-31 10:00", 10), ("2026-01-05 10:00", 30), ("2026-02-05 10:00", 20))
    tariff = toml('price_per_kw = 365\nterm = "year"\nmeter_minutes = 15')
    full = plan(**years, tariff=tariff, flat_price=0)
    assert [month.peak_cost for month in full.bill.months] == approx([3650, 365 * 15, 365 * 15])
    assert noticed(full, "only part of 2025 and 2026")
    assert plan(**years, tariff=tariff, flat_price=0, prorate_peak=True).total_cost == approx(
        10 * 1 + 30 * 36
    )


@pytest.mark.parametrize("method", ["lp", "seqdp"])
def test_a_plan_stays_just_under_a_price_step_when_that_pays(method):
    tariff = toml(
        "steps = [{ from_kw = 0, price = 1 }, { from_kw = 4, price = 2 }, "
        "{ from_kw = 6, price = 50 }]"
    )
    result = plan(
        trips(("A", "08:00", "10:00", 10)), prices=hourly(h12=0), tariff=tariff, method=method
    )
    assert 5.999 < result.peak_kw < 6
    assert (
        "The step from 4 kW to just under 6 kW." in fleetopt.bill_table(result)["remark"].iloc[-1]
    )
    assert result.total_cost == approx(2 + 4, abs=1e-3)


def test_seqdp_says_where_one_level_only_approximates_the_rule():
    result = plan(
        trips(("A", "08:00", "10:00", 10)), tariff="tekniska-verken-2025-alternativ", method="seqdp"
    )
    assert noticed(result, "only approximates several peak charges")


def test_the_site_is_billed_with_and_without_the_fleet_and_savings_are_of_what_the_fleet_adds():
    site = {"base_load": series([100] * 48, "power_kw"), "prices": hourly(h20=0.5), "peak_price": 0}
    results = fleetopt.compare(
        trips(("A", "08:00", "10:00", 10)), timezone="Europe/Stockholm", battery_kwh=99, **site
    )
    assert (results["lp"].cost_without_fleet, results["lp"].fleet_cost) == approx((3550, 5))
    assert fleetopt.comparison_table(results).set_index("method")["saving_pct"]["lp"] == approx(50)


def test_the_fleet_draws_nothing_while_the_base_load_alone_passes_the_cap():
    base = series([30 if hour == 12 else 15 for hour in range(48)], "power_kw")
    result = plan(
        trips(("A", "08:00", "10:00", 10)),
        base_load=base,
        prices=hourly(h12=0, h13=0.5),
        grid_kw=20,
    )
    assert result.fleet_cost == approx(5 * 0.5 + 5)
    assert noticed(result, "base load alone passes the grid connection for 1.0 h")


@pytest.mark.parametrize("solver", ["flow", "highs"])
def test_solar_power_saves_the_fee_but_only_once_the_vehicle_is_there(solver):
    solar = series([8 if hour == 10 else 0 for hour in range(48)], "power_kw")
    result = plan(
        trips(("A", "08:00", "10:30", 10)), solar=solar, flat_price=1, energy_fee=0.5, solver=solver
    )
    assert result.total_cost == approx(-4 * 1 + 6 * 1.5)


def test_under_a_fixed_retail_tariff_energy_fed_in_earns_nothing():
    tariff = upload(
        'currency = "USD"\nincludes_energy = true\n[[energy_fees]]\nprice_per_kwh = 0.2', "t.toml"
    )
    solar = series([8 if hour in (9, 10) else 0 for hour in range(48)], "power_kw")
    result = plan(trips(("A", "08:00", "10:00", 10)), solar=solar, tariff=tariff, flat_price=5)
    assert result.total_cost == approx(2 * 0.2)
    assert noticed(result, "no other price is added")


def test_euros_are_not_added_to_kronor_nor_prices_before_vat_to_those_with_it():
    hour = load(("2024-06-03 10:00", 10)) | {"prices": hourly(0.1), "tariff": "ellevio-2025"}
    with pytest.raises(
        fleetopt.InputError, match=r"in EUR, but the tariff is in SEK\. Set `exchange_rate`"
    ):
        plan(**hour)
    result = plan(**hour, exchange_rate=11)
    assert (result.bill.energy_cost, result.problem.currency) == (
        approx(10 * (0.1 * 11 * 1.25 + 0.0625)),
        "SEK",
    )
    assert noticed(result, "25 % was added")
    assert plan(**hour, currency="SEK", price_vat="included").bill.energy_cost == approx(1 + 0.625)
    before_vat = hour | {"tariff": "goteborg-energi-2026-above-63a"}
    assert plan(**before_vat, currency="SEK", price_vat="included").bill.energy_cost == approx(
        0.8 + 1.05
    )


@pytest.mark.parametrize(
    ("tariff", "message"),
    [
        ("no-such-preset", "neither a tariff file nor one of the presets: ellevio-2025"),
        (upload("name = ", "t.toml"), "t.toml is not valid TOML"),
        (upload("format_version = 3", "t.toml"), "needs a newer fleetopt"),
        (upload("[[peak_charges]]\nprice_per_kw = 1", "t.toml"), "names no currency"),
        (toml("price_per_kwh = 1"), "peak_charges, number 1, price_per_kwh: there is no such key"),
        (upload("[peak_charges]\nprice_per_kw = 1", "t.toml"), "in double brackets"),
        (toml("price_per_kw = [1, 2]"), "a list of twelve"),
        (toml('when = { weekdays = ["monday"] }'), 'weekdays, number 1: "monday" should be'),
        (toml('when = { holidays = "exclude" }'), "first name their country"),
        (toml("", 'holiday_country = "XX"'), 'no public holidays are known for "XX"'),
        (toml("steps = [{ from_kw = 0, price = 5 }, { from_kw = 2, price = 1 }]"), "cost no less"),
        (upload('{"items": []}'), "holds no URDB record"),
        (upload('{"items": [{"name": "a"}, {"name": "b"}]}'), 'holds 2 rates: "a", "b"'),
        (
            upload('{"energyratestructure": [[{"rate": 1}], [{"rate": 2}]]}'),
            "not a whole URDB record",
        ),
    ],
)
def test_a_bad_tariff_names_its_fault(tariff, message):
    with pytest.raises(fleetopt.InputError, match=message):
        plan(trips(("A", "08:00", "10:00", 10)), tariff=tariff)


def test_a_tariff_and_a_simple_peak_price_exclude_each_other():
    with pytest.raises(fleetopt.InputError, match="Leave out `peak_price`"):
        plan(trips(("A", "08:00", "10:00", 10)), tariff="paper", peak_price=4)
