"""Before the kernels are compiled, a small plan runs them as plain Python, with the same result."""

import pytest

import fleetopt
from fleetopt.common import compiled, first_start
from fleetopt.precompile import compile_all
from fleetopt.ui.progress import may_draw_charts
from tests.model.test_places import BUS, NAMED
from tests.random_depots import random_depot


@pytest.fixture
def uncompiled(monkeypatch):
    """Call it, and from then on no kernel may use its machine code."""

    def forget():
        monkeypatch.setattr(first_start, "_state", first_start._State(is_on=True, has_asked=True))
        monkeypatch.setattr(compiled.Kernel, "is_ready", False)
        monkeypatch.setattr(compiled, "_MOST_INTERPRETED_ADDITIONS", float("inf"))
        for kernel in compiled.KERNELS:
            monkeypatch.setattr(kernel, "_compiled", None)

    return forget


def schedules(depot):
    results = fleetopt.compare(**depot)
    return {method: fleetopt.schedule_table(each).to_csv() for method, each in results.items()}


@pytest.mark.parametrize("seed", range(4000, 4030))
@pytest.mark.thorough
def test_every_method_gives_the_same_schedule(uncompiled, seed):
    depot = random_depot(seed, most_vehicles=3, most_days=3)
    before = schedules(depot)
    uncompiled()
    assert schedules(depot) == before


@pytest.mark.parametrize(
    "depot",
    [
        fleetopt.example("three") | {"from_day": "2025-05-05", "to_day": "2025-05-11"},
        BUS | {"trips": NAMED, "away_chargers": ["Quay=50"], "away_price": 1},
    ],
    ids=["the example", "a charger on the route"],
)
@pytest.mark.thorough
def test_so_do_the_example_and_the_stress_test(uncompiled, depot):
    before = (schedules(depot), fleetopt.stress(**depot, runs=3).margins.to_csv())
    uncompiled()
    assert (schedules(depot), fleetopt.stress(**depot, runs=3).margins.to_csv()) == before


@pytest.mark.thorough
def test_precompiling_enters_every_kernel(monkeypatch):
    entered = set()
    call = compiled.Kernel.__call__

    def noted(kernel, *arguments, **named):
        entered.add(kernel)
        return call(kernel, *arguments, **named)

    monkeypatch.setattr(compiled.Kernel, "__call__", noted)
    compile_all()
    called = {name for kernel in entered for name in kernel.py_func.__code__.co_names}
    assert {kernel.__name__ for kernel in compiled.KERNELS if kernel not in entered} <= called


def test_one_process_compiles_however_many_ask(monkeypatch, tmp_path):
    started = []

    def start(arguments, **_):
        started.append(arguments)
        raise OSError

    monkeypatch.setattr(first_start.subprocess, "Popen", start)
    for _ in range(2):
        monkeypatch.setattr(first_start, "_state", first_start._State(is_on=True))
        first_start.compile_in_background(str(tmp_path))
    assert [arguments[2] for arguments in started] == ["fleetopt.precompile"]


@pytest.mark.parametrize(("addition_s", "ran"), [(1e-8, "compiled"), (4e-8, "plain")])
def test_a_slow_machine_goes_on_longer_before_it_waits_for_the_compiler(
    monkeypatch, addition_s, ran
):
    monkeypatch.setattr(first_start, "_state", first_start._State(is_on=True, has_asked=True))
    monkeypatch.setattr(compiled.Kernel, "is_ready", False)
    monkeypatch.setattr(compiled, "_addition_s", lambda: addition_s)
    monkeypatch.setattr(compiled, "as_plain_python", lambda _: lambda: "plain")
    kernel = compiled.KERNELS[0]
    monkeypatch.setattr(kernel, "_compiled", lambda: "compiled")
    monkeypatch.setattr(kernel, "_interpreted_s", 20)
    assert kernel() == ran


def test_the_charts_wait_for_the_optimal_plan_until_the_kernels_are_compiled(monkeypatch):
    monkeypatch.setattr(compiled.Kernel, "is_ready", True)
    assert may_draw_charts(["uncontrolled"])
    monkeypatch.setattr(compiled.Kernel, "is_ready", False)
    assert not may_draw_charts(["uncontrolled"])
    assert may_draw_charts(["uncontrolled", "lp"])
