"""The checker's rules for real chargers. Each key completes a sentence on a vehicle."""

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints, run_starts
from fleetopt.model.chargers import NO_CABINET, Cabinets, Plugs, Pool, summed_at
from fleetopt.model.schedule import Schedule
from fleetopt.model.stops import Stops


def broken_by_the_vehicle(
    stops: Stops, schedule: Schedule, row_stop: Ints, lowest_kwh: Floats, tolerance_kw: float
) -> dict[str, Bools]:
    """Which rows pass the taper, or what preconditioning leaves of the charger.

    Args:
        lowest_kwh: Per stop, the content on arrival, less what rounding may have added.
    """
    power_kw = schedule.power_kw - tolerance_kw
    broken = {}
    if stops.have_taper:
        gain_kwh = schedule.energy_kwh * stops.efficiency[row_stop]
        gained_kwh = np.cumsum(gain_kwh)
        opens = run_starts(row_stop)
        gained_kwh -= (gained_kwh - gain_kwh)[opens][np.cumsum(opens) - 1]
        lost_kw = stops.taper_kw_per_kwh[row_stop] * (lowest_kwh[row_stop] + gained_kwh)
        broken["draws more than the taper allows"] = power_kw > stops.taper_kw[row_stop] - lost_kw
    if stops.precondition_kw.any():
        left_kw = np.maximum(stops.charger_kw - stops.precondition_kw, 0)[row_stop]
        is_late = schedule.end_s > stops.precondition_from_s[row_stop]
        broken["draws more than preconditioning leaves it"] = is_late & (power_kw > left_kw)
    return broken


def broken_at_cabinets(
    cabinets: Cabinets, schedule: Schedule, tolerance_kw: float
) -> dict[str, Bools]:
    """Which rows overload their cabinet, or draw out of turn."""
    cabinet = cabinets.of_vehicle[schedule.vehicle]
    has_cabinet = cabinet != NO_CABINET

    def drawn(at_cabinet: Ints, at_s: Ints, amount: Floats) -> Floats:
        return summed_at(at_cabinet, at_s, cabinet, schedule.start_s, schedule.end_s, amount)

    def is_over(at_cabinet: Ints, at_s: Ints) -> Bools:
        most_kw = cabinets.power_kw * cabinets.free_shares(at_cabinet, at_s)
        is_too_much = drawn(at_cabinet, at_s, schedule.power_kw) > most_kw + tolerance_kw
        return np.asarray(is_too_much & (at_cabinet != NO_CABINET))

    # An overload begins as a row does, or as preconditioning does beside one.
    overloads = is_over(cabinet, schedule.start_s)
    if rows := cabinets.preconditioning:
        own = cabinets.of_vehicle[rows.vehicle]
        for row in np.flatnonzero(is_over(own, rows.start_s))[:1]:
            lasts = (schedule.start_s <= rows.start_s[row]) & (schedule.end_s > rows.start_s[row])
            overloads |= lasts & (cabinet == own[row])
    broken = {"draws more than its cabinet has left": overloads}
    if cabinets.one_at_a_time:
        together = drawn(cabinet, schedule.start_s, np.ones(len(schedule)))
        broken["draws while its cabinet serves another"] = has_cabinet & (together > 1)
    return broken


def unplugged_rows(stops: Stops, plugs: Plugs, schedule: Schedule, row_stop: Ints) -> Bools:
    """Which rows draw while their vehicle is not plugged in."""
    plug_in_s = np.zeros(len(stops), dtype=np.int64)
    plug_out_s = np.zeros(len(stops), dtype=np.int64)
    plug_in_s[plugs.stop] = plugs.plug_in_s
    plug_out_s[plugs.stop] = plugs.plug_out_s
    return (schedule.start_s < plug_in_s[row_stop]) | (schedule.end_s > plug_out_s[row_stop])


def broken_by_plugs(stops: Stops, pool: Pool, plugs: Plugs) -> dict[str, Bools]:
    """Which rows of the plug plan break each rule."""
    in_s = plugs.plug_in_s
    out_s = plugs.plug_out_s
    is_there = (stops.start_s[plugs.stop] <= in_s) & (out_s <= stops.end_s[plugs.stop])
    is_there &= (in_s < out_s) & (stops.charger_kw[plugs.stop] > 0) & run_starts(plugs.stop)
    moved_in, moved_out = plugs.are_moved(stops)
    unstaffed = moved_in & ~pool.is_staffed(in_s - pool.move_s, in_s)
    unstaffed |= moved_out & ~pool.is_staffed(out_s, out_s + pool.move_s)

    order = np.lexsort((in_s, plugs.charger))
    earlier = order[:-1]
    later = order[1:]
    idle_s = np.where(moved_out[earlier] | moved_in[later], pool.move_s, 0)
    is_taken = np.zeros(len(plugs), dtype=np.bool_)
    is_taken[later] = plugs.charger[earlier] == plugs.charger[later]
    is_taken[later] &= in_s[later] < out_s[earlier] + idle_s
    return {
        "is plugged in outside a stop at the depot": ~is_there,
        "is plugged in at no charger": (plugs.charger < 0) | (plugs.charger >= pool.chargers),
        "is moved while no staff are there": unstaffed,
        "is plugged in before the charger is free": is_taken,
    }
