"""Handles reports that a trip is under way. Such a trip has a train, whatever the plan thought."""

from dataclasses import replace

from ....schemas import control
from ....schemas.fleet import Absence
from ....schemas.trips import Trip
from ... import wording
from ...errors import Fault, InputError, quoted
from ...model.availability import DISTANT_PAST, timestamp_or_past
from ...model.times import add_seconds
from ...rules import feasibility
from ..amendment import Amendment, without_keys
from ..naming import names_for
from ..timetable.effective_timetable import recompute_timetable, scheduled_circulation
from .cancelled_trips import departure_key, reinstate
from .likely_train import LikelyTrain, TrainFinder
from .observations import enforce_observations, set_observed_units
from .unit_availability import set_absences

REMEMBERED_SECONDS = 3 * 60 * 60
"""For this long after the report, a trip gets another train if later news takes its own away."""

KEY_PREFIX = departure_key("").removesuffix(repr(""))


def is_covered(amendment: Amendment, event: control.TripDeparted) -> bool:
    """Return whether the event's trip has units planned on it, so that the event only needs to be recorded."""
    return bool(amendment.circulation.compositions.get(event.data.trip))


def report_departure(amendment: Amendment, event: control.TripDeparted) -> None:
    """Record that a trip is under way. If the plan has no train for it, give it the most likely one."""
    vehicle = event.data.vehicle
    unit = vehicle if vehicle in amendment.circulation.railway.units else None
    trip = _running_piece(amendment, event.data.trip)
    is_listed = trip in amendment.circulation.compositions or trip in amendment.cancelled
    if not is_listed and amendment.scheduled_trip(trip) is None:
        return
    amendment.update_situation(reported=amendment.situation.reported | {departure_key(trip): amendment.clock})
    if amendment.circulation.compositions.get(trip):
        _confirm(amendment, trip, unit)
        return
    state = "uncovered" if trip in amendment.circulation.compositions else _bring_back(amendment, trip)
    if trip in amendment.circulation.compositions:
        _give_train(amendment, trip, state, unit, may_be_withdrawn=True)


def enforce_departures(amendment: Amendment) -> None:
    """Find another train for each trip that was seen under way, and that the events have left without its own."""
    reported = amendment.situation.reported
    keys = [key for key in reported if key.startswith(KEY_PREFIX)]
    if expired := [key for key in keys if reported[key].timestamp() < amendment.now - REMEMBERED_SECONDS]:
        amendment.update_situation(reported=without_keys(reported, *expired))
    if len(expired) == len(keys) or amendment.circulation is amendment.plan.circulation:
        return
    tried: set[str] = set()
    while (trip := _first_without_train(amendment, tried)) is not None:
        tried.add(trip)
        _give_train(amendment, trip, "uncovered")
        enforce_observations(amendment)


def _first_without_train(amendment: Amendment, tried: set[str]) -> str | None:
    """Return the earliest trip that was seen under way and has just lost its units, unless they were reported."""
    circulation = amendment.circulation
    situation = amendment.situation
    in_force = amendment.plan.circulation
    emptied = [trip for trip, units in circulation.compositions.items() if not units]
    lost = [trip for trip in emptied if in_force.compositions.get(trip)]
    lost += [trip for trip, _ in feasibility.failures(circulation, in_force)]
    seen = [trip for trip in lost if departure_key(trip) in situation.reported]
    open_trips = [trip for trip in seen if trip not in tried and trip not in situation.observed]
    return min(open_trips, key=lambda trip: (circulation.timetable.departure[trip], trip), default=None)


def _running_piece(amendment: Amendment, trip: str) -> str:
    """Return the trip itself or, if only later pieces of it run, the last of those that was due to leave."""
    timetable = amendment.circulation.timetable
    if trip in timetable.trips:
        return trip
    pieces = [piece.id for piece in timetable.trips.values() if piece.part_of == trip]
    due = [piece for piece in pieces if timetable.departure[piece] <= amendment.now]
    return max(due, key=timetable.departure.__getitem__, default=trip)


