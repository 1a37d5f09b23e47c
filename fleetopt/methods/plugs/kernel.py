"""One round of the search over plugs: each vehicle in turn chooses anew, among the others' choices.

A vehicle weighs what its energy costs in each hour, which rises with the others' load, against a
price for each crowd that its window spans. For each stop it first finds the cheapest window for
each amount of energy. A dynamic program over its battery's content then chooses among those. That
keeps one way of reaching each cell of the content, with the exact content, and the fullest of all.

Energies are on the battery's side, but for the loads and the prices.
"""

from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.compiled import inlined, inner_loop, kernel

# The window of a stop that is not plugged in.
NOT_PLUGGED = -1
_HOUR_S = 3600
# Into so many cells a battery's range is divided, and at so many prices a stop's offer is known.
_CELLS = 24
_RUNGS = 8
_NOTHING_KWH = 1e-9


class Yard(NamedTuple):
    """What does not change. Per stop, but for the first five.

    Attributes:
        first_stop: Vehicle `k` has the stops from `first_stop[k]` up to `first_stop[k + 1]`.
        hour_edges_s: Of the hours in which the load is followed.
        first_moment, moment_s, crowd: As in `Moments`.
        until_s: When charging must end.
        urgency: What a kWh weighs that the next trip lacks, or the end target.
        knee_kwh: Up to this content, the charger gives its full power.
        first_hour, first_draw: The stop's first hour, and that hour's place in `Choices.draw_kwh`.
    """

    first_stop: Ints
    hour_edges_s: Ints
    first_moment: Ints
    moment_s: Ints
    crowd: Ints
    until_s: Ints
    charger_kw: Floats
    efficiency: Floats
    initial_kwh: Floats
    ceiling_kwh: Floats
    use_kwh: Floats
    floor_kwh: Floats
    urgency: Floats
    away_kwh: Floats
    knee_kwh: Floats
    taper_kw_per_kwh: Floats
    first_hour: Ints
    first_draw: Ints
    chargers: int
    move_s: int


class Prices(NamedTuple):
    """What a vehicle pays.

    Attributes:
        per_kwh, free_kw, rise: Per hour. Each kW of load past `free_kw` adds `rise` to a kWh.
        per_crowd: For holding a charger then.
        per_clash: More, for each vehicle too many.
        per_missing_kwh, per_away_kwh, per_move: As their names say.
    """

    per_kwh: Floats
    free_kw: Floats
    rise: Floats
    per_crowd: Floats
    per_clash: float
    per_missing_kwh: float
    per_away_kwh: float
    per_move: float


class Choices(NamedTuple):
    """The state of the search.

    Attributes:
        plug_in, plug_out: Per stop, the moments of its window.
        draw_kwh: Per stop and hour.
        load_kw: Per hour.
        plugged: Per crowd, how many vehicles hold a charger.
    """

    plug_in: Ints
    plug_out: Ints
    draw_kwh: Floats
    load_kw: Floats
    plugged: Ints


class _Options(NamedTuple):
    """Per stop of one vehicle and option. Option 0 is not to plug in, and the last is the most."""

    gain_kwh: Floats
    energy_cost: Floats
    plug_cost: Floats
    plug_in: Ints
    plug_out: Ints
    rung: Floats


class _Labels(NamedTuple):
    """Per stop of one vehicle and cell, the best way found to arrive with about that content."""

    cost: Floats
    level_kwh: Floats
    came_from: Ints
    option: Ints
    gain_kwh: Floats


@kernel
def choose_in_turn(yard: Yard, prices: Prices, choices: Choices, order: Ints) -> None:
    """Let these vehicles choose anew, one after the other."""
    stops = int(np.diff(yard.first_stop).max()) + 1
    shape = (stops, _CELLS + 2)
    options = _Options(
        np.empty(shape), np.empty(shape), np.empty(shape),
        np.empty(shape, np.int64), np.empty(shape, np.int64), np.empty(shape),
    )  # fmt: skip
    labels = _Labels(
        np.empty(shape), np.empty(shape),
        np.empty(shape, np.int64), np.empty(shape, np.int64), np.empty(shape),
    )  # fmt: skip
    moments = int(np.diff(yard.first_moment).max()) + 1
    offered_kwh = np.empty((moments, _RUNGS + 1))
    offered_cost = np.empty((moments, _RUNGS + 1))
    crowds_cost = np.empty(moments)
    for vehicle in order:
        first = yard.first_stop[vehicle]
        end = yard.first_stop[vehicle + 1]
        lowest_kwh = min(yard.floor_kwh[first:end].min(), yard.initial_kwh[first])
        cell_kwh = max(yard.ceiling_kwh[first] - lowest_kwh, _NOTHING_KWH) / _CELLS
        for stop in range(first, end):
            _enter(yard, choices, stop, -1)
        for stop in range(first, end):
            _offers(yard, prices, choices, stop, offered_kwh, offered_cost, crowds_cost)
            offers = (offered_kwh, offered_cost, crowds_cost)
            _best_windows(yard, prices, stop, stop - first, cell_kwh, offers, options)
        cell = _cheapest_way(yard, prices, first, end, lowest_kwh, cell_kwh, options, labels)
        for stop in range(end - 1, first - 1, -1):
            row = stop - first
            option = labels.option[row + 1, cell]
            choices.plug_in[stop] = options.plug_in[row, option]
            choices.plug_out[stop] = options.plug_out[row, option]
            gain_kwh = labels.gain_kwh[row + 1, cell]
            _draw(yard, prices, choices, stop, options.rung[row, option], gain_kwh)
            cell = labels.came_from[row + 1, cell]
        for stop in range(first, end):
            _enter(yard, choices, stop, 1)


