"""An area's day-ahead prices for some days: from the cache, and the rest from a service."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from fleetopt.common import clock, limits
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.progress import Progress, quietly
from fleetopt.common.wording import count, listed, quoted
from fleetopt.inputs.series.area_names import ZONE_NAMES, zone_named
from fleetopt.inputs.services.asking import ServiceError
from fleetopt.inputs.services.cache import Cache
from fleetopt.inputs.services.sources import Price, Reply, Source, Wanted, source_for

# Every other bidding zone keeps Central European time.
_CLOCKS = {
    "Europe/Helsinki": ("FI", "EE", "LV", "LT", "RO", "BG", "GR"),
    "Europe/London": ("GB", "IE-SEM", "PT"),
}
_CENTRAL_EUROPE = "Europe/Berlin"
_SPANS_LISTED = 10


@dataclass(frozen=True, eq=False)
class AreaPrices:
    """Day-ahead prices, before VAT, taxes and fees.

    Attributes:
        table: `start`, `end` and the price per kWh, whose header names the currency. It can be
            given to `plan` as `prices`.
        missing_days: Those of which the service gave nothing, or only a part.
        notices: The source and its terms, and then any missing days with the cause.
    """

    area: str
    source: str
    currency: str
    table: pd.DataFrame
    missing_days: tuple[date, ...]
    notices: tuple[Notice, ...]


def fetch_prices(
    area: str,
    from_day: date | str,
    to_day: date | str,
    *,
    token: str | None = None,
    progress: Progress = quietly,
) -> AreaPrices:
    """Fetch the day-ahead prices of a European bidding zone from a public service.

    Args:
        area: The zone, such as "SE3" or "DE-LU".
        from_day: The first day, on the zone's own clock.
        to_day: The last day.
        token: Your own for ENTSO-E, which is then asked in place of a service that needs none.
        progress: Called with what is going on and the share of the work that is done.

    Returns:
        The prices that came, with the days that are missing.

    Raises:
        InputError: The area or the days cannot be used, or no price came at all.
    """
    zone = zone_named(area)
    if zone is None:
        raise InputError(f"{quoted(area)} is no price area. Choose {', '.join(ZONE_NAMES)}.")
    timezone = next((name for name, zones in _CLOCKS.items() if zone in zones), _CENTRAL_EUROPE)
    token = (token or "").strip()
    source = source_for(zone, has_token=bool(token))
    calendar = _Calendar(_days(from_day, to_day), timezone)
    cache = Cache(source.name, zone)
    for day in calendar.days:
        if kept := cache.get(day):
            calendar.add(kept)

    cause = "has no prices for them, or not yet"
    if lacking := calendar.missing_days():
        wanted = Wanted(zone, lacking, timezone, token)
        cause = _fetch(source, wanted, calendar, cache, progress) or cause
    return _gathered(zone, source, calendar, f"{source.name} {cause}")


def _days(from_day: date | str, to_day: date | str) -> list[date]:
    first = _day(from_day)
    last = _day(to_day)
    days = (last - first).days + 1
    if days < 1:
        raise InputError(f"The last day, {last}, is before the first, {first}.")
    if days > limits.PERIOD_DAYS:
        raise InputError(f"That is {days:,} days; the limit is {limits.PERIOD_DAYS:,}.")
    return [first + timedelta(days=later) for later in range(days)]


def _day(given: date | str) -> date:
    text = f"{given:%Y-%m-%d}" if isinstance(given, date) else str(given).strip()
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{quoted(given)} is no day. Write it as YYYY-MM-DD.") from None
    if not limits.FIRST_YEAR <= day.year <= limits.LAST_YEAR:
        raise InputError(f"{day} is not between {limits.FIRST_YEAR} and {limits.LAST_YEAR}.")
    return day


class _Calendar:
    """The prices so far, by their day.

    Attributes:
        found: For each day that has any, its prices in order.
    """

    def __init__(self, days: list[date], timezone: str) -> None:
        self.days = days
        self.timezone = timezone
        self.found: dict[date, Reply] = {}
        self._midnights_s: list[int] = clock.midnights(days[0], len(days) + 1, timezone).tolist()

    def add(self, reply: Reply) -> list[date]:
        """Take what the days still lack of a reply, and return those that it made whole."""
        made_whole = []
        for index, own in groupby(sorted(reply.prices), self._day_index):
            if not 0 <= index < len(self.days) or self._is_whole(self.days[index]):
                continue
            day = self.days[index]
            earlier = self.found[day].prices if day in self.found else []
            self.found[day] = reply._replace(prices=_without_overlaps([*earlier, *own]))
            if self._is_whole(day):
                made_whole.append(day)
        return made_whole

    def missing_days(self) -> list[date]:
        return [day for day in self.days if not self._is_whole(day)]

    def _day_index(self, price: Price) -> int:
        return bisect_right(self._midnights_s, price.start_s) - 1

    def _is_whole(self, day: date) -> bool:
        if day not in self.found:
            return False
        index = (day - self.days[0]).days
        prices = self.found[day].prices
        bounds_s = [prices[0].start_s, prices[-1].end_s]
        has_no_hole = all(one.end_s == after.start_s for one, after in pairwise(prices))
        return has_no_hole and bounds_s == self._midnights_s[index : index + 2]


def _without_overlaps(prices: list[Price]) -> list[Price]:
    kept: list[Price] = []
    for price in sorted(prices):
        if not kept or price.start_s >= kept[-1].end_s:
            kept.append(price)
    return kept


def _fetch(
    source: Source, wanted: Wanted, calendar: _Calendar, cache: Cache, progress: Progress
) -> str | None:
    """Add the source's prices, and keep each whole day at once. Returns what stopped that."""
    replies = source.replies(wanted)
    while True:
        progress(f"Asking {source.name}", len(calendar.found) / len(calendar.days))
        try:
            reply = next(replies, None)
        except ServiceError as error:
            return str(error)
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
            return "sent a reply that could not be read"
        if reply is None:
            return None
        for day in calendar.add(reply):
            cache.put(day, calendar.found[day])


