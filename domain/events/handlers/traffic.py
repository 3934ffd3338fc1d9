"""Handles events about the timetable, sections and trips."""

from dataclasses import replace

from msgspec import structs

from ....schemas import control, limits
from ....schemas.events import TimetableChanged
from ....schemas.situation import Blockage, Delay, Shortening
from ... import wording
from ...errors import Fault, InputError, quoted
from ...model import geography
from ...model.circulation import Circulation
from ...model.times import add_seconds
from ...model.timetable import without_units
from ..amendment import Amendment, without_keys
from ..effective_timetable import recompute_timetable, scheduled_circulation
from ..lateness import ON_TIME
from ..timetable_change import apply_change


def change_timetable(amendment: Amendment, event: TimetableChanged) -> None:
    """Apply a change to the schedule. New times for a trip take the place of its delay."""
    change = event.data
    situation = amendment.situation
    schedule, amendment.cancelled = apply_change(scheduled_circulation(amendment), amendment.cancelled, change)
    amendment.update_situation(
        delays=without_keys(situation.delays, *change.cancel, *(times.trip for times in change.retime)),
        shortenings=without_keys(situation.shortenings, *change.cancel),
        stopped=without_keys(situation.stopped, *change.cancel),
        pins=without_keys(situation.pins, *change.cancel),
        observed=without_keys(situation.observed, *change.cancel),
    )
    amendment.unlocked |= {trip.id for trip in change.add}
    recompute_timetable(amendment, schedule)


def block_section(amendment: Amendment, event: control.SectionBlocked) -> None:
    """Record a new blockage or update a known one, and stop the trips that would meet it."""
    blockage_id = event.data.id
    schedule = scheduled_circulation(amendment)
    if not amendment.accept_if_latest(event.time, "blockage", blockage_id):
        return
    blockage = _blockage_from(amendment, event, schedule)
    blockages = amendment.situation.blockages | {blockage_id: blockage}
    if len(blockages) > limits.BLOCKAGES:
        raise InputError(Fault("data.id", f"a plan holds at most {limits.BLOCKAGES:,} blockages; clear some"))
    if blockage_id not in amendment.situation.blockages:
        _add_passed_trips_notice(amendment, blockage)
    amendment.update_situation(blockages=blockages)
    recompute_timetable(amendment, schedule)


def _blockage_from(amendment: Amendment, event: control.SectionBlocked, schedule: Circulation) -> Blockage:
    """Check and return the event's blockage. What it leaves out comes from the known one with its id."""
    data = event.data
    known = amendment.situation.blockages.get(data.id)
    between = data.between or (known.between if known else None)
    if between is None:
        raise InputError(Fault("data.between", f"is needed, as there is no blockage {quoted(data.id)} yet"))
    since = data.since or (known.since if known else event.time)
    if data.until < since:
        raise InputError(Fault("data.until", f"{data.until.isoformat()} is before the start, {since.isoformat()}"))
    if between[0] == between[1]:
        raise InputError(Fault("data.between", f"names {quoted(between[0])} twice"))
    trips = schedule.timetable.trips.values()
    for station in between:
        # A station that trips only pass need not be listed in the plan.
        if not any(station in trip.via for trip in trips):
            amendment.check_station("data.between", station)
    if known is not None and set(known.between) == set(between):
        legs = known.legs
    else:
        legs = amendment.plan.fleet_kind.section_legs(amendment, trips, between)
    reason = data.reason or (known.reason if known else None)
    return Blockage(between=between, since=since, until=data.until, legs=legs, reason=reason)


