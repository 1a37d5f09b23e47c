"""A wheel, installed away from the checkout into a folder that cannot hold a cache."""

import os
import subprocess
import sys
import time
import zipfile

import pytest
from playwright.sync_api import expect

import fleetopt
from tests.browser import LONG_MS, chromium, needs_browser, running_app
from tests.support import ROOT


@needs_browser
@pytest.mark.thorough
def test_the_first_start_compiles_in_the_background_and_later_ones_reuse_the_cache(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    for package in (tmp_path / "site").rglob("__init__.py"):
        package.with_name(
            "__pycache__"
        ).touch()  # A file in the way stops even root from writing there.
    environment = os.environ | {
        "PYTHONPATH": str(tmp_path / "site"),
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
    }
    environment.pop("NUMBA_CACHE_DIR", None)

    first = _plan(tmp_path, environment, "compare", "--report", "--out", "plan")
    assert "data saved to" not in first
    assert (tmp_path / "plan/lp/report.html").exists()
    assert any((tmp_path / "cache").rglob("compiling"))

    with running_app(tmp_path, environment=environment) as address, chromium() as browser:
        page = browser.new_page()
        page.goto(address)
        expect(page.get_by_text("Proven optimal")).to_be_visible(timeout=LONG_MS)

    for _ in range(LONG_MS // 1000):
        if any((tmp_path / "cache").rglob("compiling")):
            time.sleep(1)
    later = _plan(tmp_path, environment, "compare")
    assert ("data loaded from" in later, "data saved to" in later) == (True, False)
    assert str(ROOT / "fleetopt") not in later


@pytest.mark.thorough
def test_every_methods_compiled_code_is_kept_for_the_next_start(tmp_path):
    fleetopt.compare(**fleetopt.example(), month="2025-05")
    assert "data saved to" not in _plan(tmp_path, os.environ, "compare")


@pytest.mark.thorough
def test_an_update_that_renames_a_kernels_class_ignores_the_old_cache(tmp_path):
    source = """
import collections
from fleetopt.common.compiled import kernel
{0} = collections.namedtuple("{0}", "a b")
@kernel
def total(pair):
    return pair.a + pair.b
"""
    for name in ("Pair", "Couple"):
        (tmp_path / "adding.py").write_text(source.format(name))
        command = [sys.executable, "-c", f"import adding; print(adding.total(adding.{name}(1, 2)))"]
        assert subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout == "3\n"


def _plan(folder, environment, command, *options):
    """What numba says of its cache during a command."""
    arguments = [
        sys.executable,
        "-m",
        "fleetopt",
        command,
        "--example",
        "three",
        "--month",
        "2025-05",
        *options,
    ]
    environment = {**environment, "NUMBA_DEBUG_CACHE": "1"}
    return subprocess.run(
        arguments, cwd=folder, env=environment, capture_output=True, text=True, check=True
    ).stdout
