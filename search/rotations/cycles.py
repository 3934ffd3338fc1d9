"""Completes a cycle of slots with its workshop visits, its orientation and its rotation, each at least cost."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, count
from typing import NamedTuple

from ...domain.rotations import cost
from ...domain.rotations.connections import KM_TOLERANCE, Connection, ConnectionMode, Slot, find_connection
from ...domain.rotations.templates import ReferenceRotations
from ...domain.rotations.week import WEEK, StandardWeek
from ...domain.rules.restrictions import other_cab
from ...schemas.fields import Cab
from ...schemas.rotations import Rotation, RotationWeights, Turn
from ..common.arrays import INF
from .model import SlotSuccessor

MAX_ANCHORS = 3
"""How many visits are tried as the start of the count of km, in a cycle that keeps none of the reference."""

MAX_VISIT_DELAY = WEEK // 2
"""A visit of the reference is not kept if it costs a week that makes its connection so much longer than it was."""

TURNAROUND_TIE_BREAK = 1e-6
"""What a turnaround costs on top, so that none is made for nothing."""


class ConnectionOption(NamedTuple):
    """One mode of connecting two slots, with its cost."""

    arriving: Slot
    departing: Slot
    mode: ConnectionMode
    connection: Connection
    cost_with_time: float
    """Its cost, plus that of the unit for as long as it takes."""


class CompletedCycle(NamedTuple):
    """A cycle with the chosen connection after each slot, and the cab that is ahead in each."""

    type: str
    rotation: str | None
    """The reference rotation that it joins, if any."""
    options: list[ConnectionOption]
    cabs: list[Cab]


class _VisitPlan(NamedTuple):
    """The workshop visits of a cycle, by the index of their connection."""

    cost: float
    visits: dict[int, ConnectionOption]
    overdue_km: float


class _VisitLabel(NamedTuple):
    """The cheapest visits up to some visit: their cost, the index of the visit before, and the km overdue."""

    cost: float
    previous: int
    overdue_km: float


class _OrientationLabel(NamedTuple):
    """The cheapest way to have some cab ahead at a slot: its cost, and a bit for each connection that turns."""

    cost: float
    turnarounds: int


class CycleCompleter:
    """Makes cycles from the successors of slots, and decides what the template model leaves out."""

    def __init__(
        self,
        week: StandardWeek,
        reference: ReferenceRotations,
        weights: RotationWeights,
        train_lengths: Mapping[int, int],
    ) -> None:
        """Prepare for solutions in which each trip has so many units."""
        self._week = week
        self._reference = reference
        self._weights = weights
        self._train_lengths = train_lengths
        self._rotation_types = {rotation.id: rotation.type for rotation in reference.rotations}
        self._options: dict[tuple[str, Slot, Slot, ConnectionMode], ConnectionOption | None] = {}
        self._choices: dict[tuple[Slot, SlotSuccessor], tuple[ConnectionOption, ConnectionOption | None]] = {}

    def cycles(self, successors: Mapping[Slot, SlotSuccessor]) -> Iterator[CompletedCycle]:
        """Yield each cycle that the successors form. All their connections must be possible."""
        seen: set[Slot] = set()
        for first in sorted(successors):
            if first in seen:
                continue
            slots = [first]
            while successors[slots[-1]].slot != first:
                slots.append(successors[slots[-1]].slot)
            seen.update(slots)
            type_id = successors[first].type
            choices = [self._usual_and_visit(slot, successors[slot]) for slot in slots]
            options = self._with_visits(type_id, [usual for usual, _ in choices], [visit for _, visit in choices])
            options, cabs = self._with_orientation(type_id, options)
            yield CompletedCycle(type_id, self._best_rotation(type_id, slots), options, cabs)

    def _option(
        self, type_id: str, arriving: Slot, departing: Slot, mode: ConnectionMode
    ) -> ConnectionOption | None:
        """Return the connection of two slots in a mode with its cost, or None if it is impossible."""
        key = (type_id, arriving, departing, mode)
        if key not in self._options:
            self._options[key] = None
            unit_type = self._week.railway.unit_types[type_id]
            if connection := find_connection(self._week, unit_type.family, arriving.trip, departing.trip, mode):
                terms = cost.connection_terms(self._reference, arriving, departing, mode, connection)
                time_cost = max(1, self._weights.fleet * unit_type.cost) * connection.seconds / WEEK
                total = cost.weighted_sum(terms, self._weights) + time_cost
                self._options[key] = ConnectionOption(arriving, departing, mode, connection, total)
        return self._options[key]

    def _usual_and_visit(
        self, slot: Slot, successor: SlotSuccessor
    ) -> tuple[ConnectionOption, ConnectionOption | None]:
        """Return the usual connection, with the reference's visit if that fits, and the cheapest with a visit."""
        if (slot, successor) in self._choices:
            return self._choices[slot, successor]
        type_id, next_slot, stays = successor
        usual = self._option(type_id, slot, next_slot, ConnectionMode(stays))
        assert usual is not None
        workshops = () if stays else self._week.document.workshops
        options = (
            self._option(type_id, slot, next_slot, ConnectionMode(workshop=workshop)) for workshop in workshops
        )
        visits = [option for option in options if option]
        if before := self._reference.step_between(slot, next_slot):
            max_seconds = max(usual.connection.seconds, before.connection.seconds + MAX_VISIT_DELAY)
            for visit in visits:
                if visit.mode.workshop == before.mode.workshop and visit.connection.seconds <= max_seconds:
                    usual = visit
                    break
        cheapest_visit = min(visits, key=lambda visit: visit.cost_with_time, default=None)
        self._choices[slot, successor] = usual, cheapest_visit
        return usual, cheapest_visit

    def _best_rotation(self, type_id: str, slots: Sequence[Slot]) -> str | None:
        """Return the reference rotation of the type that ran most of the slots' trips, if any ran one."""
        shared_trips = Counter[str]()
        for slot in slots:
            if before := self._reference.compositions.get(slot.trip):
                shared_trips.update(name for name in set(before.rotations) if self._rotation_types[name] == type_id)
        return min(shared_trips, key=lambda name: (-shared_trips[name], name), default=None)

    def _with_visits(
        self, type_id: str, usual: list[ConnectionOption], visits: list[ConnectionOption | None]
    ) -> list[ConnectionOption]:
        """Return the connections with the visits that the type needs. One that costs a week is the last resort."""
        interval = self._week.railway.unit_types[type_id].maintenance_km
        if interval is None:
            return usual
        km = [self._week.trips[option.arriving.trip].km + option.connection.km for option in usual]
        odometer = list(accumulate(km + km, initial=0.0))
        overdue_without_visits = interval + odometer[len(usual)]
        best = _VisitPlan(self._weights.overdue_km * overdue_without_visits, {}, overdue_without_visits)

        kept = {index: option for index, option in enumerate(usual) if option.mode.workshop}
        possible = {index: visit for index, visit in enumerate(visits) if visit}
        in_time = {
            index: visit
            for index, visit in possible.items()
            if visit.connection.seconds <= usual[index].connection.seconds
        }
        for candidates in (in_time | kept, possible | kept):
            extra_cost = {
                index: visit.cost_with_time - usual[index].cost_with_time for index, visit in candidates.items()
            }
            anchors = [min(kept)] if kept else sorted(extra_cost, key=extra_cost.__getitem__)[:MAX_ANCHORS]
            for anchor in anchors:
                plan = self._cheapest_visits(usual, candidates, anchor, odometer, interval)
                if plan.cost < best.cost:
                    best = plan
            if not best.overdue_km:
                break
        return [best.visits.get(index, option) for index, option in enumerate(usual)]

    def _cheapest_visits(
        self,
        usual: list[ConnectionOption],
        candidates: dict[int, ConnectionOption],
        anchor: int,
        odometer: list[float],
        interval: float,
    ) -> _VisitPlan:
        """Return the cheapest visits from the one at `anchor` round to itself, by dynamic programming.

        `odometer` has the km before each slot, for twice round the cycle. No visit of the reference is skipped.
        """
        length = len(usual)
        indices = [anchor, *sorted(index if index > anchor else index + length for index in candidates)]
        labels = [_VisitLabel(0.0, 0, 0.0)]
        for step in range(1, len(indices)):
            replaced = usual[indices[step] % length]
            visit = candidates[indices[step] % length]
            at_workshop = odometer[indices[step] + 1] - replaced.connection.km + visit.connection.km_to_workshop
            best = (INF, 0, 0.0)
            for earlier in reversed(range(step)):
                last = candidates[indices[earlier] % length].connection
                driven = at_workshop - odometer[indices[earlier] + 1] + last.km - last.km_to_workshop
                overdue = max(0.0, driven - interval - KM_TOLERANCE)
                label = labels[earlier]
                best = min(
                    best, (label.cost + self._weights.overdue_km * overdue, earlier, label.overdue_km + overdue)
                )
                if overdue or usual[indices[earlier] % length].mode.workshop:
                    break
            least_cost, previous, overdue_km = best
            labels.append(
                _VisitLabel(least_cost + visit.cost_with_time - replaced.cost_with_time, previous, overdue_km)
            )
        visits = {}
        step = len(indices) - 1
        while step:
            index = indices[step] % length
            visits[index] = candidates[index]
            step = labels[step].previous
        return _VisitPlan(labels[-1].cost, visits, labels[-1].overdue_km)

    def _with_orientation(
        self, type_id: str, options: list[ConnectionOption]
    ) -> tuple[list[ConnectionOption], list[Cab]]:
        """Return the connections with turnarounds where they pay or the cycle needs one, and each slot's cab."""
        wanted_cabs = [
            cost.reference_cab(self._reference, option.arriving, self._train_lengths[option.arriving.trip])
            for option in options
        ]
        turned = [
            self._option(type_id, option.arriving, option.departing, option.mode._replace(turned=True))
            for option in options
        ]
        from_cab_1 = _cheapest_turnarounds(options, turned, wanted_cabs, self._weights.orientation, 1)
        from_cab_2 = _cheapest_turnarounds(options, turned, wanted_cabs, self._weights.orientation, 2)
        cab: Cab = 1 if from_cab_1.cost <= from_cab_2.cost else 2
        turnarounds = from_cab_1.turnarounds if cab == 1 else from_cab_2.turnarounds
        chosen = []
        cabs = []
        for index, (option, with_turnaround) in enumerate(zip(options, turned, strict=True)):
            if with_turnaround and turnarounds >> index & 1:
                option = with_turnaround
            chosen.append(option)
            cabs.append(cab)
            if option.connection.flips:
                cab = other_cab(cab)
        return chosen, cabs


