"""The stations at which trains turn back during a blockage, and the lines that do not run at all."""

from collections.abc import Iterator, Sequence

from ....schemas.situation import Blockage
from ....schemas.trips import Trip
from ...model import geography
from ...model.railway import Railway
from ..amendment import Amendment


def permanent_turn_stations(amendment: Amendment) -> frozenset[str]:
    """Return the stations with `turn_back`. A freight train is of no use half way, so there it has no effect."""
    return frozenset() if amendment.plan.freight else amendment.circulation.railway.turn_back_stations


def turn_stops(amendment: Amendment, blockage: Blockage, trip: Trip, stops: range) -> list[int]:
    """Return those of a trip's stops, all on one side of the section, at which it may turn.

    The event's stations come first, then the contingency plan's, then those with `turn_back`. Only the first of
    these groups that has any of the stops counts.
    """
    railway = amendment.circulation.railway
    if trip.empty or trip.line in dropped_lines(railway, blockage):
        return []
    route = geography.stops(trip)
    for stations in (
        blockage.turn_at,
        _planned_stations(railway, blockage, trip),
        permanent_turn_stations(amendment),
    ):
        if found := [stop for stop in stops if route[stop] in stations]:
            return found
    return []


def all_turn_stations(amendment: Amendment) -> frozenset[str]:
    """Return the stations at which any blockage lets any line turn."""
    railway = amendment.circulation.railway
    blockages = amendment.situation.blockages.values()
    return permanent_turn_stations(amendment).union(*(named_stations(railway, blockage) for blockage in blockages))


def named_stations(railway: Railway, blockage: Blockage) -> Iterator[str]:
    """Yield the turn stations that a blockage's event and its contingency plan name."""
    yield from blockage.turn_at
    if blockage.contingency is not None:
        for turn in railway.contingencies[blockage.contingency].turn:
            yield from turn.at


def dropped_lines(railway: Railway, blockage: Blockage) -> Sequence[str]:
    """Return the lines that a blockage's contingency plan takes out of service."""
    return () if blockage.contingency is None else railway.contingencies[blockage.contingency].drop


def _planned_stations(railway: Railway, blockage: Blockage, trip: Trip) -> list[str]:
    if blockage.contingency is None:
        return []
    turns = railway.contingencies[blockage.contingency].turn
    own = [turn for turn in turns if trip.line in turn.lines] or [turn for turn in turns if not turn.lines]
    return [station for turn in own for station in turn.at]
