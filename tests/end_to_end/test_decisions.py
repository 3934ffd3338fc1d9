"""Proposals, decisions and previews on the real daemon."""

from datetime import datetime, timedelta

import anyio

from omloop.daemon.log.interface import Topic
from omloop.daemon.runtime.timed_revisions import END_ADOPTED, RENEWED
from omloop.search.common.result import SolveResult
from omloop.search.passenger.solver import PassengerSolver
from tests.support.builders import DAY, at, change, loaded, news, shuttle
from tests.support.daemon import client_of, command, eventually, flags, metrics_of, plan_at, serving

EVENTS = f"/api/events/test/{DAY}"
WHAT_IF = f"/api/what-if/test/{DAY}"
ADVISORY = {"writes": True, "mode": "advisory"}
CANCEL = {"type": "timetable.changed", "data": {"cancel": ["t1"]}}


def units(plan):
    return {trip["id"]: " ".join(trip.get("units", ())) for trip in plan["trips"]}


def acceptance(proposal, by):
    return {"type": "proposal.accepted", "data": {"choice": proposal["choices"][-1]["id"]}, "by": by}


async def leave_a_proposal_and_a_decision(user, http):
    """Return the plan after a dispatcher has changed a demand, and an event has left t2 without a train."""
    await user.send(loaded(shuttle()))
    await plan_at(http, 0)
    await http.post(EVENTS, json={"type": "demand.changed", "data": {"trip": "t4", "demand": 7}, "by": "Anna"})
    await plan_at(http, 1)
    await user.send(change("07:00", cancel=["t1"]))
    plan = await plan_at(http, 2)
    assert (units(plan)["t2"], [decision["by"] for decision in plan["decisions"]]) == ("", ["Anna"])
    return plan


async def accept_and_undo(http, before):
    """Check that a daemon which has restored the plan can still put its proposal in force and undo a decision."""
    assert await plan_at(http, 2) == before
    await http.post(EVENTS, json=acceptance(before["proposal"], "Bo"))
    accepted = await plan_at(http, 3)
    assert (units(accepted)["t2"], "proposal" in accepted) == ("a2", False)
    await http.post(EVENTS, json={"type": "decision.undone", "data": {"revision": 1}, "by": "Cas"})
    assert (await plan_at(http, 4))["trips"][-1].get("demand", 0) == 0
    journal = (await http.get(f"/api/revisions/test/{DAY}?brief=true")).json()
    assert [entry["decided_by"] for entry in journal] == [None, "Anna", None, "Bo", "Cas"]


async def test_a_proposal_and_a_decision_survive_a_restart(embedded):
    async with client_of(embedded) as user:
        async with serving(embedded, **ADVISORY) as http:
            before = await leave_a_proposal_and_a_decision(user, http)
        async with serving(embedded, **ADVISORY) as http:
            await accept_and_undo(http, before)


async def test_a_proposal_and_a_decision_survive_a_failover(on_kafka):
    async with (
        client_of(on_kafka) as user,
        serving(on_kafka, **ADVISORY) as first,
        serving(on_kafka, **ADVISORY) as second,
    ):

        async def owner_and_other():
            if [len(http.daemon.status.served_partitions) for http in (first, second)] != [1, 1]:
                return None
            is_first = user.log.partition_of(b"test") in first.daemon.status.served_partitions
            return (first, second) if is_first else (second, first)

        owner, other = await eventually(owner_and_other)
        before = await leave_a_proposal_and_a_decision(user, other)
        orders = (await owner.get(f"/api/orders/test/{DAY}")).json()
        assert (await other.get(f"/api/orders/test/{DAY}")).json() == orders != []
        owner.daemon.stop()
        await accept_and_undo(other, before)


async def test_two_accepts_at_once_give_one_revision_and_one_rejection(embedded, capsys):
    async with client_of(embedded) as user, serving(embedded, batch=250, **ADVISORY) as http:
        await user.send(loaded(shuttle()), change(cancel=["t1"]))
        assert "proposal" not in await user.revision()
        proposal = (await user.revision())["proposal"]
        assert (proposal["without"]["uncovered"], proposal["choices"][-1]["figures"]["uncovered"]) == (1, 0)
        await plan_at(http, 1)
        [summary] = (await http.get("/api/networks")).json()["networks"]
        assert (summary["decide_by"], summary["cancelled_trains"]) == (proposal["decide_by"], 1)
        waiting = await metrics_of(http)
        seconds = (datetime.fromisoformat(proposal["decide_by"]) - datetime.fromisoformat(at("05:00"))).seconds
        assert waiting['omloop_proposal_waiting{network="test"}'] == 1
        assert waiting['omloop_proposal_deadline_seconds{network="test"}'] == seconds > 0

        async with anyio.create_task_group() as tasks:
            for name in ("Anna", "Bo"):
                tasks.start_soon(lambda name=name: http.post(EVENTS, json=acceptance(proposal, name)))
        winner = (await user.revision())["report"]["decided_by"]

        async def rejections():
            return (await http.get(f"/api/rejections/test/{DAY}")).json()

        [rejection] = await eventually(rejections)
        assert ({winner, rejection["by"]}, winner in rejection["reason"]) == ({"Anna", "Bo"}, True)
        assert (units(await plan_at(http, 2))["t2"], await user.log.end_offset(Topic.REVISIONS)) == ("a2", 3)
        decided = await metrics_of(http)
    assert decided['omloop_decisions_total{type="omloop.proposal.accepted"}'] == 1
    assert decided['omloop_proposal_waiting{network="test"}'] == 0
    assert not any(winner in series for series in decided)
    capsys.readouterr()
    _, text = await command(capsys, "tail", "--only", "revisions", "--no-follow", *flags(embedded))
    assert (text.count(", loaded"), text.count("a proposal waits"), text.count(f"decided by {winner}")) == (1, 1, 1)


