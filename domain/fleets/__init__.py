"""The kinds of fleet that Omloop knows."""

from ...schemas.plan import Plan
from ..fleet_kind import FleetKind
from .freight import FreightFleet
from .passenger import PassengerFleet

FREIGHT = FreightFleet()
PASSENGER = PassengerFleet()
FLEET_KINDS: tuple[FleetKind, ...] = (FREIGHT, PASSENGER)
"""In the order in which they are asked. Any plan that no other kind describes is a passenger plan."""


def fleet_kind_of(plan: Plan) -> FleetKind:
    """Return the kind of fleet that a plan is for."""
    return next(kind for kind in FLEET_KINDS if kind.describes(plan))
