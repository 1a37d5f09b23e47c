"""What the words in a header mean, in English, Swedish, Norwegian, Danish, German, Dutch and French.

A header is lower-cased, stripped of accents and split into words. A `*` lets a word be part of a compound,
so that `abfahrt*` finds "Abfahrtszeit". To teach the readers a new header, add its words here.
"""

import re
import unicodedata
from functools import lru_cache

_CONCEPTS = {
    "start": "start* *start begin* from von ab fra fran van vanaf debut depart* abfahrt* avgang* avreise* afgang* "
    "vertrek* anfang* *beginn aanvang* initial* before leave leaves left plugin paborjad avresa utkorning",
    "end": "end ends ended ending ende endzeit* enddat* endtime* endsoc *tende *sende *eende stop stopp* stopped "
    "stoptime stoptid* slut* *slut *slutt avslut* to till til tom bis tot fin final finale finish* arriv* "
    "ankomst* ankunft* aankomst* eind* *einde return* retour* ruckkehr* after until plugout hemkomst* back",
    "time": "*time* tid* *tid *tiden *tidpunkt *tidspunkt *zeit* uhr* *tijd* heure* horodat* hour hours stunde* "
    "timme* uur klock* klokke* kl mtu period* interval* stamp ts utc when",
    "date": "date* *date *datum* dato *dato day dag tag jour",
    "duration": "duration* *dauer varaktighet varighet varighed *duur duree restid fahrzeit reisetid rijtijd",
    "utc": "utc gmt",
    "vehicle": "vehicle* veh bus buss busse bussen busid busnr busnum* bussnr bussnum* autobus truck* lorry car shuttle* "
    "navette *fordon* kjoretoy* koretoj* *fahrzeug* voertuig* vehicule* vin plate *kennzeichen kenteken* reg regnr "
    "regnummer registration* registrering* immatriculation asset *wagen* vagn* vogn* bil bilnr lastbil lastebil lkw "
    "camion coach ev fleetnumber",
    "id": "id ids name* namn navn naam nom no nr number *nummer numero code label unit identifier",
    "kind": "type typ model* modell* make class category group driver fahrer forare status state mode",
    "charge_point": "chargepoint* charger* evse* station* ladepunkt* ladestation* ladesaule* laddpunkt* laddare* laddstolpe* "
    "laddstation* lader ladestander* laadpaal* laadpunt* borne* wallbox* chargebox*",
    "connector": "connector* socket* outlet* uttag* anschluss* port prise",
    "charging": "plugin plugout plug* connect* session* transaction* transakti* transactie* charge charged charging "
    "chargee recharge* delivered ladevorgang* ladebeginn* ladeende ladestart* ladeslut* ladezeit* ladedauer "
    "lademenge* ladeokt* geladen* laddning* laddad* laddat laddstart laddslut lading* opladning* opladet ladet "
    "laadsessie* laadtijd*",
    "trip": "trip* *fahrt* resa resor tur korning* kjoring* korsel rit ritten trajet* route* journey* driving",
    "energy": "*energi* *energy* consum* *verbrauch* *forbrukning* *forbruk* *forbrug* *verbruik* consomm* conso usage "
    "lademenge* strommenge",
    "energy_unit": "kwh wh mwh j kj mj joule*",
    "used": "used delta change drop diff difference depth consum* verbrauch* forbruk* forbrug* verbruik*",
    "total": "total* totaal gesamt* sum summa summe net netto",
    "part": "regen* rekup* recup* aux* idle idling heat* hvac acces* traction while remaining rest available",
    "rate": "perdistance avg average mean snitt* medel* durchschnitt* gemiddeld* moyen* efficiency economy specific "
    "rate max* min minimum ambient",
    "soc": "soc ladezustand* ladestand* ladestatus akkustand* batteriestand* batteriniva* batteriniveau* laddniva* "
    "laddningsniva* laddstatus ladeniva* ladeniveau* ladetilstand* batterijniveau* laadtoestand* laadniveau* "
    "laadstatus* accuniveau* accupercentage startsoc endsoc slutsoc",
    "battery": "batter* akku* accu* capacit* *kapazitat* *kapacitet* *kapasitet* pack",
    "percent": "pct percent* procent* prozent* prosent* pourcent*",
    "distance": "distan* dist mileage *strecke* *stracka* *strekning* *straekning* *afstand* avstand* entfernung* "
    "kilomet* km mi mile miles fahrleistung",
    "odometer": "odometer* odo matarstallning* kilometerstand* kmstand tachostand* compteur",
    "meter": "meter zahlerstand* meterstand* malerstand* matarstallning* index register cumulative",
    "speed": "speed* velocity hastighe* *geschwindigkeit* snelheid* vitesse fart",
    "price": "*price* *pris* *preis* prijs* *prijs *prijzen prix tarif* spot* elspot* lbmp lmp rrp cost* kost* cout",
    "not_price": "export* intraday loss* congestion demand volume* exr exchange ptid feed* einspeis* id",
    "area": "*area* zone* bzn region* *omrade* *gebiet* gebied country land node location name",
    "unit": "unit units currency enhet* enhed einheit* eenheid unite valuta wahrung devise",
    "power": "*power* *effekt* *leistung* *vermogen* puissance kw mw w load last *lastgang demand",
    "not_load": "reactive apparent blind* kvar* kva voltage volt* current temp* frequency factor",
    "solar": "solar* pv sol solel* zon* production produktion* produksjon* erzeugung* einspeis* generation opwek* yield",
    "charger": "charger* charge charging laddare* laddeffekt* lader ladeeffekt* ladeleistung* laadvermogen* chargeur",
    "efficiency": "efficiency eff verkningsgrad virkningsgrad wirkungsgrad rendement",
    "min": "min minim* lowest lower",
    "max": "max maxim* highest upper",
    "target": "target* goal mal ziel* doel* cible",
}
_PATTERNS = {
    concept: re.compile(rf"\b(?:{'|'.join(words.replace('*', '[a-z]*').split())})\b")
    for concept, words in _CONCEPTS.items()
}
# Phrases that mean something else than their words do, and the word that stands in for each.
_PHRASES = {
    r"state of charge|so c\b|(battery|charge) (level|percent\w*)|(etat|niveau) de (la )?(charge|batterie)": "soc",
    r"\b(plug(ged)? ?out|unplug\w*|dis ?connect\w*|urkoppl\w*|frakobl\w*|ab(ge)?steck\w*|aus(ge)?steck\w*"
    r"|ontkoppel\w*|losgekoppeld|deconnex\w*|debranch\w*)": "plugout",
    r"\b(plug(ged)? ?in|connect(ed|ion)?\b|inkoppl\w*|tilkobl\w*|tilslut\w*|an(ge)?steck\w*|ein(ge)?steck\w*"
    r"|aangesloten|connexion|branch(e|ement)\b)": "plugin",
    r"charg(e|ing) (point|box|station)|point de (re)?charge": "chargepoint",
    r"\bk wh\b|\bkw h\b": "kwh",
    r"\bm wh\w?\b|\bmw hr?\b|\bmwh[er]\b": "mwh",
    r"\bk w\b": "kw",
    r"\bk j\b": "kj",
    r"\b(k?wh) (per |pro )?(100 )?(km|mi|mile|mil)\b|\b(km|mi|miles) (per )?kwh\b": "perdistance",
    r"\bkm h\b|\bmph\b|\bkph\b": "speed",
    r"\bkm stand\b": "odometer",
    r"\bfleet (number|no)\b": "fleetnumber",
    r"\bday ahead\b": "dayahead",
    r"\btime ?zone\b": "tz",
}
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "œ": "oe", "ß": "ss", "%": " pct "})


@lru_cache(maxsize=4096)
def words(header: str) -> str:
    """A header as plain words: "StartSoC_[%]" gives "start soc pct"."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=\d)(?=[A-Za-z])", " ", header[:300]
    )
    plain = unicodedata.normalize("NFKD", spaced.lower().translate(_LETTERS))
    text = " ".join(
        re.findall(r"[a-z0-9]+", "".join(char for char in plain if not unicodedata.combining(char)))
    )
    for phrase, word in _PHRASES.items():
        text = re.sub(phrase, word, text)
    return text


@lru_cache(maxsize=4096)
def concepts(header: str) -> frozenset[str]:
    return frozenset(concept for concept, pattern in _PATTERNS.items() if pattern.search(words(header)))


def means(header: str, wanted: str, unwanted: str = "") -> bool:
    """Whether a header has all the wanted concepts and none of the unwanted. `a|b` asks for either."""
    found = concepts(header)
    return all(found.intersection(either.split("|")) for either in wanted.split()) and found.isdisjoint(
        unwanted.split()
    )
