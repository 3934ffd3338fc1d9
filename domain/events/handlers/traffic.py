"""News about sections and trips."""

from dataclasses import replace

from msgspec import structs

from ....schemas import control, limits
from ....schemas.events import TimetableChanged
from ....schemas.situation import Blockage, Delay, Shortening
from ... import wording
from ...errors import Fault, InputError, quoted
from ...model import geography
from ...model.circulation import Circulation
from ...model.timetable import without_units
from ..amendment import Amendment, without_keys
from ..delay_propagation import ON_TIME, add_seconds
from ..effective_timetable import operate, scheduled
from ..timetable_change import apply_change


def change_timetable(amendment: Amendment, event: TimetableChanged) -> None:
    """New times for a trip take the place of its delay."""
    change, situation = event.data, amendment.situation
    schedule, amendment.cancelled = apply_change(scheduled(amendment), amendment.cancelled, change)
    amendment.update_situation(
        delays=without_keys(situation.delays, *change.cancel, *(times.trip for times in change.retime)),
        shortenings=without_keys(situation.shortenings, *change.cancel),
        stopped=without_keys(situation.stopped, *change.cancel),
        pins=without_keys(situation.pins, *change.cancel),
        observed=without_keys(situation.observed, *change.cancel),
    )
    amendment.unlocked |= {trip.id for trip in change.add}
    operate(amendment, schedule)


def block(amendment: Amendment, event: control.SectionBlocked) -> None:
    news, schedule = event.data, scheduled(amendment)
    if not amendment.accept_if_latest(event.time, "blockage", news.id):
        return
    blockage = _blockage(amendment, event, schedule)
    blockages = amendment.situation.blockages | {news.id: blockage}
    if len(blockages) > limits.BLOCKAGES:
        raise InputError(Fault("data.id", f"a plan holds at most {limits.BLOCKAGES:,} blockages; clear some"))
    if news.id not in amendment.situation.blockages:
        _name_those_that_passed(amendment, blockage)
    amendment.update_situation(blockages=blockages)
    operate(amendment, schedule)


def _blockage(amendment: Amendment, event: control.SectionBlocked, schedule: Circulation) -> Blockage:
    news, known = event.data, amendment.situation.blockages.get(event.data.id)
    if (between := news.between or (known.between if known else None)) is None:
        raise InputError(Fault("data.between", f"is needed, as there is no blockage {quoted(news.id)} yet"))
    since = news.since or (known.since if known else event.time)
    if news.until < since:
        raise InputError(Fault("data.until", f"{news.until.isoformat()} is before the start, {since.isoformat()}"))
    if between[0] == between[1]:
        raise InputError(Fault("data.between", f"names {quoted(between[0])} twice"))
    trips = schedule.timetable.trips.values()
    for station in between:
        if not any(station in trip.via for trip in trips):
            amendment.check_station("data.between", station)
    is_same = known is not None and set(known.between) == set(between)
    legs = known.legs if known and is_same else amendment.plan.fleet_kind.section_legs(amendment, trips, between)
    reason = news.reason or (known.reason if known else None)
    return Blockage(between=between, since=since, until=news.until, legs=legs, reason=reason)


def _name_those_that_passed(amendment: Amendment, blockage: Blockage) -> None:
    """The news is late, and by the plan some trips are through the section already."""
    timetable, legs = amendment.circulation.timetable, frozenset(blockage.legs)
    since, until, now = blockage.since.timestamp(), blockage.until.timestamp(), amendment.now
    passed = [
        name
        for name in timetable.order
        if timetable.departure[name] < now and timetable.arrival[name] > since
        for passage in geography.passages(amendment.circulation.railway, timetable.trips[name], legs)
        if passage.enters < until and since < passage.leaves and min(passage.leaves, until) <= now
    ]
    if passed := list(dict.fromkeys(passed)):
        trips = wording.with_noun("trip", passed)
        text = f"by the plan, {trips} passed while the section was blocked; report what ran"
        amendment.add_notice("past_kept", text, passed)


def clear(amendment: Amendment, event: control.SectionCleared) -> None:
    name, blockages = event.data.id, amendment.situation.blockages
    if not amendment.accept_if_latest(event.time, "blockage", name):
        return
    if name not in blockages:
        amendment.add_notice("no_effect", f"nothing changes: there is no blockage {name}")
        return
    amendment.update_situation(blockages=without_keys(blockages, name))
    operate(amendment, scheduled(amendment))


def delay(amendment: Amendment, event: control.TripDelayed) -> None:
    name, minutes, delays = event.data.trip, event.data.minutes, amendment.situation.delays
    if (trip := amendment.trip(name)) is None or not amendment.accept_if_latest(event.time, "delay", name):
        return
    # A trip that had left when this was reported has lost the time on its way.
    departure = amendment.circulation.timetable.trips.get(name, trip).departure
    has_left = departure < event.time or name in amendment.situation.observed
    at_departure = min(minutes, delays.get(name, ON_TIME).departure) if has_left else minutes
    new = {name: Delay(departure=at_departure, arrival=minutes)} if minutes else {}
    amendment.update_situation(delays=without_keys(delays, name) | new)
    operate(amendment, scheduled(amendment))


def shorten(amendment: Amendment, event: control.TripShortened) -> None:
    """Naming the scheduled destination takes the shortening back."""
    news, situation = event.data, amendment.situation
    amendment.check_station("data.destination", news.destination)
    if (trip := amendment.trip(news.trip)) is None or not amendment.accept_if_latest(
        event.time, "shortening", trip.id
    ):
        return
    departure = amendment.circulation.timetable.trips.get(trip.id, trip).departure
    if news.arrival <= departure:
        cause = f"{news.arrival.isoformat()} is not after the trip's departure, {departure.isoformat()}"
        raise InputError(Fault("data.arrival", cause))
    late = max(
        departure.timestamp() - trip.departure.timestamp(), 60 * situation.delays.get(trip.id, ON_TIME).arrival
    )
    new = {trip.id: Shortening(destination=news.destination, arrival=add_seconds(news.arrival, -late))}
    amendment.update_situation(
        shortenings=without_keys(situation.shortenings, trip.id)
        | (new if news.destination != trip.destination else {})
    )
    operate(amendment, scheduled(amendment))


def change_demand(amendment: Amendment, event: control.DemandChanged) -> None:
    if (trip := amendment.trip(event.data.trip)) and amendment.accept_if_latest(event.time, "demand", trip.id):
        schedule = scheduled(amendment)
        trips = schedule.timetable.trips | {trip.id: structs.replace(without_units(trip), demand=event.data.demand)}
        operate(amendment, replace(schedule, timetable=schedule.timetable.changed(trips)))
