"""A schedule in which no charger is asked for less than its minimum power.

With the minimum, the problem is no longer an LP. So the plan for chargers without one is repaired:
weak draws become bursts within their slot, which is free. What finds no room there goes to the
cheapest slot that has some, within the peaks if possible and else with the peaks raised a little.
What then still has no room is a shortfall.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from fleetopt.common.arrays import Floats, Ints, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.common.progress import Progress
from fleetopt.methods.priced import Priced
from fleetopt.methods.shaping.bursts import ROUNDING_KW, ROUNDING_KWH, Job, Packing, pack
from fleetopt.methods.shaping.draws import NOISE_KWH, Draws, battery_slack_kwh
from fleetopt.methods.slots import Slots
from fleetopt.methods.spare import peak_levels, spare_power
from fleetopt.model.check import Replay
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.steps import Steps

# By how much the peaks may rise, in turn, as shares of the minimum power.
_RAISES = (0.002, 0.02, 0.1, 0.3, 0.6, 1, np.inf)
# After so many raises in a row that gain nothing, more are tried only to cure a shortfall.
_RAISES_IN_VAIN = 2
# An extra cost under this share of the bill is not worth another attempt.
_NEARLY_FREE = 1e-4
# The repair comes last in making a plan, so its progress is shown near the end.
_PROGRESS_SHARE = 0.9
# Energy moves to stops of the same vehicle that are at most so far before or after its own.
_STOPS_AWAY = 4
# Energy that would make a shorter burst than this, at the minimum power, is a crumb.
_SHORTEST_S = 10
# A charger that can give less than this times its minimum is in effect either on or off.
_NARROW_RANGE = 1.02
# So many slots are tried for one stop, each with so many ever smaller amounts.
_SLOTS_TRIED = 25
_AMOUNTS_TRIED = 2
# A slot that has refused so often is offered only to those who draw in it.
_REFUSALS = 3
# A new start must save as much as this much energy costs, or the charging that is there anyway is
# preferred. The price added to that makes it hold where energy is free too.
_START_KWH = 0.05
_ADDED_PER_KWH = 1e-6


def is_nearly_free(repaired: Priced, free: Priced) -> bool:
    """Whether a repair is so close to `free`, the plan with no minimum, that none need follow."""
    return repaired.is_as_good_as(free, _NEARLY_FREE * abs(free.bill.total_cost))


def repairs(problem: Problem, schedule: Schedule, progress: Progress) -> Iterator[Schedule]:
    """Schedules that keep the minimum, each better than the last. The first raises no peak."""
    if (schedule.power_kw >= problem.fleet.min_charger_kw[schedule.vehicle] - ROUNDING_KW).all():
        yield schedule
        return
    free = Priced.of(problem, schedule)

    @cache
    def attempt(share: float) -> Priced:
        progress("Keeping to the minimum power", _PROGRESS_SHARE)
        extra_kw = share * float(problem.fleet.min_charger_kw.max())
        return Priced.of(problem, _Repair(problem, schedule, free.replay, extra_kw).schedule())

    def raising_cures_shortfall(repaired: Priced) -> bool:
        return repaired.falls_short_of(free) and repaired.falls_short_of(attempt(np.inf))

    best = attempt(0)
    yield best.schedule
    if not problem.priced_meters:
        return
    in_vain = 0
    for share in _RAISES:
        if is_nearly_free(best, free):
            break
        if in_vain >= _RAISES_IN_VAIN and not raising_cures_shortfall(best):
            break
        if best.is_as_good_as(attempt(share)):
            in_vain += 1
        else:
            best = attempt(share)
            in_vain = 0
            yield best.schedule


def _welcome_kw(draws: Draws, fleet_kw: Steps) -> Floats:
    """Per slot, the fleet power that bursts had best stay under.

    More than the solar power to spare is dearer, and more than the plan's highest instant is
    unwelcome.
    """
    slots = draws.slots
    highest_kw = (fleet_kw + slots.problem.site.base_kw).values.max()
    on_solar = (slots.surplus_kw > 0) & (draws.summed_kw <= slots.surplus_kw + ROUNDING_KW)
    on_excess = (slots.excess_kw > 0) & (draws.summed_kw <= slots.excess_kw + ROUNDING_KW)
    welcome_kw = np.where(on_solar, slots.surplus_kw, highest_kw - slots.base_kw)
    return np.where(on_excess, slots.excess_kw, welcome_kw)


class _Repair:
    """One attempt, with the peaks allowed to rise by `extra_kw`.

    Attributes:
        _limits_kw: Three rising limits on the fleet's power, each per slot: what is welcome, what
            raises no peak, and what the raised peaks allow.
        _drawn_kwh: Per slot, the energy of each stop that draws in it.
        _packings: The slots that have been laid out by the second. The others keep their draws.
        _cut_short: The stops whose charger may turn off within a second, to place a crumb.
        _refusals: Per slot, how often it could not be packed with more energy.
    """

    def __init__(
        self, problem: Problem, schedule: Schedule, replayed: Replay, extra_kw: float
    ) -> None:
        fleet = problem.fleet
        fleet_kw = replayed.fleet_kw
        levels = peak_levels(problem, fleet_kw, problem.priced_meters)
        coarse = Slots.of(problem, problem.meters)
        coarse_free_kw = spare_power(problem, fleet_kw, levels, coarse.edges_s).limit_kw
        draws = Draws.of(schedule, replayed.row_stop, coarse, coarse_free_kw)
        slots = draws.slots
        self._stops = problem.stops
        self._slots = slots
        self._draws = draws
        self._min_kw = fleet.min_charger_kw[problem.stops.vehicle]

        free_kw = spare_power(problem, fleet_kw, levels, slots.edges_s).limit_kw
        welcome_kw = np.minimum(_welcome_kw(draws, fleet_kw), free_kw)
        raised_levels = [(meter, level_kw + extra_kw) for meter, level_kw in levels]
        self._spare = spare_power(problem, fleet_kw, raised_levels, slots.edges_s)
        limits_kw = np.array([welcome_kw, free_kw, self._spare.limit_kw])
        self._limits_kw = fleet.usable_kw(np.minimum(limits_kw, fleet.charger_kw.sum()))
        self._more_kwh, self._less_kwh = battery_slack_kwh(problem.stops, replayed)

        self._drawn_kwh: list[dict[int, float]] = [{} for _ in range(len(slots))]
        for stop, slot, energy_kwh in zip(
            draws.stop.tolist(), draws.slot.tolist(), draws.energy_kwh.tolist(), strict=True
        ):
            self._drawn_kwh[slot][stop] = energy_kwh
        self._slot_kwh = draws.slot_kwh
        self._packings: dict[int, Packing] = {}
        self._cut_short: set[int] = set()
        self._refusals = np.zeros(len(slots), dtype=np.int64)

    def schedule(self) -> Schedule:
        """Pack each slot that has a weak draw, and then draw elsewhere what found no room."""
        draws = self._draws
        is_weak = draws.power_kw < self._min_kw[draws.stop] - ROUNDING_KW
        owed_kwh = np.zeros(len(self._stops))
        for slot in np.unique(draws.slot[is_weak]).tolist():
            self._packings[slot] = self._packed(slot, self._drawn_kwh[slot])
            for stop, missing_kwh in self._packings[slot].missing_kwh.items():
                self._add(stop, slot, -missing_kwh)
                owed_kwh[stop] += missing_kwh
        can_run = self._min_kw - ROUNDING_KW <= self._limits_kw.max()
        for stop in np.flatnonzero((owed_kwh > NOISE_KWH) & can_run).tolist():
            self._repay(stop, float(owed_kwh[stop]))
        return self._joined()

    def _joined(self) -> Schedule:
        """The packed slots and the draws of all others, as one schedule."""
        draws = self._draws
        kept = ~np.isin(draws.slot, list(self._packings))
        kept_draws = Draws(draws.slots, draws.stop[kept], draws.slot[kept], draws.energy_kwh[kept])
        plain = kept_draws.schedule()
        edges_s = self._slots.edges_s.tolist()
        rows = [
            (stop, edges_s[slot] + start_s, edges_s[slot] + end_s, power_kw)
            for slot, packing in self._packings.items()
            for stop, start_s, end_s, power_kw in packing.rows
        ]
        stop, start_s, end_s, power_kw = np.array(rows).reshape(-1, 4).T
        return Schedule.from_pieces(
            self._stops,
            np.append(self._stops.at(plain.vehicle, plain.start_s), stop.astype(np.int64)),
            np.append(plain.start_s, start_s.astype(np.int64)),
            np.append(plain.end_s, end_s.astype(np.int64)),
            np.append(plain.power_kw, power_kw),
        )

    def _packed(self, slot: int, drawn_kwh: dict[int, float]) -> Packing:
        jobs = [self._job(stop, slot, energy_kwh) for stop, energy_kwh in drawn_kwh.items()]
        return pack(jobs, sorted(set(self._limits_kw[:, slot].tolist())))

    def _job(self, stop: int, slot: int, energy_kwh: float) -> Job:
        stops = self._stops
        opens_s, closes_s = self._slots.edges_s[slot : slot + 2].tolist()
        start_s = max(int(stops.start_s[stop]), opens_s) - opens_s
        end_s = min(int(stops.end_s[stop]), closes_s) - opens_s
        min_kw = float(self._min_kw[stop])
        max_kw = float(stops.charger_kw[stop])
        usable_kw = min(max_kw, float(self._slots.headroom_kw[slot]))
        on_or_off = stop in self._cut_short or usable_kw < _NARROW_RANGE * min_kw
        side = 0
        if self._draws_in(stop, slot - 1):
            side = -1
        elif self._draws_in(stop, slot + 1):
            side = 1
        return Job(stop, start_s, end_s, energy_kwh, min_kw, max_kw, on_or_off, side)

    def _draws_in(self, stop: int, slot: int) -> bool:
        return 0 <= slot < len(self._drawn_kwh) and stop in self._drawn_kwh[slot]

    def _add(self, stop: int, slot: int, energy_kwh: float) -> None:
        drawn_kwh = self._drawn_kwh[slot]
        drawn_kwh[stop] = drawn_kwh.get(stop, 0) + energy_kwh
        if drawn_kwh[stop] <= ROUNDING_KWH:
            del drawn_kwh[stop]
        self._slot_kwh[slot] += energy_kwh
        self._spare.budget_kwh[self._spare.budget_of[:, slot]] -= energy_kwh

    def _try_to_add(self, stop: int, slot: int, energy_kwh: float) -> float:
        """Change a draw if the slot can then be packed, and else return by how much it cannot."""
        drawn_kwh = self._drawn_kwh[slot]
        packing = self._packed(slot, drawn_kwh | {stop: drawn_kwh.get(stop, 0) + energy_kwh})
        if not packing.missing_kwh:
            self._packings[slot] = packing
            self._add(stop, slot, energy_kwh)
        return packing.total_missing_kwh

    def _repay(self, stop: int, owed_kwh: float) -> None:
        """Draw elsewhere what a stop lacks.

        Rounding to seconds leaves crumbs, too small for a burst of their own. A crumb is made up
        to a burst from another of the stop's draws, or failing that placed as part of a second.
        """
        owed_kwh = self._place(stop, owed_kwh)
        burst_kwh = _SHORTEST_S * self._min_kw[stop] / HOUR_S
        if 0 < owed_kwh < burst_kwh:
            first_slot, end_slot = self._slots.spans
            for slot in range(first_slot[stop], end_slot[stop]):
                can_spare_burst = self._drawn_kwh[slot].get(stop, 0) > 2 * burst_kwh
                if can_spare_burst and self._try_to_add(stop, slot, -burst_kwh) == 0:
                    owed_kwh = self._place(stop, owed_kwh + burst_kwh)
                    break
        if 0 < owed_kwh < burst_kwh:
            self._cut_short.add(stop)
            self._place(stop, owed_kwh)

    def _place(self, stop: int, owed_kwh: float) -> float:
        """Draw a stop's energy in other slots, the cheapest first. Returns what found no room."""
        tried = 0
        for other, slot in self._candidates(stop, owed_kwh):
            # The battery holds more between the stops if the other is earlier, and else less.
            between = slice(min(stop, other), max(stop, other))
            slack_kwh = self._more_kwh if other < stop else self._less_kwh
            battery_kwh = slack_kwh[between].min(initial=np.inf)
            job = self._job(other, slot, self._drawn_kwh[slot].get(other, 0))
            charger_kwh = job.max_kw * (job.end_s - job.start_s) / HOUR_S - job.energy_kwh
            site_kwh = float(self._room_kwh(np.array([slot]))[0])
            energy_kwh = min(owed_kwh, battery_kwh, charger_kwh, site_kwh)
            if energy_kwh < owed_kwh:  # A part must not leave a crumb.
                energy_kwh = min(energy_kwh, owed_kwh - _SHORTEST_S * job.min_kw / HOUR_S)
            is_under_a_second = energy_kwh * HOUR_S < job.min_kw
            if is_under_a_second and not (job.energy_kwh or job.on_or_off):
                continue
            if energy_kwh > ROUNDING_KWH:
                tried += 1
            if placed_kwh := self._offer(job, slot, energy_kwh):
                self._more_kwh[between] -= placed_kwh * np.sign(stop - other)
                self._less_kwh[between] += placed_kwh * np.sign(stop - other)
                owed_kwh -= placed_kwh
            if owed_kwh <= ROUNDING_KWH or tried == _SLOTS_TRIED:
                break
        return owed_kwh if owed_kwh > ROUNDING_KWH else 0.0

    def _offer(self, job: Job, slot: int, energy_kwh: float) -> float:
        """Add energy to a job's draw, or less if the slot refuses. Returns how much it took."""
        for _ in range(_AMOUNTS_TRIED):
            if energy_kwh <= ROUNDING_KWH:
                break
            missing_kwh = self._try_to_add(job.stop, slot, energy_kwh)
            if not missing_kwh:
                return energy_kwh
            self._refusals[slot] += 1
            # Each draw in the slot, and this one, may lose a second to rounding.
            rounding_kwh = (len(self._drawn_kwh[slot]) + 1) * job.max_kw / HOUR_S
            energy_kwh -= missing_kwh + rounding_kwh
        return 0.0

    def _candidates(self, stop: int, owed_kwh: float) -> list[tuple[int, int]]:
        """The stops and slots near a stop in which its vehicle could draw, the cheapest first."""
        first_slot, end_slot = self._slots.spans
        near = np.arange(max(stop - _STOPS_AWAY, 0), min(stop + _STOPS_AWAY + 1, len(self._stops)))
        near = near[self._stops.vehicle[near] == self._stops.vehicle[stop]]
        slot = np.concatenate([np.arange(first_slot[other], end_slot[other]) for other in near])
        other = np.repeat(near, (end_slot - first_slot)[near])
        pairs = list(zip(other.tolist(), slot.tolist(), strict=True))

        draws = np.array([self._draws_in(*pair) for pair in pairs])
        continues_stop = ~run_starts(other)
        draws_before = np.roll(draws, 1) & continues_stop
        draws_after = np.roll(draws & continues_stop, -1)
        needs_start = ~(draws | draws_before | draws_after)
        price = self._slots.import_per_kwh[slot]
        start_cost = _START_KWH * (np.abs(price).max() + _ADDED_PER_KWH)
        cost = price * owed_kwh + np.where(needs_start, start_cost, 0.0)
        # At equal cost, a slot in which it draws anyway comes first, and then the nearest stop.
        order = np.lexsort((np.abs(other - stop), ~draws, cost))

        usable = self._room_kwh(slot) > ROUNDING_KWH
        usable &= self._limits_kw[-1, slot] >= self._min_kw[stop] - ROUNDING_KW
        usable &= draws | (self._refusals[slot] < _REFUSALS)
        return [pairs[index] for index in order[usable[order]].tolist()]

    def _room_kwh(self, slot: Ints) -> Floats:
        """What the highest limit and every meter let the fleet add in each of these slots."""
        room_kwh = self._limits_kw[-1, slot] * self._slots.hours[slot] - self._slot_kwh[slot]
        budget_kwh = self._spare.budget_kwh[self._spare.budget_of[:, slot]].min(axis=0)
        return np.asarray(np.minimum(room_kwh, budget_kwh))
