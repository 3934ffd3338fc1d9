"""The metrics that are read off the daemon's status at each scrape."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from msgspec import to_builtins
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ...domain.in_force import PlanInForce
from ...domain.model import availability
from ...schemas.options import Clock
from ...schemas.report import Terms
from ..runtime.inbox import Inbox
from .status import Status

MOST_NETWORKS = 100
OTHER_NETWORKS = "(other)"

Labels = tuple[str, ...]

COUNTS: dict[str, tuple[str, Callable[[PlanInForce], int]]] = {
    "uncovered_trips": ("Trips without a unit.", lambda plan: len(plan.circulation.uncovered)),
    "open_blockages": (
        "Blockages that have not ended.",
        lambda plan: sum(
            b.until.timestamp() > availability.timestamp_or_past(plan.clock)
            for b in plan.situation.blockages.values()
        ),
    ),
    "withdrawn_units": (
        "Units that are withdrawn and not restored.",
        lambda plan: sum(
            own[-1].until != availability.DISTANT_FUTURE for own in plan.circulation.railway.availability.values()
        ),
    ),
    "missed_bookings": (
        "Bookings for maintenance that the plan misses.",
        lambda plan: len(plan.report.missed_bookings) if plan.report else 0,
    ),
    "proved": (
        "1 if the latest revision is proved optimal.",
        lambda plan: bool(plan.report and plan.report.optimal),
    ),
}


class Gauges(Collector):
    def __init__(self, status: Status, clock: Clock) -> None:
        self._status, self._clock = status, clock

    def collect(self) -> Iterator[Metric]:
        yield from self._of_the_daemon()
        yield from self._of_networks()

    def _of_the_daemon(self) -> Iterator[Metric]:
        status = self._status
        yield _gauge("ready", "1 if /readyz gives 200.", (), {(): not status.waiting_for})
        yield _gauge("partitions", "Of the events topic.", (), {(): status.log.partitions} if status.log else {})
        yield _gauge("owned_partitions", "Those that this replica serves.", (), {(): len(status.inboxes)})
        inboxes: dict[Labels, Inbox] = {(str(partition),): inbox for partition, inbox in status.inboxes.items()}
        yield _gauge(
            "consumer_lag", "Records not yet answered.", ("partition",), {p: i.lag for p, i in inboxes.items()}
        )
        oldest = {partition: inbox.backlog.oldest for partition, inbox in inboxes.items()}
        waits = {p: max(0, time.time() - record.timestamp) if record else 0 for p, record in oldest.items()}
        yield _gauge("oldest_event_seconds", "How long the oldest of them has waited.", ("partition",), waits)

    def _of_networks(self) -> Iterator[Metric]:
        """Networks past the first hundred are summed."""
        latest = self._status.latest
        labels = {network: network if n < MOST_NETWORKS else OTHER_NETWORKS for n, network in enumerate(latest)}
        counts: dict[str, Counter[Labels]] = {name: Counter() for name in COUNTS}
        costs: Counter[Labels] = Counter()
        for network, plan in latest.items():
            for name, (_, count) in COUNTS.items():
                counts[name][labels[network],] += count(plan)
            for term, cost in to_builtins(plan.report.cost if plan.report else Terms()).items():
                if term != "total":
                    costs[labels[network], term] += cost
        for name, (text, _) in COUNTS.items():
            yield _gauge(name, text, ("network",), counts[name])
        yield _gauge("cost", "The weighted cost of the latest revision.", ("network", "term"), costs)
        ahead: Counter[Labels] = Counter()
        for plan in self._status.in_force.values():
            now = max(
                availability.timestamp_or_past(plan.clock),
                time.time() if self._clock == "wall" else availability.DISTANT_PAST,
            )
            departure, label = plan.circulation.timetable.departure, labels.get(plan.network, OTHER_NETWORKS)
            ahead[label,] += sum(departure[trip] >= now for trip in plan.circulation.uncovered)
        yield _gauge("uncovered_trips_ahead", "Those still to depart, on all days.", ("network",), ahead)


def _gauge(name: str, text: str, labels: Labels, values: Mapping[Labels, float]) -> Metric:
    family = GaugeMetricFamily(f"omloop_{name}", text, labels=labels)
    for label_values, value in values.items():
        family.add_metric(label_values, value)
    return family
