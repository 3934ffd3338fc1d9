"""Trains that split and combine. The whole train is its front portion and its rear portion, and nothing else."""

from collections.abc import Container, Mapping

from ...schemas.trips import Transition

Composition = tuple[str, ...]


def portions(junction: Transition) -> tuple[str, ...]:
    """The two trips, as they stand in the whole train from front to rear."""
    return max(junction.arriving, junction.departing, key=len)


def whole_trip(junction: Transition) -> str:
    return min(junction.arriving, junction.departing, key=len)[0]


def reverses(transition: Transition, arriving: str, departing: str) -> bool:
    """Whether units that stay on between these two trips change direction."""
    return transition.reverses or arriving in transition.reversing or departing in transition.reversing


def as_in_whole_train(junction: Transition, portion: str, units: Composition) -> Composition:
    """A portion's units as they stand in the whole train, or the other way round."""
    return units[::-1] if reverses(junction, portion, portion) else units


def portions_match(junction: Transition, trains: Mapping[str, Composition]) -> bool:
    """The units of an uncovered portion come from the yard or go there, as a whole train may."""
    train = trains[whole_trip(junction)]
    front, rear = (as_in_whole_train(junction, portion, trains[portion]) for portion in portions(junction))
    if not train or (front and rear):
        return not train or train == front + rear
    return train[: len(front)] == front and train[len(train) - len(rear) :] == rear


def without_trip_ends(
    transition: Transition, arrivals: Container[str], departures: Container[str]
) -> Transition | None:
    """What is left of a transition when these trip ends drop out of it."""
    arriving = tuple(trip for trip in transition.arriving if trip not in arrivals)
    departing = tuple(trip for trip in transition.departing if trip not in departures)
    if (arriving, departing) == (transition.arriving, transition.departing):
        return transition
    if not arriving or not departing:
        return None
    turned = reverses(transition, arriving[0], departing[0])
    return Transition(arriving=arriving, departing=departing, turning=transition.turning, reverses=turned)
