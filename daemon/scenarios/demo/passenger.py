"""The passenger demo: a modelled railway on which trains turn short and wait, and a day of disruptions on it."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import accumulate, count, groupby
from typing import Any, get_type_hints

from msgspec.structs import replace

from ....schemas import control
from ....schemas.events import Change
from ....schemas.plan import Contingency, LineTurn, Plan, Rules, Station
from ....schemas.trips import Trip
from . import disruptions, railway

RULES = Rules(flexible_turning=True, max_hold_minutes=15, move_passengers=True, calm=True)
BLOCKED_LINE = "L2"
BLOCKAGE_LENGTH = timedelta(hours=2)
HOLD_MINUTES = 8
"""By how much the late train misses its turning."""


def generate() -> Plan:
    """Return the plan of `railway.generate` with one trip for each train, which a blockage can cut into pieces.

    Trains can turn back at the stations where they call, and pass another station between each two of those.
    """
    plan = railway.generate()
    names = map(railway.station_name, count(len(plan.stations)))
    sections = dict.fromkeys(_section_of(leg) for leg in plan.trips)
    passed = dict(zip(sections, names, strict=False))
    trips = [_joined(list(legs), passed) for _, legs in groupby(plan.trips, key=lambda leg: leg.train)]
    train_of = {leg.id: str(leg.train) for leg in plan.trips}
    turnings = [
        replace(turning, arriving=(train_of[turning.arriving[0]],), departing=(train_of[turning.departing[0]],))
        for turning in plan.transitions
        if turning.turning
    ]
    return replace(
        plan,
        stations=(
            *(replace(station, turn_back=True) for station in plan.stations),
            *(Station(id=name) for name in passed.values()),
        ),
        trips=tuple(trips),
        transitions=tuple(turnings),
        rules=RULES,
        contingencies=(_contingency(next(trip for trip in trips if trip.line == BLOCKED_LINE)),),
    )


def _section_of(leg: Trip) -> frozenset[str]:
    return frozenset((leg.origin, leg.destination))


def _joined(legs: Sequence[Trip], passed: dict[frozenset[str], str]) -> Trip:
    """Return one trip for the legs of a train, with the station that it passes half way along each."""
    first = legs[0]
    via: list[str] = []
    minutes: list[float] = []
    km: list[float] = []
    for leg, km_at_end in zip(legs, accumulate(leg.km for leg in legs), strict=True):
        half_way = leg.departure + (leg.arrival - leg.departure) / 2
        via += [passed[_section_of(leg)], leg.destination]
        minutes += [(time - first.departure) / timedelta(minutes=1) for time in (half_way, leg.arrival)]
        km += [round(km_at_end - leg.km / 2, 2), round(km_at_end, 1)]
    return replace(
        first,
        id=str(first.train),
        destination=via[-1],
        arrival=legs[-1].arrival,
        km=km[-1],
        via=tuple(via[:-1]),
        via_minutes=tuple(minutes[:-1]),
        via_km=tuple(km[:-1]),
        passes=tuple(via[::2]),
    )


def _contingency(trip: Trip) -> Contingency:
    """Return the contingency plan for the middle of a trip's line: trains turn at the calls on either side."""
    first, last = (station for station in trip.via if station not in trip.passes)
    turn = LineTurn(lines=(str(trip.line),), at=(first, last))
    return Contingency(name=f"{trip.line} middle", between=(first, last), turn=(turn,))


def day_of_disruptions(plan: Plan) -> list[Change]:
    """Return five events for the plan from `generate`."""
    broken = _first_trip(plan, "L1", hour=7)
    crowded = _first_trip(plan, "L2", hour=19)
    cancellation = disruptions.cancellation(plan, broken, "a door fault")
    extra_train = disruptions.extra_train(plan, crowded, "a football match")
    events = [
        disruptions.change_event(plan, "", broken.departure - disruptions.LEAD_TIME, cancellation),
        *_blockage(plan, _first_trip(plan, BLOCKED_LINE, hour=10)),
        _missed_turning(plan, hour=14),
        disruptions.change_event(plan, "", crowded.departure - disruptions.LEAD_TIME, extra_train),
    ]
    return [replace(event, id=f"disruption-{number}") for number, event in enumerate(events, 1)]


def _blockage(plan: Plan, trip: Trip) -> Iterator[Change]:
    """Yield a blockage within the contingency plan's section, just after the trip has left, and its early end."""
    since = trip.departure + timedelta(minutes=2)
    yield _event(
        plan,
        control.SectionBlocked,
        since,
        id="signals",
        between=trip.via[1:3],
        until=since + BLOCKAGE_LENGTH + timedelta(hours=1),
        reason="a signal failure",
    )
    yield _event(plan, control.SectionCleared, since + BLOCKAGE_LENGTH, id="signals")


def _missed_turning(plan: Plan, hour: int) -> Change:
    """Return the report that the train with the shortest turning in this hour will arrive too late for it."""
    trips = {trip.id: trip for trip in plan.trips}
    turnings = ((trips[turning.arriving[0]], trips[turning.departing[0]]) for turning in plan.transitions)
    arriving, departing = min(
        (pair for pair in turnings if pair[0].arrival.hour == hour),
        key=lambda pair: pair[1].departure - pair[0].arrival,
    )
    station = next(station for station in plan.stations if station.id == arriving.destination)
    slack = (departing.departure - arriving.arrival) / timedelta(minutes=1) - station.min_turn_minutes
    time = arriving.arrival - disruptions.LEAD_TIME
    minutes = slack + HOLD_MINUTES
    return _event(plan, control.TripDelayed, time, trip=arriving.id, minutes=minutes, reason="a speed restriction")


def _event(plan: Plan, event_type: type[Change], time: datetime, **fields: Any) -> Change:
    data = get_type_hints(event_type)["data"](day=plan.day, **fields)
    return event_type(specversion="1.0", id="", source="demo", subject=plan.network, time=time, data=data)


def _first_trip(plan: Plan, line: str, hour: int) -> Trip:
    trips = (trip for trip in plan.trips if trip.line == line and trip.departure >= railway.time_of_day(hour))
    return min(trips, key=lambda trip: trip.departure)
