"""The names of price areas: which of them a text holds, and which texts mean the same one."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path

from fleetopt.inputs.tables.vocabulary import means, words

_NAMES: dict[str, list[str]] = tomllib.loads(
    Path(__file__).with_name("bidding_zones.toml").read_text("utf-8")
)
ZONE_NAMES = tuple(_NAMES)
# Each name as `words` spells it -> its zone. The longest come first, so that DE-AT-LU is not DE.
_ZONES = dict(
    sorted(
        ((words(name), zone) for zone, names in _NAMES.items() for name in (zone, *names)),
        key=lambda pair: -len(pair[0]),
    )
)
# A name of so few letters, such as BE or AT, may be a word. It counts only where it stands apart.
_SHORT_NAME = 3
# As in "SE3 (EUR/MWh)".
_UNIT_AND_REST = r"[\[(][^\])]*(Wh|€|EUR).*"
_FILLER = r"bzn|mba|dayahead|da|auction|area|entry|per|eur|[km]wh"
_ZONE_PREFIX = r"^(bzn|mba) "


def zone_in(text: str) -> str | None:
    """The bidding zone that a header, a cell or a title names, if it names one."""
    spelled = f" {words(text)} "
    for name, zone in _ZONES.items():
        if f" {name} " not in spelled:
            continue
        is_short = len(name) <= _SHORT_NAME and name.isalpha()
        if not is_short or _stands_apart(name.upper(), text):
            return zone
    return None


def zone_named(text: str) -> str | None:
    """The bidding zone, if a text is one of its names and nothing more."""
    return _ZONES.get(_bare(text))


def is_zone(text: str) -> bool:
    return zone_named(text) is not None


def eic_code(zone: str) -> str:
    return _NAMES[zone][0]


def numbered_zone_in(text: str) -> str | None:
    """A zone such as SE3 in a title or a file's name, where "Oslo" may mean anything."""
    zone = zone_in(text)
    names = (zone, *_NAMES[zone]) if zone else ()
    numbered = [words(name) for name in names if re.search(r"\d", name)]
    return zone if any(f" {name} " in f" {words(text)} " for name in numbered) else None


def _stands_apart(code: str, text: str) -> bool:
    """Whether a short code is a name here, as in "FI Price" and "Auction (NL)" but not "OPR_HR"."""
    if not re.search(rf"(?<![A-Za-z]){code}(?![A-Za-z])", text):
        return False
    others = [word for word in _bare(text).split() if word != code.lower()]
    return f"({code})" in text or all(
        re.fullmatch(_FILLER, word) or means(word, "price") for word in others
    )


def matching(area: str, names: Sequence[str]) -> list[str]:
    """The names that are this area, or else that hold it: "SE3" finds "BZN|SE3" and "SE3 Price"."""
    exact = [name for name in names if name == area]
    if exact or not words(area):
        return exact
    zone = _ZONES.get(_bare(area))
    for is_match in (
        lambda name: _bare(name).replace(" ", "") == _bare(area).replace(" ", ""),
        lambda name: zone and _ZONES.get(_bare(name)) == zone,
        lambda name: zone and zone_in(name) == zone,
        lambda name: zone and name.isdigit() and zone.endswith(name),
        lambda name: f" {words(area)} " in f" {words(name)} " and not (zone and zone_in(name)),
    ):
        if found := list(filter(is_match, names)):
            return found
    return []


def described(name: str) -> str:
    """An area's name, with its zone if it is a code that few would know."""
    zone = zone_in(name)
    return f"{name} ({zone})" if zone and _NAMES[zone][0] in name else name


def _bare(text: str) -> str:
    return re.sub(_ZONE_PREFIX, "", words(re.sub(_UNIT_AND_REST, "", text)))
