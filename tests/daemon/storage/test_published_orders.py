"""The orders topic follows any series of order lists, with restarts in between."""

from datetime import date, datetime
from random import Random

import msgspec

from omloop.daemon.log.interface import Topic
from omloop.daemon.storage.published_orders import PublishedOrders
from omloop.daemon.storage.state import StateStore
from omloop.schemas.orders import CurrentOrder
from tests.support.builders import DAY, at

TIMES = dict.fromkeys(("time", "begin", "release", "until"), datetime.fromisoformat(at("08:00")))
FIXED = TIMES | {"network": "test", "day": date.fromisoformat(DAY), "station": "A", "station_name": "A", "since": 0}


def order(name, text, revision):
    return CurrentOrder(
        **FIXED, id=name, action="cancel", text=text, task="", reason="", released=True, revision=revision
    )


def restored(state_records):
    store = StateStore()
    published = PublishedOrders(store)
    for (_, network, day), content in store.restore(state_records):
        published.restore(network, day, content)
    return published


def test_exactly_the_orders_that_changed_are_written():
    random = Random(1)
    topics = {Topic.ORDERS: {}, Topic.STATE: {}}
    published = restored({})
    before = {}
    for revision in range(300):
        if random.random() < 0.3:
            published = restored(topics[Topic.STATE])
        texts = {name: random.choice("xy") for name in "abc" if random.random() < 0.6}
        records = published.update("test", DAY, [order(name, text, revision) for name, text in texts.items()])
        for record in records:
            topics[record.topic][record.key] = record.value
            if record.value is None:
                del topics[record.topic][record.key]
        held = map(msgspec.json.decode, topics[Topic.ORDERS].values())
        assert {each["id"]: each["text"] for each in held} == texts
        changed = sum(before.get(name) != texts.get(name) for name in "abc")
        assert sum(record.topic is Topic.ORDERS for record in records) == changed
        assert (bool(records), bool(topics[Topic.STATE])) == (bool(changed), bool(texts))
        before = texts
