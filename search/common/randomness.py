"""Random numbers for kernels, by xorshift. The state is an array of one word."""

import numpy as np

from .arrays import Words
from .compilation import inline


def random_state(seed: int) -> Words:
    return np.random.default_rng(abs(seed)).integers(1, 2**63, 1).astype(np.uint64)


@inline
def random_below(random: Words, count: int) -> int:
    state = random[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    random[0] = state = state ^ state << np.uint64(17)
    return int(np.int64((state >> np.uint64(32)) * np.uint64(count) >> np.uint64(32)))


@inline
def random_uniform(random: Words) -> float:
    return (random_below(random, 1 << 30) + 0.5) / (1 << 30)
