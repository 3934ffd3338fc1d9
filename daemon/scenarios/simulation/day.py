"""Puts a day's incidents together, in the order in which their events arrive."""

from collections.abc import Iterator
from itertools import cycle, islice
from typing import NamedTuple

from msgspec.structs import replace

from ....domain.errors import Fault, InputError
from ....domain.in_force import PlanInForce
from ....schemas.events import Change
from . import figures
from .blockages import without_doubtful_traps
from .disruptions import draw_disruption
from .routine import draw_routine_incident
from .sampler import DaySampler

MIN_DISRUPTIONS_A_DAY = 2
ROUTINE_INCIDENTS_PER_DISRUPTION = 6
LATE_SHARE = 0.05
DUPLICATE_SHARE = 0.02
MAX_LATE_MINUTES = 10


class Delivery(NamedTuple):
    """An event, with the time at which it reaches the daemon in seconds since the epoch."""

    timestamp: float
    event: Change


def simulate(plan: PlanInForce, seed: int, events: int | None = None) -> list[Change]:
    """Return a day's events in the order of their arrival. The same arguments give the same day.

    `events` is their number. Without it, the day is as eventful as the plan is large.
    """
    sampler = DaySampler(plan, seed)
    if not sampler.trips:
        raise InputError(Fault("trips", "none is left to depart, so there is no day to simulate"))
    deliveries: list[Delivery] = []
    if events is None:
        for incident in islice(_draw_incidents(sampler), _usual_incident_count(sampler)):
            deliveries += incident
    else:
        for incident in _draw_incidents(sampler):
            if len(deliveries) + len(incident) <= events:  # An incident is taken whole or not at all.
                deliveries += incident
            if len(deliveries) == events:
                break
    deliveries.sort(key=lambda delivery: delivery.timestamp)
    return _numbered(without_doubtful_traps(sampler, [delivery.event for delivery in deliveries]), seed)


def _usual_incident_count(sampler: DaySampler) -> int:
    """Return the number of disruptions and routine incidents that a network with this many trips sees."""
    days = 1
    if sampler.plan.fleet_kind.spans_days:
        days += (sampler.trips[-1].departure - sampler.trips[0].departure).days
    scaled = figures.DISRUPTIONS_A_DAY * len(sampler.trips) / figures.TRIPS_A_DAY
    disruptions = max(MIN_DISRUPTIONS_A_DAY * days, scaled)
    return round(disruptions * (1 + ROUTINE_INCIDENTS_PER_DISRUPTION))


def _draw_incidents(sampler: DaySampler) -> Iterator[list[Delivery]]:
    """Yield the deliveries of one incident after another, without end. A few events come late, and a few twice."""
    random = sampler.random
    last_arrival = max(trip.arrival for trip in sampler.trips)
    for draw_incident in cycle([draw_disruption, *[draw_routine_incident] * ROUTINE_INCIDENTS_PER_DISRUPTION]):
        deliveries = []
        for event in draw_incident(sampler):
            if event.time > last_arrival:
                continue
            timestamp = event.time.timestamp()
            late_seconds = 60 * random.uniform(1, MAX_LATE_MINUTES)
            chance = random.random()
            if chance >= LATE_SHARE:
                deliveries.append(Delivery(timestamp, event))
            if chance < LATE_SHARE + DUPLICATE_SHARE:
                deliveries.append(Delivery(timestamp + late_seconds, event))
        yield deliveries


def _numbered(events: list[Change], seed: int) -> list[Change]:
    """Return the events with ids in their order. An event that comes twice has the same id both times."""
    ids: dict[int, str] = {}
    numbered = []
    for event in events:
        event_id = ids.setdefault(id(event), f"sim{seed}-{len(ids) + 1:04}")
        numbered.append(replace(event, id=event_id))
    return numbered
