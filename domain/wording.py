"""Words names and times as a dispatcher says them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

from ..schemas.situation import Blockage
from ..schemas.trips import Transition, Trip

MAX_NAMES = 8
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
UNKNOWN_TRIP = "a trip that is no longer in the timetable"


@dataclass(frozen=True, kw_only=True)
class Names:
    """What dispatchers call the stations, times, units and trips of one plan. `events.naming` makes it."""

    station: Callable[[str], str]
    """Returns the name of the station with an id."""
    find_trip: Callable[[str], Trip | None]
    """Returns the trip with an id as it is named: with its scheduled departure, however late it runs."""
    timezone: str | None
    spans_days: bool = False

    def time(self, time: datetime) -> str:
        """Return the local time as in "10:17", or as in "Tue 10:17" if the plan spans days."""
        if self.spans_days:
            return weekday_and_time(time, self.timezone)
        local = local_time(time, self.timezone)
        return f"{local.hour:02}:{local.minute:02}"

    def day_and_time(self, time: datetime, reference: datetime) -> str:
        """Return the local time, with its date if that is not the date of `reference`."""
        day = local_time(time, self.timezone).date()
        is_same_day = day == local_time(reference, self.timezone).date()
        return self.time(time) if is_same_day else f"{self.time(time)} on {day}"

    def unit(self, unit: str) -> str:
        """Return a unit as in "unit 401"."""
        return f"unit {unit}"

    def composition(self, units: Sequence[str]) -> str:
        """Return the units of a train from front to rear, as in "unit 401" or "units 401+402"."""
        if not units:
            return "no units"
        return f"units {'+'.join(units)}" if len(units) > 1 else self.unit(units[0])

    def family(self, family: str) -> str:
        """Return a family of units, whose id is its name."""
        return family

    def families(self, families: Sequence[str]) -> str:
        """Return families of units as in "SLT and VIRM"."""
        return join_names(families)

    def shunting_limit(self, action: str, end: str) -> str:
        """Return the rule that a station allows an action, "couple" or "uncouple", only at this end."""
        if end == "none":
            return f"units cannot be {action}d here"
        return f"units can only be {action}d at the {'ends' if end == 'both' else end} here"

    def trip(self, trip_id: str) -> str:
        """Return the `trip_name` of the trip with this id."""
        trip = self.find_trip(trip_id)
        return UNKNOWN_TRIP if trip is None else trip_name(trip, self)

    def trips(self, trip_ids: Iterable[str], with_destination: bool = False) -> str:
        """Return the trips as a list in words, in which several trips of one train are one mention."""
        trains = self.by_train(trip_ids)
        mentions = [self.train(trips, with_destination) for trips in trains[:MAX_NAMES]]
        if len(trains) > MAX_NAMES:
            mentions.append(f"{len(trains) - MAX_NAMES} more")
        return " and ".join(filter(None, (", ".join(mentions[:-1]), *mentions[-1:]))) or UNKNOWN_TRIP

    def by_train(self, trip_ids: Iterable[str]) -> list[list[Trip]]:
        """Return the known trips in order of departure, with those that share a train number together."""
        trips = sorted(filter(None, map(self.find_trip, set(trip_ids))), key=lambda trip: (trip.departure, trip.id))
        trains: dict[object, list[Trip]] = {}
        for trip in trips:
            day = local_time(trip.departure, self.timezone).date() if self.spans_days else None
            trains.setdefault((trip.train, day) if trip.train else trip.id, []).append(trip)
        return list(trains.values())

    def train(self, trips: Sequence[Trip], with_destination: bool = False) -> str:
        """Return one mention for a group of `by_train`, as in "train 3045 (10:17 from Gouda to Amersfoort)"."""
        first, *later = trips
        if not later:
            return trip_name(first, self, with_destination)
        start = f"{train_name(first)} ({self.time(first.departure)} from {self.station(first.origin)}"
        is_one_journey = all(earlier.destination == trip.origin for earlier, trip in pairwise(trips))
        if is_one_journey and later[-1].destination != first.origin:
            return f"{start} to {self.station(later[-1].destination)})"
        return f"{start}, and {len(later)} more of its trips)"

    def blockage(self, blockage: Blockage) -> str:
        """Return a blockage by its section, as in "the blockage between Gouda and Woerden"."""
        first, second = map(self.station, blockage.between)
        if blockage.station:
            return f"the blockage at {first}"
        ends = f"from {first} to {second}" if blockage.one_way else f"between {first} and {second}"
        return f"the blockage {ends}"


def join_names(names: Sequence[str]) -> str:
    """Return the names as in "a, b and c". Those past `MAX_NAMES` are only counted."""
    if len(names) > MAX_NAMES:
        return f"{', '.join(names[:MAX_NAMES])} and {len(names) - MAX_NAMES} more"
    all_but_last = ", ".join(names[:-1])
    return " and ".join(filter(None, (all_but_last, *names[-1:])))


def with_noun(noun: str, names: Sequence[str]) -> str:
    """Return the names after their noun, as in "unit 401" or "units 401 and 402"."""
    ending = "s" if len(names) > 1 else ""
    return f"{noun}{ending} {join_names(names)}"


def train_name(trip: Trip) -> str:
    """Return what a trip is called: by its train number if it has one, and otherwise by its id."""
    return f"train {trip.train}" if trip.train else f"trip {trip.id}"


def trip_name(trip: Trip, names: Names, with_destination: bool = False) -> str:
    """Return a trip as in "train 3045 (10:17 from Gouda)", or "the 10:17 from Gouda to Woerden" without a number.

    An empty run is called that, and a piece has both of its stations.
    """
    time = names.time((names.find_trip(trip.id) or trip).departure)
    start = f"from {names.station(trip.origin)}"
    route = f"{start} to {names.station(trip.destination)}"
    if not trip.train:
        return f"the {time} empty run {route}" if trip.empty else f"the {time} {route}"
    noun = "empty train" if trip.empty else "train"
    return f"{noun} {trip.train} ({time} {route if trip.part_of or with_destination else start})"


def transition_name(transition: Transition, names: Names | None = None) -> str:
    """Return a transition by its station and its trains. Without `names`, it goes by the ids of its trips."""
    if names is None:
        arriving = with_noun("trip", transition.arriving)
        return f"the transition from {arriving} to {with_noun('trip', transition.departing)}"
    first = names.find_trip(transition.arriving[0])
    second = names.find_trip(transition.departing[0])
    place = f" at {names.station(second.origin)}" if second else ""
    arriving = join_names(list(map(names.trip, transition.arriving)))
    departing = join_names(list(map(names.trip, transition.departing)))
    if len(transition.departing) > 1:
        return f"the split{place} of {arriving} into {departing}"
    if len(transition.arriving) > 1:
        return f"the combining{place} of {arriving} into {departing}"
    noun = "turning" if transition.turning else "onward run"
    if first and second and first.train and first.train == second.train:
        return f"the {noun}{place} of {arriving}"
    return f"the {noun}{place} of {arriving} as {departing}"


def weekday_and_time(time: datetime, timezone: str | None) -> str:
    """Return the local time as in "Tue 08:05"."""
    local = local_time(time, timezone)
    return f"{WEEKDAYS[local.weekday()]} {local:%H:%M}"


def local_time(time: datetime, timezone: str | None) -> datetime:
    """Return the time in a plan's time zone, or unchanged if the plan names none."""
    return time.astimezone(ZoneInfo(timezone)) if timezone else time
