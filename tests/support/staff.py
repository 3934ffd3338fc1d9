"""Staff who know the plan as loaded, and otherwise only the orders that are released to them. They read JSON."""

import copy
import math
import re

from tests.support.physics.plans import Plan, seconds


class Staff:
    """Carries out orders on whichever trips run. Of a revised plan it reads only the orders and the timetable."""

    def __init__(self, document):
        self._loaded = Plan(document)
        self._given = {}
        """The last order for each step of each trip."""

    def read_orders(self, document, until):
        """Take note of the orders of a plan that are released by a time."""
        for order in document.get("orders", ()):
            if seconds(order["release"]) > until:
                continue
            key = order["trip"], order["step"]
            if order["action"] == "take_back":
                assert self._given[key]["id"] in (order["takes_back"], order["id"])
            self._given = {at: known for at, known in self._given.items() if known["id"] != order.get("takes_back")}
            self._given[key] = order

    def trains_if_nothing_more_happens(self, document):
        """Return the units that each trip of a plan gets, if its outlook is released in due course."""
        staff = copy.copy(self)
        staff._given = self._given.copy()
        staff.read_orders(document, math.inf)
        return staff._trains(Plan(document))

    def holds(self):
        """Return until when each trip is to be held."""
        orders = (order for order in self._given.values() if order["action"] == "hold")
        return {order["trip"]: seconds(order["until"]) for order in orders}

    def _order(self, trip, step):
        order = self._given.get((trip, step))
        return None if order is None or order["action"] == "take_back" else order

    def _trains(self, plan):
        trains = {}
        portions = {}  # For each trip, the units that arrive for it, by their place in the train.
        for run in sorted(plan.runs.values(), key=lambda run: (run.departure, run.id)):
            arriving = portions.get(run.id, {})
            trains[run.id] = self._departing(run, [unit for place in sorted(arriving) for unit in arriving[place]])
            for onward, place, units in self._going_on(plan, run, trains[run.id]):
                assert place not in portions.setdefault(onward, {}), f"two trains go on as {onward}"
                portions[onward][place] = units
        return trains

    def _is_cancelled(self, trip):
        order = self._order(trip, "departure")
        if order is not None:
            return order["action"] == "cancel"
        return trip in self._loaded.runs and not self._loaded.runs[trip].units

    def _departing(self, run, arriving):
        order = self._order(run.id, "departure")
        added = []
        is_at_front = False
        if self._is_cancelled(run.id):
            return ()
        if order is not None:
            added = order.get("units", []) if order["action"] in ("couple", "take_from_yard", "run_empty") else []
            is_at_front = order.get("end") == "front"
        elif run.id in self._loaded.runs:
            loaded = self._loaded.runs[run.id]
            brought = {unit for before in self._loaded.arriving(loaded) for unit in before.units}
            added = [unit for unit in loaded.units if unit not in brought]
            is_at_front = loaded.units[0] in added
        return (*added, *arriving) if is_at_front else (*arriving, *added)

    def _going_on(self, plan, run, units):
        """Yield each trip that the train goes on as, with its place in that train and its units."""
        whole = self._loaded.runs.get(run.whole)
        whole = whole if whole and whole.route[-1] == run.route[-1] else None
        link = next((link for (first, _), link in self._loaded.links.items() if whole and first == whole.id), None)
        onward = self._order(run.id, "onward")
        units = self._staying(run, units, whole, link, onward)
        if not units:
            return
        if onward is not None:
            trips = onward["onto"]
            reverses = "turns back" in onward["task"]
            place = "as the rear" in onward["task"]
            front = re.search(r"the front, units? (.*?), goes on", onward["task"])
            front_count = len(re.split(", | and ", front[1])) if front else 0
        else:
            trips = link["departing"]
            reverses = link.get("reverses")
            place = link["arriving"].index(whole.id)
            front_count = len(self._loaded.runs[trips[0]].units)
        running = [trip for trip in trips if trip in plan.runs and not self._is_cancelled(trip)]
        assert running, f"the train of {run.id} is left at the platform"
        parts = [units[:front_count], units[front_count:]] if len(running) > 1 else [units]
        for trip, part in zip(running, parts, strict=True):
            yield trip, place, part[::-1] if reverses else part

    def _staying(self, run, units, whole, link, onward):
        """Return the units that are not left in the yard."""
        order = self._order(run.id, "arrival")
        if not units:
            return ()
        if order and order["action"] == "put_in_yard":
            return units if onward and onward["since"] > order["since"] else ()
        if order is not None:
            count = len(order["units"]) if order["action"] == "uncouple" else 0
            is_at_front = order.get("end") == "front"
        elif whole is None:
            assert onward is not None, f"nobody knows what becomes of the train of {run.id}"
            return units
        else:
            kept = {unit for trip in (link["departing"] if link else ()) for unit in self._loaded.runs[trip].units}
            left = [unit for unit in whole.units if unit not in kept]
            if left and len(left) == len(whole.units):
                return units if onward else ()
            count = len(left)
            is_at_front = whole.units[:1] == tuple(left[:1])
        return units[count:] if is_at_front else units[: len(units) - count]
