"""A wheel, installed away from the checkout into a folder that cannot hold a cache."""

import os
import subprocess
import sys
import zipfile

from playwright.sync_api import expect

from tests.browser import LONG_MS, chromium, needs_browser, running_app
from tests.support import ROOT


@needs_browser
def test_the_first_start_says_that_it_compiles_and_later_ones_reuse_the_cache(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    for package in (tmp_path / "site").rglob("__init__.py"):
        package.with_name("__pycache__").touch()  # A file in the way stops even root from writing there.
    environment = os.environ | {
        "PYTHONPATH": str(tmp_path / "site"),
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
    }
    environment.pop("NUMBA_CACHE_DIR", None)

    with running_app(tmp_path, environment=environment) as address, chromium() as browser:
        page = browser.new_page()
        page.goto(f"{address}/data")
        expect(page.get_by_text("synthetic_shuttles_3.csv")).to_be_visible(timeout=LONG_MS)
        page.get_by_role("link", name="Plan").first.click()
        expect(page.get_by_text("Compiling the solvers")).to_be_visible(timeout=LONG_MS)
        for method in ("lp", "seqdp"):
            expect(page.locator(f".st-key-card_{method}")).to_contain_text("EUR", timeout=LONG_MS)

    later = subprocess.run(
        [sys.executable, "-m", "fleetopt", "plan", "--example", "three", "--month", "2025-05", "--out", "plan"],
        cwd=tmp_path, env=environment | {"NUMBA_DEBUG_CACHE": "1"}, capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert "data loaded from" in later.stdout
    assert "data saved to" not in later.stdout
    assert str(ROOT / "fleetopt") not in later.stdout
    assert (tmp_path / "plan/schedule.csv").exists()
