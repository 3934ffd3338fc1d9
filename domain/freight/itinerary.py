"""From a locomotive's trips to the deadheads and workshop visits between them."""

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from ...schemas.freight import Deadhead, Visit
from ...schemas.trips import Trip
from .journeys import Journey, Task, begins, standing_after, worn
from .light_running import LightRunning, LocomotivePosition
from .tracks import metres


class Chance(NamedTuple):
    """There is time for a visit before a trip. `left` is the metres that would then be left at its departure."""

    visit: Visit
    left: int


class Approach(NamedTuple):
    trip: Trip
    standing: LocomotivePosition
    metres: int
    chance: Chance | None


def fitting(
    lines: LightRunning, standing: LocomotivePosition, trips: Sequence[Trip], firm: Container[str] = ()
) -> list[Trip]:
    """Those that it can run in turn. Earlier ones make way for one that is `firm`, if that gets it there."""
    kept: list[Trip] = []
    for trip in trips:
        for count in range(len(kept), -1, -1):
            last = standing_after(lines, kept[count - 1]) if count else standing
            if lines.reach(last, trip.origin, begins(trip)):
                kept[count:] = [trip]
                break
            if trip.id not in firm or (count and kept[count - 1].id in firm):
                break
    return kept


def itinerary(lines: LightRunning, journey: Journey, trips: Sequence[Trip]) -> Journey:
    """After trips that fit. Each visit is put off for as long as that misses no maintenance."""
    approaches = list(_approaches(lines, journey, trips))
    return journey.after(lines, _tasks(lines, journey, approaches))


def _approaches(lines: LightRunning, journey: Journey, trips: Sequence[Trip]) -> Iterator[Approach]:
    """With every chance that leaves more kilometres, which is how the search counts missed maintenance."""
    standing, left = journey.standing, journey.left
    for trip in trips:
        direct = lines.reach(standing, trip.origin, begins(trip))
        assert direct is not None, f"{journey.unit} cannot reach {trip.id}"
        chance = _chance(lines, journey, standing, trip)
        chance = chance if chance and chance.left > left - direct.metres else None
        yield Approach(trip, standing, direct.metres, chance)
        left, _ = worn(chance.left if chance else left - direct.metres, journey.interval, metres(trip.km))
        standing = standing_after(lines, trip)


def _chance(lines: LightRunning, journey: Journey, standing: LocomotivePosition, trip: Trip) -> Chance | None:
    latest = begins(trip) - lines.visit_seconds
    for shop in lines.workshops_for(trip.origin) if journey.interval and standing.ready <= latest else ():
        if there := lines.reach(standing, shop, latest):
            done = there.ready + lines.visit_seconds
            if onward := lines.reach(LocomotivePosition(shop, done, done), trip.origin, begins(trip)):
                visit = Visit(
                    unit=journey.unit, station=shop, since=lines.moment(there.ready), until=lines.moment(done)
                )
                return Chance(visit, journey.interval - onward.metres)
    return None


def _tasks(lines: LightRunning, journey: Journey, approaches: Sequence[Approach]) -> Iterator[Task]:
    left = journey.left
    for number, (trip, standing, direct, chance) in enumerate(approaches):
        left -= direct
        ahead = approaches[number:] if chance else ()
        if chance and _misses(journey, chance.left, ahead) < _misses(journey, left, ahead):
            yield from lines.deadheads(journey.unit, standing, chance.visit.station)
            yield chance.visit
            standing, left = standing_after(lines, chance.visit), chance.left
        yield from lines.deadheads(journey.unit, standing, trip.origin, begins(trip))
        yield trip
        left, _ = worn(left, journey.interval, metres(trip.km))


def _misses(journey: Journey, left: int, approaches: Sequence[Approach]) -> int:
    """From the first one's departure until the next chance."""
    total = 0
    for number, approach in enumerate(approaches):
        if number and approach.chance:
            break
        left, missed = worn(left - approach.metres * (number > 0), journey.interval, metres(approach.trip.km))
        total += missed
    return total


def cut_short(lines: LightRunning, deadhead: Deadhead, now: float) -> Deadhead | None:
    """One that is under way ends before a closed section that it has not entered."""
    route = [deadhead.origin, *deadhead.via, deadhead.destination]
    if (count := lines.tracks.free_stops(route, begins(deadhead), lines.closures, now)) == len(route):
        return deadhead
    return lines.deadhead(deadhead.unit, route[:count], begins(deadhead)) if count > 1 else None
