"""What the utility charges. The field names are also those of a tariff file."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from fleetopt.common.values import Currency, MeterMinutes, Value
from fleetopt.common.wording import quoted
from fleetopt.model.billing.calendar import ALWAYS, Calendar, Month, When
from fleetopt.model.period import Period


def _public_holidays(code: str, years: range) -> list[date]:
    import holidays  # Slow to load, and most tariffs have no use for it.

    country, _, region = code.upper().partition("-")
    try:
        return list(holidays.country_holidays(country, region or None, years))
    except NotImplementedError:
        raise ValueError(
            f"no public holidays are known for {quoted(code)}; use a code such as SE or DE-BY"
        ) from None


def _known_country(code: str) -> str:
    _public_holidays(code, range(0))
    return code


# Plans stay this far under a step's threshold, as the threshold itself belongs to the dearer step.
STEP_MARGIN_KW = 1e-5
# Steps start at least this far apart, which leaves room for that margin between them.
_NARROWEST_STEP_KW = 0.01
NEWEST_FORMAT = 2
MOST_TIERS = 50

# The upper bounds here and below are far beyond any real tariff, and only catch stray figures.
Price = Annotated[float, Field(ge=0, le=1e7)]
Power = Annotated[float, Field(ge=0, le=1e6)]

EnergyPrice = Annotated[float, Field(ge=-1e6, le=1e6)]
MonthlyPrice = Price | Annotated[tuple[Price, ...], Field(min_length=12, max_length=12)]
Share = Annotated[float, Field(ge=0, le=1)]
TierUnit = Literal["kWh", "kWh daily", "kWh/kW", "kWh/kW daily"]


def _require_rising(starts: list[float]) -> None:
    if any(low >= high for low, high in pairwise(starts)):
        raise ValueError("each tier must start higher than the one before")


class EnergyTier(Value):
    """The price of each kWh of a month beyond `from_kwh`, up to the next tier."""

    from_kwh: float = Field(gt=0, le=1e12)
    price_per_kwh: EnergyPrice


class EnergyFee(Value):
    """A price on each kWh drawn from the grid. Fees that apply at the same time add up.

    Attributes:
        price_per_kwh: Up to the first of `tiers`, if there are any.
        tier_unit: What the tiers' `from_kwh` are in. "daily" is for each day of the month, and
            "/kW" is for each kW that the tariff's first peak charge bills in that month.
        tiers_count: Which energy fills the tiers: that in the fee's own times, or all of the
            month's. Under "all", the fee's kWh are spread over the tiers as the month's are.
    """

    name: str = "Energy fee"
    price_per_kwh: EnergyPrice
    tiers: tuple[EnergyTier, ...] = Field((), max_length=MOST_TIERS)
    tier_unit: TierUnit = "kWh"
    tiers_count: Literal["own", "all"] = "own"
    when: When = ALWAYS

    @model_validator(mode="after")
    def _agree(self) -> Self:
        _require_rising([tier.from_kwh for tier in self.tiers])
        price_rises = any(before < after for before, after in pairwise(self.prices_per_kwh))
        if self.tiers_follow_peak and price_rises:
            raise ValueError(
                "tiers per kW must not rise in price, or a higher peak would lower the bill"
            )
        return self

    @property
    def prices_per_kwh(self) -> list[float]:
        """The first price, and then each tier's."""
        return [self.price_per_kwh, *(tier.price_per_kwh for tier in self.tiers)]

    @property
    def tiers_follow_peak(self) -> bool:
        return bool(self.tiers) and "/kW" in self.tier_unit


class PeakWeight(Value):
    """Power in these hours counts times a factor. Where several apply, the last one does."""

    factor: float = Field(ge=0, le=10)
    when: When


class Ratchet(Value):
    """At least a share of the highest earlier peak is billed; of `from_months` only, if given.

    `share` is one for all months, or one for each billed month from January.
    """

    share: (
        Annotated[Share, Field(gt=0)]
        | Annotated[tuple[Share, ...], Field(min_length=12, max_length=12)]
    )
    months_back: int = Field(11, ge=1, le=60)
    from_months: tuple[Month, ...] = ()


class PriceStep(Value):
    """The whole price of a term whose billed peak is at least `from_kw`."""

    from_kw: Power
    price: Price


class PeakTier(Value):
    """The price of each kW of billed peak beyond `from_kw`, up to the next tier."""

    from_kw: float = Field(gt=0, le=1e6)
    price_per_kw: MonthlyPrice


