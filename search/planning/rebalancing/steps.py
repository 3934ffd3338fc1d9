"""What every rebalancing method works on, and what it yields."""

from collections.abc import Callable
from typing import NamedTuple

from ...common.arrays import Ints, Shorts


class TypeCirculation(NamedTuple):
    """A circulation of unit types, which does not say which unit runs where."""

    composition: Shorts  # [trip]
    starts: Ints  # [type, station]: the initial inventory


class RebalancingStep(NamedTuple):
    """A method's best result so far. A method yields one after each step, so that its caller can stop it."""

    best: Callable[[], TypeCirculation]
    """Returns the circulation, which is only worked out when it is asked for."""
    gap: float | None = None
    """How far its cost may be above the optimum, if the method knows."""
