"""The exact optimum: solve on slots, lay the energy out in time, and cut slots where that fails.

Slots see only mean power, so they relax a limit that holds at every instant. If the relaxed optimum
can be laid out within the limit, it is the true optimum. Cutting at every arrival and departure
from the outset would be exact too, but gives a large fleet tens of thousands of slots.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fleetopt.common import limits
from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, remark
from fleetopt.common.progress import Deadline, Progress
from fleetopt.methods import abilities, battery
from fleetopt.methods.allocation import Allocation, StalledError
from fleetopt.methods.around_battery import around_the_battery
from fleetopt.methods.draft import TIME_IS_UP, Draft
from fleetopt.methods.flow import solver as flow
from fleetopt.methods.layout import lay_out
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots
from fleetopt.model.features import Rule
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.steps import Steps
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import Solver

Allocator = Callable[[Slots, Needs, Deadline, Allocation | None], Allocation]
# The rounds are not known in advance, so the progress shown leaves this share to do after each.
_SHARE_LEFT = 0.7
# Slots are cut at every event once that multiplies the arcs by no more than this. Each round that
# was not enough makes it more worth while.
_CHEAP_GROWTH = 2
_GROWTH_PER_ROUND = 0.5
# Under a cap that nearly always binds, it takes about so many rounds to cut only where needed.
_TIGHT_ROUNDS = 9
# With so few vehicles at the depot, groups are hardly fewer than stops. Over a long period the
# whole LP is then the faster.
_FEW_AT_THE_DEPOT = 7
_MANY_SLOTS = 10_000
_EVEN_KW = 1e-9
_STALLED = remark(
    "solver_handed_over", "HiGHS found this plan, since rounding stalled the faster flow solver."
)


def optimum(
    problem: Problem, settings: Settings, progress: Progress, is_tight: bool = False
) -> Draft:
    """The plan with the least shortfall and, among those, the least cost.

    Args:
        is_tight: Whether the grid cap is known to bind nearly all the time. It only saves time.
    """
    deadline = Deadline(settings.time_limit_s, progress)
    needs = Needs.of(problem)
    slots = Slots.of(problem, problem.priced_meters)
    # A slot's mean would let a vehicle use solar power from before it arrives.
    slots = slots.cut(slots.events_in(slots.is_sunny))
    solver, allocate, notices = _choose(settings.solver, slots)
    # A site battery has rows in every slot, so over a long period finer slots are too slow.
    is_long = problem.storage is not None and problem.period.days > limits.EXACT_STORAGE_DAYS
    is_instant = any(meter.instantaneous for meter in problem.priced_meters)
    if (problem.has_margins or is_instant or is_tight) and not is_long:
        # These nearly always need finer slots, so take them at once if they are cheap.
        slots = _refined(slots, cuts_s=slots.edges_s[:0], rounds=_TIGHT_ROUNDS if is_tight else 0)

    allocation = None
    lower_bound = -np.inf
    rounds = 1
    while True:
        deadline.share = 1 - _SHARE_LEFT**rounds
        try:
            allocation = allocate(slots, needs, deadline, allocation)
        except StalledError:
            solver, allocate, notices = "highs", _on_the_whole, (_STALLED,)
            continue
        except TimeoutError:
            if problem.storage:
                return _with_idle_battery(problem, settings.within(deadline), progress)
            abilities.LAST_RESORT.require(problem.without_margins())
            allocate = flow.ignoring_peaks
            allocation = allocate(slots, needs, deadline, allocation)
        if not battery.has_fixed_ways(slots.problem):
            lower_bound = allocation.lower_bound
        if one_way := battery.kept_one_way(slots, allocation):
            slots = Slots(one_way, slots.edges_s)
            continue
        schedule, cuts_s = _laid_out(slots, allocation)
        if is_long and len(cuts_s):
            plan = partial(_schedule, settings, deadline, progress)
            if (around := around_the_battery(problem, slots, allocation, plan)) is not None:
                schedule = around
                break
        finer = _refined(slots, cuts_s, rounds) if len(cuts_s) else slots
        if len(finer) == len(slots):
            break
        slots = battery.reopened(finer)
        rounds += 1

    assert allocation is not None
    if not allocation.finished:
        notices += (TIME_IS_UP,)
    bound = float(lower_bound) if np.isfinite(lower_bound) else None
    draft = Draft(schedule, solver, notices, bound, allocation.cap_binds, slots)
    return replace(draft, groups=allocation.groups, peaks_kw=allocation.peaks_kw)


def _schedule(
    settings: Settings, deadline: Deadline, progress: Progress, problem: Problem, is_tight: bool
) -> Schedule:
    return optimum(problem, settings.within(deadline), progress, is_tight).schedule


def mean_site_kw(problem: Problem, settings: Settings, progress: Progress) -> Floats:
    """The site's power in each slot, if every limit held only for the slots' means. It is quick."""
    slots = Slots.of(problem, problem.priced_meters)
    deadline = Deadline(settings.time_limit_s, progress)
    try:
        allocation = _on_groups(slots, Needs.of(problem), deadline, None)
    except StalledError:
        allocation = _on_the_whole(slots, Needs.of(problem), deadline, None)
    fleet_kw = allocation.slot_kwh(slots) / slots.hours
    return fleet_kw + slots.base_kw + battery.mean_kw(slots, allocation)


def _laid_out(slots: Slots, allocation: Allocation) -> tuple[Schedule, Ints]:
    """As `lay_out`, and with the site battery's power."""
    problem = slots.problem
    battery_kw = battery.mean_kw(slots, allocation)
    limit_kw = _limit_kw(slots, allocation, battery_kw)
    schedule, cuts_s = lay_out(slots, allocation, limit_kw)
    if problem.storage is None:
        return schedule, cuts_s
    fleet_kw = schedule.fleet_kw(problem.period)
    power_kw, is_stuck = battery.following(slots, battery_kw, fleet_kw)
    if is_stuck.any():
        # The battery can give evenly wherever the fleet can be made to draw evenly.
        even_kw = allocation.slot_kwh(slots) / slots.hours + _EVEN_KW
        evened, more_cuts_s = lay_out(slots, allocation, np.where(is_stuck, even_kw, limit_kw))
        if len(more_cuts_s) == len(cuts_s):
            schedule = evened
            fleet_kw = schedule.fleet_kw(problem.period)
            power_kw, is_stuck = battery.following(slots, battery_kw, fleet_kw)
    power_kw = problem.storage.settled(power_kw, fleet_kw + problem.site.base_kw)
    return replace(schedule, storage_kw=power_kw), np.append(cuts_s, slots.events_in(is_stuck))


