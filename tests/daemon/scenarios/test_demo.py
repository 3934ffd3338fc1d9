"""The demo's railway, its story, and its comparison with a baseline."""

import re

import pytest

from omloop.daemon.cli import main
from omloop.daemon.scenarios.demo import passenger, railway
from omloop.daemon.scenarios.demo.baseline import BaselineComparison, closing_lines
from omloop.domain.in_force import PlanInForce
from omloop.schemas.report import Cost, Report
from omloop.schemas.revisions import Revision
from tests.support.builders import DAY

SEARCHED = Cost(total=5000, carriage_km=4000, new_shunting=1000)
MORE_SHUNTING = Cost(total=7100, carriage_km=4100, new_shunting=3000)


def comparison(uncovered, uncovered_in_greedy, cost_of_greedy):
    """Return the comparison for a revision whose fallback plan leaves 9 trips uncovered."""
    report = Report(
        seconds=0,
        cost=SEARCHED,
        uncovered_in_fallback=9,
        cost_of_fallback=Cost(total=9e6),
        uncovered_in_greedy=uncovered_in_greedy,
        cost_of_greedy=cost_of_greedy,
    )
    trips = tuple(f"t{number}" for number in range(uncovered))
    revision = Revision(day=DAY, revision=1, caused_by=("e1",), report=report, uncovered=trips, duties=())
    return BaselineComparison.of(revision)


@pytest.mark.parametrize(
    ("uncovered", "in_greedy", "cost_of_greedy", "text"),
    [
        (1, 3, MORE_SHUNTING, "a greedy pass leaves 2 more trips without a train"),
        (1, 0, MORE_SHUNTING, "a greedy pass leaves 1 fewer trip without a train"),
        (0, 0, MORE_SHUNTING, "a greedy pass runs as many trips, but costs 2,100 more, chiefly for new shunting"),
        (0, 0, SEARCHED, "a greedy pass does just as well"),
        (0, 0, Cost(total=4900), "a greedy pass runs as many trips, and costs 100 less"),
        (1, None, None, "the fallback plan leaves 8 more trips without a train"),
    ],
)
def test_a_revision_is_compared_on_trips_and_then_on_cost(uncovered, in_greedy, cost_of_greedy, text):
    compared = comparison(uncovered, in_greedy, cost_of_greedy)
    assert f"{compared.baseline} {compared.describe('a train')}" == text


def test_a_gain_over_the_fallback_plan_is_not_counted_as_one_over_the_greedy_pass():
    comparisons = [comparison(0, 2, MORE_SHUNTING), comparison(1, None, None), comparison(1, 1, MORE_SHUNTING)]
    assert list(closing_lines(comparisons, "a train")) == [
        "Over 2 disruptions, Omloop ran 2 more trips than a greedy pass. "
        "In 1 of them it ran as many at a lower cost.",
        "Over 1 disruption, Omloop ran 8 more trips than the fallback plan.",
        "In the end, 1 trip went without a train.",
    ]


def test_the_demos_trips_are_the_generated_trains_with_the_stations_that_they_pass():
    generated = railway.generate()
    plan = passenger.generate()
    assert PlanInForce.of(plan).circulation.uncovered == ()
    for trip in plan.trips:
        legs = [leg for leg in generated.trips if leg.train == trip.train]
        calls = [station for station in (*trip.via, trip.destination) if station not in trip.passes]
        assert calls == [leg.destination for leg in legs]
        assert (trip.departure, trip.arrival, trip.units) == (legs[0].departure, legs[-1].arrival, legs[0].units)
        assert trip.km == pytest.approx(sum(leg.km for leg in legs))
    passed = {station for trip in plan.trips for station in trip.passes}
    assert {station.id for station in plan.stations if not station.turn_back} == passed


def test_the_demo_turns_a_train_short_holds_one_and_compares_each_event_with_a_greedy_pass(capsys):
    assert main(["demo", "--budget", "30"]) == 0  # Each search ends as soon as it has its proof.
    output = " ".join(capsys.readouterr().out.split())
    assert output.count("A greedy pass") == output.count("proved optimal") == 5
    assert "contingency plan L2 middle applies" in output
    assert re.search(r"Turning short, 1 of \d+ at Lindenmeer, 10:53: train 221 turns back", output)
    assert re.search(r"Hold at [^:]*:\d\d: ask traffic control to hold train \d+ to \w+ for 8 min", output)
    assert "Over 5 disruptions, Omloop ran" in output
