"""Keeps the work for an event to the trips that it can reach.

The timetable is worked out from all the day's news, which takes the longer the more there is. In a batch, one
event does that. For a later one, trips out of its reach count as scheduled the way that they run.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ...schemas import control
from ...schemas.events import Change, TimetableChanged
from ...schemas.trips import Transition, Trip
from ..model import geography
from .amendment import Amendment
from .delay_propagation import ON_TIME


@contextmanager
def nearby(amendment: Amendment, event: Change) -> Iterator[None]:
    """Apply the event within this."""
    whole, before = amendment.situation, amendment.recomputed_at
    has_lapsed = before is None or any(
        before < blockage.until <= amendment.clock for blockage in whole.blockages.values()
    )
    if has_lapsed or not whole.scheduled_trips or (named := _named(amendment, event)) is None:
        yield
        return
    ties = _Ties(amendment)
    amendment.affected_trips = reach = ties.reach(named, _section(amendment, event))
    links = {link for name in reach & ties.suspended.keys() for link in ties.suspended[name]}
    amendment.update_situation(
        scheduled_trips=tuple([trip for trip in whole.scheduled_trips if trip.id in reach]),
        scheduled_transitions=tuple(sorted(links, key=lambda link: link.arriving)),
        stopped={name: time for name, time in whole.stopped.items() if name in reach},
    )
    yield
    part, amendment.affected_trips = amendment.situation, None
    others = [link for link in whole.scheduled_transitions if link not in links]
    amendment.update_situation(
        scheduled_trips=(*[trip for trip in whole.scheduled_trips if trip.id not in reach], *part.scheduled_trips),
        scheduled_transitions=(*others, *part.scheduled_transitions),
        stopped={name: time for name, time in whole.stopped.items() if name not in reach} | part.stopped,
    )


def _named(amendment: Amendment, event: Change) -> Iterable[str] | None:
    """The trips that the event itself may change, or None if that could be any."""
    match event:
        case control.TripDelayed() | control.TripShortened() | control.DemandChanged():
            return [event.data.trip]
        case TimetableChanged(data=change):
            linked = (name for link in change.transitions for name in (*link.arriving, *link.departing))
            return [*change.cancel, *(trip.id for trip in change.add), *(t.trip for t in change.retime), *linked]
        case control.SectionCleared():
            return []
        case control.SectionBlocked(data=news) if known := amendment.situation.blockages.get(news.id):
            if set(news.between or known.between) == set(known.between):
                return _on_the_section(amendment, _section(amendment, event), news.until.timestamp())
    return None


def _section(amendment: Amendment, event: Change) -> set[str]:
    """The stations of the blockage that the event is about."""
    if not isinstance(event, control.SectionBlocked | control.SectionCleared):
        return set()
    known = amendment.situation.blockages.get(event.data.id)
    return {station for leg in known.legs for station in leg} if known else set()


def _on_the_section(amendment: Amendment, stations: set[str], until: float) -> list[str]:
    timetable, now = amendment.circulation.timetable, amendment.now
    meanwhile = [n for n, arrival in timetable.arrival.items() if arrival > now and timetable.departure[n] < until]
    return [name for name in meanwhile if _passes(timetable.trips[name], stations)]


def _passes(trip: Trip, stations: set[str]) -> bool:
    """A leg has two ends."""
    return len(stations.intersection(geography.stops(trip))) > 1


class _Ties:
    """How trips bear on each other: through a transition that runs or is suspended, or by turning back."""

    def __init__(self, amendment: Amendment) -> None:
        self._amendment, self._timetable = amendment, amendment.circulation.timetable
        self._changed = {trip.id: trip for trip in amendment.situation.scheduled_trips}
        self.suspended: dict[str, list[Transition]] = {}
        for link in amendment.situation.scheduled_transitions:
            for name in link.arriving + link.departing:
                self.suspended.setdefault(name, []).append(link)

    def reach(self, named: Iterable[str], section: set[str]) -> frozenset[str]:
        lost, found = self._lost_lately(), set[str]()
        self._spread([*named, *(name for name in lost if _passes(self._changed[name], section))], found)
        # A train turns back only onto its own line.
        lines = self._lines(found)
        self._spread([name for name, near in lost.items() if not lines.isdisjoint(self._lines(near))], found)
        return frozenset(found)

    def _lines(self, names: Iterable[str]) -> set[str | None]:
        trips = self._timetable.trips
        return {trip.line for name in names if (trip := trips.get(name) or self._changed.get(name))}

    def _lost_lately(self) -> dict[str, set[str]]:
        """Trips that end early or do not run, and may yet resume or leave a train to turn back; with neighbours."""
        situation, arrival, lost = self._amendment.situation, self._timetable.arrival, {}
        lately = self._amendment.now - 60 * self._amendment.circulation.railway.rules.max_turn_minutes
        for name in self._changed.keys() & (*situation.stopped, *situation.shortenings):
            due = self._changed[name].arrival.timestamp() + 60 * situation.delays.get(name, ON_TIME).arrival
            near = {name}
            for link in self.suspended.get(name, ()):
                near.update(link.arriving + link.departing)
            if due >= lately or max([arrival.get(one, 0) for one in near]) >= lately:
                lost[name] = near
        return lost

    def _spread(self, starts: list[str], found: set[str]) -> None:
        """Add all that comes after them, and all that news has already tied to any of that."""
        queue, named = starts.copy(), set(starts)
        found |= named
        while queue:
            links = [self._timetable.after(name := queue.pop())]
            if name in self._changed or name in self.suspended or name in named:
                links += [self._timetable.before(name), *self.suspended.get(name, ())]
            for link in links:
                for other in link.arriving + link.departing if link else ():
                    if other not in found:
                        found.add(other)
                        queue.append(other)
