import io
import threading

import numpy as np
import pandas as pd
import pytest

import fleetopt
from fleetopt.analysis.sweep import values_in
from fleetopt.analysis.workers import Failure, open_workers
from fleetopt.outputs.what_if import sweep_files
from tests.support import ZONE, noticed, trips, upload

JUNE = fleetopt.example() | {"month": "2025-06"}


@pytest.mark.thorough
def test_each_cell_is_the_plan_of_its_settings_and_a_failed_run_loses_no_other():
    found = fleetopt.sweep(**JUNE, vary={"grid_kw": [1, 5], "soc_min_pct": [20, 40, 120]})
    assert list(found.table["status"]) == ["shortfall", "shortfall", "failed", "ok", "ok", "failed"]
    for row in found.table[found.table["status"] != "failed"].itertuples():
        result = fleetopt.plan(**JUNE | {"grid_kw": row.grid_kw, "soc_min_pct": row.soc_min_pct})
        assert (row.total_cost, row.shortfall_kwh) == (result.total_cost, result.shortfall_kwh)
    assert any("2 of 6 runs failed" in notice for notice in found.notices)
    files = sweep_files(found)
    as_csv, as_parquet = (
        pd.read_csv(io.StringIO(files["sweep.csv"])),
        pd.read_parquet(io.BytesIO(files["sweep.parquet"])),
    )
    np.testing.assert_allclose(as_csv["total_cost"], as_parquet["total_cost"])


def test_a_varied_setting_overrides_the_vehicles_table():
    table = upload("vehicle,charger_kw\nShuttle 1,11\nShuttle 2,11\nShuttle 3,11")
    found = fleetopt.sweep(
        **JUNE, vehicles=table, method="uncontrolled", vary={"charger_kw": [2, 3]}
    )
    assert list(found.table["max_power_kw"]) == [6, 9]


def test_a_consumption_factor_scales_the_energy():
    energy_kwh = fleetopt.sweep(**JUNE, vary={"consumption_factor": [1, 0.5]}).table["energy_kwh"]
    assert energy_kwh[1] == pytest.approx(energy_kwh[0] / 2)


def test_a_grown_fleet_is_the_log_shifted_and_scaled_and_holds_every_smaller_one():
    own, two, five, nine = (
        fleetopt.plan(**JUNE, fleet_size=size).problem.log for size in (None, 2, 5, 9)
    )
    assert (two.names, nine.names[3:5]) == (
        own.names[:2],
        ("Shuttle 1 (copy 1)", "Shuttle 2 (copy 1)"),
    )
    for small, large in ((two, own), (own, five), (five, nine)):
        assert list(large.energy_kwh[: len(small)]) == list(small.energy_kwh)
    for copy in range(3, 9):
        made, source = np.flatnonzero(nine.vehicle == copy), np.flatnonzero(own.vehicle == copy % 3)
        (shift_s,) = set(nine.start_s[made] - own.start_s[source[: len(made)]])
        scale = nine.energy_kwh[made] / own.energy_kwh[source[: len(made)]]
        assert shift_s in range(0, 36_001, 3_600)
        assert 0.5 <= scale.min() < scale.max() <= 1.2


def test_values_and_what_cannot_be_swept():
    assert values_in("grid_kw", "0.1:0.3:0.1") == [0.1, 0.2, 0.3]
    assert values_in("peak_window", "06:00-22:00, 07:00-20:00") == ["06:00-22:00", "07:00-20:00"]
    for text in ("5:1:1", "1:2:0", "1:2", "0:1e9:1"):
        with pytest.raises(fleetopt.InputError, match="is not a range"):
            values_in("grid_kw", text)
    for vary, message in (
        ({}, "one or two"),
        ({"decimal": ["point"]}, "no setting that"),
        ({"grid_kw": [-1]}, "grid_kw"),
    ):
        with pytest.raises(fleetopt.InputError, match=message):
            fleetopt.sweep(**JUNE, vary=vary)


def test_a_crash_is_one_failure():
    with open_workers() as workers:
        assert workers.map("", lambda x: 1 // x, [(1,), (0,)])[0] == 1
        assert isinstance(workers.map("", lambda x: 1 // x, [(0,)])[0], Failure)


def test_cancelling_drops_the_runs_not_yet_started():
    started, release = [], threading.Event()

    def cancel(activity, share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), open_workers(progress=cancel) as workers:
        workers.map(
            "", lambda job: (started.append(job), release.wait(30)), [(job,) for job in range(1000)]
        )
    release.set()
    workers.executor.shutdown()
    assert len(started) < 1000


@pytest.mark.filterwarnings("ignore")  # Dask's own.
@pytest.mark.thorough
def test_a_dask_cluster_gives_what_the_local_threads_give():
    distributed = pytest.importorskip("distributed")
    vary = {"grid_kw": [1, 5], "soc_min_pct": [20, 120]}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        far = {"scheduler": cluster.scheduler_address}
        pd.testing.assert_frame_equal(
            *(fleetopt.sweep(**JUNE, vary=vary, **where).table for where in ({}, far))
        )
        pd.testing.assert_frame_equal(
            *(fleetopt.stress(**JUNE, runs=20, **where).margins for where in ({}, far))
        )
        pd.testing.assert_frame_equal(
            *(fleetopt.size(**JUNE, **where).curve for where in ({}, far))
        )
        assert cluster.scheduler.n_tasks > 20


def test_a_notice_of_some_plans_only_is_passed_on():
    log = trips(
        ("A", "2024-06-30 08:00", "2024-06-30 09:00", 5),
        ("A", "2024-07-01 08:00", "2024-07-01 09:00", 5),
    )
    found = fleetopt.sweep(
        log, timezone=ZONE, battery_kwh=50, flat_price=1, vary={"month": ["2024-06", "2024-07"]}
    )
    assert noticed(found, "At `month` 2024-07: The log ends on 2024-07-01")
