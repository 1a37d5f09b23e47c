"""What the charts of results show, thinned to a size that a browser draws at once.

Thinning keeps the peaks. The columns `time` and `until` are as `parts.wall_ms` gives them.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Floats, Ints, merged, run_starts
from fleetopt.model.billing.bill import bill_without_fleet
from fleetopt.model.log import Log
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.schedule import Schedule
from fleetopt.model.steps import Steps
from fleetopt.outputs.charts.parts import MOST_POINTS, extremes, wall_ms
from fleetopt.outputs.sentences import METHOD_NAMES
from fleetopt.outputs.tables import row_socs_pct

# The instants between which a chart runs.
Span = tuple[int, int]
ON_THE_ROUTE = "On the route"
PLUG_KINDS = ("For the whole stop", "Moved by staff")
MOST_CHARGERS = 40
_WEEK_DAYS = 7
_DAYS_FROM_NOW = 3
_BUCKET_MINUTES = (5, 15, 30, 60, 120, 180, 360, 720, 1440)
# More shaded stretches than this would blur into one.
_MOST_BILLED_STRETCHES = 130
# With more vehicles than this, their bars are joined over longer gaps, to keep the number down.
_VEHICLES_IN_FULL_DETAIL = 15


def opening_days(result: Result) -> tuple[int, int]:
    """The indices of the first and the last day to show: the week that sets the peak.

    A plan from now shows its first days.
    """
    problem = result.problem
    period = problem.period
    if problem.site.now_s is not None:
        first = problem.first_planned_day
        return first, min(first + _DAYS_FROM_NOW, period.days) - 1
    peaks = [peak for line in result.bill.lines if line.cost for peak in line.set_by]
    site_kw = problem.site.power_kw(result.replay.load_kw)
    highest_s = site_kw.edges_s[site_kw.values.argmax()]
    peak_s = max(peaks, key=lambda peak: peak[2])[0] if peaks else highest_s
    day = int(period.day_at(np.array([peak_s]))[0])
    first = max(min(day - _WEEK_DAYS // 2, period.days - _WEEK_DAYS), 0)
    return first, min(first + _WEEK_DAYS, period.days) - 1


def _bucket_edges_s(problem: Problem, span: Span) -> Ints:
    """The finest round division of the span that has at most `MOST_POINTS` parts, or its days."""
    span_minutes = (span[1] - span[0]) / 60
    fitting = (minutes for minutes in _BUCKET_MINUTES if span_minutes / minutes <= MOST_POINTS)
    minutes = next(fitting, _BUCKET_MINUTES[-1])
    return merged(np.clip(problem.period.ticks_s(minutes), *span))


def _stepped(edges_s: Ints, timezone: str, **columns: Floats) -> pd.DataFrame:
    """A row per change, and one to close the last step."""
    # Time must not run backwards, so the doubled hour shares its place with the first.
    time_ms = np.maximum.accumulate(wall_ms(edges_s, timezone))
    closed = {name: np.append(values, values[-1]).round(4) for name, values in columns.items()}
    keep = np.logical_or.reduce([run_starts(values) for values in closed.values()])
    keep[-1] = True
    return pd.DataFrame({"time": time_ms} | closed)[keep]


def _highs(steps: Steps, edges_s: Ints) -> Floats:
    """The highest value in each bucket. One more bucket takes whatever follows the last."""
    return steps.highs(np.append(edges_s, steps.edges_s[-1] + 1))[:-1]


def site_power(result: Result, span: Span) -> pd.DataFrame:
    """Per bucket, the highest power at any instant, and the highest mean over a meter interval."""
    problem = result.problem
    edges_s = _bucket_edges_s(problem, span)
    site_kw = problem.site.power_kw(result.replay.load_kw)
    meter = next((meter for meter in problem.meters if not meter.instantaneous), None)
    metered_kw = Steps(meter.edges_s, site_kw.means(meter.edges_s)) if meter else site_kw
    other_kw = problem.site.base_kw
    if result.schedule.storage_kw:
        # What the battery gives to the rest of the site does not pass the meter.
        other_kw = Steps(
            site_kw.edges_s, np.minimum(other_kw.at(site_kw.edges_s[:-1]), site_kw.values)
        )
    return _stepped(
        edges_s,
        problem.period.timezone,
        instant_kw=_highs(site_kw, edges_s),
        metered_kw=_highs(metered_kw, edges_s),
        base_kw=_highs(other_kw, edges_s),
    )


def billed_peaks(result: Result, span: Span) -> pd.DataFrame:
    """A level for each peak charge in each month."""
    period = result.problem.period
    lines = [line for line in result.bill.lines if line.unit == "kW"]
    edges_ms = wall_ms(np.clip(period.month_edges_s, *span), period.timezone)
    month = np.array([period.months.index(line.month) for line in lines], dtype=np.int64)
    levels = {
        "time": edges_ms[month],
        "until": edges_ms[month + 1],
        "kw": np.array([line.quantity for line in lines]),
        "item": np.array([line.item for line in lines], dtype=str),
    }
    return pd.DataFrame(levels).query("until > time")


def peak_setters(result: Result, span: Span) -> pd.DataFrame:
    """The meter intervals that set each billed peak."""
    found = [
        (start_s, end_s, power_kw, line.item)
        for line in result.bill.lines
        for start_s, end_s, power_kw in line.set_by
        if span[0] <= start_s < span[1]
    ]
    frame = pd.DataFrame(found, columns=["start_s", "end_s", "kw", "item"])
    frame = frame.astype({"kw": float, "item": str}).drop_duplicates()
    time_ms = wall_ms(frame["start_s"].to_numpy(np.int64), result.problem.period.timezone)
    length_ms = 1000 * (frame["end_s"] - frame["start_s"]).astype(float)
    return frame[["kw", "item"]].assign(time=time_ms, middle=time_ms + length_ms / 2)


def billed_hours(problem: Problem, span: Span) -> pd.DataFrame:
    """The stretches in which a peak is billed; none if all are, or if they are too many to see."""
    counted = Steps.constant(0, problem.period)
    for meter in problem.priced_meters:
        counted += Steps(meter.edges_s, meter.counted.astype(float))
    counted = Steps(counted.edges_s, np.sign(counted.values)).compact()
    edges_ms = wall_ms(np.clip(counted.edges_s, *span), problem.period.timezone)
    stretches = pd.DataFrame({"time": edges_ms[:-1], "until": edges_ms[1:]})
    billed = stretches[counted.values > 0].query("until > time")
    if len(stretches) <= 1 or len(billed) > _MOST_BILLED_STRETCHES:
        return billed[:0]
    return billed


def caps(problem: Problem, span: Span) -> pd.DataFrame:
    """A level for each stretch with one cap. Too many to see are drawn as the connection alone."""
    site = problem.site
    cap_kw = site.cap_kw.compact()
    edges_s = np.clip(cap_kw.edges_s, *span)
    if np.count_nonzero(np.diff(edges_s)) > _MOST_BILLED_STRETCHES:
        cap_kw = Steps.constant(site.grid_kw, problem.period)
        edges_s = np.array(span)
    edges_ms = wall_ms(edges_s, problem.period.timezone)
    labels = [
        f"{'Grid connection' if kw == site.grid_kw else 'Lower cap'} {kw:g} kW"
        for kw in cap_kw.values
    ]
    levels = {"time": edges_ms[:-1], "until": edges_ms[1:], "kw": cap_kw.values, "label": labels}
    return pd.DataFrame(levels).query("until > time")


def prices(problem: Problem, span: Span) -> pd.DataFrame:
    """Per bucket, the mean price of a kWh, with fees."""
    edges_s = _bucket_edges_s(problem, span)
    mean = problem.import_per_kwh.means(np.append(edges_s, problem.period.end_s + 1))[:-1]
    is_forecast = edges_s[1:] > (problem.forecast_from_s or problem.period.end_s)
    return _stepped(
        edges_s, problem.period.timezone, price=mean, is_forecast=is_forecast.astype(float)
    )


def monthly_costs(results: Mapping[str, Result]) -> pd.DataFrame:
    """Each method's energy and peak cost by month.

    Beside a base load, only what the fleet adds: a large building would hide the differences.
    """
    problem = next(iter(results.values())).problem
    site_months = bill_without_fleet(problem).months if problem.site.has_base_load else None
    rows = []
    for method, result in results.items():
        for index, month in enumerate(result.bill.months):
            energy_cost = month.energy_cost
            peak_cost = month.peak_cost
            if site_months:
                energy_cost -= site_months[index].energy_cost
                peak_cost -= site_months[index].peak_cost
            rows.append((METHOD_NAMES[method], month.month, "Energy", energy_cost))
            rows.append((METHOD_NAMES[method], month.month, "Peak", peak_cost))
            if result.problem.stops.has_away_chargers:
                rows.append((METHOD_NAMES[method], month.month, ON_THE_ROUTE, month.away_cost))
    return pd.DataFrame(rows, columns=["method", "month", "part", "cost"])


def soc_path(result: Result, vehicle: int, span: Span) -> pd.DataFrame:
    """One vehicle's SoC, from the span's start to its end."""
    whose, time_s, soc_pct = soc_corners(result)
    time_s = time_s[whose == vehicle]
    soc_pct = soc_pct[whose == vehicle]
    inside = (time_s >= span[0]) & (time_s <= span[1])
    ends_pct = np.interp(span, time_s, soc_pct)
    time_s = np.concatenate([span[:1], time_s[inside], span[1:]])
    soc_pct = np.concatenate([ends_pct[:1], soc_pct[inside], ends_pct[1:]])
    time_ms = np.maximum.accumulate(wall_ms(time_s, result.problem.period.timezone))
    frame = pd.DataFrame({"time": time_ms, "soc_pct": soc_pct.round(2)})
    return extremes(frame.drop_duplicates(), "soc_pct").assign(method=METHOD_NAMES[result.method])


def soc_corners(result: Result) -> tuple[Ints, Ints, Floats]:
    """Where a vehicle's SoC turns: the vehicle, the instant and the SoC in percent, in that order.

    A trip that falls short dips under the minimum before the missing energy is added.
    """
    stops = result.problem.stops
    replay = result.replay
    schedule = result.schedule
    pct_per_kwh = 100 / result.problem.fleet.battery_kwh[stops.vehicle]
    lowest_kwh = replay.arrival_kwh - np.roll(replay.shortfall_kwh, 1) * ~stops.is_first
    before_pct, after_pct = row_socs_pct(result)
    # Corners at the same instant stay in this order.
    corners = [
        (stops.vehicle, stops.start_s, lowest_kwh * pct_per_kwh),
        (stops.vehicle, stops.start_s, replay.arrival_kwh * pct_per_kwh),
        (schedule.vehicle, schedule.end_s, after_pct),
        (schedule.vehicle, schedule.start_s, before_pct),
        (stops.vehicle, stops.end_s, replay.departure_kwh * pct_per_kwh),
    ]
    vehicle, time_s, soc_pct = (np.concatenate(column) for column in zip(*corners, strict=True))
    order = np.lexsort((time_s, vehicle))
    return vehicle[order], time_s[order], soc_pct[order]


def logged_kind(problem: Problem) -> str:
    """What the chart of activity calls a row of the log."""
    return "Plugged in" if problem.log.plugged_in else "Trip"


def _on_the_route(result: Result) -> Schedule:
    """The charging on the route, as if it took the whole of each stop."""
    stops = result.problem.stops
    stop = np.flatnonzero(result.replay.away_kwh)
    power_kw = result.replay.away_kwh[stop] / stops.hours[stop]
    return Schedule(stops.vehicle[stop], stops.start_s[stop], stops.end_s[stop], power_kw)


def stored(result: Result, span: Span) -> pd.DataFrame:
    """What the site battery holds, from the span's start to its end."""
    power_kw = result.schedule.storage_kw
    storage = result.problem.storage
    assert power_kw
    assert storage
    stored_kwh = np.append(storage.start_kwh, storage.stored_kwh(power_kw))
    time_s = merged(np.clip(power_kw.edges_s, *span))
    time_ms = np.maximum.accumulate(wall_ms(time_s, result.problem.period.timezone))
    at_kwh = np.interp(time_s, power_kw.edges_s, stored_kwh).round(2)
    return extremes(pd.DataFrame({"time": time_ms, "stored_kwh": at_kwh}), "stored_kwh")


