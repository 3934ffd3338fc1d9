"""Disruptions as in the paper: a share of all sections is closed at once, and one revision answers that."""

import time
from collections.abc import Iterator
from datetime import timedelta
from random import Random
from typing import NamedTuple

from omloop.daemon.engine import Engine, Revised
from omloop.daemon.rescheduling.time_budget import TimeBudget
from omloop.daemon.scenarios.demo import freight
from omloop.domain.events.batch import EventBatch
from omloop.domain.events.freight.problem import FreightProblem
from omloop.domain.in_force import PlanInForce
from omloop.schemas.events import Change
from omloop.schemas.options import Options
from omloop.schemas.plan import Plan

WAITING = 0.05
"""The paper's plans have as few locomotives as possible, so these have hardly any slack."""


class Case(NamedTuple):
    plan: PlanInForce
    events: list[Change]

    def batch(self) -> EventBatch:
        batch = EventBatch(self.plan)
        for event in self.events:
            batch.add(event)
        return batch

    def problem(self) -> FreightProblem:
        amendment = self.batch().amendment
        assert amendment is not None
        return FreightProblem.of(amendment)

    def answered(self, options: Options) -> Revised:
        """Applying the events counts towards the budget, as it does in the daemon."""
        started, batch = time.monotonic(), self.batch()
        return Engine(options).answer_batch(
            batch, TimeBudget(started, options.budget, earlier_events_seconds=time.monotonic() - started)
        )


def disrupted(plan: Plan, severity: float, hours: float, seed: int) -> Case:
    """It starts within the first day, so that nearly all trips are still to come."""
    assert plan.freight is not None
    random, sections = Random(seed), plan.freight.sections
    since = min(trip.departure for trip in plan.trips) + timedelta(hours=random.randint(4, 20))
    closed = random.sample(sections, max(1, round(severity * len(sections))))
    return Case(PlanInForce.of(plan), freight.blocked(plan, closed, since, hours, "a storm"))


def small(count: int) -> Iterator[Case]:
    """60 to 200 trips, in duties as full as those of the largest case."""
    for seed in range(count):
        random = Random(seed)
        trips, locomotives = random.randint(60, 200), random.randint(7, 15)
        plan = freight.generate(
            trips, locomotives, random.randint(12, 30), seed, days=trips / locomotives / 6.3, waiting=WAITING
        )
        yield disrupted(plan, random.uniform(0.1, 0.2), random.uniform(6, 19), seed)


def largest(seed: int) -> Case:
    return disrupted(freight.generate(2639, 60, 150, seed, waiting=WAITING), 0.12, 5.7, seed)
