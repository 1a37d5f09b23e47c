"""NEM12, the meter data format of Australia's electricity market.

A 200 record opens a channel of a connection point, and each 300 record holds one day of it.
A 400 record gives the quality of some of that day's intervals, by their first and last number.
"""

import csv
import io
import re
from collections import defaultdict
from datetime import datetime, timedelta, timezone

from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats.channels import Channels, Interval
from fleetopt.inputs.tables.formats.sheet import Sheet

_OPENING = re.compile(r'\s*("?100"?,"?NEM12|200,\w{10},.*[\r\n]+300,\d{8},)')
# The market keeps Brisbane's time all year.
_MARKET_TIME = timezone(timedelta(hours=10))
# By the first letter of a channel's suffix. The others hold reactive energy and the like.
_DIRECTIONS = {"E": "Import", "B": "Export"}
_KWH_PER = {"kwh": 1.0, "wh": 1e-3, "mwh": 1e3}
# The fields of a 200 record.
_POINT = 1
_SUFFIX = 4
_UNIT = 7
_MINUTES = 8
_DAY_MINUTES = 24 * 60
# The quality flag for no data.
_NULL = "N"


def is_nem12(text: str) -> bool:
    return bool(_OPENING.match(text))


def read(text: str, file: str) -> Sheet:
    """What each connection point drew and fed in, with its registers added up."""
    # (Connection point, suffix) -> interval -> kWh. A day that is sent again replaces the first.
    registers: dict[tuple[str, str], dict[Interval, float]] = defaultdict(dict)
    channel: list[str] = []
    day: dict[Interval, float] = {}
    records = csv.reader(io.StringIO(text, newline=""))
    try:
        for record in records:
            if record[:1] == ["200"]:
                channel = record
                day = {}
            elif record[:1] == ["300"] and channel[_SUFFIX][:1] in _DIRECTIONS:
                day = _day(record, channel)
                registers[channel[_POINT], channel[_SUFFIX]] |= day
            elif record[:1] == ["400"] and record[3] == _NULL and day:
                for interval in list(day)[int(record[1]) - 1 : int(record[2])]:
                    registers[channel[_POINT], channel[_SUFFIX]].pop(interval, None)
    except (ValueError, LookupError, ArithmeticError, csv.Error):
        raise InputError(
            f"{file}, row {records.line_num}: this is no valid NEM12 record of energy. "
            "Download the file again."
        ) from None

    channels = Channels(file)
    has_several_points = len({point for point, _ in registers}) > 1
    for (point, suffix), energies_kwh in registers.items():
        header = f"{_DIRECTIONS[suffix[0]]} (kWh)"
        total_kwh = channels.values[f"{point} {header}" if has_several_points else header]
        for interval, energy_kwh in energies_kwh.items():
            total_kwh[interval] = total_kwh.get(interval, 0) + energy_kwh
    return channels.sheet()


def _day(record: list[str], channel: list[str]) -> dict[Interval, float]:
    minutes = int(channel[_MINUTES])
    kwh_per_unit = _KWH_PER[channel[_UNIT].lower()]
    count = _DAY_MINUTES // minutes
    _, day, *rest = record
    if count <= 0 or len(rest) < count:
        raise ValueError(day)
    if rest[count : count + 1] == [_NULL]:
        return {}
    midnight = datetime.strptime(day, "%Y%m%d").replace(tzinfo=_MARKET_TIME)
    step = timedelta(minutes=minutes)
    return {
        (midnight + index * step, midnight + (index + 1) * step): float(cell) * kwh_per_unit
        for index, cell in enumerate(rest[:count])
        if cell
    }
