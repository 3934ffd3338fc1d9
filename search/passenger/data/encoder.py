"""Translates between a circulation of the domain and the arrays, and keeps the two equal from event to event."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from copy import copy, deepcopy
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ....domain.events import empty_runs
from ....domain.events.problem import Problem
from ....domain.model import junctions
from ....domain.model.circulation import Circulation, Composition
from ....domain.model.railway import Railway
from ....domain.model.timetable import Timetable
from ....domain.rules.turnings import new_turning
from ....schemas.fleet import Restriction
from ....schemas.plan import Transition
from ....schemas.trips import EmptyRun, Trip
from ...common.arrays import NONE, Flags, Ints, Records, nones
from . import availability
from .catalog import EMPTY, WHOLE_TRAIN, CompositionIndex, Types
from .problem_data import JUNCTION, TRIP, UNIT, ProblemData, cost_weights
from .routes import ROUTE, Routes
from .shunting import allowed_ways
from .unit_assignment import link_duties, new_assignment
from .yards import link_yards

SPARE_SLOTS = 256
TRIPS_PER_SPARE_SLOT = 8
"""The arrays have room for added trips: SPARE_SLOTS, and one more for so many of the timetable's trips."""

Profile = tuple[tuple[str, ...], int, int] | tuple[int, frozenset[Types]]
"""The families, least carriages and most carriages that a trip allows; or a profile, and its only trains."""


