"""Green Button, the XML in which North American utilities hand out meter data.

It is an Atom feed. An entry of intervals links up to a meter reading, which links to the reading
type that gives their unit and direction.
"""

from datetime import UTC, datetime, timedelta
from xml.etree.ElementTree import Element

from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats.channels import Channels
from fleetopt.inputs.tables.formats.sheet import Sheet

# The standard's codes for units, with what a thousand of each are, and for the direction of flow.
_UNITS = {"72": "kWh", "38": "kW"}
_DIRECTIONS = {"1": "Import", "4": "Net", "19": "Export"}
_FORWARD = "1"
_GAS = "7"


def is_green_button(root: Element) -> bool:
    return root.find(".//{*}IntervalReading") is not None


def read(root: Element, file: str) -> Sheet:
    """A column for each meter reading of electricity."""
    entries = root.findall(".//{*}entry") or [root]
    types = [entry for entry in entries if entry.find(".//{*}ReadingType") is not None]
    meter_readings = [entry for entry in entries if entry.find(".//{*}MeterReading") is not None]
    channels = Channels(file)
    headers: dict[Element | None, str] = {}
    reading_type = types[0] if types else None
    meter_reading = None
    for entry in entries:
        # Without links, intervals belong to the meter reading and the type before them.
        reading_type = entry if entry in types else reading_type
        meter_reading = entry if entry in meter_readings else meter_reading
        if not is_green_button(entry):
            continue
        owner = _owner(entry, meter_readings, meter_reading)
        own_type = _type_of(owner, types, reading_type)
        if own_type is None:
            raise InputError(f"{file} has no reading type, so its unit is not known.")
        unit = _UNITS.get(_text(own_type, "uom"))
        if not unit or _text(own_type, "commodity") == _GAS:
            continue
        direction = _DIRECTIONS.get(_text(own_type, "flowDirection") or _FORWARD, "Other")
        header = f"{direction} ({unit})"
        if header in headers.values():
            header = f"{direction} {len(headers) + 1} ({unit})"
        _add_intervals(entry, own_type, channels, headers.setdefault(owner, header), file)
    return channels.sheet()


def _owner(entry: Element, meter_readings: list[Element], before: Element | None) -> Element | None:
    """The meter reading that an entry of intervals belongs to."""
    own_links = _links(entry, "up") | _links(entry, "self")
    for meter_reading in meter_readings:
        below = tuple(f"{link}/" for link in _links(meter_reading, "self"))
        if own_links & _links(meter_reading, "related"):
            return meter_reading
        if any(link.startswith(below) for link in own_links):
            return meter_reading
    return before


def _type_of(owner: Element | None, types: list[Element], before: Element | None) -> Element | None:
    related = set() if owner is None else _links(owner, "related")
    return next((each for each in types if _links(each, "self") & related), before)


def _links(entry: Element, relation: str) -> set[str]:
    links = entry.iterfind("{*}link")
    return {link.get("href", "") for link in links if link.get("rel") == relation}


def _text(element: Element, tag: str) -> str:
    return element.findtext(f".//{{*}}{tag}", "").strip()


def _add_intervals(
    entry: Element, reading_type: Element, channels: Channels, header: str, file: str
) -> None:
    try:
        in_thousands = 10.0 ** (int(_text(reading_type, "powerOfTenMultiplier") or 0) - 3)
        for reading in entry.iterfind(".//{*}IntervalReading"):
            start = datetime.fromtimestamp(int(_text(reading, "start")), UTC)
            seconds = _text(reading, "duration") or _text(reading_type, "intervalLength")
            end = start + timedelta(seconds=int(seconds))
            if value := _text(reading, "value"):
                channels.values[header][start, end] = float(value) * in_thousands
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"{file} has a reading with a bad time or value. Download it again."
        ) from None
