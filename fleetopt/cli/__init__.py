"""The command line."""

import os
import sys

from fleetopt.cli import terminal
from fleetopt.cli.commands import app
from fleetopt.common.errors import InputError, SolverError


def main() -> None:
    """Exit with 0 when done, 1 if a solver failed, 2 on bad input, and 3 for a plan with a shortfall."""
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(encoding="utf-8", errors="replace")
    try:
        app(prog_name="fleetopt")
    except (InputError, SolverError) as error:
        terminal.complain(error)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
