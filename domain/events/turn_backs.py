"""A train that cannot go on takes over from one of its line that cannot come."""

from collections.abc import Iterator

from ...schemas.trips import Transition, Trip
from ..model.timetable import Timetable
from ..rules import turnings
from .amendment import Amendment
from .delay_propagation import Running


def turn_backs(
    amendment: Amendment, schedule: Timetable, running: Running, timetable: Timetable
) -> list[Transition]:
    """First come, first served. Two trip ends that were both loose before this event stay so."""
    was, rules = amendment.circulation.timetable, amendment.circulation.railway.rules
    lost = list(filter(running.ends_early, running.trips))
    stranded = {*lost, *(n for name in lost if name not in timetable.trips for n in schedule.previous_trips(name))}
    waiting: dict[tuple[str, str | None], list[Trip]] = {}
    for trip in _trips(timetable, {onward for name in lost for onward in schedule.next_trips(name)}):
        if timetable.before(trip.id) is None and timetable.departure[trip.id] >= amendment.now:
            waiting.setdefault((trip.origin, trip.line), []).append(trip)

    made = []
    for trip in sorted(_trips(timetable, stranded), key=lambda trip: timetable.arrival[trip.id]):
        least = amendment.circulation.railway.stations[trip.destination].min_turn_minutes
        is_news = was.trips.get(trip.id) != trip or was.after(trip.id) is not None
        queue = [] if timetable.after(trip.id) else waiting.get((trip.destination, trip.line), [])
        for back in queue:
            wait = (timetable.departure[back.id] - timetable.arrival[trip.id]) / 60
            if (
                least <= wait <= rules.max_turn_minutes
                and (is_news or back.id not in was.trips or was.before(back.id) is not None)
                and turnings.share_a_family(trip, back)
            ):
                reverses = turnings.reverses(trip, back)
                made.append(Transition(arriving=(trip.id,), departing=(back.id,), turning=True, reverses=reverses))
                queue.remove(back)
                break
    return made


def _trips(timetable: Timetable, names: set[str]) -> Iterator[Trip]:
    known = sorted((timetable.departure[name], name) for name in names if name in timetable.trips)
    return (timetable.trips[name] for _, name in known)