def _with_idle_battery(problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """Once time is up, the plan in which the site battery serves the base load alone."""
    assert problem.storage
    power_kw = problem.storage.for_the_base_load(problem.site).compact()
    draft = optimum(problem.with_storage_fixed(power_kw), settings, progress)
    schedule = replace(draft.schedule, storage_kw=power_kw)
    return Draft(schedule, draft.solver, tuple(dict.fromkeys((*draft.notices, TIME_IS_UP))))


def _choose(solver: Solver, slots: Slots) -> tuple[str, Allocator, tuple[Notice, ...]]:
    """The solver's name, the solver, and a notice where the flow solver had to hand over."""
    problem = slots.problem
    lacking = None
    if solver in ("auto", "flow"):
        if abilities.FLOW.lacks(problem) is None:
            return "flow", flow.allocate, ()
        lacking = abilities.GROUPED_LP.lacks(problem)
        is_thin = len(slots) > _MANY_SLOTS and slots.arc_count < _FEW_AT_THE_DEPOT * len(slots)
        if lacking is None and (solver == "flow" or problem.storage or not is_thin):
            return "flow", _on_groups, ()
        # Only planning shows that margins have to be weighed, so that is no reason to refuse.
        if lacking and solver == "flow" and lacking != Rule.MARGINS:
            raise InputError(
                f"The flow solver is not exact here, because {lacking.value}. Set `solver` to auto "
                "or highs.",
                setting="solver",
            )
    abilities.GENERAL_LP.require(problem)
    if solver == "gurobi":
        return "gurobi", partial(_on_the_whole, solver="gurobi"), ()
    notices: tuple[Notice, ...] = ()
    if lacking:
        text = f"HiGHS found this plan rather than the faster flow solver, because {lacking.value}."
        notices = (remark("solver_handed_over", text),)
    return "highs", _on_the_whole, notices


# The next two import late: scipy takes longer to load than the flow solver takes to run.


def _on_groups(
    slots: Slots, needs: Needs, deadline: Deadline, earlier: Allocation | None
) -> Allocation:
    from fleetopt.methods.grouped import solver as grouped

    return grouped.allocate(slots, needs, deadline, earlier)


def _on_the_whole(
    slots: Slots,
    needs: Needs,
    deadline: Deadline,
    earlier: Allocation | None,
    solver: Solver = "highs",
) -> Allocation:
    from fleetopt.methods.lp import gurobi, highs
    from fleetopt.methods.lp import solver as general
    from fleetopt.methods.lp.branching import branched

    backend = gurobi.solve if solver == "gurobi" else partial(branched, highs.solve)
    return general.allocate(slots, needs, deadline, earlier, backend)


def _limit_kw(slots: Slots, allocation: Allocation, battery_kw: Floats) -> Floats:
    """Per slot, the fleet power that keeps the grid cap and raises no instantaneous peak."""
    limit_kw = np.maximum(slots.room_kw - battery_kw, 0)
    other_kw = slots.base_kw + battery_kw
    for meter in slots.problem.priced_meters:
        if meter.instantaneous and allocation.finished:
            mean_kw = allocation.slot_kwh(slots) / slots.hours + other_kw
            interval = meter.interval_at(slots.start_s)
            free_kw = meter.free_kw(meter.readings_kw(Steps(slots.edges_s, mean_kw)))
            limit_kw = np.minimum(limit_kw, np.maximum(free_kw[interval] - other_kw, 0))
    return limit_kw


def _refined(slots: Slots, cuts_s: Ints, rounds: int) -> Slots:
    """Slots cut where the layout failed, and in later rounds at every event in those slots."""
    everywhere = slots.cut(slots.events_s)
    if everywhere.arc_count <= slots.arc_count * (_CHEAP_GROWTH + rounds * _GROWTH_PER_ROUND):
        return everywhere
    if rounds == 1:
        return slots.cut(cuts_s)
    failed = np.searchsorted(slots.edges_s, cuts_s[~np.isin(cuts_s, slots.edges_s)]) - 1
    return slots.cut(slots.events_in(np.bincount(failed, minlength=len(slots)) > 0))
