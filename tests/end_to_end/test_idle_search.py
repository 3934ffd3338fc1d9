"""The daemon searches on while it is idle, on either log."""

import threading
import time
from dataclasses import replace

import pytest

from omloop.daemon.cli.record_text import record_lines
from omloop.daemon.log.interface import Topic
from omloop.daemon.rescheduling import passenger
from omloop.daemon.runtime import worker
from omloop.domain.explaining.news import NO_EVENT
from omloop.search.common.result import SolveResult
from omloop.search.passenger.solver import PassengerSolver
from tests.support.builders import DAY, change, loaded, news, shuttle, trip
from tests.support.daemon import client_of, eventually, metrics_of, networks_by_partition, plan_at, serving

IDLE = {"iterations": None, "method": "vns", "budget": 0, "idle_budget": 3600}
"""The VNS proves nothing, and the budget tells an idle search from that for an event."""
REAL_SOLVE = PassengerSolver.solve


class Searches:
    """Makes the search for an event find nothing, and an idle one end after a few iterations or when it must."""

    def __init__(self):
        self.is_endless = False
        self.started = threading.Event()

    def solve(self, solver, problem, params, statistics):
        if params.stop.iterations is not None:  # The daemon is warming up.
            return REAL_SOLVE(solver, problem, params, statistics)
        if params.stop.deadline < time.monotonic() + 60:
            return SolveResult(problem.fallback)
        iterations = None if self.is_endless else 5
        self.started.set()
        params = replace(params, stop=replace(params.stop, iterations=iterations))
        return REAL_SOLVE(solver, problem, params, statistics)

    async def wait_until_started(self):
        async def has_started():
            return self.started.is_set()

        await eventually(has_started)


@pytest.fixture
def searches(monkeypatch):
    searches = Searches()
    monkeypatch.setattr(PassengerSolver, "solve", lambda *given: searches.solve(*given))
    monkeypatch.setattr(worker, "IDLE_SEARCH_DELAY_SECONDS", 0.01)
    return searches


def improvable(**more):
    """Trip n has no unit, although the spare could run it."""
    plan = shuttle(**more)
    plan["trips"].append(trip("n", "B 12:00 C 13:00"))
    return plan


def due_plan(http, user):
    return http.daemon.workers[user.log.partition_of(b"test")].processor.idle_searcher.next_plan()


async def counted(http, outcome):
    """Wait until an idle search has had this outcome, and return how many have."""

    async def count():
        return (await metrics_of(http))[f'omloop_idle_searches_total{{outcome="{outcome}"}}']

    return await eventually(count)


async def next_revisions(user, count):
    revisions = [await user.revision() for _ in range(count)]
    return [(revision["revision"], revision["caused_by"], revision["uncovered"]) for revision in revisions]


async def test_a_gain_is_published_and_says_that_no_event_caused_it(address, searches):
    async with serving(address, **IDLE) as http, client_of(address) as user:
        await user.send(loaded(improvable()), change())
        assert await next_revisions(user, 2) == [(0, ["load"], ["n"]), (1, ["e1"], ["n"])]
        [line] = record_lines(Topic.REVISIONS, await user.next(Topic.REVISIONS), "text")
        assert b"revision 2, from a longer search, without an event: " in line
        plan = await plan_at(http, 2)
        assert (plan["trips"][-1]["units"], plan["report"]["news"]) == (["a2"], [NO_EVENT])
        assert (plan["applied"], plan["clock"]) == ({"tests": ["load", "e1"]}, f"{DAY}T05:00:00+01:00")
        while b'"revision":2' not in (duty := await user.next(Topic.DUTIES)).value:
            pass
        assert duty.key == f"test/{DAY}/a2".encode()
        assert await counted(http, "published") == 1
        assert due_plan(http, user) is None


@pytest.mark.parametrize("weight", [10, 10_000])
async def test_a_saving_is_published_only_above_the_weight_of_a_new_shunting(address, searches, weight):
    plan = shuttle(spare="b1@A", weights={"new_shunting": weight, "changed_shunting": 0})
    plan["trips"][0]["demand"] = 400  # The spare has the seats, which saves about 200.
    async with serving(address, **IDLE) as http, client_of(address) as user:
        await user.send(loaded(plan), change())
        assert await counted(http, "published" if weight == 10 else "no_gain") == 1
        assert due_plan(http, user) is None
        await user.send(change(id="e2"))
        expected = [["load"], ["e1"], [], ["e2"]] if weight == 10 else [["load"], ["e1"], ["e2"]]
        assert [(await user.revision())["caused_by"] for _ in expected] == expected


