"""What control rooms report about sections, trips and units."""

from datetime import datetime, timedelta
from typing import Annotated, Literal

from msgspec import Meta, field

from . import limits
from .envelope import CloudEvent, EventData
from .fields import Cab, Id, Lines, Passengers, Text, Time, Train
from .plan import Target

MAX_BLOCKAGE_LENGTH = timedelta(days=limits.BLOCKAGE_DAYS)


class News(EventData, frozen=True, kw_only=True):
    """The fields that the `data` of all control-room events have in common."""

    reason: Text | None = None


class SectionNews(News, frozen=True, kw_only=True):
    """The data of an event about a blockage, which `id` names."""

    id: Id


class BlockageNews(SectionNews, frozen=True, kw_only=True):
    """The section and the period of a new or updated blockage.

    Without `until`, it lasts until further notice. For a known `id`, all else that is left out stays as it is.
    A new blockage needs `between` or `station`, and starts at the event's time.
    """

    between: tuple[Id, Id] | None = None
    station: Annotated[Id, Meta(description="A station that no train can enter, leave or pass.")] | None = None
    one_way: Annotated[bool, Meta(description="Only from the first of `between` to the second.")] | None = None
    since: Time | None = field(default=None, name="from")
    until: Time | None = None
    turn_at: (
        Annotated[tuple[Id, ...], Meta(max_length=limits.TURN_STATIONS, description="Where trains turn back.")]
        | None
    ) = None
    trapped: (
        Annotated[tuple[Id, ...], Meta(max_length=limits.TRAPPED, description="The trips that cannot get out.")]
        | None
    ) = None

    def known_end(self, reported: datetime) -> datetime | None:
        """Return `until`, or None if it is so far ahead that it stands for "until further notice"."""
        if self.until is None or self.until - max(reported, self.since or reported) > MAX_BLOCKAGE_LENGTH:
            return None
        return self.until


class TripNews(News, frozen=True, kw_only=True):
    """The data of an event about one trip."""

    trip: Id


class DelayNews(TripNews, frozen=True, kw_only=True):
    """The delay of a trip. `minutes` count from the timetable, not from an earlier figure."""

    minutes: Annotated[float, Meta(ge=0, le=limits.DELAY_MINUTES)]


class ShorteningNews(TripNews, frozen=True, kw_only=True):
    """The station at which a trip now ends, and its arrival there."""

    destination: Id
    arrival: Time


class DemandNews(TripNews, frozen=True, kw_only=True):
    """The number of passengers that a trip is now expected to carry."""

    demand: Passengers


class TrainNews(TripNews, frozen=True, kw_only=True):
    """The units on a trip, from front to rear."""

    units: Train


class DepartureNews(TripNews, frozen=True, kw_only=True):
    """A trip that is under way. `vehicle` is what the source calls its train, which need not be a unit's id."""

    vehicle: Text | None = None


class UnitNews(News, frozen=True, kw_only=True):
    """The data of an event about one unit."""

    unit: Id


class ServiceNews(UnitNews, frozen=True, kw_only=True):
    """The place and time at which a unit leaves service or returns to it.

    `at` defaults to the event's time, and `station` to where the plan has the unit.
    """

    station: Id | None = None
    at: Time | None = None


class NewUnitNews(UnitNews, frozen=True, kw_only=True):
    """An extra unit, with the place and time at which it is ready. `at` defaults to the event's time."""

    type: Id
    station: Id
    at: Time | None = None
    facing: Cab = 1


class RestrictionNews(UnitNews, frozen=True, kw_only=True):
    """All that the unit may not do from now on. `front` and `rear` are as on its present or next trip."""

    cab: Cab | Literal["front", "rear"] | None = None
    not_alone: bool = False
    lines: Lines = ()
    lifted: bool = False


class BookingNews(UnitNews, frozen=True, kw_only=True):
    """The station and the period of a unit's maintenance booking."""

    station: Id
    since: Time = field(name="from")
    until: Time


class CancelledBookingNews(UnitNews, frozen=True, kw_only=True):
    """The maintenance booking to cancel. Without `station` and `from`, all of the unit's bookings are cancelled."""

    station: Id | None = None
    since: Time | None = field(default=None, name="from")


class TargetNews(News, frozen=True, kw_only=True):
    """The new end-of-day targets, which take the place of all the plan's targets."""

    targets: Annotated[tuple[Target, ...], Meta(max_length=limits.UNITS)]


class SectionBlocked(CloudEvent, frozen=True, kw_only=True, tag="omloop.section.blocked"):
    """No train can pass between two stations."""

    data: BlockageNews


class SectionCleared(CloudEvent, frozen=True, kw_only=True, tag="omloop.section.cleared"):
    """A blockage is over."""

    data: SectionNews


class TripDelayed(CloudEvent, frozen=True, kw_only=True, tag="omloop.trip.delayed"):
    """A trip runs late."""

    data: DelayNews


class TripShortened(CloudEvent, frozen=True, kw_only=True, tag="omloop.trip.shortened"):
    """A trip ends before its destination."""

    data: ShorteningNews


class DemandChanged(CloudEvent, frozen=True, kw_only=True, tag="omloop.demand.changed"):
    """A trip will carry another number of passengers."""

    data: DemandNews


class TripPinned(CloudEvent, frozen=True, kw_only=True, tag="omloop.trip.pinned"):
    """A dispatcher decides which units run a trip."""

    data: TrainNews


class TripUnpinned(CloudEvent, frozen=True, kw_only=True, tag="omloop.trip.unpinned"):
    """A trip's units are Omloop's to choose again."""

    data: TripNews


class CompositionObserved(CloudEvent, frozen=True, kw_only=True, tag="omloop.composition.observed"):
    """These units really left on a trip."""

    data: TrainNews


class TripDeparted(CloudEvent, frozen=True, kw_only=True, tag="omloop.trip.departed"):
    """A trip has been seen under way, so it has a train."""

    data: DepartureNews


class UnitWithdrawn(CloudEvent, frozen=True, kw_only=True, tag="omloop.unit.withdrawn"):
    """A unit leaves service."""

    data: ServiceNews


class UnitRestored(CloudEvent, frozen=True, kw_only=True, tag="omloop.unit.restored"):
    """A withdrawn unit is fit for service again."""

    data: ServiceNews


class UnitAdded(CloudEvent, frozen=True, kw_only=True, tag="omloop.unit.added"):
    """An extra unit joins the fleet."""

    data: NewUnitNews


class UnitRestricted(CloudEvent, frozen=True, kw_only=True, tag="omloop.unit.restricted"):
    """A unit runs on, within limits."""

    data: RestrictionNews


class MaintenanceBooked(CloudEvent, frozen=True, kw_only=True, tag="omloop.maintenance.booked"):
    """A unit is expected at a station."""

    data: BookingNews


class MaintenanceCancelled(CloudEvent, frozen=True, kw_only=True, tag="omloop.maintenance.cancelled"):
    """A unit is no longer expected."""

    data: CancelledBookingNews


class TargetsChanged(CloudEvent, frozen=True, kw_only=True, tag="omloop.targets.changed"):
    """Units should end the day in other places."""

    data: TargetNews


ControlEvent = (
    SectionBlocked
    | SectionCleared
    | TripDelayed
    | TripShortened
    | DemandChanged
    | TripPinned
    | TripUnpinned
    | CompositionObserved
    | TripDeparted
    | UnitWithdrawn
    | UnitRestored
    | UnitAdded
    | UnitRestricted
    | MaintenanceBooked
    | MaintenanceCancelled
    | TargetsChanged
)
