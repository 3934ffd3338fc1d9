"""From days' plans to a week, and from a week's rotations to a day's plan."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from ...schemas.fleet import Booking, Unit, UnitType
from ...schemas.plan import Plan, Station
from ...schemas.rotations import ROTATIONS_FORMAT, Rotations
from ...schemas.trips import Transition, Trip
from .. import wording
from ..errors import Fault, InputError
from ..rules import restrictions
from .connections import Step, steps, weeks
from .week import DAY, WEEK, Week, as_plan, moved, zone_of

Named = TypeVar("Named", Station, UnitType)


def with_days(base: Rotations | None, plans: Sequence[Plan]) -> Rotations:
    """Each plan takes the place of its weekday. The other days move to the same week."""
    monday = plans[0].day - timedelta(plans[0].day.weekday())
    weekdays = [(plan.day - monday).days for plan in plans]
    if len(set(weekdays)) < len(plans) or not all(0 <= day < 7 for day in weekdays):
        days = wording.join_names([str(plan.day) for plan in plans])
        raise InputError(Fault("day", f"{days} are not different days of one week, from Monday to Sunday"))
    base = base or Rotations(
        format=ROTATIONS_FORMAT,
        network=plans[0].network,
        week=monday,
        timezone=plans[0].timezone,
        unit_types=(),
        stations=(),
        trips=(),
    )
    shift, zone = (monday - base.week).days, zone_of(base)
    trips = [
        replace(trip, departure=moved(trip.departure, shift, zone), arrival=moved(trip.arrival, shift, zone))
        for trip in base.trips
        if _weekday(base, trip) not in weekdays
    ]
    names = {trip.id for trip in trips}
    links = [link for link in base.transitions if names.issuperset((*link.arriving, *link.departing))]
    for plan in plans:
        day = wording.WEEKDAYS[plan.day.weekday()]
        trips += [
            replace(trip, id=f"{day}/{trip.id}", train=trip.train or trip.id, units=())
            for trip in plan.trips
            if not trip.empty
        ]
        empty = {trip.id for trip in plan.trips if trip.empty}
        links += [
            replace(
                link,
                arriving=tuple(f"{day}/{n}" for n in link.arriving),
                departing=tuple(f"{day}/{n}" for n in link.departing),
            )
            for link in plan.transitions
            if empty.isdisjoint((*link.arriving, *link.departing))
        ]
    return replace(
        base,
        week=monday,
        unit_types=_joined(base.unit_types, *(plan.unit_types for plan in plans)),
        stations=_joined(base.stations, *(plan.stations for plan in plans)),
        empty_runs=base.empty_runs or plans[0].empty_runs,
        trips=tuple(trips),
        transitions=tuple(links),
        rotations=(),
        report=None,
    )


def _weekday(week: Rotations, trip: Trip) -> int:
    """That of the plan which it came from, or else the one on which it departs."""
    if (day := trip.id.partition("/")[0]) in wording.WEEKDAYS:
        return wording.WEEKDAYS.index(day)
    return (trip.departure.astimezone(zone_of(week)) - timedelta(minutes=week.rules.day_starts_minutes)).weekday()


def _joined(*lists: Sequence[Named]) -> tuple[Named, ...]:
    """The first with an id stands, so that the week's own settings are kept."""
    found: dict[str, Named] = {}
    for item in (item for items in lists for item in items):
        found.setdefault(item.id, item)
    return tuple(found.values())


class _Run(NamedTuple):
    """A trip or a deadhead of one unit, in seconds from the day's opening."""

    leaves: int
    arrives: int
    trip: Trip
    cab: int
    step: Step | None


