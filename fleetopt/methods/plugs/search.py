"""The search for who is plugged in when, by letting the vehicles bid for chargers and for power.

At first any number may hold a charger. Round by round, a crowd that has too many gets dearer, and
so does each vehicle too many, until there are none. `tolls` does the same for the peak and the grid
cap. Each outcome is then planned and billed exactly.
"""

from collections.abc import Callable, Iterator

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.clock import HOUR_S
from fleetopt.methods.plugs.kernel import NOT_PLUGGED, Choices, Prices, Yard, choose_in_turn
from fleetopt.methods.plugs.moments import Moments, Windows, can_charge
from fleetopt.methods.plugs.tolls import Tolls
from fleetopt.model.chargers import Pool
from fleetopt.model.problem import Problem
from fleetopt.model.stops import Stops

# Prices here are multiples of the usual cost of a kWh, or of the usual charge: a kWh times this
# share of a battery's range.
_USUAL_CHARGE = 0.5
_MISSING = 1000
_END_URGENCY = 0.02
_MOVE = 0.02
_FIRST_CLASH = 0.002
_LAST_CLASH = 3
_FORBIDDEN = 1e7
# A crowd's price moves by this share of a clash for each vehicle too many, and less for too few.
_LEARNING = 0.3
_FORGETTING = 0.03
# Rounds once no clash is left, which settle the tolls and use the chargers that came free.
_SETTLING_ROUNDS = 3
# Moments are an hour apart, or further, so that a stop has about this many on average.
_MOMENTS_PER_STOP = 7
_FARTHEST_APART_S = 6 * HOUR_S


class Search:
    """`problem` has the stops as they are wished, and `real` has them as they hold a charger."""

    def __init__(self, problem: Problem, real: Stops, pool: Pool) -> None:
        self._real = real
        self._random = np.random.default_rng(0)
        self._edges_s = problem.period.ticks_s(60)
        self._moments = Moments.of(real, pool, _apart_s(real, pool))
        self._yard = _yard(problem, real, pool, self._moments, self._edges_s)
        self._tolls = Tolls(problem, self._edges_s)
        fleet = problem.fleet
        range_kwh = fleet.battery_kwh * (fleet.soc_max_pct - fleet.soc_min_pct) / 100
        self._charge_cost = self._tolls.kwh_cost * max(_USUAL_CHARGE * range_kwh.mean(), 1)
        self._away_price = problem.away_price_per_kwh
        self._per_crowd = np.zeros(self._moments.crowds)
        self._choices = Choices(
            plug_in=np.full(len(real), NOT_PLUGGED),
            plug_out=np.full(len(real), NOT_PLUGGED),
            draw_kwh=np.zeros(self._yard.first_draw[-1]),
            load_kw=np.zeros(len(self._edges_s) - 1),
            plugged=np.zeros(self._moments.crowds, dtype=np.int64),
        )

    @property
    def work_a_round(self) -> int:
        """In proportion to the time that a round takes."""
        moments = np.diff(self._moments.first)
        crowds = np.diff(self._moments.crowd).clip(0).sum()
        return int(2 * len(self._choices.draw_kwh) + crowds / 8 + (moments * (moments + 4)).sum())

    def outcomes(self, rounds: int, report: Callable[[], bool]) -> Iterator[Windows]:
        """One outcome after another, each from so many rounds and from where the last ended.

        Args:
            report: Called before each round. It returns whether there is time for more.
        """
        while True:
            for clash in np.geomspace(_FIRST_CLASH, _LAST_CLASH, rounds) * self._charge_cost:
                if not report():
                    break
                self._round(clash, self._per_crowd)
                too_many = self._choices.plugged - self._yard.chargers
                steps = np.where(
                    too_many > 0, _LEARNING * too_many, _FORGETTING * np.sign(too_many)
                )
                self._per_crowd = np.maximum(self._per_crowd + clash * steps, 0)
            for _ in range(_SETTLING_ROUNDS):
                self._round(_FORBIDDEN * self._charge_cost, 0 * self._per_crowd)
            yield self._windows()

    def _round(self, per_clash: float, per_crowd: Floats) -> None:
        tolls = self._tolls
        prices = Prices(
            per_kwh=tolls.price_per_kwh,
            free_kw=tolls.free_kw,
            rise=tolls.rise,
            per_crowd=per_crowd,
            per_clash=float(per_clash),
            per_missing_kwh=_MISSING * tolls.kwh_cost,
            per_away_kwh=float(self._away_price),
            per_move=_MOVE * self._charge_cost,
        )
        order = self._random.permutation(len(self._yard.first_stop) - 1)
        choose_in_turn(self._yard, prices, self._choices, order)
        tolls.learn(self._choices.load_kw)

    def _windows(self) -> Windows:
        """The windows chosen, widened while there are chargers, and any whole stop that fits."""
        moments = self._moments
        plug_in = self._choices.plug_in.copy()
        plug_out = self._choices.plug_out.copy()
        free = self._yard.chargers - self._choices.plugged

        def takes(opens: int, closes: int) -> bool:
            crowds = slice(moments.crowd[opens], moments.crowd[closes])
            fits = bool((free[crowds] > 0).all())
            free[crowds] -= fits
            return fits

        real = self._real
        longest_first = np.lexsort((real.start_s - real.end_s, plug_in == NOT_PLUGGED))
        for stop in longest_first[can_charge(real)[longest_first]].tolist():
            arrival = moments.first[stop]
            departure = moments.first[stop + 1] - 1
            if plug_in[stop] == NOT_PLUGGED:
                if takes(arrival, departure):
                    plug_in[stop] = arrival
                    plug_out[stop] = departure
                continue
            while plug_in[stop] > arrival and takes(plug_in[stop] - 1, plug_in[stop]):
                plug_in[stop] -= 1
            while plug_out[stop] < departure and takes(plug_out[stop], plug_out[stop] + 1):
                plug_out[stop] += 1
        time_s = np.append(moments.time_s, 0)
        is_plugged = plug_in != NOT_PLUGGED
        return Windows(
            np.where(is_plugged, time_s[plug_in], real.start_s),
            np.where(is_plugged, time_s[plug_out], real.start_s),
        )