def group_into_rotations(
    week: StandardWeek, reference: ReferenceRotations, cycles: Iterable[CompletedCycle]
) -> list[Rotation]:
    """Return the cycles as rotations. A cycle that joins none of the reference is a new one: R1, R2 and so on."""
    types = {rotation.id: rotation.type for rotation in reference.rotations}
    grouped: dict[str, list[tuple[Turn, ...]]] = {rotation_id: [] for rotation_id in types}
    new_ids = (f"R{number}" for number in count(1) if f"R{number}" not in types)
    for cycle in sorted(cycles, key=lambda cycle: min(option.arriving for option in cycle.options)):
        rotation_id = cycle.rotation or next(new_ids)
        types.setdefault(rotation_id, cycle.type)
        grouped.setdefault(rotation_id, []).append(_turns(week, cycle))
    return [Rotation(id=name, type=types[name], cycles=tuple(turns)) for name, turns in grouped.items() if turns]


def _turns(week: StandardWeek, cycle: CompletedCycle) -> tuple[Turn, ...]:
    """Return a cycle's turns, from the one that is first in the week."""
    turns = [
        Turn(
            trip=week.trips[option.arriving.trip].id,
            position=option.arriving.position,
            cab=cab,
            **option.mode._asdict(),
        )
        for option, cab in zip(cycle.options, cycle.cabs, strict=True)
    ]
    first = min(range(len(turns)), key=lambda index: cycle.options[index].arriving)
    return (*turns[first:], *turns[:first])


