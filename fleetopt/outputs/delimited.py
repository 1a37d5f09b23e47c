"""Tables as CSV in which no text can be taken for a formula.

Such text gets an apostrophe before it, which our readers remove again.
"""

import re

import numpy as np
import pandas as pd

from fleetopt.common.spreadsheet_text import FORMULA

_FORMULA_START = f"^({FORMULA})"
_WITH_APOSTROPHE = r"'\1"


def to_csv(table: pd.DataFrame) -> str:
    """The table with plain decimals and line ends. Headers may repeat, as vehicles' names can."""
    cells = pd.DataFrame({place: _cells(column) for place, (_, column) in enumerate(table.items())})
    headers = [re.sub(_FORMULA_START, _WITH_APOSTROPHE, str(name)) for name in table.columns]
    return cells.to_csv(index=False, header=headers, lineterminator="\n")


def _cells(column: pd.Series) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(column):
        return column.astype("str").str.replace(_FORMULA_START, _WITH_APOSTROPHE, regex=True)
    if not pd.api.types.is_float_dtype(column):
        return column
    # Each distinct value is formatted once. Adding 0.0 turns -0.0 into 0.0.
    which, values = pd.factorize(column)
    texts = [f"{value + 0.0:.10f}".rstrip("0").rstrip(".") for value in values.tolist()]
    texts.append("")  # For the missing values, whose index is -1.
    return pd.Series(np.array(texts, dtype=object)[which], column.index, dtype=object)
