"""A meter's channels, such as what it drew and what it fed in, as a column each."""

from collections import defaultdict
from datetime import datetime

from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats.sheet import Sheet, as_text, require_size, to_columns

Interval = tuple[datetime, datetime]


class Channels:
    """Gathers readings by their column's header and their interval. A later one replaces it."""

    def __init__(self, file: str) -> None:
        self._file = file
        self.values: dict[str, dict[Interval, float]] = defaultdict(dict)

    def sheet(self) -> Sheet:
        """A row for each interval that any channel has."""
        intervals = sorted({interval for values in self.values.values() for interval in values})
        if not intervals:
            raise InputError(f"{self._file} holds no readings of electricity over time.")
        require_size(self._file, len(intervals), len(self.values))
        rows = [["start", "end", *self.values]]
        for interval in intervals:
            cells = [as_text(values.get(interval)) for values in self.values.values()]
            rows.append([*map(as_text, interval), *cells])
        return Sheet(to_columns(rows, self._file))
