"""Draws blockages to test a plan with."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta, timezone, tzinfo
from itertools import accumulate, pairwise
from random import Random
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...schemas.control import BlockageNews, SectionBlocked
from ...schemas.stress import Scenario
from ..errors import Fault, InputError
from ..in_force import PlanInForce
from ..model import geography

# As Cacchiani, Caprara, Galli, Kroon, Maróti and Toth (2012) draw them.
START_MINUTES, LENGTH_MINUTES = (8 * 60, 20 * 60), (60, 4 * 60)


class PastBlockage(NamedTuple):
    """A blockage that has happened, with its start in minutes after midnight."""

    between: tuple[str, str]
    start: int
    minutes: int


def sections(plan: PlanInForce) -> dict[geography.Leg, float]:
    """The stretches between stations where trips end, with their km."""
    railway, trips = plan.circulation.railway, plan.circulation.timetable.trips.values()
    ends = {station for trip in trips for station in (trip.origin, trip.destination)}
    found: dict[geography.Leg, float] = {}
    for stops, trip in {geography.stops(trip): trip for trip in trips if not trip.empty}.items():
        behind = geography.distance_shares(railway, trip)
        for first, last in pairwise(number for number, stop in enumerate(stops) if stop in ends):
            if stops[first] != stops[last]:
                found[geography.leg(stops[first], stops[last])] = trip.km * (behind[last] - behind[first])
    return dict(sorted(found.items()))


def draw_scenarios(plan: PlanInForce, seed: int | str, history: Sequence[PastBlockage] = ()) -> Iterator[Scenario]:
    """Without end, so that a longer test begins as a shorter one does. Each km is as likely, or each past one."""
    random, zone, lengths = Random(seed), _zone(plan), sections(plan)
    if not lengths:
        raise InputError(Fault("trips", "none runs between two stations, so there is nothing to block"))
    places, weights = list(lengths), list(accumulate(max(km, 0.001) for km in lengths.values()))
    while True:
        past = random.choice(history) if history else None
        between, start, minutes = past or PastBlockage(
            random.choices(places, cum_weights=weights)[0],
            random.randrange(*START_MINUTES),
            random.randint(*LENGTH_MINUTES),
        )
        local = datetime.combine(plan.day, time(), zone) + timedelta(minutes=start)
        since = local.replace(tzinfo=timezone(local.utcoffset() or timedelta()))
        yield Scenario(between=between, since=since, until=since + timedelta(minutes=minutes))


def event_of(plan: PlanInForce, scenario: Scenario) -> SectionBlocked:
    news = BlockageNews(
        day=plan.day, id="scenario", between=scenario.between, since=scenario.since, until=scenario.until
    )
    return SectionBlocked(
        specversion="1.0",
        id="scenario",
        source="omloop-stress",
        subject=plan.network,
        time=scenario.since,
        data=news,
    )


def _zone(plan: PlanInForce) -> tzinfo | None:
    first = next(iter(plan.circulation.timetable.trips.values()), None)
    return ZoneInfo(plan.timezone) if plan.timezone else first.departure.tzinfo if first else None
