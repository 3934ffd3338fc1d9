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

DAILY_TRIPS = 6.3
"""The trips of one locomotive in a day, as in the largest case."""


class Case(NamedTuple):
    """A plan, and the events that disrupt it."""

    plan: PlanInForce
    events: list[Change]

    def batch(self) -> EventBatch:
        """Return a new batch to which all the events are applied."""
        batch = EventBatch(self.plan)
        for event in self.events:
            batch.add(event)
        return batch

    def problem(self) -> FreightProblem:
        """Return the problem that the events leave to the search."""
        amendment = self.batch().amendment
        assert amendment is not None
        return FreightProblem.of(amendment)

    def revise(self, options: Options) -> Revised:
        """Return the engine's revision. Applying the events counts towards the budget, as it does in the daemon."""
        started = time.monotonic()
        batch = self.batch()
        budget = TimeBudget(started, options.budget, earlier_events_seconds=time.monotonic() - started)
        return Engine(options).answer_batch(batch, budget)


def disrupted(plan: Plan, severity: float, hours: float, seed: int) -> Case:
    """Return a case in which the share `severity` of all sections closes for so many hours.

    It starts within the first day, so that nearly all trips are still to come.
    """
    assert plan.freight is not None
    random = Random(seed)
    sections = plan.freight.sections
    since = min(trip.departure for trip in plan.trips) + timedelta(hours=random.randint(4, 20))
    closed = random.sample(sections, max(1, round(severity * len(sections))))
    return Case(PlanInForce.of(plan), freight.blockage_events(plan, closed, since, hours, "a storm"))


def small(count: int) -> Iterator[Case]:
    """Yield cases of 60 to 200 trips, in duties as full as those of the largest case."""
    for seed in range(count):
        random = Random(seed)
        trips = random.randint(60, 200)
        locomotives = random.randint(7, 15)
        stations = random.randint(12, 30)
        days = trips / locomotives / DAILY_TRIPS
        plan = freight.generate(trips, locomotives, stations, seed, days=days, waiting=WAITING)
        yield disrupted(plan, random.uniform(0.1, 0.2), random.uniform(6, 19), seed)


def largest(seed: int) -> Case:
    """Return a case with the trips, locomotives, severity and duration of the paper's largest instance."""
    return disrupted(freight.generate(2639, 60, 150, seed, waiting=WAITING), 0.12, 5.7, seed)
