"""What the fields of a URDB record that no fee or charge has taken mean for a bill."""

from collections import defaultdict
from typing import Any

from fleetopt.inputs.tariffs.urdb.record import Record
from fleetopt.inputs.tariffs.urdb.tiers import has_price

# Fields that start so describe the rate, say who may have it, or only qualify another field.
_DESCRIPTIVE = (
    "label", "uri", "revisions", "approved", "is_default", "isdefault", "utility", "eiaid", "name",
    "supersede", "supercede", "sector", "servicetype", "description", "source", "country",
    "voltage", "phasewiring", "peakkw", "demandunits", "demandmin", "demandmax", "demandhist",
    "energymin", "energymax", "energyhist", "servicemin", "servicemax", "latest_update",
    "basicinformation", "demandlabels", "demandtoulabels", "fixedchargeunits", "minchargeunits",
    "coincidentrateunit", "coincidentratesched", "coincidentsched",
)  # fmt: skip
# Words for the charges that no plan can change, and for those that one could. A name in braces is
# another field of the record.
_FIXED = {
    "fixedchargefirstmeter": "the fixed charge of {value} {fixedchargeunits}",
    "fixedchargeeaaddl": "the fixed charge of {value} {fixedchargeunits} for each further meter",
    "fixedmonthlycharge": "the fixed charge of {value} $/month",
    "fixedattrs": "the further fixed charges",
}
_VARIABLE = {
    "mincharge": "the minimum charge of {value} {minchargeunits}",
    "minmonthlycharge": "the minimum charge of {value} $/month",
    "annualmincharge": "the minimum charge of {value} $/year",
    "demandreactivepowercharge": "the reactive power charge of {value} $/kVAR",
    "energyattrs": "the further terms for energy, which the record gives as free text",
    "demandattrs": "the further terms for demand, which the record gives as free text",
}


def name_leftovers(record: Record) -> None:
    """Name each unused field that could be on a bill, in the notes or as left out."""
    if has_price(record.take_periods("coincidentratestructure")):
        record.leave_out("the charge on demand at the time of the grid's own peak")
    if record.take("usenetmetering"):
        record.leave_out("net metering of energy fed in", "with feed-in")
    if rule := record.take("dgrules"):
        # That rule bills the load before solar power, so it matters even when nothing is fed in.
        matters = "with site load" if rule == "Buy All Sell All" else "with feed-in"
        record.leave_out(f"the rule for solar power ({rule})", matters)

    texts = defaultdict(str, {key: str(value) for key, value in record.fields.items()})
    for key, value in record.fields.items():
        if _is_nothing(value) or key.startswith(_DESCRIPTIVE) or key.endswith("comments"):
            continue
        wording = _FIXED.get(key) or _VARIABLE.get(key) or "the field {key}, which is not known"
        what = wording.format_map(texts | {"key": key, "value": str(value)}).strip()
        if key in _FIXED:
            record.note(f"Not in the bill: {what}, which no plan can change.")
        else:
            record.leave_out(what)


def _is_nothing(value: Any) -> bool:
    return not value or (isinstance(value, list) and not any(value))
