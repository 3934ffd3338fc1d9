"""The latest rejected events of each network, kept in the state so that every replica can show them."""

from collections.abc import Container, Iterable, Mapping
from datetime import date

import msgspec

from ...schemas.console import Rejection
from ..log.interface import OutgoingRecord
from . import state
from .state import StateStore

KIND = "rejections"
MAX_PER_NETWORK = 100
MAX_UNKNOWN_NETWORKS = 20
"""On one partition. Any text can stand for a network in a bad record, so those without a plan are limited."""

RejectionsByNetwork = Mapping[str, tuple[Rejection, ...]]
"""Each network's rejections are oldest first."""


class RejectionStore:
    """Keeps the rejections of one partition, with an entry of the state for each network."""

    def __init__(self, store: StateStore) -> None:
        self.by_network: RejectionsByNetwork = {}
        """It is replaced and never changed, so any thread may read it."""
        self._store = store

    def restore(self, network: str, content: bytes) -> None:
        """Take up a stored entry."""
        self.by_network = {**self.by_network, network: _decode(content)}

    def add(self, rejections: Iterable[Rejection], known_networks: Container[str]) -> list[OutgoingRecord]:
        """Keep these rejections in place of the oldest, and return the records that store the change."""
        kept = dict(self.by_network)
        for rejection in rejections:
            kept[rejection.network] = (*kept.get(rejection.network, ()), rejection)[-MAX_PER_NETWORK:]
        unknown = [network for network in kept if network not in known_networks]
        unknown.sort(key=lambda network: (kept[network][-1].time, kept[network][-1].offset))
        for network in unknown[:-MAX_UNKNOWN_NETWORKS]:
            del kept[network]
        return self._replace(kept)

    def remove_day(self, network: str, day: date, expired_before: float) -> list[OutgoingRecord]:
        """Drop the rejections of a finished day, and the network's expired ones that belong to no day."""

        def stays(rejection: Rejection) -> bool:
            return rejection.time.timestamp() >= expired_before if rejection.day is None else rejection.day != day

        kept = dict(self.by_network)
        if remaining := tuple(filter(stays, kept.pop(network, ()))):
            kept[network] = remaining
        return self._replace(kept)

    def _replace(self, kept: RejectionsByNetwork) -> list[OutgoingRecord]:
        records = []
        for network in self.by_network.keys() - kept.keys():
            records += self._store.delete((KIND, network))
        for network, rejections in kept.items():
            if rejections != self.by_network.get(network):
                records += self._store.put((KIND, network), msgspec.json.encode(rejections))
        self.by_network = kept
        return records


def read_rejections(records: dict[bytes, bytes]) -> RejectionsByNetwork:
    """Return the rejections in the state of a partition."""
    return {name[1]: _decode(content) for name, content in state.read_entries(records, (KIND,)).items()}


def _decode(content: bytes) -> tuple[Rejection, ...]:
    try:
        return msgspec.json.decode(content, type=tuple[Rejection, ...])
    except msgspec.DecodeError as error:
        raise state.damaged_state_error(f"{KIND}: {error}") from error
