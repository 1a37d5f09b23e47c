"""What the charts of results show, thinned to a size that a browser draws at once. Thinning keeps the peaks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Floats, Ints, merged, run_starts
from fleetopt.model.billing.bill import bill_without_fleet
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.steps import Steps
from fleetopt.outputs.charts.parts import MOST_POINTS, extremes, wall_ms
from fleetopt.outputs.sentences import METHOD_NAMES
from fleetopt.outputs.tables import row_socs_pct

# The instants between which a chart runs.
Span = tuple[int, int]
_BUCKET_MINUTES = (5, 15, 30, 60, 120, 180, 360, 720, 1440)


def buckets_s(problem: Problem, span: Span) -> Ints:
    minutes = next(
        (m for m in _BUCKET_MINUTES if (span[1] - span[0]) / 60 / m <= MOST_POINTS),
        _BUCKET_MINUTES[-1],
    )
    return merged(np.clip(problem.period.ticks_s(minutes), *span))


def _stepped(edges_s: Ints, timezone: str, **columns: Floats) -> pd.DataFrame:
    """A row per change, and one to close the last step. The doubled hour shares its place with the first."""
    time_ms = np.maximum.accumulate(wall_ms(edges_s, timezone))
    frame = pd.DataFrame(
        {"time": time_ms} | {name: np.append(v, v[-1]).round(4) for name, v in columns.items()}
    )
    keep = np.logical_or.reduce([run_starts(frame[name].to_numpy()) for name in columns])
    keep[-1] = True
    return frame[keep]


def _highs(steps: Steps, edges_s: Ints) -> Floats:
    return steps.highs(np.append(edges_s, steps.edges_s[-1] + 1))[:-1]


def site_power(result: Result, span: Span) -> pd.DataFrame:
    """Per bucket, the highest power at any instant, and the highest mean over a meter interval."""
    problem = result.problem
    edges_s, site_kw = buckets_s(problem, span), problem.site.power_kw(result.replay.fleet_kw)
    meter = next((meter for meter in problem.meters if not meter.instantaneous), None)
    metered_kw = Steps(meter.edges_s, site_kw.means(meter.edges_s)) if meter else site_kw
    columns = {"instant_kw": site_kw, "metered_kw": metered_kw, "base_kw": problem.site.base_kw}
    return _stepped(
        edges_s,
        problem.period.timezone,
        **{name: _highs(kw, edges_s) for name, kw in columns.items()},
    )


def billed_peaks(result: Result, span: Span) -> pd.DataFrame:
    """A level for each peak charge in each month."""
    period, lines = result.problem.period, [line for line in result.bill.lines if line.unit == "kW"]
    edges_ms = wall_ms(np.clip(period.month_edges_s, *span), period.timezone)
    month = np.array([period.months.index(line.month) for line in lines], dtype=np.int64)
    levels = {
        "kw": np.array([line.quantity for line in lines]),
        "item": np.array([line.item for line in lines], dtype=str),
    }
    return pd.DataFrame({"time": edges_ms[month], "until": edges_ms[month + 1]} | levels).query(
        "until > time"
    )


def peak_setters(result: Result, span: Span) -> pd.DataFrame:
    """The meter intervals that set each billed peak."""
    found = [
        (*interval, line.item)
        for line in result.bill.lines
        for interval in line.set_by
        if span[0] <= interval[0] < span[1]
    ]
    frame = (
        pd.DataFrame(found, columns=["start_s", "end_s", "kw", "item"])
        .astype({"kw": float, "item": str})
        .drop_duplicates()
    )
    time_ms = wall_ms(frame["start_s"].to_numpy(np.int64), result.problem.period.timezone)
    return frame[["kw", "item"]].assign(
        time=time_ms, middle=time_ms + 500.0 * (frame["end_s"] - frame["start_s"]).astype(float)
    )


def billed_hours(problem: Problem, span: Span) -> pd.DataFrame:
    """The stretches in which a peak is billed; none if all are, or if they would be too many to see."""
    counted = Steps.constant(0, problem.period)
    for meter in problem.priced_meters:
        counted += Steps(meter.edges_s, meter.counted.astype(float))
    counted = Steps(counted.edges_s, np.sign(counted.values)).compact()
    edges_ms = wall_ms(np.clip(counted.edges_s, *span), problem.period.timezone)
    frame = pd.DataFrame({"time": edges_ms[:-1], "until": edges_ms[1:]})[counted.values > 0].query(
        "until > time"
    )
    return frame if len(counted.values) > 1 and len(frame) <= 130 else frame[:0]


def prices(problem: Problem, span: Span) -> pd.DataFrame:
    edges_s = buckets_s(problem, span)
    mean = problem.import_per_kwh.means(np.append(edges_s, problem.period.end_s + 1))[:-1]
    return _stepped(edges_s, problem.period.timezone, price=mean)


def monthly_costs(results: Mapping[str, Result]) -> pd.DataFrame:
    """Beside a base load, only what the fleet adds: a large building would hide the differences."""
    problem = next(iter(results.values())).problem
    own = bill_without_fleet(problem).months if problem.site.has_base_load else None
    return pd.DataFrame(
        {
            "method": METHOD_NAMES[method],
            "month": month.month,
            "part": part,
            "cost": getattr(month, field) - (getattr(own[index], field) if own else 0),
        }
        for method, result in results.items()
        for index, month in enumerate(result.bill.months)
        for part, field in (("Energy", "energy_cost"), ("Peak", "peak_cost"))
    )


def soc_path(result: Result, vehicle: int, span: Span) -> pd.DataFrame:
    """One vehicle's SoC. A trip that falls short dips under the minimum before the missing energy is added."""
    problem, replayed, schedule = result.problem, result.replay, result.schedule
    own, rows = problem.stops.vehicle == vehicle, schedule.vehicle == vehicle
    pct_per_kwh = 100 / problem.fleet.battery_kwh[vehicle]
    start_s, end_s = problem.stops.start_s[own], problem.stops.end_s[own]
    arrival_kwh = replayed.arrival_kwh[own]
    lowest_kwh = arrival_kwh - np.append(0, replayed.shortfall_kwh[own][:-1])
    before_pct, after_pct = row_socs_pct(result)
    time_s = np.concatenate([start_s, start_s, schedule.end_s[rows], schedule.start_s[rows], end_s])
    soc_pct = np.concatenate(
        [
            lowest_kwh * pct_per_kwh,
            arrival_kwh * pct_per_kwh,
            after_pct[rows],
            before_pct[rows],
            replayed.departure_kwh[own] * pct_per_kwh,
        ]
    )
    order = np.argsort(time_s, kind="stable")
    time_s, soc_pct = time_s[order], soc_pct[order]
    inside, ends_pct = (time_s >= span[0]) & (time_s <= span[1]), np.interp(span, time_s, soc_pct)
    time_s = np.concatenate([span[:1], time_s[inside], span[1:]])
    soc_pct = np.concatenate([ends_pct[:1], soc_pct[inside], ends_pct[1:]])
    frame = pd.DataFrame(
        {
            "time": np.maximum.accumulate(wall_ms(time_s, problem.period.timezone)),
            "soc_pct": soc_pct.round(2),
        }
    )
    return extremes(frame.drop_duplicates(), "soc_pct").assign(method=METHOD_NAMES[result.method])


