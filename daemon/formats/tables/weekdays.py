"""Parses operating days as planners write them in English, German, Dutch and French."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from .rows import unaccented

Weekdays = frozenset[int]
"""Days of the week, with Monday as 0."""

ALL_DAYS: Weekdays = frozenset(range(7))
MONDAY_TO_FRIDAY: Weekdays = frozenset(range(5))
MONDAY_TO_SATURDAY: Weekdays = frozenset(range(6))
WEEKEND: Weekdays = frozenset((5, 6))
HOLIDAYS: Weekdays = frozenset()
"""Public holidays fall on no day of the week in particular."""
MAX_CODE_LENGTH = 100
MAX_WORDS_IN_TITLE = 12


class Language(NamedTuple):
    """The words for days in one language, in lower case, without accents and with spaces between them."""

    days: str
    """The names of each day from Monday on, with commas between the days."""
    groups: dict[Weekdays, str]
    initials: str


LANGUAGES = {
    "en": Language(
        "monday mon mo m, tuesday tues tue tu, wednesday weds wed we w, thursday thurs thur thu th,"
        "friday fri fr f, saturday sat sa, sunday sun su",
        {
            ALL_DAYS: "daily all every everyday",
            MONDAY_TO_FRIDAY: "weekday weekdays wkdy workdays mf",
            MONDAY_TO_SATURDAY: "ewd",
            WEEKEND: "weekend weekends",
            HOLIDAYS: "holiday holidays bh",
        },
        "mtwtfss",
    ),
    "de": Language(
        "montag mo, dienstag di, mittwoch mi, donnerstag do, freitag fr, samstag sonnabend sa, sonntag sonn so s",
        {
            ALL_DAYS: "taglich taeglich tagl tgl alle",
            MONDAY_TO_FRIDAY: "wochentags wochentag wochentage",
            MONDAY_TO_SATURDAY: "werktags werktag werktage w",
            WEEKEND: "wochenende",
            HOLIDAYS: "feiertag feiertags feiertage feiertagen ft f",
        },
        "mdmdfss",
    ),
    "nl": Language(
        "maandag ma, dinsdag di, woensdag wo, donderdag do, vrijdag vrij vr, zaterdag zat za, zondag zon zo",
        {
            ALL_DAYS: "dagelijks dag dgl alle elke",
            MONDAY_TO_FRIDAY: "werkdag werkdagen weekdag weekdagen doordeweeks",
            WEEKEND: "weekend weekeinde",
            HOLIDAYS: "feestdag feestdagen",
        },
        "mdwdvzz",
    ),
    "fr": Language(
        "lundi lun lu l, mardi mar ma, mercredi mer me, jeudi jeu je j, vendredi ven ve v, samedi sam sa s,"
        "dimanche dim di d df",
        {
            ALL_DAYS: "quotidien tous tlj",
            MONDAY_TO_FRIDAY: "semaine ouvres job lv lav",
            MONDAY_TO_SATURDAY: "ouvrables",
            WEEKEND: "weekend we sd sdf",
            HOLIDAYS: "fete fetes ferie feries f",
        },
        "lmmjvsd",
    ),
}
RANGE_WORDS = ("-", "to", "thru", "through", "bis", "tot", "tm", "a", "au")
EXCEPT_WORDS = ("except", "excl", "not", "ausser", "ohne", "nicht", "behalve", "niet", "sauf", "sf", "hors")
FILLER_WORDS = frozenset(
    [
        "and",
        "only",
        "on",
        "day",
        "days",
        "bank",
        "public",
        "und",
        "u",
        "nur",
        "an",
        "tage",
        "en",
        "met",
        "alleen",
        "op",
        "dagen",
        "et",
        "du",
        "le",
        "les",
        "jours",
        "seulement",
    ]
)
BRITISH_DAYS = {"M": 0, "T": 1, "W": 2, "Th": 3, "TH": 3, "F": 4, "S": 5, "Su": 6, "SU": 6}
BRITISH_DAY = re.compile("T[hH]|S[uU]|[MTWFS]")
BRITISH_CODE = re.compile(rf"((?:{BRITISH_DAY.pattern})+)([OX])")
"""Days followed by O for only, or by X for Monday to Saturday except those."""
BRITISH_LIST = re.compile("(?=..)M?T?W?(?:T[hH])?F?S?(?:S[uU])?")
OFF_MARKS = "-._0 "


def _vocabulary(language: Language) -> dict[str, Weekdays]:
    words = {word: days for days, names in language.groups.items() for word in names.split()}
    for day, names in enumerate(language.days.split(",")):
        full_name = names.split()[0]
        words |= dict.fromkeys((*names.split(), f"{full_name}s", f"{full_name}en"), frozenset((day,)))
    return words


VOCABULARIES = {name: _vocabulary(language) for name, language in LANGUAGES.items()}


@lru_cache(maxsize=1024)
def readings(text: str) -> dict[str, Weekdays]:
    """Return the days that a code means, in each language in which it means any.

    They can differ: `Di` is Tuesday in German and Sunday in French.
    """
    if len(text) > MAX_CODE_LENGTH:
        return {}
    text = re.sub("[\u2010-\u2015]", "-", unaccented(text).strip())
    parsed = {language: _parse(text, language) for language in LANGUAGES}
    return {language: days for language, days in parsed.items() if days is not None}


def code_in_title(title: str) -> str | None:
    """Return the longest part of a title that names days, like `Mo-Fr` in `Umlauf Mo-Fr 2026`."""
    words = list(re.finditer(r"[^\W_]+\)?", title))[:MAX_WORDS_IN_TITLE]
    parts = (title[first.start() : last.end()] for index, first in enumerate(words) for last in words[index:])
    balanced = (part if "(" in part else part.rstrip(")") for part in parts)
    return max(filter(_is_clear_code, balanced), key=len, default=None)


def _is_clear_code(text: str) -> bool:
    """Return whether a text names some of the days. A number or a single letter could be anything else."""
    if len(text) < 2 or any(map(str.isdigit, text)):
        return False
    if len(text) == 2 and BRITISH_LIST.fullmatch(text) and text.casefold() not in VOCABULARIES["en"]:
        return False  # Like WF, which is as likely the code of a depot.
    return any(days != ALL_DAYS for days in readings(text).values())


def _parse(text: str, language: str) -> Weekdays | None:
    if (days := _parse_mask(text.casefold(), LANGUAGES[language].initials)) is not None:
        return days
    if language == "de":
        text = re.sub(r"^W ?[(\[](.*)[)\]]$", r"W ausser \1", text)
    if language == "fr":
        text = text.replace("MMe", "MaMe")
    tokens = list(_tokens(text, language))
    cut = next((index for index, token in enumerate(tokens) if token in EXCEPT_WORDS), None)
    if cut is None:
        return _parse_list(tokens)
    included = _parse_list(tokens[:cut]) if cut else ALL_DAYS
    excluded = _parse_list(tokens[cut + 1 :])
    return None if included is None or excluded is None else included - excluded


def _parse_mask(text: str, initials: str) -> Weekdays | None:
    """Parse a character for each day, like 1111100, YYYYYNN or MTWTF--, or the initials of the first days."""
    if text in (initials[:5], initials[:6]):
        return frozenset(range(len(text)))
    if len(text) != len(initials):
        return None
    for on_marks in (initials, "1234567", "1" * 7, "x" * 7, "y" * 7, "j" * 7):
        if all(mark == on or mark in f"{OFF_MARKS}n" for mark, on in zip(text, on_marks, strict=True)):
            return frozenset(day for day, mark in enumerate(text) if mark == on_marks[day])
    return None


def _tokens(text: str, language: str) -> Iterator[Weekdays | str]:
    """Yield the days that each word names, or else the word itself."""
    vocabulary = VOCABULARIES[language]
    text = re.sub(r"(?i)\bt/m\b", "tm", text)
    text = re.sub(r"(?i)week-end", "weekend", text)
    text = re.sub(r"(?i)-(?= (?:und|en|u)\b)", "", text)  # As in "Sonn- und Feiertage".
    for word in re.findall(r"[^\W\d_]+|[^\s.,;+&/()_]", text):
        key = word.casefold()
        run_together = [part.casefold() for part in re.findall("[A-Z][a-z]*|.", word)]
        if language == "en" and (british := BRITISH_CODE.fullmatch(word)):
            named = frozenset(BRITISH_DAYS[day] for day in BRITISH_DAY.findall(british[1]))
            yield named if british[2] == "O" else MONDAY_TO_SATURDAY - named
        elif key in vocabulary:
            yield vocabulary[key]
        elif language == "en" and BRITISH_LIST.fullmatch(word):
            yield frozenset(BRITISH_DAYS[day] for day in BRITISH_DAY.findall(word))
        elif key in tuple("1234567"):
            yield frozenset((int(key) - 1,))
        elif not word.isupper() and len(run_together) > 1 and all(part in vocabulary for part in run_together):
            yield from (vocabulary[part] for part in run_together)
        elif key not in FILLER_WORDS:
            yield key


def _parse_list(tokens: Sequence[Weekdays | str]) -> Weekdays | None:
    """Return all the days in a list of days and ranges, or None if it holds anything else."""
    days: set[int] = set()
    for index, token in enumerate(tokens):
        if isinstance(token, frozenset):
            days |= token
            continue
        ends = [
            end for end in tokens[max(0, index - 1) : index + 2] if isinstance(end, frozenset) and len(end) == 1
        ]
        if token not in RANGE_WORDS or len(ends) != 2:
            return None
        first, last = map(min, ends)
        days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return frozenset(days) if tokens else None
