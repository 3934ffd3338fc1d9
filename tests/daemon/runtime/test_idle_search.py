"""Which gains an idle search publishes, for each kind of fleet."""

from dataclasses import replace

import pytest
from msgspec import structs

from omloop.daemon.engine import Engine
from omloop.daemon.records.outcomes import IdleSearchOutcome
from omloop.daemon.runtime.idle_search import IdleSearcher
from omloop.daemon.scenarios.demo.catalog import DEMOS
from omloop.domain.explaining.gains import is_gain_worth_having
from omloop.domain.in_force import PlanInForce
from omloop.schemas.options import Options
from omloop.schemas.report import Cost, Report
from tests.support.builders import change, event, in_force, shuttle


@pytest.mark.parametrize(
    ("fleet", "before", "after", "is_worth_it"),
    [
        ("passenger", {"carriage_km": 1001}, {}, True),
        ("passenger", {"carriage_km": 1000}, {}, False),
        ("passenger", {"carriage_km": 1500}, {"new_shunting": 1000}, False),
        ("passenger", {"cancellation": 1200}, {"new_shunting": 1000}, True),
        ("freight", {"cancellation": 100}, {"changed_locomotive": 99}, True),
        ("freight", {"cancellation": 100}, {"changed_locomotive": 100}, False),
        ("freight", {"missed_maintenance": 10}, {"changed_locomotive": 2}, True),
        ("freight", {}, {}, False),
    ],
)
def test_which_gains_are_worth_having(fleet, before, after, is_worth_it):
    before, after = (Cost(**terms, total=sum(terms.values())) for terms in (before, after))
    plan = replace(
        PlanInForce.of(DEMOS[fleet]().plan), report=Report(seconds=0, cost=after, cost_of_fallback=before)
    )
    assert is_gain_worth_having(plan) is is_worth_it


@pytest.mark.parametrize("fleet", ["passenger", "freight"])
def test_a_search_that_gave_way_is_not_taken_for_finished(fleet):
    scenario = DEMOS[fleet]()
    plan = replace(PlanInForce.of(scenario.plan), clock=scenario.events[0].time)
    engine = Engine()
    engine.plans[plan.network, plan.day] = plan
    searcher = IdleSearcher(engine)
    answers = iter([False, True])  # The other work comes during the search, and is done when that returns.
    assert searcher.search(plan, lambda: next(answers, False)) == (IdleSearchOutcome.INTERRUPTED, None)
    assert searcher.next_plan() is plan


def test_in_advisory_mode_a_proposal_that_is_no_better_is_not_published():
    engine = Engine(Options(mode="advisory", iterations=5))
    engine.put_in_force(in_force(shuttle()))
    proposed = engine.answer(event(change(cancel=["t1"]))).plan
    engine.put_in_force(proposed)
    searcher = IdleSearcher(engine)
    assert searcher.search(proposed, lambda: False) == (IdleSearchOutcome.NO_GAIN, None)

    choice = proposed.proposal.choices[-1]
    dearer = structs.replace(choice, cost=structs.replace(choice.cost, total=choice.cost.total + 5000))
    improvable = replace(proposed, proposal=structs.replace(proposed.proposal, choices=(dearer,)))
    outcome, revised = searcher.search(improvable, lambda: False)
    assert (outcome, revised.plan.proposal.choices[-1].cost) == (IdleSearchOutcome.PUBLISHED, choice.cost)
    assert revised.plan.circulation.uncovered == ("t2",)
