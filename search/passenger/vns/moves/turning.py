"""k-opt turning: k trains at one station go on as each other's trips, and the compositions are repaired."""

from random import Random

from ....common.arrays import NONE, Records
from ...data.turnings import Pair, Turnings, in_the_way

MOST_TURNINGS = 3


def draw(turnings: Turnings, trips: Records, near: int, random: Random) -> Records | None:
    """The model's rows after a random move at the turning closest to the trip `near`, along its train."""
    options = turnings.options
    while near != NONE and not len(into := options[options["departing"] == near]):
        near = int(trips["predecessor"][near])
    if near == NONE:
        return None
    first: Pair = (int(random.choice(into["arriving"])), near)
    if trips["successor"][first[0]] == near:
        return turnings.with_turnings(trips, [first], [])
    # The train that has lost its trip takes over another, and the last one takes the trip that was left.
    make, left = [first], int(trips["successor"][first[0]])
    for remaining in range(random.randrange(1, MOST_TURNINGS), 0, -1):
        if (displaced := int(trips["predecessor"][make[-1][1]])) == NONE:
            break
        onward = options["departing"][options["arriving"] == displaced].tolist()
        onward = [
            trip for trip in onward if trip not in (pair[1] for pair in make) and (remaining > 1 or trip == left)
        ]
        if not onward:
            break
        make.append((displaced, random.choice(onward)))
        if make[-1][1] == left:
            break
    return turnings.with_turnings(trips, in_the_way(trips, make), make)