async def test_applying_commits_the_previewed_plan_whatever_a_search_would_find_now(embedded, monkeypatch):
    async with client_of(embedded) as user, serving(embedded, writes=True) as http:
        await user.send(loaded(shuttle()))
        await plan_at(http, 0)
        outlook = (await http.post(WHAT_IF, json=CANCEL)).json()
        # The daemon is now so busy that its searches find nothing. What-ifs run in another process.
        monkeypatch.setattr(PassengerSolver, "solve", lambda _, problem, *__: SolveResult(problem.fallback))
        with_repair = CANCEL | {"data": CANCEL["data"] | {"preview": outlook["choices"][-1]["repair"]}}
        assert units((await http.post(WHAT_IF, json=with_repair)).json()["plan"]) == units(outlook["plan"])

        spelled_otherwise = {"type": "omloop.timetable.changed", "data": {"add": [], "cancel": ["t1"], "day": DAY}}
        receipt = (await http.post(EVENTS, json=spelled_otherwise | {"based_on": 0, "by": "Anna"})).json()
        applied = await plan_at(http, 1)
        assert (receipt["previewed"], units(applied)["t2"]) == (True, "a2")
        assert (applied["trips"], applied["orders"]) == (outlook["plan"]["trips"], outlook["plan"]["orders"])

        await http.post(EVENTS, json=with_repair)  # Its revision is no longer in force.
        await user.rejection()
        await user.send(loaded(shuttle(), id="again"))
        await plan_at(http, 2)
        receipt = (await http.post(EVENTS, json=CANCEL | {"based_on": 2})).json()
        assert (receipt["previewed"], units(await plan_at(http, 3))["t2"]) == (False, "")


async def test_by_the_wall_clock_an_overdue_proposal_is_renewed_at_most_once_a_minute(embedded, wall_clock):
    async with client_of(embedded) as user, serving(embedded, clock="wall", **ADVISORY) as http:
        await user.send(loaded(shuttle()), change(cancel=["t1"]))
        decide_by = datetime.fromisoformat((await plan_at(http, 1))["proposal"]["decide_by"])
        renewer = http.daemon.workers[0].processor.timed_reviser
        wall_clock.append(decide_by)
        assert renewer.due_plans() == []
        wall_clock.append(decide_by + timedelta(minutes=12, seconds=50))
        renewed = await plan_at(http, 2)
        assert (renewed["report"]["news"], units(renewed)["t2"]) == ([RENEWED], "")
        assert datetime.fromisoformat(renewed["clock"]) == wall_clock[-1]
        assert [(await user.revision())["caused_by"] for _ in range(3)] == [["load"], ["e1"], []]
        assert (await metrics_of(http))['omloop_proposal_overdue{network="test"}'] == 1

        wall_clock.append(wall_clock[-1] + timedelta(seconds=59))
        assert datetime.fromisoformat(renewed["proposal"]["decide_by"]) < wall_clock[-1]
        assert renewer.due_plans() == []
        wall_clock.append(wall_clock[-1] + timedelta(seconds=1))
        assert datetime.fromisoformat((await plan_at(http, 3))["clock"]) == wall_clock[-1]


async def test_without_news_the_daemon_acts_on_a_blockages_reported_end(embedded, wall_clock):
    async with client_of(embedded) as user, serving(embedded, clock="wall") as http:
        await user.send(loaded(shuttle(rules={"calm": True})))
        for number, until in enumerate(("11:50", "11:50", "09:50"), 1):
            wall_clock.append(datetime.fromisoformat(at(f"07:0{number}")))
            data = {"blockage": "b", "between": ["A", "B"], "until": at(until)}
            await user.send(news("section.blocked", f"07:0{number}", f"e{number}", **data))
            plan = await plan_at(http, number)
        assert plan["trips"] == []
        wall_clock.append(datetime.fromisoformat(at("09:40")))
        plan = await plan_at(http, 4)
        assert (units(plan), plan["report"]["news"]) == ({"t3": "a1", "t4": "a1"}, [END_ADOPTED])
