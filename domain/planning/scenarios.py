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
START_MINUTES = (8 * 60, 20 * 60)
DURATION_MINUTES = (60, 4 * 60)

MIN_SECTION_KM = 0.001
"""A section counts as at least this long, so that each can be drawn."""


class PastBlockage(NamedTuple):
    """A blockage that has happened, with its start in minutes after midnight."""

    between: tuple[str, str]
    start: int
    minutes: int


def section_lengths(plan: PlanInForce) -> dict[geography.Leg, float]:
    """Return the km of each stretch between two neighbouring stations at which trips begin or end."""
    railway = plan.circulation.railway
    trips = plan.circulation.timetable.trips.values()
    trip_ends = {station for trip in trips for station in (trip.origin, trip.destination)}
    trip_by_route = {geography.stops(trip): trip for trip in trips if not trip.empty}
    lengths: dict[geography.Leg, float] = {}
    for route, trip in trip_by_route.items():
        shares = geography.distance_shares(railway, trip)
        for first, last in pairwise(stop for stop, station in enumerate(route) if station in trip_ends):
            if route[first] != route[last]:
                lengths[geography.leg(route[first], route[last])] = trip.km * (shares[last] - shares[first])
    return dict(sorted(lengths.items()))


def draw_scenarios(plan: PlanInForce, seed: int | str, history: Sequence[PastBlockage] = ()) -> Iterator[Scenario]:
    """Yield random blockages without end, so that a longer test begins as a shorter one does.

    With a `history`, each past blockage is equally likely. Without, each km of line is.
    """
    random = Random(seed)
    zone = _time_zone(plan)
    lengths = section_lengths(plan)
    if not lengths:
        raise InputError(Fault("trips", "none runs between two stations, so there is nothing to block"))
    sections = list(lengths)
    cumulative_km = list(accumulate(max(km, MIN_SECTION_KM) for km in lengths.values()))
    while True:
        if history:
            between, start, minutes = random.choice(history)
        else:
            (between,) = random.choices(sections, cum_weights=cumulative_km)
            start = random.randrange(*START_MINUTES)
            minutes = random.randint(*DURATION_MINUTES)
        local = datetime.combine(plan.day, time(), zone) + timedelta(minutes=start)
        since = local.replace(tzinfo=timezone(local.utcoffset() or timedelta()))
        yield Scenario(between=between, since=since, until=since + timedelta(minutes=minutes))


def blockage_event(plan: PlanInForce, scenario: Scenario) -> SectionBlocked:
    """Return the event that reports a scenario's blockage at the moment when it begins."""
    data = BlockageNews(
        day=plan.day, id="scenario", between=scenario.between, since=scenario.since, until=scenario.until
    )
    return SectionBlocked(
        specversion="1.0",
        id="scenario",
        source="omloop-stress",
        subject=plan.network,
        time=scenario.since,
        data=data,
    )


def _time_zone(plan: PlanInForce) -> tzinfo | None:
    """Return the plan's time zone, or else the offset of its first listed trip."""
    if plan.timezone:
        return ZoneInfo(plan.timezone)
    first_trip = next(iter(plan.circulation.timetable.trips.values()), None)
    return first_trip.departure.tzinfo if first_trip else None
