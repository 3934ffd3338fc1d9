"""The plan in force while an event is being applied to it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self, TypeVar

from msgspec import structs

from ...schemas.explanations import Notice, NoticeKind
from ...schemas.fleet import Booking, Unit
from ...schemas.plan import Station
from ...schemas.situation import Situation
from ...schemas.trips import Transition, Trip
from .. import wording
from ..errors import Fault, InputError, quoted, raise_if_any
from ..in_force import PlanInForce
from ..model.circulation import Circulation, Composition
from ..rules.validation import unknown_references

Value = TypeVar("Value")


@dataclass(kw_only=True)
class Amendment:
    """Its fields are replaced, never changed in place, so a copy is cheap and `plan` stays as it is."""

    plan: PlanInForce
    clock: datetime
    previous_clock: datetime | None = None
    """The clock after the batch's event before this one, if there was one."""
    circulation: Circulation
    """With the planned units, which may no longer fit."""
    situation: Situation
    cancelled: frozenset[str]
    maintenance: tuple[Booking, ...]
    unlocked: frozenset[str] = frozenset()
    """Trips that the search may change although they leave soon."""
    notices: tuple[Notice, ...] = ()
    overrides_locks: bool = False
    rejection: Fault | None = None
    """Why the event is refused, should no answer keep the pins."""
    alternative: "Amendment | None" = None
    """A rougher way to the same end."""
    recomputed_at: datetime | None = None
    """The clock when the whole timetable was last worked out, if it has been."""
    affected_trips: frozenset[str] | None = None
    """If given, the only trips whose running is worked out anew."""

    @classmethod
    def of(cls, plan: PlanInForce, clock: datetime) -> Self:
        return cls(
            plan=plan,
            clock=clock,
            circulation=plan.circulation,
            situation=plan.situation,
            cancelled=plan.cancelled,
            maintenance=plan.maintenance,
        )

    @property
    def now(self) -> float:
        return self.clock.timestamp()

    def has_departed(self, trip: str) -> bool:
        return self.circulation.timetable.departure[trip] < self.now or trip in self.situation.observed

    def add_notice(self, kind: NoticeKind, text: str, trips: Sequence[str] = (), units: Sequence[str] = ()) -> None:
        self.notices += (Notice(kind=kind, trips=tuple(trips), units=tuple(units), text=text),)

    def update_situation(self, **fields: object) -> None:
        self.situation = structs.replace(self.situation, **fields)

    def accept_if_latest(self, time: datetime, *matter: str) -> bool:
        """Takes note of news on a matter, unless a later event on it has overtaken this one."""
        if self.is_overtaken(time, *matter):
            return False
        self.update_situation(reported=self.situation.reported | {subject_key(*matter): time})
        return True

    def is_overtaken(self, time: datetime, *matter: str) -> bool:
        latest = self.situation.reported.get(subject_key(*matter), time)
        if latest > time:
            self.add_notice("outdated", f"nothing changes: an event of {latest.isoformat()} has newer news")
        return latest > time

    def trip(self, name: str) -> Trip | None:
        """As scheduled, or None if it has been cancelled. Raises `InputError` if the plan never had it."""
        if name in self.cancelled:
            self.add_notice("no_effect", f"nothing changes: trip {name} has been cancelled", [name])
            return None
        scheduled = next((trip for trip in self.situation.scheduled_trips if trip.id == name), None)
        if (trip := scheduled or self.circulation.timetable.trips.get(name)) is None:
            raise InputError(Fault("data.trip", f"the plan has no trip {quoted(name)}"))
        return trip

    def units(self, place: str, *names: str) -> list[Unit]:
        fleet = self.circulation.railway.units
        raise_if_any(unknown_references(place, "unit", names, fleet, "units"))
        return [fleet[name] for name in names]

    def check_station(self, place: str, name: str | None) -> None:
        raise_if_any(
            unknown_references(
                place, "station", [name] if name else [], self.circulation.railway.stations, "stations"
            )
        )

    def set_units(self, *units: Unit) -> None:
        self.circulation = replace(self.circulation, railway=self.circulation.railway.with_units(*units))

    def set_stations(self, *stations: Station) -> None:
        railway = self.circulation.railway
        railway = replace(railway, stations=railway.stations | {station.id: station for station in stations})
        self.circulation = replace(self.circulation, railway=railway)

    def set_compositions(self, trains: Mapping[str, Composition]) -> None:
        self.circulation = replace(self.circulation, compositions=self.circulation.compositions | dict(trains))

    def remove_unit_from(self, unit: str, trips: Iterable[str]) -> None:
        compositions = self.circulation.compositions
        self.set_compositions(
            {trip: tuple(other for other in compositions[trip] if other != unit) for trip in trips}
        )

    def drop_transition(self, link: Transition, why: str, leaving: Transition | None = None) -> None:
        """`leaving` is what remains of a split or a combination."""
        timetable = self.circulation.timetable.changed(drop=[link], make=[leaving] if leaving else [])
        self.circulation = replace(self.circulation, timetable=timetable)
        text = f"{wording.transition_name(link)} is dropped: {why}"
        self.add_notice("transition_dropped", text, (*link.arriving, *link.departing))


def subject_key(*matter: str) -> str:
    return " ".join([matter[0], *map(repr, matter[1:])])


def without_keys(mapping: Mapping[str, Value], *keys: str) -> dict[str, Value]:
    gone = set(keys)
    return {key: value for key, value in mapping.items() if key not in gone}
