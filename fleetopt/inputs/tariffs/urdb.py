"""Translate a record of OpenEI's Utility Rate Database. What a tariff cannot hold is named in its notes."""

from collections import defaultdict
from datetime import UTC, datetime
from typing import Any

from fleetopt.model.calendar import WEEKDAYS
from fleetopt.model.errors import InputError
from fleetopt.model.wording import listed, quoted

Record = dict[str, Any]
# Fields that describe the rate or say who may have it, and change no bill.
_DESCRIPTIVE = (
    "label", "uri", "revisions", "approved", "is_default", "utility", "eiaid", "name", "startdate", "enddate",
    "supersedes", "sector", "servicetype", "description", "source", "country", "voltage", "phasewiring", "peakkw",
    "latest_update", "basicinformation", "energytoulabels", "fixedchargeunits", "minchargeunits", "coincidentrateunit",
    "coincidentrateschedule",
)  # fmt: skip
_LEFT_OUT = {
    "fixedchargefirstmeter": "the fixed charge of {value} {fixedchargeunits}, which no plan can change",
    "fixedmonthlycharge": "the fixed charge of {value} $/month, which no plan can change",
    "mincharge": "the minimum charge of {value} {minchargeunits}",
    "demandreactivepowercharge": "the reactive power charge of {value} $/kVAR",
    "coincidentratestructure": "the charge on demand at the time of the grid's own peak",
    "dgrules": "the rule for energy fed in ({value}), which earns nothing here",
}


def translate(document: Any, file: str) -> Record:
    """The values of a tariff."""
    records = document.get("items", [document]) if isinstance(document, dict) else document
    if not (isinstance(records, list) and records and all(isinstance(record, dict) for record in records)):
        raise InputError(f"{file} holds no URDB record.")
    if len(records) > 1:
        names = listed([quoted(record.get("name", "")) for record in records], 4)
        raise InputError(f"{file} holds {len(records)} rates: {names}. Download the one to use, by its label.")
    try:
        return _tariff({key.lower(): value for key, value in records[0].items()})
    except (AttributeError, IndexError, KeyError, OSError, OverflowError, TypeError, ValueError):
        raise InputError(
            f"{file} is not a whole URDB record: a rate structure or a schedule is missing or malformed."
        ) from None


def _tariff(record: Record) -> Record:
    """Takes each field that it uses out of the record, so that those left over can be named."""
    notes: list[str] = []
    fees, charges = _energy_fees(record, notes), _peak_charges(record, notes)
    units = defaultdict(str, {key: str(value) for key, value in record.items()})
    for key, value in record.items():
        is_nothing = not value or (isinstance(value, list) and not any(value))
        if not (is_nothing or key.startswith(_DESCRIPTIVE) or key.endswith("comments")):
            what = _LEFT_OUT.get(key, "the field {key}").format_map(units | {"key": key, "value": str(value)})
            notes.append(f"Not in the bill: {what}.")
    if any(calendar.get("weekdays") for part in fees + charges for calendar in part.get("when", ())):
        notes.append("URDB lists no holidays, so they are billed as ordinary weekdays.")
    if (country := record.get("country", "USA")) != "USA":
        notes.append(f"URDB names no currency. USD was taken, though the rate is from {country}: check it.")
    return {
        "name": ", ".join(str(record[key]) for key in ("utility", "name") if record.get(key)) or "URDB rate",
        "year": datetime.fromtimestamp(start, UTC).year if isinstance(start := record.get("startdate"), int) else None,
        "source": record.get("uri", "OpenEI URDB"),
        "currency": "USD",
        "includes_energy": bool(fees) and record.get("servicetype") != "Delivery",
        "notes": notes,
        "energy_fees": fees,
        "peak_charges": charges,
    }


def _rates(record: Record, key: str, unit: str, notes: list[str]) -> list[float]:
    """Per period, the first tier's rate plus its adjustment."""
    rates = []
    for number, tiers in enumerate(record.pop(key, None) or [], 1):
        prices = [round(float(tier.get("rate", 0)) + float(tier.get("adj", 0)), 10) for tier in tiers]
        if len(set(prices)) > 1:
            notes.append(
                f"Not in the bill: the tiers of {key}, period {number}. All is billed at the first tier's "
                f"{prices[0]:g} $/{unit}, though past {tiers[0].get('max')} {tiers[0].get('unit', unit)} it is "
                f"{prices[1]:g}."
            )
        if any(tier.get("sell") for tier in tiers):
            notes.append(
                f"Not in the bill: the rate for energy fed in during period {number}, which earns nothing here."
            )
        rates.append(prices[0] if prices else 0.0)
    return rates


