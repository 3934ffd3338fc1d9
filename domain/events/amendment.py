"""The plan in force while an event is being applied to it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal, Self, TypeVar

from msgspec import structs

from ...schemas.explanations import Notice, NoticeKind
from ...schemas.fleet import Booking, Unit
from ...schemas.plan import Station
from ...schemas.repairs import Repair, Unrepaired
from ...schemas.situation import Delay, Situation
from ...schemas.trips import Transition, Trip
from .. import wording
from ..errors import Fault, InputError, quoted, raise_if_any
from ..in_force import PlanInForce
from ..model.circulation import Circulation, Composition
from ..rules.validation import unknown_references
from .naming import names_for

Value = TypeVar("Value")

ON_TIME = Delay(departure=0, arrival=0)


@dataclass(kw_only=True)
class Amendment:
    """The working copy of a plan that event handlers change.

    Its fields are replaced, never changed in place, so a copy is cheap and the plan in force stays as it is.
    """

    plan: PlanInForce
    """The plan in force before the events. Only its targets and its orders are ever replaced here."""
    clock: datetime
    previous_clock: datetime | None = None
    """The clock after the batch's event before this one, if there was one."""
    circulation: Circulation
    """The changed timetable with the planned units, which may no longer fit."""
    situation: Situation
    cancelled: frozenset[str]
    maintenance: tuple[Booking, ...]
    unlocked: frozenset[str] = frozenset()
    """Trips that the search may change although they leave soon."""
    before_takeovers: Mapping[str, Composition] = field(default_factory=dict)
    """The units that trips had before the train of a new turning was planned on them."""
    notices: tuple[Notice, ...] = ()
    overrides_locks: bool = False
    """Whether an event may itself have changed the units of locked trips."""
    rejection: Fault | None = None
    """Why the event is refused, should no answer keep the pins."""
    alternative: "Amendment | None" = None
    """The alternative that forces the pin by dropping a transition."""
    recomputed_at: datetime | None = None
    """The clock when the whole timetable was last recomputed in this batch, if it has been."""
    affected_trips: frozenset[str] | None = None
    """If given, the only trips for which the timetable is recomputed."""
    search: Literal["always", "if_worse", "if_infeasible"] = "always"
    """When to search: always, if the fallback plan is worse than the plan in force, or if it takes units away."""
    unrepaired: Unrepaired | None = None
    """What the plan in force lacks, if its repair is still due."""
    repair: Repair | None = None
    """The repair that a dispatcher has decided on, which takes the place of a search."""
    was_repair_checked: bool = False
    """Whether it is a proposed one, whose turnings, holds and empty runs were checked when it was found."""
    decided_at: datetime | None = None
    """The clock when that repair was decided on. `clock` is then the earlier one at which it was found."""

    @classmethod
    def of(cls, plan: PlanInForce, clock: datetime) -> Self:
        """Return an amendment that changes nothing yet but the clock."""
        return cls(
            plan=plan,
            clock=clock,
            circulation=plan.circulation,
            situation=plan.situation,
            cancelled=plan.cancelled,
            maintenance=plan.maintenance,
            unrepaired=plan.proposal.unrepaired if plan.proposal else None,
        )

    def commit_to(self, repair: Repair, was_checked: bool = False) -> None:
        """Have this repair made in place of a search, and go back to the clock at which it was found."""
        self.repair = repair
        self.was_repair_checked = was_checked
        self.decided_at = self.decided_at or self.clock
        self.clock = repair.clock

    @property
    def now(self) -> float:
        """The clock in seconds since the epoch."""
        return self.clock.timestamp()

    def has_departed(self, trip: str) -> bool:
        """Return whether the trip's departure is before the clock, or it has been seen to leave."""
        return self.circulation.timetable.departure[trip] < self.now or trip in self.situation.observed

    def add_notice(self, kind: NoticeKind, text: str, trips: Sequence[str] = (), units: Sequence[str] = ()) -> None:
        """Add a notice for dispatchers to the report of the revision."""
        self.notices += (Notice(kind=kind, trips=tuple(trips), units=tuple(units), text=text),)

    def update_situation(self, **fields: object) -> None:
        """Replace these fields of the situation."""
        self.situation = structs.replace(self.situation, **fields)

    def accept_if_latest(self, time: datetime, *key_parts: str) -> bool:
        """Record an event as the latest with its `ordering_key`. Return False, with a notice, if it is not."""
        if self.ignore_if_outdated(time, *key_parts):
            return False
        self.update_situation(reported=self.situation.reported | {ordering_key(*key_parts): time})
        return True

    def ignore_if_outdated(self, time: datetime, *key_parts: str) -> bool:
        """Return whether a later event with this `ordering_key` has been applied, and add a notice if so."""
        latest = self.situation.reported.get(ordering_key(*key_parts), time)
        is_outdated = latest > time
        if is_outdated:
            self.add_notice(
                "outdated", f"nothing changes: an event of {names_for(self).time(latest)} has newer news"
            )
        return is_outdated

    def scheduled_trip(self, trip_id: str) -> Trip | None:
        """Return a trip as it is scheduled, or None, with a notice, if it has been cancelled.

        Raises `InputError` if the plan never had it.
        """
        if trip_id in self.cancelled:
            self.add_notice(
                "no_effect", f"nothing changes: {names_for(self).trip(trip_id)} is cancelled", [trip_id]
            )
            return None
        for scheduled in self.situation.scheduled_trips:
            if scheduled.id == trip_id:
                return scheduled
        if trip_id not in self.circulation.timetable.trips:
            if whole := self.situation.pieces.get(trip_id):
                text = f"nothing changes: {names_for(self).trip(whole)} no longer has that piece"
                self.add_notice("no_effect", text, [trip_id])
                return None
            raise InputError(Fault("data.trip", f"the plan has no trip {quoted(trip_id)}"))
        return self.circulation.timetable.trips[trip_id]

    def forget_trips(self, trip_ids: Sequence[str]) -> None:
        """Take all that has been reported about these trips out of the situation."""
        situation = self.situation
        self.update_situation(
            delays=without_keys(situation.delays, *trip_ids),
            shortenings=without_keys(situation.shortenings, *trip_ids),
            stopped=without_keys(situation.stopped, *trip_ids),
            trapped=without_keys(situation.trapped, *trip_ids),
            pins=without_keys(situation.pins, *trip_ids),
            observed=without_keys(situation.observed, *trip_ids),
        )

    def list_stations(self, station_ids: Iterable[str]) -> None:
        """Add those of these stations to the railway that trips have only passed so far."""
        if unlisted := sorted(set(station_ids) - self.circulation.railway.stations.keys()):
            self.set_stations(*(Station(id=station) for station in unlisted))

    def require_units(self, place: str, *unit_ids: str) -> list[Unit]:
        """Return the units with these ids. Raises `InputError` for the field `place` if any is unknown."""
        fleet = self.circulation.railway.units
        raise_if_any(unknown_references(place, "unit", unit_ids, fleet, "units"))
        return [fleet[unit_id] for unit_id in unit_ids]

    def check_station(self, place: str, station: str | None) -> None:
        """Raise `InputError` for the field `place` if a station is given and unknown."""
        if station:
            stations = self.circulation.railway.stations
            raise_if_any(unknown_references(place, "station", [station], stations, "stations"))

    def set_units(self, *units: Unit) -> None:
        """Add these units to the fleet, or replace those with the same ids."""
        self.circulation = replace(self.circulation, railway=self.circulation.railway.with_units(*units))

    def set_stations(self, *stations: Station) -> None:
        """Add these stations to the railway, or replace those with the same ids."""
        railway = self.circulation.railway
        railway = replace(railway, stations=railway.stations | {station.id: station for station in stations})
        self.circulation = replace(self.circulation, railway=railway)

    def set_compositions(self, compositions: Mapping[str, Composition]) -> None:
        """Plan these compositions on their trips, whether or not they can run them."""
        self.circulation = replace(
            self.circulation, compositions=self.circulation.compositions | dict(compositions)
        )

    def remove_unit_from(self, unit: str, trips: Iterable[str]) -> None:
        """Take a unit out of the compositions of these trips."""
        compositions = self.circulation.compositions
        self.set_compositions(
            {trip: tuple(other for other in compositions[trip] if other != unit) for trip in trips}
        )

    def drop_transition(self, transition: Transition, reason: str, remainder: Transition | None = None) -> None:
        """Drop a transition, with a notice. `remainder` is what stays of a split or a combination."""
        timetable = self.circulation.timetable.with_changes(
            drop=[transition], make=[remainder] if remainder else []
        )
        self.circulation = replace(self.circulation, timetable=timetable)
        self.add_dropped_transition_notice(transition, reason)

    def add_dropped_transition_notice(self, transition: Transition, reason: str) -> None:
        """Add the notice that a transition is dropped, and why."""
        text = f"{wording.transition_name(transition, names_for(self))} is dropped: {reason}"
        self.add_notice("transition_dropped", text, (*transition.arriving, *transition.departing))


def ordering_key(kind: str, *ids: str) -> str:
    """Return the key in `Situation.reported` of events that supersede each other, such as the delays of one trip.

    Of the events with one key, the one with the latest `time` holds, in whatever order they arrive.
    """
    return " ".join([kind, *map(repr, ids)])


def without_keys(mapping: Mapping[str, Value], *keys: str) -> dict[str, Value]:
    """Return a copy of the mapping without these keys, which it need not have."""
    removed = set(keys)
    return {key: value for key, value in mapping.items() if key not in removed}