def activity(result: Result, vehicles: range, span: Span) -> pd.DataFrame:
    """Bars of trips and of charging for some vehicles. Bars too close to tell apart are joined."""
    problem, log, schedule = result.problem, result.problem.log, result.schedule
    gap_s = (span[1] - span[0]) / MOST_POINTS * max(1, len(vehicles) / 15)
    frames = []
    for kind, rows in (("Plugged in" if log.plugged_in else "Trip", log), ("Charging", schedule)):
        shown = np.isin(rows.vehicle, vehicles) & (rows.end_s > span[0]) & (rows.start_s < span[1])
        vehicle, start_s, end_s = rows.vehicle[shown], rows.start_s[shown], rows.end_s[shown]
        opens = run_starts(vehicle) | (start_s - np.roll(end_s, 1) > gap_s / 2)
        bars = {
            "vehicle": np.array(problem.fleet.names, dtype=object)[vehicle[opens]],
            "time": wall_ms(np.maximum(start_s[opens], span[0]), problem.period.timezone),
            "until": wall_ms(
                np.minimum(end_s[np.roll(opens, -1)], span[1]), problem.period.timezone
            ),
            "energy_kwh": np.bincount(np.cumsum(opens) - 1, rows.energy_kwh[shown]).round(2),
            "place": vehicle[opens],
        }
        frames.append(pd.DataFrame(bars).assign(kind=kind))
    return pd.concat(frames, ignore_index=True)
