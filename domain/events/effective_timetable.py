"""From the schedule to the timetable that is run, and back.

The situation keeps each trip and transition that news has changed as it was scheduled. The timetable is worked
out from those anew after each event, so that blockages may overlap and any news can be taken back. Only what
has departed stays as it is.
"""

from collections.abc import Iterable
from itertools import filterfalse

from msgspec.structs import replace

from ...schemas.trips import Transition
from .. import wording
from ..model import junctions
from ..model.circulation import Circulation
from ..model.timetable import Timetable, without_units
from ..rules.validation import arrives_before_departure, transition_faults
from .amendment import Amendment
from .delay_propagation import Running
from .turn_backs import turn_backs


def scheduled(amendment: Amendment) -> Circulation:
    """A trip that does not run has the units that it last had."""
    circulation, situation = amendment.circulation, amendment.situation
    if not situation.scheduled_trips and not situation.scheduled_transitions:
        return circulation
    trips = circulation.timetable.trips | {trip.id: without_units(trip) for trip in situation.scheduled_trips}
    changed = [trip.id for trip in situation.scheduled_trips]
    timetable = circulation.timetable.changed(trips, make=situation.scheduled_transitions)
    makeshift = [link for link in _at(timetable, changed) if not _holds(link, timetable)]
    idle = {trip.id: trip.units for trip in situation.scheduled_trips if trip.id not in circulation.compositions}
    compositions = circulation.compositions | idle
    return Circulation(
        circulation.railway, timetable.changed(drop=makeshift) if makeshift else timetable, compositions
    )


def operate(amendment: Amendment, schedule: Circulation) -> None:
    """Put `schedule` into the amendment, as it can be run."""
    situation, was = amendment.situation, amendment.circulation.timetable
    if amendment.affected_trips is None:
        amendment.recomputed_at = amendment.clock
    news = situation.blockages, situation.delays, situation.shortenings
    if not any((*news, situation.scheduled_trips, situation.scheduled_transitions)):
        amendment.circulation = schedule
        return
    suspended = [
        link for link in situation.scheduled_transitions if schedule.timetable.after(link.arriving[0]) == link
    ]
    makeshift = {link for old in situation.scheduled_transitions for link in was.at_the_ends_of(old)}
    makeshift.update(_at(was, [trip.id for trip in situation.scheduled_trips]))
    out_of_use = set(suspended)
    makeshift = {link for link in makeshift if _is_makeshift(link, schedule.timetable, out_of_use)}
    past = [
        link for link in suspended if any(_is_past(amendment, other) for other in (link, *was.at_the_ends_of(link)))
    ]

    basis = schedule.timetable.changed(drop=past)
    running = Running(amendment, basis)
    if standing := _standing(_as_run(basis, running, was), makeshift):
        basis = basis.changed(make=standing)
        running = Running(amendment, basis)
    timetable = _as_run(basis, running, was)
    if too_late := [link for link in standing if not _holds(link, timetable)]:
        timetable = timetable.changed(drop=too_late)
    if new := turn_backs(amendment, schedule.timetable, running, timetable):
        timetable = timetable.changed(make=new)
    _settle(amendment, schedule, running, timetable)


def _is_makeshift(link: Transition, schedule: Timetable, suspended: set[Transition]) -> bool:
    """Whether it stands only where scheduled transitions are out of use."""
    is_known = all(name in schedule.trips for name in (*link.arriving, *link.departing))
    return is_known and suspended.issuperset(schedule.at_the_ends_of(link))


def _is_past(amendment: Amendment, link: Transition) -> bool:
    running = amendment.circulation.timetable.trips
    return any(name in running and amendment.has_departed(name) for name in link.departing)


def _standing(timetable: Timetable, makeshift: set[Transition]) -> list[Transition]:
    """Those for which there is still a place."""
    return [
        link
        for link in sorted(makeshift, key=lambda link: link.arriving)
        if not timetable.at_the_ends_of(link) and not any(transition_faults("", link, timetable.trips))
    ]


def _as_run(basis: Timetable, running: Running, was: Timetable) -> Timetable:
    trips = basis.trips.copy()
    for name, trip in running.trips.items():
        if trip is None:
            del trips[name]
        else:
            trips[name] = was.trips[name] if was.trips.get(name) == trip else trip
    arrivals = running.broken_arrivals | set(filter(running.ends_early, running.trips))
    departures = running.broken_departures | {name for name, trip in running.trips.items() if trip is None}
    links = {
        link: junctions.without_trip_ends(link, arrivals, departures)
        for link in _at(basis, [*running.trips, *departures])
    }
    lost = [link for link, left in links.items() if left is not link or not arrives_before_departure(link, trips)]
    return basis.changed(
        trips, lost, [left for link in lost if (left := links[link]) and arrives_before_departure(left, trips)]
    )


def _at(timetable: Timetable, trips: Iterable[str]) -> list[Transition]:
    links = (link(name) for name in trips for link in (timetable.before, timetable.after))
    return list(dict.fromkeys(filter(None, links)))


def _holds(link: Transition, timetable: Timetable) -> bool:
    return not any(transition_faults("", link, timetable.trips)) and arrives_before_departure(link, timetable.trips)


def _settle(amendment: Amendment, schedule: Circulation, running: Running, timetable: Timetable) -> None:
    situation, planned, was = amendment.situation, schedule.timetable, amendment.circulation.timetable
    compositions = schedule.compositions.copy()
    for name in [name for name, trip in running.trips.items() if trip is None]:
        del compositions[name]
    amendment.circulation = Circulation(schedule.railway, timetable, compositions)
    suspended = list(dict.fromkeys(filter(None, map(planned.after, sorted(timetable.relinked_from(planned))))))
    amendment.update_situation(
        stopped={name: situation.stopped.get(name, amendment.clock) for name in sorted(running.stopped)},
        scheduled_trips=tuple(replace(planned.trips[n], units=schedule.compositions[n]) for n in running.trips),
        scheduled_transitions=tuple(link for link in suspended if timetable.after(link.arriving[0]) != link),
    )
    amendment.unlocked = amendment.unlocked.union(filterfalse(was.trips.__contains__, timetable.trips))

    if stopped := [name for name in running.trips if name in running.stopped and name not in situation.stopped]:
        cut = [name for name in stopped if name in timetable.trips]
        parts = [
            f"cancelled: {wording.with_noun('trip', off)}" for off in [[n for n in stopped if n not in cut]] if off
        ]
        parts += [f"trip {n} ends at {schedule.railway.name_of(timetable.trips[n].destination)}" for n in cut]
        amendment.add_notice("trips_stopped", f"because of a blockage, {'; '.join(parts)}", stopped)
    if resumed := [name for name in situation.stopped if name not in running.stopped and name in timetable.trips]:
        amendment.add_notice("trips_resumed", f"running again: {wording.with_noun('trip', resumed)}", resumed)
    broken = [*map(was.after, sorted(running.broken_arrivals)), *map(was.before, sorted(running.broken_departures))]
    for link in dict.fromkeys(filter(None, broken)):
        if timetable.after(link.arriving[0]) != link and link not in situation.scheduled_transitions:
            text = f"{wording.transition_name(link)} is dropped: the train comes too late"
            amendment.add_notice("transition_dropped", text, (*link.arriving, *link.departing))
