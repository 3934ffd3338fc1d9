"""Stopping rules. Each is asked between two steps of a search, with the iterations done so far."""

import time
from collections.abc import Callable

Stop = Callable[[int], bool]


def at(deadline: float) -> Stop:
    """`deadline` is a reading of `time.monotonic`."""
    return lambda _: time.monotonic() >= deadline


def after(iterations: int) -> Stop:
    return lambda done: done >= iterations


def first_of(*rules: Stop) -> Stop:
    return lambda done: any(rule(done) for rule in rules)
