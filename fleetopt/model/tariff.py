"""What the grid operator charges on top of the electricity price."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from fleetopt.model.calendar import MINUTES_PER_DAY, Calendar, Value


def _divides_the_day(minutes: int) -> int:
    if minutes and MINUTES_PER_DAY % minutes:
        raise ValueError(f"a day cannot be divided into intervals of {minutes} minutes; try 15, 30 or 60")
    return minutes


MeterMinutes = Annotated[int, Field(ge=0, le=MINUTES_PER_DAY), AfterValidator(_divides_the_day)]


class PeakCharge(Value):
    """A price on the highest mean power over clock-aligned meter intervals.

    Attributes:
        price_per_kw: Per kW and term.
        term: What one peak is billed for. "plan" is the whole period at once.
        meter_minutes: Zero bills instantaneous power.
        when: Only meter intervals that start in this calendar count.
        highest_days: The peak is the mean of this many highest daily peaks.
        floor_kw: At least this much is billed.
    """

    name: str = "Peak charge"
    price_per_kw: float = Field(0, ge=0)
    term: Literal["month", "plan"] = "month"
    meter_minutes: MeterMinutes = 60
    when: Calendar = Calendar()
    highest_days: int = Field(1, ge=1, le=31)
    floor_kw: float = Field(0, ge=0)


class Tariff(Value):
    """A fee on each kWh drawn, and the peak charges.

    Attributes:
        prorate: A month that the period covers in part pays its share of days, not the whole charge.
    """

    energy_fee_per_kwh: float = 0
    peak_charges: tuple[PeakCharge, ...] = ()
    prorate: bool = False
