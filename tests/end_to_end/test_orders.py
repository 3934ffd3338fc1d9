"""The open orders on their route and on their topic, on either log."""

import json
from datetime import timedelta

from omloop.daemon.log.interface import Topic
from tests.support.builders import DAY, at, change, loaded, news, shuttle
from tests.support.daemon import (
    client_of,
    command,
    eventually,
    flags,
    metrics_of,
    orders_on_topic,
    plan_at,
    serving,
    validated_body,
)

ROUTE = f"/api/orders/test/{DAY}"
STATIONS = {"A": {"name": "Ås"}, "B": {"name": "Bergen op Zoom"}}


async def served_orders(http, **query):
    return validated_body(await http.get(ROUTE, params=query), "/api/orders/{network}/{day}")


def by_id(orders):
    """Return the orders without `revision`, which on the topic is the one that last changed an order."""
    return {order["id"]: order | {"revision": None} for order in orders}


async def records_on_topic(log):
    async with log.follow(Topic.ORDERS, future=False) as records:
        return sorted([record async for record in records], key=lambda record: (record.partition, record.offset))


async def test_orders_outlive_the_next_revision_and_a_restart_and_leave_the_topic_when_they_end(address, capsys):
    async with client_of(address) as user:
        async with serving(address) as http:
            await user.send(loaded(shuttle(stations=STATIONS)), change(cancel=["t1"]))
            await plan_at(http, 1)
            first = await served_orders(http)
            written = await records_on_topic(user.log)
        assert ("B", "take_from_yard", ["a2"]) in [(o["station"], o["action"], o.get("units")) for o in first]
        assert await orders_on_topic(user.log) == {f"test/{DAY}/{order['id']}": order for order in first}

        async with serving(address, keep_hours=0) as http:
            await user.send(news("demand.changed", id="e2", trip="t4", demand=10))
            assert (await plan_at(http, 2))["report"]["instructions"] == []
            assert by_id(await served_orders(http)) == by_id(first)
            assert await records_on_topic(user.log) == written
            assert (await metrics_of(http))['omloop_open_orders{network="test"}'] == len(first)

            await user.send(news("demand.changed", "09:30", "e3", trip="t4", demand=20))
            await plan_at(http, 3)
            assert await served_orders(http, station="B", minutes=0) == []
            assert by_id((await orders_on_topic(user.log)).values()) == by_id(await served_orders(http))

            await user.send(loaded(shuttle(), id="again"), change(cancel=["t1"]))
            await plan_at(http, 5)
            assert {key.split("/")[2][:2] for key in await orders_on_topic(user.log)} == {"5."}
            await user.send(loaded(shuttle(), id="once more"))
            await plan_at(http, 6)
            assert await orders_on_topic(user.log) == {}

            later = json.loads(json.dumps([loaded(shuttle()), change()]).replace(DAY, "2026-03-15"))
            await user.send(change(cancel=["t1"]), *later)
            await plan_at(http, 1, "test/2026-03-15")
            assert await orders_on_topic(user.log) == {}
            assert [
                key for key in await user.log.state(user.log.partition_of(b"test")) if DAY.encode() in key
            ] == []
    capsys.readouterr()
    _, text = await command(capsys, "tail", "--only", "orders", "--network", "test", "--no-follow", *flags(address))
    assert f"test/{DAY}/7.1  no longer open" in text


async def test_the_route_filters_by_station_and_time_and_names_a_bad_parameter(embedded):
    async with client_of(embedded) as user, serving(embedded) as http:
        await user.send(loaded(shuttle(stations=STATIONS, rules={"calm": True})), change(cancel=["t1"]))
        await plan_at(http, 1)
        [fetch] = [order for order in await served_orders(http) if order["action"] == "take_from_yard"]
        assert (fetch["time"], fetch["begin"], fetch["station_name"]) == (
            at("09:00"),
            at("08:45"),
            "Bergen op Zoom",
        )
        listed = {
            "station=B": True,
            "station=bergen op zoom": True,
            "station=Ås": False,
            "station=&minutes=": True,
            "minutes=240": True,
            "minutes=239.5": False,
            "begin_minutes=225": True,
            "begin_minutes=224": False,
            "released=true": False,
            "released=false": True,
        }
        assert {query: fetch in (await http.get(f"{ROUTE}?{query}")).json() for query in listed} == listed
        for query in ("station=Nowhere", "minutes=soon", "minutes=-1", "begin_minutes=nan", "done=yes please"):
            refusal = await http.get(f"{ROUTE}?{query}")
            assert (refusal.status_code, refusal.json()["error"].split(":")[0]) == (400, query.split("=")[0])
        assert (await http.get(f"/api/orders/other/{DAY}")).status_code == 404
        [summary] = (await http.get("/api/networks")).json()["networks"]
        assert (summary["open_orders"], summary["decide_by"]) == (len(await served_orders(http)), None)


async def test_the_wall_clock_releases_and_ends_orders_on_the_topic_without_a_revision(embedded, wall_clock):
    async def has_released(expected):
        async def is_so():
            orders = (await orders_on_topic(user.log)).values()
            return [order["released"] for order in orders if order["action"] == "take_from_yard"] == expected

        return await eventually(is_so)

    async with client_of(embedded) as user, serving(embedded, clock="wall") as http:
        await user.send(loaded(shuttle(rules={"calm": True})), change(cancel=["t1"]))
        assert await has_released([False])
        wall_clock.append(wall_clock[0] + timedelta(hours=3))
        assert await has_released([True])
        wall_clock.append(wall_clock[0] + timedelta(hours=5))
        assert await has_released([])
        assert await plan_at(http, 1)
