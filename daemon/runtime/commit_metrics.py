"""The metrics and log lines for a commit that has landed, and for an idle search."""

import time

import structlog

from ...domain.events.decisions.records import is_decision
from ...domain.in_force import PlanInForce
from ...schemas.events import Change
from ..engine import Revised
from ..observability.metrics import DaemonMetrics
from ..records.outcomes import IdleSearchOutcome, RecordOutcome
from .pending_commit import PendingCommit

logger = structlog.get_logger()


def observe_commit(commit: PendingCommit, seconds: float, metrics: DaemonMetrics) -> None:
    """Count and log the records and revisions of a commit, whose batch took `seconds` from start to end."""
    applied = commit.with_outcome(RecordOutcome.APPLIED)
    for processed in commit.processed:
        metrics.events.labels(processed.event_type, processed.outcome).inc()
        if processed.outcome is RecordOutcome.APPLIED:
            metrics.latency.observe(max(seconds, time.time() - processed.record.timestamp))
            if isinstance(processed.event, Change) and is_decision(processed.event):
                metrics.decisions.labels(processed.event_type).inc()
            if processed is not applied[-1]:
                logger.info("event applied with later ones", **processed.log_fields)
        elif processed.outcome is RecordOutcome.REJECTED:
            logger.warning("event rejected", **processed.log_fields, reason=processed.reason)
        else:
            logger.info(f"event {processed.outcome}", **processed.log_fields)
    search_seconds = sum(revised.effort.seconds for revised in commit.revisions)
    for revised in commit.revisions:
        metrics.add_revision(revised, len(applied), seconds - search_seconds)
        _log_revision(revised, seconds, **applied[-1].log_fields, events=len(applied))


def observe_idle_search(
    plan: PlanInForce, outcome: IdleSearchOutcome, commit: PendingCommit, seconds: float, metrics: DaemonMetrics
) -> None:
    """Count and log an idle search of `plan`, and the revisions that it has committed."""
    metrics.idle_searches.labels(outcome).inc()
    logger.debug("idle search ended", network=plan.network, day=str(plan.day), outcome=outcome.value)
    observe_revisions_without_event(commit, seconds, metrics)


def observe_revisions_without_event(commit: PendingCommit, seconds: float, metrics: DaemonMetrics) -> None:
    """Count and log the revisions that an idle search or the renewal of a proposal has committed."""
    for revised in commit.revisions:
        metrics.add_idle_revision(revised)
        _log_revision(revised, seconds, network=revised.plan.network, events=0)


def _log_revision(revised: Revised, seconds: float, **fields: object) -> None:
    logger.info(
        "plan revised",
        **fields,
        day=str(revised.plan.day),
        revision=revised.plan.revision,
        uncovered=len(revised.plan.circulation.uncovered),
        changed_duties=len(revised.report.changed_units),
        cost=round(revised.report.cost.total, 2),
        seconds=round(seconds, 3),
    )
