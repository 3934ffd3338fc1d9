"""A sorted set of times at stations."""

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints


class Moments:
    """Distinct pairs of a station and a time, in that order, among which other pairs can be looked up."""

    def __init__(self, stations: NDArray[np.integer], times: Floats) -> None:
        self._times, time_index = np.unique(times, return_inverse=True)
        self._stride = len(self._times) + 1
        self._keys = np.unique(stations.astype(np.int64) * self._stride + time_index)
        self.station = self._keys // self._stride
        self.time = self._times[self._keys % self._stride]

    def first_from(self, stations: NDArray[np.integer], times: Floats) -> Ints:
        """Return for each station the index of its first moment at or after the time."""
        keys = stations.astype(np.int64) * self._stride + np.searchsorted(self._times, times)
        return np.searchsorted(self._keys, keys).astype(np.int32)