class ArrayEncoder:
    """Owns the arrays of one circulation, and the numbers of its stations, types, units and trips.

    Each unit must have a single availability window. `data` is replaced when the timetable or a profile changes, so
    read it anew after `update` or `narrow`.
    """

    # What the arrays held when they were last equal to `_encoded`.
    _units_encoded: Ints
    _successors_encoded: Ints

    def __init__(
        self,
        circulation: Circulation,
        known: CompositionIndex | None = None,
        is_ordered: bool = True,
        more_trains: Iterable[Types] = (),
    ) -> None:
        """The catalog is `known`, if that serves. It has `more_trains` besides those that it would have anyway."""
        self._is_ordered = is_ordered
        railway = circulation.railway
        self.railway = railway
        self.stations = {name: number for number, name in enumerate(railway.stations)}
        self.types = {name: number for number, name in enumerate(railway.unit_types)}
        self.units = {name: number for number, name in enumerate(railway.units)}
        self.slots: dict[str, int] = {}
        self.lines: dict[tuple[str | None, str | None], int] = {}
        """The number of each line. A trip that some unit is barred from by name has its own, beside its line's."""
        self._named_trips = {
            trip for unit in railway.units.values() if unit.restriction for trip in unit.restriction.trips
        }
        self._surcharged: set[str] = set()
        self.known_transitions: tuple[Mapping[str, Transition], ...] = ()
        """By arriving trip, the transitions that the arrays stand for if they link their two trips again."""
        self._unit_names = list(railway.units)
        self._type_of = {unit.id: self.types[unit.type] for unit in railway.units.values()}
        self._profiles: dict[Profile, int] = {}
        trips = circulation.timetable.trips
        lengths = {trip.max_carriages for trip in trips.values()}
        lengths.update(route.max_carriages for route in railway.empty_runs)
        unit_types = list(railway.unit_types.values())
        fleet = Counter(self._type_of.values())
        in_use = set(map(self.types_of, set(circulation.compositions.values())))
        in_use.update(more_trains)
        if known is None or not known.serves(unit_types, fleet, max(lengths, default=0), in_use):
            known = CompositionIndex(unit_types, fleet, max(lengths, default=0), in_use, is_ordered)
        self.compositions = known
        slots = len(trips) + len(trips) // TRIPS_PER_SPARE_SLOT + SPARE_SLOTS
        self.data = self._data_without_trips(railway, slots)
        self.assignment = new_assignment(slots, len(self.stations), len(self.units), self.compositions.width)
        self._routes = self._route_rows(railway.empty_runs)
        self._timetable = Timetable({}, {})
        self._write_trips(circulation.timetable, trips, set())
        self._write_units(circulation, trips)
        availability.rebuild(self.data, self.assignment)
        self._encoded = circulation

    def copy(self) -> Self:
        """Return an encoder that can be updated without changing this one. The two share the catalog."""
        other = copy(self)
        for name, part in vars(self).items():
            if isinstance(part, dict | np.ndarray):
                setattr(other, name, part.copy())
        data = self.data
        other.data = data._replace(
            trips=data.trips.copy(),
            units=data.units.copy(),
            first_node=data.first_node.copy(),
            targets=data.targets.copy(),
        )
        other.assignment = deepcopy(self.assignment)
        return other

    def update(self, circulation: Circulation) -> bool:
        """Change the arrays in place into the feasible `circulation`. False, with no change, if it does not fit."""
        if circulation.railway is not self.railway:
            return False
        was = self.circulation().compositions
        old, new = self._timetable, circulation.timetable
        gone, altered = new.differences_from(old)
        recomposed = [name for name, units in circulation.compositions.items() if was.get(name) != units]
        if not self._fits(circulation, altered, recomposed):
            return False
        relinked = new.relinked_from(old)
        touched = {*gone, *altered, *recomposed, *relinked}
        concerned = {
            unit for name in touched for unit in was.get(name, ()) + circulation.compositions.get(name, ())
        }
        units = np.array(sorted(self.units[unit] for unit in concerned), np.int32)

        availability.erase(self.data, self.assignment, units)
        for slot in (self.slots[name] for name in gone):
            self.assignment.composition[slot] = EMPTY
            self.assignment.units[slot] = NONE
            self.assignment.available[slot] = 0
        self._write_trips(new, altered, relinked - gone)
        self._write_units(circulation, recomposed)
        nodes = self.slots_of(altered)
        latest_first = nodes[np.argsort(-self.data.trips["rank"][nodes])]
        availability.fill_new_nodes(self.data, self.assignment, latest_first)
        availability.enter(self.data, self.assignment, units)
        self._encoded = circulation
        return True

    def circulation(self) -> Circulation:
        """Return the circulation that the arrays hold now."""
        present = self.decode(self.assignment.units, self.data.trips)
        if present is not self._encoded:
            self._encoded = present
            self._timetable = present.timetable
            self._remember_arrays()
        return present

    def decode(self, units: Ints, trips: Records) -> Circulation:
        """Return the circulation with these units by trip and position, and the turnings of the rows `trips`."""
        moved = np.flatnonzero((units != self._units_encoded).any(axis=1))
        turned = np.flatnonzero(trips["successor"] != self._successors_encoded)
        if not len(moved) and not len(turned):
            return self._encoded
        timetable = self._with_turnings(trips, turned.tolist()) if len(turned) else self._timetable
        return Circulation(self.railway, timetable, self._encoded.compositions | self._named_units(units, moved))

    def unit_names(self, units: Iterable[int]) -> Composition:
        """Return the names of the units in a row of `UnitAssignment.units`."""
        return tuple(self._unit_names[unit] for unit in units if unit != NONE)

    def _named_units(self, units: Ints, slots: NDArray[np.intp]) -> dict[str, Composition]:
        """Return the named units of the trips in these slots."""
        trip_names = list(self.slots)
        return {
            trip_names[slot]: self.unit_names(train)
            for slot, train in zip(slots.tolist(), units[slots].tolist(), strict=True)
        }

    def _with_turnings(self, trips: Records, slots: list[int]) -> Timetable:
        """Return the timetable with the turnings that the rows `trips` have after these slots."""
        names = list(self.slots)
        transitions = dict(self._timetable.transition_after)
        for slot in slots:
            name = names[slot]
            row = trips[slot]
            transitions.pop(name, None)
            if row["successor"] != NONE:
                transitions[name] = self._transition_between(name, names[row["successor"]])
        return Timetable(self._timetable.trips, transitions, self._timetable, self._timetable.junctions)

    def _transition_between(self, arriving: str, departing: str) -> Transition:
        for transitions in self.known_transitions:
            known = transitions.get(arriving)
            if known is not None and known.departing == (departing,):
                return known
        return new_turning(self.railway, self._timetable.trips[arriving], self._timetable.trips[departing])

    def _remember_arrays(self) -> None:
        self._units_encoded = self.assignment.units.copy()
        self._successors_encoded = self.data.trips["successor"].copy()

    def routes_for(self, problem: Problem) -> Routes:
        """Return the new empty runs that a problem allows. That may replace `data`."""
        offer = problem.run_offer
        if offer is None:
            return Routes()
        rows = np.concatenate([self._routes, self._route_rows(offer.routes[len(self._routes) :])], dtype=ROUTE)
        rows["fixed_cost"] += 2 * problem.surcharge
        minutes = np.arange(offer.minute_count, dtype=np.int32)
        departures = offer.first_departure + 60.0 * minutes
        latest_open = [minutes]
        for route, closures in offer.closures.items():
            is_closed = np.any([(since < departures) & (departures < until) for since, until in closures], axis=0)
            rows["closures"][route] = len(latest_open)
            latest_open.append(np.maximum.accumulate(np.where(is_closed, NONE, minutes)))
        return Routes(rows, offer.first_departure, np.array(latest_open, np.int32))

    def barred_lines(self, restriction: Restriction) -> list[int]:
        """Return the numbers in `lines` of the trips that a restriction bars its unit from."""
        return [
            number
            for (line, trip), number in self.lines.items()
            if line in restriction.lines or trip in restriction.trips
        ]

    def set_cancellation_surcharges(self, surcharges: Mapping[str, float]) -> None:
        """Make it cost so much more to leave these trips uncovered, and no others."""
        trips = self._timetable.trips
        for name in (self._surcharged | surcharges.keys()) & trips.keys():
            cost = self._cancellation_cost(trips[name]) + surcharges.get(name, 0)
            self.data.trips["cancellation"][self.slots[name]] = cost
        self._surcharged = set(surcharges)

    def _cancellation_cost(self, trip: Trip) -> float:
        return 0 if trip.empty else trip.importance * self.railway.weights.cancellation

    def slots_of(self, trips: Iterable[str]) -> Ints:
        """Return the slots of the trips with these names."""
        return np.fromiter(map(self.slots.__getitem__, trips), np.int32)

    def row_of(self, units: Composition) -> list[int]:
        """Return the numbers of these units, padded or cut to a row of `UnitAssignment.units`."""
        width = self.compositions.width
        return [self.units[unit] for unit in units[:width]] + [NONE] * (width - len(units))

    def composition_number(self, units: Composition) -> int:
        """Return the number of the composition that these units make."""
        return self.compositions.number[self.types_of(units)]

    def narrow(self, trip: str, trains: Iterable[Types]) -> None:
        """Allow a trip only these trains, until it is written again."""
        row = self.data.trips[self.slots[trip]]
        only = frozenset((*trains, ()))
        numbers = [self.compositions.number[train] for train in only if train in self.compositions.number]
        allowed_before = self.data.allowed[row["profile"]]
        row["profile"] = self._profile_number(
            (int(row["profile"]), only), lambda: allowed_before & np.isin(np.arange(len(allowed_before)), numbers)
        )

    def _fits(self, circulation: Circulation, altered: list[str], recomposed: list[str]) -> bool:
        """Return whether the arrays have slots for the new trips, and the catalog has their compositions."""
        trips = circulation.timetable.trips
        known = self.compositions
        return (
            len(self.slots) + sum(name not in self.slots for name in altered) <= len(self.data.trips)
            and all(trips[name].max_carriages <= known.max_carriages for name in altered)
            and all(self.types_of(circulation.compositions[name]) in known.number for name in recomposed)
        )

    def types_of(self, units: Composition) -> Types:
        """Return the types of these units, as the catalog lists them."""
        types = [self._type_of[unit] for unit in units]
        return tuple(types if self._is_ordered else sorted(types))

    def _data_without_trips(self, railway: Railway, slots: int) -> ProblemData:
        families = self.compositions.families
        units = [
            (
                railway.availability[unit.id][0].ready,
                self.types[unit.type],
                families.index(railway.type_of(unit.id).family),
                self.stations[unit.start],
                NONE,
                NONE,
                bool(unit.absences),
            )
            for unit in railway.units.values()
        ]
        return ProblemData(
            trips=np.zeros(slots, TRIP),
            order=nones(0),
            junctions=np.zeros(0, JUNCTION),
            units=np.array(units, UNIT),
            first_node=nones(len(self.stations)),
            allowed=np.zeros((0, len(self.compositions.trains)), np.bool_),
            targets=np.zeros((len(self.stations), len(self.types)), np.int32),
            weights=cost_weights(railway.weights),
            catalog=self.compositions.catalog,
        )

    def _write_trips(self, timetable: Timetable, altered: Iterable[str], relinked: set[str]) -> None:
        """Write the `altered` trips with the transitions around them, and those after the `relinked` trips."""
        rows = self.data.trips
        trips = [timetable.trips[name] for name in altered]
        slots = [self.slots.setdefault(trip.id, len(self.slots)) for trip in trips]
        rows["departure"][slots] = [timetable.departure[trip.id] for trip in trips]
        rows["arrival"][slots] = [timetable.arrival[trip.id] for trip in trips]
        rows["ready"][slots] = [
            timetable.arrival[trip.id] + self.railway.reallocation_seconds(trip.destination) for trip in trips
        ]
        rows["km"][slots] = [trip.km for trip in trips]
        rows["demand"][slots] = [trip.demand for trip in trips]
        weights = self.railway.weights
        rows["cancellation"][slots] = list(map(self._cancellation_cost, trips))
        rows["running"][slots] = [trip.km * weights.empty_km if trip.empty else 0 for trip in trips]
        hold_minutes = np.array([trip.hold_minutes for trip in trips])
        rows["running"][slots] += hold_minutes * weights.delay_minute
        rows["hold"][slots] = np.round(60 * hold_minutes)
        rows["origin"][slots] = [self.stations[trip.origin] for trip in trips]
        rows["destination"][slots] = [self.stations[trip.destination] for trip in trips]
        lines = ((trip.line, trip.id if trip.id in self._named_trips else None) for trip in trips)
        rows["line"][slots] = [self.lines.setdefault(line, len(self.lines)) for line in lines]
        rows["departs_at_b"][slots] = [trip.departure_side == "B" for trip in trips]
        rows["arrives_at_b"][slots] = [trip.arrival_side == "B" for trip in trips]
        rows["profile"][slots] = [
            self._profile(trip.families, trip.min_carriages, trip.max_carriages) for trip in trips
        ]

        for trip in trips:
            relinked.update((trip.id, timetable.predecessor.get(trip.id, trip.id)))
        for name in relinked:
            self._write_transition(timetable, name)
        self.data = self.data._replace(order=self.slots_of(timetable.order), junctions=self._junctions(timetable))
        link_yards(self.data)
        self._timetable = timetable

    def _junctions(self, timetable: Timetable) -> Records:
        """Return the rows of the timetable's junctions, and write their numbers at the trips that meet there."""
        rows = self.data.trips
        rows["junction_before"] = rows["junction_after"] = NONE
        records = []
        for number, junction in enumerate(timetable.junctions):
            portions = junctions.portions(junction)
            trips = self.slots_of((junctions.whole_trip(junction), *portions))
            reversing = (junctions.reverses(junction, portion, portion) for portion in portions)
            records.append((*trips, len(junction.departing) > 1, *reversing))
            rows["junction_after"][self.slots_of(junction.arriving)] = number
            rows["junction_before"][self.slots_of(junction.departing)] = number
        return np.array(records, JUNCTION)

    def _write_transition(self, timetable: Timetable, name: str) -> None:
        row = self.data.trips[self.slots[name]]
        onward = timetable.next_transition(name)
        station = self.railway.stations[timetable.trips[name].destination]
        row["min_turn"] = 60 * station.min_turn_minutes if onward and onward.turning else 0
        if (transition := timetable.transition_after.get(name)) is None:
            row["successor"] = NONE
            row["reverses"] = False
            row["joints"] = WHOLE_TRAIN
            return
        successor = timetable.trips[transition.departing[0]]
        row["successor"] = self.slots[successor.id]
        row["reverses"] = transition.reverses
        row["joints"] = allowed_ways(self.railway, timetable.trips[name], successor, transition.reverses)

    def _write_units(self, circulation: Circulation, trips: Iterable[str]) -> None:
        for name in trips:
            units = circulation.compositions[name]
            self.assignment.composition[self.slots[name]] = self.composition_number(units)
            self.assignment.units[self.slots[name]] = self.row_of(units)
        link_duties(self.data, self.assignment)
        self._remember_arrays()

    def _route_rows(self, routes: Iterable[EmptyRun]) -> Records:
        """Return the rows of routes for empty runs, without any closures."""
        weights = self.railway.weights
        rows = [
            (
                empty_runs.travel_seconds(route),
                self.railway.reallocation_seconds(route.destination),
                weights.empty_km * route.km + 2 * weights.new_shunting,
                weights.carriage_km * route.km,
                self.stations[route.origin],
                self.stations[route.destination],
                self._profile(route.families, 0, route.max_carriages),
                0,
            )
            for route in routes
        ]
        return np.array(rows, ROUTE)

    def _profile(self, families: tuple[str, ...], min_carriages: int, max_carriages: int) -> int:
        profile = families, min_carriages, max_carriages
        return self._profile_number(profile, lambda: self._allowed(*profile))

    def _profile_number(self, profile: Profile, allowed: Callable[[], Flags]) -> int:
        """Return the profile's row in `data.allowed`. A new profile gets the row that `allowed` computes."""
        if profile not in self._profiles:
            self._profiles[profile] = len(self._profiles)
            self.data = self.data._replace(allowed=np.vstack([self.data.allowed, allowed()]))
        return self._profiles[profile]

    def _allowed(self, allowed_families: tuple[str, ...], min_carriages: int, max_carriages: int) -> Flags:
        """Return which compositions have one of these families, or any if there are none, and such a length."""
        facts = self.compositions.catalog.facts
        families = self.compositions.families
        numbers = [number for number, family in enumerate(families) if family in (allowed_families or families)]
        allowed: Flags = np.isin(facts["family"], numbers)
        allowed &= (min_carriages <= facts["carriages"]) & (facts["carriages"] <= max_carriages)
        allowed[EMPTY] = True
        return allowed
