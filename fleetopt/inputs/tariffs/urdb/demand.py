"""A URDB record's demand rates, and its look-back, as peak charges."""

from collections.abc import Sequence

from fleetopt.inputs.tariffs.urdb.record import Record, Values
from fleetopt.inputs.tariffs.urdb.schedules import MONTHS, Schedule
from fleetopt.inputs.tariffs.urdb.tiers import (
    DIGITS,
    KW_PER_UNIT,
    Tiers,
    has_price,
    kw_per,
    split_daily,
)

_USUAL_WINDOW_MINUTES = 15
_USUAL_MONTHS_BACK = 11
_FREE = Tiers((0.0,))


def peak_charges(record: Record, tiers_follow_peak: bool) -> list[Values]:
    """The values of the flat demand charge and of the time-of-use ones.

    Args:
        tiers_follow_peak: Whether energy tiers are per kW. They need the flat charge, even if free.
    """
    ratchet = _ratchet(record)
    flat = _flat_charge(record)
    charges = [flat] if tiers_follow_peak or _is_priced(flat) else []
    charges += _timed_charges(record, across_seasons=ratchet is not None)

    minutes = record.take("demandwindow")
    if charges and not minutes:
        record.note(
            f"The record gives no demand window, so the usual {_USUAL_WINDOW_MINUTES} minutes "
            "were taken."
        )
    calendars = [calendar for charge in charges for calendar in charge.get("when", ())]
    if ratchet and any(calendar["hours"] or calendar["weekdays"] for calendar in calendars):
        record.note(
            "The record does not say which demand charges its look-back covers. Each one looks "
            "back on the peaks in its own hours. Check that against the rate sheet."
        )
    return [
        charge | {"meter_minutes": minutes or _USUAL_WINDOW_MINUTES, "ratchet": ratchet}
        for charge in charges
    ]


def _flat_charge(record: Record) -> Values:
    periods = record.take_periods("flatdemandstructure")
    unit = record.take("flatdemandunit") or "kW"
    period_in = record.take("flatdemandmonths")
    name = {"name": "Demand, any time"}
    if not has_price(periods):
        return name
    if not period_in and len(periods) == 1:
        period_in = [0 for _ in MONTHS]
    if len(period_in) != len(MONTHS) or min(period_in) < 0:
        raise ValueError
    rates = [
        _per_kw(record, periods[period], unit, "the flat demand charge") for period in period_in
    ]
    return name | _prices(rates, unit)


def _timed_charges(record: Record, across_seasons: bool) -> list[Values]:
    """A charge per period. With a look-back, each runs on across the seasons instead."""
    periods = record.take_periods("demandratestructure")
    unit = record.take("demandrateunit") or "kW"
    schedule = Schedule.take(record, "demand", len(periods) if has_price(periods) else 0)
    rates = {
        period: _per_kw(record, tiers, unit, f"the demand charge of period {period + 1}")
        for period, tiers in enumerate(periods)
        if schedule.months_of(period)
    }
    rates = {period: rate for period, rate in rates.items() if any(rate.prices)}

    charges = []
    if across_seasons:
        for period_in in _by_rank(schedule, rates):
            monthly = [rates[period_in[month]] if month in period_in else _FREE for month in MONTHS]
            charges.append(_times(schedule, period_in) | _prices(monthly, unit))
    else:
        for period, rate in rates.items():
            period_in = dict.fromkeys(schedule.months_of(period), period)
            charges.append(_times(schedule, period_in) | _prices([rate], unit))
    return charges


def _by_rank(schedule: Schedule, rates: dict[int, Tiers]) -> list[dict[int, int]]:
    """Each month's dearest period, then each month's second dearest, and so on."""
    ranks: dict[int, dict[int, int]] = {}
    for month in MONTHS:
        priced = [period for period in schedule.periods_in(month) if period in rates]
        priced.sort(key=lambda period: -max(rates[period].prices))
        for rank, period in enumerate(priced):
            ranks.setdefault(rank, {})[month] = period
    return list(ranks.values())


def _times(schedule: Schedule, period_in: dict[int, int]) -> Values:
    numbers = " and ".join(str(period + 1) for period in sorted(set(period_in.values())))
    return {"name": f"Demand, period {numbers}", "when": schedule.calendars(period_in)}


def _per_kw(record: Record, raw: list[Values], unit: str, name: str) -> Tiers:
    """A period's tiers in kW, without what cannot be billed."""
    if not has_price([raw]):
        return _FREE
    power, _ = split_daily(unit)
    if power not in KW_PER_UNIT:
        record.leave_out(f"{name}, because its unit {unit} is not known")
        return _FREE
    for tier in raw:
        if split_daily(tier.get("unit") or unit) != split_daily(unit):
            record.leave_out(f"{name}, because it is given both in {unit} and in {tier['unit']}")
            return _FREE
    tiers = Tiers.of(record, raw, name)
    if min(tiers.prices) < 0:
        record.leave_out(
            f"the credit of {-min(tiers.prices):g} $/{unit} in {name}, which is billed at 0"
        )
    size_kw = kw_per(record, power)
    prices = tuple(round(max(price, 0) / size_kw, DIGITS) for price in tiers.prices)
    starts_kw = tuple(round(start * size_kw, DIGITS) for start in tiers.starts)
    return Tiers(prices, starts_kw)


def _prices(rates: list[Tiers], unit: str) -> Values:
    """A charge's prices from one rate, or from twelve. It has a tier wherever any changes."""
    first = _monthly([rate.prices[0] for rate in rates])
    tiers = []
    before = first
    for start_kw in sorted({start for rate in rates for start in rate.starts}):
        price = _monthly([rate.price_from(start_kw) for rate in rates])
        if price != before:
            tiers.append({"from_kw": start_kw, "price_per_kw": price})
        before = price
    _, daily = split_daily(unit)
    return {"price_per_kw": first, "tiers": tiers, "per_day": daily}


def _is_priced(charge: Values) -> bool:
    return bool(charge.get("price_per_kw") or charge.get("tiers"))


def _monthly(values: Sequence[float]) -> float | list[float]:
    """One figure if all months have the same."""
    return values[0] if len(set(values)) == 1 else list(values)


def _ratchet(record: Record) -> Values | None:
    """The look-back, or else the older monthly ratchet."""
    share = _share(record.take("lookbackpercent"))
    months_back = record.take("lookbackrange")
    month_counts = record.take("lookbackmonths") or []
    from_months = [month for month, counts in enumerate(month_counts, 1) if counts]
    older = record.take("demandratchetpercentage") or []
    shares = [_share(value) for value in (older if isinstance(older, list) else [older])]
    if not (share or any(shares)):
        return None
    if share and set(shares) - {0, share}:
        record.leave_out(
            "the ratchet in demandratchetpercentage, which differs from the look-back that is "
            "billed"
        )
    if not share and len(set(shares)) > 1:
        record.note(
            "Each month's ratchet percentage was taken to set the least demand billed in that "
            "month."
        )
    if not (months_back or from_months):
        record.note(
            f"The record gives no range for its ratchet, so the usual {_USUAL_MONTHS_BACK} months "
            "were taken."
        )
    return {
        "share": share or _monthly(shares),
        "months_back": months_back or _USUAL_MONTHS_BACK,
        "from_months": from_months,
    }


def _share(value: float | None) -> float:
    """Records give a ratchet as a share, or now and then in percent."""
    share = float(value or 0)
    return share / 100 if share > 1 else share
