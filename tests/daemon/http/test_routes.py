"""The routes under `/api`, against a running daemon."""

import json

import anyio
import openapi_spec_validator
import psutil

from omloop.daemon.http.auth import BearerToken
from omloop.daemon.http.console import queries, what_if_process
from omloop.daemon.log.interface import Topic
from omloop.daemon.storage import journal
from omloop.schemas.openapi import openapi
from tests.support import builders
from tests.support.builders import DAY, change, loaded, news, shuttle
from tests.support.daemon import (
    client_of,
    command,
    eventually,
    networks_by_partition,
    plan_at,
    serving,
    validated_body,
)

PLAN = f"test/{DAY}"
CANCEL = {"type": "timetable.changed", "data": {"cancel": ["t1"]}}


def test_the_openapi_document_is_valid():
    openapi_spec_validator.validate(json.loads(json.dumps(openapi())))
    assert len(openapi()["paths"]) == 8


async def test_the_overview_and_the_journal_outlast_a_restart(address):
    blocked = news(
        "section.blocked",
        "07:00",
        "e2",
        blockage="b",
        between=["A", "B"],
        since=builders.at("10:50"),
        until=builders.at("12:00"),
        reason="snow",
    )
    async with client_of(address) as user, serving(address) as http:
        await user.send(loaded(shuttle()), change(cancel=["t1"]), blocked)
        await plan_at(http, 2)
    async with serving(address) as http:
        [summary] = validated_body(await http.get("/api/networks"), "/api/networks")["networks"]
        entries = validated_body(await http.get(f"/api/revisions/{PLAN}"), "/api/revisions/{network}/{day}")
        assert [entry["revision"] for entry in (await http.get(f"/api/revisions/{PLAN}?after=1")).json()] == [2]
        assert (await http.get(f"/api/revisions/other/{DAY}")).status_code == 404
    assert (summary["revision"], summary["optimal"], summary["blockages"][0]["between"]) == (2, True, ["A", "B"])
    assert [entry["report"]["news"] for entry in entries] == [
        [],
        ["the 08:00 from A to B is cancelled"],
        ["A to B is blocked from 10:50 until 12:00: snow"],
    ]
    assert {trip["id"]: trip["units"] for trip in entries[1]["before"]}["t2"] == ["a1"]
    assert (entries[0]["before"], entries[1]["report"]["cost_of_fallback"]["cancellation"]) == (None, 1_000_000)


async def test_the_journal_keeps_its_latest_entries_and_goes_with_its_day(embedded, monkeypatch):
    monkeypatch.setattr(journal, "MAX_ENTRIES", 3)
    async with client_of(embedded) as user, serving(embedded, keep_hours=0) as http:
        await user.send(
            loaded(shuttle()), *(news("trip.delayed", id=f"e{n}", trip="t4", minutes=n) for n in range(5))
        )
        await plan_at(http, 5)
        assert [entry["revision"] for entry in (await http.get(f"/api/revisions/{PLAN}")).json()] == [3, 4, 5]
        later = json.loads(json.dumps([loaded(shuttle()), change()]).replace(DAY, "2026-03-15"))
        await user.send(*later)
        await plan_at(http, 1, "test/2026-03-15")
        assert [key for key in await user.log.state(0) if DAY.encode() in key] == []


async def test_the_journal_is_read_in_pages_or_in_brief(embedded, monkeypatch):
    monkeypatch.setattr(queries, "DEFAULT_ENTRIES", 3)
    pages = {
        "": [3, 4, 5],
        "after=-1": [3, 4, 5],
        "after=0&limit=2": [1, 2],
        "before=4&limit=2": [2, 3],
        "after=1&before=4": [2, 3],
        "after=5": [],
        "brief=true": [0, 1, 2, 3, 4, 5],
        "brief=true&after=3": [4, 5],
    }
    async with client_of(embedded) as user, serving(embedded) as http:
        await user.send(
            loaded(shuttle()), *(news("trip.delayed", id=f"e{n}", trip="t4", minutes=n) for n in range(5))
        )
        await plan_at(http, 5)
        for query, revisions in pages.items():
            entries = validated_body(
                await http.get(f"/api/revisions/{PLAN}?{query}"), "/api/revisions/{network}/{day}"
            )
            assert [entry["revision"] for entry in entries] == revisions, query
        for query in ("after=x", "before=1.5", "limit=0", "limit=501", "brief=perhaps"):
            refusal = await http.get(f"/api/revisions/{PLAN}?{query}")
            assert (refusal.status_code, refusal.json()["error"].split(":")[0]) == (400, query.split("=")[0])
    assert entries[-1] == {
        "revision": 5,
        "clock": builders.at("05:00"),
        "news": ["the 11:00 from B to A is 4 min late"],
        "decided_by": None,
        "uncovered": 0,
    }


