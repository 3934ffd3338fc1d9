"""What the bridge from GTFS Realtime keeps for one plan, as a JSON file."""

from typing import Final, Literal

from msgspec import Raw, field

from .fields import Count, Document, Id, Time, Train
from .trips import Trip

LEDGER_FORMAT: Final = "omloop.bridge/1"


class EarlyEnd(Document, frozen=True):
    """The station at which a trip ends, if not its destination. `arrival` is without the trip's delay."""

    station: Id
    arrival: Time


class PublishedTrip(Document, frozen=True):
    """The state of a trip as the bridge has published it to the daemon. It does not run if `trip` is None."""

    trip: Trip | None = None
    minutes: int = 0
    end: EarlyEnd | None = None
    entity: str = ""
    """The id of the feed entity that reported this."""
    skipped: tuple[Count, ...] = ()
    """The indices of the calls that the feed has skipped."""


class Ledger(Document, frozen=True, kw_only=True):
    """The record of what the bridge has published for one plan, so that it sends only what is new."""

    format: Literal["omloop.bridge/1"]
    plan: str
    """A digest of the plan that it is for."""
    stamp: int = 0
    """The timestamp of the latest feed, in seconds since the epoch."""
    changes: int = 0
    """How many feeds with that stamp have led to events."""
    told: dict[Id, PublishedTrip] = field(default_factory=dict)
    """Only the trips that differ from the plan."""
    missing_since: dict[Id, int] = field(default_factory=dict)
    """For the trips in `told` that the feed has dropped, the timestamp of the first message without them."""
    disturbed_since: int | None = None
    """The earliest departure of a trip whose change may have left others without a train, as a timestamp."""
    departed: tuple[Id, ...] = ()
    """The trips that have been reported as under way."""
    observed: dict[Id, Train] = field(default_factory=dict)
    """The units that have been reported on trips."""
    outbox: tuple[Raw, ...] = ()
    """Events that `told` counts already, and that may not have reached the log."""
