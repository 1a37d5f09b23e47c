"""A schedule in which no charger is asked for less than its minimum power.

With the minimum, the problem is no longer an LP. So the plan for chargers without one is repaired: weak draws become
bursts within their slot, which is free. What finds no room there goes to the cheapest slot that has some, within the
peaks if possible and else with the peaks raised a little. What then still has no room is a shortfall.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from fleetopt.common.arrays import Floats, Ints, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.common.progress import Progress
from fleetopt.methods.priced import Priced
from fleetopt.methods.shaping.bursts import ROUNDING_KW, Job, Packing, pack
from fleetopt.methods.shaping.draws import NOISE_KWH, Draws, battery_slack_kwh
from fleetopt.methods.slots import Slots
from fleetopt.methods.spare import peak_levels, spare_power
from fleetopt.model.check import Replay
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule

# By how much the peaks may rise, in turn, as shares of the minimum power.
_RAISES = (0.002, 0.02, 0.1, 0.3, 0.6, 1, np.inf)
# An extra cost under this share of the bill is not worth another attempt.
_NEARLY_FREE = 1e-4
_STOPS_AWAY = 4
_SHORTEST_S = 10
# So many slots are tried for one stop. A slot that has refused so often is offered only to those who draw in it.
_SLOTS_TRIED, _REFUSALS = 25, 3
# A new start must save as much as this much energy costs, or the charging that is there anyway is preferred.
_START_KWH = 0.05


def is_nearly_free(repaired: Priced, free: Priced) -> bool:
    """Whether a repair is so close to the plan without a minimum that no other is worth trying."""
    return repaired.is_as_good_as(free, _NEARLY_FREE * abs(free.bill.total_cost))


def repairs(problem: Problem, schedule: Schedule, progress: Progress) -> Iterator[Schedule]:
    """Schedules that keep the minimum, each better than the one before. The first raises no peak."""
    if (schedule.power_kw >= problem.fleet.min_charger_kw[schedule.vehicle] - ROUNDING_KW).all():
        yield schedule
        return
    free = Priced.of(problem, schedule)

    @cache
    def attempt(share: float) -> Priced:
        progress("Keeping to the minimum power", 0.9)
        repair = _Repair(
            problem, schedule, free.replay, share * float(problem.fleet.min_charger_kw.max())
        )
        return Priced.of(problem, repair.schedule())

    best = attempt(0)
    yield best.schedule
    in_vain = 0
    for share in _RAISES if problem.priced_meters else ():
        if is_nearly_free(best, free):
            break
        if in_vain >= 2 and not (
            best.falls_short_of(free) and best.falls_short_of(attempt(np.inf))
        ):
            break
        if best.is_as_good_as(attempt(share)):
            in_vain += 1
        else:
            best = attempt(share)
            in_vain = 0
            yield best.schedule


class _Repair:
    """One attempt, with the peaks allowed to rise by `extra_kw`."""

    def __init__(
        self, problem: Problem, schedule: Schedule, replayed: Replay, extra_kw: float
    ) -> None:
        self._stops, fleet_kw = problem.stops, replayed.fleet_kw
        self._min_kw = problem.fleet.min_charger_kw[problem.stops.vehicle]
        levels, slots = (
            peak_levels(problem, fleet_kw, problem.priced_meters),
            Slots.of(problem, problem.meters),
        )
        free_kw = spare_power(problem, fleet_kw, levels, slots.edges_s).limit_kw
        self._draws = draws = Draws.of(schedule, replayed.row_stop, slots, free_kw)
        self._slots = slots = draws.slots
        free_kw = spare_power(problem, fleet_kw, levels, slots.edges_s).limit_kw
        # More than the solar power to spare is dearer, and more than the plan's highest instant is unwelcome.
        on_solar = (slots.surplus_kw > 0) & (draws.summed_kw <= slots.surplus_kw + ROUNDING_KW)
        welcome_kw = np.where(
            on_solar,
            slots.surplus_kw,
            (fleet_kw + problem.site.base_kw).values.max() - slots.base_kw,
        )
        on_excess = (slots.excess_kw > 0) & (draws.summed_kw <= slots.excess_kw + ROUNDING_KW)
        welcome_kw = np.where(on_excess, slots.excess_kw, welcome_kw)
        self._free = spare_power(
            problem, fleet_kw, [(meter, kw + extra_kw) for meter, kw in levels], slots.edges_s
        )
        limits_kw = np.array([np.minimum(welcome_kw, free_kw), free_kw, self._free.limit_kw])
        self._limits_kw = problem.fleet.usable_kw(
            np.minimum(limits_kw, problem.fleet.charger_kw.sum())
        )
        self._more_kwh, self._less_kwh = battery_slack_kwh(problem.stops, replayed)

        self._drawn: list[dict[int, float]] = [{} for _ in range(len(slots))]
        for stop, slot, kwh in zip(
            draws.stop.tolist(), draws.slot.tolist(), draws.energy_kwh.tolist(), strict=True
        ):
            self._drawn[slot][stop] = kwh
        self._slot_kwh = draws.slot_kwh
        self._packings: dict[int, Packing] = {}
        self._cut_short: set[int] = set()
        self._refusals = np.zeros(len(slots), dtype=np.int64)

    def schedule(self) -> Schedule:
        draws, owed_kwh = self._draws, np.zeros(len(self._stops))
        for slot in np.unique(
            draws.slot[draws.power_kw < self._min_kw[draws.stop] - ROUNDING_KW]
        ).tolist():
            self._packings[slot] = packing = self._packed(slot, self._drawn[slot])
            for stop, missing_kwh in packing.missing_kwh.items():
                self._add(stop, slot, -missing_kwh)
                owed_kwh[stop] += missing_kwh
        can_run = self._min_kw - ROUNDING_KW <= self._limits_kw.max()
        for stop in np.flatnonzero((owed_kwh > NOISE_KWH) & can_run).tolist():
            self._repay(stop, float(owed_kwh[stop]))

        kept = ~np.isin(draws.slot, list(self._packings))
        plain = Draws(
            draws.slots, draws.stop[kept], draws.slot[kept], draws.energy_kwh[kept]
        ).schedule()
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
        stops, (opens_s, closes_s) = self._stops, self._slots.edges_s[slot : slot + 2].tolist()
        start_s, end_s = (
            max(int(stops.start_s[stop]), opens_s),
            min(int(stops.end_s[stop]), closes_s),
        )
        side = -1 if self._draws_in(stop, slot - 1) else int(self._draws_in(stop, slot + 1))
        min_kw, max_kw = float(self._min_kw[stop]), float(stops.charger_kw[stop])
        on_or_off = (
            stop in self._cut_short
            or min(max_kw, float(self._slots.headroom_kw[slot])) < 1.02 * min_kw
        )
        return Job(
            stop, start_s - opens_s, end_s - opens_s, energy_kwh, min_kw, max_kw, on_or_off, side
        )

    def _draws_in(self, stop: int, slot: int) -> bool:
        return 0 <= slot < len(self._drawn) and stop in self._drawn[slot]

    def _add(self, stop: int, slot: int, energy_kwh: float) -> None:
        self._drawn[slot][stop] = self._drawn[slot].get(stop, 0) + energy_kwh
        if self._drawn[slot][stop] <= 1e-9:
            del self._drawn[slot][stop]
        self._slot_kwh[slot] += energy_kwh
        self._free.budget_kwh[self._free.budget_of[:, slot]] -= energy_kwh

    def _repay(self, stop: int, owed_kwh: float) -> None:
        """Draw elsewhere what a stop lacks. Rounding to seconds leaves crumbs, too small for a burst of their own."""
        owed_kwh, burst_kwh = self._place(stop, owed_kwh), _SHORTEST_S * self._min_kw[stop] / HOUR_S
        if 0 < owed_kwh < burst_kwh:
            for slot in range(*(span[stop] for span in self._slots.spans)):
                if (
                    self._drawn[slot].get(stop, 0) > 2 * burst_kwh
                    and self._try(stop, slot, -burst_kwh) == 0
                ):
                    owed_kwh = self._place(stop, owed_kwh + burst_kwh)
                    break
        if 0 < owed_kwh < burst_kwh:
            self._cut_short.add(stop)
            self._place(stop, owed_kwh)

    def _try(self, stop: int, slot: int, energy_kwh: float) -> float:
        """Change a draw if the slot can then be packed, and else return by how much it cannot."""
        packing = self._packed(
            slot, self._drawn[slot] | {stop: self._drawn[slot].get(stop, 0) + energy_kwh}
        )
        if not packing.missing_kwh:
            self._packings[slot] = packing
            self._add(stop, slot, energy_kwh)
        return packing.total_missing_kwh

    def _place(self, stop: int, owed_kwh: float) -> float:
        """Draw a stop's energy in other slots, the cheapest first. Returns what found no room."""
        tried = 0
        for other, slot in self._candidates(stop, owed_kwh):
            between = slice(min(stop, other), max(stop, other))
            slack_kwh = (self._more_kwh if other < stop else self._less_kwh)[between].min(
                initial=np.inf
            )
            job = self._job(other, slot, self._drawn[slot].get(other, 0))
            own_kwh = job.max_kw * (job.end_s - job.start_s) / HOUR_S - job.energy_kwh
            energy_kwh = min(
                owed_kwh, slack_kwh, own_kwh, float(self._room_kwh(np.array([slot]))[0])
            )
            if energy_kwh < owed_kwh:  # A part must not leave a crumb.
                energy_kwh = min(energy_kwh, owed_kwh - _SHORTEST_S * job.min_kw / HOUR_S)
            if not (job.energy_kwh or job.on_or_off) and energy_kwh * HOUR_S < job.min_kw:
                continue
            tried += energy_kwh > 1e-9
            for _ in range(2):
                if energy_kwh <= 1e-9:
                    break
                if not (missing_kwh := self._try(other, slot, energy_kwh)):
                    self._more_kwh[between] -= energy_kwh * np.sign(stop - other)
                    self._less_kwh[between] += energy_kwh * np.sign(stop - other)
                    owed_kwh -= energy_kwh
                    break
                self._refusals[slot] += 1
                energy_kwh -= missing_kwh + (len(self._drawn[slot]) + 1) * job.max_kw / HOUR_S
            if owed_kwh <= 1e-9 or tried == _SLOTS_TRIED:
                break
        return owed_kwh * (owed_kwh > 1e-9)

    def _candidates(self, stop: int, owed_kwh: float) -> list[tuple[int, int]]:
        """The stops and slots near a stop in which its vehicle could draw, the cheapest first."""
        (first, end), price = self._slots.spans, self._slots.import_per_kwh
        near = np.arange(max(stop - _STOPS_AWAY, 0), min(stop + _STOPS_AWAY + 1, len(self._stops)))
        near = near[self._stops.vehicle[near] == self._stops.vehicle[stop]]
        slot = np.concatenate([np.arange(first[other], end[other]) for other in near])
        other = np.repeat(near, (end - first)[near])
        draws = np.array(
            [self._draws_in(*pair) for pair in zip(other.tolist(), slot.tolist(), strict=True)]
        )
        beside = (
            draws
            | (np.roll(draws, 1) & ~run_starts(other))
            | np.roll(draws & ~run_starts(other), -1)
        )
        cost = price[slot] * owed_kwh + ~beside * _START_KWH * (np.abs(price[slot]).max() + 1e-6)
        order = np.lexsort((np.abs(other - stop), ~draws, cost))
        usable = (self._room_kwh(slot) > 1e-9) & (
            self._limits_kw[-1, slot] >= self._min_kw[stop] - ROUNDING_KW
        )
        usable &= draws | (self._refusals[slot] < _REFUSALS)
        return list(
            zip(
                other[order][usable[order]].tolist(),
                slot[order][usable[order]].tolist(),
                strict=True,
            )
        )

    def _room_kwh(self, slot: Ints) -> Floats:
        room_kwh = self._limits_kw[-1, slot] * self._slots.hours[slot] - self._slot_kwh[slot]
        return np.asarray(
            np.minimum(room_kwh, self._free.budget_kwh[self._free.budget_of[:, slot]].min(axis=0))
        )
