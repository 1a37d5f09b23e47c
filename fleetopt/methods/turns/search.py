"""The best plan in turns.

Under meters that average, one LP gives it. A peak that is billed by the instant also limits the
turns, so it is searched for by branch and bound: the LP for a range of peaks may take any turn
that fits the highest of them, and pays for at least the lowest.
"""

import heapq
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.progress import Deadline
from fleetopt.methods import abilities
from fleetopt.methods.lp import highs
from fleetopt.methods.lp.branching import branched
from fleetopt.methods.lp.formulation import Formulation, formulate
from fleetopt.methods.lp.program import Solution
from fleetopt.methods.lp.solver import Least, least_of, solve_in_order, solve_within
from fleetopt.methods.needs import Needs
from fleetopt.methods.priced import SAME_COST, Priced
from fleetopt.methods.shaping.draws import NOISE_KWH
from fleetopt.methods.slots import Slots
from fleetopt.methods.turns.seconds import lay_out
from fleetopt.methods.turns.sets import Turns, take_turns
from fleetopt.model.billing.meter import Meter
from fleetopt.model.problem import Problem
from fleetopt.model.steps import Steps

_BACKEND = partial(branched, highs.solve)
# The search ends, with a gap, after this many LPs or this many unknowns in all of them.
_MOST_SOLVES = 150
_MOST_UNKNOWNS = 150_000
# Peaks are tried as they are only if they differ by this share from all that were.
_NEW_PEAK_SHARE = 1e-3
_SAME_KW = 1e-6


@dataclass(frozen=True, eq=False)
class InTurns:
    """A plan with the least shortfall and missing margin, and what any such plan costs at least."""

    plan: Priced
    lower_bound: float


@dataclass(frozen=True, order=True)
class _Range:
    """Bounds on each instantaneous peak, and the least that a plan within them can cost."""

    lower_bound: float
    low_kw: Floats = field(compare=False)
    high_kw: Floats = field(compare=False)

    def split(
        self, lower_bound: float, peak: int, up_to_kw: float, from_kw: float
    ) -> list["_Range"]:
        is_split = np.arange(len(self.low_kw)) == peak
        return [
            _Range(lower_bound, self.low_kw, np.where(is_split, up_to_kw, self.high_kw)),
            _Range(lower_bound, np.where(is_split, from_kw, self.low_kw), self.high_kw),
        ]


def least_shortfall_in_turns_kwh(problem: Problem, deadline: Deadline) -> float | None:
    """The least shortfall that the cap causes with the minimum power. None for a large depot."""
    slots = _slots(problem)
    turns = Turns.under(slots, slots.headroom_kw)
    if turns is None:
        return None
    formulation = formulate(slots, Needs.of(problem))
    take_turns(formulation, turns)
    formulation.release_shortfall()
    return least_of(formulation.shortfall, formulation.program, _BACKEND, deadline)


