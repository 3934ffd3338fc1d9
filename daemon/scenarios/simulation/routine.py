"""The small news of a day, which no list of disruptions has. Its rates are modelled."""

import math
from collections.abc import Iterator
from typing import Any

from ....domain.model import geography
from ....schemas import control
from ....schemas.events import Change
from ....schemas.trips import Trip
from .scene import Scene, after

FOR_EACH_DISRUPTION = 6
MEDIAN_DELAY_MINUTES = 6


def routine(scene: Scene) -> list[Change]:
    weights = {
        _delay: 10,
        _demand: 3,
        _booking: 2,
        _restriction: 2,
        _observation: 2,
        _pin: 1,
        _shortening: 1,
        _extra_unit: 0.5,
    }
    if scene.plan.freight:
        weights = {play: weights[play] for play in (_delay, _shortening, _extra_unit)}
    (play,) = scene.random.choices(list(weights), list(weights.values()))
    trip = scene.trip(scene.units_on) or scene.trip()
    return list(play(scene, trip)) if trip else []


def _delay(scene: Scene, trip: Trip) -> Iterator[Change]:
    random = scene.random
    minutes = min(90, math.ceil(random.lognormvariate(math.log(MEDIAN_DELAY_MINUTES), 0.8)))
    time = after(trip.departure, random.randint(-15, 5))
    yield scene.event(control.TripDelayed, time, trip=trip.id, minutes=minutes)
    if random.random() < 0.5:
        minutes = random.choice([0, minutes // 2, minutes + 5])
        yield scene.event(control.TripDelayed, after(time, random.randint(2, 10)), trip=trip.id, minutes=minutes)


def _demand(scene: Scene, trip: Trip) -> Iterator[Change]:
    demand = min(1_000_000, round(max(trip.demand, 100) * scene.random.uniform(1.3, 2.5)))
    time = after(trip.departure, -scene.random.randint(60, 180))
    yield scene.event(control.DemandChanged, time, trip=trip.id, demand=demand, reason="an event draws a crowd")


def _booking(scene: Scene, trip: Trip) -> Iterator[Change]:
    """At the yard where the unit's day began, a few hours ahead."""
    random = scene.random
    for unit in scene.units_on(trip)[:1]:
        since = after(trip.departure, random.randint(120, 300))
        window = {"since": since, "until": after(since, random.choice([60, 90, 120]))}
        station = scene.railway.units[unit].start
        yield scene.event(control.MaintenanceBooked, trip.departure, unit=unit, station=station, **window)
        if random.random() < 0.2:
            yield scene.event(control.MaintenanceCancelled, after(since, -random.randint(30, 90)), unit=unit)


def _restriction(scene: Scene, trip: Trip) -> Iterator[Change]:
    random = scene.random
    limits: list[dict[str, Any]] = [{"cab": "rear"}, {"not_alone": True}]
    if line := random.choice(scene.trips).line:
        limits.append({"lines": (line,)})
    for unit in scene.units_on(trip)[-1:]:
        yield scene.event(control.UnitRestricted, after(trip.departure, 1), unit=unit, **random.choice(limits))
        if random.random() < 0.4:
            yield scene.event(
                control.UnitRestricted, after(trip.arrival, random.randint(60, 240)), unit=unit, lifted=True
            )


def _observation(scene: Scene, _: Trip) -> Iterator[Change]:
    """A train leaves the yard with its units the other way round."""
    if trip := _first_out(scene):
        units = scene.units_on(trip)[::-1]
        yield scene.event(control.CompositionObserved, after(trip.departure, 2), trip=trip.id, units=units)


def _pin(scene: Scene, _: Trip) -> Iterator[Change]:
    if trip := _first_out(scene):
        time = after(trip.departure, -scene.random.randint(35, 60))
        yield scene.event(control.TripPinned, time, trip=trip.id, units=scene.units_on(trip))
        if scene.random.random() < 0.4:
            yield scene.event(control.TripUnpinned, after(time, 15), trip=trip.id)


def _first_out(scene: Scene) -> Trip | None:
    """One of the first trains of the day, whose units no earlier revision is likely to have changed."""
    early = scene.trips[: max(1, len(scene.trips) // 30)]
    early = [trip for trip in early if scene.units_on(trip) and not scene.timetable.before(trip.id)]
    return scene.random.choice(early) if early else None


def _shortening(scene: Scene, _: Trip) -> Iterator[Change]:
    """At a station that other trips start from, so that its units can go on."""
    origins = {trip.origin for trip in scene.trips}
    if trip := scene.trip(lambda trip: not origins.isdisjoint(trip.via)):
        stop = next(stop for stop, station in enumerate(trip.via, 1) if station in origins)
        minutes = (
            geography.distance_shares(scene.railway, trip)[stop]
            * (trip.arrival - trip.departure).total_seconds()
            / 60
        )
        news = {
            "trip": trip.id,
            "destination": trip.via[stop - 1],
            "arrival": after(trip.departure, 1 + int(minutes)),
        }
        yield scene.event(control.TripShortened, after(trip.departure, 1), **news)


def _extra_unit(scene: Scene, trip: Trip) -> Iterator[Change]:
    for like in map(scene.railway.units.__getitem__, scene.units_on(trip)[:1]):
        news = {"unit": scene.name("unit"), "type": like.type, "station": like.start}
        yield scene.event(control.UnitAdded, trip.departure, **news, reason="released by the workshop")
