"""The state: each vehicle's SoC as it was measured."""

from collections.abc import Sequence

import numpy as np

from fleetopt.common.errors import InputError
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.tables.columns import Reading, Rule
from fleetopt.inputs.tables.table import Table, tables
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.inputs.vehicles.table import checked_values, name_header_of, names_in
from fleetopt.settings.settings import Settings

_OWN_HEADER = "soc_pct"
_NOT_MEASURED = "min max end target time date energy_unit efficiency"
# The first of these that any header fits is the one.
_RULES: list[Rule] = [("soc", _NOT_MEASURED), ("battery percent", _NOT_MEASURED)]


def read_state(files: Sequence[Upload], settings: Settings) -> tuple[dict[str, float], Reading]:
    """The SoC in percent by vehicle. A vehicle whose cell is empty is left out."""
    state: dict[str, float] = {}
    reading = Reading()
    for file in files:
        for table in tables(file, settings):
            reading.notices += table.notices
            name_header, soc_header = _headers(table)
            reading.columns = {"vehicle": name_header, _OWN_HEADER: soc_header}
            soc_pct = checked_values(table, "soc_start_pct", soc_header, settings, reading)
            names = names_in(table.columns[name_header]).to_pylist()
            for row in np.flatnonzero(~np.isnan(soc_pct)).tolist():
                cell = table.cell(name_header, row)
                if not names[row]:
                    raise InputError(f"{cell} names no vehicle. Fill it in.")
                if state.setdefault(names[row], float(soc_pct[row])) != soc_pct[row]:
                    raise InputError(
                        f"{cell} is listed twice, with different SoC. Keep the latest."
                    )
    return state, reading


def _headers(table: Table) -> tuple[str, str]:
    """The headers of the names and of the SoC."""
    name_header = name_header_of(table)
    found = [_OWN_HEADER] if _OWN_HEADER in table.columns else []
    for rule in _RULES:
        found = found or [header for header in table.columns if means(header, *rule)]
    if name_header is None or len(found) != 1:
        raise InputError(
            f"{table.name} needs a column vehicle and one column {_OWN_HEADER}. "
            f"It has {listed([quoted(header) for header in table.columns])}."
        )
    return name_header, found[0]
