"""Handles reports of the units that really left on a trip, by changing the plan until it agrees with them."""

from dataclasses import replace

from msgspec import structs

from ....schemas import control
from ....schemas.fields import Cab
from ....schemas.fleet import Absence, Unit
from ....schemas.trips import Transition, Trip
from ...errors import Fault, InputError
from ...model import junctions
from ...model.availability import timestamp_or_past
from ...model.circulation import Circulation, Composition
from ...model.times import add_seconds
from ...model.timetable import is_junction
from ...rules import feasibility, restrictions
from ...rules.coupling import composition_fault, coupling_fault, transition_fault
from ...rules.feasibility import Failure
from ...rules.yard_stays import stays_by_unit
from ..amendment import Amendment, without_keys
from ..blockages.pieces import later_pieces
from ..naming import names_for
from ..timetable.effective_timetable import recompute_timetable, scheduled_circulation
from .unit_availability import set_absences


def observe_composition(amendment: Amendment, event: control.CompositionObserved) -> None:
    """Put the observed units on their trip, and on the trips that its train has gone on as since."""
    trip = _observed_piece(amendment, event.data.trip, event.data.units)
    units = event.data.units
    amendment.require_units("data.units", *units)
    names = names_for(amendment)
    if cause := coupling_fault(amendment.circulation.railway, units, names):
        raise InputError(Fault("data.units", cause))
    if amendment.scheduled_trip(trip) is None:
        cause = f"{names.trip(trip)} has been cancelled; if it ran, add it again first"
        raise InputError(Fault("data.trip", cause))
    if not amendment.accept_if_latest(event.time, "observation", trip):
        return
    set_observed_units(amendment, trip, units)


def _observed_piece(amendment: Amendment, trip_id: str, units: Composition) -> str:
    """Return the piece that an observation of a scheduled trip is about. A trip that is whole stands for itself.

    Of the pieces that have left, it is the one that has any of these units, or else the latest.
    """
    circulation = amendment.circulation
    later = later_pieces(amendment, circulation.timetable.trips, trip_id)
    pieces = [piece for piece in (trip_id, *later) if piece in circulation.compositions]
    departed = [piece for piece in pieces if amendment.has_departed(piece)]
    alike = [piece for piece in departed if not set(units).isdisjoint(circulation.compositions[piece])]
    return (alike or departed or pieces[:1] or [trip_id])[-1]


def set_observed_units(amendment: Amendment, trip: str, units: Composition) -> None:
    """Record that these units ran a trip. `enforce_observations` then removes what contradicts that."""
    amendment.update_situation(observed=amendment.situation.observed | {trip: units})
    if trip not in amendment.circulation.timetable.trips:
        # A blockage had stopped it, but it ran.
        recompute_timetable(amendment, scheduled_circulation(amendment))
    amendment.overrides_locks = True
    compositions = _inferred_compositions(amendment, trip, units)
    _remove_swapped_units(amendment, trip, units)
    amendment.set_compositions(compositions)
    _drop_contradicted_observations(amendment, trip)


def _inferred_compositions(amendment: Amendment, observed_trip: str, units: Composition) -> dict[str, Composition]:
    """Return the units of the observed trip and of those that it has gone on as, if shunting went as planned."""
    timetable = amendment.circulation.timetable
    planned = amendment.circulation.compositions
    inferred = {observed_trip: units}
    stack = [observed_trip]
    while stack:
        arriving = stack.pop()
        transition = timetable.next_transition(arriving)
        if transition is None:
            continue
        for departing in transition.departing:
            if not amendment.has_departed(departing) or departing in amendment.situation.observed:
                continue
            direction = -1 if junctions.reverses(transition, arriving, departing) else 1
            composition = _shunt_as_planned(
                transition,
                planned_arriving=planned[arriving][::direction],
                actual_arriving=inferred[arriving][::direction],
                planned_departing=inferred.get(departing, planned[departing]),
            )
            if composition is not None and composition != planned[departing]:
                inferred[departing] = composition
                stack.append(departing)
    return inferred


