"""Rejections and server-sent events, against a running daemon."""

import json
from contextlib import asynccontextmanager

import anyio

from omloop.daemon.http.auth import BearerToken
from omloop.daemon.http.console import stream
from omloop.daemon.storage import rejections
from tests.support.builders import DAY, change, loaded, news, shuttle
from tests.support.daemon import (
    TIMEOUT_SECONDS,
    client_of,
    eventually,
    networks_by_partition,
    plan_at,
    serving,
    validated_body,
)


class Listener:
    """Reads one stream of server-sent events."""

    def __init__(self, response):
        self.lines = response.aiter_lines()

    async def next(self, name, condition=bool):
        """Return the data of the next event of this name that meets the condition."""
        with anyio.fail_after(TIMEOUT_SECONDS):
            while True:
                if await anext(self.lines) == f"event: {name}":
                    data = json.loads((await anext(self.lines)).removeprefix("data: "))
                    if condition(data):
                        return data


@asynccontextmanager
async def listening(http, **headers):
    async with http.stream("GET", "/api/stream", headers=headers) as response:
        assert (response.status_code, response.headers["content-type"]) == (200, "text/event-stream; charset=utf-8")
        yield Listener(response)


async def test_rejections_are_kept_by_network_and_day_and_outlast_a_restart(embedded, monkeypatch):
    monkeypatch.setattr(rejections, "MAX_PER_NETWORK", 5)
    monkeypatch.setattr(rejections, "MAX_UNKNOWN_NETWORKS", 2)
    tomorrow = json.loads(json.dumps(loaded(shuttle())).replace(DAY, "2026-03-11"))
    async with client_of(embedded) as user, serving(embedded) as http:
        await user.send(loaded(shuttle()), tomorrow, change(id="pushed out", cancel=["nothing"]))
        await user.send(
            news("unit.withdrawn", id="unknown unit", unit="z9") | {"authid": "Anna"},
            change(id="no such day", day="2026-04-01"),
            change(id="tomorrow's", day="2026-03-11", cancel=["nothing"]),
            change(id="malformed", cancel=7),
            b"\xff not JSON",
            *(change(subject=f"unknown {number}") for number in range(4)),
            change(id="good"),
        )
        await plan_at(http, 1)
    async with serving(embedded) as http:
        kept = validated_body(await http.get(f"/api/rejections/test/{DAY}"), "/api/rejections/{network}/{day}")
        summaries = (await http.get("/api/networks")).json()["networks"]
        unknown = [(await http.get(f"/api/rejections/unknown {number}/{DAY}")).status_code for number in range(4)]
    assert [(each.get("event_id"), each["day"]) for each in kept] == [
        ("unknown unit", DAY),
        ("no such day", None),
        ("malformed", DAY),
        (None, None),
    ]
    assert (kept[0]["by"], kept[0]["type"], "'z9'" in kept[0]["reason"]) == ("Anna", "omloop.unit.withdrawn", True)
    assert ([summary["rejected"] for summary in summaries], unknown) == ([4, 3], [404, 404, 200, 200])


async def test_a_stream_tells_each_change_unasked_and_ends_when_the_daemon_stops(embedded, monkeypatch):
    monkeypatch.setattr(stream, "HEARTBEAT_SECONDS", 10 * TIMEOUT_SECONDS)  # So only an announcement can wake it.
    monkeypatch.setattr(stream, "MAX_STREAMS", 1)
    async with client_of(embedded) as user, serving(embedded) as http:
        await user.send(loaded(shuttle()), change(id="old", cancel=["nothing"]), change(id="first"))
        await plan_at(http, 1)
        async with listening(http):
            assert (await http.get("/api/stream")).status_code == 429

        async def is_place_free():
            return len(http.daemon.api.streams) == 0

        await eventually(is_place_free)
        async with listening(http) as listener:
            assert await listener.next("overview") == (await http.get("/api/networks")).json()
            await user.send(change(id="second", cancel=["t1"]))
            assert (await listener.next("overview"))["networks"][0]["revision"] == 2
            await user.send(change(id="new\n\nline", cancel=["nothing"]))
            rejection = await listener.next("rejection")
            assert (rejection["network"], rejection["day"], rejection["event_id"]) == ("test", DAY, "new\n\nline")
            assert (await listener.next("overview"))["networks"][0]["rejected"] == 2
            http.daemon.stop()
            assert "event: rejection" not in [line async for line in listener.lines]  # A broken end would raise.


async def test_a_stream_has_heartbeats_and_ends_when_its_token_is_replaced(embedded, tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "HEARTBEAT_SECONDS", 0.02)
    path = tmp_path / "token"
    path.write_text("0123456789abcdef")
    async with (
        serving(embedded, BearerToken(path)) as http,
        listening(http, authorization="Bearer 0123456789abcdef") as listener,
    ):
        with anyio.fail_after(TIMEOUT_SECONDS):
            async for line in listener.lines:
                if line == ": alive":
                    path.write_text("fedcba9876543210")
    assert path.read_text() == "fedcba9876543210"


async def test_a_replica_streams_what_happens_on_the_other(on_kafka):
    async with client_of(on_kafka) as user, serving(on_kafka) as first, serving(on_kafka) as second:

        async def is_shared():
            return [len(http.daemon.status.served_partitions) for http in (first, second)] == [1, 1]

        await eventually(is_shared)
        names = networks_by_partition(user.log)
        [own] = second.daemon.status.served_partitions
        remote = names[1 - own]
        async with listening(second) as listener:
            await user.send_keyed(loaded(shuttle(network=remote)))
            await listener.next("overview", lambda overview: overview["networks"])
            await user.send_keyed(change(subject=remote, id="there", cancel=["nothing"]))
            assert (await listener.next("rejection"))["event_id"] == "there"
            # A record that cannot be decoded is rejected on whatever partition it came.
            await user.send(change(subject=remote, id="astray", cancel=7), key=names[own].encode())
            assert (await listener.next("rejection"))["event_id"] == "astray"
        kept = (await second.get(f"/api/rejections/{remote}/{DAY}")).json()
        assert [rejection["event_id"] for rejection in kept] == ["there", "astray"]
