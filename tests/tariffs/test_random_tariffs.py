"""Under any tariff, the LP's objective is the bill: ours, and one worked out here by the minute."""

import importlib.util
import random
from calendar import isleap, monthrange
from collections import defaultdict
from datetime import date, timedelta
from functools import partial

import numpy as np
import pytest
import tomli_w

import fleetopt
from fleetopt.settings.catalogue import SIMPLE_PEAK
from tests.oracle import Oracle
from tests.random_depots import random_depot
from tests.support import most_lost_to_whole_seconds, schedule_csv, upload

HOLIDAYS = [
    date(2024, 6, 4),
    date(2024, 7, 1),
    date(2024, 3, 31),
    date(2025, 1, 1),
    date(2024, 10, 27),
]


def random_tariff(seed):
    rng = random.Random(seed)

    def calendar():
        options = {
            "months": rng.sample(range(1, 13), 8),
            "weekdays": rng.sample(["mon", "tue", "wed", "thu", "fri", "sat", "sun"], 5),
            "hours": rng.choice([["06:00-22:00"], ["22:00-02:30"], ["07:15-09:00", "16:00-20:45"]]),
            "holidays": rng.choice(["exclude", "exclude", "only"]),
        }
        return {key: value for key, value in options.items() if rng.random() < 0.3}

    def when():
        return [calendar() for _ in range(rng.choice([1, 1, 2]))]

    def charge(minutes):
        usual = {"price_per_kw": rng.choice([0.1, 1, 4]), "when": when(), "meter_minutes": minutes}
        extras = {
            "highest_days": rng.choice([2, 3]),
            "floor_kw": 4,
            "weights": [{"factor": rng.choice([0, 0.5, 1.5]), "when": when()} for _ in range(2)],
            "steps": [{"from_kw": kw, "price": 0.7 * kw + 1} for kw in (0, 2, 5, 10)],
        }
        timing = rng.choice(
            [
                {},
                {"term": "year"},
                {"price_per_kw": [rng.choice([0, 1, 3]) for _ in range(12)]},
                {
                    "ratchet": {
                        "share": 0.8,
                        "months_back": 3,
                        "from_months": rng.choice([[], [6, 7], [12]]),
                    }
                },
            ]
        )
        return usual | {key: value for key, value in extras.items() if rng.random() < 0.25} | timing

    minutes = rng.choice([60, 15, 0])
    return {
        "currency": "EUR",
        "extra_holidays": HOLIDAYS,
        "includes_energy": rng.random() < 0.2,
        "prorate": rng.random() < 0.3,
        "energy_fees": [
            {"price_per_kwh": rng.choice([0.02, 0.1, -0.03]), "when": when()}
            for _ in range(rng.randrange(3))
        ],
        "peak_charges": [
            charge(rng.choice([minutes, minutes, 30, 0])) for _ in range(rng.choice([1, 1, 2, 3]))
        ],
    }


def bill(tariff, oracle, mean_kw, drawn_kw, highest_kw):
    clock = [
        (oracle.start + timedelta(minutes=minute)).astimezone(oracle.zone)
        for minute in range(oracle.end)
    ]
    billed_day = [min(now.date(), oracle.last) for now in clock]

    def applies(when, minute):
        now = clock[minute]
        return any(
            billed_day[minute].month in calendar.get("months", range(13))
            and f"{now:%a}".lower() in calendar.get("weekdays", [f"{now:%a}".lower()])
            and calendar.get("holidays") != ("exclude" if now.date() in HOLIDAYS else "only")
            and any(
                (opens <= f"{now:%H:%M}" < closes)
                if opens < closes
                else not closes <= f"{now:%H:%M}" < opens
                for opens, closes in (
                    window.split("-") for window in calendar.get("hours", ["00:00-24:00"])
                )
            )
            for calendar in when
        )

    spot = oracle.price * (not tariff["includes_energy"])
    fees = [
        sum(f["price_per_kwh"] for f in tariff["energy_fees"] if applies(f["when"], m))
        for m in range(oracle.end)
    ]
    buying = spot + fees + oracle.set["energy_fee"]
    cost = (drawn_kw @ buying + (mean_kw - drawn_kw) @ np.minimum(spot, buying)) / 60

    for charge in tariff["peak_charges"]:
        length, yearly = charge["meter_minutes"] or 1, charge.get("term") == "year"
        terms = [(day.year, 1 if yearly else day.month) for day in billed_day]
        daily = {term: defaultdict(float) for term in terms}
        for first in range(0, oracle.end, length):
            factors = [1] + [
                w["factor"] for w in charge.get("weights", []) if applies(w["when"], first)
            ]
            if applies(charge["when"], first) and factors[-1]:
                kw = (
                    mean_kw[first : first + length].mean()
                    if charge["meter_minutes"]
                    else highest_kw[first]
                )
                day = clock[first].date() if first < oracle.close else "tail"
                daily[terms[first]][day] = max(daily[terms[first]][day], factors[-1] * kw)
        peaks = {
            term: np.mean(sorted(days.values() or [0])[-charge.get("highest_days", 1) :])
            for term, days in daily.items()
        }
        for (year, month), peak_kw in peaks.items():
            ratchet = charge.get("ratchet", {"share": 0, "from_months": []})
            held = [
                kw
                for term, kw in peaks.items()
                if term < (year, month) and term[1] in (ratchet["from_months"] or range(13))
            ]
            billed_kw = max(
                peak_kw, charge.get("floor_kw", 0), ratchet["share"] * max(held, default=0)
            )
            price = np.broadcast_to(charge["price_per_kw"], 12)[month - 1]
            stepped = max(
                (
                    step["price"]
                    for step in charge.get("steps", [])
                    if billed_kw > step["from_kw"] - 5e-7
                ),
                default=0,
            )
            days = len(
                {day for day, term in zip(billed_day, terms, strict=True) if term == (year, month)}
            )
            share = (
                days / (365 + isleap(year) if yearly else monthrange(year, month)[1])
                if tariff["prorate"]
                else 1
            )
            cost += (price * billed_kw + stepped) * share
    return cost