def _add_passed_trips_notice(amendment: Amendment, blockage: Blockage) -> None:
    """Name the trips that, by the plan, went through the blocked section before the blockage was reported."""
    timetable = amendment.circulation.timetable
    legs = frozenset(blockage.legs)
    since = blockage.since.timestamp()
    until = blockage.until.timestamp()
    now = amendment.now

    def has_passed(trip: str) -> bool:
        return any(
            passage.enters < until and since < passage.leaves and min(passage.leaves, until) <= now
            for passage in geography.passages(amendment.circulation.railway, timetable.trips[trip], legs)
        )

    passed = [
        trip
        for trip in timetable.order
        if timetable.departure[trip] < now and timetable.arrival[trip] > since and has_passed(trip)
    ]
    if passed:
        trips = wording.with_noun("trip", passed)
        text = f"by the plan, {trips} passed while the section was blocked; report what ran"
        amendment.add_notice("past_kept", text, passed)


def clear_section(amendment: Amendment, event: control.SectionCleared) -> None:
    """End a blockage, and bring back the trips that can still run."""
    blockage_id = event.data.id
    if not amendment.accept_if_latest(event.time, "blockage", blockage_id):
        return
    blockages = amendment.situation.blockages
    if blockage_id not in blockages:
        amendment.add_notice("no_effect", f"nothing changes: there is no blockage {blockage_id}")
        return
    amendment.update_situation(blockages=without_keys(blockages, blockage_id))
    recompute_timetable(amendment, scheduled_circulation(amendment))


def delay_trip(amendment: Amendment, event: control.TripDelayed) -> None:
    """Replace a trip's delay, and pass it on to the trips that wait for its train. Zero minutes take it back."""
    trip = amendment.scheduled_trip(event.data.trip)
    if trip is None or not amendment.accept_if_latest(event.time, "delay", trip.id):
        return
    situation = amendment.situation
    minutes = event.data.minutes
    # A trip that had left when this was reported has lost the time on its way.
    departure = amendment.circulation.timetable.trips.get(trip.id, trip).departure
    has_left = departure < event.time or trip.id in situation.observed
    at_departure = min(minutes, situation.delays.get(trip.id, ON_TIME).departure) if has_left else minutes
    delays = without_keys(situation.delays, trip.id)
    if minutes:
        delays[trip.id] = Delay(departure=at_departure, arrival=minutes)
    amendment.update_situation(delays=delays)
    recompute_timetable(amendment, scheduled_circulation(amendment))


def shorten_trip(amendment: Amendment, event: control.TripShortened) -> None:
    """End a trip at another station. Naming the scheduled destination takes the shortening back."""
    data = event.data
    amendment.check_station("data.destination", data.destination)
    trip = amendment.scheduled_trip(data.trip)
    if trip is None or not amendment.accept_if_latest(event.time, "shortening", trip.id):
        return
    departure = amendment.circulation.timetable.trips.get(trip.id, trip).departure
    if data.arrival <= departure:
        cause = f"{data.arrival.isoformat()} is not after the trip's departure, {departure.isoformat()}"
        raise InputError(Fault("data.arrival", cause))
    situation = amendment.situation
    departure_delay = departure.timestamp() - trip.departure.timestamp()
    arrival_delay = max(departure_delay, 60 * situation.delays.get(trip.id, ON_TIME).arrival)
    undelayed_arrival = add_seconds(data.arrival, -arrival_delay)
    shortenings = without_keys(situation.shortenings, trip.id)
    if data.destination != trip.destination:
        shortenings[trip.id] = Shortening(destination=data.destination, arrival=undelayed_arrival)
    amendment.update_situation(shortenings=shortenings)
    recompute_timetable(amendment, scheduled_circulation(amendment))


def change_demand(amendment: Amendment, event: control.DemandChanged) -> None:
    """Replace the number of passengers that a trip expects."""
    trip = amendment.scheduled_trip(event.data.trip)
    if trip is None or not amendment.accept_if_latest(event.time, "demand", trip.id):
        return
    schedule = scheduled_circulation(amendment)
    changed_trip = structs.replace(without_units(trip), demand=event.data.demand)
    timetable = schedule.timetable.with_changes(schedule.timetable.trips | {trip.id: changed_trip})
    recompute_timetable(amendment, replace(schedule, timetable=timetable))
