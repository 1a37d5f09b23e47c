"""Tables as CSV in which no text can be taken for a formula. Our readers remove the apostrophe again."""

import re

import numpy as np
import pandas as pd

from fleetopt.common.spreadsheet_text import FORMULA

_FORMULA = f"^({FORMULA})"


def to_csv(table: pd.DataFrame) -> str:
    """The table with plain decimals and line ends. Its headers may repeat, since they can be vehicles' names."""
    cells = pd.DataFrame({place: _cells(column) for place, (_, column) in enumerate(table.items())})
    headers = [re.sub(_FORMULA, r"'\1", str(name)) for name in table.columns]
    return cells.to_csv(index=False, header=headers, lineterminator="\n")


def _cells(column: pd.Series) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(column):
        return column.astype("str").str.replace(_FORMULA, r"'\1", regex=True)
    if not pd.api.types.is_float_dtype(column):
        return column
    which, values = pd.factorize(column)
    texts = [f"{value + 0.0:.10f}".rstrip("0").rstrip(".") for value in values.tolist()]
    return pd.Series(np.array([*texts, ""], dtype=object)[which], column.index, dtype=object)