def _gathered(area: str, source: Source, calendar: _Calendar, cause: str) -> AreaPrices:
    missing = calendar.missing_days()
    lack = f"Prices for {area} are missing on {count(len(missing), 'day')}: {_spans(missing)}."
    replies = [reply for _, reply in sorted(calendar.found.items())]
    if not replies:
        raise InputError(f"{lack} {cause}.")
    currencies = sorted({reply.currency for reply in replies})
    if len(currencies) > 1:
        raise InputError(
            f"{source.name} has these days in {' and '.join(currencies)}. Fetch fewer at a time."
        )
    [currency] = currencies
    start_s, end_s, per_kwh = zip(
        *(each for reply in replies for each in reply.prices), strict=True
    )
    table = pd.DataFrame(
        {
            "start": clock.iso(np.array(start_s), calendar.timezone),
            "end": clock.iso(np.array(end_s), calendar.timezone),
            f"price ({currency}/kWh)": per_kwh,
        }
    )
    credit = f"The prices are from {source.name}, in {currency} before VAT and fees. {source.terms}"
    for licence in dict.fromkeys(reply.licence for reply in replies if reply.licence):
        credit += f" Their licence: {licence}"
    notices = [remark("price_source", credit)]
    if missing:
        notices.append(caution("price_days_missing", f"{lack} {cause}."))
    return AreaPrices(area, source.name, currency, table, tuple(missing), tuple(notices))


def _spans(days: Sequence[date]) -> str:
    """Days in order, with those in a row as "2025-06-01 to 2025-06-03"."""
    spans = []
    for _, run in groupby(enumerate(days), lambda pair: pair[1].toordinal() - pair[0]):
        first, *later = (day for _, day in run)
        spans.append(f"{first} to {later[-1]}" if later else str(first))
    return listed(spans, _SPANS_LISTED)