@inner_loop
def _enter(yard: Yard, choices: Choices, stop: int, sign: int) -> None:
    """Add a stop's choice to the load and the crowds, or take it out."""
    if choices.plug_in[stop] == NOT_PLUGGED:
        return
    for crowd in range(yard.crowd[choices.plug_in[stop]], yard.crowd[choices.plug_out[stop]]):
        choices.plugged[crowd] += sign
    hour = yard.first_hour[stop]
    for draw in range(yard.first_draw[stop], yard.first_draw[stop + 1]):
        hours = (yard.hour_edges_s[hour + 1] - yard.hour_edges_s[hour]) / _HOUR_S
        choices.load_kw[hour] += sign * choices.draw_kwh[draw] / hours
        hour += 1


@inlined
def _ladder(yard: Yard, prices: Prices, choices: Choices, stop: int) -> tuple[float, float]:
    """The price at which a stop begins to draw, and how much higher it draws all that it can."""
    lowest = np.inf
    highest = -np.inf
    first_hour = yard.first_hour[stop]
    for hour in range(first_hour, first_hour + yard.first_draw[stop + 1] - yard.first_draw[stop]):
        over_kw = choices.load_kw[hour] - prices.free_kw[hour]
        lowest = min(lowest, prices.per_kwh[hour] + prices.rise[hour] * max(over_kw, 0.0))
        over_kw += yard.charger_kw[stop]
        highest = max(highest, prices.per_kwh[hour] + prices.rise[hour] * max(over_kw, 0.0))
    return lowest, highest - lowest


@inlined
def _offer(
    prices: Prices, hour: int, load_kw: float, most_kw: float, price: float
) -> tuple[float, float]:
    """The power that an hour offers at a price per kWh, and what an hour of that costs."""
    if price < prices.per_kwh[hour]:
        return 0.0, 0.0
    free_kw = prices.free_kw[hour] - load_kw
    power_kw = min(max(free_kw + (price - prices.per_kwh[hour]) / prices.rise[hour], 0.0), most_kw)
    dearer = (max(power_kw - free_kw, 0.0) ** 2 - max(-free_kw, 0.0) ** 2) * prices.rise[hour] / 2
    return power_kw, power_kw * prices.per_kwh[hour] + dearer


@inlined
def _rung_price(lowest: float, span: float, rung: float) -> float:
    """The rungs lie closest where the prices are lowest. The top one is above them all."""
    return lowest + (span + _NOTHING_KWH) * (rung / _RUNGS) ** 3


@inner_loop
def _offers(
    yard: Yard, prices: Prices, choices: Choices, stop: int,
    offered_kwh: Floats, offered_cost: Floats, crowds_cost: Floats,
) -> None:  # fmt: skip
    """Sums up to each of a stop's moments: the energy and its cost at each rung, and the crowds."""
    first = yard.first_moment[stop]
    lowest, span = _ladder(yard, prices, choices, stop)
    hour = yard.first_hour[stop]
    for index in range(yard.first_moment[stop + 1] - first):
        for rung in range(_RUNGS + 1):
            offered_kwh[index, rung] = offered_kwh[index - 1, rung] if index else 0.0
            offered_cost[index, rung] = offered_cost[index - 1, rung] if index else 0.0
        crowds_cost[index] = crowds_cost[index - 1] if index else 0.0
        if index == 0:
            continue
        for crowd in range(yard.crowd[first + index - 1], yard.crowd[first + index]):
            too_many = max(choices.plugged[crowd] + 1 - yard.chargers, 0)
            crowds_cost[index] += prices.per_crowd[crowd] + too_many * prices.per_clash
        now_s = yard.moment_s[first + index - 1]
        end_s = min(yard.moment_s[first + index], yard.until_s[stop])
        while now_s < end_s:
            until_s = min(end_s, yard.hour_edges_s[hour + 1])
            hours = (until_s - now_s) / _HOUR_S
            for rung in range(1, _RUNGS + 1):
                power_kw, cost = _offer(
                    prices, hour, choices.load_kw[hour], yard.charger_kw[stop],
                    _rung_price(lowest, span, rung),
                )  # fmt: skip
                offered_kwh[index, rung] += power_kw * hours * yard.efficiency[stop]
                offered_cost[index, rung] += cost * hours
            hour += until_s == yard.hour_edges_s[hour + 1]
            now_s = until_s


