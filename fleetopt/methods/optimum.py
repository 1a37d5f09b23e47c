"""The exact optimum: solve on slots, lay the energy out in time, and cut the slots where that fails.

Slots see only mean power, so they relax a limit that holds at every instant. If the relaxed optimum can be
laid out within the limit, it is the true optimum. Cutting at every arrival and departure from the outset
would be exact too, but gives a large fleet tens of thousands of slots.
"""

from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np

from fleetopt.methods.allocation import Allocation
from fleetopt.methods.draft import Draft, Progress, Watch
from fleetopt.methods.flow import solver as flow
from fleetopt.methods.layout import lay_out
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots
from fleetopt.model.arrays import Floats, Ints
from fleetopt.model.errors import InputError
from fleetopt.model.problem import Problem
from fleetopt.model.setting_types import Solver
from fleetopt.model.settings import Settings
from fleetopt.model.steps import Steps

Allocator = Callable[[Slots, Needs, Watch, Allocation | None], Allocation]


def optimum(problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """The plan with the least shortfall and, among those, the least cost."""
    watch = Watch(settings.time_limit_s, progress)
    needs, slots = Needs.of(problem), Slots.of(problem, problem.priced_meters)
    # A slot's mean would let a vehicle use solar power from before it arrives.
    slots = slots.cut(slots.events_in(slots.is_sunny))
    solver, allocate, notices = _choose(settings.solver, slots)
    if problem.has_margins or any(meter.instantaneous for meter in problem.priced_meters):
        slots = _refined(slots, slots.edges_s[:0], 0)

    allocation = None
    for rounds in count(1):
        watch.share = 1 - 0.7**rounds
        try:
            allocation = allocate(slots, needs, watch, allocation)
        except TimeoutError:
            allocate = flow.ignoring_peaks
            allocation = allocate(slots, needs, watch, allocation)
        schedule, cuts_s = lay_out(slots, allocation, _limit_kw(slots, allocation))
        finer = _refined(slots, cuts_s, rounds) if len(cuts_s) else slots
        if len(finer) == len(slots):
            break
        slots = finer

    assert allocation is not None
    if not allocation.finished:
        notices += ("The solver stopped at `time_limit_s`. This is the best plan that it had by then.",)
    lower_bound = float(allocation.lower_bound) if np.isfinite(allocation.lower_bound) else None
    return Draft(schedule, solver, notices, lower_bound, allocation.cap_binds, slots)


def _choose(solver: Solver, slots: Slots) -> tuple[str, Allocator, tuple[str, ...]]:
    obstacle = flow.obstacle(slots) if solver in ("auto", "flow") else None
    if solver == "flow" and obstacle:
        raise InputError(
            f"The flow solver is not exact here, because {obstacle}. Set `solver` to auto or highs.",
            setting="solver",
        )
    if solver in ("auto", "flow") and slots.problem.has_margins:
        obstacle = "the grid connection cannot keep all of the margins"
    if solver in ("auto", "flow") and not obstacle:
        return "flow", flow.allocate, ()

    # Imported late: scipy and the solvers take longer to load than the flow solver takes to run.
    from fleetopt.methods.lp import gurobi, highs
    from fleetopt.methods.lp import solver as general
    from fleetopt.methods.lp.branching import branched

    if solver == "gurobi":
        return "gurobi", partial(general.allocate, backend=gurobi.solve), ()
    notices = (f"HiGHS found this plan rather than the faster flow solver, because {obstacle}.",) if obstacle else ()
    return "highs", partial(general.allocate, backend=partial(branched, highs.solve)), notices


def _limit_kw(slots: Slots, allocation: Allocation) -> Floats:
    """Per slot, the fleet power that keeps the grid cap and raises no instantaneous peak."""
    limit_kw = slots.headroom_kw
    for meter in slots.problem.priced_meters:
        if meter.instantaneous and allocation.finished:
            mean_kw = (
                np.bincount(slots.arcs.slot_of(allocation.arc), allocation.energy_kwh, len(slots)) / slots.hours
                + slots.base_kw
            )
            interval = meter.interval_at(slots.start_s)
            free_kw = meter.free_kw(meter.readings_kw(Steps(slots.edges_s, mean_kw)))
            limit_kw = np.minimum(limit_kw, np.maximum(free_kw[interval] - slots.base_kw, 0))
    return limit_kw


def _refined(slots: Slots, cuts_s: Ints, rounds: int) -> Slots:
    """Cut where the layout failed, later at every event in those slots, and everywhere once that is cheap."""
    everywhere = slots.cut(slots.events_s)
    if everywhere.arc_count <= slots.arc_count * (2 + rounds / 2):
        return everywhere
    if rounds == 1:
        return slots.cut(cuts_s)
    failed = np.searchsorted(slots.edges_s, cuts_s[~np.isin(cuts_s, slots.edges_s)]) - 1
    return slots.cut(slots.events_in(np.bincount(failed, minlength=len(slots)) > 0))
