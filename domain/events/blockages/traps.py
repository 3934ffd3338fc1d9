"""Trains that are trapped in a blocked section, and arrive only after it has reopened.

A trip has one `Trap`. If several blockages name it, each has a key in `Situation.reported`, and the trap belongs to
the one that lasts longest.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import accumulate

from msgspec.structs import replace

from ....schemas.situation import Trap
from ....schemas.trips import Trip
from ...errors import Fault, InputError, quoted
from ...model import geography, stretches
from ...model.times import add_seconds
from ...model.timetable import Timetable
from ..amendment import ON_TIME, Amendment, ordering_key, without_keys
from ..naming import names_for
from .closures import passages_through


def set_trapped(amendment: Amendment, blockage_id: str, trip_ids: Sequence[str], time: datetime) -> None:
    """Record the trips that a blockage traps, and release its others at `time`. Raises `InputError`."""
    traps = {}
    for index, trip_id in enumerate(trip_ids):
        trapped, trap = _trap(amendment, blockage_id, trip_id, f"data.trapped[{index}]")
        traps[trapped] = trap
    new = [trip for trip in traps if blockage_id not in trapping_blockages(amendment, trip)]
    others = {trip: _other_trapping_blockages(amendment, trip, blockage_id, amendment.now) for trip in traps}
    release(amendment, blockage_id, time)
    amendment.update_situation(trapped=amendment.situation.trapped | traps)
    for trip, other_ids in others.items():
        _record_trapping_blockages(amendment, trip, [blockage_id, *other_ids])
    if new:
        names = names_for(amendment)
        blockage = names.blockage(amendment.situation.blockages[blockage_id])
        text = f"trapped by {blockage}, and of no use until it ends: {names.trips(new)}"
        compositions = amendment.circulation.compositions
        amendment.add_notice("trapped", text, new, [unit for trip in new for unit in compositions.get(trip, ())])


def release(amendment: Amendment, blockage_id: str, time: datetime) -> None:
    """Let the trains that only this blockage traps go on at this time, or at its end if that is earlier."""
    until = amendment.situation.blockages[blockage_id].until
    released = time if until is None else min(time, until)
    for trip, trap in amendment.situation.trapped.items():
        if blockage_id not in trapping_blockages(amendment, trip):
            continue
        others = _other_trapping_blockages(amendment, trip, blockage_id, released.timestamp())
        _record_trapping_blockages(amendment, trip, others)
        if not others:
            trap = replace(trap, blockage=blockage_id, released=released)
            amendment.update_situation(trapped=amendment.situation.trapped | {trip: trap})


def follow_longest_blockages(amendment: Amendment) -> None:
    """Give each trap to the blockage that now lasts longest, of those that name its trip."""
    for trip in amendment.situation.trapped:
        if len(blockage_ids := trapping_blockages(amendment, trip)) > 1:
            _record_trapping_blockages(amendment, trip, blockage_ids)


def trapping_blockages(amendment: Amendment, trip: str) -> list[str]:
    """Return the blockages that name a trip as trapped, and have not released it."""
    situation = amendment.situation
    trap = situation.trapped.get(trip)
    if trap is None or trap.released:
        return []
    return [
        blockage_id
        for blockage_id in situation.blockages
        if blockage_id == trap.blockage or _key(blockage_id, trip) in situation.reported
    ]


def _other_trapping_blockages(amendment: Amendment, trip: str, blockage_id: str, time: float) -> list[str]:
    """Return the blockages besides this one that keep a trip trapped after a time."""
    blockages = amendment.situation.blockages
    others = (other for other in trapping_blockages(amendment, trip) if other != blockage_id)
    return [other for other in others if blockages[other].end > time]


def _record_trapping_blockages(amendment: Amendment, trip: str, blockage_ids: Sequence[str]) -> None:
    """Replace the blockages that trap a trip, and give its trap to the one that lasts longest."""
    situation = amendment.situation
    reported = without_keys(situation.reported, *(_key(blockage_id, trip) for blockage_id in situation.blockages))
    if len(blockage_ids) > 1:
        reported |= {_key(blockage_id, trip): amendment.clock for blockage_id in blockage_ids}
    amendment.update_situation(reported=reported)
    if blockage_ids:
        longest = max(blockage_ids, key=lambda blockage_id: situation.blockages[blockage_id].end)
        trap = replace(situation.trapped[trip], blockage=longest)
        amendment.update_situation(trapped=situation.trapped | {trip: trap})


def _key(blockage_id: str, trip: str) -> str:
    return ordering_key("trap", blockage_id, trip)


def _trap(amendment: Amendment, blockage_id: str, trip_id: str, place: str) -> tuple[str, Trap]:
    """Return the trip or piece that an id stands for, with the place where it stood when the section closed."""
    situation = amendment.situation
    railway = amendment.circulation.railway
    blockage = situation.blockages[blockage_id]
    since = blockage.since.timestamp()
    running = amendment.circulation.timetable.trips
    scheduled = running | {trip.id: trip for trip in situation.scheduled_trips}
    if trip_id not in scheduled:
        raise InputError(Fault(place, f"the plan has no trip {quoted(trip_id)}"))
    pieces = [piece for piece, whole in situation.pieces.items() if whole == trip_id and piece in running]
    cause = "does not use the blocked section"
    for name in sorted([trip_id, *pieces], key=lambda name: len(scheduled[name].via)):
        known = situation.trapped.get(name)
        trip = _unblocked(amendment, scheduled[name])
        passed = _times_so_far(amendment, trip)
        if known and known.blockage == blockage_id and (not known.released or len(passed) <= known.stop + 1):
            return name, replace(known, released=None)
        has_left = trip.departure.timestamp() < amendment.now or name in situation.observed
        passages = list(passages_through(railway, trip, blockage))
        if known and passages and _other_trapping_blockages(amendment, name, blockage_id, amendment.now):
            return name, known  # It has not moved since another blockage trapped it.
        if passages and not has_left:
            cause = "has not departed"
        elif passages:
            # It may have run later than the plan knew, so a passage that seems over counts too.
            passage = next((passage for passage in passages if passage.leaves > since), passages[-1])
            stands_since = max(passage.enters, min(since, passage.leaves - 1))
            if 0 < len(passed) <= passage.exit_stop:
                # It is still in the section, and does not go back behind a station there.
                stands_since = max(stands_since, passed[-1])
            stop = bisect_right(geography.passing_times(railway, trip), stands_since) - 1
            return name, Trap(
                blockage=blockage_id,
                stop=min(stop, passage.exit_stop - 1),
                remaining_minutes=min(
                    stretches.MAX_VIA_MINUTES, max(1.0, trip.arrival.timestamp() - stands_since) / 60
                ),
            )
    raise InputError(Fault(place, f"{names_for(amendment).trip(trip_id)} {cause}"))


def _unblocked(amendment: Amendment, scheduled: Trip) -> Trip:
    """Return a trip with its delay and the time that it was trapped, as if no blockage had stopped it."""
    running = amendment.circulation.timetable.trips.get(scheduled.id)
    if running is not None and scheduled.id not in amendment.situation.stopped:
        return running
    delay = amendment.situation.delays.get(scheduled.id, ON_TIME)
    departure = running.departure if running else add_seconds(scheduled.departure, 60 * delay.departure)
    lateness = max(60 * delay.arrival, departure.timestamp() - scheduled.departure.timestamp())
    delayed = stretches.with_times(scheduled, departure, add_seconds(scheduled.arrival, lateness))
    return after_trap(amendment, Timetable({scheduled.id: scheduled}, {}), delayed)


def after_trap(amendment: Amendment, schedule: Timetable, trip: Trip) -> Trip:
    """Return a trip with the time that it is trapped for, if any, added to all its later stops."""
    trap = amendment.situation.trapped.get(trip.id)
    if trap is None:
        return trip
    until = trap.released or amendment.situation.blockages[trap.blockage].until
    # Without an end, the train is of no use for the rest of the day.
    free_at = max(amendment.now, *schedule.arrival.values()) if until is None else until.timestamp()
    railway = amendment.circulation.railway
    lost_seconds = max(0, free_at + 60 * trap.remaining_minutes - trip.arrival.timestamp())
    arrival = add_seconds(trip.arrival, lost_seconds)
    times = list(geography.passing_times(railway, trip))
    scheduled = schedule.trips[trip.id]
    if trip.via == scheduled.via and trip.destination == scheduled.destination:
        # A reported delay spreads over the whole route, but this train loses its time where it stands.
        due = geography.passing_times(railway, scheduled)
        later = [arrival.timestamp() - (due[-1] - time) for time in due]
    else:
        later = [max(free_at, time + lost_seconds) for time in times]
    passed = _times_so_far(amendment, trip)
    so_far = [*passed, *times[len(passed) :]]
    new_times = [min(so_far[stop], free_at) if stop <= trap.stop else later[stop] for stop in range(len(times))]
    if not lost_seconds and all(abs(new - old) < 1 for new, old in zip(new_times, times, strict=True)):
        return trip
    departure = trip.departure.timestamp()
    return stretches.with_via_minutes(
        replace(trip, arrival=arrival), ((time - departure) / 60 for time in accumulate(new_times[1:-1], max))
    )


def _times_so_far(amendment: Amendment, trip: Trip) -> list[float]:
    """Return the times at which the plan had a trip pass its stops, up to the clock."""
    before = amendment.circulation.timetable.trips.get(trip.id)
    if before is None or geography.stops(before) != geography.stops(trip)[: len(before.via) + 2]:
        return []
    return [time for time in geography.passing_times(amendment.circulation.railway, before) if time < amendment.now]


def record_restarts(amendment: Amendment, schedule: Timetable, changed: Mapping[str, Trip | None]) -> bool:
    """Let each train that has stood before a blockage, and now runs further, go on from there at the clock.

    It counts as trapped until then. `changed` has the trips that do not run as scheduled. Return whether
    any train goes on.
    """
    situation = amendment.situation
    railway = amendment.circulation.railway
    previous = amendment.circulation.timetable
    blockages = amendment.plan.situation.blockages | situation.blockages
    traps = {}
    for name in situation.stopped:
        trip = changed.get(name, schedule.trips.get(name))
        if trip is None or previous.arrival.get(name, amendment.now) >= amendment.now:
            continue
        stop = len(previous.trips[name].via) + 1
        known = situation.trapped.get(name)
        if stop <= len(trip.via) and (known is None or known.stop < stop):
            whole = schedule.trips[name]
            causes = (key for key, blockage in blockages.items() if any(passages_through(railway, whole, blockage)))
            seconds = whole.arrival.timestamp() - geography.passing_times(railway, whole)[stop]
            traps[name] = Trap(
                blockage=next(causes, name),
                stop=stop,
                remaining_minutes=min(stretches.MAX_VIA_MINUTES, max(1.0, seconds) / 60),
                released=amendment.clock,
            )
    if traps:
        amendment.update_situation(trapped=situation.trapped | traps)
    return bool(traps)
