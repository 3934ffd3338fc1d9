"""Whether rotations can be run."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ...schemas.rotations import Rotation, Turn
from ..errors import Fault, quoted
from ..rules.validation import unknown_references
from .connections import connection, pairs, steps, weeks
from .week import Week, misfit

Trains = dict[int, list[tuple[Rotation, Turn]]]


def trains(week: Week, rotations: Sequence[Rotation]) -> Trains:
    """By trip, from front to rear. A trip without units is absent."""
    found: Trains = {}
    for rotation in rotations:
        for turn in (turn for cycle in rotation.cycles for turn in cycle):
            found.setdefault(week.number[turn.trip], []).append((rotation, turn))
    return {trip: sorted(units, key=lambda unit: unit[1].position) for trip, units in found.items()}


def units(week: Week, rotation: Rotation) -> int:
    return sum(weeks(week, steps(week, rotation.type, cycle)) for cycle in rotation.cycles)


def faults(week: Week, rotations: Sequence[Rotation]) -> list[Fault]:
    return (
        list(_unknown_names(week, rotations))
        or [*_train_faults(week, rotations), *_connection_faults(week, rotations)]
        or [*_stay_faults(week, rotations), *_count_faults(week, rotations)]
    )


def _unknown_names(week: Week, rotations: Sequence[Rotation]) -> Iterator[Fault]:
    counts, workshops = Counter(rotation.id for rotation in rotations), dict.fromkeys(week.document.workshops)
    for rotation in rotations:
        place, turns = f"rotation {quoted(rotation.id)}", [turn for cycle in rotation.cycles for turn in cycle]
        yield from [Fault(place, "another has the same id")] * (counts[rotation.id] > 1)
        yield from unknown_references(place, "type", [rotation.type], week.railway.unit_types, "unit_types")
        yield from unknown_references(place, "trip", [turn.trip for turn in turns], week.number, "trips")
        yield from unknown_references(
            place, "station", [t.workshop for t in turns if t.workshop], workshops, "workshops"
        )


def _train_faults(week: Week, rotations: Sequence[Rotation]) -> Iterator[Fault]:
    for number, train in trains(week, rotations).items():
        trip, positions = week.trips[number], [turn.position for _, turn in train]
        if positions != list(range(len(train))):
            yield Fault(f"trip {quoted(trip.id)}", f"has units in the positions {positions}, not 0, 1 and so on")
        elif cause := misfit(trip, tuple(week.railway.unit_types[rotation.type] for rotation, _ in train)):
            yield Fault(f"trip {quoted(trip.id)}", cause)


def _connection_faults(week: Week, rotations: Sequence[Rotation]) -> Iterator[Fault]:
    for rotation in rotations:
        family = week.railway.unit_types[rotation.type].family
        for cycle in rotation.cycles:
            for (turn, came, goes, manner), onward in zip(pairs(week, cycle), [*cycle[1:], cycle[0]], strict=True):
                place = f"rotation {quoted(rotation.id)}, from trip {quoted(turn.trip)} to {quoted(onward.trip)}"
                if (made := connection(week, family, came.trip, goes.trip, manner)) is None:
                    cause = "a unit `stays` only across a transition, or a turning too short for the yard"
                    yield Fault(place, cause if turn.stays else "no deadhead leads there")
                elif made.flips != (turn.cab != onward.cab):
                    yield Fault(place, f"cab {3 - onward.cab} is then ahead, not cab {onward.cab}")


def _stay_faults(week: Week, rotations: Sequence[Rotation]) -> Iterator[Fault]:
    staying: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for _, came, goes, manner in (one for r in rotations for cycle in r.cycles for one in pairs(week, cycle)):
        if manner.stays:
            staying.setdefault((came.trip, goes.trip), []).append((came.position, goes.position))
    lengths = {trip: len(train) for trip, train in trains(week, rotations).items()}
    leaving, entering = (Counter(link[end] for link in staying) for end in (0, 1))
    for link in sorted(staying.keys() | {pair for pair in week.through if lengths.keys() >= set(pair)}):
        place = "from trip {} to {}".format(*(quoted(week.trips[trip].id) for trip in link))
        if link not in staying:
            yield Fault(place, "passengers stay aboard, but no unit `stays`")
        elif leaving[link[0]] > 1 or entering[link[1]] > 1:
            yield Fault(place, "a train can go on as only one other; further units go by the yard")
        elif tuple(sorted(staying[link])) not in week.patterns(link, lengths[link[0]], lengths[link[1]]):
            yield Fault(place, "the units that stay are out of order, or others are shunted at a wrong end")


def _count_faults(week: Week, rotations: Sequence[Rotation]) -> Iterator[Fault]:
    for rotation in rotations:
        if rotation.units not in (None, needed := units(week, rotation)):
            every = (step for cycle in rotation.cycles for step in steps(week, rotation.type, cycle))
            longest = max(every, key=lambda step: step.made.seconds)
            wait = f"it waits {longest.made.seconds / 3600:.0f} hours after trip {quoted(longest.turn.trip)}"
            yield Fault(f"rotation {quoted(rotation.id)}", f"needs {needed} units, not {rotation.units}; {wait}")