class PeakCharge(Value):
    """A price on the highest mean power over clock-aligned meter intervals.

    Attributes:
        price_per_kw: Per kW and term: one price, or one for each month from January.
        tiers: Other prices for the part of the peak that lies beyond some power.
        per_day: The prices per kW are for each day of the month.
        steps: Added to that.
        term: What one peak is billed for: a calendar month or year, or the whole plan at once.
        meter_minutes: Zero bills instantaneous power.
        when: Only meter intervals that start then count.
        highest_days: The peak is the mean of this many highest daily peaks.
        floor_kw: At least this much is billed.
    """

    name: str = "Peak charge"
    price_per_kw: MonthlyPrice = 0
    tiers: tuple[PeakTier, ...] = Field((), max_length=MOST_TIERS)
    per_day: bool = False
    steps: tuple[PriceStep, ...] = ()
    term: Literal["month", "year", "plan"] = "month"
    meter_minutes: MeterMinutes = 60
    when: When = ALWAYS
    weights: tuple[PeakWeight, ...] = ()
    highest_days: int = Field(1, ge=1, le=31)
    floor_kw: Power = 0
    ratchet: Ratchet | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        seasonal = any(isinstance(price, tuple) for price in self.prices_per_kw)
        if self.term != "month" and (self.ratchet or seasonal or self.per_day):
            raise ValueError(
                "a ratchet, or a price for each month or day, needs a peak for each month"
            )
        _require_rising([tier.from_kw for tier in self.tiers])
        if self.steps and self.steps[0].from_kw != 0:
            raise ValueError("the first step must start at 0 kW")
        for low, high in pairwise(self.steps):
            if low.from_kw + _NARROWEST_STEP_KW > high.from_kw or low.price > high.price:
                raise ValueError(
                    "each step must start higher than the one before, and cost no less"
                )
        return self

    @property
    def prices_per_kw(self) -> list[float | tuple[float, ...]]:
        """The first price, and then each tier's."""
        return [self.price_per_kw, *(tier.price_per_kw for tier in self.tiers)]

    @property
    def calendars(self) -> tuple[Calendar, ...]:
        """Its own, and those of its weights."""
        return (*self.when, *(calendar for weight in self.weights for calendar in weight.when))


class LeftOut(Value):
    """A part of the real tariff that is not billed, though a plan could change what it costs.

    Attributes:
        what: Its name, as it would follow "Not in the bill:".
        matters: Always, or only at a site with power to feed in, or with any load or solar power
            beside the fleet.
    """

    what: str
    matters: Literal["always", "with feed-in", "with site load"] = "always"

    @property
    def sentence(self) -> str:
        return f"Not in the bill: {self.what}."


class Tariff(Value):
    """Energy fees and peak charges.

    Attributes:
        year, source: Of the figures, for checking them against a bill.
        currency: None where the tariff is made from the simple settings, in the prices' currency.
        vat_included: Whether the figures include VAT, at `vat_pct`. None if that is not known.
        holiday_country: Whose public holidays the calendars mean: an ISO code such as SE or DE-BY.
        extra_holidays: Further days that count as holidays.
        includes_energy: A fixed retail tariff: the fees are the whole price, and no spot price is
            added.
        prorate: A term that the period covers in part pays its share of days, not the whole charge.
        notes: What the tariff assumes, and what it lacks that no plan can change. They are shown
            with every result.
        left_out: While any of these matters, no plan is called proven optimal.
    """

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
    left_out: tuple[LeftOut, ...] = ()
    energy_fees: tuple[EnergyFee, ...] = Field((), max_length=100)
    peak_charges: tuple[PeakCharge, ...] = Field((), max_length=24)

    @model_validator(mode="before")
    @classmethod
    def _drop_stated_version(cls, values: Any) -> Any:
        """A file states its version, but a tariff's own follows from what it holds."""
        if not isinstance(values, dict):
            return values
        if values.get("format_version", 1) not in range(1, NEWEST_FORMAT + 1):
            raise ValueError(f"format_version must be a whole number from 1 to {NEWEST_FORMAT}")
        return {key: value for key, value in values.items() if key != "format_version"}

    @model_validator(mode="after")
    def _agree(self) -> Self:
        calendars = [calendar for fee in self.energy_fees for calendar in fee.when]
        calendars += [calendar for charge in self.peak_charges for calendar in charge.calendars]
        mentions_holidays = any(calendar.holidays != "any" for calendar in calendars)
        if mentions_holidays and not (self.holiday_country or self.extra_holidays):
            raise ValueError(
                "a calendar mentions holidays, so first name their country (holiday_country), "
                'such as "SE"'
            )
        first_is_monthly = self.peak_charges and self.peak_charges[0].term == "month"
        if self.tiers_follow_peak and not first_is_monthly:
            raise ValueError(
                "tiers per kW follow the first peak charge, so give one with a peak for each month"
            )
        return self

    @property
    def format_version(self) -> int:
        """The oldest file format that can hold this tariff."""
        new_in_fees = any(
            fee.tiers or fee.tier_unit != "kWh" or fee.tiers_count != "own"
            for fee in self.energy_fees
        )
        new_in_charges = any(
            charge.tiers
            or charge.per_day
            or (charge.ratchet and isinstance(charge.ratchet.share, tuple))
            for charge in self.peak_charges
        )
        return 2 if self.left_out or new_in_fees or new_in_charges else 1

    @property
    def tiers_follow_peak(self) -> bool:
        """Whether the first peak charge's billed peak sets where some energy tiers start."""
        return any(fee.tiers_follow_peak for fee in self.energy_fees)

    @property
    def remarks(self) -> list[str]:
        """The notes, and a sentence on each part that is left out."""
        return [*self.notes, *(part.sentence for part in self.left_out)]

    def holidays(self, period: Period) -> set[date]:
        """The holidays of the period's years, and of the next, into which the tail may reach."""
        days = set(self.extra_holidays)
        if self.holiday_country:
            years = range(period.first_day.year, period.last_day.year + 2)
            days.update(_public_holidays(self.holiday_country, years))
        return days
