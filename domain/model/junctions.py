"""Trains that split and combine. The whole train is its front portion and its rear portion, and nothing else."""

from collections.abc import Container, Mapping

from ...schemas.trips import Transition

Composition = tuple[str, ...]


def portions(junction: Transition) -> tuple[str, ...]:
    """Return the trips of the two portions, as they stand in the whole train from front to rear."""
    return max(junction.arriving, junction.departing, key=len)


def whole_trip(junction: Transition) -> str:
    """Return the trip of the whole train, before it splits or after it has combined."""
    return min(junction.arriving, junction.departing, key=len)[0]


def reverses(transition: Transition, arriving: str, departing: str) -> bool:
    """Return whether units that stay on between these two trips change direction."""
    return transition.reverses or arriving in transition.reversing or departing in transition.reversing


def as_in_whole_train(junction: Transition, portion: str, units: Composition) -> Composition:
    """Return a portion's units in the order that they have in the whole train, or the other way round."""
    return units[::-1] if reverses(junction, portion, portion) else units


def portions_match(junction: Transition, compositions: Mapping[str, Composition]) -> bool:
    """Return whether the portions make up the whole train.

    The units of an uncovered portion come from the yard or go there, as a whole train may.
    """
    whole = compositions[whole_trip(junction)]
    front, rear = (as_in_whole_train(junction, portion, compositions[portion]) for portion in portions(junction))
    if not whole:
        return True
    if front and rear:
        return whole == front + rear
    return whole[: len(front)] == front and whole[len(whole) - len(rear) :] == rear


def without_trip_ends(
    transition: Transition, arrivals: Container[str], departures: Container[str]
) -> Transition | None:
    """Return what is left of a transition without these trip ends: itself, a plain transition, or nothing."""
    arriving = tuple(trip for trip in transition.arriving if trip not in arrivals)
    departing = tuple(trip for trip in transition.departing if trip not in departures)
    if arriving == transition.arriving and departing == transition.departing:
        return transition
    if not arriving or not departing:
        return None
    return Transition(
        arriving=arriving,
        departing=departing,
        turning=transition.turning,
        reverses=reverses(transition, arriving[0], departing[0]),
    )
