"""Every setting, declared once. The command line, the widgets and the Python API all draw on this."""

import difflib
from collections.abc import Callable, Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from fleetopt.model import limits
from fleetopt.model.calendar import Value, Window
from fleetopt.model.errors import InputError
from fleetopt.model.setting_types import (
    DateOrder,
    Day,
    IntervalEnd,
    Method,
    PeakLevels,
    PowerUnit,
    Solver,
    YearMonth,
    Zone,
    month_days,
)
from fleetopt.model.tariff import Currency, MeterMinutes
from fleetopt.model.wording import quoted

_PERCENT = {"ge": 0, "le": 100}
_POWER = {"ge": 0, "le": 1e6}
_PRICE = {"ge": -1e6, "le": 1e6}


def _group(group: str) -> Callable[..., Any]:
    def setting(default: object, flag: str, label: str, help: str, **bounds: Any) -> Any:
        extra = {"flag": flag, "group": group}
        return Field(default, title=label, description=help, json_schema_extra=dict(extra), **bounds)

    return setting


_period, _fleet, _site, _prices, _peak, _method, _output, _stress, _reading = map(
    _group, ("Period", "Fleet", "Site", "Prices", "Peak charge", "Method", "Output", "Stress test", "Reading files")
)


class Settings(Value):
    """How to read the files and what to plan for. None leaves a setting to the rule in its description."""

    timezone: Zone | None = _period(
        None, "--timezone", "Depot time zone",
        "IANA name, such as Europe/Stockholm. Needed when times carry no offset.",
    )  # fmt: skip
    from_day: Day | None = _period(
        None, "--from", "First day", "First day to plan, as YYYY-MM-DD. Unset: the day of the first departure."
    )
    to_day: Day | None = _period(
        None, "--to", "Last day", "Last day to plan, included. Unset: the day of the last departure."
    )
    month: YearMonth | None = _period(None, "--month", "Month", "Plan one whole month, given as YYYY-MM.")
    tail_hours: float = _period(
        12, "--tail-hours", "Tail (hours)",
        "The plan runs on this long after the last day, so that the last evening does not set the peak.",
        ge=0, le=168,
    )  # fmt: skip

    battery_kwh: float | None = _fleet(
        None, "--battery-kwh", "Battery (kWh)", "Battery size of each vehicle that the vehicles table gives none.",
        gt=0, le=1e5,
    )  # fmt: skip
    estimate_batteries: bool = _fleet(
        False, "--estimate-batteries", "Estimate batteries from the log",
        "Size each battery from the trips that give both kWh and SoC, unless the vehicles table gives it.",
    )  # fmt: skip
    charger_kw: float = _fleet(
        11, "--charger-kw", "Charger power (kW)", "The most that each vehicle can draw from the grid.", ge=0, le=1e5
    )
    min_charger_kw: float = _fleet(
        0, "--min-charger-kw", "Minimum charger power (kW)",
        "A charger gives this or more, or nothing. The 6 A of an AC charger are 1.4 kW on one phase, 4.14 on three.",
        ge=0, le=1e5,
    )  # fmt: skip
    connector_id: int = _fleet(
        1, "--connector-id", "Connector or EVSE id", "Where each vehicle plugs in at its charger, for OCPP profiles.",
        ge=1, le=2**31 - 1,
    )  # fmt: skip
    efficiency_pct: float = _fleet(
        100, "--efficiency", "Charging efficiency (%)", "Percent of the grid energy that reaches the battery.",
        ge=10, le=100,
    )  # fmt: skip
    soc_min_pct: float = _fleet(
        20, "--soc-min", "Minimum SoC (%)", "Percent that must be left after every trip.", **_PERCENT
    )
    soc_max_pct: float = _fleet(
        100, "--soc-max", "Maximum SoC (%)", "Percent above which a battery is never charged.", **_PERCENT
    )
    soc_start_pct: float | None = _fleet(
        None, "--soc-start", "SoC at the start (%)", "Percent when the period begins. Unset: the maximum.", **_PERCENT
    )
    soc_end_pct: float | None = _fleet(
        None, "--soc-end", "SoC at the end (%)", "Percent to reach by the end. Unset: the maximum.", **_PERCENT
    )
    soc_tolerance_pct: float = _fleet(
        0, "--soc-tolerance", "End tolerance (%)", "Percentage points by which the end target may be missed.",
        **_PERCENT,
    )  # fmt: skip
    min_stop_minutes: float = _fleet(
        30, "--min-stop-minutes", "Shortest stop to charge in (min)", "A shorter stop offers no charging.",
        ge=0, le=10_080,
    )  # fmt: skip
    kwh_per_km: float | None = _fleet(
        None, "--kwh-per-km", "Consumption (kWh/km)", "Gives the energy of trips that have only a distance.",
        gt=0, le=100,
    )  # fmt: skip

    fleet_size: int | None = _fleet(
        None, "--fleet-size", "Number of vehicles",
        "Plan for this many. Added ones copy the logged ones, 0 to 10 hours later and with 0.5 to 1.2 times the "
        "energy.",
        ge=1, le=limits.VEHICLES,
    )  # fmt: skip
    consumption_factor: float = _fleet(
        1, "--consumption-factor", "Consumption factor", "Multiplies the energy of every trip.", ge=0, le=10
    )
    margin_kwh: float = _fleet(
        0, "--margin-kwh", "Energy margin per trip (kWh)",
        "Plan so that each trip could use this much more.", ge=0, le=1e4,
    )  # fmt: skip
    margin_minutes: float = _fleet(
        0, "--margin-minutes", "Ready before departure (min)",
        "Plan to have charged this long before each departure.", ge=0, le=1440,
    )  # fmt: skip
    seed: int = _fleet(1, "--seed", "Random seed", "For the added vehicles and the stress test.", ge=0, le=2**31)

    grid_kw: float | None = _site(
        None, "--grid-kw", "Grid connection (kW)", "Caps the site's power at every instant. Unset: no cap.", **_POWER
    )

    flat_price: float | None = _prices(
        None, "--flat-price", "Price per kWh", "One price for all hours, in place of a price file.", **_PRICE
    )
    night_price: float | None = _prices(
        None, "--night-price", "Night price per kWh", "Replaces the flat price during the night hours.", **_PRICE
    )
    night_window: Window = _prices(
        "22:00-06:00", "--night-window", "Night hours", "When the night price applies, as HH:MM-HH:MM."
    )
    price_area: str | None = _prices(
        None, "--price-area", "Price area", "Which area or column to use when a price file holds several."
    )
    price_unit: str | None = _prices(
        None, "--price-unit", "Price unit", "Unit of the price file, such as EUR/MWh or öre/kWh. Unset: as it says."
    )
    price_timezone: Zone | None = _prices(
        None, "--price-timezone", "Time zone of the prices",
        "For price times without an offset. Unset: as the file says, or else the depot's.",
    )  # fmt: skip
    energy_fee: float = _prices(
        0, "--energy-fee", "Fee per kWh",
        "Added to every kWh drawn, as it is: transfer fee and taxes. With a tariff, it is in the tariff's currency.",
        ge=0, le=1e6,
    )  # fmt: skip
    currency: Currency | None = _prices(
        None, "--currency", "Currency",
        "Of the electricity prices, as a code such as SEK. Unset: as the price file says, or EUR.",
    )  # fmt: skip

    exchange_rate: float | None = _prices(
        None, "--exchange-rate", "Exchange rate",
        "What one unit of the prices' currency is worth in the tariff's, where they differ: 11.2 for EUR to SEK.",
        gt=0, le=1e6,
    )  # fmt: skip
    price_vat: Literal["excluded", "included"] = _prices(
        "excluded", "--price-vat", "VAT in the prices",
        "Whether the electricity prices include VAT. They are converted to match a tariff that says its own.",
    )  # fmt: skip

    peak_price: float = _peak(
        0, "--peak-price", "Peak price per kW and month", "Each month's highest power is billed at this price.",
        ge=0, le=1e7,
    )  # fmt: skip
    meter_minutes: MeterMinutes = _peak(
        60, "--meter-minutes", "Meter interval (min)",
        "The peak is the highest mean over clock-aligned intervals this long. 0 bills instantaneous power.",
    )  # fmt: skip
    peak_window: Window | None = _peak(
        None, "--peak-window", "Hours in which the peak is billed",
        "Only meter intervals that start inside HH:MM-HH:MM count. It may cross midnight. Unset: all day.",
    )  # fmt: skip
    peak_count: int = _peak(
        1, "--peak-count", "Highest days averaged", "Bill the mean of this many highest daily peaks.", ge=1, le=31
    )
    peak_floor_kw: float = _peak(
        0, "--peak-floor-kw", "Least billed peak (kW)", "A peak that is already set, or a contract minimum.", **_POWER
    )
    prorate_peak: bool = _peak(
        False, "--prorate-peak", "Prorate part months", "A month that is planned in part pays its share of days."
    )

    method: Method = _method(
        "lp", "--method", "Method",
        "lp: the exact optimum. seqdp: the sequential heuristic. uncontrolled: charge on arrival. "
        "logged: the charging that the log's SoC shows.",
    )  # fmt: skip
    solver: Solver = _method(
        "auto", "--solver", "Solver", "Solves the LP. auto takes flow wherever that is exact, and else highs."
    )
    calm: bool = _method(
        True, "--calm", "Calm schedules",
        "Of the plans that cost the same, prefer few starts and steady power. Off gives the method's raw solution.",
    )  # fmt: skip
    calm_cost_pct: float = _method(
        0, "--calm-cost", "Cost to give up for fewer starts (%)",
        "Calming may add this percent to what the fleet costs, by passing over small changes in the price.",
        ge=0, le=100,
    )  # fmt: skip
    ready_early: bool = _method(
        True, "--ready-early", "Charge early at equal cost",
        "Of the plans that cost the same, prefer the one that is ready sooner, as far as that raises no billed peak.",
    )  # fmt: skip
    time_limit_s: float | None = _method(
        None, "--time-limit", "Time limit (s)",
        "Stop the LP after this long, with its best plan and how far from the optimum that may be.",
        gt=0, le=1e6,
    )  # fmt: skip
    peak_levels: PeakLevels | None = _method(
        None, "--peak-levels", "Peak levels that SeqDP tries (kW)",
        "LOW:HIGH[:STEP] in kW, with a step of 1 unless given. Unset: found automatically.",
    )  # fmt: skip
    reorder: bool = _method(
        True, "--reorder", "Reorder on failure",
        "SeqDP retries a level with the vehicle that failed first. Off gives the paper's plain order.",
    )  # fmt: skip
    vehicle_order: Literal["most-first", "least-first", "by-name"] = _method(
        "most-first", "--vehicle-order", "Order of the vehicles",
        "Whom SeqDP plans first: those who need the most energy, as in the paper, or the least, or by name.",
    )  # fmt: skip
    soc_step_pct: float = _method(
        1, "--soc-step", "SoC grid step (%)", "Resolution of SeqDP's SoC grid.", ge=0.05, le=25
    )
    power_steps: int = _method(
        11, "--power-steps", "Power steps", "SeqDP divides each charger's power into this many steps.", ge=1, le=200
    )
    uncontrolled_kw: float | None = _method(
        None, "--uncontrolled-kw", "Power of the baselines (kW)",
        "Power of uncontrolled and logged charging. Unset: each vehicle's charger.",
        ge=0.1, le=1e5,
    )  # fmt: skip

    tables: bool = _output(
        True, "--tables", "Tables and workbook", "Also write the stops and the power tables, and all as a workbook."
    )
    table_minutes: Annotated[MeterMinutes, Field(ge=1)] = _output(
        15, "--table-minutes", "Interval of the tables (min)", "The tables of power have a row for each."
    )
    report: bool = _output(False, "--report", "Report", "Also write report.html, which opens offline and prints.")
    ocpp: Literal["1.6", "2.0.1"] | None = _output(
        None, "--ocpp", "OCPP version", "Also write ocpp.json, with SetChargingProfile requests."
    )
    ocpp_unit: Literal["W", "A"] = _output(
        "W", "--ocpp-unit", "Unit of the limits",
        "Whole watts, or amperes to one decimal. On an AC charger, amperes are per phase.",
    )  # fmt: skip
    ocpp_periods: int = _output(
        24, "--ocpp-periods", "Most periods in a profile", "A stop with more is split into profiles in a row.",
        ge=1, le=1024,
    )  # fmt: skip
    ocpp_current: Literal["AC", "DC"] = _output(
        "AC", "--ocpp-current", "Kind of charger",
        "A DC charger has no phases, and does not pause under 6 A.",
    )  # fmt: skip
    ocpp_phases: int = _output(
        3, "--ocpp-phases", "Phases",
        "Of AC chargers, for limits in amperes and for the least power that they give.",
        ge=1, le=3,
    )  # fmt: skip
    ocpp_volts: float = _output(
        230, "--ocpp-volts", "Volts per phase",
        "Of AC chargers, for limits in amperes and for the least power that they give.",
        ge=100, le=1500,
    )  # fmt: skip
    ocpp_dc_volts: float | None = _output(
        None, "--ocpp-dc-volts", "Battery voltage (V)",
        "The batteries' highest voltage, for DC chargers with limits in amperes.",
        ge=24, le=1500,
    )  # fmt: skip
    ocpp_from_day: Day | None = _output(
        None, "--ocpp-from", "First day of the profiles",
        "Export the profiles from this day on, as YYYY-MM-DD. Unset: the plan's first day.",
    )  # fmt: skip
    ocpp_days: int | None = _output(
        None, "--ocpp-days", "Days of profiles",
        "Export the profiles for this many days. Unset: to the end of the plan.",
        ge=1, le=limits.PERIOD_DAYS,
    )  # fmt: skip

    runs: int = _stress(100, "--runs", "Runs", "How many times the plan is replayed.", ge=1, le=100_000)
    late_minutes: float = _stress(
        15, "--late-minutes", "Mean lateness (min)", "How late a vehicle comes back, on average.", ge=0, le=1440
    )
    extra_use_pct: float = _stress(
        10, "--extra-use", "Mean extra consumption (%)", "How much more a trip uses, on average.", ge=0, le=500
    )

    columns: dict[str, str] = _reading(
        {}, "--column", "Columns",
        "ROLE=HEADER says which column holds what, such as energy=Verbrauch. ROLE= ignores it. Repeatable.",
    )  # fmt: skip
    log_kind: Literal["trips", "samples", "charging"] | None = _reading(
        None, "--log-kind", "Kind of log", "Whether the log's rows are trips, SoC samples or charging records."
    )
    log_timezone: Zone | None = _reading(
        None, "--log-timezone", "Time zone of the log",
        "For log times without an offset. Unset: as the file says, or else the depot's.",
    )  # fmt: skip
    energy_unit: Literal["kWh", "Wh", "MWh", "J", "kJ", "MJ"] | None = _reading(
        None, "--energy-unit", "Energy unit", "Unit of the log's energy."
    )
    distance_unit: Literal["km", "m", "mi"] | None = _reading(
        None, "--distance-unit", "Distance unit", "Unit of the log's distances."
    )
    soc_unit: Literal["percent", "fraction"] | None = _reading(
        None, "--soc-unit", "SoC unit", "Whether a full battery is 100 or 1 in the log."
    )
    date_order: DateOrder | None = _reading(
        None, "--date-order", "Date order", "How to read dates such as 01/02/2024 where a file leaves it open."
    )
    price_date_order: DateOrder | None = _reading(
        None, "--price-date-order", "Date order of the prices", "The same, for the price files alone."
    )
    decimal: Literal["point", "comma"] | None = _reading(
        None, "--decimal", "Decimal mark", "How to read numbers such as 1,234 where a file leaves it open."
    )
    encoding: str | None = _reading(
        None, "--encoding", "Text encoding", "Code page of files that are not Unicode, such as cp1250."
    )
    sheet: str | None = _reading(
        None, "--sheet", "Sheet", "Which sheet to read, in a workbook that has one of this name."
    )
    price_stamps: IntervalEnd | None = _reading(
        None, "--price-stamps", "Price times mark the", "Whether a lone time is the start or the end of its interval."
    )
    load_unit: PowerUnit | None = _reading(None, "--load-unit", "Base load unit", "A power, or an energy per interval.")
    load_stamps: IntervalEnd | None = _reading(
        None, "--load-stamps", "Base load times mark the", "Whether a lone time starts or ends its interval."
    )
    solar_unit: PowerUnit | None = _reading(None, "--solar-unit", "Solar unit", "A power, or an energy per interval.")
    solar_stamps: IntervalEnd | None = _reading(
        None, "--solar-stamps", "Solar times mark the", "Whether a lone time starts or ends its interval."
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.soc_min_pct > self.soc_max_pct:
            raise InputError(
                f"`soc_min_pct` ({self.soc_min_pct:g}) is above `soc_max_pct` ({self.soc_max_pct:g}). "
                "Lower the one or raise the other.",
                setting="soc_min_pct",
            )
        if self.month and (self.from_day or self.to_day):
            raise InputError("Give either `month`, or `from_day` and `to_day`, not both.", setting="month")
        if self.from_day and self.to_day and self.from_day > self.to_day:
            raise InputError(
                f"`from_day` ({self.from_day}) is after `to_day` ({self.to_day}). Swap them.",
                setting="from_day",
            )
        if self.night_price is not None and self.flat_price is None:
            raise InputError("`night_price` needs `flat_price` for the rest of the day.", setting="flat_price")
        is_dc_in_amperes = self.ocpp_current == "DC" and self.ocpp_unit == "A"
        if self.ocpp and is_dc_in_amperes and self.ocpp_dc_volts is None:
            raise InputError(
                "DC amperes depend on the voltage. Set `ocpp_dc_volts`, or set `ocpp_unit` to W.",
                setting="ocpp_dc_volts",
            )
        return self

    @classmethod
    def of(cls, values: Mapping[str, object]) -> Self:
        """Settings from names and values, with an `InputError` that names the first bad one."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise _explained(error) from None

    def changed(self, **values: object) -> Self:
        return self.of(self.model_dump() | values)

    @property
    def days(self) -> tuple[date | None, date | None]:
        """The first and the last day, from the month if one is given."""
        return month_days(self.month) if self.month else (self.from_day, self.to_day)


def _explained(error: ValidationError) -> InputError:
    first = error.errors()[0]
    cause = first.get("ctx", {}).get("error")
    if not first["loc"] and isinstance(cause, InputError):
        return cause
    name = str(first["loc"][0])
    if first["type"] == "extra_forbidden":
        close = difflib.get_close_matches(name, Settings.model_fields, 1)
        return InputError(f"There is no setting {quoted(name)}." + (f" Did you mean `{close[0]}`?" if close else ""))
    reason = str(cause) if cause else f"{quoted(first['input'])} {first['msg'].removeprefix('Input ')}"
    return InputError(f"`{name}`: {reason.rstrip('.')}.", setting=name)
