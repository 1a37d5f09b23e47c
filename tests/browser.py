"""A running app, a browser on it and what a user does there, for tests, benchmarks and pictures."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # Chromium asks its maker's hosts for things of its own, even with the flags above.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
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


def settle(page, quiet_ms=500, within="body"):
    """Wait until the script has ended and the page is still. Returns when it last changed.

    Only a change inside what the selector `within` matches counts.
    """
    page.wait_for_selector("h1", timeout=LONG_MS)
    return page.evaluate(
        """([quiet, within]) => new Promise(done => {
            let last = performance.now();
            const counts = ({target}) => (target.closest ? target : target.parentElement)
                ?.closest(within);
            const observer = new MutationObserver(changes => changes.some(counts)
                && requestAnimationFrame(() => { last = performance.now(); }));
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
        [quiet_ms, within],
    )


def go(page, name):
    page.get_by_role("link", name=name).first.click()
    settle(page)


def put(page, kind, *files):
    page.locator(f".st-key-section_{kind} input[type=file]").set_input_files(list(files))
    page.wait_for_timeout(700)
    settle(page)


def made_up(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


def enter(page, label, value):
    field = page.get_by_label(label, exact=True).filter(visible=True).first
    field.fill(str(value))
    field.press("Enter")
    settle(page)


def choose(page, label, option):
    field = page.get_by_role("combobox", name=label).first
    # The list of options closes if the page scrolls, or a section is still unfolding.
    field.scroll_into_view_if_needed()
    settle(page)
    field.click()
    field.fill(option)
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def unfold(page, title):
    page.locator("summary").filter(has_text=title).first.click()
    settle(page)


def open_saved(page, text):
    page.get_by_test_id("stPopoverButton").filter(has_text="Open").click()
    chooser = page.get_by_test_id("stPopoverBody").locator("input[type=file]")
    chooser.set_input_files(made_up("saved.json", text))
    page.wait_for_timeout(700)
    page.keyboard.press("Escape")
    settle(page)


def send_answers(page):
    page.get_by_role("button", name="Use these answers").click()
    expect(page.locator(".st-key-questions")).to_have_count(0, timeout=LONG_MS)
    settle(page)


def download(page, name):
    with page.expect_download() as waited:
        page.get_by_role("button", name=name).click()
    return Path(waited.value.path()).read_text()
