"""Reads the public topics and routes, and says where the promises are broken. It imports nothing of Omloop."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.partitioner import DefaultPartitioner

Duties = dict[str, list[tuple[str, int]]]

FIELDS_ADDED_TO_ORDERS = ("network", "day", "revision", "station_name", "released")


async def read(bootstrap: str, topic: str, partitions: int) -> list[Any]:
    """Return all committed records of a topic, by partition and offset."""
    topic_partitions = [TopicPartition(topic, number) for number in range(partitions)]
    records = []
    settings = {"isolation_level": "read_committed", "auto_offset_reset": "earliest", "fetch_max_wait_ms": 50}
    async with AIOKafkaConsumer(bootstrap_servers=bootstrap, **settings) as consumer:
        consumer.assign(topic_partitions)
        ends = await consumer.end_offsets(topic_partitions)
        while any(
            [
                await consumer.position(topic_partition) < ends[topic_partition]
                for topic_partition in topic_partitions
            ]
        ):
            records += [record for batch in (await consumer.getmany(timeout_ms=50)).values() for record in batch]
    return sorted(records, key=lambda record: (record.partition, record.offset))


@dataclass
class History:
    """All that a run left in the public topics, and what the replicas serve at its end."""

    events: list[Any]
    revisions: list[Any]
    duties: list[Any]
    orders: list[Any]
    rejected: list[Any]
    partitions: int
    acknowledged: int
    served: dict[str, list[Any]]
    """Each network's plan, as each replica gives it."""

    def breaches(self) -> Iterator[str]:
        """Yield a sentence for each broken promise."""
        revisions_by_network = defaultdict(list)
        for record in self.revisions:
            revisions_by_network[record.key.decode()].append(json.loads(record.value)["data"])
        yield from self._event_breaches(revisions_by_network)
        for network, plans in self.served.items():
            yield from (
                f"{network}: {breach}"
                for breach in self._network_breaches(network, revisions_by_network[network], plans)
            )

    def _event_breaches(self, revisions_by_network: dict[str, list[Any]]) -> Iterator[str]:
        """Check that no record was lost, and that each was answered, forwarded or rejected exactly once."""
        kept = _count_originals(self.events)
        if kept != self.acknowledged:
            yield f"{self.acknowledged} records were acknowledged, and the topic has {kept}"
        answers = Counter(
            event_id
            for revisions in revisions_by_network.values()
            for data in revisions
            for event_id in data["caused_by"]
        )
        headers = [dict(record.headers) for record in self.rejected]
        rejections = Counter((int(header["partition"]), int(header["offset"])) for header in headers)
        copies = defaultdict(list)
        for record in self.events:
            copies[_event_id(record)].append(record)
        for record in copies.pop(None, ()):
            count = rejections.pop((record.partition, record.offset), 0)
            if count != 1:
                yield f"poison at offset {record.offset} of partition {record.partition} was rejected {count} times"
        for event_id, records in copies.items():
            home = DefaultPartitioner()(records[0].key, list(range(self.partitions)), [])
            if sum(record.partition == home for record in records) != _count_originals(records):
                yield f"event {event_id} was not forwarded exactly once"
            if answers[event_id] != 1:
                yield f"event {event_id} was answered {answers[event_id]} times"
        yield from (f"the good record at {topic_partition} was rejected" for topic_partition in rejections)
        yield from (f"event {event_id} was answered and never sent" for event_id in answers.keys() - copies.keys())

    def _network_breaches(self, network: str, revisions: list[Any], plans: list[Any]) -> Iterator[str]:
        """Check that a network's revisions, duties, orders and served plans agree."""
        plan = plans[0]
        numbers = [data["revision"] for data in revisions]
        if any(other != plan for other in plans):
            yield "the replicas serve different plans"
        if numbers != list(range(plan["revision"] + 1)):
            wrong = next((n for n, number in enumerate(numbers) if n != number), len(numbers))
            yield f"the revisions have a gap or a repeat where {wrong} should be"
        if {event_id for data in revisions for event_id in data["caused_by"]} != set(plan["applied"]["chaos"]):
            yield "the plan has applied other events than the revisions name"
        for before, data in pairwise(revisions):
            is_idle_search_due = before["caused_by"] and not before["report"]["optimal"]
            if not data["caused_by"] and not is_idle_search_due:
                yield f"revision {data['revision']} has no event, and follows no unproved answer to one"
        current = (
            json.loads(record.value) for record in self.duties if record.key.startswith(f"{network}/".encode())
        )
        summed = (duty for data in revisions for duty in data["duties"])
        for name, duties in (("omloop.duties", current), ("the sum of the revisions", summed)):
            latest = {duty["unit"]: [(task["trip"], task["position"]) for task in duty["tasks"]] for duty in duties}
            if latest != _duties(plan):
                yield f"{name} differs from the plan served"
        yield from self._order_breaches(f"{network}/{plan['day']}/", plan)

    def _order_breaches(self, key_prefix: str, plan: Any) -> Iterator[str]:
        """Check that the orders topic holds the plan's open orders, and that none was written without a change."""
        published: dict[str, Any] = {}
        for record in self.orders:
            key = record.key.decode()
            if key.startswith(key_prefix):
                order_id = key.removeprefix(key_prefix)
                order = record.value and json.loads(record.value) | {"revision": None}
                if order is not None and order == published.get(order_id):
                    yield f"order {order_id} was published again without a change"
                published[order_id] = order
        current = {
            order_id: {name: value for name, value in order.items() if name not in FIELDS_ADDED_TO_ORDERS}
            for order_id, order in published.items()
            if order is not None
        }
        if current != _open_orders(plan):
            yield "omloop.orders differs from the plan served"


def _count_originals(records: list[Any]) -> int:
    """Count the records that the workload sent. It gives them a header, which forwarded copies lack."""
    return sum(bool(record.headers) for record in records)


def _event_id(record: Any) -> str | None:
    """Return the id of a record's event, or None for poison."""
    try:
        event = json.loads(record.value)
        return None if event["data"].get("trip") == "none" else str(event["id"])
    except (ValueError, TypeError, KeyError, RecursionError):
        return None


def _open_orders(plan: Any) -> dict[str, Any]:
    return {
        order["id"]: order
        for order in plan.get("orders", ())
        if "done_by" not in order
        and datetime.fromisoformat(order["until"]) >= datetime.fromisoformat(plan["clock"])
    }


def _duties(plan: Any) -> Duties:
    duties: Duties = {unit["id"]: [] for unit in plan["units"]}
    for trip in sorted(plan["trips"], key=lambda trip: trip["departure"]):
        for position, unit in enumerate(trip.get("units", ())):
            duties[unit].append((trip["id"], position))
    return duties
