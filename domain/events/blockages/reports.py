"""Reads the blockage from an event, and says what the plan cannot know about it."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from ....schemas import control, limits
from ....schemas.situation import Blockage
from ....schemas.trips import Trip
from ...errors import Fault, InputError, quoted
from ...model import geography
from ..amendment import Amendment
from ..naming import names_for
from . import contingencies
from .closures import passages_through
from .route_doubts import trips_in_doubt


def blockage_from(amendment: Amendment, event: control.SectionBlocked, network: Sequence[Trip]) -> Blockage:
    """Check and return the event's blockage. `network` has a trip for each route. Raises `InputError`.

    What the event leaves out comes from the known blockage with its id, but for the end.
    """
    data = event.data
    known = amendment.situation.blockages.get(data.id)
    since = data.since or (known.since if known else event.time)
    if data.until is not None and data.until < since:
        names = names_for(amendment)
        cause = f"{names.day_and_time(data.until, since)} is before the start, {names.time(since)}"
        raise InputError(Fault("data.until", cause))
    _check_stations(amendment, network, "data.turn_at", data.turn_at or ())
    turn_at = known.turn_at if known and data.turn_at is None else data.turn_at
    return replace(
        _section(amendment, data, known, network),
        since=since,
        until=data.known_end(event.time),
        reason=data.reason or (known.reason if known else None),
        turn_at=turn_at or (),
    )


def _section(
    amendment: Amendment, data: control.BlockageNews, known: Blockage | None, network: Sequence[Trip]
) -> Blockage:
    """Return the known blockage if the event leaves its section as it is, or else one of the new section."""
    if data.station is not None and data.between is not None:
        raise InputError(Fault("data.station", "give either `station` or `between`, not both"))
    station = data.station or (known.station if known and data.between is None else None)
    between = (station, station) if station else data.between or (known.between if known else None)
    if between is None:
        cause = f"is needed, or else `station`, as there is no blockage {quoted(data.id)} yet"
        raise InputError(Fault("data.between", cause))
    if station and data.one_way:
        raise InputError(Fault("data.one_way", "needs `between`, since a station is closed in all directions"))
    if not station and between[0] == between[1]:
        raise InputError(Fault("data.between", f"names {quoted(between[0])} twice"))
    _check_stations(amendment, network, "data.station" if station else "data.between", between)
    one_way = not station and (bool(known and known.one_way) if data.one_way is None else data.one_way)
    same_ends = (between,) if one_way else (between, between[::-1])
    if known is not None and known.one_way == one_way and known.between in same_ends:
        return replace(known, between=between)
    railway = amendment.circulation.railway
    if station:
        legs = geography.station_legs((*network, *railway.empty_runs), station)
    elif one_way:
        legs = geography.directed_section_legs(railway, network, between)
    else:
        legs = amendment.plan.fleet_kind.section_legs(amendment, network, between)
    contingency = None if amendment.plan.freight else contingencies.contingency_for(railway, network, legs)
    return Blockage(
        between=between, since=amendment.clock, legs=legs, station=station, one_way=one_way, contingency=contingency
    )


def _check_stations(amendment: Amendment, network: Sequence[Trip], place: str, stations: Iterable[str]) -> None:
    for station in stations:
        # A station that trips only pass need not be listed in the plan.
        if not any(station in trip.via for trip in network):
            amendment.check_station(place, station)


def add_notices(amendment: Amendment, known: Blockage | None, blockage: Blockage, network: Sequence[Trip]) -> None:
    """Add the notices about a new or changed blockage that need no new timetable."""
    railway = amendment.circulation.railway
    if known is None:
        _add_passed_trips_notice(amendment, blockage)
    if blockage.contingency is not None and (known is None or known.contingency != blockage.contingency):
        text = contingencies.describe(railway, railway.contingencies[blockage.contingency])
        amendment.add_notice("contingency_applied", text[: limits.TEXT_LENGTH])
    if amendment.plan.freight is None:  # Freight trips list every station.
        _add_doubt_notice(amendment, known, blockage, network)


def _add_doubt_notice(
    amendment: Amendment, known: Blockage | None, blockage: Blockage, network: Sequence[Trip]
) -> None:
    """Name the trips that may use the section, in the period that no earlier notice has covered."""
    since = max(amendment.now, blockage.since.timestamp())
    if known is not None and known.legs == blockage.legs and known.since <= blockage.since:
        since = max(since, known.end)
    until = blockage.end
    if since >= until:
        return
    timetable = amendment.circulation.timetable
    trips = [
        timetable.trips[trip]
        for trip, departure in timetable.departure.items()
        if departure < until and timetable.arrival[trip] > since
    ]
    if doubtful := trips_in_doubt(amendment.circulation.railway, network, trips, blockage, since):
        doubtful.sort(key=lambda trip: (timetable.departure[trip], trip))
        names = names_for(amendment)
        text = (
            f"the plan does not say whether {names.blockage(blockage)} is in the way of "
            f"{names.trips(doubtful)}; if it is, cancel or shorten what cannot run"
        )
        amendment.add_notice("route_in_doubt", text, doubtful)


def _add_passed_trips_notice(amendment: Amendment, blockage: Blockage) -> None:
    """Name the trips that, by the plan, went through the blocked section before the blockage was reported."""
    timetable = amendment.circulation.timetable
    since = blockage.since.timestamp()
    until = blockage.end
    now = amendment.now

    def has_passed(trip: str) -> bool:
        return trip not in amendment.situation.trapped and any(
            passage.enters < until and since < passage.leaves and min(passage.leaves, until) <= now
            for passage in passages_through(amendment.circulation.railway, timetable.trips[trip], blockage)
        )

    passed = [
        trip
        for trip in timetable.order
        if timetable.departure[trip] < now and timetable.arrival[trip] > since and has_passed(trip)
    ]
    if passed:
        names = names_for(amendment)
        text = f"by the plan, {names.trips(passed)} ran through {names.blockage(blockage)}; report what ran"
        amendment.add_notice("past_kept", text, passed)
