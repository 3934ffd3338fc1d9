"""The envelope of every event: CloudEvents 1.0 in JSON."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from . import limits
from .fields import Document, Id, Text, Time
from .repairs import Repair

Source = Annotated[str, Meta(min_length=1, max_length=limits.TEXT_LENGTH)]

MAX_MISSPELLINGS = 10


class CloudEvent(Document, frozen=True, kw_only=True, tag_field="type"):
    """The envelope that all events have in common. `subject` is the network."""

    specversion: Literal["1.0"]
    id: Id
    source: Source
    subject: Id
    time: Time
    authid: Annotated[Id, Meta(description="The dispatcher whose decision it is.")] | None = None


class Misspelling(Document, frozen=True, kw_only=True):
    """A field that was ignored, with the one that it resembles. Without `meant`, it is another event type's."""

    place: Text
    meant: Id | None = None


class EventData(Document, frozen=True, kw_only=True):
    """The fields that the `data` of all changes to a plan have in common."""

    day: date
    preview: Annotated[Repair, Meta(description="From a what-if: commit this, and do not search.")] | None = None
    misspelt: Annotated[
        tuple[Misspelling, ...], Meta(max_length=MAX_MISSPELLINGS, description="Set by Omloop, when it decodes.")
    ] = ()