def _cheapest_turnarounds(
    options: Sequence[ConnectionOption],
    turned: Sequence[ConnectionOption | None],
    wanted_cabs: Sequence[int | None],
    orientation_weight: float,
    first_cab: Cab,
) -> _OrientationLabel:
    """Return the cheapest way to come round a cycle to `first_cab` again, by dynamic programming."""
    cab_1 = _OrientationLabel(0.0 if first_cab == 1 else INF, 0)
    cab_2 = _OrientationLabel(0.0 if first_cab == 2 else INF, 0)
    for index, (option, with_turnaround, wanted) in enumerate(zip(options, turned, wanted_cabs, strict=True)):
        if wanted == 2:
            cab_1 = _OrientationLabel(cab_1.cost + orientation_weight, cab_1.turnarounds)
        elif wanted == 1:
            cab_2 = _OrientationLabel(cab_2.cost + orientation_weight, cab_2.turnarounds)
        if option.connection.flips:
            cab_1, cab_2 = cab_2, cab_1
        if with_turnaround:
            extra = with_turnaround.cost_with_time - option.cost_with_time + TURNAROUND_TIE_BREAK
            turned_to_1 = _OrientationLabel(cab_2.cost + extra, cab_2.turnarounds | 1 << index)
            turned_to_2 = _OrientationLabel(cab_1.cost + extra, cab_1.turnarounds | 1 << index)
            cab_1 = min(cab_1, turned_to_1)
            cab_2 = min(cab_2, turned_to_2)
    return cab_1 if first_cab == 1 else cab_2
