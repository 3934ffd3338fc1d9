"""Seeded events for several small networks, sent as any upstream system would."""

from datetime import timedelta
from random import Random

import msgspec
from aiokafka import AIOKafkaProducer

from omloop.daemon.scenarios.demo import railway

from .deployment import PARTITIONS, PREFIX

NETWORKS = 8
ORIGINAL = "original"
POISON = (None, b"", b"\xff\xfe", b'{"specversion": ', b"[" * 5000, b'{"id": "x", "type": "omloop.unheard.of"}')


class Workload:
    """Sends events, and counts the records that the broker has acknowledged."""

    def __init__(self, bootstrap: str, random: Random) -> None:
        self._bootstrap = bootstrap
        self._random = random
        self.plans = {f"net-{n}": railway.generate(2, n, f"net-{n}") for n in range(NETWORKS)}
        self.acknowledged = 0
        self._sent: list[tuple[str, bytes]] = []

    async def send_plans(self) -> None:
        """Load the plan of each network."""
        await self._send([(name, self._event(name, "plan.loaded", plan)) for name, plan in self.plans.items()])

    async def send_events(self, count: int) -> None:
        """Send so many new events."""
        await self._send([self._random_event() for _ in range(count)])

    async def send_duplicates(self) -> None:
        """Send a new event twice, and some earlier ones again."""
        fresh = self._random_event()
        await self._send([fresh, fresh, *self._random.choices(self._sent, k=5)])

    async def send_poison(self) -> None:
        """Send each kind of record that must be rejected, between two good events."""
        name = self._random.choice(list(self.plans))
        unknown = self._event(name, "trip.delayed", {"day": self.plans[name].day, "trip": "none", "minutes": 1})
        await self._send(
            [self._random_event(), *((name, value) for value in (*POISON, unknown)), self._random_event()]
        )

    async def send_to_random_partition(self) -> None:
        """Send events to one partition, whatever their networks, so that most must be forwarded."""
        await self._send([self._random_event() for _ in range(5)], self._random.randrange(PARTITIONS))

    def _random_event(self) -> tuple[str, bytes]:
        """Return a network and an event for it. The time is before the day begins, so that it can change duties."""
        random = self._random
        name = random.choice(list(self.plans))
        plan = self.plans[name]
        trip = random.choice(plan.trips[::4])
        kind, data = random.choice(
            [
                ("trip.delayed", {"trip": trip.id, "minutes": random.choice([0, 0, 10, 45])}),
                ("demand.changed", {"trip": trip.id, "demand": random.randrange(1500)}),
            ]
        )
        self._sent.append((name, self._event(name, kind, {"day": plan.day} | data)))
        return self._sent[-1]

    def _event(self, name: str, kind: str, data: object) -> bytes:
        time = min(trip.departure for trip in self.plans[name].trips) - timedelta(hours=1)
        envelope = {"specversion": "1.0", "id": f"{self._random.getrandbits(64):x}", "source": "chaos"}
        return msgspec.json.encode(
            envelope | {"type": f"omloop.{kind}", "subject": name, "time": time, "data": data}
        )

    async def _send(self, records: list[tuple[str, bytes | None]], partition: int | None = None) -> None:
        async with AIOKafkaProducer(bootstrap_servers=self._bootstrap, enable_idempotence=True) as producer:
            for name, value in records:
                await producer.send_and_wait(
                    f"{PREFIX}.events", value, name.encode(), partition, headers=[(ORIGINAL, b"")]
                )
                self.acknowledged += 1
