import runpy
from datetime import date

import numpy as np

from fleetopt.paper import synthetic
from tests.support import ROOT

JUNE = date(2025, 6, 1)


def test_the_bundled_examples_are_what_the_generator_makes():
    for name, text in runpy.run_path(str(ROOT / "data/generate.py"))["examples"]().items():
        assert (ROOT / "data" / name).read_text() == text


def test_three_shuttles_run_an_hour_apart_and_use_a_tenth_less():
    log = synthetic.three_shuttles(JUNE, 30, seed=5)
    start_s, energy_kwh = log.start_s.reshape(3, -1), log.energy_kwh.reshape(3, -1)
    assert (np.diff(start_s, axis=0) == 3600).all()
    np.testing.assert_allclose(
        energy_kwh.sum(axis=1) / energy_kwh[0].sum(), [1, 0.9, 0.8], atol=0.02
    )


def test_a_large_fleet_is_the_first_shuttle_shifted_and_scaled():
    log = synthetic.large_fleet(200, JUNE, 30, seed=5)
    start_s, energy_kwh = log.start_s.reshape(200, -1), log.energy_kwh.reshape(200, -1)
    assert set(np.unique((start_s - start_s[0]) / 3600)) == set(range(11))
    scale = energy_kwh / energy_kwh[0]
    assert 0.45 < np.quantile(scale, 0.01) < 0.55
    assert 1.15 < scale.max() < 1.27
    assert log.soc_end_pct.min() >= 20


def test_prices_peak_in_the_morning_and_in_the_evening():
    by_hour = (
        synthetic.spot_prices(date(2025, 1, 1), 60, seed=5).values.reshape(-1, 24).mean(axis=0)
    )
    assert by_hour[18] > by_hour[8] > by_hour[13] > by_hour[3]