def best_in_turns(problem: Problem, known: Priced, deadline: Deadline) -> InTurns | None:
    """The best plan that keeps the minimum power, which may be the known one.

    None if the depot is too large. Raises TimeoutError if time is up before the first LP is solved.
    """
    slots = _slots(problem)
    turns = Turns.under(slots, slots.headroom_kw)
    if turns is None:
        return None
    search = _Search(slots, known, deadline)
    ranges = search.start(turns)
    for _ in range(min(_MOST_SOLVES, _MOST_UNKNOWNS // turns.size)):
        if not ranges or search.is_beaten(ranges[0].lower_bound):
            break
        try:
            parts = search.explore(ranges[0])
        except TimeoutError:
            break
        if parts is None:
            break
        heapq.heappop(ranges)
        for part in parts:
            heapq.heappush(ranges, part)
    return InTurns(search.best, min([search.settled_bound, *(left.lower_bound for left in ranges)]))


def _slots(problem: Problem) -> Slots:
    abilities.TURNS.require(problem)
    slots = Slots.of(problem, problem.priced_meters)
    return slots.cut(slots.events_s)


class _Search:
    """The best plan so far, and the lowest bound of the ranges that need no more splitting."""

    def __init__(self, slots: Slots, known: Priced, deadline: Deadline) -> None:
        self.best = known
        self.settled_bound = np.inf
        self._slots = slots
        self._needs = Needs.of(slots.problem)
        self._deadline = deadline
        self._least = Least()
        # Until the first LP's plan is in, the known plan may be cheap for delivering less.
        self._has_least = False
        self._tried_kw: list[Floats] = []
        # Each instantaneous meter, with the place among the peaks of each of its days.
        self._meters: list[tuple[Meter, Ints]] = []
        self._peaks = np.zeros(0, dtype=np.int64)

    def is_beaten(self, lower_bound: float) -> bool:
        cost = self.best.bill.total_cost
        return lower_bound >= cost - SAME_COST * max(1.0, abs(cost))

    def start(self, turns: Turns) -> list[_Range]:
        """Solve with the peaks left free, which settles the shortfall and the margins."""
        formulation = formulate(self._slots, self._needs)
        metered = zip(self._slots.problem.priced_meters, formulation.bill.day_peaks, strict=True)
        day_peaks = [(meter, columns) for meter, columns in metered if meter.instantaneous]
        self._peaks = np.unique(
            np.concatenate([self._peaks, *(columns for _, columns in day_peaks)])
        )
        self._meters = [
            (meter, np.searchsorted(self._peaks, columns)) for meter, columns in day_peaks
        ]
        hours = take_turns(formulation, turns)
        solution, self._least = solve_in_order(formulation, _BACKEND, self._deadline)
        everything = _Range(
            -np.inf, formulation.program.lower[self._peaks], np.full(len(self._peaks), np.inf)
        )
        return self._split(everything, formulation, turns, hours, solution)

    def explore(self, within: _Range) -> list[_Range] | None:
        """The parts of a range that are still open. None if it has too many turns."""
        turns = Turns.under(self._slots, self._limit_kw(within.high_kw))
        if turns is None:
            return None
        formulation = formulate(self._slots, self._needs)
        program = formulation.program
        program.lower[self._peaks] = within.low_kw
        program.upper[self._peaks] = np.minimum(program.upper[self._peaks], within.high_kw)
        hours = take_turns(formulation, turns)
        solution = solve_within(formulation, self._least, _BACKEND, self._deadline)
        return self._split(within, formulation, turns, hours, solution) if solution else []

    def _split(
        self,
        within: _Range,
        formulation: Formulation,
        turns: Turns,
        hours: dict[int, Ints],
        solution: Solution,
    ) -> list[_Range]:
        """Keep the solution's plan if it is the best, and split where its peak is furthest off."""
        bound = (
            solution.bound
            if solution.duals is None
            else formulation.program.bound(solution.duals)[0]
        )
        if self._has_least and self.is_beaten(bound):
            return self._settle(bound)
        paid_kw = solution.values[self._peaks]
        drawn_kwh = solution.values[formulation.draw]
        limits_kw = np.array([self._limit_kw(paid_kw), self._limit_kw(within.high_kw)])
        turn_hours = {slot: solution.values[columns] for slot, columns in hours.items()}
        plan = Priced.of(self._slots.problem, lay_out(turns, drawn_kwh, turn_hours, limits_kw))
        if not self.best.is_as_good_as(plan):
            self.best = plan
        self._has_least = True

        reached_kw = self._peaks_kw(plan.replay.fleet_kw)
        if self.is_beaten(bound) or not (reached_kw > paid_kw + _SAME_KW).any():
            return self._settle(bound)
        # The cost jumps at the peak that lets one more charger turn on at all.
        entry_kw = self._peaks_kw(self._lone_minimum_kw(drawn_kwh))
        if (entry_kw > paid_kw + _SAME_KW).any():
            peak = int((entry_kw - paid_kw).argmax())
            return within.split(bound, peak, entry_kw[peak] - _SAME_KW, entry_kw[peak])

        peak = int((reached_kw - paid_kw).argmax())
        split_kw = (paid_kw[peak] + reached_kw[peak]) / 2
        parts = within.split(bound, peak, split_kw, split_kw)
        if not any(
            np.allclose(paid_kw, tried_kw, rtol=_NEW_PEAK_SHARE) for tried_kw in self._tried_kw
        ):
            # Often a plan at just the peaks that were paid for costs no more.
            self._tried_kw.append(paid_kw)
            parts.append(_Range(np.nextafter(bound, -np.inf), paid_kw, paid_kw))
        return parts

    def _settle(self, bound: float) -> list[_Range]:
        self.settled_bound = min(self.settled_bound, bound)
        return []

    def _lone_minimum_kw(self, drawn_kwh: Floats) -> Steps:
        """In each slot, the highest minimum power of the vehicles that draw."""
        slots = self._slots
        arc = np.flatnonzero(drawn_kwh > NOISE_KWH)
        vehicle = slots.problem.stops.vehicle[slots.arcs.stop[arc]]
        min_kw = np.zeros(len(slots))
        np.maximum.at(min_kw, slots.arcs.slot_of(arc), slots.problem.fleet.min_charger_kw[vehicle])
        return Steps(slots.edges_s, min_kw)

    def _limit_kw(self, peaks_kw: Floats) -> Floats:
        """Per slot, the fleet's power that keeps the grid cap and these peaks."""
        slots = self._slots
        limit_kw = slots.headroom_kw
        for meter, day_place in self._meters:
            interval = meter.interval_at(slots.start_s)
            site_kw = np.full(len(slots), np.inf)
            peak_kw = peaks_kw[day_place[meter.day[interval]]]
            np.divide(peak_kw, meter.weight[interval], out=site_kw, where=meter.counted[interval])
            limit_kw = np.clip(site_kw - slots.base_kw, 0, limit_kw)
        return limit_kw

    def _peaks_kw(self, fleet_kw: Steps) -> Floats:
        site_kw = self._slots.problem.site.power_kw(fleet_kw)
        peaks_kw = np.zeros(len(self._peaks))
        for meter, day_place in self._meters:
            np.maximum.at(peaks_kw, day_place, meter.daily_peaks_kw(meter.readings_kw(site_kw)))
        return peaks_kw
