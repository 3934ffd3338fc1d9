"""Checks that rotations can be run."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ...schemas.rotations import Rotation, Turn
from ..errors import Fault, quoted
from ..rules import restrictions
from ..rules.validation import unknown_references
from .connections import cycle_steps, cycle_weeks, find_connection, slot_pairs
from .week import StandardWeek, TripPair, train_fault

TrainsByTrip = dict[int, list[tuple[Rotation, Turn]]]


def trains_by_trip(week: StandardWeek, rotations: Sequence[Rotation]) -> TrainsByTrip:
    """Return the rotation and turn of each trip's units, from front to rear. A cancelled trip is absent."""
    trains: TrainsByTrip = {}
    for rotation in rotations:
        for turn in _turns(rotation):
            trains.setdefault(week.number[turn.trip], []).append((rotation, turn))
    return {trip: sorted(units, key=lambda unit: unit[1].position) for trip, units in trains.items()}


def units_needed(week: StandardWeek, rotation: Rotation) -> int:
    """Return how many units it takes to run a feasible rotation."""
    return sum(cycle_weeks(week, cycle_steps(week, rotation.type, cycle)) for cycle in rotation.cycles)


def faults(week: StandardWeek, rotations: Sequence[Rotation]) -> list[Fault]:
    """Return why the rotations cannot be run. Each stage of checks relies on those before it having passed."""
    return (
        list(_name_faults(week, rotations))
        or [*_train_faults(week, rotations), *_connection_faults(week, rotations)]
        or [*_stay_faults(week, rotations), *_unit_count_faults(week, rotations)]
    )


def _turns(rotation: Rotation) -> list[Turn]:
    return [turn for cycle in rotation.cycles for turn in cycle]


def _name_faults(week: StandardWeek, rotations: Sequence[Rotation]) -> Iterator[Fault]:
    id_counts = Counter(rotation.id for rotation in rotations)
    workshops = dict.fromkeys(week.document.workshops)
    for rotation in rotations:
        place = f"rotation {quoted(rotation.id)}"
        turns = _turns(rotation)
        if id_counts[rotation.id] > 1:
            yield Fault(place, "another has the same id")
        yield from unknown_references(place, "type", [rotation.type], week.railway.unit_types, "unit_types")
        yield from unknown_references(place, "trip", [turn.trip for turn in turns], week.number, "trips")
        visited = [turn.workshop for turn in turns if turn.workshop]
        yield from unknown_references(place, "station", visited, workshops, "workshops")


def _train_faults(week: StandardWeek, rotations: Sequence[Rotation]) -> Iterator[Fault]:
    for number, train in trains_by_trip(week, rotations).items():
        trip = week.trips[number]
        positions = [turn.position for _, turn in train]
        unit_types = tuple(week.railway.unit_types[rotation.type] for rotation, _ in train)
        if positions != list(range(len(train))):
            yield Fault(f"trip {quoted(trip.id)}", f"has units in the positions {positions}, not 0, 1 and so on")
        elif cause := train_fault(trip, unit_types):
            yield Fault(f"trip {quoted(trip.id)}", cause)


def _connection_faults(week: StandardWeek, rotations: Sequence[Rotation]) -> Iterator[Fault]:
    for rotation in rotations:
        family = week.railway.unit_types[rotation.type].family
        for cycle in rotation.cycles:
            next_turns = [*cycle[1:], cycle[0]]
            for (turn, arriving, departing, mode), next_turn in zip(
                slot_pairs(week, cycle), next_turns, strict=True
            ):
                place = f"rotation {quoted(rotation.id)}, from trip {quoted(turn.trip)} to {quoted(next_turn.trip)}"
                connection = find_connection(week, family, arriving.trip, departing.trip, mode)
                if connection is None and turn.stays:
                    yield Fault(
                        place, "a unit `stays` only across a transition, or a turning too short for the yard"
                    )
                elif connection is None:
                    yield Fault(place, "no deadhead leads there")
                elif connection.flips != (turn.cab != next_turn.cab):
                    ahead = restrictions.other_cab(next_turn.cab)
                    yield Fault(place, f"cab {ahead} is then ahead, not cab {next_turn.cab}")


def _stay_faults(week: StandardWeek, rotations: Sequence[Rotation]) -> Iterator[Fault]:
    """Yield a fault for each link across which the units that stay do not form a train."""
    staying: dict[TripPair, list[tuple[int, int]]] = {}
    for rotation in rotations:
        for cycle in rotation.cycles:
            for _, arriving, departing, mode in slot_pairs(week, cycle):
                if mode.stays:
                    link = (arriving.trip, departing.trip)
                    staying.setdefault(link, []).append((arriving.position, departing.position))
    lengths = {trip: len(train) for trip, train in trains_by_trip(week, rotations).items()}
    links_from = Counter(trip for trip, _ in staying)
    links_into = Counter(trip for _, trip in staying)
    required = {link for link in week.through_links if link[0] in lengths and link[1] in lengths}
    for link in sorted(staying.keys() | required):
        trip, next_trip = link
        place = f"from trip {quoted(week.trips[trip].id)} to {quoted(week.trips[next_trip].id)}"
        if link not in staying:
            yield Fault(place, "passengers stay aboard, but no unit `stays`")
        elif links_from[trip] > 1 or links_into[next_trip] > 1:
            yield Fault(place, "a train can go on as only one other; further units go by the yard")
        elif tuple(sorted(staying[link])) not in week.stay_patterns(link, lengths[trip], lengths[next_trip]):
            yield Fault(place, "the units that stay are out of order, or others are shunted at a wrong end")


def _unit_count_faults(week: StandardWeek, rotations: Sequence[Rotation]) -> Iterator[Fault]:
    """Yield a fault for each rotation that states a wrong number of units. It names the longest wait as a hint."""
    for rotation in rotations:
        needed = units_needed(week, rotation)
        if rotation.units not in (None, needed):
            steps = [step for cycle in rotation.cycles for step in cycle_steps(week, rotation.type, cycle)]
            longest = max(steps, key=lambda step: step.connection.seconds)
            wait = f"it waits {longest.connection.seconds / 3600:.0f} hours after trip {quoted(longest.turn.trip)}"
            yield Fault(f"rotation {quoted(rotation.id)}", f"needs {needed} units, not {rotation.units}; {wait}")
