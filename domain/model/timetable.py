"""The trips of a day and the transitions between them, whatever units run them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import filterfalse

from msgspec.structs import replace

from ...schemas.plan import Transition, Trip


def without_units(trip: Trip) -> Trip:
    return replace(trip, units=()) if trip.units else trip


def is_junction(transition: Transition) -> bool:
    """Whether a train splits there, or two combine."""
    return len(transition.arriving) + len(transition.departing) > 2


class Timetable:
    """Never changed once made. Times are in seconds since the epoch, and trips carry no units.

    `transition_after`, `successor` and `predecessor` leave out the junctions; `after` and `before` do not.
    """

    def __init__(
        self,
        trips: dict[str, Trip],
        transition_after: dict[str, Transition],
        like: "Timetable | None" = None,
        junctions: tuple[Transition, ...] = (),
        relinked: Iterable[str] | None = None,
    ) -> None:
        """`like` has mostly the same trips. With `relinked`, only the transitions after those differ."""
        self.trips, self.transition_after = trips, transition_after
        is_same = like is not None and like.trips is trips
        gone, altered = self.differences_from(like) if like else (set(), list(trips))
        self.departure: dict[str, float] = (like.departure if is_same else like.departure.copy()) if like else {}
        self.arrival: dict[str, float] = (like.arrival if is_same else like.arrival.copy()) if like else {}
        for name in gone:
            del self.departure[name], self.arrival[name]
        for name in altered:
            self.departure[name] = trips[name].departure.timestamp()
            self.arrival[name] = trips[name].arrival.timestamp()
        if like and not altered and "order" in vars(like):
            self.order = [name for name in like.order if name not in gone] if gone else like.order
        self.successor: dict[str, str] = {}
        self.predecessor: dict[str, str] = {}
        if like and relinked is not None:
            self.successor, self.predecessor = like.successor.copy(), like.predecessor.copy()
        relinked = list(relinked if like and relinked is not None else transition_after)
        for name in self.successor.keys() & relinked:
            del self.predecessor[self.successor.pop(name)]
        for name in filter(transition_after.__contains__, relinked):
            self.successor[name] = onward = transition_after[name].departing[0]
            self.predecessor[onward] = name
        self.junctions = junctions
        self.junction_after = {name: junction for junction in junctions for name in junction.arriving}
        self.junction_before = {name: junction for junction in junctions for name in junction.departing}

    @cached_property
    def order(self) -> list[str]:
        return sorted(sorted(self.trips), key=self.departure.__getitem__)

    def after(self, trip: str) -> Transition | None:
        return self.transition_after.get(trip) or self.junction_after.get(trip)

    def before(self, trip: str) -> Transition | None:
        previous = self.predecessor.get(trip)
        return self.junction_before.get(trip) if previous is None else self.transition_after[previous]

    def previous_trips(self, trip: str) -> tuple[str, ...]:
        return link.arriving if (link := self.before(trip)) else ()

    def next_trips(self, trip: str) -> tuple[str, ...]:
        return link.departing if (link := self.after(trip)) else ()

    def at_the_ends_of(self, transition: Transition) -> list[Transition]:
        """The transitions that would have to make way for this one."""
        return list(filter(None, (*map(self.after, transition.arriving), *map(self.before, transition.departing))))

    def changed(
        self,
        trips: dict[str, Trip] | None = None,
        drop: Iterable[Transition | None] = (),
        make: Iterable[Transition] = (),
    ) -> "Timetable":
        """Those to `make` replace any at their ends, and a trip that is gone takes its own along."""
        trips, make = self.trips if trips is None else trips, list(make)
        dropped = {*drop, *(old for link in make for old in self.at_the_ends_of(link))}
        dropped.update(link(name) for name in _gone(self.trips, trips) for link in (self.after, self.before))
        if trips is self.trips and not dropped and not make:
            return self
        plain = self.transition_after.copy()
        for link in dropped:
            if link is not None and plain.get(link.arriving[0]) == link:
                del plain[link.arriving[0]]
        plain.update((link.arriving[0], link) for link in make if not is_junction(link))
        junctions = (*(link for link in self.junctions if link not in dropped), *filter(is_junction, make))
        return Timetable(trips, plain, self, junctions, (link.arriving[0] for link in (*dropped, *make) if link))

    def differences_from(self, old: "Timetable") -> tuple[set[str], list[str]]:
        """The trips that are gone, and those that are new or may have other times."""
        if self.trips is old.trips:
            return set(), []
        known = old.trips.get
        return _gone(old.trips, self.trips), [n for n, trip in self.trips.items() if known(n) is not trip]

    def relinked_from(self, old: "Timetable") -> set[str]:
        """The trips that have lost, gained or changed the transition after them."""
        known = old.transition_after.get
        changed = {name for name, transition in self.transition_after.items() if known(name) is not transition}
        changed.update(name for link in {*old.junctions} ^ {*self.junctions} for name in link.arriving)
        return changed | _gone(old.transition_after, self.transition_after)


def _gone(old: Mapping[str, object], new: Mapping[str, object]) -> set[str]:
    return set() if old is new else set(filterfalse(new.__contains__, old))