async def test_each_replica_shows_and_tries_the_plans_of_the_other(on_kafka):
    async with client_of(on_kafka) as user, serving(on_kafka) as first, serving(on_kafka) as second:
        names = networks_by_partition(user.log)
        await user.send_keyed(*(loaded(shuttle(network=name)) for name in names))

        async def all_shown():
            shared = [len(http.daemon.status.served_partitions) for http in (first, second)] == [1, 1]
            return shared and len((await second.get("/api/networks")).json()["networks"]) == 2

        await eventually(all_shown)
        for name in names:
            assert len((await second.get(f"/api/revisions/{name}/{DAY}")).json()) == 1
            assert (await second.post(f"/api/what-if/{name}/{DAY}", json=CANCEL)).json()["plan"]["cancelled"] == [
                "t1"
            ]


async def test_a_what_if_changes_nothing_and_is_suspended_while_a_real_event_is_answered(embedded):
    async with client_of(embedded) as user, serving(embedded) as http:
        await user.send(loaded(shuttle()))
        before = await plan_at(http, 0)
        route = f"/api/what-if/{PLAN}"
        outlook = validated_body(await http.post(route, json=CANCEL), "/api/what-if/{network}/{day}", "post")
        assert (outlook["based_on"], outlook["plan"]["trips"][0]["units"]) == (0, ["a2"])
        assert (await plan_at(http, 0), await user.log.end_offset(Topic.EVENTS)) == (before, 1)
        refusal = await http.post(route, json={"type": "unit.withdrawn", "data": {"unit": "z9"}})
        assert (refusal.status_code, "'z9'" in refusal.json()["error"]) == (400, True)

        children = psutil.Process().children()
        [process] = [child for child in children if what_if_process.__name__ in " ".join(child.cmdline())]
        statuses = []

        async def ask():
            statuses.append((await http.post(route, json=CANCEL)).status_code)

        async def is_stopped_with_a_full_queue():
            return process.status() == psutil.STATUS_STOPPED and statuses == [429]

        http.daemon.status.set_deadline("a partition", float("inf"))
        async with anyio.create_task_group() as tasks:
            for _ in range(5):
                tasks.start_soon(ask)
            await eventually(is_stopped_with_a_full_queue)
            await user.send(change(cancel=["t4"]))
            await plan_at(http, 1)
            assert statuses == [429]
            http.daemon.status.set_deadline("a partition", None)
        assert statuses == [429, 200, 200, 200, 200]
    assert not process.is_running()


async def test_publishing_is_off_unless_switched_on_and_warns_when_the_plan_has_moved_on(embedded):
    route = f"/api/events/{PLAN}"
    async with client_of(embedded) as user:
        await user.send(loaded(shuttle()))
        async with serving(embedded) as http:
            assert (await http.post(route, json=CANCEL)).status_code == 403
        async with serving(embedded, writes=True) as http:
            await plan_at(http, 0)
            receipt = validated_body(
                await http.post(route, json=CANCEL | {"based_on": 0}), "/api/events/{network}/{day}", "post"
            )
            assert (await plan_at(http, 1))["applied"][receipt["source"]] == [receipt["id"]]
            assert (await http.post(route, json=CANCEL | {"based_on": 0})).status_code == 409


async def test_requests_that_may_not_be_taken(embedded):
    body = json.dumps(CANCEL)
    is_json = {"content-type": "application/json"}
    cases = [
        (415, {"content-type": "text/plain"}, body),
        (403, is_json | {"origin": "https://elsewhere.invalid"}, body),
        (403, is_json | {"origin": "null"}, body),
        (403, is_json | {"sec-fetch-site": "same-site"}, body),
        (403, is_json | {"host": "elsewhere.invalid", "origin": "http://elsewhere.invalid"}, body),
        (413, is_json, " " * 1_000_000),
        (400, is_json, "[" * 1000),
        (400, is_json, json.dumps({"type": "plan.loaded", "data": shuttle()})),
        (400, is_json, json.dumps(CANCEL | {"data": {"day": "2026-03-11"}})),
        (400, is_json, json.dumps(CANCEL | {"type": "nonsense"})),
    ]
    async with client_of(embedded) as user, serving(embedded, writes=True) as http:
        await user.send(loaded(shuttle()))
        await plan_at(http, 0)
        for route in (f"/api/events/{PLAN}", f"/api/what-if/{PLAN}"):
            answers = [await http.post(route, headers=headers, content=content) for _, headers, content in cases]
            assert [answer.status_code for answer in answers] == [status for status, _, _ in cases]
            assert (
                "access-control-allow-origin" not in (await http.options(route, headers={"origin": "null"})).headers
            )
        assert await user.log.end_offset(Topic.EVENTS) == 1


async def test_the_token_guards_every_route(embedded, tmp_path):
    path = tmp_path / "token"
    path.write_text("0123456789abcdef")
    async with serving(embedded, BearerToken(path), writes=True) as http:
        for route in (route.format(network="test", day=DAY) for route in openapi()["paths"]):
            assert [(await http.request(method, route)).status_code for method in ("GET", "POST")] == [401, 401]


async def test_writing_beyond_loopback_needs_the_token(capsys):
    status, output = await command(capsys, "run", "--http-host", "0.0.0.0", "--http-without-token", "--http-write")
    assert (status, output) == (2, "beyond loopback, --http-write needs --http-token-file\n")