def _confirm(amendment: Amendment, trip: str, unit: str | None) -> None:
    """Fix a covered trip's units if the report names one of them, or if the plan has the trip still to leave."""
    units = amendment.circulation.compositions[trip]
    if unit is not None and unit not in units:
        name = names_for(amendment).trip(trip)
        text = (
            f"{name} was seen with unit {unit}, but keeps {wording.with_noun('unit', units)}; "
            "report its whole train"
        )
        amendment.add_notice("past_kept", text, [trip], [unit])
    if unit in units or not amendment.has_departed(trip):
        amendment.update_situation(observed=amendment.situation.observed | {trip: units})


def _bring_back(amendment: Amendment, trip: str) -> str:
    """Put a trip that does not run back in the timetable, and return what it was: "cancelled" or "stopped"."""
    remembered = None
    if trip in amendment.cancelled:
        remembered = next((whole for whole in amendment.situation.cancelled_trips if whole.id == trip), None)
        if remembered is None:
            cause = f"trip {quoted(trip)} has been cancelled, and the plan lacks its times; add it again first"
            raise InputError(Fault("data.trip", cause))
    # No blockage takes an observed trip out of the timetable.
    amendment.update_situation(observed=amendment.situation.observed | {trip: ()})
    if remembered is not None:
        reinstate(amendment, remembered)
        return "cancelled"
    recompute_timetable(amendment, scheduled_circulation(amendment))
    return "stopped"


def _give_train(
    amendment: Amendment, trip_id: str, state: str, unit: str | None = None, may_be_withdrawn: bool = False
) -> None:
    """Treat the most likely train as observed on the trip, with a notice. `state` is what the plan thought."""
    trip = amendment.circulation.timetable.trips[trip_id]
    finder = TrainFinder(amendment, trip)
    train = finder.find(unit, may_be_withdrawn)
    contradiction = f"{names_for(amendment).trip(trip_id)} was seen under way, although the plan had it {state}"
    if train is None:
        text = f"{contradiction}; no unit can have run it, so report its train"
        amendment.add_notice("past_kept", text, [trip_id])
        return
    text = f"{contradiction}; it is taken to have {wording.with_noun('unit', train.units)}"
    amendment.add_notice("past_changed", text, [trip_id], train.units)
    _make_turning(amendment, trip, train)
    for moved, where in train.from_elsewhere.items():
        since = where.since
        if since == DISTANT_PAST:
            since = trip.departure.timestamp() - finder.travel_seconds(where.station)
        _add_unreported_run(amendment, moved, where.station, since, trip)
    set_observed_units(amendment, trip_id, train.units)


def _make_turning(amendment: Amendment, trip: Trip, train: LikelyTrain) -> None:
    """Make the turning that the train needs, if any, in place of the transitions at its ends."""
    if train.turning is None:
        return
    timetable = amendment.circulation.timetable
    reason = f"{names_for(amendment).trip(trip.id)} was seen to leave otherwise"
    for transition in dict.fromkeys(timetable.conflicting_transitions(train.turning)):
        amendment.add_dropped_transition_notice(transition, reason)
    amendment.circulation = replace(amendment.circulation, timetable=timetable.with_changes(make=[train.turning]))


def _add_unreported_run(amendment: Amendment, unit_id: str, station: str, since: float, trip: Trip) -> None:
    """Let a unit leave a station at `since`, and be out of service until the trip departs from its origin."""
    unit = amendment.circulation.railway.units[unit_id]
    departure = trip.departure.timestamp()
    leaves = add_seconds(trip.departure, since - departure)
    run = Absence(since=leaves, until=trip.departure, station=trip.origin, facing=unit.facing)
    earlier = [absence for absence in unit.absences if timestamp_or_past(absence.since) <= departure]
    set_absences(amendment, unit, [*earlier, run, *unit.absences[len(earlier) :]])
    names = names_for(amendment)
    text = (
        f"unit {unit_id} must have run from {names.station(station)} to "
        f"{names.station(trip.origin)} for {names.trip(trip.id)}, which nobody reported"
    )
    amendment.add_notice("unit_moved", text, [trip.id], [unit_id])
