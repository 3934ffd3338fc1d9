"""What a day's events have reported, and what its revisions have told the control room."""

import math
from dataclasses import dataclass, field

from tests.support.physics.plans import Plan, seconds


@dataclass
class Blockage:
    """A closed section. `warned` are the trips that a notice has put inside it."""

    legs: set
    since: float
    until: float = math.inf
    trapped: set = field(default_factory=set)
    warned: set = field(default_factory=set)


class History:
    """A day up to its latest revision, `plan`. Events must come in order of time."""

    def __init__(self, document):
        self.schedule = self.before = self.plan = Plan(document)
        self.now = -math.inf
        self.blockages = {}
        self.cancelled = set()
        self.delays = {}
        """The seconds by which each trip or piece was last reported late."""
        self.ever_delayed = set()
        """Those with any such report. A piece keeps its delay while a blockage stops it."""
        self.longest_routes = {}
        """By trip, the most stations that any revision gave it."""
        self.absences = {unit: [] for unit in self.plan.duties}
        self.stops_reached = {}
        """By trip, the most stations that any revision had it reach while that revision was in force."""
        self.reported = set()
        """The trips whose times on the way may differ from those of the revision before."""
        self.requests = {}
        """The text of each request for a hold that has not been taken back."""

    def record(self, event, document):
        """Add an event and its revision."""
        self.before = self.plan
        self.plan = Plan(document)
        self.now = seconds(event["time"])
        # The arrival of a train that is trapped until further notice is no more than a placeholder.
        open_ended = [blockage for blockage in self.blockages.values() if blockage.until == math.inf]
        self.reported = {trip for blockage in open_ended for trip in blockage.trapped}
        for run in self.before.covered:
            self.stops_reached[run.id] = max(self.stops_reached.get(run.id, 0), run.stops_before(self.now))
        for run in self.plan.runs.values():
            self.longest_routes[run.id] = max(self.longest_routes.get(run.id, 0), len(run.route))
        getattr(self, "_" + event["type"].removeprefix("omloop.").replace(".", "_"))(event["data"])
        # A later piece that is made anew is not as late as one of the same name that has gone.
        known = self.schedule.runs.keys() | self.plan.runs.keys()
        self.delays = {trip: delay for trip, delay in self.delays.items() if trip in known}
        for blockage in self.blockages.values():
            blockage.warned |= self.plan.noticed("runs_on") | blockage.trapped
        for instruction in self.plan.report.get("instructions", ()):
            if instruction["action"] == "hold":
                self.requests[instruction["trip"]] = instruction["text"]
            elif instruction["action"] in ("release", "cancel"):
                self.requests.pop(instruction["trip"], None)
        self.requests = {trip: text for trip, text in self.requests.items() if trip in self.plan.runs}

    def open_blockages(self):
        return {name: blockage for name, blockage in self.blockages.items() if blockage.until > self.now}

    def _section_blocked(self, data):
        if data["id"] not in self.blockages:
            since = seconds(data["from"]) if "from" in data else self.now
            self.blockages[data["id"]] = Blockage(self.schedule.legs(data), since)
        blockage = self.blockages[data["id"]]
        blockage.until = seconds(data["until"]) if "until" in data else math.inf
        blockage.trapped = set(data.get("trapped", blockage.trapped))

    def _section_cleared(self, data):
        self.blockages[data["id"]].until = self.now

    def _trip_delayed(self, data):
        self.delays[data["trip"]] = 60 * data["minutes"]
        self.ever_delayed.add(data["trip"])
        self.reported.add(data["trip"])

    def _timetable_changed(self, data):
        self.cancelled.update(data.get("cancel", ()))

    def _unit_withdrawn(self, data):
        self.absences[data["unit"]].append((self.now, math.inf))

    def _unit_restored(self, data):
        since, _ = self.absences[data["unit"]].pop()
        self.absences[data["unit"]].append((since, self.now))
