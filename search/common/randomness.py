"""Random numbers for kernels, by xorshift. The state is an array of one word."""

import numpy as np

from .arrays import Words
from .compilation import inline

UNIFORM_STEPS = 1 << 30


def random_state(seed: int) -> Words:
    """Return the state for a seed, whose sign is ignored. It is never zero, where xorshift would stay."""
    return np.random.default_rng(abs(seed)).integers(1, 2**63, 1).astype(np.uint64)


@inline
def random_below(random: Words, count: int) -> int:
    """Return a random integer from 0 to `count` - 1, and advance the state."""
    state = random[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    random[0] = state
    # The high 32 bits, as a fraction of 2**32, scale `count`.
    return int(np.int64((state >> np.uint64(32)) * np.uint64(count) >> np.uint64(32)))


@inline
def random_uniform(random: Words) -> float:
    """Return a random number strictly between 0 and 1, and advance the state."""
    return (random_below(random, UNIFORM_STEPS) + 0.5) / UNIFORM_STEPS
