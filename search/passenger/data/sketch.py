"""What the search on types is shown of rules that it does not know. It is never stricter than they are.

A booking becomes a trip that goes nowhere, so that some unit of the right type is kept free for it. At a split or
a combination, whole trains go to the yard and come from it without delay. There the sketch is both looser and,
as it allows only the trains that were planned, stricter: so it gives no bound while such a trip is open.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

from msgspec import structs

from ....domain.events.problem import Problem
from ....domain.model import junctions
from ....domain.model.availability import DISTANT_FUTURE
from ....domain.model.circulation import Circulation, Composition
from ....domain.model.timetable import Timetable
from ....domain.rules import feasibility, yard_stays
from ....schemas import limits
from ....schemas.fleet import Booking
from ....schemas.trips import Transition, Trip


class Sketch:
    """Of a problem whose units have one spell each."""

    def __init__(self, problem: Problem) -> None:
        self.source = self.problem = problem
        self.trains: dict[str, set[Composition]] = {}
        """The trips that may have only the types of these trains, in that order."""
        self.bookings: dict[str, Booking] = {}
        """By the trip that stands for each."""
        self.cancellation: dict[str, float] = {}
        self.free_departures: set[str] = set()
        self.free_arrivals: set[str] = set()
        """Trip ends whose shunting is not priced, and which take no part in turnings."""
        self.unavoidable = 0.0
        """A cost of every plan that the sketch leaves out."""
        timetable = problem.fallback.timetable
        self.gives_bound = problem.locked.issuperset((*timetable.junction_after, *timetable.junction_before))
        if timetable.junctions or problem.amendment.maintenance:
            self._draw()

    def _draw(self) -> None:
        source, timetable = self.source, self.source.fallback.timetable
        trips = timetable.trips | {trip.id: trip for link in timetable.junctions for trip in self._junction(link)}
        planned, fallback = dict(source.planned.compositions), dict(source.fallback.compositions)
        missed = yard_stays.missed_bookings(source.fallback, source.amendment.maintenance)
        for number, booking in enumerate(source.amendment.maintenance):
            if booking in missed and self._is_lost(booking):
                self.unavoidable += source.fallback.railway.weights.missed_maintenance
            elif trip := self._stay(booking, f"{number:>{limits.ID_LENGTH + 1}}"):
                self.bookings[trip.id] = booking
                trips[trip.id], planned[trip.id] = trip, (booking.unit,)
                fallback[trip.id] = () if booking in missed else (booking.unit,)
        plain, railway = Timetable(trips, timetable.transition_after, base=timetable), source.fallback.railway
        self.problem = replace(
            source, planned=Circulation(railway, plain, planned), fallback=Circulation(railway, plain, fallback)
        )

    def _junction(self, link: Transition) -> Iterator[Trip]:
        source, timetable = self.source, self.source.fallback.timetable
        self.free_arrivals.update(link.arriving)
        self.free_departures.update(link.departing)
        for name in (*link.arriving, *link.departing):
            self.trains[name] = {source.planned.compositions[name], source.fallback.compositions[name]}
            trip = timetable.trips[name]
            if name in timetable.junction_after:
                leaves = min(timetable.departure[other] for other in timetable.next_trips(name))
                early = leaves - source.fallback.railway.reallocation_seconds(trip.destination)
                trip = structs.replace(trip, arrival=_time(min(timetable.arrival[name], early)))
            yield structs.replace(trip)  # A new object tells the arrays to take it in afresh.

    def _is_lost(self, booking: Booking) -> bool:
        """Return whether no plan can meet a booking that the fallback plan misses."""
        source = self.source
        if source.fallback.railway.units[booking.unit].absences:
            return True  # All trips of a unit that leaves service are locked, and it gets no others.
        if source.fallback.railway.availability[booking.unit][0].ready > booking.since.timestamp():
            return True
        if booking.since.timestamp() >= source.amendment.now:
            return False
        past = source.fallback.with_uncovered(set(source.fallback.compositions) - source.locked)
        return bool(yard_stays.missed_bookings(past, [booking]))

    def _stay(self, booking: Booking, name: str) -> Trip | None:
        """A unit that arrives just in time is ready when this trip leaves. A shorter booking cannot be shown."""
        source, railway = self.source, self.source.fallback.railway
        turnaround, carriages = (
            railway.reallocation_seconds(booking.station),
            railway.type_of(booking.unit).carriages,
        )
        departure = max(booking.since.timestamp() + turnaround, source.amendment.now)
        if departure >= booking.until.timestamp() or railway.availability[booking.unit][0].until != DISTANT_FUTURE:
            return None
        self.trains[name], self.cancellation[name] = {(booking.unit,)}, railway.weights.missed_maintenance
        self.free_departures.add(name)
        self.free_arrivals.add(name)
        return Trip(
            id=name,
            origin=booking.station,
            destination=booking.station,
            departure=_time(departure),
            arrival=_time(booking.until.timestamp() - turnaround),
            arrival_side="B",  # It leaves at end A, so the unit does not turn round.
            km=0,
            max_carriages=carriages,
            families=(railway.type_of(booking.unit).family,),
        )

    def with_booked_units(self, found: Circulation) -> Circulation:
        """Return an answer to the sketch in which a booking's trip has its own unit if that meets it, or none."""
        missed = yard_stays.missed_bookings(self.filled_in(found), list(self.bookings.values()))
        trains = {trip: () if booking in missed else (booking.unit,) for trip, booking in self.bookings.items()}
        return replace(found, compositions=found.compositions | trains)

    def filled_in(self, found: Circulation) -> Circulation:
        """An answer to the sketch on the real timetable. It may break restrictions, but no other rule."""
        if self.problem is self.source:
            return found
        real = self.source.fallback.timetable
        turnings = found.timetable.transition_after
        timetable = (
            real if turnings is real.transition_after else Timetable(real.trips, turnings, real, real.junctions)
        )
        trains = {name: found.compositions[name] for name in real.trips}
        if not real.junctions:
            return Circulation(found.railway, timetable, trains)
        railway = found.railway.with_units(
            *(structs.replace(u, restriction=None) for u in found.railway.units.values())
        )
        handed_on = Circulation(
            railway, timetable, _handed_on(Circulation(railway, timetable, trains), self.source)
        )
        return replace(feasibility.fallback(handed_on), railway=found.railway)


