"""The fewest chains that hold all trips, from a maximum matching of trips with their successors."""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Flags


def fewest_chains(successors: Sequence[Flags]) -> list[list[int]]:
    """`successors` says for each trip which later ones may follow it."""
    sets = [int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little") for flags in successors]
    before: dict[int, int] = {}
    after: dict[int, int] = {}
    unmatched, dead = (1 << len(sets)) - 1, 0
    for trip in reversed(range(len(sets))):
        came_from, queue, seen = dict[int, int](), [trip], dead
        for one in queue:
            if free := sets[one] & unmatched:
                onward = (free & -free).bit_length() - 1
                unmatched ^= 1 << onward
                while one != trip:
                    before[onward], after[one], onward, one = one, onward, after[one], came_from[one]
                before[onward], after[trip] = trip, onward
                break
            new, seen = sets[one] & ~seen, seen | sets[one]
            while new:
                came_from[rival := before[(new & -new).bit_length() - 1]] = one
                queue.append(rival)
                new &= new - 1
        else:
            dead = seen  # No later search can get through them either.
    chains = [[trip] for trip in range(len(sets)) if trip not in before]
    for chain in chains:
        while chain[-1] in after:
            chain.append(after[chain[-1]])
    return chains
