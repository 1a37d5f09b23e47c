"""The exact optimum: solve on slots, lay the energy out in time, and cut slots where that fails.

Slots see only mean power, so they relax a limit that holds at every instant. If the relaxed optimum
can be laid out within the limit, it is the true optimum. Cutting at every arrival and departure
from the outset would be exact too, but gives a large fleet tens of thousands of slots.
"""

from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, remark
from fleetopt.common.progress import Deadline, Progress
from fleetopt.methods import abilities
from fleetopt.methods.allocation import Allocation, StalledError
from fleetopt.methods.draft import TIME_IS_UP, Draft
from fleetopt.methods.flow import solver as flow
from fleetopt.methods.layout import lay_out
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots
from fleetopt.model.features import Rule
from fleetopt.model.problem import Problem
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
# With so few vehicles at the depot, groups are hardly fewer than stops. Over a long period the
# whole LP is then the faster.
_FEW_AT_THE_DEPOT = 7
_MANY_SLOTS = 10_000
_STALLED = remark(
    "solver_handed_over", "HiGHS found this plan, since rounding stalled the faster flow solver."
)


def optimum(problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """The plan with the least shortfall and, among those, the least cost."""
    deadline = Deadline(settings.time_limit_s, progress)
    needs = Needs.of(problem)
    slots = Slots.of(problem, problem.priced_meters)
    # A slot's mean would let a vehicle use solar power from before it arrives.
    slots = slots.cut(slots.events_in(slots.is_sunny))
    solver, allocate, notices = _choose(settings.solver, slots)
    if problem.has_margins or any(meter.instantaneous for meter in problem.priced_meters):
        # These nearly always need finer slots, so take them at once if they are cheap.
        slots = _refined(slots, cuts_s=slots.edges_s[:0], rounds=0)

    allocation = None
    for rounds in count(1):
        deadline.share = 1 - _SHARE_LEFT**rounds
        try:
            allocation = allocate(slots, needs, deadline, allocation)
        except StalledError:
            solver, allocate, notices = "highs", _on_the_whole, (_STALLED,)
            continue
        except TimeoutError:
            abilities.ROUTING.require(problem.without_margins())
            allocate = flow.ignoring_peaks
            allocation = allocate(slots, needs, deadline, allocation)
        schedule, cuts_s = lay_out(slots, allocation, _limit_kw(slots, allocation))
        finer = _refined(slots, cuts_s, rounds) if len(cuts_s) else slots
        if len(finer) == len(slots):
            break
        slots = finer

    assert allocation is not None
    if not allocation.finished:
        notices += (TIME_IS_UP,)
    lower_bound = float(allocation.lower_bound) if np.isfinite(allocation.lower_bound) else None
    return Draft(schedule, solver, notices, lower_bound, allocation.cap_binds, slots)


def _choose(solver: Solver, slots: Slots) -> tuple[str, Allocator, tuple[Notice, ...]]:
    """The solver's name, the solver, and a notice where the flow solver had to hand over."""
    problem = slots.problem
    lacking = None
    if solver in ("auto", "flow"):
        if abilities.FLOW.lacks(problem) is None:
            return "flow", flow.allocate, ()
        lacking = abilities.GROUPED_LP.lacks(problem)
        is_thin = len(slots) > _MANY_SLOTS and slots.arc_count < _FEW_AT_THE_DEPOT * len(slots)
        if lacking is None and (solver == "flow" or not is_thin):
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


def _limit_kw(slots: Slots, allocation: Allocation) -> Floats:
    """Per slot, the fleet power that keeps the grid cap and raises no instantaneous peak."""
    limit_kw = slots.headroom_kw
    slot = slots.arcs.slot_of(allocation.arc)
    for meter in slots.problem.priced_meters:
        if meter.instantaneous and allocation.finished:
            slot_kwh = np.bincount(slot, allocation.energy_kwh, len(slots))
            mean_kw = slot_kwh / slots.hours + slots.base_kw
            interval = meter.interval_at(slots.start_s)
            free_kw = meter.free_kw(meter.readings_kw(Steps(slots.edges_s, mean_kw)))
            limit_kw = np.minimum(limit_kw, np.maximum(free_kw[interval] - slots.base_kw, 0))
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
