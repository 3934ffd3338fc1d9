"""Tells dispatchers which trains a blockage stops, and which run again."""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set

from ....schemas import limits
from ....schemas.situation import Situation
from ... import wording
from ...model.timetable import Timetable
from ..amendment import Amendment
from ..naming import names_for, scheduled_names_for
from .delay_propagation import DelayPropagation

CANCELLED = "cancelled"


def add_blockage_notices(
    amendment: Amendment, old_situation: Situation, previous: Timetable, propagation: DelayPropagation
) -> None:
    """Name the trips that a blockage newly stops or cuts elsewhere, their new pieces, and those that run again."""
    trips = amendment.circulation.timetable.trips
    known_pieces = amendment.situation.pieces
    stopped = [trip for trip in propagation.changed_trips if trip in propagation.stopped]

    def is_news(trip: str) -> bool:
        before = previous.trips.get(trip)
        if trip not in trips:
            return before is not None or (trip not in old_situation.stopped and trip not in known_pieces)
        return trip not in old_situation.stopped or before is None or before.destination != trips[trip].destination

    newly_stopped = list(filter(is_news, stopped))
    new_pieces = [piece for piece in known_pieces if piece in trips and piece not in previous.trips]
    if newly_stopped or new_pieces:
        concerned = {*newly_stopped, *(known_pieces[piece] for piece in new_pieces)}
        cause = _cause(
            amendment, {cut.blockage_id for trip, cut in propagation.stopped.items() if trip in concerned}
        )
        text = _within_limit(cause, list(_clauses(amendment, newly_stopped, new_pieces)))
        amendment.add_notice("trips_stopped", text, list(dict.fromkeys([*newly_stopped, *new_pieces])))
    resumed = [trip for trip in old_situation.stopped if trip not in propagation.stopped and trip in trips]
    if resumed:
        amendment.add_notice("trips_resumed", f"running again: {names_for(amendment).trips(resumed)}", resumed)


def _cause(amendment: Amendment, blockage_ids: Set[str | None]) -> str:
    names = names_for(amendment)
    blockages = amendment.situation.blockages
    sections = (names.blockage(blockages[blockage]) for blockage in blockages if blockage in blockage_ids)
    return wording.join_names(list(dict.fromkeys(sections))) or "a blockage"


def _clauses(amendment: Amendment, stopped: Sequence[str], new_pieces: Sequence[str]) -> Iterator[str]:
    """Yield a clause for the trains that are cancelled, and one for each station where trains end or start."""
    trips = amendment.circulation.timetable.trips
    known_pieces = amendment.situation.pieces
    in_part = {whole for piece, whole in known_pieces.items() if piece in trips}
    groups: dict[str, list[str]] = defaultdict(list)
    names = scheduled_names_for(amendment)
    if cancelled := [trip for trip in stopped if trip not in trips and trip not in in_part]:
        groups[CANCELLED] = cancelled
    for trip in filter(trips.__contains__, stopped):
        groups[f"ending at {names.station(trips[trip].destination)}"].append(trip)
    for piece in new_pieces:
        groups[f"starting from {names.station(trips[piece].origin)}"].append(known_pieces[piece])
    for heading, members in (groups or {"cancelled in part": list(stopped)}).items():
        yield f"{heading}: {names.trips(members, with_destination=heading == CANCELLED)}"


def _within_limit(cause: str, clauses: Sequence[str]) -> str:
    """Return the text of the notice, with as many whole clauses as a text may hold."""
    ending = "; and more"
    room = limits.TEXT_LENGTH - len(ending)
    text = f"because of {cause}, {clauses[0]}"[:room]
    for clause in clauses[1:]:
        if len(text) + len("; ") + len(clause) > room:
            return text + ending
        text += f"; {clause}"
    return text
