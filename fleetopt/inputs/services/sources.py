"""The services: which one serves an area, what to ask it, and how to read its reply."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import NamedTuple

import numpy as np

from fleetopt.common import clock
from fleetopt.common.errors import InputError
from fleetopt.inputs.series.area_names import eic_code
from fleetopt.inputs.series.prices import read_prices
from fleetopt.inputs.services.asking import ServiceError, ask
from fleetopt.inputs.tables.upload import Upload
from fleetopt.model.timetable import DAY
from fleetopt.settings.settings import Settings

_KWH_PER_MWH = 1000
# Requests in a row are this far apart, which keeps well within ENTSO-E's 400 a minute.
PAUSE_S = 0.2
# Energinet moved to another data set on the day that the market went over to quarter hours.
_FIRST_DAY_OF_QUARTERS = date(2025, 10, 1)
_ENTSOE_DAYS_PER_REQUEST = 360
_ENTSOE_SERIES_PER_REPLY = 100
_ENTSOE_HAS_NOTHING = b"No matching data found"
# These have a second auction, which is not the day-ahead market's.
_WITH_TWO_AUCTIONS = ("DE-LU", "AT")
_LONGEST_LICENCE = 400


class Price(NamedTuple):
    start_s: int
    end_s: int
    per_kwh: float


class Reply(NamedTuple):
    """Prices, with the terms that came with them, if any did."""

    prices: list[Price]
    currency: str
    licence: str = ""


@dataclass(frozen=True)
class Wanted:
    """Some local days, in order, in one bidding zone."""

    area: str
    days: Sequence[date]
    timezone: str
    token: str = field(default="", repr=False)


@dataclass(frozen=True)
class Source:
    """A service.

    Attributes:
        replies: Asks it, as few times as it allows. Raises `ServiceError`, or for a reply of
            another shape than expected, whatever reading it does.
    """

    name: str
    terms: str
    replies: Callable[[Wanted], Iterator[Reply]]


def source_for(area: str, has_token: bool) -> Source:
    if has_token:
        return _ENTSOE
    return _BY_COUNTRY.get(area.rstrip("12345"), _ENERGY_CHARTS)


def _from_starts(starts_s: Sequence[int], values: Sequence[object], per_kwh: int) -> list[Price]:
    """Each price lasts as long as the shorter step beside it, so that a hole stays a hole."""
    priced = sorted(dict(zip(starts_s, values, strict=True)).items())
    step_s = np.diff([start_s for start_s, _ in priced], prepend=0, append=np.inf)
    lengths_s = np.minimum(np.minimum(step_s[:-1], step_s[1:]), clock.HOUR_S)
    return [
        Price(start_s, start_s + int(length_s), value / per_kwh)
        for (start_s, value), length_s in zip(priced, lengths_s, strict=True)
        if isinstance(value, int | float) and np.isfinite(value)
    ]


def _seconds(stamp: str) -> int:
    """A time with no offset is in UTC."""
    instant = datetime.fromisoformat(stamp)
    return int(instant.replace(tzinfo=instant.tzinfo or UTC).timestamp())


def _daily_files(host: str, currency: str) -> Callable[[Wanted], Iterator[Reply]]:
    def replies(wanted: Wanted) -> Iterator[Reply]:
        for day in wanted.days:
            if day != wanted.days[0]:
                time.sleep(PAUSE_S)
            body = ask(host, f"/api/v1/prices/{day:%Y/%m-%d}_{wanted.area}.json")
            rows = json.loads(body) if body else []
            starts_s = [_seconds(row["time_start"]) for row in rows]
            values = [row[f"{currency}_per_kWh"] for row in rows]
            yield Reply(_from_starts(starts_s, values, 1), currency)

    return replies


def _energinet(wanted: Wanted) -> Iterator[Reply]:
    hourly = [day for day in wanted.days if day < _FIRST_DAY_OF_QUARTERS]
    data_sets = [
        ("Elspotprices", "HourUTC", "SpotPriceDKK", hourly),
        ("DayAheadPrices", "TimeUTC", "DayAheadPriceDKK", wanted.days[len(hourly) :]),
    ]
    for name, time_key, price_key, days in data_sets:
        if not days:
            continue
        query = {
            "start": days[0],
            "end": days[-1] + DAY,
            "filter": json.dumps({"PriceArea": [wanted.area]}),
            "limit": 0,
        }
        body = ask("api.energidataservice.dk", f"/dataset/{name}", query)
        records = json.loads(body)["records"] if body else []
        rows = [row for row in records if row["PriceArea"] == wanted.area]
        starts_s = [_seconds(row[time_key]) for row in rows]
        yield Reply(_from_starts(starts_s, [row[price_key] for row in rows], _KWH_PER_MWH), "DKK")


def _energy_charts(wanted: Wanted) -> Iterator[Reply]:
    area = wanted.area.replace("IE-SEM", "IE(SEM)")
    query = {"bzn": area, "start": wanted.days[0], "end": wanted.days[-1]}
    if body := ask("api.energy-charts.info", "/price", query):
        found = json.loads(body)
        if found["unit"].replace(" ", "").upper() != "EUR/MWH":
            raise ServiceError("gave its prices in another unit than EUR per MWh")
        starts_s = [int(start_s) for start_s in found["unix_seconds"]]
        licence = str(found.get("license_info") or "")[:_LONGEST_LICENCE]
        yield Reply(_from_starts(starts_s, found["price"], _KWH_PER_MWH), "EUR", licence)


def _entsoe(wanted: Wanted) -> Iterator[Reply]:
    days = (wanted.days[-1] - wanted.days[0]).days + 1
    midnights_s = clock.midnights(wanted.days[0], days + 1, wanted.timezone)
    query: dict[str, object] = {
        "securityToken": wanted.token,
        "documentType": "A44",
        "in_Domain": eic_code(wanted.area),
        "out_Domain": eic_code(wanted.area),
        "contract_MarketAgreement.type": "A01",
    }
    if wanted.area in _WITH_TWO_AUCTIONS:
        query["classificationSequence_AttributeInstanceComponent.position"] = 1
    for first in range(0, days, _ENTSOE_DAYS_PER_REQUEST):
        end = min(first + _ENTSOE_DAYS_PER_REQUEST, days)
        query["periodStart"] = f"{clock.local(midnights_s[first], 'UTC'):%Y%m%d%H%M}"
        query["periodEnd"] = f"{clock.local(midnights_s[end], 'UTC'):%Y%m%d%H%M}"
        # A day has at most a series for each of two auctions and two lengths of interval.
        for offset in range(0, 4 * (end - first + 2), _ENTSOE_SERIES_PER_REPLY):
            if first or offset:
                time.sleep(PAUSE_S)
            document = _entsoe_document(query | {"offset": offset})
            if not document:
                break
            yield _read_entsoe(document, wanted)
            if document.count(b"</TimeSeries>") < _ENTSOE_SERIES_PER_REPLY:
                break


def _entsoe_document(query: dict[str, object]) -> bytes | None:
    """None if there are no prices, which it tells with any status."""
    try:
        body = ask("web-api.tp.entsoe.eu", "/api", query)
    except ServiceError as error:
        if _ENTSOE_HAS_NOTHING not in error.body:
            raise
        return None
    return body if body and _ENTSOE_HAS_NOTHING not in body else None


def _read_entsoe(document: bytes, wanted: Wanted) -> Reply:
    settings = Settings.of({"timezone": wanted.timezone, "price_area": wanted.area})
    try:
        found = read_prices([Upload("reply.xml", document)], settings)
    except InputError:
        # The reader's message would quote the reply, which may repeat the token.
        raise ServiceError("sent a reply that holds no prices") from None
    series = found.series
    rows = zip(series.start_s.tolist(), series.end_s.tolist(), series.values.tolist(), strict=True)
    return Reply([Price(*row) for row in rows], found.currency or "EUR")


_CREDIT_WISHED = "They are free to use, and the site asks to be named."
_BY_COUNTRY = {
    "SE": Source("elprisetjustnu.se", _CREDIT_WISHED, _daily_files("www.elprisetjustnu.se", "SEK")),
    "NO": Source(
        "hvakosterstrommen.no", _CREDIT_WISHED, _daily_files("www.hvakosterstrommen.no", "NOK")
    ),
    "DK": Source(
        "Energi Data Service", "They are free to use, with credit to Energinet.", _energinet
    ),
}
_ENERGY_CHARTS = Source(
    "Energy-Charts",
    "Fraunhofer ISE allows only private and internal use of some areas' prices, and of what is "
    "worked out from them.",
    _energy_charts,
)
_ENTSOE = Source(
    "ENTSO-E",
    "Name its Transparency Platform as the source. To republish them may need the owner's consent.",
    _entsoe,
)
