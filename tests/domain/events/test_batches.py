"""Any events that are answered together."""

import time
from random import Random

import msgspec
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import audit
from omloop.daemon.engine import Engine
from omloop.daemon.rescheduling.time_budget import TimeBudget
from omloop.domain.errors import InputError
from omloop.domain.events.batch import EventBatch, can_share_revision
from omloop.schemas.options import Options
from tests.support import builders
from tests.support.random_events import KINDS, RULES, detailed_plan, random_event

ON_TRIPS = [kind for kind in KINDS if not kind.startswith(("unit", "composition", "maintenance", "trip.pinned"))]


def random_plan_and_events(seed, rules, kinds):
    random = Random(seed)
    plan = builders.in_force(detailed_plan(random, sorted(rules)))
    document = msgspec.json.decode(builders.encode(plan.document()))
    messages = [random_event(random, document, f"e{n}", 30 + 3 * n, kind) for n, kind in enumerate(kinds)]
    return plan, list(filter(can_share_revision, map(builders.event, messages)))


def answer_as_batch(plan, events):
    """Return the events that apply, and the plan after them."""
    engine = Engine(Options(iterations=3))
    batch = EventBatch(plan)
    engine.put_in_force(plan)
    for event in events:
        try:
            batch.add(event)
        except InputError:
            continue
    if not batch.events:
        return [], plan
    return batch.events, engine.answer_batch(batch, TimeBudget(time.monotonic(), 1)).plan


def given_random_days(kinds):
    return given(
        st.integers(0, 2**32),
        st.sets(st.sampled_from(RULES)),
        st.lists(st.sampled_from(kinds), min_size=2, max_size=8),
    )


@settings(max_examples=18)
@given_random_days(KINDS)
def test_the_plan_is_feasible_and_a_rejected_event_leaves_no_trace(seed, rules, kinds):
    plan, events = random_plan_and_events(seed, rules, kinds)
    applied, after = answer_as_batch(plan, events)
    assert audit.reread(after).document() == after.document()
    assert not applied or not after.report.fallback
    for trip, units in (*after.situation.pins.items(), *after.situation.observed.items()):
        assert after.circulation.compositions.get(trip, units) == units
    without = answer_as_batch(plan, applied)[1]
    assert (without.circulation.compositions, without.situation) == (
        after.circulation.compositions,
        after.situation,
    )


@settings(max_examples=18)
@given_random_days(ON_TRIPS)
def test_the_timetable_is_that_of_the_same_events_one_by_one(seed, rules, kinds):
    plan, events = random_plan_and_events(seed, rules - {"empty_runs"}, kinds)
    applied, after = answer_as_batch(plan, events)
    singly = []
    for event in events:
        taken, plan = answer_as_batch(plan, [event])
        singly += taken
    assert (singly, plan.clock, plan.applied) == (applied, after.clock, after.applied)
    assert trips_without_units(plan) == trips_without_units(after)


def trips_without_units(plan):
    """Whether a transition comes back depends on the units that have run, so only the trips must be the same."""
    return [msgspec.structs.replace(trip, units=()) for trip in plan.document().trips]
