"""The metrics that are read off the daemon's status at each scrape."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping

from msgspec import to_builtins
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ...domain.in_force import PlanInForce
from ...domain.model import availability
from ...schemas.options import Clock
from ...schemas.report import Impact, Terms
from ..records.open_orders import ALL_OPEN
from .status import DaemonStatus

MAX_LABELLED_NETWORKS = 100
OTHER_NETWORKS = "(other)"

Labels = tuple[str, ...]


def _uncovered_trips(plan: PlanInForce) -> int:
    return len(plan.circulation.uncovered)


def _open_blockages(plan: PlanInForce) -> int:
    now = availability.timestamp_or_past(plan.clock)
    blockages = plan.situation.blockages.values()
    return sum(blockage.end > now for blockage in blockages)


def _withdrawn_units(plan: PlanInForce) -> int:
    windows_by_unit = plan.circulation.railway.availability
    return sum(windows[-1].until != availability.DISTANT_FUTURE for windows in windows_by_unit.values())


def _missed_bookings(plan: PlanInForce) -> int:
    return len(plan.report.missed_bookings) if plan.report else 0


def _is_proved(plan: PlanInForce) -> bool:
    return bool(plan.report and plan.report.optimal)


def _impact(plan: PlanInForce) -> Impact:
    return plan.report.impact if plan.report and plan.report.impact else Impact()


PLAN_GAUGES: dict[str, tuple[str, Callable[[PlanInForce], float]]] = {
    "uncovered_trips": ("Trips without a unit.", _uncovered_trips),
    "open_blockages": ("Blockages that have not ended.", _open_blockages),
    "withdrawn_units": ("Units that are withdrawn and not restored.", _withdrawn_units),
    "missed_bookings": ("Bookings for maintenance that the plan misses.", _missed_bookings),
    "lost_train_km": ("Scheduled train-km that do not run.", lambda plan: _impact(plan).lost_km),
    "delay_seconds": ("The arrival delays of all trips.", lambda plan: 60 * _impact(plan).delay_minutes),
    "passengers_without_train": (
        "Passengers whose own train does not run all the way.",
        lambda plan: _impact(plan).passengers_without_train,
    ),
    "moved_passengers": ("Those of them expected on later trains.", lambda plan: _impact(plan).moved_passengers),
    "proved": ("1 if the latest revision is proved optimal.", _is_proved),
}
"""The help text of each gauge, and the function that reads it off the plan that a network revised last."""


class StatusCollector(Collector):
    """Turns the daemon's status into gauges."""

    def __init__(self, status: DaemonStatus, clock: Clock) -> None:
        self._status = status
        self._clock = clock

    def collect(self) -> Iterator[Metric]:
        """Yield every gauge, with its values at this moment."""
        yield from self._replica_gauges()
        yield from self._partition_gauges()
        yield from self._network_gauges()

    def _replica_gauges(self) -> Iterator[Metric]:
        status = self._status
        yield _gauge("ready", "1 if /readyz gives 200.", (), {(): not status.waiting_for})
        yield _gauge("partitions", "Of the events topic.", (), {(): status.log.partitions} if status.log else {})
        yield _gauge("owned_partitions", "Those that this replica serves.", (), {(): len(status.served_partitions)})

    def _partition_gauges(self) -> Iterator[Metric]:
        lags: dict[Labels, float] = {}
        waits: dict[Labels, float] = {}
        for number, partition in self._status.served_partitions.items():
            oldest = partition.oldest_record
            lags[str(number),] = partition.lag
            waits[str(number),] = max(0, time.time() - oldest.timestamp) if oldest else 0
        yield _gauge("consumer_lag", "Records not yet answered.", ("partition",), lags)
        yield _gauge("oldest_event_seconds", "How long the oldest of them has waited.", ("partition",), waits)

    def _network_gauges(self) -> Iterator[Metric]:
        """Yield the gauges by network. Networks past `MAX_LABELLED_NETWORKS` are summed under one label."""
        plans = self._status.last_revised
        labels = {
            network: network if index < MAX_LABELLED_NETWORKS else OTHER_NETWORKS
            for index, network in enumerate(plans)
        }
        for name, (help_text, value_of) in PLAN_GAUGES.items():
            values: dict[Labels, float] = defaultdict(float)
            for network, plan in plans.items():
                values[labels[network],] += value_of(plan)
            yield _gauge(name, help_text, ("network",), values)

        costs: Counter[Labels] = Counter()
        for network, plan in plans.items():
            for term, cost in to_builtins(plan.report.cost if plan.report else Terms()).items():
                if term != "total":
                    costs[labels[network], term] += cost
        yield _gauge("cost", "The weighted cost of the latest revision.", ("network", "term"), costs)

        plans_by_label: dict[Labels, list[PlanInForce]] = defaultdict(list)
        for plan in self._status.in_force.values():
            plans_by_label[labels.get(plan.network, OTHER_NETWORKS),].append(plan)
        yield from self._all_days_gauges(plans_by_label)

    def _all_days_gauges(self, plans_by_label: Mapping[Labels, list[PlanInForce]]) -> Iterator[Metric]:
        """Yield the gauges that look at all days of a network, as of now."""
        gauges: dict[str, tuple[str, Callable[[list[PlanInForce]], float]]] = {
            "uncovered_trips_ahead": ("Those still to depart, on all days.", self._uncovered_trips_ahead),
            "open_orders": ("Orders that are still to be done, outlook included.", self._open_orders),
            "proposal_waiting": ("1 if a proposal waits.", lambda plans: any(plan.proposal for plan in plans)),
            "proposal_deadline_seconds": ("Until it must be decided. 0 without one.", self._seconds_to_decide),
            "proposal_overdue": ("1 if it waits after a deadline has passed.", self._is_proposal_overdue),
        }
        for name, (help_text, value_of) in gauges.items():
            values = {label: value_of(plans) for label, plans in plans_by_label.items()}
            yield _gauge(name, help_text, ("network",), values)

    def _now(self, plan: PlanInForce) -> float:
        wall_time = time.time() if self._clock == "wall" else availability.DISTANT_PAST
        return max(availability.timestamp_or_past(plan.clock), wall_time)

    def _uncovered_trips_ahead(self, plans: list[PlanInForce]) -> int:
        count = 0
        for plan in plans:
            now = self._now(plan)
            departure = plan.circulation.timetable.departure
            count += sum(departure[trip] >= now for trip in plan.circulation.uncovered)
        return count

    def _open_orders(self, plans: list[PlanInForce]) -> int:
        count = 0
        for plan in plans:
            now = self._now(plan)
            count += sum(ALL_OPEN.accepts(order, now) for order in plan.orders)
        return count

    def _seconds_to_decide(self, plans: list[PlanInForce]) -> float:
        seconds = [plan.proposal.decide_by.timestamp() - self._now(plan) for plan in plans if plan.proposal]
        return min(seconds, default=0)

    def _is_proposal_overdue(self, plans: list[PlanInForce]) -> bool:
        was_overdue = any((plan.network, str(plan.day)) in self._status.overdue_proposals for plan in plans)
        return was_overdue or self._seconds_to_decide(plans) < 0


def _gauge(name: str, help_text: str, label_names: Labels, values: Mapping[Labels, float]) -> Metric:
    family = GaugeMetricFamily(f"omloop_{name}", help_text, labels=label_names)
    for label_values, value in values.items():
        family.add_metric(label_values, value)
    return family
