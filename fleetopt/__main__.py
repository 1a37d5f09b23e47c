"""`python -m fleetopt`, for where the `fleetopt` script is not on the path."""

from fleetopt.cli import main

main()