def depot_under(tariff, seed, **size):
    depot = {
        name: value for name, value in random_depot(seed, **size).items() if name not in SIMPLE_PEAK
    }
    return depot, upload(tomli_w.dumps(tariff), "tariff.toml")


@pytest.mark.parametrize("seed", range(100))
def test_the_lps_objective_equals_the_independent_bill(seed):
    tariff = random_tariff(seed)
    depot, file = depot_under(tariff, seed)
    oracle, results = Oracle(**depot), fleetopt.compare(**depot, tariff=file)
    best = results["highs"] = fleetopt.plan(**depot, tariff=file, solver="highs")
    for method, result in results.items():
        cost, _ = oracle.replay(
            schedule_csv(result), method == "uncontrolled", partial(bill, tariff)
        )
        assert result.total_cost == pytest.approx(cost, rel=1e-6, abs=1e-6)
        assert fleetopt.bill_table(result)["cost"].sum() == pytest.approx(cost, rel=1e-6, abs=1e-6)
        if result.method == "lp" and result.lower_bound != pytest.approx(cost, rel=1e-6, abs=1e-6):
            assert 0 < cost - result.lower_bound <= most_lost_to_whole_seconds(**depot, tariff=file)
        if result.shortfall_kwh < best.shortfall_kwh + 1e-5 and not result.replay.over_cap_s:
            assert cost >= best.total_cost - 1e-5 * max(1, abs(cost))


@pytest.mark.parametrize("seed", range(500, 700))
@pytest.mark.thorough
def test_the_flow_solver_agrees_with_highs_on_larger_depots(seed):
    depot, file = depot_under(random_tariff(seed), seed, most_vehicles=12, most_days=6)
    flow, highs = (fleetopt.plan(**depot, tariff=file, solver=each) for each in ("flow", "highs"))
    assert "solver_handed_over" not in [notice.kind for notice in flow.notices]
    assert flow.shortfall_kwh == pytest.approx(highs.shortfall_kwh, abs=1e-4)
    if flow.problem.site.limits_feed_in and not (flow.proven_optimal and highs.proven_optimal):
        assert flow.lower_bound <= highs.total_cost + 1e-5
        return
    assert flow.total_cost == pytest.approx(highs.total_cost, rel=1e-6, abs=1e-6)
    assert flow.proven_optimal


@pytest.mark.skipif(not importlib.util.find_spec("gurobipy"), reason="gurobipy is not installed")
@pytest.mark.parametrize("seed", range(8))
def test_gurobi_agrees_on_price_steps(seed):
    steps = [{"from_kw": kw, "price": 0.3 * kw} for kw in (0, 2, 5, 10)]
    depot, file = depot_under(
        {"currency": "EUR", "peak_charges": [{"steps": steps}]}, seed, most_vehicles=2, most_days=2
    )
    highs, gurobi = (
        fleetopt.plan(**depot, tariff=file, solver=solver) for solver in ("highs", "gurobi")
    )
    assert gurobi.total_cost == pytest.approx(highs.total_cost, rel=1e-6, abs=1e-6)
    assert gurobi.proven_optimal