def _calendars(record: Record, kind: str, periods: int) -> list[list[Record]]:
    """Per period, its times: a calendar for each set of months that share their hours."""
    weekday, weekend = (record.pop(f"{kind}{days}schedule", None) for days in ("weekday", "weekend"))
    if not periods:
        return []
    if periods == 1 and not weekday:
        return [[{}]]
    weekend = weekend or weekday
    if any(
        len(table) != 12 or len(day) != 24 or not set(day) <= set(range(periods))
        for table in (weekday, weekend)
        for day in table
    ):
        raise ValueError
    found = []
    for period in range(periods):
        months: dict[tuple[tuple[str, ...], tuple[str, ...]], list[int]] = defaultdict(list)
        for month in range(12):
            work, rest = _windows(weekday[month], period), _windows(weekend[month], period)
            for days, hours in [((), work)] if work == rest else [(WEEKDAYS[:5], work), (WEEKDAYS[5:], rest)]:
                if hours:
                    months[days, hours].append(month + 1)
        found.append(
            [
                {
                    "months": when if len(when) < 12 else [],
                    "weekdays": days,
                    "hours": () if hours == ("00:00-24:00",) else hours,
                }
                for (days, hours), when in months.items()
            ]
        )
    return found


def _windows(day: list[int], period: int) -> tuple[str, ...]:
    inside = [False, *(value == period for value in day), False]
    edges = [hour for hour in range(25) if inside[hour] != inside[hour + 1]]
    return tuple(f"{opens:02d}:00-{closes:02d}:00" for opens, closes in zip(edges[::2], edges[1::2], strict=True))


def _energy_fees(record: Record, notes: list[str]) -> list[Record]:
    rates, labels = _rates(record, "energyratestructure", "kWh", notes), record.get("energytoulabels") or []
    fees: list[Record] = [
        {
            "name": f"Energy, {labels[period] if period < len(labels) else f'period {period + 1}'}",
            "price_per_kwh": rate,
            "when": when,
        }
        for period, (rate, when) in enumerate(zip(rates, _calendars(record, "energy", len(rates)), strict=True))
        if when
    ]
    fuel = enumerate(record.pop("fueladjustmentsmonthly", None) or [], 1)
    return fees + [
        {"name": "Fuel adjustment", "price_per_kwh": rate, "when": [{"months": [month]}]}
        for month, rate in fuel
        if rate
    ]


def _peak_charges(record: Record, notes: list[str]) -> list[Record]:
    charges: list[Record] = []
    units = {record.pop(key, None) or "kW" for key in ("flatdemandunit", "demandrateunit", "demandunits")}
    flat, months = _rates(record, "flatdemandstructure", "kW", notes), record.pop("flatdemandmonths", None)
    if any(flat):
        prices = [flat[period] for period in months or [0] * 12]
        charges.append({"name": "Demand, any time", "price_per_kw": prices[0] if len(set(prices)) == 1 else prices})
        if share := record.pop("lookbackpercent", None):
            back, chosen = record.pop("lookbackrange", None), record.pop("lookbackmonths", None) or []
            from_months = [month for month, counts in enumerate(chosen, 1) if counts]
            charges[0]["ratchet"] = {
                "share": share / 100 if share > 1 else share,
                "months_back": back or 11,
                "from_months": from_months,
            }
    rates = _rates(record, "demandratestructure", "kW", notes)
    timed = enumerate(zip(rates, _calendars(record, "demand", len(rates)), strict=True), 1)
    charges += [
        {"name": f"Demand, period {n}", "price_per_kw": rate, "when": when}
        for n, (rate, when) in timed
        if rate and when
    ]

    minutes = record.pop("demandwindow", None)
    if charges and not minutes:
        notes.append("The record gives no demand window, so the usual 15 minutes were taken.")
    if charges and (odd := sorted(units - {"kW", "kVA"})):
        notes.append(f"Not in the bill: the demand charges, which are per {odd[0]}.")
        return []
    if charges and "kVA" in units:
        notes.append("The demand charges are per kVA, and were taken as per kW, at a power factor of 1.")
    return [charge | {"meter_minutes": minutes or 15} for charge in charges]
