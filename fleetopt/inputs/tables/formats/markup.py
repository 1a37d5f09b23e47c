"""XML from ENTSO-E or Green Button, and HTML tables, which some sites hand out as ".xls"."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from html.parser import HTMLParser
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from fleetopt.common import limits
from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats import green_button
from fleetopt.inputs.tables.formats.sheet import Sheet, as_text, require_size, to_columns

_TABLE_TAG = re.compile(r"<table[\s>]", re.IGNORECASE)
_ROW_TAG = re.compile(r"<tr[\s>]", re.IGNORECASE)
# An HTML table must begin within this many characters.
_HEAD_CHARACTERS = 50_000
_REASON_CHARACTERS = 200
# ENTSO-E's codes for the intraday market, and for a curve in which a point that is left out
# repeats the one before.
_INTRADAY = "A07"
_REPEATING_CURVE = "A03"
_RESOLUTION = re.compile(r"PT(?P<number>\d+)(?P<unit>[MH])")


def read(text: str, file: str) -> Sheet:
    """The rows of an HTML table, or a row for each interval of an XML document."""
    if _TABLE_TAG.search(text[:_HEAD_CHARACTERS]) and _ROW_TAG.search(text):
        parser = _HtmlTable()
        parser.feed(text)
        return Sheet(to_columns(parser.rows, file))
    try:
        root = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            f"{file} declares XML entities or a document type, which are not read."
        ) from None
    except (ParseError, ValueError) as error:
        raise InputError(f"{file} is not valid XML: {error}. Download it again.") from None
    if green_button.is_green_button(root):
        return green_button.read(root, file)
    if root.find(".//{*}price.amount") is None:
        message = f"{file} is XML, but holds neither ENTSO-E's prices nor Green Button readings."
        if reason := root.findtext(".//{*}Reason/{*}text"):
            message += f" It says: {reason[:_REASON_CHARACTERS]}"
        raise InputError(message)
    try:
        return Sheet(to_columns(_price_rows(root, file), file))
    except InputError:
        raise
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"{file} has a period with a bad time, resolution or position. Download it again."
        ) from None


def _price_rows(root: Element, file: str) -> Iterator[list[str]]:
    yield ["start", "end", "price", "unit", "area", "market", "sequence", "resolution"]
    for series in root.iterfind("{*}TimeSeries"):
        currency = _text(series, "{*}currency_Unit.name")
        per = _text(series, "{*}price_Measure_Unit.name")
        area = _text(series, "{*}in_Domain.mRID")
        sequence = _text(series, "{*}classificationSequence_AttributeInstanceComponent.position")
        repeats = _text(series, "{*}curveType") == _REPEATING_CURVE
        is_intraday = series.findtext("{*}contract_MarketAgreement.type") == _INTRADAY
        market = "intraday" if is_intraday else "day-ahead"
        for period in series.iterfind("{*}Period"):
            resolution = _text(period, "{*}resolution")
            for interval in _intervals(period, _step(resolution), repeats, file):
                yield [*interval, f"{currency}/{per}", area, market, sequence, resolution]


def _intervals(
    period: Element, step: timedelta, repeats: bool, file: str
) -> Iterator[tuple[str, str, str]]:
    """The start, end and price of each interval. With `repeats`, a price holds until the next."""
    start = datetime.fromisoformat(_text(period, "{*}timeInterval/{*}start"))
    end = datetime.fromisoformat(_text(period, "{*}timeInterval/{*}end"))
    intervals = (end - start) // step
    require_size(file, intervals, 1)
    prices = {}
    for point in period.iterfind("{*}Point"):
        position = int(point.findtext("{*}position", ""))
        prices[position] = as_text(float(point.findtext("{*}price.amount", "")))
    price = ""
    for index in range(intervals):
        price = prices.get(index + 1, price if repeats else "")
        opens = start + index * step
        yield opens.isoformat(), (opens + step).isoformat(), price


def _step(resolution: str) -> timedelta:
    """The length of an interval, from text such as PT15M."""
    length = _RESOLUTION.fullmatch(resolution)
    if not length or not int(length["number"]):
        raise ValueError(resolution)
    number = int(length["number"])
    return timedelta(hours=number) if length["unit"] == "H" else timedelta(minutes=number)


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


class _HtmlTable(HTMLParser):
    """Gathers the rows of a page's tables. A cell that spans columns fills the first of them."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._cell: int | None = None  # The column of the cell that is open.

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
            self._cell = None
        elif tag in ("td", "th") and self.rows and len(self.rows[-1]) <= limits.COLUMNS:
            span = dict(attrs).get("colspan") or ""
            self._cell = len(self.rows[-1])
            width = int(span) if re.fullmatch("[0-9]{1,2}", span) else 1
            self.rows[-1] += [""] * max(width, 1)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self.rows[-1][self._cell] += data
