"""Two neighbouring stops are cut off from each other for two hours, with and without turning at both."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise
from random import Random
from typing import NamedTuple

from omloop.daemon.engine import Engine
from omloop.daemon.scenarios.simulation.sampler import DaySampler
from omloop.domain.in_force import PlanInForce
from omloop.domain.model import geography
from omloop.domain.model.times import add_seconds
from omloop.schemas.control import SectionBlocked
from omloop.schemas.options import Options

from .networks import Network

DURATION = timedelta(hours=2)
RECOVERY = timedelta(hours=2)
MAX_NOTICE_SECONDS = 30 * 60


class Outcome(NamedTuple):
    """What one blockage costs."""

    km_concerned: float
    """Of the trips that it stops."""
    km_lost: float
    """Of all trips: what was covered before, less what is now."""
    uncovered_later: int
    """The trips that lose their train and leave over `RECOVERY` after the reopening."""
    is_proved: bool
    seconds: float


def measure(
    network: Network, options: Options, count: int = 10, seed: int = 0
) -> Iterator[tuple[str, dict[str, object]]]:
    """Yield a row with `turn_at` at both ends and one without, over the same `count` places and times."""
    engine = Engine(options)
    for turns in (True, False):
        outcomes = [outcome(engine, network.plan, event) for event in blockages(network.plan, count, seed, turns)]
        km_concerned = sum(result.km_concerned for result in outcomes)
        km_lost = sum(result.km_lost for result in outcomes)
        yield (
            network.name,
            {
                "turn_at": "both ends" if turns else "none",
                "blockages": count,
                "km concerned": round(km_concerned),
                "km lost": round(km_lost),
                "% lost": round(100 * km_lost / (km_concerned or 1)),
                "uncovered later": sum(result.uncovered_later for result in outcomes),
                "proved": sum(result.is_proved for result in outcomes),
                "most s": round(max(result.seconds for result in outcomes), 2),
            },
        )


def blockages(plan: PlanInForce, count: int, seed: int, turns: bool) -> Iterator[SectionBlocked]:
    """Yield blockages of a random leg of a random trip, each from shortly before that trip gets there."""
    random = Random(seed)
    sampler = DaySampler(plan, seed)
    timetable = plan.circulation.timetable
    trips = [timetable.trips[trip] for trip in timetable.order if not timetable.trips[trip].empty]
    for number in range(count):
        trip = random.choice(trips)
        legs = list(pairwise(geography.stops(trip)))
        stop = random.choice([stop for stop, (first, second) in enumerate(legs) if first != second])
        passing = geography.passing_times(plan.circulation.railway, trip)[stop] - timetable.departure[trip.id]
        since = add_seconds(trip.departure, 60 * ((passing - random.uniform(0, MAX_NOTICE_SECONDS)) // 60))
        yield sampler.new_event(
            SectionBlocked,
            since,
            id=str(number),
            between=legs[stop],
            until=since + DURATION,
            turn_at=legs[stop] if turns else None,
        )


def outcome(engine: Engine, plan: PlanInForce, event: SectionBlocked) -> Outcome:
    """Return what a blockage costs a plan."""
    engine.put_in_force(plan)
    revised = engine.answer(event)
    assert revised is not None
    before = plan.circulation
    after = revised.plan.circulation
    recovered = (event.time + DURATION + RECOVERY).timestamp()
    trips = before.timetable.trips
    return Outcome(
        km_concerned=sum(trips[trip].km for trip in revised.plan.situation.stopped if trip in trips),
        km_lost=_covered_km(plan) - _covered_km(revised.plan),
        uncovered_later=sum(
            after.timetable.departure[trip] > recovered for trip in after.uncovered if trip not in before.uncovered
        ),
        is_proved=revised.report.optimal,
        seconds=revised.report.seconds,
    )


def _covered_km(plan: PlanInForce) -> float:
    compositions = plan.circulation.compositions
    trips = plan.circulation.timetable.trips.values()
    return sum(trip.km for trip in trips if compositions[trip.id] and not trip.empty)