def _shunt_as_planned(
    transition: Transition,
    planned_arriving: Composition,
    actual_arriving: Composition,
    planned_departing: Composition,
) -> Composition | None:
    """Return what departs if the actual train is shunted like the planned one, or None if that says nothing.

    All three compositions are in the direction of the departing train.
    """
    staying = [position for position, unit in enumerate(planned_departing) if unit in planned_arriving]
    if not staying:
        return None if planned_departing or is_junction(transition) else actual_arriving
    if len(staying) < len(planned_arriving):
        keeps_front = planned_arriving[0] in planned_departing
        return actual_arriving[: len(staying)] if keeps_front else actual_arriving[-len(staying) :]
    at_front = tuple(unit for unit in planned_departing[: staying[0]] if unit not in actual_arriving)
    at_rear = tuple(unit for unit in planned_departing[staying[-1] + 1 :] if unit not in actual_arriving)
    return at_front + actual_arriving + at_rear


def _remove_swapped_units(amendment: Amendment, observed_trip: str, units: Composition) -> None:
    """Take each unit that the trip gains or loses off the unobserved trips that it was to have run since."""
    timetable = amendment.circulation.timetable
    departure = timetable.departure[observed_trip]
    swapped = set(units) ^ set(amendment.circulation.compositions[observed_trip])
    for unit, trips in amendment.circulation.trips_of(swapped).items():
        since = [trip for trip in trips if timetable.arrival[trip] > departure and amendment.has_departed(trip)]
        amendment.remove_unit_from(unit, [trip for trip in since if trip not in amendment.situation.observed])


def _drop_contradicted_observations(amendment: Amendment, trip: str) -> None:
    """Forget earlier observations that have one of this trip's units on another trip at the same time."""
    timetable = amendment.circulation.timetable
    observed = amendment.situation.observed
    for other, units in observed.items():
        overlaps = (
            other != trip
            and other in timetable.trips
            and timetable.departure[other] < timetable.arrival[trip]
            and timetable.departure[trip] < timetable.arrival[other]
        )
        if overlaps and not set(units).isdisjoint(observed[trip]):
            amendment.update_situation(observed=without_keys(amendment.situation.observed, other))
            amendment.set_compositions({other: tuple(unit for unit in units if unit not in observed[trip])})


def enforce_observations(amendment: Amendment) -> None:
    """Remove whatever keeps an observed trip from having its units, the earliest first."""
    compositions = amendment.circulation.compositions
    observed = {trip: units for trip, units in amendment.situation.observed.items() if trip in compositions}
    if not observed:
        return
    amendment.set_compositions(observed)
    while True:
        failed_earlier: list[str] = []
        for trip, failure in feasibility.failures(amendment.circulation, amendment.plan.circulation):
            if trip in observed:
                _resolve_failure(amendment, amendment.circulation.timetable.trips[trip], failure, failed_earlier)
                break
            failed_earlier.append(trip)
        else:
            return


def _resolve_failure(amendment: Amendment, trip: Trip, failure: Failure, failed_earlier: list[str]) -> None:
    """Change one thing that contradicts an observed trip: its limits, its transition, or a unit."""
    circulation = amendment.circulation
    units = circulation.compositions[trip.id]
    transition = circulation.timetable.previous_transition(trip.id)
    names = names_for(amendment)
    if composition_fault(circulation.railway, trip, units):
        _widen_trip_limits(amendment, trip, units)
    elif transition and _is_transition_to_blame(circulation.with_uncovered(failed_earlier), transition, failure):
        amendment.drop_transition(transition, f"{names.trip(trip.id)} was seen to leave otherwise")
    elif failure.unit is not None and failure.cause == "unit_restricted":
        _postpone_restriction(amendment, failure.unit, trip)
        text = f"{names.trip(trip.id)} ran although {failure.describe(names)}"
        amendment.add_notice("limits_widened", text, [trip.id], [failure.unit])
    elif failure.unit is not None:
        _move_unit_to_origin(amendment, failure.unit, trip, failed_earlier)


def _is_transition_to_blame(circulation: Circulation, transition: Transition, failure: Failure) -> bool:
    """Return whether the transition before a failed trip cannot have been made."""
    compositions = circulation.compositions
    if failure.unit is None:
        return True
    if transition_fault(circulation.railway, circulation.timetable.trips, transition, compositions):
        return True
    is_on_arriving_train = any(failure.unit in compositions[trip] for trip in transition.arriving)
    return is_on_arriving_train and failure.cause != "unit_restricted"


