"""The settings of the methods and their solvers."""

from typing import Literal

from fleetopt.common import limits
from fleetopt.common.values import Value
from fleetopt.settings.declaration import Group, Section, setting
from fleetopt.settings.types import Method, PeakLevels, Solver, TimeOfDay


class MethodSettings(Value):
    method: Method = setting(
        "lp",
        Group.METHOD,
        "--method",
        "Method",
        "lp: the exact optimum. seqdp: the sequential heuristic. uncontrolled: charge on "
        "arrival. logged: the charging that the log's SoC shows.",
        section=Section.OWN_PLACE,
        sweep_example="uncontrolled, seqdp, lp",
    )
    solver: Solver = setting(
        "auto",
        Group.METHOD,
        "--solver",
        "Solver",
        "auto takes flow, which is the fastest. highs and gurobi solve the whole LP at once.",
    )
    calm: bool = setting(
        True,
        Group.METHOD,
        "--calm",
        "Calm schedules",
        "Of the plans that cost the same, prefer few starts and steady power. Off gives the "
        "method's raw solution.",
    )
    calm_cost_pct: float = setting(
        0,
        Group.METHOD,
        "--calm-cost",
        "Cost to give up for fewer starts (%)",
        "Calming may add this percent to what the fleet costs, by passing over small changes in "
        "the price.",
        ge=0,
        le=100,
        step=0.1,
    )
    ready_early: bool = setting(
        True,
        Group.METHOD,
        "--ready-early",
        "Charge early at equal cost",
        "Of the plans that cost the same, prefer the one that is ready sooner, as far as that "
        "raises no billed peak.",
    )
    time_limit_s: float | None = setting(
        None,
        Group.METHOD,
        "--time-limit",
        "Time limit (s)",
        "Stop the LP after this long, with its best plan and how far from the optimum that may be.",
        gt=0,
        le=1e6,
        unset="None",
    )
    peak_levels: PeakLevels | None = setting(
        None,
        Group.METHOD,
        "--peak-levels",
        "Peak levels that SeqDP tries (kW)",
        "LOW:HIGH[:STEP] in kW, with a step of 1 unless given. Unset: found automatically.",
        unset="Automatic, or such as 65:80",
    )
    reorder: bool = setting(
        True,
        Group.METHOD,
        "--reorder",
        "Reorder on failure",
        "SeqDP retries a level with the vehicle that failed first. Off gives the paper's plain "
        "order.",
    )
    vehicle_order: Literal["most-first", "least-first", "by-name"] = setting(
        "most-first",
        Group.METHOD,
        "--vehicle-order",
        "Order of the vehicles",
        "Whom SeqDP plans first: those who need the most energy, as in the paper, or the least, "
        "or by name.",
    )
    soc_step_pct: float = setting(
        1,
        Group.METHOD,
        "--soc-step",
        "SoC grid step (%)",
        "Resolution of SeqDP's SoC grid.",
        ge=0.05,
        le=25,
        step=0.5,
    )
    power_steps: int = setting(
        11,
        Group.METHOD,
        "--power-steps",
        "Power steps",
        "SeqDP divides each charger's power into this many steps.",
        ge=1,
        le=200,
    )
    uncontrolled_kw: float | None = setting(
        None,
        Group.METHOD,
        "--uncontrolled-kw",
        "Power of the baselines (kW)",
        "Power of uncontrolled and logged charging. Unset: each vehicle's charger.",
        ge=0.1,
        le=1e5,
        in_study=True,
        unset="The charger's",
    )
    prices_known_at: TimeOfDay = setting(
        "13:00",
        Group.BACKTEST,
        "--prices-known-at",
        "Tomorrow's prices come at",
        "When the next day's prices come out, on the depot's clock. A new plan is made then.",
    )
    trips_known_days: int | None = setting(
        None,
        Group.BACKTEST,
        "--trips-known-days",
        "Days for which trips are known",
        "Each plan knows the trips of today and so many more days, and takes later days to be like "
        "the last week's. Unset: all trips are known, as in a timetable.",
        ge=0,
        le=limits.PERIOD_DAYS,
        unset="All",
    )
