"""Mends two faults of aiokafka 0.14."""

from typing import Any

from aiokafka.conn import OAuthAuthenticator
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.errors import KafkaError

from .tokens import TokenUnavailable


def _is_abort_marker(records: Any, batch: Any, original: Any = PartitionRecords._contains_abort_marker) -> bool:
    """Compaction can leave a transaction marker empty. aiokafka then raises, and never gets past it."""
    try:
        return bool(original(records, batch))
    except KafkaError:
        return False


async def _step(authenticator: Any, answer: bytes | None, original: Any = OAuthAuthenticator.step) -> Any:
    """A broker answers a good token with nothing. aiokafka takes its complaint about a bad one for a welcome."""
    if answer:
        raise TokenUnavailable("it refuses the token. Check its expiry, issuer, audience and scope")
    return await original(authenticator, answer)


def apply() -> None:
    PartitionRecords._contains_abort_marker = _is_abort_marker
    OAuthAuthenticator.step = _step
