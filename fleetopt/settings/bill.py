"""The settings of the prices and the simple peak charge."""

from typing import Literal

from fleetopt.common.values import Currency, MeterMinutes, Value, Window
from fleetopt.settings.declaration import Group, Reads, Section, setting
from fleetopt.settings.types import Zone


class BillSettings(Value):
    flat_price: float | None = setting(
        None,
        Group.PRICES,
        "--flat-price",
        "Price per kWh",
        "One price for all hours, in place of a price file.",
        ge=-1e6,
        le=1e6,
        in_study=True,
        section=Section.OWN_PLACE,
        step=0.01,
        replaced_by=("prices",),
    )
    night_price: float | None = setting(
        None,
        Group.PRICES,
        "--night-price",
        "Night price per kWh",
        "Replaces the flat price during the night hours.",
        ge=-1e6,
        le=1e6,
        in_study=True,
        section=Section.OWN_PLACE,
        unset="Same as by day",
        step=0.01,
        replaced_by=("prices",),
    )
    night_window: Window = setting(
        "22:00-06:00",
        Group.PRICES,
        "--night-window",
        "Night hours",
        "When the night price applies, as HH:MM-HH:MM.",
        in_study=True,
        section=Section.OWN_PLACE,
    )
    price_area: str | None = setting(
        None,
        Group.PRICES,
        "--price-area",
        "Price area",
        "Which area or column to use when a price file holds several.",
        reads=Reads.PRICES,
        answers="prices",
        in_study=True,
        section=Section.OWN_PLACE,
    )
    price_unit: str | None = setting(
        None,
        Group.PRICES,
        "--price-unit",
        "Price unit",
        "Unit of the price file, such as EUR/MWh or öre/kWh. Unset: as it says.",
        reads=Reads.PRICES,
        answers="prices",
        in_study=True,
        section=Section.OWN_PLACE,
    )
    price_timezone: Zone | None = setting(
        None,
        Group.PRICES,
        "--price-timezone",
        "Time zone of the prices",
        "For price times without an offset. Unset: as the file says, or else the depot's.",
        reads=Reads.PRICES,
        answers="prices",
        in_study=True,
        section=Section.OWN_PLACE,
    )
    energy_fee: float = setting(
        0,
        Group.PRICES,
        "--energy-fee",
        "Fee per kWh",
        "Added to every kWh drawn, as it is: transfer fee and taxes. With a tariff, it is in "
        "the tariff's currency.",
        ge=0,
        le=1e6,
        in_study=True,
        step=0.01,
        in_price_currency=True,
    )
    currency: Currency | None = setting(
        None,
        Group.PRICES,
        "--currency",
        "Currency",
        "Of the electricity prices, as a code such as SEK. Unset: as the price file says, or EUR.",
        needed_after_reading=True,
        reads=Reads.PRICES,
        corrects=("prices",),
        in_study=True,
        unset="As the prices say, or EUR",
        replaced_by=("prices",),
    )
    exchange_rate: float | None = setting(
        None,
        Group.PRICES,
        "--exchange-rate",
        "Exchange rate",
        "What one unit of the prices' currency is worth in the tariff's, where they differ: "
        "11.2 for EUR to SEK.",
        gt=0,
        le=1e6,
        in_study=True,
        unset="Not needed",
        step=0.1,
        replaced_by=("prices",),
    )
    price_vat: Literal["excluded", "included"] = setting(
        "excluded",
        Group.PRICES,
        "--price-vat",
        "VAT in the prices",
        "Whether the electricity prices include VAT. They are converted to match a tariff that "
        "says its own.",
        in_study=True,
    )
    peak_price: float = setting(
        0,
        Group.PEAK,
        "--peak-price",
        "Peak price per kW and month",
        "Each month's highest power is billed at this price.",
        ge=0,
        le=1e7,
        replaced_by_tariff=True,
        in_study=True,
        section=Section.OWN_PLACE,
        sweep_example="0:12:2",
        in_price_currency=True,
    )
    meter_minutes: MeterMinutes = setting(
        60,
        Group.PEAK,
        "--meter-minutes",
        "Meter interval (min)",
        "The peak is the highest mean over clock-aligned intervals this long. 0 bills "
        "instantaneous power.",
        replaced_by_tariff=True,
        sweep_example="15, 30, 60",
    )
    peak_window: Window | None = setting(
        None,
        Group.PEAK,
        "--peak-window",
        "Hours in which the peak is billed",
        "Only meter intervals that start inside HH:MM-HH:MM count. It may cross midnight. "
        "Unset: all day.",
        replaced_by_tariff=True,
        section=Section.OWN_PLACE,
    )
    peak_count: int = setting(
        1,
        Group.PEAK,
        "--peak-count",
        "Highest days averaged",
        "Bill the mean of this many highest daily peaks.",
        ge=1,
        le=31,
        replaced_by_tariff=True,
    )
    peak_floor_kw: float = setting(
        0,
        Group.PEAK,
        "--peak-floor-kw",
        "Least billed peak (kW)",
        "A peak that is already set, or a contract minimum.",
        ge=0,
        le=1e6,
        replaced_by_tariff=True,
    )
    prorate_peak: bool = setting(
        False,
        Group.PEAK,
        "--prorate-peak",
        "Prorate part months",
        "A month that is planned in part pays its share of days.",
    )
