"""The tables of a plan, and their columns. Most follow from the structs, so a new field needs nothing here."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Final, Literal, NamedTuple

from msgspec import NODEFAULT, Struct, inspect

from ....schemas.fleet import Booking
from ....schemas.plan import Station, Target, Transition, Trip, Unit, UnitType
from ....schemas.trips import EmptyRun
from ..tables.rows import folded

SHEETS_FORMAT: Final = "omloop.sheets/1"

Form = Literal["text", "choice", "list", "whole", "number", "flag", "time", "json"]
FORMS: dict[type[inspect.Type], Form] = {
    inspect.StrType: "text",
    inspect.IntType: "whole",
    inspect.FloatType: "number",
    inspect.BoolType: "flag",
    inspect.DateTimeType: "time",
}


class Column(NamedTuple):
    form: Form
    default: Any = None
    is_required: bool = False


def columns_of(struct: type[Struct]) -> dict[str, Column]:
    info = inspect.type_info(struct)
    assert isinstance(info, inspect.StructType)
    return {
        part.encode_name: Column(
            _form(part.type), None if part.default is NODEFAULT else part.default, part.required
        )
        for part in info.fields
    }


def _form(kind: inspect.Type) -> Form:
    if isinstance(kind, inspect.Metadata):
        return _form(kind.type)
    if isinstance(kind, inspect.UnionType):
        return _form(kind.types[0])
    if isinstance(kind, inspect.LiteralType):
        return "choice" if isinstance(kind.values[0], str) else "whole"
    if isinstance(kind, inspect.VarTupleType) and _form(kind.item_type) == "text":
        return "list"
    return FORMS.get(type(kind), "json")


@dataclass(frozen=True, eq=False)
class Kind:
    title: str
    columns: Mapping[str, Column]
    needs: tuple[str, ...]
    """The columns by which it is known. One of those around a bar is enough."""
    other_names: Mapping[str, str] = field(default_factory=dict)
    other_titles: str = ""
    struct: type[Struct] | None = None

    @property
    def key(self) -> str:
        """Its field in a plan, and the name of its CSV file."""
        return self.title.lower().replace(" ", "_")

    @cached_property
    def names(self) -> dict[str, str]:
        own = {folded(column): column for column in self.columns}
        others = {n: column for column in self.columns for n in self.other_names.get(column, "").split()}
        return own | {name: column for name, column in others.items() if name not in own}

    def lacks(self, columns: set[str]) -> list[str]:
        return [need.replace("|", " or ") for need in self.needs if columns.isdisjoint(need.split("|"))]

    def is_called(self, title: str) -> bool:
        return folded(title).endswith((folded(self.title), *self.other_titles.split()))


def _kind(
    title: str, struct: type[Struct], needs: str, names: Mapping[str, str], titles: str = "", **more: Column
) -> Kind:
    return Kind(title, columns_of(struct) | more, tuple(needs.split()), names, titles, struct)


TEXT, LIST = Column("text"), Column("list")
UNIT_NAMES = "unitid unitnumber unitno set vehicle trainset diagram diagramid duty"
UNIT_NAMES += " treinstel dienst omloop fahrzeug umlauf rame"
TYPE_NAMES = "unittype typeid class stock materieel materieeltype typ baureihe"
START_NAMES = "startstation starts depot home location standplaats"
TRIP_NAMES = {
    "train": "trainnumber trainno trainnr trainid headcode service number trein treinnummer zug zugnummer",
    "line": "route lijn serie linie ligne",
    "origin": "from fromstation originstation departurestation van von de origine",
    "destination": "to tostation destinationstation arrivalstation dest naar nach a",
    "departure": "departuretime dep deptime depart departs starttime vertrek vertrektijd abfahrt ab",
    "arrival": "arrivaltime arr arrtime arrive arrives endtime aankomst aankomsttijd ankunft an arrivee",
    "km": "distance distancekm kilometres kilometers afstand entfernung",
    "demand": "passengers pax reizigers fahrgaste voyageurs",
    "min_carriages": "mincars minlength",
    "max_carriages": "maxcars maxlength",
    "families": "family",
    "date": "day datum dag tag jour",
}
TYPE_FACTS = {"carriages": "cars coaches bakken wagen voitures", "seats": "capacity zitplaatsen sitzplatze places"}

PLAN = Kind("Plan", {"setting": TEXT, "value": TEXT}, ("setting", "value"), {"setting": "key"})
TRIPS = _kind(
    "Trips",
    Trip,
    "origin destination departure arrival",
    TRIP_NAMES
    | {"id": "trip tripid rit fahrt", "units": f"composition formation consist samenstelling unit {UNIT_NAMES}"},
    "timetable compositions",
    date=TEXT,
)
DUTIES = Kind(
    "Duties",
    {"unit": LIST, "type": TEXT, "start": TEXT, "trip": TEXT, "trips": LIST, "position": TEXT, "sequence": TEXT}
    | {name: column for name, column in TRIPS.columns.items() if name not in ("id", "units")},
    ("unit", "trip|trips|train|departure"),
    TRIP_NAMES
    | {
        "unit": UNIT_NAMES,
        "type": TYPE_NAMES,
        "start": START_NAMES,
        "trip": "tripid rit fahrt id",
        "trips": "trains tasks",
    }
    | {"position": "pos positie", "sequence": "seq order"},
    "diagrams",
)
UNITS = _kind(
    "Units",
    Unit,
    "id type|start",
    TYPE_FACTS | {"id": f"unit {UNIT_NAMES} number", "type": TYPE_NAMES, "start": f"{START_NAMES} station"},
    "fleet",
    family=TEXT,
    carriages=Column("whole"),
    seats=Column("whole"),
)
UNIT_TYPES = _kind("Unit types", UnitType, "id carriages|seats", TYPE_FACTS | {"id": f"type {TYPE_NAMES}"}, "types")
STATIONS = _kind(
    "Stations",
    Station,
    "id|name name|couple|uncouple|lat|reallocation_minutes|min_turn_minutes|yard_carriages",
    {
        "id": "code stationid stationcode station",
        "name": "stationname naam",
        "lat": "latitude",
        "lon": "longitude lng",
    }
    | {"reallocation_minutes": "reallocation", "min_turn_minutes": "minturn"},
)
TRANSITIONS = _kind(
    "Transitions", Transition, "arriving departing", {"arriving": "fromtrip", "departing": "totrip"}
)
TARGETS = _kind("Targets", Target, "station type count", {})
MAINTENANCE = _kind("Maintenance", Booking, "unit station from until", {"until": "to"})
EMPTY_RUNS = _kind("Empty runs", EmptyRun, "origin destination minutes", {"origin": "from", "destination": "to"})

KINDS = (TRIPS, DUTIES, UNITS, UNIT_TYPES, STATIONS, TRANSITIONS, TARGETS, MAINTENANCE, EMPTY_RUNS, PLAN)
ALL_NAMES = {name: name for kind in KINDS for name in kind.names}