@inlined
def _charging_s(yard: Yard, stop: int, plug_in: int, plug_out: int) -> tuple[int, int]:
    """From when until when a window is sure to charge."""
    start_s = yard.moment_s[plug_in] + yard.move_s * (plug_in > yard.first_moment[stop])
    end_s = yard.moment_s[plug_out] - yard.move_s * (plug_out + 1 < yard.first_moment[stop + 1])
    return start_s, max(min(end_s, yard.until_s[stop]), start_s)


@inner_loop
def _best_windows(
    yard: Yard, prices: Prices, stop: int, row: int, cell_kwh: float,
    offers: tuple[Floats, Floats, Floats], options: _Options,
) -> None:  # fmt: skip
    """Fill in a stop's cheapest window for each whole number of cells, and for the most of all."""
    offered_kwh, offered_cost, crowds_cost = offers
    for option in range(_CELLS + 2):
        options.gain_kwh[row, option] = 0.0
        options.energy_cost[row, option] = 0.0
        options.plug_cost[row, option] = np.inf if option else 0.0
        options.plug_in[row, option] = NOT_PLUGGED
        options.plug_out[row, option] = NOT_PLUGGED
    first = yard.first_moment[stop]
    last = yard.first_moment[stop + 1] - first - 1
    for opens in range(last):
        for closes in range(opens + 1, last + 1):
            moves = int(opens > 0) + int(closes < last)
            plug_cost = crowds_cost[closes] - crowds_cost[opens] + moves * prices.per_move
            start_s, end_s = _charging_s(yard, stop, first + opens, first + closes)
            most_kwh = yard.charger_kw[stop] * yard.efficiency[stop] * (end_s - start_s) / _HOUR_S
            is_whole = moves == 0
            rung = 1
            for option in range(1, _CELLS + 2):
                gain_kwh = min(option * cell_kwh, most_kwh) if option <= _CELLS else most_kwh
                if gain_kwh <= _NOTHING_KWH or (gain_kwh < option * cell_kwh and not is_whole):
                    break
                high_kwh = offered_kwh[closes, rung] - offered_kwh[opens, rung]
                while rung < _RUNGS and high_kwh < gain_kwh:
                    rung += 1
                    high_kwh = offered_kwh[closes, rung] - offered_kwh[opens, rung]
                low_kwh = offered_kwh[closes, rung - 1] - offered_kwh[opens, rung - 1]
                share = (gain_kwh - low_kwh) / max(high_kwh - low_kwh, _NOTHING_KWH)
                cost = (1 - share) * (
                    offered_cost[closes, rung - 1] - offered_cost[opens, rung - 1]
                )
                cost += share * (offered_cost[closes, rung] - offered_cost[opens, rung])
                # The last option is the whole stop's, which the taper may need all of.
                at = _CELLS + 1 if gain_kwh == most_kwh and is_whole else option
                known = options.energy_cost[row, at] + options.plug_cost[row, at]
                if cost + plug_cost < known and (is_whole or at <= _CELLS):
                    options.gain_kwh[row, at] = gain_kwh
                    options.energy_cost[row, at] = cost
                    options.plug_cost[row, at] = plug_cost
                    options.plug_in[row, at] = first + opens
                    options.plug_out[row, at] = first + closes
                    options.rung[row, at] = rung - 1 + share
                if gain_kwh == most_kwh:
                    break


@inlined
def _reached_kwh(yard: Yard, stop: int, level_kwh: float, seconds: int) -> float:
    """The most that a battery can hold after so long under the taper, followed by the minute."""
    full_kwh = yard.charger_kw[stop] * yard.efficiency[stop] * seconds / _HOUR_S
    from_kwh = max(level_kwh, yard.knee_kwh[stop])
    if level_kwh + full_kwh <= from_kwh:
        return float(level_kwh + full_kwh)
    minutes = seconds / 60 * (1 - (from_kwh - level_kwh) / full_kwh)
    slope = yard.taper_kw_per_kwh[stop]
    zero_kwh = yard.knee_kwh[stop] + yard.charger_kw[stop] / slope
    left = (1 + slope * yard.efficiency[stop] / 60) ** -minutes
    return float(zero_kwh - (zero_kwh - from_kwh) * left)


