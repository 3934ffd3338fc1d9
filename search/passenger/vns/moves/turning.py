"""k-opt turning: up to k trains at one station go on as each other's trips, and the compositions are repaired."""

from random import Random

from ....common.arrays import NONE, Records
from ....common.statistics import Neighbourhood
from ...data import greedy
from ...data.turnings import TripPair, Turnings, conflicting_turnings
from ..move import Neighbour, ShakeMove

MAX_NEW_TURNINGS = 3
"""The k of k-opt."""


class KOptTurning(ShakeMove):
    """Shakes by changing turnings. One greedy pass then makes the compositions fit them."""

    neighbourhood = Neighbourhood.TURNING

    def applies(self) -> bool:
        """Return whether any turning is open to choice, which takes flexible turning."""
        return len(self.state.turnings.options) > 0

    def draw(self, trip: int, random: Random) -> Neighbour | None:
        """Return a neighbour with other turnings where the train of `trip` last could turn."""
        data = self.state.data
        trips = _draw_turnings(self.state.turnings, data.trips, trip, random)
        if trips is None:
            return None
        return Neighbour(greedy.repair(data._replace(trips=trips), self.state.assignment.composition), trips)


def _draw_turnings(turnings: Turnings, trips: Records, trip: int, random: Random) -> Records | None:
    """Return the rows after a random move, which starts from a random turning into `trip` or a trip before it.

    If that turning is there already, the move only drops it. None if the train has no turning to choose.
    """
    options = turnings.options
    departing = _latest_with_a_choice(options, trips, trip)
    if departing == NONE:
        return None
    arriving = int(random.choice(options["arriving"][options["departing"] == departing]))
    if trips["successor"][arriving] == departing:
        return turnings.with_turnings(trips, [(arriving, departing)], [])
    make = _draw_chain(options, trips, (arriving, departing), random)
    return turnings.with_turnings(trips, conflicting_turnings(trips, make), make)


def _latest_with_a_choice(options: Records, trips: Records, trip: int) -> int:
    """Go back from `trip` along its train, and return the first trip into which an option leads, or NONE."""
    while trip != NONE and trip not in options["departing"]:
        trip = int(trips["predecessor"][trip])
    return trip


def _draw_chain(options: Records, trips: Records, first: TripPair, random: Random) -> list[TripPair]:
    """Return the turnings to make: `first`, and then one for each train that has just lost its trip.

    The last one may only take the trip that `first` has vacated, which closes the cycle. The chain ends early at a
    train that has no trip to take, and that train goes to the yard.
    """
    chain = [first]
    vacated = int(trips["successor"][first[0]])
    taken = [first[1]]
    for remaining in range(random.randrange(1, MAX_NEW_TURNINGS), 0, -1):
        displaced = int(trips["predecessor"][taken[-1]])
        if displaced == NONE:
            break
        reachable = options["departing"][options["arriving"] == displaced].tolist()
        choices = [trip for trip in reachable if trip not in taken and (remaining > 1 or trip == vacated)]
        if not choices:
            break
        departing = random.choice(choices)
        chain.append((displaced, departing))
        taken.append(departing)
        if departing == vacated:
            break
    return chain
