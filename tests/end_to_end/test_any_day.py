"""Whatever a control room says, in whatever order, on railways with any of the rules."""

from random import Random

import msgspec
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from benchmarks import audit, day
from omloop.daemon.engine import Engine
from omloop.daemon.scenarios.demo import railway
from omloop.daemon.scenarios.simulation.day import simulate
from omloop.domain.errors import InputError
from omloop.domain.in_force import PlanInForce
from omloop.schemas.options import Options
from tests.support import builders
from tests.support.random_events import KINDS, RULES, detailed_plan, random_event

SEEDS = st.integers(0, 2**32)


class AnyDay(RuleBasedStateMachine):
    @initialize(seed=SEEDS, rules=st.sets(st.sampled_from(RULES)), flexible=st.booleans())
    def load(self, seed, rules, flexible):
        document = detailed_plan(Random(seed), sorted(rules), flexible=flexible)
        self.plan = builders.in_force(document)
        self.now = 0
        self.applied = []
        self.restart()

    @rule(events=st.lists(st.tuples(st.sampled_from(KINDS), SEEDS, st.integers(0, 20)), min_size=1, max_size=4))
    def report(self, events):
        for kind, seed, minutes in events:
            self.now += minutes
            before = self.plan.document()
            document = msgspec.json.decode(builders.encode(before))
            message = random_event(Random(seed), document, self.next_event_id, self.now, kind)
            try:
                event = builders.event(message)
                revised = self.engine.answer(event)
            except InputError:
                assert self.plan.document() == before
                continue
            assert list(audit.faults(self.plan, event, revised.plan)) == []
            assert revised.plan.revision == self.plan.revision + 1
            self.plan = revised.plan
            self.engine.put_in_force(self.plan)
            self.applied.append(event)

    @property
    def next_event_id(self):
        return f"e{len(self.applied)}"

    @precondition(lambda self: self.applied)
    @rule(seed=SEEDS)
    def repeat(self, seed):
        assert self.engine.answer(Random(seed).choice(self.applied)) is None

    @rule()
    def restart(self):
        self.engine = Engine(Options(iterations=3))
        self.plan = audit.reread(self.plan)
        self.engine.put_in_force(self.plan)

    @invariant()
    def the_index_equals_a_rebuild(self):
        assert audit.index_is_current(self.engine.adapters[self.plan.network, self.plan.day].solver, self.plan)


TestAnyDay = AnyDay.TestCase
TestAnyDay.settings = settings(max_examples=20, stateful_step_count=15)


def test_the_audit_sees_a_locked_trip_change():
    before = builders.in_force(builders.shuttle(spare="a2@A"))
    engine = Engine(Options(iterations=1))
    engine.put_in_force(before)
    after = engine.answer(builders.event(builders.news("trip.pinned", "07:50", trip="t1", units=["a2"]))).plan
    assert list(audit.faults(before, builders.event(builders.change("07:50")), after)) == [
        "a locked trip has changed"
    ]


@pytest.fixture(scope="module")
def generated():
    return PlanInForce.of(railway.generate())


def test_a_seed_gives_one_day_of_mixed_events(generated):
    events = simulate(generated, 1, 200)
    assert events == simulate(generated, 1, 200) != simulate(generated, 2, 200)
    assert len(events) == 200
    assert len({type(event) for event in events}) >= 12
    assert len({event.id for event in events}) < 200, "some come twice"
    assert [event.time for event in events] != sorted(event.time for event in events), "some come late"


async def test_a_simulated_day_runs_through_the_daemon(generated, address):
    played = await day.play(generated, simulate(generated, 3, 25), address, Options(iterations=3))
    assert (played.faults, played.outcomes["applied"] + played.outcomes["duplicate"]) == ([], 25)
