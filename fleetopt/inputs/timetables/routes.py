"""The routes that the user takes of a timetable."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Bools
from fleetopt.common.errors import InputError
from fleetopt.common.wording import listed, quoted

_ROUTES_NAMED = 30


def chosen_routes(names: pd.Series, ids: pd.Series, wanted: Sequence[str], file: str) -> Bools:
    """Which rows have a wanted name in any case or, where no row has that name, that id."""
    is_chosen = np.zeros(len(names), dtype=np.bool_)
    for route in wanted:
        is_named = (names.str.casefold() == route.strip().casefold()).to_numpy()
        is_it = is_named if is_named.any() else (ids == route.strip()).to_numpy()
        if not is_it.any():
            known = listed([quoted(name) for name in names.unique() if name], _ROUTES_NAMED)
            raise InputError(
                f"{file} has no route {quoted(route)}. It has {known or 'no column of routes'}. "
                "Change `routes`.",
                setting="routes",
            )
        is_chosen |= is_it
    return is_chosen
