"""Start the web app."""

import runpy
import socket
import sys

from fleetopt.common.errors import InputError
from fleetopt.resources import ROOT


def serve(port: int, browser: bool, proxy_host: str | None) -> None:
    """Run Streamlit in this process until it is interrupted.

    It reads its own settings from beside `app.py`.

    Args:
        browser: Whether to open the app in a browser.
        proxy_host: A further host name to answer to, for a proxy on this computer.
    """
    with socket.socket() as probe:
        if probe.connect_ex(("127.0.0.1", port)) == 0:
            raise InputError(
                f"Port {port} is in use, perhaps by fleetopt itself. Choose another with --port."
            )
    # The address is given here too, so that no setting elsewhere on the machine can widen it.
    flags = ["--server.address=127.0.0.1", f"--server.port={port}"]
    if not browser:
        flags.append("--server.headless=true")
    if proxy_host:
        flags += [
            f"--server.allowedHosts={host}" for host in ("127.0.0.1", "localhost", proxy_host)
        ]
    sys.argv = ["streamlit", "run", str(ROOT / "app.py"), *flags]
    runpy.run_module("streamlit", run_name="__main__")
