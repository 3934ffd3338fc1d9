"""A plan's JSON, read as movements along one line. The plan lists the stations in their order on that line."""

from datetime import datetime
from itertools import pairwise

ROUNDING = 1.5
"""Plans round times to seconds."""


def seconds(time):
    return datetime.fromisoformat(time).timestamp()


class Run:
    """A trip, with the time and the km at each of its stations."""

    def __init__(self, trip):
        self.id = trip["id"]
        self.whole = trip.get("part_of") or self.id
        self.is_piece = bool(trip.get("part_of"))
        self.is_empty = trip.get("empty", False)
        self.units = tuple(trip.get("units", ()))
        self.hold = 60 * trip.get("hold_minutes", 0)
        self.importance = trip.get("importance", 1)
        self.route = [trip["origin"], *trip.get("via", ()), trip["destination"]]
        self.departure = seconds(trip["departure"])
        self.arrival = seconds(trip["arrival"])
        self.km = [0, *trip.get("via_km", ()), trip["km"]]
        offsets = [60 * minutes for minutes in trip.get("via_minutes", ())]
        if not offsets:
            legs = len(self.route) - 1
            offsets = [(self.arrival - self.departure) * stop / legs for stop in range(1, legs)]
        self.times = [self.departure, *(self.departure + offset for offset in offsets), self.arrival]

    def time_at(self, station):
        return self.times[self.route.index(station)]

    def stops_before(self, time):
        """Return how many stations the trip has reached before a time. Its origin counts once it has left."""
        return sum(passing < time for passing in self.times)

    def passage(self, legs):
        """Return the indexes of the stations where the trip enters and leaves a set of legs, or None."""
        inside = [stop for stop, leg in enumerate(pairwise(self.route)) if leg in legs]
        return (inside[0], inside[-1] + 1) if inside else None


class Plan:
    """The trips, transitions and duties of a plan."""

    def __init__(self, document):
        self.document = document
        self.report = document.get("report") or {}
        self.stations = {station["id"]: station for station in document["stations"]}
        self.runs = {trip["id"]: Run(trip) for trip in document["trips"]}
        self.covered = [run for run in self.runs.values() if run.units]
        self.links = {
            (arriving, departing): transition
            for transition in document.get("transitions", ())
            for arriving in transition["arriving"]
            for departing in transition["departing"]
        }
        self.duties = {unit["id"]: [] for unit in document["units"]}
        for run in sorted(self.covered, key=lambda run: run.departure):
            for unit in run.units:
                self.duties[unit].append(run)

    def pieces(self, whole):
        """Return what runs of a scheduled trip."""
        return [run for run in self.runs.values() if run.whole == whole]

    def arriving(self, run):
        """Return the trips that a transition joins to the start of a trip."""
        return [self.runs[arriving] for arriving, departing in self.links if departing == run.id]

    def noticed(self, kind):
        """Return the trips that the notices of one kind name."""
        notices = self.report.get("notices", ())
        return {trip for notice in notices if notice["kind"] == kind for trip in notice.get("trips", ())}

    def legs(self, blockage):
        """Return the legs, with their direction, that the data of a new blockage closes."""
        line = list(self.stations)
        if "station" in blockage:
            legs = {leg for leg in pairwise(line) if blockage["station"] in leg}
        else:
            first, last = map(line.index, blockage["between"])
            legs = set(pairwise(line[first : last + 1] if first < last else line[last : first + 1][::-1]))
        return legs if blockage.get("one_way") else legs | {leg[::-1] for leg in legs}
