"""What a header means: the concepts that its words stand for, by `vocabulary.toml`."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from pathlib import Path

_CONCEPTS: dict[str, str] = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
_PATTERNS = {
    concept: re.compile(rf"\b(?:{'|'.join(words.replace('*', '[a-z]*').split())})\b")
    for concept, words in _CONCEPTS.items()
}
# Phrases that mean something else than their words do, and the word that stands in for each.
_PHRASES = {
    r"state of charge|so c\b|(battery|charge) (level|percent\w*)"
    r"|(etat|niveau) de (la )?(charge|batterie)": "soc",
    r"\b(plug(ged)? ?out|unplug\w*|dis ?connect\w*|urkoppl\w*|frakobl\w*"
    r"|ab(ge)?steck\w*|aus(ge)?steck\w*|ontkoppel\w*|losgekoppeld"
    r"|deconnex\w*|debranch\w*)": "plugout",
    r"\b(plug(ged)? ?in|connect(ed|ion)?\b|inkoppl\w*|tilkobl\w*|tilslut\w*"
    r"|an(ge)?steck\w*|ein(ge)?steck\w*|aangesloten|connexion|branch(e|ement)\b)": "plugin",
    r"charg(e|ing) (point|box|station)|point de (re)?charge": "chargepoint",
    r"\bk wh\b|\bkw h\b|\bkilo ?watt? ?(hours?|stunden?|timmar|timer|uur|heures?)\b": "kwh",
    r"\bm wh\w?\b|\bmw hr?\b|\bmwh[er]\b": "mwh",
    r"\bk w\b": "kw",
    r"\bk j\b": "kj",
    r"\b(k?wh (per |pro |je |par |pr )?|(per|pro|je|par|pr|aux) |(?=100 ))"
    r"(100 )?(kms?|mi|miles?|mil)\b|\b(km|mi|miles) (per )?kwh\b": "perdistance",
    r"\b(time|date|hour) range\b": r"\1",
    r"\bsoc\d\b": "soc",
    r"\b(12|24) v\b": "voltage",
    r"\b(5|10|15|30|60) min\b": r"\1 minutes",
    r"\bkwh h\b": "kw rate",
    r"\b(start|stop) value\b": r"meter \1",
    r"\b(ignition|key) on\b": "start",
    r"\b(ignition|key) off\b": "end",
    r"\b(drive|driving|travel|run) time\b": "driving duration",
    r"\bkm h\b|\bmph\b|\bkph\b": "speed",
    r"\btime (to|until) (full|empty|charge)\w*( charge)?|\btime (left|remaining)": "duration rest",
    r"\bhe\b": "hour ending",
    r"\bk (va|var|vah|varh)\b": r"k\1",
    r"\bfrom (the )?grid\b": "import",
    r"\bto (the )?grid\b": "export",
    r"\bpull ?out\b": "departure",
    r"\bpull ?in\b": "arrival",
    r"\b(from|first|origin|departure) stop\b": "start place",
    r"\b(to|last|destination|arrival) stop\b": "end place",
    r"\bkm stand\b": "odometer",
    r"\bfleet (number|no)\b": "fleetnumber",
    r"\bday ahead\b": "dayahead",
    r"\bintra day\b": "intraday",
    r"\btime ?zone\b|\b(utc|gmt) offset\b": "tz",
}
# Signs that dropping the accents does not make plain.
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "œ": "oe", "ß": "ss", "%": " pct "})
# German and Nordic headers write an average as "Ø Verbrauch".
_AVERAGE_SIGN = re.compile(r"^[Øø⌀∅](?=[ .-]|[A-Z][a-z])")
# Where a word begins with no space before it: "startTime", "SOCStart", "100km".
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=\d)(?=[A-Za-z])")
# Any cell may be tried as a header, and the patterns are slow on a long one.
_HEADER_CHARACTERS = 300


@lru_cache(maxsize=4096)
def words(header: str) -> str:
    """A header as plain words: "StartSoC_[%]" gives "start soc pct"."""
    text = _AVERAGE_SIGN.sub("average ", header[:_HEADER_CHARACTERS])
    text = _WORD_BREAK.sub(" ", text).lower().translate(_LETTERS)
    decomposed = unicodedata.normalize("NFKD", text)
    unaccented = "".join(char for char in decomposed if not unicodedata.combining(char))
    text = " ".join(re.findall(r"[a-z0-9]+", unaccented))
    for phrase, word in _PHRASES.items():
        text = re.sub(phrase, word, text)
    return text


@lru_cache(maxsize=4096)
def concepts(header: str) -> frozenset[str]:
    """The keys of `vocabulary.toml` that a header has a word for."""
    return frozenset(
        concept for concept, pattern in _PATTERNS.items() if pattern.search(words(header))
    )


@lru_cache(maxsize=16_384)
def means(header: str, wanted: str, unwanted: str = "") -> bool:
    """Whether a header has all the wanted concepts and none of the unwanted.

    Spaces separate concepts, and `|` asks for either: "start time|date" wants "start", and one of
    "time" and "date".
    """
    found = concepts(header)
    has_wanted = all(found.intersection(either.split("|")) for either in wanted.split())
    return has_wanted and found.isdisjoint(unwanted.split())
