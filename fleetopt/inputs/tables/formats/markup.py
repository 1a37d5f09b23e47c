"""ENTSO-E's price documents in XML, and HTML tables, which some sites hand out as ".xls"."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from html.parser import HTMLParser
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from fleetopt.common import limits
from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats.sheet import Sheet, as_text, require_size, to_columns


def read(text: str, file: str) -> Sheet:
    if re.search(r"<table[\s>]", text[:50_000], re.IGNORECASE) and re.search(
        r"<tr[\s>]", text, re.IGNORECASE
    ):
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
    if root.find(".//{*}price.amount") is None:
        reason = root.findtext(".//{*}Reason/{*}text")
        raise InputError(
            f"{file} is XML, but not an ENTSO-E price document."
            + (f" It says: {reason[:200]}" if reason else "")
        )
    try:
        return Sheet(to_columns(_price_rows(root, file), file))
    except InputError:
        raise
    except (ValueError, TypeError, OverflowError, ZeroDivisionError):
        raise InputError(
            f"{file} has a period with a bad time, resolution or position. Download it again."
        ) from None


def _price_rows(root: Element, file: str) -> Iterator[list[str]]:
    yield ["start", "end", "price", "unit", "area", "market", "sequence", "resolution"]
    for series in root.iterfind("{*}TimeSeries"):
        currency, per, area, sequence, curve = (
            series.findtext("{*}" + tag, "").strip()
            for tag in (
                "currency_Unit.name",
                "price_Measure_Unit.name",
                "in_Domain.mRID",
                "classificationSequence_AttributeInstanceComponent.position",
                "curveType",
            )
        )
        market = (
            "intraday"
            if series.findtext("{*}contract_MarketAgreement.type") == "A07"
            else "day-ahead"
        )
        for period in series.iterfind("{*}Period"):
            start, end = (
                datetime.fromisoformat(period.findtext("{*}timeInterval/{*}" + tag, "").strip())
                for tag in ("start", "end")
            )
            resolution = period.findtext("{*}resolution", "").strip()
            length = re.fullmatch(r"PT(\d+)([MH])", resolution)
            step = timedelta(
                minutes=int(length[1]) * (60 if length[2] == "H" else 1) if length else 0
            )
            require_size(file, (end - start) // step, 1)
            points = {
                int(point.findtext("{*}position", "")): as_text(
                    float(point.findtext("{*}price.amount", ""))
                )
                for point in period.iterfind("{*}Point")
            }
            price = ""
            for index in range((end - start) // step):
                # In a curve of type A03, an omitted point repeats the one before.
                price = points.get(index + 1, price if curve == "A03" else "")
                times = (start + index * step).isoformat(), (start + (index + 1) * step).isoformat()
                yield [*times, price, f"{currency}/{per}", area, market, sequence, resolution]


class _HtmlTable(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
            self._cell = None
        elif tag in ("td", "th") and self.rows and len(self.rows[-1]) <= limits.COLUMNS:
            span = dict(attrs).get("colspan") or ""
            self._cell = len(self.rows[-1])
            self.rows[-1] += [""] * (max(int(span), 1) if re.fullmatch("[0-9]{1,2}", span) else 1)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self.rows[-1][self._cell] += data
