"""Staff who carry out only the released orders on the plan as loaded arrive at the plan in force."""

from random import Random

import pytest

from omloop.daemon.engine import Engine
from omloop.domain.errors import InputError
from omloop.schemas.options import Options
from tests.support import builders
from tests.support.line_days import FEATURES, KINDS, START, line_event, line_plan, time_text
from tests.support.physics import checks
from tests.support.physics.history import History
from tests.support.physics.plans import seconds
from tests.support.staff import Staff

DECISIONS = (
    "order.done",
    "order.refused",
    "order.refused",
    "proposal.accepted",
    "proposal.declined",
    "decision.undone",
)
INSTRUCTION_FAULTS = ("instruction", "request", "traffic control")
"""Those checks take for granted that a revision gives all its instructions at once."""


class OrderedDay:
    """A random day on a line, with random decisions. Each event is answered from the last revision's JSON."""

    def __init__(self, seed):
        self.random = random = Random(seed)
        features = [feature for feature in FEATURES if random.random() < 0.5]
        self.plan = line_plan(random, features, trains=random.randint(2, 4))
        self.plan["rules"] |= {"calm": random.random() < 0.6, "release_minutes": random.choice([15, 30, 60])}
        mode = random.choice(["automatic", "advisory"])
        self.engine = Engine(Options(iterations=1, mode=mode, accept_orders=random.choice([0, 0, 3])))
        self.history = History(self.plan)
        self.staff = Staff(self.plan)
        self.now = START + 60 * random.randrange(30)
        self.outcomes = set()
        self.previewed = {}

    def play(self, steps):
        """Answer so many events, and return the types of those that applied and the actions that were ordered."""
        for number in range(steps):
            self.now += self.random.choice([0, 60, 200, 380, 900])
            self.staff.read_orders(self.plan, self.now)
            if self.random.random() < 0.5:
                event = line_event(self.random, self.history, self.random.choice(KINDS), self.now, f"e{number}")
                event = event and self._perhaps_previewed(event)
            else:
                event = self._decision(f"e{number}")
            if event:
                self._answer(event)
        return self.outcomes

    def _perhaps_previewed(self, event):
        if self.random.random() < 0.7:
            return event
        self.engine.put_in_force(builders.in_force(self.plan))
        preview = self.engine.preview(builders.event(event))
        choice = self.random.choice(preview.choices)
        if choice is preview.choices[-1]:
            self.previewed[event["id"]] = builders.decode(preview.plan.document())
        return event | {"data": event["data"] | {"preview": builders.decode(choice.repair)}}

    def _decision(self, event_id):
        kind = self.random.choice(DECISIONS)
        ahead = [order for order in self.plan.get("orders", ()) if seconds(order["until"]) >= self.now]
        # The history that the physical checks use cannot take back a blockage or a delay.
        undoable = [item for item in self.plan.get("decisions", ()) if item["by"] == "Ada"]
        options = {
            "order": [{"order": order["id"]} for order in ahead],
            "proposal": [{"choice": choice["id"]} for choice in self.plan.get("proposal", {}).get("choices", ())],
            "decision": [{"revision": item["revision"]} for item in undoable],
        }[kind.split(".")[0]]
        if not options:
            return None
        event = builders.news(kind, id=event_id, **self.random.choice(options))
        return event | {"time": time_text(self.now), "authid": "Ada"}

    def _answer(self, event):
        self.engine.put_in_force(builders.in_force(self.plan))
        try:
            revised = self.engine.answer(builders.event(event))
        except InputError as error:
            if not any(
                cause in str(error) for cause in ("too late for", "is outlook", "already", "cannot be refused")
            ):
                raise
            return
        before = self.plan
        self.plan = builders.decode(revised.plan.document())
        self.staff.read_orders(self.plan, self.now)
        for part in ("trips", "transitions", "orders"):
            assert self.previewed.get(event["id"], self.plan).get(part) == self.plan.get(part)
        in_force = {trip["id"]: tuple(trip.get("units", ())) for trip in self.plan["trips"]}
        assert self.staff.trains_if_nothing_more_happens(self.plan) == in_force
        without_facts = event | {"type": "omloop.timetable.changed", "data": {}}
        self.history.record(without_facts if "authid" in event else event, self.plan)
        self._check_orders(before)
        faults = checks.faults(self.history)
        assert [fault for fault in faults if not any(word in fault for word in INSTRUCTION_FAULTS)] == []
        self.outcomes |= {event["type"], *(order["action"] for order in self.plan.get("orders", ()))}

    def _check_orders(self, before):
        orders = self.plan.get("orders", ())
        times = [seconds(order["time"]) for order in orders]
        assert times == sorted(times)
        assert all(self.now <= time for time in times)
        assert len({order["id"] for order in orders}) == len(orders)
        known = {order["id"] for order in orders} | {order.get("takes_back") for order in orders}
        for order in before.get("orders", ()):
            is_open = (
                seconds(order["release"]) <= self.now < seconds(order["time"]) and order["action"] != "take_back"
            )
            run = self.history.plan.runs.get(order["trip"])
            if order["action"] == "cancel" and run and not run.units:
                continue
            assert not is_open or order["id"] in known, f"{order['text']} has gone without a word"
        for trip, until in self.staff.holds().items():
            assert until < self.now or self.history.plan.runs[trip].departure == until


def test_released_orders_lead_to_the_plan_in_force():
    outcomes = set().union(*(OrderedDay(seed).play(14) for seed in range(9)))
    assert outcomes >= {"take_back", "go_on", "cancel", *(f"omloop.{kind}" for kind in DECISIONS)}


@pytest.mark.slow
def test_released_orders_lead_to_the_plan_in_force_on_many_days():
    outcomes = set().union(*(OrderedDay(seed).play(24) for seed in range(100, 160)))
    assert outcomes >= {"hold", "run_empty", "couple"}


def test_staff_miss_the_plan_if_an_order_is_lost():
    document = builders.shuttle()
    engine = Engine(Options(iterations=1))
    engine.put_in_force(builders.in_force(document))
    revised = builders.decode(engine.answer(builders.event(builders.change(cancel=["t1"]))).plan.document())
    assert Staff(document).trains_if_nothing_more_happens(revised)["t2"] == ("a2",)
    assert Staff(document).trains_if_nothing_more_happens(revised | {"orders": []})["t2"] == ()
