import pytest

from omloop.daemon import engine
from omloop.schemas.options import Options
from tests.end_to_end.test_daemon import reoptimize
from tests.support.builders import change, event, in_force, shuttle


@pytest.mark.parametrize(
    ("asked", "budget"),
    [(change(), 2), (reoptimize(), 30), (reoptimize(budget=5), 5), (reoptimize(budget=1e9), 30)],
)
def test_the_budget_of_a_request_is_capped(monkeypatch, asked, budget):
    budgets, limit = [], engine.TimeBudget
    monkeypatch.setattr(engine, "TimeBudget", lambda *given: budgets.append(given[1]) or limit(*given))
    answering = engine.Engine(Options(max_budget=30))
    answering.put_in_force(in_force(shuttle()))
    assert answering.answer(event(asked)).report.optimal
    assert budgets == [budget]
