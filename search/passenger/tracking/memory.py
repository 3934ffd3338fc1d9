"""What one search leaves for the next round, or for the next event."""

import time
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from ...common.arrays import NONE, Floats, Ints, nones
from ...common.stopping import StoppingRule
from ..branch_and_price.decomposition import Decomposition
from ..branch_and_price.model_builder import TooManyArcs
from ..branch_and_price.warm_start import WarmStart
from ..data.encoder import ArrayEncoder
from ..posed_problem import PosedProblem
from ..proofs import Proofs
from .subtypes import SubtypeIndex

MAX_FIRST_STEPS = 100
MAX_FIRST_SECONDS = 3
"""Few plans get this far in so many steps. One that does must not hold up the events that wait for it."""


@dataclass
class SearchMemory:
    """The units and yards that had to be tracked, the last duals and columns, and what is proved."""

    units: frozenset[str] = frozenset()
    stations: frozenset[str] = frozenset()
    index: SubtypeIndex | None = None
    warm_start: WarmStart | None = None
    """In the numbers of `index`."""
    proofs: Proofs = field(default_factory=Proofs)

    def on_subtypes(self, index: SubtypeIndex) -> WarmStart | None:
        """Return the warm start in the numbers of `index`. Columns fit only the index that they were made for."""
        known = self.warm_start
        if known is None or self.index is None or self.index is index:
            return known
        old_composition = self.index.untracked_composition[index.real_composition]
        return known.on_other_types(_duals_by_subtype(known, self.index, index), old_composition)

    def in_yards_of(self, old: ArrayEncoder, new: ArrayEncoder, index: SubtypeIndex) -> WarmStart | None:
        """Return only the yards' duals, for other arrays of the same railway with any other catalog."""
        if self.warm_start is None or self.index is None:
            return None
        known = self.warm_start.in_other_slots(_old_slots(old, new), len(new.stations))
        return known.on_other_types(_duals_by_subtype(known, self.index, index), np.zeros(0, np.int16))

    def for_new_arrays(self, old: ArrayEncoder | None, new: ArrayEncoder) -> "SearchMemory":
        """Return what is still of use after the arrays have been built anew, as when an event changes a unit."""
        if (
            old is None
            or self.warm_start is None
            or old.compositions is not new.compositions
            or old.stations != new.stations
        ):
            return SearchMemory(self.units, self.stations, proofs=self.proofs)
        return replace(self, warm_start=self.warm_start.in_other_slots(_old_slots(old, new), len(new.stations)))


def _old_slots(old: ArrayEncoder, new: ArrayEncoder) -> Ints:
    """Return for each slot of the new arrays that of the same trip in the old ones, or NONE."""
    old_slot = nones(len(new.data.trips))
    old_slot[: len(new.slots)] = [old.slots.get(trip, NONE) for trip in new.slots]
    return old_slot


def _duals_by_subtype(known: WarmStart, old: SubtypeIndex, new: SubtypeIndex) -> Floats:
    """Return the yards' duals for the types of a new index. Those that the old one lacks get zero."""
    duals = np.zeros((len(new.keys), known.duals.shape[1]))
    for key, row in zip(old.keys, known.duals, strict=True):
        if key in new.keys:
            duals[new.keys.index(key)] = row
    return duals


def first_memory(posed: PosedProblem) -> SearchMemory:
    """Return the duals of a short search on real types, which never branches. The first event starts from them."""
    try:
        decomposition = Decomposition(posed.state.type_problem())
    except TooManyArcs:
        return SearchMemory()
    stop = StoppingRule(deadline=time.monotonic() + MAX_FIRST_SECONDS)
    for number in range(len(decomposition.trees)):
        for _ in islice(decomposition.search_tree(number), MAX_FIRST_STEPS):
            if decomposition.trees[number].node_count > 1 or stop.is_met():
                break
    index = SubtypeIndex(posed.encoder.compositions, Counter(), ())
    return SearchMemory(index=index, warm_start=decomposition.warm_start())
