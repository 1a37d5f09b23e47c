"""Choose one price area, where a file holds several: under each other, or side by side."""

import re
from collections.abc import Sequence

import pyarrow.compute as pc

from fleetopt.common.errors import InputError
from fleetopt.common.notices import caution
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.series.intervals import require_time_column
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import is_numeric
from fleetopt.inputs.tables.stamps import split_range
from fleetopt.inputs.tables.table import Table, blank
from fleetopt.inputs.tables.timing import Timing
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.settings.settings import Settings

# A bidding zone such as SE3 or BZN|DE-LU, as `words` spells it. In a header only the Nordic codes
# count, as two letters and a digit may be anything there.
_ZONE_IN_HEADER = r"\b((se|no|dk)\d|bzn)\b"
_ZONE_IN_CELL = r"\b([a-z]{2}\d|bzn)\b"
# As in "SE3 (EUR/MWh)".
_UNIT_IN_BRACKETS = r"[\[(][^\])]*(Wh|€|EUR).*"
# With fewer distinct times than this share of the rows, more repeat than a clock change explains.
_LEAST_DISTINCT_TIMES = 0.9
# Headers that tell apart the rows of one area and one time.
_MARKET_HEADERS = ("market", "sequence", "resolution")
# Europe has about this many bidding zones. A column with more labels holds something else.
_MOST_AREAS = 60
_MOST_AREAS_NAMED = 20


def one_area(table: Table, settings: Settings, reading: Reading) -> Table:
    """The rows of `settings.price_area`, where a file lists several areas under each other."""
    # The columns get their roles for good only once the rows are chosen.
    picker = Picker(table, settings, Reading())
    timing = Timing(picker, "price_")
    require_time_column(picker, timing, "price")
    headers = _label_headers(picker, timing)
    if not headers:
        return table
    labels = pc.binary_join_element_wise(*(table.columns[header] for header in headers), " ")
    labels = pc.utf8_trim_whitespace(labels)
    is_filled = ~blank(table.columns[timing.header]) & ~blank(labels)
    areas = sorted(pc.unique(labels.filter(is_filled)).to_pylist())
    if not areas:
        return table

    wanted = settings.price_area
    chosen = _matching(wanted, areas) if wanted else areas
    if wanted and len(areas) == 1 and not chosen:
        # One area under another name, such as its EIC code, or an area that names a column instead.
        if not _matching(wanted, picker.free):
            if re.search(_ZONE_IN_CELL, words(areas[0])):
                raise area_question(table, areas, settings)
            text = (
                f"{table.name} holds only {quoted(areas[0])}, which was taken to be "
                f"{quoted(wanted)}."
            )
            reading.notices.append(caution("only_price_area_taken", text))
        return table
    if len(chosen) != 1:
        raise area_question(table, areas, settings)
    reading.facts["price_area"] = chosen[0]
    if len(areas) == 1:
        return table
    return table.select(pc.equal(labels, chosen[0]).to_numpy(zero_copy_only=False))


def headers_of_area(
    table: Table, headers: list[str], settings: Settings, reading: Reading
) -> list[str]:
    """Those of the price columns that name `settings.price_area`, or all if none does."""
    wanted = settings.price_area
    if not wanted:
        return headers
    if "price_area" not in reading.facts:
        zones = [header for header in table.columns if re.search(_ZONE_IN_HEADER, words(header))]
        on_offer = headers if len(headers) > 1 else zones
        if on_offer and not _matching(wanted, [*headers, *zones]):
            raise area_question(table, on_offer, settings)
    return _matching(wanted, headers) or headers


def area_question(table: Table, areas: Sequence[str], settings: Settings) -> InputError:
    """The error that asks which of these areas to use."""
    names = listed([quoted(area) for area in areas], _MOST_AREAS_NAMED)
    problem = f"{table.name} holds prices for {names}."
    if settings.price_area:
        problem += f" No single one of them is {quoted(settings.price_area)}."
    return InputError(
        f"{problem} Set `price_area` to the one to use.", setting="price_area", choices=areas
    )


def _matching(area: str, names: Sequence[str]) -> list[str]:
    """The names that are this area, or else that hold it: "SE3" finds "BZN|SE3" and "SE3 Price"."""
    exact = [name for name in names if name == area]
    if exact or not words(area):
        return exact
    alike = [
        name for name in names if _letters(re.sub(_UNIT_IN_BRACKETS, "", name)) == _letters(area)
    ]
    return alike or [name for name in names if f" {words(area)} " in f" {words(name)} "]


def _letters(text: str) -> str:
    return words(text).replace(" ", "")


def _label_headers(picker: Picker, timing: Timing) -> list[str]:
    """The columns that say which area, or which of its markets, each row is for."""
    table = picker.table
    times_repeat = _times_repeat(table, timing)

    def holds_labels(header: str) -> bool:
        is_market = times_repeat and words(header) in _MARKET_HEADERS
        if not (is_market or means(header, "area")) or not len(table.sample(header)):
            return False
        return words(header) == "sequence" or not is_numeric(table, header)

    def label_count(header: str) -> int:
        return len(pc.unique(table.sample(header)))

    headers = [header for header in picker.free if holds_labels(header)]
    if times_repeat and not headers:
        texts = [header for header in picker.free if not is_numeric(table, header)]
        return [header for header in texts if 1 < label_count(header) <= _MOST_AREAS][:1]
    return [header for header in headers if label_count(header) > 1] or headers[:1]


def _times_repeat(table: Table, timing: Timing) -> bool:
    """By the starts alone, as the same hours may be listed once more in quarters."""
    columns = [table.columns[header] for header in (timing.header, timing.date) if header]
    starts = [(split_range(column) or [column])[0] for column in columns]
    distinct = pc.unique(pc.binary_join_element_wise(*starts, " "))
    return len(distinct) < _LEAST_DISTINCT_TIMES * len(table)
