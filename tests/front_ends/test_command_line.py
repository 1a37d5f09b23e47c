import json
import sys

import pytest

import fleetopt
from fleetopt.cli import main
from fleetopt.settings.catalogue import ABOUT
from fleetopt.settings.settings import Settings
from tests.oracle import Oracle
from tests.support import CASES, SHARED, ZONE, case, needs_shared, series, trips

USUAL = ["--timezone", ZONE, "--battery-kwh", "100", "--flat-price", "1"]


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    (tmp_path / "trips.csv").write_bytes(trips(("[red]=A\x1b[2J", "08:00", "10:00", 26)).content)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["fleetopt", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


def test_plan_writes_its_files_and_prints_the_bill(run, tmp_path):
    status, out, err = run("plan", "trips.csv", *USUAL, "--peak-price", "4", "--out", "plan")
    assert status == 0
    assert ["2024-06", "26.0", "1.0", "26.00", "4.00", "30.00"] in [
        line.split() for line in out.splitlines()
    ]
    assert "--prorate-peak scales it" in err
    assert sorted(path.name for path in (tmp_path / "plan").iterdir()) == [
        "bill.csv",
        "plan.xlsx",
        "schedule.csv",
        "site_power.csv",
        "stops.csv",
        "summary.json",
        "vehicle_power.csv",
    ]
    header = (tmp_path / "plan/schedule.csv").read_text().splitlines()[0]
    assert header == "vehicle,start,end,power_kw,energy_kwh,soc_start_pct,soc_end_pct"
    summary = json.loads((tmp_path / "plan/summary.json").read_text())
    expected = {
        "format_version": 1, "status": "ok", "method": "lp", "solver": "flow", "currency": "EUR",
        "total_cost": 30, "energy_cost": 26, "peak_cost": 4, "energy_kwh": 26, "peak_kw": 1,
        "shortfall_kwh": 0,
    }  # fmt: skip
    assert {name: summary[name] for name in expected} == pytest.approx(expected)
    assert {"solve_seconds", "months", "shortfalls", "notices"} <= summary.keys()


def test_a_shortfall_exits_with_3_and_names_stay_text(run, tmp_path):
    status, out, _ = run("plan", "trips.csv", *USUAL, "--soc-min", "90", "--out", "plan")
    assert status == 3
    assert (
        "The worst is [red]=A [2J, 2024-06-03 08:00. For this trip alone, "
        "raise --battery-kwh to 260.0 kWh, or lower --soc-min to 74.0 %." in out
    )
    assert json.loads((tmp_path / "plan/summary.json").read_text())["status"] == "shortfall"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "absent.csv", *USUAL], "Cannot read absent.csv"),
        (
            ["plan", "trips.csv", *USUAL, "--soc-min", "much"],
            '--soc-min: "much" should be a valid number',
        ),
        (["plan", "trips.csv", *USUAL, "--method", "magic"], "--method: "),
        (["plan", "trips.csv", *USUAL, "--out", "trips.csv"], "Cannot write to trips.csv"),
        (["plan", "trips.csv", *USUAL, "--column", "energy"], "is not ROLE=HEADER"),
        (["plan", "trips.csv"], "Set --timezone"),
        (
            ["plan", "trips.csv", *USUAL, "--ocpp", "1.6"],
            "--ocpp writes a file, so it needs --out DIR",
        ),
        (
            ["plan", "trips.csv", *USUAL, "--ocpp", "2", "--out", "plan"],
            "should be '1.6' or '2.0.1'",
        ),
        (
            ["plan", "trips.csv", *USUAL, "--min-charger-kw", "12"],
            "--min-charger-kw (12) is above its --charger-kw",
        ),
        (["plan"], "Give either a file of trips"),
        (["convert", "prices", "trips.csv", "--timezone", ZONE], "price=HEADER"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert message in err
    assert err.count("Error") == 1


def test_compare_lists_every_method(run):
    status, out, _ = run("compare", "--example", "three", "--month", "2025-06", "--no-reorder")
    assert status == 0
    for method, result in fleetopt.compare(
        **fleetopt.example(), month="2025-06", reorder=False
    ).items():
        assert f" {result.total_cost:.2f} " in out, method


def test_convert_prints_only_the_clean_table(run, tmp_path):
    (tmp_path / "p.csv").write_text(
        "Zeit;ct/kWh\n03.06.2024 00:00;12,5\n03.06.2024 01:00;9\n"
        "03.06.2024 02:00;\n03.06.2024 03:00;8"
    )
    status, out, err = run("convert", "prices", "p.csv", "--timezone", ZONE)
    assert status == 0
    assert out.splitlines() == [
        "start,end,price_per_kwh",
        *(
            f"2024-06-03T0{h}:00:00+02:00,2024-06-03T0{h + 1}:00:00+02:00,{p}"
            for h, p in enumerate((0.125, 0.09, 0.09, 0.08))
        ),
    ]
    assert "Filled 1 hole" in err


def test_help_describes_every_setting(run):
    out = "".join(
        run(command, "--help")[1] for command in ("plan", "stress", "size", "invest", "backtest")
    )
    for name, field in Settings.model_fields.items():
        assert ABOUT[name].flag in out
        assert field.description[:25] in out


@needs_shared
def test_the_school_buses_on_the_command_line(run, tmp_path):
    name = "school_buses_may"
    flags = [
        part
        for flag, value in CASES[name]["options"].items()
        for part in (
            f"--{flag}",
            SHARED / "cases" / value if str(value).endswith(".csv") else value,
        )
    ]
    assert run("plan", SHARED / "cases" / CASES[name]["trips"], *flags, "--out", "plan")[0] == 0
    cost, _ = Oracle(**case(name)).replay(tmp_path / "plan/schedule.csv")
    assert cost == pytest.approx(CASES[name]["expect"]["total_cost"], rel=1e-6)


def test_a_preset_is_listed_printed_and_used_from_its_file(run, tmp_path):
    assert "ellevio-2025 " in run("tariff")[1]
    (tmp_path / "mine.toml").write_text(
        run("tariff", "tekniska-verken-2025-alternativ")[1], "utf-8"
    )
    status, out, _ = run(
        "plan", "trips.csv", *USUAL, "--tariff", "mine.toml", "--method", "uncontrolled"
    )
    assert status == 0
    assert ["Day", "peak", "11.00", "kW", "242.00"] in [line.split() for line in out.splitlines()]


@pytest.mark.thorough
def test_size_sweep_and_stress_write_their_files(run, tmp_path):
    assert run("size", "trips.csv", *USUAL, "--out", "out")[0] == 0
    sizes = json.loads((tmp_path / "out/size.json").read_text())
    assert (sizes["min_grid_kw"], sizes["min_grid_a"], sizes["curve"][0]["grid_kw"]) == (1, 1.5, 1)
    _, out, _ = run(
        "sweep",
        "trips.csv",
        *USUAL,
        "--vary",
        "grid-kw=0.5:1:0.5",
        "--vary",
        "method=lp",
        "--out",
        "out",
    )
    assert ["0.5", "lp", "13", "0.5", "13", "shortfall"] in [
        line.split() for line in out.splitlines()
    ]
    assert run("stress", "trips.csv", *USUAL, "--runs", "5", "--out", "out")[0] == 0
    assert json.loads((tmp_path / "out/stress.json").read_text())["runs"] == 5
    assert {file.name for file in (tmp_path / "out").iterdir()} == {
        "size.json", "size.html", "cost_curve.csv", "sweep.csv", "sweep.parquet", "stress.json",
        "fragile_trips.csv",
    }  # fmt: skip


def test_scenarios_are_saved_changed_and_compared(run):
    run("plan", "trips.csv", *USUAL, "--save-scenario", "base.json")
    run("plan", "--scenario", "base.json", "--efficiency", "50", "--save-scenario", "lossy.json")
    status, out, _ = run("scenarios", "base.json", "lossy.json")
    lines = [line.split() for line in out.splitlines() if line.strip()]
    assert status == 0
    assert ["total_cost", "26", "52"] in lines
    assert [line for line in lines if line[0].startswith("--")] == [["--efficiency", "100", "50"]]


def test_a_scenarios_peak_price_does_not_change_currency_with_new_prices(run, tmp_path):
    run(
        "plan",
        "trips.csv",
        *USUAL,
        "--currency",
        "SEK",
        "--peak-price",
        "43",
        "--save-scenario",
        "saved.json",
    )
    (tmp_path / "euros.csv").write_bytes(series([1] * 48, "EUR/kWh").content)
    status, _, err = run("plan", "--scenario", "saved.json", "--prices", "euros.csv")
    assert (status, "is in EUR, but --currency is SEK" in err) == (2, True)
    assert (
        run("plan", "--scenario", "saved.json", "--prices", "euros.csv", "--peak-price", "4")[0]
        == 0
    )


def test_a_sweep_refuses_to_vary_one_option_twice(run):
    status, _, err = run(
        "sweep", "trips.csv", *USUAL, "--vary", "grid-kw=3,4", "--vary", "grid-kw=5"
    )
    assert (status, "twice" in err) == (2, True)
