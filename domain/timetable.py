"""The trips of a day and the transitions between them, whatever units run them."""

from collections.abc import Iterable

from msgspec.structs import replace

from ..schemas.plan import Transition, Trip


def without_units(trip: Trip) -> Trip:
    return replace(trip, units=()) if trip.units else trip


class Timetable:
    """Never changed once made. Times are in seconds since the epoch, and trips carry no units."""

    def __init__(
        self, trips: dict[str, Trip], transitions: Iterable[Transition], like: "Timetable | None" = None
    ) -> None:
        """`like` is a timetable with mostly the same trips, whose times need not be worked out again."""
        self.trips = trips
        self.departure: dict[str, float] = {}
        self.arrival: dict[str, float] = {}
        for name, trip in trips.items():
            if like is not None and like.trips.get(name) is trip:
                self.departure[name], self.arrival[name] = like.departure[name], like.arrival[name]
            else:
                self.departure[name], self.arrival[name] = (
                    trip.departure.timestamp(),
                    trip.arrival.timestamp(),
                )
        self.order = sorted(sorted(trips), key=self.departure.__getitem__)
        self.transition_after = {transition.arriving[0]: transition for transition in transitions}
        self.successor = {name: link.departing[0] for name, link in self.transition_after.items()}
        self.predecessor = {after: before for before, after in self.successor.items()}
