"""What the utility charges. The field names are also those of a tariff file."""

import re
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from fleetopt.model.calendar import ALWAYS, MINUTES_PER_DAY, Calendar, Month, Value, When
from fleetopt.model.period import Period
from fleetopt.model.wording import quoted


def _currency(code: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{3}", code.strip()):
        raise ValueError(f"{quoted(code)} is not a three-letter code such as EUR or SEK")
    return code.strip().upper()


def _public_holidays(code: str, years: range) -> list[date]:
    import holidays  # Slow to load, and most tariffs have no use for it.

    country, _, region = code.upper().partition("-")
    try:
        return list(holidays.country_holidays(country, region or None, years))
    except NotImplementedError:
        raise ValueError(f"no public holidays are known for {quoted(code)}; use a code such as SE or DE-BY") from None


def _known_country(code: str) -> str:
    _public_holidays(code, range(0))
    return code


def _divides_the_day(minutes: int) -> int:
    if minutes and MINUTES_PER_DAY % minutes:
        raise ValueError(f"a day cannot be divided into intervals of {minutes} minutes; try 15, 30 or 60")
    return minutes


MeterMinutes = Annotated[int, Field(ge=0, le=MINUTES_PER_DAY), AfterValidator(_divides_the_day)]


Currency = Annotated[str, AfterValidator(_currency)]
Price = Annotated[float, Field(ge=0, le=1e7)]
Power = Annotated[float, Field(ge=0, le=1e6)]
# Plans stay this far under a step's threshold, since the threshold itself belongs to the dearer step.
STEP_MARGIN_KW = 1e-5


class EnergyFee(Value):
    """A price on each kWh drawn from the grid. Fees that apply at the same time add up."""

    name: str = "Energy fee"
    price_per_kwh: float = Field(ge=-1e6, le=1e6)
    when: When = ALWAYS


class Weight(Value):
    """Power in these hours counts times a factor. Where several apply, the last one does."""

    factor: float = Field(ge=0, le=10)
    when: When


class Ratchet(Value):
    """At least a share of the highest peak of the months before is billed; of `from_months` only, if given."""

    share: float = Field(gt=0, le=1)
    months_back: int = Field(11, ge=1, le=60)
    from_months: tuple[Month, ...] = ()


class PriceStep(Value):
    """The whole price of a term whose billed peak is at least `from_kw`."""

    from_kw: Power
    price: Price


class PeakCharge(Value):
    """A price on the highest mean power over clock-aligned meter intervals.

    Attributes:
        price_per_kw: Per kW and term: one price, or one for each month from January.
        steps: Added to that.
        term: What one peak is billed for: a calendar month or year, or the whole plan at once.
        meter_minutes: Zero bills instantaneous power.
        when: Only meter intervals that start then count.
        highest_days: The peak is the mean of this many highest daily peaks.
        floor_kw: At least this much is billed.
    """

    name: str = "Peak charge"
    price_per_kw: Price | Annotated[tuple[Price, ...], Field(min_length=12, max_length=12)] = 0
    steps: tuple[PriceStep, ...] = ()
    term: Literal["month", "year", "plan"] = "month"
    meter_minutes: MeterMinutes = 60
    when: When = ALWAYS
    weights: tuple[Weight, ...] = ()
    highest_days: int = Field(1, ge=1, le=31)
    floor_kw: Power = 0
    ratchet: Ratchet | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.term != "month" and (self.ratchet or isinstance(self.price_per_kw, tuple)):
            raise ValueError("a ratchet, or a price for each month, needs a peak for each month")
        if self.steps and self.steps[0].from_kw != 0:
            raise ValueError("the first step must start at 0 kW")
        if any(low.from_kw + 0.01 > high.from_kw or low.price > high.price for low, high in pairwise(self.steps)):
            raise ValueError("each step must start higher than the one before, and cost no less")
        return self

    @property
    def calendars(self) -> tuple[Calendar, ...]:
        return (*self.when, *(calendar for weight in self.weights for calendar in weight.when))


class Tariff(Value):
    """Energy fees and peak charges.

    Attributes:
        year, source: Of the figures, for checking them against a bill.
        currency: None where the tariff is made from the simple settings, in the prices' currency.
        vat_included: Whether the figures include VAT, at `vat_pct`. None if that is not known.
        holiday_country: Whose public holidays the calendars mean, as an ISO code such as SE or DE-BY.
        extra_holidays: Further days that count as holidays.
        includes_energy: A fixed retail tariff: the fees are the whole price, and no spot price is added.
        prorate: A term that the period covers in part pays its share of days, not the whole charge.
        notes: What the tariff leaves out or assumes. They are shown with every result.
    """

    format_version: Literal[1] = 1
    name: str = "Tariff"
    year: int | None = None
    source: str = ""
    currency: Currency | None = None
    vat_included: bool | None = None
    vat_pct: float | None = Field(None, ge=0, le=100)
    holiday_country: Annotated[str, AfterValidator(_known_country)] | None = None
    extra_holidays: tuple[date, ...] = ()
    includes_energy: bool = False
    prorate: bool = False
    notes: tuple[str, ...] = ()
    energy_fees: tuple[EnergyFee, ...] = Field((), max_length=100)
    peak_charges: tuple[PeakCharge, ...] = Field((), max_length=24)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        calendars = [c for fee in self.energy_fees for c in fee.when]
        calendars += [c for charge in self.peak_charges for c in charge.calendars]
        if any(c.holidays != "any" for c in calendars) and not (self.holiday_country or self.extra_holidays):
            raise ValueError(
                'a calendar mentions holidays, so first name their country (holiday_country), such as "SE"'
            )
        return self

    def holidays(self, period: Period) -> set[date]:
        years = range(period.first_day.year, period.last_day.year + 2)
        return {*self.extra_holidays, *(_public_holidays(self.holiday_country, years) if self.holiday_country else ())}
