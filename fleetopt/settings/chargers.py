"""The settings of real chargers. With their defaults, each vehicle has an ideal one of its own."""

from fleetopt.common import limits
from fleetopt.common.values import Value, Window
from fleetopt.settings.declaration import Group, setting
from fleetopt.settings.types import CabinetMode


class ChargerSettings(Value):
    taper_from_pct: float = setting(
        100,
        Group.CHARGERS,
        "--taper-from",
        "Full power up to SoC (%)",
        "Above this SoC, the charger's power falls in a straight line. 80 is typical for DC.",
        ge=0,
        le=100,
        per_vehicle=True,
        step=5,
        sweep_example="60:100:10",
    )
    taper_to_pct: float = setting(
        10,
        Group.CHARGERS,
        "--taper-to",
        "Power left at 100 % SoC (%)",
        "Percent of the charger's power that a full battery still takes.",
        ge=1,
        le=100,
        per_vehicle=True,
        step=5,
    )
    cabinet_kw: float | None = setting(
        None,
        Group.CHARGERS,
        "--cabinet-kw",
        "Cabinet power (kW)",
        "The most that the vehicles of one cabinet draw together. The vehicles table says which "
        "cabinet each is on.",
        gt=0,
        le=1e5,
        unset="No cabinets",
        step=10,
        sweep_example="50, 100, 150, 200",
    )
    plugs_per_cabinet: int | None = setting(
        None,
        Group.CHARGERS,
        "--plugs-per-cabinet",
        "Plugs per cabinet",
        "Puts the vehicles that the vehicles table gives no cabinet on cabinets of this many, in "
        "the order of their names. 2 to 4 are typical.",
        ge=1,
        le=limits.VEHICLES,
        unset="As in the vehicles table",
        sweep_example="1:4:1",
    )
    cabinet_mode: CabinetMode = setting(
        "shared",
        Group.CHARGERS,
        "--cabinet-mode",
        "A cabinet's power is",
        "Whether a cabinet's vehicles can draw together, or take turns.",
    )
    chargers: int | None = setting(
        None,
        Group.CHARGERS,
        "--chargers",
        "Number of chargers",
        "Only this many vehicles are plugged in at once. Unset: each has its own.",
        ge=1,
        le=limits.VEHICLES,
        of_one_fleet=True,
        unset="One for each vehicle",
    )
    swap_hours: Window | None = setting(
        None,
        Group.CHARGERS,
        "--swap-hours",
        "Staff can move vehicles",
        "When staff can move vehicles to and from the chargers, as HH:MM-HH:MM. Unset: a vehicle "
        "is plugged in for a whole stop or not at all.",
        of_one_fleet=True,
        unset="Never",
    )
    swap_minutes: float = setting(
        10,
        Group.CHARGERS,
        "--swap-minutes",
        "A move takes (min)",
        "For so long a charger stands idle when staff move a vehicle.",
        ge=0,
        le=240,
        step=5,
    )
    charger_curve: bool = setting(
        False,
        Group.SIZING,
        "--charger-curve",
        "Show the cost against the number of chargers",
        "Also plan with several numbers of chargers. That takes some seconds each.",
    )
    precondition_kw: float = setting(
        0,
        Group.CHARGERS,
        "--precondition-kw",
        "Preconditioning (kW)",
        "What a vehicle draws to heat or cool before it leaves from a stop of four hours or more. "
        "20 is typical for a bus.",
        ge=0,
        le=1e4,
        sweep_example="0:30:10",
    )
    precondition_minutes: float = setting(
        30,
        Group.CHARGERS,
        "--precondition-minutes",
        "Preconditioning lasts (min)",
        "For so long before departure a vehicle heats or cools.",
        gt=0,
        le=240,
        step=5,
    )
