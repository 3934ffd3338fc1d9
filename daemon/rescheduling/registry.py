"""Which adapter serves which kind of fleet."""

from ...domain.fleet_kind import FleetKind
from ...domain.fleets import FREIGHT, PASSENGER
from .adapter import FleetAdapter
from .freight import FreightAdapter
from .passenger import PassengerAdapter

ADAPTERS: dict[FleetKind, type[FleetAdapter]] = {PASSENGER: PassengerAdapter, FREIGHT: FreightAdapter}


def new_adapter(kind: FleetKind) -> FleetAdapter:
    """Return an adapter for one plan of this kind of fleet."""
    return ADAPTERS[kind]()
