"""The settings of the exports and the stress test."""

from typing import Annotated, Literal

from pydantic import Field

from fleetopt.common import limits
from fleetopt.common.values import MeterMinutes, Value
from fleetopt.settings.declaration import Group, Section, setting
from fleetopt.settings.types import Day


class OutputSettings(Value):
    tables: bool = setting(
        True,
        Group.OUTPUT,
        "--tables",
        "Tables and workbook",
        "Also write the stops and the power tables, and all as a workbook.",
        section=Section.OWN_PLACE,
    )
    table_minutes: Annotated[MeterMinutes, Field(ge=1)] = setting(
        15,
        Group.OUTPUT,
        "--table-minutes",
        "Interval of the tables (min)",
        "The tables of power have a row for each.",
    )
    report: bool = setting(
        False,
        Group.OUTPUT,
        "--report",
        "Report",
        "Also write report.html, which opens offline and prints.",
        section=Section.OWN_PLACE,
        writes_file=True,
    )
    ocpp: Literal["1.6", "2.0.1"] | None = setting(
        None,
        Group.OUTPUT,
        "--ocpp",
        "OCPP version",
        "Also write ocpp.json, with SetChargingProfile requests.",
        writes_file=True,
    )
    ocpp_unit: Literal["W", "A"] = setting(
        "W",
        Group.OUTPUT,
        "--ocpp-unit",
        "Unit of the limits",
        "Whole watts, or amperes to one decimal. On an AC charger, amperes are per phase.",
    )
    ocpp_periods: int = setting(
        24,
        Group.OUTPUT,
        "--ocpp-periods",
        "Most periods in a profile",
        "A stop with more is split into profiles in a row.",
        ge=1,
        le=1024,
    )
    ocpp_current: Literal["AC", "DC"] = setting(
        "AC",
        Group.OUTPUT,
        "--ocpp-current",
        "Kind of charger",
        "A DC charger has no phases, and does not pause under 6 A.",
    )
    ocpp_phases: int = setting(
        3,
        Group.OUTPUT,
        "--ocpp-phases",
        "Phases",
        "Of AC chargers, for limits in amperes and for the least power that they give.",
        ge=1,
        le=3,
    )
    ocpp_volts: float = setting(
        230,
        Group.OUTPUT,
        "--ocpp-volts",
        "Volts per phase",
        "Of AC chargers, for limits in amperes and for the least power that they give.",
        ge=100,
        le=1500,
    )
    ocpp_dc_volts: float | None = setting(
        None,
        Group.OUTPUT,
        "--ocpp-dc-volts",
        "Battery voltage (V)",
        "The batteries' highest voltage, for DC chargers with limits in amperes.",
        ge=24,
        le=1500,
    )
    ocpp_from_day: Day | None = setting(
        None,
        Group.OUTPUT,
        "--ocpp-from",
        "First day of the profiles",
        "Export the profiles from this day on, as YYYY-MM-DD. Unset: the plan's first day.",
        of_one_fleet=True,
    )
    ocpp_days: int | None = setting(
        None,
        Group.OUTPUT,
        "--ocpp-days",
        "Days of profiles",
        "Export the profiles for this many days. Unset: to the end of the plan.",
        ge=1,
        le=limits.PERIOD_DAYS,
        unset="To the end of the plan",
    )
    next_plan_hours: float = setting(
        24,
        Group.OUTPUT,
        "--next-plan-hours",
        "Hours until the next plan",
        "In a plan from now, the OCPP profiles and the tables for the yard cover this long.",
        ge=1,
        le=24 * limits.PERIOD_DAYS,
    )
    runs: int = setting(
        100,
        Group.STRESS,
        "--runs",
        "Runs",
        "How many times the plan is replayed.",
        ge=1,
        le=100_000,
        step=50,
    )
    late_minutes: float = setting(
        15,
        Group.STRESS,
        "--late-minutes",
        "Mean lateness (min)",
        "How late a vehicle comes back, on average.",
        ge=0,
        le=1440,
        step=5,
    )
    extra_use_pct: float = setting(
        10,
        Group.STRESS,
        "--extra-use",
        "Mean extra consumption (%)",
        "How much more a trip uses, on average.",
        ge=0,
        le=500,
        step=5,
    )
