"""A circulation as blocks, of which a trip has one however many units run it."""

from collections import Counter

from ..model.circulation import Circulation


def blocks(circulation: Circulation) -> dict[str, str]:
    """By covered trip. A block follows its train, and from the yard one of that train's units.

    It is named after the unit that leads its first trip.
    """
    timetable, trains = circulation.timetable, circulation.compositions
    block_of: dict[str, str] = {}
    last_trip: dict[str, str] = {}
    open_ends: set[str] = set()
    used: Counter[str] = Counter()
    for trip in filter(trains.__getitem__, timetable.order):
        from_yard = (last_trip[unit] for unit in trains[trip] if unit in last_trip)
        free = (came for came in from_yard if not any(map(trains.__getitem__, timetable.next_trips(came))))
        if came := next((came for came in (*timetable.previous_trips(trip), *free) if came in open_ends), None):
            block_of[trip] = block_of[came]
            open_ends.remove(came)
        else:
            name = trains[trip][0]
            while used[name]:
                used[name] += 1
                name = f"{name}.{used[name]}"
            block_of[trip], used[name] = name, 1
        open_ends.add(trip)
        last_trip |= dict.fromkeys(trains[trip], trip)
    return block_of