def _handed_on(circulation: Circulation, problem: Problem) -> dict[str, Composition]:
    """Where the sketch swapped units of one type at a junction, the two swap the rest of their duties."""
    timetable, fleet = circulation.timetable, circulation.railway.units
    trains: dict[str, Composition] = {}
    plays: dict[str, str] = {}
    for name in timetable.order:
        parts = circulation.compositions[name]
        if (link := timetable.junction_before.get(name)) and parts and name not in problem.locked:
            for part, unit in zip(parts, _arriving(link, name, len(parts), trains), strict=False):
                actor = plays.get(part, part)
                is_alike = bool(unit) and unit != actor and fleet[unit].type == fleet[actor].type
                if is_alike and not fleet[unit].absences and not fleet[actor].absences:
                    other = next((role for role, player in plays.items() if player == unit), unit)
                    plays[part], plays[other] = unit, actor
        trains[name] = tuple([plays.get(part, part) for part in parts]) if plays else parts
    return trains


def _arriving(link: Transition, name: str, length: int, trains: dict[str, Composition]) -> Composition:
    """The units that come to stand in each place of the departing trip, with "" for a place left open."""
    front, rear = junctions.portions(link)
    if name == junctions.whole_trip(link):
        ahead, behind = (junctions.as_in_whole_train(link, portion, trains[portion]) for portion in (front, rear))
        return ahead + ("",) * (length - len(ahead) - len(behind)) + behind
    whole = trains[junctions.whole_trip(link)]
    return junctions.as_in_whole_train(link, name, whole[:length] if name == front else whole[-length:])


def _time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
