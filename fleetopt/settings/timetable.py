"""The settings of timetables, of repeating a log, and of the weather."""

from fleetopt.common.values import Value
from fleetopt.settings.declaration import Group, Reads, Section, setting
from fleetopt.settings.types import Curve, Names


class TimetableSettings(Value):
    repeat: bool = setting(
        False,
        Group.PERIOD,
        "--repeat",
        "Repeat the log",
        "Fill the period with the log's one day, or with its weeks, weekday for weekday.",
        reads=Reads.LOG,
        needed_after_reading=True,
        of_one_fleet=True,
        section=Section.OWN_PLACE,
    )
    temperature_c: float | None = setting(
        None,
        Group.TIMETABLE,
        "--temperature",
        "Outdoor temperature (°C)",
        "Scales the energy of trips that have only a distance. On the command line, it may also "
        "be a file of temperatures over time.",
        ge=-60,
        le=60,
        step=5,
        sweep_example="-15:35:10",
    )
    consumption_curve: Curve = setting(
        "-15:3.04, -5:2.32, 5:1.7, 15:1.17, 25:1.24, 35:1.6",
        Group.TIMETABLE,
        "--consumption-curve",
        "Consumption by temperature",
        "Pairs of °C:kWh/km. The usual ones are for a 12 m bus with electric heating. The "
        "consumption that you set is taken to be that at 15 °C.",
    )
    dead_run_kmh: float = setting(
        30,
        Group.TIMETABLE,
        "--dead-run-kmh",
        "Speed of dead runs (km/h)",
        "For a GTFS feed's runs to and from the depot, and between termini.",
        ge=5,
        le=120,
        step=5,
    )
    detour_factor: float = setting(
        1.3,
        Group.TIMETABLE,
        "--detour-factor",
        "Detour factor",
        "How much longer the road is than the straight line, for dead runs and for a GTFS feed's "
        "trips that have no shape.",
        ge=1,
        le=5,
        step=0.05,
        reads=Reads.ALL,
        needed_after_reading=True,
    )
    cut_blocks: bool = setting(
        False,
        Group.TIMETABLE,
        "--cut-blocks",
        "Cut blocks that are too long",
        "Change vehicles within a timetable's own blocks, where they pass the battery's range.",
    )
    roster_reserve_pct: float = setting(
        0,
        Group.TIMETABLE,
        "--roster-reserve",
        "Reserve in the roster (%)",
        "Cut a timetable's blocks, and give them to vehicles, as if they used this much more. That "
        "leaves room for a bad day, and may take more vehicles.",
        ge=0,
        le=200,
        step=10,
        sweep_example="0:50:10",
    )
    routes: Names = setting(
        (),
        Group.TIMETABLE,
        "--route",
        "Routes",
        "Take only this route of a timetable, by its short name or its id. Repeatable. Unset: "
        "all, and of a GTFS feed all bus routes.",
        reads=Reads.ALL,
        answers="trips",
        section=Section.OWN_PLACE,
    )
    day_types: Names = setting(
        (),
        Group.TIMETABLE,
        "--day-type",
        "Day types",
        "NAME=DAYS says on which days a timetable's day type runs, such as School=Mon-Fri. NAME= "
        "leaves it out. Repeatable.",
        reads=Reads.ALL,
        answers="trips",
        section=Section.OWN_PLACE,
    )
