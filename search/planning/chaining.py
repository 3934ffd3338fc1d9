"""A minimum path cover: the fewest chains that hold all trips, from a maximum matching of trips with successors."""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Flags


def fewest_chains(successors: Sequence[Flags]) -> list[list[int]]:
    """Return the fewest chains that hold each trip once. `successors` flags the later trips that may follow."""
    bit_sets = [int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little") for flags in successors]
    next_trip = _maximum_matching(bit_sets)
    has_predecessor = set(next_trip.values())
    chains = [[trip] for trip in range(len(successors)) if trip not in has_predecessor]
    for chain in chains:
        while chain[-1] in next_trip:
            chain.append(next_trip[chain[-1]])
    return chains


def _maximum_matching(successors: Sequence[int]) -> dict[int, int]:
    """Return the successor of as many trips as can have their own. Sets of trips are the bits of an integer.

    Each trip, from the last, starts a breadth-first search for an augmenting path.
    """
    previous_trip: dict[int, int] = {}
    next_trip: dict[int, int] = {}
    unmatched = (1 << len(successors)) - 1
    dead_ends = 0
    for root in reversed(range(len(successors))):
        parent: dict[int, int] = {}
        queue = [root]
        seen = dead_ends
        for trip in queue:
            if free := successors[trip] & unmatched:
                successor = _lowest_member(free)
                unmatched ^= 1 << successor
                # Each trip on the path takes a new successor, and leaves its old one to its parent.
                while trip != root:
                    released = next_trip[trip]
                    next_trip[trip] = successor
                    previous_trip[successor] = trip
                    successor = released
                    trip = parent[trip]
                next_trip[root] = successor
                previous_trip[successor] = root
                break
            unseen = successors[trip] & ~seen
            seen |= unseen
            while unseen:
                rival = previous_trip[_lowest_member(unseen)]
                parent[rival] = trip
                queue.append(rival)
                unseen &= unseen - 1
        else:
            dead_ends = seen  # No later search can get through them either.
    return next_trip


def _lowest_member(bits: int) -> int:
    return (bits & -bits).bit_length() - 1
