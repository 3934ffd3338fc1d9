"""The metrics and log lines for an answer that has been committed."""

import time

import structlog

from ..observability.metrics import Metrics
from .pending_commit import PendingCommit, RecordOutcome

logger = structlog.get_logger()


def account(answer: PendingCommit, seconds: float, metrics: Metrics) -> None:
    applied = [one for one in answer.handled if one.outcome is RecordOutcome.APPLIED]
    for one in answer.handled:
        metrics.events.labels(one.event_type, one.outcome).inc()
        if one.outcome is RecordOutcome.REJECTED:
            logger.warning("event rejected", **one.identity, reason=one.reason)
        elif one.outcome is not RecordOutcome.APPLIED:
            logger.info(f"event {one.outcome}", **one.identity)
        else:
            metrics.latency.observe(max(seconds, time.time() - one.record.timestamp))
            if one is not applied[-1]:
                logger.info("event applied with later ones", **one.identity)
    searched = sum(revised.effort.seconds for revised in answer.revisions)
    for revised in answer.revisions:
        plan, report = revised.plan, revised.report
        metrics.add_revision(revised, len(applied), seconds - searched)
        logger.info(
            "plan revised",
            **applied[-1].identity,
            events=len(applied),
            day=str(plan.day),
            revision=plan.revision,
            uncovered=len(plan.circulation.uncovered),
            changed_duties=len(report.changed_units),
            cost=round(report.cost.total, 2),
            seconds=round(seconds, 3),
        )