def day_of(week: Week, day: date) -> Plan:
    """The rotations repeat, so it may lie in any week. Its units are numbered within each rotation."""
    document, opens = week.document, round(60 * week.rules.day_starts_minutes)
    opening = day.weekday() * DAY + opens

    def moment(seconds: int) -> datetime:
        return (
            (datetime.combine(day, time(), week.zone) + timedelta(seconds=opens + seconds))
            .astimezone(UTC)
            .astimezone(week.zone)
        )

    trips = {
        trip.id: replace(trip, departure=moment(leaves), arrival=moment(leaves + week.duration[number]))
        for number, trip in enumerate(week.trips)
        if (leaves := (week.departure[number] - opening) % WEEK) < DAY
    }
    units, bookings, links, trains = (
        list[Unit](),
        list[Booking](),
        set[tuple[int, int]](),
        dict[str, dict[int, str]](),
    )
    for rotation in document.rotations:
        cycles, kind = (
            [steps(week, rotation.type, turns) for turns in rotation.cycles],
            week.railway.unit_types[rotation.type],
        )
        places = [(cycle, ahead) for cycle in cycles for ahead in range(weeks(week, cycle))]
        for number, (cycle, ahead) in enumerate(places, 1):
            name, runs = f"{rotation.id[:190]}-{number}", _runs(week, cycle, opening + ahead * WEEK, kind)
            first, lap = runs[0], WEEK * weeks(week, cycle)
            ready = min(first.leaves, runs[-1].arrives - lap + week.yard_seconds(first.trip.origin))
            facing = restrictions.leading_cab_from_yard(1 if first.cab == 1 else 2, first.trip)
            units.append(
                Unit(
                    id=name,
                    type=kind.id,
                    start=first.trip.origin,
                    ready=moment(ready) if ready > 0 else None,
                    facing=facing,
                )
            )
            for count, (leaves, arrives, trip, _, step) in enumerate(run for run in runs if run.leaves < DAY):
                if step is None:
                    trip = replace(trip, id=f"{name}/{count}", departure=moment(leaves), arrival=moment(arrives))
                    trips[trip.id] = trip
                elif step.manner.stays and arrives + step.made.seconds < DAY:
                    links.add((step.came.trip, step.goes.trip))
                trains.setdefault(trip.id, {})[step.came.position if step else 0] = name
            for run in runs:
                if (
                    run.step
                    and (shop := run.step.manner.workshop)
                    and (begins := (run.arrives + run.step.made.visit_begins) % lap) < DAY
                ):
                    until = moment(begins + max(1, round(60 * week.rules.maintenance_minutes)))
                    bookings.append(Booking(unit=name, station=shop, since=moment(begins), until=until))
    return replace(
        as_plan(document),
        day=day,
        units=tuple(units),
        trips=tuple(
            replace(t, units=tuple(u for _, u in sorted(trains.get(t.id, {}).items()))) for t in trips.values()
        ),
        transitions=tuple(
            Transition(
                arriving=(week.trips[a].id,),
                departing=(week.trips[b].id,),
                turning=(a, b) not in week.through,
                reverses=week.links[a, b],
            )
            for a, b in sorted(links)
        ),
        maintenance=tuple(bookings),
    )


def _runs(week: Week, cycle: Sequence[Step], opening: int, kind: UnitType) -> list[_Run]:
    """One lap, from the first that leaves after the opening."""
    lap, runs = WEEK * weeks(week, cycle), _in_turn(week, cycle, week.departure[cycle[0].came.trip] - opening, kind)
    shifted = (
        run._replace(leaves=run.leaves % lap, arrives=run.leaves % lap + run.arrives - run.leaves) for run in runs
    )
    return sorted(shifted, key=lambda run: run.leaves)


def _in_turn(week: Week, cycle: Sequence[Step], now: int, kind: UnitType) -> Iterator[_Run]:
    for step in cycle:
        trip, arrives = week.trips[step.came.trip], now + week.duration[step.came.trip]
        yield _Run(now, arrives, trip, step.turn.cab, step)
        cab = restrictions.facing_after(step.turn.cab, trip)
        for origin, destination, leaves, way in step.made.deadheads:
            empty = Trip(
                id="unnumbered",
                origin=origin,
                destination=destination,
                via=way.via,
                km=way.km,
                max_carriages=kind.carriages,
                empty=True,
                departure=trip.departure,
                arrival=trip.arrival,
            )
            yield _Run(arrives + leaves, arrives + leaves + max(1, way.seconds), empty, cab, None)
            cab = restrictions.other_cab(cab)
        now = arrives + step.made.seconds
