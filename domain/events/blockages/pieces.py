"""The later pieces of trips that blockages cut, which other trains run from a turn station on.

The first piece of a trip keeps its id. A later piece is a trip of the schedule in its own right, which runs to the
scheduled destination. So delays, holds and pins work on it as on any trip, and so does another blockage, which
gives it a later piece in turn.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count, product

from msgspec.structs import replace

from ....schemas import limits
from ....schemas.trips import Transition, Trip
from ...errors import Fault, InputError
from ...model import geography, junctions, stretches
from ...model.circulation import Circulation
from ...model.holds import connection_seconds
from ...model.timetable import Timetable, is_junction
from ...rules.validation import is_valid_transition
from ..amendment import Amendment, without_keys
from .stopping import Cut

MAX_ID_PART_LENGTH = 90
"""How much of the trip's id, and of the station's, goes into the id of a piece."""


def later_pieces(amendment: Amendment, trips: Mapping[str, Trip], trip_id: str) -> list[str]:
    """Return those of `trips` that are later pieces of a scheduled trip, in order of departure."""
    pieces = [piece for piece, whole in amendment.situation.pieces.items() if whole == trip_id and piece in trips]
    return sorted(pieces, key=lambda piece: trips[piece].departure.timestamp())


def current_piece(amendment: Amendment, trip_id: str) -> str:
    """Return the trip that an event means by an id: its first piece that has yet to arrive, or else its last.

    The id of a later piece, and of a trip that is not in pieces, stands for itself.
    """
    timetable = amendment.circulation.timetable
    running = later_pieces(amendment, timetable.trips, trip_id)
    if trip_id in timetable.trips or not running:
        running.insert(0, trip_id)
    return next((piece for piece in running[:-1] if timetable.arrival[piece] > amendment.now), running[-1])


def piece_from(schedule: Circulation, whole: Trip, stop: int, piece_id: str) -> Trip:
    """Return the later piece of a scheduled trip that begins at the stop with this index."""
    return replace(stretches.as_piece(stretches.from_stop(schedule.railway, whole, stop), whole), id=piece_id)


def with_needed_pieces(amendment: Amendment, schedule: Circulation, cuts: Mapping[str, Cut]) -> Circulation:
    """Return the schedule with the later pieces that these cuts call for, less other ones that have not left.

    It is the same object if nothing changes. A new piece is planned with the units of its trip.
    """
    trips = schedule.timetable.trips
    known = amendment.situation.pieces
    families: dict[str, dict[int, str]] = {
        trip: {} for trip, cut in cuts.items() if cut.restart_stops and trip not in known
    }
    for piece, whole in known.items():
        if piece in trips and whole in trips:
            families.setdefault(whole, {})[len(trips[whole].via) - len(trips[piece].via)] = piece
    added: dict[str, Trip] = {}
    removed: list[str] = []
    for whole, existing in families.items():
        if amendment.affected_trips is not None and whole not in amendment.affected_trips:
            continue
        needed = set(_first_stops(amendment, schedule, cuts, trips[whole], existing))
        removed += [piece for stop, piece in existing.items() if stop not in needed]
        for stop in needed - existing.keys():
            piece = _piece_id(amendment, trips, trips[whole], stop)
            added[piece] = piece_from(schedule, trips[whole], stop, piece)
            _record(amendment, whole, added[piece])
    if not added and not removed:
        return schedule
    if len(trips) + len(added) - len(removed) > limits.TRIPS:
        raise InputError(Fault("data", f"a plan holds at most {limits.TRIPS:,} trips, with their pieces"))
    amendment.forget_trips(removed)
    units = {piece: schedule.compositions[amendment.situation.pieces[piece]] for piece in added}
    timetable = schedule.timetable.with_changes(without_keys(trips, *removed) | added)
    return Circulation(schedule.railway, timetable, without_keys(schedule.compositions, *removed) | units)


def _record(amendment: Amendment, whole: str, piece: Trip) -> None:
    """Record a new piece, which ends where its trip has been reported to."""
    situation = amendment.situation
    amendment.update_situation(pieces=situation.pieces | {piece.id: whole})
    shortening = situation.shortenings.get(whole)
    if shortening is not None and shortening.destination in piece.via:
        amendment.update_situation(shortenings=situation.shortenings | {piece.id: shortening})


def _first_stops(
    amendment: Amendment, schedule: Circulation, cuts: Mapping[str, Cut], whole: Trip, existing: Mapping[int, str]
) -> Iterator[int]:
    """Yield the stop at which each later piece of a trip should begin. `existing` is by such stops too."""
    running = amendment.circulation.timetable.trips
    stop = 0
    current = whole.id
    while True:
        later = sorted(other for other in existing if other > stop)
        cut = cuts.get(current)
        starts = [
            other for other in later if existing[other] in running and amendment.has_departed(existing[other])
        ]
        if cut.is_final if cut else _is_shortened_before(amendment, whole, current, later):
            starts += later
        if cut and not starts:
            restarts = [stop + restart for restart in cut.restart_stops]
            starts += _restart(amendment, schedule, whole, restarts, later)
        if not starts:
            return
        stop = min(starts)
        yield stop
        if stop not in existing:
            # Whether the new piece needs those after it shows once it has met the blockages.
            yield from (other for other in later if other > stop)
            return
        current = existing[stop]


def _is_shortened_before(amendment: Amendment, whole: Trip, trip_id: str, later: list[int]) -> bool:
    """Return whether a trip or piece has been reported to end without reaching the piece after it."""
    shortening = amendment.situation.shortenings.get(trip_id)
    return bool(later) and shortening is not None and shortening.destination not in whole.via[later[0] :]


def _restart(
    amendment: Amendment, schedule: Circulation, whole: Trip, stops: Iterable[int], existing: list[int]
) -> list[int]:
    """Return the first of the stops from which a piece can run. After a cancelled piece, only existing ones do."""
    times = geography.passing_times(schedule.railway, whole)
    for stop in stops:
        if stop in existing:
            return [stop]
        if _piece_id(amendment, schedule.timetable.trips, whole, stop) in amendment.cancelled:
            return [other for other in existing if other > stop]
        if int(times[stop]) >= amendment.now:
            return [stop]
    return []


def _piece_id(amendment: Amendment, trips: Mapping[str, Trip], whole: Trip, stop: int) -> str:
    """Return an id such as `o9~D` that no other trip has or had."""
    known = amendment.situation.pieces
    wanted = f"{whole.id[:MAX_ID_PART_LENGTH]}~{whole.via[stop - 1][:MAX_ID_PART_LENGTH]}"
    candidates = (f"{wanted}~{number}" if number > 1 else wanted for number in count(1))
    return next(
        name
        for name in candidates
        if name not in trips and (known[name] == whole.id if name in known else name not in amendment.cancelled)
    )


def inherited_transitions(amendment: Amendment, schedule: Timetable, timetable: Timetable) -> list[Transition]:
    """Return the scheduled onward transitions of cut trips, for new last pieces to take over."""
    previous = amendment.circulation.timetable
    last_pieces = {
        whole: piece
        for piece, whole in amendment.situation.pieces.items()
        if piece in timetable.trips
        and whole in schedule.trips
        and timetable.trips[piece].destination == schedule.trips[whole].destination
        and timetable.next_transition(piece) is None
    }
    inherited = []
    for scheduled in dict.fromkeys(filter(None, map(schedule.next_transition, last_pieces))):
        renamed = replace(
            scheduled,
            arriving=tuple(last_pieces.get(trip, trip) for trip in scheduled.arriving),
            reversing=tuple(last_pieces.get(trip, trip) for trip in scheduled.reversing),
        )
        ends = {*renamed.arriving, *renamed.departing}
        missing = ends - timetable.trips.keys()
        transition = junctions.without_trip_ends(renamed, missing, missing)
        if transition is None or not is_valid_transition(transition, timetable.trips):
            continue
        # A plain turning that an earlier revision dropped stays so.
        is_new = (
            is_junction(transition)
            or not ends <= previous.trips.keys()
            or previous.conflicting_transitions(transition)
        )
        is_ahead = all(timetable.departure[trip] >= amendment.now for trip in transition.departing)
        others = timetable.conflicting_transitions(transition)
        is_free = all(ends.issuperset((*other.arriving, *other.departing)) for other in others)
        if is_new and is_ahead and is_free and _leaves_time_to_turn(amendment, schedule, timetable, transition):
            inherited.append(transition)
    return inherited


def _leaves_time_to_turn(
    amendment: Amendment, schedule: Timetable, timetable: Timetable, transition: Transition
) -> bool:
    """Return whether the trips of a transition, as they run, have the time between them that a late train needs."""
    railway = amendment.circulation.railway
    return all(
        timetable.departure[departing] - timetable.arrival[arriving]
        >= connection_seconds(railway, transition, schedule.trips[arriving], schedule.trips[departing])
        for arriving, departing in product(transition.arriving, transition.departing)
    )
