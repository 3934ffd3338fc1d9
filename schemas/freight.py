"""What makes a plan one for freight locomotives."""

from typing import TYPE_CHECKING, Annotated

from msgspec import Meta, field

from . import limits
from .cost_terms import TermWeights, weights_struct
from .fields import Document, Id, Kilometres, Time, Via
from .report import COST_TERMS


class Section(Document, frozen=True, kw_only=True):
    """A stretch of line in both directions, with the time that a light locomotive needs for it."""

    between: tuple[Id, Id]
    km: Annotated[float, Meta(ge=0, le=2000)]
    minutes: Annotated[float, Meta(gt=0, le=1440)]


class Deadhead(Document, frozen=True, kw_only=True):
    """A locomotive's run without a train, and without a stop."""

    unit: Id
    origin: Id
    destination: Id
    via: Via = ()
    departure: Time
    arrival: Time
    km: Kilometres


class Visit(Document, frozen=True, kw_only=True):
    """A locomotive's stay in a workshop, for maintenance."""

    unit: Id
    station: Id
    since: Time = field(name="from")
    until: Time


if TYPE_CHECKING:

    class FreightWeights(TermWeights, frozen=True):
        """The weight of each term of the cost. Its fields are generated from `COST_TERMS`."""

else:
    FreightWeights = weights_struct("FreightWeights", __name__, "freight", COST_TERMS.items())


class Freight(Document, frozen=True, kw_only=True):
    """The section of a plan that makes it one for freight locomotives.

    If there are no `deadheads` and no `visits`, Omloop works them out.
    """

    sections: Annotated[tuple[Section, ...], Meta(max_length=limits.SECTIONS)]
    workshops: Annotated[tuple[Id, ...], Meta(max_length=limits.WORKSHOPS)] = ()
    maintenance_minutes: Annotated[float, Meta(ge=1, le=10_000)] = 240.0
    weights: FreightWeights = FreightWeights()
    deadheads: Annotated[tuple[Deadhead, ...], Meta(max_length=limits.TRIPS)] = ()
    visits: Annotated[tuple[Visit, ...], Meta(max_length=limits.TRIPS)] = ()
