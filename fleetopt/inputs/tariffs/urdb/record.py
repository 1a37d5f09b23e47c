"""One URDB record out of a JSON file, under the names that the API gives its fields."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from typing import Any

from fleetopt.common.errors import InputError
from fleetopt.common.wording import listed, quoted

Values = dict[str, Any]

# The bulk download and the API's versions name some fields differently. All are in lower case.
_API_NAMES = {
    "_id": "label",
    "ratename": "name",
    "utilityname": "utility",
    "effectivedate": "startdate",
    "energyratestrux": "energyratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "energykeyvals": "energyattrs",
    "flatdemandstrux": "flatdemandstructure",
    "flatdemandunits": "flatdemandunit",
    "demandratestrux": "demandratestructure",
    "demandrateunits": "demandrateunit",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "demandkeyvals": "demandattrs",
    "coincidentratestrux": "coincidentratestructure",
    "fixedkeyvals": "fixedattrs",
}


@dataclass
class Record:
    """A record that is being translated. Each field is taken out as it is used.

    Attributes:
        fields: Those not used yet, so that the ones left over can be named.
        notes: What was assumed, and what is left out that no plan can change.
        left_out: The values of the tariff's `left_out`.
    """

    fields: Values
    notes: list[str] = field(default_factory=list)
    left_out: list[Values] = field(default_factory=list)

    def take(self, key: str) -> Any:
        """A field's value, or None if it is missing."""
        return self.fields.pop(key, None)

    def take_periods(self, key: str) -> list[list[Values]]:
        """Per period of a rate structure, its tiers."""
        return [_tiers_of(period) for period in self.take(key) or []]

    def take_day(self, key: str) -> date | None:
        """A date, which the API gives in seconds and the bulk download as text or milliseconds."""
        value = self.take(key)
        if isinstance(value, dict):
            value = _unwrapped_date(value["$date"])
        if not value:
            return None
        if isinstance(value, str) and not value.isdigit():
            return datetime.fromisoformat(value).date()
        return (datetime.fromtimestamp(0, UTC) + timedelta(seconds=float(value))).date()

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def leave_out(self, what: str, matters: str = "always") -> None:
        """Name a part that is not billed, though a plan could change it.

        Args:
            matters: When it would be on a bill: "always", "with feed-in" or "with site load".
        """
        part = {"what": what, "matters": matters}
        if part not in self.left_out:
            self.left_out.append(part)


def only_record(document: Any, file: str) -> Record:
    """The record in a reply of the API, in a part of the bulk download, or by itself.

    Args:
        document: The parsed JSON.
        file: Its name, for messages.
    """
    if isinstance(document, dict) and (error := document.get("error") or document.get("errors")):
        reason = (error.get("message") or error.get("code")) if isinstance(error, dict) else error
        raise InputError(
            f"{file} holds no rate but an error from OpenEI ({quoted(reason)}). "
            "Download the rate again."
        )
    items = document.get("items", [document]) if isinstance(document, dict) else document
    if not (isinstance(items, list) and items and all(isinstance(item, dict) for item in items)):
        raise InputError(f"{file} holds no URDB record.")
    records = [
        {_API_NAMES.get(key.lower(), key.lower()): value for key, value in item.items()}
        for item in items
    ]
    if len(records) > 1:
        names = listed([quoted(record.get("name", "")) for record in records], 4)
        raise InputError(
            f"{file} holds {len(records)} rates: {names}. Download the one to use, by its label."
        )
    return Record(records[0])


def _unwrapped_date(value: Any) -> str | float:
    """The bulk download's date as text, or else in seconds."""
    if isinstance(value, str):
        return value
    milliseconds = value["$numberLong"] if isinstance(value, dict) else value
    return int(milliseconds) / 1000


def _tiers_of(period: Any) -> list[Values]:
    """The bulk download wraps a period's tiers in an object, such as `energyRateTiers`."""
    if isinstance(period, dict) and period:
        (period,) = (tiers for key, tiers in period.items() if key.lower().endswith("tiers"))
    return list(period or [])
