"""A URDB record's energy rates as fees."""

from itertools import pairwise

from fleetopt.inputs.tariffs.urdb.record import Record, Values
from fleetopt.inputs.tariffs.urdb.schedules import MONTHS, Schedule
from fleetopt.inputs.tariffs.urdb.tiers import DIGITS, KW_PER_UNIT, Tiers, kw_per, split_daily


def energy_fees(record: Record) -> list[Values]:
    """The values of a fee for each time-of-use period that is ever in force."""
    periods = record.take_periods("energyratestructure")
    schedule = Schedule.take(record, "energy", len(periods))
    labels = record.take("energytoulabels") or []
    limits = [[(tier.get("max"), _unit_of(tier)) for tier in tiers[:-1]] for tiers in periods]
    fees = []
    for period, tiers in enumerate(periods):
        months = schedule.months_of(period)
        if not months:
            continue
        label = labels[period] if period < len(labels) else f"period {period + 1}"
        fee = {
            "name": f"Energy, {label}",
            "when": schedule.calendars(dict.fromkeys(months, period)),
        }
        fee |= _prices(record, tiers, f"energy in period {period + 1}")
        beside = {other for month in months for other in schedule.periods_in(month)} - {period}
        if "tiers" in fee and beside:
            same_limits = all(limits[other] == limits[period] for other in beside)
            fee["tiers_count"] = _tiers_count(record, same_limits)
        if any(tier.get("sell") for tier in tiers):
            record.leave_out("the rates for energy fed in", "with feed-in")
        fees.append(fee)
    return fees


def fuel_fees(record: Record) -> list[Values]:
    """The values of a fee for each month that has a fuel adjustment."""
    rates = record.take("fueladjustmentsmonthly") or []
    return [
        {"name": "Fuel adjustment", "price_per_kwh": rate, "when": [{"months": [month + 1]}]}
        for month, rate in zip(MONTHS, rates, strict=False)
        if rate
    ]


def _unit_of(tier: Values) -> str:
    return str(tier.get("unit") or "kWh")


def _prices(record: Record, raw: list[Values], name: str) -> Values:
    """A fee's first price, and its tiers if they can be billed."""
    tiers = Tiers.of(record, raw, name)
    first = {"price_per_kwh": tiers.prices[0]}
    if tiers.are_flat:
        return first
    # The unit is that of a tier's top, and the last tier has none.
    units = sorted({_unit_of(tier) for tier in raw[:-1]})
    unit, daily = split_daily(units[0])
    energy, _, power = unit.partition("/")
    reason = None
    if len({split_daily(own) for own in units}) > 1:
        reason = f"they mix {' and '.join(units)}"
    elif energy != "kwh" or (power and power not in KW_PER_UNIT):
        reason = f"their unit {units[0]} is not known"
    elif power and any(low < high for low, high in pairwise(tiers.prices)):
        reason = f"they are in {units[0]} and rise in price"
    if reason:
        tiers.only_first(record, name, reason)
        return first

    size_kw = kw_per(record, power) if power else 1.0
    tier_unit = "kWh/kW" if power else "kWh"
    return first | {
        "tier_unit": f"{tier_unit} daily" if daily else tier_unit,
        "tiers": [
            {"from_kwh": round(start / size_kw, DIGITS), "price_per_kwh": price}
            for start, price in zip(tiers.starts, tiers.prices[1:], strict=True)
        ],
    }


def _tiers_count(record: Record, same_limits: bool) -> str:
    """Which energy fills the tiers of a period that shares a month with others."""
    if same_limits:
        record.note(
            "The energy tiers are filled by the whole month's energy, and each time-of-use period "
            "has its share of each tier."
        )
        return "all"
    record.leave_out(
        "the rule for energy tiers whose limits differ between the periods of a month, which the "
        "record does not give; here each period fills its own tiers"
    )
    return "own"
