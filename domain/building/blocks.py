"""Divides a circulation into GTFS blocks, of which a trip has one however many units run it."""

from collections import Counter

from ..model.circulation import Circulation


def assign_blocks(circulation: Circulation) -> dict[str, str]:
    """Return the block of each covered trip.

    A block follows its train, and from the yard one of that train's units. It is named after the unit that leads
    its first trip.
    """
    timetable = circulation.timetable
    compositions = circulation.compositions
    block_of: dict[str, str] = {}
    last_trip_of_unit: dict[str, str] = {}
    block_ends: set[str] = set()
    name_uses: Counter[str] = Counter()

    def ends_in_yard(trip: str) -> bool:
        return not any(compositions[successor] for successor in timetable.next_trips(trip))

    for trip in timetable.order:
        units = compositions[trip]
        if not units:
            continue
        earlier_trips = (last_trip_of_unit[unit] for unit in units if unit in last_trip_of_unit)
        candidates = (*timetable.previous_trips(trip), *filter(ends_in_yard, earlier_trips))
        predecessor = next((candidate for candidate in candidates if candidate in block_ends), None)
        if predecessor:
            block_of[trip] = block_of[predecessor]
            block_ends.remove(predecessor)
        else:
            block_of[trip] = _claim_name(units[0], name_uses)
        block_ends.add(trip)
        last_trip_of_unit |= dict.fromkeys(units, trip)
    return block_of


def _claim_name(name: str, uses: Counter[str]) -> str:
    """Return `name`, with a number after it if it is taken, and count the result in `uses`."""
    while uses[name]:
        uses[name] += 1
        name = f"{name}.{uses[name]}"
    uses[name] = 1
    return name