async def test_an_event_interrupts_it_and_no_report_is_built(address, searches, monkeypatch):
    searches.is_endless = True
    reports = []
    build = passenger.revision_report
    monkeypatch.setattr(passenger, "revision_report", lambda *given: reports.append(given[-1]) or build(*given))
    monkeypatch.setattr(worker, "STUCK_SECONDS", -10_000)
    async with serving(address, **IDLE) as http, client_of(address) as user:
        await user.send(loaded(improvable()), change())
        await searches.wait_until_started()
        assert (await http.get("/healthz")).is_success
        await user.send(change(id="e2"))
        assert (await next_revisions(user, 3))[2] == (2, ["e2"], ["n"])
        assert await counted(http, "interrupted") == 1
    assert reports == ["e1", "e2"]


async def test_it_gives_way_to_another_partition_and_then_starts_again(on_kafka, searches):
    searches.is_endless = True
    async with serving(on_kafka, **IDLE) as http, client_of(on_kafka) as user:
        first, second = networks_by_partition(user.log)
        await user.send_keyed(loaded(improvable(network=first)), change(subject=first))
        await searches.wait_until_started()
        searches.is_endless = False
        await user.send_keyed(loaded(shuttle(network=second)))
        assert await counted(http, "interrupted") == await counted(http, "published") == 1


async def test_it_gives_way_to_a_what_if(embedded, searches):
    searches.is_endless = True
    async with serving(embedded, **IDLE) as http, client_of(embedded) as user:
        await user.send(loaded(improvable()), change())
        await searches.wait_until_started()
        proposal = {"type": "timetable.changed", "data": {"cancel": ["t4"]}}
        assert (await http.post(f"/api/what-if/test/{DAY}", json=proposal)).json()["based_on"] == 1
        assert await counted(http, "interrupted") == 1


async def test_a_restart_neither_loses_nor_repeats_its_revision(address, searches):
    searches.is_endless = True
    async with client_of(address) as user:
        async with serving(address, **IDLE):
            await user.send(loaded(improvable()), change())
            await searches.wait_until_started()
        searches.is_endless = False
        async with serving(address, **IDLE):
            assert await next_revisions(user, 3) == [(0, ["load"], ["n"]), (1, ["e1"], ["n"]), (2, [], [])]
        async with serving(address, **IDLE) as http:
            assert (await plan_at(http, 2))["report"]["optimal"] is False
            assert due_plan(http, user) is None
            await user.send(change(id="e2"))
            assert await next_revisions(user, 1) == [(3, ["e2"], [])]


async def test_a_gain_carries_over_to_the_next_day(embedded, searches):
    tomorrow = shuttle() | {"day": "2026-03-11", "trips": [], "transitions": []}
    async with serving(embedded, **IDLE) as http, client_of(embedded) as user:
        await user.send(loaded(improvable(rules={"carry_over": True})), loaded(tomorrow, id="next"), change())
        await plan_at(http, 2)
        revision = [await user.revision() for _ in range(5)][-1]
        assert (revision["day"], revision["caused_by"]) == ("2026-03-11", [])
        assert NO_EVENT in revision["report"]["news"]
        assert due_plan(http, user) is None


@pytest.mark.parametrize("setting", [{"idle_budget": 0}, {"iterations": 1}, {"clock": "wall", "keep_hours": 1e9}])
async def test_it_is_off_at_zero_with_iterations_and_for_a_day_that_is_over(address, searches, setting):
    async with serving(address, **IDLE | setting) as http, client_of(address) as user:
        await user.send(loaded(improvable()), change())
        assert (await plan_at(http, 1))["report"]["optimal"] is False
        assert due_plan(http, user) is None
        assert not any(count for name, count in (await metrics_of(http)).items() if "idle_searches" in name)


async def test_a_loaded_plan_is_left_alone(embedded, searches):
    searches.is_endless = True
    async with serving(embedded, **IDLE) as http, client_of(embedded) as user:
        await user.send(loaded(improvable()), change(), loaded(improvable(), id="again"))
        await plan_at(http, 2)
        assert (due_plan(http, user), http.daemon.status.has_idle_search) == (None, False)


async def test_in_advisory_mode_a_gain_is_only_proposed_and_none_is_sought_after_a_decision(embedded, searches):
    async with client_of(embedded) as user, serving(embedded, mode="advisory", accept_orders=100, **IDLE) as http:
        await user.send(loaded(shuttle()), change(cancel=["t1"]))
        _, answer, gain = [await user.revision() for _ in range(3)]
        assert ("proposal" in answer, gain["caused_by"], gain["uncovered"], gain["duties"]) == (
            False,
            [],
            ["t2"],
            [],
        )
        assert gain["proposal"]["choices"][-1]["figures"]["uncovered"] == 0

        await user.send(news("proposal.declined", id="no", choice=gain["proposal"]["choices"][-1]["id"]))
        assert "proposal" not in await plan_at(http, 3)
        assert http.daemon.workers[0].processor.idle_searcher.next_plan() is None
