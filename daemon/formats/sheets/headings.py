"""The headings that planners give their columns, in English, German, Dutch and French.

All are folded, and have spaces between them. Of two headings for one column, the earlier is preferred.
"""

from collections.abc import Iterable

from ..tables.rows import words_in

LINKING_WORDS = ("", "de", "du", "d", "of")
NUMBER = "id number no nr num nummer numero n code name"
PLACE = "station stn location loc place code bf bhf bahnhof ort bst betriebsstelle halt stat plaats gare lieu"
TIME = "time zeit uhrzeit tijd heure h hr planned booked scheduled sched wtt plan soll gepland prevu prevue"
DISTANCE = (
    "km kms kilometres kilometers kilometer miles mile mi mls meilen mijl mijlen metres meters meter m chains"
)


def compounds(stems: str, qualifiers: str) -> str:
    """Return each stem with each qualifier after or before it, as in `Zug-Nr.` and `Gare de départ`."""
    headings = []
    for stem in stems.split():
        for qualifier in qualifiers.split():
            headings.append(stem + qualifier)
            headings.extend(qualifier + link + stem for link in LINKING_WORDS)
    return " ".join(headings)


def qualified(stems: str, qualifiers: str) -> str:
    """Return the stems, alone and in their `compounds`."""
    return f"{stems} {compounds(stems, qualifiers)}"


DIAGRAM_WORDS = (
    "diagram diag dia duty dienst omloop oml materieelomloop umlauf uml umlauftag fahrzeugumlauf "
    "roulement rlt roul journee"
)
VEHICLE_WORDS = (
    "unit set vehicle veh trainset treinstel treinstellen stel fahrzeug fahrzeuge fzg fz tfz triebzug triebwagen "
    "einheit rame rames engin"
)
UNIT = f"{qualified(VEHICLE_WORDS, NUMBER)} {qualified(DIAGRAM_WORDS, NUMBER)} unitdiagram"
COMPOSITION = "composition formation consist samenstelling zugbildung reihung compo"
TYPE = (
    "unittype typeid class stock materieel materieeltype typ baureihe br fleet unitclass stocktype rollingstock "
    "traction fahrzeugtyp fzgtyp mattype mat materiel typedemateriel typemateriel classe seriemateriel"
)
START = "startstation starts depot home standplaats heimat"
TRIP = qualified("trip rit fahrt course", NUMBER)
DAYS = (
    "days daysrun daysofoperation operatingdays runningdays runs runson daycode weekday weekdays "
    "verkehrstage verkehrstag vt vtage vtg tage wochentag wochentage dagen rijdagen verkeersdagen geldigheid "
    "jours joursdecirculation jourscirculation jourscirc circulation regime"
)
VALID_FROM = "validfrom datefrom fromdate startdate gultigab gultigvon geldigvanaf geldigvan valabledu"
VALID_UNTIL = "validuntil validto dateto todate enddate gultigbis geldigtot geldigtm valableau valablejusquau"
LEAVING = "departure dep abfahrt abfahrts abf vertrek vertr depart start"
ARRIVING = "arrival arr ankunft ankunfts ank aankomst aank arrivee end ende eind"

TRIP_HEADINGS = {
    "train": qualified("train trein zug", NUMBER) + " headcode hcode wtt wttid service number zn tnr sillon marche",
    "line": qualified("line lijn linie ligne", NUMBER) + " route serie treinserie",
    "origin": qualified("from origin orig van von de origine", PLACE)
    + f" vanaf provenance {compounds(LEAVING, PLACE)}",
    "destination": qualified("to destination dest naar nach a ziel", PLACE)
    + f" vers bestemming bis tot terminus {compounds(ARRIVING, PLACE)}",
    "departure": qualified("departure dep abfahrt abf ab vertrek vertr depart", TIME)
    + " departs starttime abfahrtszeit vtijd v begin beginn begintijd debut",
    "arrival": qualified("arrival arr ankunft ank an aankomst aank arrivee", TIME)
    + " arrive arrives endtime ankunftszeit atijd end ende eind einde eindtijd fin",
    "km": qualified("km distance dist entfernung entf afstand afst", DISTANCE)
    + " kms kilometres kilometers kilometer kilometrage laufkm zugkm streckenkm laufleistung ritkm treinkm "
    "tripkm miles mileage mls mi mileschains mch meilen mijl mijlen tripmiles",
    "demand": "passengers pax reizigers fahrgaste reisende voyageurs",
    "min_carriages": "mincars minlength",
    "max_carriages": "maxcars maxlength",
    "families": "family",
    "empty": "ecs leer leerfahrt leeg vide",
    "date": "day datum dag tag jour",
    "days": DAYS,
    "valid_from": VALID_FROM,
    "valid_until": VALID_UNTIL,
    "location": qualified("station bahnhof gare", NUMBER)
    + " place bf bhf betriebsstelle ort halt locatie plaats lieu",
    "unit_counts": "noofunits numberofunits anzahl anzahlfahrzeuge aantal aantalstellen nombrederames nbrames",
    "category": "mode traintype servicetype gattung zuggattung zugart soort treinsoort categorie nature",
    "remarks": "remark notes note comments comment activity bemerkung bemerkungen bem hinweis "
    "opmerking opmerkingen opm remarque remarques observations obs",
}

CAPACITY_HEADINGS = {
    "carriages": "cars coaches bakken wagen voitures caisses",
    "seats": "capacity zitplaatsen sitzplatze places",
}
EXAMPLES = {
    "origin": ("From", "Von", "Van", "Origine"),
    "destination": ("To", "Nach", "Naar", "Destination"),
    "departure": ("Dep", "Abfahrt", "Vertrek", "Départ"),
    "arrival": ("Arr", "Ankunft", "Aankomst", "Arrivée"),
    "unit": ("Unit", "Diagram", "Umlauf", "Omloop", "Roulement"),
}
"""Some headings of the columns that a table most often lacks, to show in a message."""
PLAIN_TIME = frozenset(("time", "zeit", "uhrzeit", "tijd", "heure"))
"""The first such heading is for the departure, and the second for the arrival."""
LANGUAGE_MARKERS = {
    "en": "from to origin departure dep arrival unit diagram headcode days location class miles",
    "de": "von nach ab an abfahrt ankunft zug zugnummer umlauf fahrzeug verkehrstage baureihe bahnhof",
    "nl": "van naar vertrek aankomst trein treinnummer omloop treinstel dagen rijdagen materieel",
    "fr": "de origine depart arrivee gare heure roulement rame jours regime materiel",
}


def language_of(headings: Iterable[str]) -> str | None:
    """Return the language that most of the headings are in, or None if there is no such one."""
    words = {word for heading in headings for word in words_in(heading)}
    counts = {language: len(words.intersection(markers.split())) for language, markers in LANGUAGE_MARKERS.items()}
    best = [language for language, count in counts.items() if count == max(counts.values())]
    return best[0] if len(best) == 1 else None
