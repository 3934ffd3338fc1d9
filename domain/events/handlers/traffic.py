"""Handles events about the timetable, sections and trips."""

from collections.abc import Iterator
from dataclasses import replace

from msgspec import structs

from ....schemas import control, limits
from ....schemas.events import Retiming, TimetableChange, TimetableChanged
from ....schemas.situation import Delay, Shortening
from ...errors import Fault, InputError
from ...model import geography
from ...model.circulation import Circulation
from ...model.times import add_seconds
from ..amendment import ON_TIME, Amendment, without_keys
from ..blockages import pieces, reports, traps
from ..blockages.turn_stations import named_stations
from ..naming import names_for
from ..timetable.effective_timetable import recompute_timetable, scheduled_circulation
from ..timetable.timetable_change import apply_change
from . import estimates


def change_timetable(amendment: Amendment, event: TimetableChanged) -> None:
    """Apply a change to the schedule, and to the pieces of its trips. New times take the place of a delay."""
    change = event.data
    old = scheduled_circulation(amendment)
    known_pieces = amendment.situation.pieces
    # An event may still name a piece that is no longer needed.
    former_pieces = known_pieces.keys() - old.compositions.keys() - amendment.cancelled
    schedule, cancelled = apply_change(old, amendment.cancelled | former_pieces, change)
    amendment.cancelled = cancelled - former_pieces.difference(change.cancel)
    added = [trip.id for trip in change.add]
    amendment.update_situation(pieces=without_keys(known_pieces, *added))
    trips = schedule.timetable.trips
    for_pieces = TimetableChange(
        day=change.day,
        cancel=tuple(piece for trip in change.cancel for piece in pieces.later_pieces(amendment, trips, trip)),
        retime=tuple(_retimed_pieces(amendment, schedule, change)),
    )
    if for_pieces.cancel or for_pieces.retime:
        schedule, _ = apply_change(schedule, frozenset(), for_pieces)
    amendment.forget_trips((*change.cancel, *for_pieces.cancel))
    retimed = [times.trip for times in (*change.retime, *for_pieces.retime)]
    amendment.update_situation(delays=without_keys(amendment.situation.delays, *retimed))
    amendment.unlocked |= set(added)
    recompute_timetable(amendment, schedule)


def _retimed_pieces(amendment: Amendment, schedule: Circulation, change: TimetableChange) -> Iterator[Retiming]:
    """Yield the new times of the later pieces of retimed trips, unless they have left or are retimed too."""
    trips = schedule.timetable.trips
    running = amendment.circulation.timetable.trips
    retimed = {times.trip for times in change.retime}
    for piece, whole in amendment.situation.pieces.items():
        if whole in retimed and piece not in retimed and whole in trips and piece in trips:
            stop = len(trips[whole].via) - len(trips[piece].via)
            if stop > 0 and not (piece in running and amendment.has_departed(piece)):
                moved = pieces.piece_from(schedule, trips[whole], stop, piece)
                yield Retiming(trip=piece, departure=moved.departure, arrival=moved.arrival)


def block_section(amendment: Amendment, event: control.SectionBlocked) -> None:
    """Record a new blockage or update a known one, and stop the trips that would meet it."""
    blockage_id = event.data.id
    schedule = scheduled_circulation(amendment)
    if not amendment.accept_if_latest(event.time, "blockage", blockage_id):
        return
    known = amendment.situation.blockages.get(blockage_id)
    network = geography.one_per_route(schedule.timetable.trips.values())
    blockage = estimates.with_planned_end(amendment, event, known, reports.blockage_from(amendment, event, network))
    blockages = amendment.situation.blockages | {blockage_id: blockage}
    if len(blockages) > limits.BLOCKAGES:
        raise InputError(Fault("data.id", f"a plan holds at most {limits.BLOCKAGES:,} blockages; clear some"))
    amendment.update_situation(blockages=blockages)
    amendment.list_stations(named_stations(schedule.railway, blockage))
    if event.data.trapped is not None:
        traps.set_trapped(amendment, blockage_id, event.data.trapped, event.time)
    traps.follow_longest_blockages(amendment)
    reports.add_notices(amendment, known, blockage, network)
    recompute_timetable(amendment, replace(schedule, railway=amendment.circulation.railway))


def clear_section(amendment: Amendment, event: control.SectionCleared) -> None:
    """End a blockage, and bring back the trips that can still run."""
    blockage_id = event.data.id
    if not amendment.accept_if_latest(event.time, "blockage", blockage_id):
        return
    blockages = amendment.situation.blockages
    if blockage_id not in blockages:
        amendment.add_notice(
            "no_effect", "nothing changes: that blockage is cleared already, or was never reported"
        )
        return
    traps.release(amendment, blockage_id, event.time)
    amendment.update_situation(blockages=without_keys(blockages, blockage_id))
    recompute_timetable(amendment, scheduled_circulation(amendment))


def delay_trip(amendment: Amendment, event: control.TripDelayed) -> None:
    """Replace a trip's delay, and pass it on to the trips that wait for its train. Zero minutes take it back."""
    trip = amendment.scheduled_trip(pieces.current_piece(amendment, event.data.trip))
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
    schedule = scheduled_circulation(amendment)
    scheduled = schedule.timetable.trips
    family = [data.trip, *pieces.later_pieces(amendment, scheduled, data.trip)]
    # Of a trip in pieces, the last that passes the station ends there, and so does the trip if it is whole again.
    passing = [name for name in family if name in scheduled and data.destination in scheduled[name].via]
    trip = amendment.scheduled_trip(passing[-1] if passing else pieces.current_piece(amendment, data.trip))
    if trip is None or not amendment.accept_if_latest(event.time, "shortening", trip.id):
        return
    departure = amendment.circulation.timetable.trips.get(trip.id, trip).departure
    if data.arrival <= departure:
        names = names_for(amendment)
        arrival = names.day_and_time(data.arrival, departure)
        cause = f"{arrival} is not after the trip's departure, {names.time(departure)}"
        raise InputError(Fault("data.arrival", cause))
    situation = amendment.situation
    departure_delay = departure.timestamp() - trip.departure.timestamp()
    arrival_delay = max(departure_delay, 60 * situation.delays.get(trip.id, ON_TIME).arrival)
    undelayed_arrival = add_seconds(data.arrival, -arrival_delay)
    shortenings = without_keys(situation.shortenings, *family)
    if data.destination != trip.destination:
        shortening = Shortening(destination=data.destination, arrival=undelayed_arrival)
        shortenings |= dict.fromkeys(passing or [trip.id], shortening)
    amendment.update_situation(shortenings=shortenings)
    recompute_timetable(amendment, schedule)


def change_demand(amendment: Amendment, event: control.DemandChanged) -> None:
    """Replace the number of passengers that a trip expects, on all of its pieces."""
    trip = amendment.scheduled_trip(event.data.trip)
    if trip is None or not amendment.accept_if_latest(event.time, "demand", trip.id):
        return
    schedule = scheduled_circulation(amendment)
    trips = schedule.timetable.trips
    family = [trip.id, *pieces.later_pieces(amendment, trips, trip.id)]
    changed_trips = {name: structs.replace(trips[name], demand=event.data.demand) for name in family}
    timetable = schedule.timetable.with_changes(trips | changed_trips)
    recompute_timetable(amendment, replace(schedule, timetable=timetable))
