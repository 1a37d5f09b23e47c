"""Whatever the bytes, reading ends in a result or in our own error, and quickly."""

import random
from contextlib import suppress

import pytest

from fleetopt import InputError
from fleetopt.common import limits
from tests.inputs.support import read_log, read_power, read_prices
from tests.inputs.test_series import LAYOUTS
from tests.inputs.test_vehicles import read as read_vehicles
from tests.inputs.test_ways_of_saving import HEADER, TRIPS, WAYS, workbook
from tests.support import plan, trips

SEEDS = [
    *(
        file if isinstance(file, bytes) else file.encode()
        for file in (*WAYS.values(), *LAYOUTS.values())
        if isinstance(file, str | bytes)
    ),
    b"vehicle,battery_kwh,soc_min_pct\nA,33,20\nB,40,",
    b"vehicle,time,soc,speed\nA,2024-06-03 08:00,90,0\nA,2024-06-03 08:10,80,30\n"
    b"A,2024-06-03 09:10,95,0",
    b"charger,plug in,plug out,Wh\nP,2024-06-03 08:00,2024-06-03 09:00,900\n"
    b"P,2024-06-03 08:30,2024-06-03 10:00,5000",
    b"bus,start,end,kWh,soc start,soc end,km\nA,2024-06-03 08:00,2024-06-03 09:00,,90,80,5\n"
    b"A,2024-06-03 12:00,2024-06-03 13:00,4,,,6",
    b"time,power_kw\n2024-06-03 00:00,1\n2024-06-03 00:15,2\n2024-06-03 00:30,3",
]
JUNK = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"\t",
    b"-",
    b".",
    b"0",
    b"99",
    b"1e308",
    b"nan",
    b"inf",
    b"\x00",
    b"\xff",
    b" - ",
    b"24:00",
    b"9999-99-99",
    b"0001",
    b"+25:00",
    b"Z",
    "²٣".encode(),
    b"{",
    b"<",
    b"start",
    b"kWh",
    b"total",
    b"9" * 30,
    b"(",
    b"`",
]


def mutated(rng):
    content = bytearray(rng.choice(SEEDS))
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, lines = rng.randrange(len(content) + 1), bytes(content).split(b"\n")
        match rng.randrange(6):
            case 0:
                content[at : at + rng.choice([0, 1, 5, 20])] = rng.choice(JUNK)
            case 1:
                del content[at:]
            case 2:
                content = bytearray(b"\n".join(rng.choices(lines, k=len(lines))))
            case 3:
                content = content.replace(
                    content[at : at + rng.randint(1, 4)] or b",", rng.choice(JUNK)
                )
            case 4:
                content = bytearray(b"\n".join(lines[:1] + rng.choices(lines, k=rng.randint(1, 3))))
            case _:
                content[at : at + 1] = rng.randbytes(1)
    return bytes(content)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.thorough
def test_fuzzed_files(seed):
    rng, read = random.Random(seed), 0
    for _ in range(40):
        content = mutated(rng)
        settings = rng.choice(
            [
                {},
                {"battery_kwh": 50, "date_order": "day-first", "price_area": "SE3"},
                {"timezone": None},
            ]
        )
        for reader in (read_log, read_prices, read_power, lambda file, **_: read_vehicles(file)):
            with suppress(InputError):
                reader(content, **settings)
                read += 1
    assert read > 0


@pytest.mark.parametrize(
    ("limit", "value", "file", "message"),
    [
        ("FILE_MB", 0, WAYS["plain"], "larger than the limit of 0 MB"),
        ("ROWS", 3, WAYS["plain"], "limit of 3 rows"),
        ("ROWS", 3, WAYS["parquet"], "limit of 3 rows"),
        ("COLUMNS", 3, WAYS["plain"], "limit of 3 columns"),
        ("UNPACKED_MB", 0, WAYS["workbook"], "unpacks to more than the limit"),
        ("VEHICLES", 2, WAYS["plain"], "3 vehicles; the limit is 2"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_limit_is_named(monkeypatch, limit, value, file, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read_log(file)


def test_one_far_cell_does_not_unfold_a_workbook():
    with pytest.raises(InputError, match="limit of 500 columns"):
        read_log(workbook(("Trips", [HEADER, *TRIPS, {"XFD": 1}])))


@pytest.mark.parametrize("how", [{"solver": "flow"}, {"method": "seqdp"}])
def test_a_problem_that_is_too_large_is_refused(monkeypatch, how):
    plan(trips(("A", "08:00", "09:00", 5)), **how)
    monkeypatch.setattr(limits, "CHARGING_CHOICES", 10)
    with pytest.raises(InputError, match="35 pairs of a stop and a time slot"):
        plan(trips(("A", "08:00", "09:00", 5)), **how)
