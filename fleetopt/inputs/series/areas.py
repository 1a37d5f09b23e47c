"""Choose the rows of one price area and one market, where a file lists several under each other."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from fleetopt.common.arrays import Bools
from fleetopt.common.errors import Question
from fleetopt.common.notices import remark
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.series.area_names import (
    described,
    is_zone,
    matching,
    numbered_zone_in,
    zone_in,
)
from fleetopt.inputs.series.intervals import series_timing, times_repeat
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.numbers import is_numeric
from fleetopt.inputs.tables.table import Table, blank, matches
from fleetopt.inputs.tables.vocabulary import means, words
from fleetopt.settings.settings import Settings

# A header, as `words` spells it -> the labels under it that mark another price than the one that
# is paid for the day ahead.
_OTHER_PRICES = {
    # ENTSO-E's sequence 2 is a second auction.
    r"(auction )?sequence": r"(?i)^(sequence )*[2-9]$",
    r"market|auction|contract type|market type": r"(?i)intra.?day",
    r"row is current": r"(?i)^false$",
}
# The energy, congestion, loss and carbon parts of a nodal price, which stand beside its whole.
_NODAL_PRICE = r"(?i)^lmp$"
_NODAL_PARTS = r"(?i)^(mc[ecl]|mlc|mghg|energy|congestion|loss(es)?)$"
_DOUBLED_HOUR_FLAG = r"\b(dst|repeated)"
# Europe has about this many bidding zones. A column with more labels holds something else.
_MOST_AREAS = 60
_MOST_AREAS_NAMED = 20


def tables_of_area(found: list[Table], settings: Settings, reading: Reading) -> list[Table]:
    """Those for `settings.price_area`, where each file or sheet is named after its own area."""
    zones = [numbered_zone_in(table.stem) or "" for table in found]
    if not all(zones) or len(set(zones)) == 1:
        return found
    areas = sorted(set(zones))
    chosen = matching(settings.price_area or "", areas)
    if len(chosen) != 1:
        raise area_question(replace(found[0], name="The set of files"), areas, settings)
    reading.facts["price_area"] = chosen[0]
    return [table for table, zone in zip(found, zones, strict=True) if zone in chosen]


def one_area(table: Table, settings: Settings, reading: Reading) -> tuple[Table, bool]:
    """The rows of the day-ahead price in `settings.price_area`, and whether they name that area."""
    wanted = settings.price_area
    markets = _market_columns(table)
    named_markets = [
        header
        for header, is_other in markets.items()
        if wanted and _names_any(wanted, table.columns[header].filter(is_other))
    ]
    is_other = np.zeros(len(table), dtype=np.bool_)
    for header in markets.keys() - named_markets:
        is_other |= markets[header]
    if is_other.all():
        headers = _label_headers(table, settings, markets)
        headers += [header for header in markets if markets[header].any()]
        raise _other_market_question(table, sorted(pc.unique(_joined(table, headers)).to_pylist()))
    if is_other.any():
        text = f"{table.name}: left out other prices than the day's own ({table.which(is_other)})."
        reading.notices.append(remark("other_markets_left_out", text))
        table = table.select(~is_other)

    headers = _label_headers(table, settings, markets) + named_markets
    if not headers:
        return table, False
    labels = _joined(table, headers)
    areas = sorted(pc.unique(labels.filter(~blank(labels))).to_pylist())
    chosen = matching(wanted, areas) if wanted else areas
    if len(areas) <= 1 and not chosen and not _contradicts(table, headers, areas, wanted):
        return table, False
    if len(chosen) != 1:
        raise area_question(table, areas, settings)
    reading.facts["price_area"] = chosen[0]
    if len(areas) > 1:
        table = table.select(np.asarray(pc.equal(labels, chosen[0])))
    return table, True


def area_question(table: Table, areas: Sequence[str], settings: Settings) -> Question:
    """The question that asks which of these areas to use."""
    names = listed([quoted(described(area)) for area in areas], _MOST_AREAS_NAMED)
    matter = f"{table.name} holds prices for {names}."
    if settings.price_area:
        matter += f" No single one of them is {quoted(settings.price_area)}."
    return Question(
        matter,
        "Set `price_area` to the one to use.",
        setting="price_area",
        choices=areas,
        excerpt=table.excerpt,
    )


def _other_market_question(table: Table, labels: list[str]) -> Question:
    return Question(
        f"{table.name} holds no day-ahead price, but only "
        f"{listed([quoted(label) for label in labels], _MOST_AREAS_NAMED)}.",
        "Give the day-ahead prices, or set `price_area` to that if it is what you pay.",
        setting="price_area",
        choices=labels,
        excerpt=table.excerpt,
    )


def _market_columns(table: Table) -> dict[str, Bools]:
    """Per column that tells markets apart, the rows that hold another than the day-ahead price."""
    found = {}
    for header, column in table.columns.items():
        for name, labels in _OTHER_PRICES.items():
            # A "sequence" that is new in each row only numbers the rows.
            if re.fullmatch(name, words(header)) and len(column.unique()) <= max(len(table) / 2, 1):
                found[header] = matches(column, labels)
        if matches(table.sample(header), _NODAL_PRICE).any():
            found[header] = matches(column, _NODAL_PARTS)
    return found


def _names_any(wanted: str, labels: Text) -> bool:
    return any(f" {words(each)} " in f" {words(wanted)} " for each in pc.unique(labels).to_pylist())


def _joined(table: Table, headers: list[str]) -> Text:
    labels = pc.binary_join_element_wise(*(table.columns[header] for header in headers), " ")
    return pc.utf8_trim_whitespace(labels)


def _contradicts(table: Table, headers: list[str], areas: list[str], wanted: str | None) -> bool:
    """Whether the one label that all rows have is an area, and the user asked for another."""
    if not areas or not wanted:
        return False
    if zone_in(areas[0]) and zone_in(wanted.upper()):
        return True
    # The setting may name a column instead, and a mere "name" may be that of the series.
    is_only_a_name = words(headers[0]) == "name" and not zone_in(areas[0])
    return not matching(wanted, list(table.columns)) and not is_only_a_name


def _label_headers(table: Table, settings: Settings, markets: dict[str, Bools]) -> list[str]:
    """The columns that say which area, or which resolution, each row is for."""
    # The columns get their roles for good only once the rows are chosen.
    picker = Picker(table, settings, Reading())
    timing = series_timing(picker, "price")
    repeats = times_repeat(timing)
    wanted = settings.price_area or ""
    labels = {
        header: table.columns[header].filter(table.filled(header)).unique().to_pylist()
        for header in picker.free
        if header not in markets and _may_label(table, header)
    }

    def names_areas(header: str) -> bool:
        if means(header, "area", "kind zone") or (repeats and words(header) == "resolution"):
            return True
        # Unless the times repeat, LT may as well be a low tariff.
        is_telling = repeats or not str(labels[header][0]).isalpha()
        return is_telling and is_zone(labels[header][0])

    headers = [header for header in labels if names_areas(header)]
    varied = [header for header in headers if len(labels[header]) > 1]
    for header in labels:
        if header not in varied and 1 < len(labels[header]) <= _MOST_AREAS:
            varied += [header] if times_repeat(timing, varied) else []
    with_wanted = [header for header in headers if wanted and matching(wanted, labels[header])]
    for header in (*with_wanted, *varied[:1]):
        # The other columns may only say more of each area, such as its code or its kind.
        if not varied or len(labels[header]) == len(_joined(table, varied).unique()):
            return [header]
    return varied or headers[:1]


def _may_label(table: Table, header: str) -> bool:
    """Whether a column holds text, or small numbers under a header that calls them areas."""
    sample = table.sample(header)
    if not is_numeric(table, header):
        return len(sample) > 0 and not re.search(_DOUBLED_HOUR_FLAG, words(header))
    return means(header, "area", "id zone price") and bool(matches(sample, r"^\d\d?$").all())
