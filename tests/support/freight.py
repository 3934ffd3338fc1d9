"""A - B - C - D in half an hour and 40 km each, and a slow line from A by E to C. The workshop is at D."""

from omloop.daemon.engine import Engine
from omloop.schemas.options import Options
from tests.support import builders

SECTIONS = [("AB", 40, 30), ("BC", 40, 30), ("CD", 40, 30), ("AE", 70, 60), ("EC", 70, 60)]


def train(name, run, unit="", **more):
    return builders.trip(name, run, unit, **{"max_carriages": 1, "km": 40} | more)


def plan(fleet, trains, km_left=None, **freight):
    """`fleet` is like "e1@A d1@B": the first letter is the class. `km_left` is by locomotive."""
    document = builders.plan(fleet, trains)
    sections = [{"between": list(ends), "km": km, "minutes": minutes} for ends, km, minutes in SECTIONS]
    return document | {
        "unit_types": [{"id": c, "family": c, "carriages": 1, "seats": 0, "maintenance_km": 1000} for c in "ed"],
        "stations": [{"id": name} for name in "ABCDE"],
        "units": [unit | {"km_left": (km_left or {}).get(unit["id"])} for unit in document["units"]],
        "freight": {"sections": sections, "workshops": ["D"], "maintenance_minutes": 60} | freight,
    }


def two_trains(spare="e2@D"):
    """e1 has 70 minutes to run light from A to C, which takes 60 and a turn at each end."""
    return plan(f"e1@B {spare}", [train("in", "B 08:00 A 09:00", "e1"), train("out", "C 10:10 D 11:00", "e1")])


class RoundTripEngine:
    """Gives each event to a new engine, with the plan as it is read back from its document."""

    def __init__(self, document, iterations=30):
        self.plan = builders.in_force(document)
        self._options = Options(iterations=iterations)
        self._count = 0

    def answer(self, event):
        engine = Engine(self._options)
        engine.put_in_force(self.plan)
        if revised := engine.answer(event):
            assert not revised.report.fallback
            document = revised.plan.document()
            self.plan = builders.in_force(document)
            assert self.plan.document() == document
            return revised.report
        return None

    def send(self, kind, time, **data):
        self._count += 1
        times = {key: builders.at(data[key]) for key in ("since", "until", "at") if key in data}
        return self.answer(builders.event(builders.news(kind, time, f"e{self._count}", **data | times)))

    @property
    def locomotives(self):
        return {trip: "".join(units) for trip, units in self.plan.circulation.compositions.items()}

    @property
    def deadheads(self):
        return [
            f"{run.unit} {run.departure:%H:%M} {run.origin}{''.join(run.via)}{run.destination} {run.arrival:%H:%M}"
            for run in self.plan.freight.deadheads
        ]
