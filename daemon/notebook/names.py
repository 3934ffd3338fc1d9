"""Finds the stations and trips of a plan by what people call them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from difflib import get_close_matches
from functools import cached_property
from itertools import pairwise

from ...domain.errors import Fault, InputError, quoted
from ...domain.wording import join_names, local_time
from ...schemas.plan import Plan, Trip

PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "\N{LATIN SMALL LETTER DOTLESS I}": "i"}
)
"""The letters whose mark Unicode does not separate from them."""
SPELT_OUT_LETTERS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
TRIP_NAME = re.compile(
    r"(?:(?:train|the) )?(?P<train>.*?)(?: ?(?<!\S)(?:at )?(?P<time>\d?\d:\d\d))?"
    r"(?: ?(?<!\S)from (?P<origin>.+?))?(?: to (?P<destination>.+))?",
    re.IGNORECASE,
)
"""A trip as in "3045", "train 3045 10:17 from Gouda" or "the 10:17 from Gouda to Woerden"."""


class PlanNames:
    """Looks up the stations and trips of one plan. An id always goes before a name."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    @cached_property
    def station_names(self) -> dict[str, str]:
        """The name of each station by its id, also of those that trips only pass."""
        passed = {station: station for trip in self._plan.trips for station in trip.via}
        return passed | {station.id: station.name or station.id for station in self._plan.stations}

    @cached_property
    def _trips(self) -> dict[str, Trip]:
        """The trips that events can name: as scheduled, and also if they are stopped or cancelled."""
        situation = self._plan.situation
        former = (*situation.cancelled_trips, *situation.scheduled_trips) if situation else ()
        return {trip.id: trip for trip in (*self._plan.trips, *former)}

    def stations(self, name: str, place: str) -> list[str]:
        """Return the ids of the stations with this id or name. Raises `InputError` if there are none.

        Some words of a name are enough if no other name has them.
        """
        names = self.station_names
        if name in names:
            return [name]
        spellings: tuple[Callable[[str], str], ...] = (str, str.casefold, _spelling, _spelt_out)
        for spell in spellings:
            wanted = spell(name.strip())
            if found := [station for station in names if wanted in (spell(names[station]), spell(station))]:
                return found
        words = set(_words(name))
        found = [station for station in names if words and words.issubset(_words(names[station]))]
        if len({names[station] for station in found}) > 1:
            raise self._ambiguous_station(name, found, place)
        if not found:
            cause = f"the plan has no station with the id or name {quoted(name)}{_suggestion(name, names.values())}"
            raise InputError(Fault(place, cause))
        return found

    def station(self, name: str, place: str) -> str:
        """Return the id of the one station with this id or name, or raise `InputError`."""
        found = self.stations(name, place)
        if len(found) > 1:
            raise self._ambiguous_station(name, found, place)
        return found[0]

    def _ambiguous_station(self, name: str, found: Sequence[str], place: str) -> InputError:
        choices = join_names([f"{quoted(self.station_names[station])} (id {quoted(station)})" for station in found])
        return InputError(Fault(place, f"{quoted(name)} fits several stations: {choices}; give one of the ids"))

    def is_trip_id(self, name: str) -> bool:
        """Return whether the plan has or had a trip with this id."""
        return name in self._trips or name in self._plan.cancelled

    def trips(self, name: str, place: str) -> list[Trip]:
        """Return the trips that fit a `TRIP_NAME`, in order of departure. There may be none."""
        trips = sorted(self._trips.values(), key=lambda trip: (trip.departure, trip.id))
        if numbered := _with_train_number(trips, name):
            return numbered
        parts = TRIP_NAME.fullmatch(" ".join(re.sub(r"\((\d?\d:.*)\)$", r"\1", name).split()))
        if parts is None or not (parts["train"] or parts["time"]):
            return []
        if parts["train"]:
            trips = _with_train_number(trips, parts["train"])
        if parts["time"]:
            trips = [trip for trip in trips if self._clock(trip.departure) == parts["time"].zfill(len("08:00"))]
        for end in ("origin", "destination"):
            if trips and parts[end]:
                stations = self.stations(parts[end], place)
                trips = [trip for trip in trips if getattr(trip, end) in stations]
        return trips

    def ambiguous_trip(self, name: str, trips: Sequence[Trip], place: str) -> InputError:
        """Return the error for a name that fits all these trips, where one is needed."""
        choices = join_names([f"{quoted(trip.id)} ({self._start(trip)})" for trip in trips])
        example = " ".join(filter(None, (trips[0].train, self._start(trips[0]))))
        cause = f"{quoted(name)} fits several trips: {choices}; give an id, or write it like {quoted(example)}"
        return InputError(Fault(place, cause))

    def _start(self, trip: Trip) -> str:
        return f"{self._clock(trip.departure)} from {self.station_names.get(trip.origin, trip.origin)}"

    def _clock(self, time: datetime) -> str:
        return f"{local_time(time, self._plan.timezone):%H:%M}"


def is_one_journey(trips: Sequence[Trip]) -> bool:
    """Return whether trips in order of departure are legs of one train that follow on, and return nowhere."""
    stations = [trips[0].origin, *(trip.destination for trip in trips)]
    return len(set(stations)) == len(stations) and all(
        first.train and (first.train, first.destination) == (second.train, second.origin)
        for first, second in pairwise(trips)
    )


def _with_train_number(trips: Sequence[Trip], number: str) -> list[Trip]:
    """Return the trips with a train number. Failing that, it may have the line in front, or lack its letters."""
    wanted = _spelling(number)
    numbered = [(trip, _spelling(trip.train)) for trip in trips if trip.train]
    return (
        [trip for trip, train in numbered if train == wanted]
        or [trip for trip, train in numbered if _spelling(trip.line or "") + train == wanted]
        or [trip for trip, train in numbered if re.sub(r"^\D*0*", "", train) == wanted]
    )


def _words(name: str) -> list[str]:
    """Return the words of a name, without letter case and accents."""
    letters = unicodedata.normalize("NFKD", name).casefold().translate(PLAIN_LETTERS)
    return re.findall(r"[^\W_]+", "".join(letter for letter in letters if not unicodedata.combining(letter)))


def _spelling(name: str) -> str:
    return "".join(_words(name)) or name


def _spelt_out(name: str) -> str:
    """Return the spelling in which München is Muenchen."""
    return _spelling(unicodedata.normalize("NFC", name).casefold().translate(SPELT_OUT_LETTERS))


def _suggestion(name: str, known: Iterable[str]) -> str:
    by_spelling = {_spelling(other): other for other in known}
    close = get_close_matches(_spelling(name), by_spelling)
    return f"; did you mean {' or '.join(quoted(by_spelling[spelling]) for spelling in close)}?" if close else ""
