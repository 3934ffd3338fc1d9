"""Limits the work for an event to the trips that it can affect.

The effective timetable is computed from all of the day's blockages, delays and shortenings, which takes longer as
they grow in number. In a batch, only the first event that needs it pays for that. For a later one, trips that it
cannot affect are treated as if they were scheduled the way that they now run.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ....schemas import control
from ....schemas.events import Change, TimetableChanged
from ....schemas.trips import Transition, Trip
from ...model import geography
from ..amendment import ON_TIME, Amendment
from ..blockages.turn_stations import all_turn_stations


@contextmanager
def limited_to_affected_trips(amendment: Amendment, event: Change) -> Iterator[None]:
    """Narrow the amendment's situation to the trips that the event can affect, and merge the rest back afterwards.

    Nothing is narrowed where that would not be safe, which includes every type of event that is not listed in
    `_directly_affected_trips`.
    """
    whole = amendment.situation
    if _needs_full_recompute(amendment) or not whole.scheduled_trips or _may_involve_pieces(amendment, event):
        yield
        return
    directly_affected = _directly_affected_trips(amendment, event)
    if directly_affected is None:
        yield
        return

    dependencies = _TripDependencies(amendment)
    affected = dependencies.affected_by(directly_affected, _blocked_stations(amendment, event))
    suspended = dependencies.suspended_transitions
    affected_transitions = {transition for trip in affected & suspended.keys() for transition in suspended[trip]}
    amendment.affected_trips = affected
    amendment.update_situation(
        scheduled_trips=tuple([trip for trip in whole.scheduled_trips if trip.id in affected]),
        scheduled_transitions=tuple(sorted(affected_transitions, key=lambda transition: transition.arriving)),
        stopped={trip: time for trip, time in whole.stopped.items() if trip in affected},
    )

    yield

    narrowed = amendment.situation
    other_trips = [trip for trip in whole.scheduled_trips if trip.id not in affected]
    other_transitions = [other for other in whole.scheduled_transitions if other not in affected_transitions]
    other_stopped = {trip: time for trip, time in whole.stopped.items() if trip not in affected}
    amendment.affected_trips = None
    amendment.update_situation(
        scheduled_trips=(*other_trips, *narrowed.scheduled_trips),
        scheduled_transitions=(*other_transitions, *narrowed.scheduled_transitions),
        stopped=other_stopped | narrowed.stopped,
    )


def _needs_full_recompute(amendment: Amendment) -> bool:
    """Return whether this batch has yet to compute the whole timetable, or a blockage has ended since it did."""
    recomputed_at = amendment.recomputed_at
    if recomputed_at is None:
        return True
    blockages = amendment.situation.blockages.values()
    return any(recomputed_at.timestamp() < blockage.end <= amendment.now for blockage in blockages)


def _may_involve_pieces(amendment: Amendment, event: Change) -> bool:
    """Return whether the event may meet pieces, trapped trains or dropped lines, whose effects are not traced."""
    situation = amendment.situation
    if situation.pieces or situation.trapped:
        return True
    if isinstance(event, control.SectionBlocked):
        data = event.data
        if data.turn_at or data.trapped or data.station or data.one_way is not None:
            return True
    has_contingency = any(blockage.contingency is not None for blockage in situation.blockages.values())
    return has_contingency or bool(situation.blockages and all_turn_stations(amendment))


def _directly_affected_trips(amendment: Amendment, event: Change) -> Iterable[str] | None:
    """Return the trips that the event itself may change, or None if that could be any."""
    match event:
        case control.TripDelayed() | control.TripShortened() | control.DemandChanged():
            return [event.data.trip]
        case TimetableChanged(data=change):
            added = [trip.id for trip in change.add]
            retimed = [times.trip for times in change.retime]
            relinked = [trip for new in change.transitions for trip in (*new.arriving, *new.departing)]
            return [*change.cancel, *added, *retimed, *relinked]
        case control.SectionCleared():
            return []
        case control.SectionBlocked(data=data):
            known = amendment.situation.blockages.get(data.id)
            if known and not known.one_way and set(data.between or known.between) == set(known.between):
                until = data.known_end(event.time)
                end = math.inf if until is None else until.timestamp()
                return _trips_on_section(amendment, _blocked_stations(amendment, event), end)
    return None


def _blocked_stations(amendment: Amendment, event: Change) -> set[str]:
    """Return the stations of the known blockage that the event is about, if it is about one."""
    if not isinstance(event, control.SectionBlocked | control.SectionCleared):
        return set()
    known = amendment.situation.blockages.get(event.data.id)
    return {station for leg in known.legs for station in leg} if known else set()


def _trips_on_section(amendment: Amendment, stations: set[str], until: float) -> list[str]:
    """Return the trips that are under way between now and `until`, and may use the section."""
    timetable = amendment.circulation.timetable
    now = amendment.now
    under_way = [
        trip for trip, arrival in timetable.arrival.items() if arrival > now and timetable.departure[trip] < until
    ]
    return [trip for trip in under_way if _may_use_section(timetable.trips[trip], stations)]


def _may_use_section(trip: Trip, stations: set[str]) -> bool:
    """Return whether the trip passes at least two of a section's stations, as it must to run one of its legs."""
    return len(stations.intersection(geography.stops(trip))) > 1


