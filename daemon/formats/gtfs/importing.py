"""From a feed to a plan without units."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from pathlib import Path

from msgspec.structs import replace

from ....domain.building.assumptions import Assumptions, Line
from ....domain.building.linking import Linker
from ....domain.building.remarks import ImportRemarks
from ....domain.errors import InputError
from ....domain.in_force import PlanInForce
from ....domain.model.railway import Railway
from ....schemas import limits
from ....schemas.importing import ImportSettings
from ....schemas.plan import PLAN_FORMAT, Plan, Trip
from ...decoding import validated_plan
from .distances import Distances
from .feed import Feed, open_feed
from .routes import Selection
from .schedule import FeedRun, Schedule, read_schedule

IN_SEAT = {"4": False, "5": True}
"""The transfer types in which a train goes on as another, and whether that is a turning."""


def import_feed(
    path: Path,
    day: date,
    network: str | None,
    selection: Selection,
    settings: ImportSettings,
    remarks: ImportRemarks,
) -> Plan:
    """The network is by default named after the file."""
    with open_feed(path, remarks) as feed:
        schedule = read_schedule(feed, day, selection)
        journeys = sorted(schedule.journeys, key=lambda journey: (journey.departure, journey.id))
        assumptions = Assumptions(settings, map(_line, journeys), remarks)
        stations = {call.station: schedule.stations[call.stop] for journey in journeys for call in journey.calls}
        ends = {call.station for journey in journeys for call in (journey.calls[0], journey.calls[-1])}
        plan = Plan(
            format=PLAN_FORMAT,
            network=network or path.resolve().stem[: limits.ID_LENGTH],
            day=day,
            timezone=schedule.zone.key,
            rules=settings.rules,
            weights=settings.weights,
            unit_types=assumptions.unit_types,
            stations=assumptions.for_stations([stations[name] for name in sorted(stations)], ends),
            units=(),
            trips=(),
        )
        railway = Railway.of(plan)
        distances = Distances(feed, railway, journeys)
        linker = Linker(railway, [_trip(schedule, j, distances.km(j), assumptions, remarks) for j in journeys])
        for source, first, second, turning in (*_in_seat(feed, journeys), *_blocks(journeys)):
            if why := linker.join(first, second, turning):
                remarks.skip(f"{source} where the next trip {why}, after", first)
    if settings.infer_turnings:
        linker.turn({journey.id: journey.route.id for journey in journeys}.__getitem__, remarks)
    plan = replace(plan, trips=tuple(linker.trips.values()), transitions=tuple(linker.after.values()))
    if not any(trip.demand for trip in plan.trips):
        remarks.assume("no demand, so one unit is enough for a trip")
    try:
        PlanInForce.of(validated_plan(plan))
    except InputError as error:
        raise error.within(f"the plan from {path}") from None
    return plan


def _line(journey: FeedRun) -> Line:
    return Line(journey.route.mode or "rail", journey.route.names)


def _trip(
    schedule: Schedule, journey: FeedRun, km: float, assumptions: Assumptions, remarks: ImportRemarks
) -> Trip:
    origin, *via, destination = journey.stations
    if journey.arrival == journey.departure:
        remarks.assume("one second, for trips that take no time", journey.id)
    departure = schedule.moment(journey.departure)
    return Trip(
        id=journey.id,
        train=journey.train or None,
        line=journey.route.label,
        origin=origin,
        destination=destination,
        via=tuple(via),
        departure=departure,
        arrival=schedule.moment(max(journey.arrival, journey.departure + 1)),
        km=km,
        **assumptions.for_trip(_line(journey), departure, {}),
    )


def _in_seat(feed: Feed, journeys: list[FeedRun]) -> Iterator[tuple[str, str, str, bool | None]]:
    names = {journey.id for journey in journeys}
    for row in feed.rows("transfers", "", "transfer_type from_trip_id to_trip_id") if feed.has("transfers") else ():
        if row["transfer_type"] in IN_SEAT and row["from_trip_id"] in names and row["to_trip_id"] in names:
            yield "in-seat transfers", row["from_trip_id"], row["to_trip_id"], IN_SEAT[row["transfer_type"]]


def _blocks(journeys: list[FeedRun]) -> Iterator[tuple[str, str, str, bool | None]]:
    blocks = defaultdict(list)
    for journey in journeys:
        if journey.block:
            blocks[journey.block].append(journey.id)
    return (("links in a block", *pair, None) for block in blocks.values() for pair in pairwise(block))
