"""Puts a day's incidents together, in the order in which their events arrive."""

from collections.abc import Iterator
from itertools import chain, islice, repeat

from msgspec.structs import replace

from ....domain.errors import Fault, InputError
from ....domain.in_force import PlanInForce
from ....schemas.events import Change
from . import figures, routine
from .disruptions import disruption
from .scene import Scene

LATE_SHARE, TWICE_SHARE = 0.05, 0.02
LATEST_MINUTES = 10
FEWEST_DISRUPTIONS = 2


def simulate(plan: PlanInForce, seed: int, events: int | None = None) -> list[Change]:
    """The same arguments give the same day. Without `events`, it is as eventful as the plan is large."""
    scene = Scene(plan, seed)
    if not scene.trips:
        raise InputError(Fault("trips", "none is left to depart, so there is no day to simulate"))
    days = 1 + (scene.trips[-1].departure - scene.trips[0].departure).days if plan.freight else 1
    disruptions = max(FEWEST_DISRUPTIONS * days, figures.DISRUPTIONS_A_DAY * len(scene.trips) / figures.TRIPS_A_DAY)
    incidents = _incidents(scene)
    if events is None:
        incidents = islice(incidents, round(disruptions * (1 + routine.FOR_EACH_DISRUPTION)))
    arrivals: list[tuple[float, Change]] = []
    for incident in incidents:
        if events is None or len(arrivals) + len(incident) <= events:
            arrivals += incident
        if len(arrivals) == events:
            break
    arrivals.sort(key=lambda arrival: arrival[0])
    names: dict[int, str] = {}
    return [replace(e, id=names.setdefault(id(e), f"sim{seed}-{len(names) + 1:04}")) for _, e in arrivals]


def _incidents(scene: Scene) -> Iterator[list[tuple[float, Change]]]:
    """Each one's events with the time at which they arrive: a few come late, and a few come twice."""
    random, closes = scene.random, max(trip.arrival for trip in scene.trips)
    for play in chain.from_iterable(repeat([disruption, *[routine.routine] * routine.FOR_EACH_DISRUPTION])):
        arrivals = []
        for event in (event for event in play(scene) if event.time <= closes):
            late = 60 * random.uniform(1, LATEST_MINUTES)
            draw, time = random.random(), event.time.timestamp()
            arrivals += [(time, event)] * (draw >= LATE_SHARE)
            arrivals += [(time + late, event)] * (draw < LATE_SHARE + TWICE_SHARE)
        yield arrivals