def plugs(result: Result, span: Span) -> pd.DataFrame:
    """A bar for each time that a vehicle is plugged in."""
    problem = result.problem
    rows = result.plugs
    assert rows is not None
    shown = np.flatnonzero((rows.plug_out_s > span[0]) & (rows.plug_in_s < span[1]))
    shown = shown[rows.charger[shown] < MOST_CHARGERS]
    stop = rows.stop[shown]
    stop_kwh = np.bincount(result.replay.row_stop, result.schedule.energy_kwh, len(problem.stops))
    is_moved = np.logical_or(*rows.are_moved(problem.stops))[shown]
    timezone = problem.period.timezone
    start_s = np.maximum(rows.plug_in_s[shown], span[0])
    end_s = np.minimum(rows.plug_out_s[shown], span[1])
    return pd.DataFrame(
        {
            "charger": rows.charger[shown] + 1,
            "vehicle": np.array(problem.fleet.names, dtype=object)[problem.stops.vehicle[stop]],
            "time": wall_ms(start_s, timezone),
            "until": wall_ms(end_s, timezone),
            "share": (end_s - start_s) / (span[1] - span[0]),
            "energy_kwh": stop_kwh[stop].round(2),
            "kind": np.where(is_moved, PLUG_KINDS[1], PLUG_KINDS[0]),
        }
    )


