"""Trains that are trapped in a blocked section, and arrive only after it has reopened."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime

from msgspec.structs import replace

from ...schemas.situation import Trap
from ...schemas.trips import Trip
from .. import wording
from ..errors import Fault, InputError, quoted
from ..model import geography, stretches
from ..model.times import add_seconds
from ..model.timetable import Timetable
from .amendment import Amendment
from .closures import passages_through
from .lateness import ON_TIME


def set_trapped(amendment: Amendment, blockage_id: str, trip_ids: Sequence[str], time: datetime) -> None:
    """Record the trips that a blockage traps, and release its others at `time`. Raises `InputError`."""
    traps = {}
    for index, trip_id in enumerate(trip_ids):
        trapped, trap = _trap(amendment, blockage_id, trip_id, f"data.trapped[{index}]")
        traps[trapped] = trap
    new = [trip for trip, trap in traps.items() if amendment.situation.trapped.get(trip) != trap]
    release(amendment, blockage_id, time)
    amendment.update_situation(trapped=amendment.situation.trapped | traps)
    if new:
        text = f"trapped in the blocked section, and of no use until it reopens: {wording.with_noun('trip', new)}"
        compositions = amendment.circulation.compositions
        amendment.add_notice("trapped", text, new, [unit for trip in new for unit in compositions.get(trip, ())])


def release(amendment: Amendment, blockage_id: str, time: datetime) -> None:
    """Let the trains that a blockage traps go on at this time, or at its end if that is earlier."""
    situation = amendment.situation
    until = situation.blockages[blockage_id].until
    released = time if until is None else min(time, until)
    amendment.update_situation(
        trapped={
            trip: replace(trap, released=released) if trap.blockage == blockage_id and not trap.released else trap
            for trip, trap in situation.trapped.items()
        }
    )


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
        if known is not None and known.blockage == blockage_id:
            return name, replace(known, released=None)
        trip = _unblocked(amendment, scheduled[name])
        has_left = trip.departure.timestamp() < amendment.now or name in situation.observed
        passages = list(passages_through(railway, trip, blockage))
        if passages and not has_left:
            cause = "has not departed"
        elif passages:
            # It may have run later than the plan knew, so a passage that seems over counts too.
            passage = next((passage for passage in passages if passage.leaves > since), passages[-1])
            stands_since = max(passage.enters, min(since, passage.leaves - 1))
            stop = bisect_right(geography.passing_times(railway, trip), stands_since) - 1
            return name, Trap(
                blockage=blockage_id,
                stop=min(stop, passage.exit_stop - 1),
                remaining_minutes=min(
                    stretches.MAX_VIA_MINUTES, max(1.0, trip.arrival.timestamp() - stands_since) / 60
                ),
            )
    raise InputError(Fault(place, f"trip {quoted(trip_id)} {cause}"))


def _unblocked(amendment: Amendment, scheduled: Trip) -> Trip:
    """Return a trip with its delay, as if no blockage had stopped it."""
    running = amendment.circulation.timetable.trips.get(scheduled.id)
    if running is not None and scheduled.id not in amendment.situation.stopped:
        return running
    delay = amendment.situation.delays.get(scheduled.id, ON_TIME)
    departure = running.departure if running else add_seconds(scheduled.departure, 60 * delay.departure)
    lateness = max(60 * delay.arrival, departure.timestamp() - scheduled.departure.timestamp())
    return stretches.with_times(scheduled, departure, add_seconds(scheduled.arrival, lateness))


def after_trap(amendment: Amendment, schedule: Timetable, trip: Trip) -> Trip:
    """Return a trip with the time that it is trapped for, if any, added to all its later stops."""
    trap = amendment.situation.trapped.get(trip.id)
    if trap is None:
        return trip
    until = trap.released or amendment.situation.blockages[trap.blockage].until
    # Without an end, the train is of no use for the rest of the day.
    free_at = max(amendment.now, *schedule.arrival.values()) if until is None else until.timestamp()
    lost_seconds = free_at + 60 * trap.remaining_minutes - trip.arrival.timestamp()
    if lost_seconds <= 0:
        return trip
    departure = trip.departure.timestamp()
    times = geography.passing_times(amendment.circulation.railway, trip)
    return stretches.with_via_minutes(
        replace(trip, arrival=add_seconds(trip.arrival, lost_seconds)),
        (
            (times[stop] - departure + (lost_seconds if stop > trap.stop else 0)) / 60
            for stop in range(1, len(times) - 1)
        ),
    )
