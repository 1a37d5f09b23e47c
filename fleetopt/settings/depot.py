"""The settings of the period, the fleet and the site."""

from fleetopt.common import limits
from fleetopt.common.values import Value
from fleetopt.settings.declaration import Group, Reads, Section, setting
from fleetopt.settings.types import AwayChargers, Day, GridLimits, Instant, Names, YearMonth, Zone


class DepotSettings(Value):
    timezone: Zone | None = setting(
        None,
        Group.PERIOD,
        "--timezone",
        "Depot time zone",
        "IANA name, such as Europe/Stockholm. Needed when times carry no offset.",
        reads=Reads.ALL,
        needed_after_reading=True,
        corrects=("trips",),
        of_one_fleet=True,
        in_study=True,
        section=Section.OWN_PLACE,
    )
    from_day: Day | None = setting(
        None,
        Group.PERIOD,
        "--from",
        "First day",
        "First day to plan, as YYYY-MM-DD. Unset: the day of the first departure.",
        in_study=True,
        section=Section.OWN_PLACE,
        replaced_by=("month", "now"),
    )
    to_day: Day | None = setting(
        None,
        Group.PERIOD,
        "--to",
        "Last day",
        "Last day to plan, included. Unset: the day of the last departure.",
        in_study=True,
        section=Section.OWN_PLACE,
        replaced_by=("month", "now"),
    )
    month: YearMonth | None = setting(
        None,
        Group.PERIOD,
        "--month",
        "Month",
        "Plan one whole month, given as YYYY-MM.",
        in_study=True,
        section=Section.OWN_PLACE,
        replaced_by=("from_day", "to_day", "now"),
    )
    now: Instant | None = setting(
        None,
        Group.NOW,
        "--now",
        "Plan from",
        "Plan from this time on, such as 2025-06-10 13:00, from the measured SoC and the peaks "
        "that the meter has already set.",
        of_one_fleet=True,
    )
    tail_hours: float = setting(
        12,
        Group.PERIOD,
        "--tail-hours",
        "Tail (hours)",
        "The plan runs on this long after the last day, so that the last evening does not set "
        "the peak.",
        ge=0,
        le=168,
        in_study=True,
    )
    battery_kwh: float | None = setting(
        None,
        Group.FLEET,
        "--battery-kwh",
        "Battery (kWh)",
        "Battery size of each vehicle that the vehicles table gives none.",
        gt=0,
        le=1e5,
        reads=Reads.LOG,
        needed_after_reading=True,
        of_one_fleet=True,
        per_vehicle=True,
        in_study=True,
        unset="From the vehicles table",
    )
    estimate_batteries: bool = setting(
        False,
        Group.FLEET,
        "--estimate-batteries",
        "Estimate batteries from the log",
        "Size each battery from the trips that give both kWh and SoC, unless the vehicles table "
        "gives it.",
        reads=Reads.LOG,
        of_one_fleet=True,
        in_study=True,
        section=Section.OWN_PLACE,
    )
    charger_kw: float = setting(
        11,
        Group.FLEET,
        "--charger-kw",
        "Charger power (kW)",
        "The most that each vehicle can draw from the grid.",
        ge=0,
        le=1e5,
        per_vehicle=True,
        in_study=True,
        section=Section.OWN_PLACE,
        sweep_example="3.7, 7.4, 11, 22, 50",
    )
    min_charger_kw: float = setting(
        0,
        Group.FLEET,
        "--min-charger-kw",
        "Minimum charger power (kW)",
        "A charger gives this or more, or nothing. The 6 A of an AC charger are 1.4 kW on one "
        "phase, 4.14 on three.",
        ge=0,
        le=1e5,
        per_vehicle=True,
        step=0.1,
        section=Section.CHARGERS,
    )
    efficiency_pct: float = setting(
        100,
        Group.FLEET,
        "--efficiency",
        "Charging efficiency (%)",
        "Percent of the grid energy that reaches the battery.",
        ge=10,
        le=100,
        per_vehicle=True,
        in_study=True,
    )
    soc_min_pct: float = setting(
        20,
        Group.FLEET,
        "--soc-min",
        "Minimum SoC (%)",
        "Percent that must be left after every trip.",
        ge=0,
        le=100,
        per_vehicle=True,
        in_study=True,
        section=Section.OWN_PLACE,
        sweep_example="10:50:10",
    )
    soc_max_pct: float = setting(
        100,
        Group.FLEET,
        "--soc-max",
        "Maximum SoC (%)",
        "Percent above which a battery is never charged.",
        ge=0,
        le=100,
        per_vehicle=True,
        in_study=True,
        section=Section.OWN_PLACE,
        sweep_example="70:100:10",
    )
    soc_start_pct: float | None = setting(
        None,
        Group.FLEET,
        "--soc-start",
        "SoC at the start (%)",
        "Percent when the period begins. Unset: the maximum.",
        ge=0,
        le=100,
        per_vehicle=True,
        in_study=True,
        unset="The maximum",
    )
    soc_end_pct: float | None = setting(
        None,
        Group.FLEET,
        "--soc-end",
        "SoC at the end (%)",
        "Percent to reach by the end. Unset: the maximum.",
        ge=0,
        le=100,
        per_vehicle=True,
        in_study=True,
        unset="The maximum",
    )
    connector_id: int = setting(
        1,
        Group.FLEET,
        "--connector-id",
        "Connector or EVSE id",
        "Where each vehicle plugs in at its charger, for OCPP profiles.",
        ge=1,
        le=2**31 - 1,
        per_vehicle=True,
        changes_plan=False,
        in_study=True,
        section=Section.OWN_PLACE,
    )
    soc_tolerance_pct: float = setting(
        0,
        Group.FLEET,
        "--soc-tolerance",
        "End tolerance (%)",
        "Percentage points by which the end target may be missed.",
        ge=0,
        le=100,
        in_study=True,
    )
    min_stop_minutes: float = setting(
        30,
        Group.FLEET,
        "--min-stop-minutes",
        "Shortest stop to charge in (min)",
        "A shorter stop offers no charging.",
        ge=0,
        le=10_080,
        in_study=True,
        step=5,
    )
    depot: Names = setting(
        (),
        Group.FLEET,
        "--depot",
        "Depot",
        "The place in the log that has the chargers: its name, or LAT,LON for all within 300 m. "
        "Repeatable. Unset: where the vehicles stand longest.",
        of_one_fleet=True,
        in_study=True,
        section=Section.OWN_PLACE,
    )
    away_chargers: AwayChargers = setting(
        (),
        Group.FLEET,
        "--away-charger",
        "Chargers on the route",
        "PLACE=KW offers charging at a terminus or a public site, for the whole of each stop "
        "there. Repeatable.",
        of_one_fleet=True,
        section=Section.OWN_PLACE,
    )
    away_price: float | None = setting(
        None,
        Group.FLEET,
        "--away-price",
        "Price per kWh on the route",
        "All that a kWh costs at the chargers on the route, in the currency of the bill.",
        ge=0,
        le=1e6,
        step=0.01,
        in_price_currency=True,
        of_one_fleet=True,
        section=Section.BILL,
    )
    kwh_per_km: float | None = setting(
        None,
        Group.FLEET,
        "--kwh-per-km",
        "Consumption (kWh/km)",
        "Gives the energy of trips that have only a distance, in mild weather.",
        gt=0,
        le=100,
        reads=Reads.LOG,
        corrects=("trips",),
        of_one_fleet=True,
        in_study=True,
        section=Section.OWN_PLACE,
    )
    fleet_size: int | None = setting(
        None,
        Group.FLEET,
        "--fleet-size",
        "Number of vehicles",
        "Plan for this many. Added ones copy the logged ones, 0 to 10 hours later and with 0.5 "
        "to 1.2 times the energy.",
        ge=1,
        le=limits.VEHICLES,
        of_one_fleet=True,
        section=Section.GROWTH,
        unset="As logged",
    )
    consumption_factor: float = setting(
        1,
        Group.FLEET,
        "--consumption-factor",
        "Consumption factor",
        "Multiplies the energy of every trip.",
        ge=0,
        le=10,
        in_study=True,
        section=Section.GROWTH,
        step=0.05,
        sweep_example="0.8:1.4:0.1",
    )
    margin_kwh: float = setting(
        0,
        Group.FLEET,
        "--margin-kwh",
        "Energy margin per trip (kWh)",
        "Plan so that each trip could use this much more.",
        ge=0,
        le=1e4,
        section=Section.GROWTH,
    )
    margin_minutes: float = setting(
        0,
        Group.FLEET,
        "--margin-minutes",
        "Ready before departure (min)",
        "Plan to have charged this long before each departure.",
        ge=0,
        le=1440,
        section=Section.GROWTH,
        step=5,
    )
    seed: int = setting(
        1,
        Group.FLEET,
        "--seed",
        "Random seed",
        "For the added vehicles and the stress test.",
        ge=0,
        le=2**31,
        in_study=True,
        section=Section.GROWTH,
    )
    grid_kw: float | None = setting(
        None,
        Group.SITE,
        "--grid-kw",
        "Grid connection (kW)",
        "Caps the site's power at every instant. Unset: no cap.",
        ge=0,
        le=1e6,
        section=Section.OWN_PLACE,
        unset="No cap",
    )
    grid_limits: GridLimits = setting(
        (),
        Group.SITE,
        "--grid-limit",
        "Lower cap at certain hours",
        "HH:MM-HH:MM=KW caps what the site draws at those times of day. Repeatable.",
        unset="Such as 16:00-22:00=50",
    )