def activity(result: Result, vehicles: range, span: Span) -> pd.DataFrame:
    """Bars of trips and of charging for some vehicles. Bars too close to tell apart are joined."""
    problem = result.problem
    timezone = problem.period.timezone
    coarseness = max(1, len(vehicles) / _VEHICLES_IN_FULL_DETAIL)
    point_s = (span[1] - span[0]) / MOST_POINTS * coarseness
    frames = []
    kinds: dict[str, Log | Schedule] = {
        logged_kind(problem): problem.log,
        "Charging": result.schedule,
        ON_THE_ROUTE: _on_the_route(result),
    }
    for kind, rows in kinds.items():
        shown = np.isin(rows.vehicle, vehicles) & (rows.end_s > span[0]) & (rows.start_s < span[1])
        vehicle = rows.vehicle[shown]
        start_s = rows.start_s[shown]
        end_s = rows.end_s[shown]
        opens_bar = run_starts(vehicle) | (start_s - np.roll(end_s, 1) > point_s / 2)
        closes_bar = np.roll(opens_bar, -1)
        bars = {
            "vehicle": np.array(problem.fleet.names, dtype=object)[vehicle[opens_bar]],
            "time": wall_ms(np.maximum(start_s[opens_bar], span[0]), timezone),
            "until": wall_ms(np.minimum(end_s[closes_bar], span[1]), timezone),
            "energy_kwh": np.bincount(np.cumsum(opens_bar) - 1, rows.energy_kwh[shown]).round(2),
            "place": vehicle[opens_bar],
        }
        frames.append(pd.DataFrame(bars).assign(kind=kind))
    return pd.concat(frames, ignore_index=True)
