"""The events that take the daemon from what it was told of a plan's trips to what the feed says now."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import msgspec
from msgspec.structs import replace

from ...domain.events.delay_propagation import add_seconds
from ...domain.rules.validation import arrives_before_departure, transition_faults
from ...schemas.bridge import EarlyEnd, Ledger, Told
from ...schemas.control import DelayNews, ShorteningNews, TripDelayed, TripShortened
from ...schemas.events import Change, TimetableChange, TimetableChanged
from ...schemas.trips import Transition, Trip
from .matching import Day

SOURCE = "omloop-bridge-gtfs-rt"
REASON = "GTFS Realtime"
OVER_SECONDS = 3600
"""The delay of a trip that arrived longer ago than this no longer holds up its units."""


@dataclass(frozen=True, kw_only=True)
class DelayThresholds:
    """In minutes: the least delay that matters, and the least change in one."""

    delay: int = 5
    step: int = 2


class EventDiffer:
    def __init__(self, day: Day, ledger: Ledger, now: int, thresholds: DelayThresholds) -> None:
        self._day, self._now, self._thresholds = day, now, thresholds
        self.told = dict(ledger.told)
        self.events: list[Change] = []
        self._round = ledger.changes if ledger.stamp == now else 0

    def known(self, name: str) -> Told:
        return self.told.get(name) or self.planned(name)

    def planned(self, name: str) -> Told:
        return Told(self._day.timetable.trips.get(name))

    def take_back(self, name: str) -> None:
        """A feed also drops a trip once it has run, so this holds only for one that is still to leave."""
        trips = filter(None, (self.known(name).trip, self.planned(name).trip))
        if all(trip.departure.timestamp() > self._now for trip in trips):
            self.tell(name, self.planned(name))

    def tell(self, name: str, wanted: Told) -> None:
        known = self.known(name)
        if wanted.trip != known.trip:
            self._replace(name, known.trip, wanted.trip)
            known = Told(wanted.trip)
        if (trip := wanted.trip) is not None:
            if (minutes := self._delay_to_tell(trip, known.minutes, wanted.minutes)) != known.minutes:
                self._add(TripDelayed, DelayNews, trip=name, minutes=minutes)
            end = wanted.end if wanted.end and wanted.end.arrival > trip.departure else None
            if (end and end.station) != (known.end and known.end.station):
                station, arrival = msgspec.structs.astuple(end or EarlyEnd(trip.destination, trip.arrival))
                self._add(
                    TripShortened,
                    ShorteningNews,
                    trip=name,
                    destination=station,
                    arrival=add_seconds(arrival, 60 * minutes),
                )
            known = Told(trip, minutes, end)
        if replace(known, entity="") == self.planned(name):
            self.told.pop(name, None)
        else:
            self.told[name] = replace(known, entity=wanted.entity)

    def _delay_to_tell(self, trip: Trip, known: int, minutes: int) -> int:
        is_over = not known and trip.arrival.timestamp() + 60 * minutes < self._now - OVER_SECONDS
        if is_over or (known and minutes and abs(minutes - known) < self._thresholds.step):
            return known
        return minutes if minutes >= self._thresholds.delay else 0

    def _replace(self, name: str, old: Trip | None, new: Trip | None) -> None:
        change: dict[str, Any] = {"cancel": (name,) if old else ()}
        if new:
            # The search finds units for a trip still to leave. For any other the planned ones are the best guess.
            has_left = new.departure.timestamp() < self._now
            units = self._day.plan.circulation.compositions.get(name, ()) if has_left else ()
            change |= {"add": (replace(new, units=units),), "transitions": tuple(self._transitions(new))}
        self._add(TimetableChanged, TimetableChange, **change)

    def _transitions(self, trip: Trip) -> Iterator[Transition]:
        """The plan's own, as far as the trips on both sides still fit them."""
        timetable = self._day.timetable
        for link in filter(None, (timetable.before(trip.id), timetable.after(trip.id))):
            others = {name: other for name in (*link.arriving, *link.departing) if (other := self.known(name).trip)}
            trips = others | {trip.id: trip}
            if not any(transition_faults("", link, trips)) and arrives_before_departure(link, trips):
                yield link

    def _add(self, kind: type[Change], news: type[Any], **fields: object) -> None:
        """Its id follows from its content, so that the daemon knows it again even if the ledger is lost."""
        plan = self._day.plan
        data = news(day=plan.day, reason=REASON, **fields)
        digest = hashlib.sha256(msgspec.json.encode((self._round, data))).hexdigest()[:16]
        time = datetime.fromtimestamp(self._now, UTC)
        self.events.append(
            kind(
                specversion="1.0",
                id=f"{self._now}-{digest}",
                source=SOURCE,
                subject=plan.network,
                time=time,
                data=data,
            )
        )
