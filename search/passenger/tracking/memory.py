"""What one search leaves for the next round, or for the next event."""

from dataclasses import dataclass

import numpy as np

from ..branch_and_price.decomposition import WarmStart
from .subtypes import SubtypeIndex


@dataclass
class SearchMemory:
    """The units that had to be tracked, and the last duals and columns."""

    units: frozenset[str] = frozenset()
    index: SubtypeIndex | None = None
    warm_start: WarmStart | None = None
    """In the numbers of `index`, or of the real types if there is none."""

    def on_real_types(self) -> WarmStart | None:
        """Return the warm start for a search that tracks no unit."""
        if self.warm_start is None or self.index is None:
            return self.warm_start
        return WarmStart(self.warm_start.duals[: len(self.index.untracked_type)], [])

    def on_subtypes(self, index: SubtypeIndex) -> WarmStart | None:
        """Return the warm start in the numbers of `index`. Columns fit only the index that they were made for."""
        known = self.warm_start
        if known is None or self.index is index:
            return known
        keys = self.index.keys if self.index else index.keys[: len(known.duals)]
        duals = np.zeros((len(index.keys), known.duals.shape[1]))
        for key, row in zip(keys, known.duals, strict=True):
            if key in index.keys:
                duals[index.keys.index(key)] = row
        return WarmStart(duals, [])