class _TripDependencies:
    """Finds how trips depend on each other: through a transition, in use or suspended, or by turning back."""

    def __init__(self, amendment: Amendment) -> None:
        self._amendment = amendment
        self._timetable = amendment.circulation.timetable
        self._changed_trips = {trip.id: trip for trip in amendment.situation.scheduled_trips}
        """The trips that do not run as scheduled, as they were scheduled."""
        self.suspended_transitions: dict[str, list[Transition]] = {}
        """The scheduled transitions that are out of use, under each of their trips."""
        for transition in amendment.situation.scheduled_transitions:
            for trip in transition.arriving + transition.departing:
                self.suspended_transitions.setdefault(trip, []).append(transition)

    def affected_by(self, trips: Iterable[str], blocked_stations: set[str]) -> frozenset[str]:
        """Return all that a change to these trips, or to the blockage of these stations, can affect."""
        cut_short = self._recently_cut_short()
        may_resume = [trip for trip in cut_short if _may_use_section(self._changed_trips[trip], blocked_stations)]
        affected: set[str] = set()
        self._add_with_dependents([*trips, *may_resume], affected)
        # A train turns back only onto its own line.
        lines = self._lines_of(affected)
        may_turn_back = [
            trip for trip, neighbours in cut_short.items() if not lines.isdisjoint(self._lines_of(neighbours))
        ]
        self._add_with_dependents(may_turn_back, affected)
        return frozenset(affected)

    def _lines_of(self, trip_ids: Iterable[str]) -> set[str | None]:
        trips = self._timetable.trips
        return {
            trip.line for trip_id in trip_ids if (trip := trips.get(trip_id) or self._changed_trips.get(trip_id))
        }

    def _recently_cut_short(self) -> dict[str, set[str]]:
        """Return the trips that end early or do not run, and may yet resume or leave a train to turn back.

        Each comes with its neighbours: itself and the trips of its suspended transitions.
        """
        situation = self._amendment.situation
        arrival = self._timetable.arrival
        earliest = self._amendment.now - 60 * self._amendment.circulation.railway.rules.max_turn_minutes
        cut_short = {}
        for trip in self._changed_trips.keys() & (*situation.stopped, *situation.shortenings):
            due = self._changed_trips[trip].arrival.timestamp() + 60 * situation.delays.get(trip, ON_TIME).arrival
            neighbours = {trip}
            for transition in self.suspended_transitions.get(trip, ()):
                neighbours.update(transition.arriving + transition.departing)
            if due >= earliest or max([arrival.get(neighbour, 0) for neighbour in neighbours]) >= earliest:
                cut_short[trip] = neighbours
        return cut_short

    def _add_with_dependents(self, trips: list[str], affected: set[str]) -> None:
        """Add the trips to `affected`, with all that follow them and all that earlier events joined to those."""
        starts = set(trips)
        affected |= starts
        stack = trips.copy()
        while stack:
            trip = stack.pop()
            transitions = [self._timetable.next_transition(trip)]
            if trip in self._changed_trips or trip in self.suspended_transitions or trip in starts:
                transitions += [
                    self._timetable.previous_transition(trip),
                    *self.suspended_transitions.get(trip, ()),
                ]
            for transition in transitions:
                if transition is None:
                    continue
                for other in transition.arriving + transition.departing:
                    if other not in affected:
                        affected.add(other)
                        stack.append(other)
