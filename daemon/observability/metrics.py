"""The Prometheus metrics. `docs/monitoring.md` describes each."""

from importlib.metadata import version

import prometheus_client
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from ...schemas.options import Clock
from ...search.common.statistics import Neighbourhood, Statistics
from ..decoding import EVENT_TYPES
from ..engine import Revised
from ..records.outcomes import UNREADABLE, IdleSearchOutcome, RecordOutcome
from ..rescheduling.reviser import POLICY
from .gauges import StatusCollector
from .status import DaemonStatus

SECONDS_BUCKETS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 1.5, 2, 2.5, 5, 10, 30, 60, 300)
COUNT_BUCKETS = (0, 1, 2, 5, 10, 20, 50, 100, 200, 500)


class DaemonMetrics:
    """The daemon's counters and histograms, in a registry of their own with the gauges of its status."""

    def __init__(self, status: DaemonStatus | None = None, clock: Clock = "event") -> None:
        prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        self.registry.register(StatusCollector(status or DaemonStatus(), clock))
        ProcessCollector(namespace="omloop", registry=self.registry)
        build_info = Gauge("omloop_build_info", "Always 1.", ["version"], registry=self.registry)
        build_info.labels(version("omloop")).set(1)

        self.events = self._counter("events", "Records answered.", "type", "outcome")
        self.decisions = self._counter("decisions", "Decisions of dispatchers, and of the policy.", "type")
        self._orders_taken_back = self._counter("orders_taken_back", "Released orders that no longer hold.")
        self.idle_searches = self._counter("idle_searches", "Searches after an unproved revision.", "outcome")
        self.log_errors = self._counter("log_errors", "Times that the log was unavailable.")
        self.expired_records = self._counter("expired_records", "Records that retention deleted unread.")
        self._fallbacks = self._counter("fallbacks", "Revisions published without a search result.")
        self._moves_tried = self._counter("moves_tried", "Moves priced.", "neighbourhood")
        self._moves_accepted = self._counter("moves_accepted", "Moves carried out.", "neighbourhood")
        self._index_updates = self._counter("index_updates", "Updates in place of the availability index.")
        self._index_rebuilds = self._counter("index_rebuilds", "Builds of the availability index from nothing.")
        self.latency = self._histogram("event_latency_seconds", "From a record's timestamp to its revision.")
        self._search_seconds = self._histogram("search_seconds", "The search for one revision.")
        self._overhead_seconds = self._histogram("overhead_seconds", "From arrival to commit, less the search.")
        self._changed_duties = self._histogram(
            "changed_duties", "Units that gain or lose a trip in a revision.", COUNT_BUCKETS
        )
        self._batch_events = self._histogram("batch_events", "Events that share a revision.", COUNT_BUCKETS[1:])
        self.restore_seconds = self._histogram("restore_seconds", "Taking up a partition's state.")
        self.rebalances = self._counter("rebalances", "Times that the partitions were shared out.")
        self.fenced = self._counter("fenced", "Commits refused because another replica had the partition.")

        # A series that first appears at 1 shows no increase, and would raise no alert.
        for event_type in EVENT_TYPES.values():
            self.decisions.labels(event_type)
            for outcome in RecordOutcome:
                self.events.labels(event_type, outcome)
        self.decisions.labels(POLICY)
        self.events.labels(UNREADABLE, RecordOutcome.REJECTED)
        for idle_outcome in IdleSearchOutcome:
            self.idle_searches.labels(idle_outcome)
        self.add_statistics(Statistics())

    def add_statistics(self, statistics: Statistics) -> None:
        """Count the moves and the index work of a search, or of preparing one."""
        self._index_updates.inc(statistics.index_updates)
        self._index_rebuilds.inc(statistics.index_rebuilds)
        for neighbourhood in Neighbourhood:
            self._moves_tried.labels(neighbourhood).inc(statistics.tried[neighbourhood])
            self._moves_accepted.labels(neighbourhood).inc(statistics.accepted[neighbourhood])

    def add_revision(self, revised: Revised, event_count: int, overhead_seconds: float) -> None:
        """Count a committed revision. One that needed no search stays out of the histograms."""
        self._add_any_revision(revised)
        self._fallbacks.inc(revised.report.fallback)
        if revised.report.fallback or revised.report.method != "none":
            self._search_seconds.observe(revised.effort.seconds)
            self._overhead_seconds.observe(overhead_seconds)
            self._batch_events.observe(event_count)
            self._changed_duties.observe(len(revised.report.changed_units))

    def add_idle_revision(self, revised: Revised) -> None:
        """Count a revision that no event caused. Nobody waited for it, so it stays out of the timings."""
        self._add_any_revision(revised)
        self._changed_duties.observe(len(revised.report.changed_units))

    def _add_any_revision(self, revised: Revised) -> None:
        self.add_statistics(revised.effort)
        self.decisions.labels(POLICY).inc(revised.report.decided_by == POLICY)
        was_open = {order.id for order in revised.before.orders} if revised.before else set()
        self._orders_taken_back.inc(len(was_open & {order.takes_back for order in revised.plan.orders}))

    def _counter(self, name: str, help_text: str, *labels: str) -> Counter:
        return Counter(f"omloop_{name}", help_text, labels, registry=self.registry)

    def _histogram(self, name: str, help_text: str, buckets: tuple[float, ...] = SECONDS_BUCKETS) -> Histogram:
        return Histogram(f"omloop_{name}", help_text, buckets=buckets, registry=self.registry)
