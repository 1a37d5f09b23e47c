"""A running app and a browser on it, for the browser tests and the redraw benchmark."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
LONG_MS = 240_000


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
    return os.environ.get("FLEETOPT_BROWSER") or next(filter(None, map(shutil.which, names)), None)


needs_browser = pytest.mark.skipif(
    not (find_chromium() or os.environ.get("CI")), reason="no Chromium is installed"
)


@contextmanager
def running_app(folder, command=(sys.executable, "-m", "fleetopt"), environment=None):
    """Start the app on a free port of 127.0.0.1, and give its address. It writes to `app.log`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with (folder / "app.log").open("w") as log:
        arguments = [*command, "app", "--port", str(port), "--no-browser"]
        server = subprocess.Popen(arguments, cwd=folder, stdout=log, stderr=log, env=environment)
        try:
            for _ in range(600):
                assert server.poll() is None, (folder / "app.log").read_text()
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()
            try:
                server.wait(20)
            except subprocess.TimeoutExpired:
                server.kill()
                server.wait()


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


def settle(page, quiet_ms=500):
    """Wait until the script has ended and the page is still. Returns when it last changed."""
    page.wait_for_selector("h1", timeout=LONG_MS)
    return page.evaluate(
        """quiet => new Promise(done => {
            let last = performance.now();
            const observer = new MutationObserver(
                () => requestAnimationFrame(() => { last = performance.now(); }));
            observer.observe(
                document.body,
                {subtree: true, childList: true, attributes: true, characterData: true});
            const timer = setInterval(() => {
                const idle = document.querySelector('[data-test-script-state="notRunning"]');
                if (idle && performance.now() - last > quiet) {
                    observer.disconnect(); clearInterval(timer); done(last);
                }
            }, 50);
        })""",
        quiet_ms,
    )