def _apart_s(stops: Stops, pool: Pool) -> int:
    if not pool.has_staff:
        return HOUR_S
    edges_s = np.c_[pool.opens_s, pool.closes_s].ravel()
    staffed_s = np.cumsum(np.c_[0 * pool.opens_s, pool.closes_s - pool.opens_s])
    own_s = np.interp(stops.end_s, edges_s, staffed_s) - np.interp(
        stops.start_s, edges_s, staffed_s
    )
    usual_s = np.sqrt(np.mean(own_s[can_charge(stops)] ** 2))
    return int(np.clip(usual_s / _MOMENTS_PER_STOP, HOUR_S, _FARTHEST_APART_S))


def _yard(problem: Problem, real: Stops, pool: Pool, moments: Moments, edges_s: Ints) -> Yard:
    stops = problem.stops
    first_hour = np.searchsorted(edges_s, real.start_s, side="right") - 1
    hours = np.where(can_charge(real), np.searchsorted(edges_s, real.end_s) - first_hour, 0)
    knee_kwh = np.full(len(stops), np.inf)
    has_taper = stops.taper_kw_per_kwh > 0
    np.divide(stops.taper_kw - stops.charger_kw, stops.taper_kw_per_kwh, knee_kwh, where=has_taper)
    return Yard(
        first_stop=np.append(np.flatnonzero(stops.is_first), len(stops)),
        hour_edges_s=edges_s,
        first_moment=moments.first,
        moment_s=moments.time_s,
        crowd=moments.crowd,
        until_s=stops.end_s,
        charger_kw=stops.charger_kw,
        efficiency=stops.efficiency,
        initial_kwh=stops.initial_kwh,
        ceiling_kwh=stops.ceiling_kwh,
        use_kwh=stops.use_kwh,
        floor_kwh=stops.floor_kwh,
        urgency=np.where(problem.has_end_target, _END_URGENCY, 1),
        away_kwh=stops.most_away_kwh * stops.efficiency,
        knee_kwh=knee_kwh,
        taper_kw_per_kwh=stops.taper_kw_per_kwh,
        first_hour=first_hour,
        first_draw=np.append(0, np.cumsum(hours)),
        chargers=pool.chargers,
        move_s=pool.move_s,
    )
