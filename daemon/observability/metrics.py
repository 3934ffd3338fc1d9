"""The Prometheus metrics. `docs/monitoring.md` describes each."""

from importlib.metadata import version

import prometheus_client
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from ...schemas.options import Clock
from ...search.common.statistics import Neighbourhood, Statistics
from ..decoding import EVENT_TYPES
from ..engine import Revised
from ..runtime.pending_commit import UNREADABLE, RecordOutcome
from .gauges import Gauges
from .status import Status

SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 1.5, 2, 2.5, 5, 10, 30, 60, 300)
COUNTS = (0, 1, 2, 5, 10, 20, 50, 100, 200, 500)


class Metrics:
    def __init__(self, status: Status | None = None, clock: Clock = "event") -> None:
        prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        self.registry.register(Gauges(status or Status(), clock))
        ProcessCollector(namespace="omloop", registry=self.registry)
        Gauge("omloop_build_info", "Always 1.", ["version"], registry=self.registry).labels(version("omloop")).set(
            1
        )

        self.events = self._counter("events", "Records answered.", "type", "outcome")
        self.log_errors = self._counter("log_errors", "Times that the log was unavailable.")
        self.expired = self._counter("expired_records", "Records that retention deleted unread.")
        self._fallbacks = self._counter("fallbacks", "Revisions published without a search result.")
        self._tried = self._counter("moves_tried", "Moves priced.", "neighbourhood")
        self._accepted = self._counter("moves_accepted", "Moves carried out.", "neighbourhood")
        self._updates = self._counter("index_updates", "Updates in place of the availability index.")
        self._rebuilds = self._counter("index_rebuilds", "Builds of the availability index from nothing.")
        self.latency = self._histogram("event_latency_seconds", "From a record's timestamp to its revision.")
        self._search = self._histogram("search_seconds", "The search for one revision.")
        self._overhead = self._histogram("overhead_seconds", "From arrival to commit, less the search.")
        self._changed = self._histogram("changed_duties", "Units that gain or lose a trip in a revision.", COUNTS)
        self._batch = self._histogram("batch_events", "Events that share a revision.", COUNTS[1:])
        self.restores = self._histogram("restore_seconds", "Taking up a partition's state.")
        self.rebalances = self._counter("rebalances", "Times that the partitions were shared out.")
        self.fenced = self._counter("fenced", "Commits refused because another replica had the partition.")

        # A series that first appears at 1 shows no increase, and would raise no alert.
        for kind in (*EVENT_TYPES.values(), UNREADABLE):
            for outcome in (RecordOutcome.REJECTED,) if kind == UNREADABLE else RecordOutcome:
                self.events.labels(kind, outcome)
        self.add_effort(Statistics())

    def add_effort(self, effort: Statistics) -> None:
        self._updates.inc(effort.index_updates)
        self._rebuilds.inc(effort.index_rebuilds)
        for neighbourhood in Neighbourhood:
            self._tried.labels(neighbourhood).inc(effort.tried[neighbourhood])
            self._accepted.labels(neighbourhood).inc(effort.accepted[neighbourhood])

    def add_revision(self, revised: Revised, events: int, overhead: float) -> None:
        self.add_effort(revised.effort)
        self._fallbacks.inc(revised.report.fallback)
        if revised.report.fallback or revised.report.method != "none":
            self._search.observe(revised.effort.seconds)
            self._overhead.observe(overhead)
            self._batch.observe(events)
            self._changed.observe(len(revised.report.changed_units))

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(f"omloop_{name}", text, labels, registry=self.registry)

    def _histogram(self, name: str, text: str, buckets: tuple[float, ...] = SECONDS) -> Histogram:
        return Histogram(f"omloop_{name}", text, buckets=buckets, registry=self.registry)
