"""Keeps the orders topic equal to the plans' open orders, by noting in the state what has been published."""

import hashlib
from collections.abc import Iterable

import msgspec
import structlog
from msgspec.structs import replace

from ...schemas import limits
from ...schemas.orders import CurrentOrder
from ..log.interface import OutgoingRecord, Topic
from .state import StateStore

KIND = "orders"
DIGEST_BYTES = 8

logger = structlog.get_logger()


class PublishedOrders:
    """Knows the orders that the topic holds for the plans of one partition.

    Comparing with that, and not with the revision before, also catches up after a time without the topic.
    """

    def __init__(self, store: StateStore) -> None:
        self._store = store
        self._digests: dict[tuple[str, str], dict[str, str]] = {}
        """By network and day, and then by the order's id."""

    @property
    def plans(self) -> set[tuple[str, str]]:
        """The network and day of each plan that has orders on the topic."""
        return set(self._digests)

    def restore(self, network: str, day: str, content: bytes) -> None:
        """Take up a stored entry."""
        self._digests[network, day] = msgspec.json.decode(content, type=dict[str, str])

    def update(self, network: str, day: str, orders: Iterable[CurrentOrder]) -> list[OutgoingRecord]:
        """Return the records after which the topic holds just these orders for a plan, and the state says so."""
        published = self._digests.pop((network, day), {})
        digests = {}
        values: dict[str, bytes | None] = {}
        for order in orders:
            digests[order.id] = _digest(order)
            if digests[order.id] != published.get(order.id):
                values[order.id] = _encode(order)
        if digests:
            self._digests[network, day] = digests
        # The tombstones go first, so that a consumer never holds an order beside the one that replaces it.
        values = {order_id: None for order_id in published if order_id not in digests} | values
        records = [
            OutgoingRecord(Topic.ORDERS, f"{network}/{day}/{order_id}".encode(), value)
            for order_id, value in values.items()
        ]
        if not digests:
            return records + self._store.delete((KIND, network, day))
        return records and records + self._store.put((KIND, network, day), msgspec.json.encode(digests))


def _digest(order: CurrentOrder) -> str:
    """Return what tells whether an order has changed, which a mere new revision does not count as."""
    return hashlib.blake2b(msgspec.json.encode(replace(order, revision=0)), digest_size=DIGEST_BYTES).hexdigest()


def _encode(order: CurrentOrder) -> bytes | None:
    """Return an order's JSON, or None if it is too large for a record, as only one in a loaded plan can be."""
    value = msgspec.json.encode(order)
    if len(value) <= limits.RECORD_BYTES:
        return value
    logger.warning("an order is too large to publish", network=order.network, day=str(order.day), order=order.id)
    return None
