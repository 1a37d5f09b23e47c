"""Translate a record of OpenEI's Utility Rate Database. What cannot be billed is named.

`energy` and `demand` take the fields that they understand out of the `Record`. `leftovers` then
names whatever is still in it, so that no charge is dropped in silence.
"""

from datetime import date
from typing import Any

from fleetopt.common.errors import InputError
from fleetopt.inputs.tariffs.urdb.demand import peak_charges
from fleetopt.inputs.tariffs.urdb.energy import energy_fees, fuel_fees
from fleetopt.inputs.tariffs.urdb.leftovers import name_leftovers
from fleetopt.inputs.tariffs.urdb.record import Record, Values, only_record


def translate(document: Any, file: str) -> Values:
    """The values of a tariff.

    Args:
        document: The parsed JSON of one record, from the API or from the bulk download.
        file: Its name, for messages.
    """
    record = only_record(document, file)
    try:
        values = _tariff(record)
    except (AttributeError, IndexError, KeyError, OverflowError, TypeError, ValueError):
        raise InputError(
            f"{file} is not a whole URDB record: a rate, schedule or date is missing or malformed."
        ) from None
    if values["energy_fees"] or values["peak_charges"]:
        return values
    if record.left_out:
        raise InputError(
            f"{file} has no rate that can be billed. Left out: {record.left_out[0]['what']}."
        )
    raise InputError(
        f"{file} has no energy or demand rates. Ask OpenEI's API for them with detail=full."
    )


def _tariff(record: Record) -> Values:
    fields = record.fields
    rates = energy_fees(record)
    fees = rates + fuel_fees(record)
    tiers_follow_peak = any("/kW" in fee.get("tier_unit", "") for fee in rates)
    charges = peak_charges(record, tiers_follow_peak)
    first_day = record.take_day("startdate")
    _note_end(record, record.take_day("enddate"))
    name_leftovers(record)
    includes_energy = _includes_energy(record, has_rates=bool(rates))
    calendars = [calendar for part in fees + charges for calendar in part.get("when", ())]
    if any(calendar.get("weekdays") for calendar in calendars):
        record.note("URDB lists no holidays, so they are billed as ordinary weekdays.")
    if (country := fields.get("country") or "USA") != "USA":
        record.note(
            f"URDB names no currency. USD was taken, though the rate is from {country}: check it."
        )
    name = ", ".join(str(fields[key]) for key in ("utility", "name") if fields.get(key))
    return {
        "name": name or "URDB rate",
        "year": first_day.year if first_day else None,
        "source": fields.get("uri") or "OpenEI URDB",
        "currency": "USD",
        "includes_energy": includes_energy,
        "notes": record.notes,
        "left_out": record.left_out,
        "energy_fees": fees,
        "peak_charges": charges,
    }


def _note_end(record: Record, last_day: date | None) -> None:
    if last_day and last_day < date.today():
        record.note(
            f"This rate expired on {last_day}. For a later time, use the record that replaces it."
        )
    elif last_day:
        record.note(f"This rate is in force until {last_day}.")


def _includes_energy(record: Record, has_rates: bool) -> bool:
    """Whether the energy rates hold the electricity itself. Says which half a record lacks."""
    service = str(record.fields.get("servicetype")).lower()
    if service == "delivery":
        record.note(
            "The record is for delivery only, so the electricity prices are added to its rates."
        )
        return False
    if service == "energy":
        record.leave_out(
            "the charges for delivery, since the record is for the supply of electricity only"
        )
    return has_rates
