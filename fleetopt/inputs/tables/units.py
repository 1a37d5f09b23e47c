"""Units, from headers, cells and titles."""

import re
import unicodedata
from dataclasses import dataclass

from fleetopt.common.notices import Notice, caution
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.vocabulary import words

KWH_PER = {"kWh": 1.0, "Wh": 1e-3, "MWh": 1e3, "J": 1 / 3.6e6, "kJ": 1 / 3.6e3, "MJ": 1 / 3.6}
KW_PER = {"kW": 1.0, "W": 1e-3, "MW": 1e3}
KM_PER = {"km": 1.0, "m": 1e-3, "mi": 1.609344}
SECONDS_PER = {"h": 3600.0, "min": 60.0, "s": 1.0}
_SPELLINGS = {
    "kWh": r"\w*kwh", "Wh": "wh", "MWh": r"\w*mwh", "J": "j|joules?", "kJ": "kj", "MJ": "mj",
    "kW": "kw", "W": "w|watts?", "MW": "mw",
    "km": r"[a-z]*km|[a-z]*kilomet\w*", "m": "m|meters?|metres?", "mi": "mi|miles?",
    "h": "h|hrs?|hours?|std|stunden|timmar|timer|uren|heures",
    "min": r"min|mins|minut\w*",
    "s": r"s|sec\w*|sek\w*",
}  # fmt: skip

_CODES = "EUR|SEK|NOK|DKK|GBP|USD|CHF|PLN|CZK|HUF|RON|BGN|AUD|NZD|CAD|JPY|ISK"
_CURRENCY_CODE = re.compile(rf"(?:\b|(?<=price))({_CODES})\b", re.IGNORECASE)
# Where a word begins with no space before it: "SpotPriceEUR", "price_eur".
_WORD_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=price)|_")
# How money is written, the currencies that it can be (the first is assumed), and its worth in whole
# units. The first row that matches holds.
_MONEY = (
    (r"\bören?\b", ("SEK",), 0.01),
    (r"\b(øre|oere|ore)\b", ("kr", "NOK", "DKK", "SEK"), 0.01),
    (r"\b(p|pence|gbx)\b", ("GBP",), 0.01),
    (r"\b(rp|rappen)\b", ("CHF",), 0.01),
    (r"¢", ("USD", "CAD", "AUD", "NZD"), 0.01),
    (r"\b((?<![°º])c|ct|cts|(euro?)? ?cents?|centimes?|snt)\b", (), 0.01),
    (r"€|\beuros?\b", ("EUR",), 1.0),
    (r"£", ("GBP",), 1.0),
    (r"\$", ("USD", "CAD", "AUD", "NZD"), 1.0),
    (r"\b(kr(?!\.\w)|kronor|kroner)\b", ("kr", "SEK", "NOK", "DKK", "ISK"), 1.0),
)


def unit_in(text: str, units: dict[str, float]) -> str | None:
    """The first of these units, such as those of `KWH_PER`, that a header or a cell names."""
    for unit in units:
        if re.search(rf"\b({_SPELLINGS[unit]})\b", words(text)):
            return unit
    return None


def note_other_unit(
    file: str,
    header: str,
    stated: str | None,
    given: str | None,
    setting: str,
    notices: list[Notice],
) -> None:
    """Tell if the user's unit, which is obeyed, is not the one that a file states."""
    if stated and given and stated != given:
        text = (
            f"{file} has {quoted(header)} in {stated}, but it was read as {given}, "
            f"as `{setting}` asks."
        )
        notices.append(caution(f"{setting}_overruled", text))


def _money_in(text: str) -> tuple[tuple[str, ...], float | None]:
    for pattern, currencies, worth in _MONEY:
        if re.search(pattern, text):
            return currencies, worth
    return (), None


@dataclass(frozen=True)
class PriceUnit:
    """As much of a price's unit as some text gives.

    Attributes:
        currencies: What the currency can be; empty if anything.
        worth: Of the money in whole currency units: 0.01 for cents. None if no money is named.
        per: "kWh" or "MWh". None if neither is named.
    """

    currencies: tuple[str, ...] = ()
    worth: float | None = None
    per: str | None = None

    @classmethod
    def in_text(cls, text: str) -> "PriceUnit":
        spaced = _WORD_BREAK.sub(" ", unicodedata.normalize("NFC", text)).lower()
        currencies, worth = _money_in(spaced)
        if code := _CURRENCY_CODE.search(spaced):
            currencies = (code[1].upper(),)
            worth = worth or 1.0
        elif not currencies and re.search(r"€|\beur", spaced):
            currencies = ("EUR",)
        return cls(currencies, worth, unit_in(text, {"MWh": 1e3, "kWh": 1.0}))

    def __or__(self, other: "PriceUnit") -> "PriceUnit":
        """This unit, with its gaps filled from another."""
        narrower = (
            len(self.currencies) > 1
            and len(other.currencies) == 1
            and other.currencies[0] in self.currencies
        )
        currencies = other.currencies if narrower or not self.currencies else self.currencies
        return PriceUnit(currencies, self.worth or other.worth, self.per or other.per)

    @property
    def factor(self) -> float:
        """What to multiply a price by, to have it in whole currency units per kWh."""
        return (self.worth or 1.0) / KWH_PER[self.per or "kWh"]

    def __str__(self) -> str:
        money = self.currencies[0] if self.currencies else "currency units"
        if self.worth == 0.01:
            money = f"hundredths of {money}"
        return f"{money} per {self.per}" if self.per else money
