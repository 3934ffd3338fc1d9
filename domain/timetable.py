"""The trips of a day and the transitions between them, whatever units run them."""

from msgspec.structs import replace

from ..schemas.plan import Transition, Trip


def without_units(trip: Trip) -> Trip:
    return replace(trip, units=()) if trip.units else trip


class Timetable:
    """Never changed once made. Times are in seconds since the epoch, and trips carry no units."""

    def __init__(
        self, trips: dict[str, Trip], transition_after: dict[str, Transition], like: "Timetable | None" = None
    ) -> None:
        """`like` is a timetable with mostly the same trips, whose times and order need little mending."""
        self.trips, self.transition_after = trips, transition_after
        self.departure: dict[str, float] = dict(like.departure) if like else {}
        self.arrival: dict[str, float] = dict(like.arrival) if like else {}
        gone, altered = self.differences_from(like) if like else (set(), list(trips))
        for name in gone:
            del self.departure[name], self.arrival[name]
        for name in altered:
            self.departure[name] = trips[name].departure.timestamp()
            self.arrival[name] = trips[name].arrival.timestamp()
        self.order: list[str] = (
            [name for name in like.order if name not in gone]
            if like and not altered
            else sorted(sorted(trips), key=self.departure.__getitem__)
        )
        self.successor = {name: transition.departing[0] for name, transition in transition_after.items()}
        self.predecessor = dict(zip(self.successor.values(), self.successor, strict=True))

    def differences_from(self, old: "Timetable") -> tuple[set[str], list[str]]:
        """The trips that are gone, and those that are new or may have other times."""
        known = old.trips.get
        return old.trips.keys() - self.trips.keys(), [n for n, trip in self.trips.items() if known(n) is not trip]

    def relinked_from(self, old: "Timetable") -> set[str]:
        """The trips that have lost, gained or changed the transition after them."""
        known = old.transition_after.get
        changed = {name for name, transition in self.transition_after.items() if known(name) is not transition}
        return changed | (old.transition_after.keys() - self.transition_after.keys())