def _postpone_restriction(amendment: Amendment, unit_id: str, trip: Trip) -> None:
    """Let the unit's restriction begin just after the trip has departed."""
    unit = amendment.circulation.railway.units[unit_id]
    restriction = unit.restriction and structs.replace(unit.restriction, since=add_seconds(trip.departure, 1))
    amendment.set_units(structs.replace(unit, restriction=restriction))


def _widen_trip_limits(amendment: Amendment, trip: Trip, units: Composition) -> None:
    """Let the trip allow the length and the family of these units."""
    circulation = amendment.circulation
    family, carriages, _ = circulation.railway.size_of(units)
    families = trip.families
    if families:
        families = tuple(dict.fromkeys(filter(None, (*families, family))))
    widened = structs.replace(
        trip,
        min_carriages=min(trip.min_carriages, carriages),
        max_carriages=max(trip.max_carriages, carriages),
        families=families,
    )
    timetable = circulation.timetable.with_changes(circulation.timetable.trips | {trip.id: widened})
    amendment.circulation = replace(circulation, timetable=timetable)
    names = names_for(amendment)
    fault = composition_fault(circulation.railway, trip, units, names)
    text = f"{names.trip(trip.id)} now allows {names.composition(units)}: {fault}"
    amendment.add_notice("limits_widened", text, [trip.id], units)


def _move_unit_to_origin(amendment: Amendment, unit_id: str, trip: Trip, failed_earlier: list[str]) -> None:
    """Have the unit ready at the trip's origin, wherever the plan had it.

    If it is also on other trips that depart at that very time, it is only taken off those.
    """
    circulation = amendment.circulation
    departure = trip.departure.timestamp()
    simultaneous = [
        other
        for other in circulation.trips_of([unit_id])[unit_id]
        if other != trip.id and circulation.timetable.departure[other] == departure
    ]
    if simultaneous:
        amendment.remove_unit_from(unit_id, simultaneous)
        amendment.update_situation(observed=without_keys(amendment.situation.observed, *simultaneous))
        return
    unit = circulation.railway.units[unit_id]
    if unit.ready is not None and unit.ready > trip.departure:
        amendment.set_units(structs.replace(unit, start=trip.origin, ready=trip.departure))
    else:
        facing = _facing_before(circulation.with_uncovered(failed_earlier), unit, trip)
        set_absences(amendment, unit, _absences_with_return_for(unit, trip, facing))
    names = names_for(amendment)
    ready = f"unit {unit_id} was ready at {names.station(trip.origin)} for {names.trip(trip.id)}"
    text = f"{ready}, which the plan cannot explain"
    amendment.add_notice("unit_moved", text, [trip.id], [unit_id])


def _facing_before(circulation: Circulation, unit: Unit, trip: Trip) -> Cab:
    """Return the cab that is taken to face end A of the origin's yard, going by the unit's last yard stay."""
    departure = trip.departure.timestamp()
    stays = [stay for stay in stays_by_unit(circulation, [unit.id])[unit.id] if stay.since <= departure]
    if stays and stays[-1].station == trip.origin:
        return stays[-1].facing
    return restrictions.leading_cab_from_yard(stays[-1].facing if stays else unit.facing, trip)


def _absences_with_return_for(unit: Unit, trip: Trip, facing: Cab) -> list[Absence]:
    """Return the unit's absences, with one that ends at the trip's origin as it departs.

    That is the absence that the unit is in then, or else a new one of no length.
    """
    departure = trip.departure.timestamp()
    earlier = [absence for absence in unit.absences if timestamp_or_past(absence.since) <= departure]
    later = unit.absences[len(earlier) :]
    is_in_service = not earlier or 0 < timestamp_or_past(earlier[-1].until) < departure
    absence = Absence(since=trip.departure) if is_in_service else earlier.pop()
    ended = structs.replace(absence, until=trip.departure, station=trip.origin, facing=facing)
    return [*earlier, ended, *later]