@inner_loop
def _cheapest_way(
    yard: Yard, prices: Prices, first: int, end: int, lowest_kwh: float, cell_kwh: float,
    options: _Options, labels: _Labels,
) -> int:  # fmt: skip
    """Fill in the labels of one vehicle's stops. Returns the cell where the cheapest way ends."""
    fullest = _CELLS + 1
    for row in range(end - first + 1):
        for cell in range(fullest + 1):
            labels.cost[row, cell] = np.inf
            labels.level_kwh[row, cell] = -np.inf
    labels.cost[0, 0] = 0.0
    labels.level_kwh[0, 0] = yard.initial_kwh[first]
    for stop in range(first, end):
        row = stop - first
        weight = yard.urgency[stop]
        away_kwh = yard.away_kwh[stop]
        for cell in range(fullest + 1):
            if labels.cost[row, cell] == np.inf:
                continue
            level_kwh = labels.level_kwh[row, cell]
            room_kwh = max(yard.ceiling_kwh[stop] - level_kwh, 0.0)
            for option in range(fullest + 1):
                gain_kwh = options.gain_kwh[row, option]
                cost = options.plug_cost[row, option]
                if away_kwh > 0 and (option - 1) * cell_kwh < min(away_kwh, room_kwh):
                    gain_kwh = min(option * cell_kwh, away_kwh, room_kwh)
                    cost = gain_kwh / yard.efficiency[stop] * prices.per_away_kwh
                elif cost == np.inf or (gain_kwh >= room_kwh + cell_kwh and option < fullest):
                    continue
                elif option:
                    most_kwh = room_kwh
                    if level_kwh + gain_kwh > yard.knee_kwh[stop]:
                        plug_in = options.plug_in[row, option]
                        times_s = _charging_s(yard, stop, plug_in, options.plug_out[row, option])
                        reached_kwh = _reached_kwh(yard, stop, level_kwh, times_s[1] - times_s[0])
                        most_kwh = min(most_kwh, reached_kwh - level_kwh)
                    cost += options.energy_cost[row, option] * min(most_kwh / gain_kwh, 1.0)
                    gain_kwh = min(gain_kwh, most_kwh)
                left_kwh = level_kwh + gain_kwh - yard.use_kwh[stop]
                missing_kwh = weight * max(yard.floor_kwh[stop] - left_kwh, 0.0)
                left_kwh = max(left_kwh, yard.floor_kwh[stop])
                cost += labels.cost[row, cell] + missing_kwh * prices.per_missing_kwh
                own = min(int((left_kwh - lowest_kwh) / cell_kwh), _CELLS)
                for to in (own, fullest):
                    fuller_kwh = left_kwh - labels.level_kwh[row + 1, to]
                    is_better = cost < labels.cost[row + 1, to]
                    if to == fullest and abs(fuller_kwh) > _NOTHING_KWH:
                        is_better = fuller_kwh > 0
                    if is_better:
                        labels.cost[row + 1, to] = cost
                        labels.level_kwh[row + 1, to] = left_kwh
                        labels.came_from[row + 1, to] = cell
                        labels.option[row + 1, to] = option
                        labels.gain_kwh[row + 1, to] = gain_kwh
    cheapest = 0
    for cell in range(fullest + 1):
        if labels.cost[end - first, cell] < labels.cost[end - first, cheapest]:
            cheapest = cell
    return cheapest


@inner_loop
def _draw(
    yard: Yard, prices: Prices, choices: Choices, stop: int, rung: float, gain_kwh: float
) -> None:
    """Spread a stop's gain over its hours, in step with what each offers about that rung."""
    if choices.plug_in[stop] == NOT_PLUGGED:
        return
    start_s, end_s = _charging_s(yard, stop, choices.plug_in[stop], choices.plug_out[stop])
    lowest, span = _ladder(yard, prices, choices, stop)
    below = min(int(rung), _RUNGS - 1)
    share = min(rung - below, 1.0)
    total_kwh = 0.0
    hour = yard.first_hour[stop]
    for draw in range(yard.first_draw[stop], yard.first_draw[stop + 1]):
        present_s = min(end_s, yard.hour_edges_s[hour + 1]) - max(start_s, yard.hour_edges_s[hour])
        power_kw = 0.0
        for at, weight in ((below, 1 - share), (below + 1, share)):
            price = _rung_price(lowest, span, at) if at else -np.inf
            offer = _offer(prices, hour, choices.load_kw[hour], yard.charger_kw[stop], price)
            power_kw += weight * offer[0]
        choices.draw_kwh[draw] = power_kw * max(present_s, 0) / _HOUR_S
        total_kwh += choices.draw_kwh[draw]
        hour += 1
    scale = gain_kwh / yard.efficiency[stop] / max(total_kwh, _NOTHING_KWH)
    for draw in range(yard.first_draw[stop], yard.first_draw[stop + 1]):
        choices.draw_kwh[draw] *= scale
