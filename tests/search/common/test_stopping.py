import math
import time

import pytest

from omloop.search.common.params import SolveParams
from omloop.search.common.stopping import StoppingRule


def test_a_rule_is_met_by_the_first_of_its_limits():
    assert [StoppingRule(iterations=3).is_met(done) for done in (2, 3)] == [False, True]
    assert StoppingRule(deadline=time.monotonic(), iterations=3).is_met(0)
    assert StoppingRule(iterations=3, is_interrupted=lambda: True).is_met(0)
    assert not StoppingRule().is_met(10**9)


def test_the_gap_is_a_share_of_the_cost_and_needs_a_bound():
    rule = StoppingRule(gap=0.01)
    assert [rule.is_within_gap(200, bound) for bound in (198.1, 197.9, None)] == [True, False, False]


def test_a_stage_gets_its_share_of_the_time_that_is_left(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 100.0)
    assert StoppingRule(deadline=140).with_share(0.25).deadline == pytest.approx(110)
    assert StoppingRule(deadline=90).with_share(0.25).deadline == 90
    assert StoppingRule().with_share(0.25).deadline == math.inf


def test_ties_are_broken_after_the_stop_unless_that_is_switched_off():
    stopped = StoppingRule(iterations=0)
    assert not SolveParams(stop=stopped).tie_breaking_stop().is_met(5)
    assert SolveParams(stop=stopped, break_ties=False).tie_breaking_stop().is_met(0)
