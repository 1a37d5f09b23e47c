"""Start the web app."""

import runpy
import sys

from fleetopt.resources import ROOT


def serve(port: int, browser: bool) -> None:
    """Run Streamlit in this process until it is interrupted. It reads its settings from beside `app.py`."""

    # The address is given here too, so that no setting elsewhere on the machine can widen it.
    flags = [
        "--server.address=127.0.0.1",
        f"--server.port={port}",
        *([] if browser else ["--server.headless=true"]),
    ]
    sys.argv = ["streamlit", "run", str(ROOT / "app.py"), *flags]
    runpy.run_module("streamlit", run_name="__main__")
