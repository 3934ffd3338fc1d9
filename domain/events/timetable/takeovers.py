"""Lets a train that goes on as another trip take over the rest of the day from the units planned there.

This only gives the search a good start. What does not fit is uncovered in the fallback plan.
"""

from ...model.circulation import Composition
from ...model.timetable import Timetable
from ...rules.turnings import new_turnings
from ..amendment import Amendment


def take_over_duties(amendment: Amendment, previous: Timetable) -> None:
    """Plan the arriving units on what follows each transition that `previous` did not have."""
    circulation = amendment.circulation
    if circulation.railway.weights.changed_duty:
        return  # That cost counts from the planned units, so those must stay as they were.
    timetable = circulation.timetable
    planned = circulation.compositions
    transitions = [new for new in new_turnings(previous, timetable) if _is_open(amendment, new.departing[0])]
    duties = circulation.trips_of({unit for new in transitions for unit in planned[new.departing[0]]})
    changed: dict[str, Composition] = {}
    for transition in sorted(transitions, key=lambda new: (timetable.departure[new.departing[0]], new.departing)):
        (arriving,), (departing,) = transition.arriving, transition.departing
        units = changed.get(arriving, planned[arriving])[:: -1 if transition.reverses else 1]
        if len(units) != len(planned[departing]):
            continue
        for old, new in zip(planned[departing], units, strict=True):
            for trip in duties[old]:
                if timetable.departure[trip] >= timetable.departure[departing] and _is_open(amendment, trip):
                    composition = list(changed.get(trip, planned[trip]))
                    composition[planned[trip].index(old)] = new
                    changed[trip] = tuple(composition)
    changed = {
        trip: units for trip, units in changed.items() if units != planned[trip] and len(set(units)) == len(units)
    }
    amendment.before_takeovers = {**{trip: planned[trip] for trip in changed}, **amendment.before_takeovers}
    amendment.set_compositions(changed)
    amendment.unlocked = amendment.unlocked.union(changed)


def _is_open(amendment: Amendment, trip: str) -> bool:
    return not amendment.has_departed(trip) and trip not in amendment.situation.pins
