"""The steps of a pass through the day that gives each open trip a composition, in order of departure.

What a train leaves in the yard is known only once the trips that it goes on as have their compositions.
"""

from ...common.arrays import NONE, Shorts
from ...common.compilation import inline
from .catalog import EMPTY
from .costs import composition_of, junction_cost, transition_cost
from .junctions import next_trips, other_portion
from .problem_data import ProblemData


@inline
def is_settled(data: ProblemData, trip: int, current: int) -> bool:
    """Return whether `trip` is NONE, or has its composition once the pass has dealt with the trip `current`."""
    return bool(trip == NONE or data.trips[trip].frozen or data.trips[trip].rank <= data.trips[current].rank)


@inline
def is_arrival_settled(data: ProblemData, trip: int, current: int) -> bool:
    """Return whether it is known what `trip` leaves in the yard, once the pass has dealt with `current`."""
    first, second = next_trips(data, trip)
    return is_settled(data, first, current) and is_settled(data, second, current)


@inline
def cost_of_forming(data: ProblemData, composition: Shorts, trip: int) -> float:
    """Return the cost of the shunting that gives a trip its composition, or INF if the rules forbid it.

    A portion that has yet to be dealt with counts as uncovered.
    """
    number = data.trips[trip].junction_before
    if number == NONE:
        before = data.trips[trip].predecessor
        return transition_cost(data, before, composition_of(composition, before), trip, composition[trip])
    junction = data.junctions[number]
    front = composition[junction.front] if is_settled(data, junction.front, trip) else EMPTY
    rear = composition[junction.rear] if is_settled(data, junction.rear, trip) else EMPTY
    return junction_cost(data, number, composition[junction.whole], front, rear)


@inline
def later_portion(data: ProblemData, trip: int) -> int:
    """Return the other portion of the split that `trip` leaves from, if it has yet to be dealt with, or NONE."""
    number = data.trips[trip].junction_before
    if number == NONE or not data.junctions[number].splits:
        return NONE
    other = other_portion(data, number, trip)
    return NONE if is_settled(data, other, trip) else other
