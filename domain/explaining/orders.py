"""Keeps the list of open orders from one revision to the next, for any kind of fleet."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import count

from msgspec import structs

from ...schemas.explanations import Instruction
from ...schemas.orders import Order, TripWork
from .. import wording
from ..in_force import PlanInForce
from .tasks import Task, time_order

NOTICE = timedelta(minutes=5)
"""How long before its time to begin on an order that fetches nothing from the yard."""
LAST_NOTICE = timedelta(minutes=2)
"""How long before its time an order is released that waits for a decision, and is too late to begin in time."""
FETCHING_ACTIONS = ("couple", "take_from_yard", "run_empty", "do_not_couple", "cancel")
"""The orders that must be known before anyone goes to the yard for a unit."""

OTHER_ARRIVAL_STEP = {"go_on": "arrival", "put_in_yard": "onward"}
"""For the two orders that rule each other out, the step of the other."""

Key = tuple[object, ...]
"""What an order is about. There is at most one order for each."""


@dataclass(frozen=True, kw_only=True)
class WantedWork:
    """What a revision asks beyond the plan as loaded, as far as that may differ from the revision before."""

    tasks: dict[Key, Task | None]
    """None where it asks nothing."""
    as_loaded: dict[str, TripWork | None]
    standing: frozenset[str] = frozenset()
    """The trips whose trains wait at a platform, so that something can be asked although they have arrived."""
    reason: Callable[[Order], str]
    names: wording.Names


def key_of(item: Order | Task) -> Key:
    """Return the step of a trip, or for a locomotive's own movement where and when it starts."""
    return (item.trip, item.step) if item.trip else (item.units, item.station, item.until)


def with_orders(before: PlanInForce, plan: PlanInForce, held_since: int | None = None) -> PlanInForce:
    """Return a revision with its open orders. It must come with the orders of `before`, done ones marked.

    While a proposal waits, the orders of revisions from `held_since` on are released only at the last moment.
    """
    wanted = plan.fleet_kind.wanted_work(before, plan)
    writer = _OrderWriter(plan, wanted, held_since)
    old_orders = {key_of(order): order for order in plan.orders}
    orders = [writer.kept(order) for key, order in old_orders.items() if key not in wanted.tasks]
    orders += [writer.revised(old_orders.get(key), task) for key, task in wanted.tasks.items()]
    open_orders = sorted(
        writer.merged(list(filter(None, orders)), old_orders),
        key=lambda order: (time_order(order), order.station, order.task),
    )
    return replace(plan, orders=tuple(_numbered(open_orders, plan.revision)), work_as_loaded=wanted.as_loaded)


def newly_released(before: PlanInForce, plan: PlanInForce) -> list[Instruction]:
    """Return the open orders that have been released since the revision before, by the clock or by this one."""
    assert plan.clock is not None
    known = {order.id for order in before.orders if before.clock is not None and order.release <= before.clock}
    released = (order for order in plan.orders if order.id not in known and order.release <= plan.clock)
    return [as_instruction(order) for order in released if order.done_by is None]


def last_moment(order: Order, clock: datetime) -> datetime:
    """Return until when an order can wait: until it should begin, or if that is past until just before its time."""
    return order.begin if order.begin > clock else max(clock, order.time - LAST_NOTICE)


def as_instruction(order: Order) -> Instruction:
    """Return the part of an order that an instruction has."""
    return Instruction(**{name: getattr(order, name) for name in Instruction.__struct_fields__})


def _numbered(orders: Iterable[Order], revision: int) -> Iterator[Order]:
    """Give each new order an id such as "12.3", for the third that revision 12 issues."""
    numbers = count(1)
    for order in orders:
        yield order if order.id else structs.replace(order, id=f"{revision}.{next(numbers)}")


