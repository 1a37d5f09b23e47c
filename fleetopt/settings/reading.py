"""The settings that say how to read files."""

from typing import Literal

from fleetopt.common.values import Value
from fleetopt.settings.declaration import Group, Reads, setting
from fleetopt.settings.types import DateOrder, Delimiter, IntervalEnd, MeterValues, PowerUnit, Zone


class ReadingSettings(Value):
    columns: dict[str, str] = setting(
        {},
        Group.READING,
        "--column",
        "Columns",
        "ROLE=HEADER says which column holds what, such as energy=Verbrauch. ROLE= ignores it. "
        "Repeatable.",
        reads=Reads.ALL,
    )
    log_kind: Literal["trips", "samples", "charging"] | None = setting(
        None,
        Group.READING,
        "--log-kind",
        "Kind of log",
        "Whether the log's rows are trips, SoC samples or charging records.",
        reads=Reads.ALL,
        answers="trips",
    )
    log_timezone: Zone | None = setting(
        None,
        Group.READING,
        "--log-timezone",
        "Time zone of the log",
        "For log times without an offset. Unset: as the file says, or else the depot's.",
        reads=Reads.ALL,
        answers="trips",
    )
    energy_unit: Literal["kWh", "Wh", "MWh", "J", "kJ", "MJ"] | None = setting(
        None,
        Group.READING,
        "--energy-unit",
        "Energy unit",
        "Unit of the log's energy.",
        reads=Reads.ALL,
        answers="trips",
    )
    distance_unit: Literal["km", "m", "mi"] | None = setting(
        None,
        Group.READING,
        "--distance-unit",
        "Distance unit",
        "Unit of the log's distances.",
        reads=Reads.ALL,
        answers="trips",
    )
    duration_unit: Literal["h", "min", "s"] | None = setting(
        None,
        Group.READING,
        "--duration-unit",
        "Duration unit",
        "Unit of the log's durations, where they are plain numbers.",
        reads=Reads.ALL,
        answers="trips",
    )
    soc_unit: Literal["percent", "fraction"] | None = setting(
        None,
        Group.READING,
        "--soc-unit",
        "SoC unit",
        "Whether a full battery is 100 or 1 in the log.",
        reads=Reads.ALL,
        answers="trips",
    )
    keep_lone_rows: bool = setting(
        False,
        Group.READING,
        "--keep-lone-rows",
        "Keep lone rows",
        "Keep the rows that lie over a year from all the others, which are taken for a wrong date.",
        reads=Reads.ALL,
        answers="trips",
        corrects=("prices", "base_load", "solar"),
    )
    date_order: DateOrder | None = setting(
        None,
        Group.READING,
        "--date-order",
        "Date order",
        "How to read dates such as 01/02/2024 where a file leaves it open.",
        reads=Reads.ALL,
        answers="trips",
    )
    price_date_order: DateOrder | None = setting(
        None,
        Group.READING,
        "--price-date-order",
        "Date order of the prices",
        "The same, for the price files alone.",
        reads=Reads.ALL,
        answers="prices",
    )
    decimal: Literal["point", "comma"] | None = setting(
        None,
        Group.READING,
        "--decimal",
        "Decimal mark",
        "How to read numbers such as 1,234 where a file leaves it open.",
        reads=Reads.ALL,
        answers="trips",
        corrects=("prices", "base_load", "solar"),
    )
    delimiter: Delimiter | None = setting(
        None,
        Group.READING,
        "--delimiter",
        "Delimiter",
        "What separates the cells: comma, semicolon, tab, bar, space, or the sign itself. It "
        "holds for each text file whose header has it.",
        reads=Reads.ALL,
        answers="trips",
        corrects=("prices", "base_load", "solar"),
    )
    encoding: str | None = setting(
        None,
        Group.READING,
        "--encoding",
        "Text encoding",
        "Code page of files that are not Unicode, such as cp1250.",
        reads=Reads.ALL,
        answers="trips",
        corrects=("prices", "base_load", "solar"),
    )
    sheet: str | None = setting(
        None,
        Group.READING,
        "--sheet",
        "Sheet",
        "Which sheet to read, in a workbook that has one of this name.",
        reads=Reads.ALL,
        answers="trips",
        corrects=("prices", "base_load", "solar"),
    )
    price_stamps: IntervalEnd | None = setting(
        None,
        Group.READING,
        "--price-stamps",
        "Price times mark the",
        "Whether a lone time is the start or the end of its interval.",
        reads=Reads.ALL,
        answers="prices",
    )
    load_unit: PowerUnit | None = setting(
        None,
        Group.READING,
        "--load-unit",
        "Base load unit",
        "A power, or an energy per interval.",
        reads=Reads.ALL,
        answers="base_load",
    )
    load_values: MeterValues | None = setting(
        None,
        Group.READING,
        "--load-values",
        "Base load energies are",
        "Whether each energy is its interval's own, or a meter's running total.",
        reads=Reads.ALL,
        answers="base_load",
    )
    load_timezone: Zone | None = setting(
        None,
        Group.READING,
        "--load-timezone",
        "Time zone of the base load",
        "For base load times without an offset. Unset: as the file says, or else the depot's.",
        reads=Reads.ALL,
        answers="base_load",
    )
    load_stamps: IntervalEnd | None = setting(
        None,
        Group.READING,
        "--load-stamps",
        "Base load times mark the",
        "Whether a lone time starts or ends its interval.",
        reads=Reads.ALL,
        answers="base_load",
    )
    solar_unit: PowerUnit | None = setting(
        None,
        Group.READING,
        "--solar-unit",
        "Solar unit",
        "A power, or an energy per interval.",
        reads=Reads.ALL,
        answers="solar",
    )
    solar_values: MeterValues | None = setting(
        None,
        Group.READING,
        "--solar-values",
        "Solar energies are",
        "Whether each energy is its interval's own, or a meter's running total.",
        reads=Reads.ALL,
        answers="solar",
    )
    solar_kwp: float | None = setting(
        None,
        Group.READING,
        "--solar-kwp",
        "Solar plant size (kWp)",
        "Scales a file that is for a stated size, as PVGIS's and PVWatts's are, or per kWp.",
        gt=0,
        le=1e6,
        reads=Reads.ALL,
        answers="solar",
    )
    solar_timezone: Zone | None = setting(
        None,
        Group.READING,
        "--solar-timezone",
        "Time zone of the solar power",
        "For solar times without an offset. Unset: as the file says, or else the depot's.",
        reads=Reads.ALL,
        answers="solar",
    )
    solar_stamps: IntervalEnd | None = setting(
        None,
        Group.READING,
        "--solar-stamps",
        "Solar times mark the",
        "Whether a lone time starts or ends its interval.",
        reads=Reads.ALL,
        answers="solar",
    )
