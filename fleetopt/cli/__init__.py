"""The command line."""

import os
import sys

from fleetopt.cli import terminal
from fleetopt.cli.commands import BAD_INPUT_STATUS, SOLVER_FAILED_STATUS, app
from fleetopt.common import first_start
from fleetopt.common.errors import InputError, SolverError


def main() -> None:
    """Run a command, and exit with one of the statuses that `commands` names, or 0 when done."""
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(encoding="utf-8", errors="replace")
    first_start.turn_on()
    try:
        app(prog_name="fleetopt")
    except (InputError, SolverError) as error:
        terminal.complain(error)
        sys.exit(BAD_INPUT_STATUS if isinstance(error, InputError) else SOLVER_FAILED_STATUS)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