class _OrderWriter:
    """Works out what becomes of each order in one revision. A new order has no id yet."""

    def __init__(self, plan: PlanInForce, wanted: WantedWork, held_since: int | None) -> None:
        assert plan.clock is not None
        self._plan = plan
        self._clock = plan.clock
        self._wanted = wanted
        self._names = wanted.names
        self._held_since = held_since

    def kept(self, order: Order) -> Order | None:
        """Return an order whose task stays as it is, or None once it is in the past."""
        return self._completed(order) if order.until >= self._clock else None

    def revised(self, old: Order | None, task: Task | None) -> Order | None:
        """Return the order that follows on `old`, now that `task` is asked."""
        if task is None:
            return old and self._taken_back(old)
        if old is not None and _asks_the_same(old, task):
            return self._order(task, old) if task.until >= self._clock else self.kept(old)
        if task.until < self._clock:
            if task.step != "arrival" or task.trip not in self._wanted.standing:
                return old and self._taken_back(old)
            task = replace(task, until=self._clock + NOTICE)
        return self._order(task, None, old if old and self._stands(old) else None)

    def merged(self, orders: list[Order], old_orders: Mapping[Key, Order]) -> list[Order]:
        """Return the orders, with only one for a train that changes between going on and going to the yard."""
        new = {key_of(order): order for order in orders if not order.id}
        replacements: dict[Key, Order | None] = {}
        for key, order in new.items():
            other_key = (order.trip, OTHER_ARRIVAL_STEP.get(order.action))
            other = new.get(other_key)
            is_taken_back = other is not None and other.action == "take_back"
            if is_taken_back and not order.takes_back and old_orders[other_key].action in OTHER_ARRIVAL_STEP:
                in_place = structs.replace(order, takes_back=old_orders[other_key].id, release=self._clock)
                replacements |= {key: self._completed(in_place), other_key: None}
        return list(filter(None, (replacements.get(key_of(order), order) for order in orders)))

    def _stands(self, order: Order) -> bool:
        """Return whether staff have been told to carry out an order, and its time has not passed."""
        return order.release <= self._clock <= order.until and order.action != "take_back"

    def _taken_back(self, old: Order) -> Order | None:
        """Return what becomes of an order that is no longer asked. One that nobody has been given just goes."""
        if old.action == "take_back":
            return self.kept(old)
        if not self._stands(old):
            return None
        text = f"order {old.id}{', reported done,' if old.done_by else ''} is taken back: “{old.task}”"
        task = Task(
            step=old.step,
            action="take_back",
            text=f"tell traffic control that {text}" if old.action == "hold" else text,
            station=old.station,
            time=old.time,
            until=old.until,
            trip=old.trip,
            units=old.units,
        )
        return structs.replace(self._order(task, None), takes_back=old.id, begin=old.begin, release=self._clock)

    def _order(self, task: Task, same: Order | None, replaced: Order | None = None) -> Order:
        """Return the order for a task. It is the `same` order with new times, or one in place of `replaced`."""
        timezone = self._names.timezone
        begin = task.time - self._lead_time(task)
        release = self._clock + NOTICE  # Not released, so `_completed` works out when it will be.
        if replaced is not None:
            release = self._clock
        elif same is not None and same.release <= self._clock:
            release = same.release
        trip = self._plan.circulation.timetable.trips.get(task.trip or "")
        order = Order(
            id="",
            since=self._plan.revision,
            time=wording.local_time(task.time, timezone),
            station=task.station,
            action=task.action,
            trip=task.trip,
            units=task.units,
            end=task.end,
            onto=task.onto,
            text="",
            step=task.step,
            train=trip.train if trip else None,
            task=task.text,
            reason="",
            begin=wording.local_time(begin, timezone),
            release=wording.local_time(release, timezone),
            until=wording.local_time(task.until, timezone),
            takes_back=replaced.id if replaced else None,
        )
        if same is not None:
            until = max(order.until, same.until) if same.done_by else order.until
            order = structs.replace(
                order, id=same.id, since=same.since, until=until, takes_back=same.takes_back, done_by=same.done_by
            )
        return self._completed(order)

    def _completed(self, order: Order) -> Order:
        """Return an order with all that depends on the clock and on the rest of the plan."""
        time = wording.local_time(max(order.time, self._clock), self._names.timezone)
        release = order.release
        if release > self._clock:
            release = wording.local_time(self._release_time(order), self._names.timezone)
        reason = self._wanted.reason(order)
        task = order.task
        if order.takes_back and order.action != "take_back":
            task += f", in place of order {order.takes_back}"
        text = f"at {self._names.station(order.station)}, {self._names.time(time)}: {task} ({reason})"
        return structs.replace(order, time=time, release=release, reason=reason, text=text)

    def _lead_time(self, task: Task) -> timedelta:
        if task.action not in FETCHING_ACTIONS:
            return NOTICE
        station = self._plan.circulation.railway.stations[task.station]
        minutes = station.reallocation_minutes / 2 if station.shunting_minutes is None else station.shunting_minutes
        return timedelta(minutes=minutes)

    def _release_time(self, order: Order) -> datetime:
        """Return when an order that has not been released will be."""
        rules = self._plan.circulation.railway.rules
        if self._held_since is not None and order.since >= self._held_since:
            return last_moment(order, self._clock)
        if not rules.calm:
            return self._clock
        return max(self._clock, min(order.begin, order.time - timedelta(minutes=rules.release_minutes)))


def _asks_the_same(order: Order, task: Task) -> bool:
    """Return whether an order already asks for a task. Which units arrive is no concern of whoever meets them."""
    if (order.action, order.station, order.end, order.onto) != (task.action, task.station, task.end, task.onto):
        return False
    match task.action:
        case "hold" | "release":
            return order.until == task.until
        case "uncouple":
            return len(order.units) == len(task.units)
        case "put_in_yard" | "do_not_uncouple":
            return True
        case "go_on":
            return len(task.onto) == 1 or order.task == task.text
    return order.units == task.units and (task.trip is not None or order.task == task.text)
